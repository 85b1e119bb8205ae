//! Drives the warm-up, with its checkpoints, to a frozen sampler.

use std::cell::RefCell;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use lwmcmc_ode::rigour::REVISION;

use super::builder::Sampler;
use super::checkpoint::{Head, Stage, claim, keep_copy};
use super::effort::Effort;
use super::identity::{Identity, arithmetic_checksum};
use super::learner::Learner;
use super::progress::{Listener, Meter, Progress};
use super::run::Setback;
use super::seams::recut;
use super::settings::Settings;
use super::tuned::{Outcome, Tuned, Unfinished};
use crate::audit::tighten;
use crate::error::{Error, ErrorKind, Result};
use crate::evaluate::Failures;
use crate::fit::{Fit, WarningKind, check_additions};
use crate::frozen::Options;
use crate::moves::Executor;
use crate::output::{Stream, check_folder};
use crate::search::Handover;
use crate::stored::{Kind, Lock, Reader, Stored, schema, write_one};
use crate::target::{Halt, HeldModel, Layout, Posterior};
use crate::workers::Workers;

/// The points that a warm-up gives for draws when it is cut short.
const ROUGH_DRAWS: usize = 400;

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
        let Setback { warmup, failures } = match tuned.sample(true, listener)? {
            Ok(fit) => match tighter_than(&fit, &mut tuned)? {
                Some(setback) => setback,
                None => return Ok(fit),
            },
            Err(setback) => setback,
        };
        let Tuned { mut posterior, workers, settings, options, seed, seconds, identity, .. } = tuned;
        posterior.halt = halt(&settings, started);
        // The count of evaluations has only grown, so no stream is used twice.
        let state = (warmup, failures.evaluations, failures);
        tuned = learn(
            Prepared {
                posterior,
                workers,
                settings,
                options,
                started,
                is_same_solver: true,
                identity: RefCell::new(identity.map(|it| (it, Basis::Draws))),
            },
            state,
            seed,
            seconds,
            listener,
        )?;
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
    executor.failures.evaluations = warmup + sampling;
    let allowance = settings.working_cap(posterior).saturating_sub(warmup + sampling);
    if !tighten(&positions, &mut executor, allowance)? {
        return Ok(None);
    }
    workers.lead(|| settings.checkpoint.as_deref().map_or(Ok(()), keep_copy))?;
    let warmup = Learner::following(Handover { positions, atlases: Vec::new() }, false, layout);
    let failures = executor.failures;
    tuned.identity = None;
    Ok(Some(Setback { warmup, failures }))
}

fn halt(settings: &Settings, started: Instant) -> Halt {
    let deadline = settings.time_limit.and_then(|limit| started.checked_add(limit));
    Halt {
        cancel: settings.cancel.clone(),
        deadline,
        allowance: settings.max_evaluations.map(|_| Arc::default()),
        is_capped: settings.max_evaluations.is_some(),
    }
}

struct Prepared<'a> {
    posterior: Posterior<'a>,
    workers: Workers<'a>,
    settings: Settings<'a>,
    options: Options,
    started: Instant,
    is_same_solver: bool,
    /// It costs evaluations, so it is made anew only on a better basis.
    identity: RefCell<Option<(Identity, Basis)>>,
}

/// The points at which an identity knows a model.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Basis {
    Prior,
    RoughSample,
    Draws,
}

/// Finds every mistake that can be found without work, and claims the checkpoint.
fn prepare<'a>(model: HeldModel<'a>, settings: Settings<'a>) -> Result<(Prepared<'a>, Option<Lock>)> {
    let started = Instant::now();
    settings.check()?;
    let workers = Workers::new(settings.threads, settings.ranks)?;
    let mut posterior = workers.agree(Posterior::bind(model, &settings.fixed))?;
    posterior.strict = settings.strict;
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
    fn read(&mut self, path: &Path, kind: Kind) -> Result<Head> {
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
        Ok(head)
    }

    /// What the checkpoint holds, if there is one.
    fn stored(&mut self) -> Result<Option<Head>> {
        let Some(path) = &self.settings.checkpoint.clone() else { return Ok(None) };
        let exists =
            self.workers.lead(|| path.try_exists().map_err(|cause| Error::io("read", path, cause)))?;
        exists.then(|| self.read(path, Kind::Checkpoint)).transpose()
    }

    fn store(&self, seed: u64, seconds: f64, stage: impl FnOnce() -> Stage) -> Result<()> {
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
    fn warmup_from(&self, positions: Vec<Vec<f64>>) -> Result<Learner> {
        let layout = &self.posterior.layout;
        let earlier = self.settings.earlier.as_deref();
        let mut handover: Handover =
            earlier.map(|earlier| earlier.handover(layout)).transpose()?.unwrap_or_default();
        handover.positions.extend(positions);
        Ok(Learner::following(handover, earlier.is_some_and(|earlier| earlier.vouches_for(layout)), layout))
    }

    /// Whether this run asks more of the warm-up than the stored one was given.
    fn asks_more_than(&self, head: &Head) -> Result<bool> {
        let Some(then) = &head.effort else { return Ok(false) };
        let now = Effort::of(&self.settings, &self.posterior);
        self.workers.lead(|| now.exceeds(then, head.stage.frozen(), &self.settings, &self.posterior))
    }

    fn into_tuned(self, seed: u64, seconds: f64, outcome: Outcome) -> Tuned<'a> {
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
        let failures = Failures { evaluations: prepared.posterior.setup_evaluations, ..Failures::default() };
        let state = (prepared.warmup_from(Vec::new())?, 0, failures);
        return learn(prepared, state, seed, 0.0, listener);
    };
    let asks_more = prepared.asks_more_than(&head)?;
    let Head { identity: Identity { seed, .. }, seconds, stage, .. } = head;
    let state = match stage {
        Stage::Frozen(frozen) if !asks_more => {
            return Ok(prepared.into_tuned(seed, seconds, Outcome::Frozen(frozen)));
        }
        Stage::Frozen(frozen) => {
            prepared.workers.lead(|| prepared.settings.checkpoint.as_deref().map_or(Ok(()), keep_copy))?;
            (prepared.warmup_from(frozen.starts)?, frozen.failures.evaluations, frozen.failures)
        }
        Stage::Tuning { warmup, streams, failures } if asks_more => {
            (prepared.warmup_from(warmup.handover().positions)?, streams, failures)
        }
        Stage::Tuning { warmup, streams, failures } => (warmup, streams, failures),
    };
    prepared.is_same_solver = true;
    learn(prepared, state, seed, seconds, listener)
}

