//! Measures the mass in each coordinate's tails that an atlas leaves out. Chains that have not been there leave
//! no sign of it, and their variances then come out too low.
//!
//! So this takes the outermost states of a mode, and stretches their distance from its median, while the other
//! coordinates follow by regression. If x is a draw of π, then s π(y) / π(x) is the importance weight of the
//! point y that a stretch by s takes it to.

use super::beyond::{Beyond, Yardstick};
use crate::diagnose::Modes;
use crate::diagnostics::median;
use crate::ensemble::{Particle, locate, resample};
use crate::error::Result;
use crate::moves::{Executor, Temperature};
use crate::order::Order;
use crate::random::Random;

/// The share of a mode's states, at each end of a coordinate, that are stretched.
const OUTERMOST: f64 = 0.04;
/// Most stretches are near the least, which suits a tail that falls fast. The longer ones are for power laws.
const LEAST_STRETCH: f64 = 1.3;
const MOST_STRETCH: f64 = 4.0;
/// The evaluations, as a share of a round's.
const SHARE: f64 = 0.15;
/// A point with a coverage above this joins the archive, so that the next fit leans toward its tail.
const UNDERCOVERED: f64 = 1.0;
/// The states among which the outermost are sought.
const SAMPLE: usize = 1_000;
/// A mode with fewer of them has no tail to speak of.
const FEWEST_IN_A_MODE: usize = 50;

/// One end of one coordinate of one mode.
struct Tail<'a> {
    axis: usize,
    median: f64,
    /// The change in every coordinate for a unit change in this one.
    direction: Vec<f64>,
    outermost: Vec<&'a Particle>,
    /// The share of the posterior that those stand for.
    share: f64,
}

struct Trial {
    tail: usize,
    position: Vec<f64>,
    /// ln of the stretch over the density that it started from.
    log_factor: f64,
}

/// `states` are those of a round of `round` evaluations.
pub(super) fn in_the_tails(
    states: &[Particle],
    yardstick: Yardstick,
    round: f64,
    executor: &mut Executor,
) -> Result<Beyond> {
    let Yardstick { atlas, log_mass, .. } = yardstick;
    let mut random = executor.random();
    let sample = resample(states, SAMPLE, &mut random);
    let described = Vec::from_iter(sample.iter().map(|it| (&it.position[..], it.log_posterior(), it.weight)));
    let modes = Modes::find(atlas, executor.layout(), &described);
    let tails = Vec::from_iter((0..modes.shares.len()).flat_map(|mode| {
        let own = sample.iter().zip(&modes.of_state).filter(|(_, own)| **own == mode);
        Tail::all_of(own.map(|(state, _)| state).collect())
    }));
    let count = if tails.is_empty() { 0 } else { (SHARE * round) as usize };
    let first = random.below(tails.len().max(1));
    let mut trials = Vec::from_iter((first..first + count).map(|turn| {
        let tail = turn % tails.len();
        tails[tail].stretch(tail, &mut random)
    }));
    // A wild step would only overflow the model.
    trials.retain(|trial| atlas.reaches(&trial.position));
    let evaluations = executor.evaluate_all(&Vec::from_iter(trials.iter().map(|it| it.position.clone())))?;

    let tries_of_each = (count as f64 / tails.len() as f64).max(1.0);
    let points = Vec::from_iter(trials.iter().zip(evaluations).map(|(trial, evaluation)| {
        let point =
            Particle::new(trial.position.clone(), Temperature::POSTERIOR.parts(&trial.position, evaluation));
        // Only in a tail does the density fall outward.
        let ratio = (point.log_posterior() + trial.log_factor).exp().min(MOST_STRETCH);
        Particle { weight: ratio * tails[trial.tail].share / tries_of_each, ..point }
    }));
    let (ratios, _) = locate(atlas, &points);
    let mut missed = vec![0.0; tails.len()];
    let mut beyond = Beyond::default();
    for ((point, ratio), trial) in points.into_iter().zip(ratios).zip(&trials) {
        if ratio - log_mass > yardstick.unreached() {
            missed[trial.tail] += point.weight;
        }
        if ratio - log_mass > UNDERCOVERED && point.weight > 0.0 {
            beyond.points.push(point);
        }
    }
    // The tails of correlated coordinates are the same place, so their sum would count it several times.
    beyond.missed = missed.into_iter().fold(0.0, f64::max);
    Ok(beyond)
}

impl<'a> Tail<'a> {
    /// `states` are those of one mode.
    fn all_of(mut states: Vec<&'a Particle>) -> Vec<Self> {
        if states.len() < FEWEST_IN_A_MODE {
            return Vec::new();
        }
        let axes = 0..states[0].position.len();
        let medians = Vec::from_iter(
            axes.clone().map(|axis| median(states.iter().map(|it| it.position[axis]).collect())),
        );
        let count = (OUTERMOST * states.len() as f64).ceil() as usize;
        let mut tails = Vec::new();
        for axis in axes {
            states.sort_ascending(|state| state.position[axis]);
            for outermost in [&states[..count], &states[states.len() - count..]] {
                // The line from the medians to the mean of the outermost states follows a bent ridge at its end.
                let offset =
                    |at: usize| outermost.iter().map(|it| it.position[at] - medians[at]).sum::<f64>();
                let own = offset(axis);
                let direction = Vec::from_iter((0..medians.len()).map(|at| offset(at) / own));
                if direction.iter().all(|change| change.is_finite()) {
                    let share = count as f64 / SAMPLE as f64;
                    tails.push(Self {
                        axis,
                        median: medians[axis],
                        direction,
                        outermost: outermost.to_vec(),
                        share,
                    });
                }
            }
        }
        tails
    }

    fn stretch(&self, number: usize, random: &mut Random) -> Trial {
        let from = self.outermost[random.below(self.outermost.len())];
        let stretch = LEAST_STRETCH * (MOST_STRETCH / LEAST_STRETCH).powf(random.uniform().powi(3));
        let change = (stretch - 1.0) * (from.position[self.axis] - self.median);
        let position =
            from.position.iter().zip(&self.direction).map(|(x, along)| x + change * along).collect();
        Trial { tail: number, position, log_factor: stretch.ln() - from.log_posterior() }
    }
}
