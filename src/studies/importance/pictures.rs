//! What the screen shows of a proposal: its shape beside the target's, and its weighted draws.

use super::Target;
use crate::error::Result;
use crate::methods::estimator::{Run, first_value};
use crate::methods::importance::LogWeights;
use crate::model::{Model, Sampling};
use crate::problem::Problem;
use crate::stats::histogram::Histogram;
use crate::stats::logs::{exp_each, log_mean_exp, max_of};
use crate::stats::moments::sum;
use crate::studies::shared::Scene;

/// The draws behind the histograms, and behind the curve of divergences.
const DRAWS: usize = 1 << 14;
const SHOWN: usize = 400;
const CURVE_POINTS: usize = 400;
const BINS: usize = 40;
const ALPHA_GAPS: u32 = 24;
/// The share of the proposal that is left off each end of the axis.
const TRIMMED: f64 = 0.01;

#[derive(Clone, Copy, Debug)]
pub struct Draw {
    /// The first two variables; the second is NaN if there is only one.
    pub at: (f64, f64),
    /// As a multiple of the mean weight.
    pub weight: f64,
}

/// Densities along the first variable: exact if it is the only one, and else from the draws.
#[derive(Clone, Debug, Default)]
pub struct Profile {
    pub places: Vec<f64>,
    /// Whether the places are atoms, and the densities their masses.
    pub is_discrete: bool,
    /// Empty on an infinite range, where p is flat and has no normaliser.
    pub target: Vec<f64>,
    pub proposal: Vec<f64>,
    /// |f|p, normalised.
    pub optimal: Vec<f64>,
    /// f²W²q, and its area over these places.
    pub moment: Vec<f64>,
    pub area: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Pictures {
    /// The first two variables, or the only one.
    pub names: Vec<String>,
    pub profile: Profile,
    /// The run's first draws.
    pub draws: Vec<Draw>,
    /// Of the common logarithms of the weights that are not zero.
    pub log_weights: Histogram,
    pub zero_share: f64,
    /// The divergence against α.
    pub family: Vec<(f64, f64)>,
}

/// At some places, the logs of p, q and |f|, with the width that each place stands for.
struct Logs {
    places: Vec<f64>,
    step: f64,
    p: Vec<f64>,
    q: Vec<f64>,
    f: Vec<f64>,
}

fn cleaned(logs: impl IntoIterator<Item = f64>) -> Vec<f64> {
    logs.into_iter().map(|log| if log.is_finite() { log } else { f64::NEG_INFINITY }).collect()
}

fn log_sizes(values: &[f64]) -> Vec<f64> {
    cleaned(values.iter().map(|value| libm::log(value.abs())))
}

fn added(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

impl Pictures {
    pub fn new(
        problem: &Problem,
        target: Target,
        run: &Run,
        log_weights: &LogWeights,
        alpha: f64,
    ) -> Result<Self> {
        let ratios = log_weights.first(DRAWS);
        let logs = ratios.under_proposal;
        let mut model = problem.proposed.as_ref().unwrap_or(&problem.target).clone();
        if model.axes.is_empty() {
            return Ok(Self::default());
        }
        let mut outputs = vec![first_value(&mut model)?, model.log_whole_weight()];
        outputs.extend(model.axes.iter().take(2).map(|axis| axis.node));
        let columns = run.replay(&model, &outputs, logs.len() as u64)?;
        let mut profile = match model.dimensions() {
            1 => Logs::exact(problem, &model, &columns[2])?.profile(target),
            _ => {
                marginal(&columns[2], &log_sizes(&columns[0]), &cleaned(columns[1].clone()), target)
            }
        };
        if target == Target::Integrand {
            profile.target.clear();
        }
        let draw = |(point, weight): (usize, f64)| Draw {
            at: (columns[2][point], columns.get(3).map_or(f64::NAN, |ys| ys[point])),
            weight,
        };
        let weights = exp_each(logs.iter().take(SHOWN).copied());
        let nonzero = logs.iter().filter(|log| log.is_finite());
        let common =
            Vec::from_iter(nonzero.map(|log| (log / std::f64::consts::LN_10 * 1e9).round() / 1e9));
        let low = alpha.min(-3.0);
        let high = alpha.max(3.0);
        let family = (0..=ALPHA_GAPS)
            .map(|step| low + (high - low) * f64::from(step) / f64::from(ALPHA_GAPS))
            .map(|alpha| (alpha, ratios.divergence(alpha)));
        Ok(Self {
            names: model.axes.iter().take(2).map(|axis| axis.name.clone()).collect(),
            profile,
            draws: weights.into_iter().enumerate().map(draw).collect(),
            log_weights: Histogram::of(&common, BINS),
            zero_share: 1.0 - common.len() as f64 / logs.len().max(1) as f64,
            family: family.collect(),
        })
    }
}

impl Logs {
    /// For a lone variable, over the integrand and the bulk of the proposal in `proposed`.
    fn exact(problem: &Problem, proposed: &Model, drawn: &[f64]) -> Result<Self> {
        let shares = |trimmed: f64| {
            let gap = (1.0 - 2.0 * trimmed) / (CURVE_POINTS - 1) as f64;
            Vec::from_iter((0..CURVE_POINTS).map(|k| trimmed + gap * k as f64))
        };
        let bulk = |model: &Model, trimmed| {
            let tape = model.compile(&[model.axes[0].node]);
            tape.evaluate(&[shares(trimmed)], CURVE_POINTS).swap_remove(0)
        };
        let (places, step) = if proposed.axes[0].domain.is_discrete() {
            let mut atoms = [bulk(proposed, 1e-3), bulk(&problem.target, 1e-3)].concat();
            atoms.extend(drawn.iter().take(SHOWN));
            atoms.sort_by(f64::total_cmp);
            atoms.dedup();
            (atoms, 0.0)
        } else {
            let mut seen = bulk(proposed, TRIMMED);
            seen.extend(Scene::new(problem)?.ranges[0].into_iter().flatten());
            let [low, high] =
                [f64::min, f64::max].map(|pick| seen.iter().copied().fold(f64::NAN, pick));
            let step = (high - low) / CURVE_POINTS as f64;
            ((0..CURVE_POINTS).map(|k| low + step * (k as f64 + 0.5)).collect(), step)
        };
        let mut given = problem.model(Sampling::Given)?;
        let outputs = [given.log_whole_weight(), given.log_proposal()?, first_value(&mut given)?];
        let columns = given.compile(&outputs).evaluate(&[&places], places.len());
        let [p, q] = [0, 1].map(|index| cleaned(columns[index].iter().copied()));
        Ok(Self { places, step, p, q, f: log_sizes(&columns[2]) })
    }

    fn profile(self, target: Target) -> Profile {
        let step = if self.step > 0.0 { self.step } else { 1.0 };
        let log_area = |logs: &[f64]| log_mean_exp(logs) + libm::log(step * logs.len() as f64);
        let less = |logs: &[f64], by: f64| exp_each(logs.iter().map(|log| log - by));
        let log_normalizer = match target {
            Target::Declared { volume } => libm::log(volume.abs()),
            _ => log_area(&self.p),
        };
        let fp = added(&self.f, &self.p);
        let scale = if target == Target::Density { log_normalizer } else { 0.0 };
        let moment =
            exp_each(cleaned(fp.iter().zip(&self.q).map(|(fp, q)| 2.0 * (fp - scale) - q)));
        Profile {
            is_discrete: self.step == 0.0,
            target: less(&self.p, log_normalizer),
            proposal: less(&self.q, 0.0),
            optimal: less(&fp, log_area(&fp)),
            area: sum(&moment) * step,
            moment,
            places: self.places,
        }
    }
}

/// The profile as histograms of the draws `xs`, given the logs of |f| and of W at each.
fn marginal(xs: &[f64], log_f: &[f64], log_w: &[f64], target: Target) -> Profile {
    let empty = Histogram::suiting(xs, xs.len().isqrt().clamp(4, BINS));
    let density = |logs: &[f64]| {
        let mut histogram = empty.clone();
        let top = max_of(logs);
        let weights = exp_each(logs.iter().map(|log| log - top));
        xs.iter().zip(weights).for_each(|(&x, weight)| histogram.add(x, weight));
        histogram.densities()
    };
    let scale = if target == Target::Density { log_mean_exp(log_w) } else { 0.0 };
    let log_fw = added(log_f, log_w);
    let squares = Vec::from_iter(log_fw.iter().map(|log| 2.0 * (log - scale)));
    let area = libm::exp(log_mean_exp(&squares));
    let centre = |bin: usize| empty.low + empty.width() * (bin as f64 + 0.5);
    Profile {
        places: (0..empty.counts.len()).map(centre).collect(),
        is_discrete: false,
        target: density(log_w),
        proposal: density(&vec![0.0; xs.len()]),
        optimal: density(&log_fw),
        moment: density(&squares).iter().map(|share| share * area).collect(),
        area,
    }
}
