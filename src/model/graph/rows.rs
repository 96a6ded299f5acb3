//! Loops over the rows of data: a long vector is one formula in the number of its row.

use std::sync::Arc;

use super::functions::Unary;
use super::operators::{Binary, Ternary};
use super::range::{Range, Roughness};
use super::{Graph, Id, Node};
use crate::model::tape::{BLOCK, Machine};

/// Vectors up to this long are written out element by element. A loop puts rows in the lanes of a
/// block, which pays only when there are enough of them to share the cost of interpreting.
pub const MAX_UNROLLED_ROWS: usize = 48;
/// How deep a sum over rows is taken apart. A log density is about six operations deep.
const MAX_HOISTING_DEPTH: usize = 10;

impl Graph {
    /// The number of the row, in a loop over `rows` rows.
    pub(in crate::model) fn row(&mut self, rows: usize) -> Id {
        self.push(Node::Row(rows), Range { low: 1.0, high: rows as f64 }, Roughness::Smooth)
    }

    /// The node that is `values[i]` in row i.
    pub(in crate::model) fn column(&mut self, values: Arc<[f64]>) -> Id {
        if values.iter().all(|value| *value == values[0]) {
            return self.constant(values[0]);
        }
        let row = self.row(values.len());
        let table = self.table(values, None);
        self.lookup(table, row)
    }

    /// The table that `id` reads row by row, if that is all it does.
    pub(in crate::model) fn column_of(&self, id: Id) -> Option<usize> {
        let Node::Lookup(table, position) = self.node(id) else { return None };
        (self.node(position) == Node::Row(self.tables[table].values.len())).then_some(table)
    }

    /// The value of `body` in the row at `position`.
    pub(in crate::model) fn at_row(&mut self, body: Id, position: Id) -> Id {
        self.rewrite_rows(body, |graph, id| matches!(graph.node(id), Node::Row(_)), |_, _| position)
    }

    /// Whether `id` is the same in every sample and step.
    pub(in crate::model) fn is_data(&self, id: Id) -> bool {
        let dependence = self.dependence(id);
        !dependence.input && !dependence.step
    }

    /// The values of `outputs`, which are formulas of data, as `counter` goes from 1 to `count`.
    pub(in crate::model) fn values_by(
        &self,
        counter: Id,
        count: usize,
        outputs: &[Id],
    ) -> Vec<Vec<f64>> {
        let tape = self.compile_from(&[counter], outputs);
        let mut machine = Machine::default();
        let mut columns: Vec<_> = outputs.iter().map(|_| Vec::with_capacity(count)).collect();
        for start in (0..count).step_by(BLOCK) {
            let length = BLOCK.min(count - start);
            tape.run(&mut machine, length, |_, out| {
                out.iter_mut().zip(start + 1..).for_each(|(out, number)| *out = number as f64);
            });
            for (index, column) in columns.iter_mut().enumerate() {
                column.extend_from_slice(&tape.output(&machine, index)[..length]);
            }
        }
        columns
    }

    /// The values of `id`, a formula of data, in each of `rows` rows.
    pub(in crate::model) fn values_by_row(&mut self, id: Id, rows: usize) -> Arc<[f64]> {
        if let Some(table) = self.column_of(id) {
            return self.tables[table].values.clone();
        }
        let row = self.row(rows);
        self.values_by(row, rows, &[id]).remove(0).into()
    }

    /// `body` with its formulas of data evaluated once and for all. One that is not a number in
    /// some row stays as it is, so that an error can say why.
    fn tabulate(&mut self, body: Id) -> Id {
        self.rewrite_rows(body, Self::is_data, |graph, id| {
            if let Some(&column) = graph.tabulated.get(&id) {
                return column;
            }
            if graph.column_of(id).is_some() || matches!(graph.node(id), Node::Row(_)) {
                return id;
            }
            let values = graph.values_by_row(id, graph.dependence(id).rows);
            let is_sound = !values.iter().any(|value| value.is_nan());
            let column = if is_sound { graph.column(values) } else { id };
            graph.tabulated.insert(id, column);
            column
        })
    }

