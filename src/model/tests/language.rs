use proptest::prelude::*;

use super::seeded;
use crate::formula::MAX_NESTING;
use crate::model::scope::calls;
use crate::model::*;

fn refusal(text: &str) -> String {
    constant(text).unwrap_err().to_string()
}

#[test]
fn constants_follow_the_rules_of_the_language() {
    let cases = [
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("2^-1*4", 2.0),
        ("8/4/2", 1.0),
        ("1 - 2 - 3", -4.0),
        (".5 + 1. + 1_0", 11.5),
        ("3 > 2 > 1", 1.0),
        ("0 < 2 < 1", 0.0),
        ("not 2 < 1 and 1", 1.0),
        ("1 || 1 && 0", 1.0),
        ("0 and sqrt(-1)", 0.0),
        ("if(1, 5, log(-1))", 5.0),
        ("mod(-1, 3) + mod(1, -3)", 0.0),
        ("3×2² − √4 ÷ 2⁻¹", 8.0),
        ("np.cos(math.pi)", -1.0),
        ("sum(seq(4)^2)", 30.0),
        ("sum(max([1, 9], 3))", 12.0),
        ("dot([[1, 2], [3, 4]], [1, 1])[2]", 7.0),
        ("iterate(10, t = [0, 1], [t[2], t[1] + t[2]])[1]", 55.0),
        ("cdf(normal(sd=2, mu=1), 1)", 0.5),
    ];
    for (text, value) in cases {
        assert_eq!(constant(text).unwrap(), value, "{text}");
    }
}

#[test]
fn a_joint_normal_density_matches_its_closed_form() {
    let value = constant("pdf(mvnormal([1, 0], [[2, 1], [1, 3]]), [2, 2])").unwrap();
    let truth = (-0.5_f64 * 7.0 / 5.0).exp() / (std::f64::consts::TAU * 5_f64.sqrt());
    assert!((value / truth - 1.0).abs() < 1e-13);
}

#[test]
fn mistakes_get_a_caret_and_a_hint() {
    assert_eq!(
        refusal("1 + 2x"),
        "an operator is missing before `x`\n    1 + 2x\n         ^\nDid you mean `2*x`?"
    );
    assert!(refusal("exp(-(1+1)").contains("never closed\n    exp(-(1+1)\n       ^"));
    assert!(refusal("sqr(2)").contains("`sqrt`"));
    assert!(refusal("y").contains("-v 'y in 0..1'"));
    assert!(refusal("[1, 2] + [1, 2, 3]").contains("2 and 3"));
    assert!(refusal("pdf(normal(0), 1)").contains("normal(mu, sd)"));
}

