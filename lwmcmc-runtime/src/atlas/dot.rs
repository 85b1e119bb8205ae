//! The inner product of two vectors.

use crate::lanes::{Lanes, WIDTH};

#[inline(always)]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_blocks, a_rest) = a.as_chunks::<WIDTH>();
    let (b_blocks, b_rest) = b.as_chunks::<WIDTH>();
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>();
    if a_blocks.is_empty() {
        return rest;
    }
    rest + a_blocks
        .iter()
        .zip(b_blocks)
        .fold(Lanes::ZERO, |sum, (&a, &b)| sum + Lanes(a) * Lanes(b))
        .sum_in_registers()
}
