//! Weighted points, stored eight to a block.

use crate::lanes::{Lanes, WIDTH};

/// Weighted points to fit charts to.
#[derive(Clone, Debug)]
pub struct Cloud {
    dimension: usize,
    len: usize,
    /// For each block of points, each coordinate.
    coordinates: Vec<Lanes>,
    /// Zero where the last block is not full.
    pub(super) weights: Vec<Lanes>,
}

impl Cloud {
    /// No points yet.
    pub fn new(dimension: usize) -> Self {
        Self { dimension, len: 0, coordinates: Vec::new(), weights: Vec::new() }
    }

    /// Adds a point of positive weight.
    pub fn push(&mut self, position: &[f64], weight: f64) {
        self.push_with(|axis| position[axis], weight);
    }

    #[inline]
    fn push_with(&mut self, coordinate: impl Fn(usize) -> f64, weight: f64) {
        let lane = self.len % WIDTH;
        if lane == 0 {
            // Unused lanes repeat a real point, so that they stay finite under any chart.
            self.coordinates.extend((0..self.dimension).map(|axis| Lanes::splat(coordinate(axis))));
            self.weights.push(Lanes::ZERO);
        }
        let block = self.len / WIDTH;
        for (axis, lanes) in self.coordinates[block * self.dimension..].iter_mut().enumerate() {
            lanes.0[lane] = coordinate(axis);
        }
        self.weights[block].0[lane] = weight;
        self.len += 1;
    }

    /// The points whose `share` is above `least`, with their weights multiplied by it. `kept` is
    /// told the index of each.
    pub(super) fn select(&self, share: &[Lanes], least: f64, mut kept: impl FnMut(usize)) -> Self {
        let mut selected = Self::new(self.dimension);
        for (number, ((block, weights), shares)) in self.blocks().zip(&self.weights).zip(share).enumerate() {
            for lane in 0..WIDTH {
                if shares.0[lane] > least && weights.0[lane] > 0.0 {
                    selected.push_with(|axis| block[axis].0[lane], weights.0[lane] * shares.0[lane]);
                    kept(number * WIDTH + lane);
                }
            }
        }
        selected
    }

    pub(super) fn dimension(&self) -> usize {
        self.dimension
    }

    #[inline(always)]
    pub(crate) fn blocks(&self) -> std::slice::ChunksExact<'_, Lanes> {
        self.coordinates.chunks_exact(self.dimension)
    }
}

/// The number of equally weighted points that `weights` are worth (Kish).
#[inline(always)]
pub(super) fn effective_count(weights: &[Lanes]) -> f64 {
    let squares = weights.iter().fold(Lanes::ZERO, |sum, &weight| sum + weight * weight).sum();
    if squares > 0.0 { total(weights).powi(2) / squares } else { 0.0 }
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