    /// The sum, product, minimum or maximum of `body` over `rows` rows.
    pub(in crate::model) fn reduce(&mut self, operator: Binary, rows: usize, body: Id) -> Id {
        if rows <= MAX_UNROLLED_ROWS {
            let positions: Vec<Id> = (1..=rows).map(|row| self.constant(row as f64)).collect();
            let terms: Vec<Id> = positions.iter().map(|&row| self.at_row(body, row)).collect();
            return self.fold(operator, operator.identity(), &terms);
        }
        let body = self.tabulate(body);
        match operator {
            Binary::Add => self.sum_rows(rows, body, MAX_HOISTING_DEPTH),
            _ => self.loop_over(operator, rows, body),
        }
    }

    /// The sum of `body`, with whatever is the same in every row taken out of the loop.
    fn sum_rows(&mut self, rows: usize, body: Id, depth: usize) -> Id {
        let is_outside = |id: Id| self.dependence(id).rows == 0;
        if is_outside(body) || self.is_data(body) || depth == 0 {
            return self.loop_over(Binary::Add, rows, body);
        }
        let node = self.node(body);
        let outside: Vec<bool> = self.operands(node).take(2).map(is_outside).collect();
        let sum = |graph: &mut Self, id: Id| graph.sum_rows(rows, id, depth - 1);
        match (node, &outside[..]) {
            (Node::Unary(Unary::Negate, a), _) => {
                let total = sum(self, a);
                self.unary(Unary::Negate, total)
            }
            (Node::Binary(operator @ (Binary::Add | Binary::Subtract), a, b), _) => {
                let [a, b] = [a, b].map(|term| sum(self, term));
                self.binary(operator, a, b)
            }
            (
                Node::Binary(operator @ (Binary::Multiply | Binary::Divide), a, factor),
                [_, true],
            )
            | (Node::Binary(operator @ Binary::Weigh, a, factor), [_, true])
            | (Node::Binary(operator @ Binary::Multiply, factor, a), [true, _]) => {
                let total = sum(self, a);
                self.binary(operator, total, factor)
            }
            // Weights of one sign have a sum of 0 only if each is 0.
            (Node::Binary(Binary::Weigh, a, weight), [true, _])
                if self.range(weight).low >= 0.0 =>
            {
                let total = sum(self, weight);
                self.binary(Binary::Weigh, a, total)
            }
            (Node::Binary(Binary::Multiply, a, b), _)
                if a == b
                    && let Some(total) = self.sum_of_squares(rows, a) =>
            {
                total
            }
            (Node::Check(requirement, condition, a), [true, _]) => {
                let total = sum(self, a);
                self.check_for(requirement, condition, total)
            }
            (Node::Ternary(Ternary::Select, condition, a, b), [true, _]) => {
                let [a, b] = [a, b].map(|branch| sum(self, branch));
                self.ternary(Ternary::Select, condition, a, b)
            }
            _ => self.loop_over(Binary::Add, rows, body),
        }
    }

    fn loop_over(&mut self, operator: Binary, rows: usize, body: Id) -> Id {
        if self.dependence(body).rows == 0 {
            return match operator {
                Binary::Add => self.with(Binary::Multiply, body, rows as f64),
                Binary::Multiply => self.with(Binary::Power, body, rows as f64),
                _ => body,
            };
        }
        if self.is_data(body) {
            let total = operator.reduce_pairwise(&self.values_by_row(body, rows));
            if !total.is_nan() {
                return self.constant(total);
            }
        }
        let range = self.range(body).reduced(operator, rows);
        self.push(Node::Reduce(operator, body), range, operator.roughness())
    }

    /// The sum of `body` over the rows in which `position` is 1, over those in which it is 2, and
    /// so on up to `count`.
    pub(super) fn bins(&mut self, position: Id, body: Id, count: usize) -> Vec<Id> {
        let body = self.tabulate(body);
        let bin = |bin| self.push(Node::Bin(position, body, bin), Range::ALL, Roughness::Smooth);
        (1..=count).map(bin).collect()
    }
}
