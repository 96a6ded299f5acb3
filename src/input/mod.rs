//! Tables of the user's draws.
