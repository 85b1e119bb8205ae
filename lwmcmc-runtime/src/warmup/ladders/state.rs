//! What the warm-up holds while it runs ladders.

use serde::{Deserialize, Serialize};

use super::mixing::Mixing;
use super::standing::Standing;
use crate::ensemble::{Particle, STEPS_IN_A_SWEEP, Statistics};
use crate::frozen::LADDERS_IN_A_CHAIN;
use crate::moves::{Exchange, Flattening, Heat};
use crate::search::{Budget, Maximum};
use crate::warmup::archive::LARGEST_ARCHIVE;

/// Those of the four chains of a default run.
pub(super) const LADDERS: usize = 4 * LADDERS_IN_A_CHAIN;
/// The fewest and the most states that a round keeps of each. Between them, it keeps one for so many evaluations
/// that fitting an atlas to them takes a small part of its time. The archive must hold them all.
const FEWEST_STATES: usize = 64;
const MOST_STATES: usize = 432;
const _: () = assert!(MOST_STATES * LADDERS <= LARGEST_ARCHIVE);
const EVALUATIONS_FOR_A_STATE: f64 = 100.0;
/// More would reach further, but a state takes too long to pass through them.
const TEMPERATURES: usize = 3;
pub(super) const WALKERS: usize = LADDERS * TEMPERATURES;
/// Neighbouring temperatures differ by this many standard deviations of the log-likelihood of a Gaussian.
const TEMPERATURE_GAP: f64 = 1.1;
/// What a round keeps of the needs before it.
const KEPT_NEED: f64 = 0.5;
/// No measure counts for less than this part of another when the moves get their shares.
const LEAST_DRAG: f64 = 1e-3;
/// The evaluations of restarts for each one of the ladders, once the best maximum has been reached often.
pub(super) const SHARE_WHEN_FINISHED: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Phase {
    /// Restarts, until the run has made this many evaluations.
    Climb {
        until: f64,
    },
    /// With the states that each ladder has yet to give.
    Sample {
        states: usize,
    },
    Judge,
}

/// What new ladders take over from those of a frozen run, beside its draws.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::warmup) struct EarlierLadders {
    /// The evaluations of their last round.
    pub size: f64,
    pub flattening: Flattening,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::warmup) struct Ladders {
    pub(super) phase: Phase,
    pub(super) heat: Heat,
    /// For each coordinate, and last for the log-likelihood, how much it has held the recent rounds back.
    pub(super) needs: Vec<f64>,
    /// Those of each ladder, coldest first.
    pub(super) walkers: Vec<Vec<Particle>>,
    /// Whether the archive is from ladders, and not from short chains that had not mixed.
    pub(super) has_sample: bool,
    /// Of each ladder in the last round.
    pub(super) standings: Vec<Standing>,
    /// Some that restarts have reached since the last round, heaviest first.
    pub(super) maxima: Vec<Maximum>,
    /// About the greatest log mass that any climb has reached, and the restarts that have reached as much.
    pub(super) heaviest: f64,
    pub(super) successes: usize,
    pub(super) exchanges: Vec<Exchange>,
    /// The evaluations of the next round.
    pub(super) size: f64,
    pub(super) rounds: Vec<Mixing>,
}

impl Ladders {
    /// With `maxima` from the search so far, after `spent` evaluations.
    pub fn new(maxima: Vec<Maximum>, dimension: usize, spent: f64, budget: &Budget) -> Self {
        let size =
            (LADDERS * FEWEST_STATES * STEPS_IN_A_SWEEP * TEMPERATURES * dimension.div_ceil(12)) as f64;
        let mut ladders = Self::blank(dimension, size, spent + budget.effort * size);
        ladders.note_maxima(maxima);
        ladders.heaviest = ladders.maxima.first().map_or(f64::MIN, |best| best.log_mass);
        ladders
    }

    /// From `draws` that `earlier` ladders made, of which there is at least one.
    pub fn from_draws(draws: &[Particle], earlier: EarlierLadders, spent: f64) -> Self {
        let EarlierLadders { size, flattening } = earlier;
        let walker = |at: usize| draws[at * draws.len() / WALKERS].clone();
        let ladder =
            |number: usize| (number * TEMPERATURES..(number + 1) * TEMPERATURES).map(walker).collect();
        let mut blank = Self::blank(draws[0].position.len(), size, spent + SHARE_WHEN_FINISHED * size);
        blank.heat.flattening = flattening;
        Self { walkers: (0..LADDERS).map(ladder).collect(), has_sample: true, ..blank }
    }

    /// It climbs until the run has made `until` evaluations, and then runs a round of `size`.
    fn blank(dimension: usize, size: f64, until: f64) -> Self {
        let gap = TEMPERATURE_GAP / (0.5 * dimension as f64).sqrt();
        let betas = (0..TEMPERATURES).map(|rung| (-gap * rung as f64).exp()).collect();
        Self {
            phase: Phase::Climb { until },
            heat: Heat { betas, flattening: Flattening::default() },
            needs: vec![0.0; dimension + 1],
            has_sample: false,
            walkers: Vec::new(),
            standings: vec![Standing::default(); LADDERS],
            maxima: Vec::new(),
            heaviest: f64::MIN,
            successes: 0,
            exchanges: Vec::new(),
            size,
            rounds: Vec::new(),
        }
    }

    /// Those that the next round keeps of each ladder.
    pub(super) fn states(&self) -> usize {
        ((self.size / (LADDERS as f64 * EVALUATIONS_FOR_A_STATE)) as usize).clamp(FEWEST_STATES, MOST_STATES)
    }

    /// The slowest coordinate, and about the evaluations until a run has an ESS of `ess`.
    pub fn outlook(&self, ess: f64) -> Option<(usize, f64)> {
        let last = self.rounds.last()?;
        Some((last.slowest, last.evaluations_to_come().max(self.size) + ess * last.cost()))
    }

    /// Takes in the effective sample sizes of a round. What was mended must stay so, and
    /// earlier needs only fade.
    pub(super) fn note_needs(&mut self, sizes: &[f64]) {
        let least = sizes.iter().copied().fold(f64::MAX, f64::min);
        self.needs
            .iter_mut()
            .zip(sizes)
            .for_each(|(need, size)| *need = KEPT_NEED * *need + (least / size).powi(2));
    }

    /// Flattens the neediest coordinates, by the states of the `hottest` walkers.
    pub(super) fn flatten(&mut self, hottest: &[Particle]) {
        let positions = Vec::from_iter(hottest.iter().map(|state| &state.position[..]));
        let of_coordinates = &self.needs[..self.needs.len() - 1];
        self.heat.flattening = self.heat.flattening.refitted(&positions, of_coordinates);
    }

    /// A measure that has mixed badly for all its jumps in the last round needs more of them than those suggest.
    pub(super) fn drags(&self, last: &Statistics) -> Vec<f64> {
        let drags = Vec::from_iter(
            self.needs.iter().enumerate().map(|(measure, need)| need * last.jumped(measure, |_| true)),
        );
        let most = drags.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        drags.into_iter().map(|drag| (drag / most).max(LEAST_DRAG)).collect()
    }

    /// The steps of all walkers of one ladder in a sweep.
    pub(super) fn steps_in_a_sweep(&self) -> f64 {
        (STEPS_IN_A_SWEEP * TEMPERATURES) as f64
    }
}
