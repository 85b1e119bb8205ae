//! The asymptotic variance, from the batch means of independent stationary chains.
//!
//! T times the variance of whole-chain means is too low by about τ/T, and learns one number from
//! each chain. Summing the autocovariances only as far as they matter has neither fault.

use super::{Estimate, dot};

/// The asymptotic variance of a series, from at least two `chains` of it with one length, and
/// whether its autocovariance died out within half that length.
pub(super) fn long_run_variance(mut chains: Vec<Vec<f64>>) -> (Estimate, bool) {
    let length = chains[0].len();
    let count = (chains.len() * length) as f64;
    // Shifting by one value first makes a constant series exactly zero.
    let first = chains[0][0];
    let mean = chains.iter().flatten().map(|value| value - first).sum::<f64>() / count;
    chains.iter_mut().flatten().for_each(|value| *value = (*value - first) - mean);
    let covariance =
        |chain: &[f64], lag: usize| dot(&chain[lag..], &chain[..length - lag]) / (length - lag) as f64;

    // Geyer's rule stops at the first pair of autocovariances that is not positive. Batch means can
    // have truly negative pairs, so the pair must also be within noise of zero.
    let is_noise = |&lag: &usize| {
        let pairs: Vec<f64> = chains.iter().map(|c| covariance(c, lag) + covariance(c, lag + 1)).collect();
        let pair = Estimate::mean_of(&pairs);
        (-2.0 * pair.error..=0.0).contains(&pair.value)
    };
    let stop = (2..length / 2).step_by(2).find(is_noise);
    // Low noise stops the rule early. Going half as far again keeps that from shrinking the error bar.
    let lags = stop.map_or(length, |lag| (lag + 2) * 3 / 2).min(length / 2);
    let sum = |c: &Vec<f64>| covariance(c, 0) + 2.0 * (1..lags).map(|lag| covariance(c, lag)).sum::<f64>();
    let sums: Vec<f64> = chains.iter().map(sum).collect();
    // Centring on the sample's own mean lowers each autocovariance by that mean's variance.
    let estimate = Estimate::mean_of(&sums).times(count / (count - (2 * lags - 1) as f64));
    (Estimate { value: estimate.value.max(0.0), ..estimate }, stop.is_some())
}
