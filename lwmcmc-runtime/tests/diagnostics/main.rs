//! The diagnostics against ArviZ, on awkward draws, and by their properties.

mod arviz;
mod awkward;
mod properties;

use lwmcmc_runtime::random::Random;

/// A stationary AR(1) series with unit variance.
fn autoregressive(seed: u64, length: usize, correlation: f64) -> Vec<f64> {
    let mut random = Random::new(seed);
    let mut state = random.normal();
    let mut step = || {
        state = correlation * state + (1.0 - correlation * correlation).sqrt() * random.normal();
        state
    };
    (0..length).map(|_| step()).collect()
}

fn is_close(value: f64, expected: f64, tolerance: f64) -> bool {
    value == expected || (value - expected).abs() <= tolerance * expected.abs()
}
