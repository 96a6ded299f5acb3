use super::*;
use crate::math::special::normal_cdf;

#[test]
fn each_density_as_a_formula_is_that_of_its_distribution() {
    for (text, parameters) in distributions() {
        let distribution = built(&text, &parameters);
        let mut scope = scope(1 + parameters.len());
        let output = scope.scalar(&format!("logpdf({text}, x[1])")).unwrap();
        let inside = [1e-6, 0.2, 0.5, 0.9, 0.9999].map(|u| distribution.quantile(u));
        for x in inside.into_iter().chain([-7.5, 0.5, 44.0]) {
            let value = at(&scope.graph, &[output], &[&[x], &parameters[..]].concat())[0];
            let truth = distribution.log_pdf(x);
            assert!(
                is_near(value, truth, 1e-8),
                "{text} with {parameters:?} at {x}: {value} for {truth}"
            );
        }
    }
}

/// The variable and the Jacobian of one declaration at the input `input`.
fn mapped(declaration: &str, sampling: Sampling, input: f64) -> Vec<f64> {
    let model = Model::build(&statement("x", &[declaration], &[], 0), sampling).unwrap();
    at(model.graph(), &[model.axes[0].node, model.jacobian], &[input])
}

#[test]
fn a_score_maps_as_its_uniform_does() {
    let intervals = ["0..1", "-3..0", "5..2", "0..inf", "-inf..4", "inf..1", "-inf..inf"];
    let laws = ["normal(3, 2)", "lognormal(1, 2)", "gamma(0.3, 2)", "poisson(4)", "cauchy(1, 2)"];
    let declarations =
        intervals.map(|x| format!("x in {x}")).into_iter().chain(laws.map(|x| format!("x ~ {x}")));
    for declaration in declarations {
        for z in [-3.1, -0.2, 1.4] {
            let uniform = mapped(&declaration, Sampling::Target, normal_cdf(z));
            for (a, b) in mapped(&declaration, Sampling::Scores, z).into_iter().zip(uniform) {
                assert!(is_near(a, b, 1e-9), "{declaration} at {z}: {a} for {b}");
            }
        }
    }
}

#[test]
fn scores_stay_exact_far_beyond_the_reach_of_a_uniform() {
    // The upper tail of a normal beyond 20, from a table.
    const TAIL: f64 = 2.753_624_118_606_233_7e-89;
    let cases = [
        ("x ~ exponential(1)", 20.0, -TAIL.ln()),
        ("x ~ exponential(1)", -20.0, TAIL),
        ("x ~ pareto(1, 2)", 20.0, TAIL.powf(-0.5)),
        ("x ~ normal(1, 2)", 100.0, 201.0),
        ("x in 0..2", -20.0, 2.0 * TAIL),
        ("x in -2..0", 20.0, -2.0 * TAIL),
        ("x in 0..inf", -20.0, TAIL),
        ("x in 0..inf", 20.0, 1.0 / TAIL),
        ("x in -inf..inf", -20.0, -0.5 / TAIL),
    ];
    for (declaration, z, truth) in cases {
        let x = mapped(declaration, Sampling::Scores, z)[0];
        assert!(is_near(x / truth, 1.0, 1e-11), "{declaration} at {z}: {x} for {truth}");
    }
}

#[test]
fn a_draw_from_the_prior_is_the_same_in_unconstrained_coordinates() {
    let declarations = [
        "s ~ gamma(2, 1)",
        "a ~ normal(1, s)",
        "b ~ uniform(a, a + s)",
        "c in 0..s",
        "k ~ poisson(s)",
    ];
    let statement = statement("a", &declarations, &[], 0);
    let scores = [0.4, -1.3, 0.8, -0.5, 1.2];
    let values = |model: &Model, point: &[f64], part: fn(&Axis) -> Id| {
        at(model.graph(), &model.axes.iter().map(part).collect::<Vec<_>>(), point)
    };
    let truths =
        values(&Model::build(&statement, Sampling::Scores).unwrap(), &scores, |axis| axis.node);
    let centring = vec![Centring { share: 0.3, scale: 2.0 }; 5];
    let lowering = Lowering { centring, ..Lowering::of(Sampling::Unconstrained) };
    let prior =
        Model::lower(&statement, &Lowering { is_from_prior: true, ..lowering.clone() }).unwrap();
    let point = values(&prior, &scores, |axis| axis.input);
    let found = values(&Model::lower(&statement, &lowering).unwrap(), &point, |axis| axis.node);
    assert!(
        found.iter().zip(&truths).all(|(a, b)| is_near(*a, *b, 1e-12)),
        "{found:?} for {truths:?}"
    );
}

#[test]
fn an_overflow_is_evaluated_again_and_a_true_fault_is_not_hidden() {
    let value = |formula: &str, x: f64| {
        let model = Model::build(&statement(formula, &["x in -inf..inf"], &[], 0), Sampling::Given)
            .unwrap();
        model.compile(&[model.value().unwrap()]).at(&mut Machine::default(), &[x])[0]
    };
    assert_eq!(value("exp(x)/(1 + exp(x))^2", 900.0), 0.0);
    assert_eq!(value("(exp(-x^2)/2 + exp(-x^4))*log(exp(-x^2)/2 + exp(-x^4))", 50.0), 0.0);
    assert!(is_near(value("sinh(x)/cosh(x + 1)", 800.0), (-1.0_f64).exp(), 1e-12));
    assert!(is_near(value("gamma(x + 1)/gamma(x)", 300.0), 300.0, 1e-11));
    assert!(is_near(value("log(x^400.5)", 10.0), 400.5 * 10_f64.ln(), 1e-12));
    assert!(value("sqrt(1 - exp(x))", 900.0).is_nan());
    assert_eq!(value("exp(x)", 900.0), f64::INFINITY);
}
