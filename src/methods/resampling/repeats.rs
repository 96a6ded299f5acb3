//! One scheme's draws, summed over the repeats.

use super::{Population, Resampler, Scheme};
use crate::cancel::Cancel;
use crate::error::Result;

use crate::random::Stream;

/// About how many landings of a draw are kept for the picture.
const LANDINGS_SHOWN: f64 = 64.0;

/// The uniforms that land on this many first entries are kept, for a picture.
pub const ENTRIES_TRACED: usize = 24;

/// Where one uniform fell.
#[derive(Clone, Copy, Debug)]
pub struct Landing {
    /// Its place in the draw, from 0.
    pub number: u32,
    /// Its height on the cumulative weights, from 0 to 1.
    pub share: f64,
    pub entry: usize,
}

/// Sums of distances from a value near the mean, and of their squares. For counts both are exact.
#[derive(Clone, Copy, Default)]
pub struct DeviationSums(f64, f64);

impl DeviationSums {
    fn add(&mut self, distance: f64) {
        *self = Self(self.0 + distance, self.1 + distance * distance);
    }

    pub fn mean(self, draws: u64) -> f64 {
        self.0 / draws as f64
    }

    /// NaN after a single draw.
    pub fn variance(self, draws: u64) -> f64 {
        (self.1 - self.0 * self.mean(draws)).abs() / (draws as f64 - 1.0)
    }
}

pub struct SchemeSums {
    pub resampler: Resampler,
    stream: Stream,
    /// One uniform in this many, a power of two, is kept for the picture.
    pub thinning: u32,
    pub draws: u64,
    pub first: Vec<u32>,
    pub latest: Vec<u32>,
    pub landings: Vec<Landing>,
    /// Of each entry's count, less its count in `first`.
    pub counts: Vec<DeviationSums>,
    pub survivors: u64,
    /// Of the offspring's mean value less the weighted mean, in units of the population's scale.
    pub errors: DeviationSums,
    /// The sum over the entries of their counts' exact variances.
    pub exact_variance: f64,
}

impl SchemeSums {
    pub fn new(scheme: Scheme, population: &Population, stream: Stream) -> Self {
        let resampler = Resampler::new(scheme, &population.cumulative);
        let target = resampler.target();
        let shown =
            target.share_below(ENTRIES_TRACED.min(target.entries())) * f64::from(target.total());
        Self {
            thinning: ((shown / LANDINGS_SHOWN).ceil() as u32).next_power_of_two(),
            counts: vec![DeviationSums::default(); target.entries()],
            exact_variance: resampler.variances().sum(),
            resampler,
            stream,
            draws: 0,
            first: Vec::new(),
            latest: Vec::new(),
            landings: Vec::new(),
            survivors: 0,
            errors: DeviationSums::default(),
        }
    }

    pub fn draw(&mut self, population: &Population, cancel: &Cancel) -> Result<()> {
        self.landings.clear();
        self.resampler.draw(
            &mut self.stream,
            cancel,
            &mut self.latest,
            |number, share, entry| {
                let has_room = self.landings.len() < 4 * LANDINGS_SHOWN as usize;
                if entry < ENTRIES_TRACED && number & (self.thinning - 1) == 0 && has_room {
                    self.landings.push(Landing { number, share, entry });
                }
            },
        )?;
        if self.draws == 0 {
            self.first.clone_from(&self.latest);
        }
        self.draws += 1;
        for ((sums, &count), &first) in self.counts.iter_mut().zip(&self.latest).zip(&self.first) {
            sums.add(f64::from(count) - f64::from(first));
        }
        self.survivors += self.latest.iter().filter(|&&count| count > 0).count() as u64;
        if let Some(values) = &population.values {
            let share = f64::from(population.cumulative.total()).recip();
            let term = |(&count, value): (&u32, &f64)| {
                f64::from(count) * share * (value - population.mean)
            };
            self.errors
                .add(self.latest.iter().zip(values).map(term).sum::<f64>() / population.scale);
        }
        Ok(())
    }
}
