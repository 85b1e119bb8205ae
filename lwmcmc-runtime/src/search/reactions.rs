//! What the search does when a round of the warm-up has ended.

use super::arrivals::Unseen;
use super::budget::Budget;
use super::climbs::End;
use super::sources::{Moment, Round, Sources, Start};
use super::state::{Search, Waiting};
use crate::ablation::is_on;
use crate::ensemble::WORTH_WORK;
use crate::error::Result;
use crate::moves::Executor;
use crate::optimise::Aim;

impl Search {
    fn reactions(
        &mut self,
        moment: Moment,
        round: &Round,
        budget: &Budget,
        executor: &mut Executor,
    ) -> Result<Vec<Waiting>> {
        let mut sources = std::mem::take(&mut self.sources);
        let mut starts = Vec::new();
        let mut switched_on =
            sources.all_mut().into_iter().enumerate().filter(|(at, _)| is_on(Sources::NAMES[*at]));
        let outcome = switched_on.try_for_each(|(source, own)| {
            let offered = own.react(moment, round, &self.context(budget), executor)?;
            starts.extend(offered.into_iter().map(|start| Waiting { start, source }));
            Ok(())
        });
        self.sources = sources;
        outcome.map(|()| starts)
    }

    fn take_reactions(
        &mut self,
        moment: Moment,
        round: &Round,
        budget: &Budget,
        executor: &mut Executor,
    ) -> Result<()> {
        for Waiting { start, source } in self.reactions(moment, round, budget, executor)? {
            self.offer(source, [start]);
        }
        Ok(())
    }

    /// Shows the sources a round that has ended, and estimates what no attempt has reached.
    pub fn review(&mut self, round: &Round, budget: &Budget, executor: &mut Executor) -> Result<Unseen> {
        self.take_reactions(Moment::RoundEnded, round, budget, executor)?;
        self.modes = round.modes.count();
        Ok(self.arrivals.unseen(round.atlas, round.modes, &self.known))
    }

    /// Climbs from the sources' last starts, and returns whether one ended on a new maximum that matters.
    pub fn finds_new_maximum(
        &mut self,
        round: &Round,
        budget: &Budget,
        executor: &mut Executor,
    ) -> Result<bool> {
        let starts = self.reactions(Moment::AboutToStop, round, budget, executor)?;
        let ends = self.climb(&starts, executor)?;
        let mut has_found = false;
        for (End { candidate, .. }, Waiting { source, .. }) in ends.into_iter().zip(starts) {
            // Any other climb may have ended on its flank, where that touches a known maximum. But a narrow
            // maximum can stand high above a wide one, within its bulk.
            let site = candidate.highest();
            let least_height = site.height - candidate.margins().covered;
            let was_reached = self
                .arrivals
                .maxima
                .iter()
                .any(|maximum| maximum.holds(site) && maximum.highest().height > least_height);
            let matters = candidate.log_mass > self.known.log_mass() + WORTH_WORK.ln();
            if matters && !was_reached && !self.known.covers_most_of(&candidate) {
                self.offer(source, [Start::from_known(site.clone(), Aim::Mode)]);
                has_found = true;
            }
        }
        Ok(has_found)
    }

    /// Tells the sources that another round will follow.
    pub fn go_on(&mut self, round: &Round, budget: &Budget, executor: &mut Executor) -> Result<()> {
        self.take_reactions(Moment::GoingOn, round, budget, executor)
    }
}
