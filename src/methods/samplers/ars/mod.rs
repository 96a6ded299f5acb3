//! Adaptive rejection for a single continuous variable.

mod hull;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use hull::{Hull, find_convexity};

use super::{Batch, Cost, Row, Sampler, require_no_step_draws, uniforms};
use crate::error::{Error, Result};

use super::SamplerCost;
use super::evaluator::Evaluator;
use super::mechanism::{self, Mechanism, Point};
use super::target::Target;
use crate::model::Sampling;
use crate::random::Stream;
use crate::stats::{Code, Warning};
use crate::text::number;

struct Ars {
    target: Arc<Target>,
    evaluator: Evaluator,
    span: Point,
    /// Where the log density was seen beforehand not to be concave.
    convexity: Option<f64>,
    history: Mutex<History>,
}

/// Batches are made ahead of the draws that are shown, so each hull is kept.
struct History {
    tries: u64,
    /// Each hull, with the tries after which it held.
    hulls: Vec<(u64, Hull)>,
}

pub fn build(target: &Arc<Target>) -> Result<Box<dyn Sampler>> {
    require_no_step_draws(target, "ars")?;
    let refuse = |reason: &str| {
        Error::input(format!("ars needs {reason}"))
            .with_hint("Leave out -m, for a method that suits.")
    };
    let distribution = match (&target.single, &target.declared[..]) {
        (_, [Some(distribution)]) if distribution.next_atom(f64::NEG_INFINITY).is_some() => {
            return Err(refuse("a continuous variable"));
        }
        (Some(single), _) => &*single.distribution,
        (None, [_]) => return Err(target.never_hit()),
        (None, _) => return Err(refuse("a problem in one variable")),
    };
    let log_density = |x: &[f64]| target.log_density(x);
    let hull = Hull::start(distribution, &log_density);
    let convexity = find_convexity(distribution, &log_density);
    target.check_time()?;
    let hull =
        hull.ok_or_else(|| refuse("a log-concave density, and no hull can be put over this one"))?;
    let history = Mutex::new(History { tries: 0, hulls: vec![(0, hull)] });
    let evaluator = target.evaluator(Sampling::Given)?;
    let span = mechanism::span(distribution);
    Ok(Box::new(Ars { target: Arc::clone(target), evaluator, span, convexity, history }))
}

impl Ars {
    fn history(&self) -> MutexGuard<'_, History> {
        self.history.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn not_concave(&self) -> String {
        let name = &self.target.problem.target.axes[0].name;
        let rounded = |x: f64| number::supported(x, self.span.1 - self.span.0);
        let place =
            self.convexity.map_or(String::new(), |x| format!(" near {name} = {}", rounded(x)));
        format!("the density is not log-concave{place}")
    }
}

impl Sampler for Ars {
    fn batch(&self, stream: &mut Stream) -> Result<Batch> {
        let u = uniforms(stream, 3 * self.evaluator.batch_size());
        let mut history = self.history();
        let mut hull = history.hulls[history.hulls.len() - 1].1.clone();
        let mut draws = Vec::new();
        let mut costs = Vec::new();
        let mut cost = Cost::default();
        for &u in u.as_chunks().0 {
            let attempt = hull.attempt(u, &|x| self.target.log_density(x));
            cost.tries += 1;
            history.tries += 1;
            if let Some(value) = attempt.evaluation {
                self.target.check_density(attempt.x, value)?;
                cost.work += 1;
                cost.violations += u64::from(attempt.is_outside);
                if !attempt.is_outside && hull.tighten((attempt.x, value)) {
                    let since = history.tries;
                    history.hulls.push((since, hull.clone()));
                }
            }
            if attempt.is_accepted {
                draws.push(attempt.x);
                costs.push(cost);
            }
        }
        let columns = self.evaluator.checked(&[draws])?;
        Ok(Batch { columns, cost, costs, uniforms: u.len() as u64, trace: Vec::new() })
    }

    fn is_adaptive(&self) -> bool {
        true
    }

    fn objection(&self) -> Option<String> {
        self.convexity.map(|_| self.not_concave())
    }

    fn advice(&self) -> &'static str {
        "A density that is not log-concave does this. Use -m inversion, which takes any shape."
    }

    fn cost(&self, cost: Cost, draws: u64) -> SamplerCost {
        SamplerCost {
            acceptance: Some(draws as f64 / cost.tries as f64),
            evaluations: Some(cost.work),
            ..SamplerCost::default()
        }
    }

    fn warnings(&self, cost: Cost) -> Vec<Warning> {
        if self.convexity.is_none() && cost.violations == 0 {
            return Vec::new();
        }
        let message = format!(
            "The draws are wrong, because {}, so the hull does not bound it. Use -m inversion, which \
                 takes any shape.",
            self.not_concave()
        );
        vec![Warning::new(Code::NotLogConcave, message)]
    }

    fn mechanism(&self, _: &[Row], cost: Cost) -> Option<Mechanism> {
        let history = self.history();
        let (_, hull) = history.hulls.iter().rfind(|(since, _)| *since <= cost.tries)?;
        let x = mechanism::across(self.span);
        let points = hull.points().to_vec();
        let density = x.iter().copied().zip(self.target.log_density(&x)).collect();
        let upper = x.iter().map(|&x| (x, hull.upper(x))).collect();
        let lower = x.iter().map(|&x| (x, hull.lower(x))).collect();
        Some(Mechanism::Hull { density, upper, lower, points })
    }
}
