use super::*;

/// Checks the bounds of `output` over a box about `centre` against points drawn inside it.
fn check_box(
    graph: &Graph,
    output: Id,
    centre: &[f64],
    rng: &mut Xoshiro256PlusPlus,
    name: &str,
) -> Range {
    let width = 10_f64.powf(rng.random_range(-3.0..0.7));
    let sides: Vec<Range> =
        centre.iter().map(|x| Range { low: x - width, high: x + width }).collect();
    let tape = graph.compile(&[output]);
    let bounds = tape.bounds(&sides)[0];
    let columns: Vec<Vec<f64>> = sides
        .iter()
        .map(|side| (0..32).map(|_| rng.random_range(side.low..side.high)).collect())
        .collect();
    for value in tape.evaluate(&columns, 32).remove(0).into_iter().filter(|value| !value.is_nan()) {
        for range in [bounds, graph.range(output)] {
            let holds = is_near(value.clamp(range.low, range.high), value, 1e-11);
            assert!(holds, "{name} over {sides:?}: {value} is outside {range:?}");
        }
    }
    bounds
}

#[test]
fn bounds_hold_every_sampled_value_of_every_function() {
    let mut rng = rng();
    for text in formulas() {
        let mut scope = scope(3);
        let output = scope.scalar(&text).unwrap();
        for _ in 0..60 {
            let centre = [(); 3].map(|()| rng.random_range(-4.0..4.0));
            check_box(&scope.graph, output, &centre, &mut rng, &text);
        }
    }
}

#[test]
fn bounds_hold_every_sampled_value_of_every_distribution() {
    let mut rng = rng();
    for (text, parameters) in distributions() {
        let mut scope = scope(1 + parameters.len());
        let centre = [&[built(&text, &parameters).quantile(0.4)], &parameters[..]].concat();
        for formula in [format!("logpdf({text}, x[1])"), format!("cdf({text}, x[1])")] {
            let output = scope.scalar(&formula).unwrap();
            for _ in 0..8 {
                check_box(&scope.graph, output, &centre, &mut rng, &formula);
            }
        }
    }
}

#[test]
fn bounds_hold_through_draws_and_steps() {
    let declarations = ["a ~ gamma(2, 3)", "b in 0..inf", "top = 0", "w = 1"];
    let steps = ["w ~ normal(w/2, a)", "top = max(top, min(w*b, t))"];
    let model =
        Model::build(&statement("top + a", &declarations, &steps, 4), Sampling::Scores).unwrap();
    let mut rng = rng();
    for _ in 0..60 {
        let centre = [(); 6].map(|()| rng.random_range(-2.0..2.0));
        let bounds = check_box(model.graph(), model.value().unwrap(), &centre, &mut rng, "a path");
        assert!(bounds.low >= 0.0 && bounds.high.is_finite());
    }
}

#[test]
fn bounds_tell_a_box_with_a_needle_from_one_without() {
    let mut scope = scope(1);
    let output = scope.scalar("pdf(normal(0.3, 1e-6), x[1])").unwrap();
    let tape = scope.graph.compile(&[output]);
    assert_eq!(tape.bounds(&[Range { low: 0.5, high: 1.0 }])[0].high, 0.0);
    assert!(is_near(tape.bounds(&[Range { low: 0.0, high: 0.5 }])[0].high, 398_942.280_4, 1e-9));
}
