//! The ways from a sampler to a tuned one: afresh, from a checkpoint, from a file, or back from a run that went badly.

use std::cell::RefCell;
use std::path::Path;
use std::time::Instant;

use super::builder::Sampler;
use super::checkpoint::{Head, Stage, keep_copy};
use super::identity::Identity;
use super::learner::Learner;
use super::learning::{Learning, learn};
use super::prepared::{Basis, Prepared, halt, prepare};
use super::progress::{Listener, Progress};
use super::run::Setback;
use super::settings::Settings;
use super::tuned::{Outcome, Tuned};
use crate::audit::tighten;
use crate::error::{Error, Result};
use crate::evaluate::Ledger;
use crate::fit::{Fit, WarningKind};
use crate::moves::Executor;
use crate::output::check_folder;
use crate::search::Handover;
use crate::stored::Kind;
use crate::target::{HeldModel, Layout};

impl<'a, P: FnMut(&Progress)> Sampler<'a, P> {
    /// Does the warm-up, and freezes the sampler.
    pub fn tune(mut self) -> Result<Tuned<'a>> {
        let (prepared, _lock) = prepare(self.model, self.settings)?;
        tune(prepared, &mut self.listener)
    }

    /// Takes the sampler that [`Tuned::save`] wrote, in place of a warm-up. It is refused if the
    /// model or its data has changed.
    pub fn load(self, path: impl AsRef<Path>) -> Result<Tuned<'a>> {
        let (prepared, _lock) = prepare(self.model, self.settings)?;
        load(prepared, path.as_ref())
    }

    /// Finds out, before any work, whether this sampler's fit could be [saved](Fit::save) to `folder`.
    pub fn check_folder(&self, folder: impl AsRef<Path>) -> Result<()> {
        check_folder(folder.as_ref(), &self.settings.blank_record(&Layout::default(), 0))
    }

    /// Tunes, and then samples. If the chains stick or find what the warm-up had missed, it learns
    /// from them and samples afresh, unless a fixed number of draws was asked for.
    pub fn run(mut self) -> Result<Fit> {
        run(self.model, self.settings, &mut self.listener)
    }
}

fn run<'a>(model: HeldModel<'a>, settings: Settings<'a>, listener: Listener) -> Result<Fit> {
    let (prepared, _lock) = prepare(model, settings)?;
    let mut tuned = tune(prepared, listener)?;
    loop {
        let started = Instant::now();
        let Setback { warmup, ledger } = match tuned.sample(true, listener)? {
            Ok(fit) => match tighter_than(&fit, &mut tuned)? {
                Some(setback) => setback,
                None => return Ok(fit),
            },
            Err(setback) => setback,
        };
        let Tuned { mut posterior, workers, settings, options, seed, seconds, identity, .. } = tuned;
        posterior.halt = halt(&settings, started);
        let identity = RefCell::new(identity.map(|it| (it, Basis::Draws)));
        let prepared =
            Prepared { posterior, workers, settings, options, started, is_same_solver: true, identity };
        tuned = learn(prepared, Learning::after(ledger, warmup, seed, seconds), listener)?;
    }
}

/// A warm-up with tighter solves, if the solver's error has shown only in the draws of `fit`.
fn tighter_than(fit: &Fit, tuned: &mut Tuned) -> Result<Option<Setback>> {
    let Tuned { posterior, workers, settings, .. } = &*tuned;
    if settings.is_part || !fit.warning_kinds().contains(&WarningKind::SolverError) {
        return Ok(None);
    }
    let layout = &posterior.layout;
    let draws = fit.columns.some_draws(layout.parameter_count());
    let positions: Vec<Vec<f64>> = draws.into_iter().map(|values| layout.position(&values, None)).collect();
    let (warmup, sampling) = fit.evaluations();
    let mut executor = Executor::new(posterior, workers, tuned.seed);
    executor.ledger.evaluations = warmup + sampling;
    let allowance = settings.working_cap(posterior).saturating_sub(warmup + sampling);
    if !tighten(&positions, &mut executor, allowance)? {
        return Ok(None);
    }
    workers.lead(|| settings.checkpoint.as_deref().map_or(Ok(()), keep_copy))?;
    let warmup = Learner::following(Handover { positions, atlases: Vec::new() }, false, layout);
    let ledger = executor.ledger;
    tuned.identity = None;
    Ok(Some(Setback { warmup, ledger }))
}

fn load<'a>(mut prepared: Prepared<'a>, path: &Path) -> Result<Tuned<'a>> {
    let Head { identity, seconds, stage: Stage::Frozen(frozen), .. } = prepared.read(path, Kind::Tuned)?
    else {
        return Err(Error::data(format!("{} holds no finished warm-up", path.display())));
    };
    match prepared.stored()? {
        None => {
            prepared.is_same_solver = true;
            prepared.store(identity.seed, seconds, || Stage::Frozen(frozen.clone()))?;
        }
        Some(Head { stage: Stage::Frozen(stored), .. }) if stored.starts == frozen.starts => {}
        Some(_) => {
            return Err(Error::argument(format!("the checkpoint does not come from {}", path.display())));
        }
    }
    Ok(prepared.into_tuned(identity.seed, seconds, Outcome::Frozen(frozen)))
}

fn tune<'a>(mut prepared: Prepared<'a>, listener: Listener) -> Result<Tuned<'a>> {
    let Some(head) = prepared.stored()? else {
        // 32 bits, so that the seed survives programs that read every JSON number as a double.
        let seed = prepared.settings.seed;
        let seed = prepared.workers.lead(|| Ok(seed.unwrap_or_else(|| rand::random::<u32>().into())))?;
        let ledger = Ledger { evaluations: prepared.posterior.setup_evaluations, ..Ledger::default() };
        let warmup = prepared.warmup_from(Vec::new())?;
        return learn(prepared, Learning { warmup, seed, streams: 0, ledger, seconds: 0.0 }, listener);
    };
    let asks_more = prepared.asks_more_than(&head)?;
    let Head { identity: Identity { seed, .. }, seconds, stage, .. } = head;
    let learning = match stage {
        Stage::Frozen(frozen) if !asks_more => {
            return Ok(prepared.into_tuned(seed, seconds, Outcome::Frozen(frozen)));
        }
        Stage::Frozen(frozen) => {
            prepared.workers.lead(|| prepared.settings.checkpoint.as_deref().map_or(Ok(()), keep_copy))?;
            Learning::after(frozen.ledger, prepared.warmup_from(frozen.starts)?, seed, seconds)
        }
        Stage::Tuning { warmup, streams, ledger } if asks_more => {
            let warmup = prepared.warmup_from(warmup.handover().positions)?;
            Learning { warmup, seed, streams, ledger, seconds }
        }
        Stage::Tuning { warmup, streams, ledger } => Learning { warmup, seed, streams, ledger, seconds },
    };
    prepared.is_same_solver = true;
    learn(prepared, learning, listener)
}
