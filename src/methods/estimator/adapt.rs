//! What a plan takes from the search of the formula, and from the tuning of a proposal.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::plan::Planner;
use super::{Layout, Method, ScoreMap, Transform};
use crate::error::Result;
use crate::math::kernels;
use crate::math::lanes::LN_SQRT_2PI;
use crate::methods::adaptive::{Mass, Ridge, Tuning, search_allowance};
use crate::methods::search::{Search, Unfelt, add_scaled, log_abs};
use crate::model::{Binary, Domain, Sampling, Tape};
use crate::problem::Problem;
use crate::stats::Warning;

/// A search that only warns is not charged to the budget. It makes at most this many evaluations,
/// and does at most this much work, in additions: a few tens of milliseconds.
const FREE_EVALUATIONS: u64 = 1 << 12;
const FREE_WORK: u64 = 1 << 26;

/// What planning learnt of where the mass is.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Survey {
    /// What was found and done, in a sentence.
    pub summary: Option<String>,
    /// Whether the points come from an adaptive proposal.
    pub is_adaptive: bool,
    /// A long ridge that tuning met, where a few large weights may be the start of much more.
    pub ridge: Option<Ridge>,
    pub mass: Vec<Mass>,
    pub unfelt: Vec<Unfelt>,
    /// A place towards which the mass does not fall off.
    pub divergence: Option<String>,
    pub doubts: Vec<Warning>,
}

impl Survey {
    /// Mass that does not fall off is the only evidence that there is no answer.
    pub(super) fn divergence_message(&self) -> Option<String> {
        self.divergence.as_ref().map(|place| {
            format!(
                "The answer may not exist: the mass does not fall off towards {place}, as far as \
                 floating-point numbers can follow it. Check the formula there, or narrow the range."
            )
        })
    }
}

/// A tape from normal scores to the log of the proposals' density over the declared one.
fn proposal_density(problem: &Problem) -> Option<Tape> {
    let mut model = problem.model(Sampling::Scores).ok()?;
    let mut total = model.log_proposal().ok()?;
    let graph = &mut model.scope.graph;
    for (index, axis) in model.axes.iter().enumerate().filter(|(_, axis)| axis.proposal.is_some()) {
        let declared = match &axis.domain {
            Domain::Distribution(law) => graph.log_pdf(law, axis.node).ok()?,
            Domain::Interval { .. } => {
                let slope = graph.gradient(axis.node)?[index];
                let log_slope = log_abs(graph, slope);
                let square = graph.binary(Binary::Multiply, axis.input, axis.input);
                let exponent = graph.with(Binary::Multiply, square, -0.5);
                let log_normal = graph.with(Binary::Subtract, exponent, LN_SQRT_2PI);
                graph.binary(Binary::Subtract, log_normal, log_slope)
            }
        };
        total = graph.binary(Binary::Subtract, total, declared);
    }
    Some(graph.compile(&[total]))
}

/// From scores, a column for each input, to the log of a method's density over the declared one.
type LogGains<'a> = Box<dyn Fn(&[Vec<f64>]) -> Vec<f64> + 'a>;

fn log_gains_of(transform: &Transform, scores: &[Vec<f64>]) -> Vec<f64> {
    let mut logs = vec![0.0; scores[0].len()];
    match transform {
        Transform::None | Transform::Normals(_) => {}
        Transform::Vegas(map) => {
            let mut uniforms = scores.to_vec();
            scores.iter().zip(&mut uniforms).for_each(|(z, u)| kernels::normal_cdf(z, u));
            logs = map.log_densities(&uniforms);
        }
        Transform::Scores(map) => {
            for (axis, column) in scores.iter().enumerate().take(map.scores()) {
                let own: Vec<f64> = column.iter().map(|&z| map.log_density(axis, z)).collect();
                add_scaled(&mut logs, 1.0, &own);
            }
        }
    }
    logs
}

