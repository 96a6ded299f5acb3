//! From a chunk's raw outputs to its sums: weights out of logs, pairs averaged, sums taken.

use std::f64::consts::LN_2;

use super::pipeline::Pipeline;
use super::state::{ChunkSums, Extremes};
use crate::math::kernels;
use crate::math::reduce::{are_log_weights, max_of};
use crate::stats::moments::{Column, Moments, dot, sum};

/// An output that is not a finite number, at a point of the chunk.
pub struct NonFiniteOutput {
    pub point: usize,
    pub output: usize,
}

/// Self-normalised columns: the control and the weight are what they were, times two to
/// `exponent`; the first column is (f - `centre`)·weight, which does not cancel when f is far
/// from zero.
pub struct Normalized {
    pub centre: f64,
    pub exponent: f64,
}

fn check(values: &[f64], output: usize) -> Result<(), NonFiniteOutput> {
    values
        .iter()
        .position(|value| !value.is_finite())
        .map_or(Ok(()), |point| Err(NonFiniteOutput { point, output }))
}

/// Turns [f, control?, log weight, Jacobian] into [(f - centre)·w, control·w?, w, spare].
pub fn normalize(columns: &mut [Vec<f64>]) -> Result<Normalized, NonFiniteOutput> {
    let count = columns.len();
    let (values, weights) = columns.split_at_mut(count - 2);
    let (logs, jacobian) = weights.split_at_mut(1);
    let logs = &mut logs[0];
    let jacobian = &mut jacobian[0];
    for (log, &jacobian) in logs.iter_mut().zip(&*jacobian) {
        *log = if jacobian == 0.0 { f64::NEG_INFINITY } else { *log };
    }
    if !are_log_weights(logs) {
        let point = logs.iter().position(|log| log.is_nan() || *log == f64::INFINITY).unwrap_or(0);
        return Err(NonFiniteOutput { point, output: count - 2 });
    }
    let greatest = max_of(logs).max(f64::MIN);
    let heaviest = logs.iter().position(|log| *log == greatest);
    let exponent =
        if heaviest.is_some() { (greatest / LN_2).floor().clamp(-1e300, 1e300) } else { 0.0 };
    let shift = (greatest - exponent * LN_2).clamp(0.0, LN_2);
    let shifted: Vec<f64> = logs.iter().map(|log| log - greatest + shift).collect();
    kernels::exp(&shifted, logs);
    let weights = logs;
    for (weight, jacobian) in weights.iter_mut().zip(&*jacobian) {
        *weight = if *weight == 0.0 { 0.0 } else { *weight * jacobian };
    }
    let total = sum(weights);
    if !total.is_finite() {
        check(weights, count - 1)?;
    }
    let mut centre = heaviest.map_or(0.0, |point| values[0][point]);
    for (output, column) in values.iter_mut().enumerate() {
        let origin = if output == 0 && centre.is_finite() { centre } else { 0.0 };
        for (value, &weight) in column.iter_mut().zip(&*weights) {
            *value = if weight == 0.0 { 0.0 } else { *value - origin };
        }
        let excess = dot(column, weights) / total;
        if !excess.is_finite() {
            check(column, output)?;
        }
        let excess = if output == 0 && excess.is_finite() { excess } else { 0.0 };
        centre += excess;
        column
            .iter_mut()
            .zip(&*weights)
            .for_each(|(value, weight)| *value = (*value - excess) * weight);
    }
    Ok(Normalized { centre, exponent })
}

/// The logs of the magnitudes of `column`'s values.
fn log_sizes(column: &Column) -> Vec<f64> {
    let sizes: Vec<f64> = column.values.iter().map(|value| value.abs()).collect();
    let mut logs = sizes.clone();
    kernels::log(&sizes, &mut logs);
    logs.iter_mut().for_each(|log| *log += column.exponent * LN_2);
    logs
}

/// The sums of every element, from the columns of the integrand's outputs, which it uses up.
pub fn sums(
    pipeline: &Pipeline,
    chunk: u64,
    raw: &mut [Vec<f64>],
    mut extremes: Option<&mut Extremes>,
) -> Result<ChunkSums, NonFiniteOutput> {
    let (leading, later) = raw.split_at_mut(pipeline.integrand.leading_outputs());
    let mut others = Vec::new();
    if let Some(extremes) = &mut extremes {
        extremes.others.resize_with(later.len(), Extremes::default);
    }
    for (position, values) in later.iter_mut().enumerate() {
        let mut columns = vec![std::mem::take(values)];
        columns.extend_from_slice(&leading[1..]);
        let extremes = extremes.as_deref_mut().map(|extremes| &mut extremes.others[position]);
        let renumber = |NonFiniteOutput { point, output }| NonFiniteOutput {
            point,
            output: if output == 0 { leading.len() + position } else { output },
        };
        others.push(element_sums(pipeline, chunk, &mut columns, extremes).map_err(renumber)?);
        *values = columns.swap_remove(0);
    }
    Ok(ChunkSums { others, ..element_sums(pipeline, chunk, leading, extremes)? })
}

fn element_sums(
    pipeline: &Pipeline,
    chunk: u64,
    raw: &mut [Vec<f64>],
    extremes: Option<&mut Extremes>,
) -> Result<ChunkSums, NonFiniteOutput> {
    let integrand = &*pipeline.integrand;
    let Normalized { centre, exponent } = match integrand.has_density {
        true => normalize(raw)?,
        false => Normalized { centre: 0.0, exponent: 0.0 },
    };
    let kept = raw.len() - usize::from(integrand.has_density);
    let columns: Vec<Column> =
        raw[..kept].iter().map(|values| Column::new(values, exponent)).collect();
    for (output, column) in columns.iter().enumerate().filter(|(_, column)| column.mean.is_nan()) {
        check(column.values, output)?;
    }
    match extremes {
        Some(extremes) if integrand.has_density => {
            extremes.values.offer_upper(&log_sizes(&columns[0]));
            extremes.log_weights.offer_upper(&log_sizes(&columns[kept - 1]));
        }
        Some(extremes) => extremes.values.offer(columns[0].values, columns[0].extent),
        None => {}
    }
    let singles = Moments::of(&columns);
    let spread = if pipeline.mirrored {
        let pair_means = |column: &Column| -> Vec<f64> {
            let (points, images) = column.values.split_at(column.values.len() / 2);
            points.iter().zip(images).map(|(point, image)| point / 2.0 + image / 2.0).collect()
        };
        let means: Vec<Vec<f64>> = columns.iter().map(pair_means).collect();
        let pairs: Vec<Column> = means.iter().map(|means| Column::new(means, exponent)).collect();
        let mut spread = pipeline.design.spread(chunk, &pairs);
        if spread.parts.is_empty() {
            spread.parts.push(Moments::of(&pairs));
        }
        spread
    } else {
        pipeline.design.spread(chunk, &columns)
    };
    Ok(ChunkSums {
        structure: pipeline.design.structure(),
        samples: columns[0].values.len() as u64,
        centre: integrand.has_density.then_some(centre),
        min: columns[0].extent.min,
        max: columns[0].extent.max,
        singles,
        spread,
        others: Vec::new(),
    })
}
