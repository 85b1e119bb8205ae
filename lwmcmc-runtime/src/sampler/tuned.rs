//! The frozen sampler.

use std::fmt;
use std::path::Path;

use super::checkpoint::{Head, Stage};
use super::effort::Effort;
use super::identity::Identity;
use super::kernel::TunedKernel;
use super::settings::Settings;
use crate::error::{Error, Result};
use crate::evaluate::Ledger;
use crate::frozen::{Frozen, Options, RoundReport, Trial};
use crate::kernel::Kernel;
use crate::optimise::Site;
use crate::stored::{Kind, Lock, Stored, write_one};
use crate::target::Posterior;
use crate::workers::Workers;

/// A sampler after its warm-up. It is frozen: nothing that it offers can adapt it.
/// Printing it shows what was chosen and why.
///
/// ```
/// # use lwmcmc::prelude::*;
/// # #[model]
/// # struct Coin {
/// #     #[prior(Beta(1.0, 1.0))]
/// #     bias: f64,
/// # }
/// let tuned = Sampler::new(&Coin).seed(1).quiet().tune()?;
/// println!("{tuned}");
/// assert_eq!(tuned.run()?.draws("bias")?, tuned.run()?.draws("bias")?);
/// # Ok::<(), lwmcmc::Error>(())
/// ```
pub struct Tuned<'a> {
    pub(super) posterior: Posterior<'a>,
    pub(super) workers: Workers<'a>,
    /// With the time limit lowered by the time that tuning took.
    pub(super) settings: Settings<'a>,
    pub(super) options: Options,
    pub(super) seed: u64,
    pub(super) seconds: f64,
    pub(super) outcome: Outcome,
    /// False if the checkpoint that it goes on with was begun under another ODE solver.
    pub(super) is_same_solver: bool,
    /// As it was last written to the checkpoint.
    pub(super) identity: Option<Identity>,
}

pub(super) enum Outcome {
    Frozen(Box<Frozen>),
    Interrupted(Box<Unfinished>),
}

/// A warm-up that was cut short.
pub(super) struct Unfinished {
    pub ledger: Ledger,
    pub rounds: Vec<RoundReport>,
    pub rough_sample: Vec<Site>,
}

impl Tuned<'_> {
    fn frozen(&self) -> Result<&Frozen> {
        match &self.outcome {
            Outcome::Frozen(frozen) => Ok(frozen),
            Outcome::Interrupted(_) => {
                Err(Error::argument("the warm-up was cut short, so there is no tuned sampler"))
            }
        }
    }

    /// Writes it to one file, which [`Sampler::load`](super::Sampler::load) reads.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let stage = Stage::Frozen(Box::new(self.frozen()?.clone()));
        let effort = Effort::of(&self.settings, &self.posterior);
        self.workers.lead(|| {
            let _lock = Lock::wait_for(path.as_ref())?;
            let identity = Identity::of(&self.posterior, self.seed, self.options, &stage.positions())?;
            let head = Head::new(identity, &self.posterior, effort, self.seconds, stage);
            write_one(path.as_ref(), Kind::Tuned, &head.store())
        })
    }

    /// The ESJD of each number of planes, or else of charts, that was tried.
    pub fn trials(&self) -> &[Trial] {
        self.frozen().map_or(&[], |frozen| &frozen.choices.trials)
    }

    /// Its transition, to run or to measure by yourself. The state is the parameter scalars on their
    /// declared scales, in order.
    pub fn kernel(&self) -> Result<impl Kernel<Vec<f64>> + Send> {
        TunedKernel::new(&self.posterior, &self.frozen()?.scheme, &self.settings.added)
    }
}

impl fmt::Display for Tuned<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.frozen() {
            Ok(frozen) => frozen.choices.fmt(out),
            Err(_) => write!(out, "The warm-up was cut short, and chose nothing."),
        }
    }
}

impl fmt::Debug for Tuned<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
