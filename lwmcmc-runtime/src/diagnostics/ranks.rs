//! Plain and folded rank normalisation from one sort.

use super::normal_scores::NormalScores;
use super::quantiles::quantile;

/// Consecutive equal draws. Rejected moves make many, and each is sorted as one item.
#[derive(Clone, Copy)]
struct Run {
    key: i64,
    start: u32,
    length: u32,
}

impl Run {
    fn value(&self) -> f64 {
        f64::from_bits(flip_negatives(self.key) as u64)
    }

    #[inline(always)]
    fn fill(&self, series: &mut [f64], score: f64) {
        series[self.start as usize..][..self.length as usize].fill(score);
    }
}

/// Turns a float's bits into an integer with the same order, and back.
fn flip_negatives(bits: i64) -> i64 {
    bits ^ ((bits >> 63) & i64::MAX)
}

/// The order of one variable's draws.
#[derive(Default)]
pub(super) struct Ranks {
    runs: Vec<Run>,
    sorted: Vec<f64>,
    scores: NormalScores,
    ranked: usize,
}

impl Ranks {
    /// The most draws that can be ranked.
    pub const CAPACITY: usize = u32::MAX as usize;

    /// Sorts draws that hold no NaN. Those in `unranked` count only towards [`Self::sorted`].
    pub fn sort(&mut self, ranked: &[f64], unranked: &[f64]) {
        self.ranked = ranked.len();
        self.runs.clear();
        let mut start = 0;
        for run in ranked.chunk_by(|a, b| a == b).chain(unranked.chunks(1)) {
            // Adding zero makes −0 tie with +0.
            let key = flip_negatives((run[0] + 0.0).to_bits() as i64);
            self.runs.push(Run { key, start, length: run.len() as u32 });
            start += run.len() as u32;
        }
        self.runs.sort_unstable_by_key(|run| run.key);
        self.sorted.clear();
        for run in &self.runs {
            self.sorted.extend(std::iter::repeat_n(run.value(), run.length as usize));
        }
        self.runs.retain(|run| (run.start as usize) < ranked.len());
        self.scores.prepare(ranked.len());
    }

    /// All the draws in increasing order.
    pub fn sorted(&self) -> &[f64] {
        &self.sorted
    }

    /// Writes the normal score of each ranked draw, in the draws' own order.
    pub fn normalise(&self, series: &mut Vec<f64>) {
        series.resize(self.ranked, 0.0);
        let mut below = 0;
        for tied in ties(&self.runs) {
            below += self.assign(below, [tied, &[]], series);
        }
    }

    /// The same for the distances from the median, which are ordered by merging its two sides.
    pub fn normalise_folded(&self, series: &mut Vec<f64>) {
        series.resize(self.ranked, 0.0);
        let median = self.median();
        let (lower, upper) = self.runs.split_at(self.runs.partition_point(|run| run.value() < median));
        let (mut lower, mut upper) = (ties(lower).rev().peekable(), ties(upper).peekable());
        let mut below = 0;
        loop {
            let (take_lower, take_upper) = match (lower.peek(), upper.peek()) {
                (None, None) => return,
                (Some(low), Some(high)) => nearer(low[0].value(), median, high[0].value()),
                (low, high) => (low.is_some(), high.is_some()),
            };
            let tied = [lower.next_if(|_| take_lower), upper.next_if(|_| take_upper)];
            below += self.assign(below, tied.map(Option::unwrap_or_default), series);
        }
    }

    fn median(&self) -> f64 {
        let (mut middle, mut below) = ([0.0; 2], 0);
        for run in &self.runs {
            if below <= (self.ranked - 1) / 2 {
                middle[0] = run.value();
            }
            middle[1] = run.value();
            below += run.length as usize;
            if below > self.ranked / 2 {
                break;
            }
        }
        quantile(&middle, 0.5)
    }

    /// Gives all of `tied` one score, and returns how many draws that is.
    #[inline(always)]
    fn assign(&self, below: usize, tied: [&[Run]; 2], series: &mut [f64]) -> usize {
        if let [[run], []] | [[], [run]] = tied {
            run.fill(series, self.scores.of(below, run.length as usize));
            return run.length as usize;
        }
        let runs = || tied[0].iter().chain(tied[1]);
        let count = runs().map(|run| run.length as usize).sum();
        let score = self.scores.of(below, count);
        runs().for_each(|run| run.fill(series, score));
        count
    }
}

fn ties(runs: &[Run]) -> impl DoubleEndedIterator<Item = &[Run]> {
    runs.chunk_by(|a, b| a.key == b.key)
}

/// Whether `low` and whether `high` is the nearest to `median`. Distances that differ only by
/// rounding tie, so that rescaling a discrete variable keeps its ties.
fn nearer(low: f64, median: f64, high: f64) -> (bool, bool) {
    let excess = (median - low) - (high - median);
    let rounding = 2.0 * f64::EPSILON * low.abs().max(high.abs());
    if excess.is_nan() || (excess.is_finite() && excess.abs() <= rounding) {
        (true, true)
    } else {
        (excess < 0.0, excess > 0.0)
    }
}
