use super::syntax::{Declaration, Kind, Meaning};
use super::*;

fn declaration(text: &str) -> Declaration {
    parse_declaration(text, |_| false).unwrap()
}

#[test]
fn backticks_quote_any_name() {
    for (text, name) in [("`net income`", "net income"), ("`in`", "in"), ("`a``b`", "a`b")] {
        let kind = parse(text, |_| false).unwrap().kind;
        assert!(matches!(kind, Kind::Name(found) if found == name), "{text}");
        assert_eq!(declaration(&format!("{text} = 1")).name, name);
    }
    assert!(parse("`open", |_| false).is_err());
    assert!(parse("`` + 1", |_| false).is_err());
}

#[test]
fn a_slice_has_two_ends() {
    let Kind::Slice(_, first, last) = parse("x[2..n - 1]", |_| false).unwrap().kind else {
        panic!("not a slice");
    };
    assert_eq!((first.span, last.span), (2..3, 5..10));
}

#[test]
fn observe_is_a_keyword_only_before_a_value() {
    for left in ["y", "log(y)", "(y - 1)", "-y", "3", "[1, 2]", "[3]", "y[t]", "observe"] {
        let parsed = declaration(&format!("observe {left} ~ normal(0, 1)"));
        assert!(matches!(parsed.meaning, Meaning::Observation { .. }), "{left}");
        assert_eq!(parsed.name, "");
    }
    for rest in [" = 1", " in 0..1", " ~ normal(0, 1)", "[3] ~ normal(0, 1)", " [3] in 0..1"] {
        assert_eq!(declaration(&format!("observe{rest}")).name, "observe");
    }
}

#[test]
fn slips_are_refused_with_the_spelling_that_was_meant() {
    let cases = [
        ("x in 0...1", "Write 0..1, or 0..0.1"),
        ("x in 0..05", "decimal point"),
        ("x in 0.5.1", "0.5..1"),
        ("k = max(x, 1,000)", "Write 1000"),
        ("k = 1e999", "out of range"),
        ("k = 1e-999", "out of range"),
        ("k = 1·96", "Write 1.96"),
        ("k = 1.5×10−3", "1.5e-3"),
        ("k = 10 +- 2", "normal(10, 2)"),
        ("k = [1 -2]", "comma"),
        ("k = j == 1 or 2", "j == 1 or j == 2"),
        ("k = 2|x| - 1", "abs(x)"),
        ("k = |x|", "abs(x)"),
        ("k = 2|x|", "abs(x)"),
        ("k = !(x > 0)*3", "(!a)*b"),
    ];
    for (text, advice) in cases {
        let message = parse_declaration(text, |_| false).unwrap_err().to_string();
        assert!(message.contains(advice), "{text}: {message}");
    }
}

#[test]
fn the_neighbours_of_slips_are_accepted() {
    let formulas = [
        "[1,100,0,0.5]",
        "1e-05 + 0e0 + 0.0",
        "2·3 + 2·10⁻³",
        "a+-3 + -2",
        "[1 - 2, 1-2, n -1]",
        "k == 1 or 2 < x",
        "(a > 1) | (b > 1) | -c > 1",
        "!(a*b) + 0 > 0",
        "not a*b",
    ];
    for text in formulas {
        assert!(parse(text, |_| false).is_ok(), "{text}");
    }
    assert!(matches!(declaration("x in 0.. .5").meaning, Meaning::Interval(..)));
}
