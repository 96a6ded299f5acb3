use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{bessel, kernels, lanes, special};

type Kernel = fn(&[f64], &mut [f64]);

fn ulps(a: f64, b: f64) -> u64 {
    let rank = |x: f64| x.abs().to_bits() as i64 * if x < 0.0 { -1 } else { 1 };
    match (a.is_nan(), b.is_nan()) {
        (true, true) => 0,
        (false, false) => rank(a).abs_diff(rank(b)),
        _ => u64::MAX,
    }
}

fn apply(kernel: Kernel, x: &[f64]) -> Vec<f64> {
    let mut out = vec![0.0; x.len()];
    kernel(x, &mut out);
    out
}

/// Special values, arbitrary bit patterns, every everyday scale, and the zeros of sin and cos.
fn arguments(seed: u64) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let edges = [0.0, 5e-324, f64::MIN_POSITIVE, 0.5, 1.0, 2.0, 709.78, 709.79, 745.1, 745.2];
    let edges = edges.into_iter().chain([1e8, f64::MAX, f64::INFINITY, f64::NAN]);
    let mut all: Vec<f64> = edges.flat_map(|x| [x, -x]).collect();
    for _ in 0..30_000 {
        all.push(f64::from_bits(rng.random()));
        all.extend([1e-9, 1.0, 4.0, 50.0, 760.0, 2e8].map(|r| rng.random_range(-r..r)));
        all.push(1.0 + rng.random_range(-1e-6..1e-6));
        all.push(
            f64::from(rng.random::<u32>() >> rng.random_range(6..32)) * std::f64::consts::FRAC_PI_2,
        );
    }
    all
}

#[test]
fn kernels_are_within_four_ulp_of_libm() {
    let check = |name: &str, kernel: Kernel, reference: fn(f64) -> f64| {
        let x = arguments(1);
        for (&x, y) in x.iter().zip(apply(kernel, &x)) {
            assert!(ulps(y, reference(x)) <= 4, "{name}({x:e}) = {y:e}, not {:e}", reference(x));
        }
    };
    check("exp", kernels::exp, libm::exp);
    check("expm1", kernels::expm1, libm::expm1);
    check("log", kernels::log, libm::log);
    check("log1p", kernels::log1p, libm::log1p);
    check("sin", kernels::sin, libm::sin);
    check("cos", kernels::cos, libm::cos);
    check("tan", kernels::tan, libm::tan);
    check("tanh", kernels::tanh, libm::tanh);
    check("sinh", kernels::sinh, libm::sinh);
    check("cosh", kernels::cosh, libm::cosh);
    check("softplus", kernels::softplus, special::softplus);
    check("inv_logit", kernels::inv_logit, special::inv_logit);
    check("erf", kernels::erf, libm::erf);
}

#[test]
fn special_kernels_are_within_twelve_ulp_of_libm() {
    let check = |name: &str, kernel: Kernel, reference: fn(f64) -> f64| {
        let x = arguments(6);
        for (&x, y) in x.iter().zip(apply(kernel, &x)) {
            assert!(ulps(y, reference(x)) <= 12, "{name}({x:e}) = {y:e}, not {:e}", reference(x));
        }
    };
    check("erfc", kernels::erfc, libm::erfc);
    check("lgamma", kernels::lgamma, libm::lgamma);
    check("normal_cdf", kernels::normal_cdf, special::normal_cdf);
    check("log_normal_cdf", kernels::log_normal_cdf, special::log_normal_cdf);
    assert_eq!(apply(kernels::lgamma, &[1.0, 2.0]), [0.0, 0.0]);
    assert_eq!(apply(kernels::normal_cdf, &[0.0]), [0.5]);
}

#[test]
fn digamma_agrees_with_statrs() {
    let x: Vec<f64> = (-500..3000).map(|i| f64::from(i) / 100.0 + 0.005).collect();
    for (&x, y) in x.iter().zip(apply(kernels::digamma, &x)) {
        let truth = statrs::function::gamma::digamma(x);
        assert!((y - truth).abs() < 1e-11 * truth.abs().max(1.0), "at {x}");
    }
}

