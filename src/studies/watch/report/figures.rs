//! The figures of one column.

use crate::report::{Axis, Figure, Plot, Role};
use crate::studies::watch::{Entry, Findings};
use crate::text::excerpt;

/// The most chains that the legend names.
const NAMED_CHAINS: usize = 6;
/// The longest name in a title or on an axis.
const NAME: usize = 20;
/// A longer trace is drawn as dots, since the lines of several chains would hide all but the last.
const MOST_JOINED_ROWS: usize = 200;

/// A role for each chain, and the points of its rows.
fn by_chain(
    findings: &Findings,
    point: impl Fn(f64, &[f64]) -> (f64, f64),
) -> impl Iterator<Item = (Role, Vec<(f64, f64)>)> {
    let mut chains = vec![Vec::new(); findings.chains];
    for row in &findings.trail {
        chains[row.chain].push(point(row.position as f64 + 1.0, &row.values));
    }
    let role = |chain| if findings.chains == 1 { Role::Sample } else { Role::Series(chain) };
    chains.into_iter().enumerate().map(move |(chain, points)| (role(chain), points))
}

pub fn trace(findings: &Findings, column: usize) -> Figure {
    let name = excerpt(&findings.results[column].name, NAME);
    let mut plot = Plot::new(Axis::linear("draw"), Axis::linear(&name));
    for (chain, (role, points)) in (1..).zip(by_chain(findings, |at, values| (at, values[column])))
    {
        plot = if findings.trail.len() < MOST_JOINED_ROWS {
            plot.line(role, points)
        } else {
            plot.points(role, points)
        };
        if (2..=NAMED_CHAINS).contains(&findings.chains) {
            plot = plot.named(chain.to_string());
        }
    }
    match findings.chains {
        1 => Figure::new("Trace: a level band, if all is well", plot).or("Trace: should be level"),
        _ => Figure::new("Trace: the chains should overlap", plot),
    }
    .or("Trace")
}

pub fn scatter(findings: &Findings, up: usize, across: usize) -> Figure {
    let [x, y] = [across, up].map(|column| excerpt(&findings.results[column].name, NAME));
    let plot = Plot::new(Axis::linear(&x), Axis::linear(&y));
    let chains = by_chain(findings, |_, values| (values[across], values[up]));
    let plot = chains.fold(plot, |plot, (role, points)| plot.points(role, points));
    Figure::new(format!("{y} against {x}"), plot).or("Scatter")
}

/// The histogram, the running mean and the autocorrelations, once the column has them.
pub fn of_column(entry: &Entry) -> Vec<Figure> {
    let Some(pictures) = &entry.summary.pictures else { return Vec::new() };
    let name = excerpt(&entry.name, NAME);
    let bins = &pictures.histogram;
    let histogram = Plot::new(Axis::linear(&name), Axis::linear("density"))
        .histogram(Role::Sample, bins.low, bins.high, &bins.densities())
        .upright(Role::Estimate, entry.estimate)
        .named("mean");
    let band = pictures.running_mean.iter().map(|&(draws, mean)| {
        let half_width = entry.half_width * (entry.samples as f64 / draws).sqrt();
        (draws, mean - half_width, mean + half_width)
    });
    let running_mean = Plot::new(Axis::linear("draws"), Axis::linear("mean"))
        .band(Role::Band, band)
        .named("interval")
        .level(Role::Guide, entry.estimate)
        .line(Role::Estimate, pictures.running_mean.iter().copied());
    let autocorrelations = Plot::new(Axis::linear("lag"), Axis::linear("correlation"))
        .level(Role::Guide, 0.0)
        .stems(Role::Sample, pictures.autocorrelations.iter().copied());
    vec![
        Figure::new("Where the draws fall", histogram),
        Figure::new("The running mean should settle", running_mean).or("Running mean"),
        Figure::new("Autocorrelation should die out", autocorrelations).or("Autocorrelation"),
    ]
}
