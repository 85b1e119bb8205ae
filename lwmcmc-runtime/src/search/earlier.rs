//! The points and charts of an earlier run, which may have had other data.

use serde::{Deserialize, Serialize};

use super::candidate::Candidate;
use crate::atlas::Atlas;
use crate::ensemble::{Particle, fit_atlas, number_chains};
use crate::error::Result;
use crate::moves::{Executor, Temperature};

/// The draws of an earlier run that are evaluated again, when that has taken so many `evaluations`. A long
/// run knows much that a few hundred would not tell.
pub(crate) fn most_handed(evaluations: u64) -> usize {
    (evaluations as usize / 100).clamp(500, 15_000)
}

/// What one run leaves to the warm-up of another.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Handover {
    pub positions: Vec<Vec<f64>>,
    /// Without any, one is fitted to the positions.
    pub atlases: Vec<Atlas>,
}

/// A handover, under the present density.
pub(crate) struct Inheritance {
    /// Those of its points that have a density.
    pub particles: Vec<Particle>,
    /// For each of its atlases.
    pub(super) regions: Vec<Vec<Candidate>>,
}

impl Inheritance {
    pub fn of(particles: Vec<Particle>, atlases: &[Atlas]) -> Self {
        let regions = atlases.iter().map(|atlas| Candidate::of_each_chart(atlas, &particles)).collect();
        Self { particles, regions }
    }
}

impl Handover {
    /// Evaluates at most `most_points` of its positions.
    pub fn evaluate(&self, most_points: usize, executor: &mut Executor) -> Result<Inheritance> {
        let spacing = self.positions.len().div_ceil(most_points);
        let positions: Vec<Vec<f64>> = self.positions.iter().step_by(spacing.max(1)).cloned().collect();
        let evaluations = executor.evaluate_all(&positions)?;
        let tried = positions.len();
        let mut particles = Vec::with_capacity(tried);
        for (position, evaluation) in positions.into_iter().zip(evaluations) {
            let parts = Temperature::POSTERIOR.parts(&position, evaluation);
            particles.push(Particle::new(position, parts));
        }
        particles.retain(|particle| particle.log_posterior().is_finite());
        number_chains(&mut particles);
        let mut atlases = self.atlases.clone();
        if atlases.is_empty() && particles.len() > 1 {
            // If all that were tried have a density, the others can be trusted to.
            let positions: Vec<&[f64]> = match particles.len() == tried && self.positions.len() <= 4 * tried {
                true => self.positions.iter().map(Vec::as_slice).collect(),
                false => particles.iter().map(|it| it.position.as_slice()).collect(),
            };
            let mut random = executor.random();
            atlases.push(fit_atlas(
                &positions,
                positions.len() as f64,
                executor.layout(),
                executor.workers,
                &mut random,
            ));
        }
        Ok(Inheritance::of(particles, &atlases))
    }
}
