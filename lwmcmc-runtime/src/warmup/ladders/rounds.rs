//! The loop. Each round climbs from restarts, learns the moves, runs the ladders, and judges how they have mixed.

use super::kernels::{Lessons, Moves};
use super::mixing::{Mixing, Stretch, stop};
use super::standing::standings;
use super::state::{LADDERS, Ladders, Phase};
use crate::ensemble::{Ensemble, LEARNING_RESERVE, Scales, Trace, resample};
use crate::error::Result;
use crate::moves::Executor;
use crate::warmup::archive::Archive;
use crate::warmup::assessment::{Assessment, SPREAD_POINTS};
use crate::warmup::chains::no_mass;
use crate::warmup::review::Review;
use crate::warmup::schedule::Schedule;
use crate::warmup::state::Warmup;

const RESTARTS_IN_A_BATCH: usize = 64;
/// The ladders that are climbed from after each round.
const CLIMBS_FROM_LADDERS: usize = 16;
/// A batch has about this many evaluations at most, so that a checkpoint is never far away.
const LONGEST_BATCH: f64 = 200_000.0;
/// A round can end early once each ladder has given this many states.
const FEWEST_TO_JUDGE: usize = 32;
/// The most of the evaluations that go to each kind of jump. Their mean length says nothing of the side arms that they miss, and
/// those decide how long a run takes.
const MOST_JUMPS: f64 = 0.2;
/// The states count for this many times their least ESS when an atlas is fitted, since most coordinates mix faster.
const WORTH_FOR_A_FIT: f64 = 4.0;

impl Warmup {
    /// Does one step of a round of ladders.
    pub(in crate::warmup) fn advance_ladders(
        &mut self,
        schedule: &Schedule,
        executor: &mut Executor,
    ) -> Result<()> {
        let Some(mut ladders) = self.ladders.take() else { return Ok(()) };
        let outcome = match ladders.phase {
            Phase::Climb { until } if executor.evaluations() < until => {
                let maxima = self.search.restart(RESTARTS_IN_A_BATCH, &schedule.search_budget(), executor);
                maxima.map(|maxima| ladders.note_restarts(maxima, executor))
            }
            Phase::Climb { .. } => self.start_ladders(&mut ladders, schedule, executor),
            Phase::Sample { states } => self
                .with_ensemble(|own, ensemble| own.sample_ladders(&mut ladders, ensemble, states, executor)),
            Phase::Judge => self
                .with_ensemble(|own, ensemble| own.judge_ladders(&mut ladders, ensemble, schedule, executor)),
        };
        self.ladders = Some(ladders);
        outcome
    }

    fn start_ladders(
        &mut self,
        ladders: &mut Ladders,
        schedule: &Schedule,
        executor: &mut Executor,
    ) -> Result<()> {
        self.search.ensure_a_chart();
        let atlas = self.search.known.atlas().ok_or_else(no_mass)?.clone();
        let draws = resample(&self.archive.states, SPREAD_POINTS, &mut executor.random());
        if ladders.walkers.is_empty() {
            ladders.start_at_maxima(&draws, &mut executor.random());
        } else {
            let some = ladders.walkers.iter().step_by(LADDERS / CLIMBS_FROM_LADDERS);
            let reached =
                self.search.climb_from(some.map(|walkers| walkers[0].site()).collect(), executor)?;
            ladders.renew(&reached, &atlas, &mut executor.random());
        }
        ladders.refresh(executor)?;

        let points = [draws.clone(), ladders.walkers.concat()].concat();
        let units = Scales::of(&points, executor.layout(), |axis| atlas.spread(axis)).units;
        let before = self.ensemble.as_ref().map_or(&[][..], |ensemble| &ensemble.plan.groups);
        // What the cold walkers seldom reach would be a hole in the atlases of parts.
        let hottest = self.ensemble.iter().flat_map(|ensemble| ensemble.trace.hottest.iter().step_by(2));
        let mut archive = self.archive.clone();
        archive.add(hottest.cloned().collect(), LADDERS, 0.5 * archive.independent, Vec::new());
        let lessons = Lessons {
            archive: &archive,
            draws: &draws,
            units: &units,
            before,
            climber: &self.search.climber,
        };
        let Moves { groups, followers } = ladders.learn_moves(lessons, executor)?;
        let mut ensemble = Ensemble::following(self.ensemble.as_ref(), atlas, groups, points, executor)?;
        ensemble.plan.followers = followers;
        if let Some(before) = self.ensemble.as_ref().filter(|_| !ladders.rounds.is_empty()) {
            ensemble.scales.drags = ladders.drags(&before.trace.statistics);
        }
        // Their weights would need each state's place in the atlas, which costs more than a solve in lanes.
        ensemble.keep_moves(|group| !group.is_per_chart());
        ensemble.chains = ladders.walkers.iter().map(|walkers| walkers[0].clone()).collect();
        self.ensemble = Some(ensemble);
        ladders.size = ladders.size.min(schedule.cap - executor.evaluations());
        ladders.phase = Phase::Sample { states: ladders.states() };
        Ok(())
    }

