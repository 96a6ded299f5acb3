use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::dist::*;
use crate::math::special::normal_quantile;

type Rng = Xoshiro256PlusPlus;

fn form(name: &str) -> DistributionForm {
    DistributionForm::Family(family(name).unwrap())
}

/// Valid parameters at ordinary and at extreme scales.
fn parameters(form: &DistributionForm, rng: &mut Rng) -> Vec<f64> {
    let mut size = |low: f64, high: f64| libm::pow(10.0, rng.random_range(low..high));
    match form {
        DistributionForm::Categorical(count) => {
            let weights: Vec<f64> = (0..*count).map(|_| size(-1.0, 1.0).floor()).collect();
            weights.into_iter().chain([2.0, -1.0, size(0.0, 0.5)]).collect()
        }
        DistributionForm::Truncated(inner) => {
            let bounds = [size(-1.0, 0.4), size(0.5, 1.0)];
            parameters(inner, rng).into_iter().chain(bounds).collect()
        }
        DistributionForm::Mixture(forms) => {
            let weights: Vec<f64> = forms.iter().map(|_| size(-1.0, 1.0)).collect();
            weights.into_iter().chain(forms.iter().flat_map(|form| parameters(form, rng))).collect()
        }
        DistributionForm::Family(family) => match family.name {
            "bernoulli" => vec![size(-2.0, 0.0)],
            "binomial" => vec![size(-0.1, 6.0).floor(), size(-0.3, 0.3) / 1.5 - 0.334],
            "poisson" => vec![size(-2.0, 6.0)],
            "neg_binomial_2" => vec![size(-1.0, 5.0), size(-1.0, 4.0)],
            "uniform" | "loguniform" => vec![size(-2.0, 0.0), size(0.0, 2.0)],
            "triangular" | "pert" => vec![-size(0.0, 2.0), size(-1.0, 0.0) - 0.5, size(0.0, 1.0)],
            "gev" => vec![1.0, size(-1.0, 1.0), size(-1.0, 0.3) - 1.0],
            "gamma" | "inv_gamma" | "chi_square" | "beta" | "student_t" => {
                family.parameters.iter().map(|_| size(-1.5, 4.3)).collect()
            }
            _ => family.parameters.iter().map(|_| size(-0.5, 1.0)).collect(),
        },
    }
}

fn forms() -> Vec<DistributionForm> {
    let truncated = |name| DistributionForm::Truncated(Box::new(form(name)));
    let mut forms: Vec<_> = FAMILIES.iter().map(|family| form(family.name)).collect();
    forms.extend([
        DistributionForm::Categorical(3),
        truncated("normal"),
        truncated("poisson"),
        DistributionForm::Mixture(vec![form("normal"), form("weibull"), form("bernoulli")]),
    ]);
    forms
}

fn evaluate(form: &DistributionForm, query: Query, x: &[f64], rows: &[Vec<f64>]) -> Vec<f64> {
    let column = |k: usize| rows.iter().map(|row| row[k]).collect::<Vec<_>>();
    let columns: Vec<_> = (0..form.parameter_count()).map(column).collect();
    let mut out = vec![0.0; x.len()];
    form.evaluate(query, x, &columns.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut out);
    out
}

/// The answer of the distribution with these parameters fixed.
fn fixed(form: &DistributionForm, query: Query, x: f64, row: &[f64]) -> f64 {
    let Ok(distribution) = form.build(row) else { return f64::NAN };
    let mut draw = [0.0];
    if query == Query::Transform && !distribution.transform_is_quantile() {
        distribution.transform(&[x], &mut draw);
        return draw[0];
    }
    query.scalar(&*distribution, x)
}

