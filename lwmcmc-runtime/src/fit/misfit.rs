//! Finds the groups of a population whose data the model predicts worst.

use std::ops::Range;

use super::columns::Columns;
use crate::error::Result;
use crate::order::Order;
use crate::random::{Purpose, Random};
use crate::target::{Observations, Posterior};
use crate::workers::Workers;

const TASKS: usize = 10;
/// Of the worst groups, and of the others.
const MOST_SHOWN: usize = 6;

pub(super) struct Misfit {
    /// Its observed fields among those of the whole model.
    fields: Range<usize>,
    observed: f64,
    /// The observations that lie outside their 90% predictive intervals.
    outside: f64,
}

impl Misfit {
    /// For each group, if there are any, from about `count` predictions.
    pub fn of_groups(
        whole: &Posterior,
        columns: &Columns,
        (seed, count): (u64, usize),
        workers: &Workers,
    ) -> Result<Vec<Self>> {
        let Some(population) = whole.population() else { return Ok(Vec::new()) };
        let data: Vec<f64> = whole.observed().iter().flat_map(|field| &field.values).copied().collect();
        // For each element, the predictions that reach down to it, and those that reach up to it.
        let reaches = workers.map(TASKS, |task| {
            let mut random = Random::stream(seed, Purpose::Preview, &[task as u64, 1]);
            let mut reaches = vec![[0_u16; 2]; data.len()];
            let mut made = 0;
            for _ in (task..if data.is_empty() { 0 } else { count }).step_by(TASKS) {
                let values = columns.draw(random.below(columns.len()), whole.layout.parameter_count());
                let Ok(predicted) = whole.predict(&values, &mut random)? else { continue };
                for (([down, up], seen), predicted) in reaches.iter_mut().zip(&data).zip(predicted) {
                    (*down, *up) =
                        (*down + u16::from(predicted <= *seen), *up + u16::from(predicted >= *seen));
                }
                made += 1;
            }
            Ok((reaches, made))
        })?;
        let made: u16 = reaches.iter().map(|(_, made)| made).sum();
        let is_outside = |&at: &usize| {
            (0..2).any(|side| 20 * reaches.iter().map(|(own, _)| own[at][side]).sum::<u16>() < made)
        };
        let size = |fields: &[Observations]| fields.iter().map(|field| field.values.len()).sum::<usize>();
        let mut field = population.parent.observed().len();
        let mut element = size(population.parent.observed());
        let of_group = |own: &[Observations]| {
            let fields = field..field + own.len();
            let elements = element..element + size(own);
            (field, element) = (fields.end, elements.end);
            let present = elements.filter(|&at| !data[at].is_nan());
            Self {
                fields,
                observed: present.clone().count() as f64,
                outside: present.filter(is_outside).count() as f64,
            }
        };
        Ok(population.members.iter().map(|member| member.posterior.observed()).map(of_group).collect())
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
