//! One population's way from the prior to the posterior.

use argmin::core::{CostFunction, Executor, State};
use argmin::solver::brent::BrentRoot;
use serde::{Deserialize, Serialize};

use super::climb::{Summit, widths};
use super::crew::Crew;
use super::engine::{Heat, Plan};
use super::ensemble::{Ensemble, Leg, Particle, Yardstick, advance_all, resample};
use super::holes::log_ratios;
use super::reference::Reference;
use super::refit::{Sample, default_groups};
use super::seeds::{EARLY_STAGES, Seed, find_seeds};
use crate::atlas::{Atlas, Chart};
use crate::error::Result;
use crate::random::Random;
use crate::target::{Layout, Probe, Weights};

/// Each step of the temperature keeps this share of the effective sample.
const KEPT_ESS: f64 = 0.5;
/// Independent draws that each chain should make at each temperature.
const PROGRESS: f64 = 2.0;
/// The share of steps kept for the kernels that do not look best.
pub(super) const RESERVE: f64 = 0.14;
pub(super) const LIFT: f64 = 0.1;
/// Above this acceptance of jumps, an atlas is good enough for tempering.
const SERVES: f64 = 0.55;
/// Below this, it is worth trying many more charts.
pub(super) const POOR: f64 = 0.3;
/// The evaluations of one population, toward which its stages grow shorter.
const BUDGET: f64 = 400_000.0;
const DRAWS_IN_A_TASK: usize = 64;
/// With fewer prior draws of finite density than this, the chains first spread out by themselves.
const FEWEST_DRAWS: usize = 40;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Population {
    pub ensemble: Ensemble,
    /// NaN if it did not start from exact draws.
    pub log_evidence: f64,
    /// Points that may lead to modes of their own.
    pub seeds: Vec<Seed>,
    pub stage: usize,
    /// Whether it was taken to the posterior in one step, after too many.
    pub was_rushed: bool,
    pub is_done: bool,
    /// The number of chains while the atlas fits well.
    size: usize,
    /// Stages still to spend at the first temperature.
    spreading: usize,
    evaluations: usize,
    /// The mean and variance of the chains' gaps when this stage began.
    start: (f64, f64),
    /// Stages in a row for which the temperature has been held.
    held: usize,
}

/// The most steps of one chain at one temperature.
pub(super) fn most_steps(layout: &Layout) -> usize {
    12 + 3 * layout.dimension().min(80)
}

/// The acceptance of jumps below which many more charts are tried. In few dimensions they are cheap.
fn poor(layout: &Layout) -> f64 {
    if layout.dimension() <= 3 { 0.5 } else { POOR }
}

/// Starts `count` populations from the prior. `effort` multiplies their size.
pub(super) fn launch(
    count: usize,
    effort: usize,
    start: &Summit,
    reference: &Reference,
    crew: &mut Crew,
) -> Result<Vec<Population>> {
    let (posterior, layout) = (crew.posterior, crew.layout());
    let size = effort * (64 + 16 * layout.dimension()).min(320);
    let tasks = (5 * size).div_ceil(DRAWS_IN_A_TASK);
    let heat = Heat { reference, beta: 0.0, is_tilted: false };
    let particle = move |position: Vec<f64>, probe: &mut Probe| -> Result<Particle> {
        let (base, gap) = heat.parts(&position, probe.evaluate(&position)?);
        Ok(Particle { position, base, gap, weight: 1.0, chain: 0 })
    };
    let drawn = crew.probing(count * tasks, |_, probe, random| {
        let mut particles = Vec::new();
        for _ in 0..DRAWS_IN_A_TASK {
            if let Some(position) = reference.draw(posterior, probe, false, random)? {
                particles.push(particle(position, probe)?);
            }
        }
        particles.retain(|particle| particle.log_posterior().is_finite());
        Ok(particles)
    })?;
    let launched = crew.probing(count, |number, probe, random| {
        let mut trail = drawn[number * tasks..][..tasks].concat();
        let mut log_evidence = (trail.len() as f64 / (tasks * DRAWS_IN_A_TASK) as f64).ln();
        let is_sparse = trail.len() < FEWEST_DRAWS;
        let mut guess = vec![1.0; layout.dimension()];
        if is_sparse {
            guess = widths(start, None, &mut |x| Ok(probe.evaluate(x)?.total()))?;
            trail.push(particle(start.position.clone(), probe)?);
            log_evidence = f64::NAN;
        }
        if probe.failures.interruption.is_some() {
            return Ok(None);
        }
        trail.iter_mut().enumerate().for_each(|(chain, particle)| particle.chain = chain);
        let yardstick =
            Yardstick::of(&trail, layout, |axis| if guess[axis].is_normal() { guess[axis] } else { 1.0 });
        let atlas = Atlas::new(vec![(1.0, Chart::diagonal(&trail[0].position, &yardstick.units))]);
        let plan = Plan {
            groups: default_groups(&atlas, layout, &[]),
            atlas,
            weights: Weights::Learned,
            floor: 0.02,
            log_mass: None,
            steepness: 0.0,
        };
        let ensemble = Ensemble {
            leg: Leg { trail, ..Leg::default() },
            ..Ensemble::new(plan, 0.0, Vec::new(), yardstick)
        };
        let spreading = if is_sparse { 8 } else { 0 };
        let first = Population {
            ensemble,
            log_evidence,
            seeds: Vec::new(),
            stage: 0,
            was_rushed: false,
            is_done: false,
            size,
            spreading,
            evaluations: 0,
            start: (f64::NAN, f64::NAN),
            held: 0,
        };
        first.cooled(layout, probe, random).map(Some)
    })?;
    Ok(launched.into_iter().flatten().collect())
}

