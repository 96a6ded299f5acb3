//! Formulas and declarations: from text to a syntax tree.

mod lexer;
mod parser;
pub mod syntax;

pub use parser::{parse, parse_declaration};

/// The longest formula or declaration, in bytes.
pub const MAX_BYTES: usize = 64 << 10;
/// The deepest nesting of brackets, calls and signs.
pub const MAX_NESTING: usize = 200;
