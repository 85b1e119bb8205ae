//! Hands tasks that evaluate a model to the workers. Where the tasks are too few and the model is costly,
//! the workers share single evaluations instead, which the tasks ask for by looking ahead.

use std::time::Instant;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Result, guarded};
use crate::target::{Failures, LIKELY, Lookahead, Posterior, Question};
use crate::workers::Workers;

/// The seconds of an evaluation below which waking the workers for it takes as long.
const COSTLY: f64 = 2e-4;
/// The numbers that the answers may hold in all: 200 MB.
const MOST_HELD: usize = 25_000_000;

/// A task's number, and what its evaluations are to go through.
pub(crate) type Task<'t, T> = &'t (dyn Fn(usize, &Posterior) -> Result<(T, Failures)> + Sync);

/// Its timings decide who evaluates what, and never a result.
#[derive(Default)]
pub(crate) struct Dispatcher {
    /// Of all workers together.
    seconds: f64,
    evaluations: f64,
}

impl Dispatcher {
    fn cost(&self) -> f64 {
        self.seconds / self.evaluations.max(1.0)
    }

    /// Whether it would look ahead for `count` tasks. With twice as many as workers, few are left idle.
    pub fn looks_ahead(&self, count: usize, posterior: &Posterior, workers: &Workers) -> Result<bool> {
        let is_whole = posterior.population().is_none() && posterior.given.is_none();
        if !is_whole || workers.count() == 1 || count >= 2 * workers.count() {
            return Ok(false);
        }
        workers.lead(|| Ok(self.cost() > COSTLY))
    }

    pub fn map<T: Send + Serialize + DeserializeOwned>(
        &mut self,
        count: usize,
        (posterior, workers): (&Posterior, &Workers),
        task: Task<T>,
    ) -> Result<Vec<(T, Failures)>> {
        if self.looks_ahead(count, posterior, workers)? {
            return self.map_ahead(count, (posterior, workers), task);
        }
        let started = Instant::now();
        let results = workers.map(count, |index| task(index, posterior))?;
        let evaluations: u64 = results.iter().map(|(_, failures)| failures.evaluations).sum();
        if evaluations > 0 {
            self.seconds += started.elapsed().as_secs_f64() * count.min(workers.count()) as f64;
            self.evaluations += evaluations as f64;
        }
        Ok(results)
    }

    fn map_ahead<T: Send + Serialize + DeserializeOwned>(
        &mut self,
        count: usize,
        (posterior, workers): (&Posterior, &Workers),
        task: Task<T>,
    ) -> Result<Vec<(T, Failures)>> {
        let views = Vec::from_iter((0..count).map(|_| posterior.with_lookahead(Lookahead::started())));
        let (mut results, mut open) = (Vec::from_iter((0..count).map(|_| None)), Vec::from_iter(0..count));
        let mut tally = Tally::new(count);
        while !open.is_empty() && workers.lead(|| Ok(tally.is_paying(self.cost(), workers.count())))? {
            let rehearse = |at: usize| views[at].lookahead.rehearse(|| guarded(|| task(at, &views[at])));
            let (started, mut questions) = (Instant::now(), Vec::new());
            for (outcome, &at) in
                workers.map(open.len(), |turn| Ok(rehearse(open[turn])))?.into_iter().zip(&open)
            {
                match outcome {
                    Ok(result) => results[at] = Some(result),
                    Err(own) => questions.extend(own.into_iter().map(|(chance, it)| (chance, at, it))),
                }
            }
            tally.rehearsing += started.elapsed().as_secs_f64();
            let first_error = results.iter().position(|it| matches!(it, Some(Err(_)))).unwrap_or(count);
            open.retain(|&at| at < first_error && results[at].is_none());
            self.answer(choose(questions, posterior, workers), &views, &mut tally, (posterior, workers))?;
        }
        let rest = workers.map(open.len(), |turn| Ok(guarded(|| task(open[turn], &views[open[turn]]))))?;
        rest.into_iter().zip(open).for_each(|(result, at)| results[at] = Some(result));
        results.into_iter().flatten().collect()
    }

    fn answer(
        &mut self,
        questions: Vec<(f64, usize, Question)>,
        views: &[Posterior],
        tally: &mut Tally,
        (posterior, workers): (&Posterior, &Workers),
    ) -> Result<()> {
        let answers = workers.map(questions.len(), |at| {
            let started = Instant::now();
            Ok((posterior.probe().answer(&questions[at].2), started.elapsed().as_secs_f64()))
        })?;
        for ((_, at, question), (answer, seconds)) in questions.into_iter().zip(answers) {
            self.seconds += seconds;
            self.evaluations += answer.failures.evaluations as f64;
            tally.answers[at] += 1;
            tally.held += answer.size();
            tally.is_interrupted |= answer.failures.interruption.is_some();
            views[at].lookahead.learn(question, answer);
        }
        Ok(())
    }
}

/// The certain questions, and the best of the others for workers that those leave idle. Likely ones get a turn
/// of all workers only if they fill it, since the next rehearsal knows better. A cap on the evaluations has none to spare.
fn choose(
    mut questions: Vec<(f64, usize, Question)>,
    posterior: &Posterior,
    workers: &Workers,
) -> Vec<(f64, usize, Question)> {
    questions.sort_by(|a, b| b.0.total_cmp(&a.0));
    let above = |chance: f64| questions.partition_point(|it| it.0 >= chance);
    let (certain, turn) = (above(1.0), workers.count());
    let whole_turns = certain.max(1).next_multiple_of(turn).max(above(LIKELY) / turn * turn);
    let count = if posterior.halt.is_capped { certain } else { whole_turns };
    questions.truncate(count);
    questions
}

/// What looking ahead has cost and given, for one set of tasks.
struct Tally {
    /// For each task.
    answers: Vec<usize>,
    held: usize,
    /// In seconds. Each rehearsal starts from the beginning, so this grows with the square of a task's length.
    rehearsing: f64,
    is_interrupted: bool,
}

impl Tally {
    fn new(count: usize) -> Self {
        Self { answers: vec![0; count], held: 0, rehearsing: 0.0, is_interrupted: false }
    }

    /// Whether rehearsals take less than half of what they can have saved, at `cost` for an evaluation.
    fn is_paying(&self, cost: f64, workers: usize) -> bool {
        const GRACE: f64 = 20.0;
        let longest = self.answers.iter().copied().max().unwrap_or(0) as f64;
        let shared = self.answers.iter().sum::<usize>() as f64 / workers as f64;
        !self.is_interrupted
            && self.held < MOST_HELD
            && self.rehearsing < 0.5 * cost * (longest - shared + GRACE).max(GRACE)
    }
}
