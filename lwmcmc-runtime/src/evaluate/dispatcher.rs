//! Decides how tasks are run: whole on the workers, or in step with their points in batches.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::batch::{self, Outcome, Request};
use super::ledger::Ledger;
use super::lockstep::{Backend, Lockstep};
use super::probe::Evaluator;
use crate::error::Result;
use crate::lanes::WIDTH;
use crate::target::Posterior;
use crate::workers::Workers;

/// The seconds of an evaluation below which waking the workers for it takes as long.
const COSTLY: f64 = 2e-4;

/// A run can stop only between calls of the lanes, so each is to take about this many seconds at most.
const LONGEST_CALL: f64 = 0.25;

/// For each worker. The terms of all points of a batch are held at once, and lanes work best within the cache.
const ENOUGH_POINTS: usize = 4_096;
const ENOUGH_IN_LANES: usize = 256;

/// Does some consecutive items of work, and gives a result for each, with all its evaluations.
/// No result may depend on which items share a task.
pub(crate) type Task<'t, T> = &'t (dyn Fn(Range<usize>, Evaluator) -> Result<(Vec<T>, Ledger)> + Sync);

/// Its timings decide who evaluates what, and never a result.
pub(crate) struct Dispatcher<'a> {
    posterior: &'a Posterior<'a>,
    workers: &'a Workers<'a>,
    timing: Timing,
    lockstep: Lockstep,
    /// One for each worker, for a model that solves in lanes.
    of_workers: Vec<Mutex<(Lockstep, Timing)>>,
}

#[derive(Default)]
struct Timing {
    /// Of all workers together.
    seconds: f64,
    evaluations: u64,
}

impl<'a> Dispatcher<'a> {
    pub fn new(posterior: &'a Posterior<'a>, workers: &'a Workers<'a>) -> Self {
        Self {
            posterior,
            workers,
            timing: Timing::default(),
            lockstep: Lockstep::default(),
            of_workers: Vec::new(),
        }
    }

    /// Whether `tasks` tasks would be run in step. With twice as many as workers, few are left idle without that.
    pub fn makes_batches(&self, tasks: usize) -> Result<bool> {
        let Self { posterior, workers, timing, .. } = self;
        if posterior.takes_batches() {
            return Ok(true);
        }
        let is_whole = posterior.population().is_none() && posterior.given.is_none();
        if !is_whole || workers.count() == 1 || tasks >= 2 * workers.count() {
            return Ok(false);
        }
        workers.lead(|| Ok(timing.seconds > COSTLY * timing.evaluations as f64))
    }

    /// The results of `count` items. A worker takes `chunk` of them at a time, so that they can share their setup.
    pub fn map<T>(&mut self, count: usize, chunk: usize, task: Task<T>) -> Result<(Vec<T>, Ledger)>
    where
        T: Send + Serialize + DeserializeOwned,
    {
        let fills_lanes = self.posterior.outline.is_in_lanes && count >= self.workers.count();
        let parts = match self.makes_batches(count.div_ceil(chunk))? {
            true if fills_lanes => self.in_step_on_each_worker(count, task)?,
            true => self.in_step(count, task)?,
            false => self.on_workers(count, chunk, task)?,
        };
        let mut results = Vec::with_capacity(count);
        let mut ledger = Ledger::default();
        for (own, counted) in parts {
            results.extend(own);
            ledger.absorb(&counted);
        }
        Ok((results, ledger))
    }

    fn on_workers<T>(&mut self, count: usize, chunk: usize, task: Task<T>) -> Result<Vec<(Vec<T>, Ledger)>>
    where
        T: Send + Serialize + DeserializeOwned,
    {
        let posterior = self.posterior;
        let tasks = count.div_ceil(chunk);
        let started = Instant::now();
        let parts =
            self.workers.map(tasks, |at| task(at * chunk..count.min((at + 1) * chunk), posterior.into()))?;
        let evaluations: u64 = parts.iter().map(|(_, ledger)| ledger.evaluations).sum();
        if evaluations > 0 {
            self.timing.seconds += started.elapsed().as_secs_f64() * tasks.min(self.workers.count()) as f64;
            self.timing.evaluations += evaluations;
        }
        Ok(parts)
    }

    /// Each worker runs its share of the tasks in step, so that none waits for another between batches.
    fn in_step_on_each_worker<T>(&mut self, count: usize, task: Task<T>) -> Result<Vec<(Vec<T>, Ledger)>>
    where
        T: Send + Serialize + DeserializeOwned,
    {
        let Self { posterior, workers, ref mut of_workers, .. } = *self;
        let shares = workers.count();
        of_workers.resize_with(shares, Mutex::default);
        let parts = workers.map(shares, |share| {
            let first = share * count / shares;
            let end = (share + 1) * count / shares;
            let (lockstep, timing) = &mut *of_workers[share].lock().unwrap_or_else(PoisonError::into_inner);
            let mut backend = OnWorkers { posterior, workers: Workers::serial(), timing };
            lockstep.run(
                end - first,
                &|at, queue| task(first + at..first + at + 1, Evaluator::queued(posterior, queue)),
                &mut backend,
            )
        })?;
        Ok(parts.into_iter().flatten().collect())
    }

    /// Every rank runs every task, and they share only the evaluations.
    fn in_step<T>(&mut self, count: usize, task: Task<T>) -> Result<Vec<(Vec<T>, Ledger)>> {
        let posterior = self.posterior;
        let mut backend = OnWorkers { posterior, workers: self.workers, timing: &mut self.timing };
        self.lockstep.run(
            count,
            &|at, queue| task(at..at + 1, Evaluator::queued(posterior, queue)),
            &mut backend,
        )
    }
}

struct OnWorkers<'a, 't> {
    posterior: &'a Posterior<'a>,
    workers: &'a Workers<'a>,
    timing: &'t mut Timing,
}

impl Backend for OnWorkers<'_, '_> {
    fn enough(&self) -> usize {
        let for_a_worker = if self.posterior.outline.is_in_lanes { ENOUGH_IN_LANES } else { ENOUGH_POINTS };
        for_a_worker * self.workers.count()
    }

    fn room(&self, needed: usize) -> usize {
        if self.posterior.takes_batches() {
            usize::MAX
        } else {
            needed.next_multiple_of(self.workers.count()) - needed
        }
    }

    fn evaluate(&mut self, requests: &[Request]) -> Result<Vec<Outcome>> {
        let mut outcomes = Vec::with_capacity(requests.len());
        while outcomes.len() < requests.len() {
            let rest = &requests[outcomes.len()..];
            let count = self.most_in_a_call()?.min(rest.len());
            let evaluated = batch::evaluate(&rest[..count], self.posterior, self.workers)?;
            self.timing.seconds += evaluated.seconds;
            self.timing.evaluations += evaluated.outcomes.iter().map(|it| it.ledger.evaluations).sum::<u64>();
            outcomes.extend(evaluated.outcomes);
        }
        Ok(outcomes)
    }
}

impl OnWorkers<'_, '_> {
    fn most_in_a_call(&self) -> Result<usize> {
        if !self.posterior.outline.is_in_lanes {
            return Ok(usize::MAX);
        }
        let Timing { seconds, evaluations } = *self.timing;
        let timely = (LONGEST_CALL * evaluations as f64 / seconds) as usize;
        self.workers.lead(|| Ok(timely.max(WIDTH).saturating_mul(self.workers.count())))
    }
}
