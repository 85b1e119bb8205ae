//! A mixture over the parent's positions, with an atlas for each of its modes.

use serde::{Deserialize, Serialize};

use crate::atlas::Atlas;
use crate::math::log_sum_exp;
use crate::random::Random;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Regions {
    /// They sum to 1.
    pub shares: Vec<f64>,
    /// There is none for a parent that has no coordinate.
    pub atlases: Vec<Atlas>,
}

impl Regions {
    pub fn single(atlas: Option<Atlas>) -> Self {
        Self { shares: vec![1.0], atlases: Vec::from_iter(atlas) }
    }

    /// ln of what each mode adds to the density. It is finite, so that weights are defined everywhere.
    fn log_terms(&self, position: &[f64]) -> Vec<f64> {
        let term = |(mode, share): (usize, &f64)| {
            share.ln()
                + self.atlases.get(mode).map_or(0.0, |atlas| atlas.place(position).log_density.max(-1e12))
        };
        self.shares.iter().enumerate().map(term).collect()
    }

    pub fn log_density(&self, position: &[f64]) -> f64 {
        log_sum_exp(&self.log_terms(position))
    }

    /// ln of each mode's share of the density at `position`.
    pub(super) fn log_weights(&self, position: &[f64]) -> Vec<f64> {
        let terms = self.log_terms(position);
        let total = log_sum_exp(&terms);
        terms.iter().map(|term| term - total).collect()
    }

    /// The mode with the most weight.
    pub fn nearest(&self, position: &[f64]) -> usize {
        let terms = self.log_terms(position);
        (0..terms.len()).max_by(|&a, &b| terms[a].total_cmp(&terms[b])).unwrap_or(0)
    }

    pub(super) fn reaches(&self, mode: usize, position: &[f64]) -> bool {
        self.atlases.get(mode).is_none_or(|atlas| atlas.reaches(position))
    }

    /// Writes a draw from the atlas of `mode`. It is false for a wild one, which counts as having no density.
    pub fn draw(&self, mode: usize, position: &mut [f64], random: &mut Random) -> bool {
        if let Some(atlas) = self.atlases.get(mode) {
            atlas.draw(position, &mut atlas.location().scratch, random);
        }
        self.reaches(mode, position)
    }
}
