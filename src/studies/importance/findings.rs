//! What the importance view has found.

use std::sync::Arc;

use serde::Serialize;

use super::{Pictures, Sweep, Target};
use crate::methods::estimator::Outcome;
use crate::stats::{Code, Warning};
use crate::studies::Skipped;
use crate::studies::shared::InputNotes;
use crate::text::number::significant;

/// Divergences between the target p and the proposal q. One that is too large to estimate is NaN.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Divergences {
    pub kl_pq: f64,
    pub kl_qp: f64,
    pub d3: f64,
    pub d_alpha: f64,
}

/// One estimator's result, and the weights behind it.
#[derive(Clone, Debug, Serialize)]
pub struct Weighted {
    #[serde(flatten)]
    pub outcome: Outcome,
    /// The largest weight's share of their sum.
    pub max_weight: f64,
    /// The weights' variance over their squared mean.
    pub cv2: f64,
    #[serde(flatten)]
    pub divergences: Divergences,
}

#[derive(Clone, Debug, Serialize)]
pub struct Findings {
    pub level: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact: Option<f64>,
    pub alpha: f64,
    pub results: Vec<Weighted>,
    pub skipped: Vec<Skipped>,
    #[serde(flatten)]
    pub input: InputNotes,
    #[serde(flatten)]
    pub sweep: Option<Sweep>,
    #[serde(skip)]
    pub target: Target,
    /// The proposals that stand in, if the user gave none.
    #[serde(skip)]
    pub suggested: Vec<String>,
    /// Proposals that follow |f|·p, once the explorer has fitted them.
    #[serde(skip)]
    pub fitted: Vec<String>,
    /// The names that can be swept, those that shape the proposal first.
    #[serde(skip)]
    pub parameters: Vec<String>,
    #[serde(skip)]
    pub pictures: Arc<Pictures>,
}

impl Findings {
    pub fn warnings(&self) -> Vec<&Warning> {
        let of_results = self.results.iter().flat_map(|result| &result.outcome.warnings);
        of_results.chain(self.sweep.iter().flat_map(|sweep| &sweep.warnings)).collect()
    }

    /// A divergence, to be read.
    pub fn spell(divergence: f64) -> String {
        match divergence {
            f64::INFINITY => "infinite".to_owned(),
            _ if divergence.is_nan() => "unknown".to_owned(),
            _ => significant(divergence, 3),
        }
    }
}

impl Weighted {
    /// The effective sample size as a share of the draws.
    pub fn ess_share(&self) -> f64 {
        1.0 / (1.0 + self.cv2)
    }

    /// The Pareto shape of what is averaged, and what it means.
    pub fn tail(&self) -> String {
        let Some(k) = self.outcome.pareto_k else { return "no tail".to_owned() };
        let verdict = match self.outcome.has(Code::HeavyTails) {
            true => "too heavy",
            false if k > 0.5 => "unclear",
            false => "good",
        };
        format!("{k:.2} {verdict}")
    }
}
