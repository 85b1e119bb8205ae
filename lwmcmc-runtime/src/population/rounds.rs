//! A candidate's rounds of sweeps, a stretch at a time, and what it learns from each.

use serde::{Deserialize, Serialize};

use super::adaptation::{Pace, adapt_moves, adapt_scale, efficiency, steps_for};
use super::candidate::{Candidate, Guess, Phase};
use super::fitting::Pass;
use super::moves::{moments, turn};
use super::schedule::{CHAINS, FEWEST_ROUNDS};
use super::tasks::Tasks;
use crate::diagnostics::ess_mean;
use crate::ensemble::fit_atlas;
use crate::error::{Error, Result};
use crate::sweep::{GroupTally, State, Sweeper, Tally};

/// The sweeps of each chain between two chances of a checkpoint.
const STRETCH: usize = 20;
/// Enough for the parent to reach its posterior given the groups.
const ROUGH_SWEEPS: usize = 40;
const FEWEST_ROUGH_ROUNDS: usize = 3;
/// Where the parent has not settled by then, it lies in a funnel, and never will.
const MOST_ROUGH_ROUNDS: usize = 7;
/// The parent has settled when its last change moves a typical group by less than this many variances.
const SETTLED: f64 = 0.2;
/// The sweeps of each chain in the first tuning round, and their growth.
const FIRST_SWEEPS: f64 = 40.0;
const GROWTH: f64 = 1.5;
const MOST_ROUNDS: usize = 10;
/// The effective draws for each of the parent's coordinates from which an atlas is good enough.
const DRAWS_FOR_A_COORDINATE: f64 = 10.0;
/// A group is warmed up again if the parent has moved it by this many variances.
const FAR_FROM_HOME: f64 = 1.0;
/// So is one that mixes this many times slower than its warm-up did.
const DISAPPOINTMENT: f64 = 4.0;
/// A group that two more warm-ups have not served is left to the verdict.
const MOST_REFITS: usize = 2;
/// A scale is tuned as if it had had at most this many tries before a stretch, since its move may have changed.
const MEMORY: f64 = 64.0;

/// What the chains did in a round.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Round {
    pub tally: Tally,
    pub groups: Vec<GroupTally>,
    /// The parent's positions in each chain.
    pub draws: Vec<Vec<Vec<f64>>>,
    /// The least among its coordinates.
    pub ess: f64,
    pub evaluations: f64,
}

impl Round {
    /// Of all chains.
    pub fn sweeps(&self) -> usize {
        self.draws.iter().map(Vec::len).sum()
    }
}

/// What one chain did in a stretch.
#[derive(Serialize, Deserialize)]
struct Stretch {
    state: State,
    scales: Vec<f64>,
    tally: Tally,
    groups: Vec<GroupTally>,
    draws: Vec<Vec<f64>>,
}

impl Candidate {
    /// Runs a stretch, and returns whether that ended the round. No later round may take more than `room` evaluations.
    pub fn sweep(&mut self, room: f64, tasks: &mut Tasks) -> Result<bool> {
        let length = match self.phase {
            Phase::Tuning(round) => (FIRST_SWEEPS * GROWTH.powi(round as i32)) as usize,
            _ => ROUGH_SWEEPS,
        };
        let done = self.round.draws.first().map_or(0, Vec::len);
        if done == 0 {
            self.earlier = self.chains.iter().map(|chain| State(chain.concat())).collect();
        }
        self.stretch(STRETCH.min(length - done), tasks)?;
        if done + STRETCH < length {
            return Ok(false);
        }
        let before = std::mem::replace(&mut self.last, std::mem::take(&mut self.round));
        let draws = &self.last.draws;
        let ess = |axis: usize| {
            ess_mean(&Vec::from_iter(draws.iter().flatten().map(|it| it[axis])), draws.len()).max(1.0)
        };
        self.last.ess = (0..self.place.centre.len()).map(ess).fold((length * draws.len()) as f64, f64::min);
        let burn_in = match self.phase {
            Phase::Rough(_) => length / 2,
            Phase::Tuning(0 | 1) => length / 4,
            _ => 0,
        };
        let earlier = before.draws.into_iter().flatten().filter(|_| self.phase > Phase::Tuning(1));
        self.sample =
            earlier.chain(self.last.draws.iter().flat_map(|chain| &chain[burn_in..]).cloned()).collect();
        self.place = Guess::of(&self.sample, &self.place.spreads);
        match self.phase {
            Phase::Rough(round) => self.end_rough_round(round, tasks)?,
            Phase::Tuning(round) => self.end_tuning_round(round, room, tasks)?,
            Phase::Tuned => {}
        }
        Ok(true)
    }

