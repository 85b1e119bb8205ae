//! One thread's means of evaluating a posterior.

mod batches;
mod priors;

use super::ledger::Ledger;
use super::lockstep::Queue;
use super::pending::Pending;
use crate::dist::terms::Term;
use crate::error::{Error, Result, guarded};
use crate::random::Random;
use crate::target::{
    Body, Declaration, DensityPass, Evaluation, Given, Halt, LastDeclared, Move, Posterior, PriorGaussian,
    Rejection, Replay, Source, Task, Visit,
};

/// What a task makes its probes from.
#[derive(Clone, Copy)]
pub(crate) struct Evaluator<'a> {
    pub posterior: &'a Posterior<'a>,
    queue: Option<&'a dyn Queue>,
}

impl<'a> From<&'a Posterior<'a>> for Evaluator<'a> {
    fn from(posterior: &'a Posterior<'a>) -> Self {
        Self { posterior, queue: None }
    }
}

impl<'a> Evaluator<'a> {
    pub(super) fn queued(posterior: &'a Posterior<'a>, queue: &'a dyn Queue) -> Self {
        Self { posterior, queue: Some(queue) }
    }

    pub fn probe(self) -> Probe<'a> {
        Probe { pending: self.queue.map(Pending::new), ..self.posterior.probe() }
    }
}

impl<'a> Posterior<'a> {
    /// One that evaluates on the calling thread.
    pub fn probe(&'a self) -> Probe<'a> {
        Probe::new(self)
    }
}

pub(crate) struct Probe<'a> {
    posterior: &'a Posterior<'a>,
    body: Box<dyn Body + 'a>,
    /// The fields of the prior before any other. A point that they reject costs no evaluation.
    leading_parameters: usize,
    last_prior_field: Option<usize>,
    /// With it, densities come from batches.
    pending: Option<Pending<'a>>,
    halt: &'a Halt,
    strict: bool,
    stops_on_outage: bool,
    has_prior_pass: bool,
    /// The saved scalars at the last point, if it was not rejected.
    pub row: Vec<f64>,
    /// The field that gave the last density of zero.
    pub impossible_field: Option<usize>,
    pub ledger: Ledger,
    /// What a group has from its parent, and what a parent gave at its last evaluation.
    pub given: Option<Given>,
    pub givens: Vec<Given>,
    gaussian: Option<PriorGaussian>,
    /// Where the prior was last asked for under a parent, and where its Gaussians were.
    last_given: LastDeclared,
    last_gaussian: LastDeclared,
}

impl Clone for Probe<'_> {
    fn clone(&self) -> Self {
        Evaluator { posterior: self.posterior, queue: self.pending.as_ref().map(|pending| pending.queue) }
            .probe()
    }
}

impl<'a> Probe<'a> {
    pub fn new(posterior: &'a Posterior<'a>) -> Self {
        let layout = &posterior.layout;
        let fields = &posterior.outline.fields;
        Self {
            posterior,
            body: posterior.body(),
            given: posterior.given.clone(),
            givens: Vec::new(),
            gaussian: None,
            last_given: LastDeclared::default(),
            last_gaussian: LastDeclared::default(),
            leading_parameters: posterior
                .outline
                .fields
                .iter()
                .enumerate()
                .take_while(|(at, field)| {
                    field.parameter.is_some() || posterior.outline.reweighting == Some(*at)
                })
                .count(),
            last_prior_field: posterior
                .outline
                .reweighting
                .or(fields.iter().rposition(|it| it.parameter.is_some())),
            pending: None,
            halt: &posterior.halt,
            strict: posterior.strict,
            stops_on_outage: true,
            has_prior_pass: posterior.has_prior_pass(),
            row: vec![0.0; layout.names.len()],
            impossible_field: None,
            ledger: Ledger::default(),
        }
    }

    pub fn posterior(&self) -> &'a Posterior<'a> {
        self.posterior
    }

    /// One that neither stops with the run nor is strict.
    pub fn inspecting(self) -> Self {
        static NEVER: Halt = Halt { cancel: None, deadline: None, allowance: None, is_capped: false };
        Self { halt: &NEVER, strict: false, stops_on_outage: false, ..self }
    }

