//! What a round has shown, and whether it is the last.

use super::archive::Archive;
use super::assessment::{Assessment, SPREAD_POINTS};
use super::beyond::{Beyond, Yardstick};
use super::ladders::needs_ladders;
use super::ridge::along_the_ridges;
use super::schedule::Schedule;
use super::state::Warmup;
use super::stopping::{Outlook, Stop, has_learned_enough, is_getting_somewhere, unbounded};
use super::tails::in_the_tails;
use crate::ablation::is_on;
use crate::atlas::Atlas;
use crate::diagnose::Modes;
use crate::ensemble::{Ensemble, Particle, Scales, resample};
use crate::error::Result;
use crate::frozen::{MINOR, RoundReport};
use crate::moves::Executor;
use crate::search::{MOST_UNSEEN, Round};
use crate::target::Layout;

/// The part of the ridge search that is made from an atlas whose jumps are refused, where it finds mass everywhere.
const BLIND_RIDGE_SEARCH: f64 = 0.15;
/// Chains that are this far out are where the numbers end, and their spread cannot go on doubling.
const ENDLESS: f64 = 1e300;

/// A thousand times the usual length, which no run has time for.
const MOST_EXTENSIONS: u32 = 10;

pub(super) struct Review {
    pub assessment: Assessment,
    /// Of the archive's states.
    pub modes: Modes,
    /// Points of the archive, with equal weights.
    pub sample: Vec<Particle>,
}

impl Review {
    /// The round's states must have been archived.
    pub fn new(
        mut assessment: Assessment,
        modes: Modes,
        archive: &Archive,
        ensemble: &Ensemble,
        executor: &mut Executor,
    ) -> Self {
        let sample =
            resample(&archive.states, ensemble.chains.len().max(SPREAD_POINTS), &mut executor.random());
        assessment.spreads = Scales::of(&sample, executor.layout(), |axis| ensemble.scales.units[axis]).units;
        Self { assessment, modes, sample }
    }
}

/// What follows a round.
pub(super) enum Next {
    Round,
    Ladders,
    Stop(Stop),
}

impl Warmup {
    /// Assesses the round, looks along the ridges and in the tails for what its chains missed, and archives both.
    pub(super) fn review(
        &mut self,
        ensemble: &mut Ensemble,
        schedule: &Schedule,
        executor: &mut Executor,
    ) -> Result<Review> {
        let mut assessment = Assessment::of(ensemble, self.search.known.log_mass());
        let atlas = &ensemble.plan.atlas;
        let units = &ensemble.scales.units;

        // Slides and non-centred steps go where no atlas does.
        let lives_by_atlas = !assessment.is_sliding && !ensemble.is_in_a_funnel();
        let room =
            if lives_by_atlas { self.size.min(schedule.deadline - executor.evaluations()) } else { 0.0 };
        let yardstick = Yardstick { atlas, log_mass: assessment.log_mass, steps_for_a_draw: assessment.cost };
        let mut beyond = Beyond::default();
        if is_on("ridge_search") {
            let part = if assessment.has_meaningful_coverage() { 1.0 } else { BLIND_RIDGE_SEARCH };
            beyond = along_the_ridges(yardstick, units, part * room, executor)?;
        }
        if is_on("tail_search") && assessment.has_meaningful_coverage() {
            let tails = in_the_tails(&ensemble.trace.states, yardstick, room, executor)?;
            beyond.points.extend(tails.points);
            beyond.missed = beyond.missed.max(tails.missed);
        }
        assessment.missed = beyond.missed;
        assessment.is_fit_poor |= beyond.missed > MINOR;

        let chains = ensemble.chains.len();
        let independent = chains as f64 * ensemble.progress().max(0.5);
        self.archive.add(std::mem::take(&mut ensemble.trace.states), chains, independent, beyond.points);
        self.archive.prune(atlas);
        let modes = self.archive.modes(atlas, units, executor)?;
        Ok(Review::new(assessment, modes, &self.archive, ensemble, executor))
    }

    /// Reports the round, and plans the next.
    pub(super) fn decide(
        &mut self,
        atlas: &Atlas,
        review: &mut Review,
        schedule: &Schedule,
        executor: &mut Executor,
    ) -> Result<Next> {
        let Review { assessment, modes, .. } = review;
        let budget = schedule.search_budget();
        let round = Round {
            atlas,
            modes,
            log_mass: assessment.log_mass,
            spreads: &assessment.spreads,
            states: &self.archive.states[self.archive.states.len() - self.archive.fresh..],
            is_fit_poor: assessment.is_fit_poor,
        };
        let unseen = self.search.review(&round, &budget, executor)?;
        // Without a good fit, nothing says which climbs ended at the same local maximum.
        assessment.unseen = unseen.in_modes + if assessment.is_fit_poor { 0.0 } else { unseen.in_maxima };
        let is_much_unseen = assessment.unseen > MOST_UNSEEN && assessment.has_meaningful_coverage();
        let spent = executor.evaluations() - self.spent_before.unwrap_or(0.0);
        let is_searching = self.search.plan(is_much_unseen.then_some(&unseen), spent, &budget);
        self.size = schedule.next_round(self.size, assessment.cost);
        self.reports.push(self.report(assessment, modes, executor));
        self.rounds.push(assessment.clone());

        let improper = self.improper_coordinates(executor.layout());
        if !improper.is_empty() {
            return Ok(Next::Stop(Stop::Improper(improper)));
        }
        if self.search.climber.is_scored
            && schedule.allows_ladders
            && needs_ladders(&self.rounds, executor.evaluations(), executor.posterior)
        {
            return Ok(Next::Ladders);
        }
        // Rounds that shrank to fit the deadline would only fade the archive.
        let largest = self.rounds.iter().map(|round| round.size).fold(self.size, f64::max);
        if executor.evaluations() + 0.5 * largest > schedule.deadline {
            if schedule.is_capped || self.extensions == MOST_EXTENSIONS || !is_getting_somewhere(&self.rounds)
            {
                return Ok(Next::Stop(Stop::OutOfEvaluations));
            }
            self.extensions += 1;
        }
        let outlook =
            Outlook { earlier_cost: self.earlier_cost, ..schedule.outlook(self.size, executor.layout()) };
        if let Some(stop) = has_learned_enough(&self.rounds, outlook).filter(|_| !is_searching) {
            let has_found_more = self.search.finds_new_maximum(&round, &budget, executor)?;
            if !has_found_more {
                return Ok(Next::Stop(stop));
            }
        }
        self.search.go_on(&round, &budget, executor)?;
        Ok(Next::Round)
    }

    pub(super) fn report(&self, assessment: &Assessment, modes: &Modes, executor: &Executor) -> RoundReport {
        RoundReport {
            evaluations: executor.ledger.evaluations,
            size: assessment.size as u64,
            climbs: self.search.restarts(),
            modes: modes.count(),
            jump_acceptance: assessment.jump_acceptance,
            steps_for_a_draw: assessment.cost,
        }
    }

    /// Those with a flat prior that have spread without end.
    fn improper_coordinates(&self, layout: &Layout) -> Vec<usize> {
        let flat = layout.coordinates_where(|block| block.is_flat);
        let spreading = unbounded(&self.rounds, &flat);
        let has_run_out = |at: usize| self.archive.states.iter().any(|it| it.position[at].abs() > ENDLESS);
        flat.into_iter().filter(|&at| spreading.contains(&at) || has_run_out(at)).collect()
    }
}
