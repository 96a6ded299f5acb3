//! Functions of several values, vectors and distributions. A new one is one entry of [`FORMS`].

use super::read_distribution::parameter_names;
use super::{Scope, Value};
use crate::error::{Error, Result};
use crate::formula::spellings::{self, hints};
use crate::formula::syntax::Call;
use crate::model::graph::distributions::Univariate;
use crate::model::graph::functions::Unary;
use crate::model::graph::operators::Binary;
use crate::model::graph::{Graph, Id};
use crate::program::FUNCTION;
use crate::text::excerpt;

/// How a call becomes nodes.
#[derive(Clone, Copy)]
enum Rule {
    /// From its arguments' values.
    Values(fn(&mut Scope, Vec<Value>) -> Result<Value>),
    /// From its syntax, since an argument is not a plain value.
    Syntax(fn(&mut Scope, &str, &Call) -> Result<Value>),
    /// From a distribution of one number, at each element of the second argument.
    Query(fn(&mut Graph, &Univariate, Id) -> Result<Id>),
    Unary(Unary),
    Binary(Binary),
}

/// The spellings, the arguments (ending in "..." if any number will do), and the rule.
type Form = (&'static [&'static str], &'static [&'static str], Rule);

static FORMS: &[Form] = &[
    (&["pow", "power"], &["x", "y"], Rule::Binary(Binary::Power)),
    (&["mod"], &["x", "y"], Rule::Binary(Binary::Mod)),
    (&["atan2", "arctan2"], &["y", "x"], Rule::Binary(Binary::Atan2)),
    (&["logaddexp"], &["a", "b"], Rule::Binary(Binary::LogAddExp)),
    (&["choose"], &["n", "k"], Rule::Binary(Binary::Choose)),
    (&["besselj"], &["order", "x"], Rule::Binary(Binary::BesselJ)),
    (&["bessely"], &["order", "x"], Rule::Binary(Binary::BesselY)),
    (&["besseli"], &["order", "x"], Rule::Binary(Binary::BesselI)),
    (&["besselk"], &["order", "x"], Rule::Binary(Binary::BesselK)),
    (&["xlogy"], &["x", "y"], Rule::Values(|s, v| s.map(&v, &|g, ids| g.xlogy(ids[0], ids[1])))),
    (&["if", "where", "ifelse"], &["condition", "a", "b"], Rule::Values(choose)),
    (&["min", "minimum"], &["a", "..."], Rule::Values(|s, v| extreme(s, Binary::Min, v))),
    (&["max", "maximum"], &["a", "..."], Rule::Values(|s, v| extreme(s, Binary::Max, v))),
    (&["sum"], &["vector"], Rule::Values(|s, v| s.reduce(Binary::Add, &v[0]))),
    (&["prod"], &["vector"], Rule::Values(|s, v| s.reduce(Binary::Multiply, &v[0]))),
    (&["mean"], &["vector"], Rule::Values(mean)),
    (&["logsumexp", "log_sum_exp"], &["vector"], Rule::Values(logsumexp)),
    (&["cumsum"], &["vector"], Rule::Values(|s, v| s.cumsum(&v[0]))),
    (&["diff"], &["vector"], Rule::Values(|s, v| s.diff(&v[0]))),
    (&["sort"], &["vector"], Rule::Values(|s, v| s.sort(&v[0]))),
    (&["len", "length"], &["vector"], Rule::Values(length)),
    (&["dot"], &["a", "b"], Rule::Values(|s, v| s.dot(&v[0], &v[1]))),
    (&["norm"], &["vector"], Rule::Values(norm)),
    (&["seq"], &["n"], Rule::Syntax(seq)),
    (&["iterate"], &["n", "t = start", "step"], Rule::Syntax(iterate)),
    (&[FUNCTION], &["a", "..."], Rule::Syntax(|s, text, call| s.call_program(text, call, None))),
    (&["pdf"], &["dist", "x"], Rule::Syntax(pdf)),
    (&["logpdf"], &["dist", "x"], Rule::Syntax(log_pdf)),
    (&["cdf"], &["dist", "x"], Rule::Query(Graph::cdf)),
    (&["sf"], &["dist", "x"], Rule::Query(Graph::survival)),
    (&["quantile"], &["dist", "p"], Rule::Query(|g, law, p| g.quantile(law, p, false))),
    (&["isf"], &["dist", "p"], Rule::Query(|g, law, p| g.quantile(law, p, true))),
];

