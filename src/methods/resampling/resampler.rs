//! The four schemes, as ways to place uniforms on [`CumulativeWeights`].

use std::sync::Arc;

use super::cumulative::{CumulativeWeights, ONE, fraction};
use crate::cancel::Cancel;
use crate::error::Result;
use crate::math::kernels;
use crate::random::Stream;

/// Uniforms drawn at a time.
const BLOCK: u32 = 256;
/// Beyond this many entries, look-ups at random miss the cache, so independent uniforms are
/// made in rising order instead.
pub(super) const MAX_GUIDED: usize = 1 << 15;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    /// L independent uniforms.
    Multinomial,
    /// Each entry keeps ⌊L·w⌋ offspring, and the rest are multinomial on the remainders.
    Residual,
    /// One uniform in each of L equal slices.
    Stratified,
    /// The same uniform in each of L equal slices, so each count is ⌊L·w⌋ or ⌈L·w⌉.
    Systematic,
}

/// The schemes' names, in the order of [`Scheme::ALL`].
pub const SCHEMES: &[&str] = &["multinomial", "residual", "stratified", "systematic"];

impl Scheme {
    pub const ALL: [Self; 4] =
        [Self::Multinomial, Self::Residual, Self::Stratified, Self::Systematic];

    pub fn name(self) -> &'static str {
        SCHEMES[self as usize]
    }

    /// The label of its random numbers. It is its own for good, so that a new scheme reseeds none.
    pub fn stream(self) -> u64 {
        match self {
            Self::Multinomial => 1,
            Self::Residual => 2,
            Self::Stratified => 3,
            Self::Systematic => 4,
        }
    }

    fn is_sliced(self) -> bool {
        matches!(self, Self::Stratified | Self::Systematic)
    }

    /// How it works, in a line.
    pub fn rule(self) -> &'static str {
        match self {
            Self::Multinomial => "Every offspring has its own uniform.",
            Self::Residual => "Whole offspring are kept; the rest are drawn.",
            Self::Stratified => "One uniform falls in each equal slice.",
            Self::Systematic => "One uniform is repeated in each equal slice.",
        }
    }
}

/// One scheme, ready for repeated draws from the same weights.
pub struct Resampler {
    scheme: Scheme,
    expected: Arc<CumulativeWeights>,
    /// What the uniforms land on.
    target: Arc<CumulativeWeights>,
    /// For uniforms in no order: the entry at the foot of each of 2^k equal slices, so that a
    /// look-up takes constant time on average (Chen and Asau's guide table).
    guide: Vec<u32>,
}

impl Resampler {
    pub fn new(scheme: Scheme, expected: &Arc<CumulativeWeights>) -> Self {
        let target = match scheme {
            Scheme::Residual => Arc::new(expected.remainders()),
            _ => Arc::clone(expected),
        };
        let mut guide = Vec::new();
        if !scheme.is_sliced() && target.total() > 0 && target.entries() <= MAX_GUIDED {
            let slices = target.entries().next_power_of_two().max(1 << 10) as u128;
            let slice = u128::from(target.total()) * ONE / slices;
            let mut entry = 0;
            guide.extend((0..slices).map(|index| {
                entry = target.find_from(entry, index * slice);
                entry as u32
            }));
        }
        Self { scheme, expected: Arc::clone(expected), target, guide }
    }

    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    /// What the uniforms land on: the remainders for the residual scheme, else the weights.
    pub fn target(&self) -> &CumulativeWeights {
        &self.target
    }

    /// How many uniforms one draw takes from the stream.
    pub fn uniforms_per_draw(&self) -> u32 {
        if self.scheme == Scheme::Systematic { 1 } else { self.target.total() }
    }

    /// The offspring that each entry has before any uniform lands.
    pub fn kept(&self) -> impl Iterator<Item = u32> {
        let keeps = self.scheme == Scheme::Residual;
        self.expected.lengths().map(move |length| if keeps { (length / ONE) as u32 } else { 0 })
    }

