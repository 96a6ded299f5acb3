//! The Knuth–Yao sampler (*The complexity of nonuniform random number generation*, 1976).
//!
//! A value has a leaf at depth k of a binary tree if digit k of its probability is 1. Coin flips
//! walk down the tree, and on average fewer than the entropy plus two reach a leaf. The draws are
//! exact for the probabilities rounded to [`DIGITS`] binary digits.

/// Few enough digits that a probability such as 1/8 survives the rounding of its computation.
pub const DIGITS: usize = 48;

/// At each depth the leaves come first, and then the nodes that branch.
#[derive(Debug)]
pub struct Tree {
    /// The values of the leaves at each depth, from the root.
    pub levels: Vec<Vec<f64>>,
    /// In bits.
    pub entropy: f64,
}

impl Tree {
    /// The tree for values and their probabilities.
    pub fn new(atoms: &[(f64, f64)]) -> Self {
        let whole = 1i64 << DIGITS;
        let total = atoms.iter().map(|atom| atom.1).sum::<f64>();
        let mut shares: Vec<i64> =
            atoms.iter().map(|atom| (atom.1 / total * whole as f64).round() as i64).collect();
        // With a total of exactly 1, every walk ends.
        let missing = whole - shares.iter().sum::<i64>();
        if let Some(largest) = shares.iter_mut().max() {
            *largest += missing;
        }
        let leaves = |depth: usize| {
            let has_leaf = |(_, share): &(_, &i64)| (*share >> (DIGITS - depth)) & 1 == 1;
            atoms.iter().zip(&shares).filter(has_leaf).map(|(atom, _)| atom.0).collect()
        };
        let mut levels: Vec<Vec<f64>> = (0..=DIGITS).map(leaves).collect();
        while levels.pop_if(|level| level.is_empty()).is_some() {}
        let probabilities = atoms.iter().map(|atom| atom.1 / total).filter(|&p| p > 0.0);
        Self { levels, entropy: probabilities.fold(0.0, |sum, p| sum - p * libm::log2(p)) }
    }

    /// The mean number of flips that a draw takes.
    pub fn mean_depth(&self) -> f64 {
        let levels = (0u32..).zip(&self.levels);
        levels
            .map(|(depth, leaves)| f64::from(depth) * leaves.len() as f64 / (1u64 << depth) as f64)
            .sum()
    }

    /// Walks from the root to a leaf.
    pub fn draw(&self, mut flip: impl FnMut() -> bool) -> f64 {
        let mut node = 0;
        for leaves in &self.levels {
            if let Some(&value) = leaves.get(node) {
                return value;
            }
            node = 2 * (node - leaves.len()) + usize::from(flip());
        }
        f64::NAN
    }
}
