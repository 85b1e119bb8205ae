//! Runs a population's work, and counts the evaluation of one group as its part of all.

use rand::RngCore;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};
use crate::evaluate::Ledger;
use crate::moves::Executor;
use crate::random::{Purpose, Random};
use crate::sweep::over_chains;
use crate::target::{Given, Population, Posterior};
use crate::workers::Workers;

pub(super) struct Tasks<'e, 'a> {
    pub executor: &'e mut Executor<'a>,
    pub whole: &'a Posterior<'a>,
    pub population: &'a Population<'a>,
    /// The evaluations of groups that do not yet make a whole one.
    remainder: &'e mut u64,
}

impl<'e, 'a> Tasks<'e, 'a> {
    pub fn new(executor: &'e mut Executor<'a>, remainder: &'e mut u64) -> Result<Self> {
        let whole = executor.posterior;
        let population = whole.population().ok_or_else(|| Error::model("the model has no groups"))?;
        Ok(Self { executor, whole, population, remainder })
    }

    pub fn seed(&mut self) -> u64 {
        self.executor.random().next_u64()
    }

    /// What the parent gives at `position`, with its own log density there, if that is finite.
    pub fn givens(&self, position: &[f64]) -> Result<Option<(Vec<Given>, f64)>> {
        let mut probe = self.population.parent.probe();
        let height = probe.evaluate(position)?.total();
        Ok(height.is_finite().then_some((probe.givens, height)))
    }

    /// Tasks with failures in terms of their own parts of the model, of which only the counts are kept.
    pub fn parts<T>(
        &mut self,
        count: usize,
        task: impl Fn(usize) -> Result<(T, Ledger)> + Sync,
    ) -> Result<Vec<T>>
    where
        T: Send + Serialize + DeserializeOwned,
    {
        let results = self.executor.workers.map(count, |at| {
            let (result, Ledger { evaluations, interruption, .. }) = task(at)?;
            Ok((result, Ledger { evaluations, interruption, ..Ledger::default() }))
        })?;
        self.count(results)
    }

    pub fn chains<T>(
        &mut self,
        count: usize,
        task: impl Fn(usize, &Workers, Random) -> Result<(T, Ledger)> + Sync,
    ) -> Result<Vec<T>>
    where
        T: Send + Serialize + DeserializeOwned,
    {
        let seed = self.seed();
        let results = over_chains(self.executor.workers, count, |at, workers| {
            task(at, workers, Random::stream(seed, Purpose::Warmup, &[at as u64]))
        })?;
        self.count(results)
    }

    /// Does `work` on a posterior of the parent alone, each of whose evaluations takes those of so many `groups`.
    pub fn on_parent<T>(
        &mut self,
        posterior: &Posterior,
        groups: usize,
        work: impl FnOnce(&mut Executor) -> Result<T>,
    ) -> Result<T> {
        let seed = self.seed();
        let mut executor = Executor::new(posterior, self.executor.workers, seed);
        let outcome = work(&mut executor);
        let Ledger { evaluations, interruption, .. } = executor.ledger;
        let evaluations = evaluations * groups as u64;
        self.count(vec![((), Ledger { evaluations, interruption, ..Ledger::default() })])?;
        outcome
    }

    fn count<T>(&mut self, results: Vec<(T, Ledger)>) -> Result<Vec<T>> {
        let all = &mut self.executor.ledger;
        let groups = self.population.members.len() as u64;
        results.iter().for_each(|(_, ledger)| all.absorb_parts(ledger, groups, self.remainder));
        match all.interruption {
            Some(_) => Err(Error::argument("the run was interrupted")),
            None => Ok(results.into_iter().map(|(result, _)| result).collect()),
        }
    }
}
