//! Runs tasks that evaluate a model, each with its own random stream, and counts their evaluations.

use std::ops::Range;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::dispatcher::Dispatcher;
use super::ledger::Ledger;
use super::probe::{Evaluator, Probe};
use crate::error::{Error, Result};
use crate::random::{Purpose, Random};
use crate::target::{Evaluation, Layout, Posterior};
use crate::workers::Workers;

pub(crate) struct Executor<'a, Move> {
    pub posterior: &'a Posterior<'a>,
    pub workers: &'a Workers<'a>,
    /// The moves that the user has added, for the tasks that run chains.
    pub added: &'a [Move],
    pub seed: u64,
    /// The number of streams handed out. With the seed, it is all the random state there is.
    pub streams: u64,
    pub ledger: Ledger,
    pub dispatcher: Dispatcher<'a>,
}

/// The random streams of the items of one call.
#[derive(Clone, Copy)]
pub(crate) struct Streams {
    seed: u64,
    number: u64,
}

impl Streams {
    pub fn of(self, item: usize) -> Random {
        Random::stream(self.seed, Purpose::Warmup, &[self.number, item as u64])
    }
}

impl<'a, Move> Executor<'a, Move> {
    pub fn new(posterior: &'a Posterior<'a>, workers: &'a Workers<'a>, seed: u64) -> Self {
        Self {
            posterior,
            workers,
            added: &[],
            seed,
            streams: 0,
            ledger: Ledger::default(),
            dispatcher: Dispatcher::new(posterior, workers),
        }
    }

    pub fn layout(&self) -> &'a Layout {
        &self.posterior.layout
    }

    pub fn evaluations(&self) -> f64 {
        self.ledger.evaluations as f64
    }

    pub fn random(&mut self) -> Random {
        self.streams += 1;
        Random::stream(self.seed, Purpose::Warmup, &[self.streams])
    }

    /// Runs `count` tasks, each with a stream of its own, and counts their evaluations. After an
    /// interruption the results are worthless, so it fails, and `failures` says why.
    pub fn map<T>(
        &mut self,
        count: usize,
        task: impl Fn(usize, Evaluator, Random) -> Result<(T, Ledger)> + Sync,
    ) -> Result<Vec<T>>
    where
        T: Send + Serialize + DeserializeOwned,
    {
        self.map_chunks(count, 1, |items, evaluator, streams| {
            let (result, ledger) = task(items.start, evaluator, streams.of(items.start))?;
            Ok((vec![result], ledger))
        })
    }

    /// The same for items so small that up to `chunk` of them should share a task's setup.
    pub fn map_chunks<T>(
        &mut self,
        count: usize,
        chunk: usize,
        task: impl Fn(Range<usize>, Evaluator, Streams) -> Result<(Vec<T>, Ledger)> + Sync,
    ) -> Result<Vec<T>>
    where
        T: Send + Serialize + DeserializeOwned,
    {
        if count == 0 {
            return Ok(Vec::new());
        }
        self.streams += 1;
        let streams = Streams { seed: self.seed, number: self.streams };
        let (results, ledger) =
            self.dispatcher.map(count, chunk, &|items, evaluator| task(items, evaluator, streams))?;
        self.ledger.absorb(&ledger);
        if self.ledger.interruption.is_some() {
            return Err(Error::argument("the run was interrupted"));
        }
        Ok(results)
    }

    /// The densities at all of `positions`.
    pub fn evaluate_all(&mut self, positions: &[Vec<f64>]) -> Result<Vec<Evaluation>> {
        let parts: Vec<&[Vec<f64>]> = positions.chunks(positions.len().isqrt().max(1)).collect();
        Ok(self.probing(parts.len(), |part, probe, _| probe.evaluate_all(parts[part]))?.concat())
    }

    /// The same for tasks that need only a probe.
    pub fn probing<T>(
        &mut self,
        count: usize,
        task: impl Fn(usize, &mut Probe, &mut Random) -> Result<T> + Sync,
    ) -> Result<Vec<T>>
    where
        T: Send + Serialize + DeserializeOwned,
    {
        self.map(count, |index, evaluator, mut random| {
            let mut probe = evaluator.probe();
            Ok((task(index, &mut probe, &mut random)?, probe.ledger))
        })
    }
}
