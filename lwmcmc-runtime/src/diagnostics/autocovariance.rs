//! Autocovariances of centred chains, averaged over the chains.

use realfft::RealFftPlanner;
use realfft::num_complex::Complex;

use crate::lanes::{Lanes, WIDTH, dot, keep_lanes, vectorised};

/// The lags that one pass over the draws can take.
const LAGS_IN_A_PASS: usize = 4;

/// The autocovariance at one lag, of chains that each hold `length` draws.
pub(super) fn at_lag(centred: &[f64], length: usize, lag: usize) -> f64 {
    let products = centred.chunks_exact(length).map(|chain| dot(&chain[..length - lag], &chain[lag..]));
    products.sum::<f64>() / centred.len() as f64
}

vectorised! {
    /// The same at the lags from `first` on. It is 0 at those that no chain has.
    pub(super) fn from_lag(centred: &[f64], length: usize, first: usize) -> [f64; LAGS_IN_A_PASS] {
        let mut sums = [Lanes::ZERO; LAGS_IN_A_PASS];
        let mut rests = [0.0; LAGS_IN_A_PASS];
        for chain in centred.chunks_exact(length) {
            let later = &chain[first.min(length)..];
            let mut done = 0;
            while let (Some(&own), Some(later)) =
                (chain[done..].first_chunk::<WIDTH>(), later[done..].first_chunk::<{ WIDTH + LAGS_IN_A_PASS }>())
            {
                keep_lanes();
                for (lag, sum) in sums.iter_mut().enumerate() {
                    *sum += Lanes(own) * Lanes::load(&later[lag..], 0.0);
                }
                done += WIDTH;
            }
            for (lag, rest) in rests.iter_mut().enumerate() {
                *rest += chain[done..].iter().zip(later.iter().skip(done + lag)).map(|(a, b)| a * b).sum::<f64>();
            }
        }
        std::array::from_fn(|lag| (sums[lag].sum() + rests[lag]) / centred.len() as f64)
    }
}

/// Plans and scratch space for getting many lags at once.
#[derive(Default)]
pub(super) struct Fourier {
    planner: RealFftPlanner<f64>,
    signal: Vec<f64>,
    spectrum: Vec<Complex<f64>>,
    power: Vec<Complex<f64>>,
    scratch: Vec<Complex<f64>>,
}

impl Fourier {
    /// The autocovariances at the first `lags` lags, or more if they come free.
    pub fn first_lags(&mut self, centred: &[f64], length: usize, lags: usize) -> &[f64] {
        let size = fast_size(length + lags);
        let forward = self.planner.plan_fft_forward(size);
        let inverse = self.planner.plan_fft_inverse(size);
        self.spectrum.resize(forward.complex_len(), Complex::ZERO);
        self.scratch.resize(forward.get_scratch_len().max(inverse.get_scratch_len()), Complex::ZERO);
        self.power.clear();
        self.power.resize(forward.complex_len(), Complex::ZERO);
        let scale = 1.0 / (size as f64 * centred.len() as f64);
        // The transform is linear, so the chains' spectra are added and inverted once.
        for chain in centred.chunks_exact(length) {
            self.signal.clear();
            self.signal.extend_from_slice(chain);
            self.signal.resize(size, 0.0);
            forward
                .process_with_scratch(&mut self.signal, &mut self.spectrum, &mut self.scratch)
                .expect("the buffers have the plan's sizes");
            for (power, amplitude) in self.power.iter_mut().zip(&self.spectrum) {
                power.re += amplitude.norm_sqr() * scale;
            }
        }
        inverse
            .process_with_scratch(&mut self.power, &mut self.signal, &mut self.scratch)
            .expect("the buffers have the plan's sizes, and a power spectrum is real");
        // Lags past the padding wrap round the end of the chain.
        &self.signal[..length.min(size - length)]
    }
}

/// The least of 5, 6 or 8 times a power of two that holds `least`. So few sizes also keep the
/// planner's cache small while chains grow.
fn fast_size(least: usize) -> usize {
    let eighth = least.next_power_of_two().max(16) / 8;
    [5, 6].into_iter().map(|factor| factor * eighth).find(|&size| size >= least).unwrap_or(8 * eighth)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn all_methods_agree_at_every_lag() {
        let mut random = Random::new(1);
        let mut fourier = Fourier::default();
        for (length, lags) in [(300, 300), (300, 60), (2, 2), (5, 1), (33, 33), (64, 12), (81, 81)] {
            let series: Vec<f64> = (0..3 * length).map(|_| random.normal()).collect();
            for (lag, value) in fourier.first_lags(&series, length, lags).iter().enumerate() {
                assert!((value - at_lag(&series, length, lag)).abs() < 1e-13, "lag {lag} of {length}");
                let first = lag.saturating_sub(LAGS_IN_A_PASS - 1);
                assert!(
                    (value - from_lag(&series, length, first)[lag - first]).abs() < 1e-13,
                    "lag {lag} of {length}"
                );
            }
        }
    }
}
