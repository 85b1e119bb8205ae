//! The Gaussian approximation of a mode, by Newton's method on differences.

use nalgebra::{DMatrix, DVector};

use super::climb::{Height, Summit, widths};
use crate::atlas::Chart;
use crate::error::Result;

/// Beyond this, the differences for all pairs cost too much, and correlations are left out.
const MOST_CORRELATED: usize = 25;
const MOST_PASSES: usize = 8;
/// The step of the differences, in standard deviations.
const STEP: f64 = 0.3;

/// The top of the mode near `summit`, and the Gaussian with its curvature. Each pass measures along
/// the axes that the one before found, since on a thin ridge the first sees little but its width.
pub(super) fn laplace(mut summit: Summit, height: &mut Height) -> Result<(Summit, Chart)> {
    let mut units = widths(&summit, None, height)?;
    for (unit, x) in units.iter_mut().zip(&summit.position) {
        *unit = if unit.is_normal() { *unit } else { 1.0 + x.abs() };
    }
    let dimension = units.len();
    // Columns are standard deviations, in `units`.
    let mut axes = DMatrix::<f64>::identity(dimension, dimension);
    for _ in 0..if dimension <= MOST_CORRELATED { MOST_PASSES } else { 0 } {
        let mut at = |step: DVector<f64>| -> Result<Summit> {
            let offset = &axes * step;
            let position: Vec<f64> = summit
                .position
                .iter()
                .zip(&offset)
                .zip(&units)
                .map(|((x, offset), unit)| x + offset * unit)
                .collect();
            Ok(Summit { height: height(&position)?, position })
        };
        let (slope, curvature) = differences(dimension, &mut |step| Ok(at(step)?.height - summit.height))?;
        let is_finite = curvature.iter().all(|entry| entry.is_finite());
        let Some(eigen) = is_finite.then(|| curvature.try_symmetric_eigen(1e-12, 1_000)).flatten() else {
            break;
        };
        let spreads = eigen.eigenvalues.map(|value| value.abs().max(0.01).sqrt().recip());
        let turn = eigen.eigenvectors * DMatrix::from_diagonal(&spreads);
        let newton = &turn * (turn.transpose() * slope);
        let mut best = summit.clone();
        for part in [1.0, 0.4, 0.1] {
            let stepped = at(&newton * part)?;
            best = if stepped.height > best.height { stepped } else { best };
        }
        let is_settled =
            best.height - summit.height < 0.1 && spreads.iter().all(|spread| (0.7..1.4).contains(spread));
        (summit, axes) = (best, axes * turn);
        if is_settled {
            break;
        }
    }
    let correlated = (dimension <= MOST_CORRELATED)
        .then(|| Chart::gaussian(&summit.position, &axes * axes.transpose(), &units));
    let chart = correlated.flatten().unwrap_or_else(|| Chart::diagonal(&summit.position, &units));
    Ok((summit, chart))
}

/// The gradient, and minus the Hessian, of a function that is 0 at the origin.
fn differences(
    dimension: usize,
    rise: &mut dyn FnMut(DVector<f64>) -> Result<f64>,
) -> Result<(DVector<f64>, DMatrix<f64>)> {
    let (mut slope, mut curvature) = (DVector::zeros(dimension), DMatrix::zeros(dimension, dimension));
    for a in 0..dimension {
        for b in (0..=a).rev() {
            let step = DVector::from_fn(dimension, |axis, _| if axis == a || axis == b { STEP } else { 0.0 });
            let (ahead, behind) = (rise(step.clone())?, rise(-step)?);
            let along = -(ahead + behind) / (STEP * STEP);
            if a == b {
                (slope[a], curvature[(a, a)]) = ((ahead - behind) / (2.0 * STEP), along);
            } else {
                curvature[(a, b)] = 0.5 * (along - curvature[(a, a)] - curvature[(b, b)]);
                curvature[(b, a)] = curvature[(a, b)];
            }
        }
    }
    Ok((slope, curvature))
}
