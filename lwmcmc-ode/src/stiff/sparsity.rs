//! The pattern of a Jacobian, and all the work on it that does not depend on its values.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Range;

use crate::OdeError;

/// Which entries of a Jacobian can differ from zero.
///
/// Making one plans the sparse factorisation, so make it once for a model, and share it among all
/// solves and threads.
///
/// ```
/// # use lwmcmc_ode::{self as ode, Ode, Sparsity};
/// let sparsity = Sparsity::new(2, [(0, 0), (1, 0)])?;
/// let path = Ode::dynamic(|_t, y, dy| dy.copy_from_slice(&[-1e6 * y[0], 1e6 * y[0]]), [1.0, 0.0])
///     .jacobian(&sparsity, |_t, _y, values| values.copy_from_slice(&[-1e6, 1e6]))
///     .solve([1.0])?;
/// assert!((path[0][1] - 1.0).abs() < 1e-9);
/// # Ok::<(), ode::OdeError>(())
/// ```
#[derive(Clone)]
pub struct Sparsity {
    /// In the order of elimination.
    pub(crate) rows: Vec<Row>,
    /// The column of each slot, which is a place for one entry of the factors.
    pub(crate) columns: Vec<usize>,
    /// The position in `rows` of each state.
    pub(crate) ranks: Vec<usize>,
    /// The slot of each entry as it was given.
    pub(crate) given: Vec<usize>,
    /// The row and the column of each of those.
    pub(crate) entries: Vec<(usize, usize)>,
    /// For each entry of L in turn, the slots that the entries of its pivot's row of U change.
    pub(crate) updates: Vec<u32>,
    /// For each column, the row and the slot of each entry of the Jacobian.
    pub(crate) by_column: Vec<Vec<(usize, usize)>>,
    /// Sets of columns that share no row, so that one evaluation gives the differences of all.
    pub(crate) groups: Vec<Vec<usize>>,
    /// The slots of (i, j) and (j, i), wherever the Jacobian has both.
    pub(crate) mirrored: Vec<[usize; 2]>,
}

/// One row of the factors, as ranges of slots in the order of elimination.
#[derive(Clone)]
pub(crate) struct Row {
    pub state: usize,
    pub lower: Range<usize>,
    pub diagonal: usize,
    pub upper: Range<usize>,
}

impl Sparsity {
    /// The pattern of a system with `states` states. An entry `(row, column)` says that the derivative
    /// of state `row` depends on state `column`. Entries may come in any order, and the values of
    /// repeated ones add up.
    ///
    /// # Errors
    ///
    /// When an entry lies outside the matrix.
    pub fn new(states: usize, entries: impl IntoIterator<Item = (usize, usize)>) -> Result<Self, OdeError> {
        let entries: Vec<_> = entries.into_iter().collect();
        match entries.iter().find(|&&(row, column)| row.max(column) >= states) {
            Some(&(row, column)) => Err(OdeError::NoSuchEntry { row, column, states }),
            None => Ok(Self::analyse(states, &entries)),
        }
    }

    pub(crate) fn states(&self) -> usize {
        self.rows.len()
    }

