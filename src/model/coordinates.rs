//! How a variable comes from its input in each sampling, and what that does to the weight.

use super::{Binary, Centring, Domain, Graph, Id, Lowering, Range, Roughness, Sampling};
use super::{Ternary, Unary, Univariate};
use crate::error::{Error, Result};

/// One variable, made from its input.
pub(super) struct Placed {
    pub input: Id,
    pub x: Id,
    /// Its factor of the Jacobian.
    pub stretch: Option<Id>,
    pub log_weight: Option<Id>,
    pub location_scale: Option<(Id, Id)>,
}

impl Placed {
    fn new(input: Id, x: Id) -> Self {
        Self { input, x, stretch: None, log_weight: None, location_scale: None }
    }
}

impl Domain {
    /// The lower and the upper end of where the variable can lie.
    pub(super) fn support(&self, graph: &mut Graph) -> Result<(Id, Id)> {
        match *self {
            Self::Distribution(ref law) => graph.support(law),
            Self::Interval { from, to } if graph.range(to).high <= graph.range(from).low => {
                Ok((to, from))
            }
            Self::Interval { from, to } => Ok((from, to)),
        }
    }
}

/// Makes variable number `axis` from the next input.
pub(super) fn place(
    graph: &mut Graph,
    domain: &Domain,
    proposal: Option<&Univariate>,
    lowering: &Lowering,
    axis: usize,
) -> Result<Placed> {
    if let Domain::Interval { from, to } = domain
        && [from, to].iter().any(|bound| graph.value(**bound).is_some_and(f64::is_nan))
    {
        return Err(Error::input("a bound of this range is not a number"));
    }
    let is_uniform = match lowering.sampling {
        Sampling::Target | Sampling::Proposal => true,
        Sampling::Standard => domain.family() != Some("normal"),
        Sampling::Given | Sampling::Scores | Sampling::Unconstrained => false,
    };
    let input = graph.input(if is_uniform { Range::UNIT } else { Range::ALL });
    let (x, log_weight) = match (lowering.sampling, proposal, domain) {
        (Sampling::Unconstrained, ..) => {
            return unconstrained(
                graph,
                domain,
                input,
                lowering.centring.get(axis),
                lowering.is_from_prior,
            );
        }
        (Sampling::Given, ..) => (input, domain.log_pdf(graph, input, Binary::LessOrEqual)?),
        (Sampling::Proposal, Some(proposal), _) => {
            let x = graph.draw(proposal, input)?;
            let target = domain.log_pdf(graph, x, Binary::Less)?;
            let proposed = graph.log_pdf(proposal, x)?;
            (x, graph.binary(Binary::Subtract, target, proposed))
        }
        (.., Domain::Distribution(law)) => {
            let draw = if is_uniform { Graph::draw } else { Graph::draw_from_score };
            return Ok(Placed::new(input, draw(graph, law, input)?));
        }
        (.., Domain::Interval { from, to }) => {
            let spread = if is_uniform { spread } else { spread_score };
            let (x, stretch) = spread(graph, input, *from, *to)?;
            return Ok(Placed { stretch: Some(stretch), ..Placed::new(input, x) });
        }
    };
    let mut placed = Placed { log_weight: Some(log_weight), ..Placed::new(input, x) };
    if let Domain::Interval { from, to } = domain {
        let width = graph.binary(Binary::Subtract, *to, *from);
        placed.stretch = Some(graph.unary(Unary::Sign, width));
    }
    Ok(placed)
}

/// The sign of each end of an interval that is infinite.
fn infinite_ends(graph: &Graph, from: Id, to: Id) -> Result<(Option<f64>, Option<f64>)> {
    let infinite = |bound| graph.value(bound).filter(|value| value.is_infinite()).map(f64::signum);
    match (infinite(from), infinite(to)) {
        (Some(a), Some(b)) if a == b => {
            Err(Error::input("this range starts and ends at the same infinity"))
        }
        ends => Ok(ends),
    }
}

