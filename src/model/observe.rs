//! Observations: their log density, their missing cells, and values that cannot occur.

use super::declare::Builder;
use super::lowered::add_log_weight;
use super::{Binary, DistributionExpr, Graph, Id, Model, Node, Scope, Ternary, Univariate, Value};
use crate::error::{Error, Result};
use crate::formula::syntax::Expr;
use crate::text::number;

#[derive(Clone)]
pub struct Observation {
    /// The whole declaration.
    pub text: String,
    /// The observed values that are not missing. In a loop over steps there are none.
    pub values: Vec<f64>,
    /// The distribution of each of those values.
    pub distribution: DistributionExpr,
    /// The sum of their log densities.
    pub log_density: Id,
}

/// The counter of a loop, and how far it counts.
type Counter = Option<(Id, usize)>;

impl Model {
    /// A new draw of value `row` of `observation`, counted from 0, from the uniform `u`.
    pub fn predictive(&mut self, observation: &Observation, row: usize, u: Id) -> Result<Id> {
        let graph = &mut self.scope.graph;
        let law = observation.distribution.element(graph, row, &[])?;
        graph.draw(&law, u)
    }
}

impl Builder<'_> {
    pub fn observe(&mut self, text: &str, left: &Expr, distribution: &Expr) -> Result<()> {
        let scope = &mut self.model.scope;
        let x = scope.lower(text, left)?;
        if x.nodes().into_iter().any(|id| scope.graph.dependence(id).input) {
            return Err(Error::input("an observed value must be data or numbers, not a variable")
                .at(text, left.span.clone())
                .with_hint(
                    "To weigh a formula of variables, use --log-density 'logpdf(dist, x)'.",
                ));
        }
        let law = scope.law(text, distribution)?;
        let mut observation = Observation {
            text: text.to_owned(),
            values: Vec::new(),
            distribution: DistributionExpr::Each(Vec::new()),
            log_density: scope.graph.constant(0.0),
        };
        let name = &text[left.span.clone()];
        let is_by_step = x.nodes().into_iter().any(|id| scope.graph.dependence(id).step);
        if law.is_joint() {
            self.observe_vectors(&law, &x, &mut observation)?;
        } else if let (Some(each), Some(rows)) =
            (Scope::law_of_rows(&law, &x), Scope::shared_length(&law, &x)?)
            && !is_by_step
            && !x.is_matrix()
        {
            self.observe_rows(each, x.element(0).scalar()?, rows, &mut observation)?;
        } else {
            let length = Scope::shared_length(&law, &x)?;
            let x = scope.expand(&x)?;
            for index in 0..length.unwrap_or(1) {
                let each = law.element(&mut self.model.scope.graph, index, &[])?;
                let name = length.map_or(name.to_owned(), |_| format!("{name}[{}]", index + 1));
                for x in x.element(index).nodes() {
                    self.observe_number(&each, x, &name, &mut observation)?;
                }
            }
        }
        self.add_observation(observation);
        Ok(())
    }

    /// Adds `new` to the likelihood. The steps of an unrolled loop make one observation.
    fn add_observation(&mut self, new: Observation) {
        let graph = &mut self.model.scope.graph;
        self.likelihood = add_log_weight(graph, self.likelihood, new.log_density);
        let mut earlier = self.model.observations.iter_mut().rev();
        let is_repeat = self.unrolled_step.is_some_and(|step| step > 1);
        let Some(old) = earlier.find(|old| is_repeat && old.text == new.text) else {
            return self.model.observations.push(new);
        };
        old.log_density = graph.binary(Binary::Add, old.log_density, new.log_density);
        if let (DistributionExpr::Each(laws), DistributionExpr::Each(more)) =
            (&mut old.distribution, new.distribution)
        {
            laws.extend(more);
            old.values.extend(new.values);
        }
    }

    /// Observes a normal vector, or each row of a matrix as one. A vector that is missing as a
    /// whole is skipped.
    fn observe_vectors(
        &mut self,
        law: &DistributionExpr,
        x: &Value,
        found: &mut Observation,
    ) -> Result<()> {
        let scope = &mut self.model.scope;
        let graph = &scope.graph;
        let has_gaps = graph.may_misread(&x.nodes());
        if x.is_matrix() && has_gaps {
            let rows = scope.expand(x)?;
            let count = rows.length().unwrap_or(0);
            return (0..count)
                .try_for_each(|row| self.observe_vectors(law, rows.element(row), found));
        }
        let terms = scope.log_pdf(law, x)?;
        let mut term = scope.reduce(Binary::Add, &terms)?.scalar()?;
        if has_gaps {
            let nodes = scope.elements(x)?;
            let counter = step_counter(&mut scope.graph, &nodes);
            let columns =
                nodes.iter().map(|&id| read(scope, id, counter)).collect::<Result<Vec<_>>>()?;
            let is_present = |at: usize| columns.iter().any(|column| !column[at].is_nan());
            let present: Vec<f64> =
                (0..columns[0].len()).map(|at| f64::from(u8::from(is_present(at)))).collect();
            let skipped = present.iter().filter(|flag| **flag == 0.0).count();
            self.model.missing_observations += (skipped * nodes.len()) as u64;
            term = only_where(&mut scope.graph, present, counter, term);
        }
        found.log_density = scope.graph.binary(Binary::Add, found.log_density, term);
        Ok(())
    }

    /// Observes one number, which may change from step to step.
    fn observe_number(
        &mut self,
        law: &Univariate,
        x: Id,
        name: &str,
        found: &mut Observation,
    ) -> Result<()> {
        let scope = &mut self.model.scope;
        scope.spend(3)?;
        let counter = step_counter(&mut scope.graph, &[x]);
        let values = read(scope, x, counter)?;
        let missing = values.iter().filter(|value| value.is_nan()).count();
        self.model.missing_observations += missing as u64;
        let is_in_loop = scope.is_in_step && self.unrolled_step.is_none();
        if is_in_loop && self.lowering.is_stepwise {
            let count = self.statement.step_count;
            self.record
                .observed
                .push((name.to_owned(), values.iter().copied().cycle().take(count).collect()));
        }
        let Some(&filler) = values.iter().find(|value| !value.is_nan()) else { return Ok(()) };
        let graph = &mut scope.graph;
        let filled = values.iter().map(|&value| if value.is_nan() { filler } else { value });
        let x = by_step(graph, filled.collect(), counter);
        refuse_impossible(graph, law, x, &values, counter)?;
        let term = graph.log_pdf(law, x)?;
        let present = values.iter().map(|value| f64::from(u8::from(!value.is_nan()))).collect();
        let term = only_where(graph, present, counter, term);
        found.log_density = graph.binary(Binary::Add, found.log_density, term);
        if let (DistributionExpr::Each(laws), false) = (&mut found.distribution, is_in_loop) {
            laws.push(law.clone());
            found.values.push(filler);
        }
        Ok(())
    }

    /// Observes a long vector in a loop over the rows that are not missing.
    fn observe_rows(
        &mut self,
        law: &Univariate,
        x: Id,
        rows: usize,
        found: &mut Observation,
    ) -> Result<()> {
        let scope = &mut self.model.scope;
        let row = scope.graph.row(rows);
        let mut values = read(scope, x, Some((row, rows)))?;
        let graph = &mut scope.graph;
        refuse_impossible(graph, law, x, &values, Some((row, rows)))?;
        let kept: Vec<f64> =
            (1..=rows).filter(|row| !values[row - 1].is_nan()).map(|row| row as f64).collect();
        self.model.missing_observations += (rows - kept.len()) as u64;
        if kept.is_empty() {
            return Ok(());
        }
        let (law, x) = if kept.len() == rows {
            (
                law.clone(),
                if graph.column_of(x).is_some() { x } else { graph.column(values[..].into()) },
            )
        } else {
            values.retain(|value| !value.is_nan());
            let position = graph.column(kept.into());
            (
                law.map(|parameter| graph.at_row(parameter, position)),
                graph.column(values[..].into()),
            )
        };
        let term = graph.log_pdf(&law, x)?;
        found.log_density = graph.reduce(Binary::Add, values.len(), term);
        if !scope.is_in_step || self.unrolled_step.is_some() {
            found.distribution = DistributionExpr::Rows(values.len(), law);
            found.values = values;
        }
        Ok(())
    }
}

