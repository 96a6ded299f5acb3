//! The problems that the thresholds of the warnings were tuned on.

use std::f64::consts::{E, PI};

use libm::{erf, exp, sin};

use crate::{ball, tail};

/// A name, and the three fields of a [`crate::Problem`].
pub type Known = (&'static str, &'static str, &'static str, f64);

#[rustfmt::skip]
pub fn healthy() -> Vec<Known> {
    vec![
        ("exponential", "exp(x)", "x in 0..1; control: x; control-mean: 0.5", E - 1.0),
        ("quartic", "1/(1 + x^4)", "x in -1..1", 1.733_945_974_679_822),
        ("damped cosine", "exp(-10*x)*cos(x)", "x in 0..1; proposal: x ~ truncated(exponential(10), 0, 1)", 0.099_007_850_553_032_06),
        ("logarithm", "log(x)", "x in 0..1", -1.0),
        ("square root", "sqrt(x)", "x in 0..1; proposal: x ~ normal(0.5, 0.5)", 2.0 / 3.0),
        ("mild pole", "x^-0.25", "x in 0..1", 4.0 / 3.0),
        ("step", "x < 1/pi", "x in 0..1", 1.0 / PI),
        ("oscillation", "sin(40*x)", "x in 0..1", (1.0 - libm::cos(40.0)) / 40.0),
        ("bell on the line", "exp(-x^2)", "x in -inf..inf", PI.sqrt()),
        ("Planck", "x^3/expm1(x)", "x in 0..inf; proposal: x ~ gamma(3, 0.8)", PI.powi(4) / 15.0),
        ("quarter circle", "4*(x^2 + y^2 < 1)", "x in 0..1; y in 0..1; control: x + y; control-mean: 1", PI),
        ("Buffon", "d < sin(t)/2", "d ~ uniform(0, 0.5); t ~ uniform(0, pi)", 2.0 / PI),
        ("triangle", "x*y", "x in 0..1; y in 0..x", 0.125),
        ("call", "exp(-0.05)*max(100*exp(0.03 + 0.2*z) - 100, 0)", "z ~ normal(0, 1); control: z; control-mean: 0", 10.450_583_572_185_57),
        ("Asian call", "exp(-0.05)*max(exp(mean(log(s))) - 100, 0)", "z[12] ~ normal(0, 1); s = 100*exp(cumsum(0.03/12 + 0.2*sqrt(1/12)*z))", 5.940_200_221_633_508),
        ("lognormal", "exp(z)", "z ~ normal(0, 1)", exp(0.5)),
        ("normal tail", "z > 2.5", "z ~ normal(0, 1); proposal: z ~ normal(2.5, 1)", tail(2.5)),
        ("fourth moment", "z^4", "z ~ normal(0, 1); proposal: z ~ normal(0, 2)", 3.0),
        ("Keister 9", "pi^4.5*cos(sqrt(sum(z^2)/2))", "z[9] ~ normal(0, 1)", -71.633_234_280_225_08),
        ("state space", "pdf(normal(b, 1), 0.3)*pdf(normal(c, 1), -0.4)*pdf(normal(d, 1), 0.9)", "a ~ normal(0, 1); b ~ normal(0.8*a, 0.5); c ~ normal(0.8*b, 0.5); d ~ normal(0.8*c, 0.5)", 0.020_092_491_454_042_37),
        ("mixed variables", "x*g + k", "x in 0..2; g ~ gamma(3, 2); k ~ poisson(2)", 7.0),
        ("Poisson", "k", "k ~ poisson(3)", 3.0),
        ("Student square", "t^2", "t ~ student_t(9, 0, 1)", 9.0 / 7.0),
        ("ball 5", "sum(x^2) < 1", "x[5] in -1..1", ball(5.0)),
        ("broad peak 4", "exp(-20*sum((x - 0.5)^2))", "x[4] in 0..1", ((PI / 20.0).sqrt() * erf(5f64.sqrt())).powi(4)),
        ("cosine 20", "cos(sum(x))", "x[20] in 0..1", (2.0 * sin(0.5)).powi(20) * libm::cos(10.0)),
        ("maximum 10", "max(x)", "x[10] in 0..1", 10.0 / 11.0),
        ("posterior mean", "p", "p ~ beta(1, 1); density: p^7*(1 - p)^3; proposal: p ~ beta(4, 2)", 2.0 / 3.0),
        ("posterior tail", "m > 1", "m ~ normal(0, 1); log-density: -(m - 1)^2/2", tail(0.5 * 2f64.sqrt())),
    ]
}

#[rustfmt::skip]
pub fn hard() -> Vec<Known> {
    vec![
        ("pole 0.9", "x^-0.9", "x in 0..1", 10.0),
        ("pole 0.7", "x^-0.7", "x in 0..1", 1.0 / 0.3),
        ("pole 0.55", "x^-0.55", "x in 0..1", 1.0 / 0.45),
        ("inner pole", "abs(x - 1/3)^-0.8", "x in 0..1", 5.0 * ((1f64 / 3.0).powf(0.2) + (2f64 / 3.0).powf(0.2))),
        ("1/x", "1/x", "x in 0..1", f64::NAN),
        ("Cauchy mean", "x", "x ~ cauchy(0, 1)", f64::NAN),
        ("Pareto mean", "x", "x ~ pareto(1, 1.1)", 11.0),
        ("Student 2.5 square", "t^2", "t ~ student_t(2.5, 0, 1)", 5.0),
        ("slow decay", "(1 + x)^-1.2", "x in 0..inf", 5.0),
        ("z > 6", "z > 6", "z ~ normal(0, 1)", tail(6.0)),
        ("z > 4", "z > 4", "z ~ normal(0, 1)", tail(4.0)),
        ("far call", "max(exp(z) - 60, 0)", "z ~ normal(0, 1)", exp(0.5) * tail(60f64.ln() - 1.0) - 60.0 * tail(60f64.ln())),
        ("exp(5z)", "exp(5*z)", "z ~ normal(0, 1)", exp(12.5)),
        ("exp(3z)", "exp(3*z)", "z ~ normal(0, 1)", exp(4.5)),
        ("peak 10", "(100/pi)^5*exp(-100*sum((x - 0.5)^2))", "x[10] in 0..1", erf(5.0).powi(10)),
        ("two peaks 6", "exp(-200*sum((x - 0.25)^2)) + exp(-200*sum((x - 0.75)^2))", "x[6] in 0..1", 2.0 * ((PI / 200.0).sqrt() * (erf(200f64.sqrt() / 4.0) + 1.0) / 2.0).powi(6)),
        ("ball 20", "sum(x^2) < 1", "x[20] in -1..1", ball(20.0)),
        ("ball 12", "sum(x^2) < 1", "x[12] in -1..1", ball(12.0)),
        ("product 30", "prod(3*x^2)", "x[30] in 0..1", 1.0),
        ("distant bell", "exp(-(x - 300)^2/2)", "x in -inf..inf", (2.0 * PI).sqrt()),
        ("narrow posterior", "x[1]", "x[5] ~ normal(0, 1); log-density: -50*sum((x - 1)^2)", 100.0 / 101.0),
    ]
}
