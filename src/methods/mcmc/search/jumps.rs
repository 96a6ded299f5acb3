//! Finding the variables along which the density jumps, as it does along a change point.
//!
//! A gradient says nothing of a jump, so those variables are moved without one.

use crate::error::Result;
use crate::methods::mcmc::engine::{Engine, States};
use crate::methods::mcmc::matrix::Matrix;

/// The lines that are searched for each declaration, and the points on a line.
const LINES: usize = 3;
const POINTS: usize = 32;
/// A jump must outlast this many magnifications. A sharp bend does not.
const ZOOMS: usize = 5;
/// A smaller jump in the log density costs the sampler nothing.
const LEAST_JUMP: f64 = 0.01;
/// The share of a log density that may be rounding error.
const ROUNDING: f64 = 1e-10;

/// Whether the log density jumps between two points that differ only in smooth rows.
fn jumps_between(engine: &mut Engine, mut from: Vec<f64>, mut to: Vec<f64>) -> Result<bool> {
    for _ in 0..ZOOMS {
        let span = Vec::from_iter(
            to.iter().zip(&from).map(|(to, from)| (to - from) / (POINTS - 1) as f64),
        );
        let point = |row: usize, column: usize| from[row] + span[row] * column as f64;
        let line = engine.states(Matrix::from_fn(from.len(), POINTS, point))?;
        let spans = Matrix::from_fn(line.gradient.rows(), POINTS, |row, _| span[row]);
        let slopes = line.gradient.column_dots(&spans);
        // Where the slope is monotone, the trapezoid rule errs by less than its change.
        let unexplained = |k: usize| {
            let rise = line.log_density[k + 1] - line.log_density[k];
            let allowed = (slopes[k + 1] - slopes[k]).abs() + ROUNDING * line.log_density[k].abs();
            (k, (rise - 0.5 * (slopes[k] + slopes[k + 1])).abs() - allowed)
        };
        let gaps =
            (0..POINTS - 1).map(unexplained).filter(|gap| (LEAST_JUMP..f64::MAX).contains(&gap.1));
        let Some((widest, _)) = gaps.max_by(|a, b| a.1.total_cmp(&b.1)) else { return Ok(false) };
        from = line.position.column(widest);
        to = line.position.column(widest + 1);
    }
    Ok(true)
}

/// Whether the density jumps as `rows` move from one of `starts` towards another.
pub fn has_jump(engine: &mut Engine, starts: &States, rows: &[usize]) -> Result<bool> {
    for line in 0..LINES.min(starts.count() / 2) {
        let from = starts.position.column(line);
        let mut to = from.clone();
        for &row in rows {
            // The farthest start makes the longest line.
            let distance = |x: &&f64| (**x - from[row]).abs();
            let others = starts.position.row(row).iter().skip(line).step_by(LINES);
            to[row] =
                *others.max_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(&from[row]);
        }
        if jumps_between(engine, from, to)? {
            return Ok(true);
        }
    }
    Ok(false)
}
