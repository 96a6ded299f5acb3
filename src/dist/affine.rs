//! Location and scale, written once for every family that has them.

use super::varying::inside;
use super::{BLOCK, Distribution, Levels, LogOdds, clamp_to_interior, interior};

/// The distribution of location + scale·standard.
pub struct Affine<D> {
    standard: D,
    /// The distribution of 1 − standard, where the upper end is the one nearer to zero. Measured
    /// from that end, a far upper quantile keeps its digits.
    mirror: Option<D>,
    location: f64,
    scale: f64,
    support: (f64, f64),
}

/// The point that lies `share` of the way from a to b if `is_lower`, and otherwise from b to a.
/// It is NaN unless it is strictly inside a finite interval.
#[inline(always)]
pub fn from_nearer_end(share: f64, is_lower: bool, a: f64, b: f64) -> f64 {
    inside(if is_lower { a + share * (b - a) } else { b - share * (b - a) }, a, b)
}

impl<D: Distribution> Affine<D> {
    pub fn new(standard: D, location: f64, scale: f64) -> Self {
        let (low, high) = standard.support();
        let support = (location + scale * low, location + scale * high);
        Self { standard, mirror: None, location, scale, support }
    }

    /// Stretches a distribution on 0..1 over an interval, whose ends stay exact.
    pub fn between(standard: D, mirror: impl FnOnce() -> D, support: (f64, f64)) -> Self {
        let (a, b) = support;
        let mirror = (b.abs() < a.abs()).then(mirror);
        Self { standard, mirror, location: a, scale: b - a, support }
    }

    fn standardize(&self, x: f64) -> f64 {
        (x - self.location) / self.scale
    }

    fn unstandardize(&self, standard: f64) -> f64 {
        clamp_to_interior(standard.mul_add(self.scale, self.location), self.support)
    }

    fn unstandardize_all(&self, out: &mut [f64]) {
        unstandardize_all(out, self.location, self.scale, interior(self.support));
    }

    fn on_standardized(&self, x: &[f64], out: &mut [f64], f: impl Fn(&D, &[f64], &mut [f64])) {
        let Self { location, scale, .. } = *self;
        let mut scratch = [0.0; BLOCK];
        for (x, out) in x.chunks(BLOCK).zip(out.chunks_mut(BLOCK)) {
            lanewise!(x, &mut scratch, [location, scale], |x, _| (x - location) / scale);
            f(&self.standard, &scratch[..x.len()], out);
        }
    }
}

impl<D: Distribution> Distribution for Affine<D> {
    fn log_pdf(&self, x: f64) -> f64 {
        self.standard.log_pdf(self.standardize(x)) - libm::log(self.scale)
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        match &self.mirror {
            Some(mirror) => mirror.log_odds((self.support.1 - x) / self.scale).complement(),
            None => self.standard.log_odds(self.standardize(x)),
        }
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        let Some(mirror) = &self.mirror else {
            return self.unstandardize(self.standard.invert(odds));
        };
        let x = mirror.invert(odds.complement()).mul_add(-self.scale, self.support.1);
        clamp_to_interior(x, self.support)
    }

    fn support(&self) -> (f64, f64) {
        self.support
    }

    fn cdf(&self, x: f64) -> f64 {
        self.standard.cdf(self.standardize(x))
    }

    fn quantile(&self, u: f64) -> f64 {
        self.unstandardize(self.standard.quantile(u))
    }

    fn draw(&self, rng: &mut dyn rand::Rng, out: &mut [f64]) {
        self.standard.draw(rng, out);
        self.unstandardize_all(out);
    }

    fn quantiles(&self, levels: Levels, out: &mut [f64]) {
        if let (Some(mirror), Levels::Scores(z)) = (&self.mirror, levels) {
            let mut negated = [0.0; BLOCK];
            lanewise!(z, &mut negated, [], |z, _| -z);
            mirror.quantiles(Levels::Scores(&negated[..z.len()]), out);
            return unstandardize_all(out, self.support.1, -self.scale, interior(self.support));
        }
        self.standard.quantiles(levels, out);
        if !(self.location == 0.0 && self.scale == 1.0 && self.standard.stays_inside()) {
            self.unstandardize_all(out);
        }
    }

    fn log_pdf_block(&self, x: &[f64], out: &mut [f64]) {
        self.on_standardized(x, out, D::log_pdf_block);
        let log_scale = libm::log(self.scale);
        lanewise!(x, out, [log_scale], |_, log_pdf| log_pdf - log_scale);
    }

    fn cdf_block(&self, x: &[f64], out: &mut [f64]) {
        self.on_standardized(x, out, D::cdf_block);
    }
}

vectorized! {
    fn unstandardize_all(out: &mut [f64], location: f64, scale: f64, bounds: (f64, f64)) {
        for x in out {
            *x = x.mul_add(scale, location).clamp(bounds.0, bounds.1);
        }
    }
}
