//! The typed model: syntax tree → folded, deduplicated graph → tape, evaluated on blocks.

mod coordinates;
mod declare;
mod fault;
mod graph;
mod lowered;
mod observe;
mod scope;
mod stepper;
mod steps;
mod tape;
#[cfg(test)]
mod tests;

pub use graph::distributions::{DistributionExpr, Univariate};

pub use graph::functions::Unary;
pub use graph::operators::{Binary, Ternary};
pub use graph::range::{Range, Roughness};
pub use graph::{Graph, Id, Node};
pub use lowered::{Axis, Centring, Domain, Lowering, Model, Sampling};
pub use observe::Observation;
pub use scope::data::Data;
pub use scope::read_distribution::parameter_names;
pub use scope::{STEP_COUNT, STEP_NUMBER, Scope, Value};
pub use stepper::{Stage, Stepper};
pub use tape::explain::CauseKind;
pub use tape::{BLOCK, Block, Machine, Tape};

use crate::error::Result;
use crate::formula::{
    self,
    syntax::{Declaration, Expr},
};

/// The most variables, after expanding vectors.
pub const MAX_DIMENSIONS: usize = 10_000;
/// The most operations, after expanding vectors and `iterate`.
pub const MAX_OPERATIONS: usize = 1_000_000;

/// The most steps. One block of such paths takes about a minute.
pub const MAX_STEPS: usize = 100_000_000;

/// The declarations and formulas that each [`Model`] is built from.
#[derive(Clone, Default)]
pub struct Statement {
    pub declarations: Vec<Declaration>,
    pub proposals: Vec<Declaration>,
    /// The body of the loop, which runs `step_count` times if there is one.
    pub steps: Vec<Declaration>,
    pub step_count: usize,
    pub data: Data,
    pub program: crate::program::Link,
    pub formula: Option<String>,
    pub control: Option<String>,
    pub density: Option<String>,
    pub log_density: Option<String>,
}

/// The value of a formula that uses no declared names.
pub fn constant(text: &str) -> Result<f64> {
    Scope::default().number(text)
}

fn is_function(name: &str) -> bool {
    scope::calls::names().any(|known| known == name)
}

/// The syntax tree of a formula.
pub fn parse(text: &str) -> Result<Expr> {
    formula::parse(text, is_function)
}

/// The syntax tree of a declaration.
pub fn parse_declaration(text: &str) -> Result<Declaration> {
    formula::parse_declaration(text, is_function)
}
