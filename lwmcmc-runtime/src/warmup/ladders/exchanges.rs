//! Chooses the exchanges by trial. Many are proposed at single points, and few hold elsewhere in the posterior.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::ensemble::Particle;
use crate::error::Result;
use crate::evaluate::Probe;
use crate::moves::{Exchange, Exchanges, Executor};
use crate::optimise::information;
use crate::order::Order;
use crate::random::Random;
use crate::target::Evaluation;

/// An exchange is made for a change of the residuals by between these many standard deviations.
const LEAST_REACH: f64 = 3.0;
const MOST_REACH: f64 = 100.0;
/// The steps with which each new one is tried. The better ones are tried again with more.
const FIRST_TRIALS: usize = 6;
const SECOND_TRIALS: usize = 32;
/// For each leader, how many are tried again and how many are kept.
const RETRIED: usize = 12;
const KEPT: usize = 4;
/// A step whose gain would be below this is not worth its evaluation.
const LEAST_GAIN: f64 = 1e-3;

#[derive(Serialize, Deserialize)]
struct Tried {
    exchange: Exchange,
    gain: f64,
}

/// What the trials start from, and are measured in.
struct Ground<'a> {
    points: &'a [Particle],
    units: &'a [f64],
}

impl Ground<'_> {
    /// The expected squared jump, in spreads, of the coordinate that moves second furthest. The furthest may be
    /// one that the data leaves free, and that moves as far by itself.
    fn try_out(
        &self,
        exchange: Exchange,
        trials: usize,
        probe: &mut Probe,
        random: &mut Random,
    ) -> Result<Tried> {
        let mut starts = Vec::with_capacity(trials);
        let mut ends = Vec::with_capacity(trials);
        for _ in 0..trials {
            let start = &self.points[random.below(self.points.len())];
            let mut end = start.position.clone();
            let log_hastings = exchange.step(&mut end, Exchanges::USUAL_SCALE, random);
            let mut squares = Vec::from_iter(
                end.iter()
                    .zip(&start.position)
                    .zip(self.units)
                    .map(|((a, b), unit)| ((a - b) / unit).powi(2)),
            );
            squares.sort_descending(|square| *square);
            if log_hastings.is_finite() && squares[1] > LEAST_GAIN {
                starts.push((log_hastings - start.log_posterior(), squares[1].min(1.0)));
                ends.push(end);
            }
        }
        let evaluations = probe.evaluate_all(&ends)?;
        let gain = |((log_odds, square), end): (&(f64, f64), &Evaluation)| {
            square * (log_odds + end.total()).exp().min(1.0)
        };
        Ok(Tried { exchange, gain: starts.iter().zip(&evaluations).map(gain).sum::<f64>() / trials as f64 })
    }
}

/// The best `count` of each leader's.
fn best(mut tried: Vec<Tried>, count: usize) -> Vec<Tried> {
    tried.retain(|it| it.gain > 0.0);
    tried.sort_descending(|it| it.gain);
    let mut taken = HashMap::<usize, usize>::new();
    tried.retain(|it| {
        let taken = taken.entry(it.exchange.leader()).or_default();
        *taken += 1;
        *taken <= count
    });
    tried
}

/// The best among those of `before`, and new ones from some of the `points`, which are draws of the posterior. It
/// takes about so many `evaluations`.
pub(super) fn choose_exchanges(
    before: &[Exchange],
    points: &[Particle],
    units: &[f64],
    evaluations: f64,
    executor: &mut Executor,
) -> Result<Vec<Exchange>> {
    let coordinates = executor.layout().coordinates_where(|block| !block.is_discrete());
    let ground = Ground { points, units };
    let ones = vec![1.0; units.len()];
    let affordable = evaluations as usize / (coordinates.len() * (1 + 2 * FIRST_TRIALS));
    let sources = if coordinates.len() > 1 { affordable.min(points.len()) } else { 0 };
    let new = executor.probing(sources, |at, probe, random| {
        let position = &points[at * points.len() / sources].position;
        let Some(information) = information(position, &coordinates, &ones, probe)? else {
            return Ok(Vec::new());
        };
        let mut tried = Vec::new();
        for (leader, power) in (0..coordinates.len()).flat_map(|leader| [(leader, 1.0), (leader, -1.0)]) {
            let reach = LEAST_REACH * (MOST_REACH / LEAST_REACH).powf(random.uniform());
            if let Some(exchange) = Exchange::new(position, &information, &coordinates, leader, reach, power)
            {
                tried.push(ground.try_out(exchange, FIRST_TRIALS, probe, random)?);
            }
        }
        Ok(tried)
    })?;
    let new = best(new.into_iter().flatten().collect(), RETRIED).into_iter().map(|it| it.exchange);
    let finalists = Vec::from_iter(new.chain(before.iter().cloned()));
    let tried = executor.probing(finalists.len(), |at, probe, random| {
        ground.try_out(finalists[at].clone(), SECOND_TRIALS, probe, random)
    })?;
    Ok(best(tried, KEPT).into_iter().map(|it| it.exchange).collect())
}
