//! The effective sample size of a series of zeros and ones, counted 64 draws at a time.

use super::variances::Variances;
use crate::lanes::vectorised;

const BITS: usize = u64::BITS as usize;
/// Past this many lags the Fourier transform takes over, which bounds the cost by n log n.
const MOST_LAGS: usize = 1_024;

/// Half-chains as bits, each followed by a word of zeros.
struct Indicator {
    words: Vec<u64>,
    ones: Vec<usize>,
    length: usize,
}

/// The ESS of whether each draw is at most `cut`, or `None` if it needs too many lags.
pub(super) fn ess_at_most(cut: f64, halves: &[f64], length: usize) -> Option<f64> {
    let indicator = Indicator::new(cut, halves, length);
    let means: Vec<f64> = indicator.ones.iter().map(|&ones| ones as f64 / length as f64).collect();
    let variances = Variances::new(&means, length, indicator.covariance(0));
    if variances.is_constant() {
        return Some(variances.nominal_ess());
    }
    variances.ess(|lag| (lag < MOST_LAGS).then(|| indicator.covariance(lag)))
}

impl Indicator {
    fn new(cut: f64, halves: &[f64], length: usize) -> Self {
        let pack = |draws: &[f64]| draws.iter().rfold(0, |word, &draw| (word << 1) | u64::from(draw <= cut));
        let mut words = Vec::new();
        let mut ones = Vec::new();
        for half in halves.chunks_exact(length) {
            let start = words.len();
            words.extend(half.chunks(BITS).map(pack));
            words.push(0);
            ones.push(ones_between(&words[start..], 0, length));
        }
        Self { words, ones, length }
    }

    fn covariance(&self, lag: usize) -> f64 {
        let length = self.length;
        let halves = self.words.chunks_exact(self.words.len() / self.ones.len()).zip(&self.ones);
        let products = halves.map(|(words, &ones)| {
            let mean = ones as f64 / length as f64;
            // The first and last `lag` draws are in one pair each, and the rest in two.
            let in_pairs = 2 * ones - ones_between(words, 0, lag) - ones_between(words, length - lag, length);
            pairs_of_ones(words, lag) as f64 + mean * (mean * (length - lag) as f64 - in_pairs as f64)
        });
        products.sum::<f64>() / (length * self.ones.len()) as f64
    }
}

fn ones_between(words: &[u64], start: usize, end: usize) -> usize {
    let before = |bit: usize| (words[bit / BITS] & ((1 << (bit % BITS)) - 1)).count_ones();
    let whole: u32 = words[start / BITS..end / BITS].iter().map(|word| word.count_ones()).sum();
    (whole + before(end) - before(start)) as usize
}

vectorised! {
    fn pairs_of_ones(words: &[u64], lag: usize) -> u64 {
        let later = &words[lag / BITS..];
        let shift = lag % BITS;
        let count = later.len() - 1;
        let words = &words[..count];
        let low = &later[..count];
        let high = &later[1..][..count];
        let mut pairs = 0u64;
        for index in 0..count {
            // Two shifts, because one of 64 places is not defined.
            let lagged = (low[index] >> shift) | ((high[index] << 1) << (BITS - 1 - shift));
            pairs = pairs.wrapping_add((words[index] & lagged).count_ones().into());
        }
        pairs
    }
}

#[cfg(test)]
mod tests {
    use super::super::{autocovariance, halves};
    use super::*;
    use crate::random::Random;

    #[test]
    fn bits_and_floats_agree_at_every_lag() {
        let mut random = Random::new(1);
        for length in [2, 63, 64, 65, 128, 301] {
            let draws: Vec<f64> = (0..2 * length).map(|_| random.uniform()).collect();
            let indicator = Indicator::new(0.4, &draws, length);
            let mut series: Vec<f64> = draws.iter().map(|&draw| f64::from(draw <= 0.4)).collect();
            for half in series.chunks_exact_mut(length) {
                halves::centre(half);
            }
            for lag in 0..length {
                let expected = autocovariance::at_lag(&series, length, lag);
                assert!((indicator.covariance(lag) - expected).abs() < 1e-14, "lag {lag} of {length}");
            }
        }
    }
}