#[test]
fn special_functions_match_forty_digit_values() {
    // From mpmath.
    let cases = [
        (special::digamma(1e-05), -100000.57719921567),
        (special::digamma(1.0), -0.5772156649015329),
        (special::digamma(123.4), 4.8113737751162775),
        (special::digamma(-2.3), 3.3173231575618227),
        (special::trigamma(0.3), 12.245364546107732),
        (special::trigamma(50.0), 0.020201333226697125),
        (special::trigamma(-1.7), 14.632201633884014),
        (special::erfinv(1e-200), 8.86226925452758e-201),
        (special::erfinv(-0.3), -0.2724627147267543),
        (special::erfinv(0.999999), 3.458910737275499),
        (special::logit(1e-300), -690.7755278982137),
        (special::logit(0.5000001), 3.99999999789463e-07),
        (special::choose(1000.0, 500.0), 2.7028824094543655e+299),
        (special::choose(0.5, 3.0), 0.0625),
        (special::choose(7.5, 2.25), 29.78072401855836),
        (bessel::besselj(0.0, 2.5), -0.048383776468198),
        (bessel::besselj(0.3, 0.01), 0.22733294197947476),
        (bessel::besselj(-1.5, 1.9), -0.44927021455323163),
        (bessel::besselj(2.7, 30.0), 0.14583053226899095),
        (bessel::besselj(60.2, 8.0), 7.137730949207258e-47),
        (bessel::besselj(1.0, 700.0), 0.029489824084030333),
        (bessel::besselj(900.0, 850.0), 2.5819161146850497e-07),
        (bessel::bessely(0.0, 2.5), 0.4980703596152319),
        (bessel::bessely(0.3, 0.01), -4.501884927725057),
        (bessel::bessely(-1.5, 1.9), -0.4754309186530739),
        (bessel::bessely(2.7, 30.0), -0.006120474764258546),
        (bessel::bessely(60.2, 8.0), -7.474181441499653e+43),
        (bessel::bessely(1.0, 700.0), 0.00630934142145256),
        (bessel::bessely(900.0, 850.0), -4170.027235086161),
        (bessel::besseli(0.0, 2.5), 3.289839144050123),
        (bessel::besseli(0.3, 0.01), 0.2273416857223144),
        (bessel::besseli(-1.5, 1.9), 0.8505317705962046),
        (bessel::besseli(2.7, 30.0), 690850929899.2616),
        (bessel::besseli(60.2, 8.0), 1.204051014616749e-46),
        (bessel::besseli(1.0, 700.0), 1.5285003902339006e+302),
        (bessel::besseli(900.0, 850.0), 1.4676093252213868e+175),
        (bessel::besselk(0.0, 2.5), 0.06234755320036619),
        (bessel::besselk(0.3, 0.01), 6.8901026382927695),
        (bessel::besselk(-1.5, 1.9), 0.20757164130023006),
        (bessel::besselk(2.7, 30.0), 2.4030878842059365e-14),
        (bessel::besselk(60.2, 8.0), 6.837956051185153e+43),
        (bessel::besselk(1.0, 700.0), 4.6731107967079664e-306),
        (bessel::besselk(900.0, 850.0), 2.7520687106950287e-179),
    ];
    for (index, (found, truth)) in cases.into_iter().enumerate() {
        assert!((found / truth - 1.0f64).abs() < 2e-13, "case {index}: {found:e}, not {truth:e}");
    }
    assert_eq!(special::choose(50.0, 20.0), 47_129_212_243_960.0);
    assert_eq!(special::choose(56.0, 28.0), 7_648_690_600_760_440.0);
    assert_eq!([special::choose(3.0, 5.0), special::choose(-2.0, 3.0)], [0.0, -4.0]);
    assert_eq!([special::erfinv(1.0), special::logit(0.0)], [f64::INFINITY, f64::NEG_INFINITY]);
    assert!(special::erfinv(1.5).is_nan() && bessel::besselj(0.5, -1.0).is_nan());
}

#[test]
fn bessel_functions_of_whole_orders_agree_with_libm() {
    for order in [-3, 0, 1, 2, 7, 40] {
        for x in (1..400).map(|i| f64::from(i * i) / 997.0) {
            let truths = [libm::jn(order, x), libm::yn(order, x)];
            let found = [bessel::besselj(order.into(), x), bessel::bessely(order.into(), x)];
            for (found, truth) in found.into_iter().zip(truths) {
                let envelope = if x > f64::from(order.abs()) { x.sqrt().recip() } else { 0.0 };
                let slack = 1e-13 * truth.abs().max(envelope);
                assert!((found - truth).abs() <= slack, "order {order} at {x}: {found}");
            }
        }
    }
}

#[test]
fn pow_is_within_four_ulp_of_libm() {
    let x = arguments(2);
    for shift in 0..12 {
        let mut y = arguments(3);
        y.rotate_left(shift);
        let mut out = vec![0.0; x.len()];
        kernels::pow(&x, &y, &mut out);
        for ((&x, &y), &power) in x.iter().zip(&y).zip(&out) {
            assert!(ulps(power, libm::pow(x, y)) <= 4, "{x:e}^{y:e} = {power:e}");
        }
    }
}

#[test]
fn familiar_values_are_exact() {
    use std::f64::consts::{E, FRAC_PI_2, PI};
    assert_eq!(apply(kernels::exp, &[0.0, f64::NEG_INFINITY]), [1.0, 0.0]);
    assert_eq!(apply(kernels::log, &[1.0, E]), [0.0, 1.0]);
    assert_eq!(apply(kernels::cos, &[0.0, PI, 2.0 * PI]), [1.0, -1.0, 1.0]);
    assert_eq!(apply(kernels::sin, &[0.0, FRAC_PI_2]), [0.0, 1.0]);
    let mut out = [0.0; 3];
    kernels::pow(&[2.0, 7.0, 1.0], &[10.0, 0.0, 0.3], &mut out);
    assert_eq!(out, [1024.0, 1.0, 1.0]);
}

