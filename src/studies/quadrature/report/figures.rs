//! The figures of the quadrature view.

use super::RANDOM;
use crate::report::{Axis, Figure, Plot, Role};
use crate::studies::quadrature::Findings;

/// Nodes are drawn as whole characters up to this many, and as dots beyond.
const MOST_GLYPHS: usize = 40;

/// Every method's error against its cost, the selected one on top.
pub fn errors(findings: &Findings, row: usize) -> Figure {
    let pictures = &findings.pictures;
    let mut plot = Plot::new(Axis::log("evaluations"), Axis::log("error"));
    let random = pictures.random_errors.iter().zip(&findings.monte_carlo);
    for ((errors, outcome), role) in random.zip(RANDOM) {
        plot = plot.dashed(role, errors.iter().copied()).labelled(&outcome.method);
    }
    for place in (0..pictures.errors.len()).filter(|place| *place != row).chain([row]) {
        let role = Role::Series(findings.results[place].index);
        plot = match pictures.errors.get(place).map_or(&[][..], Vec::as_slice) {
            [only] => plot.glyphs(role, '●', [*only]),
            errors => plot.line(role, errors.iter().copied()),
        }
        .labelled(findings.results[place].method);
    }
    let title = match pictures.truth {
        Some("exact") => "True error of each rule against its cost: lower is better".to_owned(),
        Some(name) => format!("Error, taking {name} as the truth"),
        None => "Distance from each rule's last value".to_owned(),
    };
    Figure::new(title, plot)
        .or("Error against cost: lower is better")
        .or("Error against cost")
        .or("Error")
}

/// The selected rule's nodes: on the curve, or in the plane of the first two variables.
pub fn nodes(findings: &Findings, row: usize) -> Option<Figure> {
    let pictures = &findings.pictures;
    let entry = &findings.results[row];
    let sketch = pictures.sketches.get(row)?.as_ref()?;
    let role = Role::Series(entry.index);
    let heaviest = sketch.nodes.iter().map(|node| node[2].abs()).fold(0.0, f64::max);
    let places = |keep: &dyn Fn(f64) -> bool| -> Vec<(f64, f64)> {
        sketch.nodes.iter().filter(|node| keep(node[2])).map(|node| (node[0], node[1])).collect()
    };
    let plot = match &pictures.names[..] {
        [x, y] => {
            let plot = Plot::new(Axis::linear(x), Axis::linear(y));
            let heavy = places(&|weight| weight >= heaviest / 2.0);
            let negative = places(&|weight| weight < 0.0);
            let mut plot = plot.points(role, places(&|weight| weight > 0.0));
            if !negative.is_empty() {
                plot = plot.points(Role::Bad, negative).named("negative");
            }
            if heavy.len() <= MOST_GLYPHS && !heavy.is_empty() {
                plot = plot.glyphs(role, '•', heavy).named("heavy");
            }
            plot
        }
        [x] => {
            let top = pictures.curve.iter().map(|point| point.1.abs()).fold(0.0, f64::max);
            let stems = sketch.nodes.iter().map(|node| (node[0], 0.5 * top * node[2] / heaviest));
            let plot = Plot::new(Axis::linear(x), Axis::linear("integrand").including(0.0))
                .line(Role::Target, pictures.curve.iter().copied())
                .stems(role, stems)
                .named("weights")
                .clipped();
            match sketch.nodes.len() {
                ..=MOST_GLYPHS => {
                    plot.glyphs(role, '•', places(&|_| true)).named("nodes").clipped()
                }
                _ => plot,
            }
        }
        _ => return None,
    };
    let title = format!("{}, {}", entry.method, sketch.size);
    Some(Figure::new(format!("Nodes and weights of {title}"), plot).or(title).or("Nodes"))
}

pub fn laplace(findings: &Findings) -> Option<Figure> {
    let slice = Some(&findings.pictures.slice).filter(|slice| !slice.is_empty())?;
    let y = Axis::linear("share of peak").including(0.0);
    let plot = Plot::new(Axis::linear(findings.pictures.names.first()?), y)
        .line(Role::Target, slice.iter().map(|row| (row[0], row[1])))
        .named("integrand")
        .dashed(Role::Proposal, slice.iter().map(|row| (row[0], row[2])))
        .named("Gaussian");
    Some(Figure::new("Laplace's Gaussian over the integrand", plot).or("Laplace's fit"))
}

/// The selected rule's value as its grid grows.
pub fn estimates(findings: &Findings, row: usize) -> Option<Figure> {
    let entry = &findings.results[row];
    let values = findings.pictures.estimates.get(row).filter(|values| values.len() > 1)?;
    let mut plot = Plot::new(Axis::log("evaluations"), Axis::linear("estimate"));
    if let Some(exact) = findings.truth() {
        plot = plot.level(Role::Target, exact).named("exact");
    }
    let plot = plot.line(Role::Series(entry.index), values.iter().copied());
    Some(
        Figure::new(format!("Does {} settle as its grid grows?", entry.method), plot)
            .or("Estimate"),
    )
}
