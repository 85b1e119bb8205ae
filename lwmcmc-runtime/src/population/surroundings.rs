//! The parent that groups are fitted for, and those around it at which their responses are measured.

use serde::{Deserialize, Serialize};

use super::candidate::{Candidate, Guess};
use super::moves::moments;
use super::tasks::Tasks;
use crate::error::{Error, Result};
use crate::order::Order;
use crate::target::Given;

/// The shares of a sample that lie beyond the inner knots of one side.
const TAIL_SHARES: [f64; 2] = [0.15, 0.02];
/// The outer knot lies this many times as far out as the sample goes.
const BEYOND_THE_SAMPLE: f64 = 1.4;
/// A shorter sample has one knot on each side, so many spreads out.
const LONG_SAMPLE: usize = 100;
const LONE_KNOT: f64 = 2.0;
/// The share of a sample, nearest to a knot, that says where the other coordinates go.
const NEIGHBOURS: f64 = 0.05;

/// A parent at which one `coordinate` that the likelihoods feel is off centre. Those that they do not feel are where
/// the posterior then has them, since that is where the groups will stand.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Station {
    pub coordinate: usize,
    pub position: Vec<f64>,
}

pub(super) struct Surroundings {
    pub position: Vec<f64>,
    pub givens: Vec<Given>,
    /// The parent's own log density there.
    pub height: f64,
    /// By coordinate and side, and from the centre outward.
    pub stations: Vec<(Station, Vec<Given>)>,
}

impl Candidate {
    /// The parent at its mean, or where a chain stands if the mean has no density.
    pub fn surroundings(&self, tasks: &Tasks) -> Result<Surroundings> {
        let mut found = None;
        for position in [&self.place.centre, &self.chains[0][0]] {
            found = found.or(tasks.givens(position)?.map(|given| (position.clone(), given)));
        }
        let (position, (givens, height)) =
            found.ok_or_else(|| Error::model("the parent has lost its density"))?;
        let mut stations = Vec::new();
        for station in &self.stations {
            stations.extend(tasks.givens(&station.position)?.map(|(givens, _)| (station.clone(), givens)));
        }
        Ok(Surroundings { position, givens, height, stations })
    }

    /// The parent's coordinates that the groups' likelihoods are seen to depend on. Its chains must have had a round.
    pub fn felt(&self, tasks: &mut Tasks) -> Result<Vec<usize>> {
        let entering =
            Vec::from_iter((0..self.place.centre.len()).filter(|&at| tasks.population.enters_likelihood[at]));
        let mut positions = vec![self.chains[0].concat(); 1 + 2 * entering.len()];
        for (sides, &at) in positions[1..].chunks_mut(2).zip(&entering) {
            let is_discrete = tasks.whole.layout.block_of(at).is_discrete();
            let step = if is_discrete { 1.0 } else { 0.5 * self.place.spreads[at] };
            sides[0][at] -= step;
            sides[1][at] += step;
        }
        let there = tasks.executor.evaluate_all(&positions)?;
        let differs =
            |at: usize| there[at].total().is_finite() && there[at].log_likelihood != there[0].log_likelihood;
        let felt = entering
            .into_iter()
            .enumerate()
            .filter(|(number, _)| differs(2 * number + 1) || differs(2 * number + 2));
        Ok(felt.map(|(_, at)| at).collect())
    }

    /// Sets its stations from its sample.
    pub fn place_stations(&mut self, tasks: &mut Tasks) -> Result<()> {
        let felt = self.felt(tasks)?;
        let Guess { centre, spreads } = &self.place;
        let covariance = moments(&self.sample).1;
        let mut sample = Vec::from_iter(&self.sample);
        self.stations.clear();
        for (coordinate, side) in felt.iter().flat_map(|&at| [(at, -1.0), (at, 1.0)]) {
            let distance = |position: &[f64]| side * (position[coordinate] - centre[coordinate]);
            sample.sort_descending(|it| distance(it));
            let beyond = |share: f64| distance(sample[(share * sample.len() as f64) as usize]);
            let mut distances = match sample.len() < LONG_SAMPLE {
                true => vec![LONE_KNOT * spreads[coordinate]],
                false => [&TAIL_SHARES.map(beyond)[..], &[BEYOND_THE_SAMPLE * beyond(0.0)]].concat(),
            };
            distances.retain(|&it| it > 0.1 * spreads[coordinate]);
            distances.dedup();
            for own in distances {
                sample.sort_ascending(|it| (distance(it) - own).abs());
                let near = &sample[..(NEIGHBOURS * sample.len() as f64).ceil() as usize];
                let mean = |at: usize| near.iter().map(|it| it[at]).sum::<f64>() / near.len() as f64;
                let mut position = centre.clone();
                position[coordinate] += side * own;
                let rest = (position[coordinate] - mean(coordinate)) / spreads[coordinate].powi(2);
                for at in (0..centre.len()).filter(|at| !felt.contains(at) && sample.len() >= LONG_SAMPLE) {
                    position[at] = mean(at) + covariance[(at, coordinate)] * rest;
                }
                self.stations.push(Station { coordinate, position });
            }
        }
        Ok(())
    }

    /// Whether much of its sample lies beyond the stations of some coordinate.
    pub fn has_outgrown_stations(&self) -> bool {
        self.stations.chunk_by(|a, b| a.coordinate == b.coordinate).any(|own| {
            let at = own[0].coordinate;
            let values = || own.iter().map(|station| station.position[at]);
            let range = values().fold(f64::MAX, f64::min)..=values().fold(f64::MIN, f64::max);
            let outside = self.sample.iter().filter(|it| !range.contains(&it[at])).count();
            outside as f64 > 0.5 * TAIL_SHARES[1] * self.sample.len() as f64
        })
    }
}
