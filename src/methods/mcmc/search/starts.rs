//! Starting points of positive density, or the declaration that rules them all out.

use crate::error::{Error, Result};
use crate::methods::mcmc::engine::{Engine, States};
use crate::methods::mcmc::matrix::Matrix;
use crate::methods::mcmc::posterior::Posterior;
use crate::text::{excerpt, number};

/// After a first round of just as many points as are wanted, there are this many wider ones.
const WIDE_ROUNDS: usize = 16;
const WIDE_POINTS: usize = 256;
/// One start in this many ignores the prior, which may be so vague that its draws are absurd.
const PLAIN_EVERY: usize = 4;
/// Those starts are normal with this standard deviation, about as wide as Stan's −2 to 2.
const PLAIN_SD: f64 = 1.2;
/// The standard deviations with which a variable on the whole line is drawn, in turn.
const FLAT_SCALES: [f64; 7] = [1.0, 3.0, 10.0, 3.0, 30.0, 100.0, 1000.0];
/// Wide rounds multiply normal scores by up to this, and try scales this many decades from 1.
const MAX_WIDENING: f64 = 30.0;
const DECADES: f64 = 12.0;

fn candidates(
    posterior: &Posterior,
    engine: &mut Engine,
    count: usize,
    is_wide: bool,
) -> Result<Matrix> {
    let mut scores = engine.normals(posterior.dimensions(), count);
    let mut widenings = vec![1.0; count];
    let mut scales = Vec::from_iter(FLAT_SCALES.into_iter().cycle().take(count));
    for (widening, scale) in widenings.iter_mut().zip(&mut scales).filter(|_| is_wide) {
        *widening = libm::pow(MAX_WIDENING, engine.stream.uniform().powi(2));
        *scale = libm::exp10(DECADES * (2.0 * engine.stream.uniform() - 1.0).powi(3));
    }
    scores.scale_columns(&widenings);
    let plain = scores.clone();
    for row in 0..posterior.dimensions() {
        let infinite_ends = posterior.flat_ends(row);
        for (score, scale) in scores.row_mut(row).iter_mut().zip(&scales) {
            *score *= match infinite_ends {
                0 => 1.0,
                // This coordinate is a logarithm.
                1 => 1.0 + libm::log(*scale).abs(),
                _ => *scale,
            };
        }
    }
    let mut points = posterior.prior_points(&scores)?;
    for row in 0..posterior.continuous {
        for column in (PLAIN_EVERY - 1..count).step_by(PLAIN_EVERY) {
            points.row_mut(row)[column] = PLAIN_SD * plain.row(row)[column];
        }
    }
    Ok(points)
}

/// From 1 to `count` points of positive density with their gradients, the best first.
pub fn find(posterior: &Posterior, engine: &mut Engine, count: usize) -> Result<States> {
    let mut found: Vec<Vec<f64>> = Vec::new();
    let mut tried = 0;
    let mut refused = Matrix::default();
    for round in 0..=WIDE_ROUNDS {
        let size = if round == 0 { count } else { WIDE_POINTS };
        let points = candidates(posterior, engine, size, round > 1)?;
        let states = engine.states(points)?;
        let usable = (0..size).filter(|&k| states.log_density[k].is_finite());
        let points = usable.map(|k| states.position.column(k));
        found.extend(points.filter(|point| point.iter().all(|x| x.is_finite())));
        tried += size;
        if round == 1 {
            refused = states.position;
        }
        if 2 * found.len() >= count {
            break;
        }
    }
    if found.is_empty() {
        return Err(failure(posterior, engine, &refused, tried)?);
    }
    found.truncate(count);
    let states = engine.states(Matrix::of_columns(posterior.dimensions(), &found))?;
    Ok(states.select(&super::best_first(&states)))
}

/// The error that names the term at fault: the first that is finite at the fewest of `points`.
fn failure(
    posterior: &Posterior,
    engine: &mut Engine,
    points: &Matrix,
    tried: usize,
) -> Result<Error> {
    let (texts, terms): (Vec<String>, Vec<_>) = posterior.terms().into_iter().unzip();
    let values = engine.outputs(&posterior.compile(&terms), points)?;
    let finite = |term: &usize| values.row(*term).iter().filter(|value| value.is_finite()).count();
    let tried = number::grouped(tried as u64);
    let Some(term) = (0..terms.len()).min_by_key(finite) else {
        return Ok(Error::input(format!("the density is zero at each of {tried} starting points")));
    };
    let text = excerpt(&texts[term], 200);
    let message = format!("none of {tried} starting points has any density, because of `{text}`");
    let is_undefined = |value: &f64| value.is_nan() || *value == f64::INFINITY;
    let hint = match values.row(term).iter().position(is_undefined) {
        Some(column) => format!(
            "For example, {}.",
            posterior.fault(&points.column(column), terms[term]).message()
        ),
        None => "It is zero wherever the variables were tried. Check that their ranges and priors \
                 allow it, and give --log-density for a density that underflows."
            .to_owned(),
    };
    Ok(Error::input(message).with_hint(hint))
}
