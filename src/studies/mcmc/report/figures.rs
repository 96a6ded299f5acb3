//! The figures of a marginal over its prior, of the race, and of tempering's stages.

use crate::report::{Axis, Bars, Figure, Plot, Point, Role};
use crate::stats::histogram::Histogram;
use crate::studies::mcmc::backdrop::Prior;
use crate::studies::mcmc::findings::MethodResult;
use crate::studies::shared::Entry;
use crate::studies::shared::chain_figures::{self, Traces};
use crate::text::excerpt;
use crate::text::number::compact;

/// The longest name in a title.
const NAME: usize = 16;
/// The prior is shown this share of the histogram's range beyond each end of it.
const MARGIN: f64 = 0.25;
const CURVE_POINTS: usize = 96;
/// A prior that is known only by draws has a bin for this many of those in view, within bounds.
const DRAWS_PER_BIN: usize = 60;
const BINS: [usize; 2] = [2, 32];

pub fn traces(result: &MethodResult) -> Traces<'_> {
    Traces {
        rows: &result.pictures.trace,
        chains: result.pictures.traced_chains,
        entries: &result.parameters,
    }
}

/// The density of draws from `low` to `high`, at the middles of bins.
fn drawn_curve(draws: &[f64], low: f64, high: f64) -> Vec<Point> {
    let in_view = Vec::from_iter(draws.iter().copied().filter(|x| (low..=high).contains(x)));
    let mut histogram = match in_view.iter().all(|x| x.fract() == 0.0)
        && high - low < CURVE_POINTS as f64
    {
        true => Histogram::new(
            low.round() - 0.5,
            high.round() + 0.5,
            (high.round() - low.round()) as usize + 1,
        ),
        false => Histogram::new(low, high, (in_view.len() / DRAWS_PER_BIN).clamp(BINS[0], BINS[1])),
    };
    draws.iter().for_each(|draw| histogram.add(*draw, 1.0));
    let middle = |bin: usize| histogram.low + (bin as f64 + 0.5) * histogram.width();
    histogram
        .densities()
        .into_iter()
        .enumerate()
        .map(|(bin, density)| (middle(bin), density))
        .collect()
}

fn prior_curve(prior: &Prior, low: f64, high: f64) -> Vec<Point> {
    match prior {
        Prior::Unknown => Vec::new(),
        Prior::Flat(from, to) => {
            [low.max(*from), high.min(*to)].map(|x| (x, 1.0 / (to - from))).to_vec()
        }
        Prior::Exact(law) => {
            let (from, to) = law.support();
            let [low, high] = [low.max(from), high.min(to)];
            let xs = (0..CURVE_POINTS)
                .map(|k| low + (high - low) * (k as f64 + 0.5) / CURVE_POINTS as f64);
            xs.map(|x| (x, libm::exp(law.log_pdf(x)))).collect()
        }
        Prior::Drawn(draws) => {
            let ends =
                draws.iter().fold([high, low], |[least, most], x| [least.min(*x), most.max(*x)]);
            let [low, high] = [low.max(ends[0]), high.min(ends[1])];
            if low < high { drawn_curve(draws, low, high) } else { Vec::new() }
        }
    }
}

/// An entry's histogram, under its prior if that is known.
pub fn marginal(entry: &Entry, prior: Option<&Prior>) -> Option<Figure> {
    let mut plot = chain_figures::marginal(entry)?;
    let bins = &entry.summary.pictures.as_ref()?.histogram;
    let margin = MARGIN * (bins.high - bins.low);
    let curve = prior
        .map(|prior| prior_curve(prior, bins.low - margin, bins.high + margin))
        .unwrap_or_default();
    let name = excerpt(&entry.name, NAME);
    let (Some(first), Some(last)) = (curve.first(), curve.last()) else {
        return Some(Figure::new(format!("The posterior of {name}"), plot).or("Posterior"));
    };
    plot.x = plot.x.including(first.0).including(last.0);
    let plot = plot.line(Role::Target, curve).named("prior").clipped();
    let title = format!("The posterior of {name} (bars), and its prior (line)");
    Some(
        Figure::new(title, plot)
            .or(format!("{name}: posterior and prior"))
            .or("Posterior and prior"),
    )
}

pub fn race(results: &[MethodResult]) -> Figure {
    let bar = |bars: Bars, (index, result): (usize, &MethodResult)| {
        let rate = result.ess_per_second();
        bars.bar(result.method, Role::Series(index), rate, 0.0, &compact(rate))
    };
    let bars = results.iter().enumerate().fold(Bars::default(), bar);
    Figure::new("The race: effective draws a second, of the worst parameter", bars)
        .or("Effective draws a second")
}

/// The running mean and autocorrelations of chains, or the stages of tempering.
pub fn of_method(result: &MethodResult, selected: usize) -> Vec<Figure> {
    let powers = &result.pictures.inverse_temperatures;
    if powers.is_empty() {
        return chain_figures::convergence(&result.parameters[selected]);
    }
    let stages = || (1..).map(f64::from).zip(powers.iter().copied());
    let plot = Plot::new(Axis::linear("stage").whole(), Axis::log("power"))
        .line(Role::Estimate, stages())
        .glyphs(Role::Estimate, '•', stages());
    vec![Figure::new("The likelihood's power climbs to 1", plot).or("Stages")]
}
