//! Many short chains that move under one plan. The states that they visit are kept for fitting, so
//! no evaluation is wasted (as in Dau and Chopin's waste-free sequential Monte Carlo).

use serde::{Deserialize, Serialize};

use super::ladder::{Ladder, STEPS_IN_A_SWEEP, Taken};
use super::particle::{Particle, Scales, number_chains};
use super::statistics::Statistics;
use crate::atlas::Atlas;
use crate::error::Result;
use crate::kernel::Chance;
use crate::moves::{
    Added, Engine, Executor, Group, Heat, NonCentred, Plan, Point, Temperature, Widths, added_groups,
    chart_groups, discrete_groups,
};
use crate::target::{Move, Weights};

/// What one batch, and one round, keeps of the weight of those before, which had worse kernels.
pub(crate) const FADE: f64 = 0.65;
/// The states kept from one chain in one batch, beyond which neighbours add little.
const MOST_KEPT: usize = 24;
/// Chains share a task so that its kernel is built seldom, and small enough to keep many workers busy.
const CHAINS_IN_A_TASK: usize = 4;
/// The positions whose differences are steps.
const DIFFERENCE_POINTS: usize = 96;
/// The least weight of a kernel while learning, as a part of an even share.
const LEAST_WEIGHT: f64 = 0.02;
/// With non-centred steps of this many spreads, chains reach a neck that the charts do not.
const FUNNEL_REACH: f64 = 0.5;
/// The share of steps kept for the moves that do not look best, while local moves are what explores a hole.
pub(crate) const LEARNING_RESERVE: f64 = 0.3;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ensemble {
    pub plan: Plan,
    pub chains: Vec<Particle>,
    pub scales: Scales,
    /// The recent past, with older batches fading.
    pub memory: Statistics,
    pub trace: Trace,
}

/// What an ensemble has done since it was last reset.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Trace {
    /// For each chain.
    pub steps: usize,
    pub statistics: Statistics,
    /// The states visited, each weighted by the steps spent there. The weights undo any tilt.
    pub states: Vec<Particle>,
    /// Of ladders, the states of the hottest walkers.
    pub hottest: Vec<Particle>,
    /// For each jump proposed at the posterior: its chain, and ln π/q.
    pub jumps: Vec<(usize, f64)>,
    /// Each chain's summed squared jump distance.
    pub distances: Vec<f64>,
}

impl Trace {
    /// Adds a batch of `steps`, with the trace of each chain. Returns its statistics.
    fn extend(&mut self, traces: Vec<Self>, steps: usize) -> Statistics {
        let mut batch = Statistics::default();
        self.distances.resize(traces.len(), 0.0);
        for (trace, distance) in traces.into_iter().zip(&mut self.distances) {
            *distance += trace.distances[0];
            self.states.extend(trace.states);
            self.hottest.extend(trace.hottest);
            self.jumps.extend(trace.jumps);
            batch.absorb(&trace.statistics, 1.0);
        }
        self.steps += steps;
        self.statistics.absorb(&batch, 1.0);
        batch
    }
}

impl Ensemble {
    pub fn new(plan: Plan, mut chains: Vec<Particle>, scales: Scales) -> Self {
        number_chains(&mut chains);
        Self { plan, chains, scales, memory: Statistics::default(), trace: Trace::default() }
    }

    /// With the default moves for `atlas` and the `further` ones, tuned as those of `before` are.
    pub fn following(
        before: Option<&Self>,
        atlas: Atlas,
        further: Vec<Group>,
        chains: Vec<Particle>,
        executor: &Executor,
    ) -> Result<Self> {
        let spread = |axis: usize| atlas.parts().map(|(share, chart)| share * chart.marginal(axis).1).sum();
        let scales = Scales::of(&chains, executor.layout(), spread);
        let layout = executor.layout();
        let widths = Widths::of(&atlas);
        let spacing = chains.len().div_ceil(DIFFERENCE_POINTS);
        let positions = chains.iter().step_by(spacing).map(|chain| chain.position.clone()).collect();
        let own = [chart_groups(layout, &widths, positions), discrete_groups(layout, &widths)].concat();
        let non_centred =
            NonCentred::of(executor.posterior, &scales.units).map(|it| Group::new(Move::NonCentred, it, 1.0));
        let mut groups = [own, Vec::from_iter(non_centred), added_groups(executor.added)?, further].concat();
        let mut memory = Statistics::new(groups.len(), layout.dimension(), 0);
        for (group, statistics) in groups.iter_mut().zip(&mut memory.0) {
            let mut earlier = before.iter().flat_map(|it| it.plan.groups.iter().zip(&it.memory.0));
            if let Some((same, past)) = earlier.find(|(other, _)| other.is_same_as(group)) {
                (group.scale, group.share, *statistics) = (same.scale, same.share, past.clone());
            }
        }
        let plan = Plan::new(atlas, groups, Weights::Learned, LEAST_WEIGHT);
        Ok(Self { memory, ..Self::new(plan, chains, scales) })
    }

