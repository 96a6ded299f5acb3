//! Whole vectors: loops over their rows, reductions, and the functions that reorder them.

use std::borrow::Cow;
use std::sync::Arc;

use super::{Scope, Value};
use crate::error::{Error, Result};
use crate::input::data::MAX_CELLS;
use crate::model::graph::rows::MAX_UNROLLED_ROWS;
use crate::model::{Binary, Id};
use crate::text::number;

impl Scope {
    /// The vector of `count` elements, each of which is `each` in its row.
    pub(super) fn rows(&mut self, count: usize, each: Value) -> Result<Value> {
        let rows = Value::Rows(count, Arc::new(each));
        if count <= MAX_UNROLLED_ROWS { self.expand(&rows) } else { Ok(rows) }
    }

    /// `value` with every element written out.
    pub fn expand(&mut self, value: &Value) -> Result<Value> {
        match value {
            Value::Vector(items) if items.iter().any(|item| matches!(item, Value::Rows(..))) => {
                items.iter().map(|item| self.expand(item)).collect::<Result<_>>().map(Value::Vector)
            }
            Value::Rows(count, each) => {
                let graph = &self.graph;
                let body =
                    graph.reachable_through(&each.nodes(), |id| graph.dependence(id).rows > 0);
                let size = body.into_iter().filter(|&id| graph.dependence(id).rows > 0).count();
                self.spend(count.saturating_mul(size.max(1)))?;
                let element = |row: usize| {
                    let position = self.graph.constant(row as f64);
                    each.map_nodes(&mut |id| self.graph.at_row(id, position))
                };
                Ok(Value::Vector((1..=*count).map(element).collect()))
            }
            _ => Ok(value.clone()),
        }
    }

    /// `values`, in which the vectors are either all written out or all formulas in the row.
    pub(in crate::model) fn align<'a>(&mut self, values: &'a [Value]) -> Result<Cow<'a, [Value]>> {
        let is_rows = |value: &Value| matches!(value, Value::Rows(..));
        if !values.iter().any(is_rows) || !values.iter().any(|x| matches!(x, Value::Vector(_))) {
            return Ok(Cow::Borrowed(values));
        }
        let aligned =
            values.iter().map(|x| if is_rows(x) { self.expand(x) } else { Ok(x.clone()) });
        aligned.collect::<Result<Vec<_>>>().map(Cow::Owned)
    }

    /// The numbers of a vector; a number counts as a vector of one.
    pub(in crate::model) fn elements(&mut self, vector: &Value) -> Result<Vec<Id>> {
        self.expand(vector)?.elements()
    }

    /// The vector 1, 2, …, `count`.
    pub(super) fn sequence(&mut self, count: usize) -> Result<Value> {
        if count > MAX_CELLS {
            let limit = number::grouped(MAX_CELLS as u64);
            return Err(Error::input(format!("the vector is past the limit of {limit} elements")));
        }
        let row = self.graph.row(count);
        self.rows(count, Value::Scalar(row))
    }

    /// The running results of `operator` along a vector that is written out.
    fn scan(&mut self, operator: Binary, vector: &Value) -> Result<Vec<Id>> {
        let mut totals = self.elements(vector)?;
        self.spend(totals.len())?;
        for k in 1..totals.len() {
            totals[k] = self.graph.binary(operator, totals[k - 1], totals[k]);
        }
        Ok(totals)
    }

    /// The sum, product, minimum or maximum of a vector.
    pub(in crate::model) fn reduce(&mut self, operator: Binary, vector: &Value) -> Result<Value> {
        if let Value::Rows(count, each) = vector {
            self.spend(1)?;
            return Ok(Value::Scalar(self.graph.reduce(operator, *count, each.scalar()?)));
        }
        let totals = self.scan(operator, vector)?;
        Ok(Value::Scalar(totals[totals.len() - 1]))
    }

    /// The inner product of two vectors, or a matrix times a vector.
    pub(super) fn dot(&mut self, a: &Value, b: &Value) -> Result<Value> {
        match a {
            Value::Vector(rows) if a.is_matrix() => {
                let products = rows.iter().map(|row| self.dot(row, b)?.scalar());
                products.collect::<Result<Vec<_>>>().map(Value::vector)
            }
            Value::Rows(count, row) if a.is_matrix() => {
                let b = self.expand(b)?;
                Ok(Value::Rows(*count, Arc::new(self.dot(row, &b)?)))
            }
            _ => {
                let products = self.combine(Binary::Multiply, a.clone(), b.clone())?;
                self.reduce(Binary::Add, &products)
            }
        }
    }

    /// Applies `change` to the numbers of `vector`, if it is a long formula of data.
    fn change_data(&mut self, vector: &Value, change: fn(&mut [f64])) -> Result<Option<Value>> {
        let Value::Rows(count, each) = vector else { return Ok(None) };
        let id = each.scalar()?;
        if !self.graph.is_data(id) {
            return Ok(None);
        }
        let mut values = self.graph.values_by_row(id, *count).to_vec();
        if let Some(index) = values.iter().position(|value| value.is_nan()) {
            let row = self.graph.row(*count);
            return Err(self.fault_of_data(id, Some((row, index + 1))));
        }
        change(&mut values);
        let column = self.graph.column(values.into());
        self.rows(*count, Value::Scalar(column)).map(Some)
    }

    pub(super) fn cumsum(&mut self, vector: &Value) -> Result<Value> {
        let add_up =
            |values: &mut [f64]| (1..values.len()).for_each(|k| values[k] += values[k - 1]);
        match self.change_data(vector, add_up)? {
            Some(totals) => Ok(totals),
            None => self.scan(Binary::Add, vector).map(Value::vector),
        }
    }

    /// Each element minus the one before it.
    pub(super) fn diff(&mut self, vector: &Value) -> Result<Value> {
        let length = vector.length().filter(|length| *length > 1);
        let count = length.ok_or_else(|| Error::input("diff needs two elements or more"))? - 1;
        let later = self.part_of(vector, 1, count)?;
        let earlier = self.part_of(vector, 0, count)?;
        self.combine(Binary::Subtract, later, earlier)
    }

    /// The elements in rising order. Variables go through Batcher's merge exchange (Knuth, TAOCP
    /// 5.2.2, algorithm M), whose comparisons are the same in every lane.
    pub(super) fn sort(&mut self, vector: &Value) -> Result<Value> {
        if let Some(sorted) = self.change_data(vector, |values| values.sort_by(f64::total_cmp))? {
            return Ok(sorted);
        }
        let mut items = self.elements(vector)?;
        let top = items.len().next_power_of_two() / 2;
        for bit in std::iter::successors(Some(top), |bit| Some(bit / 2)).take_while(|bit| *bit > 0)
        {
            let merges = std::iter::successors(Some(top), |q| Some(q / 2)).take_while(|q| *q > bit);
            for (gap, wanted) in [(bit, 0)].into_iter().chain(merges.map(|q| (q - bit, bit))) {
                self.spend(items.len())?;
                for low in (0..items.len().saturating_sub(gap)).filter(|low| low & bit == wanted) {
                    let [a, b] = [items[low], items[low + gap]];
                    items[low] = self.graph.binary(Binary::Min, a, b);
                    items[low + gap] = self.graph.binary(Binary::Max, a, b);
                }
            }
        }
        Ok(Value::vector(items))
    }
}
