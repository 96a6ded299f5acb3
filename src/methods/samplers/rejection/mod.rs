//! Rejection in any number of variables. Candidates come from the proposals, and from the declared
//! distributions or ranges where there are none.

mod envelope;

use std::sync::Arc;

pub use envelope::{Envelope, STARTS, find_envelope};

use libm::exp;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Batch, Cost, Row, Sampler, deal, uniforms};
use crate::error::{Error, Result};
use crate::math::kernels;

use super::SamplerCost;
use super::evaluator::{Columns, Evaluator, complete_weight, is_log_weight};
use super::mechanism::{self, Darts, Mechanism, Point};
use super::target::{CHEAP_DENSITY, Target};
use crate::model::{Binary, Domain, Id, MAX_DIMENSIONS, Model, Sampling};
use crate::random::Stream;
use crate::stats::{Code, Warning};
use crate::text::number;

/// A log weight may pass the envelope by this much through rounding alone.
const ROUNDING: f64 = 1e-9;
/// Below this acceptance, rejection stays out of a comparison.
const LEAST_USEFUL_ACCEPTANCE: f64 = 0.01;

/// A share of the target this small would not get one draw in a long run.
const NEGLIGIBLE_SHARE: f64 = 1e-9;
/// The quantiles of a single variable at which the proposal's support is probed.
const SUPPORT_PROBES: u32 = 1 << 14;

struct Rejection {
    target: Arc<Target>,
    /// Its outputs are the batch's columns, the log weight and, if the run is watched, two numbers
    /// that place a candidate in the picture.
    evaluator: Evaluator,
    envelope: Envelope,
    /// The envelope in use.
    log_bound: f64,
    /// The share of the target that lies where the proposal never goes.
    missed: f64,
}

pub fn build(target: &Arc<Target>) -> Result<Box<dyn Sampler>> {
    if !target.is_weighted && target.problem.proposed.is_none() {
        return Err(Error::input("rejection needs a density, a region or a proposal")
            .with_hint("Add --density, --region or -q 'x ~ ...', or use -m inversion."));
    }
    if target.problem.dimensions() > MAX_DIMENSIONS {
        let limit = number::grouped(MAX_DIMENSIONS as u64);
        return Err(Error::input(format!(
            "rejection has a limit of {limit} draws in one candidate"
        ))
        .with_hint("Use fewer steps, or `mcview filter`."));
    }
    let mut envelope = search(target, target.region.as_deref())?;
    if envelope.log_bound == f64::NEG_INFINITY && target.region.is_some() {
        // A region too small for the search may still be hit.
        envelope = search(target, None)?;
    }
    let log_bound = target.envelope.map_or(envelope.log_bound, libm::log);
    if log_bound == f64::NEG_INFINITY {
        return Err(match target.problem.proposed {
            Some(_) => Error::run("the target's density is 0 at every candidate that was tried, so none can be accepted")
                .with_hint("Move the proposal to where the target has its mass."),
            None => target.never_hit(),
        });
    }
    let mut model = target.problem.model(Sampling::Proposal)?;
    let places = if is_pictured(target) { places(&mut model)?.to_vec() } else { Vec::new() };
    let log_weight = complete_weight(&mut model, target.region.as_deref())?;
    let outputs = [target.nodes(&model)?, vec![log_weight], places].concat();
    let evaluator = Evaluator::new(model, outputs);
    let missed = missed_share(target)?;
    Ok(Box::new(Rejection { target: Arc::clone(target), evaluator, envelope, log_bound, missed }))
}

fn search(target: &Target, region: Option<&str>) -> Result<Envelope> {
    let mut model = target.problem.model(Sampling::Proposal)?;
    let log_weight = complete_weight(&mut model, region)?;
    let evaluator = Evaluator::new(model, vec![log_weight]);
    // The user's envelope is only being checked, which is not worth a long search.
    let is_brief = target.envelope.is_some() && evaluator.cost() > CHEAP_DENSITY;
    let starts = if is_brief { 0 } else { STARTS };
    find_envelope(target.problem.dimensions(), 4 * evaluator.batch_size(), starts, |u| {
        target.check_time()?;
        Ok(evaluator.evaluate(u).swap_remove(0))
    })
}

/// Whether the candidates are drawn. A path has no place among darts.
fn is_pictured(target: &Target) -> bool {
    target.is_watched && !target.has_step_draws()
}

/// The first two variables, or a single one and the log density that it is drawn with.
fn places(model: &mut Model) -> Result<[Id; 2]> {
    let log_abs_jacobian = model.log_abs_jacobian();
    let graph = &mut model.scope.graph;
    let axis = &model.axes[0];
    let second = match (model.axes.get(1), &axis.proposal, &axis.domain) {
        (Some(second), ..) => second.node,
        (None, Some(distribution), _) | (None, None, Domain::Distribution(distribution)) => {
            graph.log_pdf(distribution, axis.node)?
        }
        (None, None, Domain::Interval { .. }) => {
            graph.with(Binary::Multiply, log_abs_jacobian, -1.0)
        }
    };
    Ok([axis.node, second])
}

