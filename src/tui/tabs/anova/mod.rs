//! The Anova tab.

use super::Tab;
use crate::problem::Settings;
use crate::studies::anova::Findings;
use crate::tui::page::Page;
use crate::tui::widgets::{Answer, Text};

#[derive(Default)]
pub struct AnovaTab;

impl Tab for AnovaTab {
    type Findings = Findings;

    fn page<'a>(&'a self, findings: &'a Findings, _settings: &Settings) -> Page<'a> {
        Page::new(Answer::new("Anova"), Text::default()).warnings("", findings.warnings())
    }
}
