//! An atlas from points alone.

use super::particle::{Particle, Scales, number_chains};
use crate::atlas::{Atlas, Sample, Weighted};
use crate::random::Random;
use crate::target::Layout;
use crate::workers::Workers;

/// An atlas of a few coordinates or a few points is cheap, and can double this often in one fit.
pub(crate) const FIRST_REVISIONS: usize = 4;

/// Resampled copies would make any fit look good on each other, so whole runs of relatives are held
/// out: every third of twelve.
pub(crate) fn is_held_out(state: &Particle, chains: usize) -> bool {
    state.chain * 12 / chains % 3 == 1
}

pub(crate) fn chains_in(states: &[Particle]) -> usize {
    states.iter().map(|state| state.chain + 1).max().unwrap_or(1)
}

pub(crate) fn weighted(states: &[Particle]) -> Vec<Weighted<'_>> {
    let chains = chains_in(states);
    let held = states.iter().map(|it| (&it.position, it.weight, is_held_out(it, chains)));
    held.map(|(position, weight, is_held_out)| Weighted { position, weight, is_held_out }).collect()
}

/// A first atlas of `positions`, which are worth about `independent` draws. Neighbours count as relatives.
pub(crate) fn fit_atlas(
    positions: &[&[f64]],
    independent: f64,
    layout: &Layout,
    workers: &Workers,
    random: &mut Random,
) -> Atlas {
    let mut states = Vec::from_iter(positions.iter().map(|it| Particle::new(it.to_vec(), (0.0, 0.0))));
    number_chains(&mut states);
    let units = Scales::of(&states, layout, |_| 1.0).units;
    let sample = Sample::new(&weighted(&states), &units, independent, false, workers);
    sample.follow(&Atlas::diagonal(positions[0], &units), FIRST_REVISIONS, false, random)
}
