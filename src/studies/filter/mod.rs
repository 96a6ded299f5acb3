//! The filter view: where is a hidden state now, and how likely is the data?

mod findings;
mod out;
mod pictures;
mod report;
mod study;

pub use findings::Findings;

use super::{View, sweep};
use crate::problem::options::{
    DATA, DENSITY, FORMULA, HEADER, Knob, LEVEL, LOG_DENSITY, Opt, STEP, STEPS, VAR,
};

const METHODS: &[&str] = &["systematic", "stratified", "residual", "multinomial", "none"];

static SCHEME: Opt =
    Opt::new("method", "LIST", "Resampling schemes, separated by commas, or 'all'")
        .short('m')
        .knob(Knob::Methods)
        .default("systematic");
static PARTICLES: Opt =
    Opt::new("samples", "N", "Particles in all, which independent filters share")
        .short('n')
        .knob(Knob::Count(crate::methods::particles::MIN_PARTICLES))
        .default("1e5");
static RESAMPLE_BELOW: Opt =
    Opt::new("resample-below", "P", "Resample when the ESS is below this share of the particles")
        .knob(Knob::Choice(&["0", "0.01", "0.1", "0.25", "0.5", "0.75", "1"]))
        .default("0.5");

pub static VIEW: View = View {
    name: "filter",
    title: "Filter",
    question: "Where is a hidden state now, and how likely is the data?",
    usage: &[
        (
            "mcview filter x --data flow.csv -v 'x ~ normal(1100, 100)' --step 'x ~ normal(x, 38)' \
             --step 'observe flow[t] ~ normal(x, 123)'",
            "a level that drifts, seen through noise",
        ),
        ("mcview -e tracking --out path.csv", "the filtered state at every step, as CSV"),
        ("mcview -e tracking -m systematic,none", "with and without resampling"),
    ],
    operand: Some(&FORMULA),
    options: &[
        &FORMULA,
        &DATA,
        &HEADER,
        &VAR,
        &STEP,
        &STEPS,
        &DENSITY,
        &LOG_DENSITY,
        &SCHEME,
        &PARTICLES,
        &RESAMPLE_BELOW,
        &LEVEL,
        &sweep::SWEEP,
    ],
    raw_options: &[],
    out: "Write a row of CSV for each step; - is standard output",
    methods: METHODS,
    example: "tracking",
    start: study::start,
};
