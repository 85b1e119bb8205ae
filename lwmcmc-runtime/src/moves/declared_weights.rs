//! Weights from the model's own function.

use super::point::Point;
use crate::error::Result;
use crate::evaluate::Probe;
use crate::kernel::{Chance, LocalWeights, invalid_weights, valid_total};
use crate::target::{Layout, Move};

pub(crate) struct Declared<'a> {
    pub probe: Probe<'a>,
    pub layout: &'a Layout,
    pub kernels: Vec<Move>,
}

impl LocalWeights<Point> for Declared<'_> {
    #[inline]
    fn weigh(&mut self, point: &Point, weights: &mut [f64], _: &mut Chance) -> Result<()> {
        self.probe.weigh(point.position(), &self.kernels, weights)?;
        if valid_total(weights).is_some() {
            return Ok(());
        }
        // Checked here too, where kernels and parameters have the user's names.
        let name = |kernel: usize| format!("{} (`Move::{:?}`)", self.kernels[kernel], self.kernels[kernel]);
        Err(invalid_weights(weights, name, &self.layout.describe(&self.layout.declared(point.position()))))
    }
}
