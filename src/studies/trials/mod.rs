//! The trials view: over many repeats of a whole estimate, its bias, variance, coverage and rate.

mod findings;
mod record;
mod report;
mod study;
mod truth;

pub use findings::{ErrorAtSize, Findings, Performance};
pub use record::Repeat;
pub use truth::Truth;

use super::View;
use super::shared::{ALLOCATION, STRATA};
use crate::methods::estimator::Method;
use crate::problem::options::{
    CONTROL, CONTROL_MEAN, DATA, DENSITY, EXACT, FORMULA, HEADER, Knob, LEVEL, LOG_DENSITY, METHOD,
    Opt, PROPOSAL, STEP, STEPS, VAR,
};

static SAMPLES: Opt = Opt::new("samples", "N", "Evaluations in each repeat")
    .short('n')
    .knob(Knob::Count(2))
    .default("1000");
static REPEATS: Opt =
    Opt::new("repeats", "R", "How often to repeat the estimate; headless, 200 by default")
        .knob(Knob::Count(2));

pub static VIEW: View = View {
    name: "trials",
    title: "Trials",
    question: "Over many repeats: bias, variance, coverage, rate?",
    usage: &[
        (
            "mcview trials 'exp(2*z)' -v 'z ~ normal(0, 1)' --exact 'exp(2)' -m plain -n 30",
            "watch the intervals miss on a skewed integrand",
        ),
        (
            "mcview trials 'exp(x)' -v 'x in 0..1' -m plain,sobol -n 16384 --print",
            "measure each method's rate of convergence",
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
        &CONTROL,
        &CONTROL_MEAN,
        &EXACT,
        &SAMPLES,
        &REPEATS,
        &METHOD,
        &STRATA,
        &ALLOCATION,
        &LEVEL,
        &HEADER,
    ],
    raw_options: &[],
    out: "Write every repeat's estimate and standard error as CSV; - is standard output",
    methods: Method::NAMES,
    example: "skewed-coverage",
    start: |settings, context| Ok(Box::new(study::Trials::start(settings, context)?)),
};
