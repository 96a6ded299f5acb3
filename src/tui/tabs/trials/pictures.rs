//! The pictures of the Trials tab.

use std::f64::consts::TAU;

use crate::studies::trials::{ErrorAtSize, Findings, Performance, Repeat, Truth};
use crate::text::number::{grouped, significant};
use crate::tui::widgets::{Axis, Bars, Draw, Line, Pane, Panel, Plot, Role, Stack, Text};

/// How far the normal curve is drawn, in standard deviations, and its points to each.
const BELL_REACH: i32 = 3;
const BELL_POINTS: i32 = 30;

pub fn estimates(truth: &Truth, result: &Performance) -> Panel<'static> {
    let histogram = &result.estimates;
    let sd = result.predicted_sd;
    let bell = (-BELL_REACH * BELL_POINTS..=BELL_REACH * BELL_POINTS).map(|step| {
        let z = f64::from(step) / f64::from(BELL_POINTS);
        (truth.value + z * sd, (-z * z / 2.0).exp() / (sd * TAU.sqrt()))
    });
    // A few wild repeats can predict a curve far wider than all the others.
    let half_width = (f64::from(BELL_REACH) * sd).min(histogram.high - histogram.low);
    let x = Axis::linear("estimate")
        .including(truth.value - half_width)
        .including(truth.value + half_width);
    let plot = Plot::new(x, Axis::linear("density").bare())
        .histogram(Role::Sample, histogram.low, histogram.high, &histogram.densities())
        .line(Role::Proposal, bell)
        .clipped()
        .named("CLT")
        .upright(Role::Target, truth.value)
        .named("truth");
    Panel::new("Estimates under the normal curve that theory predicts", plot)
        .or("Estimates and the normal curve")
        .or("Estimates")
}

/// The latest intervals, as many as have a column each and a gap between.
pub fn ladder<'a>(findings: &'a Findings, truth: &'a Truth, result: &'a Performance) -> Panel<'a> {
    let body = move |pane: &mut Pane| {
        let half_width = findings.half_width();
        let room = usize::from(pane.width().saturating_sub(10));
        let shown = result.latest.len().min(room.max(1));
        let numbered = (findings.repeats + 1 - shown as u64..).map(|number| number as f64);
        let rungs = numbered.zip(result.latest.iter().skip(result.latest.len() - shown));
        let (hits, misses): (Vec<_>, Vec<_>) =
            rungs.partition(|(_, r)| r.covers(truth, half_width));
        let span = |&(x, repeat): &(f64, &Repeat)| {
            let half_width = half_width * repeat.std_error;
            ((x, repeat.estimate - half_width), (x, repeat.estimate + half_width))
        };
        let mut ends =
            Vec::from_iter(hits.iter().chain(&misses).map(span).flat_map(|(a, b)| [a.1, b.1]));
        ends.sort_by(f64::total_cmp);
        // The few widest intervals of a skewed integrand would squash the rest.
        let kept = &ends[ends.len() / 16..ends.len() - ends.len() / 16];
        let y = kept.iter().fold(Axis::linear("interval"), |y, &end| y.including(end));
        let last = findings.repeats.max(10) as f64;
        let x = Axis::linear("repeat").whole().range(last - shown.max(10) as f64, last + 1.0);
        Plot::new(x, y.including(truth.value))
            .segments(Role::Good, hits.iter().map(span))
            .clipped()
            .level(Role::Target, truth.value)
            .segments(Role::Bad, misses.iter().map(span))
            .clipped()
            .glyphs(Role::Bad, '×', misses.iter().map(|(x, repeat)| (*x, repeat.estimate)))
            .named("miss")
            .draw(pane);
    };
    let missed = ((1.0 - result.coverage) * findings.repeats as f64).round() as u64;
    let count = format!("{} of {}", grouped(missed), grouped(findings.repeats));
    Panel::new(format!("{count} intervals miss the truth"), body).or(format!("{count} miss"))
}

pub fn rates(findings: &Findings, row: usize) -> Panel<'static> {
    let point = |rung: &ErrorAtSize| (rung.samples as f64, rung.rmse);
    let chosen = &findings.results[row];
    let mut plot = Plot::new(Axis::log("samples"), Axis::log("RMSE"));
    if let [first, .., last] = chosen.rungs[..] {
        let end = first.rmse * (first.samples as f64 / last.samples as f64).sqrt();
        plot =
            plot.dashed(Role::Guide, [point(&first), (last.samples as f64, end)]).named("n^-1/2");
    }
    for (index, result) in findings.results.iter().enumerate() {
        plot = plot.line(Role::Series(index), result.rungs.iter().map(point));
    }
    let plot = plot.glyphs(Role::Series(row), '●', chosen.rungs.iter().map(point));
    if chosen.rate.is_nan() {
        return Panel::new("Error against samples", plot);
    }
    let rate = format!("falls as n^{:.2}", chosen.rate);
    Panel::new(format!("The error of {} {rate}", chosen.method), plot).or(format!("Error {rate}"))
}

pub fn ess(result: &Performance) -> Option<Panel<'static>> {
    let histogram = result.ess.as_ref()?;
    let plot = Plot::new(Axis::linear("ESS"), Axis::linear("repeats"))
        .histogram(Role::Sample, histogram.low, histogram.high, &histogram.counts)
        .upright(Role::Estimate, result.mean_ess)
        .named("mean");
    let mean = format!("{} of {}", significant(result.mean_ess, 3), grouped(result.samples));
    Some(
        Panel::new(format!("Effective sample size: {mean} on average"), plot)
            .or(format!("Mean ESS {mean}")),
    )
}

/// The variance that the repeats claim, beside the one that they show.
pub fn variances(findings: &Findings, result: &Performance) -> Panel<'static> {
    let bar = |bars: Bars, label: &str, role, value: f64, error: f64| {
        bars.bar(label, role, value, error, &significant(value, 4))
    };
    let is_average = !result.sample_variance.is_nan();
    let observed = result.variance * if is_average { result.samples as f64 } else { 1.0 };
    let noise = observed * (2.0 / (findings.repeats as f64 - 1.0)).sqrt();
    let bars = bar(Bars::default(), "observed", Role::Target, observed, noise);
    if !is_average {
        let claimed = result.predicted_sd * result.predicted_sd;
        let bars = bar(bars, "claimed", Role::Estimate, claimed, 0.0);
        return Panel::new("Variance of the estimate", bars);
    }
    let bars = bar(bars, "divisor n-1", Role::Estimate, result.sample_variance, 0.0);
    let bars = bar(bars, "divisor n", Role::Proposal, result.biased_sample_variance, 0.0);
    let note = format!(
        "On average, divisor n-1 is right, and divisor n is low by 1 part in {}.",
        grouped(result.samples)
    );
    Panel::new(
        "Variance of one sample",
        Stack::new(bars).and(Text::new(Line::styled(Role::Muted, note))),
    )
}
