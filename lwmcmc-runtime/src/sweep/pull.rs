//! A pull of the parent that goes further in some directions than in others. Its acceptance falls with every
//! direction that it moves in, so it leaves alone those in which the free moves do well.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use crate::atlas::{Atlas, Chart};
use crate::moves::{Point, pull_within};
use crate::random::Random;

/// One direction in a chart's standard coordinates, with the length of a step along it at a scale of 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stretch {
    pub direction: Vec<f64>,
    pub length: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct UnevenPull {
    /// Of the parent's marginal posterior.
    pub atlas: Atlas,
    /// For each chart. Their directions are orthonormal.
    pub stretches: Vec<Vec<Stretch>>,
}

impl UnevenPull {
    /// A short step is a sum of the columns of `steps`, each times a normal number.
    pub fn new(atlas: Atlas, steps: &DMatrix<f64>) -> Option<Self> {
        let of_chart = |chart: &Chart| {
            let standard = chart.jacobian() * steps;
            let eigen = (&standard * standard.transpose()).try_symmetric_eigen(1e-12, 100 * steps.len())?;
            let pairs = eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues);
            let stretches = pairs.map(|(vector, value)| Stretch {
                direction: vector.iter().copied().collect(),
                length: value.max(0.0).sqrt(),
            });
            eigen.eigenvalues.sum().is_finite().then(|| stretches.collect())
        };
        let stretches = atlas.charts().iter().map(of_chart).collect::<Option<_>>()?;
        Some(Self { atlas, stretches })
    }

    /// Changes `position` to a proposal, and returns the Hastings term.
    pub(super) fn step(&self, position: &mut [f64], scale: f64, random: &mut Random) -> f64 {
        let atlas = &self.atlas;
        if !atlas.reaches(position) {
            return f64::NEG_INFINITY;
        }
        let start = Point::new(position, atlas);
        let mut end = start.clone();
        let chart = start.location(atlas).choose(random);
        let log_hastings = pull_within(atlas, chart, &start, &mut end, random, |standard, spread, random| {
            for Stretch { direction, length } in &self.stretches[chart] {
                let step = (scale * length).min(1.0);
                let along: f64 = direction.iter().zip(&*standard).map(|(part, z)| part * z).sum();
                let change = ((1.0 - step * step).sqrt() - 1.0) * along + step * spread * random.normal();
                standard.iter_mut().zip(direction).for_each(|(z, part)| *z += change * part);
            }
        });
        position.copy_from_slice(end.position());
        log_hastings
            + (end.location(atlas).responsibility(chart) / start.location(atlas).responsibility(chart)).ln()
    }
}
