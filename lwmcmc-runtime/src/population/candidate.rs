//! One mode of the parent, with its groups' atlases and its chains, and the rounds that improve those.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::adaptation::{adapt_rates, adapt_scale, efficiency, steps_for};
use super::frames::Surroundings;
use super::group_fit::{GroupFit, Method, bulk_variance, fit_group};
use super::moves::{chart, first_moves, moments, turn};
use super::schedule::{
    CHAINS, DRAWS_FOR_A_COORDINATE, GROUPS_IN_A_BATCH, MEMORY, MOST_REFITS, REFIT, ROUGH_ROUNDS,
    ROUGH_SWEEPS, ROUNDS, SAME_MODE, SETTLED, SWEEPS,
};
use super::tasks::Tasks;
use crate::diagnostics::ess_mean;
use crate::ensemble::fit_atlas;
use crate::error::{Error, Result};
use crate::sweep::{Carry, Frame, GroupPlan, MoveTally, State, SweepPlan, Sweeper, Tally, Whitening};
use crate::target::{Layout, Population};

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(super) enum Phase {
    /// Each with the rounds that it has had.
    Rough(usize),
    Tuning(usize),
    Done,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Candidate {
    pub phase: Phase,
    pub plan: SweepPlan,
    pub fits: Vec<GroupFit>,
    /// The places in the plan of the groups that wait for a warm-up.
    pub pending: Vec<usize>,
    /// For each chain the position of the parent, and then of each group. Those are empty until they are fitted.
    pub chains: Vec<Vec<Vec<f64>>>,
    /// Where the chains stood a round earlier.
    pub earlier: Vec<State>,
    /// The parent's mean and spreads in the last round, and its draws in that and the one before.
    pub centre: Vec<f64>,
    pub spreads: Vec<f64>,
    sample: Vec<Vec<f64>>,
    /// The log of the parent's marginal density where all its groups were last fitted.
    height: f64,
    /// Of each move, for the tuning of its scale.
    tries: Vec<f64>,
    pub last: Round,
}

/// What the chains did in a round.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Round {
    pub tally: Tally,
    pub groups: Vec<MoveTally>,
    /// The parent's positions, chain after chain.
    pub draws: Vec<Vec<f64>>,
    /// The least among its coordinates.
    pub ess: f64,
    pub evaluations: f64,
}

impl Candidate {
    pub fn new(centre: Vec<f64>, spreads: Vec<f64>, chosen: &[usize], population: &Population) -> Self {
        let plan = SweepPlan { groups: Vec::new(), moves: first_moves(population, &spreads) };
        let mut candidate = Self {
            phase: Phase::Rough(0),
            plan,
            fits: Vec::new(),
            pending: Vec::new(),
            chains: vec![vec![centre.clone()]],
            earlier: Vec::new(),
            centre,
            spreads,
            sample: Vec::new(),
            height: f64::NEG_INFINITY,
            tries: Vec::new(),
            last: Round::default(),
        };
        candidate.take_in(chosen.iter().copied(), true);
        candidate
    }

    /// Before tuning round number `round`, with a plan for all groups and some of the `positions` that it gave.
    pub fn resuming(plan: SweepPlan, positions: &[Vec<f64>], layout: &Layout, round: usize) -> Self {
        let parent = 0..layout.groups[0].coordinates.start;
        let parts =
            || [parent.clone()].into_iter().chain(layout.groups.iter().map(|it| it.coordinates.clone()));
        let fit = |coordinates: Range<usize>, plan: &GroupPlan| GroupFit {
            variances: coordinates.map(|at| bulk_variance(positions, at)).collect(),
            // It promises nothing, so a round finds no fault with it.
            efficiency: Some(0.0),
            least_steps: plan.steps,
            ..GroupFit::default()
        };
        let chain = |number: usize| {
            let position = &positions[positions.len() * (2 * number + 1) / (2 * CHAINS)];
            parts().map(|part| position[part].to_vec()).collect()
        };
        let draws: Vec<Vec<f64>> = positions.iter().map(|it| it[parent.clone()].to_vec()).collect();
        let mut candidate = Self {
            phase: Phase::Tuning(round),
            fits: parts().skip(1).zip(&plan.groups).map(|(part, plan)| fit(part, plan)).collect(),
            pending: Vec::new(),
            chains: (0..CHAINS).map(chain).collect(),
            earlier: Vec::new(),
            centre: Vec::new(),
            spreads: vec![1.0; parent.len()],
            sample: draws.clone(),
            height: 0.0,
            tries: vec![MEMORY; plan.moves.len()],
            last: Round { draws, ..Round::default() },
            plan,
        };
        candidate.summarise();
        candidate
    }