    /// Drops the moves that are not `wanted`.
    pub fn keep_moves(&mut self, wanted: impl Fn(&Group) -> bool) {
        let all = self.plan.groups.drain(..).zip(self.memory.0.drain(..));
        (self.plan.groups, self.memory.0) = all.filter(|(group, _)| wanted(group)).unzip();
    }

    /// Independent draws for each evaluation of the trace, for the slowest measure.
    pub fn efficiency(&self) -> f64 {
        let statistics = Some(&self.trace.statistics).filter(|_| self.trace.steps > 0);
        statistics.map_or(0.0, |it| it.efficiency(&self.scales.watched(), |_| true))
    }

    /// Independent draws for each chain in the trace.
    pub fn progress(&self) -> f64 {
        self.efficiency() * self.trace.statistics.evaluations() / self.chains.len() as f64
    }

    /// Whether non-centred steps take its chains down a funnel, where no atlas follows.
    pub fn is_in_a_funnel(&self) -> bool {
        self.plan.groups.iter().any(|group| group.funnel_reach() > FUNNEL_REACH)
    }

    /// The share of the trace's jumps that were accepted.
    pub fn jump_acceptance(&self) -> f64 {
        let jumps = self.plan.groups.iter().zip(&self.trace.statistics.0).find(|(group, _)| group.is_jump());
        jumps.map_or(0.0, |(_, statistics)| statistics.accepted / statistics.tries.max(1.0))
    }

    /// Tunes scales and shares by the latest batch.
    pub fn adapt(&mut self, batch: &Statistics, reserve: f64, added: &Added) {
        batch.adapt_scales(&mut self.plan.groups, added);
        self.memory.absorb(batch, FADE);
        self.memory.adapt_shares(&mut self.plan.groups, &self.scales, reserve);
    }

    /// Gives each kind of jump at most the `part` of the evaluations.
    pub fn limit_jumps(&mut self, part: f64) {
        let groups = &mut self.plan.groups;
        let all = self.memory.step_cost(groups) * groups.iter().map(|group| group.share).sum::<f64>();
        for (jump, statistics) in
            groups.iter_mut().zip(&self.memory.0).filter(|(group, _)| group.redraws_all())
        {
            let others = all / statistics.cost() - jump.share;
            jump.share = jump.share.min(others * part / (1.0 - part));
        }
    }

    /// One batch of `steps` for each chain. Returns its statistics.
    pub fn advance(
        &mut self,
        steps: usize,
        temperature: Temperature,
        executor: &mut Executor,
    ) -> Result<Statistics> {
        let added = executor.added;
        let threads = executor.workers.has_threads();
        let results =
            executor.map_chunks(self.chains.len(), CHAINS_IN_A_TASK, |numbers, evaluator, streams| {
                let mut engine = Engine::new(evaluator, &self.plan, added, temperature, threads)?;
                let mut moved = Vec::with_capacity(numbers.len());
                for number in numbers {
                    let mut chain = self.chains[number].clone();
                    let mut chance = Chance::from(streams.of(number));
                    let trace =
                        self.move_chain(&mut chain, steps, temperature.beta, &mut engine, &mut chance)?;
                    moved.push((chain, trace));
                }
                Ok((moved, engine.finish()))
            })?;
        self.chains.clear();
        let mut traces = Vec::with_capacity(results.len());
        for (chain, trace) in results {
            self.chains.push(chain);
            traces.push(trace);
        }
        Ok(self.trace.extend(traces, steps))
    }

