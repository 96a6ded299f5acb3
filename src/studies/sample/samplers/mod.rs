//! The view's methods. Each checks that it suits the target, then makes batches of draws.

mod ars;
mod box_muller;
mod direct;
mod inversion;
mod knuth_yao;
mod rejection;

use super::findings::SamplerResult;
use super::pictures::Mechanism;
use super::program::Columns;
use super::target::Target;
use crate::error::{Error, Result};
use crate::random::Stream;

type Build = fn(&std::sync::Arc<Target>) -> Result<Box<dyn Sampler>>;

/// A method's position labels its random numbers, so new ones go last.
pub const METHODS: [(&str, Build); 6] = [
    ("inversion", inversion::build),
    ("box-muller", box_muller::build),
    ("rejection", rejection::build),
    ("ars", ars::build),
    ("knuth-yao", knuth_yao::build),
    ("direct", direct::build),
];

pub const NAMES: [&str; METHODS.len()] = {
    let (mut names, mut index) = ([""; METHODS.len()], 0);
    while index < names.len() {
        names[index] = METHODS[index].0;
        index += 1;
    }
    names
};

/// The position of the method that runs when none is named.
pub fn usual(target: &Target) -> usize {
    let is_implied = target.problem.proposed.is_some() || target.envelope.is_some();
    let name = if is_implied || (target.is_weighted && target.lone.is_none()) {
        "rejection"
    } else {
        "inversion"
    };
    NAMES.iter().position(|known| *known == name).unwrap_or(0)
}

pub trait Sampler: Send + Sync {
    fn batch(&self, stream: &mut Stream) -> Result<Batch>;

    /// Whether each batch learns from those before it.
    fn is_adaptive(&self) -> bool {
        false
    }

    /// Why it is known in advance to be wrong or very slow.
    fn misgiving(&self) -> Option<String> {
        None
    }

    /// What to try if it accepts too little.
    fn advice(&self) -> &'static str {
        "Try another method."
    }

    /// Adds its own figures and warnings.
    fn describe(&self, _cost: Cost, _report: &mut SamplerResult) {}

    /// Its picture, from the latest rows of its batches' traces.
    fn mechanism(&self, _trace: &[Row], _cost: Cost) -> Option<Mechanism> {
        None
    }
}

/// Numbers that a sampler notes for its own picture.
pub type Row = [f64; 4];

#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// Candidates, kept or not.
    pub tries: u64,
    /// The method's own measure: flips, or evaluations of the density.
    pub work: u64,
    /// Candidates at which the density broke its supposed bounds.
    pub violations: u64,
}

impl Cost {
    pub fn plus(self, other: Self) -> Self {
        Self {
            tries: self.tries + other.tries,
            work: self.work + other.work,
            violations: self.violations + other.violations,
        }
    }
}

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

/// Refuses a target with a weight, for a method that draws the variables as they are declared.
fn require_unweighted(target: &Target, method: &str) -> Result<()> {
    if !target.is_weighted {
        return Ok(());
    }
    Err(Error::input(format!("{method} cannot follow a density, a region or a varying range"))
        .with_hint(format!("Use -m {}.", NAMES[usual(target)])))
}
