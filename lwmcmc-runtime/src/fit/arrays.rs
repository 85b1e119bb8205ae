//! The draws by chain, and as a matrix.

use std::collections::HashMap;

use nalgebra::DMatrix;

use super::result::Fit;
use crate::error::Result;

impl Fit {
    /// The draws of one scalar, with a slice for each chain.
    pub fn draws_by_chain(&self, name: &str) -> Result<Vec<&[f64]>> {
        let draws = self.draws(name)?;
        let len = self.columns.per_chain();
        Ok((0..self.chains()).map(|chain| &draws[chain * len..][..len]).collect())
    }

    /// A row for each draw, chain after chain, and a column for each scalar that is named.
    ///
    /// The name of a field, such as `"z"`, stands for all its elements in the order of
    /// [`names`](Self::names). `fit.draws_matrix(fit.names())` gives everything.
    pub fn draws_matrix(&self, names: impl IntoIterator<Item: AsRef<str>>) -> Result<DMatrix<f64>> {
        let scalars = || self.names().zip(self.columns.scalars().iter().map(Vec::as_slice));
        let (by_name, mut chosen): (HashMap<&str, &[f64]>, Vec<&[f64]>) = (scalars().collect(), Vec::new());
        for wanted in names {
            let wanted = wanted.as_ref();
            let before = chosen.len();
            let is_element =
                |name: &str| name.strip_prefix(wanted).is_some_and(|rest| rest.starts_with(['[', '.']));
            match by_name.get(wanted) {
                Some(column) => chosen.push(column),
                None => {
                    chosen.extend(scalars().filter(|(name, _)| is_element(name)).map(|(_, column)| column))
                }
            }
            if chosen.len() == before {
                chosen.push(self.draws(wanted)?);
            }
        }
        Ok(DMatrix::from_vec(self.columns.len(), chosen.len(), chosen.concat()))
    }
}
