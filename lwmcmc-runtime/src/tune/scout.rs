//! Looks for modes that tempering passes over. A narrow mode has almost no mass while it is hot,
//! however much it has in the end, so a population drops it. But while hot, some particles did
//! stand on its slopes.

use serde::{Deserialize, Serialize};

use super::climb::{Summit, climb};
use super::crew::Crew;
use super::ensemble::Particle;
use super::laplace::laplace;
use super::population::Population;
use super::seeds::Seed;
use crate::atlas::{Atlas, Chart};
use crate::error::Result;
use crate::target::Probe;

/// A mode with less of the mass than e to this power is let go. The estimate is rough.
const LEAST_LOG_SHARE: f64 = -8.0;
/// Of each kind of seed, for each population, in one party.
const SCOUTS: usize = 3;
const MOST_PARTIES: usize = 8;
/// Beyond this, a simplex search costs much and finds little.
const MOST_DIMENSIONS: usize = 30;

/// A mode that a scout reached, and that its own population had missed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Landmark {
    pub summit: Summit,
    /// The population whose seed led to it.
    pub finder: usize,
    /// Its Gaussian approximation and the log of its mass, if no one had found it before.
    pub discovery: Option<(Chart, f64)>,
}

/// Climbs from the seeds of the populations from `first` on, and from the model's `init`. Parties
/// go out until one finds no further mode, or two in a row once several have been found.
pub(super) fn send_scouts(
    populations: &[Population],
    first: usize,
    init: &[Summit],
    landmarks: &mut Vec<Landmark>,
    crew: &mut Crew,
) -> Result<()> {
    let known: Vec<Known> = populations.iter().map(Known::to).collect();
    let scouts = if crew.layout().dimension() > MOST_DIMENSIONS {
        1
    } else {
        SCOUTS * (1 + first / (populations.len() - first))
    };
    let mut parties_left = 1;
    for party in 0..MOST_PARTIES {
        let mut tasks: Vec<(usize, &Summit)> =
            init.iter().filter(|_| party == 0).map(|init| (first, init)).collect();
        for (finder, population) in populations.iter().enumerate().skip(first) {
            let (mut peaks, at_random): (Vec<&Seed>, Vec<&Seed>) =
                population.seeds.iter().partition(|seed| seed.prominence.is_some());
            peaks.sort_by(|a, b| b.prominence.unwrap_or(0.0).total_cmp(&a.prominence.unwrap_or(0.0)));
            let peaks = peaks.into_iter().skip(party * scouts).take(scouts);
            let at_random = at_random.into_iter().rev().skip(party * scouts).take(scouts);
            tasks.extend(peaks.chain(at_random).map(|seed| (finder, &seed.point)));
        }
        let mut all: Vec<Known> =
            known.iter().cloned().chain(landmarks.iter().filter_map(Known::at)).collect();
        let found =
            crew.probing(tasks.len(), |task, probe, _| explore(tasks[task].1, tasks[task].0, &all, probe))?;
        parties_left -= 1;
        for mut landmark in found.into_iter().flatten() {
            let best = all.iter().map(|known| known.log_mass).fold(f64::NEG_INFINITY, f64::max);
            let is_new = !all.iter().any(|known| known.holds(&landmark.summit));
            landmark.discovery.take_if(|(_, log_mass)| !is_new || *log_mass < best + LEAST_LOG_SHARE);
            if let Some(known) = Known::at(&landmark) {
                all.push(known);
                parties_left = if all.len() > populations.len() + 1 { 2 } else { 1 };
            }
            // A population that missed a mode is reason for a second party.
            parties_left = parties_left.max(usize::from(party == 0));
            landmarks.push(landmark);
        }
        if parties_left == 0 {
            break;
        }
    }
    Ok(())
}

/// Whether `position` is within the bulk of one of the charts. If so, the atlas's log density there.
pub(super) fn within(atlas: &Atlas, position: &[f64]) -> Option<f64> {
    let mut location = atlas.location();
    atlas.locate(position, &mut location);
    let dimension = position.len() as f64;
    (location.squared_radius(location.nearest()) < dimension + 4.0 * dimension.sqrt() + 4.0)
        .then_some(location.log_density)
}

/// What one population, or one landmark, shows of the posterior.
#[derive(Clone)]
struct Known {
    atlas: Atlas,
    highest: f64,
    /// ln of the mass that it covers, up to a few nats.
    log_mass: f64,
}

impl Known {
    fn to(population: &Population) -> Self {
        Self {
            atlas: population.ensemble.plan.atlas.clone(),
            highest: population
                .ensemble
                .chains
                .iter()
                .map(Particle::log_posterior)
                .fold(f64::NEG_INFINITY, f64::max),
            log_mass: population.log_mass(),
        }
    }

    fn at(landmark: &Landmark) -> Option<Self> {
        let (chart, log_mass) = landmark.discovery.clone()?;
        Some(Self { atlas: Atlas::new(vec![(1.0, chart)]), highest: landmark.summit.height, log_mass })
    }

    /// Whether `point` lies among its charts, and is no higher than they would have it. A narrow
    /// peak can stand within a wide chart.
    fn holds(&self, point: &Summit) -> bool {
        let ceiling = self.highest + 2.0 + 0.5 * point.position.len() as f64;
        point.height < ceiling && within(&self.atlas, &point.position).is_some()
    }
}

/// Climbs from `seed` until it is on known ground, or at a mode that may matter.
fn explore(seed: &Summit, finder: usize, all: &[Known], probe: &mut Probe) -> Result<Option<Landmark>> {
    let dimension = seed.position.len() as f64;
    let mut height = |position: &[f64]| Ok(probe.evaluate(position)?.total());
    // A mode this far below the highest would need to be many times wider in every direction.
    let hopeless =
        all.iter().map(|known| known.highest).fold(f64::NEG_INFINITY, f64::max) - 12.0 - 2.5 * dimension;
    let is_known = |at: &Summit| at.height > hopeless && all.iter().any(|known| known.holds(at));
    if is_known(seed) {
        return Ok(None);
    }
    let summit =
        climb(seed, 8, 0.05, &mut height, |at, gain| !is_known(at) && at.height + 3.0 * gain > hopeless)?;
    if summit.height < hopeless || all[finder].holds(&summit) {
        return Ok(None);
    }
    if is_known(&summit) {
        return Ok(Some(Landmark { summit, finder, discovery: None }));
    }
    let (summit, chart) = laplace(summit, &mut height)?;
    let log_mass = summit.height + chart.log_volume() + 0.5 * dimension * std::f64::consts::TAU.ln();
    let discovery = Some((chart, log_mass));
    Ok(Some(Landmark { summit, finder, discovery }))
}
