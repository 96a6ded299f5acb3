//! Evaluation in an extended range, for samples at which a double overflows or underflows.
//!
//! Far in a tail, exp(x)/(1 + exp(x))² is ∞/∞ and p·log p is 0·∞, though both are simply tiny. Such
//! a sample is evaluated again with an exponent that cannot overflow. Only a fault that survives
//! this is the formula's own.

use std::f64::consts::{LN_2, LN_10, SQRT_2};

use super::interpret::{Arithmetic, answer};
use super::{Machine, Tape};
use crate::dist::Query;
use crate::math::bessel::{log_besseli, log_besselk};
use crate::math::reduce::are_within;
use crate::math::special::{lgamma, log_normal_cdf};
use crate::model::graph::distributions::Stored;
use crate::model::graph::table::{Table, index_of};
use crate::model::{Binary, Graph, Id, Ternary, Unary};
use crate::program::{Program, is_rehearsing};
use crate::stats::wide::Wide;

/// The most inputs that are kept in registers for a second evaluation. More would crowd the cache.
const MAX_KEPT_INPUTS: usize = 256;
/// The cost above which a sample is not evaluated again, since the interpreter is far slower.
const MAX_COST: u64 = 100_000;
/// A number small enough for any smooth function to be linear up to it.
const TINY: f64 = 1e-200;

/// What a tape needs to evaluate a sample again.
pub(super) struct Rescue {
    /// The register of each input.
    inputs: Vec<usize>,
    /// Whether each output is a log weight, for which −∞ is an ordinary value.
    is_log: Vec<bool>,
}

impl Graph {
    /// As [`compile`](Self::compile), but a sample that ends in NaN or an infinity is evaluated
    /// again in an extended range. `is_log` tells which outputs are log weights.
    pub(in crate::model) fn compile_extended(
        &self,
        outputs: &[Id],
        is_log: impl Fn(Id) -> bool,
    ) -> Tape {
        let is_unbounded = |id: Id| {
            let range = self.range(id);
            self.value(id).is_none() && (range.low.is_infinite() || range.high.is_infinite())
        };
        let is_eligible = self.dimensions() == self.inputs.len()
            && self.inputs.len() <= MAX_KEPT_INPUTS
            && self.reachable(outputs).into_iter().any(is_unbounded);
        if !is_eligible {
            return self.compile(outputs);
        }
        let mut tape = self.compile(&[outputs, &self.inputs].concat());
        let inputs = tape.outputs.split_off(outputs.len());
        tape.ranges.truncate(outputs.len());
        let is_log = outputs.iter().map(|&output| is_log(output)).collect();
        tape.rescue = (tape.cost <= MAX_COST).then_some(Rescue { inputs, is_log });
        tape
    }
}

impl Rescue {
    pub(super) fn apply(&self, tape: &Tape, machine: &mut Machine, length: usize) {
        let outputs = || tape.outputs.iter().copied().zip(self.is_log.iter().copied());
        let is_sound = outputs().all(|(output, is_log)| {
            let least = if is_log { f64::NEG_INFINITY } else { f64::MIN };
            are_within(&machine.register(output)[..length], least, f64::MAX)
        });
        if is_sound || is_rehearsing() {
            return;
        }
        let is_suspect = |machine: &Machine, lane: usize| {
            outputs().any(|(output, _)| !machine.register(output)[lane].is_finite())
        };
        for lane in 0..length {
            if !is_suspect(machine, lane) {
                continue;
            }
            // Where a weight is zero, nothing else needs to be defined.
            let is_weightless = outputs().any(|(output, is_log)| {
                is_log && machine.register(output)[lane] == f64::NEG_INFINITY
            });
            if is_weightless {
                continue;
            }
            let input = |input: usize| Wide::from(machine.register(self.inputs[input])[lane]);
            let values = tape.interpret(Extended, &input);
            for (&output, value) in tape.outputs.iter().zip(values) {
                let old = &mut machine.register_mut(output)[lane];
                if !old.is_finite() {
                    *old = value.get();
                }
            }
        }
    }
}

struct Extended;

/// Whether `x` is a finite number that no normal double can hold.
fn is_beyond(x: Wide) -> bool {
    !x.get().is_normal() && x.abs().log().is_finite()
}

fn exp(log: f64) -> Wide {
    if log.is_finite() { Wide::exp(log) } else { libm::exp(log).into() }
}

impl Arithmetic for Extended {
    type Value = Wide;

    fn number(&self, value: f64) -> Wide {
        value.into()
    }

