//! The Trials tab.

use super::Tab;
use crate::problem::Settings;
use crate::studies::trials::Findings;
use crate::tui::page::Page;
use crate::tui::widgets::{Answer, Text};

#[derive(Default)]
pub struct TrialsTab;

impl Tab for TrialsTab {
    type Findings = Findings;

    fn page<'a>(&'a self, findings: &'a Findings, _settings: &Settings) -> Page<'a> {
        Page::new(Answer::new("Trials"), Text::default()).warnings("", findings.warnings())
    }
}
