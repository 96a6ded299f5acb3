mod bounds;
mod densities;
mod gradients;
mod language;
mod loops;

use proptest::test_runner::{Config, RngSeed};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::dist::FAMILIES;

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn rng() -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(1)
}

fn statement(formula: &str, declarations: &[&str], steps: &[&str], step_count: usize) -> Statement {
    let parse =
        |texts: &[&str]| texts.iter().map(|text| parse_declaration(text).unwrap()).collect();
    Statement {
        formula: Some(formula.to_owned()),
        declarations: parse(declarations),
        steps: parse(steps),
        step_count,
        ..Statement::default()
    }
}

/// A scope whose inputs are `x[1]`, `x[2]` and so on.
fn scope(inputs: usize) -> Scope {
    let mut scope = Scope::default();
    let x = Value::vector((0..inputs).map(|_| scope.graph.input(Range::ALL)));
    scope.define("x", x);
    scope
}

fn at(graph: &Graph, outputs: &[Id], point: &[f64]) -> Vec<f64> {
    graph.compile(outputs).at(&mut Machine::default(), point)
}

fn is_near(a: f64, b: f64, tolerance: f64) -> bool {
    a == b || (a - b).abs() <= tolerance * a.abs().max(b.abs()).max(1.0)
}

/// A formula in `x[1]`, `x[2]` and `x[3]` for every function of one number and every operator.
fn formulas() -> Vec<String> {
    let is_callable = |name: &&str| scope::calls::names().any(|known| known == *name);
    let functions = Unary::ALL.iter().map(|function| function.entry().names[0]).filter(is_callable);
    let others = [
        "-x[1] + x[2] - x[3]",
        "x[1]*x[2]/x[3]",
        "x[1]^x[2] + x[3]^-3",
        "min(x) + 2*max(x)",
        "mod(5*x[1], x[2])",
        "atan2(x[1], x[2])",
        "logaddexp(x[1], 3*x[2])",
        "xlogy(x[1], x[2])",
        "if(x[1] < x[2], sqrt(x[2] - x[1]), log(x[1] - x[2]))",
        "(x[1] <= x[2] or x[2] == x[3])*x[3]",
        "dot(sort(x), [1, 2, 4])",
        "x[1 + (x[2] > 0)]*x[3]",
        "log(1 + exp(x[1])) + log(exp(x[2]) + exp(x[3])) + log(1 - 1/(1 + exp(x[1])))",
        "sum(sin(x[1]*seq(300)/100 + x[2]))*x[3]",
        "exp(mean((sqrt(seq(100)) - x[1] - x[2]*seq(100)/10)^2)/100)",
        "prod(1 + x[1]*cos(seq(60))/9) + max(sin(x[2]*seq(70)/30))",
        "sum(exp(x[1 + mod(seq(500), 3)]*cos(seq(500))))",
        "sum((sin(seq(90)*x[1]/50) - mean(cos(seq(90)*x[2]/50)))^2)",
    ];
    functions.map(|name| format!("{name}(x[1])")).chain(others.map(str::to_owned)).collect()
}

/// Every family and compound distribution as text in `x[2]`, `x[3]`, …, with valid values of those.
fn distributions() -> Vec<(String, Vec<f64>)> {
    let mut rng = rng();
    let mut cases = Vec::new();
    for family in FAMILIES {
        let count = family.parameters.len();
        let whole = family.parameters.iter().position(|name| *name == "n");
        let names =
            (0..count).map(|k| if whole == Some(k) { "9".into() } else { format!("x[{}]", k + 2) });
        let text = format!("{}({})", family.name, names.collect::<Vec<_>>().join(", "));
        let draw = || {
            (0..count)
                .map(|k| if whole == Some(k) { 9.0 } else { rng.random_range(0.3..3.0) })
                .collect()
        };
        let valid =
            std::iter::repeat_with(draw).filter(|values: &Vec<f64>| (family.build)(values).is_ok());
        cases.extend(valid.take(4).map(|values| (text.clone(), values)));
    }
    let compound = [
        "truncated(normal(x[2], x[3]), 0, inf)",
        "truncated(normal(x[2], x[3]), 9, 10 + x[4])",
        "truncated(cauchy(x[2], x[3]), -inf, x[4])",
        "truncated(gamma(x[2], x[3]), x[4], 5)",
        "truncated(poisson(x[3]), 1, 4)",
        "mixture([x[4], 1], normal(x[2], 1), gamma(2, x[3]))",
        "mixture([x[4], 1], poisson(x[2]), bernoulli(0.2))",
        "categorical([x[2], x[3], x[4]], [0, 2.5, 7])",
    ];
    cases.extend(compound.map(|text| (text.to_owned(), vec![0.7, 1.6, 0.4])));
    cases
}

/// The distribution that `text` is at these `parameters`, built without the graph's formulas.
fn built(text: &str, parameters: &[f64]) -> std::sync::Arc<dyn crate::dist::Distribution> {
    let mut scope = Scope::default();
    let x =
        Value::vector([&[0.0], parameters].concat().into_iter().map(|x| scope.graph.constant(x)));
    scope.define("x", x);
    let law = scope.law(text, &parse(text).unwrap()).unwrap();
    scope.graph.distribution(&law.univariates()[0]).unwrap().unwrap()
}
