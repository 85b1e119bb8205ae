//! R-hat and the effective sample size of chains that are split in half.

use super::autocovariance::{self, Fourier};
use crate::lanes::{Lanes, WIDTH};

/// Shorter halves leave Geyer's sequence no lag to look at.
const SHORTEST_FOR_ESS: usize = 5;
/// Near this many lags, one by one, cost as much as all of them by Fourier transform.
const DIRECT_LAGS: usize = 64;
/// A first autocorrelation above this will not die out within [`DIRECT_LAGS`].
const SLOW_DECAY: f64 = 0.93;

/// Copies the halves of each chain to `halves`, and the middle draw of a chain of odd length to
/// `middles`. Returns the length of a half, which is 0 if the draws are not `chains` equal chains.
pub(super) fn split(draws: &[f64], chains: usize, halves: &mut Vec<f64>, middles: &mut Vec<f64>) -> usize {
    halves.clear();
    middles.clear();
    if draws.is_empty() || !draws.len().is_multiple_of(chains) {
        middles.extend_from_slice(draws);
        return 0;
    }
    let length = draws.len() / chains;
    let half = length / 2;
    for chain in draws.chunks_exact(length) {
        halves.extend_from_slice(&chain[..half]);
        middles.extend_from_slice(&chain[half..length - half]);
        halves.extend_from_slice(&chain[length - half..]);
    }
    half
}

/// Subtracts the mean of a series that is not empty, and returns it. A constant becomes exactly 0.
pub(super) fn centre(series: &mut [f64]) -> f64 {
    let first = series[0];
    let total =
        series.chunks(WIDTH).fold(Lanes::ZERO, |sum, chunk| sum + (Lanes::load(chunk, first) - first));
    let shift = total.sum() / series.len() as f64;
    series.iter_mut().for_each(|value| *value = (*value - first) - shift);
    first + shift
}

/// Half-chains, each centred on its own mean.
pub(super) struct Halves<'a> {
    centred: &'a [f64],
    length: usize,
    /// The mean of the halves' variances.
    within: f64,
    /// The estimate of the posterior variance, which adds the variance between the halves.
    pooled: f64,
}

impl<'a> Halves<'a> {
    /// Centres `series` in place. It holds two or more halves, and `length` is at least 2.
    pub fn new(series: &'a mut [f64], length: usize) -> Self {
        let mut means: Vec<f64> = series.chunks_exact_mut(length).map(centre).collect();
        centre(&mut means);
        let between = autocovariance::dot(&means, &means) / (means.len() - 1) as f64;
        let variance = autocovariance::at_lag(series, length, 0);
        let within = variance * length as f64 / (length - 1) as f64;
        Self { centred: series, length, within, pooled: variance + between }
    }

    pub fn is_constant(&self) -> bool {
        self.pooled == 0.0
    }

    /// NaN for a constant series, and infinite for halves that are constant at different values.
    pub fn r_hat(&self) -> f64 {
        (self.pooled / self.within).sqrt()
    }

    /// The ESS of a series that is constant although its variable is not, as ArviZ counts it.
    pub fn nominal_ess(&self) -> f64 {
        if self.length < SHORTEST_FOR_ESS { f64::NAN } else { self.centred.len() as f64 }
    }

    pub fn ess(&self, fourier: &mut Fourier) -> f64 {
        if self.length < SHORTEST_FOR_ESS || self.is_constant() {
            return f64::NAN;
        }
        let correlation = |covariance: f64| 1.0 - (self.within - covariance) / self.pooled;
        let direct = self.correlation_time(|lag| {
            let value = correlation(autocovariance::at_lag(self.centred, self.length, lag));
            (lag < DIRECT_LAGS && (lag > 1 || value < SLOW_DECAY)).then_some(value)
        });
        let time = direct.or_else(|| {
            let covariances = fourier.all_lags(self.centred, self.length);
            self.correlation_time(|lag| Some(correlation(covariances[lag])))
        });
        // The floor keeps the estimate for antithetic chains positive and stable.
        let draws = self.centred.len() as f64;
        time.map_or(f64::NAN, |time| draws / time.max(1.0 / libm::log10(draws)))
    }

    /// Sums Geyer's initial monotone sequence, unless `correlation` gives up first.
    fn correlation_time(&self, correlation: impl Fn(usize) -> Option<f64>) -> Option<f64> {
        let (mut even, mut odd) = (1.0, correlation(1)?);
        let (mut sum, mut least_pair) = (0.0, f64::INFINITY);
        let mut lag = 2;
        while lag + 2 < self.length && even + odd > 0.0 {
            least_pair = least_pair.min(even + odd);
            sum += least_pair;
            (even, odd) = (correlation(lag)?, correlation(lag + 1)?);
            lag += 2;
        }
        let last = if even + odd >= 0.0 { even } else { even.max(0.0) };
        Some(2.0 * sum - 1.0 + last)
    }
}
