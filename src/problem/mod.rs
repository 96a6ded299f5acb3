//! What the user asked for: options, declarations, problem files and the gallery.

pub mod file;
pub mod gallery;
pub mod options;
mod settings;

pub use settings::{MAX_SAMPLES, Settings, declared_name};
