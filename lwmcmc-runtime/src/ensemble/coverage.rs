//! How well an atlas covers a point. The *coverage* is ln π/q, less its mean over the atlas, and a chain waits
//! about e to that power for a jump. A *hole* is a place where it is high.

use std::borrow::Borrow;

use super::particle::Particle;
use crate::atlas::Atlas;
use crate::optimise::Site;
use crate::random::Random;

/// Mass that is known to be missing is worth more work down to this, since chains stick in it.
pub(crate) const WORTH_WORK: f64 = 0.003;
/// Above this a point is in a hole. A good fit stays below it but for a few points in a hundred.
pub(crate) const HOLE: f64 = 1.8;
/// Above this, the chains of a round cannot be relied on to have visited a point in its proportion.
pub(crate) const BEYOND: f64 = 3.0;
/// Above this, a draw of the frozen run lies in a region that the atlas does not know.
pub(crate) const OUTSIDE: f64 = 7.0;
/// Below this acceptance one more chart is no help, and many are tried at once.
pub(crate) const POOR: f64 = 0.3;
/// The holes that are climbed from after a round. The chains and the fit see to the rest.
const HOLES_IN_A_ROUND: usize = 3;

/// For each of `particles`, ln π/q and the chart that has most of q.
pub(crate) fn locate(atlas: &Atlas, particles: &[impl Borrow<Particle>]) -> (Vec<f64>, Vec<usize>) {
    let mut found = (Vec::with_capacity(particles.len()), Vec::with_capacity(particles.len()));
    atlas.locate_each(&Vec::from_iter(particles.iter().map(|it| &it.borrow().position[..])), |at, place| {
        found.extend([(particles[at].borrow().log_posterior() - place.log_density, place.nearest)]);
    });
    found
}

/// Some of `points` that lie far beyond the atlas, each nearest to another chart.
pub(crate) fn deepest_holes(
    points: &[Particle],
    atlas: &Atlas,
    log_mass: f64,
    random: &mut Random,
) -> Vec<Site> {
    let (ratios, owners) = locate(atlas, points);
    let mut depths: Vec<f64> =
        ratios.iter().map(|ratio| (ratio - log_mass - BEYOND).clamp(0.0, OUTSIDE).powi(2)).collect();
    let mut holes = Vec::new();
    while holes.len() < HOLES_IN_A_ROUND && depths.iter().any(|&depth| depth > 0.0) {
        let chosen = random.choose(&depths, depths.iter().sum());
        holes.push(points[chosen].site());
        let neighbours = depths.iter_mut().zip(&owners).filter(|(_, owner)| **owner == owners[chosen]);
        neighbours.for_each(|(depth, _)| *depth *= 0.01);
        depths[chosen] = 0.0;
    }
    holes
}
