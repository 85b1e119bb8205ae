//! Starts the chains of a round, and runs them in batches.

use super::approximation::Find;
use super::archive::Archive;
use super::assessment::Assessment;
use super::ensemble::{Ensemble, Trace};
use super::fitting::set_tilt;
use super::particle::{Particle, Scales, locate, number_chains, resample, resample_by};
use super::schedule::{BURN_IN, FIRST_TILT, LEAST_JUMPS, LONGEST_BATCH, RESERVES, Schedule};
use super::state::{Step, Warmup};
use crate::atlas::Chart;
use crate::error::{Error, Result};
use crate::moves::{Executor, Temperature};

impl Warmup {
    /// Starts the round's chains from the archive, favouring its holes, and from the new finds.
    pub(super) fn start_chains(&mut self, schedule: &Schedule, executor: &mut Executor) -> Result<()> {
        if let Some(search) = self.search.as_ref().filter(|_| self.known.atlas().is_none()) {
            // No climb gave a chart, so the chains must find the scales themselves.
            let spreads: Vec<f64> = search.start.position.iter().map(|x| 0.1 * (1.0 + x.abs())).collect();
            let chart = Chart::diagonal(&search.start.position, &spreads);
            self.known.admit([Find::at_top(search.start.clone(), Some(chart))], schedule);
        }
        if !self.known.has_fit() {
            self.archive = Archive::default();
        }
        let (mut random, last) = (executor.random(), self.rounds.last());
        let atlas = self
            .known
            .proposal()
            .ok_or_else(|| Error::model("the posterior has no mass that can be measured"))?;
        self.size = self.size.min(0.6 * (schedule.deadline - executor.evaluations()));
        let count =
            schedule.chains(self.size, last.map_or(1.0, |last| last.cost)).max(2 * self.known.untried.len());
        let mut chains = self.newcomers(count, executor)?;
        let starts = [resample(&self.archive.states, count, &mut random), chains.clone()].concat();
        let mut ensemble =
            Ensemble::following(self.ensemble.as_ref(), atlas, self.ridge_moves.clone(), starts, executor)?;
        if self.archive.states.is_empty() {
            ensemble.scales = Scales::of_atlas(&ensemble.plan.atlas, executor.layout());
        }
        ensemble.plan.log_mass = Some(self.known.log_mass());
        let (ratios, _) = locate(&ensemble.plan.atlas, &self.archive.states);
        set_tilt(&mut ensemble.plan, &self.archive.states, &ratios, last.is_none_or(Assessment::is_guide));
        ensemble.plan.tilt *= if self.archive.states.is_empty() { FIRST_TILT } else { 1.0 };
        let tilted = |at: usize| self.archive.states[at].weight * ensemble.plan.log_tilt(ratios[at]).exp();
        let resampled =
            resample_by(&self.archive.states, tilted, count.saturating_sub(chains.len()), &mut random);
        // Spread among the others, so that every replicate has some.
        let newcomers = std::mem::replace(&mut chains, resampled);
        newcomers.into_iter().for_each(|chain| chains.insert(random.below(chains.len() + 1), chain));
        let steps = ((self.size / chains.len() as f64) as usize).max(4);
        let burn_in =
            (BURN_IN * steps as f64 * if self.known.untried.is_empty() { 1.0 } else { 2.0 }).ceil() as usize;
        number_chains(&mut chains);
        self.ensemble = Some(Ensemble { chains, ..ensemble });
        self.step = Step::Sample(steps, burn_in);
        Ok(())
    }

    /// Chains in the untried finds: all of `count` if there is no archive, and else up to half.
    fn newcomers(&self, count: usize, executor: &mut Executor) -> Result<Vec<Particle>> {
        let (finds, masses) = (&self.known.untried, self.known.trusted_log_masses());
        let shares: Vec<f64> = masses.iter().map(|own| (own - self.known.log_mass()).exp()).collect();
        let room = count as f64 * if self.archive.states.is_empty() { 1.0 } else { 0.5 };
        let started = executor.probing(finds.len(), |at, probe, _| {
            let (sites, wanted) = (&finds[at].sites, (room * shares[at]).ceil().max(1.0) as usize);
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

    pub(super) fn sample(&mut self, left: usize, burn_in: usize, executor: &mut Executor) -> Result<()> {
        let Some(ensemble) = &mut self.ensemble else { return Ok(()) };
        let (memory, groups) = (&ensemble.memory, &mut ensemble.plan.groups);
        let total: f64 = groups.iter().map(|group| group.share).sum();
        for jump in groups.iter_mut().filter(|group| group.is_jump()) {
            jump.share = jump.share.max(LEAST_JUMPS * total);
        }
        let (count, step_cost) = (ensemble.chains.len() as f64, memory.step_cost(groups));
        let done = (ensemble.trace.statistics.evaluations() / count) as usize;
        // Batches lengthen, so that scales are mended before most evaluations are spent.
        let wanted = if burn_in > 0 { (2 * done).max(2).min(burn_in) } else { (left / 2).max(2 * done) };
        let wanted = wanted.min((LONGEST_BATCH / count) as usize).clamp(1, left);
        let steps = (wanted as f64 / step_cost).round().max(1.0) as usize;
        let batch = ensemble.advance(steps, Temperature::POSTERIOR, executor)?;
        ensemble.adapt(&batch, RESERVES[0], executor.added);
        let spent = ((batch.evaluations() / count).round() as usize).max(1);
        let mut left = left.saturating_sub(spent);
        if (1..=spent).contains(&burn_in) {
            (ensemble.trace, left) = (Trace::default(), left.max(1));
        }
        self.step = Step::Sample(left, burn_in.saturating_sub(spent));
        Ok(())
    }
}
