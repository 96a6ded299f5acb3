//! Evaluates a tape at one point, in any arithmetic.

use super::Tape;
use super::instruction::{Instruction, Operand, Operation};
use crate::dist::Query;
use crate::model::graph::distributions::Stored;
use crate::model::graph::table::{Requirement, Table};
use crate::model::{Binary, Ternary, Unary};
use crate::program::Program;

/// A kind of number, and the operations on it.
pub(super) trait Arithmetic {
    type Value: Clone;

    fn number(&self, value: f64) -> Self::Value;
    fn unary(&self, operator: Unary, a: Self::Value) -> Self::Value;
    fn binary(&self, operator: Binary, a: Self::Value, b: Self::Value) -> Self::Value;
    /// A selection or an interpolation. A multiply-add arrives as two binary operations.
    fn ternary(&self, operator: Ternary, operands: [Self::Value; 3]) -> Self::Value;
    /// The operands are the argument, then the parameters that vary.
    fn distribution(&self, query: Query, stored: &Stored, operands: &[Self::Value]) -> Self::Value;
    fn lookup(&self, table: &Table, position: Self::Value) -> Self::Value;
    /// The one of `count` items, which `item` gives by its index, that is at `position`.
    fn gather(
        &self,
        position: Self::Value,
        count: usize,
        item: impl Fn(usize) -> Self::Value,
    ) -> Self::Value;

    /// The ticket for a point that `program` has already answered. It is never asked afresh.
    fn call(&self, program: &Program, outputs: usize, point: &[Self::Value]) -> Self::Value;
    /// Number `index` of the answer that `ticket` stands for.
    fn read_answer(&self, program: &Program, index: usize, ticket: Self::Value) -> Self::Value;

    fn square(&self, a: Self::Value) -> Self::Value {
        self.binary(Binary::Multiply, a.clone(), a)
    }

    fn check(&self, _: &Requirement, condition: Self::Value, value: Self::Value) -> Self::Value {
        self.ternary(Ternary::Select, [condition, value, self.number(f64::NAN)])
    }

    /// Tells it which step begins, counted from 1, or with 0 that the steps are over.
    fn enter_step(&mut self, _step: usize) {}
}

struct Interpreter<'a, A: Arithmetic> {
    tape: &'a Tape,
    arithmetic: A,
    input: &'a dyn Fn(usize) -> A::Value,
    registers: Vec<A::Value>,
    step: usize,
    row: usize,
}

impl Tape {
    /// The outputs at the point whose coordinates `input` gives.
    pub(super) fn interpret<A: Arithmetic>(
        &self,
        arithmetic: A,
        input: &dyn Fn(usize) -> A::Value,
    ) -> Vec<A::Value> {
        let registers = vec![arithmetic.number(0.0); self.registers];
        let mut interpreter =
            Interpreter { tape: self, arithmetic, input, registers, step: 0, row: 0 };
        interpreter.run(&self.instructions);
        self.outputs.iter().map(|&output| interpreter.registers[output].clone()).collect()
    }
}

/// The answer to `query` for the argument and the varying parameters in `operands`.
pub(super) fn answer(query: Query, stored: &Stored, operands: &[f64]) -> f64 {
    let mut out = [f64::NAN];
    let columns: Vec<&[f64]> = operands.chunks(1).collect();
    match stored.fixed.as_ref().filter(|_| operands.len() == 1) {
        _ if operands[0].is_nan() => {}
        Some(distribution) => query.block(&**distribution, columns[0], &mut out),
        None => stored.law.shape.evaluate(query, columns[0], &columns[1..], &mut out),
    }
    out[0]
}

