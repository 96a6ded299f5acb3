//! Confirms the mass under a Gaussian by draws on the true integrand.

use super::explore::{Candidate, Searcher};
use super::flanks::log_excess;
use super::{Draws, Gaussian, Peak, add_scaled, finite_or_none};
use crate::stats::logs::log_mean_exp;

/// At a feature, what stands this many times above the integrand's mean size counts as mass, and
/// otherwise only what stands out from its flanks.
const REMARKABLE: f64 = 10.0;

impl Searcher<'_> {
    /// Keeps `gaussian` as a peak if `count` draws find mass under it. With no `candidate`, it is a
    /// spike of the first goal.
    pub fn weigh(
        &mut self,
        candidate: Option<&Candidate>,
        gaussian: &Gaussian,
        count: usize,
        across: Option<Vec<f64>>,
        pole_rank: Option<usize>,
    ) {
        let draws = self.draw(candidate, gaussian, count, across);
        let log_mass = log_mean_exp(&draws.log_masses);
        if log_mass.is_finite() {
            let remarkable =
                |axis: usize| gaussian.mean[axis].powi(2) - libm::log(gaussian.scales()[axis]);
            self.found.peaks.push(Peak {
                gaussian: gaussian.clone(),
                goal: candidate.map_or(0, |candidate| candidate.goal),
                branch: candidate.and_then(|candidate| candidate.branch),
                log_mass,
                pole_rank,
                place: self.landscape.place(&gaussian.mean, remarkable),
                draws,
            });
        }
    }

    /// Makes `count` draws. A narrow feature has a step `across` it.
    fn draw(
        &self,
        candidate: Option<&Candidate>,
        gaussian: &Gaussian,
        count: usize,
        across: Option<Vec<f64>>,
    ) -> Draws {
        let mut scores: Vec<Vec<f64>> =
            self.probe.iter().map(|column| column[..count].to_vec()).collect();
        gaussian.colour(&mut scores, 0..count);
        let mut log_ratios = Gaussian::standard(scores.len()).log_densities(&scores);
        add_scaled(&mut log_ratios, -1.0, &gaussian.log_densities(&scores));
        let outputs = self.tape.evaluate(&scores, count);
        let flanks = across.map(|step| {
            [-1.0, 1.0].map(|side| {
                let shift = |(column, entry): (&Vec<f64>, &f64)| {
                    Vec::from_iter(column.iter().map(|score| score + side * entry))
                };
                self.tape.evaluate(&Vec::from_iter(scores.iter().zip(&step).map(shift)), count)
            })
        });
        let goal = candidate.map_or(0, |candidate| candidate.goal);
        let branch = candidate.filter(|candidate| candidate.branch.is_some());
        let parts = branch.map(|candidate| candidate.log_sizes(&outputs));
        let signed = |outputs: &[Vec<f64>], point: usize| {
            (
                outputs[self.landscape.goals.len() + goal][point],
                finite_or_none(outputs[goal][point]),
            )
        };
        // Beside a density that the probe hardly felt, every place would be remarkable.
        let ordinary = match self.landscape.has_density {
            true => f64::INFINITY,
            false => self.log_means[goal] + libm::log(REMARKABLE),
        };
        let log_size = |point: usize| {
            let whole = finite_or_none(outputs[goal][point]);
            match (&parts, &flanks) {
                // Terms can cancel, so a part counts for no more than the whole does.
                (Some(parts), _) => parts[point].min(whole),
                _ if whole > ordinary => whole,
                (_, Some([left, right])) => {
                    log_excess([&outputs, left, right].map(|at| signed(at, point)))
                }
                (_, None) => f64::NEG_INFINITY,
            }
        };
        let sizes = (0..count).map(log_size);
        let log_masses = sizes.zip(&log_ratios).map(|(size, ratio)| size + ratio).collect();
        Draws { scores, log_ratios, log_masses }
    }
}
