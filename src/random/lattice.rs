//! Every pair (x, next x) of an LCG in a corner of the square, found without running through
//! the m states: a 64-bit generator shows its lattice only in a window that no run would hit.

use super::Lcg;

impl Lcg {
    /// The pairs with both members below `side`, by rising x. `side` is from 1 to m.
    pub fn pairs_below(&self, side: u128) -> impl Iterator<Item = [u64; 2]> {
        let a = u128::from(self.multiplier());
        let m = self.modulus();
        let mut from = 0;
        std::iter::from_fn(move || {
            let y = u128::from(self.next(u64::try_from(from).ok()?));
            let skipped = if y < side { 0 } else { first_multiple(a, m, m - y, m - y + side - 1)? };
            let x = from + skipped;
            from = x + 1;
            (x < side).then(|| [x as u64, self.next(x as u64)])
        })
    }
}

/// The least k with low ≤ k·a mod m ≤ high, for 0 < low ≤ high < m. If no multiple of a falls
/// in the range before wrapping, the number of wraps solves the same problem for (m mod a, a),
/// so the recursion is as short as Euclid's.
fn first_multiple(a: u128, m: u128, low: u128, high: u128) -> Option<u128> {
    if a == 0 {
        return None;
    }
    let fits = low.div_ceil(a) * a <= high;
    let wraps = if fits { 0 } else { first_multiple(m % a, a, a - high % a, a - low % a)? };
    Some((low + wraps * m).div_ceil(a))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_corner_holds_what_a_full_scan_finds() {
        for (a, c, side) in (0..360).map(|a| (a, a * 7 % 11, 1 + a * 13 % 360)) {
            let lcg = Lcg::new(a, c, 360).unwrap();
            let scan = (0..side as u64).map(|x| [x, lcg.next(x)]).filter(|p| p[1] < side as u64);
            assert!(lcg.pairs_below(side).eq(scan), "{lcg:?} below {side}");
        }
    }

    #[test]
    fn a_tiny_corner_of_a_wide_generator_holds_its_share() {
        let lcg = Lcg::new(6364136223846793005, 1, 1 << 64).unwrap();
        assert!((240..272).contains(&lcg.pairs_below(1 << 36).count()));
    }
}