    /// One of a part of `whole`, which stops with that and is as strict.
    pub fn within(self, halt: &'a Halt, strict: bool) -> Self {
        Self { halt, strict, ..self }
    }

    #[inline]
    pub fn evaluate(&mut self, position: &[f64]) -> Result<Evaluation> {
        if self.is_queued() {
            return self.take_from_batch(position, None);
        }
        let (log_jacobian, is_rounded) = self.posterior.layout.declare(position, &mut self.row);
        if is_rounded { self.evaluate_rounded(position) } else { self.evaluate_row(log_jacobian, None) }
    }

    pub fn evaluate_declared(&mut self, values: &[f64]) -> Result<Evaluation> {
        self.row[..values.len()].copy_from_slice(values);
        self.evaluate_row(0.0, None)
    }

    /// The prior is taken at the exact position, and the likelihood at the nearest values inside the
    /// support.
    #[cold]
    fn evaluate_rounded(&mut self, position: &[f64]) -> Result<Evaluation> {
        let prior = self.evaluate_prior(position)?;
        if !prior.total().is_finite() {
            return Ok(prior);
        }
        self.evaluate_row(prior.log_jacobian, Some(prior.log_prior))
    }

    /// An evaluation that also writes the likelihood's terms for Fisher scoring. Unless the model
    /// [has them](Self::is_scored), it is not the whole density.
    pub fn score(&mut self, position: &[f64], terms: &mut Vec<Term>) -> Result<Evaluation> {
        if self.is_queued() {
            return self.take_from_batch(position, Some(terms));
        }
        Ok(self.replay(position, Task::Score, terms)?.0)
    }

    /// Whether the likelihood at `position` is all in distributions whose Fisher terms are known.
    pub fn is_scored(&mut self, position: &[f64]) -> Result<bool> {
        Ok(!self.posterior.has_own_likelihood() && self.replay(position, Task::Score, &mut Vec::new())?.1)
    }

    fn replay(&mut self, position: &[f64], task: Task, terms: &mut Vec<Term>) -> Result<(Evaluation, bool)> {
        let Posterior { outline, layout, .. } = self.posterior;
        let (log_jacobian, _) = layout.declare(position, &mut self.row);
        if !log_jacobian.is_finite() || (task == Task::Score && self.is_halted()) {
            return Ok((Evaluation::REJECTED, false));
        }
        let source = Source::Placed { values: &self.row, position, layout };
        let mut unused = Random::new(0);
        let mut pass = Replay::new(outline, source, task, &mut unused);
        pass.given = self.given.as_ref();
        terms.clear();
        std::mem::swap(terms, &mut pass.fisher_terms);
        let outcome = guarded(|| Ok(self.body.replay(&mut pass)));
        let Replay { field, log_prior, log_weight, log_likelihood, fisher_terms, is_scored, .. } = pass;
        *terms = fisher_terms;
        let outcome = outcome.map_err(|error| self.located(error))?;
        let evaluation = Evaluation {
            log_prior,
            log_reweighting: self.reweighting(log_weight),
            log_likelihood,
            log_jacobian,
        };
        match outcome {
            _ if task == Task::Score => return Ok((self.conclude(outcome, field, evaluation)?, is_scored)),
            Ok(()) | Err(Rejection::Done) => return Ok((evaluation, false)),
            Err(Rejection::Impossible) => self.impossible_field = Some(field),
            Err(rejection) => self.count(field, rejection)?,
        }
        Ok((Evaluation::REJECTED, false))
    }

    /// Refusing evaluations lets every loop above run out quickly, without each having to look.
    #[inline]
    fn is_halted(&mut self) -> bool {
        let interruption = self.halt.check();
        self.ledger.interruption = interruption.or(self.ledger.interruption);
        interruption.is_some()
    }

