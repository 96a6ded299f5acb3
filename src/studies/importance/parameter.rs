//! The numbers that a sweep can turn: named parameters, and those written in a proposal.

use crate::formula::syntax::Meaning;
use crate::model::parse_declaration;
use crate::problem::options::PROPOSAL;
pub use crate::problem::parameter::Parameter;
use crate::problem::{Problem, Settings};

/// Every parameter, those that shape the proposal first.
pub fn all(problem: &Problem, settings: &Settings) -> Vec<Parameter> {
    let model = &problem.target;
    let named = Parameter::named(settings, |name, _| {
        model.graph().value(model.scope.get(name)?.scalar().ok()?)
    });
    let proposals = settings.list(&PROPOSAL).iter().filter_map(|text| parse_declaration(text).ok());
    let proposals = Vec::from_iter(proposals);
    let (mut all, others): (Vec<_>, Vec<_>) = named.into_iter().partition(|parameter| {
        proposals.iter().any(|proposal| {
            matches!(&proposal.meaning, Meaning::Random(distribution)
                if distribution.mentions(&|name| name == parameter.name))
        })
    });
    Parameter::add_literals(&mut all, settings, &PROPOSAL, |label| !matches!(label, "" | "length"));
    all.extend(others);
    all
}
