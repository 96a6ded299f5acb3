//! The figures of a quantity that chains have drawn.

use std::sync::Arc;

use super::{Entry, Row};
use crate::report::{Axis, Figure, Plot, Point, Role};
use crate::text::excerpt;

/// The most chains that the legend names.
const NAMED_CHAINS: usize = 6;
/// The longest name in a title or on an axis.
const NAME: usize = 20;
/// A longer trace is drawn as dots, since the lines of several chains would hide all but the last.
const MOST_JOINED_ROWS: usize = 200;

/// Some whole rows of every chain, and the entries of their columns.
#[derive(Clone, Copy)]
pub struct Traces<'a> {
    pub rows: &'a [Row],
    pub chains: usize,
    pub entries: &'a [Arc<Entry>],
}

impl Traces<'_> {
    /// A role for each chain, and the points of its rows.
    fn by_chain(self, point: impl Fn(f64, &[f64]) -> Point) -> Vec<(Role, Vec<Point>)> {
        let role = |chain| if self.chains == 1 { Role::Sample } else { Role::Series(chain) };
        let mut chains = Vec::from_iter((0..self.chains).map(|chain| (role(chain), Vec::new())));
        for row in self.rows {
            chains[row.chain].1.push(point(row.position as f64 + 1.0, &row.values));
        }
        chains
    }

    /// The name of a column, short enough for a title or an axis.
    pub fn name(self, column: usize) -> String {
        excerpt(&self.entries[column].name, NAME)
    }

    pub fn trace(self, column: usize) -> Figure {
        let mut plot = Plot::new(Axis::linear("draw"), Axis::linear(self.name(column)));
        for (chain, (role, points)) in (1..).zip(self.by_chain(|at, values| (at, values[column]))) {
            plot = if self.rows.len() < MOST_JOINED_ROWS {
                plot.line(role, points)
            } else {
                plot.points(role, points)
            };
            if (2..=NAMED_CHAINS).contains(&self.chains) {
                plot =
                    plot.named(if chain == 1 { "chain 1".to_owned() } else { chain.to_string() });
            }
        }
        match self.chains {
            1 => Figure::new("Trace: a level band, if all is well", plot)
                .or("Trace: should be level"),
            _ => Figure::new("Trace: the chains should overlap", plot),
        }
        .or("Trace")
    }

    pub fn scatter(self, up: usize, across: usize) -> Figure {
        let [x, y] = [across, up].map(|column| self.name(column));
        let plot = Plot::new(Axis::linear(&x), Axis::linear(&y));
        let chains = self.by_chain(|_, values| (values[across], values[up]));
        let plot = chains.into_iter().fold(plot, |plot, (role, points)| plot.points(role, points));
        Figure::new(format!("{y} against {x}"), plot).or("Scatter")
    }
}

/// The histogram of an entry's draws with their mean, once it has one.
pub fn marginal(entry: &Entry) -> Option<Plot> {
    let bins = &entry.summary.pictures.as_ref()?.histogram;
    let plot = Plot::new(Axis::linear(excerpt(&entry.name, NAME)), Axis::linear("density"))
        .histogram(Role::Sample, bins.low, bins.high, &bins.densities())
        .upright(Role::Estimate, entry.estimate)
        .named("mean");
    Some(plot)
}

/// The histogram, the running mean and the autocorrelations, once the entry has them.
pub fn of_entry(entry: &Entry) -> Vec<Figure> {
    let histogram = marginal(entry).map(|plot| Figure::new("Where the draws fall", plot));
    histogram.into_iter().chain(convergence(entry)).collect()
}

/// The running mean and the autocorrelations, once the entry has them.
pub fn convergence(entry: &Entry) -> Vec<Figure> {
    let Some(pictures) = &entry.summary.pictures else { return Vec::new() };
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
        Figure::new("The running mean should settle", running_mean).or("Running mean"),
        Figure::new("Autocorrelation should die out", autocorrelations).or("Autocorrelation"),
    ]
}
