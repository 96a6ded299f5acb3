//! Pictures of the draws, whichever method made them.

use crate::report::{Axis, Figure, Plot, Role};
use crate::studies::sample::SamplerResult;
use crate::studies::sample::pictures::{Mechanism, Outline, Point};
use crate::text::excerpt;

/// Kolmogorov's statistic stays below this 95 % of the time.
const CRITICAL_GAP: f64 = 1.358;
/// The exact density may stretch the axis to this many times the tallest bar.
const POLE_HEADROOM: f64 = 1.3;

pub fn figures(result: &SamplerResult, names: &[String]) -> Vec<Figure> {
    let pictures = &result.pictures;
    let name = excerpt(&names[0], 16);
    let mut figures = Vec::new();
    if let Some(second) =
        names.get(1).filter(|_| !matches!(pictures.mechanism, Some(Mechanism::Region(_))))
    {
        let plot = Plot::new(Axis::linear(&name), Axis::linear(excerpt(second, 16)))
            .points(Role::Sample, pictures.pairs.iter().copied());
        figures.push(Figure::new("How the first two vary together", plot).or("Pairs"));
    }
    if !pictures.map.is_empty() {
        let plot = Plot::new(Axis::linear(&pictures.variables[0]), Axis::linear(&name))
            .line(Role::Target, pictures.map.iter().copied());
        figures.push(Figure::new("Draws crowd where the formula is flat", plot).or("The formula"));
    }
    figures.push(outline(&pictures.outline, &name));
    figures.extend((!pictures.gaps.is_empty()).then(|| gaps(&pictures.gaps)));
    figures
}

fn outline(outline: &Outline, name: &str) -> Figure {
    let is_whole = outline.is_discrete
        && outline.bars.iter().all(|bar| (bar.0 + bar.1 - (bar.0 + bar.1).round()).abs() < 1e-9);
    let across = if is_whole { Axis::linear(name).whole() } else { Axis::linear(name) };
    let exact = outline.exact.iter().copied();
    // The axis follows the exact curve, and holds still, unless a pole would flatten the rest.
    let tallest = outline.bars.iter().fold(0.0, |top: f64, bar| top.max(bar.2));
    let peak = outline.exact.iter().fold(0.0, |top: f64, point| top.max(point.1));
    let up = Axis::linear(if outline.is_discrete { "probability" } else { "density" });
    let plot = Plot::new(across, up.including(0.0).including(peak.min(POLE_HEADROOM * tallest)))
        .bars(Role::Sample, outline.bars.iter().copied())
        .named("draws");
    match (outline.exact.is_empty(), outline.is_discrete) {
        (true, _) => Figure::new("Where the draws fall", plot),
        (_, true) => Figure::new(
            "Draws against the probabilities",
            plot.glyphs(Role::Target, '●', exact).named("exact"),
        )
        .or("Draws"),
        _ => Figure::new(
            "The draws under the true density",
            plot.line(Role::Target, exact).named("exact").clipped(),
        )
        .or("Draws"),
    }
}

fn gaps(gaps: &[Point]) -> Figure {
    let up = Axis::linear("√n·(drawn − exact cdf)").including(-2.0).including(2.0);
    let plot = Plot::new(Axis::linear("exact cdf").range(0.0, 1.0), up)
        .level(Role::Guide, CRITICAL_GAP)
        .level(Role::Guide, -CRITICAL_GAP)
        .line(Role::Sample, gaps.iter().copied());
    Figure::new("A good fit stays inside 19 times in 20", plot).or("The test of fit")
}
