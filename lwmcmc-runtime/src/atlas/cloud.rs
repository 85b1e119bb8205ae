//! Weighted points, stored eight to a block.

use super::buffer::Buffer;
use crate::lanes::{Lanes, WIDTH, keep_lanes, vectorised};

/// Weighted points to fit charts to.
#[derive(Clone, Debug)]
pub struct Cloud {
    dimension: usize,
    len: usize,
    /// For each block of points, each coordinate.
    coordinates: Buffer<Lanes>,
    /// Zero where the last block is not full.
    pub(super) weights: Buffer<Lanes>,
}

impl Cloud {
    /// No points yet.
    pub fn new(dimension: usize) -> Self {
        Self::with_capacity(dimension, 0)
    }

    pub(super) fn with_capacity(dimension: usize, points: usize) -> Self {
        let blocks = points.div_ceil(WIDTH);
        let coordinates = Buffer::with_capacity(blocks * dimension);
        let weights = Buffer::with_capacity(blocks);
        Self { dimension, len: 0, coordinates, weights }
    }

    /// Adds a point of positive weight.
    pub fn push(&mut self, position: &[f64], weight: f64) {
        let block = self.len / WIDTH;
        let lane = self.len % WIDTH;
        if lane == 0 {
            // Unused lanes repeat a real point, so that they stay finite under any chart.
            self.coordinates.extend(position.iter().map(|&x| Lanes::splat(x)));
            self.weights.push(Lanes::ZERO);
        }
        for (lanes, &x) in self.coordinates[block * self.dimension..].iter_mut().zip(position) {
            lanes.0[lane] = x;
        }
        self.weights[block].0[lane] = weight;
        self.len += 1;
    }

    /// The given points, each with its weight multiplied by a factor.
    pub(super) fn select(&self, points: impl Iterator<Item = (usize, f64)>) -> Self {
        let points = Vec::from_iter(points);
        let mut coordinates = Buffer::<Lanes>::zeros(points.len().div_ceil(WIDTH) * self.dimension);
        let mut weights = Buffer::with_capacity(points.len().div_ceil(WIDTH));
        for (points, block) in points.chunks(WIDTH).zip(coordinates.chunks_exact_mut(self.dimension)) {
            let mut weight = Lanes::ZERO;
            for lane in 0..WIDTH {
                let (point, factor) = points.get(lane).copied().unwrap_or((points[0].0, 0.0));
                weight.0[lane] = element(&self.weights, point) * factor;
                for (to, from) in block.iter_mut().zip(self.block(point / WIDTH)) {
                    to.0[lane] = from.0[point % WIDTH];
                }
            }
            weights.push(weight);
        }
        Self { dimension: self.dimension, len: points.len(), coordinates, weights }
    }

    /// Its weights, each multiplied by a factor, and zero for the points that are given none.
    pub(super) fn reweighted(&self, points: impl Iterator<Item = (usize, f64)>) -> Buffer<Lanes> {
        let mut weights = Buffer::<Lanes>::zeros(self.weights.len());
        for (point, factor) in points {
            weights[point / WIDTH].0[point % WIDTH] = element(&self.weights, point) * factor;
        }
        weights
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// The same points at other `coordinates`.
    pub(super) fn at(&self, coordinates: Vec<Lanes>) -> Self {
        Self { coordinates: coordinates.into(), weights: self.weights.clone(), ..*self }
    }

    #[inline(always)]
    pub(super) fn block(&self, number: usize) -> &[Lanes] {
        &self.coordinates[number * self.dimension..][..self.dimension]
    }

    /// The numbers that it holds.
    pub(super) fn size(&self) -> usize {
        self.len * self.dimension
    }

    pub(super) fn dimension(&self) -> usize {
        self.dimension
    }

    #[inline(always)]
    pub(crate) fn blocks(&self) -> std::slice::ChunksExact<'_, Lanes> {
        self.coordinates.chunks_exact(self.dimension)
    }
}

vectorised! {
    /// The number of equally weighted points that `weights` are worth (Kish).
    pub(super) fn effective_count(weights: &[Lanes]) -> f64 {
        let mut sum = Lanes::ZERO;
        let mut squares = Lanes::ZERO;
        for &weight in weights {
            keep_lanes();
            (sum, squares) = (sum + weight, squares + weight * weight);
        }
        let squares = squares.sum();
        if squares > 0.0 { sum.sum().powi(2) / squares } else { 0.0 }
    }

    pub(super) fn weighted_sum(values: &[Lanes], weights: &[Lanes]) -> f64 {
        let mut sum = Lanes::ZERO;
        for (&value, &weight) in values.iter().zip(weights) {
            keep_lanes();
            sum += value * weight;
        }
        sum.sum()
    }
}

#[inline(always)]
pub(super) fn total(weights: &[Lanes]) -> f64 {
    weights.iter().fold(Lanes::ZERO, |sum, &weight| sum + weight).sum()
}

/// Element `index` of a vector that is stored in lanes.
#[inline(always)]
pub(super) fn element(values: &[Lanes], index: usize) -> f64 {
    values[index / WIDTH].0[index % WIDTH]
}
