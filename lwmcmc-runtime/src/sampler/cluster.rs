//! One fit across the ranks of an MPI job.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread::{self, ThreadId};

use mpi::Threading;
use mpi::datatype::PartitionMut;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};

use super::builder::Sampler;
use crate::error::{Error, Result};
use crate::workers::Ranks;

/// Sent in place of a length by a rank whose program has ended.
const ENDED: i32 = -1;

/// The ranks of an MPI job. Every rank runs the same program, and gets the same fit.
///
/// ```no_run
/// # use lwmcmc::prelude::*;
/// # use lwmcmc_runtime::sampler::Cluster;
/// # #[model]
/// # struct Costly {
/// #     #[prior(Normal(0.0, 1.0))]
/// #     rate: f64,
/// # }
/// Cluster::run(|cluster| {
///     let fit = Sampler::new(&Costly).seed(1).cluster(cluster).run()?;
///     fit.save("out/costly")
/// });
/// ```
pub struct Cluster {
    rank: usize,
    size: usize,
    /// MPI was promised that only this thread would call it.
    thread: ThreadId,
}

impl Cluster {
    /// Starts MPI, runs `program` on this rank, and ends MPI. It can be called once in a process.
    ///
    /// If `program` fails or panics on any rank, that rank prints the message and ends the whole
    /// job with a status of 1, so that no other rank is left waiting.
    pub fn run<T, E: Display>(program: impl FnOnce(&Cluster) -> Result<T, E>) -> T {
        let Some((universe, _)) = mpi::initialize_with_threading(Threading::Funneled) else {
            eprintln!("Error: MPI was already started in this process; call `Cluster::run` once");
            std::process::exit(1);
        };
        let world = universe.world();
        let cluster =
            Self { rank: world.rank() as usize, size: world.size() as usize, thread: thread::current().id() };
        let message = match catch_unwind(AssertUnwindSafe(|| program(&cluster))) {
            Ok(Ok(value)) => {
                // Tells any rank that still expects work from this one that none will come.
                while cluster.lengths(ENDED).iter().any(|&len| len != ENDED) {}
                return value;
            }
            Ok(Err(error)) => error.to_string(),
            Err(_) => "the program panicked".to_owned(),
        };
        eprintln!("Error on rank {}: {message}", cluster.rank);
        world.abort(1)
    }

    /// This process's number, from 0. Rank 0 prints progress and writes the files.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.size
    }

    fn lengths(&self, own: i32) -> Vec<i32> {
        let mut lengths = vec![0; self.size];
        SimpleCommunicator::world().all_gather_into(&own, &mut lengths[..]);
        lengths
    }
}

impl Ranks for Cluster {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn gather(&self, bytes: &[u8]) -> Result<Vec<Vec<u8>>> {
        if thread::current().id() != self.thread {
            return Err(Error::argument(
                "a cluster's sampler must run on the thread that called `Cluster::run`",
            ));
        }
        let lengths = self.lengths(i32::try_from(bytes.len()).unwrap_or(i32::MAX));
        if let Some(rank) = lengths.iter().position(|&len| len == ENDED) {
            return Err(Error::argument(format!(
                "rank {rank} has ended; every rank must make the same calls"
            )));
        }
        let total: i64 = lengths.iter().map(|&len| i64::from(len)).sum();
        if total >= i64::from(i32::MAX) {
            return Err(Error::argument("the ranks' results exceed the 2 GB that MPI can send at once"));
        }
        let starts: Vec<i32> =
            lengths.iter().scan(0, |end, len| Some(std::mem::replace(end, *end + len))).collect();
        let mut all = vec![0_u8; total as usize];
        SimpleCommunicator::world()
            .all_gather_varcount_into(bytes, &mut PartitionMut::new(&mut all[..], &lengths[..], &starts[..]));
        Ok(starts
            .iter()
            .zip(&lengths)
            .map(|(&start, &len)| all[start as usize..][..len as usize].to_vec())
            .collect())
    }
}

impl<'a, P> Sampler<'a, P> {
    /// Spreads the warm-up's evaluations and the chains over the ranks. The draws are those of one
    /// process. Each rank uses one thread unless [`threads`](Self::threads) says more.
    pub fn cluster(mut self, cluster: &'a Cluster) -> Self {
        self.settings.ranks = Some(cluster);
        self
    }
}
