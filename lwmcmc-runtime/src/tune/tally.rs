//! How each group of kernels has fared, and the scales and shares that follow from it.

use serde::{Deserialize, Serialize};

use crate::proposal::{Group, Shape};

/// The middle of the paper's band of 30 to 40%.
pub(super) const WANTED_ACCEPTANCE: f64 = 0.35;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct GroupTally {
    pub tries: f64,
    pub accepted: f64,
    /// The sum of squared jumps of each coordinate, and last of the log-likelihood, in spreads.
    pub jumps: Vec<f64>,
    /// Tries and summed squared jumps, by the chart of the starting point. Empty unless asked for.
    pub by_chart: Vec<(f64, f64)>,
}

impl GroupTally {
    pub fn acceptance_rate(&self) -> f64 {
        self.accepted / self.tries
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Tally(pub Vec<GroupTally>);

impl Tally {
    pub fn new(groups: usize, dimension: usize, charts: usize) -> Self {
        let blank = GroupTally {
            jumps: vec![0.0; dimension + 1],
            by_chart: vec![(0.0, 0.0); charts],
            ..GroupTally::default()
        };
        Self(vec![blank; groups])
    }

    /// Multiplies its counts by `kept`, and adds those of `other`.
    pub fn absorb(&mut self, other: &Self, kept: f64) {
        if self.0.len() != other.0.len() {
            return self.0.clone_from(&other.0);
        }
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            own.tries = kept * own.tries + other.tries;
            own.accepted = kept * own.accepted + other.accepted;
            own.jumps.iter_mut().zip(&other.jumps).for_each(|(own, other)| *own = kept * *own + other);
            own.by_chart.resize(other.by_chart.len(), (0.0, 0.0));
            for (own, other) in own.by_chart.iter_mut().zip(&other.by_chart) {
                *own = (kept * own.0 + other.0, kept * own.1 + other.1);
            }
        }
    }

    /// What one step is worth in independent draws, for the slowest of the `watched` measures. An
    /// independent draw jumps two variances on average.
    pub fn efficiency(&self, watched: &[usize]) -> f64 {
        let steps: f64 = self.0.iter().map(|group| group.tries).sum();
        let jumped = |measure: usize| self.0.iter().map(|group| group.jumps[measure]).sum::<f64>();
        watched.iter().map(|&measure| jumped(measure) / (2.0 * steps)).fold(1.0, f64::min)
    }

    /// Moves each scale toward the wanted acceptance. The logit of the acceptance falls by about 2
    /// for each unit of log scale, so this is close to Newton's step.
    pub fn adapt_scales(&self, groups: &mut [Group]) {
        let logit = |rate: f64| (rate / (1.0 - rate)).ln();
        for (group, tally) in groups.iter_mut().zip(&self.0) {
            const PRIOR_TRIES: f64 = 12.0;
            let rate = (tally.accepted + PRIOR_TRIES * WANTED_ACCEPTANCE) / (tally.tries + PRIOR_TRIES);
            let (least, most) = group.scale_range();
            group.scale =
                (group.scale * (0.5 * (logit(rate) - logit(WANTED_ACCEPTANCE))).exp()).clamp(least, most);
        }
    }

    /// Shares the steps so that the summed autocorrelation times of the `watched` measures are
    /// least, keeping `reserve` of them spread over the kinds of kernel.
    pub fn adapt_shares(&self, groups: &mut [Group], watched: &[usize], reserve: f64) {
        // Ten imagined tries that went nowhere keep a lucky few from looking best.
        let rates: Vec<Vec<f64>> = self
            .0
            .iter()
            .map(|tally| watched.iter().map(|&at| tally.jumps[at] / (tally.tries + 10.0)).collect())
            .collect();
        let mut shares = vec![1.0 / groups.len() as f64; groups.len()];
        for _ in 0..if watched.is_empty() { 0 } else { 30 } {
            let speed = |measure: usize| {
                1e-9 + shares.iter().zip(&rates).map(|(share, rates)| share * rates[measure]).sum::<f64>()
            };
            let urgency: Vec<f64> = (0..watched.len()).map(|measure| speed(measure).powi(-2)).collect();
            for (share, rates) in shares.iter_mut().zip(&rates) {
                *share *= (1e-9
                    + rates.iter().zip(&urgency).map(|(rate, urgency)| rate * urgency).sum::<f64>())
                .sqrt();
            }
            let total: f64 = shares.iter().sum();
            shares.iter_mut().for_each(|share| *share /= total);
        }
        let discrete = groups.iter().filter(|group| matches!(group.shape, Shape::Whole { .. })).count();
        let claim = |group: &Group| match group.shape {
            Shape::Whole { .. } => 1.0 / discrete as f64,
            Shape::Nudge(_) => 0.5,
            _ => 1.0,
        };
        let claims: f64 = groups.iter().map(claim).sum();
        for (group, share) in groups.iter_mut().zip(shares) {
            group.share = (1.0 - reserve) * share + reserve * claim(group) / claims;
        }
    }

    /// Gives each Gaussian kernel its ESJD in each chart, relative to its ESJD overall.
    pub fn adapt_affinities(&self, groups: &mut [Group]) {
        for (group, tally) in groups.iter_mut().zip(&self.0) {
            let overall = tally.by_chart.iter().map(|(_, jumped)| jumped).sum::<f64>() / tally.tries;
            if matches!(group.shape, Shape::Gaussian(_)) && overall > 0.0 {
                const PRIOR_TRIES: f64 = 20.0;
                let relative =
                    |&(tries, jumped): &(f64, f64)| (jumped / overall + PRIOR_TRIES) / (tries + PRIOR_TRIES);
                group.affinity = Some(tally.by_chart.iter().map(relative).collect());
            }
        }
    }
}
