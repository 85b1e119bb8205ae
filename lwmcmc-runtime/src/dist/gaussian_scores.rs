//! The likelihood of normal and log-normal observations together with its terms for Fisher scoring, eight
//! groups at a time. The data enters by its moments, so a group costs the same however many values it has.

use super::chunks::{Columns, Memo};
use super::groups::{CHUNK, Chunk, Moments};
use super::reductions;
use super::terms::Term;
use crate::lanes::{Lanes, WIDTH, keep_lanes, vectorised};

pub(super) fn normal(chunk: &Chunk, columns: &Columns<2>, memo: &mut Memo, terms: &mut Vec<Term>) -> f64 {
    add_terms(&chunk.moments, chunk.len(), columns, terms);
    reductions::normal(chunk, columns, memo)
}

pub(super) fn log_normal(chunk: &Chunk, columns: &Columns<2>, memo: &mut Memo, terms: &mut Vec<Term>) -> f64 {
    add_terms(&chunk.log_moments, chunk.len(), columns, terms);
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
    fn add_terms(moments: &[Moments], groups: usize, columns: &Columns<2>, terms: &mut Vec<Term>) {
        let [means, sds] = columns.map(|column| column.as_chunks::<WIDTH>().0);
        let (end, mut logarithm) = (terms.len() + 2 * groups, (Lanes::ZERO, Lanes::ZERO));
        for ((moments, &mean), &sd) in moments.iter().zip(means).zip(sds) {
            keep_lanes();
            let (count, per_sd) = (moments.count, Lanes::splat(1.0) / Lanes(sd));
            let z = (moments.mean - Lanes(mean) + moments.mean_rest) * per_sd;
            let (pull, information) = (count * z * per_sd, count * per_sd * per_sd);
            let stretch = count * z * z + moments.squares * per_sd * per_sd - count;
            // Most often all have one sd.
            if Lanes(sd) != logarithm.0 {
                logarithm = (Lanes(sd), Lanes(sd).ln());
            }
            let mut pairs = [[Term::linear(0.0, 0.0, 0.0), Term::logarithm(0.0, 0.0, 0.0)]; WIDTH];
            for (lane, pair) in pairs.iter_mut().enumerate() {
                pair[0] = Term::linear(mean[lane], pull.0[lane], information.0[lane]);
                pair[1] = Term::logarithm(logarithm.1.0[lane], stretch.0[lane], 2.0 * count.0[lane]);
            }
            terms.extend_from_slice(&pairs.as_flattened()[..(end - terms.len()).min(2 * WIDTH)]);
        }
    }
}
