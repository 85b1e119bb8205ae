//! Points on their way through a straightening, and the Gaussian that they come out as.

use nalgebra::{DMatrix, DVector};

use crate::atlas::buffer::Buffer;
use crate::atlas::chart::combine;
use crate::atlas::cloud::{Cloud, total};
use crate::atlas::straightening::Straightening;
use crate::lanes::{Lanes, keep_lanes, vectorised};

/// Of the Student distribution that keeps a few stray points from deciding.
pub(super) const FREEDOM: f64 = 8.0;

pub(super) struct Gaussian {
    pub mean: DVector<f64>,
    /// L, where LLᵀ is the covariance, and its inverse.
    pub root: DMatrix<f64>,
    pub whitening: DMatrix<f64>,
    pub log_volume: f64,
}

impl Gaussian {
    /// `points` has each coordinate of each block.
    pub(super) fn of(points: &[Lanes], weights: &[Lanes]) -> Option<Self> {
        let (mean, covariance) = moments(points, weights);
        let root = covariance.cholesky()?.unpack();
        let whitening = root.solve_lower_triangular(&DMatrix::identity(mean.len(), mean.len()))?;
        let log_volume = root.diagonal().map(f64::ln).sum();
        log_volume.is_finite().then_some(Self { mean, root, whitening, log_volume })
    }
}

/// A mode's points after a straightening, with the weights of those far out lowered.
pub(super) struct Straight {
    pub points: Vec<Lanes>,
    pub weights: Vec<Lanes>,
    pub gaussian: Gaussian,
}

impl Straight {
    pub(super) fn of(straightening: &Straightening, cloud: &Cloud) -> Option<Self> {
        let points = through(straightening, cloud, &mut Vec::new());
        let mut weights = cloud.weights.to_vec();
        let mut gaussian = Gaussian::of(&points, &weights)?;
        for _ in 0..3 {
            let radii = squared_radii(&gaussian, &points).into_iter().zip(&cloud.weights);
            weights = radii.map(|(radius, &weight)| weight / (radius + FREEDOM)).collect();
            gaussian = Gaussian::of(&points, &weights)?;
        }
        Some(Self { points, weights, gaussian })
    }
}

/// ln(1 + eᵗ) and its slope.
#[inline(always)]
pub(super) fn opening(t: Lanes) -> [Lanes; 2] {
    let small = t.map(|t| -t.abs()).exp();
    [
        t.max(Lanes::ZERO) + (small + 1.0).ln(),
        t.zip(small, |t, small| if t > 0.0 { 1.0 } else { small }) / (small + 1.0),
    ]
}

vectorised! {
    // Leaves the opening of each hinge for each block in `openings`.
    pub(super) fn through(straightening: &Straightening, cloud: &Cloud, openings: &mut Vec<[Lanes; 2]>) -> Vec<Lanes> {
        let mut points = Vec::with_capacity(cloud.weights.len() * cloud.dimension());
        cloud.blocks().for_each(|block| points.extend_from_slice(block));
        for hinge in &straightening.0 {
            for block in points.chunks_exact_mut(cloud.dimension()) {
                let opened = opening(combine(block, &hinge.normal) + hinge.offset);
                for (x, &shift) in block.iter_mut().zip(&hinge.shift) {
                    keep_lanes();
                    *x -= opened[0] * shift;
                }
                openings.push(opened);
            }
        }
        points
    }

    // Only the lower triangle of the covariance is written.
    pub(super) fn moments(points: &[Lanes], weights: &[Lanes]) -> (DVector<f64>, DMatrix<f64>) {
        let dimension = points.len() / weights.len().max(1);
        let whole = total(weights);
        let mut offsets = Buffer::<Lanes>::zeros(dimension);
        for (block, &weight) in points.chunks_exact(dimension.max(1)).zip(weights) {
            for (sum, &x) in offsets.iter_mut().zip(block) {
                keep_lanes();
                *sum += weight * x;
            }
        }
        let mean = DVector::from_iterator(dimension, offsets.iter().map(|sum| sum.sum() / whole));
        let mut sums = Buffer::<Lanes>::zeros(dimension * dimension);
        for (block, &weight) in points.chunks_exact(dimension.max(1)).zip(weights) {
            for (row, sums) in sums.chunks_exact_mut(dimension).enumerate() {
                offsets[row] = block[row] - mean[row];
                let weighted = weight * offsets[row];
                for (sum, &offset) in sums.iter_mut().zip(&offsets[..=row]) {
                    keep_lanes();
                    *sum += weighted * offset;
                }
            }
        }
        (mean, DMatrix::from_row_iterator(dimension, dimension, sums.iter().map(|sum| sum.sum() / whole)))
    }

    pub(super) fn whitened(gaussian: &Gaussian, points: &[Lanes]) -> Vec<Lanes> {
        let dimension = gaussian.mean.len();
        let rows = gaussian.whitening.transpose();
        let mut white = Vec::with_capacity(points.len());
        let mut offsets = Buffer::<Lanes>::zeros(dimension);
        for block in points.chunks_exact(dimension) {
            for (at, row) in rows.as_slice().chunks_exact(dimension).enumerate() {
                offsets[at] = block[at] - gaussian.mean[at];
                white.push(combine(&offsets[..=at], row));
            }
        }
        white
    }
}

pub(super) fn squared_radii(gaussian: &Gaussian, points: &[Lanes]) -> Vec<Lanes> {
    whitened(gaussian, points).chunks_exact(gaussian.mean.len()).map(|block| combine(block, block)).collect()
}
