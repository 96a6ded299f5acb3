//! Lowers a statement to a model, one declaration at a time.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::coordinates::place;
use super::lowered::{Axis, Domain, Model, add_log_weight};
use super::steps::StepRecord;
use super::{Binary, DistributionExpr, Id, Lowering, MAX_DIMENSIONS, Sampling, Statement};
use super::{Univariate, Value};
use crate::error::{Error, Result};
use crate::formula::syntax::{Declaration, Meaning};
use crate::text::number;

/// What a declaration says of each of its elements.
enum Source {
    Interval([Value; 2]),
    Distribution(DistributionExpr),
}

/// A model while it is being built.
pub(super) struct Builder<'a> {
    pub model: Model,
    pub statement: &'a Statement,
    pub lowering: &'a Lowering,
    /// The log density of the observations so far.
    pub likelihood: Option<Id>,
    /// The number of the step that is being written out.
    pub unrolled_step: Option<usize>,
    pub record: StepRecord,
}

impl<'a> Builder<'a> {
    pub fn new(statement: &'a Statement, lowering: &'a Lowering) -> Self {
        let model = Model::empty(statement);
        let record = StepRecord::default();
        Self { model, statement, lowering, likelihood: None, unrolled_step: None, record }
    }

    pub fn finish(mut self) -> Result<Self> {
        let statement = self.statement;
        self.name_the_steps();
        self.declare_all()?;
        self.run_steps()?;
        let model = &mut self.model;
        let scope = &mut model.scope;
        model.formula = statement.formula.as_ref().map(|text| scope.formula(text)).transpose()?;
        let mut scalar = |text: &Option<String>, flag: &str| {
            let lowered = text.as_ref().map(|text| scope.scalar(text)).transpose();
            lowered.map_err(|error| error.within(flag))
        };
        model.control = scalar(&statement.control, "--control")?;
        let density = scalar(&statement.density, "--density")?;
        let log_density = scalar(&statement.log_density, "--log-density")?;
        let graph = &mut scope.graph;
        self.record.log_density =
            density.map(|density| graph.log_of_weight(density)).or(log_density);
        model.log_density = self.record.log_density;
        if let Some(likelihood) = self.likelihood {
            model.log_density = add_log_weight(graph, model.log_density, likelihood);
        }
        model.log_prior = model.log_weight.unwrap_or(model.log_prior);
        if let Some(log_density) = model.log_density {
            model.log_weight = add_log_weight(graph, model.log_weight, log_density);
        }
        for axis in &mut model.axes {
            let Some((name, rest)) = axis.name.split_once('[') else { continue };
            let position = rest.split(']').next().and_then(|digits| digits.parse::<usize>().ok());
            let labels = scope.labels.get(name).zip(position);
            axis.label = labels.and_then(|(labels, position)| labels.get(position - 1).cloned());
        }
        Ok(self)
    }

    /// Parameters go first, so that any variable or proposal may use them. Observations go last,
    /// since they declare nothing and so may stand anywhere.
    fn declare_all(&mut self) -> Result<()> {
        let statement = self.statement;
        let is_observation =
            |each: &&Declaration| matches!(each.meaning, Meaning::Observation { .. });
        // In `y = log(y)`, and before it, y is the column that the declaration goes on to shadow.
        let redefines_column = |each: &&Declaration| {
            matches!(&each.meaning, Meaning::Definition(value) if value.mentions(&|name| name == each.name))
                && statement.data.names().any(|name| name == each.name)
        };
        let all = statement.declarations.iter().chain(&statement.steps);
        self.model.scope.later =
            all.filter(|each| !redefines_column(each)).map(|each| each.name.clone()).collect();
        let mut unknown: FxHashSet<&str> =
            statement.declarations.iter().map(|each| &*each.name).collect();
        let mut variables = Vec::new();
        for declaration in statement.declarations.iter().filter(|each| !is_observation(each)) {
            match &declaration.meaning {
                Meaning::Definition(value)
                    if declaration
                        .length
                        .iter()
                        .chain([value])
                        .all(|e| !e.mentions(&|name| unknown.contains(name))) =>
                {
                    self.declare(declaration)?;
                    unknown.remove(&*declaration.name);
                }
                _ => variables.push(declaration),
            }
        }
        variables.extend(statement.declarations.iter().filter(is_observation));
        variables.into_iter().try_for_each(|declaration| self.declare(declaration))
    }

