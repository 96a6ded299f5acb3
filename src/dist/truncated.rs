//! A distribution restricted to a ≤ x ≤ b. All the arithmetic is in log odds, so the interval may
//! lie so far out that its probability underflows.

use super::atoms::AtomTable;
use super::table::QuantileTable;
use super::{
    BLOCK, DistError, Distribution, Levels, LogOdds, UNIT, clamp_all_to_interior,
    clamp_to_interior, interior, off_support,
};
use crate::math::special::logaddexp;

/// With at least this mass, squeezing uniforms into the interval's share of 0..1 costs under ten
/// of their bits, and the inner distribution's own fast transform is used.
pub const MIN_DIRECT_MASS: f64 = 1e-3;

pub struct Truncated {
    inner: Box<dyn Distribution>,
    support: (f64, f64),
    /// The inner log odds of falling below the interval, and of not falling above it.
    start: LogOdds,
    end: LogOdds,
    log_mass: f64,
    has_atoms: bool,
    atoms: AtomTable,
    quantiles: QuantileTable,
}

impl Truncated {
    pub fn new(inner: Box<dyn Distribution>, a: f64, b: f64) -> Result<Self, DistError> {
        let has_atoms = inner.next_atom(f64::NEG_INFINITY).is_some();
        if !(a < b || (has_atoms && a == b)) {
            return Err(DistError::Order { family: "truncated", rule: "a < b", low: a, high: b });
        }
        let before = if has_atoms { a.next_down() } else { a };
        let start = inner.log_odds(before);
        let end = inner.log_odds(b);
        let log_mass = start.log_mass_up_to(end);
        if !log_mass.is_finite() {
            return Err(DistError::NoMass(a, b));
        }
        let (low, high) = inner.support();
        let mut support = (low.max(a), high.min(b));
        if inner.is_discrete() {
            support.0 = inner.next_atom(before).unwrap_or(support.0);
            if b < high {
                support.1 = inner.invert(end).max(support.0);
            }
        }
        let atoms = AtomTable::default();
        let quantiles = QuantileTable::default();
        Ok(Self { inner, support, start, end, log_mass, has_atoms, atoms, quantiles })
    }
}

impl Distribution for Truncated {
    fn log_pdf(&self, x: f64) -> f64 {
        let (low, high) = self.support;
        if (low..=high).contains(&x) {
            self.inner.log_pdf(x) - self.log_mass
        } else {
            off_support(x)
        }
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        let inner = self.inner.log_odds(x);
        LogOdds(self.start.log_mass_up_to(inner) - inner.log_mass_up_to(self.end))
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        let log_p = odds.log_lower();
        let log_q = odds.log_upper();
        let lower = logaddexp(log_q + self.start.log_lower(), log_p + self.end.log_lower());
        let upper = logaddexp(log_q + self.start.log_upper(), log_p + self.end.log_upper());
        let x = self.inner.invert(LogOdds(lower - upper));
        if self.has_atoms {
            x.clamp(self.support.0, self.support.1)
        } else {
            clamp_to_interior(x, self.support)
        }
    }

    fn support(&self) -> (f64, f64) {
        self.support
    }

    fn is_discrete(&self) -> bool {
        self.inner.is_discrete()
    }

    fn next_atom(&self, x: f64) -> Option<f64> {
        self.inner
            .next_atom(x.max(self.support.0.next_down()))
            .filter(|&next| next <= self.support.1)
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        if self.is_discrete() {
            return self.atoms.apply(self, levels, out);
        }
        let mass = libm::exp(self.log_mass);
        let is_direct =
            mass >= MIN_DIRECT_MASS && !self.has_atoms && self.inner.transform_is_quantile();
        if let (Levels::Uniforms(u), true) = (levels, is_direct) {
            let start = self.start.lower();
            let (first, last) = interior(UNIT);
            let mut scratch = [0.0; BLOCK];
            lanewise!(u, &mut scratch, [mass, start, first, last], |u, _| {
                u.mul_add(mass, start).clamp(first, last)
            });
            self.inner.quantiles(Levels::Uniforms(&scratch[..u.len()]), out);
        } else {
            let spread = || self.quantile(0.75) - self.quantile(0.25);
            self.quantiles.apply_within(self, levels, out, spread);
        }
        let (low, high) = self.support;
        clamp_all_to_interior(
            out,
            if self.has_atoms { (low.next_down(), high.next_up()) } else { (low, high) },
        );
    }

    fn log_pdf_block(&self, x: &[f64], out: &mut [f64]) {
        self.inner.log_pdf_block(x, out);
        let log_mass = self.log_mass;
        let (low, high) = self.support;
        lanewise!(x, out, [log_mass, low, high], |x, log_pdf| {
            if (x < low) | (x > high) { f64::NEG_INFINITY } else { log_pdf - log_mass }
        });
    }
}
