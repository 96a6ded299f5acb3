use rand::distr::Open01;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use statrs::distribution::{self as peer, Continuous, ContinuousCDF, Discrete, DiscreteCDF};

use super::*;
use crate::math::MIN_UNIFORM;

const INF: f64 = f64::INFINITY;

fn form(name: &str) -> DistributionForm {
    DistributionForm::Family(family(name).unwrap())
}

fn named(name: &str, parameters: &[f64]) -> Box<dyn Distribution> {
    form(name).build(parameters).unwrap()
}

fn truncated(inner: DistributionForm) -> DistributionForm {
    DistributionForm::Truncated(Box::new(inner))
}

fn transformed(distribution: &dyn Distribution, u: &[f64]) -> Vec<f64> {
    let mut out = vec![0.0; u.len()];
    distribution.transform(u, &mut out);
    out
}

fn midpoints(count: u32) -> Vec<f64> {
    (0..count).map(|i| (f64::from(i) + 0.5) / f64::from(count)).collect()
}

fn mean(distribution: &dyn Distribution) -> f64 {
    transformed(distribution, &midpoints(100_000)).iter().sum::<f64>() / 1e5
}

#[track_caller]
fn assert_close(found: f64, truth: f64, tolerance: f64) {
    let same = found == truth || (found.is_nan() && truth.is_nan());
    assert!(
        same || (found - truth).abs() <= tolerance * truth.abs().max(1.0),
        "{found:e} is not {truth:e}"
    );
}

/// Both ways of drawing pass Kolmogorov's test against the true cdf, at a level of 1e-5.
fn assert_fits(distribution: &dyn Distribution, cdf: &dyn Fn(f64) -> f64, label: &str) {
    const COUNT: usize = 20_000;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(7);
    let u: Vec<f64> = (0..COUNT).map(|_| rng.sample(Open01)).collect();
    let mut direct = vec![0.0; COUNT];
    distribution.draw(&mut rng, &mut direct);
    for mut draws in [transformed(distribution, &u), direct] {
        draws.sort_by(f64::total_cmp);
        for &x in draws.iter().step_by(97) {
            let share = draws.partition_point(|&draw| draw <= x) as f64 / COUNT as f64;
            assert!((share - cdf(x)).abs() < 2.5 / (COUNT as f64).sqrt(), "{label} at {x:e}");
            assert!((distribution.cdf(x) - cdf(x)).abs() < 1e-9, "{label}: cdf at {x:e}");
            assert_close(distribution.cdf(x) + distribution.log_odds(x).upper(), 1.0, 1e-14);
        }
    }
}

type Truth = (Box<dyn Fn(f64) -> f64>, Box<dyn Fn(f64) -> f64>);

fn continuous<
    D: Continuous<f64, f64> + ContinuousCDF<f64, f64> + Copy + 'static,
    E: std::fmt::Debug,
>(
    peer: Result<D, E>,
) -> Truth {
    let peer = peer.unwrap();
    (Box::new(move |x| peer.cdf(x)), Box::new(move |x| peer.ln_pdf(x)))
}

fn discrete<D: Discrete<u64, f64> + DiscreteCDF<u64, f64> + Copy + 'static, E: std::fmt::Debug>(
    peer: Result<D, E>,
) -> Truth {
    let peer = peer.unwrap();
    (Box::new(move |x| peer.cdf(x as u64)), Box::new(move |x| peer.ln_pmf(x as u64)))
}

/// A cdf in closed form, with its density by a five-point difference.
fn by_cdf(cdf: fn(f64) -> f64) -> Truth {
    let across = move |x: f64, step: f64| cdf(x + step) - cdf(x - step);
    (Box::new(cdf), Box::new(move |x| ((8.0 * across(x, 5e-4) - across(x, 1e-3)) / 6e-3).ln()))
}

