//! Runs a model again over a fit's draws, for predictions and pointwise log-likelihoods.

use std::collections::HashSet;

use super::result::Fit;
use crate::error::{Error, Result};
use crate::random::{Purpose, Random};
use crate::target::{Declaration, Layout, Posterior, label, stem};
use crate::workers::Workers;

const DRAWS_IN_A_TASK: usize = 256;
/// 4 GB of numbers.
const MOST_VALUES: usize = 500_000_000;

fn check_free(layout: &Layout, stems: &HashSet<String>) -> Result<()> {
    match layout.names.iter().map(|name| stem(name)).find(|name| stems.contains(name)) {
        Some(taken) => Err(Error::model(format!("the model already has a field named `{taken}`; rename it"))),
        None => Ok(()),
    }
}

/// Finds, before any work, what would keep predictions or pointwise terms from being added.
pub(crate) fn check_additions(posterior: &Posterior, predictions: bool, pointwise: bool) -> Result<()> {
    let mut stems = HashSet::new();
    if pointwise {
        posterior.check_pointwise()?;
        stems.insert("log_lik".to_owned());
    }
    if predictions {
        posterior.check_predictions()?;
        stems.extend(posterior.observed().iter().map(|field| format!("{}_rep", stem(&field.name))));
    }
    check_free(&posterior.layout, &stems)
}

impl Fit {
    /// Adds a posterior prediction of every observed element for each draw: `y_rep[j]` for `y[j]`,
    /// missing elements included. They are read with [`draws`](Self::draws), and saved. The model
    /// may hold other data than was fitted, such as later times.
    pub fn add_predictions(&mut self, model: &impl Declaration) -> Result<()> {
        self.predict_with(&self.rebind(model)?, &Workers::ambient())
    }

    /// Adds `log_lik[i]`, the log-likelihood of each observation that is present, counted through
    /// the observed fields in order. They are read with [`draws`](Self::draws), and saved.
    pub fn add_pointwise(&mut self, model: &impl Declaration) -> Result<()> {
        self.pointwise_with(&self.rebind(model)?, &Workers::ambient())
    }

    /// `model`, if it has this fit's parameters.
    pub(crate) fn rebind<'a>(&self, model: &'a impl Declaration) -> Result<Posterior<'a>> {
        let posterior = Posterior::new(model)?;
        if !posterior.layout.has_parameters_of(&self.record.layout) {
            let given = &posterior.layout.model;
            let own = &self.record.layout.model;
            return Err(Error::argument(format!(
                "this `{given}` does not have the parameters of the fit of `{own}`"
            )));
        }
        posterior.shared.set_rigour(self.rigour);
        Ok(posterior)
    }

    pub(crate) fn predict_with(&mut self, posterior: &Posterior, workers: &Workers) -> Result<()> {
        posterior.check_predictions()?;
        let names = posterior.observed().iter().flat_map(|field| {
            let name = format!("{}_rep", field.name);
            field.indices.iter().map(move |index| label(&name, index, field.depth))
        });
        let names: Vec<String> = names.collect();
        let columns = self
            .replay(names.len(), 1, workers, |points, streams| posterior.predict_all(points, &[], streams))?;
        self.add_columns(names, columns)
    }

    pub(crate) fn pointwise_with(&mut self, posterior: &Posterior, workers: &Workers) -> Result<()> {
        let columns = self.pointwise(posterior, 1, workers)?;
        self.add_columns((0..columns.len()).map(|term| format!("log_lik[{term}]")).collect(), columns)
    }

    /// A column for each term, over every `stride`th draw of each chain.
    pub(super) fn pointwise(
        &self,
        posterior: &Posterior,
        stride: usize,
        workers: &Workers,
    ) -> Result<Vec<Vec<f64>>> {
        posterior.check_pointwise()?;
        self.replay(posterior.terms.len(), stride, workers, |points, _| posterior.pointwise_all(points))
    }

    fn replay(
        &self,
        width: usize,
        stride: usize,
        workers: &Workers,
        rows_at: impl Fn(&[Vec<f64>], Vec<Random>) -> Result<Vec<Result<Vec<f64>, String>>> + Sync,
    ) -> Result<Vec<Vec<f64>>> {
        let per_chain = self.columns.per_chain();
        let layout = &self.record.layout;
        let draws: Vec<usize> =
            (0..self.columns.len()).filter(|draw| (draw % per_chain).is_multiple_of(stride)).collect();
        if draws.len().saturating_mul(width) > MOST_VALUES {
            let count = draws.len();
            return Err(Error::argument(format!(
                "{width} values for each of {count} draws are too many; use `thin`"
            )));
        }
        let mut columns = vec![Vec::new(); width];
        // A batch at a time, so that the rows are never all held beside the columns.
        for batch in draws.chunks(16 * DRAWS_IN_A_TASK) {
            let tasks: Vec<&[usize]> = batch.chunks(DRAWS_IN_A_TASK).collect();
            let rows = workers.map_here(tasks.len(), |task| {
                let stream = |&draw: &usize| {
                    let path =
                        [self.record.chains[draw / per_chain].number as u64, (draw % per_chain) as u64];
                    Random::stream(self.record.seed, Purpose::Prediction, &path)
                };
                let points = Vec::from_iter(
                    tasks[task].iter().map(|&draw| self.columns.draw(draw, layout.parameter_count())),
                );
                let located = |(row, values): (Result<Vec<f64>, String>, &Vec<f64>)| {
                    row.map_err(|reason| {
                        Error::model(format!("at the draw {}, {reason}", layout.describe(values)))
                    })
                };
                let rows = rows_at(&points, tasks[task].iter().map(stream).collect())?;
                rows.into_iter().zip(&points).map(located).collect::<Result<Vec<_>>>()
            })?;
            for row in rows.iter().flatten() {
                columns.iter_mut().zip(row).for_each(|(column, &value)| column.push(value));
            }
        }
        Ok(columns)
    }

    /// Columns whose names were added before are replaced.
    fn add_columns(&mut self, names: Vec<String>, columns: Vec<Vec<f64>>) -> Result<()> {
        if !self.streamed.is_empty() {
            return Err(Error::argument(
                "columns cannot be added to a streamed fit; use `thin` instead of `stream_to`",
            ));
        }
        let stems: HashSet<String> = names.iter().map(|name| stem(name)).collect();
        check_free(&self.record.layout, &stems)?;
        let earlier = self.columns.all.split_off(self.columns.all.len() - self.record.extra_names.len());
        let earlier = std::mem::take(&mut self.record.extra_names).into_iter().zip(earlier);
        for (name, column) in
            earlier.filter(|(name, _)| !stems.contains(&stem(name))).chain(names.into_iter().zip(columns))
        {
            self.record.extra_names.push(name);
            self.columns.all.push(column);
        }
        Ok(())
    }
}
