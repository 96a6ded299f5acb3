//! The Importance tab.

use super::Tab;
use crate::problem::Settings;
use crate::studies::importance::Findings;
use crate::tui::page::Page;
use crate::tui::widgets::{Answer, Text};

#[derive(Default)]
pub struct ImportanceTab;

impl Tab for ImportanceTab {
    type Findings = Findings;

    fn page<'a>(&'a self, findings: &'a Findings, _settings: &Settings) -> Page<'a> {
        Page::new(Answer::new("Importance"), Text::default()).warnings("", findings.warnings())
    }
}
