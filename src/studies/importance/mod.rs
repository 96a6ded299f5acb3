//! The importance view.

use serde::Serialize;

use super::View;
use crate::error::Error;
use crate::problem::options;
use crate::stats::Warning;

pub static VIEW: View = View {
    name: "importance",
    title: "Importance",
    question: "",
    usage: &[],
    operand: Some(&options::FORMULA),
    options: &[&options::FORMULA, &options::VAR, &options::EXACT],
    raw_options: &[],
    out: "",
    methods: &[],
    example: "",
    start: |_, _| Err(Error::input("the importance view is not built yet")),
};

#[derive(Clone, Debug, Serialize)]
pub struct Findings {}

impl Findings {
    pub fn warnings(&self) -> Vec<&Warning> {
        Vec::new()
    }
}
