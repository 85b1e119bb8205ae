//! Drives the warm-up, with its checkpoints, to a frozen sampler.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use super::builder::Sampler;
use super::checkpoint::{Head, Stage, claim};
use super::identity::{Identity, arithmetic_checksum};
use super::progress::Progress;
use super::settings::Settings;
use super::tuned::{Outcome, Tuned};
use crate::error::{Error, Result};
use crate::fit::{Fit, check_additions};
use crate::output::Stream;
use crate::stored::{Kind, Lock, Reader, Stored, schema, write_one};
use crate::target::{Halt, Posterior};
use crate::tune::{Crew, Options, Warmup};
use crate::workers::Workers;

impl<'a> Sampler<'a> {
    /// Does the warm-up, and freezes the sampler.
    pub fn tune(self) -> Result<Tuned<'a>> {
        let (prepared, _lock) = prepare(self)?;
        tune(prepared)
    }

    /// Takes the sampler that [`Tuned::save`] wrote, in place of a warm-up. It is refused if the
    /// model or its data has changed.
    pub fn load(self, path: impl AsRef<Path>) -> Result<Tuned<'a>> {
        let (prepared, _lock) = prepare(self)?;
        load(prepared, path.as_ref())
    }

    /// Tunes, and then samples.
    pub fn run(self) -> Result<Fit> {
        let (prepared, _lock) = prepare(self)?;
        tune(prepared)?.sample()
    }
}

struct Prepared<'a> {
    posterior: Posterior<'a>,
    workers: Workers<'a>,
    settings: Settings<'a>,
    options: Options,
    started: Instant,
}

/// Finds every mistake that can be found without work, and claims the checkpoint.
fn prepare(Sampler { model, settings }: Sampler<'_>) -> Result<(Prepared<'_>, Option<Lock>)> {
    let started = Instant::now();
    settings.check()?;
    let workers = Workers::new(settings.threads, settings.ranks)?;
    let mut posterior = workers.agree(Posterior::bind(model))?;
    posterior.strict = settings.strict;
    let deadline = settings.time_limit.and_then(|limit| started.checked_add(limit));
    let allowance = settings.max_evaluations.map(|_| Arc::default());
    posterior.halt = Halt { cancel: settings.cancel.clone(), deadline, allowance };
    let options = Options { weights: settings.weights.unwrap_or(posterior.weights()), floor: settings.floor };
    options.check(&posterior)?;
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
        workers.agree(identity.check(&posterior, None, options, "rank 0's model"))?;
    }
    let lock = claim(settings.checkpoint.as_deref(), &workers)?;
    Ok((Prepared { posterior, workers, settings, options, started }, lock))
}

impl<'a> Prepared<'a> {
    fn read(&self, path: &Path, kind: Kind) -> Result<Head> {
        let head = Head::restore(self.workers.lead(|| Reader::open(path, kind)?.first::<schema::Head>())?)?;
        let source = path.display().to_string();
        self.workers
            .lead(|| head.identity.check(&self.posterior, self.settings.seed, self.options, &source))?;
        Ok(head)
    }

    /// What the checkpoint holds, if there is one.
    fn stored(&self) -> Result<Option<Head>> {
        let Some(path) = &self.settings.checkpoint else { return Ok(None) };
        let exists =
            self.workers.lead(|| path.try_exists().map_err(|cause| Error::io("read", path, cause)))?;
        exists.then(|| self.read(path, Kind::Checkpoint)).transpose()
    }

    fn store(&self, seed: u64, seconds: f64, stage: impl FnOnce() -> Stage) -> Result<()> {
        let Some(path) = &self.settings.checkpoint else { return Ok(()) };
        self.workers.lead(|| {
            write_one(
                path,
                Kind::Checkpoint,
                &Head::new(&self.posterior, seed, self.options, seconds, stage())?.store(),
            )
        })
    }

    fn into_tuned(self, seed: u64, seconds: f64, outcome: Outcome) -> Tuned<'a> {
        let Self { mut posterior, workers, mut settings, options, started } = self;
        posterior.halt = Halt::default();
        settings.time_limit = settings.time_limit.map(|limit| limit.saturating_sub(started.elapsed()));
        Tuned { posterior, workers, settings, options, seed, seconds, outcome }
    }
}

fn load<'a>(prepared: Prepared<'a>, path: &Path) -> Result<Tuned<'a>> {
    let Head { identity, seconds, stage: Stage::Frozen(frozen) } = prepared.read(path, Kind::Tuned)? else {
        return Err(Error::data(format!("{} holds no finished warm-up", path.display())));
    };
    match prepared.stored()? {
        None => prepared.store(identity.seed, seconds, || Stage::Frozen(frozen.clone()))?,
        Some(Head { stage: Stage::Frozen(stored), .. }) if stored.starts == frozen.starts => {}
        Some(_) => {
            return Err(Error::argument(format!("the checkpoint does not come from {}", path.display())));
        }
    }
    Ok(prepared.into_tuned(identity.seed, seconds, Outcome::Frozen(frozen)))
}

fn tune(prepared: Prepared<'_>) -> Result<Tuned<'_>> {
    let Prepared { posterior, workers, settings, options, started } = &prepared;
    let (mut warmup, mut crew, earlier) = match prepared.stored()? {
        Some(Head { identity, seconds, stage: Stage::Frozen(frozen) }) => {
            return Ok(prepared.into_tuned(identity.seed, seconds, Outcome::Frozen(frozen)));
        }
        Some(Head { identity, seconds, stage: Stage::Tuning { warmup, streams, failures } }) => {
            (warmup, Crew { streams, failures, ..Crew::new(posterior, workers, identity.seed) }, seconds)
        }
        None => {
            // 32 bits, so that the seed survives programs that read every JSON number as a double.
            let seed = workers.lead(|| Ok(settings.seed.unwrap_or_else(|| rand::random::<u32>().into())))?;
            (Box::<Warmup>::default(), Crew::new(posterior, workers, seed), 0.0)
        }
    };
    let (seed, seconds) = (crew.seed, || earlier + started.elapsed().as_secs_f64());
    let mut progress = Progress::new("Tuning", !settings.quiet && workers.is_leader());
    let mut last_stored: Option<Instant> = None;
    let outcome = loop {
        let (doing, fraction) = warmup.status();
        progress.show(fraction, || format!("{doing}, {} evaluations so far", crew.failures.evaluations));
        // Kept for an interruption, which spoils the step that it lands in.
        let mut unstored = None;
        if settings.checkpoint.is_some() {
            let stage = || Stage::Tuning {
                warmup: warmup.clone(),
                streams: crew.streams,
                failures: crew.failures.clone(),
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
        if let (Some(most), Some(allowance)) = (settings.max_evaluations, &posterior.halt.allowance) {
            let ranks = settings.ranks.map_or(1, |ranks| ranks.size() as u64);
            allowance.store(most.saturating_sub(crew.failures.evaluations) / ranks, Ordering::Relaxed);
        }
        match warmup.advance(*options, &mut crew) {
            Ok(None) => {}
            Ok(Some(frozen)) => {
                prepared.store(seed, seconds(), || Stage::Frozen(Box::new(frozen.clone())))?;
                break Outcome::Frozen(Box::new(frozen));
            }
            Err(_) if crew.failures.interruption.is_some() => {
                unstored.into_iter().try_for_each(|stage| prepared.store(seed, seconds(), || stage))?;
                break Outcome::Interrupted(crew.failures);
            }
            Err(error) => return Err(error),
        }
    };
    let seconds = seconds();
    Ok(prepared.into_tuned(seed, seconds, outcome))
}
