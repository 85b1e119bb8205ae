//! Bridge sampling along the chains of a frozen run, in memory that does not grow.
//!
//! With ρ = ln π/q less a guess at ln of the mass, and σ the logistic function, the mass over that guess is
//! the mean of σ(ρ) under the proposal q, over the mean of σ(−ρ) under the density π. That holds for any guess.

use serde::{Deserialize, Serialize};

/// A chain keeps between half this many batches and this many, which are the replicates.
const MOST_BATCHES: usize = 16;

/// Over some steps in a row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct BridgeSums {
    pub proposed: f64,
    pub proposals: f64,
    pub sampled: f64,
    pub steps: f64,
}

impl BridgeSums {
    fn plus(self, other: &Self) -> Self {
        Self {
            proposed: self.proposed + other.proposed,
            proposals: self.proposals + other.proposals,
            sampled: self.sampled + other.sampled,
            steps: self.steps + other.steps,
        }
    }
}

/// Of one chain.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct RunningBridge {
    /// All but the last have the same number of steps.
    pub batches: Vec<BridgeSums>,
}

impl RunningBridge {
    /// σ(ρ).
    #[inline]
    pub fn term(log_ratio: f64) -> f64 {
        1.0 / (1.0 + (-log_ratio).exp())
    }

    /// Counts a step, with the [`term`](Self::term) of the state after it, and of its proposal if that was from q.
    #[inline]
    pub fn add(&mut self, state: f64, proposal: Option<f64>) {
        let is_full = self.batches.last().is_none_or(|last| last.steps == self.batches[0].steps);
        if is_full {
            if self.batches.len() == MOST_BATCHES {
                self.batches = self.batches.chunks(2).map(|pair| pair[0].plus(&pair[1])).collect();
            }
            self.batches.push(BridgeSums::default());
        }
        let last = self.batches.len() - 1;
        let sums = &mut self.batches[last];
        sums.sampled += 1.0 - state;
        sums.steps += 1.0;
        if let Some(term) = proposal {
            sums.proposed += term;
            sums.proposals += 1.0;
        }
    }

    /// ln of the mass over the guess, and its standard error. They are not finite if the sides do not meet.
    pub fn estimate<'a>(chains: impl Iterator<Item = &'a Self>) -> (f64, f64) {
        let batches = Vec::from_iter(chains.flat_map(|chain| &chain.batches));
        let total = batches.iter().copied().fold(BridgeSums::default(), BridgeSums::plus);
        let influence = |batch: &BridgeSums| {
            let of_proposals = batch.proposed / total.proposed - batch.proposals / total.proposals;
            let of_states = batch.sampled / total.sampled - batch.steps / total.steps;
            of_proposals - of_states
        };
        let squares: f64 = batches.iter().map(|batch| influence(batch).powi(2)).sum();
        let count = batches.len() as f64;
        let value = (total.proposed / total.proposals).ln() - (total.sampled / total.steps).ln();
        (value, (squares * count / (count - 1.0)).sqrt())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn the_error_is_the_scatter_of_the_estimate_along_sticky_chains() {
        const RUNS: usize = 400;
        // An independence sampler of a standard normal of mass e^0.7, from a proposal twice as wide and 1 to its side.
        let log_ratio = |x: f64| 0.7 - 0.5 * x * x + 0.125 * (x - 1.0).powi(2) + 2f64.ln();
        let mut random = Random::new(1);
        let mut chain = || {
            let mut bridge = RunningBridge::default();
            let mut here = log_ratio(random.normal());
            for _ in 0..700 {
                let there = log_ratio(1.0 + 2.0 * random.normal());
                if random.uniform().ln() < there - here {
                    here = there;
                }
                bridge.add(RunningBridge::term(here), Some(RunningBridge::term(there)));
            }
            assert!((MOST_BATCHES / 2..=MOST_BATCHES).contains(&bridge.batches.len()));
            bridge
        };
        let runs = (0..RUNS).map(|_| RunningBridge::estimate([chain(), chain(), chain(), chain()].iter()));
        let scores = Vec::from_iter(runs.map(|(value, error)| (value - 0.7) / error));
        let moment = |power: i32| scores.iter().map(|z| z.powi(power)).sum::<f64>() / RUNS as f64;
        // Those of Student's t with 43 degrees of freedom, to four standard errors.
        let error = (RUNS as f64).sqrt().recip();
        assert!(moment(1).abs() < 4.0 * 1.03 * error, "{}", moment(1));
        assert!((moment(2) - 1.05).abs() < 4.0 * 1.55 * error, "{}", moment(2));
    }
}
