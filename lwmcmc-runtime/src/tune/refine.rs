//! Improves one atlas at the posterior, in rounds that go on while they pay.

use serde::{Deserialize, Serialize};

use super::crew::Crew;
use super::ensemble::{Ensemble, Leg, Particle, Yardstick, resample};
use super::evidence::bridge;
use super::frozen::Trial;
use super::holes::{log_ratios, stickiness, tilted, with_births};
use super::outreach::{Outskirts, WORTH_WORK};
use super::pilot::ATLAS_PAYS;
use super::population::{LIFT, POOR, most_steps};
use super::refit::{Sample, default_groups};
use crate::error::Result;

/// With fewer steps than this for an effective draw, a better atlas could not repay another round.
const GOOD_ENOUGH: f64 = 2.0;
/// Rounds go on while a chain would lose more than this share of its steps in holes: the first
/// figure while rounds are cheap, and the second once they are not.
const MOST_STICKINESS: (f64, f64) = (0.05, 0.2);
const FEWEST_ROUNDS: usize = 3;
/// The share of steps kept for local moves and the like, which are what explores a hole.
const RESERVE: f64 = 0.3;
/// Rounds are sized as if the run had to reach this ESS, so that tuning is the same for any run.
const NOMINAL_ESS: f64 = 10_000.0;
const MOST_EVALUATIONS: f64 = 260_000.0;
const MOST_STATES: usize = 30_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Refinement {
    pub ensemble: Ensemble,
    /// The ESJD of each number of charts that was last tried.
    pub trials: Vec<Trial>,
    pub is_done: bool,
    /// The states of earlier rounds.
    pub archive: Vec<Particle>,
    /// About how many independent draws they are worth.
    independent: f64,
    /// For each round, about how many steps an effective draw took.
    history: Vec<f64>,
    evaluations: f64,
}

impl Refinement {
    pub fn new(ensemble: Ensemble) -> Self {
        let (trials, archive, history) = (Vec::new(), Vec::new(), Vec::new());
        Self { ensemble, trials, is_done: false, archive, independent: 0.0, history, evaluations: 0.0 }
    }

    /// Samples with the present atlas, and fits the next to all that has been seen.
    pub fn round(&mut self, is_last: bool, crew: &mut Crew) -> Result<()> {
        let (layout, ensemble) = (crew.layout(), &mut self.ensemble);
        ensemble.leg = Leg::default();
        let growth = 1.4f64.powi(self.history.len() as i32);
        let most =
            (most_steps(layout) as f64 * growth).min(MOST_EVALUATIONS / 6.0 / ensemble.chains.len() as f64);
        // The goal grows more slowly than the limit, so that only chains that mix badly go on for long.
        let goal = 4.5 * 1.2f64.powi(self.history.len() as i32);
        ensemble.run_toward(goal, most as usize, RESERVE, crew)?;
        let cost = (ensemble.leg.steps * ensemble.chains.len()) as f64;
        self.evaluations += cost;
        let ratios = log_ratios(&ensemble.plan.atlas, &ensemble.leg.trail);
        let stuck =
            ensemble.plan.log_mass.map_or(0.0, |log_mass| stickiness(&ensemble.leg.trail, &ratios, log_mass));
        // Holes lie in the tails, where a wait costs more than its length.
        self.history.push(2.0 / ensemble.efficiency().max(1e-9) - 1.0 + 2.0 * stuck);
        let before = crew.failures.evaluations;
        // The first round's atlas is the populations' own, and is about to change anyway.
        let outskirts = match self.history.len() {
            1 => Outskirts::default(),
            _ => {
                let log_mass = ensemble.plan.log_mass.unwrap_or_else(|| bridge(ensemble, &ratios).value);
                Outskirts::of(ensemble, log_mass, crew)?
            }
        };
        self.evaluations += (crew.failures.evaluations - before) as f64;
        self.is_done = is_last || self.has_levelled_off(cost, stuck, outskirts.share());
        self.refit(&ratios, outskirts, crew)
    }

