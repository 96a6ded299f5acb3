//! The Resample tab.

use super::Tab;
use crate::problem::Settings;
use crate::studies::resample::Findings;
use crate::tui::page::Page;
use crate::tui::widgets::{Answer, Text};

#[derive(Default)]
pub struct ResampleTab;

impl Tab for ResampleTab {
    type Findings = Findings;

    fn page<'a>(&'a self, findings: &'a Findings, _settings: &Settings) -> Page<'a> {
        Page::new(Answer::new("Resample"), Text::default()).warnings("", findings.warnings())
    }
}
