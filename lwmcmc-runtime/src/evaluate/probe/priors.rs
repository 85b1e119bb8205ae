//! A probe's passes through the priors alone, which do not count as evaluations.

use super::Probe;
use crate::error::{Result, guarded};
use crate::random::Random;
use crate::target::{
    DensityPass, Evaluation, Given, Posterior, PriorGaussian, PriorPass, Rejection, Task, Visit,
};

impl Probe<'_> {
    /// The prior alone, which is not counted as an evaluation.
    pub fn evaluate_prior(&mut self, position: &[f64]) -> Result<Evaluation> {
        match self.plain_prior(position) {
            Some(evaluation) => Ok(evaluation),
            None => Ok(self.replay(position, Task::Parameters, &mut Vec::new())?.0),
        }
    }

    /// The quick way, which knows nothing of rounded values, whole populations or errors in a prior.
    fn plain_prior(&mut self, position: &[f64]) -> Option<Evaluation> {
        let Posterior { outline, layout, .. } = self.posterior;
        let last_field = self.last_prior_field.filter(|_| self.has_prior_pass)?;
        let (log_jacobian, is_rounded) = layout.declare(position, &mut self.row);
        if is_rounded || !log_jacobian.is_finite() {
            return None;
        }
        let density = DensityPass::new(outline, &mut self.row, self.given.as_ref(), &mut self.givens);
        let mut pass = PriorPass { density, gaussian: None, last_field };
        let outcome = guarded(|| Ok(self.body.prior(&mut pass)));
        let DensityPass { field, log_prior, log_factor, .. } = pass.density;
        let log_reweighting = self.reweighting(log_factor);
        match outcome {
            Ok(Err(Rejection::Done)) => {
                Some(Evaluation { log_prior, log_reweighting, log_likelihood: 0.0, log_jacobian })
            }
            // Many proposals leave the bounds.
            Ok(Err(Rejection::Impossible)) => {
                self.impossible_field = Some(field);
                Some(Evaluation::REJECTED)
            }
            _ => None,
        }
    }

    /// A group's prior under `given`. It is neither counted nor noted if it fails.
    #[inline]
    pub fn log_prior_given(&mut self, position: &[f64], given: &Given) -> Result<f64> {
        let outline = &self.posterior.outline;
        let Some(last_field) = self.last_prior_field else {
            return Ok(0.0);
        };
        if self.last_given.declare(position, &self.posterior.layout) {
            self.given = Some(given.clone());
            return Ok(self.evaluate_prior(position)?.log_prior);
        }
        let density = DensityPass::new(outline, &mut self.last_given.row, Some(given), &mut self.givens);
        let mut pass = PriorPass { density, gaussian: None, last_field };
        let outcome = guarded(|| Ok(self.body.prior(&mut pass)));
        let log_prior = pass.density.log_prior;
        Ok(if self.has_ended(outcome, &self.last_given.row)? { log_prior } else { f64::NEG_INFINITY })
    }

    /// The Gaussians of the priors at `position`, up to that of the field `last_block`. A group takes `given`.
    pub fn prior_gaussian(
        &mut self,
        position: &[f64],
        last_block: usize,
        given: Option<&Given>,
    ) -> Result<Option<&PriorGaussian>> {
        let Posterior { outline, layout, .. } = self.posterior;
        let mut parameter_fields =
            (0..outline.fields.len()).filter(|&at| outline.fields[at].parameter.is_some());
        let Some(last_field) = parameter_fields.nth(last_block) else { return Ok(None) };
        self.last_gaussian.declare(position, layout);
        let gaussian = self
            .gaussian
            .get_or_insert_with(|| PriorGaussian::new(layout.walked_values(), layout.dimension()));
        gaussian.clear();
        let density = DensityPass::new(
            outline,
            &mut self.last_gaussian.row,
            given.or(self.given.as_ref()),
            &mut self.givens,
        );
        let outcome =
            guarded(|| Ok(self.body.prior(&mut PriorPass { density, gaussian: Some(gaussian), last_field })));
        let has_ended = self.has_ended(outcome, &self.last_gaussian.row)?;
        Ok(self.gaussian.as_ref().filter(|_| has_ended))
    }

    /// Whether a pass through the priors got to its end.
    #[inline(always)]
    fn has_ended(&self, outcome: Result<Visit>, row: &[f64]) -> Result<bool> {
        match outcome {
            Ok(Ok(()) | Err(Rejection::Done)) => Ok(true),
            Ok(Err(Rejection::Fatal(error))) => Err(self.located_at(*error, row)),
            Ok(Err(_)) => Ok(false),
            Err(error) => Err(self.located_at(error, row)),
        }
    }

    /// The position of a draw from the prior. Where rounding has piled such draws on the end of a
    /// support, Metropolis steps on the prior spread them out again.
    pub fn place_draw(&mut self, values: &[f64], random: &mut Random) -> Result<Vec<f64>> {
        const STEPS: usize = 60;
        let layout = &self.posterior.layout;
        let mut position = layout.position(values, Some(random));
        for block in &layout.blocks {
            if !block.is_rounded(values) {
                continue;
            }
            let len = block.coordinates.len();
            let mut height = self.evaluate_prior(&position)?.total();
            for _ in 0..STEPS * len {
                let mut trial = position.clone();
                let step = 10f64.powf(1.0 + 3.0 * random.uniform()) * random.normal();
                // All together as well, since a simplex's coordinates share its last element.
                let moved = random.below(len + 1);
                let own = trial[block.coordinates.clone()].iter_mut();
                own.enumerate().filter(|(at, _)| moved == *at || moved == len).for_each(|(_, x)| *x += step);
                let proposed = self.evaluate_prior(&trial)?.total();
                if proposed - height > random.uniform().ln() {
                    (position, height) = (trial, proposed);
                }
            }
        }
        Ok(position)
    }
}