/// Moves every unfinished population through one temperature.
pub(super) fn advance(populations: &mut [Population], reference: &Reference, crew: &mut Crew) -> Result<()> {
    let layout = crew.layout();
    let mut active: Vec<&mut Population> =
        populations.iter_mut().filter(|population| !population.is_done).collect();
    loop {
        let mut work: Vec<(&mut Ensemble, usize)> = Vec::new();
        for Population { ensemble, evaluations, .. } in active.iter_mut().map(|population| &mut **population)
        {
            // A twentieth of what is left, so that any number of stages fits.
            let affordable = ((BUDGET - *evaluations as f64) / (20 * ensemble.chains.len()) as f64) as usize;
            if let Some(steps) = ensemble.steps_toward(PROGRESS, affordable.clamp(8, most_steps(layout))) {
                work.push((ensemble, steps));
            }
        }
        if work.is_empty() {
            break;
        }
        let batches = advance_all(&mut work, reference, crew)?;
        work.iter_mut().zip(&batches).for_each(|((ensemble, _), batch)| ensemble.adapt(batch, RESERVE));
    }
    for population in &mut active {
        population.is_done = population.ensemble.beta == 1.0 && !population.lags();
    }
    active.retain(|population| !population.is_done);
    let cooled =
        crew.probing(active.len(), |number, probe, random| active[number].cooled(layout, probe, random))?;
    active.into_iter().zip(cooled).for_each(|(population, cooled)| *population = cooled);
    Ok(())
}

fn gap_moments(chains: &[Particle]) -> (f64, f64) {
    let count = chains.len() as f64;
    let mean = chains.iter().map(|chain| chain.gap).sum::<f64>() / count;
    (mean, chains.iter().map(|chain| (chain.gap - mean).powi(2)).sum::<f64>() / count)
}

impl Population {
    /// Whether the likelihood still rose during this stage. Reweighting cannot see a better region
    /// that no particle has reached, as when a noise scale and a fit must improve together.
    fn lags(&self) -> bool {
        const MOST_HELD: usize = 8;
        let ((before, spread_before), (now, spread_now)) = (self.start, gap_moments(&self.ensemble.chains));
        let error = ((spread_before + spread_now) / self.ensemble.chains.len() as f64).sqrt();
        self.held < MOST_HELD && self.spreading == 0 && now - before > 2.5 * error + 1e-9 * now.abs()
    }

    /// ln of the posterior mass that it ended in, up to a few nats: the median of ln π/q.
    pub fn log_mass(&self) -> f64 {
        let mut ratios = log_ratios(&self.ensemble.plan.atlas, &self.ensemble.chains);
        let middle = ratios.len() / 2;
        *ratios.select_nth_unstable_by(middle, f64::total_cmp).1
    }

