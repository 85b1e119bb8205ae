//! The normal likelihood, with a shortcut for a handful of single observations.

use super::chunks::{SMALL_CHUNK, sum_by_chunks};
use super::special::LN_ROOT_TAU;
use super::{Distribution, Groups, Normal, reductions};

/// A product of [`SMALL_CHUNK`] sds of at least this size cannot underflow on the way.
const LEAST_SD: f64 = 1e-12;

/// With few values, the trip through memory to the vector lanes costs more than the arithmetic, so
/// they are summed as their arguments arrive, with one logarithm for all the sds.
#[inline(always)]
pub(super) fn log_likelihood(groups: &Groups, mut at: impl FnMut(usize) -> Normal) -> f64 {
    if let [chunk] = groups.chunks()
        && chunk.len() <= SMALL_CHUNK
        && chunk.is_single
    {
        let (mut squares, mut product, mut is_plain) = (0.0, 1.0, true);
        let mut laws = [Normal(0.0, 0.0); SMALL_CHUNK];
        for (group, (x, law)) in chunk.all_values().iter().zip(&mut laws).enumerate() {
            *law = at(group);
            let Normal(mean, sd) = *law;
            let z = (x - mean) / sd;
            (squares, product, is_plain) = (squares + z * z, product * sd, is_plain & (sd >= LEAST_SD));
        }
        let sum = -0.5 * squares - chunk.count * LN_ROOT_TAU - f64::ln(product);
        return if is_plain && sum.is_finite() { sum } else { sum_plainly(chunk.all_values(), &laws) };
    }
    sum_by_chunks(groups, at, |d| [d.0, d.1], reductions::normal, |[mean, sd]| Normal(mean, sd))
}

#[cold]
fn sum_plainly(values: &[f64], laws: &[Normal]) -> f64 {
    values.iter().zip(laws).map(|(&x, law)| law.log_density(x)).sum()
}