/// The counter of the steps, if any of `nodes` changes with it.
fn step_counter(graph: &mut Graph, nodes: &[Id]) -> Counter {
    let count = graph.steps.as_ref()?.count;
    let counter = graph.reachable(nodes).into_iter().find(|&id| graph.node(id) == Node::Step)?;
    Some((counter, count))
}

/// The node that has `values` step by step, or the one value if there is no counter.
fn by_step(graph: &mut Graph, values: Vec<f64>, counter: Counter) -> Id {
    match counter {
        Some((counter, _)) if values.iter().any(|value| *value != values[0]) => {
            let table = graph.table(values.into(), None);
            graph.lookup(table, counter)
        }
        _ => graph.constant(values[0]),
    }
}

/// `term` in the steps where `present` is 1, and 0 in the others.
fn only_where(graph: &mut Graph, present: Vec<f64>, counter: Counter, term: Id) -> Id {
    let is_present = by_step(graph, present, counter);
    let zero = graph.constant(0.0);
    graph.ternary(Ternary::Select, is_present, term, zero)
}

/// The values of the formulas of data `outputs`, at each count of the counter.
fn evaluate(graph: &Graph, outputs: &[Id], counter: Counter) -> Vec<Vec<f64>> {
    let constants: Option<Vec<f64>> = outputs.iter().map(|&id| graph.value(id)).collect();
    match (counter, constants) {
        (Some((counter, count)), _) => graph.values_by(counter, count, outputs),
        (None, Some(constants)) => constants.into_iter().map(|value| vec![value]).collect(),
        (None, None) => graph.compile_from(&[], outputs).evaluate::<&[f64]>(&[], 1),
    }
}

