//! Interval arithmetic: bounds on a tape's outputs over a box of inputs.
//!
//! The ends are not rounded outwards, so a value may pass them by a few units in the last place.

use super::Tape;
use super::interpret::Arithmetic;
use crate::dist::Query;
use crate::model::graph::distributions::Stored;
use crate::model::graph::table::{Requirement, Table, index_of};
use crate::model::{Binary, Range, Ternary, Unary};
use crate::program::Program;

/// Past this cost, bounds would take milliseconds, and would be too loose to be worth them.
const MAX_COST: u64 = 2_000_000;

impl Tape {
    /// Bounds on each output, wherever it is a number, while each input stays in its range.
    pub fn bounds(&self, inputs: &[Range]) -> Vec<Range> {
        if self.cost > MAX_COST {
            return self.ranges.clone();
        }
        self.interpret(Intervals, &|input| inputs.get(input).copied().unwrap_or(Range::ALL))
    }
}

struct Intervals;

impl Arithmetic for Intervals {
    type Value = Range;

    fn number(&self, value: f64) -> Range {
        Range::around(&[value])
    }

    fn unary(&self, operator: Unary, a: Range) -> Range {
        match a.is_point() {
            true => self.number((operator.entry().scalar)(a.low)),
            false => operator.entry().range(a),
        }
    }

    fn binary(&self, operator: Binary, a: Range, b: Range) -> Range {
        match a.is_point() && b.is_point() {
            true => self.number(operator.apply(a.low, b.low)),
            false => Range::of(operator, a, b, false),
        }
    }

    fn square(&self, a: Range) -> Range {
        a.square()
    }

    fn ternary(&self, operator: Ternary, [a, b, c]: [Range; 3]) -> Range {
        match operator {
            Ternary::Select if !a.holds(0.0) => b,
            Ternary::Select if a.is_point() => c,
            Ternary::Select => b.union(c),
            // It is linear in each operand, so its extremes are at corners.
            _ => {
                let ends = |range: Range| [range.low, range.high];
                let corners =
                    ends(a).map(|a| ends(b).map(|b| ends(c).map(|c| operator.apply(a, b, c))));
                Range::around(corners.as_flattened().as_flattened())
            }
        }
    }

    fn check(&self, _: &Requirement, _: Range, value: Range) -> Range {
        value
    }

    fn distribution(&self, query: Query, stored: &Stored, operands: &[Range]) -> Range {
        let whole = if query == Query::Cdf { Range::UNIT } else { Range::ALL };
        let Some(distribution) = &stored.fixed else { return whole };
        let (low, high) = distribution.support();
        let x = operands[0];
        let at = |end: f64| query.scalar(&**distribution, end);
        match query {
            Query::LogPdf => whole,
            Query::Cdf | Query::LogOdds => Range::around(&[at(x.low), at(x.high)]),
            Query::Transform if !distribution.transform_is_quantile() => Range { low, high },
            Query::Transform | Query::Quantile | Query::FromScore => {
                let domain = if query == Query::FromScore { Range::ALL } else { Range::UNIT };
                let low = if x.low > domain.low { at(x.low) } else { low };
                Range::around(&[low, if x.high < domain.high { at(x.high) } else { high }])
            }
        }
    }

    fn call(&self, _: &Program, _: usize, _: &[Range]) -> Range {
        Range::ALL
    }

    fn read_answer(&self, _: &Program, _: usize, _: Range) -> Range {
        Range::ALL
    }

    fn lookup(&self, table: &Table, position: Range) -> Range {
        if position.is_point() { self.number(table.at(position.low)) } else { table.range }
    }

    fn gather(&self, position: Range, count: usize, item: impl Fn(usize) -> Range) -> Range {
        if position.is_point() {
            return index_of(position.low, count).map_or(Range::ALL, item);
        }
        let possible = (0..count).filter(|&index| position.holds(index as f64 + 1.0));
        possible.map(item).reduce(Range::union).unwrap_or(Range::ALL)
    }
}
