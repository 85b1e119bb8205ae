//! The loop. Each round climbs from restarts, learns the moves, runs the ladders, and judges how they have mixed.

use super::kernels::Lessons;
use super::mixing::{Mixing, stop};
use super::standing::standings;
use super::state::{LADDERS, Ladders, Phase};
use crate::ensemble::{Ensemble, LEARNING_RESERVE, Particle, Scales, resample};
use crate::error::{Error, Result};
use crate::frozen::LadderPlan;
use crate::moves::Executor;
use crate::warmup::archive::Archive;
use crate::warmup::assessment::{Assessment, SPREAD_POINTS};
use crate::warmup::review::Review;
use crate::warmup::schedule::Schedule;
use crate::warmup::state::{Step, Warmup};
use crate::warmup::stopping::Stop;

const RESTARTS_IN_A_BATCH: usize = 64;
/// The ladders that are climbed from after each round.
const CLIMBS_FROM_LADDERS: usize = 16;
/// A batch has about this many evaluations at most, so that a checkpoint is never far away.
const LONGEST_BATCH: f64 = 200_000.0;
/// A step of a frozen chain is at most this many sweeps, so that draws keep coming.
const LONGEST_STEP: f64 = 200.0;
/// Otherwise it is so long that about this many give an effective draw.
const STEPS_FOR_A_DRAW: f64 = 8.0;
/// The most of the evaluations that go to jumps. Their mean length says nothing of the side arms that they miss, and
/// those decide how long a run takes.
const MOST_JUMPS: f64 = 0.2;
/// The states count for this many times their least ESS when an atlas is fitted, since most coordinates mix faster.
const WORTH_FOR_A_FIT: f64 = 4.0;
/// With fewer accepted jumps than this, a round says too little of the evidence.
const JUMPS_FOR_EVIDENCE: f64 = 100.0;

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
            Phase::Sample { states } => self.sample_ladders(&mut ladders, states, executor),
            Phase::Judge => self.judge_ladders(&mut ladders, schedule, executor),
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
        let no_atlas = || Error::model("the posterior has no mass that can be measured");
        let atlas = self.search.known.atlas().ok_or_else(no_atlas)?.clone();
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
        let lessons = Lessons {
            archive: &self.archive,
            draws: &draws,
            units: &units,
            before,
            climber: &self.search.climber,
        };
        let moves = ladders.learn_moves(lessons, executor)?;
        let mut ensemble = Ensemble::following(self.ensemble.as_ref(), atlas, moves, points, executor)?;
        // Their weights would need each state's place in the atlas, which costs more than a solve in lanes.
        ensemble.keep_moves(|group| !group.is_per_chart());
        ensemble.chains = ladders.walkers.iter().map(|walkers| walkers[0].clone()).collect();
        self.ensemble = Some(ensemble);
        ladders.size = ladders.size.min(schedule.cap - executor.evaluations());
        ladders.phase = Phase::Sample { states: ladders.states() };
        Ok(())
    }

    fn sample_ladders(&mut self, ladders: &mut Ladders, left: usize, executor: &mut Executor) -> Result<()> {
        let Some(ensemble) = &mut self.ensemble else { return Ok(()) };
        let for_a_state = ladders.size / ladders.states() as f64;
        let for_a_sweep =
            LADDERS as f64 * ladders.steps_in_a_sweep() * ensemble.memory.step_cost(&ensemble.plan.groups);
        let spacing = (for_a_state / for_a_sweep).round().max(1.0) as usize;
        // Batches lengthen, so that scales are mended before most evaluations are spent.
        let states = ((LONGEST_BATCH / for_a_state) as usize).min(ladders.states() - left).max(2).min(left);
        let batch =
            ensemble.advance_ladders(&mut ladders.walkers, &ladders.betas, states, spacing, executor)?;
        ensemble.adapt(&batch, LEARNING_RESERVE, executor.added);
        ensemble.limit_jumps(MOST_JUMPS);
        ladders.phase = if states == left { Phase::Judge } else { Phase::Sample { states: left - states } };
        Ok(())
    }

    fn judge_ladders(
        &mut self,
        ladders: &mut Ladders,
        schedule: &Schedule,
        executor: &mut Executor,
    ) -> Result<()> {
        let Some(mut ensemble) = self.ensemble.clone() else { return Ok(()) };
        ensemble.trace.states.sort_by_key(|state| state.chain);
        let states = &ensemble.trace.states;
        let of_ladders = Vec::from_iter(states.chunks(states.len() / LADDERS));
        ladders.standings = standings(&of_ladders, &ensemble.scales.units, executor)?;
        let mixing = Mixing::of(
            states,
            LADDERS * ladders.betas.len(),
            ensemble.trace.statistics.evaluations(),
            ladders.heaviest,
        );
        let review = self.review_ladders(&ensemble, &mixing, executor)?;
        self.reports.push(self.report(&review.assessment, &review.modes, executor));
        self.rounds.push(review.assessment.clone());
        ladders.size = mixing.next_size();
        ladders.rounds.push(mixing);
        ladders.has_sample = true;

        match stop(&ladders.rounds, schedule.cap - executor.evaluations()) {
            Some(stop) => self.freeze_ladders(ladders, &ensemble, &review, &stop, executor),
            None => {
                let fitted = self.refitted(&ensemble, &review, executor);
                self.search.known.replace(fitted, review.assessment.log_mass, review.highest);
                ladders.phase =
                    Phase::Climb { until: executor.evaluations() + ladders.search_share() * ladders.size };
            }
        }
        Ok(())
    }

    fn freeze_ladders(
        &mut self,
        ladders: &Ladders,
        ensemble: &Ensemble,
        review: &Review,
        stop: &Stop,
        executor: &mut Executor,
    ) {
        let Assessment { size, cost, jump_acceptance, .. } = review.assessment;
        let sweep_cost = size / (LADDERS as f64 * ensemble.trace.steps as f64 / ladders.steps_in_a_sweep());
        let spacing = (cost / (STEPS_FOR_A_DRAW * sweep_cost)).clamp(1.0, LONGEST_STEP).floor();
        let positions =
            |walkers: &Vec<Particle>| walkers.iter().map(|walker| walker.position.clone()).collect();
        let mut freezing = self.freezing(ensemble, review, stop, executor);
        let accepted_jumps = jump_acceptance * ensemble.trace.jumps.len() as f64;
        if accepted_jumps < JUMPS_FOR_EVIDENCE || *stop != Stop::Mixed {
            freezing.findings.evidence = None;
        }
        freezing.put_on_ladders(LadderPlan {
            plan: ensemble.plan.clone(),
            betas: ladders.betas.clone(),
            spacing: spacing as usize,
            step_cost: 1.0 + spacing * sweep_cost,
            starts: ladders.walkers.iter().map(positions).collect(),
        });
        self.step = Step::Freeze(Box::new(freezing));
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
        let sample = resample(states, SPREAD_POINTS, &mut executor.random());
        assessment.cost = mixing.cost();
        assessment.spreads = Scales::of(&sample, executor.layout(), |axis| units[axis]).units;
        let highest = states.iter().map(Particle::log_posterior).fold(f64::MIN, f64::max);
        Ok(Review { assessment, modes, sample, highest })
    }
}
