//! How much of the mass that the search found a run of a given length is too short to feel.

use serde::{Deserialize, Serialize};

use super::Search;
use crate::stats::logs::{log_mean_exp, max_of};

/// A run feels a place if it puts this many points in a region of the peak's own size there.
const POINTS_TO_FEEL: f64 = 3.0;
/// Runs are considered whose lengths are this factor apart, up to 4³¹, beyond any budget.
const LENGTH_RATIO: f64 = 4.0;
const LENGTHS: i32 = 32;

/// Mass that no run of up to `points` points is likely to feel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Unfelt {
    pub points: f64,
    pub log_mass: f64,
    /// Whether it is mass of the density, as opposed to the formula times the density.
    pub is_of_density: bool,
    /// Where most of it is, in words.
    pub place: String,
}

/// Makes a pilot of `points` points answer for the mass that a `whole` run would miss too. That
/// weighs more, by as much as the whole run's error may be smaller.
pub fn foresee(unfelt: &mut [Unfelt], points: f64, whole: f64) {
    for is_of_density in [true, false] {
        let is_for = |points: f64| {
            move |each: &Unfelt| each.is_of_density == is_of_density && each.points >= points
        };
        let [own, later] = [points, whole].map(|points| unfelt.iter().position(is_for(points)));
        if let Some((own, later)) = own.zip(later) {
            let log_mass = unfelt[later].log_mass + libm::log(whole / points);
            unfelt[own].log_mass = unfelt[own].log_mass.max(log_mass);
        }
    }
}

impl Search {
    /// What runs of each length miss, shortest first, for the density and for the formula. Given
    /// scores, a column for each input, `log_density` says how much more densely than the declared
    /// distributions a run lays its points there.
    pub fn unfelt(&self, log_density: impl Fn(&[Vec<f64>]) -> Vec<f64>) -> Vec<Unfelt> {
        let densities: Vec<Vec<f64>> =
            self.peaks.iter().map(|peak| log_density(&peak.draws.scores)).collect();
        let mut found: Vec<Unfelt> = Vec::new();
        // Of a vector formula, the first element is the estimate.
        for goal in 0..=usize::from(self.has_density) {
            let is_of_density = self.has_density && goal == 0;
            for points in (0..LENGTHS).map(|power| LENGTH_RATIO.powi(power)) {
                let least = libm::log(POINTS_TO_FEEL / points);
                let missed = |(peak, densities): (&super::Peak, &Vec<f64>)| {
                    let draws = &peak.draws;
                    let is_missed =
                        |i: usize| peak.goal == goal && draws.log_ratios[i] + densities[i] < least;
                    let mass = |i: usize| {
                        if is_missed(i) { draws.log_masses[i] } else { f64::NEG_INFINITY }
                    };
                    log_mean_exp(&Vec::from_iter((0..densities.len()).map(mass)))
                        .max(f64::NEG_INFINITY)
                };
                let masses: Vec<f64> = self.peaks.iter().zip(&densities).map(missed).collect();
                let most = max_of(&masses);
                let Some(largest) =
                    masses.iter().position(|&mass| mass == most && most.is_finite())
                else {
                    break;
                };
                let log_mass = log_mean_exp(&masses) + libm::log(masses.len() as f64);
                found.pop_if(|shorter| {
                    shorter.log_mass == log_mass && shorter.is_of_density == is_of_density
                });
                found.push(Unfelt {
                    points,
                    log_mass,
                    is_of_density,
                    place: self.peaks[largest].place.clone(),
                });
            }
        }
        found
    }
}
