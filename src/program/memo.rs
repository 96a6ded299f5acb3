//! The answers that a run has had, by their arguments, and the points that it still wants.

use std::hash::{DefaultHasher, Hasher};

use rustc_hash::FxHashMap;

use super::Signature;

/// The numbers in a generation. With two generations, the memo stays near 50 MB.
const GENERATION: usize = 1 << 19;
/// The most repeated points that a request passes on, to check that the program is a function.
const MAX_REPEATS: usize = 32;

/// A hash of a point, wide enough that no two of a run collide. It stands for points of any length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key([u64; 2]);

impl Key {
    pub fn new(point: &[f64], outputs: usize) -> Self {
        let mut hasher = DefaultHasher::new();
        hasher.write_usize(outputs);
        point.iter().for_each(|x| hasher.write_u64(x.to_bits()));
        Self([0, 1].map(|half| {
            let mut hasher = hasher.clone();
            hasher.write_u8(half);
            hasher.finish()
        }))
    }
}

#[derive(Default)]
struct Generation {
    /// Where each answer starts in `numbers`.
    starts: FxHashMap<Key, usize>,
    numbers: Vec<f64>,
}

/// A ticket is the place of an answer as a double, so that a tape can keep it in a register.
#[derive(Default)]
pub struct Memo {
    /// The newer, then the older.
    generations: [Generation; 2],
}

impl Memo {
    fn ticket(&self, key: Key) -> Option<f64> {
        (0..2).find_map(|age| Some((2 * self.generations[age].starts.get(&key)? + age) as f64))
    }

    pub fn answer(&self, key: Key, outputs: usize) -> Option<&[f64]> {
        self.generations.iter().find_map(|generation| {
            generation.starts.get(&key).map(|&start| &generation.numbers[start..][..outputs])
        })
    }

    /// Sets the tickets of `points`, adds those without one to `wanted`, and says if there are none.
    pub fn find(
        &self,
        signature: Signature,
        points: &[f64],
        tickets: &mut [f64],
        wanted: &mut Wanted,
    ) -> bool {
        let mut is_whole = true;
        for (point, ticket) in points.chunks(signature.arguments).zip(tickets) {
            *ticket = f64::NAN;
            if point.iter().any(|x| x.is_nan()) {
                continue;
            }
            let key = Key::new(point, signature.outputs);
            match self.ticket(key) {
                Some(found) => *ticket = found,
                None => {
                    wanted.add(signature, point, key);
                    is_whole = false;
                }
            }
        }
        is_whole
    }

    pub fn read(&self, ticket: f64, output: usize) -> f64 {
        if ticket.is_nan() {
            return ticket;
        }
        let place = ticket as usize;
        self.generations[place % 2].numbers[place / 2 + output]
    }

    pub fn insert(&mut self, key: Key, answer: &[f64]) {
        let Generation { starts, numbers } = &mut self.generations[0];
        starts.insert(key, numbers.len());
        numbers.extend_from_slice(answer);
    }

    /// Drops the older generation once the newer one is full.
    pub fn forget_old(&mut self) {
        if self.generations[0].numbers.len() >= GENERATION {
            self.generations[1] = std::mem::take(&mut self.generations[0]);
        }
    }
}

/// Distinct points of one signature, in the order that they were first missed.
#[derive(Default)]
pub struct Wanted {
    pub signature: Signature,
    pub keys: Vec<Key>,
    /// The places in `keys` of a few points that were missed more than once.
    pub repeats: Vec<usize>,
    arguments: Vec<f64>,
    places: FxHashMap<Key, usize>,
}

impl Wanted {
    /// A point of another signature than the first is left for a later round.
    pub fn add(&mut self, signature: Signature, point: &[f64], key: Key) {
        if !self.has_missed() {
            self.signature = signature;
        }
        if signature != self.signature {
            return;
        }
        let place = *self.places.entry(key).or_insert(self.keys.len());
        if place == self.keys.len() {
            self.keys.push(key);
            self.arguments.extend_from_slice(point);
        } else if self.repeats.len() < MAX_REPEATS {
            self.repeats.push(place);
        }
    }

    /// Whether a point has been added, even if it has since been taken.
    pub fn has_missed(&self) -> bool {
        self.signature.arguments > 0
    }

    pub fn take_points(&mut self) -> Self {
        let signature = self.signature;
        std::mem::replace(self, Self { signature, ..Self::default() })
    }

    pub fn numbers(&self) -> usize {
        self.arguments.len()
    }

    pub fn point(&self, place: usize) -> &[f64] {
        &self.arguments[place * self.signature.arguments..][..self.signature.arguments]
    }
}
