//! The integrate view: what is this integral, and which method gets there first?

mod findings;
mod multilevel;
mod race;
mod report;
pub mod shard;

pub use findings::{ConvergencePoint, Findings, MethodProgress};

use super::View;
pub use super::shared::Scene;
use super::shared::{ALLOCATION, STRATA};
use super::sweep::SWEEP;
use crate::methods::estimator::Method;
use crate::problem::options::{
    ABS_TOL, CACHE, CONTROL, CONTROL_MEAN, DATA, DENSITY, EXACT, FORMULA, HEADER, LEVEL,
    LOG_DENSITY, METHOD, PROGRAM, PROPOSAL, REL_TOL, SAMPLES, STEP, STEPS, VAR,
};

pub static VIEW: View = View {
    name: "integrate",
    title: "Integrate",
    question: "What is this integral or expectation, and which method gets there first?",
    usage: &[
        (
            "mcview 'exp(-k*x)*cos(x)' -v 'k = 10' -v 'x in 0..1'",
            "watch the methods race, and turn k with the arrow keys",
        ),
        (
            "mcview 'max(exp(z) - 1, 0)' -v 'z ~ normal(0, 1)' --rel-tol 1e-4 --print",
            "an expectation to four digits, without the explorer",
        ),
        (
            "mcview 'z > 6' -v 'z ~ normal(0, 1)' -q 'z ~ normal(6, 1)' --json",
            "a rare event by importance sampling",
        ),
        ("mcview -e heston --abs-tol 0.02", "the limit --steps inf of a path, by multilevel"),
        (
            "mcview 'x^k' -v 'k = 1' -v 'x in 0..1' --sweep 'k=0.5..3' --plot curve.svg",
            "the answer against a parameter, saved as a picture",
        ),
        ("mcview tour", "a course of running examples, from a first estimate on"),
        ("mcview -e buffon", "an entry of the gallery; `mcview examples` lists them"),
    ],
    operand: Some(&FORMULA),
    options: &[
        &FORMULA,
        &VAR,
        &DATA,
        &HEADER,
        &STEP,
        &STEPS,
        &DENSITY,
        &LOG_DENSITY,
        &PROPOSAL,
        &CONTROL,
        &CONTROL_MEAN,
        &EXACT,
        &SWEEP,
        &PROGRAM,
        &CACHE,
        &METHOD,
        &STRATA,
        &ALLOCATION,
        &SAMPLES,
        &ABS_TOL,
        &REL_TOL,
        &LEVEL,
        &shard::SHARD,
    ],
    raw_options: &[],
    out: "Write the draws as CSV, or the state of a --shard; - is standard output",
    methods: Method::NAMES,
    example: "damped-cosine",
    start: |settings, context| match settings.has(&shard::SHARD) {
        _ if multilevel::is_wanted(settings) => multilevel::start(settings, context),
        true => Ok(Box::new(shard::Shard::start(settings, context)?)),
        false => Ok(Box::new(race::Race::start(settings, context)?)),
    },
};
