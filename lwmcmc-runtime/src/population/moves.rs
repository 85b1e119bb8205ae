//! The moves of a parent, and the directions that they take from a sample of it.

use nalgebra::{DMatrix, DVector};

use crate::sweep::{Carry, ParentMove, ParentStep};
use crate::target::{Layout, Population};

/// The tries of each free move in a sweep. Two nearly give a draw of the parent given the groups.
const FREE_RATE: f64 = 2.0;

/// A step along each coordinate in each way that can carry the groups, `spreads` long.
pub(super) fn first_moves(population: &Population, spreads: &[f64]) -> Vec<ParentMove> {
    let mut moves = Vec::new();
    for (at, &scale) in spreads.iter().enumerate() {
        let likelihood = population.enters_likelihood[at];
        let prior = population.enters_prior[at];
        let carries = [
            (Carry::Free, !likelihood, FREE_RATE),
            (Carry::Centred, likelihood, 0.6),
            (Carry::NonCentred, prior, 0.1),
            (Carry::Joint, prior || likelihood, 0.2),
        ];
        let step = || ParentStep::Along(vec![(at, 1.0)]);
        moves.extend(carries.into_iter().filter(|it| it.1).map(|(carry, _, rate)| ParentMove {
            step: step(),
            carry,
            scale,
            rate,
        }));
    }
    moves
}

pub(super) fn moments(sample: &[Vec<f64>]) -> (DVector<f64>, DMatrix<f64>) {
    let points = DMatrix::from_fn(sample[0].len(), sample.len(), |axis, at| sample[at][axis]);
    let mean = points.column_mean();
    let offsets =
        DMatrix::from_fn(points.nrows(), points.ncols(), |axis, at| points[(axis, at)] - mean[axis]);
    (mean, &offsets * offsets.transpose() / sample.len() as f64)
}

/// Lets the later coordinates of each kind of move follow its own by their regression on it. The steps are
/// then uncorrelated under `covariance`, which comes from about `independent` draws.
pub(super) fn turn(moves: &mut [ParentMove], covariance: &DMatrix<f64>, independent: f64, layout: &Layout) {
    let is_on_a_line = |at: usize| {
        !layout.block_of(at).is_discrete() && layout.periodic.iter().all(|it| it.coordinate != at)
    };
    for carry in [Carry::Free, Carry::Centred, Carry::NonCentred, Carry::Joint] {
        let directions =
            moves.iter_mut().filter(|it| it.carry == carry).filter_map(|it| match &mut it.step {
                ParentStep::Along(direction) if is_on_a_line(direction[0].0) => Some(direction),
                _ => None,
            });
        let mut directions: Vec<&mut Vec<(usize, f64)>> = directions.collect();
        let leads: Vec<usize> = directions.iter().map(|direction| direction[0].0).collect();
        let own = covariance.select_rows(&leads).select_columns(&leads);
        let Some(factor) = own.clone().cholesky().map(|it| it.unpack()) else { continue };
        for (column, direction) in directions.iter_mut().enumerate() {
            let is_sure =
                |&row: &usize| factor[(row, column)].powi(2) * independent > 9.0 * factor[(row, row)].powi(2);
            direction.truncate(1);
            direction.extend(
                (column + 1..leads.len())
                    .filter(is_sure)
                    .map(|row| (leads[row], factor[(row, column)] / factor[(column, column)])),
            );
        }
    }
}
