//! What the reader should know of a problem's input.

use serde::{Deserialize, Serialize};

use crate::problem::Problem;
use crate::report::Text;
use crate::text::number::counted;

/// It serialises to fields at the top level of the JSON report.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct InputNotes {
    /// The observed values that are missing, if the problem has observations.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub missing_observations: Option<u64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

impl InputNotes {
    pub fn of(problem: &Problem) -> Self {
        let model = &problem.target;
        let has_observations = !model.observations.is_empty() || model.missing_observations > 0;
        Self {
            missing_observations: has_observations.then_some(model.missing_observations),
            notes: model.notes.clone(),
        }
    }

    pub fn text(&self) -> Text {
        let missing = self.missing_observations.filter(|count| *count > 0);
        let missing =
            missing.map(|count| format!("Skipped {}.", counted(count, "missing observation")));
        Text::default().notes(missing).notes(&self.notes)
    }
}
