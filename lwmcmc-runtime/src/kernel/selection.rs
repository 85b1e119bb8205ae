//! From a rule's raw weights to the probabilities with which kernels are chosen.

use std::fmt::Debug;

use super::{Chance, LocalWeights};
use crate::error::{Error, Result};
use crate::lanes::{Lanes, WIDTH, vectorised};

/// Equal weights everywhere.
#[derive(Clone, Copy, Debug, Default)]
pub struct RandomScan;

impl<S> LocalWeights<S> for RandomScan {
    #[inline]
    fn weigh(&mut self, _: &S, weights: &mut [f64], _: &mut Chance) -> Result<()> {
        weights.fill(1.0);
        Ok(())
    }
}

/// The floored weights at one state, with their sum.
#[derive(Clone, Debug)]
pub(crate) struct Selection {
    weights: Vec<f64>,
    total: f64,
}

impl Selection {
    pub fn new(kernels: usize) -> Self {
        Self { weights: vec![1.0; kernels], total: kernels as f64 }
    }

    /// Sets the probabilities to max(w, `floor`), renormalised, where w sums to 1.
    #[inline]
    pub fn weigh<S: Debug>(
        &mut self,
        rule: &mut impl LocalWeights<S>,
        floor: f64,
        state: &S,
        chance: &mut Chance,
    ) -> Result<()> {
        rule.weigh(state, &mut self.weights, chance)?;
        let is_long = self.weights.len() > 2 * WIDTH;
        let total =
            if is_long { raise_many(&mut self.weights, floor) } else { raise(&mut self.weights, floor) };
        let name = |kernel: usize| format!("kernel {kernel}");
        self.total = total.ok_or_else(|| invalid_weights(&self.weights, name, &format!("{state:?}")))?;
        Ok(())
    }

    #[inline]
    pub fn choose(&self, chance: &mut Chance) -> usize {
        chance.choose_given_total(&self.weights, self.total)
    }

    #[inline]
    pub fn probability(&self, kernel: usize) -> f64 {
        self.weights[kernel] / self.total
    }
}

/// Raises each of `weights` to the part `floor` of their sum, if they can be normalised. Returns the new sum.
#[inline(always)]
fn raise(weights: &mut [f64], floor: f64) -> Option<f64> {
    let total = valid_total(weights)?;
    let least = floor * total;
    weights.iter_mut().for_each(|weight| *weight = if *weight < least { least } else { *weight });
    Some(if least > 0.0 { sum(weights) } else { total })
}

vectorised! {
    fn raise_many(weights: &mut [f64], floor: f64) -> Option<f64> {
        raise(weights, floor)
    }
}

/// An atlas can have hundreds of kernels, and one running sum would wait on each.
#[inline(always)]
fn sum(weights: &[f64]) -> f64 {
    let (blocks, rest) = weights.as_chunks::<WIDTH>();
    let rest = rest.iter().sum::<f64>();
    if blocks.is_empty() {
        rest
    } else {
        rest + blocks.iter().fold(Lanes::ZERO, |sum, &block| sum + Lanes(block)).sum_in_registers()
    }
}

/// The sum of `weights`, if they can be normalised.
#[inline(always)]
pub(crate) fn valid_total(weights: &[f64]) -> Option<f64> {
    let total = sum(weights);
    let negative = weights.iter().fold(false, |any, &weight| any | (weight < 0.0));
    (!negative && total > 0.0 && total < f64::INFINITY).then_some(total)
}

#[cold]
pub(crate) fn invalid_weights(weights: &[f64], name: impl Fn(usize) -> String, point: &str) -> Error {
    let fault = match weights.iter().position(|weight| !(0.0..f64::INFINITY).contains(weight)) {
        Some(kernel) => format!("{} for {}", weights[kernel], name(kernel)),
        None if weights.iter().all(|&weight| weight == 0.0) => {
            format!("zero for every kernel, from {} to {},", name(0), name(weights.len().max(1) - 1))
        }
        None => "weights whose sum overflows".to_owned(),
    };
    Error::model(format!(
        "the weight function returned {fault} at {point}; weights must be finite, not negative and not all zero"
    ))
}

pub(crate) fn check_floor(floor: f64) -> Result<f64> {
    match (0.0..=1.0).contains(&floor) {
        true => Ok(floor),
        false => {
            Err(Error::argument(format!("a weight floor lies between 0 and 1, but this one is {floor}")))
        }
    }
}
