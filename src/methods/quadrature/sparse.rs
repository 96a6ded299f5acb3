//! Smolyak's sparse grid, as a signed sum of small Gauss product grids (Smolyak, 1963; Heiss and
//! Winschel, Journal of Econometrics 144, 2008).
//!
//! Level l of an axis has l + 1 nodes, and depth L joins the products whose levels add up to at
//! most L. That is exact for polynomials of total degree 2L + 1.

use std::sync::Arc;

use super::grid::{Grid, Term};
use super::integrand::Measure;
use super::nodes::Node;
use super::rule::{Rule, Size};

/// Its products are listed in memory, so their number must be bounded.
pub const MAX_NODES: usize = 1 << 22;

/// The sums of levels that have a coefficient, with `axes` axes.
fn totals(axes: usize, depth: usize) -> std::ops::RangeInclusive<usize> {
    (depth + 1).saturating_sub(axes)..=depth
}

/// The common logarithm of the number of nodes. Levels that add up to t have C(2d + t − 1, t).
pub fn log10_nodes(axes: usize, depth: usize) -> f64 {
    let with_total = |total: usize| (1..=total).map(move |k| (2 * axes + k - 1) as f64 / k as f64);
    let count: f64 = totals(axes, depth).map(|total| with_total(total).product::<f64>()).sum();
    libm::log10(count.max(1.0))
}

pub fn grid(measures: &[Measure], depth: usize) -> Grid {
    let nodes = |level: usize, measure| Rule::Gauss.nodes(Size::gauss(level + 1), measure);
    let (refined, exact): (Vec<_>, Vec<_>) =
        measures.iter().enumerate().partition(|(_, measure)| measure.is_refined());
    let levels = |(axis, measure)| (axis, (0..=depth).map(|level| nodes(level, measure)).collect());
    let mut builder = Builder {
        axes: refined.into_iter().map(levels).collect(),
        factors: exact.into_iter().map(|(axis, measure)| (axis, nodes(0, measure))).collect(),
        terms: Vec::new(),
    };
    builder.extend(0, depth);
    let centre = measures.iter().map(|measure| nodes(0, measure)[0].at).collect();
    Grid::new(centre, builder.terms)
}

struct Builder {
    /// Each axis that is refined, with its nodes at every level.
    axes: Vec<(usize, Vec<Arc<[Node]>>)>,
    factors: Vec<(usize, Arc<[Node]>)>,
    terms: Vec<Term>,
}

impl Builder {
    /// Lists the present product, and all that spend up to `left` levels on axes from `first` on.
    fn extend(&mut self, first: usize, left: usize) {
        if left < self.axes.len().max(1) {
            // C(d − 1, left), in an order that keeps every step a whole number.
            let size = (1..=left).fold(1.0, |c, k| c * (self.axes.len() - k) as f64 / k as f64);
            let coefficient = if left.is_multiple_of(2) { size } else { -size };
            self.terms.push(Term { coefficient, factors: self.factors.clone() });
        }
        for level in 1..=left {
            for place in first..self.axes.len() {
                let (axis, levels) = &self.axes[place];
                self.factors.push((*axis, Arc::clone(&levels[level])));
                self.extend(place + 1, left - level);
                self.factors.pop();
            }
        }
    }
}
