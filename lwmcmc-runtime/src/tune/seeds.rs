//! Picks out, among a hot population's points, those that may stand on the slopes of other modes.

use serde::{Deserialize, Serialize};

use super::climb::Summit;
use super::ensemble::Particle;
use crate::error::Result;
use crate::lanes::{Lanes, WIDTH, vectorised};
use crate::target::Probe;

/// Points that are taken at random from each of the first stages.
const AT_RANDOM: usize = 8;

pub(super) const EARLY_STAGES: usize = 3;

/// A point to climb from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Seed {
    pub point: Summit,
    /// If a valley parts it from the nearest higher point, the share of the points that lie nearer
    /// than that one. `None` for a point taken at random.
    pub prominence: Option<f64>,
}

pub(super) fn find_seeds(
    trail: &[Particle],
    units: &[f64],
    stage: usize,
    probe: &mut Probe,
) -> Result<Vec<Seed>> {
    let (most_points, most_tests) = if stage == 0 { (1_000, 16) } else { (300, 5) };
    let mut points: Vec<&Particle> = trail.iter().step_by(trail.len().div_ceil(most_points).max(1)).collect();
    let summit_of =
        |point: &Particle| Summit { position: point.position.clone(), height: point.log_posterior() };
    let at_random = points.iter().step_by(points.len().div_ceil(AT_RANDOM)).filter(|_| stage < EARLY_STAGES);
    let mut seeds: Vec<Seed> =
        at_random.map(|point| Seed { point: summit_of(point), prominence: None }).collect();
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

    seeds.extend((stage == 0).then(|| Seed { point: summit_of(points[0]), prominence: Some(0.02) }));
    for (peak, higher, nearer) in peaks.into_iter().take(most_tests) {
        let (point, higher) = (summit_of(points[peak]), &points[higher].position);
        for part in [0.5, 0.2, 0.8] {
            let between: Vec<f64> =
                point.position.iter().zip(higher).map(|(a, b)| a + part * (b - a)).collect();
            if probe.evaluate(&between)?.total() < point.height - 1.0 {
                seeds.push(Seed { point, prominence: Some(nearer as f64 / points.len() as f64) });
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
