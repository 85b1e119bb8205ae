//! Takes a warm-up to its end, with its progress and its checkpoints.

use std::time::Instant;

use super::checkpoint::Stage;
use super::learner::Learner;
use super::prepared::Prepared;
use super::progress::{Listener, Meter, Progress, outlook};
use super::seams::recut;
use super::tuned::{Outcome, Tuned, Unfinished};
use crate::audit::{Accuracy, choose_tolerance, is_tolerance_due, tighten};
use crate::error::Result;
use crate::evaluate::Ledger;
use crate::frozen::Frozen;
use crate::moves::Executor;

/// The points that a warm-up gives for draws when it is cut short.
const ROUGH_DRAWS: usize = 400;

/// A warm-up, with what the run has used before it goes on.
pub(super) struct Learning {
    pub warmup: Learner,
    pub seed: u64,
    pub streams: u64,
    pub ledger: Ledger,
    pub seconds: f64,
}

impl Learning {
    /// After work whose streams were not counted. There were fewer than evaluations, so none is used twice.
    pub fn after(ledger: Ledger, warmup: Learner, seed: u64, seconds: f64) -> Self {
        Self { warmup, seed, streams: ledger.evaluations, ledger, seconds }
    }
}

pub(super) fn learn<'a>(
    mut prepared: Prepared<'a>,
    learning: Learning,
    listener: Listener,
) -> Result<Tuned<'a>> {
    let Learning { mut warmup, seed, streams, ledger, seconds: earlier_seconds } = learning;
    let Prepared { posterior, workers, settings, started, .. } = &prepared;
    let mut executor =
        Executor { added: &settings.added, streams, ledger, ..Executor::new(posterior, workers, seed) };
    let seconds = || earlier_seconds + started.elapsed().as_secs_f64();
    let mut meter = Meter::new("Tuning", !settings.quiet && workers.is_leader());
    let mut last_stored: Option<Instant> = None;
    let outcome = loop {
        let (round, (doing, fraction)) = warmup.status();
        let progress = Progress::new(round, &executor.ledger, 0.0);
        meter.show(fraction, || {
            let outlook = warmup.outlook(settings.wanted_ess()).map(|(slowest, evaluations)| {
                let seconds_left = seconds() * evaluations / executor.evaluations();
                outlook(posterior.layout.coordinate_name(slowest), seconds_left)
            });
            format!(
                "round {round}, {doing}, {} evaluations so far{}",
                progress.evaluations,
                outlook.unwrap_or_default()
            )
        });
        listener(&progress);
        // Kept for an interruption, which spoils the step that it lands in.
        let mut unstored = None;
        if settings.checkpoint.is_some() {
            let stage = Stage::Tuning {
                warmup: warmup.clone(),
                streams: executor.streams,
                ledger: executor.ledger.clone(),
            };
            let is_due = last_stored.is_none_or(|last| last.elapsed() >= settings.checkpoint_every);
            let is_due = workers.lead(|| Ok(is_due))?;
            if is_due {
                prepared.store(seed, seconds(), || stage)?;
                last_stored = Some(Instant::now());
            } else {
                unstored = Some(stage);
            }
        }
        settings.allow(posterior, executor.ledger.evaluations);
        match advance(&mut warmup, &prepared, &mut executor) {
            Ok(Advanced::Within) => {}
            Ok(Advanced::Misled(positions)) => {
                // The densities so far were those of the looser solves.
                executor.ledger.best = None;
                warmup = prepared.warmup_from(positions)?;
            }
            Ok(Advanced::ToNextRound) => {
                let can_restart =
                    executor.ledger.evaluations < settings.max_evaluations.unwrap_or(u64::MAX) / 4;
                let recut = can_restart.then(|| recut(&posterior.layout, &warmup)).flatten();
                if let Some((layout, again)) = recut {
                    let Executor { streams, ledger, .. } = executor;
                    let learning =
                        Learning { warmup: again, seed, streams, ledger, seconds: earlier_seconds };
                    drop(meter);
                    prepared.posterior.layout = layout;
                    prepared.posterior.pass_seams_on();
                    prepared.identity.take();
                    return learn(prepared, learning, listener);
                }
            }
            Ok(Advanced::ToEnd(frozen)) => {
                prepared.store(seed, seconds(), || Stage::Frozen(frozen.clone()))?;
                break Outcome::Frozen(frozen);
            }
            Err(_) if executor.ledger.interruption.is_some() => {
                unstored.into_iter().try_for_each(|stage| prepared.store(seed, seconds(), || stage))?;
                let rounds = warmup.reports().to_vec();
                let rough_sample = warmup.rough_sample(ROUGH_DRAWS);
                break Outcome::Interrupted(Box::new(Unfinished {
                    ledger: executor.ledger,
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

/// How far one step has taken a warm-up.
enum Advanced {
    Within,
    ToNextRound,
    /// Its solves were too loose, and it must begin again from these positions.
    Misled(Vec<Vec<f64>>),
    ToEnd(Box<Frozen>),
}

/// One step, after which the solver's tolerance is measured if that is due.
fn advance(warmup: &mut Learner, prepared: &Prepared, executor: &mut Executor) -> Result<Advanced> {
    let Prepared { posterior, settings, options, identity, .. } = prepared;
    let left =
        |executor: &Executor| settings.working_cap(posterior).saturating_sub(executor.ledger.evaluations);
    let rigour = posterior.shared.rigour();
    let rounds = warmup.reports().len();
    // Ladders evaluate their walkers again in each round, and so outlive a change of tolerance.
    let is_on_ladders = warmup.is_on_ladders();
    let advanced = match warmup.advance(*options, settings.limits(), executor)? {
        Some(mut frozen) => {
            let is_misled = match choose_tolerance(&frozen.starts, executor, left(executor))? {
                Accuracy::Unknown if frozen.findings.solves_odes => {
                    tighten(&frozen.starts, executor, left(executor))?
                }
                accuracy => accuracy == Accuracy::Misled && !is_on_ladders,
            };
            frozen.ledger.evaluations = executor.ledger.evaluations;
            if is_misled { Advanced::Misled(frozen.starts) } else { Advanced::ToEnd(Box::new(frozen)) }
        }
        None if warmup.reports().len() == rounds => Advanced::Within,
        None if is_tolerance_due(posterior, rounds + 1, is_on_ladders) => {
            let draws =
                Vec::from_iter(warmup.rough_sample(ROUGH_DRAWS).into_iter().map(|site| site.position));
            match choose_tolerance(&draws, executor, left(executor))? {
                Accuracy::Misled if !is_on_ladders => Advanced::Misled(draws),
                _ => Advanced::ToNextRound,
            }
        }
        None => Advanced::ToNextRound,
    };
    if posterior.shared.rigour() != rigour {
        identity.take();
    }
    Ok(advanced)
}
