//! Generators, streams, the spectral test and the test battery.