    /// Starts again with the groups `chosen`, in order. Those that it has keep their fits if `keeps` says so.
    pub fn take_in(&mut self, chosen: impl Iterator<Item = usize>, keeps: bool) {
        let mut chain = self.chains.swap_remove(0).into_iter();
        self.chains = vec![Vec::from_iter(chain.next())];
        let mut own = std::mem::take(&mut self.plan.groups)
            .into_iter()
            .zip(std::mem::take(&mut self.fits))
            .zip(chain)
            .peekable();
        for index in chosen {
            let blank = (
                (GroupPlan { index, plan: None, frame: Frame::default(), steps: 0 }, GroupFit::default()),
                Vec::new(),
            );
            let ((plan, fit), position) = own.next_if(|((plan, _), _)| plan.index == index).unwrap_or(blank);
            self.plan.groups.push(plan);
            self.fits.push(GroupFit { efficiency: fit.efficiency.filter(|_| keeps), ..fit });
            self.chains[0].push(position);
        }
        (self.phase, self.tries, self.earlier) = (Phase::Rough(0), Vec::new(), Vec::new());
        self.pending.clear();
    }

    /// ln of its mass, up to a term that all candidates with the same groups share.
    pub fn log_mass(&self) -> f64 {
        let volume = (!self.sample.is_empty())
            .then(|| moments(&self.sample).1.cholesky())
            .flatten()
            .map(|it| 0.5 * it.ln_determinant());
        self.height + volume.unwrap_or_else(|| self.spreads.iter().map(|spread| spread.ln()).sum())
    }

    pub fn is_like(&self, other: &Self) -> bool {
        let is_near = |at: usize| {
            (self.centre[at] - other.centre[at]).abs() <= SAME_MODE * (self.spreads[at] + other.spreads[at])
        };
        (0..self.centre.len()).all(is_near)
    }

    /// The parent at its mean, or where a chain stands if the mean has no density, with its log density.
    fn surroundings(&self, tasks: &Tasks) -> Result<(Surroundings, f64)> {
        let mut found = None;
        for position in [&self.centre, &self.chains[0][0]] {
            found = found.or(tasks.givens(position)?.map(|given| (position.clone(), given)));
        }
        let (position, (givens, height)) =
            found.ok_or_else(|| Error::model("the parent has lost its density"))?;
        let mut nearby = Vec::new();
        for at in (0..position.len()).filter(|&at| tasks.population.enters_likelihood[at]) {
            let side = |step: f64| -> Result<_> {
                let mut moved = position.clone();
                moved[at] += step;
                Ok(tasks.givens(&moved)?.map_or((givens.clone(), 0.0), |(givens, _)| (givens, step.abs())))
            };
            let below = side(-0.5 * self.spreads[at])?;
            let above = side(0.5 * self.spreads[at])?;
            nearby.extend(Some((at, [below.0, above.0], below.1 + above.1)).filter(|it| it.2 > 0.0));
        }
        Ok((Surroundings { position, givens, nearby }, height))
    }

