//! A problem as chains see it: a log density in unconstrained coordinates, and what to report.
//!
//! The coordinates are rows of a matrix, sorted by how they can move: first the smooth ones, then
//! the continuous ones without a useful gradient, then the discrete ones.

use std::sync::{Arc, OnceLock};

use super::engine::{Density, Engine, RowTape};
use super::kernel::{Discrete, Values};
use super::matrix::Matrix;
use crate::dist::DistributionForm;
use crate::error::{Error, Result};
use crate::methods::search::log_parts;
use crate::model::{
    Axis, Binary, Centring, Domain, Graph, Id, Model, Range, Roughness, Sampling, Tape, Unary,
};
use crate::problem::Problem;
use crate::text::excerpt;

/// A discrete variable with constant bounds and at most this many values has them listed.
const MAX_LISTED: f64 = 4096.0;
const CENTRED: Centring = Centring { share: 1.0, scale: 1.0 };
const NON_CENTRED: Centring = Centring { share: 0.0, scale: 1.0 };

/// Something that is reported: a variable, or an element of FORMULA.
#[derive(Clone, Debug)]
pub struct Quantity {
    pub name: String,
    pub label: Option<String>,
    pub is_variable: bool,
    /// It is a variable with a flat prior on an infinite range.
    pub is_improper: bool,
    /// It is an element of FORMULA that has the name and the value of a variable.
    pub is_repeat: bool,
    pub is_constant: bool,
    pub is_discrete: bool,
}

/// The variables of one declaration whose locations or scales depend on other variables.
pub struct Hierarchy {
    pub rows: Vec<usize>,
    /// Gives the location and then the scale of each.
    pub parents: RowTape,
    /// Whether some of them are located by others.
    pub is_chain: bool,
}

/// The prior times a power of the likelihood, where the prior is one that can be drawn from.
pub struct Tempered {
    pub density: Arc<Density>,
    pub log_likelihood: RowTape,
}

#[derive(Clone)]
pub struct Posterior {
    problem: Arc<Problem>,
    model: Arc<Model>,
    log_density: Id,
    /// One node for each variable, unless the density has no gradient.
    gradient: Option<Vec<Id>>,
    centrings: Vec<Centring>,
    /// The row of each variable, and the variable of each row.
    rows: Arc<[usize]>,
    variables: Vec<usize>,
    /// The number of rows that are not discrete.
    pub continuous: usize,
    pub density: Arc<Density>,
    /// Gives the variables, and then the elements of FORMULA.
    pub quantities: Arc<RowTape>,
    quantity_nodes: Vec<Id>,
    prior: Arc<OnceLock<Tape>>,
}

/// The number of infinite ends of a variable that is declared by its range.
fn flat_ends(graph: &Graph, axis: &Axis) -> usize {
    let Domain::Interval { from, to } = axis.domain else { return 0 };
    [from, to].into_iter().filter(|end| graph.value(*end).is_some_and(f64::is_infinite)).count()
}

fn compile_density(
    graph: &Graph,
    log_density: Id,
    gradient: &[Id],
    rows: &Arc<[usize]>,
) -> Arc<Density> {
    let outputs = Vec::from_iter(std::iter::once(log_density).chain(gradient.iter().copied()));
    Arc::new(Density {
        value: RowTape::new(graph, &[log_density], rows),
        with_gradient: (!gradient.is_empty()).then(|| RowTape::new(graph, &outputs, rows)),
    })
}

/// The values of a categorical distribution, or of one that is made of such.
fn categories(graph: &Graph, form: &DistributionForm, parameters: &[Id]) -> Option<Vec<f64>> {
    match form {
        DistributionForm::Family(_) => None,
        DistributionForm::Categorical(count) => {
            parameters[*count..2 * count].iter().map(|value| graph.value(*value)).collect()
        }
        DistributionForm::Truncated(inner) => categories(graph, inner, parameters),
        DistributionForm::Mixture(parts) => {
            let mut rest = &parameters[parts.len()..];
            let of_part = |part: &DistributionForm| {
                categories(graph, part, rest.split_off(..part.parameter_count())?)
            };
            Some(parts.iter().map(of_part).collect::<Option<Vec<_>>>()?.concat())
        }
    }
}