#[test]
fn every_family_fits_an_independent_cdf_and_density() {
    let logistic = |x: f64| 1.0 / (1.0 + ((1.0 - x) / 2.0).exp());
    // statrs takes a gamma's cdf to be 0 below 1e-15, where its leading term is exact instead.
    let small_gamma = continuous(peer::Gamma::new(0.05, 1.0));
    let leading =
        move |x: f64| if x < 1e-12 { x.powf(0.05) / libm::tgamma(1.05) } else { small_gamma.0(x) };
    let cases: Vec<(&str, &[f64], Truth)> = vec![
        ("uniform", &[-1.0, 3.0], continuous(peer::Uniform::new(-1.0, 3.0))),
        ("normal", &[1.0, 2.0], continuous(peer::Normal::new(1.0, 2.0))),
        ("lognormal", &[0.5, 1.5], continuous(peer::LogNormal::new(0.5, 1.5))),
        ("exponential", &[3.0], continuous(peer::Exp::new(3.0))),
        ("gamma", &[2.5, 3.0], continuous(peer::Gamma::new(2.5, 3.0))),
        ("gamma", &[0.05, 1.0], (Box::new(leading), small_gamma.1)),
        ("beta", &[2.0, 5.0], continuous(peer::Beta::new(2.0, 5.0))),
        ("beta", &[0.3, 0.6], continuous(peer::Beta::new(0.3, 0.6))),
        ("cauchy", &[1.0, 2.0], continuous(peer::Cauchy::new(1.0, 2.0))),
        ("student_t", &[2.5, 1.0, 2.0], continuous(peer::StudentsT::new(1.0, 2.0, 2.5))),
        ("laplace", &[1.0, 2.0], continuous(peer::Laplace::new(1.0, 2.0))),
        (
            "logistic",
            &[1.0, 2.0],
            (Box::new(logistic), Box::new(move |x| (logistic(x) * (1.0 - logistic(x)) / 2.0).ln())),
        ),
        ("weibull", &[0.7, 2.0], continuous(peer::Weibull::new(0.7, 2.0))),
        ("pareto", &[2.0, 1.1], continuous(peer::Pareto::new(2.0, 1.1))),
        ("chi_square", &[3.0], continuous(peer::ChiSquared::new(3.0))),
        ("triangular", &[1.0, 2.0, 5.0], continuous(peer::Triangular::new(1.0, 5.0, 2.0))),
        ("triangular", &[0.0, 1.0, 1.0], continuous(peer::Triangular::new(0.0, 1.0, 1.0))),
        ("gumbel", &[1.0, 2.0], continuous(peer::Gumbel::new(1.0, 2.0))),
        ("gev", &[1.0, 2.0, 0.0], continuous(peer::Gumbel::new(1.0, 2.0))),
        ("gev", &[1.0, 2.0, 0.25], by_cdf(|x| (-(1.0 + (x - 1.0) / 8.0).powi(-4)).exp())),
        ("gev", &[1.0, 2.0, -0.5], by_cdf(|x| (-(1.0 - (x - 1.0) / 4.0).powi(2)).exp())),
        ("rayleigh", &[2.0], by_cdf(|x| 1.0 - (-x * x / 8.0).exp())),
        ("inv_gamma", &[3.5, 2.0], continuous(peer::InverseGamma::new(3.5, 2.0))),
        ("loguniform", &[1.0, 100.0], by_cdf(|x| x.log10() / 2.0)),
        ("pert", &[0.0, 0.25, 1.0], continuous(peer::Beta::new(2.0, 4.0))),
        ("pert", &[-2.0, 0.0, 0.0], by_cdf(|x| (1.0 + x / 2.0).powi(5))),
        ("neg_binomial_2", &[6.0, 2.0], discrete(peer::NegativeBinomial::new(2.0, 0.25))),
        ("bernoulli", &[0.3], discrete(peer::Bernoulli::new(0.3))),
        ("binomial", &[40.0, 0.7], discrete(peer::Binomial::new(0.7, 40))),
        ("poisson", &[3.5], discrete(peer::Poisson::new(3.5))),
        ("poisson", &[400.0], discrete(peer::Poisson::new(400.0))),
    ];
    assert!(FAMILIES.iter().all(|family| cases.iter().any(|case| case.0 == family.name)));
    for (name, parameters, (cdf, log_pdf)) in &cases {
        let distribution = named(name, parameters);
        assert_eq!(distribution.is_discrete(), form(name).is_discrete());
        assert_fits(&*distribution, cdf, name);
        let mut x = transformed(&*distribution, &midpoints(300));
        for (&x, u) in x.iter().zip(midpoints(300)) {
            assert_close(distribution.log_pdf(x), log_pdf(x), 1e-9);
            assert_close(distribution.quantile(u), x, 1e-10);
            assert_close(distribution.invert(LogOdds::of(u)), x, 1e-10);
        }
        x.extend([-INF, -1e200, -1.0, 0.0, 1e-310, 0.5, 1.0, 2.0, 1e200, INF, f64::NAN]);
        let mut block = vec![0.0; x.len()];
        distribution.log_pdf_block(&x, &mut block);
        for (&x, &found) in x.iter().zip(&block) {
            assert_eq!(found.is_nan(), x.is_nan(), "{name} at {x}");
            assert_eq!(distribution.cdf(x).is_nan(), x.is_nan(), "{name} at {x}");
            assert_close(found, distribution.log_pdf(x), 1e-12);
        }
        assert_eq!([distribution.cdf(-INF), distribution.cdf(INF)], [0.0, 1.0], "{name}");
    }
}

