//! The sampling loop, and when it stops.

mod blocks;
mod checks;

use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Instant;

use self::checks::{Decision, Judged};
use super::chain::{Chain, Rows};
use super::checkpoint::{Journal, Standing, claim};
use super::derived;
use super::effort::Effort;
use super::finish::{finish, mishap};
use super::learner::Learner;
use super::progress::{Listener, Meter, Progress, outlook};
use super::rough::rough_draws;
use super::schemes::{Kept, Setting, stepping};
use super::settings::{Goal, Settings};
use super::store::Store;
use super::tuned::{Outcome, Tuned};
use crate::codec::encode;
use crate::error::{Error, ErrorKind, Result};
use crate::evaluate::{Dispatcher, Ledger};
use crate::fit::{Ending, Fit, Origin, Record};
use crate::frozen::Frozen;
use crate::output::Stream;
use crate::target::{Family, Halt, Interruption, Posterior};

/// Fewer draws in a chain say too little about its tails, whatever their ESS.
const FIRST_CHECK: usize = 1_000;
/// The numbers that a run of unknown or great length holds in memory: 32 MB.
const MOST_VALUES: usize = 4_000_000;

struct Run<'a> {
    tuned: &'a Tuned<'a>,
    posterior: &'a Posterior<'a>,
    frozen: &'a Frozen,
    record: Record,
    standing: Standing,
    store: Store,
    /// Only the leader has it.
    stream: Option<Stream>,
    is_streamed: bool,
    /// The draws of several come in turn, and are put in order and streamed only at the end.
    strands: usize,
    /// The steps of the next block.
    pace: usize,
    kept: Kept<'a>,
}

/// The scalar with the least ESS at the last check, with the steps after which that should be enough.
struct Slowest<'a> {
    name: &'a str,
    steps_needed: f64,
}

/// A run that has gone back to learning, with all its evaluations so far.
pub(super) struct Setback {
    pub warmup: Learner,
    pub ledger: Ledger,
}

impl Tuned<'_> {
    /// Samples. After a warm-up that was cut short, the fit has rough draws or none, and says so.
    pub fn run(&self) -> Result<Fit> {
        let _lock = claim(self.settings.checkpoint.as_deref(), &self.workers)?;
        self.sample(false, &mut |_| ())?.map_err(|_| Error::argument("a frozen sampler cannot learn"))
    }

    /// The checkpoint must have been claimed.
    pub(super) fn sample(&self, may_return: bool, listener: Listener) -> Result<Result<Fit, Setback>> {
        let Self { settings, workers, .. } = self;
        let mut posterior = self.posterior.clone();
        let deadline = settings.time_limit.and_then(|limit| Instant::now().checked_add(limit));
        let is_capped = settings.max_evaluations.is_some();
        let needs_allowance = matches!(&self.outcome, Outcome::Frozen(frozen) if stepping(&frozen.scheme).may_exceed_its_most());
        let allowance = (is_capped && needs_allowance).then(|| Arc::new(AtomicU64::new(u64::MAX)));
        posterior.halt = Halt { cancel: settings.cancel.clone(), deadline, allowance, is_capped };
        let mut record =
            Record { warmup_seconds: self.seconds, ..settings.blank_record(&posterior.layout, self.seed) };
        record.labels.clone_from(&posterior.outline.labels);
        record.logarithms.clone_from(&posterior.outline.logarithms);
        if !(posterior.families().is_empty() || posterior.families().contains(&Family::Charts)) {
            record.origin = Origin::DeclaredKernels;
        }
        match &self.outcome {
            Outcome::Frozen(frozen) => {
                Run::new(self, &posterior, frozen, record)?.finish(may_return, listener)
            }
            Outcome::Interrupted(unfinished) => {
                Ok(Ok(finish(self, &posterior, rough_draws(record, unfinished, workers)?, None, false)))
            }
        }
    }
}

/// The rows of each chain that memory may hold.
fn most_rows(settings: &Settings, record: &Record, strands: usize) -> usize {
    // A population's rows are long, and a sweep is worth several steps.
    let bounded = MOST_VALUES / record.width();
    let surplus = if record.layout.groups.is_empty() { 16.0 } else { 6.0 };
    let rows = match (settings.goal, &settings.stream) {
        (Goal::Draws(_), None) => return usize::MAX,
        (_, Some(_)) if strands > 1 => return usize::MAX,
        (Goal::Draws(_), Some(_)) => bounded.clamp(4_000, 400_000),
        // Many more draws than their ESS add nothing, and a slow chain would pile up millions.
        (Goal::Ess(ess), _) => bounded.min(100_000).max((surplus * ess) as usize),
    };
    (rows / settings.chains.len()).max(100)
}

