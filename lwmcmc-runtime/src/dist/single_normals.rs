//! The normal likelihood, with shortcuts for observations that each have their own mean. There the trip
//! through memory to the vector lanes costs more than the arithmetic, so they are summed as they arrive.

use super::chunks::{SMALL_CHUNK, sum_by_chunks};
use super::special::LN_ROOT_TAU;
use super::{Distribution, Groups, Normal, reductions};

/// A product of [`SMALL_CHUNK`] sds of at least this size cannot underflow on the way.
const LEAST_SD: f64 = 1e-12;
/// Squares below this, over variances within this factor of 1, cannot overflow.
const ORDINARY: f64 = 1e100;

/// It calls `at` once for each group, in order.
#[inline(always)]
pub(super) fn log_likelihood(groups: &Groups, mut at: impl FnMut(usize) -> Normal) -> f64 {
    let values = groups.singles();
    if values.is_empty() {
        return sum_by_chunks(groups, at, |d| [d.0, d.1], reductions::normal, |[mean, sd]| Normal(mean, sd));
    }
    if values.len() <= SMALL_CHUNK {
        return of_few(values, at);
    }
    let (mut sum, rest) = while_one_sd(values, &mut at);
    if let Some((stop, law)) = rest {
        sum += law.log_density(values[stop]);
        for (start, few) in (stop + 1..).step_by(SMALL_CHUNK).zip(values[stop + 1..].chunks(SMALL_CHUNK)) {
            sum += of_few(few, |offset| at(start + offset));
        }
    }
    sum
}

/// With one logarithm for all the sds.
#[inline(always)]
fn of_few(values: &[f64], mut at: impl FnMut(usize) -> Normal) -> f64 {
    let (mut squares, mut product, mut is_plain) = (0.0, 1.0, true);
    let mut laws = [Normal(0.0, 0.0); SMALL_CHUNK];
    for (group, (x, law)) in values.iter().zip(&mut laws).enumerate() {
        *law = at(group);
        let Normal(mean, sd) = *law;
        let z = (x - mean) / sd;
        (squares, product, is_plain) = (squares + z * z, product * sd, is_plain & (sd >= LEAST_SD));
    }
    let sum = -0.5 * squares - values.len() as f64 * LN_ROOT_TAU - f64::ln(product);
    if is_plain && sum.is_finite() { sum } else { sum_plainly(values, &laws) }
}

#[cold]
fn sum_plainly(values: &[f64], laws: &[Normal]) -> f64 {
    values.iter().zip(laws).map(|(&x, law)| law.log_density(x)).sum()
}

/// The sum up to the first value that has another sd or is out of the ordinary, and that one's index and law.
#[inline(always)]
fn while_one_sd(values: &[f64], at: &mut impl FnMut(usize) -> Normal) -> (f64, Option<(usize, Normal)>) {
    let first @ Normal(mean, sd) = at(0);
    // Two sums, so that each addition need not wait for the last.
    let (mut sums, mut rest) = (((values[0] - mean).powi(2), 0.0), None);
    if !(sums.0 < ORDINARY && sd > 0.0 && (ORDINARY.recip()..ORDINARY).contains(&(sd * sd))) {
        return (0.0, Some((0, first)));
    }
    for (group, x) in values.iter().enumerate().skip(1) {
        let law = at(group);
        let square = (x - law.0).powi(2);
        if !(square < ORDINARY && law.1.to_bits() == sd.to_bits()) {
            rest = Some((group, law));
            break;
        }
        sums = (sums.1, sums.0 + square);
    }
    let count = rest.map_or(values.len(), |(done, _)| done) as f64;
    (-0.5 * (sums.0 + sums.1) / (sd * sd) - count * (LN_ROOT_TAU + sd.ln()), rest)
}
