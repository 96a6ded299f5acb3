//! Standard normal draws by the ziggurat method (Marsaglia and Tsang, 2000).
//!
//! It takes less than half the time of inversion, but is not monotone, so it serves independent
//! draws alone. Unlike rand_distr's, it runs in vector code, and each draw is a function of one
//! word: the one draw in 230 that needs more randomness hashes its word to get it.

use std::sync::LazyLock;

use super::stream::unit;
use super::xoshiro::{GOLDEN, mix};
use crate::math::{lanes, special};

/// The edges of this many layers take a quarter of a small first-level cache.
const LAYERS: usize = 1024;
/// Where the tail begins. With this edge, layers of equal area end exactly at the mode.
const TAIL_START: f64 = 4.038_849_846_109_505;
/// A layer's number starts at this bit of a word, above the weak bits of xoshiro256+.
const LAYER_SHIFT: u32 = 3;

/// Layer i reaches out to `edges[i]`, and lies between `heights[i]` and `heights[i + 1]`. The
/// lowest is as wide as a rectangle that also has the area of the tail.
struct Ziggurat {
    edges: [f64; LAYERS + 1],
    heights: [f64; LAYERS + 1],
    /// The probability of a draw above [`TAIL_START`].
    tail: f64,
}

static ZIGGURAT: LazyLock<Ziggurat> = LazyLock::new(|| {
    let tail = special::normal_cdf(-TAIL_START);
    let mut edges = [0.0; LAYERS + 1];
    let mut heights = [1.0; LAYERS + 1];
    edges[1] = TAIL_START;
    heights[0] = 0.0;
    heights[1] = libm::exp(-0.5 * TAIL_START * TAIL_START);
    let area = TAIL_START * heights[1] + lanes::SQRT_2PI * tail;
    edges[0] = area / heights[1];
    for layer in 2..LAYERS {
        heights[layer] = heights[layer - 1] + area / edges[layer - 1];
        edges[layer] = (-2.0 * libm::log(heights[layer])).sqrt();
    }
    Ziggurat { edges, heights, tail }
});

#[inline(always)]
fn layer_of(word: u64) -> usize {
    (word >> LAYER_SHIFT) as usize % LAYERS
}

/// From −1 to 1, by the leading 52 bits.
#[inline(always)]
fn position(word: u64) -> f64 {
    f64::from_bits(2f64.to_bits() | word >> 12) - 3.0
}

impl Ziggurat {
    #[inline(always)]
    fn draw(&self, mut word: u64) -> f64 {
        let mut key = word;
        let mut next_word = || {
            key = key.wrapping_add(GOLDEN);
            mix(key)
        };
        loop {
            let layer = layer_of(word);
            let z = position(word) * self.edges[layer];
            if z.abs() < self.edges[layer + 1] {
                return z;
            }
            let share = unit(next_word());
            if layer == 0 {
                return special::normal_quantile(share * self.tail).copysign(z);
            }
            let rise = self.heights[layer + 1] - self.heights[layer];
            if self.heights[layer] + share * rise < lanes::moderate_exp(-0.5 * z * z) {
                return z;
            }
            word = next_word();
        }
    }
}

/// Replaces each random word by the bits of a standard normal draw.
#[allow(unsafe_code)]
pub fn normals(mut words: &mut [u64]) {
    let ziggurat = &*ZIGGURAT;
    #[cfg(target_arch = "x86_64")]
    if crate::math::simd::selected() >= crate::math::simd::InstructionSet::Avx2 {
        let (groups, rest) = words.as_chunks_mut();
        // SAFETY: `selected` gives only an instruction set that the processor has.
        unsafe { avx2::normals(ziggurat, groups) };
        words = rest;
    }
    words.iter_mut().for_each(|word| *word = ziggurat.draw(*word).to_bits());
}

