//! Looks for modes that tempering passes over. A narrow mode has almost no mass while it is hot,
//! however much it has in the end, so a population drops it. But while hot, some particles did
//! stand on its slopes.

use serde::{Deserialize, Serialize};

use super::climb::{Summit, climb, laplace};
use super::ensemble::Particle;
use crate::atlas::{Atlas, Chart};
use crate::error::Result;
use crate::lanes::{Lanes, WIDTH, vectorised};
use crate::target::Probe;

/// A mode with less of the mass than e to this power is let go. The estimate is rough.
const LEAST_LOG_SHARE: f64 = -8.0;

/// A point that is higher than all those around it, with a valley between it and any higher.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Seed {
    pub point: Summit,
    /// The share of the points that lie nearer than the nearest higher one.
    pub prominence: f64,
}

/// A mode that a scout reached.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Landmark {
    pub summit: Summit,
    pub chart: Chart,
    pub log_mass: f64,
    /// The population whose seed led to it.
    pub finder: usize,
}

pub(super) fn find_seeds(
    trail: &[Particle],
    units: &[f64],
    thorough: bool,
    probe: &mut Probe,
) -> Result<Vec<Seed>> {
    let (most_points, most_tests) = if thorough { (1_000, 16) } else { (300, 5) };
    let mut points: Vec<&Particle> = trail.iter().step_by(trail.len().div_ceil(most_points).max(1)).collect();
    points.sort_by(|a, b| b.log_posterior().total_cmp(&a.log_posterior()));
    let scaled = |block: &[&Particle], axis: usize| {
        Lanes(std::array::from_fn(|lane| {
            block.get(lane).map_or(f64::INFINITY, |it| it.position[axis] / units[axis])
        }))
    };
    let blocks: Vec<Lanes> = points
        .chunks(WIDTH)
        .flat_map(|block| (0..units.len()).map(move |axis| scaled(block, axis)))
        .collect();
    let mut peaks = peaks(&blocks, units.len(), points.len());
    peaks.sort_by_key(|peak| std::cmp::Reverse(peak.2));

    let summit =
        |at: usize| Summit { position: points[at].position.clone(), height: points[at].log_posterior() };
    let mut seeds = vec![Seed { point: summit(0), prominence: if thorough { 0.02 } else { 0.0 } }];
    for (peak, higher, nearer) in peaks.into_iter().take(most_tests) {
        let (point, higher) = (summit(peak), &points[higher].position);
        for part in [0.5, 0.2, 0.8] {
            let between: Vec<f64> =
                point.position.iter().zip(higher).map(|(a, b)| a + part * (b - a)).collect();
            if probe.evaluate(&between)?.total() < point.height - 1.0 {
                seeds.push(Seed { point, prominence: nearer as f64 / points.len() as f64 });
                break;
            }
        }
    }
    Ok(seeds)
}

vectorised! {
    // For each point but the highest: its index, the nearest higher point, and how many are nearer.
    fn peaks(blocks: &[Lanes], dimension: usize, count: usize) -> Vec<(usize, usize, usize)> {
        let mut distances = vec![[0.0; WIDTH]; blocks.len() / dimension];
        let mut peaks = Vec::with_capacity(count);
        for point in 1..count {
            let own = &blocks[point / WIDTH * dimension..][..dimension];
            for (distance, block) in distances.iter_mut().zip(blocks.chunks_exact(dimension)) {
                let mut sum = Lanes::ZERO;
                for (&others, own) in block.iter().zip(own) {
                    sum += (others - own.0[point % WIDTH]).map(|gap| gap * gap);
                }
                *distance = sum.0;
            }
            let (higher, lower) = distances.as_flattened().split_at(point);
            // The bits of numbers that are not negative sort as the numbers do, and vectorise better.
            let reach = f64::from_bits(higher.iter().map(|distance| distance.to_bits()).min().unwrap_or(0));
            let nearer = lower.iter().filter(|&&distance| distance < reach).count();
            if nearer > 1 {
                peaks.push((point, higher.iter().position(|&distance| distance == reach).unwrap_or(0), nearer));
            }
        }
        peaks
    }
}

/// What one population knows of the posterior.
pub(super) struct Known<'a> {
    pub atlas: &'a Atlas,
    pub highest: f64,
    /// ln of the posterior's mass, up to a few nats.
    pub log_mass: f64,
}

impl Known<'_> {
    fn holds(&self, position: &[f64]) -> bool {
        let mut location = self.atlas.location();
        self.atlas.locate(position, &mut location);
        let dimension = position.len() as f64;
        location.squared_radius(location.nearest()) < dimension + 5.0 * dimension.sqrt() + 6.0
    }

    /// Climbs from `seed`. Returns a mode that the atlas lacks and that may matter, if it ends at one.
    pub fn explore(&self, seed: &Summit, finder: usize, probe: &mut Probe) -> Result<Option<Landmark>> {
        let mut height = |position: &[f64]| Ok(probe.evaluate(position)?.total());
        // A mode this far below the highest would need to be many times wider in every direction.
        let hopeless = self.highest - 12.0 - 2.5 * seed.position.len() as f64;
        let go_on = |at: &Summit, gain: f64| !self.holds(&at.position) && at.height + 3.0 * gain > hopeless;
        if self.holds(&seed.position) {
            return Ok(None);
        }
        let summit = climb(seed, 8, 0.05, &mut height, go_on)?;
        if summit.height < hopeless || self.holds(&summit.position) {
            return Ok(None);
        }
        let chart = laplace(&summit, &mut height)?;
        let log_mass = summit.height
            + chart.log_volume()
            + 0.5 * seed.position.len() as f64 * std::f64::consts::TAU.ln();
        Ok((log_mass > self.log_mass + LEAST_LOG_SHARE).then_some(Landmark {
            summit,
            chart,
            log_mass,
            finder,
        }))
    }
}
