//! Location and scale, written once for every family that has them.

use super::form::BuildResult;
use super::{BLOCK, Distribution, LogOdds, clamp_to_interior, interior};

/// The distribution of location + scale·standard.
pub struct Affine<D> {
    standard: D,
    location: f64,
    scale: f64,
    support: (f64, f64),
}

impl<D: Distribution + 'static> Affine<D> {
    pub fn build(standard: D, location: f64, scale: f64) -> BuildResult {
        let (low, high) = standard.support();
        let support = (location + scale * low, location + scale * high);
        Ok(Box::new(Self { standard, location, scale, support }))
    }

    /// Stretches a distribution on 0..1 over an interval, whose ends stay exact.
    pub fn between(standard: D, support: (f64, f64)) -> BuildResult {
        Ok(Box::new(Self { standard, location: support.0, scale: support.1 - support.0, support }))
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

impl<D: Distribution + 'static> Distribution for Affine<D> {
    fn log_pdf(&self, x: f64) -> f64 {
        self.standard.log_pdf(self.standardize(x)) - libm::log(self.scale)
    }

    fn log_odds(&self, x: f64) -> LogOdds {
        self.standard.log_odds(self.standardize(x))
    }

    fn invert(&self, odds: LogOdds) -> f64 {
        self.unstandardize(self.standard.invert(odds))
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

    fn transform(&self, u: &[f64], out: &mut [f64]) {
        self.standard.transform(u, out);
        self.unstandardize_all(out);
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
