//! The Gaussian approximation of a mode, by Newton's method on differences.

use nalgebra::{DMatrix, DVector};

use super::simplex::{Site, widths};
use crate::atlas::Chart;
use crate::error::Result;
use crate::evaluate::Probe;

/// Beyond this, the differences for all pairs cost too much, and correlations are left out.
const MOST_CORRELATED: usize = 25;
const MOST_PASSES: usize = 8;
/// The step of the differences, in standard deviations.
const STEP: f64 = 0.3;

/// The top of the mode near `top`, and the Gaussian with its curvature. Each pass measures along
/// the axes that the one before found, since on a thin ridge the first sees little but its width.
pub(super) fn laplace(mut top: Site, probe: &mut Probe) -> Result<(Site, Chart)> {
    let mut units = widths(&top, None, &mut |position| Ok(probe.evaluate(position)?.total()))?;
    for (unit, x) in units.iter_mut().zip(&top.position) {
        *unit = if unit.is_normal() { *unit } else { 1.0 + x.abs() };
    }
    let dimension = units.len();
    // Columns are standard deviations, in `units`.
    let mut axes = DMatrix::<f64>::identity(dimension, dimension);
    let mut within_walls = axes.clone();
    for _ in 0..if dimension <= MOST_CORRELATED { MOST_PASSES } else { 0 } {
        let position_after = |step: &DVector<f64>| {
            let offset = &axes * step;
            Vec::from_iter(
                top.position.iter().zip(&offset).zip(&units).map(|((x, offset), unit)| x + offset * unit),
            )
        };
        let mut sites_after = |steps: &[DVector<f64>]| -> Result<Vec<Site>> {
            let positions: Vec<Vec<f64>> = steps.iter().map(position_after).collect();
            Ok(Site::each(probe.evaluate_all(&positions)?, positions))
        };
        let rises =
            Vec::from_iter(sites_after(&stencil(dimension))?.iter().map(|site| site.height - top.height));
        let (slope, curvature) = differences(dimension, &rises);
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
        for stepped in sites_after(&[1.0, 0.4, 0.1].map(|part| &newton * part))? {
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

/// Each axis comes with itself before it comes with the earlier ones.
fn pairs(dimension: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..dimension).flat_map(|a| (0..=a).rev().map(move |b| (a, b)))
}

/// A step ahead and a step back along each pair of axes.
fn stencil(dimension: usize) -> Vec<DVector<f64>> {
    let along = |(a, b): (usize, usize)| {
        [STEP, -STEP].map(|step| {
            DVector::from_fn(dimension, |axis, _| if axis == a || axis == b { step } else { 0.0 })
        })
    };
    pairs(dimension).flat_map(along).collect()
}

/// The gradient, and minus the Hessian, of a function that has these `rises` on the stencil.
fn differences(dimension: usize, rises: &[f64]) -> (DVector<f64>, DMatrix<f64>) {
    let mut slope = DVector::zeros(dimension);
    let mut curvature = DMatrix::zeros(dimension, dimension);
    for ((a, b), &[ahead, behind]) in pairs(dimension).zip(rises.as_chunks().0) {
        let along = -(ahead + behind) / (STEP * STEP);
        if a == b {
            slope[a] = (ahead - behind) / (2.0 * STEP);
            curvature[(a, a)] = along;
        } else {
            curvature[(a, b)] = 0.5 * (along - curvature[(a, a)] - curvature[(b, b)]);
            curvature[(b, a)] = curvature[(a, b)];
        }
    }
    (slope, curvature)
}
