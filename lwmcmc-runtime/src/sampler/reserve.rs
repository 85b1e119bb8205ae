//! What a cap on evaluations must leave for the calls of the model that are no steps of a chain.

use std::sync::atomic::Ordering;

use super::derived::CAPPED_DRAWS;
use super::effort::EARLIER_POINTS;
use super::identity::MOST_PROBES;
use super::settings::Settings;
use crate::fit::Preview;
use crate::target::Posterior;

/// The report's predictions take no more than one evaluation in this many.
const PREVIEW_SHARE: u64 = 50;

impl Settings<'_> {
    /// The cap, less what a checkpoint takes to know its model: once when it is read, and three times
    /// when it is written.
    pub(super) fn counted_cap(&self) -> u64 {
        let for_checkpoint = (4 * MOST_PROBES + EARLIER_POINTS + CAPPED_DRAWS) as u64;
        let cap = self.max_evaluations.unwrap_or(u64::MAX);
        cap.saturating_sub(if self.checkpoint.is_some() { for_checkpoint } else { 0 })
    }

    /// The evaluations that are set aside for the report's predictions.
    pub(super) fn for_preview(&self, posterior: &Posterior) -> u64 {
        Preview::full_cost(posterior).min(self.counted_cap() / PREVIEW_SHARE)
    }

    /// Those that the warm-up, the chains and the added columns may take together.
    pub(super) fn working_cap(&self, posterior: &Posterior) -> u64 {
        self.counted_cap() - self.for_preview(posterior)
    }

    /// Gives this rank its part of the evaluations that a cap leaves when `spent` have been made.
    pub(super) fn allow(&self, posterior: &Posterior, spent: u64) {
        let Some(allowance) = &posterior.halt.allowance else { return };
        let ranks = self.ranks.map_or(1, |ranks| ranks.size() as u64);
        let left = self.working_cap(posterior).saturating_sub(spent);
        // A population's probes each take leave for one group.
        let parts = left.saturating_mul(posterior.layout.groups.len().max(1) as u64);
        allowance.store(parts / ranks, Ordering::Relaxed);
    }

    /// Those that predictions and pointwise terms take for each draw that is kept.
    pub(super) fn for_a_draw(&self) -> u64 {
        u64::from(self.predictions) + u64::from(self.pointwise)
    }
}
