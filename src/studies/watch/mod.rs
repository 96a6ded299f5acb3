//! The watch view: has the user's own simulator or MCMC run converged, and how long is left?
//!
//! Rows come from each [`feed`], [`roles`] says what their columns are for, and [`statistics`]
//! accumulates them. [`stopping`] turns a tolerance into the draws and time that are still needed.

mod column;
mod derived;
mod feed;
mod findings;
mod report;
mod roles;
mod sampler;
mod statistics;
mod stopping;
mod study;
#[cfg(test)]
mod tests;
mod walkers;
mod weights;

pub use findings::{Findings, State};

use super::View;
use super::shared::Entry;
use crate::problem::options::{ABS_TOL, DENSITY, HEADER, Knob, LEVEL, Opt, REL_TOL, VAR};

pub static FILES: Opt =
    Opt::new("input", "FILE", "Tables of draws, one for each chain; by default stdin").many();
pub static FOLLOW: Opt = Opt::flag("follow", "Keep reading the files as they grow").short('f');
pub static SKIP: Opt = Opt::new("skip", "N", "Leave out the first N draws of each chain")
    .knob(Knob::Count(0))
    .default("0");
pub static FORMULA: Opt =
    Opt::new("formula", "F", "Add a column computed from the others: 'beta.1 > 0'").many();
pub static COLUMN: Opt =
    Opt::new("column", "NAME", "Report only this column, or this vector's; repeat it").many();
pub static CHAIN: Opt = Opt::new("chain", "NAME", "The column that says which chain a row is from");
pub static WALKERS: Opt =
    Opt::new("walkers", "N", "How many chains take turns, row by row; by default detected")
        .knob(Knob::Integer(1));
pub static WEIGHT: Opt = Opt::new("weight", "NAME", "The column of weights, or none");
pub static LOG_WEIGHT: Opt = Opt::new("log-weight", "NAME", "The column of log weights");
pub static DELIMITER: Opt =
    Opt::new("delimiter", "WORD", "comma, semicolon, tab, space or bar; by default detected")
        .knob(Knob::Hidden);
pub static DECIMAL: Opt =
    Opt::new("decimal", "WORD", "The decimal mark, point or comma; by default detected")
        .knob(Knob::Hidden);
static DRAWS: Opt =
    Opt::new("samples", "N", "Stop after this many draws in all").short('n').knob(Knob::Count(1));

// These are the view's own, so that another tab's problem never takes the place of a pipe.
static TARGET_VAR: Opt = Opt {
    help: "In place of data, a variable for a Metropolis sampler to draw, or its 'step = 0.5'",
    ..VAR
};
static TARGET_DENSITY: Opt = Opt { help: "An unnormalised density on those variables", ..DENSITY };
static TARGET_LOG_DENSITY: Opt = Opt::new("log-density", "F", "The logarithm of such a density");

pub static VIEW: View = View {
    name: "watch",
    title: "Watch",
    question: "Has my own simulator or MCMC run converged?",
    usage: &[
        ("./simulate | mcview watch", "watch the numbers that a program prints"),
        ("mcview watch --follow chain-*.csv", "watch CmdStan's chains as they grow"),
        (
            "./simulate | mcview watch --rel-tol 1e-3 --print",
            "end the run once it is precise enough",
        ),
    ],
    operand: Some(&FILES),
    options: &[
        &FILES,
        &TARGET_VAR,
        &TARGET_DENSITY,
        &TARGET_LOG_DENSITY,
        &SKIP,
        &FORMULA,
        &ABS_TOL,
        &REL_TOL,
        &COLUMN,
        &CHAIN,
        &WALKERS,
        &WEIGHT,
        &LOG_WEIGHT,
        &FOLLOW,
        &LEVEL,
        &DRAWS,
        &DELIMITER,
        &DECIMAL,
        &HEADER,
    ],
    raw_options: &[],
    out: "",
    methods: &[],
    example: "metropolis",
    start: |settings, context| Ok(Box::new(study::Watch::start(settings, context)?)),
};
