//! All that the search holds between two of its steps, and what others may ask of that.

use serde::{Deserialize, Serialize};

use super::arrivals::Arrivals;
use super::budget::{Account, Budget};
use super::known::Known;
use super::sources::{Context, Sources, Start};
use super::survey::Ends;
use crate::ensemble::Particle;
use crate::optimise::{Climber, Site};

/// A start that waits for its climb.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Waiting {
    pub(super) start: Start,
    pub(super) source: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Search {
    pub known: Known,
    pub climber: Climber,
    /// Why the model's `init` could not be used, if it could not.
    pub dropped_init: Option<String>,
    /// Whether an earlier search of the same posterior had finished, so that only a share of the run is due.
    pub is_continuation: bool,
    pub evaluations: f64,
    pub(super) sources: Sources,
    /// For each source.
    pub(super) accounts: Vec<Account>,
    pub(super) waiting: Vec<Waiting>,
    pub(super) arrivals: Arrivals,
    pub(super) attempts: usize,
    pub(super) first_site: Site,
    pub(super) has_flat_prior: bool,
    pub(super) has_earlier_fit: bool,
    /// Whether there is a fit, and enough climbs from the prior had ended in it at the last step.
    pub(super) is_established: bool,
    pub(super) wanted_restarts: usize,
    pub(super) restarts_at_last_discovery: usize,
    /// Those that mattered in the last round.
    pub(super) modes: usize,
    /// Only a survey keeps them.
    pub(super) ends: Option<Ends>,
}

impl Search {
    pub fn restarts(&self) -> usize {
        self.sources.restarts.count
    }

    pub fn prior_draws(&self) -> usize {
        self.sources.prior_draws.count
    }

    pub fn temperings(&self) -> usize {
        self.sources.tempering.count
    }

    pub fn most_temperatures(&self) -> usize {
        self.sources.tempering.most_temperatures
    }

    /// Of a tempering that is under way.
    pub fn tempered_chains(&self) -> &[Particle] {
        self.sources.tempering.chains()
    }

    pub(super) fn context<'a>(&'a self, budget: &'a Budget) -> Context<'a> {
        Context {
            known: &self.known,
            climber: &self.climber,
            first_site: &self.first_site,
            budget,
            has_flat_prior: self.has_flat_prior,
            has_earlier_fit: self.has_earlier_fit,
            is_survey: self.ends.is_some(),
            is_established: self.is_established,
        }
    }

    pub(super) fn offer(&mut self, source: usize, starts: impl IntoIterator<Item = Start>) {
        self.waiting.extend(starts.into_iter().map(|start| Waiting { start, source }));
    }
}
