//! How a population's own draws predict each observation, and which groups they predict worst.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::columns::Columns;
use crate::error::Result;
use crate::order::Order;
use crate::random::{Purpose, Random};
use crate::target::{Observations, Posterior};
use crate::workers::Workers;

const TASKS: usize = 10;
/// Of the worst groups, and of the others.
const MOST_SHOWN: usize = 6;

/// Sums over the predictions of one observed element.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Predicted {
    count: f64,
    /// Those that reach down to the observation, and those that reach up to it.
    down: f64,
    up: f64,
    noise_free: f64,
    /// Of their distances above the observation, and of the squares of those.
    excess: f64,
    squares: f64,
}

impl Predicted {
    /// For each observed element of a population, from about `count` predictions.
    pub fn all(
        whole: &Posterior,
        columns: &Columns,
        seed: u64,
        count: usize,
        workers: &Workers,
    ) -> Result<Vec<Self>> {
        let data: Vec<f64> = whole.observed().iter().flat_map(|field| &field.values).copied().collect();
        let parts = workers.map(TASKS, |task| {
            let mut random = Random::stream(seed, Purpose::Preview, &[task as u64, 1]);
            let mut all = vec![Self::default(); data.len()];
            for _ in (task..if data.is_empty() { 0 } else { count }).step_by(TASKS) {
                let values = columns.draw(random.below(columns.len()), whole.layout.parameter_count());
                let Some(forecast) = whole.forecast(values, &mut random)? else { continue };
                for (at, (sums, seen)) in all.iter_mut().zip(&data).enumerate() {
                    let excess = forecast.drawn[at] - seen;
                    sums.add(&Self {
                        count: 1.0,
                        down: f64::from(excess <= 0.0),
                        up: f64::from(excess >= 0.0),
                        noise_free: forecast.noise_free[at],
                        excess,
                        squares: excess * excess,
                    });
                }
            }
            Ok(all)
        })?;
        let mut all = vec![Self::default(); data.len()];
        parts.iter().for_each(|own| all.iter_mut().zip(own).for_each(|(sums, own)| sums.add(own)));
        Ok(all)
    }

    fn add(&mut self, other: &Self) {
        self.count += other.count;
        self.down += other.down;
        self.up += other.up;
        self.noise_free += other.noise_free;
        self.excess += other.excess;
        self.squares += other.squares;
    }

    /// Whether the observation lies outside its 90% predictive interval.
    fn is_outside(&self) -> bool {
        20.0 * self.down.min(self.up) < self.count
    }

    pub fn mean_without_noise(&self) -> f64 {
        self.noise_free / self.count
    }

    /// The observation less the mean of its predictions, in their standard deviations.
    pub fn residual(&self) -> f64 {
        let mean = self.excess / self.count;
        -mean / (self.squares / self.count - mean * mean).sqrt()
    }
}

pub(super) struct Misfit {
    /// Its observed fields among those of the whole model.
    fields: Range<usize>,
    observed: f64,
    /// The observations that lie outside their 90% predictive intervals.
    outside: f64,
}

impl Misfit {
    /// For each group, if there are any.
    pub fn of_groups(whole: &Posterior, predicted: &[Predicted]) -> Vec<Self> {
        let Some(population) = whole.population() else { return Vec::new() };
        let size = |fields: &[Observations]| fields.iter().map(|field| field.values.len()).sum::<usize>();
        let mut field = population.parent.observed().len();
        let mut element = size(population.parent.observed());
        let of_group = |own: &[Observations]| {
            let fields = field..field + own.len();
            let data = own.iter().flat_map(|field| &field.values);
            let present = data.zip(&predicted[element..]).filter(|(value, _)| !value.is_nan());
            field = fields.end;
            element += size(own);
            Self {
                fields,
                observed: present.clone().count() as f64,
                outside: present.filter(|(_, it)| it.is_outside()).count() as f64,
            }
        };
        population.members.iter().map(|member| member.posterior.observed()).map(of_group).collect()
    }

    pub fn share(&self) -> f64 {
        self.outside / self.observed
    }

    /// In proportion to its standard errors above the tenth that is to be expected.
    fn excess(&self) -> f64 {
        (self.outside - 0.1 * self.observed) / self.observed.sqrt()
    }

    /// The observed fields of the worst groups and of evenly spaced others, each with its heading.
    pub fn shown(groups: &[Self]) -> Vec<(usize, &'static str)> {
        let mut others: Vec<&Self> = groups.iter().filter(|it| it.observed > 0.0).collect();
        others.sort_descending(|it| it.excess());
        let count = others.partition_point(|it| it.excess() > 0.0).min(MOST_SHOWN).min(others.len() / 2);
        let worst: Vec<&Self> = others.drain(..count).collect();
        others.sort_ascending(|it| it.fields.start as f64);
        let spacing = (others.len() / (2 * MOST_SHOWN - count)).max(1);
        let sample = others
            .into_iter()
            .step_by(spacing)
            .take(2 * MOST_SHOWN - count)
            .map(|it| (it, "A sample of the groups"));
        let chosen = worst.into_iter().map(|it| (it, "The groups that fit worst")).chain(sample);
        chosen.flat_map(|(it, heading)| it.fields.clone().map(move |field| (field, heading))).collect()
    }
}
