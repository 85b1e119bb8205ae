//! What a checkpoint holds. Its first record is the warm-up, and is replaced atomically until the
//! freeze. Each further record is appended, and holds only the draws since the one before.

use std::path::Path;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::chain::{Chain, Rows};
use super::identity::Identity;
use crate::error::Result;
use crate::output::{Kind, Reader, Writer};
use crate::target::{Failures, Posterior};
use crate::tune::{Frozen, Options, Warmup};
use crate::workers::Workers;

/// The first record of a checkpoint, and the only one of a saved sampler.
#[derive(Serialize, Deserialize)]
pub(super) struct Head {
    pub identity: Identity,
    pub seconds: f64,
    pub stage: Stage,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Stage {
    Tuning { warmup: Box<Warmup>, streams: u64, failures: Failures },
    Frozen(Box<Frozen>),
}

impl Head {
    pub fn new(
        posterior: &Posterior,
        seed: u64,
        options: Options,
        seconds: f64,
        stage: Stage,
    ) -> Result<Self> {
        let positions = match &stage {
            Stage::Tuning { warmup, .. } => warmup.some_positions(),
            Stage::Frozen(frozen) => frozen.starts.clone(),
        };
        Ok(Self { identity: Identity::of(posterior, seed, options, &positions)?, seconds, stage })
    }
}

/// Where the chains stand.
#[derive(Clone, Serialize, Deserialize)]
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

#[derive(Serialize, Deserialize)]
pub(super) struct Entry {
    pub standing: Standing,
    /// For each chain.
    pub rows: Vec<Rows>,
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

impl Journal {
    /// Hands `replay` each stored entry, and is then ready to append.
    pub fn open(
        path: &Path,
        interval: Duration,
        workers: &Workers,
        mut replay: impl FnMut(Entry) -> Result<()>,
    ) -> Result<Self> {
        let (mut reader, mut written_steps) = (None, 0);
        workers.lead(|| reader.insert(Reader::open(path, Kind::Checkpoint)?).first::<Head>().map(drop))?;
        while let Some(entry) = workers.lead(|| reader.as_mut().map_or(Ok(None), Reader::next::<Entry>))? {
            written_steps = entry.standing.steps;
            replay(entry)?;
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
            writer.append(&Entry { standing: standing.clone(), rows: std::mem::take(&mut self.pending) })?;
            (self.last_written, self.written_steps) = (Instant::now(), standing.steps);
        }
        Ok(())
    }
}
