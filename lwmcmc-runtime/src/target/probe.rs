//! One thread's means of evaluating a posterior.

use serde::{Deserialize, Serialize};

use super::choices::Move;
use super::declaration::{Body, Declaration, Rejection};
use super::density::DensityPass;
use super::failures::Failures;
use super::halt::Halt;
use super::posterior::Posterior;
use crate::error::{Error, Result};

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
            halt: &posterior.halt,
            strict: posterior.strict,
            row: vec![0.0; layout.names.len()],
            impossible_field: None,
            failures: Failures::default(),
        }
    }

    /// One that neither stops with the run nor is strict.
    pub(super) fn inspecting(self) -> Self {
        static NEVER: Halt = Halt { cancel: None, deadline: None, allowance: None };
        Self { halt: &NEVER, strict: false, ..self }
    }

    #[inline]
    pub fn evaluate(&mut self, position: &[f64]) -> Result<Evaluation> {
        let log_jacobian = self.posterior.layout.declare(position, &mut self.row);
        self.evaluate_row(log_jacobian)
    }

    pub fn evaluate_declared(&mut self, values: &[f64]) -> Result<Evaluation> {
        self.row[..values.len()].copy_from_slice(values);
        self.evaluate_row(0.0)
    }

    #[inline]
    fn evaluate_row(&mut self, log_jacobian: f64) -> Result<Evaluation> {
        if let Some(interruption) = self.halt.check() {
            // Refusing lets every loop above run out quickly, without each having to look.
            self.failures.interruption = Some(interruption);
            return Ok(Evaluation::REJECTED);
        }
        self.failures.evaluations += 1;
        if !log_jacobian.is_finite() {
            return Ok(Evaluation::REJECTED);
        }
        let outline = &self.posterior.outline;
        let (parameters, derived) = self.row.split_at_mut(outline.parameter_count);
        let mut pass =
            DensityPass { outline, parameters, derived, field: 0, log_prior: 0.0, log_likelihood: 0.0 };
        let outcome = self.body.density(&mut pass);
        let DensityPass { field, log_prior, log_likelihood, .. } = pass;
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
    fn count(&mut self, field: usize, rejection: Rejection) -> Result<()> {
        let Posterior { outline, layout, .. } = self.posterior;
        let (name, point) = (&outline.fields[field].name, &self.row[..outline.parameter_count]);
        match rejection {
            Rejection::Fatal(error) => return Err(*error),
            Rejection::Failed(message) => self.failures.note(name, Some(&message), 1, point),
            _ if self.strict => {
                return Err(Error::model(format!(
                    "the log density of `{name}` is NaN or +inf at {}, and the sampler is strict",
                    layout.describe(point)
                )));
            }
            _ => self.failures.note(name, None, 1, point),
        }
        Ok(())
    }

    /// The model's own weight of each of `kernels`. It leaves the declared values in the row.
    #[inline]
    pub fn weigh(&mut self, position: &[f64], kernels: &[Move], weights: &mut [f64]) {
        self.posterior.layout.declare(position, &mut self.row);
        self.body.weigh(&self.row, &self.field_ends, kernels, weights);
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