/// The name of every function that a formula may call.
pub fn names() -> impl Iterator<Item = &'static str> {
    let is_word = |name: &&str| name.chars().all(|c| c.is_alphanumeric() || c == '_');
    Unary::ALL
        .iter()
        .map(|f| f.entry().names[0])
        .filter(is_word)
        .chain(FORMS.iter().map(|form| form.0[0]))
        .chain(spellings::own_names())
}

pub fn lower(scope: &mut Scope, text: &str, call: &Call) -> Result<Value> {
    let has_square_brackets = call.has_square_brackets(text);
    let renamed = spellings::renamed(&call.name).filter(|_| has_square_brackets);
    let name = renamed.as_deref().unwrap_or(&call.name);
    let form = FORMS.iter().find(|form| form.0.contains(&name));
    let definitions = || spellings::functions(name, has_square_brackets && renamed.is_none());
    let (wanted, rule) = match (form, Unary::named(name)) {
        (Some(form), _) => (form.1, form.2),
        (None, Some(function)) if call.arguments.len() == 1 || definitions().is_empty() => {
            (&["x"][..], Rule::Unary(function))
        }
        _ if definitions().is_empty() => {
            return Err(unknown(scope, name).at(text, call.name_span.clone()));
        }
        _ => {
            let expansion = spellings::expand(&definitions(), call)?;
            return scope.lower_expansion(text, expansion, Scope::lower);
        }
    };
    let given = &call.arguments;
    let count_fits =
        given.len() == wanted.len() || (wanted.ends_with(&["..."]) && !given.is_empty());
    let is_named = |position: usize| wanted.get(position).is_some_and(|name| name.contains('='));
    if !count_fits || given.iter().enumerate().any(|(k, given)| given.name.is_some() != is_named(k))
    {
        let error = Error::input(format!("{name} is written {name}({})", wanted.join(", ")));
        return Err(
            match hint_for_distribution(name).filter(|_| given.len() > 1 && name != "exp") {
                Some(hint) => error.with_hint(hint),
                None => error,
            },
        );
    }
    let mut values =
        || given.iter().map(|given| scope.lower(text, &given.value)).collect::<Result<Vec<_>>>();
    match rule {
        Rule::Syntax(rule) => rule(scope, text, call),
        Rule::Query(ask) => {
            let law = scope.law(text, &given[0].value)?;
            if law.is_joint() {
                return Err(Error::input(format!("{name} needs a distribution of one number"))
                    .with_hint("For a probability under a joint one, integrate its indicator."));
            }
            let x = scope.lower(text, &given[1].value)?;
            scope.ask_each(&law, &x, ask)
        }
        Rule::Values(rule) => values().and_then(|values| rule(scope, values)),
        Rule::Binary(operator) => {
            values().and_then(|v| scope.combine(operator, v[0].clone(), v[1].clone()))
        }
        Rule::Unary(function) => values()
            .and_then(|values| scope.map(&values, &|graph, ids| graph.unary(function, ids[0]))),
    }
}

/// How to use a distribution whose name, here or elsewhere, stands where a function belongs.
fn hint_for_distribution(name: &str) -> Option<String> {
    let own = name.strip_prefix("random.").unwrap_or(name);
    let family = parameter_names(own).map(|_| own).or_else(|| hints::foreign_family(name))?;
    let law = format!("{family}({})", parameter_names(family)?.join(", "));
    let function = if name == "beta" { " The beta function is exp(lbeta(a, b))." } else { "" };
    Some(format!("To draw, declare -v 'x ~ {law}'; the density is pdf({law}, x).{function}"))
}

fn unknown(scope: &Scope, name: &str) -> Error {
    let name = excerpt(name, 40);
    let hint = if scope.get(&name).is_some() {
        format!("To multiply, write {name}*(...); to pick an element, {name}[1].")
    } else if let Some(advice) = hints::for_function(&name) {
        advice.to_owned()
    } else if let Some(hint) = hint_for_distribution(&name) {
        hint
    } else if let Some(guess) = hints::mistyped(&name, names()) {
        format!("Did you mean `{guess}`?")
    } else {
        format!("The functions are: {}.", names().collect::<Vec<_>>().join(" "))
    };
    Error::input(format!("there is no function `{name}`")).with_hint(hint)
}

