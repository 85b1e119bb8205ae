//! The sampling loop, and when it stops.

use std::rc::Rc;
use std::time::{Duration, Instant};

use super::chain::{Chain, Rows};
use super::checkpoint::{Journal, Standing, claim};
use super::derived;
use super::effort::Effort;
use super::finish::{finish, mishap};
use super::learner::Learner;
use super::progress::{Listener, Meter, Progress};
use super::rough::rough_draws;
use super::schemes::{Block, Setting, lags, stepping};
use super::settings::{Settings, Stop};
use super::store::Store;
use super::tuned::{Outcome, Tuned};
use crate::codec::encode;
use crate::error::{Error, ErrorKind, Result};
use crate::evaluate::{Dispatcher, Failures};
use crate::fit::{Columns, Ending, Fit, OUTSIDE, Origin, Record, Verdict};
use crate::frozen::{Concern, Frozen};
use crate::output::Stream;
use crate::population::lags_behind;
use crate::random::Random;
use crate::search::most_handed;
use crate::target::{Family, Halt, Interruption, Posterior};
use crate::warmup::should_return;

/// Fewer draws in a chain say too little about its tails, whatever their ESS.
const FIRST_CHECK: usize = 1_000;
/// Chains meet this often, to show progress and to store their draws.
const BLOCK_TIME: Duration = Duration::from_millis(200);
/// Chains that run in step leave workers idle at the end of a block, for about five evaluations.
const STEPS_FOR_A_WORKER: usize = 64;
const MOST_VALUES_IN_A_BLOCK: usize = 500_000;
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
    /// The steps of the next block.
    pace: usize,
    dispatcher: Dispatcher<'a>,
}