    /// Fits the groups at `places` under the parent's mean. `earlier` are positions of the whole model.
    fn fit(
        &mut self,
        places: &[usize],
        method: Method,
        earlier: &[Vec<f64>],
        tasks: &mut Tasks,
    ) -> Result<()> {
        let (parent, height) = self.surroundings(tasks)?;
        let whole = tasks.whole;
        let population = tasks.population;
        let fitted = tasks.parts(places.len(), |task, random| {
            let at = places[task];
            let index = self.plan.groups[places[task]].index;
            let member = &population.members[index];
            let span = &whole.layout.groups[index];
            let own = whole.of_group(member, &parent.givens);
            let is_rough = matches!(method, Method::Climbs);
            let standing =
                self.chains.iter().map(|chain| chain[at + 1].clone()).filter(|position| !position.is_empty());
            let earlier = earlier
                .iter()
                .take(if is_rough { 1 } else { usize::MAX })
                .map(|position| position[span.coordinates.clone()].to_vec());
            // A few points make a useless chart, but a full warm-up that failed should hear where the chains went.
            let known =
                standing.filter(|_| is_rough || self.fits[at].efficiency.is_some()).chain(earlier).collect();
            let (fitted, mut ledger) = fit_group(&own, index, (&parent, member.kind), known, method, random)
                .map_err(|error| error.within(&member.title))?;
            let mut starts = Vec::new();
            // A start is of use only where the chain's own parent allows it.
            for (number, chain) in self.chains.iter().enumerate() {
                let Some((_, fit)) = &fitted else { break };
                let start = &fit.starts[number % fit.starts.len()];
                let mut probe = own.probe();
                let mut of_parent = population.parent.probe();
                of_parent.evaluate(&chain[0])?;
                probe.given = of_parent.givens.get(member.kind).cloned();
                starts.push(
                    (probe.evaluate(start)?.total().is_finite() || chain[at + 1].is_empty())
                        .then(|| start.clone()),
                );
                ledger.absorb(&probe.ledger);
            }
            Ok(((fitted, starts), ledger))
        })?;
        for (&at, (fitted, starts)) in places.iter().zip(fitted) {
            let Some((plan, fit)) = fitted else { continue };
            let refits = self.fits[at].efficiency.map_or(0, |_| self.fits[at].refits + 1);
            (self.plan.groups[at], self.fits[at]) =
                (plan, GroupFit { refits, least_steps: self.fits[at].least_steps, ..fit });
            self.chains
                .iter_mut()
                .zip(starts)
                .for_each(|(chain, start)| start.into_iter().for_each(|start| chain[at + 1] = start));
        }
        if !matches!(self.phase, Phase::Tuning(1..)) {
            self.height = height + self.fits.iter().map(|fit| fit.log_mass).sum::<f64>();
        }
        Ok(())
    }

    /// Climbs in each group that has no full fit, and lets the parent follow.
    pub fn rough_round(&mut self, round: usize, earlier: &[Vec<f64>], tasks: &mut Tasks) -> Result<()> {
        let rough: Vec<usize> =
            (0..self.fits.len()).filter(|&at| self.fits[at].efficiency.is_none()).collect();
        if round == 0 && tasks.givens(&self.centre)?.is_some() && rough.len() == self.fits.len() {
            self.chains[0][0].clone_from(&self.centre);
        } else if round == 0 {
            self.centre.clone_from(&self.chains[0][0]);
        }
        self.fit(&rough, Method::Climbs, earlier, tasks)?;
        self.sample(ROUGH_SWEEPS, tasks)?;
        self.sample = self.last.draws.split_off(ROUGH_SWEEPS / 2);
        self.summarise();
        let distances = self.distances(tasks)?;
        let is_settled = rough.iter().map(|&at| distances[at]).sum::<f64>() <= SETTLED * rough.len() as f64;
        self.phase = Phase::Rough(round + 1);
        if round + 1 >= if is_settled { ROUGH_ROUNDS.0 } else { ROUGH_ROUNDS.1 } {
            (self.phase, self.pending, self.chains) =
                (Phase::Tuning(0), rough, vec![self.chains[0].clone(); CHAINS]);
        }
        Ok(())
    }

