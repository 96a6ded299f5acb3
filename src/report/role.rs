//! Colour roles: what a mark or a word means, whatever colour a renderer gives it.

/// What something in a report means. A role looks the same in every view.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Role {
    #[default]
    Text,
    /// Labels and asides.
    Muted,
    Border,
    Title,
    /// Keys, and the thing to look at now.
    Accent,
    Selection,
    /// Passed, accepted, covered.
    Good,
    Warning,
    /// Failed, rejected, missed.
    Bad,
    /// Reference lines.
    Guide,
    Estimate,
    /// The interval around an estimate.
    Band,
    /// Draws, and histograms of them.
    Sample,
    /// The truth: an integrand, a target density, an exact answer.
    Target,
    /// A proposal, an envelope, an approximation.
    Proposal,
    /// One of several methods or chains.
    Series(usize),
}

impl Role {
    /// The character that stands for the role where colour cannot.
    pub fn marker(self) -> char {
        const SERIES: [char; 12] = ['o', 'x', '+', '*', '#', '@', '%', '&', '=', 'v', 's', 'z'];
        match self {
            Self::Series(index) => SERIES[index % SERIES.len()],
            Self::Good => 'o',
            Self::Bad => 'x',
            Self::Warning => '!',
            Self::Target => 'p',
            Self::Proposal => 'q',
            Self::Estimate => '*',
            Self::Accent => '@',
            _ => '+',
        }
    }
}