#[test]
fn every_lane_agrees_with_the_scalar_distribution_whatever_its_neighbours() {
    let mut rng = Rng::seed_from_u64(1);
    for form in forms() {
        for query in [Query::Transform, Query::FromScore, Query::Cdf].repeat(3) {
            let mut rows: Vec<_> = (0..251).map(|_| parameters(&form, &mut rng)).collect();
            if !matches!(form, DistributionForm::Mixture(_)) {
                for (row, bad) in
                    rows.iter_mut().zip([f64::NAN, f64::INFINITY, -1.0, 0.0].repeat(8))
                {
                    row[rng.random_range(0..form.parameter_count())] = bad;
                }
            }
            let stretches = [1.0, 1.0, 1.0, 3.0, 20.0].into_iter().cycle().take(rows.len());
            let x: Vec<f64> = stretches
                .map(|stretch| match query {
                    Query::Transform => libm::pow(rng.random(), stretch),
                    _ => stretch * normal_quantile(rng.random()),
                })
                .collect();
            let found = evaluate(&form, query, &x, &rows);
            for (lane, (&x, row)) in x.iter().zip(&rows).enumerate() {
                let truth = fixed(&form, query, x, row);
                let label = format!("{query:?} of {}{row:?} at {x:e}", form.name());
                let slack = if form.is_discrete() && query != Query::Cdf { 0.0 } else { 1e-9 };
                let is_same = found[lane] == truth || (found[lane].is_nan() && truth.is_nan());
                let is_close = (found[lane] - truth).abs() <= slack * truth.abs();
                assert!(is_same || is_close, "{label}: {:e}, not {truth:e}", found[lane]);
                if lane % 16 == 0 {
                    let alone = evaluate(&form, query, &[x], &rows[lane..=lane])[0];
                    assert!(alone == found[lane] || truth.is_nan(), "{label}");
                }
            }
        }
    }
}

#[test]
fn the_vector_code_answers_nearly_every_ordinary_lane() {
    let u: Vec<f64> = (0..256).map(|lane| (f64::from(lane) + 0.5) / 256.0).collect();
    let cases: &[(&str, &[f64])] = &[
        ("gamma", &[0.3, 1.0]),
        ("gamma", &[500.0, 1.0]),
        ("beta", &[0.5, 0.5]),
        ("beta", &[2.0, 300.0]),
        ("student_t", &[4.0, 0.0, 1.0]),
        ("poisson", &[0.0]),
        ("poisson", &[80.0]),
        ("binomial", &[1000.0, 0.9]),
        ("neg_binomial_2", &[100.0, 3.0]),
    ];
    for (name, values) in cases {
        let columns: Vec<_> = values.iter().map(|&value| [value; 256]).collect();
        let columns: Vec<&[f64]> = columns.iter().map(|column| &column[..]).collect();
        let mut out = [0.0; 256];
        family(name).unwrap().quantiles(Levels::Uniforms(&u), &columns, &mut out);
        let left = out.iter().filter(|x| x.is_nan()).count();
        assert!(left <= 5, "{name}{values:?} leaves {left} lanes");
    }
}

/// The expansion is at its weakest just beside a step of the cdf.
#[test]
fn counts_are_right_on_both_sides_of_each_step() {
    let mut rng = Rng::seed_from_u64(2);
    for form in ["poisson", "binomial", "neg_binomial_2"].map(form) {
        for _ in 0..40 {
            let rows: Vec<_> = (0..256).map(|_| parameters(&form, &mut rng)).collect();
            let beside_a_step = |row: &Vec<f64>| {
                let distribution = form.build(row).unwrap();
                let k = distribution.invert(LogOdds::from_probit(rng.random_range(-4.2..4.2)));
                let nudge = if rng.random() { 1e-8 } else { -1e-8 };
                (distribution.log_odds(k).probit() + nudge).min(5.0)
            };
            let z: Vec<f64> = rows.iter().map(beside_a_step).collect();
            for ((found, &z), row) in
                evaluate(&form, Query::FromScore, &z, &rows).iter().zip(&z).zip(&rows)
            {
                assert_eq!(*found, fixed(&form, Query::FromScore, z, row), "{row:?} at {z}");
            }
        }
    }
}

#[test]
fn fixed_parameters_map_scores_as_the_scalar_solver_does() {
    let mut rng = Rng::seed_from_u64(3);
    let mut z: Vec<f64> = (-150..=150).map(|i| f64::from(i * i * i) / 6e4).collect();
    z.push(f64::NAN);
    for form in forms() {
        let row = parameters(&form, &mut rng);
        let distribution = form.build(&row).unwrap();
        let mut found = vec![0.0; z.len()];
        distribution.from_scores(&z, &mut found);
        assert!(found.pop().unwrap().is_nan());
        let spread = distribution.quantile(0.75) - distribution.quantile(0.25);
        for (&z, found) in z.iter().zip(found) {
            let truth = Query::FromScore.scalar(&*distribution, z);
            let slack = 1e-9 * truth.abs() + if z.abs() < 3.0 { 1e-11 * spread } else { 0.0 };
            assert!(
                (found - truth).abs() <= slack,
                "{}{row:?} at {z}: {found:e}, not {truth:e}",
                form.name()
            );
        }
    }
}
