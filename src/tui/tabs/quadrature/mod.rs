//! The Quadrature tab.

use super::Tab;
use crate::problem::Settings;
use crate::studies::quadrature::Findings;
use crate::tui::page::Page;
use crate::tui::widgets::{Answer, Text};

#[derive(Default)]
pub struct QuadratureTab;

impl Tab for QuadratureTab {
    type Findings = Findings;

    fn page<'a>(&'a self, findings: &'a Findings, _settings: &Settings) -> Page<'a> {
        Page::new(Answer::new("Quadrature"), Text::default()).warnings("", findings.warnings())
    }
}
