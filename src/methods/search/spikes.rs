//! Keeps as peaks the tall, narrow spikes that [bounds over boxes](super::boxes) lead to.

use super::boxes::{Boxes, is_narrow};
use super::confirm::Backdrop;
use super::explore::{CONFIRMING_DRAWS, LIGHT_LOG_MASS, MAX_BATCH_PEAKS, Searcher, is_ripple_on};
use super::{Gaussian, Landscape, Peak};
use crate::stats::{Code, Warning};

/// A spike is this many times as tall as every point of the probe.
const SPIKE_HEIGHT: f64 = 30.0;
/// Dives for spikes go on until this many in a row find none, and as many more for each spike.
const FRUITLESS_DIVES: usize = 4;
/// The climbs leave this many evaluations, so that the first spikes can always be weighed.
pub const RESERVE: u64 = (FRUITLESS_DIVES * CONFIRMING_DRAWS) as u64;
/// After this many spikes, a wide box that is left open may well hold more. Any box may, if they were
/// narrow along several axes, as the pieces of a thin ridge across the axes are.
const SEVERAL: usize = 3;
const NARROW: f64 = 1e-3;

impl Searcher<'_> {
    /// Looks for spikes, given the log size of the `tallest` point of the probe.
    pub fn sift(&mut self, tallest: f64, allowance: u64) {
        let Landscape { model, goals, dimensions, .. } = self.landscape;
        let tape = model.graph().compile(&goals[..1]);
        let mut boxes = Boxes::new(&tape, *dimensions, tallest + libm::log(SPIKE_HEIGHT));
        // The climbs may have found some teeth of a comb, and they count as any others do.
        let is_tooth =
            |peak: &&Peak| peak.goal == 0 && is_narrow(&peak.gaussian) && self.matters(peak);
        let climbed = self.found.peaks.iter().filter(is_tooth);
        let mut places = Vec::from_iter(climbed.map(|peak| peak.place.clone()));
        let mut dived = 0;
        let mut pieces = 0;
        let mut fruitless = 0;
        let mut is_cut_short = false;
        while boxes.has_more() && fruitless < FRUITLESS_DIVES * (1 + places.len()) {
            let own = self.found.peaks.iter().filter(|peak| peak.goal == 0);
            let known = Vec::from_iter(own.map(|peak| &peak.gaussian));
            let is_new = |spike: &Gaussian| !known.iter().any(|peak| is_ripple_on(peak, spike));
            fruitless += 1;
            let Some(spike) = boxes.dive(known.clone()).filter(is_new) else { continue };
            is_cut_short = dived > MAX_BATCH_PEAKS
                || self.found.evaluations + CONFIRMING_DRAWS as u64 > allowance;
            if is_cut_short {
                break;
            }
            if let Some(place) = self.confirm_spike(&spike) {
                places.push(place);
                dived += 1;
                let narrow = spike.scales().iter().filter(|&&scale| scale < NARROW);
                pieces += usize::from(narrow.count() > 1);
                fruitless = 0;
            }
        }
        let known = Vec::from_iter(self.found.peaks.iter().map(|peak| &peak.gaussian));
        if is_cut_short
            || places.len() >= SEVERAL && boxes.has_unvisited(&known)
            || pieces >= SEVERAL && boxes.has_open()
        {
            self.found.doubts.extend(places.last().map(|place| spikes_left(place)));
        }
    }

    /// Weighs a spike, and gives its place if it matters.
    fn confirm_spike(&mut self, spike: &Gaussian) -> Option<String> {
        self.found.evaluations += CONFIRMING_DRAWS as u64;
        let before = self.found.peaks.len();
        self.weigh(0, Backdrop::Mean, spike, CONFIRMING_DRAWS, None);
        let peak = self.found.peaks.get(before)?;
        self.matters(peak).then(|| peak.place.clone())
    }

    /// A spike may be a small piece of a thin ridge, whose whole mass is what matters.
    fn matters(&self, spike: &Peak) -> bool {
        let log_length = spike.gaussian.log_volume() - libm::log(spike.gaussian.thickness());
        spike.log_mass - log_length > self.log_means[0] - LIGHT_LOG_MASS
    }
}

fn spikes_left(place: &str) -> Warning {
    let message = format!(
        "The formula has more tall, narrow spikes than the search can follow, such as one at {place}, \
         and their mass may be left out. Integrate over one of them, or choose variables in which a \
         thin ridge lies along an axis."
    );
    Warning::new(Code::Unexplored, message)
}
