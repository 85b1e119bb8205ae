//! The linear systems of the stiff method, by LU factors with partial pivoting.

use super::state::{State, add_scaled};

/// The factors of `shift·I − J`.
pub(super) struct Lu<Y: State> {
    /// L below the diagonal, U above it, and the reciprocals of U's diagonal on it.
    columns: Y::Each<Y>,
    /// The row of the matrix that each row of the factors came from.
    rows: Y::Each<usize>,
}

impl<Y: State> Lu<Y> {
    pub fn sized_like(y: &Y) -> Self {
        Self { columns: y.each(y.clone()), rows: y.each(0) }
    }

    /// A singular matrix gives solutions that are not finite, which reject the step.
    pub fn factor(&mut self, shift: f64, jacobian_columns: &[Y]) {
        let (columns, rows) = (self.columns.as_mut(), self.rows.as_mut());
        for (j, (column, source)) in columns.iter_mut().zip(jacobian_columns).enumerate() {
            for (entry, source) in column.as_mut().iter_mut().zip(source.as_ref()) {
                *entry = -source;
            }
            column.as_mut()[j] += shift;
            rows[j] = j;
        }
        for k in 0..columns.len() {
            let pivot = largest_from(k, columns[k].as_ref());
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
    pub fn solve(&self, right_side: &Y, solution: &mut Y) {
        let (columns, x) = (self.columns.as_ref(), solution.as_mut());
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
}

#[inline(always)]
fn largest_from(first: usize, column: &[f64]) -> usize {
    (first + 1..column.len())
        .fold(first, |best, i| if column[i].abs() > column[best].abs() { i } else { best })
}
