//! What a checkpoint holds. Its first record is the warm-up, and is replaced atomically until the
//! freeze. Each further record is appended, and holds only the draws since the one before.

use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use lwmcmc_formats::Record;
use lwmcmc_ode::rigour::{REVISION, Rigour};

use super::chain::{Chain, Rows};
use super::effort::Effort;
use super::identity::Identity;
use super::learner::Learner;
use crate::codec::{decode, encode};
use crate::error::{Error, ErrorKind, Result};
use crate::evaluate::Ledger;
use crate::frozen::Frozen;
use crate::stored::{Kind, Lock, Reader, Staged, Stored, Writer, begin, schema, with_suffix, write_record};
use crate::target::Posterior;
use crate::warmup::Warmup;
use crate::workers::Workers;

/// The first record of a checkpoint, and the only one of a saved sampler.
pub(super) struct Head {
    pub identity: Identity,
    /// That of the ODE solver that made the identity's densities, and how tightly it did.
    pub solver_revision: u32,
    pub rigour: Rigour,
    /// Unknown for an earlier format.
    pub effort: Option<Effort>,
    pub seconds: f64,
    pub stage: Stage,
}

pub(super) enum Stage {
    Tuning { warmup: Learner, streams: u64, ledger: Ledger },
    Frozen(Box<Frozen>),
}

impl Stage {
    /// Points of the posterior, once any are known.
    pub fn positions(&self) -> Vec<Vec<f64>> {
        match self {
            Self::Tuning { warmup, .. } => {
                warmup.rough_sample(6).into_iter().map(|site| site.position).collect()
            }
            Self::Frozen(frozen) => frozen.starts.clone(),
        }
    }

    pub fn frozen(&self) -> Option<&Frozen> {
        if let Self::Frozen(frozen) = self { Some(frozen) } else { None }
    }
}

impl Head {
    pub fn new(
        identity: Identity,
        posterior: &Posterior,
        effort: Effort,
        seconds: f64,
        stage: Stage,
    ) -> Self {
        Self {
            identity,
            solver_revision: REVISION,
            rigour: posterior.shared.rigour(),
            effort: Some(effort),
            seconds,
            stage,
        }
    }
}

/// Keeps a copy of a checkpoint that is about to lose its draws, under its name with the first free number.
pub(super) fn keep_copy(path: &Path) -> Result<()> {
    let mut copies = (1..).map(|number| with_suffix(path, &format!(".{number}")));
    let copy = copies.find(|copy| !copy.exists()).unwrap_or_default();
    std::fs::copy(path, &copy).map(drop).map_err(|cause| Error::io("write", &copy, cause))
}

fn scratch_writer() -> String {
    format!("{} {}", env!("CARGO_PKG_VERSION"), Warmup::REVISION)
}

impl Stored for Head {
    type Plain = schema::Head;

    fn store(&self) -> schema::Head {
        let stage = match &self.stage {
            Stage::Tuning { warmup, streams, ledger } => schema::Stage::Tuning(Box::new(schema::Tuning {
                handover: warmup.handover().store(),
                failures: ledger.store(),
                scratch: encode(&(warmup, streams))
                    .ok()
                    .map(|state| schema::Scratch { writer: scratch_writer(), state: state.into() }),
            })),
            Stage::Frozen(frozen) => schema::Stage::Frozen(frozen.store()),
        };
        schema::Head {
            identity: self.identity.store(),
            solves: schema::Solves { revision: self.solver_revision, rigour: self.rigour.0 },
            effort: self.effort.store(),
            seconds: self.seconds,
            stage,
        }
    }

    fn restore(schema::Head { identity, solves, effort, seconds, stage }: schema::Head) -> Result<Self> {
        let identity = Identity::restore(identity)?;
        let stage = match stage {
            schema::Stage::Tuning(tuning) => {
                let own = tuning.scratch.filter(|scratch| scratch.writer == scratch_writer());
                let (warmup, streams) = match own.and_then(|scratch| decode(&scratch.state).ok()) {
                    Some(state) => state,
                    None => {
                        (Learner::following(Stored::restore(tuning.handover)?, false, identity.layout()), 0)
                    }
                };
                Stage::Tuning { warmup, streams, ledger: Stored::restore(tuning.failures)? }
            }
            schema::Stage::Frozen(frozen) => Stage::Frozen(Box::new(Stored::restore(*frozen)?)),
        };
        Ok(Self {
            identity,
            solver_revision: solves.revision,
            rigour: Rigour(solves.rigour),
            effort: Stored::restore(effort)?,
            seconds,
            stage,
        })
    }
}

