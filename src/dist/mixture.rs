//! A weighted mixture of distributions.
//!
//! If some parts are discrete and some are not, the "density" is the mass at an atom and the
//! continuous parts' density elsewhere, which makes ratios between two such mixtures right.

use super::atoms::cumulative;
use super::error::Check;
use super::odds::logaddexp;
use super::solve::solve;
use super::{CHUNK, DistError, Distribution, LogOdds, UNIT, inside};
use crate::math::kernels::map;
use crate::math::lanes;

pub struct Mixture {
    /// Log weights and components; those of zero weight are left out.
    parts: Vec<(f64, Box<dyn Distribution>)>,
    cumulative: Vec<f64>,
    has_atoms: bool,
}

impl Mixture {
    pub fn new(weights: &[f64], components: Vec<Box<dyn Distribution>>) -> Result<Self, DistError> {
        let weights = Check("mixture").weights(weights)?;
        let kept = weights.iter().zip(components).filter(|(weight, _)| **weight > 0.0);
        let parts: Vec<_> = kept.map(|(&weight, part)| (libm::log(weight), part)).collect();
        let has_atoms = parts.iter().any(|(_, part)| part.next_atom(f64::NEG_INFINITY).is_some());
        Ok(Self {
            parts,
            cumulative: cumulative(weights.into_iter().filter(|&w| w > 0.0)),
            has_atoms,
        })
    }

    fn components(&self) -> impl Iterator<Item = &dyn Distribution> {
        self.parts.iter().map(|(_, part)| part.as_ref())
    }

    /// The logarithm of the weighted sum of e^f.
    fn log_mean(&self, f: impl Fn(&dyn Distribution) -> f64) -> f64 {
        let terms = self.parts.iter().map(|(log_weight, part)| log_weight + f(part.as_ref()));
        terms.fold(f64::NEG_INFINITY, logaddexp)
    }

    /// The least interval that holds each component's interval.
    fn span(&self, f: impl Fn(&dyn Distribution) -> (f64, f64)) -> (f64, f64) {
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
        self.log_mean(|part| {
            if at_atom && !is_atom(part, x) { f64::NEG_INFINITY } else { part.log_pdf(x) }
        })
    }

    fn odds(&self, x: f64) -> LogOdds {
        let mut lower = f64::NEG_INFINITY;
        let mut upper = f64::NEG_INFINITY;
        for (log_weight, part) in &self.parts {
            let odds = part.odds(x);
            lower = logaddexp(lower, log_weight + odds.log_lower());
            upper = logaddexp(upper, log_weight + odds.log_upper());
        }
        LogOdds(lower - upper)
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        let (low, high) = self.span(|part| [part.invert(odds); 2].into());
        let at = |x| (self.odds(x), if self.has_atoms { f64::NAN } else { self.log_pdf(x) });
        solve(odds, (low.next_down(), high), low.midpoint(high), at).max(low)
    }

    fn support(&self) -> (f64, f64) {
        self.span(|part| part.support())
    }

    fn is_discrete(&self) -> bool {
        self.components().all(|part| part.is_discrete())
    }

    fn next_atom(&self, x: f64) -> Option<f64> {
        self.components().filter_map(|part| part.next_atom(x)).reduce(f64::min)
    }

    /// Composition: the slice of 0..1 that u falls in picks the component, and its place within
    /// the slice is that component's uniform.
    fn transform(&self, u: &[f64], out: &mut [f64]) {
        let (mut places, mut within, mut draws) = ([0; CHUNK], [0.0; CHUNK], [0.0; CHUNK]);
        for (u, out) in u.chunks(CHUNK).zip(out.chunks_mut(CHUNK)) {
            let mut start = 0.0;
            for (part, &end) in self.components().zip(&self.cumulative) {
                let mut count = 0;
                for (place, &u) in u.iter().enumerate() {
                    places[count] = place;
                    count += usize::from((start < u) & (u <= end));
                }
                for (within, &place) in within.iter_mut().zip(&places[..count]) {
                    *within = inside((u[place] - start) / (end - start), UNIT);
                }
                part.transform(&within[..count], &mut draws[..count]);
                for (&place, &draw) in places[..count].iter().zip(&draws) {
                    out[place] = draw;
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
        let mut scratch = [0.0; CHUNK];
        for (x, out) in x.chunks(CHUNK).zip(out.chunks_mut(CHUNK)) {
            for &(log_weight, ref part) in &self.parts {
                part.log_pdf_block(x, &mut scratch[..x.len()]);
                lanewise!(&scratch, out, [log_weight], |log_pdf, sum| {
                    let term = log_weight + log_pdf;
                    let gap = if term == sum { 0.0 } else { (term - sum).abs() };
                    term.max(sum) + lanes::log1p(lanes::exp(-gap))
                });
            }
        }
    }
}
