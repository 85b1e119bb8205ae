//! One thread's means of evaluating a posterior.

use serde::{Deserialize, Serialize};

use super::choices::Move;
use super::declaration::{Body, Declaration, Rejection};
use super::density::DensityPass;
use super::failures::Failures;
use super::halt::Halt;
use super::posterior::Posterior;
use super::replay::{Replay, Source, Task};
use crate::error::{Error, Result, guarded};
use crate::random::Random;

/// The parts of a log density. A rejected point has a prior of −∞ and nothing else.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Evaluation {
    pub log_prior: f64,
    pub log_likelihood: f64,
    pub log_jacobian: f64,
}

impl Evaluation {
    pub const REJECTED: Self = Self { log_prior: f64::NEG_INFINITY, log_likelihood: 0.0, log_jacobian: 0.0 };

    /// The log posterior of the sampler's coordinates.
    #[inline]
    pub fn total(&self) -> f64 {
        self.declared() + self.log_jacobian
    }

    /// The log posterior on the declared scale.
    #[inline]
    pub fn declared(&self) -> f64 {
        self.log_prior + self.log_likelihood
    }
}

pub(crate) struct Probe<'a> {
    posterior: &'a Posterior<'a>,
    body: Box<dyn Body + 'a>,
    field_ends: Vec<usize>,
    /// The parameter fields before any other. A point that they reject costs no evaluation.
    leading_parameters: usize,
    halt: &'a Halt,
    strict: bool,
    /// The saved scalars at the last point, if it was not rejected.
    pub row: Vec<f64>,
    /// The field that gave the last density of zero.
    pub impossible_field: Option<usize>,
    pub failures: Failures,
}

impl Clone for Probe<'_> {
    fn clone(&self) -> Self {
        Self::new(self.posterior)
    }
}

impl<'a> Probe<'a> {
    pub fn new(posterior: &'a Posterior<'a>) -> Self {
        let layout = &posterior.layout;
        Self {
            posterior,
            body: posterior.model.body(),
            field_ends: layout.blocks.iter().map(|block| block.values.end).collect(),
            leading_parameters: posterior
                .outline
                .fields
                .iter()
                .take_while(|field| field.parameter.is_some())
                .count(),
            halt: &posterior.halt,
            strict: posterior.strict,
            row: vec![0.0; layout.names.len()],
            impossible_field: None,
            failures: Failures::default(),
        }
    }

    /// One that neither stops with the run nor is strict.
    pub fn inspecting(self) -> Self {
        static NEVER: Halt = Halt { cancel: None, deadline: None, allowance: None };
        Self { halt: &NEVER, strict: false, ..self }
    }

    #[inline]
    pub fn evaluate(&mut self, position: &[f64]) -> Result<Evaluation> {
        let (log_jacobian, is_rounded) = self.posterior.layout.declare(position, &mut self.row);
        if is_rounded { self.evaluate_rounded(position) } else { self.evaluate_row(log_jacobian, false) }
    }

    pub fn evaluate_declared(&mut self, values: &[f64]) -> Result<Evaluation> {
        self.row[..values.len()].copy_from_slice(values);
        self.evaluate_row(0.0, false)
    }

    /// The prior is taken at the exact position, and the likelihood at the nearest values inside the
    /// support.
    #[cold]
    fn evaluate_rounded(&mut self, position: &[f64]) -> Result<Evaluation> {
        let prior = self.evaluate_prior(position)?;
        if !prior.total().is_finite() {
            return Ok(prior);
        }
        let whole = self.evaluate_row(prior.log_jacobian, true)?;
        Ok(if whole.total().is_finite() { Evaluation { log_prior: prior.log_prior, ..whole } } else { whole })
    }

    /// The prior alone, which is not counted as an evaluation.
    pub fn evaluate_prior(&mut self, position: &[f64]) -> Result<Evaluation> {
        let Posterior { outline, layout, .. } = self.posterior;
        let (log_jacobian, _) = layout.declare(position, &mut self.row);
        if !log_jacobian.is_finite() {
            return Ok(Evaluation::REJECTED);
        }
        let (source, mut unused) = (Source::Placed { values: &self.row, position, layout }, Random::new(0));
        let mut pass = Replay::new(outline, source, Task::Parameters, &mut unused);
        let outcome = guarded(|| Ok(self.body.replay(&mut pass)));
        let Replay { field, log_prior, .. } = pass;
        match outcome.map_err(|error| self.located(error))? {
            Ok(()) | Err(Rejection::Done) => {
                return Ok(Evaluation { log_prior, log_likelihood: 0.0, log_jacobian });
            }
            Err(Rejection::Impossible) => self.impossible_field = Some(field),
            Err(rejection) => self.count(field, rejection)?,
        }
        Ok(Evaluation::REJECTED)
    }

