//! The likelihood of normal and log-normal observations together with its terms for Fisher scoring, eight
//! groups at a time. The data enters by its moments, so a group costs the same however many values it has.
//!
//! Each group has a term for its mean. The groups of a chunk that has one sd share the term for that.

use super::chunks::{Columns, Memo, sum_by_chunks};
use super::groups::{CHUNK, Chunk, Moments};
use super::terms::Term;
use super::{Distribution, Groups, reductions};
use crate::lanes::{Lanes, WIDTH, keep_lanes, vectorised};

/// [`Distribution::score`] by one of the functions below. The other arguments are those of [`sum_by_chunks`].
#[inline(always)]
pub(super) fn score<D: Distribution>(
    groups: &Groups,
    at: impl FnMut(usize) -> D,
    arguments: impl Fn(D) -> [f64; 2],
    of_chunk: fn(&Chunk, &Columns<2>, &mut Memo, &mut Vec<Term>) -> f64,
    rebuild: fn([f64; 2]) -> D,
    terms: &mut Vec<Term>,
) -> (f64, bool) {
    let reduce = |chunk: &_, columns: &Columns<2>, memo: &mut _| of_chunk(chunk, columns, memo, terms);
    (sum_by_chunks(groups, at, arguments, reduce, rebuild), true)
}

pub(super) fn normal(chunk: &Chunk, columns: &Columns<2>, memo: &mut Memo, terms: &mut Vec<Term>) -> f64 {
    add_terms(chunk, &chunk.moments, columns, terms);
    reductions::normal(chunk, columns, memo)
}

pub(super) fn log_normal(chunk: &Chunk, columns: &Columns<2>, memo: &mut Memo, terms: &mut Vec<Term>) -> f64 {
    add_terms(chunk, &chunk.log_moments, columns, terms);
    reductions::log_normal(chunk, columns, memo)
}

pub(super) fn log_normal_around(
    chunk: &Chunk,
    &[medians, sds]: &Columns<2>,
    memo: &mut Memo,
    terms: &mut Vec<Term>,
) -> f64 {
    let mut means = [0.0; CHUNK];
    reductions::write_logarithms(&medians[..WIDTH * chunk.moments.len()], &mut means);
    log_normal(chunk, &[&means, sds], memo, terms)
}

vectorised! {
    fn add_terms(chunk: &Chunk, moments: &[Moments], columns: &Columns<2>, terms: &mut Vec<Term>) {
        let [means, sds] = columns.map(|column| column.as_chunks::<WIDTH>().0);
        let has_one_sd = reductions::is_shared(chunk, columns[1]);
        let mut stretches = Lanes::ZERO;
        let per_one_sd = Lanes::splat(columns[1][0].recip());
        for (block, ((moments, &mean), &sd)) in moments.iter().zip(means).zip(sds).enumerate() {
            keep_lanes();
            let count = moments.count;
            let lanes = 0..(chunk.len() - block * WIDTH).min(WIDTH);
            let per_sd = if has_one_sd { per_one_sd } else { Lanes::splat(1.0) / Lanes(sd) };
            let z = (moments.mean - Lanes(mean) + moments.mean_rest) * per_sd;
            let pull = count * z * per_sd;
            let information = count * per_sd * per_sd;
            let stretch = count * z * z + moments.squares * per_sd * per_sd - count;
            terms.extend(lanes.clone().map(|lane| Term::linear(mean[lane], pull.0[lane], information.0[lane])));
            if has_one_sd {
                stretches += stretch.zip(count, |stretch, count| if count > 0.0 { stretch } else { 0.0 });
            } else {
                let log_sd = Lanes(sd).ln();
                terms.extend(lanes.map(|lane| Term::logarithm(log_sd.0[lane], stretch.0[lane], 2.0 * count.0[lane])));
            }
        }
        if has_one_sd {
            terms.push(Term::logarithm(columns[1][0].ln(), stretches.sum(), 2.0 * chunk.count));
        }
    }
}
