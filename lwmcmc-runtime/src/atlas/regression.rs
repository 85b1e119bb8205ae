//! Fits one chart to weighted points.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::basis::{Basis, Form};
use super::chart::{Chart, Frame, combine, dot, extend_features};
use super::cloud::{Cloud, effective_count, total};
use crate::lanes::{Lanes, vectorised};

/// A coefficient is dropped while its squared t statistic is below this, and shrunk above it.
const NOISE: f64 = 2.0;
/// A feature that the others explain to this share of its variance adds only rounding error.
const COLLINEAR: f64 = 1e-11;
/// Blocks of points whose features are held at once: few enough to stay in the fastest cache.
const BATCH: usize = 8;

/// `units` are the spreads in which widths are compared. `redundancy` is how many of the points
/// are worth one independent draw. `None` means that the points are too few or too alike.
pub(super) fn fit(
    cloud: &Cloud,
    weights: &[Lanes],
    form: Form,
    basis: &Arc<Basis>,
    units: &[f64],
    redundancy: f64,
) -> Option<Chart> {
    let dimension = cloud.dimension();
    let centre = mean(cloud, weights);
    let frame = if form == Form::Sparse {
        let spread = spread(cloud, weights, &centre);
        spread.iter().all(|spread| spread.is_normal()).then(|| Frame::scaling(&spread))?
    } else {
        let moments = covariance(cloud, weights, &centre);
        let entry = |a: usize, b: usize| moments[a.max(b) * dimension + a.min(b)] / (units[a] * units[b]);
        Frame::principal(DMatrix::from_fn(dimension, dimension, entry), units)?
    };
    let mut factor = feature_moments(cloud, weights, basis, &centre, &frame.rotation);
    cholesky(&mut factor, basis);

    let count = effective_count(weights);
    let mut numbers = [centre, frame.rotation].concat();
    let mut log_jacobian = frame.log_determinant;
    for axis in 0..dimension {
        let doubt = if form == Form::Sparse { redundancy } else { 1.0 };
        let row = shear_row(&factor, basis, axis, count, doubt, form == Form::Sparse);
        log_jacobian += row[row.len() - 1].ln();
        numbers.extend(row);
    }
    let finite = log_jacobian.is_finite() && numbers.iter().all(|number| number.is_finite());
    finite.then(|| Chart {
        form,
        basis: Arc::clone(basis),
        numbers,
        unrotation: frame.unrotation,
        log_jacobian,
    })
}

/// The regression of one axis on the features before it, divided by the spread that is left.
fn shear_row(factor: &[f64], basis: &Basis, axis: usize, count: f64, doubt: f64, sparse: bool) -> Vec<f64> {
    let (size, at) = (basis.len(), basis.axis_at[axis]);
    // This row of the factor holds the axis's parts along the orthonormalised features.
    let mut row = factor[at * size..=at * size + at].to_vec();
    let freedom = count - at as f64;
    let mut variance = row[at].powi(2) * count / freedom.max(1.0);
    if freedom < 3.0 {
        // With so few points a perfect fit proves nothing.
        variance = row[1..].iter().map(|part| part * part).sum();
        row.fill(0.0);
    }
    let noise = NOISE * doubt * variance / count;
    let (mut fitted, mut dropped) = (0.0, 0.0);
    for (feature, part) in row[..at].iter_mut().enumerate().skip(1) {
        let shrinks = sparse || basis.degree(feature) > 1;
        let kept = if shrinks { (1.0 - noise / part.powi(2)).max(0.0) } else { 1.0 };
        // What noise alone puts into a dropped part is already in the unbiased variance.
        dropped +=
            ((1.0 - kept) * *part).powi(2) - if shrinks { (1.0 - kept) * variance / count } else { 0.0 };
        fitted += kept;
        *part *= kept;
    }
    // New points lie further from a fit than those that it was fitted to.
    let spread = ((variance + dropped.max(0.0)) * (1.0 + (1.0 + fitted) / count)).sqrt();

    for feature in (0..at).rev() {
        let pivot = factor[feature * (size + 1)];
        row[feature] = if pivot > 0.0 { row[feature] / pivot } else { 0.0 };
        let coefficient = row[feature];
        for (part, entry) in row[..feature].iter_mut().zip(&factor[feature * size..]) {
            *part -= coefficient * entry;
        }
    }
    row[at] = -1.0;
    row.iter().map(|coefficient| -coefficient / spread).collect()
}