impl<'a> Run<'a> {
    fn new(
        tuned: &'a Tuned<'a>,
        posterior: &'a Posterior<'a>,
        frozen: &'a Frozen,
        mut record: Record,
    ) -> Result<Self> {
        let settings = &tuned.settings;
        record.tuning_id = crc32fast::hash(&encode(&frozen.starts)?);
        record.findings = frozen.findings.clone();
        record.choices = frozen.choices.clone();
        record.warmup = frozen.ledger.clone();
        record.plan = frozen.scheme.plan().cloned();
        let chains = settings.chains.iter().map(|&number| Chain::new(number, tuned.seed, frozen)).collect();
        let next_check = FIRST_CHECK.max(settings.thin.saturating_mul(100));
        let standing = Standing { chains, steps: 0, thin: settings.thin, next_check, seconds: 0.0 };
        let strands = stepping(&frozen.scheme).strands();
        let store = Store::new(settings.chains.len(), record.width(), most_rows(settings, &record, strands));
        let mut stream = None;
        if let Some(folder) = &settings.stream {
            tuned.workers.lead(|| Stream::create(folder, &record).map(|created| stream = Some(created)))?;
        }
        Ok(Self {
            tuned,
            posterior,
            frozen,
            record,
            standing,
            store,
            stream,
            is_streamed: settings.stream.is_some(),
            strands,
            pace: 4,
            kept: Kept { dispatcher: Dispatcher::new(posterior, &tuned.workers), populations: Vec::new() },
        })
    }