    fn end_rough_round(&mut self, round: usize, tasks: &Tasks) -> Result<()> {
        let count = self.fits.len();
        let is_settled = self.distances(tasks)?.iter().sum::<f64>() <= SETTLED * count as f64;
        if round + 1 < if is_settled { FEWEST_ROUGH_ROUNDS } else { MOST_ROUGH_ROUNDS } {
            self.phase = Phase::Rough(round + 1);
            self.pass = Pass::over((0..count).collect());
        } else {
            self.phase = Phase::Tuning(0);
            self.chains = vec![self.chains[0].clone(); CHAINS];
        }
        Ok(())
    }

    /// Learns the parent's moves and the groups' paces, and which groups need a warm-up.
    fn end_tuning_round(&mut self, round: usize, room: f64, tasks: &mut Tasks) -> Result<()> {
        let (pace, poor) = match round {
            0 => (Pace::ROUGH, (0..self.fits.len()).collect()),
            _ => self.pace_groups(&self.distances(tasks)?),
        };
        if round > 0 {
            self.cover_holes(tasks)?;
        }
        // A pass of warm-ups sets the stations too, but only for its own groups.
        if round > 0 && (self.has_outgrown_stations() || self.stations.is_empty()) {
            self.place_stations(tasks)?;
            if !self.stations.is_empty() {
                self.reframe(tasks)?;
            }
        }
        let dimension = self.place.centre.len();
        let length = self.last.sweeps();
        let independent = self.last.ess * self.sample.len() as f64 / length as f64;
        let has_learned =
            round + 1 >= FEWEST_ROUNDS && independent >= DRAWS_FOR_A_COORDINATE * (2 + dimension) as f64;
        let is_out_of_room = round > 0 && 2.0 * GROWTH * self.last.evaluations > room;
        let is_last = (has_learned && poor.is_empty()) || round + 1 >= MOST_ROUNDS || is_out_of_room;
        if dimension > 0 {
            let layout = &tasks.population.parent.layout;
            let positions = Vec::from_iter(self.sample.iter().map(Vec::as_slice));
            let mut random = tasks.executor.random();
            let atlas = fit_atlas(&positions, independent, layout, tasks.executor.workers, &mut random);
            let atlas = atlas.with_tails(self.sample.clone(), &self.place.spreads);
            let covariance = moments(&self.sample).1;
            let moves = &mut self.plan.moves;
            adapt_moves(moves, &self.last.tally, (&atlas, &covariance, &self.place.spreads), pace, is_last);
            turn(moves, &covariance, independent, layout);
            self.atlas = Some(atlas);
        }
        self.phase = if is_last { Phase::Tuned } else { Phase::Tuning(round + 1) };
        self.pass = Pass::over(if is_last { Vec::new() } else { poor });
        Ok(())
    }

