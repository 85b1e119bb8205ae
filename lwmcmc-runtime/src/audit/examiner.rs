//! Evaluates a model around the draws of its fit, within an allowance.

use std::ops::Range;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::diagnostics::quantile;
use crate::error::Result;
use crate::evaluate::{Dispatcher, Evaluator, Probe};
use crate::fit::Columns;
use crate::target::{Evaluation, Halt, Layout, Posterior};
use crate::workers::Workers;

const MOST_DRAWS: usize = 1_000;
/// A point is plausible unless its log density is this far below that of all but 1 draw in 200.
const MARGIN: f64 = 2.0;

pub(super) struct Examiner<'a> {
    pub layout: &'a Layout,
    /// The positions of some evenly spaced draws.
    pub draws: Arc<[Vec<f64>]>,
    /// The standard deviation of each coordinate.
    pub spreads: Vec<f64>,
    /// The least log density of a plausible position.
    pub plausible: f64,
    posterior: &'a Posterior<'a>,
    probe: Probe<'a>,
    allowance: u64,
}

impl<'a> Examiner<'a> {
    /// `None` without draws.
    pub fn new(posterior: &'a Posterior<'a>, columns: &Columns, allowance: u64) -> Option<Self> {
        if columns.len() == 0 {
            return None;
        }
        let layout = &posterior.layout;
        let mut draws = Vec::new();
        let mut heights = Vec::new();
        for draw in (0..columns.len()).step_by(columns.len().div_ceil(MOST_DRAWS)) {
            let mut values = columns.draw(draw, layout.parameter_count());
            let position = layout.position(&values, None);
            heights.push(columns.log_density()[draw] + layout.declare(&position, &mut values).0);
            draws.push(position);
        }
        heights.sort_unstable_by(f64::total_cmp);
        let spread = |axis: usize| {
            let mean = draws.iter().map(|draw| draw[axis]).sum::<f64>() / draws.len() as f64;
            let squares: f64 = draws.iter().map(|draw| (draw[axis] - mean).powi(2)).sum();
            Some((squares / draws.len() as f64).sqrt()).filter(|spread| spread.is_normal()).unwrap_or(1.0)
        };
        let spreads = (0..layout.dimension()).map(spread).collect();
        let probe = posterior.probe().inspecting();
        let plausible = quantile(&heights, 0.005) - MARGIN;
        Some(Self { layout, draws: draws.into(), spreads, plausible, posterior, probe, allowance })
    }

    /// Shares tasks `0..count` among the workers, and counts their evaluations as its own. Every rank must call it.
    pub fn map<T: Send + Serialize + DeserializeOwned>(
        &mut self,
        count: usize,
        workers: &Workers,
        task: impl Fn(usize, &mut Self) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let &mut Self { layout, ref draws, ref spreads, plausible, posterior, allowance, .. } = self;
        let results = workers.map(count, |at| {
            let draws = draws.clone();
            let spreads = spreads.clone();
            let probe = posterior.probe().inspecting();
            let mut own = Self { layout, draws, spreads, plausible, posterior, probe, allowance };
            Ok((task(at, &mut own)?, own.evaluations()))
        })?;
        let (results, evaluations): (Vec<T>, Vec<u64>) = results.into_iter().unzip();
        self.probe.ledger.evaluations += evaluations.iter().sum::<u64>();
        Ok(results)
    }

    /// The same for tasks that go far from the draws. Their points make batches, and very costly ones are passed over
    /// as in a search.
    pub fn survey<T: Send + Serialize + DeserializeOwned>(
        &mut self,
        count: usize,
        workers: &Workers,
        task: impl Fn(usize, &mut Examiner) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let mut posterior = self.posterior.clone();
        posterior.halt = Halt::default();
        posterior.strict = false;
        // Another run of the same sampler must not take its own points for those of a search.
        posterior.shared = Arc::default();
        posterior.shared.set_rigour(self.posterior.shared.rigour());
        let Self { draws, spreads, plausible, allowance, .. } = &*self;
        let run = |items: Range<usize>, evaluator: Evaluator| {
            let mut own = Examiner {
                layout: &evaluator.posterior.layout,
                draws: draws.clone(),
                spreads: spreads.clone(),
                plausible: *plausible,
                posterior: evaluator.posterior,
                probe: evaluator.probe().inspecting(),
                allowance: *allowance,
            };
            Ok((vec![task(items.start, &mut own)?], own.probe.ledger))
        };
        let (results, ledger) =
            posterior.shared.searching(|| Dispatcher::new(&posterior, workers).map(count, 1, &run))?;
        self.probe.ledger.evaluations += ledger.evaluations;
        Ok(results)
    }

    pub fn can_pass_over(&self) -> bool {
        self.posterior.outline.is_in_lanes
    }

    /// Whether the point that has just been given this `height` may have been passed over.
    pub fn has_passed_over(&self, height: f64) -> bool {
        self.can_pass_over() && self.posterior.shared.is_searching() && height == f64::NEG_INFINITY
    }

    pub fn evaluations(&self) -> u64 {
        self.probe.ledger.evaluations
    }

    pub fn affords(&self, evaluations: u64) -> bool {
        self.evaluations() + evaluations <= self.allowance
    }

    /// Counts `evaluations` that are made without it, if it affords them.
    pub fn pay(&mut self, evaluations: u64) -> bool {
        let affords = self.affords(evaluations);
        self.probe.ledger.evaluations += if affords { evaluations } else { 0 };
        affords
    }

    /// `count` of the draws, from all over the run.
    pub fn some_draws(&self, count: usize) -> Vec<Vec<f64>> {
        spread_over(&self.draws, count)
    }

    pub fn evaluate(&mut self, position: &[f64]) -> Result<Evaluation> {
        self.probe.ledger.causes.clear();
        self.probe.evaluate(position)
    }

    pub fn evaluate_declared(&mut self, values: &[f64]) -> Result<Evaluation> {
        self.probe.ledger.causes.clear();
        self.probe.evaluate_declared(values)
    }

    /// It costs no evaluation.
    pub fn prior_allows(&mut self, position: &[f64]) -> Result<bool> {
        self.probe.ledger.causes.clear();
        let prior = self.probe.evaluate_prior(position)?;
        Ok(prior.total() > f64::NEG_INFINITY || self.failure().is_some())
    }

    /// The field and the message with which the last evaluation failed, if it did.
    pub fn failure(&self) -> Option<(&str, Option<&str>)> {
        self.probe.ledger.causes.first().map(|failure| (failure.field.as_str(), failure.message.as_deref()))
    }
}

/// At most `count` of the draws, evenly spaced.
pub(super) fn spread_over(draws: &[Vec<f64>], count: usize) -> Vec<Vec<f64>> {
    draws.iter().step_by(draws.len().div_ceil(count).max(1)).cloned().collect()
}
