//! The importance view: is this proposal any good?

mod findings;
mod parameter;
mod pictures;
mod report;
mod study;
mod sweep;

pub use findings::{Findings, Weighted};
pub use pictures::{Draw, Pictures, Profile};
pub use sweep::{Point, Sweep};

use super::View;
pub use crate::methods::importance::{Estimator, Target};
use crate::problem::options::{
    ABS_TOL, CACHE, DATA, DENSITY, EXACT, FORMULA, HEADER, Knob, LEVEL, LOG_DENSITY, METHOD, Opt,
    PROGRAM, PROPOSAL, REL_TOL, SAMPLES, STEP, STEPS, VAR,
};

pub static SWEEP: Opt = Opt::new(
    "sweep",
    "RANGE",
    "Judge the proposal over one parameter: 'g=0.1..2', 'x.sd=1..5', or just 'g'",
);
static ALPHA: Opt = Opt::new("alpha", "A", "Which of Amari's divergences to report as d_alpha")
    .knob(Knob::Real)
    .default("0");

pub static VIEW: View = View {
    name: "importance",
    title: "Importance",
    question: "Is this proposal any good?",
    usage: &[
        (
            "mcview importance 'x^2' -v 'x ~ normal(0, 1)' -q 'x ~ normal(0, 2)'",
            "turn the proposal with the arrow keys, and watch its weights",
        ),
        (
            "mcview importance 'z > 5' -v 'z ~ normal(0, 1)' -q 'z ~ normal(4, 1)' \
             -m importance --sweep 'mu=0..9' --print",
            "find the best shift for a rare event",
        ),
    ],
    operand: Some(&FORMULA),
    options: &[
        &FORMULA,
        &VAR,
        &DATA,
        &STEP,
        &STEPS,
        &DENSITY,
        &LOG_DENSITY,
        &PROPOSAL,
        &SWEEP,
        &ALPHA,
        &EXACT,
        &PROGRAM,
        &CACHE,
        &METHOD,
        &SAMPLES,
        &ABS_TOL,
        &REL_TOL,
        &LEVEL,
        &HEADER,
    ],
    raw_options: &[],
    out: "Write the draws and their weights as CSV; - is standard output",
    methods: &Estimator::NAMES,
    example: "wide-proposal",
    start: |settings, context| Ok(Box::new(study::ImportanceStudy::start(settings, context)?)),
};
