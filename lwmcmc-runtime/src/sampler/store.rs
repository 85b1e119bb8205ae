//! The draws that a run holds in memory.

use super::chain::Rows;
use crate::fit::Columns;

/// Keeps every `stride`th row of each chain, and doubles `stride` whenever that is too many. What
/// it holds depends only on how many rows it was given.
pub(super) struct Store {
    width: usize,
    /// For each chain.
    most_rows: usize,
    chains: Vec<Vec<f64>>,
    seen: usize,
    pub stride: usize,
}

impl Store {
    pub fn new(chains: usize, width: usize, most_rows: usize) -> Self {
        Self { width, most_rows, chains: vec![Vec::new(); chains], seen: 0, stride: 1 }
    }

    /// Takes the same number of rows from each chain.
    pub fn add(&mut self, rows: &[Rows]) {
        let (width, added) = (self.width, rows.first().map_or(0, |rows| rows.0.len() / self.width));
        while (self.seen + added).div_ceil(self.stride) > self.most_rows {
            self.stride *= 2;
            for chain in &mut self.chains {
                let kept = (chain.len() / width).div_ceil(2);
                (1..kept)
                    .for_each(|row| chain.copy_within(2 * row * width..(2 * row + 1) * width, row * width));
                chain.truncate(kept * width);
            }
        }
        let first = self.seen.next_multiple_of(self.stride) - self.seen;
        for (chain, rows) in self.chains.iter_mut().zip(rows) {
            chain.reserve(added.div_ceil(self.stride) * width);
            rows.0
                .chunks_exact(width)
                .skip(first)
                .step_by(self.stride)
                .for_each(|row| chain.extend_from_slice(row));
        }
        self.seen += added;
    }

    pub fn columns(&self) -> Columns {
        Columns::from_rows(&self.chains, self.width)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_held_does_not_depend_on_how_the_rows_arrive() {
        let rows: Vec<f64> = (0..1_000).map(f64::from).collect();
        for piece in [1, 7, 64, 1_000] {
            let mut store = Store::new(1, 1, 100);
            rows.chunks(piece).for_each(|rows| store.add(&[Rows(rows.to_vec())]));
            assert_eq!(store.columns().all[0], rows.iter().copied().step_by(16).collect::<Vec<_>>());
        }
    }
}
