//! Equidistribution of single values, pairs and triples: Pearson's test on a grid of cells.
//! Tuples do not overlap, so they are independent. The grid is as fine as the count allows.

use super::{LEAST_EXPECTED, Outcome, Test};

pub struct Serial<const D: usize> {
    counts: Vec<u64>,
    /// The cell of the unfinished tuple, and how many of its members have come.
    cell: usize,
    members: usize,
}

impl<const D: usize> Default for Serial<D> {
    fn default() -> Self {
        Self { counts: vec![0; 1 << (D as u32 * Self::BITS)], cell: 0, members: 0 }
    }
}

impl<const D: usize> Serial<D> {
    /// Bits an axis of the finest grid, which has at most 2^15 cells so as to stay in cache.
    const BITS: u32 = 15 / D as u32;

    /// The counts on a grid of 2^`bits` cells an axis.
    pub fn coarsened(&self, bits: u32) -> Vec<u64> {
        let mut coarse = vec![0; 1 << (D as u32 * bits)];
        for (cell, count) in self.counts.iter().enumerate() {
            let leading = |axis: u32| (cell >> ((axis + 1) * Self::BITS - bits)) % (1 << bits);
            coarse[(0..D as u32).map(|axis| leading(axis) << (axis * bits)).sum::<usize>()] +=
                count;
        }
        coarse
    }
}

impl<const D: usize> Test for Serial<D> {
    fn name(&self) -> &'static str {
        ["equidistribution", "serial pairs", "serial triples"][D - 1]
    }

    fn subject(&self) -> &'static str {
        ["values in equal bins", "pairs in a grid on the square", "triples in a grid on the cube"]
            [D - 1]
    }

    fn feed(&mut self, uniforms: &[f64]) {
        let mut cell = self.cell;
        let mut members = self.members;
        for u in uniforms {
            cell = cell << Self::BITS | (u * f64::from(1 << Self::BITS)) as u32 as usize;
            members += 1;
            if members == D {
                self.counts[cell] += 1;
                (cell, members) = (0, 0);
            }
        }
        (self.cell, self.members) = (cell, members);
    }

    fn outcome(&self) -> Option<Outcome> {
        let tuples = self.counts.iter().sum::<u64>() as f64;
        let expected = |bits: u32| tuples / f64::from(1 << (D as u32 * bits));
        let bits = (1..=Self::BITS).rfind(|&bits| expected(bits) >= LEAST_EXPECTED)?;
        Some(Outcome::pearson(self.coarsened(bits).iter().map(|&count| (count, expected(bits)))))
    }
}
