//! A run that has been checked and has its workers, and its dealings with stored samplers.

use std::cell::RefCell;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use lwmcmc_ode::rigour::REVISION;

use super::checkpoint::{Head, Stage, claim};
use super::effort::Effort;
use super::identity::{Identity, arithmetic_checksum};
use super::learner::Learner;
use super::settings::Settings;
use super::tuned::{Outcome, Tuned};
use crate::audit::first_rigour;
use crate::error::{Error, ErrorKind, Result};
use crate::fit::check_additions;
use crate::frozen::Options;
use crate::moves::Executor;
use crate::output::Stream;
use crate::search::Handover;
use crate::stored::{Kind, Lock, Reader, Stored, schema, write_one};
use crate::target::{Halt, HeldModel, Posterior};
use crate::workers::Workers;

pub(super) fn halt(settings: &Settings, started: Instant) -> Halt {
    let deadline = settings.time_limit.and_then(|limit| started.checked_add(limit));
    Halt {
        cancel: settings.cancel.clone(),
        deadline,
        allowance: settings.max_evaluations.map(|_| Arc::default()),
        is_capped: settings.max_evaluations.is_some(),
    }
}

pub(super) struct Prepared<'a> {
    pub posterior: Posterior<'a>,
    pub workers: Workers<'a>,
    pub settings: Settings<'a>,
    pub options: Options,
    pub started: Instant,
    pub is_same_solver: bool,
    /// It costs evaluations, so it is made anew only on a better basis.
    pub identity: RefCell<Option<(Identity, Basis)>>,
}

/// The points at which an identity knows a model.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Basis {
    Prior,
    RoughSample,
    Draws,
}

/// Finds every mistake that can be found without work, and claims the checkpoint.
pub(super) fn prepare<'a>(
    model: HeldModel<'a>,
    settings: Settings<'a>,
) -> Result<(Prepared<'a>, Option<Lock>)> {
    let started = Instant::now();
    settings.check()?;
    let workers = Workers::new(settings.threads, settings.ranks)?;
    let mut posterior = workers.agree(Posterior::bind(model, &settings.fixed))?;
    posterior.strict = settings.strict;
    posterior.shared.set_rigour(first_rigour(&posterior, settings.max_evaluations.is_some()));
    posterior.halt = halt(&settings, started);
    let options = Options { weights: settings.weights.unwrap_or(posterior.weights()), floor: settings.floor };
    options.check(&Executor { added: &settings.added, ..Executor::new(&posterior, &workers, 0) })?;
    settings.earlier.iter().try_for_each(|earlier| earlier.handover(&posterior.layout).map(drop))?;
    check_additions(&posterior, settings.predictions, settings.pointwise)?;
    if let Some(folder) = &settings.stream {
        workers.lead(|| Stream::rehearse(folder, &settings.blank_record(&posterior.layout, 0)))?;
    }
    if settings.ranks.is_some() {
        let own = arithmetic_checksum();
        let differs = "its processor or maths library rounds differently from rank 0's, so the ranks would part ways. \
                       Run on machines of one kind";
        let leaders = workers.lead(|| Ok(own))?;
        workers.agree(if own == leaders { Ok(()) } else { Err(Error::argument(differs)) })?;
        let identity = workers.lead(|| Identity::of(&posterior, 0, options, &[]))?;
        workers.agree(identity.check(&posterior, None, options, true, "rank 0's model"))?;
    }
    let lock = claim(settings.checkpoint.as_deref(), &workers)?;
    Ok((
        Prepared {
            posterior,
            workers,
            settings,
            options,
            started,
            is_same_solver: true,
            identity: RefCell::default(),
        },
        lock,
    ))
}