    /// Whether another round, longer than the last, is unlikely to repay its `cost`.
    fn has_levelled_off(&self, cost: f64, stuck: f64, missed: f64) -> bool {
        let dimension = self.ensemble.yardstick.units.len() as f64;
        if self.evaluations + cost > MOST_EVALUATIONS * (dimension / 10.0).clamp(1.0, 4.0) {
            return true;
        }
        let best = |rounds: &[f64]| rounds.iter().copied().fold(f64::INFINITY, f64::min);
        // The first round has no tilt, and so looks better than it is.
        let (earlier, recent) =
            self.history[1..].split_at(self.history.len().saturating_sub(1 + FEWEST_ROUNDS));
        let is_sticky = stuck > (cost / (6.0 * NOMINAL_ESS)).clamp(MOST_STICKINESS.0, MOST_STICKINESS.1);
        match self.history[..] {
            _ if missed > WORTH_WORK => false,
            _ if !earlier.is_empty() && best(recent) > 0.9 * best(earlier) => true,
            // In few dimensions, a fair atlas that has had this much work is near its best.
            [.., latest]
                if latest < 2.5 * GOOD_ENOUGH && self.evaluations > 7_000.0 * dimension.powi(2).max(4.0) =>
            {
                true
            }
            _ if is_sticky || self.history.len() < FEWEST_ROUNDS => false,
            [.., _, latest] if latest < GOOD_ENOUGH => true,
            [.., before, latest] => (before - latest).max(0.12 * latest) * NOMINAL_ESS < 1.4 * cost,
            _ => false,
        }
    }

    /// Fits the atlas to the archive, the `outskirts` and the latest leg, whose ln π/q are given. The
    /// chains are then drawn afresh from all of those states, for the next round or for the end.
    pub fn refit(&mut self, ratios: &[f64], outskirts: Outskirts, crew: &mut Crew) -> Result<()> {
        // Earlier rounds came from a worse atlas, and may have missed what this one reaches.
        const FADE: f64 = 0.7;
        let (ensemble, mut random) = (&mut self.ensemble, crew.random());
        let is_poor = ensemble.jump_acceptance() < POOR;
        // While the atlas is poor most points lie in holes, and a steep tilt would starve the rest.
        ensemble.plan.steepness = if is_poor { 0.7 } else { 2.0 };
        let log_mass = bridge(ensemble, ratios).value;
        ensemble.plan.log_mass =
            (ensemble.jump_acceptance() > ATLAS_PAYS || ensemble.is_tilted).then_some(log_mass);
        self.independent =
            self.independent * FADE + ensemble.chains.len() as f64 * ensemble.progress().max(0.5);
        self.archive.iter_mut().for_each(|particle| particle.weight *= FADE);
        self.archive.extend(std::mem::take(&mut ensemble.leg).trail);
        let whole: f64 = self.archive.iter().map(|particle| particle.weight).sum();
        // A few heavy points would leave the fit too few effective ones for its charts.
        let heaviest = 2.0 / self.archive.len() as f64;
        let weighted = |point: Particle| Particle { weight: whole * point.weight.min(heaviest), ..point };
        self.archive.extend(outskirts.0.into_iter().map(weighted));
        // Enough for twice the charts that there are; more would only slow the fit.
        let (plan, units) = (&mut ensemble.plan, &ensemble.yardstick.units);
        let most = (40 * plan.atlas.charts().len() * units.len().pow(2)).clamp(8_000, MOST_STATES);
        self.archive.drain(..self.archive.len().saturating_sub(most.max(ratios.len())));

        let ratios = log_ratios(&plan.atlas, &self.archive);
        let born = with_births(plan, &self.archive, &ratios, units, &mut random);
        // Too much mass in a tail costs a few refusals, and too little costs a long wait.
        let leaning = tilted(&self.archive, &ratios, plan, 0.6);
        let sample = Sample::new(&leaning, units, self.independent);
        let atlas;
        (atlas, self.trials) = match self.is_done {
            true => sample.choose(&born, &ensemble.yardstick, log_mass, &mut random),
            false => (sample.follow(&born, 2, is_poor, &mut random), Vec::new()),
        };
        plan.atlas = atlas.lifted(0.5 * LIFT);
        plan.groups = default_groups(&plan.atlas, crew.layout(), &plan.groups);

        if plan.log_mass.is_some() {
            let size = ensemble.chains.len();
            let mut states = self.archive.clone();
            states.sort_by_key(|particle| particle.chain);
            ensemble.chains = resample(&states, size, &mut random);
            ensemble.yardstick = Yardstick::of(&ensemble.chains, crew.layout(), |axis| units[axis]);
            ensemble.is_tilted = !self.is_done;
            if ensemble.is_tilted {
                let ratios = log_ratios(&plan.atlas, &states);
                ensemble.chains = resample(&tilted(&states, &ratios, plan, 1.0), size, &mut random);
            }
        }
        Ok(())
    }
}