/// Spreads the uniform `u` over `from..to`, giving the point and the signed stretch. An
/// infinite end is reached as u/(1 - u), under which even a Cauchy's tails have a bounded weight.
fn spread(graph: &mut Graph, u: Id, from: Id, to: Id) -> Result<(Id, Id)> {
    use Binary::{Add, Divide, Max, Multiply, Subtract};
    let ends = infinite_ends(graph, from, to)?;
    let one = graph.constant(1.0);
    let rest = graph.binary(Subtract, one, u);
    let (start, direction, sign, part, whole) = match ends {
        (None, None) => {
            return Ok((
                graph.ternary(Ternary::Between, u, from, to),
                graph.binary(Subtract, to, from),
            ));
        }
        (None, Some(direction)) => (from, direction, direction, u, rest),
        (Some(direction), None) => (to, direction, -direction, rest, u),
        (Some(_), Some(direction)) => {
            let half = graph.constant(0.5);
            let [up, down] = [rest, u].map(|gap| graph.binary(Divide, half, gap));
            let [rise, fall] = [up, down].map(|side| graph.binary(Multiply, side, side));
            let slope = graph.binary(Add, rise, fall);
            return Ok((
                graph.binary(Subtract, up, down),
                graph.with(Multiply, slope, 2.0 * direction),
            ));
        }
    };
    let size = graph.unary(Unary::Abs, start);
    let scale = graph.with(Max, size, 1.0);
    let rate = graph.binary(Divide, one, whole);
    let odds = graph.binary(Multiply, part, rate);
    // The least step keeps the point off the finite end.
    let odds = graph.with(Add, odds, f64::EPSILON);
    let step = graph.with(Multiply, scale, direction);
    let signed_scale = graph.with(Multiply, scale, sign);
    let slope = graph.binary(Multiply, rate, rate);
    Ok((
        graph.ternary(Ternary::MultiplyAdd, odds, step, start),
        graph.binary(Multiply, slope, signed_scale),
    ))
}

/// As [`spread`] at u = Φ(z), in forms that keep their digits as u nears 0, 1/2 or 1.
fn spread_score(graph: &mut Graph, z: Id, from: Id, to: Id) -> Result<(Id, Id)> {
    let negated = graph.unary(Unary::Negate, z);
    let (start, direction, sign, outwards) = match infinite_ends(graph, from, to)? {
        (None, None) => {
            // Only an end at 0 can be approached to more than 16 digits.
            let (z, near, far) = match graph.value(to) {
                Some(0.0) => (negated, to, from),
                _ => (z, from, to),
            };
            let share = graph.unary(Unary::NormalCdf, z);
            let share = graph.with(Binary::Add, share, f64::MIN_POSITIVE);
            let share = graph.with(Binary::Multiply, share, 1.0 - crate::math::MIN_UNIFORM);
            let x = graph.ternary(Ternary::Between, share, near, far);
            return Ok((x, graph.binary(Binary::Subtract, to, from)));
        }
        (None, Some(direction)) => (from, direction, direction, z),
        (Some(direction), None) => (to, direction, -direction, negated),
        (Some(_), Some(direction)) => {
            let names = [("z", z), ("sign", graph.constant(direction))];
            let x = graph.template("0.5*erf(z/sqrt(2))*exp(-log_Phi(z) - log_Phi(-z))", &names)?;
            let slope = "0.5*sign*exp(logaddexp(-2*log_Phi(z), -2*log_Phi(-z)))";
            return Ok((x, graph.template(slope, &names)?));
        }
    };
    let least = if graph.value(start) == Some(0.0) { f64::MIN_POSITIVE } else { f64::EPSILON };
    let [direction, sign, least] = [direction, sign, least].map(|number| graph.constant(number));
    let names =
        [("z", outwards), ("a", start), ("way", direction), ("sign", sign), ("least", least)];
    let x = "a + way*max(abs(a), 1)*(exp(log_Phi(z) - log_Phi(-z)) + least)";
    let slope = "sign*max(abs(a), 1)*exp(-2*log_Phi(-z))";
    Ok((graph.template(x, &names)?, graph.template(slope, &names)?))
}

