//! The normal likelihood, with a shortcut for a handful of single observations.

use super::chunks::{SMALL_CHUNK, watch_and_sum_by_chunks};
use super::special::LN_ROOT_TAU;
use super::{Groups, Normal, reductions};

/// A product of [`SMALL_CHUNK`] sds of at least this size cannot underflow on the way.
const LEAST_SD: f64 = 1e-12;

/// The sum of the squared standard scores, and the product and the least of the sds.
#[derive(Clone, Copy)]
struct Sums {
    squares: f64,
    product: f64,
    least: f64,
}

/// With few values, the trip through memory to the vector lanes costs more than the arithmetic, so
/// they are summed as their arguments arrive, with one logarithm for all the sds.
#[inline(always)]
pub(super) fn log_likelihood(groups: &Groups, mut at: impl FnMut(usize) -> Normal) -> f64 {
    let is_few = groups.len() <= SMALL_CHUNK && groups.chunks().first().is_some_and(|chunk| chunk.is_single);
    let few = if is_few { groups.chunks()[0].all_values() } else { &[] };
    let watch = move |sums: Sums, group: usize, [mean, sd]: [f64; 2]| {
        if !is_few {
            return sums;
        }
        let z = (few[group] - mean) * (1.0 / sd);
        let least = if sums.least < sd { sums.least } else { sd };
        Sums { squares: sums.squares + z * z, product: sums.product * sd, least }
    };
    watch_and_sum_by_chunks(
        groups,
        |group| {
            let Normal(mean, sd) = at(group);
            [mean, sd]
        },
        (Sums { squares: 0.0, product: 1.0, least: 1.0 }, watch),
        move |sums, chunk, columns, memo| {
            if is_few && sums.least >= LEAST_SD {
                -0.5 * sums.squares - chunk.count * LN_ROOT_TAU - sums.product.ln()
            } else {
                reductions::normal(chunk, columns, memo)
            }
        },
        |[mean, sd]| Normal(mean, sd),
    )
}