/// Claims a checkpoint for one run. Only the leader holds the lock.
pub(super) fn claim(path: Option<&Path>, workers: &Workers) -> Result<Option<Lock>> {
    let (Some(path), mut lock) = (path, None) else { return Ok(None) };
    workers.lead(|| {
        let message = format!("{} is in use by another run. It was left as it is", path.display());
        lock = Some(Lock::try_on(path)?.ok_or_else(|| Error::new(ErrorKind::Checkpoint, message))?);
        Ok(())
    })?;
    Ok(lock)
}

/// Where the chains stand.
#[derive(Clone)]
pub(super) struct Standing {
    pub chains: Vec<Chain>,
    /// For each chain.
    pub steps: usize,
    pub thin: usize,
    /// The step at which convergence is next judged. A resumed run must judge where an unbroken
    /// one would.
    pub next_check: usize,
    pub seconds: f64,
}

impl Stored for Standing {
    type Plain = schema::Standing;

    fn store(&self) -> schema::Standing {
        let Self { ref chains, steps, thin, next_check, seconds } = *self;
        schema::Standing { chains: chains.store(), steps, thin, next_check, seconds }
    }

    fn restore(
        schema::Standing { chains, steps, thin, next_check, seconds }: schema::Standing,
    ) -> Result<Self> {
        Ok(Self { chains: Stored::restore(chains)?, steps, thin, next_check, seconds })
    }
}

/// The part of a checkpoint that grows. Only the leader touches the file.
pub(super) struct Journal {
    writer: Option<Writer>,
    pending: Vec<Rows>,
    interval: Duration,
    last_written: Instant,
    written_steps: usize,
}

/// Pending draws are written early rather than held beyond this many numbers.
const MOST_PENDING: usize = 1_000_000;

/// A reader that stands after the head of the checkpoint of `frozen`. A file of an earlier format is
/// first replaced by its like in the newest, and is taken to have had the present `effort`.
fn open_current(path: &Path, frozen: &Frozen, effort: &Effort) -> Result<Reader> {
    let mut reader = Reader::open(path, Kind::Checkpoint)?;
    let mut head: schema::Head = reader.first()?;
    if !matches!(&head.stage, schema::Stage::Frozen(stored) if stored.starts == frozen.starts) {
        let message = format!("{} now belongs to another run. It was left as it is", path.display());
        return Err(Error::new(ErrorKind::Checkpoint, message));
    }
    if reader.is_current() {
        return Ok(reader);
    }
    head.effort = Some(effort.store());
    let mut staged = Staged::default();
    staged.write(path, |out| {
        begin(out, Kind::Checkpoint)?;
        write_record(out, &head.encode().map_err(std::io::Error::other)?)?;
        while let Some(entry) = reader.next::<schema::Entry>().map_err(std::io::Error::other)? {
            write_record(out, &entry.encode().map_err(std::io::Error::other)?)?;
        }
        out.flush()?;
        out.get_ref().sync_all()
    })?;
    drop(reader);
    staged.commit()?;
    open_current(path, frozen, effort)
}

impl Journal {
    /// Hands `replay` each stored record, and is then ready to append.
    pub fn open(
        path: &Path,
        frozen: &Frozen,
        effort: &Effort,
        interval: Duration,
        workers: &Workers,
        mut replay: impl FnMut(Standing, Vec<Rows>) -> Result<()>,
    ) -> Result<Self> {
        let mut reader = None;
        let mut written_steps = 0;
        workers.lead(|| open_current(path, frozen, effort).map(|opened| reader = Some(opened)))?;
        while let Some(entry) =
            workers.lead(|| reader.as_mut().map_or(Ok(None), Reader::next::<schema::Entry>))?
        {
            written_steps = entry.standing.steps;
            replay(Stored::restore(entry.standing)?, Stored::restore(entry.rows)?)?;
        }
        let writer = reader.map(Reader::into_writer);
        Ok(Self { writer, pending: Vec::new(), interval, last_written: Instant::now(), written_steps })
    }

    pub fn hold(&mut self, rows: &[Rows]) {
        if self.writer.is_some() {
            self.pending.resize_with(rows.len(), Rows::default);
            self.pending.iter_mut().zip(rows).for_each(|(pending, rows)| pending.0.extend(&rows.0));
        }
    }

    /// Appends what is held, if it is time to or `now` says so.
    pub fn write(&mut self, standing: &Standing, now: bool) -> Result<()> {
        let held: usize = self.pending.iter().map(|rows| rows.0.len()).sum();
        let is_due = now || self.last_written.elapsed() >= self.interval || held > MOST_PENDING;
        if let Some(writer) = self.writer.as_mut().filter(|_| is_due && standing.steps > self.written_steps) {
            writer.append(&schema::Entry {
                standing: standing.store(),
                rows: std::mem::take(&mut self.pending).store(),
            })?;
            (self.last_written, self.written_steps) = (Instant::now(), standing.steps);
        }
        Ok(())
    }
}
