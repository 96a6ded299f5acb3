//! What a tape is made of.
//!
//! The lanes of a register are samples. Inside a loop over rows they are the rows of one sample
//! instead, so a loop is as quick for one sample as for a full block, and gives the same digits.

use std::sync::Arc;

use super::chain::Link;
use crate::dist::Query;
use crate::model::graph::distributions::Stored;
use crate::model::graph::table::Requirement;
use crate::model::{Binary, Ternary, Unary};
use crate::program::Program;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operand {
    Register(usize),
    Number(f64),
    /// A register whose first lane holds the value of every lane.
    Uniform(usize),
    /// Inside a loop over rows: the current sample's lane of a register from outside.
    Outer(usize),
    /// Inside a loop over rows: the current rows of this table.
    Column(usize),
}

pub(super) enum Operation {
    Copy(Operand),
    Unary(Unary, Operand),
    Binary(Binary, [Operand; 2]),
    Ternary(Ternary, [Operand; 3]),
    /// The operands are the argument, then the parameters that vary.
    Distribution(Query, Box<Stored>, Box<[Operand]>),
    Check(Arc<Requirement>, [Operand; 2]),
    Lookup(usize, Operand),
    Gather(Box<[Operand]>, Operand),
    /// Calls the program for this many numbers, and gives a ticket for them.
    Call(Program, usize, Box<[Operand]>),
    /// This one of the numbers that a ticket stands for.
    Answer(Program, usize, Operand),
    Row,
    Step,
}

pub(super) enum Instruction {
    /// Reads the input `first + stride·s` in step s, counted from 0.
    Input {
        first: usize,
        stride: usize,
        target: usize,
    },
    /// An operation that `is_uniform` is done in the first lane alone. No operand is the target.
    Compute {
        operation: Operation,
        is_uniform: bool,
        target: usize,
    },
    /// Takes `first` through each link, with its other operands. None of them is the target.
    Chain {
        first: Operand,
        links: Box<[(Link, [Operand; 2])]>,
        target: usize,
    },
    Rows {
        rows: usize,
        body: Vec<Instruction>,
    },
    /// Combines the current rows into the current sample's lane of the target.
    Accumulate {
        operator: Binary,
        operand: Operand,
        target: usize,
    },
    /// Adds the products of the current rows likewise.
    Dot {
        operands: [Operand; 2],
        target: usize,
    },
    /// Adds each row's value to the target at its position, if there is one.
    Scatter {
        position: Operand,
        value: Operand,
        targets: Vec<Option<usize>>,
    },
    /// After each pass of the body, the registers of each pair change places.
    Steps {
        count: usize,
        body: Vec<Instruction>,
        swaps: Vec<[usize; 2]>,
    },
}

/// The rough time of `instructions` for one sample, in additions.
pub(super) fn cost(instructions: &[Instruction]) -> u64 {
    let each = instructions.iter().map(|instruction| match instruction {
        Instruction::Input { .. } | Instruction::Scatter { .. } => 4,
        Instruction::Compute { is_uniform: true, .. } => 0,
        Instruction::Compute { operation, .. } => u64::from(operation.cost()),
        Instruction::Chain { first, links, .. } => links
            .iter()
            .map(|(link, others)| u64::from(link.operation(*first, *others).cost()))
            .sum(),
        Instruction::Accumulate { .. } | Instruction::Dot { .. } => 1,
        Instruction::Rows { rows: count, body } | Instruction::Steps { count, body, .. } => {
            cost(body).max(1).saturating_mul(*count as u64)
        }
    });
    each.fold(0, u64::saturating_add)
}

impl Operation {
    fn cost(&self) -> u32 {
        match self {
            Self::Unary(operator, _) => operator.entry().cost,
            Self::Binary(operator, _) => operator.cost(),
            Self::Lookup(..) | Self::Gather(..) => 8,
            Self::Call(..) => super::program::CALL_COST,
            Self::Distribution(query, stored, operands) => match (query, operands.len()) {
                (Query::Transform | Query::FromScore, 2..) if stored.law.shape.is_discrete() => 100,
                (Query::Transform | Query::FromScore, 2..) => 300,
                (Query::Quantile | Query::LogOdds, _) | (_, 2..) => 1000,
                _ => 16,
            },
            _ => 1,
        }
    }
}
