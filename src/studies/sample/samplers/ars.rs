//! Adaptive rejection for a lone continuous variable.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::{Batch, Cost, Row, Sampler, uniforms};
use crate::error::{Error, Result};
use crate::methods::samplers::ars::{Hull, find_sag};
use crate::model::Sampling;
use crate::random::Stream;
use crate::stats::{Code, Warning};
use crate::studies::sample::findings::SamplerResult;
use crate::studies::sample::pictures::{self, Mechanism, Point};
use crate::studies::sample::program::Program;
use crate::studies::sample::target::Target;
use crate::text::number;

struct Ars {
    target: Arc<Target>,
    program: Program,
    span: Point,
    /// Where the log density was seen beforehand not to be concave.
    sag: Option<f64>,
    history: Mutex<History>,
}

/// Batches are made ahead of the draws that are shown, so each hull is kept.
struct History {
    tries: u64,
    /// Each hull, with the tries after which it held.
    hulls: Vec<(u64, Hull)>,
}

pub fn build(target: &Arc<Target>) -> Result<Box<dyn Sampler>> {
    let refuse = |reason: &str| {
        Error::input(format!("ars needs {reason}"))
            .with_hint("Leave out -m, for a method that suits.")
    };
    let law = match (&target.lone, &target.declared[..]) {
        (_, [Some(law)]) if law.next_atom(f64::NEG_INFINITY).is_some() => {
            return Err(refuse("a continuous variable"));
        }
        (Some(lone), _) => &*lone.law,
        (None, [_]) => return Err(target.never_hit()),
        (None, _) => return Err(refuse("a problem in one variable")),
    };
    let log_density = |x: &[f64]| target.log_density(x);
    let hull = Hull::start(law, &log_density);
    let sag = find_sag(law, &log_density);
    target.context.cancel.check()?;
    let hull =
        hull.ok_or_else(|| refuse("a log-concave density, and no hull can be put over this one"))?;
    let history = Mutex::new(History { tries: 0, hulls: vec![(0, hull)] });
    let program = target.program(Sampling::Given)?;
    let span = pictures::span(law);
    Ok(Box::new(Ars { target: Arc::clone(target), program, span, sag, history }))
}

impl Ars {
    fn history(&self) -> MutexGuard<'_, History> {
        self.history.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn not_concave(&self) -> String {
        let name = &self.target.problem.target.axes[0].name;
        let rounded = |x: f64| number::supported(x, self.span.1 - self.span.0);
        let place = self.sag.map_or(String::new(), |x| format!(" near {name} = {}", rounded(x)));
        format!("the density is not log-concave{place}")
    }
}

impl Sampler for Ars {
    fn batch(&self, stream: &mut Stream) -> Result<Batch> {
        let u = uniforms(stream, 3 * self.program.batch_size());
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
        let columns = self.program.checked(&[draws])?;
        Ok(Batch { columns, cost, costs, uniforms: u.len() as u64, trace: Vec::new() })
    }

    fn is_adaptive(&self) -> bool {
        true
    }

    fn misgiving(&self) -> Option<String> {
        self.sag.map(|_| self.not_concave())
    }

    fn advice(&self) -> &'static str {
        "A density that is not log-concave does this. Use -m inversion, which takes any shape."
    }

    fn describe(&self, cost: Cost, report: &mut SamplerResult) {
        report.effort.acceptance = Some(report.samples as f64 / cost.tries as f64);
        report.effort.evaluations = Some(cost.work);
        if self.sag.is_some() || cost.violations > 0 {
            let message = format!(
                "The draws are wrong, because {}, so the hull does not bound it. Use -m inversion, which \
                 takes any shape.",
                self.not_concave()
            );
            report.warnings.push(Warning::new(Code::NotLogConcave, message));
        }
    }

    fn mechanism(&self, _: &[Row], cost: Cost) -> Option<Mechanism> {
        let history = self.history();
        let (_, hull) = history.hulls.iter().rfind(|(since, _)| *since <= cost.tries)?;
        let x = pictures::across(self.span);
        let points = hull.points().to_vec();
        let density = x.iter().copied().zip(self.target.log_density(&x)).collect();
        let upper = x.iter().map(|&x| (x, hull.upper(x))).collect();
        let lower = x.iter().map(|&x| (x, hull.lower(x))).collect();
        Some(Mechanism::Hull { density, upper, lower, points })
    }
}