    /// The position of a draw from the prior. Where rounding has piled such draws on the end of a
    /// support, Metropolis steps on the prior spread them out again.
    pub fn place_draw(&mut self, values: &[f64], random: &mut Random) -> Result<Vec<f64>> {
        const STEPS: usize = 60;
        let layout = &self.posterior.layout;
        let mut position = layout.position(values, Some(random));
        for block in &layout.blocks {
            if !block.scale.is_rounded(&values[block.values.clone()]) {
                continue;
            }
            let (len, mut height) = (block.coordinates.len(), self.evaluate_prior(&position)?.total());
            for _ in 0..STEPS * len {
                let (mut trial, step) =
                    (position.clone(), 10f64.powf(1.0 + 3.0 * random.uniform()) * random.normal());
                // All together as well, since a simplex's coordinates share its last element.
                let (moved, own) = (random.below(len + 1), trial[block.coordinates.clone()].iter_mut());
                own.enumerate().filter(|(at, _)| moved == *at || moved == len).for_each(|(_, x)| *x += step);
                let proposed = self.evaluate_prior(&trial)?.total();
                if proposed - height > random.uniform().ln() {
                    (position, height) = (trial, proposed);
                }
            }
        }
        Ok(position)
    }

    #[inline]
    fn evaluate_row(&mut self, log_jacobian: f64, allows_ties: bool) -> Result<Evaluation> {
        if let Some(interruption) = self.halt.check() {
            // Refusing lets every loop above run out quickly, without each having to look.
            self.failures.interruption = Some(interruption);
            return Ok(Evaluation::REJECTED);
        }
        if !log_jacobian.is_finite() {
            return Ok(Evaluation::REJECTED);
        }
        let outline = &self.posterior.outline;
        let (parameters, derived) = self.row.split_at_mut(outline.parameter_count);
        let mut pass = DensityPass {
            outline,
            parameters,
            derived,
            field: 0,
            allows_ties,
            log_prior: 0.0,
            log_likelihood: 0.0,
        };
        let outcome = guarded(|| Ok(self.body.density(&mut pass)));
        let DensityPass { field, log_prior, log_likelihood, .. } = pass;
        let outcome = outcome.map_err(|error| self.located(error))?;
        self.failures.evaluations += u64::from(outcome.is_ok() || field >= self.leading_parameters);
        match outcome {
            Ok(()) if (log_prior + log_likelihood).is_finite() => {
                return Ok(Evaluation { log_prior, log_likelihood, log_jacobian });
            }
            Ok(()) | Err(Rejection::Impossible | Rejection::Done) => self.impossible_field = Some(field),
            Err(rejection) => self.count(field, rejection)?,
        }
        Ok(Evaluation::REJECTED)
    }

    #[cold]
    fn located(&self, error: Error) -> Error {
        let layout = &self.posterior.layout;
        error.at(&layout.describe_exactly(&self.row[..layout.parameter_count()]))
    }

    #[cold]
    fn count(&mut self, field: usize, rejection: Rejection) -> Result<()> {
        let Posterior { outline, layout, .. } = self.posterior;
        let (name, point) = (&outline.fields[field].name, &self.row[..outline.parameter_count]);
        match rejection {
            Rejection::Fatal(error) => return Err(self.located(*error)),
            Rejection::Failed(message) => self.failures.note(name, Some(&message), point),
            _ if self.strict => {
                return Err(Error::model(format!(
                    "the log density of `{name}` is NaN or +inf at {}, and the sampler is strict",
                    layout.describe(point)
                )));
            }
            _ => self.failures.note(name, None, point),
        }
        Ok(())
    }

    /// The model's own weight of each of `kernels`. It leaves the declared values in the row.
    #[inline]
    pub fn weigh(&mut self, position: &[f64], kernels: &[Move], weights: &mut [f64]) -> Result<()> {
        self.posterior.layout.declare(position, &mut self.row);
        let weighed = guarded(|| {
            self.body.weigh(&self.row, &self.field_ends, kernels, weights);
            Ok(())
        });
        weighed.map_err(|error| self.located(error))
    }
}

/// Hands `work` a model's log density on the sampler's own scale, as the chains call it. For the
/// benchmarks.
pub fn with_density<R>(
    model: &impl Declaration,
    work: impl FnOnce(&mut dyn FnMut(&[f64]) -> f64) -> R,
) -> Result<R> {
    let posterior = Posterior::new(model)?;
    let mut probe = posterior.probe();
    Ok(work(&mut |position| probe.evaluate(position).map_or(f64::NAN, |evaluation| evaluation.total())))
}
