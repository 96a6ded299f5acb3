use std::f64::consts::PI;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::ars::{Hull, find_convexity};
use super::inversion::{Fault, Tabulated};
use super::knuth_yao::Tree;
use super::rejection::{STARTS, find_envelope};
use crate::dist::Distribution;

const INF: f64 = f64::INFINITY;

type Curve = fn(f64) -> f64;

fn logs(density: Curve) -> impl Fn(&[f64]) -> Vec<f64> {
    move |x| x.iter().map(|&x| density(x).ln()).collect()
}

fn bell(x: f64) -> f64 {
    (-x * x / 2.0).exp()
}

fn phi(x: f64) -> f64 {
    0.5 * libm::erfc(-x / 2f64.sqrt())
}

#[test]
fn tables_invert_awkward_densities() {
    let cases: &[(&str, (f64, f64), Curve, Curve)] = &[
        ("normal", (-INF, INF), bell, phi),
        ("pole", (0.0, 1.0), |x| x.powf(-0.9), |x| x.powf(0.1)),
        ("slow pole", (0.0, 1.0), |x| x.powf(-0.99), |x| x.powf(0.01)),
        (
            "two poles",
            (-1.0, 1.0),
            |x| 1.0 / ((1.0 - x) * (1.0 + x)).sqrt(),
            |x| 0.5 + x.asin() / PI,
        ),
        (
            "inner pole",
            (0.0, 2.0),
            |x| (x - 1.0).abs().powf(-0.25),
            |x| 0.5 + 0.5 * (x - 1.0).abs().powf(0.75).copysign(x - 1.0),
        ),
        ("cauchy", (-INF, INF), |x| 1.0 / (1.0 + x * x), |x| 0.5 + x.atan() / PI),
        ("heavy", (1.0, INF), |x| x.powf(-1.1), |x| 1.0 - x.powf(-0.1)),
        (
            "far modes",
            (-INF, INF),
            |x| bell(x + 1e3) + 3.0 * bell(x - 5e3),
            |x| 0.25 * phi(x + 1e3) + 0.75 * phi(x - 5e3),
        ),
        (
            "spike",
            (0.0, 1.0),
            |x| 1.0 + 1e4 * bell((x - 0.37) * 1e4) / (2.0 * PI).sqrt(),
            |x| (x + phi((x - 0.37) * 1e4)) / 2.0,
        ),
        (
            "gap",
            (0.0, 3.0),
            |x| f64::from(!(1.0..2.0).contains(&x)),
            |x| (x.min(1.0) + (x - 2.0).max(0.0)) / 2.0,
        ),
        (
            "overflow",
            (-INF, INF),
            |x| x.exp() / (1.0 + x.exp()).powi(2),
            |x| 1.0 / (1.0 + (-x).exp()),
        ),
        (
            "waves",
            (0.0, PI),
            |x| (50.0 * x).sin().powi(2),
            |x| (x - (100.0 * x).sin() / 100.0) / PI,
        ),
        ("tiny", (0.0, INF), |x| 1e-200 * (-x * 1e20).exp(), |x| 1.0 - (-x * 1e20).exp()),
    ];
    for &(name, range, density, cdf) in cases {
        let table = Tabulated::new(&logs(density), range).unwrap();
        let u: Vec<f64> = (1..1000).map(|i| f64::from(i) / 1000.0 + 3e-4).collect();
        let mut draws = vec![0.0; u.len()];
        table.transform(&u, &mut draws);
        for (u, x) in u.into_iter().zip(draws) {
            assert!(range.0 < x && x < range.1, "{name} at {u}");
            assert!((cdf(x) - u).abs() < 2e-9, "{name} at {u}: {:e}", cdf(x) - u);
            assert!((table.cdf(x) - cdf(x)).abs() < 2e-9, "{name} at {u}");
        }
        assert!(table.error < 1e-6, "{name}: {:e}", table.error);
    }
}

#[test]
fn a_log_density_leads_to_a_peak_anywhere() {
    let log_density =
        |x: &[f64]| x.iter().map(|x| -5e3 - ((x - 3e7) * 100.0).powi(2) / 2.0).collect();
    let table = Tabulated::new(&log_density, (-INF, INF)).unwrap();
    assert!((table.quantile(phi(1.0)) - 3e7 - 0.01).abs() < 1e-6);
    assert!((table.log_mass + 5e3 - (0.01 * (2.0 * PI).sqrt()).ln()).abs() < 1e-5);
}

#[test]
fn a_narrow_range_far_from_zero_loses_nothing_to_rounding() {
    let table = Tabulated::new(&logs(|x| x - 1e9), (1e9, 1e9 + 1.0)).unwrap();
    assert!(
        (table.cdf(1e9 + 0.125) - 0.125 * 0.125).abs() < 1e-6 && table.error < 1e-5,
        "{}",
        table.error
    );
}

