//! Decides how much searching is due, and whose turn it is.

use super::arrivals::Unseen;
use super::budget::Budget;
use super::sources::{RESTARTS, Sources};
use super::state::Search;
use crate::ablation::is_on;

/// The share of all evaluations that a search keeps when it is finished.
const SHARE_WHEN_FINISHED: f64 = 0.12;
/// Where the known modes are seldom reached, another is as easily missed.
const SHARE_WHEN_SHORT_OF_SUCCESSES: f64 = 0.33;
/// While the last discovery lies in the later half of the restarts.
const SHARE_WHILE_DISCOVERING: f64 = 0.45;
/// The most by which the restarts grow in one round, so that a fit comes between to say what is new.
const MOST_GROWTH: f64 = 1.6;
/// Where few climbs succeed, this many failures for each wanted success say that the others will not either.
const MOST_FAILURES: f64 = 10.0;
/// A source that alone has reached a mode is asked again only while it has had at most this many times the
/// evaluations of the restarts. Until then, more restarts are the cheaper way to confirm the mode.
const CHEAP: f64 = 3.0;
/// Restarts go out in batches, each of which knows what those before it found. These are the least and the
/// most in one, as parts of the wanted successes.
const SMALLEST_BATCH: f64 = 0.5;
const LARGEST_BATCH: f64 = 2.0;

#[derive(Clone, Copy)]
pub(super) enum Task {
    Climb,
    Explore { source: usize, size: f64 },
}

impl Search {
    pub(super) fn next_task(&self, budget: &Budget) -> Option<Task> {
        if let Some(source) = self.accounts.iter().position(|account| account.is_exploring) {
            return Some(Task::Explore { source, size: 0.0 });
        }
        if self.restarts() == 0 {
            return Some(Task::Explore { source: RESTARTS, size: budget.wanted_successes() });
        }
        if !self.waiting.is_empty() {
            return Some(Task::Climb);
        }
        if self.is_continuation && self.restarts() >= self.wanted_restarts {
            return None;
        }
        let context = self.context(budget);
        let reference = self.accounts[RESTARTS].evaluations;
        let due = |source: usize| match source {
            RESTARTS => self.due_restarts(budget),
            _ => self.accounts[source].due(self.sources.all()[source].quota(&context)?, reference),
        };
        let mut sources = (0..Sources::NAMES.len()).filter(|&source| is_on(Sources::NAMES[source]));
        sources.find_map(|source| Some(Task::Explore { source, size: due(source)? }))
    }

    /// The size of the next batch, if one is due.
    fn due_restarts(&self, budget: &Budget) -> Option<f64> {
        let is_final = self.known.has_fit() || self.ends.is_some();
        let for_share = self.wanted_restarts.saturating_sub(self.restarts()) as f64;
        let lacking = for_share.max(self.restarts_for_successes(is_final, budget));
        let wanted = budget.wanted_successes();
        (lacking > 0.0).then(|| lacking.clamp(SMALLEST_BATCH * wanted, LARGEST_BATCH * wanted))
    }

    /// About how many more restarts it takes to have enough successes, or so many failures that there is no hope.
    ///
    /// Among more modes each basin is smaller, so every mode after the second asks for as many successes again.
    /// Without a fit it is hard to tell which climbs succeeded, so the chains then take their turn sooner.
    pub(super) fn restarts_for_successes(&self, has_fit: bool, budget: &Budget) -> f64 {
        let wanted = budget.wanted_successes();
        let successes = self.arrivals.successes(&self.known) as f64;
        let failures = self.restarts() as f64 - successes;
        let most_failures =
            if has_fit { MOST_FAILURES * wanted } else { (0.5 * wanted).max(2.0 * successes) };
        let lacking = wanted * (self.modes.max(2) - 1) as f64 - successes;
        if lacking <= 0.0 || failures >= most_failures {
            return 0.0;
        }
        let restarts_for_one = (self.restarts() as f64 / successes.max(1.0)).max(1.0);
        (lacking * restarts_for_one).min(lacking + most_failures - failures)
    }

    /// Sets what is due before the next round, when the warm-up has `spent` evaluations. The search keeps a share
    /// of a long run, and does more if too much is `unseen`. Returns whether work from before is still due.
    pub fn plan(&mut self, unseen: Option<&Unseen>, spent: f64, budget: &Budget) -> bool {
        let is_short = !self.is_continuation
            && (self.arrivals.successes(&self.known) as f64) < budget.wanted_successes();
        let share = match 2 * self.restarts_at_last_discovery > self.restarts() {
            true => SHARE_WHILE_DISCOVERING,
            false if is_short => SHARE_WHEN_SHORT_OF_SUCCESSES,
            false => SHARE_WHEN_FINISHED,
        };
        // The draws for small basins are a fixed price, and no part of either share.
        let fixed = budget.for_small_basins.min(self.prior_draws() as f64);
        let mut growth = (share * (spent - fixed) / (self.evaluations - fixed).max(1.0)).min(MOST_GROWTH);
        let restarts = self.restarts() as f64;
        // Restarts that were asked for because of unseen mass end with it.
        self.wanted_restarts = self.wanted_restarts.min((growth * restarts).ceil() as usize);
        // The first round's fit is still to come, and is no reason to make do with fewer successes.
        let is_unfinished = self.next_task(budget).is_some()
            || (!self.is_continuation && self.restarts_for_successes(true, budget) > 0.0);
        if let Some(unseen) = unseen {
            let can_explore =
                |&source: &usize| self.sources.all()[source].quota(&self.context(budget)).is_some();
            let is_cheap = |&source: &usize| {
                self.accounts[source].evaluations <= CHEAP * self.accounts[RESTARTS].evaluations
            };
            match unseen.sole_source.filter(can_explore).filter(is_cheap) {
                Some(source) => self.accounts[source].is_asked_again = true,
                None => growth = MOST_GROWTH,
            }
        }
        self.wanted_restarts = (growth * restarts).ceil() as usize;
        is_unfinished
    }
}
