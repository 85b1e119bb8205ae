//! Everything that defines the sampler's kernel, apart from the model.

use serde::{Deserialize, Serialize};

use super::followers::Followers;
use super::group::Group;
use super::shape::{Added, Shape};
use crate::atlas::Atlas;
use crate::target::Weights;

/// A search for holes in the atlas favours them by at most e to this power.
const STEEPEST_TILT: f64 = 5.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Plan {
    pub atlas: Atlas,
    pub groups: Vec<Group>,
    pub followers: Option<Followers>,
    pub weights: Weights,
    /// The least weight of a kernel, as a fraction of an even share.
    pub floor: f64,
    /// ln of the posterior's mass, if the atlas fits well enough for π/q to mean something.
    pub log_mass: Option<f64>,
    /// The power of π/q by which the density is raised where the atlas falls short of it. It is 0
    /// outside the warm-up.
    pub tilt: f64,
}

impl Plan {
    pub fn new(atlas: Atlas, groups: Vec<Group>, weights: Weights, floor: f64) -> Self {
        Self { atlas, groups, followers: None, weights, floor, log_mass: None, tilt: 0.0 }
    }

    /// ln of the factor by which a point with this ln π/q is favoured. It is 0 wherever the atlas is
    /// no worse than a good fit is in places.
    #[inline]
    pub fn log_tilt(&self, log_ratio: f64) -> f64 {
        self.log_mass
            .map_or(0.0, |log_mass| (self.tilt * (log_ratio - log_mass - 0.5)).clamp(0.0, STEEPEST_TILT))
    }

    pub fn most_evaluations_in_a_step(&self) -> u64 {
        let dearest = 1 + self.groups.iter().map(Group::most_evaluations).max().unwrap_or(0);
        let Weights::Particles(count) = self.weights else { return dearest };
        let particles =
            |group: &Group| (count * group.kernels(&self.atlas)) as u64 * (1 + group.most_evaluations());
        dearest + 2 * self.groups.iter().map(particles).sum::<u64>()
    }

    /// Whether `added` are the moves that it was tuned with.
    pub fn has_moves(&self, added: &Added) -> bool {
        let names = self.groups.iter().filter_map(|group| match &group.shape {
            Shape::Added(own) => Some(own.name.clone()),
            _ => None,
        });
        names.eq(added.iter().map(|own| own.name()))
    }
}
