//! One sequence of random numbers, from any generator.

use std::convert::Infallible;

use rand::rand_core::utils::fill_bytes_via_next_word;
use rand::{Rng, TryRng};
use rand_chacha::ChaCha12Rng;
use rand_mt::Mt;
use rand_pcg::Pcg64;

use super::xoshiro::{GOLDEN, Xoshiro, mix};
use super::{Lcg, ziggurat};
use crate::math::{MIN_UNIFORM, special};

/// Uniforms in [2^-53, 1 − 2^-53]. Reading in pieces of any size gives the same values.
#[derive(Clone)]
pub struct Stream(pub(super) Source);

#[derive(Clone)]
#[expect(clippy::large_enum_variant, reason = "opening the default generator must not allocate")]
pub(super) enum Source {
    Xoshiro(Xoshiro),
    Pcg64(Pcg64),
    ChaCha(ChaCha12Rng),
    Twister(Box<Mt>),
    Lcg(LcgStream),
}

impl Stream {
    #[inline]
    pub fn fill_uniform(&mut self, out: &mut [f64]) {
        match &mut self.0 {
            Source::Xoshiro(lanes) => lanes.fill::<true>(bytemuck::cast_slice_mut(out)),
            Source::Pcg64(pcg) => out.fill_with(|| unit(pcg.next_u64())),
            Source::ChaCha(chacha) => out.fill_with(|| unit(chacha.next_u64())),
            Source::Twister(mt) => out.fill_with(|| unit(twister_word(mt))),
            Source::Lcg(stream) => out.fill_with(|| stream.uniform()),
        }
    }

    /// Independent standard normals, each of which uses up one uniform. A classic generator's come
    /// by inversion, so that its faults show in them.
    #[inline]
    pub fn fill_normal(&mut self, out: &mut [f64]) {
        if self.is_classic() {
            return out.fill_with(|| special::normal_quantile(self.uniform()));
        }
        let words = bytemuck::cast_slice_mut(out);
        match &mut self.0 {
            Source::Xoshiro(lanes) => lanes.fill::<false>(words),
            _ => words.fill_with(|| self.next_u64()),
        }
        ziggurat::normals(words);
    }

    #[inline]
    pub fn uniform(&mut self) -> f64 {
        match &mut self.0 {
            Source::Xoshiro(lanes) => unit(lanes.next_sum()),
            Source::Lcg(stream) => stream.uniform(),
            _ => unit(self.next_u64()),
        }
    }

    /// Skips the few values that are left of the generator's latest row, if it works in rows. Blocks
    /// are quicker to fill from the start of one.
    #[inline]
    pub fn align(&mut self) {
        if let Source::Xoshiro(lanes) = &mut self.0 {
            lanes.end_row();
        }
    }

    /// The generator's own next integer: an LCG's state, 32 bits of MT19937, else 64 bits.
    pub fn output(&mut self) -> u64 {
        match &mut self.0 {
            Source::Lcg(stream) => stream.step(),
            Source::Twister(mt) => mt.next_u32().into(),
            _ => self.next_u64(),
        }
    }

    /// The generator's own bits, as little-endian 32-bit words: the leading 32 of an LCG's x/m,
    /// and both halves of a 64-bit output, the low one first. Only an even number of words
    /// leaves nothing out.
    pub fn fill_words(&mut self, words: &mut [[u8; 4]]) {
        match &mut self.0 {
            Source::Lcg(stream) => words.fill_with(|| {
                let state = stream.step();
                ((stream.lcg.fraction(state) >> 32) as u32).to_le_bytes()
            }),
            Source::Twister(mt) => words.fill_with(|| mt.next_u32().to_le_bytes()),
            _ => self.fill_bytes(words.as_flattened_mut()),
        }
    }

    pub fn is_classic(&self) -> bool {
        matches!(self.0, Source::Twister(_) | Source::Lcg(_))
    }
}

/// Every call uses up exactly one uniform, so that positions stay in step.
impl TryRng for Stream {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.next_u64() >> 32) as u32)
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(match &mut self.0 {
            Source::Xoshiro(lanes) => lanes.next_u64(),
            Source::Pcg64(pcg) => pcg.next_u64(),
            Source::ChaCha(chacha) => chacha.next_u64(),
            Source::Twister(mt) => twister_word(mt),
            Source::Lcg(stream) => stream.word(),
        })
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        fill_bytes_via_next_word(bytes, || self.try_next_u64())
    }
}

/// (k + ½)/2^52 for the leading 52 bits k, so that 1 − u is exact and on the same grid.
#[inline(always)]
pub(super) fn unit(word: u64) -> f64 {
    f64::from_bits(1f64.to_bits() | word >> 12) - (1.0 - MIN_UNIFORM)
}

/// Two outputs, led by the 27 and 26 bits that the reference `genrand_res53` takes.
fn twister_word(mt: &mut Mt) -> u64 {
    let first = u64::from(mt.next_u32());
    let second = u64::from(mt.next_u32());
    first >> 5 << 37 | second << 5 | first & 31
}

#[derive(Clone)]
pub(super) struct LcgStream {
    lcg: Lcg,
    state: u64,
    /// Seeds the bits that the LCG cannot supply.
    key: u64,
    words: u64,
    /// An earlier state, renewed at every power of two: Brent's cycle detection.
    landmark: u64,
    cycled: bool,
}

impl LcgStream {
    pub(super) fn new(lcg: Lcg, state: u64, key: u64) -> LcgStream {
        LcgStream { lcg, state, key, words: 0, landmark: state, cycled: false }
    }

    #[inline]
    fn step(&mut self) -> u64 {
        self.state = self.lcg.next(self.state);
        self.state
    }

    #[inline]
    fn uniform(&mut self) -> f64 {
        let state = self.step();
        self.lcg.uniform(state)
    }

    /// 64 bits for rand_distr, which relies on the low ones too: x/m leads, and a hash fills in
    /// the rest. Its rejection loops might never accept a value of a short cycle, so once the
    /// stream has come round, the hash supplies every bit. Such a run is past the period, and
    /// is warned about.
    fn word(&mut self) -> u64 {
        self.step();
        self.words += 1;
        self.cycled |= self.state == self.landmark;
        if self.words.is_power_of_two() {
            self.landmark = self.state;
        }
        let filler = mix(self.key.wrapping_add(self.words.wrapping_mul(GOLDEN)));
        if self.cycled {
            return filler;
        }
        self.lcg.fraction(self.state) ^ filler >> self.lcg.bits().min(52)
    }
}
