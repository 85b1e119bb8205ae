//! Sequential Monte Carlo from the prior to the posterior, within a budget. It finds wide, low
//! regions that hold much mass, which climbs pass through, and its chains get over small hills.

use serde::{Deserialize, Serialize};

use super::prior::Prior;
use crate::atlas::{Atlas, Sample};
use crate::error::Result;
use crate::moves::Executor;
use crate::warmup::approximation::Find;
use crate::warmup::ensemble::Ensemble;
use crate::warmup::fitting::weighted;
use crate::warmup::particle::{Particle, Scales, resample};
use crate::warmup::schedule::{AT_A_TEMPERATURE, KEPT_ESS, POOR, RESERVES, STILL_RISING, Schedule};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::warmup) struct Tempering {
    pub ensemble: Ensemble,
    pub temperatures: usize,
    prior: Prior,
    beta: f64,
    /// The steps that each chain may still take.
    steps_left: f64,
    /// Whether the likelihood still rose at this temperature. Reweighting cannot see a better region
    /// that no chain has reached, as when a noise scale and a fit must improve together.
    lags: bool,
}

fn moments(particles: &[Particle]) -> (f64, f64) {
    let count = particles.len() as f64;
    let mean = particles.iter().map(|it| it.log_likelihood).sum::<f64>() / count;
    (mean, particles.iter().map(|it| (it.log_likelihood - mean).powi(2)).sum::<f64>() / count)
}

impl Tempering {
    /// `None` if too little of the prior has a density.
    pub fn launch(
        prior: Prior,
        budget: f64,
        schedule: &Schedule,
        executor: &mut Executor,
    ) -> Result<Option<Self>> {
        let chains = schedule.tempered_chains(budget);
        let states = prior.draws(AT_A_TEMPERATURE.1 * chains, executor)?;
        if states.len() < chains / 2 {
            return Ok(None);
        }
        let units = Scales::of(&states, executor.layout(), |_| 1.0).units;
        let atlas = Atlas::diagonal(&states[0].position, &units);
        let starts = resample(&states, chains, &mut executor.random());
        let mut ensemble = Ensemble::following(None, atlas, Vec::new(), starts, executor)?;
        ensemble.trace.states = states;
        let steps_left = budget / chains as f64;
        Ok(Some(Self { ensemble, temperatures: 0, prior, beta: 0.0, steps_left, lags: false }))
    }

    /// One temperature. After the last it gives what it has found.
    pub fn advance(&mut self, schedule: &Schedule, executor: &mut Executor) -> Result<Option<Vec<Find>>> {
        let temperatures_left = self.cool(executor)?;
        let (wanted, fewest) = AT_A_TEMPERATURE;
        let most = ((self.steps_left / temperatures_left) as usize).clamp(fewest, schedule.tempered_steps());
        let (before, ensemble) = (moments(&self.ensemble.chains), &mut self.ensemble);
        while ensemble.trace.steps < most && ensemble.progress() < wanted {
            // Short batches first, so that scales are mended before most steps are spent.
            let steps = (2 * ensemble.trace.steps).clamp(2, (most - ensemble.trace.steps).max(2));
            let batch = ensemble.advance(steps, self.prior.at(self.beta), executor)?;
            ensemble.adapt(&batch, RESERVES[0], executor.added);
        }
        let now = moments(&ensemble.chains);
        self.steps_left -= ensemble.trace.steps as f64;
        let error = ((before.1 + now.1) / ensemble.chains.len() as f64).sqrt();
        self.lags = now.0 - before.0 > STILL_RISING * error + 1e-9 * now.0.abs()
            && self.steps_left > temperatures_left * fewest as f64;
        Ok((self.beta == 1.0 && !self.lags)
            .then(|| Find::of_each_chart(&ensemble.plan.atlas, &ensemble.chains)))
    }

    /// Reweights the visited states to the next temperature, fits the atlas to them, and resamples.
    /// Returns about how many temperatures are left, this one included.
    fn cool(&mut self, executor: &mut Executor) -> Result<f64> {
        let (mut states, before) = (std::mem::take(&mut self.ensemble.trace.states), self.beta);
        let (ensemble, mut random) = (&self.ensemble, executor.random());
        if !self.lags {
            let affordable = (self.steps_left / AT_A_TEMPERATURE.1 as f64 - 1.0).max(1.0);
            let hurried = if before > 0.0 { before.powf(1.0 - 1.0 / affordable) } else { 0.0 };
            self.beta = (before + next_step(&states, 1.0 - before)).max(hurried);
            self.beta = if self.beta > 1.0 - 1e-9 { 1.0 } else { self.beta };
        }
        let highest = states.iter().map(|state| state.log_likelihood).fold(f64::NEG_INFINITY, f64::max);
        states.iter_mut().for_each(|state| {
            state.weight *= ((self.beta - before) * (state.log_likelihood - highest)).exp()
        });
        let chains = resample(&states, ensemble.chains.len(), &mut random);
        let units = Scales::of(&chains, executor.layout(), |axis| ensemble.scales.units[axis]).units;
        let (is_first, acceptance) = (ensemble.trace.steps == 0, ensemble.jump_acceptance());
        let independent =
            if is_first { states.len() as f64 } else { chains.len() as f64 * (0.5 + ensemble.progress()) };
        // An atlas that serves is only moved along, with a look now and then at whether fewer charts would do.
        let revisions = if acceptance > 2.0 * POOR && !self.temperatures.is_multiple_of(4) { 0 } else { 2 };
        let sample = Sample::new(&weighted(&states), &units, KEPT_ESS * independent, false, executor.workers);
        let atlas =
            sample.follow(&ensemble.plan.atlas, revisions, !is_first && acceptance < POOR, &mut random);
        // A step of ln β that keeps half the sample is about 0.8 over the spread of β times the log-likelihood.
        let left = 1.0 - self.beta.ln() * (self.beta * moments(&chains).1.sqrt() / 0.8).clamp(0.5, 20.0);
        self.ensemble = Ensemble::following(Some(ensemble), atlas, Vec::new(), chains, executor)?;
        self.temperatures += 1;
        Ok(left)
    }
}

/// The step of β, at most `room`, that halves the effective sample.
fn next_step(states: &[Particle], room: f64) -> f64 {
    let heights = || states.iter().map(|state| state.log_likelihood);
    let (lowest, highest) = (heights().fold(f64::INFINITY, f64::min), heights().fold(f64::MIN, f64::max));
    let keeps_enough = |step: f64| {
        let (mut before, mut sum, mut squares) = (0.0, 0.0, 0.0);
        for Particle { weight, log_likelihood, .. } in states {
            let factor = (step * (log_likelihood - highest)).max(-300.0).exp();
            (before, sum, squares) =
                (before + weight, sum + weight * factor, squares + weight * factor.powi(2));
        }
        sum * sum >= KEPT_ESS * before * squares
    };
    if room <= 0.0 || keeps_enough(room) {
        return room;
    }
    // No weight changes by more than a tenth under the short step.
    let (mut short, mut long) = ((0.1 / (highest - lowest)).clamp(f64::MIN_POSITIVE, room), room);
    while long > 1.05 * short {
        let middle = short.sqrt() * long.sqrt();
        *(if keeps_enough(middle) { &mut short } else { &mut long }) = middle;
    }
    short
}
