use proptest::prelude::*;

use super::*;

/// Formulas in the given `leaves`, built from operations that keep their values moderate.
fn formula(
    leaves: &'static [&'static str],
    rules: &'static [&'static str],
) -> impl Strategy<Value = String> {
    const RULES: [&str; 9] = [
        "(A + B)",
        "(A - B)",
        "sin(A*B)",
        "(-A)",
        "(A/(1 + B^2))",
        "max(A, B)",
        "(0.5*A)",
        "if(A > B + 0.0123, B, cos(A))",
        "tanh(A)^2",
    ];
    let leaf = proptest::sample::select(leaves).prop_map(str::to_owned);
    leaf.prop_recursive(4, 24, 2, move |inner| {
        let rule = proptest::sample::select([&RULES[..], rules].concat());
        (rule, inner.clone(), inner).prop_map(|(rule, a, b)| rule.replace('A', &a).replace('B', &b))
    })
}

fn step() -> impl Strategy<Value = String> {
    const LEAVES: [&str; 8] = ["a", "b", "v[2]", "k", "t", "y[t]", "0.7", "mean(sin(a*y))"];
    const FORMS: [&str; 8] = [
        "a = F",
        "b = F",
        "b = a",
        "a ~ normal(F, 1)",
        "b in F..(F + 2)",
        "v = [v[2], F]",
        "v = sin(v + F)",
        "observe y[t] ~ normal(F, 2)",
    ];
    (proptest::sample::select(&FORMS[..]), formula(&LEAVES, &[]))
        .prop_map(|(form, f)| form.replace('F', &f))
}

/// The formula and the log of the whole weight at `point`.
fn results(mut model: Model, point: &[f64]) -> Vec<f64> {
    let outputs = [model.value().unwrap(), model.log_whole_weight()];
    let tape = model.graph().compile(&outputs);
    let mut read = 0;
    let mut machine = Machine::default();
    tape.run(&mut machine, 3, |input, out| {
        assert_eq!(input, read, "inputs are read in order");
        read += 1;
        out[..3].copy_from_slice(&[0.5, 0.25, point[input]]);
    });
    assert_eq!(read, model.dimensions());
    let values = [0, 1].map(|index| tape.output(&machine, index)[2]);
    let traced = model.graph().trace(&tape, |input| point[input]);
    assert!(values.iter().zip(traced).all(|(value, traced)| is_near(*value, traced.value, 1e-9)));
    values.to_vec()
}

/// The same from the tapes of a stepper.
fn stepped(stepper: &Stepper, steps: usize, point: &[f64]) -> Vec<f64> {
    let machine = &mut Machine::default();
    let (start, noise) = point.split_at(stepper.start_noise.len());
    let mut state = stepper.start.at(machine, start);
    state.truncate(stepper.state.len() + 1);
    let mut log_weight = state.pop().unwrap();
    for step in 0..steps {
        let noise = &noise[step * stepper.step_noise.len()..][..stepper.step_noise.len()];
        state = stepper.step.at(machine, &[&[step as f64 + 1.0], &state[..], noise].concat());
        state.truncate(stepper.state.len() + 1);
        log_weight += state.pop().unwrap();
    }
    let end = stepper.finish.at(machine, &[&[steps as f64], &state[..]].concat());
    vec![end[0], log_weight + end[1]]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn steps_agree_with_their_unrolled_form(steps in proptest::collection::vec(step(), 1..5)) {
        let declarations = ["y = cos(seq(60))", "k in 1..3", "a ~ normal(k, 1)", "b = 1", "v = [0, k]"];
        let steps: Vec<&str> = steps.iter().map(String::as_str).collect();
        let statement = statement("a + 2*b + v[1] + y[t]*k + mean(cos(b*y))", &declarations, &steps, 4);
        let mut rng = rng();
        let point: Vec<f64> = (0..40).map(|_| rng.random_range(0.05..0.95)).collect();
        let unrolled = Lowering { is_unrolled: true, ..Lowering::of(Sampling::Target) };
        let truths = results(Model::lower(&statement, &unrolled).unwrap(), &point);
        let looped = results(Model::build(&statement, Sampling::Target).unwrap(), &point);
        let stepped = stepped(&Stepper::build(&statement, Sampling::Target).unwrap(), 4, &point);
        for found in [looped, stepped] {
            prop_assert!(found.iter().zip(&truths).all(|(a, b)| is_near(*a, *b, 1e-8)), "{found:?} for {truths:?}");
        }
    }

    #[test]
    fn rows_agree_with_their_unrolled_form(
        body in formula(
            &["y", "w", "x[1]", "x[2]", "x[g]", "y[g]", "2"],
            &["(A*B)", "(A - x[3]*w - y)^2", "mean(A + w)", "max(A*w)", "sum(diff(A + w))", "(A + y)[7]"],
        ),
        reduction in proptest::sample::select(&["sum(F)", "min(F)", "prod(1 + sin(F)/99)", "sum((F)[2..260])"][..]),
    ) {
        let text = reduction.replace('F', &format!("{body} + w"));
        let [looped, unrolled] = [false, true].map(|is_unrolled| {
            let mut scope = scope(3);
            for (name, column) in [("y", "sin(seq(270))"), ("w", "cos(seq(270))"), ("g", "1 + mod(seq(270), 3)")] {
                let value = scope.lower(column, &parse(column).unwrap()).unwrap();
                let value = if is_unrolled { scope.expand(&value).unwrap() } else { value };
                scope.define(name, value);
            }
            let output = scope.scalar(&text).unwrap();
            at(&scope.graph, &[output], &[0.3, -1.1, 0.8])[0]
        });
        prop_assert!(is_near(looped, unrolled, 1e-9), "{looped} for {unrolled}");
    }
}

#[test]
fn a_loop_is_as_small_for_a_million_rows_or_steps_as_for_a_hundred() {
    let size = |count: usize| {
        let observation =
            format!("observe mod(seq({count}), 4) ~ poisson(exp(sin(a*seq({count}))))");
        let statement =
            statement("x", &["a in 0..1", "x = 0", &observation], &["x ~ normal(x, a)"], count);
        Model::build(&statement, Sampling::Target).unwrap().graph().nodes.len()
    };
    assert!(size(1_000_000) <= size(100) + 2);
}

#[test]
fn a_sum_of_squares_keeps_its_digits_about_a_large_mean() {
    let mut scope = scope(2);
    let output =
        scope.scalar("sum((1e8 + seq(1000) + (-1)^seq(1000) - x[1] - x[2]*seq(1000))^2)").unwrap();
    assert!(is_near(at(&scope.graph, &[output], &[1e8, 1.0])[0], 1000.0, 1e-6));
}

#[test]
fn a_sample_has_the_same_digits_in_a_block_of_any_length() {
    let mut scope = scope(1);
    let output = scope.scalar("sum(softplus(x[1]*sin(seq(1000))))").unwrap();
    let tape = scope.graph.compile(&[output]);
    let points: Vec<f64> = (0..BLOCK).map(|lane| lane as f64 / 7.0).collect();
    assert_eq!(
        tape.evaluate(&[&points], BLOCK)[0][100],
        tape.at(&mut Machine::default(), &[points[100]])[0]
    );
}