    fn analyse(states: usize, entries: &[(usize, usize)]) -> Self {
        let mut pattern: Vec<BTreeSet<usize>> = (0..states).map(|state| BTreeSet::from([state])).collect();
        for &(row, column) in entries {
            pattern[row].insert(column);
        }
        let (order, mut filled) = eliminate(pattern.clone());
        let mut ranks = vec![0; states];
        order.iter().enumerate().for_each(|(rank, &state)| ranks[state] = rank);
        let (mut rows, mut columns) = (Vec::new(), Vec::new());
        for state in order {
            let (row, first) = (&mut filled[state], columns.len());
            row.sort_unstable_by_key(|&column| ranks[column]);
            let diagonal = first + row.partition_point(|&column| ranks[column] < ranks[state]);
            columns.append(row);
            rows.push(Row { state, lower: first..diagonal, diagonal, upper: diagonal + 1..columns.len() });
        }
        let slot = |row: usize, column: usize| {
            let Row { lower, upper, .. } = &rows[ranks[row]];
            lower.start
                + columns[lower.start..upper.end].partition_point(|&other| ranks[other] < ranks[column])
        };
        let (mut by_column, mut mirrored) = (vec![Vec::new(); states], Vec::new());
        for (row, present) in pattern.iter().enumerate() {
            for &column in present {
                by_column[column].push((row, slot(row, column)));
                if pattern[column].contains(&row) {
                    mirrored.push([slot(row, column), slot(column, row)]);
                }
            }
        }
        let given = entries.iter().map(|&(row, column)| slot(row, column)).collect();
        let mut updates = Vec::new();
        for row in &rows {
            for &pivot in &columns[row.lower.clone()] {
                let right = &columns[rows[ranks[pivot]].upper.clone()];
                updates.extend(right.iter().map(|&column| slot(row.state, column) as u32));
            }
        }
        let entries = entries.to_vec();
        Self {
            groups: group_columns(&by_column),
            rows,
            columns,
            ranks,
            given,
            entries,
            updates,
            by_column,
            mirrored,
        }
    }
}

/// Orders the diagonal pivots by Markowitz's rule, which takes the one that can add the fewest entries.
/// Returns the order, and the columns of each row of the factors.
fn eliminate(mut rows: Vec<BTreeSet<usize>>) -> (Vec<usize>, Vec<Vec<usize>>) {
    let states = rows.len();
    let mut columns = vec![BTreeSet::new(); states];
    for (row, present) in rows.iter().enumerate() {
        present.iter().for_each(|&column| _ = columns[column].insert(row));
    }
    let (mut order, mut filled) = (Vec::new(), vec![Vec::new(); states]);
    // A state that is done has an empty row, and every other has its diagonal.
    while let Some(pivot) = (0..states)
        .filter(|&state| !rows[state].is_empty())
        .min_by_key(|&state| (rows[state].len() - 1) * (columns[state].len() - 1))
    {
        let (mut right, mut below) = (std::mem::take(&mut rows[pivot]), std::mem::take(&mut columns[pivot]));
        filled[pivot].extend(&right);
        right.remove(&pivot);
        below.remove(&pivot);
        right.iter().for_each(|&column| _ = columns[column].remove(&pivot));
        for row in below {
            rows[row].remove(&pivot);
            filled[row].push(pivot);
            for &column in &right {
                if rows[row].insert(column) {
                    columns[column].insert(row);
                }
            }
        }
        order.push(pivot);
    }
    (order, filled)
}

/// Puts each column, from the fullest on, into the first group that has none of its rows.
fn group_columns(by_column: &[Vec<(usize, usize)>]) -> Vec<Vec<usize>> {
    let mut order: Vec<usize> = (0..by_column.len()).collect();
    order.sort_by_key(|&column| std::cmp::Reverse(by_column[column].len()));
    let mut groups: Vec<(Vec<usize>, BTreeSet<usize>)> = Vec::new();
    for column in order {
        let rows = || by_column[column].iter().map(|&(row, _)| row);
        match groups.iter_mut().find(|(_, taken)| rows().all(|row| !taken.contains(&row))) {
            Some((members, taken)) => {
                members.push(column);
                taken.extend(rows());
            }
            None => groups.push((vec![column], rows().collect())),
        }
    }
    groups.into_iter().map(|(members, _)| members).collect()
}

impl fmt::Debug for Sparsity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Sparsity")
            .field("states", &self.states())
            .field("entries", &self.given.len())
            .field("entries_of_factors", &self.columns.len())
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hub_is_eliminated_late_and_adds_no_entries() {
        let star = Sparsity::new(50, (1..50).flat_map(|state| [(0, state), (state, 0)])).unwrap();
        assert_eq!(star.columns.len(), 50 + 2 * 49);
    }

    #[test]
    fn a_band_of_three_needs_three_groups() {
        let band = Sparsity::new(50, (1..50).flat_map(|state| [(state - 1, state), (state, state - 1)]));
        assert_eq!(band.unwrap().groups.len(), 3);
    }
}
