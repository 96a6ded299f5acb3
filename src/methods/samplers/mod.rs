//! Ways to turn uniforms into draws from a [`Target`]. Each method checks that it suits the target,
//! and then makes batches of draws.

pub mod ars;
mod box_muller;
mod cost;
mod direct;
mod evaluator;
mod exact;
pub mod inversion;
pub mod knuth_yao;
pub mod mechanism;
pub mod rejection;
mod target;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use cost::{Cost, SamplerCost};
use evaluator::Columns;
pub use exact::ExactDistribution;
use mechanism::Mechanism;
pub use target::{Target, TargetOptions};

use crate::error::{Error, Result};
use crate::random::Stream;
use crate::stats::Warning;

/// The logarithm of an unnormalised density at each of some points. It is NaN where the density is
/// negative or undefined.
pub type LogDensity<'a> = &'a dyn Fn(&[f64]) -> Vec<f64>;

/// A sampler that `-m` can name.
pub struct Method {
    pub name: &'static str,
    /// The label of its random numbers. It is its own for good, so that adding or reordering
    /// methods reseeds none.
    pub stream: u64,
    pub build: fn(&Arc<Target>) -> Result<Box<dyn Sampler>>,
}

pub const METHODS: [Method; 6] = [
    Method { name: "inversion", stream: 0, build: inversion::build },
    Method { name: "box-muller", stream: 1, build: box_muller::build },
    Method { name: "rejection", stream: 2, build: rejection::build },
    Method { name: "ars", stream: 3, build: ars::build },
    Method { name: "knuth-yao", stream: 4, build: knuth_yao::build },
    Method { name: "direct", stream: 5, build: direct::build },
];

pub const NAMES: [&str; METHODS.len()] = {
    let mut names = [""; METHODS.len()];
    let mut index = 0;
    while index < names.len() {
        names[index] = METHODS[index].name;
        index += 1;
    }
    names
};

/// The position of the method that runs when none is named.
pub fn default_method(target: &Target) -> usize {
    let is_implied = target.problem.proposed.is_some() || target.envelope.is_some();
    let needs_rejection = is_implied || (target.is_weighted && target.single.is_none());
    let name = if needs_rejection { "rejection" } else { "inversion" };
    NAMES.iter().position(|known| *known == name).unwrap_or(0)
}

pub trait Sampler: Send + Sync {
    fn batch(&self, stream: &mut Stream) -> Result<Batch>;

    /// Whether each batch learns from those before it.
    fn is_adaptive(&self) -> bool {
        false
    }

    /// Why it is known in advance to be wrong or very slow.
    fn objection(&self) -> Option<String> {
        None
    }

    /// What to try if it accepts too little.
    fn advice(&self) -> &'static str {
        "Try another method."
    }

    /// What `draws` draws cost, in its own figures.
    fn cost(&self, _cost: Cost, _draws: u64) -> SamplerCost {
        SamplerCost::default()
    }

    fn warnings(&self, _cost: Cost) -> Vec<Warning> {
        Vec::new()
    }

    /// Its picture, from the latest rows of its batches' traces.
    fn mechanism(&self, _trace: &[Row], _cost: Cost) -> Option<Mechanism> {
        None
    }
}

/// Numbers that a sampler notes for its own picture.
pub type Row = [f64; 4];

pub struct Batch {
    pub columns: Columns,
    pub cost: Cost,
    /// The cost up to and including each draw; empty if a draw costs one try and no more.
    pub costs: Vec<Cost>,
    pub uniforms: u64,
    /// Rows spread evenly over the tries; empty unless the run is watched.
    pub trace: Vec<Row>,
}

impl Batch {
    /// A batch in which every try gave a draw.
    fn plain(columns: Columns, uniforms: usize, trace: Vec<Row>) -> Self {
        let cost = Cost { tries: columns[0].len() as u64, ..Cost::default() };
        Self { columns, cost, costs: Vec::new(), uniforms: uniforms as u64, trace }
    }

    pub fn len(&self) -> usize {
        self.columns[0].len()
    }

    /// The cost of the first `rows` draws.
    pub fn cost_of(&self, rows: usize) -> Cost {
        let listed = rows.checked_sub(1).and_then(|last| self.costs.get(last));
        listed.copied().unwrap_or(Cost { tries: rows as u64, ..Cost::default() })
    }
}

fn uniforms(stream: &mut Stream, count: usize) -> Vec<f64> {
    let mut uniforms = vec![0.0; count];
    stream.fill_uniform(&mut uniforms);
    uniforms
}

/// Deals values out to columns, so that a point takes consecutive ones, and an LCG's lattice shows.
fn deal(values: Vec<f64>, columns: usize) -> Columns {
    if columns == 1 {
        return vec![values];
    }
    (0..columns)
        .map(|column| values.chunks_exact(columns).map(|point| point[column]).collect())
        .collect()
}

/// Refuses a target that draws inside its steps, for a method that makes each variable itself.
fn require_no_step_draws(target: &Target, method: &str) -> Result<()> {
    if !target.has_step_draws() {
        return Ok(());
    }
    Err(Error::input(format!("{method} cannot make the draws inside a --step"))
        .with_hint(format!("Use -m {}.", NAMES[default_method(target)])))
}

/// Refuses a target with a weight, for a method that draws the variables as they are declared.
fn require_unweighted(target: &Target, method: &str) -> Result<()> {
    if !target.is_weighted {
        return Ok(());
    }
    Err(Error::input(format!(
        "{method} cannot follow a density, an observation, a region or a varying range"
    ))
    .with_hint(format!("Use -m {}.", NAMES[default_method(target)])))
}