#[test]
fn a_block_of_moderate_exponentials_has_the_bits_of_single_ones() {
    let x = Vec::from_iter(arguments(2).into_iter().filter(|x| x.abs() <= lanes::MODERATE));
    for (&x, together) in x.iter().zip(apply(kernels::exp, &x)) {
        assert_eq!(apply(kernels::exp, &[x])[0], together);
        assert!(ulps(together, libm::exp(x)) <= 1, "{x:e}");
    }
}

#[test]
fn the_single_precision_exponential_has_six_digits() {
    for x in (0..870_000).map(|k| -0.0001 * k as f32) {
        let error = f64::from(lanes::single_exp(x)) / libm::exp(x.into()) - 1.0;
        assert!(error.abs() < 4e-7, "{x}");
    }
    assert_eq!([0.0, -90.0, f32::NEG_INFINITY].map(lanes::single_exp), [1.0, 0.0, 0.0]);
}

#[test]
fn a_nan_is_found_at_any_place() {
    for length in [0, 1, 2, 7, 64, 129] {
        let values = vec![f64::INFINITY; length];
        assert!(!super::reduce::has_nan(&values));
        for place in 0..length {
            let mut values = values.clone();
            values[place] = f64::NAN;
            assert!(super::reduce::has_nan(&values), "{place} of {length}");
        }
    }
}

#[test]
fn small_angles_give_the_same_bits_beside_a_large_one() {
    let tiny = [1e-300, 1e-8, 1.1e-8, 0.0];
    for (kernel, limit) in
        [(kernels::sin as fn(&[f64], &mut [f64]), lanes::NEAR_SIN), (kernels::cos, lanes::NEAR_COS)]
    {
        let mut x =
            Vec::from_iter((-5000..=5000).map(|k| limit * f64::from(k) / 5000.0).chain(tiny));
        x.retain(|x| x.abs() <= limit);
        let alone = apply(kernel, &x);
        x.push(100.0);
        assert_eq!(alone, apply(kernel, &x)[..alone.len()]);
    }
}

#[test]
fn a_result_does_not_depend_on_its_neighbours() {
    let x = &arguments(4)[..2000];
    for kernel in [kernels::exp, kernels::log, kernels::cos, kernels::normal_quantile] {
        for (&x, together) in x.iter().zip(apply(kernel, x)) {
            assert_eq!(ulps(apply(kernel, &[x])[0], together), 0);
        }
    }
}

#[test]
fn normal_quantile_matches_forty_digit_values() {
    // From mpmath.
    let truths = [
        (5e-324, -38.467405617144344),
        (1e-300, -37.0470962993612),
        (1e-100, -21.273453560965326),
        (1e-30, -11.464024688443615),
        (1.1102230246251565e-16, -8.209536151601387),
        (1e-09, -5.9978070150076865),
        (1e-05, -4.264890793922825),
        (0.001, -3.0902323061678136),
        (0.0025, -2.8070337683438042),
        (0.0026, -2.7943758687810414),
        (0.004, -2.652069807902196),
        (0.01, -2.326347874040841),
        (0.025, -1.9599639845400543),
        (0.1, -1.2815515655446004),
        (0.2, -0.8416212335729142),
        (0.3, -0.5244005127080408),
        (0.45, -0.12566134685507402),
        (0.4999999, -2.5066282747031063e-07),
    ];
    for (u, z) in truths {
        assert!(ulps(special::normal_quantile(u), z) <= 4, "at {u:e}");
    }
    let u: Vec<f64> = (1..100_000).map(|i| f64::from(i) / 1e5).collect();
    for (&u, z) in u.iter().zip(apply(kernels::normal_quantile, &u)) {
        assert_eq!(z, special::normal_quantile(u));
    }
    let ends = apply(kernels::normal_quantile, &[0.0, 0.5, 1.0, -0.1, 1.1, f64::NAN]);
    assert_eq!(ends[..3], [f64::NEG_INFINITY, 0.0, f64::INFINITY]);
    assert!(ends[3..].iter().all(|z| z.is_nan()));
}

#[test]
fn normal_quantile_inverts_libms_erfc_and_is_antisymmetric() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(5);
    for i in 0..300_000 {
        let u = 0.5 * libm::pow(10.0, -rng.random_range(0.0..[1.0, 4.0, 300.0][i % 3]));
        let z = special::normal_quantile(u);
        let excess = match u > 0.2 {
            true => 0.5 * libm::erf(z * std::f64::consts::FRAC_1_SQRT_2) - (u - 0.5),
            false => special::normal_cdf(z) - u,
        };
        let error = excess / libm::exp(-0.5 * z * z) * std::f64::consts::TAU.sqrt();
        assert!((error / z).abs() <= 4.0 * f64::EPSILON, "at {u:e}: {:e}", error / z);
        let mirrored = 1.0 - u;
        assert_eq!(special::normal_quantile(mirrored), -special::normal_quantile(1.0 - mirrored));
    }
}
