//! A probe's two parts in a batch: asking for points on behalf of a task, and answering for a worker.

use super::Probe;
use crate::dist::terms::Term;
use crate::error::Result;
use crate::evaluate::batch::{Outcome, Request, Wanted};
use crate::target::Evaluation;

impl Probe<'_> {
    /// The densities at all of `positions`, which make one batch.
    pub fn evaluate_all(&mut self, positions: &[Vec<f64>]) -> Result<Vec<Evaluation>> {
        self.request_all(positions.iter().cloned(), Wanted::Density)?;
        positions.iter().map(|position| self.evaluate(position)).collect()
    }

    /// Makes one batch of `positions`, each of which must then be evaluated or scored in that order.
    pub fn request_all(&mut self, positions: impl Iterator<Item = Vec<f64>>, wanted: Wanted) -> Result<()> {
        match &mut self.pending {
            Some(pending) => {
                pending.request_all(positions.map(|position| Request { position, wanted }).collect())
            }
            None => Ok(()),
        }
    }

    /// Whether its points go into batches. It must then stay on its thread.
    #[inline]
    pub fn is_queued(&self) -> bool {
        self.pending.is_some()
    }

    /// Whether [`foresee`](Self::foresee) does anything. A cap has no evaluations to spare for it.
    #[inline]
    pub fn can_foresee(&self) -> bool {
        self.is_queued() && !self.halt.is_capped
    }

    /// Names points that will probably be wanted, in that order. They fill any room in the batches until
    /// then, and count only once they are used.
    pub fn foresee(&mut self, positions: impl IntoIterator<Item = Vec<f64>>, wanted: Wanted) {
        if let Some(pending) = self.pending.as_mut().filter(|_| !self.halt.is_capped) {
            positions.into_iter().for_each(|position| pending.foresee(Request { position, wanted }));
        }
    }

    /// The same for points that may well not be wanted, in place of any foreseen so far. They go only to workers
    /// that would be idle, and a batch function has none.
    pub fn speculate(&mut self, positions: Vec<Vec<f64>>, wanted: Wanted) {
        if let Some(pending) = self.pending.as_mut().filter(|_| !self.posterior.takes_batches()) {
            pending.forget();
            self.foresee(positions, wanted);
        }
    }

    /// Takes an evaluation from a batch, as if it were made here.
    #[cold]
    pub(super) fn take_from_batch(
        &mut self,
        position: &[f64],
        terms: Option<&mut Vec<Term>>,
    ) -> Result<Evaluation> {
        let Some(pending) = self.pending.as_mut().filter(|_| self.ledger.interruption.is_none()) else {
            return Ok(Evaluation::REJECTED);
        };
        let wanted = if terms.is_some() { Wanted::Terms } else { Wanted::Density };
        let outcome = pending.take(position, wanted)?;
        if let Some(terms) = terms {
            *terms = outcome.terms;
        }
        self.row = outcome.row;
        self.impossible_field = outcome.impossible_field.or(self.impossible_field);
        self.ledger.absorb(&outcome.ledger);
        outcome.evaluation
    }

    /// It fails only if the model's batch function does so as a whole.
    pub(in crate::evaluate) fn answer(mut self, requests: &[Request]) -> Result<Vec<Outcome>> {
        if !self.posterior.takes_batches() {
            return Ok(requests.iter().map(|request| self.answer_one(request)).collect());
        }
        // The function sees only the points that the prior allows, and that the run may still evaluate.
        let mut points = Vec::with_capacity(requests.len());
        let mut scout = self.clone();
        let mut is_admitted = Vec::with_capacity(requests.len());
        for request in requests {
            let is_possible = scout.evaluate_prior(&request.position).is_ok_and(|it| it.total().is_finite());
            let admits = is_possible && !scout.is_halted();
            if admits {
                points.push(scout.row[..self.posterior.layout.parameter_count()].to_vec());
            }
            is_admitted.push(admits);
        }
        let mut bodies = self.posterior.bodies_for(&points)?.into_iter();
        let outcomes = requests.iter().zip(is_admitted).map(|(request, is_admitted)| {
            let Some(body) = is_admitted.then(|| bodies.next()).flatten() else {
                return self.answer_one(request);
            };
            let usual = std::mem::replace(&mut self.body, body);
            self.has_leave = true;
            let outcome = self.answer_one(request);
            self.body = usual;
            outcome
        });
        Ok(outcomes.collect())
    }

    fn answer_one(&mut self, request: &Request) -> Outcome {
        let mut terms = Vec::new();
        let evaluation = match request.wanted {
            Wanted::Density => self.evaluate(&request.position),
            Wanted::Terms => self.score(&request.position, &mut terms),
        };
        Outcome {
            evaluation,
            row: self.row.clone(),
            terms,
            impossible_field: self.impossible_field.take(),
            ledger: std::mem::take(&mut self.ledger),
        }
    }
}