    fn sample_ladders(
        &self,
        ladders: &mut Ladders,
        ensemble: &mut Ensemble,
        left: usize,
        executor: &mut Executor,
    ) -> Result<()> {
        let for_a_state = ladders.size / ladders.states() as f64;
        let for_a_sweep =
            LADDERS as f64 * ladders.steps_in_a_sweep() * ensemble.memory.step_cost(&ensemble.plan.groups);
        let spacing = (for_a_state / for_a_sweep).round().max(1.0) as usize;
        // Batches lengthen, so that scales are mended before most evaluations are spent.
        let states = ((LONGEST_BATCH / for_a_state) as usize).min(ladders.states() - left).max(2).min(left);
        let batch =
            ensemble.advance_ladders(&mut ladders.walkers, &ladders.heat, states, spacing, executor)?;
        ensemble.adapt(&batch, LEARNING_RESERVE, executor.added);
        ensemble.limit_jumps(MOST_JUMPS);
        ensemble.trace.states.sort_by_key(|state| state.chain);
        let can_judge = ladders.states() - left + states >= FEWEST_TO_JUDGE;
        let has_ended = states == left || (can_judge && self.mixing(ladders, &ensemble.trace).0.is_enough());
        ladders.phase = if has_ended { Phase::Judge } else { Phase::Sample { states: left - states } };
        Ok(())
    }

    /// Of the round so far. The archive still has the round before.
    fn mixing(&self, ladders: &Ladders, trace: &Trace) -> (Mixing, Vec<f64>) {
        let latest = Stretch { states: &trace.states, evaluations: trace.statistics.evaluations() };
        let earlier =
            ladders.rounds.last().map(|it| Stretch { states: &self.archive.states, evaluations: it.size });
        Mixing::of(latest, earlier, ladders.heaviest)
    }

    fn judge_ladders(
        &mut self,
        ladders: &mut Ladders,
        ensemble: &Ensemble,
        schedule: &Schedule,
        executor: &mut Executor,
    ) -> Result<()> {
        let states = &ensemble.trace.states;
        let of_ladders = Vec::from_iter(states.chunks(states.len() / LADDERS));
        ladders.standings = standings(&of_ladders, &ensemble.scales.units, executor)?;
        let (mixing, sizes) = self.mixing(ladders, &ensemble.trace);
        ladders.note_needs(&sizes);
        let review = self.review_ladders(ensemble, &mixing, executor)?;
        self.reports.push(self.report(&review.assessment, &review.modes, executor));
        self.rounds.push(review.assessment.clone());
        ladders.size = mixing.next_size();
        ladders.rounds.push(mixing);
        ladders.has_sample = true;

        match stop(&ladders.rounds, schedule.cap - executor.evaluations()) {
            Some(stop) => self.freeze_ladders(ladders, ensemble, &review, &stop, executor),
            None => {
                let fitted = self.refitted(ensemble, &review, executor);
                self.search.known.replace(fitted, review.assessment.log_mass, review.assessment.highest);
                ladders.flatten(&ensemble.trace.hottest);
                let for_search = ladders.search_share(&schedule.search_budget()) * ladders.size;
                ladders.phase = Phase::Climb { until: executor.evaluations() + for_search };
            }
        }
        Ok(())
    }

    /// The archive is the round's own states, since the ladders carry all that earlier rounds have found.
    fn review_ladders(
        &mut self,
        ensemble: &Ensemble,
        mixing: &Mixing,
        executor: &mut Executor,
    ) -> Result<Review> {
        let states = &ensemble.trace.states;
        let units = &ensemble.scales.units;
        let mut assessment = Assessment::of(ensemble, self.search.known.log_mass());
        self.archive = Archive::default();
        self.archive.add(states.clone(), LADDERS, WORTH_FOR_A_FIT * mixing.ess, Vec::new());
        let modes = executor
            .posterior
            .shared
            .searching(|| self.archive.modes(&ensemble.plan.atlas, units, executor))?;
        assessment.cost = mixing.cost();
        Ok(Review::new(assessment, modes, &self.archive, ensemble, executor))
    }
}
