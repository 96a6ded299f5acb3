//! The figures that run along time: the filtered state, the ESS, and the ancestry.

use crate::report::{Axis, Figure, Plot, Role};
use crate::studies::filter::findings::{FilterResult, Findings};
use crate::studies::filter::pictures::{PathPoint, Series, Stage};
use crate::text::excerpt;
use crate::text::number::grouped;

/// Data shares the state's axis if their ranges overlap, and differ by less than this factor.
const COMPARABLE: f64 = 10.0;

pub struct Figures {
    pub state: Option<Figure>,
    pub ess: Figure,
    pub ancestry: Option<Figure>,
    /// The data that cannot share the state's axis.
    pub data: Option<Figure>,
}

fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let finite = values.filter(|value| value.is_finite());
    finite.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)))
}

fn time_axis(findings: &Findings) -> Axis {
    Axis::linear("step").whole().range(0.0, findings.steps as f64)
}

/// The points of `series` up to step `t`.
fn seen(series: &Series, t: f64) -> impl Iterator<Item = (f64, f64)> {
    series.points.iter().copied().take_while(move |point| point.0 <= t)
}

pub fn figures(findings: &Findings, result: &FilterResult) -> Figures {
    let whole = &result.pictures.path[..];
    // The latest observation has yet to be used while the particles move.
    let is_moving = findings.stage == Stage::Move;
    let path = &whole[..whole.len().saturating_sub(usize::from(is_moving))];
    let now = (result.steps - u64::from(is_moving)) as f64;
    let (low, high) = extent(whole.iter().flat_map(|point| [point.low, point.high]));
    // It is the series that the state follows most closely, if any is on its scale.
    let is_comparable = |series: &&Series| {
        let (least, most) = extent(
            seen(series, result.steps as f64).map(|point| point.1).chain([low.midpoint(high)]),
        );
        let (first, last) = extent(series.points.iter().map(|point| point.1));
        first <= high
            && low <= last
            && most - least < COMPARABLE * (high - low)
            && high - low < COMPARABLE * (last - first)
    };
    let distance = |series: &Series| -> f64 {
        let gaps = series
            .points
            .iter()
            .zip(whole)
            .map(|(point, filtered)| (point.1 - filtered.mean).abs());
        gaps.filter(|gap| gap.is_finite()).sum()
    };
    let comparable = findings.observed.iter().filter(is_comparable);
    let shared = comparable.min_by(|a, b| distance(a).total_cmp(&distance(b)));
    let apart = findings
        .observed
        .iter()
        .filter(|series| shared.is_none_or(|shared| !std::ptr::eq(shared, *series)));
    Figures {
        state: (!findings.quantities.is_empty())
            .then(|| state(findings, result, path, shared, now)),
        ess: ess(findings, result, path),
        ancestry: ancestry(findings, result),
        data: data(findings, apart.collect(), now),
    }
}

fn state(
    findings: &Findings,
    result: &FilterResult,
    path: &[PathPoint],
    data: Option<&Series>,
    now: f64,
) -> Figure {
    let mut y = Axis::linear(findings.name());
    if let Some(series) = data {
        // The axis holds the data to come, so that it keeps still as time passes.
        let (low, high) = extent(series.points.iter().map(|point| point.1));
        y = y.including(low).including(high);
    }
    let mut plot = Plot::new(time_axis(findings), y)
        .band(Role::Band, path.iter().map(|point| (point.t, point.low, point.high)))
        .named("90 %");
    if let Some(series) = data {
        plot = plot.points(Role::Target, seen(series, now)).named("data");
    }
    let particles =
        result.pictures.particles.iter().map(|particle| (result.steps as f64, particle.to));
    let plot = plot
        .points(Role::Sample, particles)
        .clipped()
        .line(Role::Estimate, path.iter().map(|point| (point.t, point.mean)))
        .named("mean");
    Figure::new("The filtered state, given the data up to each step", plot).or("The filtered state")
}

fn ess(findings: &Findings, result: &FilterResult, path: &[PathPoint]) -> Figure {
    let point = |point: &PathPoint| (point.t, 100.0 * point.ess);
    let mut plot = Plot::new(time_axis(findings), Axis::linear("ESS, %").range(0.0, 100.0));
    let resamples = result.method != "none" && findings.threshold > 0.0;
    if resamples {
        plot = plot.level(Role::Guide, 100.0 * findings.threshold);
    }
    plot = plot.line(Role::Estimate, path.iter().map(point));
    if !resamples {
        return Figure::new("Without resampling, the ESS only decays", plot)
            .or("ESS, never resampled");
    }
    let is_pending =
        |point: &PathPoint| findings.stage != Stage::Resample && point.t == result.steps as f64;
    let resamplings = path.iter().filter(|point| point.is_resampled && !is_pending(point));
    let plot = plot.glyphs(Role::Accent, '•', resamplings.map(point)).named("resampled");
    Figure::new("The ESS falls until resampling restores it", plot).or("ESS and resampling")
}

fn ancestry(findings: &Findings, result: &FilterResult) -> Option<Figure> {
    let ancestry = &result.pictures.ancestry;
    let &(_, particles) = ancestry.survivors.first()?;
    let &(first, survivors) = ancestry.survivors.last()?;
    let x = Axis::linear("step").whole().range(first as f64, result.steps.max(first + 1) as f64);
    let links = ancestry.links.iter().map(|&[parent, child]| (parent, child));
    let plot = Plot::new(x, Axis::linear(findings.name())).segments(Role::Sample, links);
    let [first, survivors, particles] = [first, survivors as u64, particles as u64].map(grouped);
    let title = format!(
        "Ancestry: {survivors} of a filter's {particles} particles at step {first} have descendants"
    );
    Some(
        Figure::new(title, plot)
            .or(format!("Ancestry: {survivors} of {particles} lines last"))
            .or("Ancestry"),
    )
}

fn data(findings: &Findings, all: Vec<&Series>, now: f64) -> Option<Figure> {
    let name = |series: &Series| excerpt(&series.name, super::LONGEST_NAME);
    let y = Axis::linear(if all.len() > 1 { "value".to_owned() } else { name(all.first()?) });
    let (low, high) = extent(all.iter().flat_map(|series| &series.points).map(|point| point.1));
    let plot = Plot::new(time_axis(findings), y.including(low).including(high));
    let plot = match all[..] {
        [series] => plot.points(Role::Target, seen(series, now)),
        _ => all.iter().enumerate().fold(plot, |plot, (index, series)| {
            plot.points(Role::Series(index), seen(series, now)).named(name(series))
        }),
    };
    Some(Figure::new("The data so far", plot))
}
