//! The quadrature view: deterministic rules and Laplace's approximation, beside Monte Carlo.

mod findings;

mod pictures;
mod report;

mod study;

pub use findings::{Entry, Findings};
pub use pictures::Pictures;

use super::View;
use crate::methods::quadrature::Rule;
use crate::problem::options::{self, Knob, Opt};

static NODES: Opt = Opt::new("nodes", "K", "Gauss nodes per panel and axis; by default, what fits")
    .knob(Knob::Integer(1));
static PANELS: Opt =
    Opt::new("panels", "P", "Panels per axis; by default, what fits").knob(Knob::Count(1));
static DEPTH: Opt = Opt::new("depth", "L", "Depth of the sparse grid, exact to degree 2L + 1")
    .knob(Knob::Integer(0));
static SHIFT: Opt = Opt::new("shift", "C", "Laplace fits f + C, and takes C off again")
    .knob(Knob::Real)
    .default("0");

pub static VIEW: View = View {
    name: "quadrature",
    title: "Quadrature",
    question: "Would a deterministic rule or Laplace do better?",
    usage: &[
        ("mcview quadrature 'exp(-x^2)' -v 'x in 0..1'", "every rule beside Monte Carlo"),
        (
            "mcview quadrature 'cos(z)' -v 'z ~ normal(0, 1)' -m gauss --nodes 5",
            "five Hermite nodes",
        ),
        ("mcview quadrature 'x^10*exp(-x)' -v 'x in 0..inf' -m laplace", "Stirling's formula"),
    ],
    operand: Some(&options::FORMULA),
    options: &[
        &options::FORMULA,
        &options::VAR,
        &options::DATA,
        &options::HEADER,
        &options::STEP,
        &options::STEPS,
        &options::DENSITY,
        &options::LOG_DENSITY,
        &options::PROGRAM,
        &options::CACHE,
        &options::METHOD,
        &NODES,
        &PANELS,
        &DEPTH,
        &SHIFT,
        &options::EXACT,
        &options::SAMPLES,
        &options::ABS_TOL,
        &options::REL_TOL,
    ],
    raw_options: &[],
    out: "",
    methods: Rule::NAMES,
    example: "curse-of-dimensionality",
    start: study::start,
};