    fn setting(&self) -> Setting<'a> {
        let Tuned { workers, settings, options, seed, .. } = self.tuned;
        Setting {
            posterior: self.posterior,
            frozen: self.frozen,
            workers,
            settings,
            options: *options,
            seed: *seed,
        }
    }

    /// `goal` is the step at which the draws will next be judged.
    fn keep(&mut self, rows: &[Rows], goal: usize) {
        self.store.add(rows, goal.div_ceil(self.standing.thin));
        if self.strands == 1 {
            self.write_to_stream(rows);
        }
    }

    fn write_to_stream(&mut self, rows: &[Rows]) {
        let workers = &self.tuned.workers;
        let stream = &self.stream;
        let write =
            |chain: usize| stream.as_ref().map_or(Ok(()), |stream| stream.write(chain, &rows[chain].0));
        if self.is_streamed
            && let Err(error) = workers.lead(|| workers.map_here(rows.len(), write).map(drop))
        {
            self.stream = None;
            self.is_streamed = false;
            let what = "stream failed and nothing was saved, so call `save` for the draws that memory holds";
            self.record.remarks.push(mishap(self.tuned, what, &error));
        }
    }

    fn resume(&mut self, standing: Standing, rows: &[Rows]) -> Result<()> {
        let numbers =
            |standing: &Standing| standing.chains.iter().map(|chain| chain.record.number).collect::<Vec<_>>();
        if numbers(&standing) != numbers(&self.standing) || standing.thin != self.standing.thin {
            return Err(Error::new(
                ErrorKind::Checkpoint,
                format!(
                    "the checkpoint has chains {:?}, thinned by {}; ask for the same to go on",
                    numbers(&standing),
                    standing.thin
                ),
            ));
        }
        self.standing = standing;
        self.keep(rows, self.standing.steps);
        Ok(())
    }

    /// Takes up the draws that the checkpoint holds, if there is one.
    fn open_journal(&mut self) -> Result<Option<Journal>> {
        let Tuned { settings, workers, is_same_solver, .. } = self.tuned;
        let Some(path) = &settings.checkpoint else { return Ok(None) };
        let frozen = self.frozen;
        let effort = Effort::of(settings, self.posterior);
        let replay = |standing, rows: Vec<Rows>| self.resume(standing, &rows);
        let journal = Journal::open(path, frozen, &effort, settings.checkpoint_every, workers, replay)?;
        let is_same_solver = *is_same_solver || !frozen.findings.solves_odes;
        let columns = self.store.columns();
        workers.lead(|| derived::check(self.posterior, &columns, is_same_solver, path))?;
        Ok(Some(journal))
    }

    fn finish(mut self, may_return: bool, listener: Listener) -> Result<Result<Fit, Setback>> {
        let Tuned { settings, workers, .. } = self.tuned;
        let budget = self.budget();
        let rounds = self.frozen.choices.rounds.len();
        let mut journal = self.open_journal()?;
        let mut meter = Meter::new("Sampling", !settings.quiet && workers.is_leader());
        let started = Instant::now();
        let earlier_seconds = self.standing.seconds;
        let seeks_ess = matches!(settings.goal, Goal::Ess(_));
        // The chains of one job are only a part of those that share this sampler.
        let may_return = may_return && !settings.is_part;
        let mut judged = None;
        let mut least_ess = 0.0;
        let mut slowest = None;
        self.record.ending = loop {
            let steps = self.standing.steps;
            if seeks_ess && steps >= self.standing.next_check {
                let (latest, decision) = self.check()?;
                least_ess = latest.verdict.least_ess.max(0.0);
                slowest = latest.verdict.slowest.filter(|_| least_ess > 0.0).map(|scalar| Slowest {
                    name: &self.posterior.layout.names[scalar],
                    steps_needed: steps as f64 * self.record.wanted_ess / least_ess,
                });
                let latest = judged.insert(latest);
                match decision {
                    Decision::End(ending) => break ending,
                    Decision::LearnAgain if may_return && steps < budget => {
                        return Ok(Err(self.setback(latest)));
                    }
                    Decision::LearnAgain | Decision::DrawMore => {}
                }
            }
            listener(&Progress::new(rounds, &self.counted(), least_ess));
            if steps >= budget {
                let fell_short = seeks_ess && self.frozen.findings.concerns.is_empty();
                break if fell_short { Ending::OutOfDraws } else { Ending::Finished };
            }
            let goal = if seeks_ess { self.standing.next_check.min(budget) } else { budget };
            meter.show(steps as f64 / goal as f64, || match &slowest {
                Some(Slowest { name, steps_needed }) => {
                    let seconds =
                        self.standing.seconds * (steps_needed.max(goal as f64) / steps as f64 - 1.0);
                    format!(
                        "{steps} draws in each chain, ESS {least_ess:.0} when last checked{}",
                        outlook(name, seconds)
                    )
                }
                None => format!("{steps} of {goal} draws in each chain"),
            });
            let affordable = self.affordable_steps();
            if affordable == 0 {
                break Ending::Interrupted(Interruption::EvaluationLimit);
            }
            // The store would have to copy columns that a judgement still shares.
            judged = None;
            let rows = match self.advance(goal.min(steps.saturating_add(affordable)))? {
                Ok(rows) => rows,
                Err(interruption) => break Ending::Interrupted(interruption),
            };
            self.standing.seconds = earlier_seconds + started.elapsed().as_secs_f64();
            if let Some(journal) = &mut journal {
                journal.hold(&rows);
                workers.lead(|| journal.write(&self.standing, false))?;
            }
        };
        let written = journal.map(|mut journal| workers.lead(|| journal.write(&self.standing, true)));
        if let Some(Err(error)) = written {
            self.record.remarks.push(mishap(self.tuned, "checkpoint lacks the last draws", &error));
        }

        let Judged { columns, verdict } = judged.map_or_else(|| self.judge(), Ok)?;
        listener(&Progress::new(rounds, &self.counted(), verdict.least_ess.max(0.0)));
        if self.strands > 1 && self.is_streamed {
            self.write_to_stream(&Vec::from_iter(
                (0..columns.chains).map(|chain| Rows(columns.rows_of(chain))),
            ));
        }
        self.tuned.settings.allow(self.posterior, self.counted().evaluations);
        let Self { tuned, mut record, store, stream, is_streamed, posterior, kept, .. } = self;
        drop((store, kept));
        if record.ending == Ending::OutOfDraws && verdict.shortfalls.is_empty() {
            record.ending = Ending::Finished;
        }
        record.sampling_seconds = earlier_seconds + started.elapsed().as_secs_f64();
        Ok(Ok(finish(tuned, posterior, (record, Rc::unwrap_or_clone(columns), verdict), stream, is_streamed)))
    }
}
