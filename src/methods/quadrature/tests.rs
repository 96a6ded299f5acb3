use std::f64::consts::{E, PI};

use gauss_quad::GaussHermite;

use super::nodes::{MAX_HERMITE, hermite, legendre};
use super::*;
use crate::cancel::Cancel;
use crate::error::Result;
use crate::problem::options::{FORMULA, LOG_DENSITY, VAR};
use crate::problem::{Problem, Settings};

fn settings(formula: &str, variables: &str) -> Settings {
    let mut settings = Settings::new("quadrature");
    settings.set(&FORMULA, formula);
    settings.set_list(&VAR, variables.split(';').map(str::to_owned).collect());
    settings
}

fn integrand(formula: &str, variables: &str) -> Integrand {
    Integrand::new(&Problem::new(&settings(formula, variables)).unwrap()).unwrap()
}

fn climbed(
    rule: Rule,
    request: Request,
    integrand: &Integrand,
    budget: u64,
    step: u64,
) -> ErrorEstimate {
    let mut refinement = Refinement::new(rule, request, integrand, [budget; 2]).unwrap();
    for evaluations in (step..=budget).step_by(step as usize) {
        refinement.advance(integrand, evaluations, &Cancel::default(), |_| false).unwrap();
    }
    assert!(refinement.evaluations() <= budget);
    refinement.error_estimate(integrand, None).unwrap()
}

fn fit(settings: &Settings, shift: f64) -> Result<f64> {
    let problem = Problem::new(settings).unwrap();
    Ok(laplace::fit(&problem, shift, 100_000, &Cancel::default())?.estimate)
}

fn assert_near(value: f64, truth: f64, tolerance: f64) {
    assert!((value / truth - 1.0).abs() <= tolerance, "{value} is not {truth}");
}

#[test]
fn hermite_weights_hold_their_digits_in_the_far_tail() {
    for (ours, (x, weight)) in hermite(20).iter().zip(GaussHermite::new(20.try_into().unwrap())) {
        assert!((ours.at - x * 2_f64.sqrt()).abs() < 1e-12);
        assert!((ours.weight - weight / PI.sqrt()).abs() < 1e-13);
    }
    // E exp(12 z) comes from nodes near 12, whose weights are about 1e-32.
    let mean = hermite(MAX_HERMITE / 2).iter().map(|node| node.weight * (12.0 * node.at).exp());
    assert_near(mean.sum(), 72_f64.exp(), 1e-11);
}

#[test]
fn many_legendre_nodes_stay_accurate() {
    let terms = legendre(20_000).into_iter().map(|node| node.weight * (9000.0 * node.at).cos());
    assert_near(terms.sum(), 9000_f64.sin() / 9000.0, 1e-8);
}

#[test]
fn a_sparse_grid_is_exact_to_its_degree_and_no_further() {
    let at_depth = |formula, depth| {
        let integrand = integrand(formula, "x[3] in 0..1;z ~ normal(0, 1);k ~ bernoulli(0.25)");
        let request = Request { depth: Some(depth), ..Request::default() };
        climbed(Rule::Sparse, request, &integrand, 400, 400).answer
    };
    let level = at_depth("k*x[1]^2*x[3]*z^2", 2);
    assert_near(level.estimate, 1.0 / 24.0, 1e-13);
    assert_eq!(level.nodes, 2 * (1 + 8 + 36));
    assert!((at_depth("x[1]^2*x[3]^2*z^2", 2).estimate - 1.0 / 9.0).abs() > 1e-3);
}

#[test]
fn composite_rules_show_their_orders() {
    let integrand = integrand("exp(x)", "x in 0..1");
    for (rule, order) in [(Rule::Midpoint, 2.0), (Rule::Trapezoid, 2.0), (Rule::Simpson, 4.0)] {
        let request = Request { panels: Some(21), ..Request::default() };
        let error_estimate = climbed(rule, request, &integrand, 2000, 2000);
        assert_near(error_estimate.order.unwrap(), order, 0.01);
        assert_near(error_estimate.error, (error_estimate.answer.estimate - (E - 1.0)).abs(), 0.05);
    }
}