    /// Warms up some of the pending groups.
    pub fn fit_batch(&mut self, method: Method, earlier: &[Vec<f64>], tasks: &mut Tasks) -> Result<()> {
        let count = GROUPS_IN_A_BATCH.min(self.pending.len());
        let places = self.pending.clone();
        self.fit(&places[..count], method, earlier, tasks)?;
        self.pending.drain(..count);
        Ok(())
    }

    /// Runs the chains, and learns the parent's moves and the groups' paces from them. No later round may take
    /// more than `room` evaluations.
    pub fn tuning_round(&mut self, round: usize, room: f64, tasks: &mut Tasks) -> Result<()> {
        let sweeps = (SWEEPS.0 * SWEEPS.1.powi(round as i32)) as usize;
        self.earlier = self.chains.iter().map(|chain| State(chain.concat())).collect();
        let before = std::mem::take(&mut self.last.draws);
        self.sample(sweeps, tasks)?;
        // The first round's first sweeps come from the rough rounds' last state.
        let kept = self
            .last
            .draws
            .chunks(sweeps)
            .flat_map(|chain| &chain[if round == 0 { sweeps / 4 } else { 0 }..]);
        self.sample = before.iter().filter(|_| round > 1).chain(kept).cloned().collect();
        self.summarise();

        let distances = self.distances(tasks)?;
        let layout = &tasks.population.parent.layout;
        let mut renewed = 0.0;
        let count = self.fits.len() as f64;
        for (at, (plan, fit)) in self.plan.groups.iter_mut().zip(&self.fits).enumerate() {
            let own = efficiency(&self.last.groups[at], &fit.variances);
            plan.steps = if plan.plan.is_some() { steps_for(own).max(fit.least_steps) } else { 0 };
            renewed += if plan.plan.is_some() { 1.0 - (1.0 - own).powi(plan.steps as i32) } else { 1.0 };
            let is_poor = distances[at] > REFIT.0
                || fit.efficiency.is_some_and(|promised| REFIT.1 * own < promised)
                || fit.has_concerns;
            self.pending.extend(
                (is_poor && fit.refits < MOST_REFITS && fit.improper.is_empty() && plan.plan.is_some())
                    .then_some(at),
            );
        }
        let cost = self.plan.groups.iter().map(|plan| plan.steps as f64).sum::<f64>() / count;
        let independent = self.last.ess * self.sample.len() as f64 / self.last.draws.len() as f64;
        let dimension = self.centre.len();
        let has_learned =
            round + 1 >= ROUNDS.0 && independent >= DRAWS_FOR_A_COORDINATE * (2 + dimension) as f64;
        let is_last = (has_learned && self.pending.is_empty())
            || round + 1 >= ROUNDS.1
            || 2.0 * SWEEPS.1 * self.last.evaluations > room;
        if dimension > 0 {
            let variances: Vec<f64> = self.spreads.iter().map(|spread| spread * spread).collect();
            adapt_rates(&mut self.plan.moves, &self.last.tally, &variances, (cost, renewed / count), is_last);
            turn(&mut self.plan.moves, &moments(&self.sample).1, independent, layout);
        }
        if self.plan.moves.iter().any(|it| it.carry == Carry::Joint) {
            let positions = Vec::from_iter(self.sample.iter().map(Vec::as_slice));
            let mut random = tasks.executor.random();
            chart(
                &mut self.plan.moves,
                fit_atlas(&positions, independent, layout, tasks.executor.workers, &mut random),
                dimension,
            );
        }
        self.phase = if is_last { Phase::Done } else { Phase::Tuning(round + 1) };
        self.pending.retain(|_| !is_last);
        Ok(())
    }

    fn summarise(&mut self) {
        let (mean, covariance) = moments(&self.sample);
        self.centre = mean.as_slice().to_vec();
        // A coordinate that has not moved was given steps that are far too long.
        let spread = |(at, before): (usize, &f64)| {
            Some(covariance[(at, at)].sqrt())
                .filter(|it| *it > 1e-12 * mean[at].abs())
                .unwrap_or(0.1 * before)
        };
        self.spreads = self.spreads.iter().enumerate().map(spread).collect();
    }

