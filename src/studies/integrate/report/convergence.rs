//! How the answer settles: every method's error, and the selected one's running estimate.

use super::Entrant;
use crate::report::{Axis, Figure, Plot, Role};
use crate::studies::integrate::{ConvergencePoint, Findings};
use crate::studies::wording::half_width_header;
use crate::text::number::percent;

/// The running estimate looks back by this factor of samples, or until its band was this many
/// times wider. Any further, and the present band would be thinner than a line.
const LOOK_BACK: u64 = 64;
const WIDEST: f64 = 10.0;
/// The guide runs this many times above the first method, so that neither hides the other.
const GUIDE_OFFSET: f64 = 4.0;

pub fn errors(findings: &Findings, entrants: &[Entrant], selected: Entrant) -> Figure {
    let axis = Axis::log(format!("error ({})", half_width_header(findings.level)));
    let mut plot = Plot::new(Axis::log("samples"), axis);
    if let Some((samples, width)) = entrants[0].widths().last() {
        let guide = [1.0, samples].map(|n| (n, GUIDE_OFFSET * width * (samples / n).sqrt()));
        plot = plot.dashed(Role::Guide, guide).clipped().named("slope n^-1/2");
    }
    if let Some(tolerance) = findings.tolerance {
        plot =
            plot.level(Role::Target, tolerance.wanted(selected.result.estimate)).named("tolerance");
    }
    for entrant in entrants.iter().filter(|entrant| entrant.role != selected.role) {
        plot = plot.line(entrant.role, entrant.widths()).labelled(&entrant.result.method);
    }
    plot = plot.line(selected.role, selected.widths()).labelled(&selected.result.method);
    Figure::new("Each method's error as its samples grow: lower is better", plot)
        .or("Error against samples")
}

pub fn estimate(findings: &Findings, entrant: Entrant) -> Figure {
    let is_recent = |past: &&ConvergencePoint| past.samples >= entrant.result.samples / LOOK_BACK;
    let history = &entrant.progress.history;
    let is_too_wide =
        |past: &ConvergencePoint| past.half_width > WIDEST * entrant.result.half_width();
    let first =
        history.iter().rposition(is_too_wide).unwrap_or(0).min(history.len().saturating_sub(3));
    let recent = || history[first..].iter().filter(is_recent);
    let band = |past: &ConvergencePoint| {
        (past.samples as f64, past.estimate - past.half_width, past.estimate + past.half_width)
    };
    let mut plot = Plot::new(Axis::log("samples"), Axis::linear("estimate"))
        .band(Role::Band, recent().map(band))
        .named(format!("{} band", percent(findings.level, 6)));
    if let Some(exact) = findings.exact {
        plot = plot.level(Role::Target, exact).named("exact");
    }
    let plot = plot.line(Role::Estimate, recent().map(|past| (past.samples as f64, past.estimate)));
    Figure::new(format!("The running estimate of {}, in its band", entrant.result.method), plot)
        .or("The running estimate")
}
