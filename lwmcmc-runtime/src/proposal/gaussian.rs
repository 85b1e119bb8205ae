//! Gaussian random walks within a subspace.

use serde::{Deserialize, Serialize};

use crate::kernel::{Chance, Proposal};
use crate::random::Random;

/// The step Σ zᵢ vᵢ, with z standard normal: a walk along a line, in a plane, or in all directions.
///
/// It moves any state that is a slice of numbers, and proposes nothing for one that is shorter
/// than its vectors.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct GaussianStep {
    /// The parts of each vector that are not zero.
    vectors: Vec<Vec<(usize, f64)>>,
    reach: usize,
}

impl GaussianStep {
    /// The length of each vector is the standard deviation along it.
    pub fn new(vectors: impl IntoIterator<Item = impl AsRef<[f64]>>) -> Self {
        let parts =
            |vector: &[f64]| vector.iter().copied().enumerate().filter(|(_, part)| *part != 0.0).collect();
        Self::sparse(vectors.into_iter().map(|vector| parts(vector.as_ref())).collect())
    }

    pub(crate) fn sparse(vectors: Vec<Vec<(usize, f64)>>) -> Self {
        let reach = vectors.iter().flatten().map(|(coordinate, _)| coordinate + 1).max().unwrap_or(0);
        Self { vectors, reach }
    }

    pub(crate) fn vectors(&self) -> &[Vec<(usize, f64)>] {
        &self.vectors
    }

    /// The same step, `factor` times as long.
    pub fn scaled(mut self, factor: f64) -> Self {
        self.vectors.iter_mut().flatten().for_each(|(_, part)| *part *= factor);
        self
    }

    #[inline]
    pub(crate) fn displace(&self, position: &mut [f64], scale: f64, random: &mut Random) {
        for vector in &self.vectors {
            let length = scale * random.normal();
            for &(coordinate, part) in vector {
                position[coordinate] += length * part;
            }
        }
    }
}

impl<S: AsRef<[f64]> + AsMut<[f64]> + Clone> Proposal<S> for GaussianStep {
    #[inline]
    fn propose(&self, from: &S, to: &mut S, chance: &mut Chance) -> f64 {
        if from.as_ref().len() < self.reach {
            return f64::NEG_INFINITY;
        }
        to.clone_from(from);
        self.displace(to.as_mut(), 1.0, chance.random());
        0.0
    }
}
