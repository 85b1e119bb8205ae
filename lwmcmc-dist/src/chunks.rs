//! The loop that gathers each group's arguments on the stack and hands them to a reduction.

use super::groups::{CHUNK, Chunk};
use super::{Distribution, Groups};

/// Up to this many groups take a buffer that is quicker to set up.
pub(super) const SMALL_CHUNK: usize = 24;

/// One slice for each argument, padded to whole lanes with values that do not matter.
pub(super) type Columns<'a, const N: usize> = [&'a [f64]; N];

#[repr(align(64))]
struct Aligned<T>(T);

/// The last value of a function of one argument.
pub(super) struct Memo {
    argument: f64,
    value: f64,
}

impl Memo {
    #[inline(always)]
    pub fn get(&mut self, argument: f64, function: impl FnOnce(f64) -> f64) -> f64 {
        if argument != self.argument {
            *self = Self { argument, value: function(argument) };
        }
        self.value
    }
}

/// The log likelihood of `groups`.
///
/// `reduce` need only be right when its result is finite. Any other result sends that chunk through
/// the plain densities of `rebuild`, which settle invalid, impossible and extreme cases.
#[inline(always)]
pub(super) fn sum_by_chunks<D, Plain: Distribution, const N: usize>(
    groups: &Groups,
    mut at: impl FnMut(usize) -> D,
    arguments: impl Fn(D) -> [f64; N],
    mut reduce: impl FnMut(&Chunk, &Columns<N>, &mut Memo) -> f64,
    rebuild: fn([f64; N]) -> Plain,
) -> f64 {
    // ½ is a valid scale, rate and probability, so the padding raises no false alarm.
    let (mut small, mut large);
    let mut columns: [&mut [f64]; N] = if groups.len() <= SMALL_CHUNK {
        small = Aligned([[0.5; SMALL_CHUNK]; N]);
        small.0.each_mut().map(|column| &mut column[..])
    } else {
        large = Aligned([[0.5; CHUNK]; N]);
        large.0.each_mut().map(|column| &mut column[..])
    };
    let mut memo = Memo { argument: f64::NAN, value: f64::NAN };
    let mut sum = 0.0;
    for (index, chunk) in groups.chunks().iter().enumerate() {
        let mut filled = columns.each_mut().map(|column| &mut column[..chunk.len()]);
        for group in 0..chunk.len() {
            for (column, argument) in filled.iter_mut().zip(arguments(at(index * CHUNK + group))) {
                column[group] = argument;
            }
        }
        let columns = columns.each_ref().map(|column| &**column);
        let fast = reduce(chunk, &columns, &mut memo);
        sum += if fast.is_finite() { fast } else { sum_plainly(chunk, &columns, rebuild) };
    }
    sum
}

#[cold]
#[inline(never)]
fn sum_plainly<D: Distribution, const N: usize>(
    chunk: &Chunk,
    columns: &Columns<N>,
    rebuild: fn([f64; N]) -> D,
) -> f64 {
    let sum_group =
        |group| rebuild(columns.map(|column| column[group])).sum_log_densities(chunk.values(group));
    (0..chunk.len()).map(sum_group).sum()
}
