//! Declarations to nodes: how each variable comes from its input, and what that does to the weight.

use rustc_hash::FxHashSet;

use super::Statement;
use super::lowered::{Axis, Domain, Model, Sampling, add_log_weight};
use crate::error::{Error, Result};
use crate::formula::syntax::{Declaration, Meaning};
use crate::model::{
    Binary, DistributionExpr, Graph, Id, MAX_DIMENSIONS, Range, Ternary, Unary, Univariate, Value,
};
use crate::text::number;

/// What a declaration says of each of its elements.
enum Source {
    Interval([Value; 2]),
    Distribution(DistributionExpr),
}

impl Model {
    pub(super) fn declare_all(&mut self, statement: &Statement, sampling: Sampling) -> Result<()> {
        self.scope.later = statement.declarations.iter().map(|each| each.name.clone()).collect();
        // Parameters go first, so that any variable or proposal may use them.
        let mut unknown: FxHashSet<&str> =
            statement.declarations.iter().map(|each| &*each.name).collect();
        let mut variables = Vec::new();
        for declaration in &statement.declarations {
            match &declaration.meaning {
                Meaning::Definition(value)
                    if declaration
                        .length
                        .iter()
                        .chain([value])
                        .all(|e| !e.mentions(&|name| unknown.contains(name))) =>
                {
                    self.declare(declaration, None, sampling)?;
                    unknown.remove(&*declaration.name);
                }
                _ => variables.push(declaration),
            }
        }
        for declaration in variables {
            let proposal = statement.proposals.iter().find(|each| each.name == declaration.name);
            self.declare(declaration, proposal, sampling)?;
        }
        Ok(())
    }

    fn declare(
        &mut self,
        declaration: &Declaration,
        proposal: Option<&Declaration>,
        sampling: Sampling,
    ) -> Result<()> {
        let text = &declaration.text;
        let scope = &mut self.scope;
        let whole = |error: Error| error.at(text, 0..text.len());
        let written = declaration
            .length
            .as_ref()
            .map(|length| scope.whole(text, length, "a length", 1))
            .transpose()?;
        let value = match &declaration.meaning {
            Meaning::Definition(expr) => {
                let value = scope.lower(text, expr)?;
                match agree(written, value.length()).map_err(whole)? {
                    Some(length) => {
                        scope.spend(length).map_err(whole)?;
                        Value::Vector(
                            (0..length).map(|index| value.element(index).clone()).collect(),
                        )
                    }
                    None => value,
                }
            }
            Meaning::Observation { .. } => {
                return Err(whole(Error::input("an observation cannot stand here")));
            }
            Meaning::Interval(from, to) => {
                let bounds = [scope.lower(text, from)?, scope.lower(text, to)?];
                let length = Value::common_length(&bounds)
                    .and_then(|found| agree(written, found))
                    .map_err(whole)?;
                self.variable(
                    &declaration.name,
                    length,
                    &Source::Interval(bounds),
                    proposal,
                    sampling,
                )
                .map_err(whole)?
            }
            Meaning::Random(expr) => {
                let law = scope.law(text, expr)?;
                let length = agree(written, law.length()).map_err(whole)?;
                self.variable(
                    &declaration.name,
                    length,
                    &Source::Distribution(law),
                    proposal,
                    sampling,
                )
                .map_err(whole)?
            }
        };
        self.scope.define(&declaration.name, value);
        Ok(())
    }

    fn variable(
        &mut self,
        name: &str,
        length: Option<usize>,
        source: &Source,
        proposal: Option<&Declaration>,
        sampling: Sampling,
    ) -> Result<Value> {
        let count = length.unwrap_or(1);
        if count > MAX_DIMENSIONS - self.axes.len() {
            let limit = number::grouped(MAX_DIMENSIONS as u64);
            return Err(Error::input(format!(
                "the problem has more than the limit of {limit} dimensions"
            )));
        }
        let proposal =
            proposal.map(|proposal| self.proposal(proposal, count)).transpose()?.flatten();
        let declared = if let Source::Distribution(law) = source { law.cost() } else { 0 };
        self.scope
            .spend(count * (declared + proposal.as_ref().map_or(0, DistributionExpr::cost)))?;
        let mut nodes = Vec::new();
        let mut scores = Vec::new();
        let mut proposal_scores = Vec::new();
        for index in 0..count {
            let graph = &mut self.scope.graph;
            let domain = match source {
                Source::Interval([from, to]) => Domain::Interval {
                    from: from.element(index).scalar()?,
                    to: to.element(index).scalar()?,
                },
                Source::Distribution(law) => {
                    Domain::Distribution(law.element(graph, index, &scores)?)
                }
            };
            let each = proposal
                .as_ref()
                .map(|law| law.element(graph, index, &proposal_scores))
                .transpose()?;
            if each.as_ref().is_some_and(|law| law.shape.is_discrete() != domain.is_discrete()) {
                return Err(Error::input(
                    "a variable and its proposal must both be discrete, or both continuous",
                ));
            }
            let node = self.place(&domain, each.as_ref(), sampling)?;
            if let (Source::Distribution(law), Domain::Distribution(element)) = (source, &domain) {
                law.observe(&mut self.scope.graph, element, node, &mut scores);
            }
            if let (Some(law), Some(element)) = (&proposal, &each) {
                law.observe(&mut self.scope.graph, element, node, &mut proposal_scores);
            }
            let name =
                if length.is_some() { format!("{name}[{}]", index + 1) } else { name.to_owned() };
            self.axes.push(Axis { name, node, domain, proposal: each });
            nodes.push(node);
        }
        Ok(if length.is_some() { Value::vector(nodes) } else { Value::Scalar(nodes[0]) })
    }