    /// `exact_prior` is given for values that are rounded.
    #[inline]
    fn evaluate_row(&mut self, log_jacobian: f64, exact_prior: Option<f64>) -> Result<Evaluation> {
        if !log_jacobian.is_finite() || self.is_halted() {
            return Ok(Evaluation::REJECTED);
        }
        self.givens.clear();
        let mut pass =
            DensityPass::new(&self.posterior.outline, &mut self.row, self.given.as_ref(), &mut self.givens);
        pass.allows_ties = exact_prior.is_some();
        let outcome = guarded(|| Ok(self.body.density(&mut pass)));
        let DensityPass { field, log_prior, log_factor, log_likelihood, .. } = pass;
        let outcome = outcome.map_err(|error| self.located(error))?;
        self.conclude(
            outcome,
            field,
            Evaluation {
                log_prior: exact_prior.unwrap_or(log_prior),
                log_reweighting: self.reweighting(log_factor),
                log_likelihood,
                log_jacobian,
            },
        )
    }

    /// A hand-written target's term is its whole prior, and reweights nothing.
    #[inline]
    fn reweighting(&self, term: f64) -> f64 {
        if self.posterior.outline.reweighting.is_some() { term } else { 0.0 }
    }

    /// Counts a pass that ended in `field`.
    #[inline]
    fn conclude(&mut self, outcome: Visit, field: usize, evaluation: Evaluation) -> Result<Evaluation> {
        self.ledger.evaluations += u64::from(outcome.is_ok() || field >= self.leading_parameters);
        match outcome {
            Ok(()) if evaluation.declared().is_finite() => {
                let outline = &self.posterior.outline;
                let ranked = if outline.ranks_as_walked { evaluation.as_walked() } else { evaluation };
                let values = &self.row[..outline.parameter_count];
                self.ledger.note_best(ranked, values);
                self.posterior.shared.note_success();
                self.posterior.first_success.get_or_init(|| (values.to_vec(), self.given.clone()));
                return Ok(evaluation);
            }
            Ok(()) | Err(Rejection::Impossible | Rejection::Done) => self.impossible_field = Some(field),
            Err(rejection) => self.count(field, rejection)?,
        }
        Ok(Evaluation::REJECTED)
    }

    #[cold]
    fn located(&self, error: Error) -> Error {
        self.located_at(error, &self.row)
    }

    #[cold]
    fn located_at(&self, error: Error, row: &[f64]) -> Error {
        let layout = &self.posterior.layout;
        error.at(&layout.describe_exactly(&row[..layout.parameter_count()]))
    }

    #[cold]
    fn count(&mut self, field: usize, rejection: Rejection) -> Result<()> {
        let Posterior { outline, layout, .. } = self.posterior;
        let name = &outline.fields[field].name;
        let point = &self.row[..outline.parameter_count];
        match rejection {
            Rejection::Fatal(error) => return Err(self.located(*error)),
            Rejection::Failed(message) => self.ledger.note(name, Some(&message), point),
            _ if self.strict => {
                return Err(Error::model(format!(
                    "the log density of `{name}` is NaN or +inf at {}, and the sampler is strict",
                    layout.describe(point)
                )));
            }
            _ => self.ledger.note(name, None, point),
        }
        if self.stops_on_outage && self.posterior.shared.note_failure() {
            self.check_outage()
        } else {
            Ok(())
        }
    }

    /// Fails if the model does so even where it once worked, as when an outside simulator has died.
    fn check_outage(&mut self) -> Result<()> {
        let Some((values, given)) = self.posterior.first_success.get() else { return Ok(()) };
        if self.is_halted() {
            return Ok(());
        }
        let mut probe = Self { given: given.clone(), ..Self::new(self.posterior).inspecting() };
        probe.evaluate_declared(values)?;
        probe.ledger.outage().map_or(Ok(()), Err)
    }

    /// The model's own weight of each of `kernels`. It leaves the declared values in the row.
    #[inline]
    pub fn weigh(&mut self, position: &[f64], kernels: &[Move], weights: &mut [f64]) -> Result<()> {
        self.posterior.layout.declare(position, &mut self.row);
        let weighed = guarded(|| {
            self.body.weigh(&self.row, &self.posterior.layout, kernels, weights);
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
