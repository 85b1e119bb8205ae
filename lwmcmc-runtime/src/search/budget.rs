//! What the search may spend, and the one rule by which it shares that among its sources.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    pub dimension: usize,
    /// Multiplies every size. It is the user's `effort`, lowered where a cap leaves too little for that.
    pub effort: f64,
    /// The evaluations that may go to modes with very small basins, beyond the usual ones.
    pub for_small_basins: f64,
    /// The count of evaluations at which the warm-up must end.
    pub deadline: f64,
}

impl Budget {
    /// The climbs from the prior that must end in the known modes. A mode whose basin is as large as theirs
    /// escapes n climbs with a chance of 2⁻ⁿ.
    pub fn wanted_successes(&self) -> f64 {
        (16.0 * self.effort).max(2.0)
    }
}

/// What a source that explores is entitled to.
#[derive(Clone, Copy)]
pub(super) struct Quota {
    /// Its evaluations for each one of the restarts. Where climbs are dear, the other sources get more too.
    pub share: f64,
    /// The size of its first exploration.
    pub least: f64,
    /// Whether that is due at once, and not only when its share has grown to it.
    pub is_urgent: bool,
    /// It gets no more by its share than this in all.
    pub most: f64,
}

/// What one source has had.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Account {
    /// With those of the climbs from its starts.
    pub evaluations: f64,
    pub explorations: usize,
    /// Whether it has begun an exploration and not ended it.
    pub is_exploring: bool,
    /// Whether it alone has reached a mode, so that only it can say how many more such there are.
    pub is_asked_again: bool,
}

impl Account {
    /// The size of the exploration that is due, when the restarts have had `reference` evaluations.
    /// A source waits until it is owed as much as it has had, so that few explorations are too small to succeed.
    pub fn due(&self, quota: Quota, reference: f64) -> Option<f64> {
        let owed = (quota.share * reference).min(quota.most) - self.evaluations;
        let is_first = self.explorations == 0;
        let is_due = if is_first { quota.is_urgent || owed > quota.least } else { owed > self.evaluations };
        let is_due = is_due || self.is_asked_again;
        is_due.then(|| quota.least.max(owed).max(self.evaluations))
    }
}
