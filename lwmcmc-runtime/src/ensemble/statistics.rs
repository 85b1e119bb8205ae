//! How each group of kernels has fared, and the scales and shares that follow from it.

use serde::{Deserialize, Serialize};

use super::particle::Scales;
use crate::moves::{Added, Group};

/// Around this acceptance, the chains whose jumps are all refused begin to decide the shares.
const JUMPS_STICK: f64 = 0.1;
/// The middle of the paper's band of 30 to 40%.
pub(crate) const WANTED_ACCEPTANCE: f64 = 0.35;
/// Imagined tries at the usual outcome, which keep a lucky few from deciding a scale or a share.
const PRIOR_TRIES: f64 = 12.0;
/// The share that non-centred steps keep while they are long. A funnel's neck adds little to a mean
/// jump, and only they get there.
const FUNNEL_SHARE: f64 = 0.3;

/// What takes a scale toward the wanted acceptance. The tries so far count beside `imagined` ones that had it. The
/// logit of the acceptance falls by about 2 for each unit of log scale, so this is close to Newton's step.
pub(crate) fn scale_factor(accepted: f64, tries: f64, imagined: f64) -> f64 {
    let logit = |rate: f64| (rate / (1.0 - rate)).ln();
    let rate = (accepted + imagined * WANTED_ACCEPTANCE) / (tries + imagined);
    (0.5 * (logit(rate) - logit(WANTED_ACCEPTANCE))).exp()
}

