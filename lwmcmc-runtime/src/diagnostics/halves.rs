//! Chains split in half, and the cheapest way to their autocovariances.

use super::autocovariance::{self, Fourier};
use super::variances::Variances;
use crate::lanes::{Lanes, WIDTH, vectorised};

/// Near this many lags, one at a time, cost as much as all of them by Fourier transform.
const DIRECT_LAGS: usize = 64;
/// An autocorrelation above this will not die out within [`DIRECT_LAGS`].
const SLOW_DECAY: f64 = 0.85;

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

vectorised! {
    /// Subtracts the mean of a series that is not empty, and returns it. A constant becomes exactly 0.
    pub(super) fn centre(series: &mut [f64]) -> f64 {
        let first = series[0];
        let (blocks, rest) = series.as_chunks::<WIDTH>();
        let mut total = Lanes::ZERO;
        for &block in blocks {
            total += Lanes(block) - first;
        }
        let shift = (total + (Lanes::load(rest, first) - first)).sum() / series.len() as f64;
        series.iter_mut().for_each(|value| *value = (*value - first) - shift);
        first + shift
    }
}

/// Half-chains, each centred on its own mean.
pub(super) struct Halves<'a> {
    centred: &'a [f64],
    length: usize,
    variances: Variances,
}

impl<'a> Halves<'a> {
    /// Centres `series` in place. It holds two or more halves, and `length` is at least 2.
    pub fn new(series: &'a mut [f64], length: usize) -> Self {
        let means: Vec<f64> = series.chunks_exact_mut(length).map(centre).collect();
        let variances = Variances::new(&means, length, autocovariance::at_lag(series, length, 0));
        Self { centred: series, length, variances }
    }

    pub fn r_hat(&self) -> f64 {
        self.variances.r_hat()
    }

    pub fn ess(&self, fourier: &mut Fourier) -> f64 {
        let direct = self.variances.ess(|lag| {
            let covariance = autocovariance::at_lag(self.centred, self.length, lag);
            (lag < DIRECT_LAGS && self.variances.correlation(covariance) < SLOW_DECAY).then_some(covariance)
        });
        let mut by_fourier = |lags| {
            let covariances = fourier.first_lags(self.centred, self.length, lags);
            self.variances.ess(|lag| covariances.get(lag).copied())
        };
        // Fewer lags need less padding, and only chains that have not mixed need them all.
        direct.or_else(|| by_fourier(self.length / 5)).or_else(|| by_fourier(self.length)).unwrap_or(f64::NAN)
    }
}
