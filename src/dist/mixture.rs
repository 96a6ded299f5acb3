//! A weighted mixture of distributions.
//!
//! If some components are discrete and some are not, the "density" is the mass at an atom and the
//! continuous components' density elsewhere, which makes ratios between two such mixtures right.

use super::atoms::{AtomTable, cumulative};
use super::error::ParameterCheck;
use super::solve::solve;
use super::table::QuantileTable;
use super::{BLOCK, DistError, Distribution, Levels, LogOdds, UNIT, clamp_to_interior};
use crate::math::kernels::map;
use crate::math::lanes;
use crate::math::special::logaddexp;

pub struct Mixture {
    /// Log weights and components; those of zero weight are left out.
    components: Vec<(f64, Box<dyn Distribution>)>,
    cumulative: Vec<f64>,
    has_atoms: bool,
    atoms: AtomTable,
    quantiles: QuantileTable,
}

impl Mixture {
    pub fn new(weights: &[f64], components: Vec<Box<dyn Distribution>>) -> Result<Self, DistError> {
        let weights = ParameterCheck("mixture").weights(weights)?;
        let kept = weights.iter().zip(components).filter(|(weight, _)| **weight > 0.0);
        let components: Vec<_> =
            kept.map(|(&weight, component)| (libm::log(weight), component)).collect();
        let has_atoms = components
            .iter()
            .any(|(_, component)| component.next_atom(f64::NEG_INFINITY).is_some());
        Ok(Self {
            components,
            cumulative: cumulative(weights.into_iter().filter(|&w| w > 0.0)),
            has_atoms,
            atoms: AtomTable::default(),
            quantiles: QuantileTable::default(),
        })
    }

    fn components(&self) -> impl Iterator<Item = &dyn Distribution> {
        self.components.iter().map(|(_, component)| component.as_ref())
    }

    /// The logarithm of the weighted sum of e^f.
    fn log_mean(&self, f: impl Fn(&dyn Distribution) -> f64) -> f64 {
        let terms = self
            .components
            .iter()
            .map(|(log_weight, component)| log_weight + f(component.as_ref()));
        terms.fold(f64::NEG_INFINITY, logaddexp)
    }

    /// The smallest interval that holds each component's interval.
    fn hull(&self, f: impl Fn(&dyn Distribution) -> (f64, f64)) -> (f64, f64) {
        let empty = (f64::INFINITY, f64::NEG_INFINITY);
        self.components().map(f).fold(empty, |all, one| (all.0.min(one.0), all.1.max(one.1)))
    }
}

fn is_atom(distribution: &dyn Distribution, x: f64) -> bool {
    distribution.next_atom(x.next_down()) == Some(x)
}

impl Distribution for Mixture {
    fn log_pdf(&self, x: f64) -> f64 {
        let at_atom = self.has_atoms && is_atom(self, x);
        self.log_mean(|component| {
            if at_atom && !is_atom(component, x) { f64::NEG_INFINITY } else { component.log_pdf(x) }
        })
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        let mut lower = f64::NEG_INFINITY;
        let mut upper = f64::NEG_INFINITY;
        for (log_weight, component) in &self.components {
            let odds = component.log_odds(x);
            lower = logaddexp(lower, log_weight + odds.log_lower());
            upper = logaddexp(upper, log_weight + odds.log_upper());
        }
        LogOdds(lower - upper)
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        let (low, high) = self.hull(|component| [component.invert(odds); 2].into());
        let at = |x| (self.log_odds(x), if self.has_atoms { f64::NAN } else { self.log_pdf(x) });
        solve(odds, (low.next_down(), high), low.midpoint(high), at).max(low)
    }

    fn support(&self) -> (f64, f64) {
        self.hull(|component| component.support())
    }

    fn is_discrete(&self) -> bool {
        self.components().all(|component| component.is_discrete())
    }

    fn next_atom(&self, x: f64) -> Option<f64> {
        self.components().filter_map(|component| component.next_atom(x)).reduce(f64::min)
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        if self.is_discrete() {
            return self.atoms.apply(self, levels, out);
        }
        let spread = || self.quantile(0.75) - self.quantile(0.25);
        self.quantiles.apply_within(self, levels, out, spread);
    }

    /// Composition: the slice of 0..1 that u falls in picks the component, and its place within
    /// the slice is that component's uniform.
    fn transform(&self, u: &[f64], out: &mut [f64]) {
        let mut lanes = [0; BLOCK];
        let mut within = [0.0; BLOCK];
        let mut draws = [0.0; BLOCK];
        for (u, out) in u.chunks(BLOCK).zip(out.chunks_mut(BLOCK)) {
            let mut start = 0.0;
            for (component, &end) in self.components().zip(&self.cumulative) {
                let mut count = 0;
                for (lane, &u) in u.iter().enumerate() {
                    lanes[count] = lane;
                    count += usize::from((start < u) & (u <= end));
                }
                for (within, &lane) in within.iter_mut().zip(&lanes[..count]) {
                    *within = clamp_to_interior((u[lane] - start) / (end - start), UNIT);
                }
                component.transform(&within[..count], &mut draws[..count]);
                for (&lane, &draw) in lanes[..count].iter().zip(&draws) {
                    out[lane] = draw;
                }
                start = end;
            }
        }
    }

    fn transform_is_quantile(&self) -> bool {
        false
    }

    fn log_pdf_block(&self, x: &[f64], out: &mut [f64]) {
        if self.has_atoms {
            return map(x, out, |x| self.log_pdf(x));
        }
        out.fill(f64::NEG_INFINITY);
        let mut scratch = [0.0; BLOCK];
        for (x, out) in x.chunks(BLOCK).zip(out.chunks_mut(BLOCK)) {
            for &(log_weight, ref component) in &self.components {
                component.log_pdf_block(x, &mut scratch[..x.len()]);
                lanewise!(&scratch, out, [log_weight], |log_pdf, sum| {
                    let term = log_weight + log_pdf;
                    let gap = if term == sum { 0.0 } else { (term - sum).abs() };
                    term.max(sum) + lanes::log1p(lanes::exp(-gap))
                });
            }
        }
    }
}
