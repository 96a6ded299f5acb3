//! Formulas: text → syntax tree → folded, deduplicated graph → tape, evaluated on blocks.

mod calls;
mod explain;
mod functions;
mod graph;
mod laws;
mod lexer;
mod operators;
mod parser;
mod range;
mod read_law;
mod schedule;
mod scope;
pub mod syntax;
mod tape;
#[cfg(test)]
mod tests;

pub use graph::{Graph, Id};
pub use laws::{Law, Univariate};
pub use operators::{Binary, Ternary};
pub use parser::{parse, parse_declaration};
pub use range::{Range, Roughness};
pub use read_law::parameter_names;
pub use scope::{Scope, Value};
pub use tape::{BLOCK, Machine, Tape};

/// The longest formula or declaration, in bytes.
pub const MAX_BYTES: usize = 64 << 10;
/// The deepest nesting of brackets, calls and signs.
pub const MAX_NESTING: usize = 200;
/// The most variables, after expanding vectors.
pub const MAX_DIMENSIONS: usize = 10_000;
/// The most operations, after expanding vectors and `iterate`.
pub const MAX_OPERATIONS: usize = 1_000_000;

/// The value of a formula that uses no declared names.
pub fn constant(text: &str) -> crate::error::Result<f64> {
    Scope::default().number(text)
}
