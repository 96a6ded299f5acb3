//! Confirms the mass under a Gaussian by draws on the true integrand.

use std::cmp::Ordering::Equal;

use super::explore::{Candidate, Searcher};
use super::flanks::{log_beyond, log_excess};
use super::{Draws, Gaussian, Peak, add_scaled, finite_or_none};
use crate::stats::logs::log_mean_exp;

/// At a feature, what stands this many times above the integrand's mean size counts as mass, and
/// otherwise only what stands out from its backdrop.
const REMARKABLE: f64 = 10.0;

/// A value as its sign and the log of its size.
pub type Signed = (f64, f64);

/// What the integrand is measured against, to tell a peak's mass from the rest.
pub enum Backdrop<'a> {
    /// Only this part of it counts.
    Part(&'a Candidate<'a>),
    /// Its values on either side of a narrow feature, this step away.
    Flanks(Vec<f64>),
    /// The range of its values in the probe.
    Probe,
    /// Its mean size.
    Mean,
}

impl Searcher<'_> {
    /// The value of a goal at one `point`, given the tape's outputs.
    pub fn signed(&self, outputs: &[Vec<f64>], goal: usize, point: usize) -> Signed {
        (outputs[self.landscape.goals.len() + goal][point], finite_or_none(outputs[goal][point]))
    }

    /// The least and the greatest value of a goal, given the tape's outputs.
    pub fn range(&self, outputs: &[Vec<f64>], goal: usize) -> [Signed; 2] {
        let key = |&(sign, log): &Signed| (sign, if sign == 0.0 { 0.0 } else { sign * log });
        let order = |a: &Signed, b: &Signed| key(a).partial_cmp(&key(b)).unwrap_or(Equal);
        let values = || {
            let all = (0..outputs[goal].len()).map(|point| self.signed(outputs, goal, point));
            all.filter(|(sign, _)| !sign.is_nan())
        };
        [values().min_by(order), values().max_by(order)]
            .map(|end| end.unwrap_or((0.0, f64::NEG_INFINITY)))
    }

    /// Keeps `gaussian` as a peak of `goal` if `count` draws find mass under it.
    pub fn weigh(
        &mut self,
        goal: usize,
        backdrop: Backdrop,
        gaussian: &Gaussian,
        count: usize,
        pole_rank: Option<usize>,
    ) {
        let draws = self.draw(goal, &backdrop, gaussian, count);
        let log_mass = log_mean_exp(&draws.log_masses);
        if log_mass.is_finite() {
            let remarkable =
                |axis: usize| gaussian.mean[axis].powi(2) - libm::log(gaussian.scales()[axis]);
            self.found.peaks.push(Peak {
                gaussian: gaussian.clone(),
                goal,
                branch: if let Backdrop::Part(part) = backdrop { part.branch } else { None },
                log_mass,
                pole_rank,
                is_rare_value: matches!(backdrop, Backdrop::Probe),
                place: self.landscape.place(&gaussian.mean, remarkable),
                draws,
            });
        }
    }

    fn draw(&self, goal: usize, backdrop: &Backdrop, gaussian: &Gaussian, count: usize) -> Draws {
        let mut scores: Vec<Vec<f64>> =
            self.probe.iter().map(|column| column[..count].to_vec()).collect();
        gaussian.colour(&mut scores, 0..count);
        let mut log_ratios = Gaussian::standard(scores.len()).log_densities(&scores);
        add_scaled(&mut log_ratios, -1.0, &gaussian.log_densities(&scores));
        let mut log_masses = self.log_sizes(goal, backdrop, &scores);
        add_scaled(&mut log_masses, 1.0, &log_ratios);
        Draws { scores, log_ratios, log_masses }
    }

    /// The log of how much of a goal stands out from the `backdrop`, at each point of `scores`.
    fn log_sizes(&self, goal: usize, backdrop: &Backdrop, scores: &[Vec<f64>]) -> Vec<f64> {
        let count = scores[0].len();
        let outputs = self.tape.evaluate(scores, count);
        let wholes = outputs[goal].iter().map(|&log| finite_or_none(log));
        let lesser: Vec<f64> = match backdrop {
            // Terms can cancel, so a part counts for no more than the whole does.
            Backdrop::Part(part) => {
                return wholes.zip(part.log_sizes(&outputs)).map(|(a, b)| a.min(b)).collect();
            }
            Backdrop::Flanks(step) => {
                let [left, right] = [-1.0, 1.0].map(|side| {
                    let shift = |(column, entry): (&Vec<f64>, &f64)| {
                        Vec::from_iter(column.iter().map(|score| score + side * entry))
                    };
                    self.tape.evaluate(&Vec::from_iter(scores.iter().zip(step).map(shift)), count)
                });
                let values =
                    |point| [&outputs, &left, &right].map(|at| self.signed(at, goal, point));
                (0..count).map(values).map(log_excess).collect()
            }
            Backdrop::Probe => {
                let values = (0..count).map(|point| self.signed(&outputs, goal, point));
                values.map(|value| log_beyond(value, self.ranges[goal])).collect()
            }
            Backdrop::Mean => vec![f64::NEG_INFINITY; count],
        };
        // Beside a density that the probe hardly felt, every place would be remarkable.
        let ordinary = match self.landscape.has_density {
            true => f64::INFINITY,
            false => self.log_means[goal] + libm::log(REMARKABLE),
        };
        wholes
            .zip(lesser)
            .map(|(whole, less)| if whole > ordinary { whole } else { less })
            .collect()
    }
}
