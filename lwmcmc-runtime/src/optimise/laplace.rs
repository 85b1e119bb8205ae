//! The Gaussian approximation of a mode, by Newton's method on differences.

use nalgebra::{DMatrix, DVector};

use super::simplex::{Height, Site, widths};
use crate::atlas::Chart;
use crate::error::Result;

/// Beyond this, the differences for all pairs cost too much, and correlations are left out.
const MOST_CORRELATED: usize = 25;
const MOST_PASSES: usize = 8;
/// The step of the differences, in standard deviations.
const STEP: f64 = 0.3;

/// The top of the mode near `top`, and the Gaussian with its curvature. Each pass measures along
/// the axes that the one before found, since on a thin ridge the first sees little but its width.
pub(super) fn laplace(mut top: Site, height: &mut Height) -> Result<(Site, Chart)> {
    let mut units = widths(&top, None, height)?;
    for (unit, x) in units.iter_mut().zip(&top.position) {
        *unit = if unit.is_normal() { *unit } else { 1.0 + x.abs() };
    }
    let dimension = units.len();
    // Columns are standard deviations, in `units`.
    let mut axes = DMatrix::<f64>::identity(dimension, dimension);
    let mut within_walls = axes.clone();
    for _ in 0..if dimension <= MOST_CORRELATED { MOST_PASSES } else { 0 } {
        let mut at = |step: DVector<f64>| -> Result<Site> {
            let offset = &axes * step;
            let position: Vec<f64> = top
                .position
                .iter()
                .zip(&offset)
                .zip(&units)
                .map(|((x, offset), unit)| x + offset * unit)
                .collect();
            Ok(Site { height: height(&position)?, position })
        };
        let (slope, curvature) = differences(dimension, &mut |step| Ok(at(step)?.height - top.height))?;
        let is_finite = curvature.iter().all(|entry| entry.is_finite());
        let Some(eigen) = is_finite.then(|| curvature.try_symmetric_eigen(1e-12, 1_000)).flatten() else {
            axes = within_walls;
            break;
        };
        within_walls.clone_from(&axes);
        let spreads = eigen.eigenvalues.map(|value| value.abs().max(0.01).sqrt().recip());
        let turn = eigen.eigenvectors * DMatrix::from_diagonal(&spreads);
        let newton = &turn * (turn.transpose() * slope);
        let mut best = top.clone();
        for part in [1.0, 0.4, 0.1] {
            let stepped = at(&newton * part)?;
            best = if stepped.height > best.height { stepped } else { best };
        }
        let is_settled =
            best.height - top.height < 0.1 && spreads.iter().all(|spread| (0.7..1.4).contains(spread));
        (top, axes) = (best, axes * turn);
        if is_settled {
            break;
        }
    }
    let correlated = (dimension <= MOST_CORRELATED)
        .then(|| Chart::gaussian(&top.position, &axes * axes.transpose(), &units));
    let chart = correlated.flatten().unwrap_or_else(|| Chart::diagonal(&top.position, &units));
    Ok((top, chart))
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
