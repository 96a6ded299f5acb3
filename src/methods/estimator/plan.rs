//! Planning: builds a method's pipeline for a budget, spending a small part of it on pilots.

use std::sync::Arc;

use super::adapt::Survey;
use super::integrand::Integrand;
use super::pipeline::Pipeline;
use super::state::{Element, Gap, PilotEstimate, RunMetadata};
use super::vegas::{DEFENSIVE_SHARE, Map};

use super::{Allocation, Integrands, Layout, Method, Transform};
use crate::cancel::Cancel;
use crate::error::Result;
use crate::methods::adaptive::Tuning;
use crate::methods::points::{
    Design, Grid, IndependentDesign, Latin, Lattice, MAX_LATTICE_DIMENSIONS, Simplex, Sobol,
    Strata, replicates_for,
};
use crate::methods::search::Search;
use crate::random::Streams;
use crate::stats::Tolerance;

/// The longest sweep of the strata, which bounds their memory to a few megabytes.
const MAX_SWEEP: u64 = 1 << 18;
/// The horizon holds at least this many sweeps, so that a long run has estimates along the way.
const SWEEPS_IN_HORIZON: u64 = 8;
/// The most points that a stratum gets in one sweep, which keeps chunks small, and the fewest that
/// a sweep has room for, so that an allocation has points to move.
const MAX_STRATUM_POINTS: u64 = 1024;
const MIN_STRATUM_ROOM: u64 = 4;
/// With Neyman's allocation, the fewest points in a stratum on average. The second constant keeps
/// a pilot of four points a stratum within a tenth of the budget.
const NEYMAN_STRATUM_POINTS: u64 = 8;
const NEYMAN_BUDGET_PER_STRATUM: u64 = 40;
/// VEGAS adapts for at most the budget divided by this, which costs 7 % in standard error.
const VEGAS_BUDGET_DIVISOR: u64 = 8;
/// A generator earns a warning if its lattice is this far from the best, and coarse enough for an
/// integrand to feel. RANDU's triples have merit 0.0075 and 15 planes.
const LEAST_MERIT: f64 = 0.05;
const MOST_PLANES: u64 = 1000;

/// What a run is given besides its problem, method and budget.
#[derive(Clone)]
pub struct Setup {
    pub streams: Streams,
    pub cancel: Cancel,
    /// The most strata, if the user chose.
    pub strata: Option<usize>,
    pub allocation: Option<Allocation>,
    /// Whether to look for reasons to warn. Without, only [`super::RunState::estimate`] is of use.
    pub diagnoses: bool,
    /// A tolerance that lets tuning end as soon as the proposal is good enough for it.
    pub tolerance: Option<Tolerance>,
}

impl Setup {
    pub fn new(streams: Streams, cancel: Cancel) -> Self {
        Self { streams, cancel, strata: None, allocation: None, diagnoses: true, tolerance: None }
    }
}

/// Makes a plan, and counts what that costs.
pub struct Planner<'a> {
    pub integrands: &'a Integrands,
    pub setup: &'a Setup,
    /// The evaluations that are planned for, pilots included.
    pub budget: u64,
    pub spent: u64,
    pub pilots: Vec<PilotEstimate>,
    /// The search that the budget has paid for, and the proposal that it has, if any.
    pub searched: Option<Arc<Search>>,
    pub tuning: Option<Arc<Tuning>>,
    streams: Streams,
    stages: u64,
    /// Uniforms drawn so far, which is where a classic generator goes on from.
    drawn: u64,
}

/// A finished plan.
pub struct Plan {
    pub method: Method,
    pub pipeline: Pipeline,
    pub metadata: RunMetadata,
    pub tuning: Option<Arc<Tuning>>,
}

