//! What all parts of one bound model have in common, on every thread.

use std::sync::atomic::{AtomicBool, AtomicI8, AtomicU32, Ordering};

use lwmcmc_ode::rigour::{Rigour, with_rigour};

use super::choices::Move;
use super::declaration::{Body, Visit};
use super::density::DensityPass;
use super::layout::Layout;
use super::prior_pass::PriorPass;
use super::replay::Replay;

/// After this many failures in a row, a point that once worked is tried again.
const SUSPICIOUS_STREAK: u32 = 100;

#[derive(Default)]
pub(crate) struct Shared {
    rigour: AtomicI8,
    is_searching: AtomicBool,
    failures_in_a_row: AtomicU32,
}

impl Shared {
    pub fn is_searching(&self) -> bool {
        self.is_searching.load(Ordering::Relaxed)
    }

    /// Runs `work`, all of whose evaluations are those of a search.
    pub fn searching<T>(&self, work: impl FnOnce() -> T) -> T {
        self.is_searching.store(true, Ordering::Relaxed);
        let result = work();
        self.is_searching.store(false, Ordering::Relaxed);
        result
    }

    pub fn rigour(&self) -> Rigour {
        Rigour(self.rigour.load(Ordering::Relaxed))
    }

    /// For the probes that are made from now on.
    pub fn set_rigour(&self, rigour: Rigour) {
        self.rigour.store(rigour.0, Ordering::Relaxed);
    }

    #[inline]
    pub fn note_success(&self) {
        // A write would take the cache line from the other threads at every evaluation.
        if self.failures_in_a_row.load(Ordering::Relaxed) != 0 {
            self.failures_in_a_row.store(0, Ordering::Relaxed);
        }
    }

    /// Returns whether the model may have stopped working altogether.
    pub fn note_failure(&self) -> bool {
        (self.failures_in_a_row.fetch_add(1, Ordering::Relaxed) + 1).is_multiple_of(SUSPICIOUS_STREAK)
    }

    /// `body`, with its solves as tight as is set.
    pub(super) fn tightened<'a>(&self, body: Box<dyn Body + 'a>) -> Box<dyn Body + 'a> {
        match self.rigour() {
            Rigour(0) => body,
            rigour => Box::new(Tightened { body, rigour }),
        }
    }
}

struct Tightened<'a> {
    body: Box<dyn Body + 'a>,
    rigour: Rigour,
}

impl Body for Tightened<'_> {
    fn density(&mut self, pass: &mut DensityPass) -> Visit {
        with_rigour(self.rigour, || self.body.density(pass))
    }

    fn replay(&mut self, pass: &mut Replay) -> Visit {
        with_rigour(self.rigour, || self.body.replay(pass))
    }

    fn prior(&mut self, pass: &mut PriorPass) -> Visit {
        with_rigour(self.rigour, || self.body.prior(pass))
    }

    fn weigh(&mut self, values: &[f64], layout: &Layout, kernels: &[Move], weights: &mut [f64]) {
        with_rigour(self.rigour, || self.body.weigh(values, layout, kernels, weights));
    }
}
