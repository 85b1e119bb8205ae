//! Crosses known modes. Where two parts of a model each have several modes, every pairing of those is a
//! mode too, and its basin is only the product of theirs.

use super::climbs::tied_coordinates;
use crate::atlas::Atlas;
use crate::diagnose::Modes;
use crate::error::Result;
use crate::frozen::MINOR;
use crate::moves::{Executor, Temperature};
use crate::random::Random;
use crate::warmup::particle::Particle;
use crate::warmup::schedule::crossover_count;

/// Some of `states`, each with a few coordinates from a state of another of their `modes`.
pub(in crate::warmup) fn crossovers(
    states: &[Particle],
    atlas: &Atlas,
    modes: &Modes,
    executor: &mut Executor,
) -> Result<Vec<Particle>> {
    let count = modes.shares.iter().filter(|&&share| share >= MINOR).count();
    if count < 2 {
        return Ok(Vec::new());
    }
    let of_mode = |mode: usize| -> (Vec<&Particle>, Vec<f64>) {
        states.iter().zip(&modes.of_state).filter(|it| *it.1 == mode).map(|(it, _)| (it, it.weight)).unzip()
    };
    let members = Vec::from_iter((0..count).map(of_mode));
    let state_in = |mode: usize, random: &mut Random| {
        let (states, weights) = &members[mode];
        &states[random.choose(weights, weights.iter().sum())].position
    };
    executor.probing(crossover_count(count), |_, probe, random| {
        let host = random.below(count);
        let donor = state_in((host + 1 + random.below(count - 1)) % count, random);
        let mut position = state_in(host, random).clone();
        let part = tied_coordinates(&atlas.charts()[atlas.place(donor).nearest()], random);
        part.into_iter().for_each(|at| position[at] = donor[at]);
        let parts = Temperature::POSTERIOR.parts(&position, probe.evaluate(&position)?);
        Ok(Particle::new(position, parts))
    })
}
