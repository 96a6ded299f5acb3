//! The spectral test: how far apart the planes lie that hold an LCG's t-tuples.
//!
//! ν²ₜ is the least Σsᵢ² over nonzero integer vectors s with s₁ + s₂a + … + sₜa^(t−1) ≡ 0 mod m,
//! and the planes are 1/ν apart. The lattice of such s is reduced in exact integers (LLL, in the
//! integral form of Cohen's A Course in Computational Algebraic Number Theory, section 2.6) and
//! then searched, so the result is exact. Reference: Knuth, volume 2, section 3.3.4.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{ToPrimitive, Zero};

use super::Lcg;

/// γₜ^t for t = 2…6, where γₜ is Hermite's constant: no lattice has ν² above γₜ·m^(2/t).
const HERMITE_POWERS: [f64; 5] = [4.0 / 3.0, 2.0, 4.0, 8.0, 64.0 / 3.0];

/// The most widely spaced family of planes in one dimension.
#[derive(Clone, Debug, PartialEq)]
pub struct Planes {
    /// The shortest s, which is normal to the planes. Its first nonzero entry is positive.
    pub normal: Vec<i128>,
    pub nu_squared: u128,
    /// How many of the planes cut the unit cube.
    pub count: u128,
    /// ν as a share of the best that any lattice of m points can reach.
    pub merit: f64,
}

impl Planes {
    pub fn spacing(&self) -> f64 {
        (self.nu_squared as f64).sqrt().recip()
    }
}

impl Lcg {
    /// The spectral test in 2 to 6 dimensions.
    pub fn spectral(&self) -> Vec<Planes> {
        let mut basis = vec![vec![BigInt::from(self.modulus())]];
        let mut power = 1;
        let mut next_dimension = |hermite_power: f64| {
            // The reduced basis of the last dimension leaves little to do in this one.
            let dimension = basis.len() + 1;
            power = power * u128::from(self.multiplier()) % self.modulus();
            basis.push(vec![-BigInt::from(power)]);
            basis.iter_mut().for_each(|row| row.resize(dimension, BigInt::ZERO));
            basis[dimension - 1][dimension - 1] = 1.into();
            reduce(&mut basis);
            let normal = shortest(&basis);
            let nu_squared = normal.iter().map(|s| s.unsigned_abs().pow(2)).sum();
            let volume = hermite_power * (self.modulus() as f64).powi(2);
            let merit = (nu_squared as f64 / libm::pow(volume, 1.0 / dimension as f64)).sqrt();
            Planes { count: self.planes_in_cube(&normal), normal, nu_squared, merit }
        };
        HERMITE_POWERS.map(&mut next_dimension).into()
    }

    /// s·u spans Σ|sᵢ| units over the cube. When the planes pass through its corners, the two
    /// outermost only touch it, and of those just the one through the origin can hold a point.
    fn planes_in_cube(&self, normal: &[i128]) -> u128 {
        let tuple = std::iter::successors(Some(0), |&state| Some(self.next(state)));
        let offset: i128 = normal.iter().zip(tuple).map(|(s, x)| s * i128::from(x)).sum();
        let through_corners = offset.unsigned_abs().is_multiple_of(self.modulus());
        let span: u128 = normal.iter().map(|s| s.unsigned_abs()).sum();
        span - u128::from(through_corners && normal.iter().any(|&s| s < 0))
    }
}