    fn proposal(
        &mut self,
        proposal: &Declaration,
        count: usize,
    ) -> Result<Option<DistributionExpr>> {
        let (text, Meaning::Random(expr)) = (&proposal.text, &proposal.meaning) else {
            return Ok(None);
        };
        let law = self.scope.law(text, expr)?;
        let written = proposal
            .length
            .as_ref()
            .map(|n| self.scope.whole(text, n, "a length", 1))
            .transpose()?;
        if [written, law.length()].into_iter().flatten().any(|length| length != count) {
            let message = format!("the proposal must be for the whole variable, of length {count}");
            return Err(Error::input(message).at(text, 0..text.len()));
        }
        Ok(Some(law))
    }

    /// Makes one variable from the next input.
    fn place(
        &mut self,
        domain: &Domain,
        proposal: Option<&Univariate>,
        sampling: Sampling,
    ) -> Result<Id> {
        let graph = &mut self.scope.graph;
        if let Domain::Interval { from, to } = domain
            && [from, to].iter().any(|bound| graph.value(**bound).is_some_and(f64::is_nan))
        {
            return Err(Error::input("a bound of this range is not a number"));
        }
        let (x, log_weight) = match (sampling, proposal, domain) {
            (Sampling::Given, ..) => {
                let x = graph.input(Range::ALL);
                (x, domain.log_pdf(graph, x, Binary::LessOrEqual)?)
            }
            (Sampling::Proposal, Some(proposal), _) => {
                let u = graph.input(Range::UNIT);
                let x = graph.draw(proposal, u)?;
                let target = domain.log_pdf(graph, x, Binary::Less)?;
                let proposed = graph.log_pdf(proposal, x)?;
                (x, graph.binary(Binary::Subtract, target, proposed))
            }
            (Sampling::Standard, _, Domain::Distribution(law))
                if domain.family() == Some("normal") =>
            {
                let z = graph.input(Range::ALL);
                return Ok(graph.ternary(
                    Ternary::MultiplyAdd,
                    z,
                    law.parameters[1],
                    law.parameters[0],
                ));
            }
            (.., Domain::Distribution(law)) => {
                let u = graph.input(Range::UNIT);
                return graph.draw(law, u);
            }
            (.., Domain::Interval { from, to }) => {
                let (x, stretch) = spread(graph, *from, *to)?;
                self.jacobian = graph.binary(Binary::Weigh, stretch, self.jacobian);
                return Ok(x);
            }
        };
        if let Domain::Interval { from, to } = domain {
            let width = graph.binary(Binary::Subtract, *to, *from);
            let sign = graph.unary(Unary::Sign, width);
            self.jacobian = graph.binary(Binary::Weigh, sign, self.jacobian);
        }
        self.log_weight = add_log_weight(graph, self.log_weight, log_weight);
        Ok(x)
    }
}

/// The length of a declaration, from what is `written` after its name and `found` in its values.
fn agree(written: Option<usize>, found: Option<usize>) -> Result<Option<usize>> {
    match (written, found) {
        (Some(written), Some(found)) if written != found => Err(Error::input(format!(
            "the length is {written}, but the right side has {found} elements"
        ))),
        _ => Ok(written.or(found)),
    }
}

/// Spreads a new uniform input over `from..to`, giving the point and the signed stretch. An
/// infinite end is reached as u/(1 - u), under which even a Cauchy's tails have a bounded weight.
fn spread(graph: &mut Graph, from: Id, to: Id) -> Result<(Id, Id)> {
    use Binary::{Add, Divide, Max, Multiply, Subtract};
    let infinite = |bound| graph.value(bound).filter(|value| value.is_infinite()).map(f64::signum);
    let ends = (infinite(from), infinite(to));
    let u = graph.input(Range::UNIT);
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
        (Some(a), Some(b)) if a == b => {
            return Err(Error::input("this range starts and ends at the same infinity"));
        }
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
