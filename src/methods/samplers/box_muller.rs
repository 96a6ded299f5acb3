//! The Box–Muller transform (1958): two uniforms give a radius √(−2 ln u₁) and an angle 2πu₂, and
//! the point's two coordinates are independent standard normals. The draws are exact.

use std::f64::consts::TAU;

use crate::math::lanes;

vectorized! {
    /// Turns each pair of uniforms into a pair of normals.
    pub fn transform(uniforms: &[f64], normals: &mut [f64]) {
        for (z, u) in normals.as_chunks_mut::<2>().0.iter_mut().zip(uniforms.as_chunks::<2>().0) {
            let radius = (-2.0 * lanes::log(u[0])).sqrt();
            let angle = TAU * u[1];
            *z = [radius * lanes::cos(angle), radius * lanes::sin(angle)];
        }
    }
}
