//! One method from start to finish: the search, warm-up, and then draws from a frozen kernel.

use std::sync::Arc;

use super::census::Census;
use super::engine::{Effort, Engine, States};
use super::kernel::{Ending, Kernel, Outcome, Path, Scratch};
use super::matrix::Matrix;
use super::method::Method;
use super::mixture::Mixture;
use super::posterior::Posterior;
use super::search::{MAX_MODES, Search, Site, Survey};
use super::smc::{PARTICLES, Smc};
use super::warmup::{Rules, Warmup};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::random::Stream;

/// Chains that jump between modes run this many iterations before a draw is kept.
const SETTLING_ITERATIONS: usize = 20;
/// `auto` turns to tempering only up to this many dimensions, beyond which its stages are too many.
const MAX_TEMPERED: usize = 50;
/// Paths are kept only up to this many dimensions, since each of their points holds them all.
const MAX_TRACED: usize = 1000;

/// What the user has asked of a sampler.
#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pub chains: usize,
    pub warmup: Option<usize>,
    pub step_size: Option<f64>,
    /// The evaluations that warm-up may take, unless its length is set.
    pub warmup_budget: u64,
    /// Whether each transition of the first chain is recorded, for the pictures.
    pub keeps_paths: bool,
}

/// What happened before the first draw was kept.
#[derive(Clone, Debug, Default)]
pub struct History {
    /// The iterations of each chain.
    pub warmup: usize,
    pub restarts: usize,
    /// The separate modes that the search found, and the share of the mass in those left out.
    pub modes: usize,
    pub neglected: Option<f64>,
}

/// A frozen kernel.
enum Mover {
    Single(Kernel),
    Jumping(Box<Mixture>),
}

enum Phase {
    Starting,
    Searching(Box<Search>),
    /// There is a warm-up for each mode.
    WarmingUp(Vec<Warmup>),
    Drawing(Mover, States),
    Tempering(Box<Smc>, Census),
}

/// Draws that are to be kept: one from each chain, or a whole population.
#[derive(Default)]
pub struct Draws {
    /// A row for each quantity.
    pub values: Matrix,
    /// A population's weight, which is its estimate of the marginal likelihood.
    pub log_weight: Option<f64>,
    pub outcome: Outcome,
    pub divergences: u64,
}

pub struct Sampler {
    pub method: Method,
    pub history: History,
    /// The latest draws.
    pub draws: Draws,
    posterior: Arc<Posterior>,
    setup: Setup,
    engine: Engine,
    phase: Phase,
    scratch: Scratch,
}

impl Sampler {
    pub fn new(
        method: Method,
        posterior: &Arc<Posterior>,
        setup: Setup,
        stream: Stream,
        cancel: Cancel,
    ) -> Self {
        let mut draws = Draws::default();
        let is_traced = setup.keeps_paths && posterior.dimensions() <= MAX_TRACED;
        draws.outcome.path = is_traced.then(Path::default);
        Self {
            method,
            history: History::default(),
            draws,
            engine: Engine::new(Arc::clone(&posterior.density), stream, cancel),
            posterior: Arc::clone(posterior),
            setup,
            phase: Phase::Starting,
            scratch: Scratch::default(),
        }
    }

