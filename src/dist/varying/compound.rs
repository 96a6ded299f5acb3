//! Categorical, truncated and mixed distributions whose parameters differ from lane to lane.

use super::{finite_positive, inside};
use crate::dist::truncated::MIN_DIRECT_MASS;
use crate::dist::{BLOCK, DistributionForm, Levels, Query, UNIT, clamp_to_interior};

/// A score is turned into a plain probability only while that leaves this much of the
/// distribution on each side, which keeps eleven digits of the tail.
const MIN_PLAIN_TAIL: f64 = 1e-5;

/// The sum of each lane's weights, or NaN if they are not valid.
fn totals(weights: &[&[f64]], length: usize) -> [f64; BLOCK] {
    let mut totals = [0.0; BLOCK];
    let sums = &mut totals[..length];
    for &weight in weights {
        columnwise!(sums, [weight], |sum| if weight >= 0.0 { sum + weight } else { f64::NAN });
    }
    columnwise!(sums, [], |sum| finite_positive(sum));
    totals
}

/// The probabilities, with NaN where they would lose the digits of a score's tail. The
/// distribution that is inverted has `mass` in all.
fn plain_probabilities(levels: Levels, mass: &[f64]) -> [f64; BLOCK] {
    let mut probabilities = levels.column(Levels::lower);
    if let Levels::Scores(z) = levels {
        columnwise!(&mut probabilities[..z.len()], [mass], |u| {
            if u.min(1.0 - u) * mass >= MIN_PLAIN_TAIL { u } else { f64::NAN }
        });
    }
    probabilities
}

/// The values are visited in the first lane's order, and a lane with another order is left out.
pub fn categorical_quantiles(levels: Levels, parameters: &[&[f64]], out: &mut [f64]) {
    let (weights, values) = parameters.split_at(parameters.len() / 2);
    let mut order: Vec<usize> = (0..values.len()).collect();
    if !out.is_empty() {
        order.sort_by(|&a, &b| values[a][0].total_cmp(&values[b][0]));
    }
    let total = totals(weights, out.len());
    let mut rest = plain_probabilities(levels, &[1.0; BLOCK]);
    let rest = &mut rest[..out.len()];
    columnwise!(rest, [total], |u| u * total);
    let mut previous = &[f64::MIN; BLOCK][..];
    for k in order {
        let weight = weights[k];
        let value = values[k];
        columnwise!(out, [rest, value], |draw| if rest > 0.0 { value + 0.0 } else { draw });
        columnwise!(rest, [weight, value, previous], |rest| {
            if (previous <= value) & (value <= f64::MAX) { rest - weight } else { f64::NAN }
        });
        previous = value;
    }
    columnwise!(out, [rest], |draw| if rest <= 0.0 { draw } else { f64::NAN });
}

/// Squeezes each probability into the interval's share of the inner distribution.
pub fn truncated_quantiles(
    inner: &DistributionForm,
    levels: Levels,
    parameters: &[&[f64]],
    out: &mut [f64],
) {
    let (DistributionForm::Family(family), [own @ .., low, high]) = (inner, parameters) else {
        return out.fill(f64::NAN);
    };
    let length = out.len();
    let mut ends = [[0.0; BLOCK]; 4];
    let [before, after, start, mass] = ends.each_mut().map(|column| &mut column[..length]);
    before.copy_from_slice(&low[..length]);
    after.copy_from_slice(&high[..length]);
    if family.discrete {
        before.iter_mut().for_each(|end| *end = end.next_down());
        after.iter_mut().for_each(|end| *end = end.next_up());
    }
    inner.evaluate(Query::Cdf, before, own, start);
    inner.evaluate(Query::Cdf, high, own, mass);
    columnwise!(mass, [start], |end| inside(end - start, MIN_DIRECT_MASS, 2.0));
    let mut squeezed = plain_probabilities(levels, mass);
    columnwise!(&mut squeezed[..length], [mass, start], |u| inside(
        u.mul_add(mass, start),
        0.0,
        1.0
    ));
    inner.evaluate(Query::Quantile, &squeezed, own, out);
    columnwise!(out, [before, after], |x| inside(x, before, after));
}

/// Each component of a mixture, with its weights and its own parameters.
fn components<'a>(
    forms: &'a [DistributionForm],
    parameters: &'a [&'a [f64]],
) -> impl Iterator<Item = (&'a DistributionForm, &'a [f64], &'a [&'a [f64]])> {
    let (weights, mut rest) = parameters.split_at(forms.len());
    forms.iter().zip(weights).map(move |(form, &weight)| {
        let (own, later) = rest.split_at(form.parameter_count());
        rest = later;
        (form, weight, own)
    })
}

/// Composition, as with fixed parameters: the slice of 0..1 that u falls in picks the component,
/// and its place within the slice is that component's uniform.
pub fn mixture_draws(
    forms: &[DistributionForm],
    u: &[f64],
    parameters: &[&[f64]],
    out: &mut [f64],
) {
    out.fill(f64::NAN);
    let mut rest = totals(&parameters[..forms.len()], out.len());
    let rest = &mut rest[..out.len()];
    columnwise!(rest, [u], |total| u * total);
    let mut chosen = [0; BLOCK + 1];
    let mut within = [0.0; BLOCK];
    let mut draws = [0.0; BLOCK];
    let mut packed = Vec::new();
    for (form, weight, own) in components(forms, parameters) {
        let mut count = 0;
        for (lane, (&rest, &weight)) in rest.iter().zip(weight).enumerate() {
            chosen[count] = lane;
            count += usize::from((0.0 < rest) & (rest <= weight));
        }
        let chosen = &chosen[..count];
        if count > 0 {
            for (within, &lane) in within.iter_mut().zip(chosen) {
                *within = clamp_to_interior(rest[lane] / weight[lane], UNIT);
            }
            packed.clear();
            own.iter().for_each(|column| packed.extend(chosen.iter().map(|&lane| column[lane])));
            let columns: Vec<&[f64]> = packed.chunks(count).collect();
            form.evaluate(Query::Transform, &within, &columns, &mut draws[..count]);
            chosen.iter().zip(&draws).for_each(|(&lane, &draw)| out[lane] = draw);
        }
        columnwise!(rest, [weight], |rest| rest - weight);
    }
}

pub fn mixture_cdfs(forms: &[DistributionForm], x: &[f64], parameters: &[&[f64]], out: &mut [f64]) {
    out.fill(0.0);
    let mut cdf = [0.0; BLOCK];
    for (form, weight, own) in components(forms, parameters) {
        form.evaluate(Query::Cdf, x, own, &mut cdf[..out.len()]);
        columnwise!(out, [weight, cdf], |sum| sum + weight * cdf);
    }
    let total = totals(&parameters[..forms.len()], out.len());
    columnwise!(out, [total], |sum| sum / total);
}