impl Plan {
    pub fn new(
        integrands: &Integrands,
        asked: &Method,
        budget: u64,
        setup: &Setup,
    ) -> Result<Self> {
        let streams = setup.streams.fork(asked.label(), 0);
        let mut planner = Planner {
            integrands,
            setup,
            budget,
            spent: 0,
            pilots: Vec::new(),
            searched: None,
            tuning: None,
            streams,
            stages: 0,
            drawn: 0,
        };
        let looks_for_gap = asked.auto || asked.importance && setup.diagnoses;
        let gap = if looks_for_gap { planner.find_gap()? } else { None };
        let (method, transform) = match asked {
            Method { auto: true, .. } => planner.choose(gap.is_none())?,
            Method { adaptive: true, .. } => {
                planner.search()?;
                (asked.clone(), planner.tune()?)
            }
            Method { vegas: true, .. } => {
                (asked.clone(), planner.adapt(asked, budget / VEGAS_BUDGET_DIVISOR)?)
            }
            Method { rotation: true, .. } => (asked.clone(), planner.rotation()?),
            Method { layout: Some(Layout::Lattice), importance: false, .. } => {
                (asked.clone(), planner.lattice_transform(asked)?)
            }
            Method { importance: false, .. } if asked.layout() == Layout::Independent => {
                (asked.clone(), Transform::direct(&integrands.problem.target))
            }
            _ => (asked.clone(), Transform::None),
        };
        let (pipeline, strata) = planner.final_pipeline(&method, transform)?;
        let mut metadata =
            metadata(integrands, &pipeline, &method, gap.filter(|_| method.importance));
        let draws = u128::from(pipeline.draws());
        let points = setup.streams.period().and_then(|period| period.checked_div(draws));
        metadata.period =
            points.and_then(|points| u64::try_from(points * u128::from(pipeline.passes())).ok());
        metadata.is_flattened |= pipeline.transform.vegas().is_some_and(Map::is_far_from_uniform);
        if setup.diagnoses && draws > 0 {
            metadata.generator_planes =
                coarse_lattice(&setup.streams, integrands.problem.dimensions());
        }
        metadata.survey = planner.survey(asked, &method, &pipeline.transform)?;
        metadata.chosen = asked.auto.then(|| method.name.clone());
        let metadata = RunMetadata {
            method: asked.name.clone(),
            spent: planner.spent,
            pilots: planner.pilots,
            strata,
            ..metadata
        };
        let tuning = planner.tuning.filter(|_| method.adaptive);
        Ok(Self { method, pipeline, metadata, tuning })
    }
}

/// The shortest tuples, of at most `dimensions` numbers, for which the generator fails the
/// spectral test badly, with the number of planes that they lie on.
fn coarse_lattice(streams: &Streams, dimensions: usize) -> Option<(usize, u64)> {
    let planes = streams.lcg()?.spectral();
    let (length, planes) =
        (2..=dimensions).zip(planes).find(|(_, planes)| planes.merit < LEAST_MERIT)?;
    Some((length, u64::try_from(planes.count).ok().filter(|count| *count < MOST_PLANES)?))
}

/// The metadata that follows from the problem and the method alone.
pub fn metadata(
    integrands: &Integrands,
    pipeline: &Pipeline,
    method: &Method,
    gap: Option<Gap>,
) -> RunMetadata {
    let integrand = &*pipeline.integrand;
    let bounds = |element: usize| {
        let range = integrand.range(element);
        [range.low, range.high].map(|bound| bound.is_finite().then_some(bound))
    };
    let element = |(position, name): (usize, &String)| Element {
        name: name.clone(),
        bounds: bounds(position),
        roughness: integrand.roughness_of(position),
    };
    let model = &integrand.model;
    let volume = model
        .graph()
        .value(model.jacobian)
        .filter(|volume| !integrand.has_density && volume.is_normal());
    RunMetadata {
        method: method.name.clone(),
        chosen: None,
        spent: 0,
        is_independent: method.is_independent(),
        is_flattened: method.adaptive,
        is_weighted: integrand.is_weighted(),
        has_proposal: method.importance,
        has_control: integrand.has_control,
        roughness: integrand.roughness_of(0),
        bounds: bounds(0),
        volume: volume.map_or(1.0, f64::abs),
        strata: None,
        period: None,
        generator_planes: None,
        gap,
        pilots: Vec::new(),
        elements: integrands.element_names.iter().enumerate().map(element).collect(),
        is_normalizer: model.formula.is_none(),
        survey: Survey { is_adaptive: method.adaptive, ..Survey::default() },
        hides_ess: (method.adaptive || method.layout() == Layout::Lattice && !method.importance)
            && !integrand.has_density,
        error_floor: pipeline.transform.score_map().map_or(0.0, |map| map.error_floor()),
    }
}

/// Points in a stratum when the user leaves the grid to us. In few dimensions one stratum, at a
/// pole or a jump, can hold all the variance, so it needs enough points to show it.
pub fn points_per_stratum(dimensions: usize) -> u64 {
    match dimensions {
        0 | 1 => 64,
        2 => 8,
        _ => 2,
    }
}