#[test]
fn far_tails_and_extreme_shapes_match_sixty_digit_values() {
    // Log odds from mpmath.
    let cases: &[(&str, &[f64], f64, f64)] = &[
        ("gamma", &[0.001, 1.0], 1e-200, 0.5378886573698661),
        ("gamma", &[0.05, 1.0], 1e-30, -3.394001819273887),
        ("gamma", &[0.05, 1.0], 0.6, 3.730012418361512),
        ("gamma", &[3.0, 1.0], 2000.0, 1985.4903422616424),
        ("gamma", &[50.0, 1.0], 1e-09, -1184.641058800074),
        ("gamma", &[10000.0, 1.0], 10010.0, 0.16492265516483398),
        ("gamma", &[20000000.0, 1.0], 20001000.0, 0.3577510339857229),
        ("gamma", &[100000000.0, 1.0], 99950000.0, -15.069148875265684),
        ("gamma", &[1000000000000.0, 1.0], 1000001000000.0, 1.6682678659861157),
        ("beta", &[0.001, 0.001], 0.3, -0.0016921518450665309),
        ("beta", &[0.1, 0.1], 1e-100, -23.704627317933316),
        ("beta", &[2.0, 3.0], 0.999999, 40.06023806268695),
        ("beta", &[0.5, 1000000000.0], 2e-09, 3.043469242694455),
        ("beta", &[3000.0, 5000.0], 0.37, -1.530784026106223),
        ("beta", &[100000000.0, 300000000.0], 0.25002, 1.5312915478589983),
        ("student_t", &[0.1, 0.0, 1.0], 1e+100, 23.899608379419682),
        ("student_t", &[3.0, 0.0, 1.0], 0.01, 0.014702041989150748),
        ("student_t", &[10000000000.0, 0.0, 1.0], 2.5, 5.0754192505057825),
        ("normal", &[0.0, 1.0], -30.0, -454.3212439563432),
        ("normal", &[0.0, 1.0], 50.0, 1254.8313611394199),
    ];
    for &(name, parameters, x, truth) in cases {
        let distribution = named(name, parameters);
        assert_close(distribution.log_odds(x).0, truth, 1e-11);
        assert_close(distribution.invert(LogOdds(truth)) / x, 1.0, 1e-10);
    }
}