impl Planner<'_> {
    /// Searches the formula, at the cost of the budget.
    pub fn search(&mut self) -> Result<()> {
        let search = self.integrands.search(search_allowance(self.budget), &self.setup.cancel)?;
        self.spent += search.evaluations;
        self.searched = Some(search);
        Ok(())
    }

    /// Tunes a proposal with part of what is left of the budget.
    pub fn tune(&mut self) -> Result<Transform> {
        let search = self.searched.clone().unwrap_or_default();
        let landscape = self.integrands.landscape()?;
        let cancel = self.setup.cancel.clone();
        let left = self.budget.saturating_sub(self.spent);
        let tuning = Tuning::new(
            &landscape,
            &search,
            left,
            self.setup.tolerance,
            || self.next_streams(2).open(0, 0),
            &cancel,
        )?;
        self.spent += tuning.evaluations;
        let transform = Transform::Scores(tuning.mixture.clone());
        self.tuning = Some(Arc::new(tuning));
        Ok(transform)
    }

    /// How densely `method` lays its points through `transform`, where that can be known.
    fn log_gains<'t>(&self, method: &Method, transform: &'t Transform) -> Option<LogGains<'t>> {
        if method.adaptive {
            let mixture = Arc::clone(&self.tuning.as_ref()?.mixture);
            return Some(Box::new(move |scores| mixture.log_gains(scores)));
        }
        if method.importance {
            // VEGAS on top of a proposal works in the proposal's uniforms, which have no scores.
            let tape =
                transform.is_none().then(|| proposal_density(&self.integrands.problem))??;
            return Some(Box::new(move |scores| {
                tape.evaluate(scores, scores[0].len()).swap_remove(0)
            }));
        }
        Some(Box::new(move |scores| log_gains_of(transform, scores)))
    }

    /// The mass that `search` found, and that runs of `method` are too short to feel.
    pub fn unfelt(&self, search: &Search, method: &Method, transform: &Transform) -> Vec<Unfelt> {
        // Tuning can lose a peak. But a pole's Gaussians stay, and its error bar has the rest.
        if search.peaks.is_empty() || method.adaptive && search.has_pole() {
            return Vec::new();
        }
        self.log_gains(method, transform).map(|gains| search.unfelt(gains)).unwrap_or_default()
    }

    /// What was found and what was done about it, for `method` as `auto` chose it.
    fn summary(&self, method: &Method, transform: &Transform) -> String {
        let (found, done) = match method {
            _ if self.integrands.problem.dimensions() == 0 => {
                return "no variables; one evaluation".to_owned();
            }
            Method { adaptive: true, .. } => ("", "adaptive importance sampling"),
            Method { vegas: true, .. } => {
                ("mass that is uneven along the axes", "Sobol points through a VEGAS map")
            }
            Method { rotation: true, .. }
                if transform.score_map().is_some_and(ScoreMap::is_radial) =>
            {
                (
                    "a function of the distance from the centre",
                    "Sobol points, with that distance first",
                )
            }
            Method { rotation: true, .. } => {
                ("a few directions that matter most", "Sobol points, rotated onto them")
            }
            Method { antithetic: true, .. } => {
                ("a trend that mirror images cancel", "antithetic Sobol points")
            }
            Method { layout: Some(Layout::Lattice), .. } => {
                ("a smooth integrand in few dimensions", "a shifted lattice")
            }
            Method { layout: Some(Layout::Sobol), .. } if self.searched.is_some() => {
                ("nothing that a pilot run could improve on", "Sobol points")
            }
            Method { layout: Some(Layout::Sobol), .. } => {
                ("too few samples to compare methods", "Sobol points")
            }
            _ => ("too few samples to compare methods", "independent points"),
        };
        let found = self.tuning.as_ref().map_or(found, |tuning| &tuning.kind);
        let extras = match (method.importance, method.control) {
            (true, true) => ", with the proposal and the control",
            (true, false) => ", with the proposal",
            (false, true) => ", with the control",
            (false, false) => "",
        };
        format!("{found}; {done}{extras}")
    }

    /// What is known of the mass, when what was `asked` for is run as `method` through `transform`.
    pub fn survey(&self, asked: &Method, method: &Method, transform: &Transform) -> Result<Survey> {
        let search = match &self.searched {
            Some(search) => search.clone(),
            None if self.setup.diagnoses => {
                let cost = self.integrands.get(&Method::default())?.tape.cost();
                self.integrands
                    .search((FREE_WORK / cost).min(FREE_EVALUATIONS), &self.setup.cancel)?
            }
            None => Arc::default(),
        };
        let tuning = self.tuning.as_deref();
        let edges = search.edge.iter().chain(tuning.and_then(|tuning| tuning.edge.as_ref()));
        let used = tuning.filter(|_| method.adaptive);
        // After tuning, a VEGAS map starts from what that found.
        let trusted = tuning.filter(|_| method.adaptive || method.vegas);
        let points = self.budget.saturating_sub(self.spent) as f64;
        let more_peaks = trusted.and_then(|tuning| {
            let log_gains = self.log_gains(method, transform)?;
            search.doubt_of_more_peaks(log_gains, &tuning.log_totals, points)
        });
        Ok(Survey {
            summary: (asked.auto || asked.adaptive).then(|| self.summary(method, transform)),
            is_adaptive: used.is_some(),
            ridge: trusted.and_then(|tuning| tuning.ridge),
            mass: tuning.map(|tuning| tuning.mass.clone()).unwrap_or_default(),
            unfelt: self.unfelt(&search, method, transform),
            divergence: edges
                .filter(|edge| edge.share.is_none())
                .map(|edge| edge.place.clone())
                .next(),
            doubts: search
                .doubts
                .iter()
                .cloned()
                .chain(more_peaks)
                .chain(trusted.into_iter().flat_map(|tuning| tuning.doubts.clone()))
                .collect(),
        })
    }
}
