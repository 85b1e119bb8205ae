//! Factors I − P by the elimination of Grassmann, Taksar and Heyman.
//!
//! It takes each pivot as a sum of the rates of leaving, and so never subtracts. Every entry keeps
//! its relative accuracy, however slowly the chain mixes.

use rayon::prelude::*;

use crate::workers::can_start_threads;

use super::transitions::Row;
use super::{add_multiple, dot};

/// So many pivots are applied to a row at once, while it is in the cache.
const PANEL: usize = 32;

/// The factors, with some states merged into a ground at place 0.
#[derive(Clone)]
pub(super) struct Elimination {
    places: Vec<usize>,
    size: usize,
    /// By rows: multipliers above the diagonal, pivots on it, and rates below.
    factors: Vec<f64>,
}

impl Elimination {
    /// Fails with a state from which the ground cannot be reached.
    pub fn new(rows: &[Row], is_ground: impl Fn(usize) -> bool) -> Result<Self, usize> {
        Self::factor(rows, is_ground, 1.0, |rates, _| rates.iter().sum())
    }

    /// The factors of `shift`·I + P instead, with no ground and with subtraction. For a reversible
    /// chain they exist just when every eigenvalue is above −`shift`.
    pub fn shifted(rows: &[Row], shift: f64) -> Option<Self> {
        Self::factor(rows, |_| false, -1.0, |_, diagonal| shift - diagonal).ok()
    }

    fn factor(
        rows: &[Row],
        is_ground: impl Fn(usize) -> bool,
        sign: f64,
        pivot_of: impl Fn(&[f64], f64) -> f64,
    ) -> Result<Self, usize> {
        let mut places = vec![0; rows.len()];
        let mut size = 1;
        for state in (0..rows.len()).filter(|&state| !is_ground(state)) {
            places[state] = size;
            size += 1;
        }
        let mut factors = vec![0.0; size * size];
        for (row, from) in rows.iter().zip(&places) {
            row.iter().for_each(|&(to, probability)| factors[from * size + places[to]] += sign * probability);
        }
        let eliminate = |row: &mut [f64], pivot: usize, pivot_row: &[f64]| {
            if row[pivot] != 0.0 {
                let multiplier = row[pivot] / pivot_row[pivot];
                row[pivot] = multiplier;
                add_multiple(&mut row[..pivot], multiplier, pivot_row);
            }
        };
        for end in (2..=size).rev().step_by(PANEL) {
            let begin = end.saturating_sub(PANEL).max(1);
            let (above, panel) = factors[..end * size].split_at_mut(begin * size);
            for pivot in (begin..end).rev() {
                let (rest, pivot_row) = panel.split_at_mut((pivot - begin) * size);
                pivot_row[pivot] = pivot_of(&pivot_row[..pivot], pivot_row[pivot]);
                if !(f64::MIN_POSITIVE..).contains(&pivot_row[pivot]) {
                    return Err(places.iter().position(|&place| place == pivot).unwrap_or(0));
                }
                rest.chunks_mut(size).for_each(|row| eliminate(row, pivot, pivot_row));
            }
            let sweep = |row: &mut [f64]| {
                for (pivot, pivot_row) in (begin..end).zip(panel.chunks(size)).rev() {
                    eliminate(row, pivot, pivot_row);
                }
            };
            match can_start_threads() {
                true => above.par_chunks_mut(size).with_min_len(64).for_each(sweep),
                false => above.chunks_mut(size).for_each(sweep),
            }
        }
        Ok(Self { places, size, factors })
    }

    /// The stationary law, if the ground is one state.
    pub fn stationary(&self) -> Vec<f64> {
        let mut mass = vec![0.0; self.size];
        mass[0] = 1.0;
        for (place, row) in self.factors.chunks(self.size).enumerate() {
            // A ground far out in the tail would make the other masses overflow.
            let excess = mass[place];
            if excess > 1.0 {
                mass.iter_mut().for_each(|mass| *mass /= excess);
            }
            let (known, later) = mass.split_at_mut(place + 1);
            add_multiple(later, known[place], &row[place + 1..]);
        }
        let total: f64 = mass.iter().sum();
        self.places.iter().map(|&place| mass[place] / total).collect()
    }

    /// The g that is 0 on the ground and solves (I − P)g = `source` elsewhere.
    pub fn solve(&self, source: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.size];
        self.places.iter().zip(source).for_each(|(&place, &value)| values[place] = value);
        let rows = || self.factors.chunks(self.size).enumerate().skip(1);
        for (place, row) in rows().rev() {
            values[place] += dot(&row[place + 1..], &values[place + 1..]);
        }
        values[0] = 0.0;
        for (place, row) in rows() {
            values[place] = (values[place] + dot(&row[..place], &values[..place])) / row[place];
        }
        self.places.iter().map(|&place| values[place]).collect()
    }
}
