//! A Jacobian with a known pattern, and its LU factors.
//!
//! The pivots are the diagonal, in an order fixed beforehand, so a factorisation is plain arithmetic
//! with no search and no allocation, and does not depend on the units of the states. A poor pivot shows
//! in the error of the step, and a shorter step makes the diagonal dominant. General sparse solvers
//! choose pivots anew for each matrix, which is why no crate is used.

use super::jacobian::{Differences, Jacobian, per_nudge};
use super::sparsity::Sparsity;
use crate::state::all_finite;

/// Writes the entries of the Jacobian at a time and a state, in the order in which they were given.
pub(crate) type SparseFormula<'a> = &'a dyn Fn(f64, &[f64], &mut [f64]);

pub(crate) struct Sparse<'a> {
    sparsity: &'a Sparsity,
    formula: Option<SparseFormula<'a>>,
    given: Vec<f64>,
    /// By slots.
    jacobian: Vec<f64>,
    /// By slots: L and U, with the reciprocals of U's diagonal.
    factors: Vec<f64>,
    /// One value for each state.
    scratch: Vec<f64>,
}

impl<'a> Sparse<'a> {
    pub fn new(sparsity: &'a Sparsity, formula: Option<SparseFormula<'a>>) -> Self {
        let slots = sparsity.columns.len();
        let [given, jacobian, factors, scratch] =
            [sparsity.given.len(), slots, slots, sparsity.states()].map(|length| vec![0.0; length]);
        Self { sparsity, formula, given, jacobian, factors, scratch }
    }
}

impl Jacobian<Vec<f64>> for Sparse<'_> {
    fn evaluate(&mut self, time: f64, y: &Vec<f64>) -> bool {
        let Some(formula) = self.formula else { return false };
        self.given.fill(0.0);
        formula(time, y, &mut self.given);
        self.jacobian.fill(0.0);
        for (&slot, value) in self.sparsity.given.iter().zip(&self.given) {
            self.jacobian[slot] += value;
        }
        all_finite(&self.given)
    }

    fn take_differences(&mut self, mut differences: Differences<Vec<f64>>) {
        for group in &self.sparsity.groups {
            differences.nudge(group, &mut self.scratch);
            let is_finite = all_finite(&self.scratch);
            for &column in group {
                // Two states of a group may sit on opposite edges of their domains.
                if !is_finite {
                    differences.nudges[column] = differences.nudges[column].abs();
                    differences.nudge(&[column], &mut self.scratch);
                }
                let scale = per_nudge(differences.nudges[column]);
                for &(row, slot) in &self.sparsity.by_column[column] {
                    self.jacobian[slot] = (self.scratch[row] - differences.slope[row]) * scale;
                }
            }
        }
    }

    fn factor(&mut self, shift: f64) {
        let Sparsity { rows, columns, ranks, .. } = self.sparsity;
        let (factors, dense_row) = (&mut self.factors[..], &mut self.scratch[..]);
        for row in rows {
            let slots = row.lower.start..row.upper.end;
            for (&column, entry) in columns[slots.clone()].iter().zip(&self.jacobian[slots.clone()]) {
                dense_row[column] = -entry;
            }
            dense_row[row.state] += shift;
            for &earlier in &columns[row.lower.clone()] {
                let pivot = &rows[ranks[earlier]];
                let multiplier = dense_row[earlier] * factors[pivot.diagonal];
                dense_row[earlier] = multiplier;
                for (&column, entry) in columns[pivot.upper.clone()].iter().zip(&factors[pivot.upper.clone()])
                {
                    dense_row[column] -= multiplier * entry;
                }
            }
            dense_row[row.state] = dense_row[row.state].recip();
            for (&column, entry) in columns[slots.clone()].iter().zip(&mut factors[slots]) {
                *entry = dense_row[column];
            }
        }
    }

    #[inline]
    fn solve(&self, right_side: &Vec<f64>, solution: &mut Vec<f64>) {
        let (columns, factors, x) = (&self.sparsity.columns[..], &self.factors[..], &mut solution[..]);
        let reduce = |first: f64, slots: std::ops::Range<usize>, x: &[f64]| {
            let entries = columns[slots.clone()].iter().zip(&factors[slots]);
            entries.fold(first, |rest, (&column, entry)| rest - entry * x[column])
        };
        for row in &self.sparsity.rows {
            x[row.state] = reduce(right_side[row.state], row.lower.clone(), x);
        }
        for row in self.sparsity.rows.iter().rev() {
            x[row.state] = reduce(x[row.state], row.upper.clone(), x) * factors[row.diagonal];
        }
    }

    fn diagonal(&self, state: usize) -> f64 {
        self.jacobian[self.sparsity.rows[self.sparsity.ranks[state]].diagonal]
    }

    fn product(&self, vector: &Vec<f64>, product: &mut Vec<f64>, of_entry: impl Fn(f64) -> f64) {
        for row in &self.sparsity.rows {
            let term = |slot: usize| of_entry(self.jacobian[slot]) * vector[self.sparsity.columns[slot]];
            product[row.state] = (row.lower.start..row.upper.end).map(term).sum();
        }
    }

    fn fastest_rate(&self) -> f64 {
        let product = |&[one, other]: &[usize; 2]| (self.jacobian[one] * self.jacobian[other]).abs();
        self.sparsity.mirrored.iter().map(product).sum::<f64>().sqrt()
    }
}