impl Planner<'_> {
    /// Random numbers that no earlier stage has used; this one takes `draws` of them.
    pub fn next_streams(&mut self, draws: u64) -> Streams {
        self.stages += 1;
        self.drawn += draws;
        self.streams.fork(self.stages, self.drawn - draws)
    }

    /// The axes that a point set has under `transform`.
    fn even_axes(&self, method: &Method, transform: &Transform) -> Result<usize> {
        let integrand = self.integrands.under(method, transform)?;
        let left_out = integrand.dimensions() - integrand.even_dimensions();
        let needed = transform.uniforms(integrand.dimensions());
        Ok(if left_out == 0 { needed } else { needed.min(integrand.even_dimensions() + 1) })
    }

    /// A pipeline of `replicates` randomisations of a lattice, if that is the method's layout, and
    /// otherwise of Sobol's points, for a stage of `points` points.
    pub fn replicated(
        &mut self,
        method: &Method,
        transform: Transform,
        replicates: usize,
        points: u64,
    ) -> Result<Pipeline> {
        let chunk = self.integrands.under(method, &transform)?.chunk();
        let mut axes = self.even_axes(method, &transform)?;
        let stream = self.next_streams(2 * replicates as u64).open(0, 0);
        let design: Arc<dyn Design> = if method.layout() == Layout::Lattice {
            axes = axes.min(MAX_LATTICE_DIMENSIONS);
            Arc::new(Lattice::new(axes, !transform.is_weighted_scores(), chunk, replicates, stream))
        } else {
            Arc::new(Sobol::new(axes, chunk, replicates, stream))
        };
        self.pipeline(method, (design, axes), transform, points)
    }

    /// A pipeline on fresh random numbers, for a stage of `points` points of a design that has
    /// `axes` axes.
    pub fn pipeline(
        &mut self,
        method: &Method,
        (design, axes): (Arc<dyn Design>, usize),
        transform: Transform,
        points: u64,
    ) -> Result<Pipeline> {
        let mut pipeline = Pipeline {
            integrand: self.integrands.under(method, &transform)?,
            design,
            axes,
            transform,
            mirrored: method.antithetic,
            streams: self.streams.clone(),
            cancel: self.setup.cancel.clone(),
        };
        pipeline.streams = self.next_streams(points * pipeline.draws());
        Ok(pipeline)
    }

    /// The points that are left to plan for.
    fn points_left(&self, method: &Method) -> u64 {
        self.budget.saturating_sub(self.spent) / (1 + u64::from(method.antithetic))
    }

    fn final_pipeline(
        &mut self,
        method: &Method,
        transform: Transform,
    ) -> Result<(Pipeline, Option<usize>)> {
        let integrand = self.integrands.under(method, &transform)?;
        let mut axes = self.even_axes(method, &transform)?;
        let chunk = integrand.chunk();
        let points = self.points_left(method);
        let mut strata = None;
        let design: Arc<dyn Design> = match method.layout() {
            _ if integrand.dimensions() == 0 => {
                Arc::new(IndependentDesign { dimensions: axes, chunk })
            }
            Layout::Independent => Arc::new(IndependentDesign { dimensions: axes, chunk }),
            Layout::Simplex => Arc::new(Simplex::new(axes, chunk)),
            Layout::Latin => Arc::new(Latin::planned(axes, chunk, points)),
            Layout::Sobol | Layout::Lattice => {
                let replicates = replicates_for(integrand.dimensions(), points);
                return Ok((self.replicated(method, transform, replicates, 0)?, None));
            }
            Layout::Stratified => {
                let design = self.stratify(method, &integrand, &transform)?;
                strata = Some(design.places().count());
                axes = design.axes();
                Arc::new(design)
            }
        };
        Ok((self.pipeline(method, (design, axes), transform, 0)?, strata))
    }

    /// The longest sweep, of at most `longest` points, that a whole number of fills what is left.
    fn sweep_length(&self, method: &Method, longest: u64) -> u64 {
        let points = self.points_left(method);
        points / points.div_ceil(longest).max(1)
    }

    fn stratify(
        &mut self,
        method: &Method,
        integrand: &Integrand,
        transform: &Transform,
    ) -> Result<Strata> {
        let default = if method.vegas { Allocation::Neyman } else { Allocation::Proportional };
        let is_neyman = self.setup.allocation.unwrap_or(default) == Allocation::Neyman;
        let longest = MAX_SWEEP.min(self.integrands.horizon() / SWEEPS_IN_HORIZON);
        let mut each = points_per_stratum(integrand.dimensions());
        if is_neyman {
            let points = self.points_left(method).max(longest);
            let for_pilot = NEYMAN_BUDGET_PER_STRATUM * longest / points;
            each = each.max(NEYMAN_STRATUM_POINTS).max(for_pilot);
        }
        let most = self
            .setup
            .strata
            .unwrap_or_else(|| (self.sweep_length(method, longest) / each) as usize);
        let grid = Grid::new(
            integrand.even_dimensions(),
            most.max(1),
            transform.vegas().map(|_| DEFENSIVE_SHARE),
        );
        let strata = grid.strata() as u64;
        let demand = match is_neyman {
            true => self.neyman_demand(method, &grid, transform, self.points_left(method))?,
            false => None,
        };
        let longest = longest.min(MAX_STRATUM_POINTS * strata).max(MIN_STRATUM_ROOM * strata);
        let length = self.sweep_length(method, longest) as usize;
        let demand = |stratum: usize| {
            demand.as_ref().map_or(1.0, |demand| demand[stratum]) * grid.probability(stratum)
        };
        Ok(Strata::new(grid.clone(), integrand.chunk(), length, demand))
    }
}
