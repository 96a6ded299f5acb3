//! Where each axis, in either direction, enters the region of an event.

use super::ascent::Objective;
use super::{Gaussian, norm};

/// These place an entry to within a few hundredths of a score. Further in, a heavy tail's margin is
/// so steep that a walker would smooth it over more than its whole depth, and leave the region.
const BISECTIONS: u64 = 10;
/// A region is tested for being the outside of an ellipsoid if so many axes enter it both ways. The
/// test is at a point that is the second constant times as far out as that ellipsoid.
const ENCLOSING_AXES: usize = 8;
const CLEARANCE: f64 = 1.05;

/// A point just inside the region on each half-axis that is in it at the score `reach`, nearest
/// first. The objective is evaluated at most `limit` times in all.
pub fn entries_on_axes(
    objective: &mut Objective,
    dimensions: usize,
    reach: f64,
    limit: u64,
) -> Vec<Vec<f64>> {
    let point = |axis: usize, score: f64| {
        let mut point = vec![0.0; dimensions];
        point[axis] = score;
        point
    };
    // Each is an axis, with a score outside the region and one inside it.
    let sides = |axis: usize| [(axis, [0.0, reach]), (axis, [0.0, -reach])];
    let mut brackets: Vec<(usize, [f64; 2])> = (0..dimensions).flat_map(sides).collect();
    for bisection in 0..=BISECTIONS {
        if brackets.is_empty() || objective.evaluations + brackets.len() as u64 > limit {
            brackets.retain(|_| bisection > 0);
            break;
        }
        let trial = |[outside, inside]: [f64; 2]| {
            if bisection == 0 { inside } else { (outside + inside) / 2.0 }
        };
        let points = brackets.iter().map(|&(axis, ends)| point(axis, trial(ends)));
        let mut samples = objective.evaluate(points.collect()).into_iter();
        brackets.retain_mut(|(_, ends)| {
            let is_inside = samples.next().is_some_and(|sample| sample.is_in_region());
            ends[usize::from(is_inside)] = trial(*ends);
            is_inside || bisection > 0
        });
    }
    brackets.sort_by(|a, b| a.1[1].abs().total_cmp(&b.1[1].abs()));
    brackets.into_iter().map(|(axis, [_, inside])| point(axis, inside)).collect()
}

/// If the region holds the whole ellipsoid through the `entries`, a Gaussian whose draws lie around
/// that. Every point of such a surface is a design point, so it is no use to list them.
pub fn enclosing_shell(objective: &mut Objective, entries: &[Vec<f64>]) -> Option<Gaussian> {
    let radius = |axis: usize| {
        let own = Vec::from_iter(entries.iter().filter(|entry| entry[axis] != 0.0));
        if let [near, far] = own[..] { norm(near).midpoint(norm(far)) } else { 0.0 }
    };
    let radii = Vec::from_iter((0..entries.first()?.len()).map(radius));
    let count = radii.iter().filter(|&&radius| radius > 0.0).count();
    if count < ENCLOSING_AXES {
        return None;
    }
    let diagonal = radii.iter().map(|radius| radius / (count as f64).sqrt());
    let beyond = diagonal.clone().map(|score| CLEARANCE * score).collect();
    let scales = diagonal.map(|score| score.max(1.0)).collect();
    let is_inside = objective.evaluate(vec![beyond]).pop()?.is_in_region();
    is_inside.then(|| Gaussian::new(vec![0.0; radii.len()], scales, Vec::new()))
}