impl<A: Arithmetic> Interpreter<'_, A> {
    fn read(&self, operand: Operand) -> A::Value {
        match operand {
            Operand::Register(index) | Operand::Uniform(index) | Operand::Outer(index) => {
                self.registers[index].clone()
            }
            Operand::Number(value) => self.arithmetic.number(value),
            Operand::Column(table) => {
                self.arithmetic.lookup(&self.tape.tables[table], self.counter(self.row))
            }
        }
    }

    fn counter(&self, index: usize) -> A::Value {
        self.arithmetic.number(index as f64 + 1.0)
    }

    fn binary(&self, operator: Binary, [a, b]: [Operand; 2]) -> A::Value {
        match operator {
            Binary::Multiply if a == b => self.arithmetic.square(self.read(a)),
            _ => self.arithmetic.binary(operator, self.read(a), self.read(b)),
        }
    }

    fn accumulate(&mut self, operator: Binary, target: usize, term: A::Value) {
        let total = self.registers[target].clone();
        self.registers[target] = self.arithmetic.binary(operator, total, term);
    }

    fn run(&mut self, instructions: &[Instruction]) {
        for instruction in instructions {
            match instruction {
                Instruction::Input { first, stride, target } => {
                    self.registers[*target] = (self.input)(first + stride * self.step);
                }
                Instruction::Compute { operation, target, .. } => {
                    self.registers[*target] = self.compute(operation);
                }
                Instruction::Chain { first, links, target } => {
                    let mut x = *first;
                    for (link, others) in links {
                        self.registers[*target] = self.compute(&link.operation(x, *others));
                        x = Operand::Register(*target);
                    }
                }
                Instruction::Accumulate { operator, operand, target } => {
                    self.accumulate(*operator, *target, self.read(*operand));
                }
                Instruction::Dot { operands, target } => {
                    self.accumulate(Binary::Add, *target, self.binary(Binary::Multiply, *operands));
                }
                Instruction::Scatter { position, value, targets } => {
                    for (bin, target) in (1..).zip(targets) {
                        let Some(target) = *target else { continue };
                        let is_here = self
                            .binary(Binary::Equal, [*position, Operand::Number(f64::from(bin))]);
                        let term =
                            self.arithmetic.binary(Binary::Weigh, self.read(*value), is_here);
                        self.accumulate(Binary::Add, target, term);
                    }
                }
                Instruction::Rows { rows, body } => {
                    for row in 0..*rows {
                        self.row = row;
                        self.run(body);
                    }
                }
                Instruction::Steps { count, body, swaps } => {
                    for step in 0..*count {
                        self.step = step;
                        self.arithmetic.enter_step(step + 1);
                        self.run(body);
                        swaps.iter().for_each(|&[next, state]| self.registers.swap(next, state));
                    }
                    self.arithmetic.enter_step(0);
                }
            }
        }
    }

    fn compute(&self, operation: &Operation) -> A::Value {
        let arithmetic = &self.arithmetic;
        let read = |operand: Operand| self.read(operand);
        match operation {
            Operation::Copy(x) => read(*x),
            Operation::Unary(operator, x) => arithmetic.unary(*operator, read(*x)),
            Operation::Binary(operator, operands) => self.binary(*operator, *operands),
            Operation::Ternary(Ternary::MultiplyAdd, [a, b, c]) => {
                arithmetic.binary(Binary::Add, self.binary(Binary::Multiply, [*a, *b]), read(*c))
            }
            Operation::Ternary(operator, operands) => {
                arithmetic.ternary(*operator, operands.map(read))
            }
            Operation::Distribution(query, stored, operands) => {
                let operands: Vec<A::Value> = operands.iter().copied().map(read).collect();
                arithmetic.distribution(*query, stored, &operands)
            }
            Operation::Check(requirement, [condition, value]) => {
                arithmetic.check(requirement, read(*condition), read(*value))
            }
            Operation::Lookup(table, position) => {
                arithmetic.lookup(&self.tape.tables[*table], read(*position))
            }
            Operation::Gather(items, position) => {
                arithmetic.gather(read(*position), items.len(), |index| read(items[index]))
            }
            Operation::Call(program, outputs, arguments) => {
                let point = Vec::from_iter(arguments.iter().copied().map(read));
                arithmetic.call(program, *outputs, &point)
            }
            Operation::Answer(program, index, ticket) => {
                arithmetic.read_answer(program, *index, read(*ticket))
            }
            Operation::Row => self.counter(self.row),
            Operation::Step => self.counter(self.step),
        }
    }
}