impl Posterior {
    /// A variable whose scale is another variable starts non-centred, since the centred density
    /// has no mode.
    pub fn new(problem: Arc<Problem>) -> Result<Self> {
        let mut model = problem.model(Sampling::Unconstrained)?;
        if model.axes.is_empty() {
            return Err(Error::input("there is no variable to draw").with_hint(
                "For example: mcview mcmc -v 'p ~ beta(1, 1)' -v 'observe 7 ~ binomial(10, p)'.",
            ));
        }
        let centring = |axis: &Axis| match axis.location_scale {
            Some((_, scale)) if model.graph().value(scale).is_none() => NON_CENTRED,
            _ => CENTRED,
        };
        let centrings = Vec::from_iter(model.axes.iter().map(centring));
        if centrings.iter().any(|centring| centring.share < 1.0) {
            model = problem.centred(&centrings)?;
        }
        let is_rough = vec![false; centrings.len()];
        Self::of(problem, model, centrings, &is_rough)
    }

    fn of(
        problem: Arc<Problem>,
        mut model: Model,
        centrings: Vec<Centring>,
        is_rough: &[bool],
    ) -> Result<Self> {
        let log_density = model.log_weight.unwrap_or_else(|| model.scope.graph.constant(0.0));
        let gradient = model.scope.graph.gradient(log_density);
        let mut quantity_nodes = Vec::from_iter(model.axes.iter().map(|axis| axis.node));
        if let Some(formula) = &model.formula {
            quantity_nodes.extend(formula.elements()?);
        }
        let kind = |variable: &usize| match model.axes[*variable].domain.is_discrete() {
            true => 2,
            false => usize::from(gradient.is_none() || is_rough[*variable]),
        };
        let mut variables = Vec::from_iter(0..model.axes.len());
        variables.sort_by_key(kind);
        let mut rows = vec![0; variables.len()];
        variables.iter().enumerate().for_each(|(row, &variable)| rows[variable] = row);
        let rows: Arc<[usize]> = rows.into();
        let smooth = variables.iter().take_while(|variable| kind(variable) == 0);
        let slopes =
            Vec::from_iter(smooth.filter_map(|&variable| Some(gradient.as_ref()?[variable])));
        Ok(Self {
            continuous: variables.partition_point(|variable| kind(variable) < 2),
            density: compile_density(model.graph(), log_density, &slopes, &rows),
            quantities: Arc::new(RowTape::new(model.graph(), &quantity_nodes, &rows)),
            problem,
            model: Arc::new(model),
            log_density,
            gradient,
            centrings,
            rows,
            variables,
            quantity_nodes,
            prior: Arc::default(),
        })
    }

    /// The same, with no gradient in these rows. The rows are sorted anew.
    pub fn with_rough_rows(&self, rough: &[usize]) -> Result<Self> {
        let mut is_rough = vec![false; self.dimensions()];
        rough.iter().for_each(|&row| is_rough[self.variables[row]] = true);
        Self::of(
            Arc::clone(&self.problem),
            Model::clone(&self.model),
            self.centrings.clone(),
            &is_rough,
        )
    }

    /// The same posterior, with a new centring in some rows.
    pub fn recentred(&self, changes: &[(usize, Centring)]) -> Result<Self> {
        let mut centrings = self.centrings.clone();
        changes.iter().for_each(|&(row, centring)| centrings[self.variables[row]] = centring);
        let is_rough = Vec::from_iter(self.rows.iter().map(|&row| row >= self.density.smooth()));
        Self::of(Arc::clone(&self.problem), self.problem.centred(&centrings)?, centrings, &is_rough)
    }

