//! The Rng tab.

use super::Tab;
use crate::problem::Settings;
use crate::studies::rng::Findings;
use crate::tui::page::Page;
use crate::tui::widgets::{Answer, Text};

#[derive(Default)]
pub struct RngTab;

impl Tab for RngTab {
    type Findings = Findings;

    fn page<'a>(&'a self, findings: &'a Findings, _settings: &Settings) -> Page<'a> {
        Page::new(Answer::new("Rng"), Text::default()).warnings("", findings.warnings())
    }
}