    /// The same for `ladders`, whose first walkers are its chains. Each keeps `states` states, `spacing` sweeps apart.
    pub fn advance_ladders(
        &mut self,
        ladders: &mut [Vec<Particle>],
        heat: &Heat,
        states: usize,
        spacing: usize,
        executor: &mut Executor,
    ) -> Result<Statistics> {
        let added = executor.added;
        let results = executor.map(ladders.len(), |number, evaluator, random| {
            let mut chance = Chance::from(random);
            let mut ladder =
                Ladder::new(ladders[number].clone(), heat, &self.plan, added, evaluator, &mut chance)?;
            let mut trace = self.blank_trace();
            for _ in 0..states {
                ladder.advance(spacing, &mut chance, |taken| self.note(taken, number, &mut trace))?;
                trace.states.push(Particle { chain: number, ..ladder.walkers[0].clone() });
                trace
                    .hottest
                    .extend(ladder.walkers.last().map(|it| Particle { chain: number, ..it.clone() }));
            }
            let (walkers, ledger) = ladder.finish();
            Ok(((walkers, trace), ledger))
        })?;
        let (moved, traces): (Vec<_>, Vec<_>) = results.into_iter().unzip();
        ladders.clone_from_slice(&moved);
        self.chains = moved.into_iter().map(|mut walkers| walkers.swap_remove(0)).collect();
        Ok(self.trace.extend(traces, states * spacing * STEPS_IN_A_SWEEP * heat.betas.len()))
    }

    /// That of one chain.
    fn blank_trace(&self) -> Trace {
        let Plan { atlas, groups, weights, .. } = &self.plan;
        let by_chart = *weights == Weights::Learned
            && groups.iter().any(Group::has_affinities)
            && !groups.iter().any(Group::has_anchors);
        let charts = if by_chart { atlas.charts().len() } else { 0 };
        let statistics = Statistics::new(groups.len(), self.scales.units.len(), charts);
        Trace { statistics, distances: vec![0.0], ..Trace::default() }
    }

    fn move_chain(
        &self,
        chain: &mut Particle,
        steps: usize,
        beta: f64,
        engine: &mut Engine,
        chance: &mut Chance,
    ) -> Result<Trace> {
        let mut trace = self.blank_trace();
        let stride = steps.div_ceil(MOST_KEPT);
        engine.place(&chain.position, chain.log_prior + beta * chain.log_likelihood, chance)?;
        engine.will_take(steps, chance);
        let mut is_kept = false;
        for step_number in 1..=steps {
            let step = engine.advance(chance)?;
            self.note(Taken { step, engine, beta, walker: chain }, chain.chain, &mut trace);
            if step.accepted {
                chain.follow(engine);
                is_kept = false;
            }
            if (steps - step_number).is_multiple_of(stride) {
                let weight = stride as f64 * self.untilt(engine.ends()[0]);
                match trace.states.last_mut() {
                    Some(last) if is_kept => last.weight += weight,
                    _ => trace.states.push(Particle { weight, ..chain.clone() }),
                }
                is_kept = true;
            }
        }
        Ok(trace)
    }

    /// The weight of a point with this `tilted` log density.
    #[inline]
    fn untilt(&self, (point, tilted): (&Point, f64)) -> f64 {
        if self.plan.tilt > 0.0 { (point.log_posterior.get() - tilted).exp() } else { 1.0 }
    }

    /// Enters a step of chain number `chain` in its `trace`.
    #[inline]
    fn note(&self, Taken { step, engine, beta, walker }: Taken, chain: usize, trace: &mut Trace) {
        let atlas = &self.plan.atlas;
        let dimension = self.scales.units.len();
        let [here, other] = engine.ends();
        let member = engine.member(step);
        let (from, to) = if step.accepted { (other.0, here.0) } else { (here.0, other.0) };
        if beta == 1.0 && member.group.is_jump() && atlas.reaches(from.position()) {
            let ratio = || to.log_posterior.get() - to.location(atlas).log_density;
            trace.jumps.push((chain, if other.1.is_finite() { ratio() } else { f64::NEG_INFINITY }));
        }
        let statistics = &mut trace.statistics.0[member.group_index];
        let evaluations = 1.0 + engine.proposal_cost as f64;
        statistics.tries += 1.0;
        statistics.evaluations += evaluations;
        statistics.time += evaluations * self.untilt(here);
        let mut jumped = 0.0;
        if step.accepted {
            // The flow between two points is set by the one that is tilted less.
            let flow = self.untilt(here).max(self.untilt(other));
            let squares = self.scales.jumps(from.position(), to.position());
            for (sum, squared) in statistics.jumps.iter_mut().zip(squares) {
                *sum += flow * squared;
                jumped += flow * squared;
            }
            let rise = engine.proposed_parts().1 - walker.log_likelihood;
            statistics.jumps[dimension] += flow * self.scales.squared(dimension, rise);
            statistics.accepted += 1.0;
            trace.distances[0] += jumped;
        }
        for (chart, (tries, sum)) in statistics.by_chart.iter_mut().enumerate() {
            let responsibility = from.location(atlas).responsibility(chart);
            *tries += responsibility;
            *sum += responsibility * jumped;
        }
    }
}