#[test]
fn tables_agree_with_the_solver_and_stay_off_the_ends() {
    let cases: &[(&str, &[f64])] = &[
        ("gamma", &[0.001, 1.0]),
        ("gamma", &[0.05, 1e10]),
        ("gamma", &[1e8, 1.0]),
        ("gamma", &[1e20, 1.0]),
        ("beta", &[0.001, 0.001]),
        ("beta", &[0.1, 0.1]),
        ("beta", &[1e9, 0.5]),
        ("beta", &[1e6, 1e7]),
        ("student_t", &[0.1, 0.0, 1.0]),
        ("student_t", &[0.01, 0.0, 1.0]),
        ("student_t", &[1e9, 0.0, 1.0]),
        ("uniform", &[1e9, 1e9 + 1.0]),
        ("weibull", &[0.01, 1.0]),
        ("pareto", &[1.0, 0.01]),
        ("lognormal", &[0.0, 200.0]),
        ("cauchy", &[0.0, 1.0]),
        ("triangular", &[0.0, 0.0, 1.0]),
    ];
    let mut u = midpoints(500);
    u.extend((1..=53).flat_map(|bits| [0.5f64.powi(bits), 1.0 - 0.5f64.powi(bits)]));
    for &(name, parameters) in cases {
        let distribution = named(name, parameters);
        let (low, high) = distribution.support();
        for (&u, x) in u.iter().zip(transformed(&*distribution, &u)) {
            let exact = distribution.quantile(u);
            assert!(
                low < x && x < high && low < exact && exact < high,
                "{name}{parameters:?} at {u}"
            );
            let slack = 1e-9 * exact.abs() + if low < 0.0 { 1e-12 } else { 0.0 };
            assert!(
                (x - exact).abs() <= slack,
                "{name}{parameters:?} at {u}: {x:e}, not {exact:e}"
            );
        }
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut direct = [0.0; 2000];
        distribution.draw(&mut rng, &mut direct);
        assert!(direct.iter().all(|&x| low < x && x < high), "{name}");
    }
}

#[test]
fn huge_counts_are_nearly_normal() {
    for (name, parameters, mean, variance) in [
        ("poisson", &[1e9][..], 1e9, 1e9_f64),
        ("poisson", &[1e15], 1e15, 1e15),
        ("binomial", &[1e9, 0.25], 2.5e8, 1.875e8),
        ("binomial", &[1e15, 0.5], 5e14, 2.5e14),
    ] {
        let x = transformed(&*named(name, parameters), &[0.025, 0.5]);
        assert!((x[0] - (mean - 1.959_963_984_540_054 * variance.sqrt())).abs() < 1.5, "{name}");
        assert_eq!(x[1], mean);
        let mut direct = [0.0; 4000];
        named(name, parameters).draw(&mut Xoshiro256PlusPlus::seed_from_u64(2), &mut direct);
        let below = direct.iter().filter(|&&draw| draw <= x[0]).count();
        assert!((60..140).contains(&below), "{name}: {below} of an expected 100");
    }
    assert_close(mean(&*named("binomial", &[1e12, 2e-12])), 2.0, 1e-4);
}

#[test]
fn truncation_works_far_out() {
    let normal = truncated(form("normal"));
    for (a, b, truth) in [
        (8.0, INF, 8.121_368_112_236_113),
        (40.0, INF, 40.024_968_847_207_26),
        (-INF, -40.0, -40.024_968_847_207_26),
        (0.0, INF, 0.797_884_560_802_865_4),
    ] {
        let distribution = normal.build(&[0.0, 1.0, a, b]).unwrap();
        assert!((mean(&*distribution) - truth).abs() < 3e-6, "{a}..{b}");
        assert!(
            transformed(&*distribution, &[MIN_UNIFORM, 1.0 - MIN_UNIFORM])
                .iter()
                .all(|&x| a < x && x < b)
        );
    }
    // The exponential forgets how far out it is.
    let distribution = truncated(form("gamma")).build(&[1.0, 1.0, 5000.0, INF]).unwrap();
    assert_fits(&*distribution, &|x| 1.0 - (5000.0 - x).exp(), "gamma");
    assert_close(distribution.log_pdf(5002.0), -2.0, 1e-11);
}

#[test]
fn discrete_truncation_keeps_both_bounds() {
    let poisson = truncated(form("poisson"));
    let distribution = poisson.build(&[2.0, 300.0, 301.5]).unwrap();
    assert_eq!(distribution.support(), (300.0, 301.0));
    assert_fits(&*distribution, &|x| if x < 301.0 { 301.0 / 303.0 } else { 1.0 }, "poisson");
    assert_close(
        mean(&*poisson.build(&[1.0, 1.0, INF]).unwrap()),
        1.0 / (1.0 - (-1f64).exp()),
        1e-4,
    );
    assert_eq!(mean(&*poisson.build(&[1.0, 3.0, 3.0]).unwrap()), 3.0);
}