fn choose(scope: &mut Scope, values: Vec<Value>) -> Result<Value> {
    scope.select([0, 1, 2].map(|position| values[position].clone()))
}

/// Of one vector, its extreme element; of several values, their extreme element by element.
fn extreme(scope: &mut Scope, operator: Binary, values: Vec<Value>) -> Result<Value> {
    match &values[..] {
        [vector] => scope.reduce(operator, vector),
        _ => values[1..]
            .iter()
            .try_fold(values[0].clone(), |a, b| scope.combine(operator, a, b.clone())),
    }
}

fn length(scope: &mut Scope, values: Vec<Value>) -> Result<Value> {
    Ok(Value::Scalar(scope.graph.constant(values[0].length().unwrap_or(1) as f64)))
}

fn mean(scope: &mut Scope, values: Vec<Value>) -> Result<Value> {
    let sum = scope.reduce(Binary::Add, &values[0])?.scalar()?;
    Ok(Value::Scalar(scope.graph.with(Binary::Divide, sum, values[0].length().unwrap_or(1) as f64)))
}

fn logsumexp(scope: &mut Scope, values: Vec<Value>) -> Result<Value> {
    if !matches!(values[0], Value::Rows(..)) {
        return scope.reduce(Binary::LogAddExp, &values[0]);
    }
    // A loop over rows takes out the largest term first, unless that is infinite.
    let largest = scope.reduce(Binary::Max, &values[0])?.scalar()?;
    let largest = scope.graph.with(Binary::Max, largest, f64::MIN);
    let largest = Value::Scalar(scope.graph.with(Binary::Min, largest, f64::MAX));
    let excess = scope.combine(Binary::Subtract, values[0].clone(), largest.clone())?;
    let terms = scope.map(&[excess], &|graph, ids| graph.unary(Unary::Exp, ids[0]))?;
    let total = scope.reduce(Binary::Add, &terms)?.scalar()?;
    let log_total = Value::Scalar(scope.graph.unary(Unary::Log, total));
    scope.combine(Binary::Add, largest, log_total)
}

fn norm(scope: &mut Scope, values: Vec<Value>) -> Result<Value> {
    let square = scope.dot(&values[0], &values[0])?.scalar()?;
    Ok(Value::Scalar(scope.graph.unary(Unary::Sqrt, square)))
}

fn seq(scope: &mut Scope, text: &str, call: &Call) -> Result<Value> {
    let length = scope.whole(text, &call.arguments[0].value, "the length", 1)?;
    scope.sequence(length)
}

fn iterate(scope: &mut Scope, text: &str, call: &Call) -> Result<Value> {
    let count = scope.whole(text, &call.arguments[0].value, "the number of steps", 0)?;
    let name = call.arguments[1].name.as_deref().unwrap_or_default();
    let mut state = scope.lower(text, &call.arguments[1].value)?;
    let shadowed = scope.names.remove(name);
    for _ in 0..count {
        let spent = scope.spent();
        scope.define(name, state);
        state = scope.lower(text, &call.arguments[2].value)?;
        // A step that does nothing still costs one, so that the count is bounded too.
        scope.spend(usize::from(scope.spent() == spent))?;
    }
    scope.names.remove(name);
    scope.names.extend(shadowed.map(|value| (name.to_owned(), value)));
    Ok(state)
}

fn log_pdf(scope: &mut Scope, text: &str, call: &Call) -> Result<Value> {
    let law = scope.law(text, &call.arguments[0].value)?;
    let x = scope.lower(text, &call.arguments[1].value)?;
    scope.log_pdf(&law, &x)
}

fn pdf(scope: &mut Scope, text: &str, call: &Call) -> Result<Value> {
    let log_pdf = log_pdf(scope, text, call)?;
    scope.map(&[log_pdf], &|graph, ids| graph.unary(Unary::Exp, ids[0]))
}
