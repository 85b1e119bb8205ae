//! Plain and folded rank normalisation from one sort.
//!
//! Whether a draw repeats the last is a coin's toss, so the loops here do not branch on it.

use super::normal_scores::NormalScores;
use super::quantiles::quantile_by;

/// The order of one variable's draws.
#[derive(Default)]
pub(super) struct Ranks {
    /// The distinct values in increasing order, and the number of draws under each and under none.
    levels: Vec<f64>,
    below: Vec<u32>,
    level_of_draw: Vec<u32>,
    /// In increasing order.
    unranked: Vec<f64>,
    scores: NormalScores,
    /// Where each run of equal draws starts. Rejected moves make many, and each is sorted as one item.
    starts: Vec<u32>,
    value_of_run: Vec<f64>,
    /// The leading bits of a run's value, and then its number.
    order: Vec<u64>,
    level_of_run: Vec<u32>,
    score_of_level: Vec<f64>,
}

/// An integer with the order of `value`. Adding zero makes −0 tie with +0.
fn key(value: f64) -> u64 {
    let bits = (value + 0.0).to_bits();
    bits ^ ((bits as i64 >> 63) as u64 | 1 << 63)
}

impl Ranks {
    /// The most draws that can be ranked.
    pub const CAPACITY: usize = u32::MAX as usize;

    /// Sorts draws that hold no NaN. Those in `unranked` count only toward the quantiles.
    pub fn sort(&mut self, ranked: &[f64], unranked: &[f64]) {
        self.find_runs(ranked);
        self.sort_runs();
        self.find_levels();
        unranked.clone_into(&mut self.unranked);
        self.unranked.sort_unstable_by(f64::total_cmp);
        self.scores.prepare(ranked.len());
    }

    /// Leaves each draw's run in the place of its level.
    fn find_runs(&mut self, draws: &[f64]) {
        self.starts.resize(draws.len() + 1, 0);
        self.level_of_draw.resize(draws.len(), 0);
        self.value_of_run.resize(draws.len(), 0.0);
        let starts = &mut self.starts[..];
        let values = &mut self.value_of_run[..];
        let mut runs = 0;
        let mut last = f64::NAN;
        for ((at, &draw), run) in (0..).zip(draws).zip(&mut self.level_of_draw) {
            (starts[runs], values[runs]) = (at, draw);
            runs += usize::from(draw != last);
            (*run, last) = (runs as u32 - 1, draw);
        }
        starts[runs] = draws.len() as u32;
        self.starts.truncate(runs + 1);
        self.value_of_run.truncate(runs);
    }

    fn sort_runs(&mut self) {
        let values = &self.value_of_run[..];
        self.order.clear();
        self.order.extend(values.iter().map(|&value| key(value)));
        let (least, most) = self.order.iter().fold((u64::MAX, 0), |(a, b), &key| (a.min(key), b.max(key)));
        let unused = most.saturating_sub(least).leading_zeros().min(63);
        for (run, item) in (0..).zip(&mut self.order) {
            *item = ((*item - least) << unused) & !u64::from(u32::MAX) | run;
        }
        radsort::sort_by_key(&mut self.order, |item| (item >> 32) as u32);
        for alike in self.order.chunk_by_mut(|a, b| a >> 32 == b >> 32).filter(|alike| alike.len() > 1) {
            alike.sort_unstable_by_key(|&item| key(values[item as u32 as usize]));
        }
    }

    fn find_levels(&mut self) {
        self.levels.resize(self.order.len(), 0.0);
        self.below.resize(self.order.len() + 1, 0);
        self.level_of_run.resize(self.order.len(), 0);
        let levels = &mut self.levels[..];
        let below = &mut self.below[..];
        let level_of_run = &mut self.level_of_run[..];
        let starts = &self.starts[..];
        let mut count = 0;
        let mut seen = 0;
        let mut last = f64::NAN;
        for run in self.order.iter().map(|&item| item as u32 as usize) {
            let value = self.value_of_run[run] + 0.0;
            count += usize::from(value != last);
            seen += starts[run + 1] - starts[run];
            (levels[count - 1], below[count], level_of_run[run], last) =
                (value, seen, count as u32 - 1, value);
        }
        self.level_of_draw.iter_mut().for_each(|run| *run = level_of_run[*run as usize]);
        self.levels.truncate(count);
        self.below.truncate(count + 1);
    }

    /// The ranked draw that has `rank` others before it.
    fn ranked_at(&self, rank: usize) -> f64 {
        self.levels[self.below.partition_point(|&below| below as usize <= rank) - 1]
    }

