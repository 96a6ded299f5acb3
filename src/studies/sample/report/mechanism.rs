//! Pictures of how each method turns uniforms into a draw.

use crate::report::{Axis, Figure, Plot, Role, Tree};
use crate::studies::sample::SamplerResult;
use crate::studies::sample::pictures::{Darts, Mechanism, Point};
use crate::text::number;

/// How many of the latest accepted points get a tick on the rug.
const RUG: usize = 40;
/// How many of the latest Box-Muller pairs are drawn: more would run together.
const SCATTERED: usize = 400;
/// The most room above the log density that the hull's peak may take.
const HULL_HEADROOM: f64 = 2.0;

pub fn figures(result: &SamplerResult) -> Vec<Figure> {
    let names = &result.pictures.variables;
    let Some(mechanism) = &result.pictures.mechanism else { return Vec::new() };
    let across = Axis::linear(&names[0]);
    vec![match mechanism {
        Mechanism::BoxMuller { uniforms, normals } => return box_muller(uniforms, normals),
        Mechanism::Inversion { cdf, draws } => inversion(across, cdf, draws),
        Mechanism::Rejection { span, density, envelope, darts } => {
            rejection(&names[0], *span, density, envelope, darts)
        }
        Mechanism::Region(darts) => {
            let plot = Plot::new(across, Axis::linear(&names[1])).square();
            Figure::new("Darts: the accepted ones show the shape", throw(plot, darts)).or("Darts")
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
            Figure::new(format!("The hull tightens: {} points", points.len()), plot).or("The hull")
        }
        Mechanism::Tree { tree, flips } => {
            let view = Tree { levels: tree.levels.clone(), flips: flips.clone() };
            Figure::new("Flips walk down to a leaf: 0 left, 1 right", view)
                .or("Flips walk down to a leaf")
        }
    }]
}

/// Room above the log density for the hull's peak, within reason.
fn ceiling(density: &[Point], upper: &[Point]) -> f64 {
    let top = |curve: &[Point]| curve.iter().fold(f64::NEG_INFINITY, |top, point| top.max(point.1));
    top(upper).min(top(density) + HULL_HEADROOM)
}

fn inversion(across: Axis, cdf: &[Point], draws: &[Point]) -> Figure {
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
    Figure::new("Inversion: a uniform u goes across to the cdf, and down to a draw", plot)
        .or("u goes through the cdf to a draw")
        .or("Inversion")
}

fn box_muller(uniforms: &[Point], normals: &[Point]) -> Vec<Figure> {
    let scatter = |names: [&str; 2], (low, high): Point, points: &[Point]| {
        let [across, up] = names.map(|name| Axis::linear(name).range(low, high));
        Plot::new(across, up)
            .square()
            .points(Role::Sample, points.iter().rev().take(SCATTERED).copied())
            .glyphs(Role::Accent, '◆', points.last().copied())
    };
    vec![
        Figure::new(
            "u₁ sets a radius and u₂ an angle",
            scatter(["u₁", "u₂"], (0.0, 1.0), uniforms),
        )
        .or("Uniforms"),
        Figure::new("The point there is two normals", scatter(["z₁", "z₂"], (-4.0, 4.0), normals))
            .or("Normals"),
    ]
}

/// Adds the darts, the latest first, since a small screen keeps only the first.
fn throw(plot: Plot, darts: &Darts) -> Plot {
    plot.thinned()
        .points(Role::Bad, darts.rejected.iter().rev().copied())
        .named("rejected")
        .points(Role::Sample, darts.accepted.iter().rev().copied())
        .named("accepted")
}

fn rejection(
    name: &str,
    (low, high): Point,
    density: &[Point],
    envelope: &[Point],
    darts: &Darts,
) -> Figure {
    let in_view = move |points: &[Point]| -> Vec<Point> {
        points.iter().copied().filter(|point| (low..=high).contains(&point.0)).collect()
    };
    let darts = Darts { accepted: in_view(&darts.accepted), rejected: in_view(&darts.rejected) };
    let plot = Plot::new(Axis::linear(name).range(low, high), Axis::linear("").including(0.0));
    let plot = throw(plot, &darts)
        .line(Role::Proposal, in_view(envelope))
        .named("envelope")
        .line(Role::Target, density.iter().copied())
        .named("density")
        .rug(Role::Sample, darts.accepted.iter().rev().take(RUG).map(|dart| dart.0));
    Figure::new("Rejection: random points under the density are kept as draws", plot)
        .or("Points under the density are kept")
        .or("Rejection")
}
