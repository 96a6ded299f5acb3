//! Compares proposals on the pooled draws of them all.
//!
//! A proposal that misses the mass has a small variance on its own draws. Its true variance is
//! an integral, ∫(fp - Iq)²/q, which is estimated here on draws from the even mixture of every
//! candidate (Owen and Zhou, JASA 95, 2000). What one candidate misses, another's draws show, and
//! since all are judged on the same points, their differences have little noise.

use rayon::prelude::*;

use super::Target;
use super::target::log_declared;
use crate::error::Result;
use crate::methods::estimator::{Setup, first_value};
use crate::model::{Binary, Sampling, Tape, Unary};
use crate::problem::{Problem, Settings};
use crate::stats::logs::{exp_each, log_mean_exp, max_of};
use crate::stats::moments::{Column, Moments, dot, sum};

/// The work, in additions, that judging every candidate on every draw is sized to.
const WORK: u64 = 1 << 29;
/// Enough to see each candidate's bulk, and no more than a sweep that feels instant allows.
const DRAWS_EACH: std::ops::RangeInclusive<u64> = 16..=2048;

/// The problem at one value of the parameter.
pub struct Candidate {
    target: Target,
    /// From uniforms to the variables.
    draw: Tape,
    /// From the variables to the log density that they are drawn with.
    log_q: Tape,
    /// From the variables to log q, log p, log |f| and f.
    whole: Tape,
}

#[derive(Clone, Copy)]
pub struct Efficiency {
    /// Of one evaluation; infinite if the candidate never reaches part of the integrand.
    pub sd: f64,
    pub ess_share: f64,
}

pub struct Pool {
    variables: Vec<Vec<f64>>,
    /// The mixture's log density at each point, up to a constant.
    log_mixture: Vec<f64>,
}

impl Candidate {
    pub fn new(settings: &Settings) -> Result<Self> {
        let problem = Problem::new(settings)?;
        let drawn = problem.unrolled(Sampling::Proposal)?;
        let mut given = problem.model(Sampling::Given)?;
        let proposed = given.log_proposal()?;
        let value = first_value(&mut given)?;
        let declared = log_declared(&mut given, |axis| axis.proposal.is_none())?;
        let graph = &mut given.scope.graph;
        let log_q = graph.binary(Binary::Add, proposed, declared);
        let log_p = given.log_weight.unwrap_or_else(|| graph.constant(0.0));
        let signed = graph.binary(Binary::Multiply, value, given.jacobian);
        let size = graph.unary(Unary::Abs, value);
        let log_size = graph.unary(Unary::Log, size);
        Ok(Self {
            target: Target::of(&problem),
            draw: drawn.compile(&Vec::from_iter(drawn.axes.iter().map(|axis| axis.node))),
            log_q: given.compile(&[log_q]),
            whole: given.compile(&[log_q, log_p, log_size, signed]),
        })
    }

    pub fn dimensions(&self) -> usize {
        self.draw.inputs()
    }
}

/// A log density, which is not defined only where the density is zero.
fn or_log_zero(log: f64) -> f64 {
    if log.is_nan() { f64::NEG_INFINITY } else { log }
}

/// The root of the sum of squares, at any scale; infinite if any value is.
fn norm(values: &[f64]) -> f64 {
    let column = Column::new(values, 0.0);
    if column.mean.is_nan() {
        return if values.iter().any(|value| value.is_infinite()) {
            f64::INFINITY
        } else {
            f64::NAN
        };
    }
    let Moments { mean, scatter, weight, .. } = Moments::of(&[column]);
    (scatter[0][0] + mean[0] * mean[0] * weight).sqrt().get()
}

