//! The flat pictures of the Rng tab.

use super::CLEAR_LATTICE;
use crate::random::Planes;
use crate::studies::rng::Corner;
use crate::text::number;
use crate::tui::widgets::{Axis, Cell, Column, Draw, Line, Pane, Panel, Plot, Role, Table};

/// Below this share of the best ν, a multiplier is poor in that dimension.
const POOR_MERIT: f64 = 0.3;
/// With fewer rows than this, a square would be too small to read, so the pairs fill the pane.
const LEAST_SQUARE_ROWS: u16 = 12;

/// A plot that is told its rows: they decide how many points show before they run together.
pub struct Scatter<F>(pub F);

impl<F: Fn(u16) -> Plot> Draw for Scatter<F> {
    fn draw(&self, pane: &mut Pane) {
        self.0(pane.height().min(pane.width() / 2)).draw(pane);
    }

    fn caption(&self, width: u16, height: u16) -> String {
        self.0(0).caption(width, height)
    }
}

pub fn pairs(corner: &Corner, zoom: usize) -> Panel<'_> {
    let shows_lattice = zoom > 0 && !corner.lattice.is_empty();
    // Zoomed in, the axes count in sides of the corner: ticks such as 2.5e-9 would crowd them.
    let scale = (1u64 << zoom) as f64;
    let plot = move |rows: u16| {
        let (role, points) = match shows_lattice {
            true => (Role::Target, &corner.lattice[..]),
            false => {
                let room = (3 * usize::from(rows).pow(2)).max(CLEAR_LATTICE);
                (Role::Sample, &corner.drawn[..room.min(corner.drawn.len())])
            }
        };
        let name =
            if zoom == 0 { "next u against u".into() } else { format!("(u, next u) × 2^{zoom}") };
        let plot = Plot::new(Axis::linear(name).range(0.0, 1.0), Axis::linear("").range(0.0, 1.0))
            .points(role, points.iter().map(|&(x, y)| (x * scale, y * scale)));
        if rows < LEAST_SQUARE_ROWS { plot } else { plot.square() }
    };
    let title = match zoom {
        0 => "Pairs should fill the square".to_owned(),
        _ if shows_lattice => format!("All possible pairs, magnified 2^{zoom}"),
        _ => format!("Pairs, magnified 2^{zoom}"),
    };
    Panel::new(title, Scatter(plot)).or(format!("Pairs, zoom 2^{zoom}"))
}

pub fn spectral(by_dimension: &[Planes]) -> Option<Panel<'static>> {
    let row = |planes: &Planes| -> Vec<Cell> {
        let role = if planes.merit < POOR_MERIT { Role::Bad } else { Role::Sample };
        vec![
            planes.normal.len().to_string().into(),
            planes.nu_squared.to_string().into(),
            planes.count.to_string().into(),
            number::significant(planes.spacing(), 2).into(),
            Line::gauge(role, planes.merit, 4).into(),
        ]
    };
    let table = Table::new([
        Column::right("dim"),
        Column::right("ν²"),
        Column::right("planes").rank(2),
        Column::right("spacing").rank(3),
        Column::left("of best ν").rank(1),
    ]);
    let panel = Panel::new(
        "Spectral test: closer planes are better",
        table.rows(by_dimension.iter().map(row)),
    );
    (!by_dimension.is_empty()).then(|| panel.or("Spectral test"))
}

pub fn histogram(counts: &[u64]) -> Panel<'static> {
    let expected = counts.iter().sum::<u64>().max(1) as f64 / counts.len() as f64;
    let densities: Vec<f64> = counts.iter().map(|&count| count as f64 / expected).collect();
    let plot = Plot::new(Axis::linear("u").range(0.0, 1.0), Axis::linear("density").including(1.3))
        .histogram(Role::Sample, 0.0, 1.0, &densities)
        .level(Role::Target, 1.0)
        .named("uniform");
    Panel::new("The histogram should be flat", plot).or("Histogram")
}

pub fn autocorrelations(by_lag: &[f64], samples: u64) -> Panel<'static> {
    let band = 1.96 / (samples.max(1) as f64).sqrt();
    let correlation = Axis::linear("r").including(2.0 * band).including(-2.0 * band);
    let plot = Plot::new(Axis::linear("lag").whole().including(0.0), correlation)
        .level(Role::Guide, -band)
        .level(Role::Guide, band)
        .named("95 % of lags by chance")
        .stems(Role::Sample, (1..).map(f64::from).zip(by_lag.iter().copied()));
    Panel::new("Autocorrelations should be small", plot).or("Autocorrelations")
}
