//! What the anova view reports.

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value};

use crate::methods::anova::{Decomposition, Measured};
use crate::stats::Warning;
use crate::studies::shared::InputNotes;
use crate::text::number::{short, significant, supported};

/// Shares are printed to no more decimals than this, however exact they are.
const MOST_DECIMALS: f64 = 5.0;

#[derive(Clone, Debug, Serialize)]
pub struct Findings {
    pub level: f64,
    /// One outcome, or none before the first stage.
    pub results: Vec<Outcome>,
    #[serde(flatten)]
    pub input: InputNotes,
}

#[derive(Clone, Debug)]
pub struct Outcome {
    pub names: Vec<String>,
    /// The inputs that have pairs and curves.
    pub leading: Vec<usize>,
    pub parts: Decomposition,
    /// The standard errors in half an interval.
    pub critical: f64,
    /// What the mean is multiplied by to give the integral.
    pub volume: f64,
    pub samples: u64,
    pub seconds: f64,
}

impl Findings {
    pub fn warnings(&self) -> Vec<&Warning> {
        self.results.iter().flat_map(|outcome| &outcome.parts.warnings).collect()
    }
}

impl Outcome {
    pub fn half_width(&self, measured: Measured) -> f64 {
        self.critical * measured.std_error
    }

    /// `value ± half-width`, to the digits that are supported.
    pub fn spelled(&self, measured: Measured) -> String {
        let half_width = self.half_width(measured);
        format!("{} ± {}", supported(measured.value, half_width), significant(half_width, 2))
    }

    /// The variance as text, or the sd where a double cannot hold its square.
    pub fn spread(&self) -> (&'static str, String) {
        match self.parts.variance.value.is_normal() || self.parts.sd == 0.0 {
            true => ("variance", self.spelled(self.parts.variance)),
            false => ("sd", significant(self.parts.sd, 3)),
        }
    }

    /// A share and its half-width, to as many decimals as that supports.
    pub fn figures(&self, share: Measured) -> [String; 2] {
        let half_width = self.half_width(share);
        let decimals = (1.0 - libm::log10(half_width).floor()).clamp(1.0, MOST_DECIMALS);
        let unit = libm::exp10(decimals);
        [(share.value * unit).round(), (half_width * unit).ceil()].map(|units| match units {
            _ if units.is_nan() => "-".to_owned(),
            _ => format!("{:.*}", decimals as usize, units / unit + 0.0),
        })
    }

    /// The inputs, from the greatest total share down.
    pub fn ranked(&self) -> Vec<usize> {
        let mut inputs: Vec<usize> = (0..self.names.len()).collect();
        inputs.sort_by(|i, j| self.parts.total[*j].value.total_cmp(&self.parts.total[*i].value));
        inputs
    }

    pub fn pair_name(&self, [i, j]: [usize; 2]) -> String {
        format!("{},{}", self.names[i], self.names[j])
    }

    /// The pairs whose share stands well clear of its noise, greatest first.
    pub fn clear_pairs(&self) -> Vec<([usize; 2], Measured)> {
        let is_clear = |share: Measured| share.value > (2.0 * self.half_width(share)).max(1e-5);
        let mut pairs: Vec<_> =
            self.parts.pairs.iter().copied().filter(|pair| is_clear(pair.1)).collect();
        pairs.sort_by(|a, b| b.1.value.total_cmp(&a.1.value));
        pairs
    }

    /// What a reader must know besides the figures.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        if self.parts.sd == 0.0 {
            notes.push("The formula did not vary, so there are no shares.".to_owned());
        }
        if self.volume != 1.0 {
            let volume = short(self.volume, 6);
            notes.push(format!(
                "Ranges count as uniform inputs; the integral is the mean times {volume}."
            ));
        }
        if self.leading.len() < self.names.len() {
            let count = self.leading.len();
            notes.push(format!("Pairs are among the {count} inputs that led in a pilot."));
        }
        notes
    }
}

impl Serialize for Outcome {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Decomposition { mean, variance, first, total, pairs, interactions, .. } = &self.parts;
        let half_width = self.half_width(*mean);
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("method", "anova")?;
        map.serialize_entry("samples", &self.samples)?;
        map.serialize_entry("estimate", &mean.value)?;
        map.serialize_entry("std_error", &mean.std_error)?;
        map.serialize_entry("interval", &[mean.value - half_width, mean.value + half_width])?;
        map.serialize_entry("integral", &(mean.value * self.volume))?;
        map.serialize_entry("sd", &self.parts.sd)?;
        for (key, measured) in [("variance", variance), ("interactions", interactions)] {
            map.serialize_entry(key, &measured.value)?;
            map.serialize_entry(&format!("{key}_std_error"), &measured.std_error)?;
        }
        let named = |shares: &[Measured]| self.names.iter().cloned().zip(shares.to_vec()).collect();
        let pairs: Vec<_> =
            pairs.iter().map(|(pair, share)| (self.pair_name(*pair), *share)).collect();
        for (key, shares) in [("first", named(first)), ("total", named(total)), ("pairs", pairs)] {
            let by_name = |of: fn(&Measured) -> f64| -> Map<String, Value> {
                shares.iter().map(|(name, share)| (name.clone(), of(share).into())).collect()
            };
            map.serialize_entry(key, &by_name(|share| share.value))?;
            map.serialize_entry(&format!("{key}_std_error"), &by_name(|share| share.std_error))?;
        }
        map.serialize_entry("seconds", &self.seconds)?;
        map.serialize_entry("warnings", &self.parts.warnings)?;
        map.end()
    }
}
