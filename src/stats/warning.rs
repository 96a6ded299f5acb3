//! Reasons not to trust a result.

use serde::{Deserialize, Serialize};

/// What kind of trouble a [`Warning`] reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Code {
    HeavyTails,
    LowEss,
    NoHits,
    Support,
    Envelope,
    NotLogConcave,
    Period,
    Autocorrelated,
    NotConverged,
    Divergent,
    Disagreement,
    FailedTest,
    Unexplored,
}

impl Code {
    pub fn name(self) -> &'static str {
        match self {
            Self::HeavyTails => "heavy-tails",
            Self::LowEss => "low-ess",
            Self::NoHits => "no-hits",
            Self::Support => "support",
            Self::Envelope => "envelope",
            Self::NotLogConcave => "not-log-concave",
            Self::Period => "period",
            Self::Autocorrelated => "autocorrelated",
            Self::NotConverged => "not-converged",
            Self::Divergent => "divergent",
            Self::Disagreement => "disagreement",
            Self::FailedTest => "failed-test",
            Self::Unexplored => "unexplored",
        }
    }
}

/// A reason not to trust a result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Warning {
    pub(crate) code: Code,
    pub(crate) message: String,
}

impl Warning {
    /// `message` says what is wrong, then what to try.
    pub(crate) fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, message: message.into() }
    }

    /// The code as in the JSON report, such as `heavy-tails`.
    pub fn code(&self) -> &'static str {
        self.code.name()
    }

    /// What is wrong, and what to try.
    pub fn message(&self) -> &str {
        &self.message
    }
}
