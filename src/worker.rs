//! Runs a study in the background: commands in, snapshots out.
