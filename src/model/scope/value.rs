//! What an expression stands for: a number, a vector or a matrix.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::model::graph::Id;

/// A vector is never empty, and holds numbers or, as a matrix, vectors of numbers.
#[derive(Clone, Debug)]
pub enum Value {
    Scalar(Id),
    Vector(Arc<[Value]>),
    /// A long vector of data, or a formula of such vectors: its length, and its element as a formula
    /// in the row. [`Scope::expand`](super::Scope::expand) writes it out.
    Rows(usize, Arc<Value>),
}

impl Value {
    pub fn vector(ids: impl IntoIterator<Item = Id>) -> Self {
        Self::Vector(ids.into_iter().map(Self::Scalar).collect())
    }

    pub fn length(&self) -> Option<usize> {
        match self {
            Self::Scalar(_) => None,
            Self::Vector(items) => Some(items.len()),
            Self::Rows(rows, _) => Some(*rows),
        }
    }

    pub fn scalar(&self) -> Result<Id> {
        match self {
            Self::Scalar(id) => Ok(*id),
            _ => Err(Error::input(format!(
                "this is a vector of {}, where one number is needed",
                self.length().unwrap_or(1)
            ))
            .with_hint("Reduce it with sum(), mean() or prod(), or pick an element: x[1].")),
        }
    }

    /// The numbers of a vector; a number counts as a vector of one.
    pub fn elements(&self) -> Result<Vec<Id>> {
        match self {
            Self::Vector(items) => items.iter().map(Self::scalar).collect(),
            _ => Ok(vec![self.scalar()?]),
        }
    }

    /// Element `index`, from 0. A number stands for every element, and so does a formula in the row.
    pub fn element(&self, index: usize) -> &Self {
        match self {
            Self::Scalar(_) => self,
            Self::Vector(items) => &items[index],
            Self::Rows(_, each) => each,
        }
    }

    /// Whether its elements are vectors.
    pub fn is_matrix(&self) -> bool {
        self.length().is_some() && self.element(0).length().is_some()
    }

    /// Every node in it, in order.
    pub(in crate::model) fn nodes(&self) -> Vec<Id> {
        match self {
            Self::Scalar(id) => vec![*id],
            Self::Vector(items) => items.iter().flat_map(Self::nodes).collect(),
            Self::Rows(_, each) => each.nodes(),
        }
    }

    /// The same shape, with `change` applied to each node in order.
    pub(in crate::model) fn map_nodes(&self, change: &mut impl FnMut(Id) -> Id) -> Self {
        match self {
            Self::Scalar(id) => Self::Scalar(change(*id)),
            Self::Vector(items) => {
                Self::Vector(items.iter().map(|x| x.map_nodes(change)).collect())
            }
            Self::Rows(rows, each) => Self::Rows(*rows, Arc::new(each.map_nodes(change))),
        }
    }

    /// The length that the vectors among `values` share.
    pub fn common_length(values: &[Self]) -> Result<Option<usize>> {
        let mut lengths = values.iter().filter_map(Self::length);
        let first = lengths.next();
        match (first, lengths.find(|length| Some(*length) != first)) {
            (Some(a), Some(b)) => {
                Err(Error::input(format!("vectors of {a} and {b} elements do not match")))
            }
            _ => Ok(first),
        }
    }
}