    /// Sets each group's steps in a sweep. Returns what they achieve, and the groups whose atlases serve them poorly.
    fn pace_groups(&mut self, distances: &[f64]) -> (Pace, Vec<usize>) {
        let count = self.fits.len() as f64;
        let mut pace = Pace { cost: 0.0, renewal: 0.0 };
        let mut poor = Vec::new();
        let sweeps = self.last.sweeps() as f64;
        for (at, (plan, fit)) in self.plan.groups.iter_mut().zip(&self.fits).enumerate() {
            if plan.plan.is_none() {
                pace.renewal += 1.0 / count;
                continue;
            }
            let tally = &self.last.groups[at];
            let own = efficiency(&tally.steps, &fit.variances);
            plan.steps = steps_for(own).max(fit.least_steps);
            pace.cost += plan.steps as f64 / count;
            pace.renewal += (1.0 - (1.0 - own).powi(plan.steps as i32)) / count;
            let is_poor = distances[at] > FAR_FROM_HOME
                || fit.efficiency.is_some_and(|promised| DISAPPOINTMENT * own < promised)
                || 2.0 * tally.holes.len() as f64 > sweeps
                || fit.has_concerns;
            poor.extend((is_poor && fit.refits < MOST_REFITS && fit.improper.is_empty()).then_some(at));
        }
        (pace, poor)
    }

    /// `sweeps` of each chain, each of which tunes its own scales.
    fn stretch(&mut self, sweeps: usize, tasks: &mut Tasks) -> Result<()> {
        let whole = tasks.whole;
        let layout = &tasks.population.parent.layout;
        let started = tasks.executor.evaluations();
        self.tries.resize(self.plan.moves.len(), 0.0);
        self.tries.iter_mut().for_each(|tries| *tries = tries.min(MEMORY));
        let stretches = tasks.chains(self.chains.len(), |chain, workers, random| {
            let mut sweeper = Sweeper::new(whole, &self.plan.groups)?;
            let mut chance = random.into();
            let has_density = sweeper.place(&self.chains[chain].concat(), workers)?;
            if !has_density && sweeper.ledger.interruption.is_none() {
                return Err(Error::model(
                    "no start was found at which the parent and all its groups have a density; give an `init`",
                ));
            }
            let mut moves = self.plan.moves.clone();
            let mut tally = Tally::new(&moves, layout.dimension());
            let mut draws = Vec::new();
            while draws.len() < sweeps && sweeper.ledger.interruption.is_none() {
                let before = Vec::from_iter(tally.moves.iter().map(|it| (it.accepted, it.tries)));
                sweeper.sweep(&moves, &mut chance, Some(&mut tally), workers)?;
                for (at, (accepted, tries)) in before.into_iter().enumerate() {
                    let now = &tally.moves[at];
                    let experience = self.tries[at] + now.tries;
                    adapt_scale(&mut moves[at], now.accepted - accepted, now.tries - tries, experience, layout);
                }
                draws.push(sweeper.parent().to_vec());
                sweeper.note_best();
            }
            let groups = sweeper.group_tallies().cloned().collect();
            let scales = moves.iter().map(|it| it.scale).collect();
            Ok((Stretch { state: sweeper.state(), scales, tally, groups, draws }, sweeper.ledger))
        })?;
        for (at, it) in self.plan.moves.iter_mut().enumerate() {
            it.scale =
                (stretches.iter().map(|own| own.scales[at].ln()).sum::<f64>() / stretches.len() as f64).exp();
            self.tries[at] += stretches[0].tally.moves[at].tries;
        }
        let round = &mut self.round;
        round.groups.resize(self.fits.len(), GroupTally::default());
        round.draws.resize(self.chains.len(), Vec::new());
        for ((chain, draws), stretch) in self.chains.iter_mut().zip(&mut round.draws).zip(stretches) {
            chain.iter_mut().flatten().zip(stretch.state.0).for_each(|(own, x)| *own = x);
            round.tally.absorb(&stretch.tally);
            round.groups.iter_mut().zip(&stretch.groups).for_each(|(all, own)| all.absorb(own));
            draws.extend(stretch.draws);
        }
        round.evaluations += tasks.executor.evaluations() - started;
        Ok(())
    }
}