    /// How far the parent's mean now lies from the one that each group was fitted for, as that group sees it.
    fn distances(&self, tasks: &Tasks) -> Result<Vec<f64>> {
        let (parent, _) = self.surroundings(tasks)?;
        let mut now = Whitening::default();
        let distance = |GroupPlan { index, frame, .. }: &GroupPlan| {
            let member = &tasks.population.members[*index];
            let own = (&mut member.posterior.probe(), &member.posterior.layout);
            frame.whiten(own, &parent.givens[member.kind], Some(&parent.position), &mut now)?;
            Ok(frame.home.distance(&now))
        };
        self.plan.groups.iter().map(distance).collect()
    }

    /// `sweeps` of each chain, each of which tunes its own scales.
    fn sample(&mut self, sweeps: usize, tasks: &mut Tasks) -> Result<()> {
        let whole = tasks.whole;
        let layout = &tasks.population.parent.layout;
        let started = tasks.executor.evaluations();
        self.tries.resize(self.plan.moves.len(), 0.0);
        let blank = MoveTally::new(layout.dimension());
        let blank = Tally { moves: vec![blank.clone(); self.plan.moves.len()], free: blank };
        let is_whole = self.plan.groups.len() == whole.layout.groups.len();
        let results = tasks.chains(self.chains.len(), |chain, workers, random| {
            let mut sweeper = Sweeper::new(whole, &self.plan.groups, workers)?;
            let mut chance = random.into();
            if !sweeper.place(&self.chains[chain].concat())? && sweeper.ledger.interruption.is_none() {
                return Err(Error::model("no start was found at which the parent and all its groups have a density; give an `init`"));
            }
            let mut moves = self.plan.moves.clone();
            let mut tries = self.tries.clone();
            let mut round = Round { tally: blank.clone(), ..Round::default() };
            while round.draws.len() < sweeps && sweeper.ledger.interruption.is_none() {
                sweeper.sweep(&mut moves, &mut chance, Some(&mut round.tally), &mut |at, it, probability| {
                    tries[at] += 1.0;
                    adapt_scale(it, probability, tries[at], layout);
                })?;
                round.draws.push(sweeper.parent().to_vec());
                if is_whole {
                    sweeper.note_best();
                }
            }
            round.groups = sweeper.group_tallies().cloned().collect();
            let scales: Vec<f64> = moves.iter().map(|it| it.scale).collect();
            Ok(((sweeper.state(), scales, round), std::mem::take(&mut sweeper.ledger)))
        })?;
        for (at, it) in self.plan.moves.iter_mut().enumerate() {
            it.scale = (results.iter().map(|(_, scales, _)| scales[at].ln()).sum::<f64>()
                / results.len() as f64)
                .exp();
            self.tries[at] = (self.tries[at] + results[0].2.tally.moves[at].tries).min(MEMORY);
        }
        self.last =
            Round { tally: blank, groups: vec![MoveTally::default(); self.fits.len()], ..Round::default() };
        for (chain, (state, _, round)) in self.chains.iter_mut().zip(results) {
            chain.iter_mut().flatten().zip(state.0).for_each(|(own, x)| *own = x);
            let all = self
                .last
                .tally
                .moves
                .iter_mut()
                .chain([&mut self.last.tally.free])
                .chain(&mut self.last.groups);
            all.zip(round.tally.moves.iter().chain([&round.tally.free]).chain(&round.groups))
                .for_each(|(all, own)| all.absorb(own));
            self.last.draws.extend(round.draws);
        }
        let ess = |axis: usize| {
            ess_mean(&Vec::from_iter(self.last.draws.iter().map(|draw| draw[axis])), self.chains.len())
                .max(1.0)
        };
        self.last.ess = (0..layout.dimension()).map(ess).fold(self.last.draws.len() as f64, f64::min);
        self.last.evaluations = tasks.executor.evaluations() - started;
        Ok(())
    }
}
