//! The figures of the trials view.

use std::f64::consts::TAU;

use crate::report::{Axis, Bars, Figure, Plot, Role, Text};
use crate::studies::trials::{ErrorAtSize, Findings, Performance, Repeat, Truth};
use crate::text::number::{grouped, significant};

/// How far the normal curve is drawn, in standard deviations, and its points to each.
const BELL_SDS: i32 = 3;
const BELL_POINTS: i32 = 30;
/// The most intervals drawn: on the smallest screen each has a column of dots to itself.
const MOST_INTERVALS: usize = 50;
/// The axis has room for this many intervals from the start, so that the first are not stretched.
const LEAST_INTERVALS: usize = 10;
/// One in this many of the intervals' ends may lie off each end of the axis. The few widest
/// intervals of a skewed integrand would squash the rest.
const CLIPPED_ONE_IN: usize = 16;

pub fn estimates(truth: &Truth, result: &Performance) -> Figure {
    let histogram = &result.estimates;
    let sd = result.predicted_sd;
    let bell = (-BELL_SDS * BELL_POINTS..=BELL_SDS * BELL_POINTS).map(|step| {
        let z = f64::from(step) / f64::from(BELL_POINTS);
        (truth.value + z * sd, libm::exp(-z * z / 2.0) / (sd * TAU.sqrt()))
    });
    // A few wild repeats can predict a curve far wider than all the others.
    let half_width = (f64::from(BELL_SDS) * sd).min(histogram.high - histogram.low);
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
    Figure::new("Estimates under the normal curve that theory predicts", plot)
        .or("Estimates and the normal curve")
        .or("Estimates")
}

/// The latest intervals, with those that miss the truth marked.
pub fn intervals(findings: &Findings, truth: &Truth, result: &Performance) -> Figure {
    let critical_value = findings.critical_value();
    let shown = result.latest.len().min(MOST_INTERVALS);
    let numbers = (findings.repeats + 1 - shown as u64..).map(|number| number as f64);
    let repeats = numbers.zip(result.latest.iter().skip(result.latest.len() - shown));
    let (hits, misses): (Vec<_>, Vec<_>) =
        repeats.partition(|(_, repeat)| repeat.covers(truth, critical_value));
    let span = |&(x, repeat): &(f64, &Repeat)| {
        let half_width = critical_value * repeat.std_error;
        ((x, repeat.estimate - half_width), (x, repeat.estimate + half_width))
    };
    let mut ends =
        Vec::from_iter(hits.iter().chain(&misses).map(span).flat_map(|(a, b)| [a.1, b.1]));
    ends.sort_by(f64::total_cmp);
    let clipped = ends.len() / CLIPPED_ONE_IN;
    let kept = &ends[clipped..ends.len() - clipped];
    let y = kept.iter().fold(Axis::linear("interval"), |y, &end| y.including(end));
    let last = findings.repeats.max(LEAST_INTERVALS as u64) as f64;
    let first = last - shown.max(LEAST_INTERVALS) as f64;
    let plot = Plot::new(
        Axis::linear("repeat").whole().range(first, last + 1.0),
        y.including(truth.value),
    )
    .segments(Role::Sample, hits.iter().map(span))
    .clipped()
    .named("covers")
    .level(Role::Target, truth.value)
    .named("truth")
    .segments(Role::Bad, misses.iter().map(span))
    .clipped()
    .glyphs(Role::Bad, '×', misses.iter().map(|(x, repeat)| (*x, repeat.estimate)))
    .named("misses");
    let missed = ((1.0 - result.coverage) * findings.repeats as f64).round() as u64;
    let count = format!("{} of {}", grouped(missed), grouped(findings.repeats));
    Figure::new(format!("One interval for each repeat: {count} miss the truth"), plot)
        .or(format!("{count} intervals miss the truth"))
        .or(format!("{count} miss"))
}

pub fn rates(findings: &Findings, row: usize) -> Figure {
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
        if findings.results.len() > 1 {
            plot = plot.labelled(&result.method);
        }
    }
    let plot = plot.glyphs(Role::Series(row), '●', chosen.rungs.iter().map(point));
    if chosen.rate.is_nan() {
        return Figure::new("Error against samples", plot);
    }
    let rate = format!("falls as n^{:.2}", chosen.rate);
    Figure::new(format!("The error of {} {rate}", chosen.method), plot).or(format!("Error {rate}"))
}

pub fn ess(result: &Performance) -> Option<Figure> {
    let histogram = result.ess.as_ref()?;
    let plot = Plot::new(Axis::linear("ESS"), Axis::linear("repeats"))
        .histogram(Role::Sample, histogram.low, histogram.high, &histogram.counts)
        .upright(Role::Estimate, result.mean_ess)
        .named("mean");
    let mean = format!("{} of {}", significant(result.mean_ess, 3), grouped(result.samples));
    Some(
        Figure::new(format!("Effective sample size: {mean} on average"), plot)
            .or(format!("Mean ESS {mean}")),
    )
}

/// The variance that the repeats claim, beside the one that they show.
pub fn variances(findings: &Findings, result: &Performance) -> Figure {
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
        return Figure::new("Variance of the estimate", bars);
    }
    let bars = bar(bars, "divisor n-1", Role::Estimate, result.sample_variance, 0.0);
    let bars = bar(bars, "divisor n", Role::Proposal, result.biased_sample_variance, 0.0);
    let note = format!(
        "On average, divisor n-1 is right, and divisor n is low by 1 part in {}.",
        grouped(result.samples)
    );
    Figure::new("Variance of one sample", bars).and(Text::default().notes([note]))
}
