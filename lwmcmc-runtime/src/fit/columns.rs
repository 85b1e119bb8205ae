//! The draws of all chains, one column for each saved scalar.

/// The columns that come before the model's own.
pub(crate) const SAMPLER_COLUMNS: [&str; 2] = ["lp__", "mode__"];
/// The `mode__` of a draw in a region that the warm-up did not know.
pub(crate) const OUTSIDE: f64 = -1.0;

/// Each column holds chain after chain.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Columns {
    pub chains: usize,
    pub all: Vec<Vec<f64>>,
}

impl Columns {
    /// From each chain's rows of `width` numbers. The chains have the same length.
    pub fn from_rows(chains: &[Vec<f64>], width: usize) -> Self {
        let draws = chains.iter().map(|rows| rows.len() / width).sum();
        let mut columns = Self { chains: chains.len(), all: (0..width).map(|_| vec![0.0; draws]).collect() };
        let mut first = 0;
        for rows in chains {
            columns.write_rows(first, rows, 1);
            first += rows.len() / width;
        }
        columns
    }

    /// Overwrites the draws from `first` on with every `stride`th of `rows`.
    pub fn write_rows(&mut self, first: usize, rows: &[f64], stride: usize) {
        // Few enough rows that they stay in the cache while each column takes its part.
        const TOGETHER: usize = 64;
        let step = stride * self.all.len();
        for (first, rows) in (first..).step_by(TOGETHER).zip(rows.chunks(TOGETHER * step)) {
            for (at, column) in self.all.iter_mut().enumerate() {
                let values = rows.iter().skip(at).step_by(step);
                column[first..].iter_mut().zip(values).for_each(|(draw, &value)| *draw = value);
            }
        }
    }

    /// Each chain's draws, which `strands` sequences gave in turn, with those of each sequence together. Only in that
    /// order do their autocorrelations show.
    pub fn unwoven(&self, strands: usize) -> Self {
        let unweave = |column: &Vec<f64>| {
            let chains = column.chunks(self.per_chain().max(1));
            chains
                .flat_map(|chain| {
                    (0..strands).flat_map(move |first| chain.iter().skip(first).step_by(strands))
                })
                .copied()
                .collect()
        };
        Self { chains: self.chains, all: self.all.iter().map(unweave).collect() }
    }

    /// The draws of one chain, one after another.
    pub fn rows_of(&self, chain: usize) -> Vec<f64> {
        let draws = chain * self.per_chain()..(chain + 1) * self.per_chain();
        draws.flat_map(|draw| self.all.iter().map(move |column| column[draw])).collect()
    }

    /// Over all chains.
    pub fn len(&self) -> usize {
        self.all.first().map_or(0, Vec::len)
    }

    pub fn per_chain(&self) -> usize {
        self.len() / self.chains.max(1)
    }

    pub fn log_density(&self) -> &[f64] {
        &self.all[0]
    }

    pub fn modes(&self) -> &[f64] {
        &self.all[1]
    }

    /// The parameters, the derived values, and any predictions and pointwise terms.
    pub fn scalars(&self) -> &[Vec<f64>] {
        &self.all[SAMPLER_COLUMNS.len()..]
    }

    /// The first `count` scalars of one draw.
    pub fn draw(&self, draw: usize, count: usize) -> Vec<f64> {
        self.scalars()[..count].iter().map(|column| column[draw]).collect()
    }

    /// The first `count` scalars of some hundred evenly spaced draws.
    pub fn some_draws(&self, count: usize) -> impl Iterator<Item = Vec<f64>> {
        (0..self.len()).step_by(self.len().div_ceil(500).max(1)).map(move |draw| self.draw(draw, count))
    }

    /// The share of the draws that lie in `mode`.
    pub fn share_of(&self, mode: f64) -> f64 {
        self.modes().iter().filter(|&&own| own == mode).count() as f64 / self.len() as f64
    }
}
