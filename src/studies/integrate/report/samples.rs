//! The selected method's samples: where they fall, and the values that they find.

use super::Entrant;
use crate::methods::estimator::Preview;
use crate::report::{Axis, Figure, Plot, Role};
use crate::studies::integrate::Scene;
use crate::text::number::{counted, percent, significant};

/// How many mirrored pairs are joined by a line.
const PAIRS: usize = 3;
/// More borders than this would hide the points between them.
const MOST_BORDERS: usize = 16;
/// More points than this, drawn on the curve, would hide it.
const MOST_TIPS: usize = 12;

/// Whether the formula is a region of the plane, so that the points draw it.
pub fn is_hit_or_miss(scene: &Scene, entrant: Entrant) -> bool {
    let values = &entrant.progress.preview.values;
    let hit = values.iter().find(|value| **value != 0.0);
    scene.dimensions == 2 && values.iter().all(|value| *value == 0.0 || Some(value) == hit)
}

pub fn points(scene: &Scene, entrant: Entrant) -> Figure {
    let preview = &*entrant.progress.preview;
    let axis = |index: usize| {
        let axis = Axis::linear(scene.names.get(index).cloned().unwrap_or_default());
        match scene.ranges.get(index) {
            Some(&Some([low, high])) => axis.range(low, high),
            _ => axis,
        }
    };
    let plot = match &preview.variables[..] {
        [xs, ys] => darts(Plot::new(axis(0), axis(1)).square(), preview, xs, ys),
        [xs] => on_the_curve(Plot::new(axis(0), Axis::linear("f")), scene, preview, xs),
        _ => Plot::new(axis(0), axis(1)),
    };
    let method = &entrant.result.method;
    let count = preview.values.len();
    let part = if scene.dimensions > 2 {
        format!(", in 2 of {} dimensions", scene.dimensions)
    } else {
        String::new()
    };
    let points = counted(count as u64, "point");
    Figure::new(format!("Where {method} puts {points}{part}"), plot)
        .or(format!("Where {method} puts {points}"))
        .or("Where the points fall")
}

/// The borders between strata.
fn strata(mut plot: Plot, preview: &Preview) -> Plot {
    for (axis, borders) in
        preview.borders.iter().enumerate().filter(|(_, all)| all.len() <= MOST_BORDERS)
    {
        for &border in borders {
            plot = if axis == 0 {
                plot.upright(Role::Guide, border)
            } else {
                plot.level(Role::Guide, border)
            }
            .clipped();
        }
    }
    plot
}

/// The first few mirrored pairs among `points`.
fn pairs(mut plot: Plot, preview: &Preview, points: &[(f64, f64)]) -> Plot {
    if preview.is_mirrored {
        let (originals, images) = points.split_at(points.len() / 2);
        let pairs = originals.iter().copied().zip(images.iter().copied());
        plot = plot.segments(Role::Proposal, pairs.take(PAIRS)).clipped().named("pairs");
    }
    plot
}

fn on_the_curve(plot: Plot, scene: &Scene, preview: &Preview, xs: &[f64]) -> Plot {
    let points: Vec<_> = xs.iter().copied().zip(preview.values.iter().copied()).collect();
    let plot = plot.rug(Role::Sample, xs.iter().copied());
    if scene.curve.is_empty() {
        return pairs(strata(plot, preview), preview, &points).glyphs(Role::Sample, '•', points);
    }
    // A point beyond the curve is off the side of the picture, and must not stretch its height.
    let plot = plot.stems(Role::Sample, points.iter().copied()).clipped().named("points");
    let plot = strata(plot, preview).line(Role::Target, scene.curve.iter().copied());
    let plot = pairs(plot, preview, &points);
    let few = if points.len() <= MOST_TIPS { points } else { Vec::new() };
    plot.glyphs(Role::Sample, '•', few).clipped()
}

/// Points in two colours, by whether the formula is above its middle value there.
fn darts(plot: Plot, preview: &Preview, xs: &[f64], ys: &[f64]) -> Plot {
    let points: Vec<_> = xs.iter().copied().zip(ys.iter().copied()).collect();
    let mut sorted: Vec<f64> =
        preview.values.iter().copied().filter(|value| value.is_finite()).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let middle = sorted.get(sorted.len() / 2).copied().unwrap_or(0.0);
    let cut = sorted
        .iter()
        .copied()
        .rfind(|value| *value <= middle && Some(value) != sorted.last())
        .unwrap_or(middle);
    let class = |is_above: bool| {
        let valued = points.iter().zip(&preview.values);
        valued.filter(move |(_, value)| (**value > cut) == is_above).map(|(point, _)| *point)
    };
    let is_indicator = sorted.iter().all(|value| *value == 0.0 || Some(value) == sorted.last());
    let [below, above] = match is_indicator && cut == 0.0 {
        true => ["miss", "hit"].map(str::to_owned),
        false => ["≤", ">"].map(|sign| format!("f {sign} {}", significant(cut, 2))),
    };
    pairs(strata(plot, preview), preview, &points)
        .points(Role::Sample, class(false))
        .named(below)
        .points(Role::Good, class(true))
        .named(above)
}

pub fn values(entrant: Entrant) -> Figure {
    let histogram = &entrant.progress.values;
    let total = histogram.counts.iter().sum::<f64>() + histogram.outside;
    let name = match histogram.outside / total {
        share if share > 0.0 => format!("f ({} lie further out)", percent(share, 2)),
        _ => "f".to_owned(),
    };
    let plot = Plot::new(Axis::linear(name), Axis::linear("points").whole()).histogram(
        Role::Sample,
        histogram.low,
        histogram.high,
        &histogram.counts,
    );
    Figure::new("The values of f: a long tail means slow work", plot).or("The values of f")
}
