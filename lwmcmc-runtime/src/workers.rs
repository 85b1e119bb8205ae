//! Spreads numbered tasks over threads and processes. Results never depend on who did them.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::codec;
use crate::error::{Error, Result, guarded};

/// Processes that all run the same program, and make the same calls in the same order.
pub(crate) trait Ranks: Sync {
    fn rank(&self) -> usize;
    fn size(&self) -> usize;
    /// Every rank's bytes, in order of rank.
    fn gather(&self, bytes: &[u8]) -> Result<Vec<Vec<u8>>>;
}

enum Threads {
    One,
    /// Rayon's global pool, or the one that the caller runs in.
    Ambient,
    Own(rayon::ThreadPool),
}

impl Threads {
    /// Where threads cannot start, the calling one does the work, with the same results.
    fn ambient() -> Self {
        if can_start_threads() { Self::Ambient } else { Self::One }
    }

    fn count(&self) -> usize {
        match self {
            Self::One => 1,
            Self::Ambient => rayon::current_num_threads(),
            Self::Own(pool) => pool.current_num_threads(),
        }
    }

    /// It takes a trait object, so that rayon's large generic code is compiled once.
    fn for_each(&self, count: usize, task: &(dyn Fn(usize) + Sync)) {
        let in_parallel = || (0..count).into_par_iter().with_max_len(1).for_each(task);
        match self {
            Self::One => (0..count).for_each(task),
            Self::Ambient => in_parallel(),
            Self::Own(pool) => pool.install(in_parallel),
        }
    }

    fn map<T: Send>(&self, count: usize, task: impl Fn(usize) -> T + Sync) -> Vec<T> {
        let results = Vec::from_iter((0..count).map(|_| Mutex::new(None)));
        self.for_each(count, &|index| {
            let result = task(index);
            *locked(&results[index]) = Some(result);
        });
        results.iter().filter_map(|result| locked(result).take()).collect()
    }
}

fn locked<T>(value: &Mutex<T>) -> MutexGuard<'_, T> {
    value.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Without MPI there are no ranks, and the code that sends each type between them need not be compiled.
const HAS_RANKS: bool = cfg!(any(test, feature = "mpi"));

fn encode(value: &impl Serialize) -> Result<Vec<u8>> {
    if HAS_RANKS { codec::encode(value) } else { unreachable!("only MPI makes ranks") }
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    if HAS_RANKS { codec::decode(bytes) } else { unreachable!("only MPI makes ranks") }
}

/// Whether rayon's pool can be used. It would panic if its threads could not start.
pub(crate) fn can_start_threads() -> bool {
    static STARTED: LazyLock<bool> = LazyLock::new(|| match rayon::ThreadPoolBuilder::new().build_global() {
        Ok(()) => true,
        // An error with no source says that the program has built the pool itself.
        Err(error) => std::error::Error::source(&error).is_none(),
    });
    rayon::current_thread_index().is_some() || *STARTED
}

pub(crate) struct Workers<'a> {
    threads: Threads,
    ranks: Option<&'a dyn Ranks>,
    count: usize,
}

impl<'a> Workers<'a> {
    pub fn new(threads: Option<usize>, ranks: Option<&'a dyn Ranks>) -> Result<Self> {
        let threads = match threads {
            Some(0) => return Err(Error::argument("`threads` must be at least 1")),
            Some(1) => Threads::One,
            // Ranks usually have a core each.
            None if ranks.is_some() => Threads::One,
            None => Threads::ambient(),
            Some(count) => Threads::Own(
                rayon::ThreadPoolBuilder::new()
                    .num_threads(count)
                    .build()
                    .map_err(|cause| Error::argument(format!("cannot start {count} threads: {cause}")))?,
            ),
        };
        let own = threads.count();
        let count = match ranks {
            Some(ranks) => {
                ranks.gather(&encode(&own)?)?.iter().map(|it| decode::<usize>(it)).sum::<Result<_>>()?
            }
            None => own,
        };
        Ok(Self { threads, ranks, count })
    }

    pub fn ambient() -> Self {
        let threads = Threads::ambient();
        Self { count: threads.count(), threads, ranks: None }
    }

    /// The calling thread alone.
    pub fn serial() -> &'static Workers<'static> {
        &Workers { threads: Threads::One, ranks: None, count: 1 }
    }

    /// The results of tasks that cannot fail, on this process's threads if they go through enough
    /// `numbers` in all to repay that.
    pub fn spread<T: Send>(&self, count: usize, numbers: usize, task: impl Fn(usize) -> T + Sync) -> Vec<T> {
        match count > 1 && numbers > 10_000 {
            true => self.threads.map(count, task),
            false => (0..count).map(task).collect(),
        }
    }

