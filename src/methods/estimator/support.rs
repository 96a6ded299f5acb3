//! Looks for parts of the problem that the proposal never reaches. They bias the answer, and no
//! sample from the proposal can show them, so the declared variables are probed instead.

use super::evidence::Gap;
use super::plan::Planner;
use crate::dist::DistributionForm;
use crate::error::Result;
use crate::methods::points::{Independent, Points, inside};
use crate::model::{Axis, BLOCK, Domain, Machine, Model, Range};
use crate::stats::wide::Wide;
use crate::text::number;

const MAX_PROBES: u64 = 4096;
/// A stretched probe has log odds uniform within this, which reaches the last uniform.
const REACH: f64 = 36.0;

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
    let is_on_integers = !matches!(&axis.domain, Domain::Distribution(law) if law.shape.is_discrete() && has_holes(&law.shape));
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
pub fn doubtful_axes(model: &Model) -> Vec<usize> {
    (0..model.axes.len()).filter(|&axis| !is_covered(model, &model.axes[axis])).collect()
}

impl Planner<'_> {
    /// Every other probe has one doubtful axis stretched towards its ends, to find a gap that is
    /// far out in a tail.
    pub fn find_gap(&mut self) -> Result<Option<Gap>> {
        let target = &self.integrands.problem.target;
        let doubtful = doubtful_axes(target);
        let probes = (self.budget / 16).min(MAX_PROBES) as usize;
        if doubtful.is_empty() {
            return Ok(None);
        }
        let mut model = target.clone();
        let log_proposal = model.log_proposal()?;
        let one = model.scope.graph.constant(1.0);
        let size = if model.log_density.is_some() { one } else { model.value()? };
        let log_density = model.log_density.unwrap_or_else(|| model.scope.graph.constant(0.0));
        let shown = &doubtful[..doubtful.len().min(3)];
        let mut outputs = vec![log_proposal, size, model.jacobian, log_density];
        outputs.extend(shown.iter().map(|&axis| model.axes[axis].node));
        let tape = model.compile(&outputs);
        let mut machine = Machine::default();

        let stream = self.next_streams((probes * model.axes.len()) as u64).open(0, 0);
        let mut points = Independent::new(stream, model.axes.len());
        let mut mass = Wide::ZERO;
        let mut worst = (Wide::ZERO, Vec::new());
        for start in (0..probes).step_by(BLOCK) {
            self.setup.cancel.check()?;
            let (length, mut stretch) = (points.next_block(probes - start), [1.0; BLOCK]);
            tape.run(&mut machine, length, |axis, u| {
                points.fill(axis, u);
                for lane in (1..length)
                    .step_by(2)
                    .filter(|lane| doubtful[(start + lane) / 2 % doubtful.len()] == axis)
                {
                    u[lane] = inside(1.0 / (1.0 + libm::exp(REACH * (1.0 - 2.0 * u[lane]))));
                    stretch[lane] = 2.0 * REACH * u[lane] * (1.0 - u[lane]);
                }
            });
            for (lane, stretch) in stretch.into_iter().enumerate().take(length) {
                let at = |output: usize| tape.output(&machine, output)[lane];
                let size = at(1) * at(2);
                let log_density = at(3);
                if at(0) == f64::NEG_INFINITY && size.is_finite() && log_density.is_finite() {
                    let share = Wide::exp(log_density) * size.abs() * (stretch / probes as f64);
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
