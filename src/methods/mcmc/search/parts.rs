//! Starts at the peak of each term of a density that is a sum.
//!
//! A narrow term may hold most of the mass while a broad one sets the slope almost everywhere, so
//! that no climb on the whole density reaches it.

use super::{PASSES, ascent, best_first};
use crate::error::Result;
use crate::methods::mcmc::engine::{Engine, States};
use crate::methods::mcmc::matrix::Matrix;
use crate::methods::mcmc::metric::Metric;
use crate::methods::mcmc::posterior::Posterior;

/// Each term is climbed from this many of the best starts.
const CLIMBS: usize = 4;
/// Up to 32 terms are compiled and climbed, so a density that costs more than this is left whole.
const MAX_COST: u64 = 1 << 16;

/// The `starts`, with the highest point that climbs from them reach on each term. The best is first.
pub fn with_peaks(posterior: &Posterior, engine: &mut Engine, starts: States) -> Result<States> {
    let size = posterior.density.smooth();
    if size == 0 || posterior.density.cost() > MAX_COST {
        return Ok(starts);
    }
    let few = starts.position.select(&Vec::from_iter(0..starts.count().min(CLIMBS)));
    let mut points = Vec::from_iter((0..starts.count()).map(|k| starts.position.column(k)));
    for part in posterior.parts().into_iter().filter(|part| part.smooth() == size) {
        // A term may be undefined where the whole is not, which must not count against the whole.
        let mut own = Engine::new(part, engine.stream.clone(), engine.cancel.clone());
        let mut ends = own.states(few.clone())?;
        ascent::ascend(&mut own, &mut ends, &Metric::identity(size), 2 * PASSES)?;
        points.push(ends.position.column(best_first(&ends)[0]));
        engine.effort.evaluations += own.effort.evaluations;
        engine.effort.gradients += own.effort.gradients;
        engine.effort.charged += own.effort.charged;
    }
    if points.len() == starts.count() {
        return Ok(starts);
    }
    points.retain(|point| point.iter().all(|x| x.is_finite()));
    let all = engine.states(Matrix::of_columns(posterior.dimensions(), &points))?;
    let mut order = best_first(&all);
    order.retain(|&k| all.log_density[k].is_finite());
    Ok(all.select(&order))
}
