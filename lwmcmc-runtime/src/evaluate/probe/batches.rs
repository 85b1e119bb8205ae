//! A probe's two parts in a batch: asking for points on behalf of a task, and answering for a worker.

use super::Probe;
use crate::dist::terms::Term;
use crate::error::{Result, guarded};
use crate::evaluate::batch::{Floor, Outcome, Request, Wanted};
use crate::random::Random;
use crate::target::{Asked, DensityPass, Evaluation, Likelihoods, Need, Rejection, Replay, Source, Task};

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
                pending.request_all(positions.map(|position| Request::new(position, wanted)).collect())
            }
            None => Ok(()),
        }
    }

    /// The same for densities that are of no use below their floors.
    pub fn request_above(&mut self, positions: impl Iterator<Item = (Vec<f64>, Floor)>) -> Result<()> {
        let request = |(position, floor)| Request { position, wanted: Wanted::Density, floor };
        self.pending.as_mut().map_or(Ok(()), |pending| pending.request_all(positions.map(request).collect()))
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
            positions.into_iter().for_each(|position| pending.foresee(Request::new(position, wanted)));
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
        let mut needs = Vec::with_capacity(requests.len());
        let mut priors = Vec::with_capacity(requests.len());
        let is_searching = self.posterior.shared.is_searching();
        let mut scout = self.clone();
        for request in requests {
            let prior =
                scout.evaluate_prior(&request.position).ok().filter(|prior| prior.total().is_finite());
            let admitted = prior.filter(|_| !scout.is_halted());
            if let Some(prior) = admitted {
                let is_dispensable = is_searching || request.wanted == Wanted::Terms;
                needs.push(Need { floor: request.floor.of_likelihood(prior), is_dispensable });
                points.push(scout.row[..self.posterior.layout.parameter_count()].to_vec());
            }
            priors.push(admitted);
        }
        self.posterior.with_batch(Asked { points: &points, needs: &needs }, |likelihoods| {
            let mut numbers = 0..points.len();
            let mut term_count = 0;
            let answer = |(request, prior): (&Request, Option<Evaluation>)| {
                let Some((prior, point)) = prior.and_then(|prior| Some((prior, numbers.next()?))) else {
                    return self.answer_one(request);
                };
                self.row[..points[point].len()].copy_from_slice(&points[point]);
                let mut terms =
                    Vec::with_capacity(if request.wanted == Wanted::Terms { term_count } else { 0 });
                let evaluation = match request.wanted {
                    Wanted::Density => self.add_likelihood(prior, likelihoods, point, needs[point].floor),
                    Wanted::Terms => self.add_scores(prior, likelihoods, point, &mut terms),
                };
                term_count = term_count.max(terms.len());
                self.outcome(evaluation, terms)
            };
            requests.iter().zip(priors).map(answer).collect()
        })
    }

    /// Completes the evaluation of the row, which is that `point` of a batch.
    fn add_likelihood(
        &mut self,
        prior: Evaluation,
        likelihoods: &dyn Likelihoods,
        point: usize,
        floor: f64,
    ) -> Result<Evaluation> {
        let mut pass = DensityPass::new(&self.posterior.outline, &mut self.row, None, &mut self.givens);
        let outcome = guarded(|| Ok(likelihoods.density(point, &mut pass)));
        let DensityPass { field, log_likelihood, .. } = pass;
        let mut outcome = outcome.map_err(|error| self.located(error))?;
        // Whether its solve had stopped early, or had been kept from before, must leave no trace.
        if self.posterior.outline.is_in_lanes && outcome.is_ok() && log_likelihood < floor {
            outcome = Err(Rejection::Impossible);
        }
        self.conclude(outcome, field, Evaluation { log_likelihood, ..prior })
    }

    /// The same with its terms.
    fn add_scores(
        &mut self,
        prior: Evaluation,
        likelihoods: &dyn Likelihoods,
        point: usize,
        terms: &mut Vec<Term>,
    ) -> Result<Evaluation> {
        let mut unused = Random::new(0);
        let mut pass =
            Replay::new(&self.posterior.outline, Source::Given(&self.row), Task::Score, &mut unused);
        std::mem::swap(terms, &mut pass.fisher_terms);
        let outcome = guarded(|| Ok(likelihoods.replay(point, &mut pass)));
        let Replay { field, log_likelihood, fisher_terms, .. } = pass;
        *terms = fisher_terms;
        let outcome = outcome.map_err(|error| self.located(error))?;
        self.conclude(outcome, field, Evaluation { log_likelihood, ..prior })
    }

    fn answer_one(&mut self, request: &Request) -> Outcome {
        let mut terms = Vec::new();
        let evaluation = match request.wanted {
            Wanted::Density => self.evaluate(&request.position),
            Wanted::Terms => self.score(&request.position, &mut terms),
        };
        self.outcome(evaluation, terms)
    }

    fn outcome(&mut self, evaluation: Result<Evaluation>, terms: Vec<Term>) -> Outcome {
        Outcome {
            evaluation,
            row: self.row.clone(),
            terms,
            impossible_field: self.impossible_field.take(),
            ledger: std::mem::take(&mut self.ledger),
        }
    }
}
