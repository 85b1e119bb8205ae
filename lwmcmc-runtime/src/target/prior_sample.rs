//! Draws from a prior that `log_prior` or a fixed scalar reweights, and the mass of that prior.
//!
//! It is rejection sampling under the greatest weight seen so far (Caffo, Booth and Davison, 2002).
//! Weights without a useful bound leave few draws, and then there is no sample.

use super::posterior::Posterior;
use crate::error::Result;
use crate::random::Random;

const FEWEST_TRIES: usize = 4_000;
/// With this many, the mass where the weight exceeds the greatest seen is under about 1%.
const FEWEST_KEPT: usize = 200;
const MOST_TRIES_FOR_A_DRAW: usize = 1_000;
/// Of the log mass.
const WANTED_ERROR: f64 = 0.02;
/// The most that one more try may add to the mass, if that is to count as known.
const LARGEST_SHARE: f64 = 0.1;

pub(crate) struct PriorSample {
    /// Declared values.
    pub draws: Vec<Vec<f64>>,
    tries: usize,
    log_bound: f64,
    /// Of the weights and of their squares, in units of the bound.
    sums: (f64, f64),
    is_weighed_whole: bool,
}

impl PriorSample {
    /// `count` draws, if the prior is proper and enough are kept.
    pub fn of(posterior: &Posterior, count: usize, random: &mut Random) -> Result<Option<Self>> {
        if !(posterior.has_draws && posterior.layout.is_proper()) {
            return Ok(None);
        }
        let mut sample = Self {
            draws: Vec::new(),
            tries: 0,
            log_bound: f64::MIN,
            sums: (0.0, 0.0),
            is_weighed_whole: true,
        };
        // Each draw is kept while the bound stays below its threshold.
        let mut kept = Vec::new();
        let wanted = count.max(FEWEST_KEPT);
        while sample.tries < FEWEST_TRIES || kept.len() < wanted || sample.error() > WANTED_ERROR {
            if sample.tries > MOST_TRIES_FOR_A_DRAW * (kept.len() + 20) {
                return Ok(None);
            }
            sample.tries += 1;
            let Some((values, log_weight)) = posterior.weighted_draw(random)? else {
                sample.is_weighed_whole = false;
                continue;
            };
            if log_weight > sample.log_bound {
                let shrink = (sample.log_bound - log_weight).exp();
                (sample.log_bound, sample.sums) =
                    (log_weight, (sample.sums.0 * shrink, sample.sums.1 * shrink * shrink));
                kept.retain(|(_, threshold)| *threshold >= log_weight);
            }
            let weight = (log_weight - sample.log_bound).exp();
            sample.sums = (sample.sums.0 + weight, sample.sums.1 + weight * weight);
            kept.extend(
                Some((values, log_weight - random.uniform().ln())).filter(|it| it.1 >= sample.log_bound),
            );
        }
        sample.draws = kept.into_iter().take(count).map(|(values, _)| values).collect();
        Ok(Some(sample))
    }

    fn error(&self) -> f64 {
        (self.sums.1 / self.sums.0.powi(2) - 1.0 / self.tries as f64).max(0.0).sqrt()
    }

    /// The log of the prior's mass, with its standard error. It is not known if one of `posterior_draws`
    /// has far more weight than any try, since the tries may then have missed much.
    pub fn log_mass(
        &self,
        posterior: &Posterior,
        posterior_draws: impl Iterator<Item = Vec<f64>>,
    ) -> Result<Option<(f64, f64)>> {
        let log_total = self.log_bound + self.sums.0.ln();
        for values in posterior_draws {
            if posterior.log_weight(&values)?.is_some_and(|own| own - log_total > LARGEST_SHARE.ln()) {
                return Ok(None);
            }
        }
        Ok(self.is_weighed_whole.then(|| (log_total - (self.tries as f64).ln(), self.error())))
    }
}
