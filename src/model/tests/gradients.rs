use super::*;

/// Compares the gradient of `output` with central differences, from coordinate `first` on. Returns
/// whether the point could be judged: it must be inside the domain and away from any kink.
fn agrees(graph: &mut Graph, output: Id, point: &[f64], first: usize, name: &str) -> bool {
    let gradient = graph.gradient(output).unwrap_or_else(|| panic!("{name} has no gradient"));
    let gradient = at(graph, &gradient, point);
    let tape = graph.compile(&[output]);
    let difference = |axis: usize, step: f64| {
        let [above, below] = [step, -step].map(|shift| {
            let mut moved = point.to_vec();
            moved[axis] += shift;
            tape.at(&mut Machine::default(), &moved)[0]
        });
        (above - below) / (2.0 * step)
    };
    // The steps have no simple ratio, so that a dense row of jumps cannot look the same to both.
    let is_judged = (first..point.len())
        .all(|axis| is_near(difference(axis, 1e-5), difference(axis, 2.71e-5), 1e-6));
    for axis in (first..point.len()).filter(|_| is_judged) {
        let truth = difference(axis, 1e-5);
        assert!(
            is_near(gradient[axis], truth, 2e-5),
            "{name} at {point:?}, axis {axis}: {} for {truth}",
            gradient[axis]
        );
    }
    is_judged
}

#[test]
fn every_function_has_the_gradient_of_its_finite_differences() {
    let mut rng = rng();
    for text in formulas() {
        let mut scope = scope(3);
        let output = scope.scalar(&text).unwrap();
        let points = (0..40).map(|_| [(); 3].map(|()| rng.random_range(-1.5..2.5)));
        let judged =
            points.filter(|point| agrees(&mut scope.graph, output, point, 0, &text)).count();
        assert!(judged >= 4, "{text} was judged at {judged} points");
    }
}

#[test]
fn every_distribution_has_the_gradients_of_its_finite_differences() {
    for (text, parameters) in distributions() {
        let distribution = built(&text, &parameters);
        let first = usize::from(distribution.is_discrete());
        let mut scope = scope(1 + parameters.len());
        let law = scope.law(&text, &parse(&text).unwrap()).unwrap().univariates()[0].clone();
        let x = scope.scalar("x[1]").unwrap();
        let graph = &mut scope.graph;
        let outputs = [graph.log_pdf(&law, x), graph.cdf(&law, x), graph.draw_from_score(&law, x)];
        for (kind, output) in ["logpdf", "cdf", "draw"].into_iter().zip(outputs) {
            let output = output.unwrap();
            let judged = [0.13, 0.41, 0.87].into_iter().filter(|&u| {
                let x = if kind == "draw" { 3.0 * u - 1.5 } else { distribution.quantile(u) };
                agrees(
                    graph,
                    output,
                    &[&[x], &parameters[..]].concat(),
                    first,
                    &format!("{kind} of {text}"),
                )
            });
            assert!(judged.count() > 0, "{kind} of {text} at {parameters:?} was never judged");
        }
    }
}

const HIERARCHY: [&str; 7] = [
    "mu in -inf..inf",
    "tau ~ truncated(cauchy(0, 2), 0, inf)",
    "a[3] ~ student_t(4, mu, tau)",
    "b ~ lognormal(mu, tau)",
    "p in 0..1",
    "q in -inf..p",
    "observe mod(seq(70), 2) ~ bernoulli(inv_logit(a[1 + mod(seq(70), 3)] + q*b*cos(seq(70))))",
];

#[test]
fn a_posterior_has_the_gradient_of_its_finite_differences_however_it_is_centred() {
    let steps = ["mu ~ normal(p*mu, tau)", "observe [2, 0, 5][t] ~ poisson(b*exp(mu))"];
    let statement = statement("mu", &HIERARCHY, &steps, 3);
    let mut rng = rng();
    for share in [0.0, 0.4, 1.0] {
        let centring = vec![Centring { share, scale: 1.7 }; 11];
        let lowering = Lowering { centring, ..Lowering::of(Sampling::Unconstrained) };
        let mut model = Model::lower(&statement, &lowering).unwrap();
        let point: Vec<f64> =
            (0..model.dimensions()).map(|_| rng.random_range(-1.0..1.0)).collect();
        let log_weight = model.log_weight.unwrap();
        assert!(agrees(&mut model.scope.graph, log_weight, &point, 0, "the posterior"));

        // The map is triangular, so its Jacobian is the product of the diagonal derivatives.
        let variables: Vec<Id> = model.axes.iter().map(|axis| axis.node).collect();
        let graph = &mut model.scope.graph;
        let diagonal: Vec<Id> =
            (0..).zip(&variables).map(|(k, &x)| graph.gradient(x).unwrap()[k]).collect();
        let log_jacobian: f64 =
            at(graph, &diagonal, &point).iter().map(|slope| slope.abs().ln()).sum();
        let given = Model::build(&statement, Sampling::Given).unwrap();
        let density =
            at(given.graph(), &[given.log_weight.unwrap()], &at(graph, &variables, &point))[0];
        assert!(is_near(at(graph, &[log_weight], &point)[0], density + log_jacobian, 1e-12));
    }
}

#[test]
fn a_second_derivative_passes_through_the_sums_of_the_first() {
    let mut scope = scope(3);
    let output = scope.scalar("sum(exp(x[1 + mod(seq(200), 3)]*x[1]*cos(seq(200))))").unwrap();
    for slope in scope.graph.gradient(output).unwrap() {
        assert!(agrees(&mut scope.graph, slope, &[0.3, -0.8, 1.1], 0, "a slope"));
    }
}
