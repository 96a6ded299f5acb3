//! The columns of data files, as constant vectors.

use std::sync::Arc;

use super::{Scope, Value};
use crate::error::{Error, Result};
use crate::input::data::{DataFile, DataVariable};
use crate::model::graph::table::Source;
use crate::model::{Id, Node};
use crate::text::excerpt;

/// The most columns that a hint lists.
const MAX_LISTED: usize = 12;

/// The files of a problem.
#[derive(Clone, Default)]
pub struct Data {
    pub files: Vec<Arc<DataFile>>,
}

impl Data {
    pub fn variables(&self) -> impl Iterator<Item = &DataVariable> {
        self.files.iter().flat_map(|file| &file.variables)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.variables().map(|variable| variable.name.as_str())
    }

    /// A sentence that names the columns, if there are any.
    pub(super) fn listing(&self) -> String {
        let mut names: Vec<String> =
            self.names().take(MAX_LISTED).map(|name| format!("`{}`", excerpt(name, 30))).collect();
        names.extend(self.names().nth(MAX_LISTED).map(|_| "...".to_owned()));
        if names.is_empty() {
            String::new()
        } else {
            format!("The data has {}. ", names.join(", "))
        }
    }

    /// The file that has `name`, and its position there. A name in two places is an error.
    fn find(&self, name: &str) -> Result<Option<(&Arc<DataFile>, usize)>> {
        let mut found = self.files.iter().flat_map(|file| {
            let positions = 0..file.variables.len();
            positions.filter(|&at| file.variables[at].name == name).map(move |at| (file, at))
        });
        let Some(first) = found.next() else { return Ok(None) };
        let values = |(file, at): (&Arc<DataFile>, usize)| file.variables[at].values.clone();
        match found.find(|&other| values(other) != values(first)) {
            None => Ok(Some(first)),
            Some((other, _)) => Err(Error::input(format!(
                "`{}` names two different columns, in {} and in {}",
                excerpt(name, 40),
                first.0.name,
                other.name
            ))
            .with_hint("Rename one of them.")),
        }
    }
}

impl Scope {
    /// The column `name`, if the data has one.
    pub(super) fn column(&mut self, name: &str) -> Result<Option<Value>> {
        if let Some(value) = self.columns.get(name) {
            return Ok(Some(value.clone()));
        }
        let Some((file, position)) = self.data.find(name)? else { return Ok(None) };
        let file = file.clone();
        let variable = &file.variables[position];
        if let Some(fault) = &variable.fault {
            return Err(fault.clone());
        }
        if variable.values.is_empty() {
            return Err(Error::input(format!(
                "`{}` has no values in {}",
                excerpt(name, 40),
                file.name
            )));
        }
        let rows = variable.shape.first().copied().unwrap_or(1);
        let stride = variable.values.len() / rows;
        self.spend(stride)?;
        let row = self.graph.row(rows);
        let column = |first: usize| {
            let values = match stride {
                1 => variable.values.clone(),
                _ => variable.values[first..].iter().step_by(stride).copied().collect(),
            };
            let source = Source { file: file.clone(), variable: position, first, stride };
            let table = self.graph.table(values, Some(source));
            self.graph.lookup(table, row)
        };
        let columns = Value::vector((0..stride).map(column));
        let value = match variable.shape.len() {
            0 => self.rows(1, columns.element(0).clone())?.element(0).clone(),
            1 => self.rows(rows, columns.element(0).clone())?,
            _ => self.rows(rows, columns)?,
        };
        self.columns.insert(name.to_owned(), value.clone());
        Ok(Some(value))
    }

    /// The error for `id`, a formula of data, not being a finite number. Inside a loop, `place`
    /// is the loop's counter and its value.
    pub(in crate::model) fn fault_of_data(&self, id: Id, place: Option<(Id, usize)>) -> Error {
        let (leaves, position) = place.map_or((None, 0), |(counter, at)| (Some(counter), at));
        let tape = self.graph.compile_from(leaves.as_slice(), &[id]);
        let traced = self.graph.trace(&tape, |_| position as f64);
        let cause = traced[0].cause();
        let is_missing = cause.kind == crate::model::CauseKind::Missing;
        Error::input(match leaves.map(|counter| self.graph.node(counter)) {
            Some(Node::Step) if !is_missing => format!("{} in step {position}", cause.description),
            Some(_) if !is_missing => format!("{} in row {position}", cause.description),
            _ => cause.description,
        })
    }
}