vectorised! {
    fn mean(cloud: &Cloud, weights: &[Lanes]) -> Vec<f64> {
        let mut sums = vec![Lanes::ZERO; cloud.dimension()];
        for (block, &weight) in cloud.blocks().zip(weights) {
            for (sum, &x) in sums.iter_mut().zip(block) {
                *sum += x * weight;
            }
        }
        let total = total(weights);
        sums.iter().map(|sum| sum.sum() / total).collect()
    }

    fn spread(cloud: &Cloud, weights: &[Lanes], centre: &[f64]) -> Vec<f64> {
        let mut sums = vec![Lanes::ZERO; centre.len()];
        for (block, &weight) in cloud.blocks().zip(weights) {
            for ((sum, &x), &centre) in sums.iter_mut().zip(block).zip(centre) {
                *sum += (x - centre) * (x - centre) * weight;
            }
        }
        let total = total(weights);
        sums.iter().map(|sum| (sum.sum() / total).sqrt()).collect()
    }

    fn covariance(cloud: &Cloud, weights: &[Lanes], centre: &[f64]) -> Vec<f64> {
        second_moments(cloud, weights, centre.len(), #[inline(always)] |block, offset| {
            for ((offset, &x), &centre) in offset.iter_mut().zip(block).zip(centre) {
                *offset = x - centre;
            }
        })
    }

    fn feature_moments(cloud: &Cloud, weights: &[Lanes], basis: &Basis, centre: &[f64], rotation: &[f64]) -> Vec<f64> {
        let mut offset = vec![Lanes::ZERO; centre.len()];
        second_moments(cloud, weights, basis.len(), #[inline(always)] |block, features| {
            for ((offset, &x), &centre) in offset.iter_mut().zip(block).zip(centre) {
                *offset = x - centre;
            }
            features[0] = Lanes::splat(1.0);
            for (axis, row) in rotation.chunks_exact(centre.len()).enumerate() {
                extend_features(basis, axis, combine(&offset, row), features);
            }
        })
    }

    fn cholesky(matrix: &mut [f64], basis: &Basis) {
        let size = basis.len();
        for feature in 0..size {
            let (done, rest) = matrix.split_at_mut(feature * size);
            let row = &mut rest[..=feature];
            for (earlier, above) in done.chunks_exact(size).enumerate() {
                let part = row[earlier] - dot(&row[..earlier], &above[..earlier]);
                row[earlier] = if above[earlier] > 0.0 { part / above[earlier] } else { 0.0 };
            }
            let left = row[feature] - dot(&row[..feature], &row[..feature]);
            row[feature] = match basis.degree(feature) {
                0 | 1 => left.max(1e-14 * row[feature]).sqrt(),
                _ if left > COLLINEAR * row[feature] => left.sqrt(),
                _ => 0.0,
            };
        }
    }
}

/// The lower triangle, by rows of `size`, of the weighted mean of f fᵀ, where `features` writes f.
#[inline(always)]
fn second_moments(
    cloud: &Cloud,
    weights: &[Lanes],
    size: usize,
    mut features: impl FnMut(&[Lanes], &mut [Lanes]),
) -> Vec<f64> {
    let mut sums = vec![Lanes::ZERO; size * (size + 1) / 2];
    let mut values = vec![Lanes::ZERO; size];
    let mut batch = vec![[Lanes::ZERO; BATCH]; size];
    let mut blocks = cloud.blocks();
    for weights in weights.chunks(BATCH) {
        let mut batch_weights = [Lanes::ZERO; BATCH];
        for (slot, (&weight, block)) in weights.iter().zip(&mut blocks).enumerate() {
            features(block, &mut values);
            batch_weights[slot] = weight;
            for (column, &value) in batch.iter_mut().zip(&values) {
                column[slot] = value;
            }
        }
        let mut rest = sums.as_mut_slice();
        for (row, column) in batch.iter().enumerate() {
            let mut weighted = batch_weights;
            for slot in 0..BATCH {
                weighted[slot] = weighted[slot] * column[slot];
            }
            let (row_sums, later) = rest.split_at_mut(row + 1);
            for (sum, other) in row_sums.iter_mut().zip(&batch) {
                *sum += combine(&weighted, other);
            }
            rest = later;
        }
    }
    let (scale, mut moments, mut sums) = (1.0 / total(weights), vec![0.0; size * size], sums.iter());
    for row in 0..size {
        for (moment, sum) in moments[row * size..=row * (size + 1)].iter_mut().zip(&mut sums) {
            *moment = sum.sum() * scale;
        }
    }
    moments
}
