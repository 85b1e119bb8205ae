//! Many short chains that move under one plan. Every state that they visit is kept for fitting, so
//! no evaluation is wasted (as in Dau and Chopin's waste-free SMC).

use serde::{Deserialize, Serialize};

use super::crew::Crew;
use super::engine::{Engine, Heat, Plan};
use super::reference::Reference;
use super::tally::Tally;
use crate::codec::packed;
use crate::error::Result;
use crate::kernel::Chance;
use crate::proposal::Shape;
use crate::random::Random;
use crate::target::{Failures, Layout, Posterior, Weights};

const CHAINS_IN_A_TASK: usize = 8;
/// A squared jump counts for at most this many variances, so that heavy tails do not decide.
const LONGEST_JUMP: f64 = 25.0;
/// The states kept from one chain in one batch; further steps are thinned.
const MOST_KEPT: usize = 16;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Particle {
    #[serde(with = "packed")]
    pub position: Vec<f64>,
    /// The tempered log density is `base` + β `gap`.
    pub base: f64,
    pub gap: f64,
    pub weight: f64,
    /// Neighbouring chains are the closest relatives.
    pub chain: usize,
}

impl Particle {
    pub fn log_posterior(&self) -> f64 {
        self.base + self.gap
    }
}

/// The spreads in which jumps and widths are measured, so that units do not matter.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Yardstick {
    /// Of each coordinate.
    pub units: Vec<f64>,
    /// One over the spread of each measure: the coordinates, with discrete ones rounded, and last
    /// the log-likelihood. Zero for one that hardly varies.
    reciprocals: Vec<f64>,
    is_discrete: Vec<bool>,
}

/// The standard deviation, unless far outliers make that useless.
fn spread(mut values: Vec<f64>) -> f64 {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let deviation = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt();
    let mut ranked = |level: f64| *values.select_nth_unstable_by((level * count) as usize, f64::total_cmp).1;
    let bulk = 0.6 * (ranked(0.95) - ranked(0.05));
    if bulk > 0.0 && (bulk < deviation || deviation.is_nan()) { bulk } else { deviation }
}

impl Yardstick {
    /// `particles` have equal weights. Where they do not vary, `fallback` gives the unit.
    pub fn of(particles: &[Particle], layout: &Layout, fallback: impl Fn(usize) -> f64) -> Self {
        let reciprocal = |spread: f64| if spread.is_normal() { 1.0 / spread } else { 0.0 };
        let mut yardstick = Self::default();
        for axis in 0..layout.dimension() {
            let values = || particles.iter().map(|particle| particle.position[axis]);
            let (unit, is_discrete) = (spread(values().collect()), layout.block_of(axis).is_discrete());
            let unit = if unit.is_normal() && unit > 1e-15 * particles[0].position[axis].abs() {
                unit
            } else {
                fallback(axis)
            };
            let whole = || Some(spread(values().map(f64::round).collect())).filter(|&spread| spread > 0.2);
            yardstick.reciprocals.push(if is_discrete {
                whole().map_or(0.0, reciprocal)
            } else {
                reciprocal(unit)
            });
            yardstick.units.push(unit);
            yardstick.is_discrete.push(is_discrete);
        }
        let gaps = spread(particles.iter().map(|particle| particle.gap).collect());
        yardstick.reciprocals.push(if gaps > 1e-9 * particles[0].gap.abs() { reciprocal(gaps) } else { 0.0 });
        yardstick
    }

    /// The measures that vary.
    pub fn watched(&self) -> Vec<usize> {
        (0..self.reciprocals.len()).filter(|&measure| self.reciprocals[measure] > 0.0).collect()
    }

    #[inline]
    fn squared(&self, measure: usize, change: f64) -> f64 {
        (change * self.reciprocals[measure]).powi(2).min(LONGEST_JUMP)
    }