fn dot(a: &[BigInt], b: &[BigInt]) -> BigInt {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Gram–Schmidt without fractions. Entry (i, i) is the Gram determinant of rows 0…i, and entry
/// (i, j) below it is the coefficient μᵢⱼ times entry (j, j). Every division is exact.
fn orthogonalize(basis: &[Vec<BigInt>]) -> Vec<Vec<BigInt>> {
    let mut gram: Vec<Vec<BigInt>> = vec![Vec::new(); basis.len()];
    for i in 0..basis.len() {
        for j in 0..=i {
            let mut entry = dot(&basis[i], &basis[j]);
            for k in 0..j {
                entry = (&gram[k][k] * entry - &gram[i][k] * &gram[j][k]) / determinant(&gram, k);
            }
            gram[i].push(entry);
        }
    }
    gram
}

/// The Gram determinant of the first `rows` rows.
fn determinant(gram: &[Vec<BigInt>], rows: usize) -> BigInt {
    rows.checked_sub(1).map_or(1.into(), |last| gram[last][last].clone())
}

/// LLL reduction with δ = 0.99.
fn reduce(basis: &mut [Vec<BigInt>]) {
    let mut k = 1;
    while k < basis.len() {
        let mut gram = orthogonalize(&basis[..=k]);
        for j in (0..k).rev() {
            let nearest = (&gram[k][j] * 2u8 + &gram[j][j]).div_floor(&(&gram[j][j] * 2u8));
            for rows in [&mut *basis, &mut gram] {
                let (earlier, later) = rows.split_at_mut(k);
                later[0].iter_mut().zip(&earlier[j]).for_each(|(a, b)| *a -= b * &nearest);
            }
        }
        let swapped = &gram[k][k] * determinant(&gram, k - 1) + gram[k][k - 1].pow(2);
        if swapped * 100u8 < gram[k - 1][k - 1].pow(2) * 99u8 {
            basis.swap(k - 1, k);
            k = (k - 1).max(1);
        } else {
            k += 1;
        }
    }
}

/// The shortest nonzero vector of a reduced lattice. Floats only prune the search, with room to
/// spare; the candidates are compared exactly.
fn shortest(basis: &[Vec<BigInt>]) -> Vec<i128> {
    let gram = orthogonalize(basis);
    let ratio = |a: &BigInt, b: &BigInt| a.to_f64().zip(b.to_f64()).map_or(0.0, |(a, b)| a / b);
    let radius = ratio(&gram[0][0], &1.into()) * 1.001;
    // Coefficients of the rows from the last one down, each with the squared length so far.
    let mut candidates = vec![(vec![0i64; basis.len()], 0.0)];
    for i in (0..basis.len()).rev() {
        let height = ratio(&gram[i][i], &determinant(&gram, i));
        let mut longer = Vec::new();
        for (mut coefficients, length) in candidates {
            let pull = |j: usize| coefficients[j] as f64 * ratio(&gram[j][i], &gram[i][i]);
            let centre = -(i + 1..basis.len()).map(pull).sum::<f64>();
            let reach = (f64::max(radius - length, 0.0) / height).sqrt();
            for x in (centre - reach).ceil() as i64..=(centre + reach).floor() as i64 {
                coefficients[i] = x;
                longer.push((coefficients.clone(), length + height * (x as f64 - centre).powi(2)));
            }
        }
        candidates = longer;
    }
    let combine = |coefficients: &[i64]| -> Vec<BigInt> {
        let entry = |axis| basis.iter().zip(coefficients).map(|(row, x)| &row[axis] * x).sum();
        (0..basis.len()).map(|axis: usize| entry(axis)).collect()
    };
    let vectors = candidates.iter().map(|(coefficients, _)| combine(coefficients));
    let best = vectors
        .filter(|s| s.iter().find(|x| !x.is_zero()).is_some_and(|first| *first > BigInt::ZERO))
        .min_by_key(|s| dot(s, s));
    best.iter().flatten().filter_map(BigInt::to_i128).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn nu_squared(a: u128, m: u128) -> Vec<u128> {
        Lcg::new(a, 0, m).unwrap().spectral().iter().map(|planes| planes.nu_squared).collect()
    }

    #[test]
    fn known_generators_give_their_known_values() {
        assert_eq!(nu_squared(81, 256), [178, 6, 4, 4, 4]);
        assert_eq!(nu_squared(65539, 1 << 31), [2147221514, 118, 116, 116, 116]);
        assert_eq!(nu_squared(16807, (1 << 31) - 1), [282475250, 408197, 21682, 4439, 895]);
        assert_eq!(
            nu_squared(6364136223846793005, 1 << 64),
            [8810664174654508192, 6398304806574, 4112636266, 45662836, 1846368]
        );
    }

    #[test]
    fn randu_has_fifteen_planes() {
        let planes = &Lcg::RANDU.spectral()[1];
        assert_eq!((&planes.normal[..], planes.count), (&[9, -6, 1][..], 15));
    }

    #[test]
    fn degenerate_multipliers_of_the_widest_modulus_are_exact() {
        for (a, expected) in [(0, 1), (1, 2), (2, 5), (u128::from(u64::MAX), 2)] {
            assert_eq!(nu_squared(a, 1 << 64), [expected; 5]);
        }
        assert_eq!(nu_squared(1 << 32, 1 << 64)[..2], [1 << 64, 1]);
    }

    #[test]
    fn small_moduli_agree_with_brute_force() {
        for (a, m) in [2i64, 64, 101, 210].into_iter().flat_map(|m| (0..m).map(move |a| (a, m))) {
            let tails = (-8..=8i64).flat_map(|y| (-8..=8i64).map(move |z| (y, z)));
            let lengths = tails.filter(|&tail| tail != (0, 0)).map(|(y, z)| {
                let x = (y * a + z * a * a).rem_euclid(m);
                x.min(m - x).pow(2) + y * y + z * z
            });
            let least = lengths.min().unwrap().min(m * m);
            assert_eq!(nu_squared(a as u128, m as u128)[1], least as u128, "{a} mod {m}");
        }
    }
}