/// The observed values of `x`, with NaN for those that are missing. Any other value that is not
/// finite is an error.
fn read(scope: &Scope, x: Id, counter: Counter) -> Result<Vec<f64>> {
    let graph = &scope.graph;
    let mut outputs = vec![x];
    // A sum over a column with a gap is not itself a missing cell, so loops are not looked into.
    for id in graph.reachable_through(&[x], |id| !matches!(graph.node(id), Node::Reduce(..))) {
        if let Node::Lookup(table, position) = graph.node(id)
            && graph.tables[table].gaps.is_some()
        {
            outputs.extend([id, position]);
        }
    }
    let mut columns = evaluate(graph, &outputs, counter);
    let values = columns.remove(0);
    let is_gap =
        |at: usize| columns.chunks(2).any(|pair| pair[0][at].is_nan() && !pair[1][at].is_nan());
    match (0..values.len())
        .find(|&at| !(values[at].is_finite() || values[at].is_nan() && is_gap(at)))
    {
        Some(at) => Err(scope.fault_of_data(x, counter.map(|(counter, _)| (counter, at + 1)))),
        None => Ok(values),
    }
}

/// Refuses any of the `values` of `x` that `law` cannot give, whatever the variables are.
fn refuse_impossible(
    graph: &mut Graph,
    law: &Univariate,
    x: Id,
    values: &[f64],
    counter: Counter,
) -> Result<()> {
    let (low, high) = graph.support(law)?;
    let counted = counter.map(|(counter, _)| graph.dependence(counter)).unwrap_or_default();
    let is_known = |id: Id| {
        graph.is_data(id) && graph.dependence(id).rows == 0 || graph.dependence(id) == counted
    };
    let bounds = [
        (low, is_known(low), graph.range(low).low),
        (high, is_known(high), graph.range(high).high),
    ];
    let [low, high] =
        bounds.map(|(id, is_known, bound)| if is_known { id } else { graph.constant(bound) });
    let mut is_possible = graph.within(x, (low, high), law.is_whole());
    if let crate::dist::DistributionForm::Categorical(count) = law.shape
        && law.parameters[count..].iter().all(|&value| graph.value(value).is_some())
    {
        let matches: Vec<Id> = law.parameters[count..]
            .iter()
            .map(|&value| graph.binary(Binary::Equal, x, value))
            .collect();
        is_possible = graph.fold(Binary::Add, 0.0, &matches);
    }
    // A density that takes the logarithm of the distance to an end cannot be observed at that end.
    for end in [low, high] {
        if law.family().is_some()
            && !law.shape.is_discrete()
            && graph.value(end).is_some_and(|end| values.contains(&end))
            && is_singular(graph, law, end)?
        {
            let is_apart = graph.binary(Binary::NotEqual, x, end);
            is_possible = graph.binary(Binary::Multiply, is_possible, is_apart);
        }
    }
    let possible = evaluate(graph, &[is_possible], counter).remove(0);
    let Some(at) = (0..values.len()).find(|&at| possible[at] == 0.0 && !values[at].is_nan()) else {
        return Ok(());
    };
    let place = match counter.map(|(counter, _)| graph.node(counter)) {
        Some(Node::Step) => format!(" in step {}", at + 1),
        Some(_) => format!(" in row {}", at + 1),
        None => String::new(),
    };
    let name = law.shape.name();
    Err(Error::input(format!(
        "the observed value {}{place} can never come from this {name} distribution",
        number::exact(values[at])
    )))
}

/// Whether the log density at the constant `x` has an infinite term.
fn is_singular(graph: &mut Graph, law: &Univariate, x: Id) -> Result<bool> {
    let log_pdf = graph.log_pdf_inside(law, x)?;
    let terms = graph.reachable_through(&[log_pdf], |id| !law.parameters.contains(&id));
    Ok(terms.into_iter().any(|id| graph.value(id).is_some_and(f64::is_infinite)))
}