    pub fn thread_count(&self) -> usize {
        self.threads.count()
    }

    /// The threads of all ranks.
    pub fn count(&self) -> usize {
        self.count
    }

    pub fn has_threads(&self) -> bool {
        self.thread_count() > 1
    }

    /// Whether this is the process that prints and writes files.
    pub fn is_leader(&self) -> bool {
        self.ranks.is_none_or(|ranks| ranks.rank() == 0)
    }

    /// The results of tasks `0..count` on this process's threads, or the first error among them.
    pub fn map_here<T: Send>(
        &self,
        count: usize,
        task: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let first_failure = AtomicUsize::new(usize::MAX);
        let run = |index: usize| {
            (index < first_failure.load(Ordering::Relaxed)).then(|| {
                guarded(|| task(index)).inspect_err(|_| _ = first_failure.fetch_min(index, Ordering::Relaxed))
            })
        };
        self.threads.map(count, run).into_iter().flatten().collect()
    }

    /// The same over all ranks. Each rank gets every result, or the same error.
    pub fn map<T>(&self, count: usize, task: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>>
    where
        T: Send + Serialize + DeserializeOwned,
    {
        let Some(ranks) = self.ranks else { return self.map_here(count, task) };
        let rank = ranks.rank();
        let size = ranks.size();
        let own = self.map_here(count.saturating_sub(rank).div_ceil(size), |turn| task(rank + turn * size));
        let mut shares = Vec::new();
        for bytes in ranks.gather(&encode(&own)?)? {
            shares.push(decode::<Result<Vec<T>>>(&bytes)??.into_iter());
        }
        let missing = || Error::model("the ranks are not running the same model with the same settings");
        (0..count).map(|index| shares[index % size].next().ok_or_else(missing)).collect()
    }

    /// Changes each of `items`, on this process's threads if `is_heavy`. The first error is returned.
    pub fn update_here<T: Send>(
        &self,
        items: &mut [T],
        is_heavy: bool,
        work: impl Fn(usize, &mut T) -> Result<()> + Sync,
    ) -> Result<()> {
        let update =
            |first: usize, items: &mut [T]| (first..).zip(items).try_for_each(|(at, item)| work(at, item));
        if !is_heavy || !self.has_threads() {
            return update(0, items);
        }
        let size = items.len().div_ceil(8 * self.thread_count()).max(1);
        let parts = Vec::from_iter(items.chunks_mut(size).map(Mutex::new));
        self.threads
            .map(parts.len(), |part| update(part * size, &mut locked(&parts[part])))
            .into_iter()
            .collect()
    }

    /// The same over all ranks. Each does its own items, always the same ones, and takes the `news` of the rest.
    pub fn update<T: Send, N: Serialize + DeserializeOwned>(
        &self,
        items: &mut [T],
        is_heavy: bool,
        work: impl Fn(usize, &mut T) -> Result<()> + Sync,
        news: impl Fn(&mut T) -> &mut N,
    ) -> Result<()> {
        let Some(ranks) = self.ranks else { return self.update_here(items, is_heavy, work) };
        let rank = ranks.rank();
        let size = ranks.size();
        let done = guarded(|| {
            self.update_here(
                items,
                is_heavy,
                |at, item| if at % size == rank { work(at, item) } else { Ok(()) },
            )
        });
        let own =
            done.map(|()| Vec::from_iter(items.iter_mut().skip(rank).step_by(size).map(|item| &*news(item))));
        for (other, bytes) in ranks.gather(&encode(&own)?)?.iter().enumerate() {
            let items = items.iter_mut().skip(other).step_by(size);
            items.zip(decode::<Result<Vec<N>>>(bytes)??).for_each(|(item, new)| *news(item) = new);
        }
        Ok(())
    }

    pub fn rank_count(&self) -> usize {
        self.ranks.map_or(1, Ranks::size)
    }

    /// This rank's own `outcome` if every rank succeeded, and otherwise the first rank's error.
    pub fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        let Some(ranks) = self.ranks else { return outcome };
        for (rank, bytes) in ranks.gather(&encode(&outcome.as_ref().err())?)?.iter().enumerate() {
            if let Some(error) = decode::<Option<Error>>(bytes)? {
                return Err(Error::new(error.kind(), format!("on rank {rank}: {error}")));
            }
        }
        outcome
    }

    /// Runs `work` on the leader alone, and gives every rank its outcome.
    pub fn lead<T: Serialize + DeserializeOwned>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let Some(ranks) = self.ranks else { return work() };
        let own = if ranks.rank() == 0 { encode(&guarded(work))? } else { Vec::new() };
        decode(ranks.gather(&own)?.first().map_or(&[], Vec::as_slice))?
    }
}