#[test]
fn a_converged_rule_covers_the_truth() {
    let cases = [
        ("log(x)", "x in 0..1", -1.0),
        ("1/sqrt(x)", "x in 0..1", 2.0),
        ("x < 0.3", "x in 0..1", 0.3),
        ("x < 0.50001", "x in 0..1", 0.50001),
        ("abs(x - 0.25)", "x in 1..0", -0.3125),
        ("exp(-x^2)", "x in -inf..inf", PI.sqrt()),
        ("x*y", "x in 0..1;y in 0..x", 0.125),
        ("x^2 + y^2 < 1", "x in 0..1;y in 0..1", PI / 4.0),
        ("x^2", "x ~ gamma(2, 3)", 2.0 / 3.0),
        ("k^2*x", "k ~ poisson(4);x ~ beta(2, 3)", 8.0),
        ("x[1]*x[2]", "x ~ mvnormal([1, 2], [[1, 0.5], [0.5, 1]])", 2.5),
        ("1e-200*x", "x ~ mixture([1, 3], normal(0, 1), normal(4, 1))", 3e-200),
    ];
    for (formula, variables, truth) in cases {
        for rule in [Rule::Midpoint, Rule::Gauss] {
            let error_estimate =
                climbed(rule, Request::default(), &integrand(formula, variables), 20_000, 20_000);
            let miss = (error_estimate.answer.estimate - truth).abs();
            assert!(
                error_estimate.trend == Trend::Converged && miss <= error_estimate.error,
                "{formula}: {error_estimate:?}"
            );
        }
    }
}

#[test]
fn an_infinite_integral_does_not_settle() {
    for (formula, variables) in [("1/x", "x in 0..1"), ("x", "x ~ cauchy(0, 1)")] {
        let error_estimate =
            climbed(Rule::Gauss, Request::default(), &integrand(formula, variables), 2000, 2000);
        assert_ne!(error_estimate.trend, Trend::Converged, "{formula}");
    }
}

#[test]
fn the_digits_do_not_depend_on_the_steps() {
    let integrand = integrand("sin(x*y)", "x in 0..3;y in 0..x");
    let [whole, cut] = [60_000, 1500].map(|step| {
        climbed(Rule::Simpson, Request::default(), &integrand, 60_000, step).answer.estimate
    });
    assert_eq!(whole, cut);
}

#[test]
fn laplace_matches_its_closed_forms() {
    let stirling = (20.0 * PI).sqrt() * (10.0 / E).powi(10);
    assert_near(fit(&settings("x^10*exp(-x)", "x in 0..inf"), 0.0).unwrap(), stirling, 1e-7);
    let cosine = settings("cos(x)", "x ~ normal(0, sqrt(0.1))");
    assert_near(fit(&cosine, 1.0).unwrap(), 2.0 / 1.05_f64.sqrt() - 1.0, 1e-7);
    // A narrow, tilted Gaussian, far from where the search starts.
    let tilted = settings("exp(-1e4*(x - 50 - y)^2 - y^2)", "x in inf..-inf;y in -inf..inf");
    assert_near(fit(&tilted, 0.0).unwrap(), -PI / 100.0, 1e-5);
    let mut posterior = settings("x", "x in 0..inf");
    posterior.set(&LOG_DENSITY, "9*log(x) - x - 2000");
    assert_near(fit(&posterior, 0.0).unwrap(), 10_f64.powf(10.5) / 9_f64.powf(9.5) / E, 1e-6);
}

#[test]
fn laplace_says_why_it_has_no_peak() {
    let cases = [
        ("exp(x)", "x in 0..1", "no interior maximum"),
        ("exp(-x^2)", "x in 0..inf", "no interior maximum"),
        ("exp(-abs(x))", "x in -inf..inf", "kink"),
        ("exp(-x^4)", "x in -inf..inf", "flat"),
        ("-1 - x^2", "x in -1..1", "not positive"),
    ];
    for (formula, variables, reason) in cases {
        let error = fit(&settings(formula, variables), 0.0).unwrap_err();
        assert!(error.message().contains(reason), "{formula}: {error}");
    }
}
