//! Autocovariances of centred chains, averaged over the chains.

use rustfft::algorithm::Radix4;
use rustfft::num_complex::Complex;
use rustfft::{Fft, FftDirection, Length};

use crate::lanes::dot;

/// The autocovariance at one lag, of chains that each hold `length` draws.
pub(super) fn at_lag(centred: &[f64], length: usize, lag: usize) -> f64 {
    let products = centred.chunks_exact(length).map(|chain| dot(&chain[..length - lag], &chain[lag..]));
    products.sum::<f64>() / centred.len() as f64
}

/// Gets many lags at once. It keeps the transform of the size that it used last.
#[derive(Default)]
pub(super) struct Fourier {
    transform: Option<Radix4<f64>>,
}

impl Fourier {
    /// The autocovariances at the first `lags` lags, or more if they come free.
    pub fn first_lags(&mut self, centred: &[f64], length: usize, lags: usize) -> Vec<f64> {
        let size = (length + lags).next_power_of_two();
        self.transform.take_if(|transform| transform.len() != size);
        let transform = self.transform.get_or_insert_with(|| Radix4::new(size, FftDirection::Forward));
        let mut signal = vec![Complex::ZERO; size];
        let mut power = vec![Complex::ZERO; size];
        let mut scratch = vec![Complex::ZERO; transform.get_inplace_scratch_len()];
        // With one chain as the real part and one as the imaginary, the real autocovariance is the sum of theirs.
        for pair in centred.chunks(2 * length) {
            signal.fill(Complex::ZERO);
            signal.iter_mut().zip(&pair[..length]).for_each(|(value, &draw)| value.re = draw);
            signal.iter_mut().zip(&pair[length..]).for_each(|(value, &draw)| value.im = draw);
            transform.process_with_scratch(&mut signal, &mut scratch);
            power.iter_mut().zip(&signal).for_each(|(power, amplitude)| power.re += amplitude.norm_sqr());
        }
        // A real spectrum has the same real part under the transform as under its inverse.
        transform.process_with_scratch(&mut power, &mut scratch);
        let scale = 1.0 / (size as f64 * centred.len() as f64);
        // Lags past the padding wrap round the end of the chain.
        power[..length.min(size - length)].iter().map(|sum| sum.re * scale).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn both_methods_agree_at_every_lag() {
        let mut random = Random::new(1);
        let mut fourier = Fourier::default();
        for (length, lags) in [(300, 300), (300, 60), (2, 2), (5, 1), (33, 33), (64, 12), (81, 81)] {
            let series: Vec<f64> = (0..3 * length).map(|_| random.normal()).collect();
            for (lag, value) in fourier.first_lags(&series, length, lags).iter().enumerate() {
                assert!((value - at_lag(&series, length, lag)).abs() < 1e-13, "lag {lag} of {length}");
            }
        }
    }
}
