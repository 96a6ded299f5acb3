//! Pictures of how each method turns uniforms into a draw.

use std::sync::Arc;

use super::tree::TreeView;
use crate::studies::sample::SamplerResult;
use crate::studies::sample::pictures::{Darts, Mechanism, Point};
use crate::text::number;
use crate::tui::widgets::{Axis, Draw, Pane, Panel, Plot, Role};

/// How many of the latest accepted points get a tick on the rug.
const RUG: usize = 40;

pub fn pictures(report: &SamplerResult) -> Vec<Panel<'_>> {
    let names = &report.pictures.variables;
    let Some(mechanism) = &report.pictures.mechanism else { return Vec::new() };
    let across = Axis::linear(&names[0]);
    vec![match mechanism {
        Mechanism::BoxMuller { uniforms, normals } => return box_muller(uniforms, normals),
        Mechanism::Inversion { cdf, draws } => inversion(across, cdf, draws),
        Mechanism::Rejection { span, density, envelope, darts } => {
            rejection(&names[0], *span, density, envelope, darts)
        }
        Mechanism::Region(darts) => {
            let plot = move |pane: &mut Pane| {
                let plot = Plot::new(Axis::linear(&names[0]), Axis::linear(&names[1])).square();
                throw(plot, darts, pane).draw(pane);
            };
            Panel::new("Darts: the accepted ones show the shape", plot).or("Darts")
        }
        Mechanism::Hull { density, upper, lower, points } => {
            let plot =
                Plot::new(across, Axis::linear("log density").including(ceiling(density, upper)))
                    .line(Role::Guide, lower.iter().copied())
                    .named("chords")
                    .clipped()
                    .line(Role::Proposal, upper.iter().copied())
                    .named("hull")
                    .clipped()
                    .line(Role::Target, density.iter().copied())
                    .glyphs(Role::Accent, '•', points.iter().copied())
                    .clipped();
            Panel::new(format!("The hull tightens: {} points", points.len()), plot).or("The hull")
        }
        Mechanism::Tree { tree, flips } => {
            let view = TreeView { tree: Arc::clone(tree), flips: flips.clone() };
            Panel::new("Flips walk down to a leaf: 0 left, 1 right", view)
                .or("Flips walk down to a leaf")
        }
    }]
}

/// Room above the log density for the hull's peak, within reason.
fn ceiling(density: &[Point], upper: &[Point]) -> f64 {
    let top = |curve: &[Point]| curve.iter().fold(f64::NEG_INFINITY, |top, point| top.max(point.1));
    top(upper).min(top(density) + 2.0)
}

fn inversion<'a>(across: Axis, cdf: &[Point], draws: &[Point]) -> Panel<'a> {
    let (low, high) =
        cdf.first().zip(cdf.last()).map_or((0.0, 1.0), |(first, last)| (first.0, last.0));
    let mut plot = Plot::new(across.range(low, high), Axis::linear("u").range(0.0, 1.0))
        .line(Role::Target, cdf.iter().copied())
        .named("cdf")
        .rug(Role::Sample, draws.iter().map(|draw| draw.0));
    if let Some(&(x, u)) = draws.last() {
        let label = format!("{u:.2} → {}", number::short(x, 3));
        plot = plot.segments(Role::Accent, [((low, u), (x, u)), ((x, u), (x, 0.0))]).mark(
            Role::Accent,
            (x, u),
            label,
        );
    }
    Panel::new("u goes through the cdf to a draw", plot).or("Inversion")
}

fn box_muller<'a>(uniforms: &[Point], normals: &[Point]) -> Vec<Panel<'a>> {
    let scatter = |names: [&str; 2], (low, high): Point, points: &[Point]| {
        let [across, up] = names.map(|name| Axis::linear(name).range(low, high));
        Plot::new(across, up)
            .square()
            .points(Role::Sample, points.iter().rev().take(400).copied())
            .glyphs(Role::Accent, '◆', points.last().copied())
    };
    vec![
        Panel::new("u₁ sets a radius and u₂ an angle", scatter(["u₁", "u₂"], (0.0, 1.0), uniforms))
            .or("Uniforms"),
        Panel::new("The point there is two normals", scatter(["z₁", "z₂"], (-4.0, 4.0), normals))
            .or("Normals"),
    ]
}

/// Adds as many of the latest darts as the pane can tell apart: a cell has only one colour.
fn throw(plot: Plot, darts: &Darts, pane: &Pane) -> Plot {
    let room = usize::from(pane.width()) * usize::from(pane.height());
    let all = (darts.accepted.len() + darts.rejected.len()).max(room).max(1);
    let latest =
        |those: &[Point]| those[those.len() - (those.len() * room).div_ceil(all)..].to_vec();
    plot.points(Role::Bad, latest(&darts.rejected))
        .named("rejected")
        .points(Role::Sample, latest(&darts.accepted))
        .named("kept")
}

fn rejection<'a>(
    name: &'a str,
    (low, high): Point,
    density: &'a [Point],
    envelope: &'a [Point],
    darts: &Darts,
) -> Panel<'a> {
    let in_view = move |points: &[Point]| -> Vec<Point> {
        points.iter().copied().filter(|point| (low..=high).contains(&point.0)).collect()
    };
    let darts = Darts { accepted: in_view(&darts.accepted), rejected: in_view(&darts.rejected) };
    let plot = move |pane: &mut Pane| {
        let plot = Plot::new(Axis::linear(name).range(low, high), Axis::linear("").including(0.0));
        throw(plot, &darts, pane)
            .line(Role::Proposal, in_view(envelope))
            .named("M·q")
            .line(Role::Target, density.iter().copied())
            .named("density")
            .rug(Role::Sample, darts.accepted.iter().rev().take(RUG).map(|dart| dart.0))
            .draw(pane);
    };
    Panel::new("Points under the density are kept", plot).or("Rejection")
}
