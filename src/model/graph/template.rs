//! Formulas that the program itself states, such as a derivative or a family's log density.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Graph, Id};
use crate::error::Result;
use crate::formula::syntax::Expr;
use crate::model::{Scope, Value, parse};

thread_local! {
    static PARSED: RefCell<FxHashMap<&'static str, Rc<Expr>>> = RefCell::default();
}

fn parsed(text: &'static str) -> Result<Rc<Expr>> {
    if let Some(expr) = PARSED.with_borrow(|parsed| parsed.get(text).cloned()) {
        return Ok(expr);
    }
    let expr = Rc::new(parse(text)?);
    PARSED.with_borrow_mut(|parsed| parsed.insert(text, expr.clone()));
    Ok(expr)
}

impl Graph {
    /// The formula `text`, in which each of `names` stands for its node.
    pub(in crate::model) fn template(
        &mut self,
        text: &'static str,
        names: &[(&str, Id)],
    ) -> Result<Id> {
        let expr = parsed(text)?;
        let mut scope = Scope::default();
        std::mem::swap(self, &mut scope.graph);
        for &(name, id) in names {
            scope.define(name, Value::Scalar(id));
        }
        let value = scope.lower(text, &expr);
        std::mem::swap(self, &mut scope.graph);
        value?.scalar()
    }
}
