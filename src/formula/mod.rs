//! Formulas and declarations: from text to a syntax tree.

mod declaration;
mod lexer;
mod parser;
mod slips;
pub mod spellings;
pub mod syntax;
#[cfg(test)]
mod tests;

pub use declaration::parse_declaration;
pub use parser::parse;

/// The longest formula or declaration, in bytes.
pub const MAX_BYTES: usize = 64 << 10;
/// The deepest nesting of brackets, calls and signs.
pub const MAX_NESTING: usize = 200;