impl Pool {
    /// The `candidates` have the same variables, and there is at least one.
    pub fn new(candidates: &[&Candidate], setup: &Setup) -> Result<Self> {
        let dimensions = candidates[0].dimensions();
        let count = candidates.len() as u64;
        let affordable = WORK / (count * count * candidates[0].whole.cost().max(1));
        let each = affordable.clamp(*DRAWS_EACH.start(), *DRAWS_EACH.end()) as usize;
        let batch = |(index, candidate): (usize, &&Candidate)| -> Result<_> {
            let mut rows = vec![0.0; each * dimensions];
            setup.streams.open(index as u64, (index * rows.len()) as u64).fill_uniform(&mut rows);
            let column = |axis| rows[axis..].iter().step_by(dimensions).copied().collect();
            let uniforms: Vec<Vec<f64>> = (0..dimensions).map(column).collect();
            let variables = candidate.draw.evaluate(&uniforms, each);
            let mut logs = Vec::new();
            for other in candidates {
                setup.cancel.check()?;
                logs.push(other.log_q.evaluate(&variables, each).swap_remove(0));
            }
            let mix = |point: usize| {
                let at = Vec::from_iter(logs.iter().map(|logs| or_log_zero(logs[point])));
                log_mean_exp(&at)
            };
            let log_mixture = Vec::from_iter((0..each).map(mix));
            Ok((variables, log_mixture))
        };
        let batches: Vec<_> = candidates.par_iter().enumerate().map(batch).collect();
        let mut pool = Self { variables: vec![Vec::new(); dimensions], log_mixture: Vec::new() };
        for batch in batches {
            let (variables, logs) = batch?;
            for point in (0..each).filter(|&point| logs[point].is_finite()) {
                pool.log_mixture.push(logs[point]);
                for (column, values) in pool.variables.iter_mut().zip(&variables) {
                    column.push(values[point]);
                }
            }
        }
        Ok(pool)
    }

    /// How the unbiased or the self-normalised estimator would do under `candidate`.
    pub fn efficiency(&self, candidate: &Candidate, is_unbiased: bool) -> Efficiency {
        let columns = candidate.whole.evaluate(&self.variables, self.log_mixture.len());
        let over_mixture = |logs: &[f64]| {
            Vec::from_iter(logs.iter().zip(&self.log_mixture).map(|(a, b)| or_log_zero(*a) - b))
        };
        let log_q = over_mixture(&columns[0]);
        let log_p = over_mixture(&columns[1]);
        // Where the target has no weight, the formula need not be defined.
        let masked = |column: &[f64]| {
            let mask = |(x, log_p): (&f64, &f64)| if log_p.is_finite() { *x } else { 0.0 };
            Vec::from_iter(column.iter().zip(&log_p).map(mask))
        };
        let values = masked(&columns[3]);
        let log_fp = Vec::from_iter(masked(&columns[2]).iter().zip(&log_p).map(|(f, p)| f + p));
        let fp = Scaled::new(&log_fp, &log_q);
        let p = Scaled::new(&log_p, &log_q);
        let root_q = exp_each(log_q.iter().map(|log| log / 2.0));
        let mass = dot(&root_q, &root_q);

        let sd = if is_unbiased {
            let signed = |sizes: &[f64]| {
                Vec::from_iter(sizes.iter().zip(&values).map(|(size, f)| size.copysign(*f)))
            };
            let mean = sum(&signed(&fp.plain)) / mass;
            let mut gaps = signed(&fp.over_root_q);
            gaps.iter_mut().zip(&root_q).for_each(|(gap, root)| *gap -= mean * root);
            norm(&gaps) / mass.sqrt() * libm::exp(fp.log_scale)
        } else {
            let total = sum(&p.plain);
            let mean = dot(&p.plain, &values) / total;
            let gap =
                |(weight, f): (&f64, &f64)| if *f == mean { 0.0 } else { weight * (f - mean) };
            let gaps = Vec::from_iter(p.over_root_q.iter().zip(&values).map(gap));
            norm(&gaps) * mass.sqrt() / total * candidate.target.volume().abs()
        };
        let weights = if candidate.target == Target::Integrand { fp } else { p };
        let ess_share = (sum(&weights.plain) / norm(&weights.over_root_q)).powi(2) / mass;
        Efficiency { sd, ess_share: if ess_share > 1.0 { 1.0 } else { ess_share } }
    }
}

/// Some values over the greatest of them, and the same over the root of the proposal's density.
struct Scaled {
    log_scale: f64,
    plain: Vec<f64>,
    over_root_q: Vec<f64>,
}

impl Scaled {
    fn new(logs: &[f64], log_q: &[f64]) -> Self {
        let log_scale = max_of(logs);
        let over_root = |(log, log_q): (&f64, &f64)| match *log {
            f64::NEG_INFINITY => f64::NEG_INFINITY,
            _ => log - log_scale - log_q / 2.0,
        };
        Self {
            log_scale,
            plain: exp_each(logs.iter().map(|log| log - log_scale)),
            over_root_q: exp_each(logs.iter().zip(log_q).map(over_root)),
        }
    }
}
