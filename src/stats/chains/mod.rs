//! Diagnostics for correlated draws.
