//! The unit that a tape works on.

use std::ops::{Deref, DerefMut};

/// Samples in a block: a few dozen registers of this size stay in the first-level cache.
pub const BLOCK: usize = 256;

#[repr(align(64))]
struct Aligned([f64; BLOCK]);

/// A value for each sample. It is on the heap, so that two can change places without copying.
pub struct Block(Box<Aligned>);

impl Default for Block {
    fn default() -> Self {
        Self(Box::new(Aligned([0.0; BLOCK])))
    }
}

impl Block {
    pub fn zeros(count: usize) -> Vec<Self> {
        std::iter::repeat_with(Self::default).take(count).collect()
    }
}

impl Deref for Block {
    type Target = [f64; BLOCK];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0.0
    }
}

impl DerefMut for Block {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0.0
    }
}
