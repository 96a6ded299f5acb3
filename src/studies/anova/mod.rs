//! The anova view: how the variance of a formula divides among its inputs.

mod findings;
mod report;
mod study;

pub use findings::{Findings, Outcome};

use super::View;
use crate::problem::options;

pub static VIEW: View = View {
    name: "anova",
    title: "Anova",
    question: "Which inputs matter?",
    usage: &[
        (
            "mcview anova 'a*b + c' -v 'a in 0..1' -v 'b ~ normal(0, 1)' -v 'c in 0..2'",
            "each input's share",
        ),
        ("mcview anova -e borehole --abs-tol 0.001", "every share to within 0.001"),
    ],
    operand: Some(&options::FORMULA),
    // A density is taken only to be refused, or it would be dropped unseen on the way here.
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
        &options::SAMPLES,
        &options::ABS_TOL,
        &options::REL_TOL,
        &options::LEVEL,
    ],
    raw_options: &[],
    out: "",
    methods: &[],
    example: "ishigami",
    start: study::start,
};
