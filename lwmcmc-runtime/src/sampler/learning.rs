//! Takes a warm-up to its end, with its progress and its checkpoints.

use std::sync::atomic::Ordering;
use std::time::Instant;

use super::checkpoint::Stage;
use super::learner::Learner;
use super::prepared::Prepared;
use super::progress::{Listener, Meter, Progress};
use super::seams::recut;
use super::tuned::{Outcome, Tuned, Unfinished};
use crate::audit::{choose_tolerance, tighten};
use crate::error::Result;
use crate::evaluate::Ledger;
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
    let Prepared { posterior, workers, settings, options, started, .. } = &prepared;
    let cap = settings.working_cap(posterior);
    let mut executor =
        Executor { added: &settings.added, streams, ledger, ..Executor::new(posterior, workers, seed) };
    let seconds = || earlier_seconds + started.elapsed().as_secs_f64();
    let mut meter = Meter::new("Tuning", !settings.quiet && workers.is_leader());
    let mut last_stored: Option<Instant> = None;
    let outcome = loop {
        let (round, (doing, fraction)) = warmup.status();
        let progress = Progress::new(round, &executor.ledger, 0.0);
        meter.show(fraction, || {
            format!("round {}, {doing}, {} evaluations so far", progress.round, progress.evaluations)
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
        allow(&prepared, cap.saturating_sub(executor.ledger.evaluations));
        let rounds = warmup.reports().len();
        let advanced = warmup.advance(*options, settings.limits(), &mut executor).and_then(|frozen| {
            let has_ended_a_round = warmup.reports().len() > rounds;
            let draws = match &frozen {
                Some(frozen) => frozen.starts.clone(),
                None if has_ended_a_round && (rounds + 1).is_power_of_two() => {
                    warmup.rough_sample(ROUGH_DRAWS).into_iter().map(|site| site.position).collect()
                }
                None => Vec::new(),
            };
            Ok((frozen, retune_solver(&prepared, &draws, &mut executor)?))
        });
        match advanced {
            Ok((None, _)) => {
                let has_ended_a_round = warmup.reports().len() > rounds;
                let can_restart =
                    executor.ledger.evaluations < settings.max_evaluations.unwrap_or(u64::MAX) / 4;
                let recut = match &warmup {
                    Learner::Single(warmup) if has_ended_a_round && can_restart => {
                        recut(&posterior.layout, warmup)
                    }
                    _ => None,
                };
                if let Some((layout, again)) = recut {
                    let Executor { streams, ledger, .. } = executor;
                    let learning =
                        Learning { warmup: again.into(), seed, streams, ledger, seconds: earlier_seconds };
                    drop(meter);
                    prepared.posterior.layout = layout;
                    prepared.identity.take();
                    return learn(prepared, learning, listener);
                }
            }
            Ok((Some(mut frozen), is_accurate)) => {
                let left = cap.saturating_sub(executor.ledger.evaluations);
                let has_tightened = frozen.findings.solves_odes
                    && !is_accurate
                    && tighten(&frozen.starts, &mut executor, left)?;
                if has_tightened {
                    // The densities so far were those of the looser solves.
                    executor.ledger.best = None;
                    prepared.identity.take();
                    warmup = prepared.warmup_from(frozen.starts)?;
                    continue;
                }
                frozen.ledger.evaluations = executor.ledger.evaluations;
                prepared.store(seed, seconds(), || Stage::Frozen(Box::new(frozen.clone())))?;
                break Outcome::Frozen(Box::new(frozen));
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

/// Returns whether it found a tolerance that is accurate enough.
fn retune_solver(prepared: &Prepared, draws: &[Vec<f64>], executor: &mut Executor) -> Result<bool> {
    let Prepared { posterior, settings, identity, .. } = prepared;
    let before = posterior.shared.rigour();
    let left = settings.working_cap(posterior).saturating_sub(executor.ledger.evaluations);
    let outcome = choose_tolerance(draws, executor, left);
    if posterior.shared.rigour() != before {
        identity.take();
    }
    outcome
}

/// Gives this rank its part of the evaluations that are `left` under a cap.
fn allow(Prepared { posterior, settings, .. }: &Prepared, left: u64) {
    let Some(allowance) = &posterior.halt.allowance else { return };
    let ranks = settings.ranks.map_or(1, |ranks| ranks.size() as u64);
    // A population's probes each take leave for one group.
    let parts = left.saturating_mul(posterior.layout.groups.len().max(1) as u64);
    allowance.store(parts / ranks, Ordering::Relaxed);
}
