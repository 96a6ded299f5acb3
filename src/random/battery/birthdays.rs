//! Marsaglia's birthday spacings, which a lattice fails long before its cells fill unevenly.
//!
//! Two values give 16 bits each to a birthday in a year of k = 2^32 days. Among the n spacings
//! of n birthdays round the year, the number of equal pairs is close to Poisson. Its mean is
//! n(n − 1)²/4k: the usual n³/4k is off by 2/n, enough to fail a good generator in a long run.

use statrs::distribution::{DiscreteCDF, Poisson};

use super::{Outcome, Test};

const BIRTHDAYS: usize = 4096;
const MEAN: f64 = BIRTHDAYS as f64 * ((BIRTHDAYS - 1).pow(2) as f64) / (4u64 << 32) as f64;
/// Beyond this mean, the Poisson distribution is normal, and its own cdf is slow.
const NORMAL_MEAN: f64 = 1e6;

#[derive(Default)]
pub struct Birthdays {
    halves: Vec<u16>,
    years: u64,
    equal_pairs: u64,
}

impl Birthdays {
    fn close_year(&mut self) {
        let day = |&[high, low]: &[u16; 2]| u32::from(high) << 16 | u32::from(low);
        let mut days: Vec<u32> = self.halves.as_chunks().0.iter().map(day).collect();
        days.sort_unstable();
        let mut previous = days[BIRTHDAYS - 1];
        for day in &mut days {
            (*day, previous) = (day.wrapping_sub(previous), *day);
        }
        days.sort_unstable();
        let pairs = |equal: &[u32]| (equal.len() * (equal.len() - 1) / 2) as u64;
        self.equal_pairs = self.equal_pairs.saturating_add(days.chunk_by(u32::eq).map(pairs).sum());
        self.years += 1;
        self.halves.clear();
    }
}

impl Test for Birthdays {
    fn name(&self) -> &'static str {
        "birthday spacings"
    }

    fn subject(&self) -> &'static str {
        "equal distances between sorted pairs"
    }

    fn feed(&mut self, mut uniforms: &[f64]) {
        while !uniforms.is_empty() {
            let room = (2 * BIRTHDAYS - self.halves.len()).min(uniforms.len());
            self.halves.extend(uniforms[..room].iter().map(|u| (u * 65536.0) as u16));
            uniforms = &uniforms[room..];
            if self.halves.len() == 2 * BIRTHDAYS {
                self.close_year();
            }
        }
    }

    /// The mid-p value, which is as near to uniform as that of a count can be.
    fn outcome(&self) -> Option<Outcome> {
        let mean = MEAN * self.years as f64;
        let count = self.equal_pairs;
        let poisson = Poisson::new(mean).ok()?;
        let p = if mean > NORMAL_MEAN {
            crate::math::special::normal_cdf((mean - count as f64) / mean.sqrt())
        } else {
            (poisson.sf(count) + count.checked_sub(1).map_or(1.0, |fewer| poisson.sf(fewer))) / 2.0
        };
        Some(Outcome::new(p, true))
    }
}
