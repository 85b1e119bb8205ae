//! The largest eigenvalue of a symmetric operator, by Lanczos iteration.

use super::{add_multiple, dot};
use crate::random::Random;

const TOLERANCE: f64 = 1e-13;

/// `apply` must be positive on the space orthogonal to the unit vector `excluded`, which is left
/// out. The result is NaN if it overflows.
pub(super) fn largest_eigenvalue(excluded: &[f64], apply: impl Fn(&[f64]) -> Vec<f64>) -> f64 {
    let mut random = Random::new(0);
    let mut basis = vec![excluded.to_vec()];
    let mut next: Vec<f64> = excluded.iter().map(|_| random.normal()).collect();
    let mut length = orthogonalise(&mut next, &basis);
    let mut diagonal = Vec::new();
    let mut couplings = Vec::new();
    let mut earlier = 0.0;
    loop {
        let unit: Vec<f64> = next.iter().map(|part| part / length).collect();
        next = apply(&unit);
        diagonal.push(dot(&unit, &next));
        basis.push(unit);
        length = orthogonalise(&mut next, &basis);
        if !length.is_finite() {
            return f64::NAN;
        }
        let scale = diagonal.iter().copied().fold(0.0, f64::max);
        let is_exhausted = basis.len() == excluded.len() || length <= TOLERANCE * scale;
        if is_exhausted || (diagonal.len() >= 16 && diagonal.len().is_power_of_two()) {
            // The value only rises, so it has settled when twice the steps add nothing.
            let value = largest_of_tridiagonal(&diagonal, &couplings);
            if is_exhausted || value - earlier <= TOLERANCE * value {
                return value;
            }
            earlier = value;
        }
        couplings.push(length);
    }
}

/// Returns the length that is left. One pass would leave rounding errors that grow.
fn orthogonalise(vector: &mut [f64], basis: &[Vec<f64>]) -> f64 {
    for unit in basis.iter().chain(basis) {
        add_multiple(vector, -dot(vector, unit), unit);
    }
    dot(vector, vector).sqrt()
}

/// Bisects on whether x·I − T is positive definite.
fn largest_of_tridiagonal(diagonal: &[f64], couplings: &[f64]) -> f64 {
    let is_above = |x: f64| {
        let next = |pivot: f64, (entry, coupling): (&f64, &f64)| {
            (pivot > 0.0).then(|| x - entry - coupling * (coupling / pivot))
        };
        diagonal[1..].iter().zip(couplings).try_fold(x - diagonal[0], next).is_some_and(|pivot| pivot > 0.0)
    };
    let most = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
    let mut low = most(diagonal);
    let mut high = most(diagonal) + 2.0 * most(couplings);
    for _ in 0..64 {
        let middle = 0.5 * (low + high);
        *(if is_above(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}