/// The shares of the evaluations for which the summed autocorrelation times of some measures are least. Each
/// kernel has a row of `rates`, with what an evaluation gains in each measure.
pub(crate) fn fastest_shares(rates: &[Vec<f64>], left_out: Option<usize>) -> Vec<f64> {
    let measures = rates.first().map_or(0, Vec::len);
    let mut shares: Vec<f64> = (0..rates.len()).map(|at| f64::from(Some(at) != left_out)).collect();
    for _ in 0..30 {
        let speed = |measure: usize| {
            1e-9 + shares.iter().zip(rates).map(|(share, rates)| share * rates[measure]).sum::<f64>()
        };
        let urgency: Vec<f64> = (0..measures).map(|measure| speed(measure).powi(-2)).collect();
        for (share, rates) in shares.iter_mut().zip(rates) {
            *share *=
                (1e-9 + rates.iter().zip(&urgency).map(|(rate, urgency)| rate * urgency).sum::<f64>()).sqrt();
        }
        let total: f64 = shares.iter().sum();
        shares.iter_mut().for_each(|share| *share /= total);
    }
    shares
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct GroupStatistics {
    pub tries: f64,
    /// One for each try, and those that its proposal made.
    pub evaluations: f64,
    /// The same, weighted to undo any tilt, as the jumps are.
    pub time: f64,
    pub accepted: f64,
    /// The sum of squared jumps of each coordinate, and last of the log-likelihood, in spreads.
    pub jumps: Vec<f64>,
    /// Tries and summed squared jumps, by the chart of the starting point. Empty unless asked for.
    pub by_chart: Vec<(f64, f64)>,
}

impl GroupStatistics {
    pub fn acceptance_rate(&self) -> f64 {
        self.accepted / self.tries
    }

    /// The evaluations of one try.
    pub fn cost(&self) -> f64 {
        if self.tries > 0.0 { self.evaluations / self.tries } else { 1.0 }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Statistics(pub Vec<GroupStatistics>);

impl Statistics {
    pub fn new(groups: usize, dimension: usize, charts: usize) -> Self {
        let blank = GroupStatistics {
            jumps: vec![0.0; dimension + 1],
            by_chart: vec![(0.0, 0.0); charts],
            ..GroupStatistics::default()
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
            own.evaluations = kept * own.evaluations + other.evaluations;
            own.time = kept * own.time + other.time;
            own.accepted = kept * own.accepted + other.accepted;
            own.jumps.iter_mut().zip(&other.jumps).for_each(|(own, other)| *own = kept * *own + other);
            own.by_chart.resize(other.by_chart.len(), (0.0, 0.0));
            for (own, other) in own.by_chart.iter_mut().zip(&other.by_chart) {
                *own = (kept * own.0 + other.0, kept * own.1 + other.1);
            }
        }
    }

    pub fn evaluations(&self) -> f64 {
        self.0.iter().map(|group| group.evaluations).sum()
    }

    /// The sum of all squared jumps of one measure, by the groups that `count`.
    pub fn jumped(&self, measure: usize, counts: impl Fn(usize) -> bool) -> f64 {
        self.0.iter().enumerate().filter(|(at, _)| counts(*at)).map(|(_, group)| group.jumps[measure]).sum()
    }

    /// The evaluations of a mean step.
    pub fn step_cost(&self, groups: &[Group]) -> f64 {
        let cost = |at: usize| self.0.get(at).map_or(1.0, GroupStatistics::cost);
        let shares = || groups.iter().map(|group| group.share);
        shares().enumerate().map(|(at, share)| share * cost(at)).sum::<f64>() / shares().sum::<f64>()
    }

    /// What the groups that `count` gain for each evaluation of all, in independent draws of the slowest of
    /// the `watched` measures. An independent draw jumps two variances on average.
    pub fn efficiency(&self, watched: &[usize], counts: impl Fn(usize) -> bool) -> f64 {
        let time: f64 = self.0.iter().map(|group| group.time).sum();
        watched.iter().map(|&measure| self.jumped(measure, &counts) / (2.0 * time)).fold(1.0, f64::min)
    }

    /// Moves each scale toward the wanted acceptance.
    pub fn adapt_scales(&self, groups: &mut [Group], added: &Added) {
        for (group, statistics) in groups.iter_mut().zip(&self.0) {
            let (least, most) = group.scale_range(added);
            let factor = scale_factor(statistics.accepted, statistics.tries, PRIOR_TRIES);
            group.scale = (group.scale * factor).clamp(least, most);
        }
    }

    /// Shares the evaluations so that the summed autocorrelation times of the watched measures are
    /// least, keeping `reserve` of them spread over the kinds of kernel.
    ///
    /// The mean jump hides the chains whose jumps are all refused. The rarer a jump is accepted, the more
    /// those chains decide, and the more is shared as if there were no jumps.
    pub fn adapt_shares(&self, groups: &mut [Group], scales: &Scales, reserve: f64) {
        let jump = groups.iter().position(Group::is_jump);
        let acceptance = jump.map_or(0.0, |at| (self.0[at].accepted + 1.0) / (self.0[at].tries + 1.0));
        let local = (1.0 + acceptance / JUMPS_STICK).powi(-2);
        let [of_all, of_local] = [None, jump].map(|left_out| self.best_shares(scales, left_out));
        let kinds: Vec<_> = groups.iter().map(Group::kind).collect();
        let claim = |at: usize| match kinds[at] {
            None => 1.0,
            kind => 1.0 / kinds.iter().filter(|&&other| other == kind).count() as f64,
        };
        let claims: f64 = (0..groups.len()).map(claim).sum();
        for (at, (group, statistics)) in groups.iter_mut().zip(&self.0).enumerate() {
            let best = (1.0 - local) * of_all[at] + local * of_local[at];
            group.share = ((1.0 - reserve) * best + reserve * claim(at) / claims) / statistics.cost();
            group.share = group.share.max(FUNNEL_SHARE * group.funnel_reach().powi(2));
        }
    }

    fn best_shares(&self, scales: &Scales, left_out: Option<usize>) -> Vec<f64> {
        let watched = scales.watched();
        let rates = |statistics: &GroupStatistics| -> Vec<f64> {
            watched
                .iter()
                .map(|&at| statistics.jumps[at] / (scales.drag(at) * (statistics.time + PRIOR_TRIES)))
                .collect()
        };
        let rates: Vec<Vec<f64>> = self.0.iter().map(rates).collect();
        fastest_shares(&rates, left_out)
    }

    /// Gives each declared or added kernel its ESJD in each chart, relative to its ESJD overall.
    pub fn adapt_affinities(&self, groups: &mut [Group]) {
        for (group, statistics) in groups.iter_mut().zip(&self.0) {
            let overall =
                statistics.by_chart.iter().map(|(_, jumped)| jumped).sum::<f64>() / statistics.tries;
            if group.has_affinities() && overall > 0.0 {
                let relative =
                    |&(tries, jumped): &(f64, f64)| (jumped / overall + PRIOR_TRIES) / (tries + PRIOR_TRIES);
                group.affinity = Some(statistics.by_chart.iter().map(relative).collect());
            }
        }
    }
}
