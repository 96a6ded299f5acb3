//! The Sample tab.

use super::Tab;
use crate::problem::Settings;
use crate::studies::sample::Findings;
use crate::tui::page::Page;
use crate::tui::widgets::{Answer, Text};

#[derive(Default)]
pub struct SampleTab;

impl Tab for SampleTab {
    type Findings = Findings;

    fn page<'a>(&'a self, findings: &'a Findings, _settings: &Settings) -> Page<'a> {
        Page::new(Answer::new("Sample"), Text::default()).warnings("", findings.warnings())
    }
}