/// A run that has gone back to learning, with all its evaluations so far.
pub(super) struct Setback {
    pub warmup: Learner,
    pub failures: Failures,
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
        posterior.halt = Halt { cancel: settings.cancel.clone(), deadline, allowance: None, is_capped };
        let mut record =
            Record { warmup_seconds: self.seconds, ..settings.blank_record(&posterior.layout, self.seed) };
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
fn most_rows(settings: &Settings, record: &Record) -> usize {
    // A population's rows are long, and a sweep is worth several steps.
    let bounded = MOST_VALUES / record.width();
    let surplus = if record.layout.groups.is_empty() { 16.0 } else { 6.0 };
    let rows = match (settings.stop, &settings.stream) {
        (Stop::Draws(_), None) => return usize::MAX,
        (Stop::Draws(_), Some(_)) => bounded.clamp(4_000, 400_000),
        // Many more draws than their ESS add nothing, and a slow chain would pile up millions.
        (Stop::Ess(ess), _) => bounded.min(100_000).max((surplus * ess) as usize),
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
        (record.findings, record.choices, record.warmup) =
            (frozen.findings.clone(), frozen.choices.clone(), frozen.failures.clone());
        let chains = settings.chains.iter().map(|&number| Chain::new(number, tuned.seed, frozen)).collect();
        let next_check = FIRST_CHECK.max(settings.thin.saturating_mul(100));
        let standing = Standing { chains, steps: 0, thin: settings.thin, next_check, seconds: 0.0 };
        let store = Store::new(settings.chains.len(), record.width(), most_rows(settings, &record));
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
            pace: 4,
            dispatcher: Dispatcher::new(posterior, &tuned.workers),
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
        let workers = &self.tuned.workers;
        let stream = &self.stream;
        let write =
            |chain: usize| stream.as_ref().map_or(Ok(()), |stream| stream.write(chain, &rows[chain].0));
        if self.is_streamed
            && let Err(error) = workers.lead(|| workers.map_here(rows.len(), write).map(drop))
        {
            (self.stream, self.is_streamed) = (None, false);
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

    /// The most steps of each chain.
    fn budget(&self) -> usize {
        let settings = &self.tuned.settings;
        let concerns = &self.frozen.findings.concerns;
        match settings.stop {
            Stop::Draws(draws) => draws,
            Stop::Ess(_)
                if concerns.iter().any(|it| matches!(it, Concern::Improper(_) | Concern::Rushed)) =>
            {
                settings.max_draws.unwrap_or(usize::MAX).min(FIRST_CHECK)
            }
            Stop::Ess(ess) => {
                // A sweep of many groups takes long, and seldom needs to be repeated so often.
                let divisor = (self.record.layout.groups.len() / 10).clamp(1, 25);
                settings.max_draws.unwrap_or(((500.0 * ess) as usize).max(500_000) / divisor)
            }
        }
    }

    /// The steps that each chain can take, whatever they cost, within the cap on evaluations.
    fn affordable_steps(&self) -> usize {
        let settings = &self.tuned.settings;
        if settings.max_evaluations.is_none() {
            return usize::MAX;
        }
        let Standing { chains, steps, thin, .. } = &self.standing;
        let spent: u64 = chains.iter().map(|chain| chain.record.failures.evaluations.max(1)).sum();
        let left =
            settings.working_cap(self.posterior).saturating_sub(self.frozen.failures.evaluations + spent);
        let for_a_draw = settings.for_a_draw() as f64;
        let for_chain = (left / chains.len() as u64) as f64 - for_a_draw * (steps / thin + 1) as f64;
        (for_chain
            / (stepping(&self.frozen.scheme).most_evaluations_in_a_step() as f64 + for_a_draw / *thin as f64))
            as usize
    }

    /// One block of every chain, toward step `goal`. An interrupted block is dropped whole.
    fn advance(&mut self, goal: usize) -> Result<Result<Vec<Rows>, Interruption>> {
        let started = Instant::now();
        let setting = self.setting();
        let Setting { posterior, workers, .. } = setting;
        let Standing { chains, steps, thin, .. } = &self.standing;
        let end = goal.min(steps.saturating_add(self.pace));
        let block = Block { chains, steps: *steps..end, thin: *thin };
        let advanced = stepping(&self.frozen.scheme).advance(block, setting, &mut self.dispatcher)?;
        let (chains, rows): (Vec<Chain>, Vec<Rows>) = advanced.into_iter().unzip();
        if let Some(interruption) = chains.iter().find_map(|chain| chain.record.failures.interruption) {
            return Ok(Err(interruption));
        }
        let wanted = BLOCK_TIME.min(self.tuned.settings.checkpoint_every.max(BLOCK_TIME / 20));
        let timely = (end - steps) as f64 * wanted.div_duration_f64(started.elapsed());
        let roomy = (MOST_VALUES_IN_A_BLOCK / (chains.len() * self.record.width())).saturating_mul(*thin);
        let is_shared = chains.len() < workers.count()
            && !posterior.halt.is_capped
            && self.dispatcher.makes_batches(chains.len())?;
        let least = if is_shared { STEPS_FOR_A_WORKER * workers.count() / chains.len() } else { 1 };
        self.pace = workers
            .lead(|| Ok((timely as usize).min(self.pace.saturating_mul(16)).max(least).min(roomy).max(1)))?;
        (self.standing.chains, self.standing.steps) = (chains, end);
        self.keep(&rows, goal);
        Ok(Ok(rows))
    }

    fn judge(&mut self) -> Result<(Rc<Columns>, Verdict)> {
        let record = &mut self.record;
        record.chains = self.standing.chains.iter().map(|chain| chain.record.clone()).collect();
        (record.steps, record.stride) = (self.standing.steps, self.standing.thin * self.store.stride);
        (record.thin, record.choices.redrawn) = (record.stride, 0);
        let columns = self.store.columns();
        let verdict = Verdict::of(record, &columns, &self.tuned.workers)?;
        Ok((columns, verdict))
    }

    /// Where to look again: a little past where the ESS should be reached.
    fn next_check(&self, verdict: &Verdict) -> usize {
        let needed =
            1.1 * verdict.lacks.iter().copied().fold(self.record.wanted_ess / verdict.parent_ess, f64::max);
        // A small ESS is itself too rough to leap on.
        let most = if verdict.least_ess > 300.0 { 12.0 } else { 3.0 };
        (self.standing.steps as f64 * if needed > 1.1 { needed.clamp(1.2, most) } else { 1.5 }) as usize
    }

    fn counted(&self) -> Failures {
        let mut all = self.frozen.failures.clone();
        self.standing.chains.iter().for_each(|chain| all.absorb(&chain.record.failures));
        all
    }

    /// Hands the next warm-up the draws, those outside the atlas above all, and the best point.
    fn setback(&self, columns: &Columns, verdict: &Verdict) -> Setback {
        let layout = &self.record.layout;
        let failures = self.counted();
        let mut random = Random::new(0);
        let outside: Vec<usize> =
            (0..columns.len()).filter(|&draw| columns.modes()[draw] == OUTSIDE).collect();
        let outside = outside
            .iter()
            .step_by(outside.len().div_ceil(50).max(1))
            .map(|&draw| columns.draw(draw, layout.parameter_count()));
        let most_draws =
            if layout.groups.is_empty() { most_handed(failures.evaluations) } else { most_handed(0) };
        let points = failures.best.iter().map(|(_, values)| values.clone()).chain(outside).chain(
            (0..columns.len())
                .step_by(columns.len().div_ceil(most_draws))
                .map(|draw| columns.draw(draw, layout.parameter_count())),
        );
        let positions = points.map(|values| layout.position(&values, Some(&mut random))).collect();
        let warmup = stepping(&self.frozen.scheme).relearn(positions, verdict, self.setting());
        Setback { warmup, failures }
    }

    /// Judges the draws, after drawing again any few groups that fall short. Returns the evaluations of that too.
    fn check(&mut self) -> Result<(Rc<Columns>, Verdict, Failures)> {
        let (mut columns, mut verdict) = self.judge()?;
        let Tuned { settings, workers, .. } = self.tuned;
        let spent = self.counted().evaluations + settings.for_a_draw() * columns.len() as u64;
        let left = settings.working_cap(self.posterior) as f64 - spent as f64;
        // A stream has written its draws for good.
        let redrawn = match settings.stream {
            Some(_) => None,
            None => stepping(&self.frozen.scheme).mend(&mut columns, &mut verdict, left, self.setting())?,
        };
        let Some(redrawn) = redrawn else { return Ok((columns, verdict, Failures::default())) };
        if redrawn.failures.interruption.is_none() {
            self.record.choices.redrawn = redrawn.groups;
            self.record.chains[0].failures.absorb(&redrawn.failures);
            verdict = Verdict::of(&self.record, &columns, workers)?;
        }
        Ok((columns, verdict, redrawn.failures))
    }

    fn finish(mut self, may_return: bool, listener: Listener) -> Result<Result<Fit, Setback>> {
        let Tuned { settings, workers, .. } = self.tuned;
        let budget = self.budget();
        let frozen = self.frozen;
        let interval = settings.checkpoint_every;
        let effort = Effort::of(settings, self.posterior);
        let open = |path| {
            Journal::open(path, frozen, &effort, interval, workers, |standing, rows| {
                self.resume(standing, &rows)
            })
        };
        let mut journal = settings.checkpoint.as_deref().map(open).transpose()?;
        if let Some(path) = &settings.checkpoint {
            let is_same_solver = self.tuned.is_same_solver || !frozen.findings.solves_odes;
            let columns = self.store.columns();
            workers.lead(|| derived::check(self.posterior, &columns, is_same_solver, path))?;
        }
        let mut meter = Meter::new("Sampling", !settings.quiet && workers.is_leader());
        let started = Instant::now();
        let earlier = self.standing.seconds;
        let seeks_ess = matches!(settings.stop, Stop::Ess(_));
        let mut judged = None;
        let mut least_ess = 0.0;
        self.record.ending = loop {
            if seeks_ess && self.standing.steps >= self.standing.next_check {
                drop(judged.take());
                let (columns, verdict, of_redraw) = self.check()?;
                let (columns, verdict) = judged.insert((columns, verdict));
                if let Some(interruption) = of_redraw.interruption {
                    break Ending::Interrupted(interruption);
                }
                least_ess = verdict.least_ess.max(0.0);
                let spent = (self.counted().evaluations - frozen.failures.evaluations) as f64;
                // Ranks may round differently, and must not part ways.
                let (next_check, returns) = workers.lead(|| {
                    let returns = should_return(
                        frozen,
                        spent,
                        if verdict.lacks.is_empty() { least_ess } else { verdict.parent_ess },
                        self.record.wanted_ess,
                        verdict.is_lost || lags_behind(&lags(verdict, self.record.wanted_ess)),
                        settings.limits(),
                    );
                    Ok(((!verdict.shortfalls.is_empty()).then(|| self.next_check(verdict)), returns))
                })?;
                // A finished checkpoint does not count them, since it makes them again whenever it is opened.
                if next_check.is_some() {
                    self.standing.chains[0].record.failures.absorb(&of_redraw);
                }
                match next_check {
                    // The chains of one job are only a part of those that share this sampler.
                    Some(_) if returns && may_return && !settings.is_part && self.standing.steps < budget => {
                        return Ok(Err(self.setback(columns, verdict)));
                    }
                    Some(next_check) => self.standing.next_check = next_check,
                    None => break Ending::Finished,
                }
            }
            listener(&Progress::new(frozen.choices.rounds.len(), &self.counted(), least_ess));
            let steps = self.standing.steps;
            if steps >= budget {
                break if seeks_ess && self.frozen.findings.concerns.is_empty() {
                    Ending::OutOfDraws
                } else {
                    Ending::Finished
                };
            }
            let goal = if seeks_ess { self.standing.next_check.min(budget) } else { budget };
            meter.show(steps as f64 / goal as f64, || match least_ess > 0.0 {
                true => format!("{steps} draws in each chain, ESS {least_ess:.0} when last checked"),
                false => format!("{steps} of {goal} draws in each chain"),
            });
            let affordable = self.affordable_steps();
            if affordable == 0 {
                break Ending::Interrupted(Interruption::EvaluationLimit);
            }
            judged = None;
            let rows = match self.advance(goal.min(steps.saturating_add(affordable)))? {
                Ok(rows) => rows,
                Err(interruption) => break Ending::Interrupted(interruption),
            };
            self.standing.seconds = earlier + started.elapsed().as_secs_f64();
            if let Some(journal) = &mut journal {
                journal.hold(&rows);
                workers.lead(|| journal.write(&self.standing, false))?;
            }
        };
        if let Some(Err(error)) =
            journal.as_mut().map(|journal| workers.lead(|| journal.write(&self.standing, true)))
        {
            self.record.remarks.push(mishap(self.tuned, "checkpoint lacks the last draws", &error));
        }

        let (columns, verdict) = judged.map_or_else(|| self.judge(), Ok)?;
        listener(&Progress::new(frozen.choices.rounds.len(), &self.counted(), verdict.least_ess.max(0.0)));
        let Self { tuned, mut record, store, stream, is_streamed, posterior, .. } = self;
        drop(store);
        if record.ending == Ending::OutOfDraws && verdict.shortfalls.is_empty() {
            record.ending = Ending::Finished;
        }
        record.sampling_seconds = earlier + started.elapsed().as_secs_f64();
        Ok(Ok(finish(tuned, posterior, (record, Rc::unwrap_or_clone(columns), verdict), stream, is_streamed)))
    }
}