#[test]
fn what_is_no_density_is_refused() {
    let fault = |density: Curve, range| Tabulated::new(&logs(density), range).err();
    assert_eq!(fault(|x| 1.0 / x, (0.0, 1.0)), Some(Fault::Diverges(0.0)));
    assert_eq!(fault(|x| 1.0 / (1.0 - x), (0.0, 1.0)), Some(Fault::Diverges(1.0)));
    assert_eq!(fault(|x| x / (1.0 + x * x), (0.0, INF)), Some(Fault::Diverges(INF)));
    assert_eq!(fault(|_| 0.0, (0.0, 1.0)), Some(Fault::NoMass));
    for density in [|x| x, f64::sqrt] as [Curve; 2] {
        assert!(matches!(fault(density, (-1.0, 1.0)), Some(Fault::Undefined(x)) if x < 0.0));
    }
    assert!(fault(f64::exp, (0.0, INF)).is_some());
    assert!(Tabulated::new(&logs(|x| 1.0 / (x - 0.3).abs()), (0.0, 1.0)).unwrap().error > 1e-4);
}

#[test]
fn the_envelope_is_the_top_of_the_weight() {
    let peak = |u: &[Vec<f64>]| {
        let at = |i: usize| -50.0 * u.iter().map(|axis| (axis[i] - 0.3).powi(2)).sum::<f64>();
        Ok((0..u[0].len()).map(at).collect())
    };
    for dimensions in [1, 2, 12] {
        let envelope = find_envelope(dimensions, 16_384, STARTS, peak).unwrap();
        assert!(
            (0.0..2e-3).contains(&envelope.log_bound) && !envelope.is_unbounded,
            "{envelope:?}"
        );
    }
    assert!(
        find_envelope(1, 4096, STARTS, |u| Ok(logs(|u| u.powf(-0.5))(&u[0]))).unwrap().is_unbounded
    );
    assert_eq!(
        find_envelope(1, 4096, STARTS, |u| Ok(vec![0.5; u[0].len()])).unwrap().log_bound,
        0.5
    );
}

#[test]
fn adaptive_rejection_is_exact_from_kinks_to_cliffs() {
    let cases: &[((f64, f64), Curve, Curve)] = &[
        ((-INF, INF), bell, phi),
        ((0.0, INF), |x| (-x).exp(), |x| 1.0 - (-x).exp()),
        ((-INF, INF), |x| (-x.abs()).exp(), |x| 0.5 + 0.5 * (1.0 - (-x.abs()).exp()).copysign(x)),
        ((-INF, INF), |x| f64::from((0.0..1.0).contains(&x)), |x| x),
    ];
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    for &(range, density, cdf) in cases {
        let log_density = logs(density);
        let table = Tabulated::new(&log_density, range).unwrap();
        assert_eq!(find_convexity(&table, &log_density), None);
        let mut hull = Hull::start(&table, &log_density).unwrap();
        let mut draws = Vec::new();
        for _ in 0..40_000 {
            let attempt = hull.attempt(rng.random(), &log_density);
            assert!(!attempt.is_outside);
            draws.extend(attempt.is_accepted.then_some(cdf(attempt.x)));
            attempt.evaluation.map(|value| hull.tighten((attempt.x, value)));
        }
        draws.sort_by(f64::total_cmp);
        let count = draws.len() as f64;
        assert!(count > 39_800.0);
        assert!(
            (0u32..).zip(draws).all(|(i, u)| (u - f64::from(i) / count).abs() < 2.5 / count.sqrt())
        );
    }
}

#[test]
fn a_second_mode_or_a_heavy_tail_is_not_log_concave() {
    for density in
        [|x| bell(x + 3.0) + bell(x - 3.0), |x| (1.0 + x * x / 9.0).powi(-5)] as [Curve; 2]
    {
        let table = Tabulated::new(&logs(density), (-INF, INF)).unwrap();
        assert!(find_convexity(&table, &logs(density)).is_some());
    }
}

#[test]
fn every_string_of_flips_ends_at_a_leaf_with_the_right_frequency() {
    let tree = Tree::new(&[(1.0, 5.0 / 16.0), (2.0, 3.0 / 16.0), (3.0, 0.5)]);
    let mut counts = [0; 4];
    for mut flips in 0..16 {
        let flip = || {
            let bit = flips & 1 == 1;
            flips >>= 1;
            bit
        };
        counts[tree.draw(flip) as usize] += 1;
    }
    assert_eq!(counts, [0, 5, 3, 8]);
    assert_eq!(tree.mean_depth(), 1.875);
    let third = Tree::new(&[(0.0, 2.0 / 3.0), (1.0, 1.0 / 3.0)]);
    assert!(
        (third.mean_depth() - 2.0).abs() < 1e-12 && (third.entropy - 0.918_295_834).abs() < 1e-9
    );
    assert_eq!(Tree::new(&[(7.0, 1.0)]).draw(|| unreachable!()), 7.0);
}

#[test]
fn box_muller_turns_uniforms_into_a_radius_and_an_angle() {
    let mut z = [0.0; 2];
    super::box_muller::transform(&[(-2f64).exp(), 1.0 / 12.0], &mut z);
    assert!((z[0] - 3f64.sqrt()).abs() < 1e-15 && (z[1] - 1.0).abs() < 1e-15);
}
