//! Posterior predictive checks: the data beside draws from the fitted model.

use crate::report::{Axis, Figure, Plot, Role};
use crate::stats::histogram::Histogram;
use crate::stats::moments::mean;
use crate::studies::mcmc::backdrop::{PredictedRow, Prediction};
use crate::text::excerpt;

const NAME: usize = 16;
/// The share of the replicates below the band, and above it.
const TAIL: f64 = 0.05;
/// Up to this many rows are shown in their own order, and get no histogram.
const FEW_ROWS: usize = 20;
/// Predictions follow the order of the rows if neighbours differ by less than this share of what
/// they would in a random order.
const SMOOTH: f64 = 0.5;
const BINS: usize = 24;

fn quantile(row: &PredictedRow, level: f64) -> f64 {
    row.replicates[(level * row.replicates.len() as f64) as usize]
}

/// The squared differences of neighbouring predictions, over what a random order would give. It is
/// NaN if all are the same.
fn roughness(rows: &[PredictedRow]) -> f64 {
    let offsets = Vec::from_iter(rows.iter().map(|row| row.centre - rows[0].centre));
    let centre = mean(&offsets);
    let steps: f64 = offsets.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
    steps / (2.0 * offsets.iter().map(|offset| (offset - centre).powi(2)).sum::<f64>())
}

/// Each observed value over its band: by row for a series, and else by what is predicted.
fn band(prediction: &Prediction) -> Figure {
    let name = excerpt(&prediction.name, NAME);
    let is_sorted = prediction.rows.len() > FEW_ROWS && roughness(&prediction.rows) > SMOOTH;
    let x = |row: &PredictedRow| if is_sorted { row.centre } else { row.number as f64 };
    let mut rows = Vec::from_iter(&prediction.rows);
    rows.sort_by(|a, b| x(a).total_cmp(&x(b)));
    let across = if is_sorted {
        Axis::linear(format!("predicted {name}"))
    } else {
        Axis::linear("row").whole()
    };
    let plot = Plot::new(across, Axis::linear(&name))
        .band(
            Role::Band,
            rows.iter().map(|row| (x(row), quantile(row, TAIL), quantile(row, 1.0 - TAIL))),
        )
        .named("model")
        .line(Role::Estimate, rows.iter().map(|row| (x(row), row.centre)))
        .glyphs(Role::Target, '•', rows.iter().map(|row| (x(row), row.observed)))
        .named("data");
    Figure::new("About 90 % of the data should lie in the fitted model's band", plot)
        .or("The data and the fitted model")
}

/// The histogram of all rows together.
fn histogram(prediction: &Prediction) -> Figure {
    let replicates =
        Vec::from_iter(prediction.rows.iter().flat_map(|row| &row.replicates).copied());
    let mut drawn = Histogram::suiting(&[&replicates[..], &prediction.observed].concat(), BINS);
    let mut observed = drawn.clone();
    replicates.iter().for_each(|value| drawn.add(*value, 1.0));
    prediction.observed.iter().for_each(|value| observed.add(*value, 1.0));
    let middle = |bin: usize| drawn.low + (bin as f64 + 0.5) * drawn.width();
    let plot = Plot::new(Axis::linear(excerpt(&prediction.name, NAME)), Axis::linear("density"))
        .histogram(Role::Target, observed.low, observed.high, &observed.densities())
        .named("data")
        .line(
            Role::Estimate,
            drawn.densities().into_iter().enumerate().map(|(bin, y)| (middle(bin), y)),
        )
        .named("model");
    Figure::new("The data (bars) should look like the model's draws (line)", plot)
        .or("Data and the model's draws")
}

/// The figures of every observation, the most telling of each first.
pub fn figures(predictions: &[Prediction]) -> Vec<Figure> {
    let of = |prediction: &Prediction| match prediction.rows.len() {
        1 => vec![histogram(prediction)],
        ..=FEW_ROWS => vec![band(prediction)],
        _ if roughness(&prediction.rows).is_nan() => vec![histogram(prediction), band(prediction)],
        _ => vec![band(prediction), histogram(prediction)],
    };
    predictions.iter().flat_map(of).collect()
}