    pub fn declare(&mut self, declaration: &Declaration) -> Result<()> {
        let text = &declaration.text;
        self.lower_declaration(declaration).map_err(|error| error.at(text, 0..text.len()))
    }

    fn lower_declaration(&mut self, declaration: &Declaration) -> Result<()> {
        let text = &declaration.text;
        let scope = &mut self.model.scope;
        let written = declaration.length.as_ref();
        let written = written.map(|length| scope.whole(text, length, "a length", 1)).transpose()?;
        let value = match &declaration.meaning {
            Meaning::Observation { value, distribution } => {
                return self.observe(text, value, distribution);
            }
            Meaning::Definition(expr) => {
                let value = scope.lower_with_length(text, expr, written)?;
                match (agree(written, value.length())?, &value) {
                    (Some(length), Value::Scalar(_)) => {
                        scope.spend(length)?;
                        Value::Vector(vec![value; length].into())
                    }
                    _ => value,
                }
            }
            Meaning::Interval(from, to) => {
                let bounds = [scope.lower(text, from)?, scope.lower(text, to)?];
                let length = agree(written, Value::common_length(&bounds)?)?;
                let bounds = [scope.expand(&bounds[0])?, scope.expand(&bounds[1])?];
                self.variable(declaration, length, &Source::Interval(bounds))?
            }
            Meaning::Random(expr) => {
                let law = scope.law(text, expr)?;
                let length = agree(written, law.length())?;
                self.variable(declaration, length, &Source::Distribution(law))?
            }
        };
        self.check_shape(&declaration.name, &value)?;
        self.model.scope.define(&declaration.name, value);
        Ok(())
    }

    fn variable(
        &mut self,
        declaration: &Declaration,
        length: Option<usize>,
        source: &Source,
    ) -> Result<Value> {
        let count = length.unwrap_or(1);
        if count > MAX_DIMENSIONS - self.model.axes.len() {
            let limit = number::grouped(MAX_DIMENSIONS as u64);
            return Err(Error::input(format!(
                "the problem has more than the limit of {limit} dimensions"
            )));
        }
        let proposal = self.proposal(&declaration.name, count)?;
        let gammas = match (source, &proposal) {
            (Source::Distribution(DistributionExpr::Dirichlet(target)), None) => {
                Some((target, None))
            }
            (
                Source::Distribution(DistributionExpr::Dirichlet(target)),
                Some(DistributionExpr::Dirichlet(proposed)),
            ) => Some((target, Some(proposed))),
            (Source::Distribution(DistributionExpr::Dirichlet(_)), _)
            | (_, Some(DistributionExpr::Dirichlet(_))) => {
                return Err(Error::input(
                    "a variable and its proposal must both be dirichlet, or neither",
                ));
            }
            _ => None,
        };
        let declared = if let Source::Distribution(law) = source { law.cost() } else { 0 };
        let cost = declared + proposal.as_ref().map_or(0, DistributionExpr::cost);
        self.model.scope.spend(count * cost)?;
        let text: Arc<str> = declaration.text.as_str().into();
        let mut nodes = Vec::new();
        let mut scores = Vec::new();
        let mut proposal_scores = Vec::new();
        for index in 0..count {
            let graph = &mut self.model.scope.graph;
            let domain = match source {
                Source::Interval([from, to]) => Domain::Interval {
                    from: from.element(index).scalar()?,
                    to: to.element(index).scalar()?,
                },
                Source::Distribution(law) => {
                    Domain::Distribution(law.element(graph, index, &scores)?)
                }
            };
            let each = proposal.as_ref().map(|law| law.element(graph, index, &proposal_scores));
            let mut name = declaration.name.clone();
            for position in length.map(|_| index + 1).into_iter().chain(self.unrolled_step) {
                name += &format!("[{position}]");
            }
            let axis = self.axis(name, text.clone(), domain, each.transpose()?)?;
            let graph = &mut self.model.scope.graph;
            if let (Source::Distribution(law), Domain::Distribution(each)) = (source, &axis.domain)
            {
                law.observe(graph, each, axis.node, &mut scores);
            }
            if let (Some(law), Some(each)) = (&proposal, &axis.proposal) {
                law.observe(graph, each, axis.node, &mut proposal_scores);
            }
            nodes.push(axis.node);
            self.model.axes.push(axis);
        }
        if let Some((target, proposed)) = gammas {
            self.make_shares(&mut nodes, target, proposed.map(Vec::as_slice))?;
        }
        Ok(if length.is_some() { Value::vector(nodes) } else { Value::Scalar(nodes[0]) })
    }

