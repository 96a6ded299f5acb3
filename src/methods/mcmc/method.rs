//! The methods by name, and the kernel that each starts from.

use super::engine::{Engine, States};
use super::kernel::{Block, Kernel, Move};
use super::metric::Metric;
use super::posterior::Posterior;
use super::search::conditional_scales;
use crate::error::{Error, Result};
use crate::text::excerpt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Auto,
    Metropolis,
    Gibbs,
    Mala,
    Hmc,
    Nuts,
    Smc,
}

impl Method {
    /// A method's position keys its random numbers, so new ones go last.
    pub const ALL: [Self; 7] =
        [Self::Auto, Self::Metropolis, Self::Gibbs, Self::Mala, Self::Hmc, Self::Nuts, Self::Smc];
    pub const NAMES: [&str; 7] = ["auto", "metropolis", "gibbs", "mala", "hmc", "nuts", "smc"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// The method that a kernel amounts to.
    pub(super) fn of(kernel: &Kernel) -> Self {
        match kernel.blocks.first().map(|block| block.kind) {
            Some(Move::RandomWalk) => Self::Metropolis,
            Some(Move::Langevin) => Self::Mala,
            Some(Move::Hamiltonian) => Self::Hmc,
            Some(Move::NoUTurn) => Self::Nuts,
            Some(Move::Coordinates | Move::Directions) | None => Self::Gibbs,
        }
    }

    /// Fails if the method cannot be used on `posterior`.
    pub fn check(self, posterior: &Posterior) -> Result<()> {
        let name = self.name();
        match (self, posterior.improper()) {
            (Self::Mala | Self::Hmc | Self::Nuts, _) if !posterior.has_gradient() => {
                Err(Error::input(format!("{name} needs a gradient, and this density has none"))
                    .with_hint("Use -m auto, gibbs or metropolis."))
            }
            (Self::Smc, Some(axis)) => {
                let declaration = excerpt(&axis.declaration, 80);
                Err(Error::input(format!(
                    "smc starts from the prior, and `{declaration}` is improper"
                ))
                .with_hint("Give the variable a distribution or a finite range, or use -m auto."))
            }
            _ => Ok(()),
        }
    }

    /// An untuned kernel. `metric` is that of the smooth rows; the others are measured at `start`.
    pub(super) fn kernel(
        self,
        posterior: &Posterior,
        engine: &mut Engine,
        metric: &Metric,
        start: &States,
    ) -> Result<Kernel> {
        let smooth = 0..posterior.density.smooth();
        let rough = smooth.end..posterior.continuous;
        let scales = conditional_scales(engine, start, rough.clone())?;
        let whole = |kind: Move| {
            let diagonal = Metric::Diagonal([metric.sds(), scales.clone()].concat());
            let is_shaped = rough.is_empty() && kind == Move::RandomWalk;
            vec![Block::new(0..rough.end, kind, if is_shaped { metric.clone() } else { diagonal })]
        };
        let split = |kind: Move| {
            let others =
                Block::new(rough.clone(), Move::Directions, Metric::Diagonal(scales.clone()));
            vec![Block::new(smooth.clone(), kind, metric.clone()), others]
        };
        let mut blocks = match self {
            Self::Metropolis => whole(Move::RandomWalk),
            Self::Gibbs => whole(Move::Coordinates),
            Self::Mala => split(Move::Langevin),
            Self::Nuts => split(Move::NoUTurn),
            Self::Auto | Self::Hmc | Self::Smc => split(Move::Hamiltonian),
        };
        blocks.retain(|block| !block.rows.is_empty());
        Ok(Kernel { blocks, discrete: posterior.discrete() })
    }
}