    /// Reweights the visited states to the next temperature, fits the atlas to them, and resamples.
    fn cooled(&self, layout: &Layout, probe: &mut Probe, random: &mut Random) -> Result<Self> {
        let Ensemble { plan, beta, yardstick, memory, leg, .. } = &self.ensemble;
        let mut trail = leg.trail.clone();
        trail.sort_by_key(|particle| particle.chain);
        let mut seeds = self.seeds.clone();
        if self.stage < EARLY_STAGES || self.stage.is_multiple_of(3) {
            seeds.extend(find_seeds(&trail, &yardstick.units, self.stage, probe)?);
        }

        let was_rushed = self.stage >= 200 + 10 * layout.dimension();
        let lags = self.lags();
        let step = match () {
            () if self.spreading > 0 || lags => 0.0,
            () if was_rushed => 1.0 - beta,
            () => next_step(&trail, 1.0 - beta),
        };
        let log_evidence = self.log_evidence + reweight(&mut trail, step);
        let beta = if step == 1.0 - beta { 1.0 } else { beta + step };

        // Where the chains mix slowly, more of them keep more of what the population knows.
        let progress = if leg.steps == 0 { PROGRESS } else { self.ensemble.progress() };
        let crowding = (PROGRESS / progress.max(1e-9))
            .sqrt()
            .clamp(1.0, if layout.dimension() <= 20 { 2.0 } else { 1.0 });
        let chains = resample(&trail, (self.size as f64 * crowding) as usize, random);
        let yardstick = Yardstick::of(&chains, layout, |axis| yardstick.units[axis]);
        let independent = if leg.steps == 0 {
            trail.len() as f64
        } else {
            self.ensemble.chains.len() as f64 * (0.5 + progress)
        };
        // An atlas that serves is only moved along, with a look now and then at whether fewer charts would do.
        let serves = self.ensemble.jump_acceptance() > SERVES && !self.stage.is_multiple_of(4);
        let rounds = if serves { 0 } else { 2 };
        let atlas = Sample::new(&trail, &yardstick.units, KEPT_ESS * independent)
            .follow(
                &plan.atlas,
                rounds,
                leg.steps > 0 && self.ensemble.jump_acceptance() < poor(layout),
                random,
            )
            .lifted(LIFT);
        let plan = Plan {
            groups: default_groups(&atlas, layout, &plan.groups),
            atlas,
            weights: plan.weights,
            floor: plan.floor,
            log_mass: None,
            steepness: 0.0,
        };
        let start = gap_moments(&chains);
        let ensemble = Ensemble { memory: memory.clone(), ..Ensemble::new(plan, beta, chains, yardstick) };
        let (stage, spreading) = (self.stage + 1, self.spreading.saturating_sub(1));
        Ok(Self {
            ensemble,
            log_evidence,
            seeds,
            stage,
            was_rushed,
            is_done: false,
            size: self.size,
            spreading,
            start,
            held: if lags { self.held + 1 } else { 0 },
            evaluations: self.evaluations + leg.steps * self.ensemble.chains.len(),
        })
    }
}

/// Multiplies the weights by exp(`step` · gap), up to a constant, and returns the log of their mean.
fn reweight(trail: &mut [Particle], step: f64) -> f64 {
    let highest = trail.iter().map(|particle| particle.gap).fold(f64::NEG_INFINITY, f64::max);
    let total = |trail: &[Particle]| trail.iter().map(|particle| particle.weight).sum::<f64>();
    let before = total(trail);
    trail.iter_mut().for_each(|particle| particle.weight *= (step * (particle.gap - highest)).exp());
    step * highest + (total(trail) / before).ln()
}

/// The share of the effective sample that a step keeps, less the wanted one, by the step's log.
struct Surplus<'a> {
    trail: &'a [Particle],
    highest: f64,
}

impl CostFunction for Surplus<'_> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, log_step: &f64) -> std::result::Result<f64, argmin::core::Error> {
        let (step, mut before, mut sum, mut squares) = (log_step.exp(), 0.0, 0.0, 0.0);
        for Particle { weight, gap, .. } in self.trail {
            let factor = (step * (gap - self.highest)).max(-300.0).exp();
            (before, sum, squares) =
                (before + weight, sum + weight * factor, squares + weight * factor * factor);
        }
        Ok(sum * sum / (before * squares) - KEPT_ESS)
    }
}

/// The step of β, at most `room`, that halves the effective sample.
fn next_step(trail: &[Particle], room: f64) -> f64 {
    let gaps = || trail.iter().map(|particle| particle.gap);
    let surplus = Surplus { trail, highest: gaps().fold(f64::NEG_INFINITY, f64::max) };
    if surplus.cost(&room.ln()).is_ok_and(|surplus| surplus >= 0.0) {
        return room;
    }
    // No weight changes by more than a tenth under this step.
    let safe =
        (0.1 / (surplus.highest - gaps().fold(f64::INFINITY, f64::min))).clamp(f64::MIN_POSITIVE, room);
    let solver = Executor::new(surplus, BrentRoot::new(safe.ln(), room.ln(), 0.02))
        .configure(|state| state.max_iters(60));
    let root = solver.run().ok().and_then(|outcome| outcome.state.get_param().copied());
    root.map_or(safe, |log_step| log_step.exp().min(room))
}