    /// Each coordinate's squared jump.
    #[inline]
    pub fn jumps(&self, from: &[f64], to: &[f64]) -> impl Iterator<Item = f64> {
        from.iter().zip(to).enumerate().map(|(axis, (from, to))| {
            self.squared(axis, if self.is_discrete[axis] { to.round() - from.round() } else { to - from })
        })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Ensemble {
    pub plan: Plan,
    pub beta: f64,
    /// Whether it searches for holes in the atlas. The trail's weights undo the tilt.
    pub is_tilted: bool,
    pub chains: Vec<Particle>,
    pub yardstick: Yardstick,
    /// The recent past, with older batches fading.
    pub memory: Tally,
    pub leg: Leg,
}

/// What an ensemble has done since it was last reset.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Leg {
    /// For each chain.
    pub steps: usize,
    pub tally: Tally,
    /// The states visited, each weighted by the steps spent there.
    pub trail: Vec<Particle>,
    /// For each jump proposed at the posterior: its chain, and ln π/q.
    pub jumps: Vec<(usize, f64)>,
    /// Each chain's summed squared jump distance.
    pub distances: Vec<f64>,
}

impl Ensemble {
    pub fn new(plan: Plan, beta: f64, mut chains: Vec<Particle>, yardstick: Yardstick) -> Self {
        chains.iter_mut().enumerate().for_each(|(number, chain)| chain.chain = number);
        Self {
            plan,
            beta,
            is_tilted: false,
            chains,
            yardstick,
            memory: Tally::default(),
            leg: Leg::default(),
        }
    }

    /// Independent draws for each step of this leg, for the slowest measure.
    pub fn efficiency(&self) -> f64 {
        if self.leg.steps == 0 { 0.0 } else { self.leg.tally.efficiency(&self.yardstick.watched()) }
    }

    /// Independent draws for each chain in this leg.
    pub fn progress(&self) -> f64 {
        self.efficiency() * self.leg.steps as f64
    }

    /// The steps of the next batch on the way to `progress`; `None` once there or out of steps.
    pub fn steps_toward(&self, progress: f64, most: usize) -> Option<usize> {
        let done = self.leg.steps;
        if done == 0 {
            return Some(2);
        }
        let wanted = ((progress - self.progress()) / self.efficiency().max(1e-9)).round();
        // Short batches first, so that scales are mended before most steps are spent.
        (wanted >= 1.0 && done < most).then(|| (wanted as usize).min(3 * done).min(most - done))
    }

    /// The share of jumps that were accepted in this leg.
    pub fn jump_acceptance(&self) -> f64 {
        let jumps =
            self.plan.groups.iter().zip(&self.leg.tally.0).find(|(group, _)| group.shape == Shape::Jump);
        jumps.map_or(0.0, |(_, tally)| tally.accepted / tally.tries.max(1.0))
    }

    /// Tunes scales and shares by the latest batch.
    pub fn adapt(&mut self, batch: &Tally, reserve: f64) {
        batch.adapt_scales(&mut self.plan.groups);
        self.memory.absorb(batch, 0.6);
        self.memory.adapt_shares(&mut self.plan.groups, &self.yardstick.watched(), reserve);
    }

    /// One batch. Returns its tally.
    pub fn advance(&mut self, steps: usize, crew: &mut Crew) -> Result<Tally> {
        Ok(advance_all(&mut [(self, steps)], Reference::NONE, crew)?.swap_remove(0))
    }

    /// Adapting batches at the posterior, until `progress` or `most` steps.
    pub fn run_toward(&mut self, progress: f64, most: usize, reserve: f64, crew: &mut Crew) -> Result<()> {
        while let Some(steps) = self.steps_toward(progress, most) {
            let batch = self.advance(steps, crew)?;
            self.adapt(&batch, reserve);
        }
        Ok(())
    }

