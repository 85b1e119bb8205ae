//! Runs tasks that evaluate a model, each with its own random stream, and counts their evaluations.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::dispatcher::Dispatcher;
use crate::error::{Error, Result};
use crate::random::{Purpose, Random};
use crate::target::{Failures, Layout, Posterior, Probe};
use crate::workers::Workers;

pub(crate) struct Executor<'a, Move> {
    pub posterior: &'a Posterior<'a>,
    pub workers: &'a Workers<'a>,
    /// The moves that the user has added, for the tasks that run chains.
    pub added: &'a [Move],
    pub seed: u64,
    /// The number of streams handed out. With the seed, it is all the random state there is.
    pub streams: u64,
    pub failures: Failures,
    pub dispatcher: Dispatcher,
}

impl<'a, Move> Executor<'a, Move> {
    pub fn new(posterior: &'a Posterior<'a>, workers: &'a Workers<'a>, seed: u64) -> Self {
        Self {
            posterior,
            workers,
            added: &[],
            seed,
            streams: 0,
            failures: Failures::default(),
            dispatcher: Dispatcher::default(),
        }
    }

    pub fn layout(&self) -> &'a Layout {
        &self.posterior.layout
    }

    pub fn evaluations(&self) -> f64 {
        self.failures.evaluations as f64
    }

    pub fn random(&mut self) -> Random {
        self.streams += 1;
        Random::stream(self.seed, Purpose::Warmup, &[self.streams])
    }

    /// Runs `count` tasks, each with a stream of its own, and counts their evaluations. After an
    /// interruption the results are worthless, so it fails, and `failures` says why. A task may be
    /// rehearsed, so it must evaluate through the posterior that it is given, and change nothing.
    pub fn map<T>(
        &mut self,
        count: usize,
        task: impl Fn(usize, &Posterior, Random) -> Result<(T, Failures)> + Sync,
    ) -> Result<Vec<T>>
    where
        T: Send + Serialize + DeserializeOwned,
    {
        if count == 0 {
            return Ok(Vec::new());
        }
        self.streams += 1;
        let (seed, stream) = (self.seed, self.streams);
        let results = self.dispatcher.map(count, (self.posterior, self.workers), &|index, posterior| {
            task(index, posterior, Random::stream(seed, Purpose::Warmup, &[stream, index as u64]))
        })?;
        results.iter().for_each(|(_, failures)| self.failures.absorb(failures));
        if self.failures.interruption.is_some() {
            return Err(Error::argument("the run was interrupted"));
        }
        Ok(results.into_iter().map(|(result, _)| result).collect())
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
        self.map(count, |index, posterior, mut random| {
            let mut probe = posterior.probe();
            Ok((task(index, &mut probe, &mut random)?, probe.failures))
        })
    }
}