/// The first test of [`Ziggurat::draw`] on four lanes. It is written out because the compiler would
/// gather each edge, which is slower than loading both edges of a layer at once.
#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::{Ziggurat, layer_of};

    /// Draws that are tested together.
    const GROUP: usize = 16;

    #[target_feature(enable = "avx2,fma")]
    #[allow(unsafe_code)]
    pub fn normals(ziggurat: &Ziggurat, groups: &mut [[u64; GROUP]]) {
        let zero = _mm256_setzero_pd();
        for group in groups {
            let mut draws = [zero; GROUP / 4];
            let mut outside = [zero; GROUP / 4];
            for (index, words) in group.as_chunks::<4>().0.iter().enumerate() {
                // SAFETY: a layer has an edge of its own and one after it. A volatile read keeps
                // the compiler from taking the word out of a vector, which is slower.
                let [even, odd] = unsafe {
                    let edges = |lane: usize| {
                        let word = std::ptr::read_volatile(&words[lane]);
                        ziggurat.edges.as_ptr().add(layer_of(word))
                    };
                    [
                        _mm256_loadu2_m128d(edges(2), edges(0)),
                        _mm256_loadu2_m128d(edges(3), edges(1)),
                    ]
                };
                let mantissas = _mm256_castsi256_pd(_mm256_srli_epi64::<12>(cast(*words)));
                let shifted = _mm256_or_pd(mantissas, _mm256_set1_pd(2.0));
                let positions = _mm256_sub_pd(shifted, _mm256_set1_pd(3.0));
                draws[index] = _mm256_mul_pd(positions, _mm256_unpacklo_pd(even, odd));
                let sizes = _mm256_andnot_pd(_mm256_set1_pd(-0.0), draws[index]);
                outside[index] = _mm256_cmp_pd::<_CMP_GE_OQ>(sizes, _mm256_unpackhi_pd(even, odd));
            }
            let [a, b, c, d] = outside;
            if _mm256_movemask_pd(_mm256_or_pd(_mm256_or_pd(a, b), _mm256_or_pd(c, d))) == 0 {
                *group = cast(draws);
                continue;
            }
            let mut lanes = 0;
            for (index, outside) in outside.into_iter().enumerate() {
                lanes |= _mm256_movemask_pd(outside) << (4 * index);
            }
            let words = std::mem::replace(group, cast(draws));
            redo(ziggurat, &words, lanes, group);
        }
    }

    /// Draws in full each lane whose bit is set in `lanes`.
    #[cold]
    #[inline(never)]
    #[target_feature(enable = "avx2,fma")]
    fn redo(ziggurat: &Ziggurat, words: &[u64; GROUP], mut lanes: i32, out: &mut [u64; GROUP]) {
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize;
            out[lane] = ziggurat.draw(words[lane]).to_bits();
            lanes &= lanes - 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Generator, Streams};

    #[test]
    fn the_top_layer_has_the_area_of_the_others() {
        let Ziggurat { edges, heights, .. } = &*ZIGGURAT;
        let area = |layer: usize| edges[layer] * (heights[layer + 1] - heights[layer]);
        assert!((area(LAYERS - 1) / area(0) - 1.0).abs() < 1e-9);
    }

    #[test]
    fn the_vector_code_gives_the_scalar_draws() {
        let words: Vec<u64> = (0..100_003).map(mix).collect();
        let mut draws = words.clone();
        normals(&mut draws);
        assert!(words.iter().zip(draws).all(|(&word, z)| ZIGGURAT.draw(word).to_bits() == z));
    }

    /// Pearson's test, on bins that reach beyond the start of the tail on both sides.
    #[test]
    fn draws_follow_the_normal_distribution() {
        const BINS: usize = 94;
        const DRAWS: usize = 1 << 24;
        let bin_of = |z: f64| ((10.0 * z + 47.0) as usize).min(BINS - 1);
        let cdf = |bin: usize| match bin {
            0 => 0.0,
            BINS => 1.0,
            _ => 0.5 * libm::erfc((4.7 - bin as f64 / 10.0) / std::f64::consts::SQRT_2),
        };
        let mut stream = Streams::new(Generator::Xoshiro, 1).open(0, 0);
        let mut block = [0.0; 1024];
        let mut counts = [0.0; BINS];
        for _ in 0..DRAWS / block.len() {
            stream.fill_normal(&mut block);
            block.iter().for_each(|&z| counts[bin_of(z)] += 1.0);
        }
        let term = |bin: usize| {
            let expected = DRAWS as f64 * (cdf(bin + 1) - cdf(bin));
            (counts[bin] - expected).powi(2) / expected
        };
        // The 99.9th percentile on 93 degrees of freedom is 141.
        let chi_square: f64 = (0..BINS).map(term).sum();
        assert!(chi_square < 141.0, "{chi_square}");
    }
}