#[test]
fn categorical_sorts_and_merges_its_values() {
    let distribution =
        DistributionForm::Categorical(4).build(&[1.0, 0.0, 2.0, 1.0, 7.0, 9.0, -1.5, 7.0]).unwrap();
    assert_eq!(atoms(&*distribution, 9.0), Some(vec![(-1.5, 0.5), (7.0, 0.5)]));
    assert_eq!([distribution.quantile(0.5), distribution.quantile(0.51)], [-1.5, 7.0]);
    assert_fits(&*distribution, &|x| if x < 7.0 { 0.5 } else { 1.0 }, "categorical");
}

#[test]
fn mixtures_nest_and_may_have_gaps_and_atoms() {
    let pair = DistributionForm::Mixture(vec![form("uniform"), form("uniform")]);
    let cdf = |x: f64| 0.25 * x.clamp(0.0, 1.0) + 0.75 * (x - 2.0).clamp(0.0, 1.0);
    let gapped = pair.build(&[1.0, 3.0, 0.0, 1.0, 2.0, 3.0]).unwrap();
    assert_fits(&*gapped, &cdf, "mixture");
    assert_close(gapped.quantile(0.625), 2.5, 1e-12);
    let mut block = [0.0; 3];
    gapped.log_pdf_block(&[0.5, 1.5, 2.5], &mut block);
    for (found, density) in block.into_iter().zip([0.25_f64, 0.0, 0.75]) {
        assert_close(found, density.ln(), 1e-14);
    }

    let cut = truncated(pair).build(&[1.0, 3.0, 0.0, 1.0, 2.0, 3.0, 0.5, 2.5]).unwrap();
    assert_fits(&*cut, &|x| (cdf(x) - 0.125) / 0.5, "truncated mixture");

    let inflated = DistributionForm::Mixture(vec![form("bernoulli"), form("exponential")]);
    let inverted = truncated(inflated.clone()).build(&[0.4, 0.6, 0.0, 1.0, -INF, INF]).unwrap();
    assert_fits(&*inverted, &|x| 1.0 - 0.6 * (-x).exp(), "zero-inflated by inversion");
    let inflated = inflated.build(&[0.4, 0.6, 0.0, 1.0]).unwrap();
    assert_fits(&*inflated, &|x| 1.0 - 0.6 * (-x).exp(), "zero-inflated");
    assert_eq!(inflated.quantile(0.3), 0.0);
    assert_close(inflated.log_pdf(0.0), 0.4_f64.ln(), 1e-14);
}

#[test]
fn location_and_scale_are_what_the_registry_says() {
    for family in FAMILIES.iter().filter(|family| family.scale.is_some()) {
        let given = &[2.0, 3.0, 5.0][..family.parameters.len()];
        let mut standard = given.to_vec();
        let location = family.location.map_or(0.0, |i| std::mem::replace(&mut standard[i], 0.0));
        let scale = match family.scale.unwrap() {
            Scale::Times(i) => std::mem::replace(&mut standard[i], 1.0),
            Scale::Over(i) => 1.0 / std::mem::replace(&mut standard[i], 1.0),
        };
        let moved = location + scale * named(family.name, &standard).quantile(0.8);
        assert_close(named(family.name, given).quantile(0.8), moved, 1e-14);
    }
}

#[test]
fn bad_parameters_are_named() {
    let message = |form: DistributionForm, parameters: &[f64]| {
        form.build(parameters).err().unwrap().to_string()
    };
    assert_eq!(message(form("normal"), &[0.0, -1.0]), "normal needs sd > 0, not -1");
    assert_eq!(message(form("uniform"), &[2.0, 1.0]), "uniform needs a < b, not 2 and 1");
    assert!(message(DistributionForm::Categorical(1), &[0.0, 1.0]).contains("weight above 0"));
    assert!(message(truncated(form("exponential")), &[1.0, -2.0, -1.0]).contains("no probability"));
    for family in FAMILIES {
        for bad in [f64::NAN, INF] {
            assert!(
                (family.build)(&[bad; 3][..family.parameters.len()]).is_err(),
                "{}",
                family.name
            );
        }
    }
}

