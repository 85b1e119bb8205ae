//! Climbs for a warm-up whose atlas cannot say what is new, and which ranks their ends itself.

use serde::{Deserialize, Serialize};

use super::budget::Budget;
use super::candidate::Candidate;
use super::sources::{RESTARTS, Source, Start};
use super::state::{Search, Waiting};
use crate::error::Result;
use crate::moves::Executor;
use crate::optimise::{Aim, Site};

/// Where a climb ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Maximum {
    pub site: Site,
    /// That of the Gaussian approximation there.
    pub log_mass: f64,
}

impl Maximum {
    fn of(end: &Candidate) -> Self {
        Self { site: end.highest().clone(), log_mass: end.log_mass }
    }
}

impl Search {
    /// Where the climbs so far have ended, as far as that may matter.
    pub fn maxima(&self) -> Vec<Maximum> {
        let arrivals = self.arrivals.all.iter();
        arrivals.filter_map(|it| Some(Maximum { site: it.site.clone(), log_mass: it.claimed? })).collect()
    }

    /// Climbs from `count` restarts.
    pub fn restart(
        &mut self,
        count: usize,
        budget: &Budget,
        executor: &mut Executor,
    ) -> Result<Vec<Maximum>> {
        self.is_established = true;
        let shared = &executor.posterior.shared;
        let mut restarts = self.sources.restarts.clone();
        let explore = || restarts.explore(count as f64, &self.context(budget), executor);
        let starts = shared.searching(explore)?.starts;
        self.sources.restarts = restarts;
        let mut ends = self.ends_from(starts, executor)?;
        let maxima = Vec::from_iter(ends.iter().map(Maximum::of));
        // Later restarts that redraw a part of a mode are to begin from any that is far higher than all before.
        let highest = self.known.highest.unwrap_or(f64::MIN);
        ends.retain(|end| end.highest().height > highest + end.margins().negligible);
        self.known.admit(ends);
        Ok(maxima)
    }

    /// Climbs from points that chains have reached.
    pub fn climb_from(&self, sites: Vec<Site>, executor: &mut Executor) -> Result<Vec<Maximum>> {
        let starts = sites.into_iter().map(|site| Start::from_known(site, Aim::Mode)).collect();
        Ok(self.ends_from(starts, executor)?.iter().map(Maximum::of).collect())
    }

    /// Those that were not given up.
    fn ends_from(&self, starts: Vec<Start>, executor: &mut Executor) -> Result<Vec<Candidate>> {
        let waiting = Vec::from_iter(starts.into_iter().map(|start| Waiting { start, source: RESTARTS }));
        let ends = executor.posterior.shared.searching(|| self.climb(&waiting, executor))?;
        Ok(ends.into_iter().map(|end| end.candidate).filter(|it| it.log_mass.is_finite()).collect())
    }
}
