//! The model, for the moves that evaluate it while they propose.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Result};
use crate::evaluate::{Evaluator, Ledger, Probe};

pub(super) type Work<'w> = &'w mut dyn FnMut(&mut Probe) -> Result<()>;

/// Hides the probe's lifetime from the public [`Setting`](super::Setting).
pub(super) trait Lend: Sync {
    fn lend(&self, work: Work);
}

/// For moves that need no model.
impl Lend for () {
    fn lend(&self, _: Work) {}
}

impl dyn Lend + '_ {
    /// A proposal cannot fail, so an error is kept for the engine and gives `None` here.
    pub fn probing<T>(&self, mut work: impl FnMut(&mut Probe) -> Result<Option<T>>) -> Option<T> {
        let mut outcome = None;
        self.lend(&mut |probe| work(probe).map(|found| outcome = found));
        outcome
    }
}

impl std::fmt::Debug for dyn Lend + '_ {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("the model")
    }
}

/// One for all kernels of an engine, with the first error that it met.
#[derive(Clone)]
pub(super) struct SharedProbe<'a>(Arc<Mutex<(Probe<'a>, Option<Error>)>>);

impl<'a> SharedProbe<'a> {
    pub fn new(evaluator: Evaluator<'a>) -> Self {
        Self(Arc::new(Mutex::new((evaluator.probe(), None))))
    }

    fn lock(&self) -> MutexGuard<'_, (Probe<'a>, Option<Error>)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The evaluations so far, or the error that one of them met.
    pub fn evaluations(&self) -> Result<u64> {
        let (probe, error) = &mut *self.lock();
        error.take().map_or(Ok(probe.ledger.evaluations), Err)
    }

    pub fn ledger(&self) -> Ledger {
        self.lock().0.ledger.clone()
    }
}

impl Lend for SharedProbe<'_> {
    fn lend(&self, work: Work) {
        let (probe, error) = &mut *self.lock();
        if error.is_none() {
            *error = work(probe).err();
        }
    }
}
