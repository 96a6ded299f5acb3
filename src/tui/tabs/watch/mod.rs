//! The Watch tab.

use super::Tab;
use crate::problem::Settings;
use crate::studies::watch::Findings;
use crate::tui::page::Page;
use crate::tui::widgets::{Answer, Text};

#[derive(Default)]
pub struct WatchTab;

impl Tab for WatchTab {
    type Findings = Findings;

    fn page<'a>(&'a self, findings: &'a Findings, _settings: &Settings) -> Page<'a> {
        Page::new(Answer::new("Watch"), Text::default()).warnings("", findings.warnings())
    }
}