    /// The same among all draws.
    pub fn at(&self, rank: usize) -> f64 {
        let under = |draw: f64| self.below[self.levels.partition_point(|&level| level < draw)] as usize;
        let places = self.unranked.iter().enumerate().map(|(before, &draw)| (before + under(draw), draw));
        match places.take_while(|(place, _)| *place <= rank).enumerate().last() {
            Some((_, (place, draw))) if place == rank => draw + 0.0,
            passed => self.ranked_at(rank - passed.map_or(0, |(before, _)| before + 1)),
        }
    }

    pub fn len(&self) -> usize {
        self.level_of_draw.len() + self.unranked.len()
    }

    /// Writes the normal score of each ranked draw, in the draws' own order.
    pub fn normalise(&mut self, series: &mut Vec<f64>) {
        let score = |ends: &[u32]| self.scores.of(ends[0] as usize, (ends[1] - ends[0]) as usize);
        self.score_of_level.clear();
        self.score_of_level.extend(self.below.windows(2).map(score));
        self.write_scores(series);
    }

    /// The same for the distances from the median, which are ordered by merging its two sides.
    pub fn normalise_folded(&mut self, series: &mut Vec<f64>) {
        let median = quantile_by(self.level_of_draw.len(), |rank| self.ranked_at(rank), 0.5);
        self.score_of_level.resize(self.levels.len(), 0.0);
        let levels = &self.levels[..];
        let below = &self.below[..];
        let scores = &mut self.score_of_level[..];
        // The levels in `low..high` have their scores.
        let mut low = levels.partition_point(|&level| level < median);
        let mut high = low;
        while low > 0 || high < levels.len() {
            let is_two_sided = low > 0 && high < levels.len();
            let (takes_low, takes_high) = if is_two_sided {
                nearer(levels[low - 1], median, levels[high])
            } else {
                (low > 0, low == 0)
            };
            let next_low = low - usize::from(takes_low);
            let next_high = high + usize::from(takes_high);
            let before = below[high] - below[low];
            let score =
                self.scores.of(before as usize, (below[next_high] - below[next_low] - before) as usize);
            // A side that is not taken gets its own score later.
            scores[low.checked_sub(1).unwrap_or(high)] = score;
            scores[if high < levels.len() { high } else { next_low }] = score;
            (low, high) = (next_low, next_high);
        }
        self.write_scores(series);
    }

    fn write_scores(&self, series: &mut Vec<f64>) {
        series.clear();
        series.extend(self.level_of_draw.iter().map(|&level| self.score_of_level[level as usize]));
    }
}

/// Whether `low` and whether `high` is the nearest to `median`. Distances that differ only by
/// rounding tie, so that rescaling a discrete variable keeps its ties.
#[inline(always)]
fn nearer(low: f64, median: f64, high: f64) -> (bool, bool) {
    let excess = (median - low) - (high - median);
    let rounding = (2.0 * f64::EPSILON * low.abs().max(high.abs())).min(f64::MAX);
    if excess.abs() > rounding {
        return (excess.is_sign_negative(), excess.is_sign_positive());
    }
    // A branch, so that the next turn of a merge need not wait for the rounding.
    std::hint::black_box((true, true))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// With ties, neighbours that share their leading bits, and both zeros.
    fn draws(most: usize) -> impl Strategy<Value = Vec<f64>> {
        let alike = (0..50).prop_map(|step| 1.0 + f64::from(step) * 2f64.powi(-40));
        let odd = prop::sample::select(vec![0.0, -0.0, -3.0, 1e300, f64::NEG_INFINITY]);
        prop::collection::vec(prop_oneof![alike, odd, -2.0..2.0], 0..most)
    }

    proptest! {
            #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

            #[test]
            fn ranks_are_those_of_a_plain_sort(ranked in draws(90), unranked in draws(6)) {
    let mut ranks = Ranks::default();
    let mut series = Vec::new();
                ranks.sort(&[5.0, 4.0, 4.0], &[1.0]);
                ranks.sort(&ranked, &unranked);
                let mut all = [ranked.clone(), unranked].concat();
                all.sort_unstable_by(f64::total_cmp);
                prop_assert_eq!(Vec::from_iter((0..ranks.len()).map(|rank| ranks.at(rank))), all);

                ranks.normalise(&mut series);
                for (draw, score) in ranked.iter().zip(series) {
                    let count = |test: fn(&f64, &f64) -> bool| ranked.iter().filter(|other| test(other, draw)).count();
                    prop_assert_eq!(score, ranks.scores.of(count(f64::lt), count(f64::eq)));
                }
            }
        }
}