impl<'a> Prepared<'a> {
    pub fn read(&mut self, path: &Path, kind: Kind) -> Result<Head> {
        let head = Head::restore(self.workers.lead(|| Reader::open(path, kind)?.first::<schema::Head>())?)?;
        let source = path.display().to_string();
        self.is_same_solver = head.solver_revision == REVISION;
        self.posterior.shared.set_rigour(head.rigour);
        self.workers.lead(|| {
            head.identity.check(
                &self.posterior,
                self.settings.seed,
                self.options,
                self.is_same_solver,
                &source,
            )
        })?;
        if matches!(&head.stage, Stage::Frozen(frozen) if frozen.scheme.plan().is_some_and(|plan| !plan.has_moves(&self.settings.added)))
        {
            let message = format!("{source} was tuned with other added moves. It was left as it is");
            return Err(Error::new(ErrorKind::Checkpoint, message));
        }
        head.identity.restore_seams(&mut self.posterior.layout);
        self.posterior.pass_seams_on();
        Ok(head)
    }

    /// What the checkpoint holds, if there is one.
    pub fn stored(&mut self) -> Result<Option<Head>> {
        let Some(path) = &self.settings.checkpoint.clone() else { return Ok(None) };
        let exists =
            self.workers.lead(|| path.try_exists().map_err(|cause| Error::io("read", path, cause)))?;
        exists.then(|| self.read(path, Kind::Checkpoint)).transpose()
    }

    pub fn store(&self, seed: u64, seconds: f64, stage: impl FnOnce() -> Stage) -> Result<()> {
        let Some(path) = &self.settings.checkpoint else { return Ok(()) };
        self.workers.lead(|| {
            let stage = stage();
            let positions = stage.positions();
            let basis = match stage {
                Stage::Frozen(_) => Basis::Draws,
                Stage::Tuning { .. } if positions.is_empty() => Basis::Prior,
                Stage::Tuning { .. } => Basis::RoughSample,
            };
            let known = self.identity.take().filter(|(_, own)| *own >= basis);
            let (identity, basis) = match known {
                Some(known) => known,
                None => (Identity::of(&self.posterior, seed, self.options, &positions)?, basis),
            };
            self.identity.replace(Some((identity.clone(), basis)));
            let effort = Effort::of(&self.settings, &self.posterior);
            write_one(
                path,
                Kind::Checkpoint,
                &Head::new(identity, &self.posterior, effort, seconds, stage).store(),
            )
        })
    }

    /// A warm-up that starts from `positions` and from those of any earlier fit.
    pub fn warmup_from(&self, positions: Vec<Vec<f64>>) -> Result<Learner> {
        let layout = &self.posterior.layout;
        let earlier = self.settings.earlier.as_deref();
        let mut handover: Handover =
            earlier.map(|earlier| earlier.handover(layout)).transpose()?.unwrap_or_default();
        let precedent =
            earlier.filter(|_| positions.is_empty()).and_then(|earlier| earlier.precedent(layout));
        handover.positions.extend(positions);
        let has_converged = earlier.is_some_and(|earlier| earlier.vouches_for(layout));
        let mut learner = Learner::following(handover, has_converged, layout);
        if let Learner::Single(warmup) = &mut learner {
            warmup.precedent = precedent;
        }
        Ok(learner)
    }

    /// Whether this run asks more of the warm-up than the stored one was given.
    pub fn asks_more_than(&self, head: &Head) -> Result<bool> {
        let Some(then) = &head.effort else { return Ok(false) };
        let now = Effort::of(&self.settings, &self.posterior);
        self.workers.lead(|| now.exceeds(then, head.stage.frozen(), &self.settings, &self.posterior))
    }

    pub fn into_tuned(self, seed: u64, seconds: f64, outcome: Outcome) -> Tuned<'a> {
        let Self { mut posterior, workers, mut settings, options, started, is_same_solver, identity } = self;
        posterior.halt = Halt::default();
        settings.time_limit = settings.time_limit.map(|limit| limit.saturating_sub(started.elapsed()));
        Tuned {
            posterior,
            workers,
            settings,
            options,
            seed,
            seconds,
            outcome,
            is_same_solver,
            identity: identity.take().map(|(identity, _)| identity),
        }
    }
}
