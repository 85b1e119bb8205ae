//! The normal likelihood, with shortcuts for observations that each have their own mean. There the trip
//! through memory to the vector lanes costs more than the arithmetic, so they are summed as they arrive.
//! A whole fit of a regression takes 40% longer without that.

use super::chunks::{SMALL_CHUNK, sum_by_chunks};
use super::special::LN_ROOT_TAU;
use super::{Distribution, Groups, Normal, reductions};

/// A product of [`SMALL_CHUNK`] sds of at least this size cannot underflow on the way.
const LEAST_SD: f64 = 1e-12;
/// A sum of squares below this, over a variance within this factor of 1, cannot overflow.
const ORDINARY: f64 = 1e100;

#[inline(always)]
pub(super) fn log_likelihood(groups: &Groups, mut at: impl FnMut(usize) -> Normal) -> f64 {
    let values = groups.singles();
    if values.is_empty() {
        return sum_by_chunks(groups, at, |d| [d.0, d.1], reductions::normal, |[mean, sd]| Normal(mean, sd));
    }
    if values.len() <= SMALL_CHUNK {
        return of_few(values, at);
    }
    let (mut sum, done) = while_one_sd(values, &mut at);
    for (start, few) in (done..).step_by(SMALL_CHUNK).zip(values[done..].chunks(SMALL_CHUNK)) {
        sum += of_few(few, |offset| at(start + offset));
    }
    sum
}

/// With no check of each value, since any that is out of the ordinary shows in the sum.
#[inline(always)]
pub(super) fn of_one_law(values: &[f64], law @ Normal(mean, sd): Normal) -> f64 {
    let mut squares = 0.0;
    for x in values {
        squares += ((x - mean) / sd).powi(2);
    }
    let sum = -0.5 * squares - values.len() as f64 * (sd.ln() + LN_ROOT_TAU);
    if sum.is_finite() { sum } else { sum_plainly(values, |_| law) }
}

/// With one logarithm for all the sds.
#[inline(always)]
fn of_few(values: &[f64], mut at: impl FnMut(usize) -> Normal) -> f64 {
    let mut squares = 0.0;
    let mut product = 1.0;
    let mut is_plain = true;
    for (group, x) in values.iter().enumerate() {
        let Normal(mean, sd) = at(group);
        let z = (x - mean) / sd;
        (squares, product, is_plain) = (squares + z * z, product * sd, is_plain & (sd >= LEAST_SD));
    }
    let sum = -0.5 * squares - values.len() as f64 * LN_ROOT_TAU - f64::ln(product);
    if is_plain && sum.is_finite() { sum } else { sum_plainly(values, at) }
}

#[cold]
#[inline(never)]
pub(super) fn sum_plainly<D: Distribution>(values: &[f64], mut at: impl FnMut(usize) -> D) -> f64 {
    values.iter().enumerate().map(|(group, &x)| at(group).log_density(x)).sum()
}

/// The sum up to the first value that has another sd, and the number of values in it. It has none if any is
/// out of the ordinary.
#[inline(always)]
fn while_one_sd(values: &[f64], at: &mut impl FnMut(usize) -> Normal) -> (f64, usize) {
    // Two sums, so that each addition need not wait for the last.
    let sd = at(0).1;
    let mut sums = [0.0; 2];
    let mut done = 0;
    for pair in values.as_chunks::<2>().0 {
        let [first, second] = [at(done), at(done + 1)];
        if first.1.to_bits() != sd.to_bits() || second.1.to_bits() != sd.to_bits() {
            break;
        }
        sums = [sums[0] + (pair[0] - first.0).powi(2), sums[1] + (pair[1] - second.0).powi(2)];
        done += 2;
    }
    let squares = sums[0] + sums[1];
    if !(squares < ORDINARY && sd > 0.0 && (ORDINARY.recip()..ORDINARY).contains(&(sd * sd))) {
        return (0.0, 0);
    }
    (-0.5 * squares / (sd * sd) - done as f64 * (LN_ROOT_TAU + sd.ln()), done)
}