    /// Sets `counts` to one draw. `landed` hears of each uniform: its number from 0, its position
    /// as a share of the total weight, and the entry that it picks.
    pub fn draw(
        &self,
        stream: &mut Stream,
        cancel: &Cancel,
        counts: &mut Vec<u32>,
        mut landed: impl FnMut(u32, f64, usize),
    ) -> Result<()> {
        counts.clear();
        counts.extend(self.kept());
        let total = self.target.total();
        let mut entry = 0;
        let shared = (self.scheme == Scheme::Systematic).then(|| stream.uniform());
        let mut block = [shared.unwrap_or_default(); BLOCK as usize];
        let mut picks = [0; BLOCK as usize];
        let mut log_rest = 0.0;
        let is_sliced = self.scheme.is_sliced();
        for first in (0..total).step_by(BLOCK as usize) {
            cancel.check()?;
            let uniforms = &mut block[..BLOCK.min(total - first) as usize];
            if shared.is_none() {
                stream.fill_uniform(uniforms);
            }
            let picks = &mut picks[..uniforms.len()];
            if is_sliced {
                for ((number, &u), pick) in (first..).zip(&*uniforms).zip(&mut *picks) {
                    entry = self.target.find_from(entry, u128::from(number) * ONE + fixed(u));
                    *pick = entry;
                }
            } else if self.guide.is_empty() {
                order_statistics(uniforms, total - first, &mut log_rest);
                for (&u, pick) in uniforms.iter().zip(&mut *picks) {
                    entry = self.target.find_from(entry, fixed(u) * u128::from(total));
                    *pick = entry;
                }
            } else {
                self.look_up(uniforms, picks);
            }
            for ((number, &u), &pick) in (first..).zip(&*uniforms).zip(&*picks) {
                counts[pick] += 1;
                let sliced = (f64::from(number) + u) / f64::from(total);
                landed(number, if is_sliced { sliced } else { u }, pick);
            }
        }
        Ok(())
    }

    /// The entries that uniforms in no order pick. The first passes have no branches, so that on
    /// a long table their cache misses overlap; they leave the last with little to do.
    fn look_up(&self, uniforms: &[f64], picks: &mut [usize]) {
        let total = u128::from(self.target.total());
        let edges = self.target.edges();
        let mut positions = [0; BLOCK as usize];
        for ((&u, pick), position) in uniforms.iter().zip(&mut *picks).zip(&mut positions) {
            *pick = self.guide[(fixed(u) * self.guide.len() as u128 / ONE) as usize] as usize;
            *position = fixed(u) * total;
        }
        for (pick, &position) in picks.iter_mut().zip(&positions) {
            *pick += usize::from(edges[*pick + 1] <= position);
        }
        for (pick, &position) in picks.iter_mut().zip(&positions) {
            *pick = self.target.find_from(*pick, position);
        }
    }

    /// The exact variance of each entry's count.
    pub fn variances(&self) -> impl Iterator<Item = f64> {
        let real = |position: u128| position as f64 / ONE as f64;
        let bernoulli = move |chance: u128| real(chance) * real(ONE - chance);
        let total = f64::from(self.target.total().max(1));
        self.target.edges().array_windows().map(move |&[bottom, top]| match self.scheme {
            Scheme::Multinomial | Scheme::Residual => {
                real(top - bottom) * (1.0 - real(top - bottom) / total)
            }
            // An interval that crosses slices has one chance in the first and another in the last.
            Scheme::Stratified if bottom / ONE < top / ONE => {
                bernoulli(fraction(bottom)) + bernoulli(fraction(top))
            }
            Scheme::Stratified | Scheme::Systematic => bernoulli(fraction(top - bottom)),
        })
    }
}

/// Turns `uniforms` into the next few of `remaining` independent uniforms in rising order. The
/// least of n leaves the share u^(1/n) of the interval above it (Bentley and Saxe, 1980);
/// `log_rest` is the logarithm of what is left.
fn order_statistics(uniforms: &mut [f64], remaining: u32, log_rest: &mut f64) {
    let logs = &mut [0.0; BLOCK as usize][..uniforms.len()];
    kernels::log(uniforms, logs);
    for (log, n) in logs.iter_mut().zip((1..=remaining).rev()) {
        *log_rest += *log / f64::from(n);
        *log = *log_rest;
    }
    kernels::expm1(logs, uniforms);
    uniforms.iter_mut().for_each(|u| *u = -*u);
}

/// A uniform in fixed point. One that has rounded up to 1 stays just below.
fn fixed(uniform: f64) -> u128 {
    ((uniform * ONE as f64) as u64).into()
}