    fn move_chains(
        &self,
        first: usize,
        steps: usize,
        site: &Site,
        random: Random,
    ) -> Result<((Vec<Particle>, Leg), Failures)> {
        let (atlas, at_posterior) = (&self.plan.atlas, self.beta == 1.0);
        let heat = Heat { reference: site.reference, beta: self.beta, is_tilted: self.is_tilted };
        let mut engine = Engine::heated(site.posterior, &self.plan, heat, site.threads)?;
        let mut chance = Chance::from(random);
        let by_chart = self.plan.weights == Weights::Learned
            && self.plan.groups.iter().any(|group| matches!(group.shape, Shape::Gaussian(_)));
        let (dimension, charts) =
            (self.yardstick.units.len(), if by_chart { atlas.charts().len() } else { 0 });
        let mut leg = Leg { tally: Tally::new(self.plan.groups.len(), dimension, charts), ..Leg::default() };
        let mut chains = self.chains[first..].iter().take(CHAINS_IN_A_TASK).cloned().collect::<Vec<_>>();
        let stride = steps.div_ceil(MOST_KEPT);

        for chain in &mut chains {
            engine.place(&chain.position, chain.base + self.beta * chain.gap, &mut chance)?;
            let (mut distance, mut is_kept) = (0.0, false);
            for step_number in 1..=steps {
                let step = engine.advance(&mut chance)?;
                let ([here, other], member) = (engine.ends(), engine.member(step));
                let (from, to) = if step.accepted { (other.0, here.0) } else { (here.0, other.0) };
                if at_posterior && member.group.shape == Shape::Jump && atlas.reaches(from.position()) {
                    let ratio = || to.log_posterior.get() - to.location(atlas).log_density;
                    leg.jumps
                        .push((chain.chain, if other.1.is_finite() { ratio() } else { f64::NEG_INFINITY }));
                }
                let (tally, mut jumped) = (&mut leg.tally.0[member.group_index], 0.0);
                tally.tries += 1.0;
                if step.accepted {
                    let (base, gap) = engine.proposed_parts();
                    for (sum, squared) in
                        tally.jumps.iter_mut().zip(self.yardstick.jumps(from.position(), to.position()))
                    {
                        *sum += squared;
                        jumped += squared;
                    }
                    tally.jumps[dimension] += self.yardstick.squared(dimension, gap - chain.gap);
                    tally.accepted += 1.0;
                    chain.position.copy_from_slice(to.position());
                    (chain.base, chain.gap, is_kept) = (base, gap, false);
                    distance += jumped;
                }
                for (chart, (tries, sum)) in tally.by_chart.iter_mut().enumerate() {
                    let responsibility = from.location(atlas).responsibility(chart);
                    (*tries, *sum) = (*tries + responsibility, *sum + responsibility * jumped);
                }
                if (steps - step_number).is_multiple_of(stride) {
                    let untilt =
                        if self.is_tilted { (here.0.log_posterior.get() - here.1).exp() } else { 1.0 };
                    let weight = stride as f64 * untilt;
                    match leg.trail.last_mut() {
                        Some(last) if is_kept => last.weight += weight,
                        _ => leg.trail.push(Particle { weight, ..chain.clone() }),
                    }
                    is_kept = true;
                }
            }
            leg.distances.push(distance);
        }
        Ok(((chains, leg), engine.finish()))
    }
}

struct Site<'a> {
    posterior: &'a Posterior<'a>,
    reference: &'a Reference,
    threads: bool,
}

/// One batch of each ensemble, all in parallel. Returns the batches' tallies.
pub(super) fn advance_all(
    work: &mut [(&mut Ensemble, usize)],
    reference: &Reference,
    crew: &mut Crew,
) -> Result<Vec<Tally>> {
    let site = Site { posterior: crew.posterior, reference, threads: crew.workers.has_threads() };
    let firsts = |(owner, (ensemble, _)): (usize, &(&mut Ensemble, usize))| {
        (0..ensemble.chains.len()).step_by(CHAINS_IN_A_TASK).map(move |first| (owner, first))
    };
    let tasks: Vec<(usize, usize)> = work.iter().enumerate().flat_map(firsts).collect();
    let results = crew.map(tasks.len(), |task, random| {
        let (owner, first) = tasks[task];
        work[owner].0.move_chains(first, work[owner].1, &site, random)
    })?;

    let mut batches = vec![Tally::default(); work.len()];
    for ((owner, first), (chains, moved)) in tasks.into_iter().zip(results) {
        let Ensemble { chains: all, leg, .. } = &mut *work[owner].0;
        leg.distances.resize(all.len(), 0.0);
        leg.distances[first..].iter_mut().zip(moved.distances).for_each(|(sum, distance)| *sum += distance);
        all[first..].iter_mut().zip(chains).for_each(|(old, new)| *old = new);
        leg.trail.extend(moved.trail);
        leg.jumps.extend(moved.jumps);
        batches[owner].absorb(&moved.tally, 1.0);
    }
    for ((ensemble, steps), batch) in work.iter_mut().zip(&batches) {
        ensemble.leg.steps += *steps;
        ensemble.leg.tally.absorb(batch, 1.0);
    }
    Ok(batches)
}

/// `count` particles in proportion to the weights, by systematic resampling, which keeps their order.
pub(super) fn resample(particles: &[Particle], count: usize, random: &mut Random) -> Vec<Particle> {
    let spacing = particles.iter().map(|particle| particle.weight).sum::<f64>() / count as f64;
    let (mut ahead, mut chosen) = (spacing * random.uniform(), Vec::with_capacity(count));
    for particle in particles {
        ahead -= particle.weight;
        while ahead < 0.0 && chosen.len() < count {
            chosen.push(Particle { weight: 1.0, chain: chosen.len(), ..particle.clone() });
            ahead += spacing;
        }
    }
    chosen
}