    /// Turns the latest variables, which are the gammas behind a Dirichlet vector, into its shares.
    fn make_shares(
        &mut self,
        nodes: &mut [Id],
        target: &[Univariate],
        proposed: Option<&[Univariate]>,
    ) -> Result<()> {
        let model = &mut self.model;
        let graph = &mut model.scope.graph;
        let total = graph.normalize_shares(nodes);
        let first = model.axes.len() - nodes.len();
        model.axes[first..].iter_mut().zip(nodes).for_each(|(axis, share)| axis.node = *share);
        if let Some(proposed) = proposed.filter(|_| self.lowering.sampling == Sampling::Proposal) {
            let term = graph.log_weight_of_total(total, target, proposed)?;
            model.log_weight = add_log_weight(graph, model.log_weight, term);
        }
        Ok(())
    }

    /// Makes one variable from the next input, and multiplies its factor into the weight.
    fn axis(
        &mut self,
        name: String,
        declaration: Arc<str>,
        domain: Domain,
        proposal: Option<Univariate>,
    ) -> Result<Axis> {
        if proposal.as_ref().is_some_and(|law| law.shape.is_discrete() != domain.is_discrete()) {
            return Err(Error::input(
                "a variable and its proposal must both be discrete, or both continuous",
            ));
        }
        let model = &mut self.model;
        let graph = &mut model.scope.graph;
        let placed = place(graph, &domain, proposal.as_ref(), self.lowering, model.axes.len())?;
        if let Some(stretch) = placed.stretch {
            // A plain product can be taken apart in logs, which scores far out in a tail need.
            let is_score = self.lowering.sampling == Sampling::Scores;
            let times = if is_score { Binary::Multiply } else { Binary::Weigh };
            model.jacobian = graph.binary(times, stretch, model.jacobian);
        }
        if let Some(term) = placed.log_weight {
            model.log_weight = add_log_weight(graph, model.log_weight, term);
        }
        Ok(Axis {
            name,
            node: placed.x,
            support: domain.support(graph)?,
            domain,
            proposal,
            label: None,
            declaration,
            input: placed.input,
            location_scale: placed.location_scale,
            log_prior: placed.log_weight,
        })
    }

    /// The proposal for the variable `name`, which has `count` elements.
    fn proposal(&mut self, name: &str, count: usize) -> Result<Option<DistributionExpr>> {
        let Some(proposal) = self.statement.proposals.iter().find(|each| each.name == name) else {
            return Ok(None);
        };
        let (text, Meaning::Random(expr)) = (&proposal.text, &proposal.meaning) else {
            return Ok(None);
        };
        let scope = &mut self.model.scope;
        let law = scope.law(text, expr)?;
        let written = proposal.length.as_ref();
        let written = written.map(|n| scope.whole(text, n, "a length", 1)).transpose()?;
        if [written, law.length()].into_iter().flatten().any(|length| length != count) {
            let message = format!("the proposal must be for the whole variable, of length {count}");
            return Err(Error::input(message).at(text, 0..text.len()));
        }
        Ok(Some(law))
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
