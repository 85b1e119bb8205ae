//! The sizes of the warm-up's rounds, and its share of a cap. Sizes count evaluations.

use super::assessment::REPLICATES;
use super::stopping::{DEFAULT_ESS, ESS_MARGIN, Outlook};
use crate::search::Budget;
use crate::target::Layout;

/// A frozen sampler is not much improved by more learning than this ESS repays.
const LARGEST_ESS: f64 = 4_000.0;
/// With these and the usual draws of the prior, a basin that holds 0.1% of it gets one in 99.7% of runs or more.
const DRAWS_FOR_SMALL_BASINS: f64 = 5_700.0;

/// What the user allows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Limits {
    /// Multiplies the search for modes.
    pub effort: f64,
    pub max_evaluations: Option<u64>,
    /// The effective sample size that the run is to reach.
    pub ess: f64,
    /// False for the groups of a population, each of which would pay for that.
    pub seeks_small_basins: bool,
}

impl Limits {
    /// A return is of use only if as much again can be spent.
    pub(super) fn allow_return(self, spent: f64) -> bool {
        self.max_evaluations.is_none_or(|cap| 2.0 * spent < cap as f64)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Schedule {
    /// The count of evaluations at which the warm-up must end.
    pub deadline: f64,
    /// Whether that is the user's cap, which no progress can move.
    pub is_capped: bool,
    /// The count at which the user's cap ends it, or infinity.
    pub cap: f64,
    /// Under 1 where a cap leaves too little for the usual sizes.
    shrinkage: f64,
    /// The effective draws over which a better sampler repays its learning.
    horizon: f64,
    search: Budget,
    /// Whether the model and the settings suit ladders.
    pub allows_ladders: bool,
}

impl Schedule {
    /// `spent` were used before this warm-up began, and its usual length has been doubled `extensions` times.
    pub fn new(layout: &Layout, limits: Limits, spent: f64, extensions: u32) -> Self {
        let dimension = layout.dimension() as f64;
        // By then a warm-up must show that it is getting somewhere.
        let most =
            100_000.0 * (dimension + 1.0).min(20.0) * limits.effort.max(1.0) * f64::from(1 << extensions);
        // A third of a cap is left for the draws.
        let allowed =
            limits.max_evaluations.map_or(f64::INFINITY, |cap| 0.65 * (cap as f64 - spent).max(0.0));
        let for_easy_posterior = 4_000.0 + 1_200.0 * dimension;
        let shrinkage = (allowed / for_easy_posterior).min(1.0);
        let spare = 0.4 * (allowed - for_easy_posterior).max(0.0);
        let wanted = if limits.seeks_small_basins { limits.effort * DRAWS_FOR_SMALL_BASINS } else { 0.0 };
        let deadline = spent + most.min(allowed);
        let search = Budget {
            dimension: layout.dimension(),
            effort: limits.effort * shrinkage,
            for_small_basins: wanted.min(spare),
            deadline,
        };
        Self {
            deadline,
            is_capped: allowed <= most,
            cap: spent + allowed,
            shrinkage,
            horizon: limits.ess.clamp(DEFAULT_ESS, LARGEST_ESS) + ESS_MARGIN,
            search,
            allows_ladders: false,
        }
    }

    fn dimension(&self) -> f64 {
        self.search.dimension as f64
    }

    pub fn search_budget(&self) -> Budget {
        self.search
    }

    pub fn outlook(&self, next_round: f64, layout: &Layout) -> Outlook {
        Outlook { next_round, horizon: self.horizon, needs_evidence: layout.is_proper(), earlier_cost: None }
    }

    /// Enough draws to check a chart in this dimension, and to measure the evidence.
    pub fn first_round(&self) -> f64 {
        self.shrinkage * (1_000.0 + 100.0 * self.dimension())
    }

    /// Rounds grow faster the fewer independent draws the last one had for each coefficient of a chart.
    pub fn next_round(&self, last: f64, steps_for_a_draw: f64) -> f64 {
        let need = steps_for_a_draw * (100.0 + 4.0 * self.dimension() * self.dimension()) / last;
        let growth = need.max(1.05 + need.min(0.25)).min(1.8);
        (growth * last).min(150_000.0)
    }

    /// Many short chains keep more of what earlier rounds found. Each needs some twenty steps, and as many
    /// as a draw takes if that leaves enough chains.
    pub fn chains(&self, round: f64, cost: f64) -> usize {
        (round / 28.0).min((round / cost).max(96.0)).clamp(REPLICATES as f64, 384.0) as usize
    }
}
