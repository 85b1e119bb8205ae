//! Evaluation on a file of registers.
//!
//! A tape is a list of batches. A batch does one kind of instruction many times, and fills consecutive
//! registers from lower ones, so the choice of instruction is paid for once in each batch.
//!
//! Machine code from `symjit` runs plain rates 1.2 to 3 times as fast, and those with `exp` slower. Tapes take at most
//! a quarter of a fit, so that would not repay its build time, or bits that may depend on the processor.

use super::operation::{Binary, Unary};
use super::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Instruction {
    Unary(Unary),
    Binary(Binary),
    /// Of three factors.
    Product,
    /// The sum of this many products of two.
    Dot(usize),
    Select,
}

#[derive(Debug)]
pub struct Batch {
    pub instruction: Instruction,
    pub first_result: usize,
    pub count: usize,
    pub operands: Vec<u32>,
}

#[derive(Debug, Default)]
pub struct Tape {
    pub batches: Vec<Batch>,
    pub outputs: Vec<u32>,
}

impl Tape {
    pub fn run(&self, registers: &mut [f64]) {
        self.run_inline(registers);
    }

    /// For a caller that is compiled for one instruction set.
    #[inline(always)]
    pub fn run_inline<V: Value>(&self, registers: &mut [V]) {
        for batch in &self.batches {
            let (known, rest) = registers.split_at_mut(batch.first_result);
            batch.run(known, &mut rest[..batch.count]);
        }
    }

    /// Runs, and gives the outputs in order.
    #[inline]
    pub fn evaluate<'a>(&'a self, registers: &'a mut [f64]) -> impl Iterator<Item = f64> + 'a {
        if !self.batches.is_empty() {
            self.run(registers);
        }
        self.outputs.iter().map(|&register| registers[register as usize])
    }

    #[inline]
    pub fn write(&self, registers: &mut [f64], outputs: &mut [f64]) {
        for (output, value) in outputs.iter_mut().zip(self.evaluate(registers)) {
            *output = value;
        }
    }

    /// The first output.
    #[inline]
    pub fn value(&self, registers: &mut [f64]) -> f64 {
        self.evaluate(registers).next().unwrap_or(f64::NAN)
    }
}

/// A closure would not be compiled for the instruction set of the function that it is inlined into.
macro_rules! each {
    ($batch:ident, $known:ident, $results:ident, [$($operand:ident),+] => $value:expr) => {
        for (result, &[$($operand),+]) in $results.iter_mut().zip($batch.operands.as_chunks().0) {
            $(let $operand = $known[$operand as usize];)+
            *result = $value;
        }
    };
}

impl Batch {
    #[inline(always)]
    fn run<V: Value>(&self, known: &[V], results: &mut [V]) {
        match self.instruction {
            Instruction::Binary(Binary::Multiply) => each!(self, known, results, [a, b] => a * b),
            Instruction::Binary(Binary::Add) => each!(self, known, results, [a, b] => a + b),
            Instruction::Binary(Binary::Divide) => each!(self, known, results, [a, b] => a / b),
            Instruction::Product => each!(self, known, results, [a, b, c] => a * b * c),
            Instruction::Dot(2) => each!(self, known, results, [a, b, c, d] => a * b + c * d),
            Instruction::Dot(3) => each!(self, known, results, [a, b, c, d, e, f] => a * b + c * d + e * f),
            Instruction::Dot(terms) => {
                for (result, pairs) in results.iter_mut().zip(self.operands.as_chunks().0.chunks(terms)) {
                    let [a, b] = pairs[0];
                    let mut sum = known[a as usize] * known[b as usize];
                    for &[a, b] in &pairs[1..] {
                        sum = sum + known[a as usize] * known[b as usize];
                    }
                    *result = sum;
                }
            }
            Instruction::Select => each!(self, known, results, [test, a, b] => test.select(a, b)),
            Instruction::Unary(function) => each!(self, known, results, [a] => a.unary(function)),
            Instruction::Binary(function) => each!(self, known, results, [a, b] => a.binary(function, b)),
        }
    }
}
