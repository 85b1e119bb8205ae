//! Climbs from the starts that wait, and enters where each attempt has ended.

use serde::{Deserialize, Serialize};

use super::arrivals::{Arrival, Attempt};
use super::candidate::Candidate;
use super::margins::Margins;
use super::sources::{Origin, Start};
use super::state::{Search, Waiting};
use crate::error::Result;
use crate::moves::Executor;
use crate::optimise::Aim;
use crate::order::Order;

/// Where a climb ended.
#[derive(Serialize, Deserialize)]
pub(super) struct End {
    pub candidate: Candidate,
    pub evaluations: u64,
}

impl Search {
    pub(super) fn climb(&self, starts: &[Waiting], executor: &mut Executor) -> Result<Vec<End>> {
        let layout = executor.layout();
        let depth = self.ends.as_ref().map_or(0.0, |ends| ends.depth);
        let floor = self.known.floor(Margins::of(layout.dimension())) - depth;
        executor.probing(starts.len(), |at, probe, _| {
            let Start { site, aim, .. } = &starts[at].start;
            let aim = if self.ends.is_some() && *aim == Aim::Ridge { Aim::Mode } else { *aim };
            let end = self.climber.climb(site, aim, floor, &|site| self.known.covers(site), layout, probe)?;
            Ok(End {
                candidate: Candidate::at_maximum(end.site, end.chart),
                evaluations: probe.ledger.evaluations,
            })
        })
    }

    pub(super) fn climb_waiting(&mut self, executor: &mut Executor) -> Result<()> {
        let waiting = std::mem::take(&mut self.waiting);
        let mut ends = Vec::from_iter(self.climb(&waiting, executor)?.into_iter().zip(waiting));
        // The highest first, since the chart at the maximum of a mode is the best for all of it.
        ends.sort_descending(|it| it.0.candidate.highest().height);
        for (End { candidate, evaluations }, Waiting { start, source }) in ends {
            self.accounts[source].evaluations += evaluations as f64;
            self.ends.iter_mut().for_each(|ends| ends.add(&candidate));
            let is_partial = matches!(start.origin, Origin::Known { redrawn, .. } if redrawn > 0.0);
            let stays_on_ridge = start.aim == Aim::Ridge && self.climber.is_scored;
            if !is_partial && !stays_on_ridge && self.is_new(&candidate) {
                self.arrivals.maxima.push(candidate.clone());
            }
            let attempt = self.next_attempt(source, start.origin, false);
            self.enter(vec![candidate], attempt);
        }
        Ok(())
    }

    fn is_new(&self, candidate: &Candidate) -> bool {
        !self.known.is_negligible(candidate) && !self.known.covers_most_of(candidate)
    }

    pub(super) fn next_attempt(&mut self, source: usize, origin: Origin, is_sampled: bool) -> Attempt {
        self.attempts += 1;
        Attempt { number: self.attempts, source, is_sampled, origin }
    }

    /// Notes where one attempt ended, and admits what is new.
    pub(super) fn enter(&mut self, mut candidates: Vec<Candidate>, attempt: Attempt) {
        for candidate in &candidates {
            let is_known = candidate.chart.is_none() && self.known.covers_most_of(candidate);
            if is_known || !self.known.is_negligible(candidate) {
                let claimed = (!is_known && !attempt.is_sampled).then_some(candidate.log_mass);
                self.arrivals.all.push(Arrival {
                    attempt: attempt.clone(),
                    site: candidate.highest().clone(),
                    claimed,
                });
            }
        }
        candidates.retain(|candidate| self.is_new(candidate));
        if candidates.iter().any(|candidate| self.known.is_discovery(candidate)) {
            self.restarts_at_last_discovery = self.restarts();
            self.is_continuation &= attempt.origin == Origin::Given;
        }
        self.known.admit(candidates);
    }
}
