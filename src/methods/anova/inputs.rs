//! A problem as the decomposition sees it: independent inputs, and a formula of their values.

use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::model::{BLOCK, Domain, Id, Machine, Model, Node, Roughness, Sampling, Tape};
use crate::problem::Problem;

/// The inputs of A that are taken from B.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Swap {
    None,
    All,
    One(usize),
    Two(usize, usize),
}

impl Swap {
    /// Whether `input` comes from B.
    pub(super) fn takes(self, input: usize) -> bool {
        self == Self::All || self.inputs().any(|taken| taken == input)
    }

    fn inputs(self) -> impl Iterator<Item = usize> {
        let inputs = match self {
            Self::None | Self::All => [None, None],
            Self::One(i) => [Some(i), None],
            Self::Two(i, j) => [Some(i), Some(j)],
        };
        inputs.into_iter().flatten()
    }
}

/// Up to [`BLOCK`] points, as a column for each input.
pub type Columns = Vec<Vec<f64>>;

pub struct Inputs {
    pub names: Vec<String>,
    /// The signed size of the ranges: the integral is the mean times this.
    pub volume: f64,
    /// Whether the formula is known to be one number everywhere.
    pub is_constant: bool,
    pub(super) has_jumps: bool,
    /// From uniforms to the inputs' values, which are then reused for every swap.
    draw: Tape,
    given: Model,
    value: Id,
    formula: Tape,
}

impl Inputs {
    /// Fails unless every variable has a fixed distribution of its own. The steps are written out,
    /// so each of their draws is an input.
    pub fn new(problem: &Problem) -> Result<Self> {
        problem.require_finite_steps()?;
        let unrolled = problem.steps().map(|_| problem.unrolled(Sampling::Target)).transpose()?;
        let target = unrolled.as_ref().unwrap_or(&problem.target);
        let mut volume = 1.0;
        let drawn_value = target.value()?;
        if problem.has_density() {
            return Err(Error::input(
                "anova needs independent inputs, and a density or an observation can make them dependent",
            )
            .with_hint("Give each variable its own distribution: -v 'x ~ gamma(2, 1)'."));
        }
        for axis in &target.axes {
            let name = &axis.name;
            let numbers = axis.domain.numbers(target.graph()).ok_or_else(|| {
                Error::input(format!(
                    "anova needs independent inputs, but {name} is dependent on an earlier variable"
                ))
                .with_hint(
                    "Build it from an input of its own: -v 'z ~ normal(0, 1)' -v 'b = a + z'.",
                )
            })?;
            let graph = target.graph();
            let is_input = |id: &Id| matches!(graph.node(*id), Node::Input(_));
            if graph.reachable(&[axis.node]).into_iter().filter(is_input).count() > 1 {
                return Err(Error::input(format!(
                    "anova needs independent inputs, but {name} is dependent on the other shares"
                ))
                .with_hint("Build them from gammas: -v 'g[3] ~ gamma(2, 1)' -v 'p = g/sum(g)'."));
            }
            if let Domain::Interval { .. } = axis.domain {
                if numbers.iter().any(|bound| bound.is_infinite()) {
                    return Err(Error::input(format!(
                        "{name} has an infinite range, so it has no uniform distribution to vary by"
                    ))
                    .with_hint("Give it a distribution: -v 'x ~ normal(0, 1)'."));
                }
                volume *= numbers[1] - numbers[0];
            }
        }
        let given = problem.model(Sampling::Given)?;
        let value = given.value()?;
        Ok(Self {
            names: target.axes.iter().map(|axis| axis.name.clone()).collect(),
            volume,
            is_constant: target.graph().range(drawn_value).is_point(),
            has_jumps: target.graph().roughness(drawn_value) == Roughness::Jump,
            draw: target.compile(&target.axes.iter().map(|axis| axis.node).collect::<Vec<_>>()),
            formula: given.compile(&[value]),
            given,
            value,
        })
    }

    pub(super) fn calls_program(&self) -> bool {
        self.formula.calls_program()
    }

    /// Gets the program's answers for all of `work` together.
    pub(super) fn prefetch(&self, work: impl FnMut()) {
        self.formula.prefetch(work);
    }

    pub(super) fn draw(&self, uniforms: &Columns, length: usize) -> Columns {
        self.draw.evaluate(uniforms, length)
    }

    /// The formula at `length` points for each swap in turn. With few points, several swaps share
    /// a block.
    pub(super) fn evaluate(
        &self,
        [a, b]: &[Columns; 2],
        length: usize,
        swaps: &[Swap],
        cancel: &Cancel,
    ) -> Result<Vec<f64>> {
        let mut machine = Machine::default();
        let mut values = Vec::with_capacity(swaps.len() * length);
        // Every block is run even after a fault, since a rehearsal needs to see them all.
        let mut fault = None;
        for group in swaps.chunks(BLOCK / length) {
            cancel.check()?;
            let slots = group.iter().enumerate();
            let mut patches: Vec<_> =
                slots.flat_map(|(slot, swap)| swap.inputs().map(move |i| (i, slot))).collect();
            patches.sort_unstable();
            let whole = group.iter().position(|swap| *swap == Swap::All);
            let lanes = group.len() * length;
            let fill = |input: usize, out: &mut [f64; BLOCK]| {
                tile(&a[input], &mut out[..lanes]);
                let first = patches.partition_point(|patch| patch.0 < input);
                let own = patches[first..].iter().take_while(|patch| patch.0 == input);
                for slot in own.map(|patch| patch.1).chain(whole) {
                    out[slot * length..][..length].copy_from_slice(&b[input]);
                }
            };
            self.formula.run(&mut machine, lanes, |input, out| fill(input, out));
            let output = &self.formula.output(&machine, 0)[..lanes];
            if fault.is_none()
                && let Some(lane) = output.iter().position(|value| !value.is_finite())
            {
                let coordinate = |input| {
                    let mut column = [0.0; BLOCK];
                    fill(input, &mut column);
                    column[lane]
                };
                let point: Vec<f64> = (0..self.names.len()).map(coordinate).collect();
                fault = Some(self.given.fault(&point, self.value));
            }
            values.extend_from_slice(output);
        }
        fault.map_or(Ok(values), Err)
    }
}

/// Fills `out` with copies of `pattern`.
fn tile(pattern: &[f64], out: &mut [f64]) {
    if let [only] = pattern {
        return out.fill(*only);
    }
    out[..pattern.len()].copy_from_slice(pattern);
    let mut filled = pattern.len();
    while filled < out.len() {
        let count = filled.min(out.len() - filled);
        out.copy_within(..count, filled);
        filled += count;
    }
}
