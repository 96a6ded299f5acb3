//! Calls that stand for a formula in their arguments, and calls in Mathematica's square brackets.

use super::{Scope, Value};
use crate::error::{Error, Result};
use crate::formula::spellings::{self, Expansion};
use crate::formula::syntax::{Argument, Call, Expr, Kind};
use crate::model::parse;

impl Scope {
    /// Reads a definition's formula with `read`. Its arguments come from `text`, and are each
    /// lowered once.
    pub(super) fn lower_expansion<T>(
        &mut self,
        text: &str,
        expansion: Expansion,
        read: fn(&mut Self, &str, &Expr) -> Result<T>,
    ) -> Result<T> {
        let Expansion { body, given, mut defaults } = expansion;
        let mut names = rustc_hash::FxHashMap::default();
        for (name, argument) in given {
            names.insert(name, self.lower(text, argument)?);
        }
        // The formula sees its own names alone, so that no declaration or column can change it.
        defaults.push(("inf".to_owned(), f64::INFINITY));
        for (name, default) in defaults {
            names.insert(name, Value::Scalar(self.graph.constant(default)));
        }
        let outer = std::mem::replace(&mut self.names, names);
        let result = parse(&body).and_then(|expr| read(self, &body, &expr));
        self.names = outer;
        result.map_err(|error| Error::input(error.message()))
    }

    /// `Exp[x]` as a call, unless the name is the user's own.
    pub(super) fn bracketed_call(&self, expr: &Expr) -> Option<Call> {
        let Kind::Index(head, argument) = &expr.kind else { return None };
        let Kind::Name(name) = &head.kind else { return None };
        let is_call = spellings::is_mathematica(name)
            && self.get(name).is_none()
            && !self.later.contains(name)
            && !self.data.names().any(|column| column == name);
        is_call.then(|| Call {
            name: name.clone(),
            name_span: head.span.clone(),
            arguments: vec![Argument { name: None, value: (**argument).clone() }],
        })
    }
}
