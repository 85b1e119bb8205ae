//! Sequential Monte Carlo from the prior to the posterior, within a budget. It finds wide, low
//! regions that hold much mass, which climbs pass through, and its chains get over small hills.

use serde::{Deserialize, Serialize};

use super::source::{Context, Exploration, Source, Start};
use crate::atlas::{Atlas, Sample};
use crate::ensemble::{Ensemble, LEARNING_RESERVE, POOR, Particle, Scales, resample, weighted};
use crate::error::Result;
use crate::moves::Executor;
use crate::optimise::Aim;
use crate::search::budget::Quota;
use crate::search::candidate::Candidate;
use crate::search::peaks::peaks;
use crate::search::prior::Prior;

/// Each step of the temperature keeps this share of the effective sample, where that is affordable.
const KEPT_ESS: f64 = 0.5;
/// A temperature is kept while the mean log-likelihood rises by this many errors, which chance seldom does.
const STILL_RISING: f64 = 2.5;
/// The independent draws that a chain should make at one temperature.
const DRAWS_AT_A_TEMPERATURE: f64 = 2.0;
/// The fewest steps for that.
const FEWEST_STEPS: usize = 4;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::search) struct Tempering {
    under_way: Option<Cooling>,
    /// Those that were begun.
    pub count: usize,
    pub most_temperatures: usize,
}

impl Tempering {
    pub fn chains(&self) -> &[Particle] {
        self.under_way.as_ref().map_or(&[], |cooling| &cooling.ensemble.chains)
    }
}

impl Source for Tempering {
    /// The temperatures grow as the root of the dimension, and the steps at each as well.
    fn quota(&self, context: &Context) -> Option<Quota> {
        let least = context.budget.effort * (600.0 + 200.0 * context.budget.dimension as f64);
        // An earlier fit has the wide regions that a first, small tempering would find.
        let quota = Quota { share: 0.6, least, is_urgent: !context.has_earlier_fit, most: f64::INFINITY };
        (!context.is_survey).then_some(quota)
    }

    /// One temperature.
    fn explore(&mut self, size: f64, context: &Context, executor: &mut Executor) -> Result<Exploration> {
        let Some(cooling) = &mut self.under_way else {
            let prior = Prior::around(context.first_site, context.known.atlas(), executor.layout());
            let size = size.min(0.25 * (context.budget.deadline - executor.evaluations()));
            self.under_way = Cooling::launch(prior, size, executor)?;
            self.count += 1;
            return Ok(Exploration { goes_on: self.under_way.is_some(), ..Exploration::default() });
        };
        cooling.advance(executor)?;
        self.most_temperatures = self.most_temperatures.max(cooling.temperatures);
        if cooling.beta < 1.0 || cooling.lags {
            return Ok(Exploration { goes_on: true, ..Exploration::default() });
        }
        let Ensemble { plan, chains, .. } = &cooling.ensemble;
        let regions = Candidate::of_each_chart(&plan.atlas, chains);
        let starts =
            peaks(chains, executor)?.into_iter().map(|site| Start::from_known(site, Aim::Mode)).collect();
        self.under_way = None;
        Ok(Exploration { starts, regions, goes_on: false })
    }
}

/// One tempering, on its way.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Cooling {
    ensemble: Ensemble,
    temperatures: usize,
    prior: Prior,
    beta: f64,
    /// The steps that each chain may still take.
    steps_left: f64,
    /// Whether the likelihood still rose at this temperature. Reweighting cannot see a better region
    /// that no chain has reached, as when a noise scale and a fit must improve together.
    lags: bool,
}

/// Of the log-likelihood.
struct Moments {
    mean: f64,
    variance: f64,
}

fn moments(particles: &[Particle]) -> Moments {
    let count = particles.len() as f64;
    let mean = particles.iter().map(|it| it.log_likelihood).sum::<f64>() / count;
    let variance = particles.iter().map(|it| (it.log_likelihood - mean).powi(2)).sum::<f64>() / count;
    Moments { mean, variance }
}