/// Takes a warm-up to its end. It comes with the streams and the evaluations that were used, in
/// `earlier` seconds.
fn learn<'a>(
    mut prepared: Prepared<'a>,
    (mut warmup, streams, failures): (Learner, u64, Failures),
    seed: u64,
    earlier: f64,
    listener: Listener,
) -> Result<Tuned<'a>> {
    let Prepared { posterior, workers, settings, options, started, .. } = &prepared;
    let cap = settings.working_cap(posterior);
    let mut executor =
        Executor { added: &settings.added, streams, failures, ..Executor::new(posterior, workers, seed) };
    let seconds = || earlier + started.elapsed().as_secs_f64();
    let mut meter = Meter::new("Tuning", !settings.quiet && workers.is_leader());
    let mut last_stored: Option<Instant> = None;
    let outcome = loop {
        let (round, (doing, fraction)) = warmup.status();
        let progress = Progress::new(round, &executor.failures, 0.0);
        meter.show(fraction, || {
            format!("round {}, {doing}, {} evaluations so far", progress.round, progress.evaluations)
        });
        listener(&progress);
        // Kept for an interruption, which spoils the step that it lands in.
        let mut unstored = None;
        if settings.checkpoint.is_some() {
            let stage = || Stage::Tuning {
                warmup: warmup.clone(),
                streams: executor.streams,
                failures: executor.failures.clone(),
            };
            if workers
                .lead(|| Ok(last_stored.is_none_or(|last| last.elapsed() >= settings.checkpoint_every)))?
            {
                prepared.store(seed, seconds(), stage)?;
                last_stored = Some(Instant::now());
            } else {
                unstored = Some(stage());
            }
        }
        if let Some(allowance) = &posterior.halt.allowance {
            let ranks = settings.ranks.map_or(1, |ranks| ranks.size() as u64);
            // A population's probes each take leave for one group.
            let left = cap
                .saturating_sub(executor.failures.evaluations)
                .saturating_mul(posterior.layout.groups.len().max(1) as u64);
            allowance.store(left / ranks, Ordering::Relaxed);
        }
        let rounds = warmup.reports().len();
        match warmup.advance(*options, settings.limits(), &mut executor) {
            Ok(None) if warmup.reports().len() > rounds => {
                let can_restart =
                    executor.failures.evaluations < settings.max_evaluations.unwrap_or(u64::MAX) / 4;
                if let Learner::Single(warmup) = &warmup
                    && let Some((layout, again)) = recut(&posterior.layout, warmup).filter(|_| can_restart)
                {
                    let state = (again.into(), executor.streams, executor.failures);
                    drop(meter);
                    prepared.posterior.layout = layout;
                    prepared.identity.take();
                    return learn(prepared, state, seed, earlier, listener);
                }
            }
            Ok(None) => {}
            Ok(Some(mut frozen)) => {
                let left = cap.saturating_sub(executor.failures.evaluations);
                let draws = &frozen.starts;
                let has_tightened = frozen.findings.solves_odes && tighten(draws, &mut executor, left)?;
                if has_tightened {
                    // The densities so far were those of the looser solves.
                    executor.failures.best = None;
                    prepared.identity.take();
                    warmup = prepared.warmup_from(frozen.starts)?;
                    continue;
                }
                frozen.failures.evaluations = executor.failures.evaluations;
                prepared.store(seed, seconds(), || Stage::Frozen(Box::new(frozen.clone())))?;
                break Outcome::Frozen(Box::new(frozen));
            }
            Err(_) if executor.failures.interruption.is_some() => {
                unstored.into_iter().try_for_each(|stage| prepared.store(seed, seconds(), || stage))?;
                let rounds = warmup.reports().to_vec();
                let rough_sample = warmup.rough_sample(ROUGH_DRAWS);
                break Outcome::Interrupted(Box::new(Unfinished {
                    failures: executor.failures,
                    rounds,
                    rough_sample,
                }));
            }
            Err(error) => return Err(error),
        }
    };
    let seconds = seconds();
    Ok(prepared.into_tuned(seed, seconds, outcome))
}