    pub fn dimensions(&self) -> usize {
        self.variables.len()
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    pub fn has_gradient(&self) -> bool {
        self.gradient.is_some()
    }

    fn axis(&self, row: usize) -> &Axis {
        &self.model.axes[self.variables[row]]
    }

    pub fn centring(&self, row: usize) -> Centring {
        self.centrings[self.variables[row]]
    }

    /// The names, without indices, of the variables that are not fully centred.
    pub fn recentred_names(&self) -> Vec<&str> {
        let moved = self.model.axes.iter().zip(&self.centrings).filter(|pair| pair.1.share < 1.0);
        let mut names = Vec::from_iter(moved.filter_map(|(axis, _)| axis.name.split('[').next()));
        names.sort_unstable();
        names.dedup();
        names
    }

    /// The number of infinite ends that a row's flat prior has; 0 if its prior is proper.
    pub fn flat_ends(&self, row: usize) -> usize {
        flat_ends(self.model.graph(), self.axis(row))
    }

    /// The first variable whose prior is improper.
    pub fn improper(&self) -> Option<&Axis> {
        self.model.axes.iter().find(|axis| flat_ends(self.model.graph(), axis) > 0)
    }

    pub fn compile(&self, outputs: &[Id]) -> RowTape {
        RowTape::new(self.model.graph(), outputs, &self.rows)
    }

    /// What is reported. `formula` is the text of FORMULA.
    pub fn describe(&self, formula: &str) -> Vec<Quantity> {
        let graph = self.model.graph();
        let axes = &self.model.axes;
        let is_vector = self.model.formula.as_ref().is_some_and(|value| value.length().is_some());
        let quantity = |(index, &node): (usize, &Id)| {
            let name = match axes.get(index) {
                Some(axis) => axis.name.clone(),
                None if is_vector => {
                    format!("{}[{}]", excerpt(formula, 40), index - axes.len() + 1)
                }
                None => formula.to_owned(),
            };
            let same = axes
                .get(index)
                .or_else(|| axes.iter().find(|axis| axis.node == node && axis.name == name));
            Quantity {
                name,
                label: same.and_then(|axis| axis.label.clone()),
                is_variable: index < axes.len(),
                is_improper: same.is_some_and(|axis| flat_ends(graph, axis) > 0),
                is_repeat: index >= axes.len() && same.is_some(),
                is_constant: graph.range(node).is_point(),
                is_discrete: same.is_some_and(|axis| axis.domain.is_discrete()),
            }
        };
        self.quantity_nodes.iter().enumerate().map(quantity).collect()
    }

    /// The points of the prior that have these normal `scores`. An improper row keeps its score.
    pub fn prior_points(&self, scores: &Matrix) -> Result<Matrix> {
        if self.prior.get().is_none() {
            let tape = self.problem.prior_to_unconstrained(&self.centrings)?;
            self.prior.get_or_init(|| tape);
        }
        let inputs = Vec::from_iter(self.rows.iter().map(|&row| scores.row(row)));
        let points = self
            .prior
            .get()
            .map(|tape| tape.evaluate(&inputs, scores.columns()))
            .unwrap_or_default();
        Ok(Matrix::from_fn(self.dimensions(), scores.columns(), |row, column| {
            points[self.variables[row]][column]
        }))
    }

    /// Each quantity at the points of the prior that have these normal `scores`.
    pub fn prior_quantities(&self, scores: &Matrix) -> Result<Vec<Vec<f64>>> {
        let points = self.prior_points(scores)?;
        let inputs = Vec::from_iter(self.rows.iter().map(|&row| points.row(row)));
        Ok(self.quantities.tape.evaluate(&inputs, points.columns()))
    }

    /// The text and the node of each term of the log density, in the order of their declaration.
    pub fn terms(&self) -> Vec<(String, Id)> {
        let model = &self.model;
        let priors = model
            .axes
            .iter()
            .filter_map(|axis| Some((axis.declaration.to_string(), axis.log_prior?)));
        let observations =
            model.observations.iter().map(|each| (each.text.to_string(), each.log_density));
        let whole = model.log_density.map(|node| ("the density".to_owned(), node));
        priors.chain(observations).chain(whole).collect()
    }

    /// Why `node` is not a finite number at a point, which has a number for each row.
    pub fn fault(&self, point: &[f64], node: Id) -> Error {
        self.model.fault(&Vec::from_iter(self.rows.iter().map(|&row| point[row])), node)
    }

    pub fn density_fault(&self, point: &[f64]) -> Error {
        self.fault(point, self.log_density)
    }

    /// Sets `values` to the quantities at each column of `position`, all of which must be finite.
    pub fn report(
        &self,
        engine: &mut Engine,
        position: &Matrix,
        values: &mut Matrix,
    ) -> Result<()> {
        engine.outputs_into(&self.quantities, position, values)?;
        for (quantity, &node) in self.quantity_nodes.iter().enumerate() {
            if let Some(column) = values.row(quantity).iter().position(|value| !value.is_finite()) {
                return Err(self.fault(&position.column(column), node));
            }
        }
        Ok(())
    }

    /// Those smooth rows that `is_wanted`, in a list for each declaration.
    fn by_declaration(&self, is_wanted: impl Fn(&Axis) -> bool) -> Vec<Vec<usize>> {
        let mut rows =
            Vec::from_iter((0..self.density.smooth()).filter(|&row| is_wanted(self.axis(row))));
        rows.sort_by_key(|&row| &self.axis(row).declaration);
        let is_same = |a: &usize, b: &usize| self.axis(*a).declaration == self.axis(*b).declaration;
        rows.chunk_by(is_same).map(<[usize]>::to_vec).collect()
    }

    /// The smooth rows of each declaration, unless the density is known to be continuous.
    pub fn declarations_that_may_jump(&self) -> Vec<Vec<usize>> {
        self.by_declaration(|_| self.model.graph().roughness(self.log_density) == Roughness::Jump)
    }

    pub fn hierarchies(&self) -> Vec<Hierarchy> {
        let graph = self.model.graph();
        let parents = |axis: &Axis| axis.location_scale.into_iter().flat_map(<[Id; 2]>::from);
        let hierarchy = |rows: Vec<usize>| {
            let nodes = Vec::from_iter(rows.iter().flat_map(|&row| parents(self.axis(row))));
            let ancestors = graph.reachable(&nodes);
            let is_chain =
                rows.iter().any(|&row| ancestors.binary_search(&self.axis(row).input).is_ok());
            Hierarchy { rows, parents: self.compile(&nodes), is_chain }
        };
        let has_parent = |axis: &Axis| parents(axis).any(|node| graph.value(node).is_none());
        self.by_declaration(has_parent).into_iter().map(hierarchy).collect()
    }

    /// An update for each discrete row.
    pub fn discrete(&self) -> Vec<Discrete> {
        let graph = self.model.graph();
        let listed = |axis: &Axis| {
            let Domain::Distribution(law) = &axis.domain else { return None };
            let mut values = categories(graph, &law.shape, &law.parameters).or_else(|| {
                let low = graph.value(axis.support.0)?.ceil();
                let count = graph.value(axis.support.1)? - low + 1.0;
                (1.0..=MAX_LISTED)
                    .contains(&count)
                    .then(|| (0..count as usize).map(|k| low + k as f64).collect())
            })?;
            values.sort_by(f64::total_cmp);
            values.dedup();
            Some(Values::Listed(values.into()))
        };
        let update = |row| Discrete {
            row,
            values: listed(self.axis(row)).unwrap_or(Values::Integers),
            scale: 1.0,
        };
        (self.continuous..self.dimensions()).map(update).collect()
    }

    /// A range is drawn from uniformly, so its width belongs to the likelihood.
    pub fn tempered(&self) -> Tempered {
        let mut model = Model::clone(&self.model);
        let graph = &mut model.scope.graph;
        let zero = graph.constant(0.0);
        let mut log_prior = model.log_prior;
        let mut log_likelihood = model.log_density.unwrap_or(zero);
        for axis in &model.axes {
            let Domain::Interval { from, to } = axis.domain else { continue };
            let width = graph.binary(Binary::Subtract, to, from);
            let width = graph.unary(Unary::Abs, width);
            let log_width = graph.unary(Unary::Log, width);
            log_prior = graph.binary(Binary::Subtract, log_prior, log_width);
            log_likelihood = graph.binary(Binary::Add, log_likelihood, log_width);
        }
        let power = graph.input(Range::UNIT);
        let powered = graph.binary(Binary::Multiply, power, log_likelihood);
        let log_density = graph.binary(Binary::Add, log_prior, powered);
        Tempered {
            density: self.other_density(graph, log_density),
            log_likelihood: RowTape::new(graph, &[log_likelihood], &self.rows),
        }
    }

    /// Each term of the density on its own, if the formula is a sum of several.
    pub fn parts(&self) -> Vec<Arc<Density>> {
        let mut graph = self.model.graph().clone();
        let logs = log_parts(&mut graph, self.log_density);
        if logs.len() == 1 {
            return Vec::new();
        }
        logs.into_iter().map(|log| self.other_density(&mut graph, log)).collect()
    }

    /// Another density of the same coordinates, with its gradient in the smooth ones.
    fn other_density(&self, graph: &mut Graph, log_density: Id) -> Arc<Density> {
        let gradient = graph.gradient(log_density).unwrap_or_default();
        let smooth = &self.variables[..self.density.smooth()];
        let slopes =
            Vec::from_iter(smooth.iter().filter_map(|&variable| gradient.get(variable).copied()));
        compile_density(graph, log_density, &slopes, &self.rows)
    }
}