    fn unary(&self, operator: Unary, a: Wide) -> Wide {
        let x = a.get();
        let scalar = operator.entry().scalar;
        let plain = scalar(x);
        if plain.is_normal() && !is_beyond(a) {
            return plain.into();
        }
        match operator {
            Unary::Negate => -a,
            Unary::Abs => a.abs(),
            Unary::Positive if a.is_positive() => a,
            Unary::Sign if is_beyond(a) => 1.0_f64.copysign(x).into(),
            Unary::Exp => exp(x),
            Unary::Expm1 if x > 1.0 => exp(x),
            Unary::InvLogit | Unary::Softplus if x < -1.0 => exp(x),
            Unary::Softplus if x > 1.0 => a,
            Unary::Cosh => exp(x.abs()) * 0.5 + exp(-x.abs()) * 0.5,
            Unary::Sinh if x.abs() > 1.0 => exp(x.abs()) * 0.5_f64.copysign(x),
            Unary::Log => a.log().into(),
            Unary::Log1p if x > 1.0 => a.log().into(),
            Unary::Acosh if x > 1.0 => (a.log() + LN_2).into(),
            Unary::Asinh if x.abs() > 1.0 => (a.abs().log() + LN_2).copysign(x).into(),
            Unary::Log2 => (a.log() / LN_2).into(),
            Unary::Log10 => (a.log() / LN_10).into(),
            Unary::Sqrt if a.is_positive() => a.sqrt(),
            Unary::Cbrt => exp(a.abs().log() / 3.0) * 1.0_f64.copysign(x),
            Unary::Gamma if x > 1.0 => exp(libm::lgamma(x)),
            Unary::NormalCdf => exp(log_normal_cdf(x)),
            Unary::Erfc => exp(log_normal_cdf(-SQRT_2 * x)) * 2.0,
            _ if x.abs() < TINY && scalar(0.0) == 0.0 && !a.is_zero() => {
                a * (scalar(TINY.copysign(x)) / TINY.copysign(x))
            }
            _ => plain.into(),
        }
    }

    fn binary(&self, operator: Binary, a: Wide, b: Wide) -> Wide {
        let plain = operator.apply(a.get(), b.get());
        let is_ordinary = !is_beyond(a) && !is_beyond(b);
        // The difference has the sign that a comparison needs, if it has no other use.
        let sign = || self.unary(Unary::Sign, a - b).get();
        match operator {
            Binary::Add => a + b,
            Binary::Subtract => a - b,
            Binary::Weigh if b.is_zero() => b,
            Binary::Multiply | Binary::Weigh => a * b,
            Binary::Divide => a / b,
            Binary::BesselI if plain == f64::INFINITY => exp(log_besseli(a.get(), b.get())),
            Binary::BesselK if plain == 0.0 => exp(log_besselk(a.get(), b.get())),
            Binary::Choose if plain == f64::INFINITY => {
                exp(lgamma(a.get() + 1.0) - lgamma(b.get() + 1.0) - lgamma((a - b).get() + 1.0))
            }
            _ if is_ordinary && (plain.is_normal() || operator != Binary::Power) => plain.into(),
            Binary::Power if a.is_positive() => exp(a.log() * b.get()),
            Binary::Power if !a.is_zero() => {
                exp(a.abs().log() * b.get()) * libm::pow(-1.0, b.get())
            }
            Binary::Min | Binary::Max if !plain.is_nan() => {
                if (sign() < 0.0) == (operator == Binary::Min) { a } else { b }
            }
            Binary::Less | Binary::LessOrEqual | Binary::Equal | Binary::NotEqual => {
                operator.apply(sign(), 0.0).into()
            }
            _ => plain.into(),
        }
    }

    fn ternary(&self, operator: Ternary, [a, b, c]: [Wide; 3]) -> Wide {
        match operator {
            Ternary::Select if a.is_zero() => c,
            Ternary::Select if !a.get().is_nan() => b,
            _ => operator.apply(a.get(), b.get(), c.get()).into(),
        }
    }

    fn distribution(&self, query: Query, stored: &Stored, operands: &[Wide]) -> Wide {
        answer(query, stored, &operands.iter().map(|x| x.get()).collect::<Vec<_>>()).into()
    }

    fn call(&self, program: &Program, outputs: usize, point: &[Wide]) -> Wide {
        program.recall(&Vec::from_iter(point.iter().map(|x| x.get())), outputs).into()
    }

    fn read_answer(&self, program: &Program, index: usize, ticket: Wide) -> Wide {
        program.answer(ticket.get(), index).into()
    }

    fn lookup(&self, table: &Table, position: Wide) -> Wide {
        table.at(position.get()).into()
    }

    fn gather(&self, position: Wide, count: usize, item: impl Fn(usize) -> Wide) -> Wide {
        index_of(position.get(), count).map_or(f64::NAN.into(), item)
    }
}
