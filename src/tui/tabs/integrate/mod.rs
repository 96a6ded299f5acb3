//! The Integrate tab.

use super::Tab;
use crate::problem::Settings;
use crate::studies::integrate::Findings;
use crate::tui::page::Page;
use crate::tui::widgets::{Answer, Text};

#[derive(Default)]
pub struct IntegrateTab;

impl Tab for IntegrateTab {
    type Findings = Findings;

    fn page<'a>(&'a self, findings: &'a Findings, _settings: &Settings) -> Page<'a> {
        Page::new(Answer::new("Integrate"), Text::default()).warnings("", findings.warnings())
    }
}
