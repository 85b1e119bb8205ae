//! A model whose likelihood has one more factor, which the sampler supplies.

use super::declaration::{Body, Given, Rejection, Visit};
use super::density::{DensityPass, finite};
use super::prior_pass::PriorPass;
use super::replay::Replay;
use crate::error::Result;

/// The logarithm of a factor, from a parent's declared values and what it gives its groups there.
pub(crate) type LogFactor<'a> = Box<dyn FnMut(&[f64], &[Given]) -> Result<f64> + Send + 'a>;

pub(crate) trait Factor: Sync {
    /// For one thread.
    fn function(&self) -> LogFactor<'_>;
}

pub(super) struct Factored<'a> {
    pub body: Box<dyn Body + 'a>,
    pub factor: &'a dyn Factor,
    /// It is made when first needed, since a draw from the prior has no use for it.
    pub function: Option<LogFactor<'a>>,
}

impl Body for Factored<'_> {
    fn density(&mut self, pass: &mut DensityPass) -> Visit {
        self.body.density(pass)?;
        let function = self.function.get_or_insert_with(|| self.factor.function());
        let term =
            function(pass.parameters, pass.givens).map_err(|error| Rejection::Fatal(Box::new(error)))?;
        pass.log_likelihood += finite(term)?;
        Ok(())
    }

    fn replay(&mut self, pass: &mut Replay) -> Visit {
        pass.is_scored = false;
        self.body.replay(pass)
    }

    fn prior(&mut self, pass: &mut PriorPass) -> Visit {
        self.body.prior(pass)
    }
}
