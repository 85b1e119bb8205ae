//! A Jacobian with no known pattern, and its LU factors.

use super::jacobian::{Differences, Jacobian, to_quotient};
use crate::state::{State, add_scaled, all_finite};

/// Writes the columns of the Jacobian at a time and a state.
pub(crate) type DenseFormula<'a, Y> = &'a dyn Fn(f64, &Y, &mut [Y]);

/// Rows are exchanged if elimination would otherwise swamp a diagonal entry by this factor.
const GROWTH: f64 = 100.0;

pub(crate) struct Dense<'a, Y: State> {
    formula: Option<DenseFormula<'a, Y>>,
    /// By columns.
    jacobian: Y::Each<Y>,
    /// By columns: L below the diagonal, U above it, and the reciprocals of U's diagonal on it.
    factors: Y::Each<Y>,
    /// The row of the matrix that each row of the factors came from.
    rows: Y::Each<usize>,
}

impl<'a, Y: State> Dense<'a, Y> {
    pub fn new(formula: Option<DenseFormula<'a, Y>>, y: &Y) -> Self {
        Self { formula, jacobian: y.each(y.clone()), factors: y.each(y.clone()), rows: y.each(0) }
    }
}

impl<Y: State> Jacobian<Y> for Dense<'_, Y> {
    fn evaluate(&mut self, time: f64, y: &Y) -> bool {
        let Some(formula) = self.formula else { return false };
        formula(time, y, self.jacobian.as_mut());
        self.jacobian.as_ref().iter().all(|column| all_finite(column.as_ref()))
    }

    fn take_differences(&mut self, mut differences: Differences<Y>) {
        for (j, column) in self.jacobian.as_mut().iter_mut().enumerate() {
            differences.nudge(&[j], column);
            to_quotient(column.as_mut(), differences.slope.as_ref(), differences.nudges.as_ref()[j]);
        }
    }

    fn factor(&mut self, shift: f64) {
        let (columns, rows) = (self.factors.as_mut(), self.rows.as_mut());
        for (j, (column, source)) in columns.iter_mut().zip(self.jacobian.as_ref()).enumerate() {
            for (entry, source) in column.as_mut().iter_mut().zip(source.as_ref()) {
                *entry = -source;
            }
            column.as_mut()[j] += shift;
            rows[j] = j;
        }
        for k in 0..columns.len() {
            let pivot = choose_pivot(k, columns);
            if pivot != k {
                rows.swap(k, pivot);
                columns.iter_mut().for_each(|column| column.as_mut().swap(k, pivot));
            }
            let (done, rest) = columns.split_at_mut(k + 1);
            let (head, multipliers) = done[k].as_mut().split_at_mut(k + 1);
            head[k] = head[k].recip();
            multipliers.iter_mut().for_each(|entry| *entry *= head[k]);
            for column in rest {
                let (head, below) = column.as_mut().split_at_mut(k + 1);
                // Reaction networks are sparse, so this skips most of the work.
                if head[k] != 0.0 {
                    add_scaled(below, -head[k], multipliers);
                }
            }
        }
    }

    #[inline(always)]
    fn solve(&self, right_side: &Y, solution: &mut Y) {
        let (columns, x) = (self.factors.as_ref(), solution.as_mut());
        for (x, &row) in x.iter_mut().zip(self.rows.as_ref()) {
            *x = right_side.as_ref()[row];
        }
        let states = x.len();
        for k in 0..states {
            let (column, known) = (columns[k].as_ref(), x[k]);
            for i in k + 1..states {
                x[i] -= column[i] * known;
            }
        }
        for k in (0..states).rev() {
            let column = columns[k].as_ref();
            let known = x[k] * column[k];
            x[k] = known;
            for i in 0..k {
                x[i] -= column[i] * known;
            }
        }
    }

    fn diagonal(&self, state: usize) -> f64 {
        self.jacobian.as_ref()[state].as_ref()[state]
    }

    fn product(&self, vector: &Y, product: &mut Y, of_entry: impl Fn(f64) -> f64) {
        product.as_mut().fill(0.0);
        for (column, weight) in self.jacobian.as_ref().iter().zip(vector.as_ref()) {
            for (sum, entry) in product.as_mut().iter_mut().zip(column.as_ref()) {
                *sum += weight * of_entry(*entry);
            }
        }
    }

    fn fastest_rate(&self) -> f64 {
        let columns = self.jacobian.as_ref();
        let row_sum = |(j, column): (usize, &Y)| -> f64 {
            column.as_ref().iter().zip(columns).map(|(entry, other)| (entry * other.as_ref()[j]).abs()).sum()
        };
        columns.iter().enumerate().map(row_sum).sum::<f64>().sqrt()
    }
}

/// The largest entry of a column depends on the units of the states. How much the elimination changes
/// a later diagonal entry, relative to that entry, does not.
#[inline(always)]
fn choose_pivot<Y: State>(k: usize, columns: &[Y]) -> usize {
    let own = columns[k].as_ref();
    let (mut pivot, mut bar) = (k, GROWTH * own[k].abs());
    for (i, column) in columns.iter().enumerate().skip(k + 1) {
        let (coupling, diagonal) = ((own[i] * column.as_ref()[k]).abs(), column.as_ref()[i].abs());
        if coupling > bar * diagonal {
            (pivot, bar) = (i, coupling / diagonal);
        }
    }
    pivot
}
