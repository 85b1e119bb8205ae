//! Evaluation on a file of registers.
//!
//! A tape is a list of batches. A batch does one kind of instruction many times, and fills consecutive
//! registers from lower ones, so the choice of instruction is paid for once in each batch.
//!
//! The tapes take about a quarter of a likelihood's time, and the solver most of the rest. Machine code could
//! save no more than that, and would need `unsafe` and a compiler among the dependencies.

use super::operation::{Binary, Unary};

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

impl Batch {
    #[inline(always)]
    fn run(&self, known: &[f64], results: &mut [f64]) {
        match self.instruction {
            Instruction::Binary(Binary::Multiply) => self.each(known, results, |[a, b]| a * b),
            Instruction::Binary(Binary::Add) => self.each(known, results, |[a, b]| a + b),
            Instruction::Binary(Binary::Divide) => self.each(known, results, |[a, b]| a / b),
            Instruction::Product => self.each(known, results, |[a, b, c]| a * b * c),
            Instruction::Dot(2) => self.each(known, results, |[a, b, c, d]| a * b + c * d),
            Instruction::Dot(3) => self.each(known, results, |[a, b, c, d, e, f]| a * b + c * d + e * f),
            Instruction::Dot(4) => {
                self.each(known, results, |[a, b, c, d, e, f, g, h]| a * b + c * d + e * f + g * h);
            }
            Instruction::Dot(terms) => {
                for (result, pairs) in results.iter_mut().zip(self.operands.as_chunks().0.chunks(terms)) {
                    *result = pairs.iter().map(|&[a, b]| known[a as usize] * known[b as usize]).sum();
                }
            }
            Instruction::Select => self.each(known, results, |[test, a, b]| if test != 0.0 { a } else { b }),
            Instruction::Unary(Unary::Exp) => self.each(known, results, |[a]| a.exp()),
            Instruction::Unary(_) | Instruction::Binary(_) => self.run_rare(known, results),
        }
    }

    /// Apart, so that the loop over the common instructions stays small.
    #[inline(never)]
    fn run_rare(&self, known: &[f64], results: &mut [f64]) {
        if let Instruction::Unary(function) = self.instruction {
            self.each(known, results, |[a]| function.apply(a));
        } else if let Instruction::Binary(function) = self.instruction {
            self.each(known, results, |[a, b]| function.apply(a, b));
        }
    }

    #[inline(always)]
    fn each<const N: usize>(&self, known: &[f64], results: &mut [f64], compute: impl Fn([f64; N]) -> f64) {
        for (result, operands) in results.iter_mut().zip(self.operands.as_chunks::<N>().0) {
            let mut values = [0.0; N];
            for (value, &register) in values.iter_mut().zip(operands) {
                *value = known[register as usize];
            }
            *result = compute(values);
        }
    }
}
