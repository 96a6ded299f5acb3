//! Looks for parts of the problem that the proposal never reaches. They bias the answer, and no
//! sample from the proposal can show them, so the declared variables are probed instead.

use super::elements::values;
use super::plan::Planner;
use super::state::Gap;
use crate::dist::DistributionForm;
use crate::error::Result;
use crate::math::MIN_UNIFORM;
use crate::methods::points::{Independent, Points, inside};
use crate::model::{Axis, BLOCK, Binary, Domain, Machine, Model, Range, Unary};
use crate::stats::wide::Wide;
use crate::text::number;

/// The probes take the budget divided by this, up to a number that finds a gap of a thousandth.
const PROBE_DIVISOR: u64 = 16;
const MAX_PROBES: u64 = 4096;
/// The most variables that a warning gives the place by.
const MAX_NAMED: usize = 3;

/// A probe of the tails has log odds uniform within ± this: the whole number that comes nearest
/// to those of the last uniform.
fn max_log_odds() -> f64 {
    (-libm::log(MIN_UNIFORM)).floor()
}

fn has_holes(shape: &DistributionForm) -> bool {
    match shape {
        DistributionForm::Family(_) => false,
        DistributionForm::Truncated(inner) => has_holes(inner),
        DistributionForm::Categorical(_) | DistributionForm::Mixture(_) => true,
    }
}

/// Whether the declared ranges alone show that the axis's proposal reaches all of it.
fn is_covered(model: &Model, axis: &Axis) -> bool {
    let Some(proposal) = &axis.proposal else { return true };
    if matches!(proposal.shape, DistributionForm::Family(family) if family.location.is_some()) {
        return true;
    }
    let is_on_integers = !matches!(&axis.domain, Domain::Distribution(distribution) if distribution.shape.is_discrete() && has_holes(&distribution.shape));
    let numbers: Option<Vec<f64>> =
        proposal.parameters.iter().map(|&id| model.graph().value(id)).collect();
    let support = numbers
        .and_then(|numbers| proposal.shape.build(&numbers).ok())
        .map(|built| built.support());
    let Range { low, high } = model.range(axis);
    is_on_integers
        && !has_holes(&proposal.shape)
        && support.is_some_and(|(from, to)| from <= low && high <= to)
}

/// The axes whose proposals might leave a gap.
pub fn axes_with_possible_gaps(model: &Model) -> Vec<usize> {
    (0..model.axes.len()).filter(|&axis| !is_covered(model, &model.axes[axis])).collect()
}

impl Planner<'_> {
    /// Every other probe has one suspect axis stretched towards its ends, to find a gap that is
    /// far out in a tail.
    pub fn find_gap(&mut self) -> Result<Option<Gap>> {
        let target = &self.integrands.problem.target;
        let suspects = axes_with_possible_gaps(target);
        let probes = (self.budget / PROBE_DIVISOR).min(MAX_PROBES) as usize;
        if suspects.is_empty() {
            return Ok(None);
        }
        let mut model = target.clone();
        let log_proposal = model.log_proposal()?;
        let size = if model.log_density.is_some() {
            model.scope.graph.constant(1.0)
        } else {
            let values = values(&mut model)?;
            let graph = &mut model.scope.graph;
            let sizes = Vec::from_iter(values.into_iter().map(|id| graph.unary(Unary::Abs, id)));
            graph.fold(Binary::Add, 0.0, &sizes)
        };
        let log_density = model.log_density.unwrap_or_else(|| model.scope.graph.constant(0.0));
        let shown = &suspects[..suspects.len().min(MAX_NAMED)];
        let mut outputs = vec![log_proposal, size, model.jacobian, log_density];
        outputs.extend(shown.iter().map(|&axis| model.axes[axis].node));
        let tape = model.compile(&outputs);
        let mut machine = Machine::default();

        let stream = self.next_streams((probes * tape.inputs()) as u64).open(0, 0);
        let mut points = Independent::new(stream, tape.inputs());
        let mut mass = Wide::ZERO;
        let mut worst = (Wide::ZERO, Vec::new());
        for start in (0..probes).step_by(BLOCK) {
            self.setup.cancel.check()?;
            let length = points.next_block(probes - start);
            let mut jacobian = [1.0; BLOCK];
            tape.run(&mut machine, length, |axis, u| {
                points.fill(axis, u);
                for lane in (1..length)
                    .step_by(2)
                    .filter(|lane| suspects[(start + lane) / 2 % suspects.len()] == axis)
                {
                    u[lane] =
                        inside(1.0 / (1.0 + libm::exp(max_log_odds() * (1.0 - 2.0 * u[lane]))));
                    jacobian[lane] = 2.0 * max_log_odds() * u[lane] * (1.0 - u[lane]);
                }
            });
            for (lane, jacobian) in jacobian.into_iter().enumerate().take(length) {
                let at = |output: usize| tape.output(&machine, output)[lane];
                let size = at(1) * at(2);
                let log_density = at(3);
                if at(0) == f64::NEG_INFINITY && size.is_finite() && log_density.is_finite() {
                    let share = Wide::exp(log_density) * size.abs() * (jacobian / probes as f64);
                    mass = mass + share;
                    if (share - worst.0).is_positive() {
                        worst = (share, (4..outputs.len()).map(at).collect());
                    }
                }
            }
        }
        self.spent += probes as u64;
        let named = |(&axis, &x): (&usize, &f64)| {
            format!("{} = {}", model.axes[axis].name, number::short(x, 3))
        };
        let place = shown.iter().zip(&worst.1).map(named).collect::<Vec<_>>().join(", ");
        Ok(mass.is_positive().then_some(Gap { mass, place }))
    }
}
