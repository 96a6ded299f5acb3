//! Families of problems that no threshold was tuned on. Every run draws its own dimension and
//! parameters, so no two runs have the same problem. The first six are Genz's test families (1984).

use std::f64::consts::{PI, TAU};

use libm::{atan, cos, erf, exp, expm1, lgamma, log, pow, sin};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use statrs::function::gamma::gamma_ur;

use crate::{Problem, ball, tail};

pub type Family = (&'static str, fn(&mut Draws) -> Problem);

/// The source of a problem's parameters.
pub struct Draws(Xoshiro256PlusPlus);

impl Draws {
    pub fn new(name: &str, seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(
            seed << 32 | u64::from(crc32fast::hash(name.as_bytes())),
        ))
    }

    fn real(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    fn whole(&mut self, low: usize, high: usize) -> usize {
        self.0.random_range(low..=high)
    }

    fn reals(&mut self, count: usize, low: f64, high: f64) -> Vec<f64> {
        (0..count).map(|_| self.real(low, high)).collect()
    }

    /// Genz's difficulties `a`, which add up to `total`, his shifts `u`, and their declarations.
    fn genz(&mut self, most: usize, total: f64) -> (Vec<f64>, Vec<f64>, String) {
        let d = self.whole(2, most);
        let raw = self.reals(d, 0.2, 1.0);
        let a = Vec::from_iter(raw.iter().map(|each| each * total / raw.iter().sum::<f64>()));
        let u = self.reals(d, 0.1, 0.9);
        let setup = format!("a = {a:?}; u = {u:?}; x[{d}] in 0..1");
        (a, u, setup)
    }
}

fn problem(formula: impl Into<String>, setup: impl Into<String>, truth: f64) -> Problem {
    Problem { formula: formula.into(), setup: setup.into(), truth }
}

fn product(a: &[f64], u: &[f64], factor: impl Fn(f64, f64) -> f64) -> f64 {
    a.iter().zip(u).map(|(&a, &u)| factor(a, u)).product()
}

/// The integral of exp(-a²(x - u)²) over 0..1.
fn bell(a: f64, u: f64) -> f64 {
    PI.sqrt() / (2.0 * a) * (erf(a * (1.0 - u)) + erf(a * u))
}

/// E max(exp(mean + sd·z) - strike, 0).
fn call(mean: f64, sd: f64, strike: f64) -> f64 {
    let distance = (log(strike) - mean) / sd;
    exp(mean + sd * sd / 2.0) * tail(distance - sd) - strike * tail(distance)
}

fn norm(vector: &[f64]) -> f64 {
    vector.iter().map(|each| each * each).sum::<f64>().sqrt()
}

pub const HEALTHY: &[Family] = &[
    ("oscillatory", |draws| {
        let (a, u, setup) = draws.genz(12, 9.0);
        let truth = cos(TAU * u[0] + 4.5) * product(&a, &u, |a, _| 2.0 * sin(a / 2.0) / a);
        problem("cos(2*pi*u[1] + dot(a, x))", setup, truth)
    }),
    ("product peak", |draws| {
        let (a, u, setup) = draws.genz(10, 7.25);
        let truth = product(&a, &u, |a, u| a * (atan(a * (1.0 - u)) + atan(a * u)));
        problem("prod(1/(a^-2 + (x - u)^2))", setup, truth)
    }),
    ("corner peak", |draws| {
        let (a, _, setup) = draws.genz(4, 1.85);
        let corner = |bits: u32| {
            let sum: f64 =
                (0..a.len()).filter(|axis| bits >> axis & 1 == 1).map(|axis| a[axis]).sum();
            pow(-1.0, f64::from(bits.count_ones())) / (1.0 + sum)
        };
        let scale: f64 = (1..).zip(&a).map(|(k, a)| f64::from(k) * a).product();
        let truth = (0..1 << a.len()).map(corner).sum::<f64>() / scale;
        problem(format!("(1 + dot(a, x))^-{}", a.len() + 1), setup, truth)
    }),
    ("Gaussian", |draws| {
        let (a, u, setup) = draws.genz(10, 7.03);
        problem("exp(-sum((a*(x - u))^2))", setup, product(&a, &u, bell))
    }),
    ("kinked", |draws| {
        let (a, u, setup) = draws.genz(10, 8.0);
        let truth = product(&a, &u, |a, u| -(expm1(-a * u) + expm1(a * (u - 1.0))) / a);
        problem("exp(-sum(a*abs(x - u)))", setup, truth)
    }),
    ("discontinuous", |draws| {
        let (a, mut u, setup) = draws.genz(10, 4.3);
        u[2..].fill(1.0);
        let truth = product(&a, &u, |a, u| expm1(a * u) / a);
        problem("(x[1] < u[1] and x[2] < u[2])*exp(dot(a, x))", setup, truth)
    }),
    ("put", |draws| {
        let sd = draws.real(0.1, 0.6);
        let strike = draws.real(0.9, 1.3);
        let truth = call(0.0, sd, strike) + strike - exp(sd * sd / 2.0);
        problem(format!("max({strike} - s, 0)"), format!("s ~ lognormal(0, {sd})"), truth)
    }),
    ("path", |draws| {
        let steps = draws.whole(4, 24);
        let sd = draws.real(0.02, 0.08);
        let strike = draws.real(0.9, 1.1);
        let setup = format!("x = 0; step: x ~ normal(x, {sd}); steps: {steps}");
        let truth = call(0.0, sd * (steps as f64).sqrt(), strike);
        problem(format!("max(exp(x) - {strike}, 0)"), setup, truth)
    }),
    ("gamma moment", |draws| {
        let shape = draws.real(1.0, 8.0);
        let power = draws.real(0.3, 2.0);
        let truth = exp(lgamma(shape + power) - lgamma(shape));
        problem(format!("g^{power}*w"), format!("g ~ gamma({shape}, 1); w ~ exponential(1)"), truth)
    }),
    ("stress and strength", |draws| {
        let d = draws.whole(2, 12);
        let a = draws.reals(d, -1.0, 1.0);
        let distance = draws.real(0.0, 2.3);
        let setup = format!("a = {a:?}; z[{d}] ~ normal(0, 1)");
        problem(format!("dot(a, z) > {}", distance * norm(&a)), setup, tail(distance))
    }),
    ("counts", |draws| {
        let n = draws.whole(3, 30);
        let p = draws.real(0.1, 0.9);
        let rate = draws.real(0.5, 20.0);
        let setup = format!("k ~ binomial({n}, {p}); m ~ poisson({rate})");
        problem("k*m + 0.8^k", setup, n as f64 * p * rate + pow(1.0 - 0.2 * p, n as f64))
    }),
    ("posterior of a rate", |draws| {
        let counts = [(); 3].map(|()| draws.whole(0, 5));
        let shape = draws.real(1.5, 4.0);
        let setup = format!("y = {counts:?}; r ~ gamma({shape}, 1); observe y ~ poisson(r)");
        problem("r", setup, (shape + counts.iter().sum::<usize>() as f64) / 4.0)
    }),
];

pub const HARD: &[Family] = &[
    ("half-space", |draws| {
        let d = draws.whole(2, 40);
        let a = draws.reals(d, -1.0, 1.0);
        let distance = draws.real(4.0, 9.0);
        let setup = format!("a = {a:?}; z[{d}] ~ normal(0, 1)");
        problem(format!("dot(a, z) > {}", distance * norm(&a)), setup, tail(distance))
    }),
    ("series system", |draws| {
        let d = draws.whole(2, 5);
        let limits = draws.reals(d, 4.0, 5.5);
        let truth = -expm1(limits.iter().map(|limit| (-tail(*limit)).ln_1p()).sum());
        problem("max(z - c) > 0", format!("c = {limits:?}; z[{d}] ~ normal(0, 1)"), truth)
    }),
    ("outside a sphere", |draws| {
        let d = draws.whole(2, 10);
        let square = d as f64 + draws.real(25.0, 45.0);
        let truth = gamma_ur(d as f64 / 2.0, square / 2.0);
        problem(format!("sum(z^2) > {square}"), format!("z[{d}] ~ normal(0, 1)"), truth)
    }),
    ("sum of waits", |draws| {
        let d = draws.whole(2, 12);
        let limit = 2.0 * d as f64 + draws.real(12.0, 25.0);
        let truth = gamma_ur(d as f64, limit);
        problem(format!("sum(w) > {limit}"), format!("w[{d}] ~ exponential(1)"), truth)
    }),
    ("far option", |draws| {
        let sd = draws.real(0.1, 0.8);
        let strike = exp(sd * draws.real(4.0, 7.0));
        problem(
            format!("max(s - {strike}, 0)"),
            format!("s ~ lognormal(0, {sd})"),
            call(0.0, sd, strike),
        )
    }),
    ("poles at the ends", |draws| {
        let a = draws.real(0.1, 0.5);
        let b = draws.real(0.4, 0.9);
        let truth = exp(lgamma(a) + lgamma(b) - lgamma(a + b));
        problem(format!("x^({a} - 1)*(1 - x)^({b} - 1)"), "x in 0..1", truth)
    }),
    ("pole inside", |draws| {
        let power = draws.real(0.25, 0.5);
        let place = draws.real(0.1, 0.9);
        let truth = (pow(place, power) + pow(1.0 - place, power)) / power / 2.0;
        problem(format!("y*abs(x - {place})^({power} - 1)"), "x in 0..1; y in 0..1", truth)
    }),
    ("heavy tail", |draws| {
        let alpha = draws.real(1.15, 1.8);
        let setup = format!("x ~ pareto(1, {alpha}); k ~ poisson(3)");
        problem("x*k", setup, 3.0 * alpha / (alpha - 1.0))
    }),
    ("three peaks", |draws| {
        let d = draws.whole(2, 7);
        let mut terms = Vec::new();
        let mut truth = 0.0;
        for _ in 0..3 {
            let a = draws.real(15.0, 200.0);
            let u = draws.reals(d, 0.1, 0.9);
            let height = draws.real(0.2, 1.0) * a.powi(d as i32);
            terms.push(format!("{height}*exp(-{}*sum((x - {u:?})^2))", a * a));
            truth += height * u.iter().map(|u| bell(a, *u)).product::<f64>();
        }
        problem(terms.join(" + "), format!("x[{d}] in 0..1"), truth)
    }),
    ("small ball", |draws| {
        let d = draws.whole(4, 12);
        let radius = draws.real(0.05, 0.25);
        let setup = format!("u = {:?}; x[{d}] in 0..1", draws.reals(d, 0.25, 0.75));
        problem(format!("norm(x - u) < {radius}"), setup, ball(d as f64) * radius.powi(d as i32))
    }),
    ("other units", |draws| {
        let scale = pow(10.0, draws.real(-20.0, 20.0));
        let shape = draws.real(1.0, 6.0);
        let formula = format!("(x/{scale:e})^({shape} - 1)*exp(-x/{scale:e})");
        problem(formula, "x in 0..inf", scale * exp(lgamma(shape)))
    }),
    ("sharp posterior", |draws| {
        let d = draws.whole(2, 8);
        let y = draws.reals(d, -3.0, 3.0);
        let sd = draws.real(0.005, 0.1);
        let setup = format!("y = {y:?}; m[{d}] ~ normal(0, 1); observe y ~ normal(m, {sd})");
        problem("m[1]", setup, y[0] / (1.0 + sd * sd))
    }),
    ("no answer", |draws| {
        let power = draws.real(1.0, 1.3);
        problem(format!("exp(-x)*x^-{power}"), "x in 0..inf", f64::NAN)
    }),
];