impl Cooling {
    /// `None` if too little of the prior has a density.
    fn launch(prior: Prior, budget: f64, executor: &mut Executor) -> Result<Option<Self>> {
        // As many chains as the steps of each, over all temperatures.
        let chains = budget.sqrt().clamp(16.0, 640.0) as usize;
        let states = prior.draws(FEWEST_STEPS * chains, executor)?;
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

    fn advance(&mut self, executor: &mut Executor) -> Result<()> {
        let temperatures_left = self.cool(executor)?;
        // A random walk needs some steps for each dimension.
        let enough = 12 + 3 * executor.layout().dimension();
        let most = ((self.steps_left / temperatures_left) as usize).clamp(FEWEST_STEPS, enough);
        let before = moments(&self.ensemble.chains);
        let ensemble = &mut self.ensemble;
        while ensemble.trace.steps < most && ensemble.progress() < DRAWS_AT_A_TEMPERATURE {
            // Short batches first, so that scales are mended before most steps are spent.
            let steps = (2 * ensemble.trace.steps).clamp(2, (most - ensemble.trace.steps).max(2));
            let batch = ensemble.advance(steps, self.prior.at(self.beta), executor)?;
            ensemble.adapt(&batch, LEARNING_RESERVE, executor.added);
        }
        let now = moments(&ensemble.chains);
        self.steps_left -= ensemble.trace.steps as f64;
        let error = ((before.variance + now.variance) / ensemble.chains.len() as f64).sqrt();
        self.lags = now.mean - before.mean > STILL_RISING * error + 1e-9 * now.mean.abs()
            && self.steps_left > temperatures_left * FEWEST_STEPS as f64;
        Ok(())
    }

    /// Reweights the visited states to the next temperature, fits the atlas to them, and resamples.
    /// Returns about how many temperatures are left, this one included.
    fn cool(&mut self, executor: &mut Executor) -> Result<f64> {
        let mut states = std::mem::take(&mut self.ensemble.trace.states);
        let before = self.beta;
        let ensemble = &self.ensemble;
        let mut random = executor.random();
        if !self.lags {
            let affordable = (self.steps_left / FEWEST_STEPS as f64 - 1.0).max(1.0);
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
        let is_first = ensemble.trace.steps == 0;
        let acceptance = ensemble.jump_acceptance();
        let independent =
            if is_first { states.len() as f64 } else { chains.len() as f64 * (0.5 + ensemble.progress()) };
        // An atlas that serves is only moved along, with a look now and then at whether fewer charts would do.
        let revisions = if acceptance > 2.0 * POOR && !self.temperatures.is_multiple_of(4) { 0 } else { 2 };
        let sample = Sample::new(&weighted(&states), &units, KEPT_ESS * independent, false, executor.workers);
        let atlas =
            sample.follow(&ensemble.plan.atlas, revisions, !is_first && acceptance < POOR, &mut random);
        // A step of ln β that keeps half the sample is about 0.8 over the spread of β times the log-likelihood.
        let left =
            1.0 - self.beta.ln() * (self.beta * moments(&chains).variance.sqrt() / 0.8).clamp(0.5, 20.0);
        self.ensemble = Ensemble::following(Some(ensemble), atlas, Vec::new(), chains, executor)?;
        self.temperatures += 1;
        Ok(left)
    }
}

/// The step of β, at most `room`, that halves the effective sample.
fn next_step(states: &[Particle], room: f64) -> f64 {
    let heights = || states.iter().map(|state| state.log_likelihood);
    let lowest = heights().fold(f64::INFINITY, f64::min);
    let highest = heights().fold(f64::MIN, f64::max);
    let keeps_enough = |step: f64| {
        let mut before = 0.0;
        let mut sum = 0.0;
        let mut squares = 0.0;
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
    let mut short = (0.1 / (highest - lowest)).clamp(f64::MIN_POSITIVE, room);
    let mut long = room;
    while long > 1.05 * short {
        let middle = short.sqrt() * long.sqrt();
        *(if keeps_enough(middle) { &mut short } else { &mut long }) = middle;
    }
    short
}