/// No candidate can show where the proposal never goes, so the target itself is probed.
fn missed_share(target: &Target) -> Result<f64> {
    if target.problem.proposed.is_none() {
        return Ok(0.0);
    }
    if let Some(single) = &target.single {
        let mut model = target.problem.model(Sampling::Given)?;
        let log_proposal = model.log_proposal()?;
        let logs = Evaluator::new(model, vec![log_proposal])
            .evaluate(&[mechanism::even_quantiles(&*single.distribution, SUPPORT_PROBES)]);
        return Ok(logs[0].iter().filter(|&&log| log == f64::NEG_INFINITY).count() as f64
            / logs[0].len() as f64);
    }
    let mut model = target.problem.model(Sampling::Target)?;
    let outputs =
        vec![complete_weight(&mut model, target.region.as_deref())?, model.log_proposal()?];
    let evaluator = Evaluator::new(model, outputs);
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let dimensions = target.problem.dimensions();
    let u =
        (0..dimensions * evaluator.batch_size()).map(|_| rng.sample(rand::distr::Open01)).collect();
    let logs = evaluator.evaluate(&deal(u, dimensions));
    let probes = || logs[0].iter().zip(&logs[1]).filter(|(weight, _)| weight.is_finite());
    let top = probes().fold(f64::NEG_INFINITY, |top, (weight, _)| top.max(*weight));
    let missed: f64 = probes()
        .filter(|(_, log)| **log == f64::NEG_INFINITY)
        .map(|(weight, _)| exp(weight - top))
        .sum();
    Ok(missed / probes().map(|(weight, _)| exp(weight - top)).sum::<f64>().max(1.0))
}

impl Rejection {
    fn is_too_low(&self) -> bool {
        self.log_bound < self.envelope.log_peak - ROUNDING
    }

    /// ∫w/M, where the integral is known and the envelope is one.
    fn expected_acceptance(&self) -> Option<f64> {
        let target = &self.target;
        let is_normalised = !target.is_weighted
            && target.problem.target.graph().value(target.problem.target.jacobian) == Some(1.0);
        let log_mass =
            target.single.as_ref().map(|single| single.log_mass).or(is_normalised.then_some(0.0))?;
        (!self.is_too_low() && self.missed == 0.0).then(|| exp(log_mass - self.log_bound))
    }

    fn envelope_warning(&self, cost: Cost) -> Option<String> {
        let above = match cost.violations {
            0 => "The density passes the envelope".to_owned(),
            count => format!(
                "{} of {} candidates lay above the envelope",
                number::grouped(count),
                number::grouped(cost.tries)
            ),
        };
        let is_broken = cost.violations > 0 || self.is_too_low();
        let advice = if self.envelope.is_unbounded {
            "No envelope can hold, as density over proposal grows without bound. Use a proposal with heavier \
             tails, or with the same poles."
                .to_owned()
        } else if self.is_too_low() {
            let least = number::short(exp(self.envelope.log_bound + 1e-3), 4);
            format!("Raise --envelope to {least}, or leave it out to have it found.")
        } else {
            "There is a peak that the search for the envelope missed: set a higher --envelope."
                .to_owned()
        };
        match is_broken {
            true => Some(format!("{above}, so too few draws fall there. {advice}")),
            false => self.envelope.is_unbounded.then_some(advice),
        }
    }

    /// The curves and candidates of a single variable. Heights are in units of M if M is extreme.
    fn curves(&self, trace: &[Row]) -> Mechanism {
        let log_unit = if self.log_bound.abs() < 200.0 { 0.0 } else { self.log_bound };
        let top = |log_proposal: f64| exp(self.log_bound + log_proposal - log_unit);
        let mut outputs = self
            .evaluator
            .evaluate(&[mechanism::shares(1000)])
            .into_iter()
            .skip(self.target.columns.len() + 1);
        let x = outputs.next().unwrap_or_default();
        let log_proposal = outputs.next().unwrap_or_default();
        let mut envelope: Vec<Point> =
            x.iter().copied().zip(log_proposal.into_iter().map(top)).collect();
        envelope.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut low, mut high) = mechanism::bulk(x);
        if let Some(single) = &self.target.single {
            let (start, end) = mechanism::span(&*single.distribution);
            // All of the target, and as much of the proposal as leaves the target visible.
            let is_bounded = single.distribution.support().1.is_finite();
            let widths =
                if self.target.problem.proposed.is_some() && is_bounded { 4.0 } else { 0.25 };
            let margin = widths * (end - start);
            (low, high) = (low.clamp(start - margin, start), high.clamp(end, end + margin));
        }
        let mut x = mechanism::across((low, high));
        if self.target.problem.target.axes[0].domain.is_discrete() {
            x = envelope.iter().map(|point| point.0).collect();
        }
        let density = x
            .iter()
            .zip(self.target.log_density(&x))
            .map(|(&x, log)| (x, exp(log - log_unit)))
            .collect();
        let darts = darts(trace, |row| (row[0], row[2] * top(row[1])));
        Mechanism::Rejection { span: (low, high), density, envelope, darts }
    }
}

