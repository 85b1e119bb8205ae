//! The log evidence, by bridge sampling between the posterior and an atlas (Meng and Wong).

use serde::{Deserialize, Serialize};

use super::ensemble::Ensemble;

/// Runs of neighbouring chains count as the independent units of the error.
const BATCHES: usize = 32;

/// An estimate of the log evidence, ln p(data).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Evidence {
    /// The estimate.
    pub value: f64,
    /// Its standard error.
    pub error: f64,
}

impl Evidence {
    /// Less an independent estimate.
    pub(crate) fn less(self, value: f64, error: f64) -> Self {
        Self { value: self.value - value, error: self.error.hypot(error) }
    }

    /// The log of the mean of independent, unbiased estimates that are given as logs.
    pub(super) fn pooled(logs: &[f64]) -> Option<Self> {
        let logs: Vec<f64> = logs.iter().copied().filter(|log| log.is_finite()).collect();
        let (count, largest) = (logs.len() as f64, logs.iter().copied().fold(f64::NEG_INFINITY, f64::max));
        let mean = logs.iter().sum::<f64>() / count;
        let variance = logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>() / (count - 1.0);
        let value = largest + (logs.iter().map(|log| (log - largest).exp()).sum::<f64>() / count).ln();
        // The log of a noisy estimate is also too low, by about half its variance.
        let error = (variance / count + (variance / (2.0 * count)).powi(2)).sqrt();
        (logs.len() > 1).then_some(Self { value, error })
    }
}

/// The estimate from a leg at the posterior: its states, whose ln π/q are given, and the
/// jumps that it proposed, which are independent draws from the atlas.
pub(super) fn bridge(ensemble: &Ensemble, ratios: &[f64]) -> Evidence {
    let (leg, chains) = (&ensemble.leg, ensemble.chains.len());
    let states = (chains as f64 * (0.5 * ensemble.progress()).max(1.0)).min(leg.trail.len() as f64);
    let state_share = states / (states + leg.jumps.len() as f64);
    let mut sorted = ratios.to_vec();
    let mut value = *sorted.select_nth_unstable_by(ratios.len() / 2, f64::total_cmp).1;
    // For each batch: the sum of its terms and of their weights, over the jumps and over the states.
    let mut sums = [[(0.0, 0.0); BATCHES]; 2];
    for _ in 0..100 {
        sums = [[(0.0, 0.0); BATCHES]; 2];
        let mut add = |side: usize, chain: usize, weight: f64, term: f64| {
            let (sum, total) = &mut sums[side][chain * BATCHES / chains];
            (*sum, *total) = (*sum + weight * term, *total + weight);
        };
        for &(chain, ratio) in &leg.jumps {
            let inverse = if ratio.is_finite() { (value - ratio).exp() } else { f64::INFINITY };
            add(0, chain, 1.0, 1.0 / (state_share + (1.0 - state_share) * inverse));
        }
        for (state, ratio) in leg.trail.iter().zip(ratios) {
            add(
                1,
                state.chain,
                state.weight,
                1.0 / (state_share * (ratio - value).exp() + 1.0 - state_share),
            );
        }
        let change = (mean(&sums[0]) / mean(&sums[1])).ln();
        if !change.is_finite() {
            return Evidence { value, error: f64::INFINITY };
        }
        value += change;
        if change.abs() < 1e-4 {
            break;
        }
    }
    let influence = |side: usize, batch: usize| {
        let (sum, total) = sums[side][batch];
        (sum / mean(&sums[side]) - total) / sums[side].iter().map(|(_, total)| total).sum::<f64>()
    };
    let squares: f64 = (0..BATCHES).map(|batch| (influence(0, batch) - influence(1, batch)).powi(2)).sum();
    Evidence { value, error: (squares * BATCHES as f64 / (BATCHES - 1) as f64).sqrt() }
}

fn mean(batches: &[(f64, f64)]) -> f64 {
    batches.iter().map(|(sum, _)| sum).sum::<f64>() / batches.iter().map(|(_, total)| total).sum::<f64>()
}
