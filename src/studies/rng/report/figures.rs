//! The flat figures of the rng view.

use crate::random::Planes;
use crate::report::{Axis, Cell, Column, Figure, Plot, Role, Table};
use crate::studies::rng::Corner;
use crate::text::number;

/// Below this share of the best ν, a multiplier is poor in that dimension.
pub const POOR_MERIT: f64 = 0.3;
/// An autocorrelation of independent values lies within this many 1/√n, 19 times in 20.
const CRITICAL_VALUE: f64 = 1.96;

pub fn pairs(corner: &Corner, zoom: usize) -> Figure {
    let shows_lattice = zoom > 0 && !corner.lattice.is_empty();
    // Zoomed in, the axes count in sides of the corner: ticks such as 2.5e-9 would crowd them.
    let scale = (1u64 << zoom) as f64;
    let scaled = |&(x, y): &(f64, f64)| (x * scale, y * scale);
    let name =
        if zoom == 0 { "next u against u".into() } else { format!("(u, next u) × 2^{zoom}") };
    let plot = Plot::new(Axis::linear(name).range(0.0, 1.0), Axis::linear("").range(0.0, 1.0));
    let plot = match shows_lattice {
        true => plot.points(Role::Target, corner.lattice.iter().map(scaled)),
        false => plot.thinned().points(Role::Sample, corner.drawn.iter().map(scaled)),
    };
    let title = match zoom {
        0 => "Pairs should fill the square".to_owned(),
        _ if shows_lattice => format!("All possible pairs, magnified 2^{zoom}"),
        _ => format!("Pairs, magnified 2^{zoom}"),
    };
    Figure::new(title, plot.square()).or(format!("Pairs, zoom 2^{zoom}"))
}

/// The spectral test in each dimension.
pub fn spectral(by_dimension: &[Planes]) -> Table {
    let row = |planes: &Planes| {
        let role = if planes.merit < POOR_MERIT { Role::Bad } else { Role::Sample };
        vec![
            planes.normal.len().to_string().into(),
            planes.nu_squared.to_string().into(),
            planes.count.to_string().into(),
            number::significant(planes.spacing(), 2).into(),
            Cell::from(number::significant(planes.merit, 2)).with_gauge(role, planes.merit),
        ]
    };
    Table::new([
        Column::right("dim"),
        Column::right("nu^2"),
        Column::right("planes").rank(2),
        Column::right("spacing").rank(3),
        Column::left("merit").rank(1),
    ])
    .rows(by_dimension.iter().map(row))
}

pub fn histogram(counts: &[u64]) -> Figure {
    let expected = counts.iter().sum::<u64>().max(1) as f64 / counts.len() as f64;
    let densities: Vec<f64> = counts.iter().map(|&count| count as f64 / expected).collect();
    let plot = Plot::new(Axis::linear("u").range(0.0, 1.0), Axis::linear("density").including(1.3))
        .histogram(Role::Sample, 0.0, 1.0, &densities)
        .level(Role::Target, 1.0)
        .named("uniform");
    Figure::new("The histogram should be flat", plot).or("Histogram")
}

pub fn autocorrelations(by_lag: &[f64], samples: u64) -> Figure {
    let band = CRITICAL_VALUE / (samples.max(1) as f64).sqrt();
    let correlation = Axis::linear("r").including(2.0 * band).including(-2.0 * band);
    let plot = Plot::new(Axis::linear("lag").whole().including(0.0), correlation)
        .level(Role::Guide, -band)
        .level(Role::Guide, band)
        .named("95 % of lags by chance")
        .stems(Role::Sample, (1..).map(f64::from).zip(by_lag.iter().copied()));
    Figure::new("Autocorrelations should be small", plot).or("Autocorrelations")
}
