//! How the moves of some sweeps have fared.

use serde::{Deserialize, Serialize};

use super::plan::{ParentMove, ParentStep};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct MoveTally {
    pub tries: f64,
    pub accepted: f64,
    /// The sum of squared jumps of each coordinate.
    pub jumps: Vec<f64>,
    /// The summed products of the jumps of each pair of coordinates. It is empty unless asked for.
    pub products: Vec<f64>,
}

impl MoveTally {
    pub fn new(dimension: usize) -> Self {
        Self { jumps: vec![0.0; dimension], ..Self::default() }
    }

    pub fn with_products(dimension: usize) -> Self {
        Self { products: vec![0.0; dimension * dimension], ..Self::new(dimension) }
    }

    /// One try, with its ends if it was accepted.
    #[inline]
    pub(super) fn note(&mut self, ends: Option<(&[f64], &[f64])>) {
        self.tries += 1.0;
        if let Some((from, to)) = ends {
            self.accepted += 1.0;
            self.jumps.iter_mut().zip(from).zip(to).for_each(|((sum, from), to)| *sum += (to - from).powi(2));
            for (at, row) in self.products.chunks_mut(from.len().max(1)).enumerate() {
                let jump = to[at] - from[at];
                row.iter_mut().zip(from).zip(to).for_each(|((sum, from), to)| *sum += jump * (to - from));
            }
        }
    }

    pub fn absorb(&mut self, other: &Self) {
        self.tries += other.tries;
        self.accepted += other.accepted;
        for (own, other) in [(&mut self.jumps, &other.jumps), (&mut self.products, &other.products)] {
            own.resize(other.len(), 0.0);
            own.iter_mut().zip(other).for_each(|(own, other)| *own += other);
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tally {
    pub moves: Vec<MoveTally>,
    /// All the free moves of a sweep as one. Their jumps do not add up, since the groups stay.
    pub free: MoveTally,
}

impl Tally {
    pub fn new(moves: &[ParentMove], dimension: usize) -> Self {
        let blank = |it: &ParentMove| match it.step {
            ParentStep::Along(_) => MoveTally::new(dimension),
            _ => MoveTally::with_products(dimension),
        };
        Self { moves: moves.iter().map(blank).collect(), free: MoveTally::with_products(dimension) }
    }

    pub fn absorb(&mut self, other: &Self) {
        self.moves.resize(other.moves.len(), MoveTally::default());
        self.moves.iter_mut().zip(&other.moves).for_each(|(own, other)| own.absorb(other));
        self.free.absorb(&other.free);
    }
}

/// The places in holes that one chain keeps for a group.
const MOST_HOLES: usize = 32;

/// How a group's own steps have fared, at its frame's home.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct GroupTally {
    pub steps: MoveTally,
    /// Those that it was due where its atlas falls short, and some of those places.
    pub extra_steps: f64,
    pub holes: Vec<Vec<f64>>,
}

impl GroupTally {
    pub(super) fn note_hole(&mut self, position: &[f64], extra_steps: f64) {
        self.extra_steps += extra_steps;
        if self.holes.len() < MOST_HOLES {
            self.holes.push(position.to_vec());
        }
    }

    pub fn absorb(&mut self, other: &Self) {
        self.steps.absorb(&other.steps);
        self.extra_steps += other.extra_steps;
        self.holes.extend_from_slice(&other.holes);
    }
}
