use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::histogram::Histogram;
use super::moments::{Column, Moments};
use super::tails::{KEPT, Tails};
use super::tree::{Merge, Tree};
use super::wide::Wide;

fn uniforms(count: usize) -> Vec<f64> {
    Pcg64::seed_from_u64(7).random_iter().take(count).collect()
}

fn tails_of(values: &[f64]) -> Tails {
    let mut tails = Tails::default();
    tails.offer(values, Column::new(values, 0.0).extent);
    tails
}

#[test]
fn wide_arithmetic_is_a_double_s_where_that_fits() {
    let mut rng = Pcg64::seed_from_u64(1);
    for _ in 0..1000 {
        let [a, b] =
            [0; 2].map(|_| rng.random_range(-1.0..1.0) * 10f64.powi(rng.random_range(-20..20)));
        let x = Wide::from(a);
        let y = Wide::from(b);
        assert_eq!(
            [x + y, x - y, x * y, x / y, x.abs().sqrt()].map(Wide::get),
            [a + b, a - b, a * b, a / b, a.abs().sqrt()]
        );
    }
    assert_eq!((Wide::from(1e300) * 1e300).sqrt().get(), 1e300);
    assert_eq!(Wide::from(5e-324).get(), 5e-324);
}

#[test]
fn merged_moments_survive_offsets_and_extreme_scales() {
    let count = 10_001;
    for (offset, scale) in [(1e9, 1.0 / 1024.0), (0.0, 1e-200), (0.0, 1e200), (0.0, 1e304)] {
        let values: Vec<f64> = (0..count).map(|k| offset + scale * f64::from(k)).collect();
        let mut total = Moments::default();
        values.chunks(777).for_each(|piece| total.merge(&Moments::of(&[Column::new(piece, 0.0)])));
        let sd = (total.scatter[0][0] / total.weight).sqrt().get();
        let truth = scale * ((f64::from(count).powi(2) - 1.0) / 12.0).sqrt();
        assert!((sd / truth - 1.0).abs() < 1e-7, "{sd} for {truth}");
        assert!((total.mean[0].get() / (offset + 5000.0 * scale) - 1.0).abs() < 1e-14);
    }
}

impl Merge for String {
    fn merge(&mut self, later: &Self) {
        *self = format!("({self} {later})");
    }
}

#[test]
fn the_order_of_merging_does_not_depend_on_the_split() {
    let tree = |pieces: std::ops::Range<u64>| {
        let mut tree = Tree::default();
        pieces.for_each(|index| tree.push(index, index.to_string()));
        tree
    };
    for split in 0..=7 {
        let mut joined = tree(0..split);
        joined.append(tree(split..7));
        assert_eq!(joined.total().unwrap(), "((((0 1) (2 3)) (4 5)) 6)");
    }
}

#[test]
fn tails_hold_the_extremes_however_they_arrive() {
    let mut values = uniforms(50_000);
    let mut tails = tails_of(&values[..20_000]);
    let mut sequel = tails.sequel();
    sequel.offer(&values[20_000..], Column::new(&values[20_000..], 0.0).extent);
    tails.merge(&sequel);
    values.sort_by(|a, b| b.total_cmp(a));
    assert_eq!(tails.upper.sorted(), values[..KEPT]);
    assert_eq!(-tails.lower.sorted()[0], values[49_999]);
}

#[test]
fn the_fitted_shape_is_the_true_one() {
    for k in [0.1, 0.3, 0.7, 1.5] {
        let values: Vec<f64> = uniforms(100_000).iter().map(|u| -u.powf(-k)).collect();
        let shape = tails_of(&values).shape(100_000).unwrap();
        assert!((shape.k - k).abs() < 0.1 * (1.0 + k), "{} for {k}", shape.k);
        assert_eq!(shape.is_heavy, k > 0.5);
    }
    let hits: Vec<f64> = uniforms(100_000).iter().map(|u| f64::from(*u < 0.001)).collect();
    assert_eq!(tails_of(&hits).shape(100_000), None);
}

#[test]
fn a_histogram_leaves_far_outliers_outside() {
    let mut values = uniforms(1000);
    values.push(1e9);
    let histogram = Histogram::of(&values, 20);
    assert!(histogram.high < 2.0 && histogram.outside == 1.0);
    assert_eq!(Histogram::of(&[1.0, 3.0, 3.0], 20).counts, [1.0, 0.0, 2.0]);
}