    /// Does a small piece of work, and says whether it ended with new [`Self::draws`].
    pub fn step(&mut self) -> Result<bool> {
        let Self { posterior, engine, draws, .. } = self;
        match &mut self.phase {
            Phase::Starting => {
                self.phase = Phase::Searching(Box::new(Search::new(posterior, engine)?));
            }
            Phase::Searching(search) => {
                if let Some(survey) = search.step(posterior, engine)? {
                    self.warm_up(survey)?;
                }
            }
            Phase::WarmingUp(warmups) => match warmups.iter_mut().find(|each| !each.is_done()) {
                Some(warmup) => warmup.step(posterior, engine)?,
                None => {
                    let warmups = std::mem::take(warmups);
                    self.freeze(warmups)?;
                }
            },
            Phase::Drawing(mover, states) => {
                match mover {
                    Mover::Single(kernel) => {
                        kernel.transition(engine, states, &mut self.scratch, &mut draws.outcome)?
                    }
                    Mover::Jumping(mixture) => {
                        mixture.transition(engine, states, &mut self.scratch, &mut draws.outcome)?
                    }
                }
                draws.divergences = draws.outcome.count(Ending::Divergent) as u64;
                posterior.report(engine, &states.position, &mut draws.values)?;
                return Ok(true);
            }
            Phase::Tempering(smc, census) => {
                if smc.step(posterior, engine)? {
                    draws.log_weight = Some(smc.log_normalizer);
                    draws.outcome.acceptance = smc.acceptance;
                    draws.divergences = smc.divergences;
                    match smc.log_normalizer {
                        f64::NEG_INFINITY => draws.values.reshape(0, 0),
                        _ => {
                            census.record(&smc.particles, smc.log_normalizer);
                            posterior.report(engine, &smc.particles, &mut draws.values)?;
                        }
                    }
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn may_temper(&self) -> bool {
        let is_free = self.method == Method::Auto
            && self.setup.warmup.is_none()
            && self.setup.step_size.is_none();
        is_free
            && self.posterior.improper().is_none()
            && self.posterior.dimensions() <= MAX_TEMPERED
    }

    fn temper(&mut self, sites: Vec<Site>) -> Result<()> {
        let site = &sites[0];
        let start = site.points.select(&[0]);
        let kernel = Method::Smc.kernel(&self.posterior, &mut self.engine, &site.metric, &start)?;
        let smc = Smc::new(&self.posterior, kernel, &mut self.engine);
        self.phase = Phase::Tempering(Box::new(smc), Census::new(sites)?);
        self.history.neglected = None;
        self.history.restarts = 0;
        self.draws.outcome.path = None;
        Ok(())
    }

    fn warm_up(&mut self, survey: Survey) -> Result<()> {
        let mut sites = survey.sites;
        self.history.modes = sites.len();
        self.history.neglected = survey.neglected;
        if self.method == Method::Smc || sites.len() > MAX_MODES && self.may_temper() {
            return self.temper(sites);
        }
        if self.method != Method::Auto && sites.len() > 1 || sites.len() > MAX_MODES {
            sites = vec![Site::merged(&sites)];
        }
        let rules = Rules {
            iterations: self.setup.warmup,
            budget: self.engine.effort.charged + self.setup.warmup_budget,
            is_step_fixed: self.setup.step_size.is_some(),
            may_recentre: sites.len() == 1,
            may_change_move: sites.len() == 1 && self.method == Method::Auto,
        };
        let mut warmups = Vec::new();
        for site in &sites {
            let start = site.points.select(&[0]);
            let mut kernel =
                self.method.kernel(&self.posterior, &mut self.engine, &site.metric, &start)?;
            if let Some((block, step_size)) = kernel.blocks.first_mut().zip(self.setup.step_size) {
                block.step_size = step_size;
            }
            let states = site.scatter(&mut self.engine, self.setup.chains)?;
            warmups.push(Warmup::new(kernel, &mut self.engine, states, rules)?);
        }
        self.phase = Phase::WarmingUp(warmups);
        Ok(())
    }

    fn freeze(&mut self, mut warmups: Vec<Warmup>) -> Result<()> {
        self.history.warmup = warmups.iter().map(|warmup| warmup.iterations).sum();
        self.history.restarts = warmups.iter().map(|warmup| warmup.restarts).sum();
        if warmups.len() > 1 {
            let (mixture, mut states) = Mixture::new(&warmups, &mut self.engine);
            for _ in 0..SETTLING_ITERATIONS {
                mixture.transition(
                    &mut self.engine,
                    &mut states,
                    &mut self.scratch,
                    &mut Outcome::default(),
                )?;
            }
            self.phase = Phase::Drawing(Mover::Jumping(Box::new(mixture)), states);
        } else if let Some(Warmup { kernel, states, is_stuck, .. }) = warmups.pop() {
            if is_stuck && self.may_temper() {
                let metric = super::metric::Metric::identity(self.posterior.density.smooth());
                return self.temper(vec![Site { points: states, metric }]);
            }
            self.phase = Phase::Drawing(Mover::Single(kernel), states);
        }
        // Points at which the density is undefined matter only where the draws are.
        self.engine.effort.undefined = 0;
        self.engine.undefined_at = None;
        Ok(())
    }

    pub fn effort(&self) -> Effort {
        self.engine.effort
    }

    pub fn is_step_fixed(&self) -> bool {
        self.setup.step_size.is_some()
    }

    /// The draws that one step gives.
    pub fn batch(&self) -> usize {
        if self.smc().is_some() { PARTICLES } else { self.setup.chains }
    }

    pub fn smc(&self) -> Option<&Smc> {
        if let Phase::Tempering(smc, _) = &self.phase { Some(smc) } else { None }
    }

    /// The share of the mass in modes that the search found and tempering has not reached.
    pub fn missed_share(&self) -> Option<f64> {
        if let Phase::Tempering(_, census) = &self.phase { census.missed_share() } else { None }
    }

    pub fn mixture(&self) -> Option<&Mixture> {
        if let Phase::Drawing(Mover::Jumping(mixture), _) = &self.phase {
            Some(mixture)
        } else {
            None
        }
    }

    fn kernel(&self) -> Option<&Kernel> {
        match &self.phase {
            Phase::Drawing(mover, _) => match mover {
                Mover::Single(kernel) => Some(kernel),
                Mover::Jumping(mixture) => Some(mixture.kernel()),
            },
            _ => None,
        }
    }

    /// The method that makes the draws, once that is settled.
    pub fn chosen(&self) -> Option<Method> {
        self.kernel().map(Method::of).or(self.smc().map(|_| Method::Smc))
    }

    /// The step size of the first block, in whitened coordinates.
    pub fn step_size(&self) -> Option<f64> {
        Some(self.kernel()?.blocks.first()?.step_size)
    }

    /// What it is doing, in a few words.
    pub fn activity(&self) -> &'static str {
        match self.phase {
            Phase::Starting | Phase::Searching(_) => "looking for modes",
            Phase::WarmingUp(_) => "warming up",
            Phase::Drawing(..) => "drawing",
            Phase::Tempering(..) => "tempering",
        }
    }

    /// The names of the declared variables that are not fully centred, without their indices.
    pub fn recentred(&self) -> Vec<&str> {
        self.posterior.recentred_names()
    }

    /// Why the density was undefined at a point that was proposed, if it ever was.
    pub fn undefined(&self) -> Option<Error> {
        let point = self.engine.undefined_at.as_ref().filter(|_| self.kernel().is_some())?;
        Some(self.posterior.density_fault(point))
    }

    /// The quantities at some points in the sampler's own coordinates, a list for each point.
    pub fn quantities_at(&mut self, position: &Matrix) -> Result<Vec<Vec<f64>>> {
        let values = self.engine.outputs(&self.posterior.quantities, position)?;
        Ok((0..values.columns()).map(|column| values.column(column)).collect())
    }
}