#[test]
fn limits_hold_to_the_unit() {
    let nested = |depth| format!("{}1{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(constant(&nested(MAX_NESTING)).unwrap(), 1.0);
    assert!(refusal(&nested(MAX_NESTING + 1)).contains("nesting"));
    assert!(refusal(&format!("{}1", "-".repeat(5000))).contains("nesting"));
    assert!(refusal(&format!("[1]{}", "[1]".repeat(5000))).contains("nesting"));
    assert_eq!(constant(&["1"; 30_000].join("+")).unwrap(), 30_000.0);
    assert!(refusal(&["1"; 40_000].join("+")).contains("64 KiB"));
    assert!(refusal("iterate(1e15, t = 1, t)").contains("operations"));
    let mixtures = format!("{}normal(0, 1){}", "mixture([1], ".repeat(40), ")".repeat(40));
    assert!((constant(&format!("cdf({mixtures}, 0)")).unwrap() - 0.5).abs() < 1e-12);
    assert!(refusal("sum(seq(1e15))").contains("limit"));
}

/// A formula with its value at each of [`POINTS`], worked out here without the crate's help.
#[derive(Clone, Debug)]
struct Case(String, Vec<f64>);

const POINTS: [(f64, f64); 6] =
    [(0.3, 1.7), (-2.25, 0.6), (0.0, -0.9), (5.5, 5.5), (f64::NAN, 1.1), (-0.7, 123.4)];

fn guarded(a: f64, b: f64, value: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { value }
}

/// Only operations that are exact or correctly rounded, so that the two must agree to the bit.
fn exact_formulas() -> impl Strategy<Value = Case> {
    type Rule = (&'static str, fn(f64, f64, f64) -> f64);
    const RULES: [Rule; 16] = [
        ("(A + B)", |a, b, _| a + b),
        ("(A - B)", |a, b, _| a - b),
        ("(A*B + C)", |a, b, c| a * b + c),
        ("(A/(abs(B) + 1))", |a, b, _| a / (b.abs() + 1.0)),
        ("(A/4)", |a, _, _| a / 4.0),
        ("(-A)", |a, _, _| -a),
        ("(A^2)", |a, _, _| a * a),
        ("sqrt(A)", |a, _, _| a.sqrt()),
        ("floor(A)", |a, _, _| a.floor()),
        ("min(A, B)", |a, b, _| guarded(a, b, a.min(b))),
        ("max([A, B])", |a, b, _| guarded(a, b, a.max(b))),
        ("(A >= B)", |a, b, _| guarded(a, b, f64::from(a >= b))),
        ("(A < B < C)", |a, b, c| guarded(a, b, guarded(b, c, f64::from(a < b && b < c)))),
        ("(A or B)", |a, b, _| {
            if a == 0.0 { guarded(b, b, f64::from(b != 0.0)) } else { guarded(a, a, 1.0) }
        }),
        ("if(A, B, C)", |a, b, c| guarded(a, a, if a == 0.0 { c } else { b })),
        ("iterate(2, t = A, t*B)", |a, b, _| a * b * b),
    ];
    let leaf = prop_oneof![
        Just(Case("x".into(), POINTS.map(|p| p.0).to_vec())),
        Just(Case("y".into(), POINTS.map(|p| p.1).to_vec())),
        (0..5).prop_map(|k| Case(format!("{k}"), vec![f64::from(k); POINTS.len()])),
    ];
    leaf.prop_recursive(5, 64, 3, |inner| {
        (0..RULES.len(), [inner.clone(), inner.clone(), inner]).prop_map(|(rule, [a, b, c])| {
            let (text, apply) = RULES[rule];
            let values = (0..POINTS.len()).map(|k| apply(a.1[k], b.1[k], c.1[k])).collect();
            Case(text.replace('A', &a.0).replace('B', &b.0).replace('C', &c.0), values)
        })
    })
}

fn on_tape(text: &str) -> (Vec<f64>, Range) {
    let mut scope = Scope::default();
    for name in ["x", "y"] {
        let input = scope.graph.input(Range { low: -3.0, high: 200.0 });
        scope.define(name, Value::Scalar(input));
    }
    let output = scope.scalar(text).unwrap();
    let columns = [POINTS.map(|p| p.0), POINTS.map(|p| p.1)];
    (
        scope.graph.compile(&[output]).evaluate(&columns, POINTS.len()).remove(0),
        scope.graph.range(output),
    )
}

#[test]
fn every_function_on_the_tape_agrees_with_its_scalar_form() {
    for function in
        Unary::ALL.iter().map(|f| f.entry()).filter(|f| calls::names().any(|n| n == f.names[0]))
    {
        let (values, _) = on_tape(&format!("{}(x)", function.names[0]));
        for (value, (x, _)) in values.into_iter().zip(POINTS) {
            let truth = (function.scalar)(x);
            let agrees = value == truth || (value / truth - 1.0).abs() < 1e-15;
            assert!(agrees || value.is_nan() && truth.is_nan(), "{}({x})", function.names[0]);
            assert!(!x.is_nan() || value.is_nan(), "{} hides NaN", function.names[0]);
        }
    }
    assert!(on_tape("x^0").0[4].is_nan() && on_tape("1^x").0[4].is_nan());
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn the_tape_agrees_with_plain_arithmetic(Case(text, truths) in exact_formulas()) {
        for (value, truth) in on_tape(&text).0.into_iter().zip(truths) {
            prop_assert!(value == truth || value.is_nan() && truth.is_nan(), "{value} for {truth}");
        }
    }

    #[test]
    fn ranges_hold_the_values(Case(text, truths) in exact_formulas()) {
        // The first point is on no boundary, where a range may leave out a single value.
        prop_assert!(truths[0].is_nan() || on_tape(&text).1.holds(truths[0]));
    }

    #[test]
    fn arbitrary_text_is_read_or_refused_with_a_message(
        text in r"(\PC|[-+*/^()\[\],.<>=!~ 0-9xeπ²√]|sum\(|if\(|pdf\(normal\(|\.\.| in |np\.){0,24}"
    ) {
        for error in [constant(&text).err(), parse_declaration(&text).err()].into_iter().flatten() {
            prop_assert!(!error.to_string().is_empty());
        }
    }
}
