//! Draws from a model's prior, one field after another.

use super::{MOST_TRIES, Posterior};
use crate::error::{Error, Result};
use crate::random::Random;
use crate::target::declaration::Rejection;
use crate::target::prior_terms::FlatGuess;
use crate::target::replay::{Replay, Source, Task};

impl Posterior<'_> {
    /// One try at an exact draw from the prior. `Err(true)` says that the prior itself refused it,
    /// and `Err(false)` that a computed field did.
    pub fn try_draw(&self, random: &mut Random) -> Result<std::result::Result<Vec<f64>, bool>> {
        let source = Source::Drawn { flat: &|_| (0.0, 1.0), init: false, sort: false };
        let mut pass = Replay::new(&self.outline, source, Task::Parameters, random);
        Ok(match self.run(&mut pass)? {
            Ok(()) | Err(Rejection::Done) => Ok(pass.parameters),
            Err(Rejection::Fatal(error)) => return Err(*error),
            Err(rejection) => Err(!matches!(rejection, Rejection::Failed(_))),
        })
    }

    /// One try at drawing declared values from the prior. `init` takes the model's starts where it
    /// has them, and `sort` forces ordered vectors into order; either makes the draw inexact.
    pub fn draw(
        &self,
        flat: FlatGuess,
        init: bool,
        sort: bool,
        random: &mut Random,
    ) -> Result<Option<Vec<f64>>> {
        let pass = self.replay(Source::Drawn { flat, init, sort }, Task::Parameters, random)?;
        Ok(pass.ok().map(|pass| pass.parameters))
    }

    /// Whether draws of the fields one after another must be weighted to follow the prior.
    pub fn is_reweighted(&self) -> bool {
        self.outline.reweighting.is_some() || !self.layout.fixed().is_empty()
    }

    /// One such draw with its log weight, which is −∞ if the prior refuses it. It is `None` if a
    /// computed field fails before the weight is known.
    pub(in crate::target) fn weighted_draw(&self, random: &mut Random) -> Result<Option<(Vec<f64>, f64)>> {
        self.weigh(Source::Drawn { flat: &|_| (0.0, 1.0), init: false, sort: false }, random)
    }

    /// The log weight that a draw of `values` would have.
    pub(in crate::target) fn log_weight(&self, values: &[f64]) -> Result<Option<f64>> {
        Ok(self.weigh(Source::Given(values), &mut Random::new(0))?.map(|(_, log_weight)| log_weight))
    }

    fn weigh(&self, source: Source, random: &mut Random) -> Result<Option<(Vec<f64>, f64)>> {
        let mut pass = Replay::new(&self.outline, source, Task::Parameters, random);
        Ok(match self.run(&mut pass)? {
            Ok(()) | Err(Rejection::Done) => Some((pass.parameters, pass.log_weight)),
            Err(Rejection::Fatal(error)) => return Err(*error),
            Err(Rejection::Failed(_)) if self.outline.reweighting != Some(pass.field) => None,
            Err(_) => Some((Vec::new(), f64::NEG_INFINITY)),
        })
    }

    pub fn check_proper(&self) -> Result<()> {
        match self.layout.blocks.iter().find(|block| block.is_flat) {
            Some(block) => {
                Err(Error::model(format!("the prior of `{}` is improper, and has no draws", block.name)))
            }
            None => Ok(()),
        }
    }

    /// An exact draw from a proper prior that is not [reweighted](Self::is_reweighted).
    pub fn draw_exactly(&self, random: &mut Random) -> Result<Vec<f64>> {
        self.check_proper()?;
        for _ in 0..50 * MOST_TRIES {
            if let Some(values) = self.draw(&|_| (0.0, 1.0), false, false, random)? {
                return Ok(values);
            }
        }
        Err(Error::model("draws from the prior almost never meet its `ordered` restrictions and `?` checks"))
    }
}
