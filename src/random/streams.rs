//! From one seed to a stream for every chunk of work.

use std::sync::{Arc, OnceLock};

use rand::SeedableRng;
use rand_chacha::ChaCha12Rng;
use rand_pcg::Pcg64;

use super::stream::{LcgStream, Source};
use super::twister::Twister;
use super::xoshiro::{GOLDEN, Xoshiro, mix};
use super::{Generator, Lcg, Stream};

/// A family of streams. Modern generators give each chunk a stream of its own, keyed by a hash.
/// Classic ones (LCGs, MT19937) keep their one true sequence, so that their faults show in the
/// answer. Positions along that sequence count uniforms.
#[derive(Clone)]
pub struct Streams {
    family: Family,
    key: u64,
    origin: u64,
}

#[derive(Clone)]
enum Family {
    Xoshiro,
    Pcg64,
    ChaCha,
    Twister(Arc<Twister>),
    Lcg { lcg: Lcg, seed: u64, period: Arc<OnceLock<u128>> },
}

impl Streams {
    pub fn new(generator: Generator, seed: u64) -> Streams {
        let family = match generator {
            Generator::Xoshiro => Family::Xoshiro,
            Generator::Pcg64 => Family::Pcg64,
            Generator::ChaCha => Family::ChaCha,
            Generator::Mt19937 => Family::Twister(Arc::new(Twister::new(seed))),
            Generator::Lcg(lcg) => Family::Lcg { lcg, seed, period: Arc::default() },
        };
        Streams { family, key: mix(seed.wrapping_add(GOLDEN)), origin: 0 }
    }

    /// An independent family. Modern generators hash `label` into their key; classic ones move
    /// their origin `position` uniforms along. Forks nest.
    pub fn fork(&self, label: u64, position: u64) -> Streams {
        Streams {
            family: self.family.clone(),
            // The complement keeps a fork's key apart from that of the chunk with its number.
            key: derive(!self.key, label),
            origin: self.origin.wrapping_add(position),
        }
    }

    /// The stream of one chunk of work. Modern generators key on `chunk`; classic ones start
    /// `position` uniforms after the origin.
    pub fn open(&self, chunk: u64, position: u64) -> Stream {
        let key = derive(self.key, chunk);
        let position = self.origin.wrapping_add(position);
        Stream(match &self.family {
            Family::Xoshiro => Source::Xoshiro(Xoshiro::new(key)),
            Family::Pcg64 => Source::Pcg64(Pcg64::seed_from_u64(key)),
            Family::ChaCha => Source::ChaCha(ChaCha12Rng::seed_from_u64(key)),
            Family::Twister(twister) => Source::Twister(twister.at(position)),
            Family::Lcg { lcg, seed, .. } => {
                Source::Lcg(LcgStream::new(*lcg, lcg.jump(lcg.state(*seed), position.into()), key))
            }
        })
    }

    pub fn is_classic(&self) -> bool {
        matches!(self.family, Family::Twister(_) | Family::Lcg { .. })
    }

    /// Whether `open` is only cheap in rising order of position, so that one thread should work.
    pub fn is_sequential(&self) -> bool {
        matches!(self.family, Family::Twister(_))
    }

    /// The generator, if it is an LCG.
    pub fn lcg(&self) -> Option<Lcg> {
        match self.family {
            Family::Lcg { lcg, .. } => Some(lcg),
            _ => None,
        }
    }

    /// The exact period from this seed, where it is short enough to matter.
    pub fn period(&self) -> Option<u128> {
        match &self.family {
            Family::Lcg { lcg, seed, period } => Some(*period.get_or_init(|| lcg.period(*seed))),
            _ => None,
        }
    }
}

/// Distinct labels give distinct keys, as every step is a bijection.
fn derive(key: u64, label: u64) -> u64 {
    mix(key ^ mix(label.wrapping_add(1).wrapping_mul(GOLDEN)))
}
