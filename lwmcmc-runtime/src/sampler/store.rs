//! The draws that a run holds in memory.

use std::rc::Rc;

use super::chain::Rows;
use crate::fit::Columns;

/// Room for this many numbers is made ahead of need: 32 MB. Beyond it, the room only doubles.
const MOST_AHEAD: usize = 4_000_000;

/// Keeps every `stride`th row of each chain, and doubles `stride` whenever that is too many. What
/// it holds depends only on how many rows it was given.
pub(super) struct Store {
    /// For each chain.
    most_rows: usize,
    /// Between checks, each chain's draws are followed by room for more.
    columns: Rc<Columns>,
    seen: usize,
    pub stride: usize,
}

impl Store {
    pub fn new(chains: usize, width: usize, most_rows: usize) -> Self {
        let columns = Rc::new(Columns { chains, all: vec![Vec::new(); width] });
        Self { most_rows, columns, seen: 0, stride: 1 }
    }

    /// Takes the same number of rows from each chain, on the way to about `expected` of each in all.
    pub fn add(&mut self, rows: &[Rows], expected: usize) {
        let columns = Rc::make_mut(&mut self.columns);
        let width = columns.all.len();
        let total = self.seen + rows.first().map_or(0, |rows| rows.0.len() / width);
        while total.div_ceil(self.stride) > self.most_rows {
            self.stride *= 2;
            let room = columns.per_chain().max(1);
            let kept = self.seen.div_ceil(self.stride);
            for chain in columns.all.iter_mut().flat_map(|column| column.chunks_exact_mut(room)) {
                (1..kept).for_each(|row| chain[row] = chain[2 * row]);
            }
        }
        let held = self.seen.div_ceil(self.stride);
        let needed = total.div_ceil(self.stride);
        if needed > columns.per_chain() {
            let most = (MOST_AHEAD / (width * columns.chains)).max(2 * held).min(self.most_rows);
            set_room(columns, held, expected.div_ceil(self.stride).min(most).max(needed));
        }
        let first = self.seen.next_multiple_of(self.stride) - self.seen;
        for (chain, rows) in rows.iter().enumerate() {
            let rows = rows.0.get(first * width..).unwrap_or_default();
            columns.write_rows(chain * columns.per_chain() + held, rows, self.stride);
        }
        self.seen = total;
    }

    /// They are copied only if they are still in use when more rows come.
    pub fn columns(&mut self) -> Rc<Columns> {
        let held = self.seen.div_ceil(self.stride);
        if held < self.columns.per_chain() {
            set_room(Rc::make_mut(&mut self.columns), held, held);
        }
        Rc::clone(&self.columns)
    }
}

/// Moves the first `held` draws of each chain so that chains begin `room` apart.
fn set_room(columns: &mut Columns, held: usize, room: usize) {
    let chains = columns.chains;
    let before = columns.per_chain();
    for column in &mut columns.all {
        let shift = |column: &mut Vec<f64>, chain: usize| {
            column.copy_within(chain * before..chain * before + held, chain * room);
        };
        if room > before {
            column.reserve_exact(chains * (room - before));
            column.resize(chains * room, 0.0);
            (1..chains).rev().for_each(|chain| shift(column, chain));
        } else {
            (1..chains).for_each(|chain| shift(column, chain));
            column.truncate(chains * room);
            column.shrink_to_fit();
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
            #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

            #[test]
            fn what_is_held_does_not_depend_on_how_the_rows_arrive(
                (chains, width, most_rows) in (1..4usize, 1..4usize, 1..200usize),
                blocks in prop::collection::vec((0..150usize, 0..1_000usize, any::<bool>()), 1..12),
            ) {
                let value = |chain: usize, row: usize, column: usize| (100 * row + 10 * chain + column) as f64;
    let mut store = Store::new(chains, width, most_rows);
    let mut seen = 0;
                for (count, expected, is_checked) in blocks {
                    let numbers = seen * width..(seen + count) * width;
                    let rows = |chain| Rows(numbers.clone().map(|at| value(chain, at / width, at % width)).collect());
                    store.add(&Vec::from_iter((0..chains).map(rows)), expected);
                    seen += count;
                    let stride = seen.div_ceil(most_rows).next_power_of_two();
                    for column in (0..width).filter(|_| is_checked) {
                        let kept = |chain| (0..seen).step_by(stride).map(move |row| value(chain, row, column));
                        prop_assert_eq!(&store.columns().all[column], &Vec::from_iter((0..chains).flat_map(kept)));
                    }
                }
            }
        }
}