fn darts(trace: &[Row], place: impl Fn(&Row) -> Point) -> Darts {
    let those = |accepted: f64| trace.iter().filter(|row| row[3] == accepted).map(&place).collect();
    Darts { accepted: those(1.0), rejected: those(0.0) }
}

impl Sampler for Rejection {
    fn batch(&self, stream: &mut Stream) -> Result<Batch> {
        let size = self.evaluator.batch_size();
        let dimensions = self.target.problem.dimensions();
        let mut inputs = deal(uniforms(stream, size * (dimensions + 1)), dimensions + 1);
        let heights = inputs.pop().unwrap_or_default();
        let mut outputs = self.evaluator.evaluate(&inputs);
        let extras = outputs.split_off(self.target.columns.len());
        let log_weights = &extras[0];
        self.evaluator.check(&inputs, outputs.len(), log_weights, |row| row, is_log_weight)?;

        let mut log_heights = vec![0.0; size];
        kernels::log(&heights, &mut log_heights);
        let is_accepted = |row: usize| log_heights[row] <= log_weights[row] - self.log_bound;
        // Written without a branch, which would be mispredicted half the time.
        let mut rows = vec![0; size];
        let mut count = 0;
        for row in 0..size {
            rows[count] = row;
            count += usize::from(is_accepted(row));
        }
        rows.truncate(count);

        let columns: Columns =
            outputs.iter().map(|column| rows.iter().map(|&row| column[row]).collect()).collect();
        for (output, column) in columns.iter().enumerate() {
            self.evaluator.check(&inputs, output, column, |draw| rows[draw], f64::is_finite)?;
        }
        let mut violations = 0;
        let costs = rows.iter().map(|&row| {
            violations += u64::from(log_weights[row] > self.log_bound + ROUNDING);
            Cost { tries: row as u64 + 1, work: 0, violations }
        });
        let costs = costs.collect();
        let trace = match &extras[1..] {
            [first, second] => (0..size)
                .map(|row| [first[row], second[row], heights[row], f64::from(is_accepted(row))])
                .collect(),
            _ => Vec::new(),
        };
        let cost = Cost { tries: size as u64, work: 0, violations };
        Ok(Batch { columns, cost, costs, uniforms: (size * (dimensions + 1)) as u64, trace })
    }

    fn objection(&self) -> Option<String> {
        if self.envelope.is_unbounded {
            return Some("no envelope holds this density under the proposal".to_owned());
        }
        let rate = self.expected_acceptance().filter(|&rate| rate < LEAST_USEFUL_ACCEPTANCE)?;
        Some(format!("it would accept only {} of its candidates", number::percent(rate, 2)))
    }

    fn advice(&self) -> &'static str {
        match &self.target {
            _ if self.envelope.is_unbounded => {
                "No envelope can hold, as density over proposal grows without bound. Use a proposal with heavier \
                 tails or the same poles, or -m inversion."
            }
            target
                if target.envelope.is_some() && self.log_bound > self.envelope.log_bound + 1.0 =>
            {
                "The --envelope is higher than it need be: leave it out to have it found."
            }
            target if target.single.is_some() => {
                "Use -m inversion, or a proposal (-q) that is closer to the target."
            }
            target if !target.problem.target.observations.is_empty() => {
                "Few draws from the prior fit the observations. Use `mcview mcmc`, or `mcview filter` for a state in time."
            }
            target if target.region.is_some() => {
                "The region is empty or tiny. Check it, then narrow the ranges around it, aim a proposal (-q) at \
                 it, or ask for fewer draws (-n)."
            }
            _ => "Use a proposal (-q) that is closer to the target, or ask for fewer draws (-n).",
        }
    }

    fn cost(&self, cost: Cost, draws: u64) -> SamplerCost {
        SamplerCost {
            acceptance: Some(draws as f64 / cost.tries as f64),
            expected_acceptance: self.expected_acceptance(),
            envelope: Some(self.target.envelope.unwrap_or(exp(self.log_bound))),
            log_envelope: Some(self.log_bound),
            ..SamplerCost::default()
        }
    }

    fn warnings(&self, cost: Cost) -> Vec<Warning> {
        let envelope =
            self.envelope_warning(cost).map(|message| Warning::new(Code::Envelope, message));
        let mut warnings = Vec::from_iter(envelope);
        if self.missed > NEGLIGIBLE_SHARE {
            let message = format!(
                "About {} of the target lies where the proposal never goes, and gets no draws. Use a proposal \
                 that covers the whole range.",
                number::percent(self.missed, 2)
            );
            warnings.push(Warning::new(Code::Support, message));
        }
        warnings
    }

    fn mechanism(&self, trace: &[Row], _: Cost) -> Option<Mechanism> {
        is_pictured(&self.target).then(|| match self.target.problem.dimensions() {
            1 => self.curves(trace),
            _ => Mechanism::Region(darts(trace, |row| (row[0], row[1]))),
        })
    }
}
