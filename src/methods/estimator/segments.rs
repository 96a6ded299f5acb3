//! Fits a step function to a histogram, by binary segmentation.
//!
//! Smoothing blurs a jump, and leaves noise in every bin. Over dozens of axes either ruins a product
//! of densities. Steps put a jump where it is, and have few numbers to be noisy, which suits
//! discrete variables and thresholds.

use std::ops::Range;

/// A cut must gain this much log likelihood. The best of a few hundred cuts seldom does by chance.
const CUT_GAIN: f64 = 6.0;

/// Spreads the `masses` of bins of these `widths` evenly over each step. The masses come from
/// `count` effective points.
pub fn flatten(masses: &mut [f64], widths: &[f64], count: f64) {
    let [mass_to, width_to] = [&*masses, widths].map(|values| {
        let totals = values.iter().scan(0.0, |total, value| {
            *total += value;
            Some(*total)
        });
        Vec::from_iter([0.0].into_iter().chain(totals))
    });
    let totals =
        |bins: &Range<usize>| [&mass_to, &width_to].map(|to| to[bins.end] - to[bins.start]);
    let log_likelihood = |bins: Range<usize>| match totals(&bins) {
        [mass, width] if mass > 0.0 => {
            count * mass / mass_to[widths.len()] * libm::log(mass / width)
        }
        _ => 0.0,
    };
    let mut pending = Vec::from([Range { start: 0, end: widths.len() }]);
    while let Some(bins) = pending.pop() {
        let after = |cut: usize| log_likelihood(bins.start..cut) + log_likelihood(cut..bins.end);
        let cuts = (bins.start + 1..bins.end).map(|cut| (cut, after(cut)));
        match cuts.max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((cut, best)) if best > log_likelihood(bins.clone()) + CUT_GAIN => {
                pending.extend([bins.start..cut, cut..bins.end]);
            }
            _ => {
                let [mass, width] = totals(&bins);
                bins.for_each(|bin| masses[bin] = mass * widths[bin] / width);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jump_is_kept_and_noise_is_not() {
        let mut masses = [1.1, 0.9, 2.2, 1.8, 6.5, 5.5];
        flatten(&mut masses, &[1.0, 1.0, 2.0, 2.0, 1.0, 1.0], 200.0);
        let expected = [1.0, 1.0, 2.0, 2.0, 6.0, 6.0];
        assert!(masses.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12), "{masses:?}");
    }
}