/// Makes a variable from an unconstrained input, with its log density in that coordinate. If it
/// `is_from_prior`, the tape's `input` is a normal score, and the coordinate is drawn from that.
fn unconstrained(
    graph: &mut Graph,
    domain: &Domain,
    input: Id,
    centring: Option<&Centring>,
    is_from_prior: bool,
) -> Result<Placed> {
    let law = match domain {
        Domain::Distribution(law) => Some(law),
        Domain::Interval { .. } => None,
    };
    if let Some(normal) = law.and_then(Univariate::log_scale_normal) {
        let log =
            unconstrained(graph, &Domain::Distribution(normal), input, centring, is_from_prior)?;
        return Ok(Placed { x: graph.unary(Unary::Exp, log.x), ..log });
    }
    let draw =
        law.filter(|_| is_from_prior).map(|law| graph.draw_from_score(law, input)).transpose()?;
    if let Some(law) = law.filter(|law| law.shape.is_discrete()) {
        let x = draw.unwrap_or(input);
        graph.assume_roughness(x, Roughness::Jump);
        return Ok(Placed { log_weight: Some(graph.log_pdf(law, x)?), ..Placed::new(x, x) });
    }
    let (low, high) = domain.support(graph)?;
    // Each map with its inverse and the log of its derivative.
    let ends = infinite_ends(graph, low, high)?;
    let [map, inverse, log_slope] = match ends {
        (Some(_), Some(_)) => {
            if let Some(split) = law.and_then(|law| shifted_and_scaled(graph, law)) {
                return centre(graph, split, input, draw, centring);
            }
            ["u", "x", "0"]
        }
        (None, Some(_)) => ["a + exp(u)", "log(x - a)", "u"],
        (Some(_), None) => ["b - exp(u)", "log(b - x)", "u"],
        (None, None) => [
            "a + (b - a)*inv_logit(u)",
            "log(x - a) - log(b - x)",
            "log(b - a) + u - 2*softplus(u)",
        ],
    };
    let u = match draw {
        Some(x) => graph.template(inverse, &[("x", x), ("a", low), ("b", high)])?,
        None if is_from_prior && ends == (None, None) => {
            graph.template("log_Phi(z) - log_Phi(-z)", &[("z", input)])?
        }
        None => input,
    };
    let names = [("u", u), ("a", low), ("b", high)];
    let x = graph.template(map, &names)?;
    let mut log_weight = graph.template(log_slope, &names)?;
    if let Some(law) = law {
        let log_pdf = graph.log_pdf_inside(law, x)?;
        log_weight = graph.binary(Binary::Add, log_pdf, log_weight);
    }
    Ok(Placed { log_weight: Some(log_weight), ..Placed::new(u, x) })
}

/// The standard law, location and scale of a law whose location or scale depends on a variable.
fn shifted_and_scaled(graph: &mut Graph, law: &Univariate) -> Option<(Univariate, Id, Id)> {
    let (standard, location, scale) = graph.location_scale(law)?;
    let varies = graph.value(location).is_none() || graph.value(scale).is_none();
    varies.then_some((standard, location, scale))
}

/// A variable in a form from centred to non-centred (Papaspiliopoulos, Roberts and Sköld, 2007).
fn centre(
    graph: &mut Graph,
    (standard, location, scale): (Univariate, Id, Id),
    input: Id,
    draw: Option<Id>,
    centring: Option<&Centring>,
) -> Result<Placed> {
    let Centring { share, scale: typical } =
        centring.copied().unwrap_or(Centring { share: 1.0, scale: 1.0 });
    let mut names = vec![("mu", location), ("sigma", scale)];
    names.extend([("c", graph.constant(share)), ("s", graph.constant(typical))]);
    // The input is c·μ + spread·z, for the standard variable z.
    let spread = match share {
        1.0 => scale,
        0.0 => graph.constant(typical),
        _ => graph.template("exp(c*log(sigma) + (1 - c)*log(s))", &names)?,
    };
    names.push(("spread", spread));
    names.push((
        "shift",
        if share == 0.0 { graph.constant(0.0) } else { graph.template("c*mu", &names)? },
    ));
    let u = match draw {
        Some(x) => {
            graph.template("shift + spread*(x - mu)/sigma", &[&names[..], &[("x", x)]].concat())?
        }
        None => input,
    };
    names.push(("u", u));
    let z = graph.template("(u - shift)*(1/spread)", &names)?;
    let x = if share == 1.0 { u } else { graph.ternary(Ternary::MultiplyAdd, z, scale, location) };
    let log_pdf = graph.log_pdf_inside(&standard, z)?;
    let log_spread = graph.unary(Unary::Log, spread);
    let log_weight = Some(graph.binary(Binary::Subtract, log_pdf, log_spread));
    Ok(Placed { log_weight, location_scale: Some((location, scale)), ..Placed::new(u, x) })
}
