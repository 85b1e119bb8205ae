//! How far samples stand from each other.

use super::ranks::Ranks;

/// The index of the chain that stands furthest from the rest, in rank location or in rank spread.
///
/// Some chain is always furthest, so ask only when R-hat says that the chains disagree. Two chains
/// are equally far from each other, and either may be named. It is `None` for fewer than two
/// chains, for NaN draws, and when no chain differs at all.
pub fn odd_chain(draws: &[f64], chains: usize) -> Option<usize> {
    let is_whole = chains >= 2 && draws.len().is_multiple_of(chains);
    if !is_whole || !(1..=Ranks::CAPACITY).contains(&draws.len()) || draws.iter().any(|draw| draw.is_nan()) {
        return None;
    }
    let length = draws.len() / chains;
    let mut ranks = Ranks::default();
    let mut scores = Vec::new();
    ranks.sort(draws, &[]);
    let mut odd = None;
    let mut furthest = 0.0;
    for normalise in [Ranks::normalise, Ranks::normalise_folded] {
        normalise(&mut ranks, &mut scores);
        let mut totals: Vec<f64> = scores.chunks_exact(length).map(|chain| chain.iter().sum()).collect();
        super::halves::centre(&mut totals);
        for (chain, total) in totals.iter().enumerate() {
            if total.abs() > furthest {
                (odd, furthest) = (Some(chain), total.abs());
            }
        }
    }
    odd
}

/// The largest gap between the empirical distribution functions of two samples, in any order.
///
/// It is NaN if either sample is empty or holds a NaN.
pub fn ks_distance(a: &[f64], b: &[f64]) -> f64 {
    if a.is_empty() || b.is_empty() || a.iter().chain(b).any(|value| value.is_nan()) {
        return f64::NAN;
    }
    let [a, b] = [a, b].map(|sample| {
        let mut sorted = sample.to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        sorted
    });
    let mut passed_a = 0;
    let mut passed_b = 0;
    let mut distance = 0.0f64;
    while passed_a < a.len() && passed_b < b.len() {
        let step = a[passed_a].min(b[passed_b]);
        passed_a += a[passed_a..].iter().take_while(|&&value| value == step).count();
        passed_b += b[passed_b..].iter().take_while(|&&value| value == step).count();
        distance = distance.max((passed_a as f64 / a.len() as f64 - passed_b as f64 / b.len() as f64).abs());
    }
    distance
}
