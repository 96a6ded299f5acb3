//! Picking elements out of vectors: by a number, by a vector, or by a slice.

use std::sync::Arc;

use super::{Scope, Value};
use crate::error::{Error, Result};
use crate::formula::syntax::{Expr, Kind};
use crate::model::graph::rows::MAX_UNROLLED_ROWS;
use crate::model::graph::table::{Requirement, index_of};
use crate::model::{Binary, CauseKind, Id};
use crate::text::{excerpt, number};

impl Scope {
    fn vector(&mut self, text: &str, expr: &Expr) -> Result<(Value, usize)> {
        let vector = self.lower(text, expr)?;
        let length = vector.length().ok_or_else(|| {
            Error::input("this is one number, not a vector").at(text, expr.span.clone())
        })?;
        Ok((vector, length))
    }

    pub(super) fn index(&mut self, text: &str, vector: &Expr, index: &Expr) -> Result<Value> {
        let (items, length) = self.vector(text, vector)?;
        let positions = self.lower(text, index)?;
        self.note_labels(vector, index, length);
        self.pick(&items, &positions, &excerpt(&text[vector.span.clone()], 30))
    }

    /// Remembers the labels of `vector`'s elements, if a column of text indexes it.
    fn note_labels(&mut self, vector: &Expr, index: &Expr, length: usize) {
        let column = if let Kind::Index(column, _) = &index.kind { column } else { index };
        let (Kind::Name(name), Kind::Name(column)) = (&vector.kind, &column.kind) else { return };
        let found = self.data.variables().find(|variable| variable.name == *column);
        if let Some(found) = found.filter(|found| found.labels.len() == length)
            && !self.names.contains_key(column)
            && !self.labels.contains_key(name)
        {
            self.labels.insert(name.clone(), found.labels.clone());
        }
    }

    /// The elements of `items`, which the user calls `name`, at `positions`.
    fn pick(&mut self, items: &Value, positions: &Value, name: &str) -> Result<Value> {
        match positions {
            Value::Scalar(position) => self.pick_one(items, *position, name),
            _ if positions.is_matrix() => Err(Error::input("an index cannot be a matrix")),
            Value::Vector(each) => {
                let picked = each.iter().map(|position| self.pick(items, position, name));
                picked.collect::<Result<_>>().map(Value::Vector)
            }
            Value::Rows(rows, each) => {
                Ok(Value::Rows(*rows, Arc::new(self.pick(items, each, name)?)))
            }
        }
    }

    fn pick_one(&mut self, items: &Value, position: Id, name: &str) -> Result<Value> {
        self.spend(1)?;
        let length = items.length().unwrap_or(1);
        let needs = |position: Option<f64>| {
            let got = position.map(|position| format!(", not {}", number::exact(position)));
            let got = got.unwrap_or_default();
            format!("an index of `{name}` must be a whole number from 1 to {length}{got}")
        };
        let fixed = self.graph.value(position);
        match (fixed.map(|fixed| index_of(fixed, length)), items) {
            (Some(Some(index)), Value::Vector(items)) => return Ok(items[index].clone()),
            // A step may guard an index that is out of range: if(t > 1, y[t - 1], 0).
            (Some(None), _) if !self.is_in_step => return Err(Error::input(needs(fixed))),
            _ => {}
        }
        let ends = (self.graph.constant(1.0), self.graph.constant(length as f64));
        let is_valid = self.graph.within(position, ends, true);
        let requirement = || Requirement { text: needs(fixed), kind: CauseKind::Index };
        let position = self.graph.check(is_valid, position, requirement);
        self.element_at(items, position)
    }

    /// The element of `items` at a `position` that is valid, or else NaN.
    fn element_at(&mut self, items: &Value, position: Id) -> Result<Value> {
        let rows = match items {
            Value::Vector(rows) => rows,
            _ => return Ok(items.element(0).map_nodes(&mut |id| self.graph.at_row(id, position))),
        };
        if rows.iter().all(|row| row.length().is_none()) {
            return Ok(Value::Scalar(self.graph.gather(&items.nodes(), position)));
        }
        Value::common_length(rows)?;
        let rows = rows.iter().map(|row| self.expand(row)).collect::<Result<Vec<_>>>()?;
        let width = rows.iter().find_map(Value::length).unwrap_or(1);
        self.spend(width * rows.len())?;
        let column =
            |at: usize| Value::Vector(rows.iter().map(|row| row.element(at).clone()).collect());
        let picked = (0..width).map(|at| self.element_at(&column(at), position));
        picked.collect::<Result<_>>().map(Value::Vector)
    }

    pub(super) fn slice(&mut self, text: &str, vector: &Expr, ends: [&Expr; 2]) -> Result<Value> {
        let (items, length) = self.vector(text, vector)?;
        let first = self.whole(text, ends[0], "the start of a slice", 1)?;
        let last = self.whole(text, ends[1], "the end of this slice", first)?;
        if last > length {
            return Err(Error::input(format!(
                "the slice ends at {last}, but `{}` has only {length} elements",
                excerpt(&text[vector.span.clone()], 30)
            )));
        }
        self.part_of(&items, first - 1, last - first + 1)
    }

    /// `count` elements of `items`, after the first `skipped`.
    pub(super) fn part_of(&mut self, items: &Value, skipped: usize, count: usize) -> Result<Value> {
        if let Value::Vector(items) = items {
            self.spend(count / MAX_UNROLLED_ROWS)?;
            return Ok(Value::Vector(items[skipped..][..count].into()));
        }
        let row = self.graph.row(count);
        let position = self.graph.with(Binary::Add, row, skipped as f64);
        let each = self.element_at(items, position)?;
        self.rows(count, each)
    }
}
