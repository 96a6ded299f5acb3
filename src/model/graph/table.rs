//! Arrays in the graph: tables of numbers, lists of nodes, and the checks on what may go wrong.

use std::sync::Arc;

use super::range::{Range, Roughness};
use super::{Graph, Id, Node};
use crate::input::data::DataFile;
use crate::model::CauseKind;
use crate::text::excerpt;

/// A constant vector. A missing cell is NaN.
pub struct Table {
    pub values: Arc<[f64]>,
    pub range: Range,
    /// Where the cells are, if some are missing.
    pub gaps: Option<Source>,
}

/// The place of a table in a data file: element i is cell `first + i·stride` of the variable.
pub struct Source {
    pub file: Arc<DataFile>,
    pub variable: usize,
    pub first: usize,
    pub stride: usize,
}

/// What a [`Node::Check`] requires, in words such as "normal needs sd > 0".
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Requirement {
    pub text: String,
    pub kind: CauseKind,
}

/// The index from 0 of the element at `position`, if that is a whole number from 1 to `length`.
#[inline(always)]
pub fn index_of(position: f64, length: usize) -> Option<usize> {
    // A signed integer converts in far fewer instructions than an unsigned one.
    let whole = position as i64;
    let index = (whole as usize).wrapping_sub(1);
    (whole as f64 == position && index < length).then_some(index)
}

impl Table {
    #[inline(always)]
    pub fn at(&self, position: f64) -> f64 {
        index_of(position, self.values.len()).map_or(f64::NAN, |index| self.values[index])
    }
}

impl Source {
    /// Says that the element at `index` is missing.
    pub fn describe(&self, index: usize) -> String {
        let variable = &self.file.variables[self.variable];
        let place = variable.place(self.first + index * self.stride);
        let name = excerpt(&variable.name, 40);
        format!("{}, {place}: `{name}` is missing, and the model uses it", self.file.name)
    }
}

impl Graph {
    /// Stores `values`, and returns the position of their table.
    pub(in crate::model) fn table(&mut self, values: Arc<[f64]>, source: Option<Source>) -> usize {
        let low = values.iter().copied().fold(f64::INFINITY, f64::min);
        let high = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let gaps = source.filter(|_| values.iter().any(|value| value.is_nan()));
        let range = if low <= high { Range { low, high } } else { Range::ALL };
        self.tables.push(Arc::new(Table { values, range, gaps }));
        self.tables.len() - 1
    }

    /// The element of `table` at `position`. A missing cell stays a node, so that the error can
    /// name its line if the model turns out to need it.
    pub(in crate::model) fn lookup(&mut self, table: usize, position: Id) -> Id {
        let stored = &self.tables[table];
        match self.value(position).map(|position| stored.at(position)) {
            Some(value) if !value.is_nan() || stored.gaps.is_none() => self.constant(value),
            _ => self.push(Node::Lookup(table, position), stored.range, Roughness::Smooth),
        }
    }

    /// The position of `items` among the graph's lists.
    pub(super) fn list(&mut self, items: &[Id]) -> usize {
        self.shared_lists.get(items).copied().unwrap_or_else(|| {
            let list: Arc<[Id]> = items.into();
            self.shared_lists.insert(list.clone(), self.lists.len());
            self.lists.push(list);
            self.lists.len() - 1
        })
    }

    /// The element of `items` at `position`. No item may be inside a loop over rows.
    pub(in crate::model) fn gather(&mut self, items: &[Id], position: Id) -> Id {
        if let Some(position) = self.value(position) {
            let index = index_of(position, items.len());
            return index.map_or_else(|| self.constant(f64::NAN), |index| items[index]);
        }
        let roughness =
            if self.dependence(position).input { Roughness::Jump } else { Roughness::Smooth };
        let list = self.list(items);
        let range = items.iter().map(|&item| self.range(item)).reduce(Range::union);
        self.push(Node::Gather(list, position), range.unwrap_or(Range::ALL), roughness)
    }

    /// `value`, which is not a number where `condition` fails.
    pub(in crate::model) fn check(
        &mut self,
        condition: Id,
        value: Id,
        requirement: impl FnOnce() -> Requirement,
    ) -> Id {
        if self.range(condition).low > 0.0 {
            return value;
        }
        let requirement = Arc::new(requirement());
        let next = self.requirements.len();
        let position = *self.shared_requirements.entry(requirement.clone()).or_insert(next);
        self.requirements.extend((position == next).then_some(requirement));
        self.check_for(position, condition, value)
    }

    pub(super) fn check_for(&mut self, requirement: usize, condition: Id, value: Id) -> Id {
        if self.range(condition).low > 0.0 {
            return value;
        }
        let node = Node::Check(requirement, condition, value);
        let id = self.push(node, self.range(value), Roughness::Smooth);
        // Wherever it is a number, it is as smooth as the value.
        self.assume_roughness(id, self.roughness(value));
        id
    }

    /// Whether `outputs` read a table with missing cells, or at an index that may be out of range.
    pub(in crate::model) fn may_misread(&self, outputs: &[Id]) -> bool {
        let is_index = |requirement: &Arc<Requirement>| requirement.kind == CauseKind::Index;
        let has_any = self.requirements.iter().any(is_index)
            || self.tables.iter().any(|table| table.gaps.is_some());
        has_any
            && self.reachable(outputs).into_iter().any(|id| match self.node(id) {
                Node::Lookup(table, _) => self.tables[table].gaps.is_some(),
                Node::Check(requirement, condition, _) => {
                    is_index(&self.requirements[requirement]) && !self.dependence(condition).input
                }
                _ => false,
            })
    }
}