#[test]
fn normal_scores_stay_exact_far_out() {
    let mut out = [0.0; 3];
    named("lognormal", &[1.0, 0.5]).from_scores(&[-300.0, 0.0, 40.0], &mut out);
    for (found, log_truth) in out.into_iter().zip([-149.0, 1.0, 21.0]) {
        assert_close(found.ln(), log_truth, 1e-13);
    }
    // −ln Φ(−50), from mpmath.
    named("exponential", &[1.0]).from_scores(&[50.0], &mut out[..1]);
    assert_close(out[0], 1254.8313611394199, 1e-13);
}

#[test]
fn every_unbounded_tail_and_every_end_at_zero_is_reached_by_its_score() {
    // ln Φ(−z), from mpmath.
    let log_tails =
        [(12.0, -75.4106730015688), (30.0, -454.3212439563432), (50.0, -1254.8313611394199)];
    // The draw at a lower or an upper tail of e^l, to the leading order that is exact there.
    type Draw = fn(f64) -> f64;
    let cases: &[(&str, &[f64], f64, Draw)] = &[
        ("uniform", &[-2.0, 0.0], 1.0, |l| -2.0 * l.exp()),
        ("triangular", &[0.0, 1.0, 1.0], -1.0, |l| (l / 2.0).exp()),
        ("triangular", &[-1.0, -1.0, 0.0], 1.0, |l| -(l / 2.0).exp()),
        ("pert", &[-1.0, -1.0, 0.0], 1.0, |l| -(l / 5.0).exp()),
        ("beta", &[4.0, 1.0], -1.0, |l| (l / 4.0).exp()),
        ("gamma", &[2.0, 1.0], -1.0, |l| 2f64.sqrt() * (l / 2.0).exp()),
        ("chi_square", &[2.0], 1.0, |l| -2.0 * l),
        ("inv_gamma", &[2.0, 1.0], 1.0, |l| (-l / 2.0).exp() / 2f64.sqrt()),
        ("weibull", &[5.0, 1.0], -1.0, |l| (l / 5.0).exp()),
        ("rayleigh", &[1.0], -1.0, |l| 2f64.sqrt() * (l / 2.0).exp()),
        ("pareto", &[1.0, 3.0], 1.0, |l| (-l / 3.0).exp()),
        ("student_t", &[2.0, 0.0, 1.0], 1.0, |l| (-l / 2.0).exp() / 2f64.sqrt()),
        ("cauchy", &[0.0, 1.0], -1.0, |l| -(-l).exp() / std::f64::consts::PI),
        ("laplace", &[0.0, 1.0], -1.0, |l| l + 2f64.ln()),
        ("logistic", &[0.0, 1.0], 1.0, |l| -l),
        ("gumbel", &[0.0, 1.0], 1.0, |l| -l),
        ("gumbel", &[0.0, 1.0], -1.0, |l| -(-l).ln()),
        ("gev", &[0.0, 1.0, 0.1], 1.0, |l| 10.0 * (-0.1 * l).exp_m1()),
        ("neg_binomial_2", &[1.0, 1.0], 1.0, |l| (-l / 2f64.ln()).floor()),
    ];
    for &(name, parameters, side, draw) in cases {
        for (z, log_tail) in log_tails.into_iter().filter(|case| draw(case.1).is_normal()) {
            let mut out = [0.0];
            named(name, parameters).from_scores(&[side * z], &mut out);
            assert!((out[0] / draw(log_tail) - 1.0).abs() < 1e-11, "{name} at {z}: {out:?}");
        }
    }
}

#[test]
fn each_lane_has_its_own_parameters() {
    let mut out = [0.0; 3];
    form("exponential").evaluate(Query::Quantile, &[0.5; 3], &[&[1.0, 4.0, -1.0]], &mut out);
    for (found, truth) in out.into_iter().zip([2f64.ln(), 2f64.ln() / 4.0, f64::NAN]) {
        assert_close(found, truth, 1e-14);
    }
}
