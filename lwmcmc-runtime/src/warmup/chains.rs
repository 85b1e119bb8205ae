//! Starts the chains of a round, and runs them in batches.

use super::archive::Archive;
use super::assessment::{Assessment, SPREAD_POINTS};
use super::fitting::set_tilt;
use super::schedule::Schedule;
use super::state::{Remaining, Step, Warmup};
use crate::ensemble::{
    Ensemble, LEARNING_RESERVE, Particle, Scales, Trace, locate, number_chains, resample, resample_by,
};
use crate::error::{Error, Result};
use crate::moves::{Executor, Temperature};

/// Before there is an archive nothing says how poor the charts are, so the tilt is this part of that.
const FIRST_TILT: f64 = 0.3;
/// While learning, jumps get at least this share, since their proposals measure the evidence.
const LEAST_JUMPS: f64 = 0.25;
/// The part of a round in which chains leave the points that the atlas was fitted to.
const BURN_IN: f64 = 0.15;
/// A batch is at most this long, so that a checkpoint is never far away.
const LONGEST_BATCH: f64 = 20_000.0;

pub(super) fn no_mass() -> Error {
    Error::model("the posterior has no mass that can be measured")
}

impl Warmup {
    /// Starts the round's chains from the archive, favouring its holes, and from the new candidates.
    pub(super) fn start_chains(&mut self, schedule: &Schedule, executor: &mut Executor) -> Result<()> {
        self.search.ensure_a_chart();
        if !self.search.known.has_fit() {
            self.archive = Archive::default();
        }
        let mut random = executor.random();
        let last = self.rounds.last();
        let atlas = self.search.known.proposal().ok_or_else(no_mass)?;
        self.size = self.size.min(0.6 * (schedule.deadline - executor.evaluations()));
        let count = schedule
            .chains(self.size, last.map_or(1.0, |last| last.cost))
            .max(2 * self.search.known.untried.len());
        let mut chains = self.newcomers(count, executor)?;
        // The spreads of a few dozen chains are too rough to judge a round by.
        let copies = SPREAD_POINTS.div_ceil(count);
        let mut starts = resample(&self.archive.states, copies * count, &mut random);
        (0..copies).for_each(|_| starts.extend_from_slice(&chains));
        let mut ensemble =
            Ensemble::following(self.ensemble.as_ref(), atlas, self.ridge_moves.clone(), starts, executor)?;
        if self.archive.states.is_empty() {
            ensemble.scales = Scales::of_atlas(&ensemble.plan.atlas, executor.layout());
        }
        ensemble.plan.log_mass = Some(self.search.known.log_mass());
        let (ratios, _) = locate(&ensemble.plan.atlas, &self.archive.states);
        set_tilt(
            &mut ensemble.plan,
            &self.archive.states,
            &ratios,
            last.is_none_or(Assessment::has_meaningful_coverage),
        );
        ensemble.plan.tilt *= if self.archive.states.is_empty() { FIRST_TILT } else { 1.0 };
        let tilted = |at: usize| self.archive.states[at].weight * ensemble.plan.log_tilt(ratios[at]).exp();
        let resampled =
            resample_by(&self.archive.states, tilted, count.saturating_sub(chains.len()), &mut random);
        // Spread among the others, so that every replicate has some.
        let newcomers = std::mem::replace(&mut chains, resampled);
        newcomers.into_iter().for_each(|chain| chains.insert(random.below(chains.len() + 1), chain));
        let steps = ((self.size / chains.len() as f64) as usize).max(4);
        let burn_in = (BURN_IN * steps as f64 * if self.search.known.untried.is_empty() { 1.0 } else { 2.0 })
            .ceil() as usize;
        number_chains(&mut chains);
        self.ensemble = Some(Ensemble { chains, ..ensemble });
        self.step = Step::Sample(Remaining { evaluations: steps, burn_in });
        Ok(())
    }

    /// Chains in the untried candidates: all of `count` if there is no archive, and else up to half.
    fn newcomers(&self, count: usize, executor: &mut Executor) -> Result<Vec<Particle>> {
        let candidates = &self.search.known.untried;
        let masses = self.search.known.trusted_log_masses();
        let shares: Vec<f64> = masses.iter().map(|own| (own - self.search.known.log_mass()).exp()).collect();
        let room = count as f64 * if self.archive.states.is_empty() { 1.0 } else { 0.5 };
        let started = executor.probing(candidates.len(), |at, probe, _| {
            let sites = &candidates[at].sites;
            let wanted = (room * shares[at]).ceil().max(1.0) as usize;
            // A site keeps only the sum of its prior and its likelihood.
            let particle = |turn: usize| {
                let site = &sites[turn * sites.len() / wanted];
                let prior = probe.evaluate_prior(&site.position)?.total();
                Ok(Particle::new(site.position.clone(), (prior, site.height - prior)))
            };
            (0..wanted).map(particle).collect::<Result<Vec<_>>>()
        })?;
        Ok(started.concat())
    }

    pub(super) fn sample(&mut self, remaining: Remaining, executor: &mut Executor) -> Result<()> {
        let Remaining { evaluations: left, burn_in } = remaining;
        let Some(ensemble) = &mut self.ensemble else { return Ok(()) };
        let memory = &ensemble.memory;
        let groups = &mut ensemble.plan.groups;
        let total: f64 = groups.iter().map(|group| group.share).sum();
        for jump in groups.iter_mut().filter(|group| group.is_jump()) {
            jump.share = jump.share.max(LEAST_JUMPS * total);
        }
        let count = ensemble.chains.len() as f64;
        let step_cost = memory.step_cost(groups);
        let done = (ensemble.trace.statistics.evaluations() / count) as usize;
        // Batches lengthen, so that scales are mended before most evaluations are spent.
        let wanted = if burn_in > 0 { (2 * done).max(2).min(burn_in) } else { (left / 2).max(2 * done) };
        let wanted = wanted.min((LONGEST_BATCH / count) as usize).clamp(1, left);
        let steps = (wanted as f64 / step_cost).round().max(1.0) as usize;
        let batch = ensemble.advance(steps, Temperature::POSTERIOR, executor)?;
        ensemble.adapt(&batch, LEARNING_RESERVE, executor.added);
        let spent = ((batch.evaluations() / count).round() as usize).max(1);
        let mut left = left.saturating_sub(spent);
        if (1..=spent).contains(&burn_in) {
            (ensemble.trace, left) = (Trace::default(), left.max(1));
        }
        self.step = match left {
            0 => Step::Judge,
            _ => Step::Sample(Remaining { evaluations: left, burn_in: burn_in.saturating_sub(spent) }),
        };
        Ok(())
    }
}
