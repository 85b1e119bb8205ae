//! The checks of a population that look at all its groups together, as far as the report needs them.

use serde::{Deserialize, Serialize};

use super::columns::Columns;
use super::misfit::Predicted;
use crate::diagnostics::{median, quantile};
use crate::error::Result;
use crate::order::Order;
use crate::random::{Purpose, Random};
use crate::target::{Posterior, stem};
use crate::workers::Workers;

const TASKS: usize = 10;
const MOST_FIELDS: usize = 6;
const MOST_COVARIATES: usize = 8;
/// Of one field.
const MOST_POINTS: usize = 1_500;
const MOST_BINS: usize = 12;
/// With fewer observations, the outer quantiles of a bin are its extremes.
const FEWEST_IN_A_BIN: usize = 10;
/// The quantiles that are compared within a bin.
const LEVELS: [f64; 3] = [0.1, 0.5, 0.9];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Pooled {
    pub fields: Vec<PooledField>,
    pub covariates: Vec<Covariate>,
    /// The parameter scalars, with the parent at its medians and each group at the centre of its prior. It may be empty.
    pub typical: Vec<f64>,
}

/// One observed field of all the groups that have it, such as `subjects.conc`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PooledField {
    pub name: String,
    /// The label of its places, unless those are its indices.
    pub against: Option<String>,
    /// Its observations, of which `points` may be a part.
    pub len: usize,
    pub points: Vec<PooledPoint>,
    /// There are none if new groups cannot be drawn.
    pub bins: Vec<Bin>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PooledPoint {
    pub place: f64,
    pub observed: f64,
    /// Its value without noise: for a typical group with its covariates, and for its own group.
    pub population: f64,
    pub individual: f64,
    pub residual: f64,
}

/// The observations at neighbouring places.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bin {
    pub place: f64,
    /// Their 10%, 50% and 90% quantiles.
    pub observed: [f64; 3],
    /// For each of those, its 5%, 50% and 95% quantiles over studies of new groups.
    pub simulated: Vec<[f64; 3]>,
}

/// A number among the data of the groups of one `field`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Covariate {
    pub field: String,
    pub name: String,
    pub values: Vec<f64>,
}

/// One observation, with its place among all the observed elements of the model.
#[derive(Clone, Copy)]
struct Element {
    number: usize,
    place: f64,
    value: f64,
}

fn quantiles(mut values: Vec<f64>, levels: [f64; 3]) -> [f64; 3] {
    values.sort_unstable_by(f64::total_cmp);
    levels.map(|level| quantile(&values, level))
}

/// The fields of the groups, still blank, each with its observations in the order of their places.
fn gather(whole: &Posterior) -> Vec<(PooledField, Vec<Element>)> {
    let mut gathered: Vec<(PooledField, Vec<Element>)> = Vec::new();
    let mut first = 0;
    for (at, field) in whole.observed().iter().enumerate() {
        let start = first;
        first += field.values.len();
        let name = stem(&field.name);
        let known = gathered.iter().position(|(it, _)| it.name == name).unwrap_or(gathered.len());
        if at < whole.outer().observed().len() || known == MOST_FIELDS {
            continue;
        }
        if known == gathered.len() {
            let against = field.against.as_ref().map(|axis| axis.label.clone());
            gathered.push((
                PooledField { name, against, len: 0, points: Vec::new(), bins: Vec::new() },
                Vec::new(),
            ));
        }
        let element = |(own, &value): (usize, &f64)| {
            let index = f64::from(field.indices[own][field.depth.saturating_sub(1)]);
            Element {
                number: start + own,
                place: field.against.as_ref().map_or(index, |axis| axis.places[own]),
                value,
            }
        };
        gathered[known].1.extend(
            field.values.iter().enumerate().map(element).filter(|it| !(it.value + it.place).is_nan()),
        );
    }
    gathered.retain(|(_, elements)| !elements.is_empty());
    gathered.iter_mut().for_each(|(_, elements)| elements.sort_ascending(|it| it.place));
    gathered
}

/// Runs of about equal size. Observations at one place stay together.
fn bins(mut elements: &[Element]) -> Vec<&[Element]> {
    let size = elements.len().div_ceil(MOST_BINS).max(FEWEST_IN_A_BIN);
    let mut bins = Vec::new();
    while elements.len() >= FEWEST_IN_A_BIN {
        let last = elements[size.min(elements.len()) - 1].place;
        // The last place begins the next bin if it would fill most of this one.
        let before = elements.partition_point(|it| it.place < last);
        let through = elements.partition_point(|it| it.place <= last);
        let end = if before >= FEWEST_IN_A_BIN && 2 * before < through { before } else { through };
        let end = if elements.len() - end < FEWEST_IN_A_BIN { elements.len() } else { end };
        let (own, rest) = elements.split_at(end);
        bins.push(own);
        elements = rest;
    }
    bins
}

fn covariates(whole: &Posterior) -> Vec<Covariate> {
    let mut covariates = Vec::new();
    let members = whole.population().map_or(&[][..], |population| &population.members);
    for own in members.chunk_by(|a, b| a.kind == b.kind) {
        for (at, (name, _)) in own[0].posterior.outline.covariates.iter().enumerate() {
            let values = Vec::from_iter(own.iter().map(|it| it.posterior.outline.covariates[at].1));
            if values.iter().any(|value| (value - values[0]).abs() > 0.0) {
                covariates.push(Covariate { field: stem(&own[0].name), name: (*name).to_owned(), values });
            }
        }
    }
    covariates.truncate(MOST_COVARIATES);
    covariates
}

impl Pooled {
    /// Of a population whose observed elements are so `predicted`. It makes `count` evaluations.
    pub(super) fn of(
        whole: &Posterior,
        columns: &Columns,
        predicted: &[Predicted],
        (seed, count): (u64, usize),
        workers: &Workers,
    ) -> Result<Self> {
        let gathered = gather(whole);
        let parent = &whole.outer().layout;
        let middle = |at: usize| median(columns.scalars()[at].clone());
        // The medians of several modes may lie in none, so the nearest draw stands for them there.
        let has_modes = columns.modes().iter().any(|&mode| mode > 0.0);
        let is_joint = !parent.periodic.is_empty() || parent.blocks.iter().any(|it| it.scale.is_joint());
        let medians = Vec::from_iter((0..parent.parameter_count()).map(middle));
        let centre = if has_modes || is_joint { central_draw(columns, &medians) } else { medians };
        let typical = whole.with_typical_groups(centre)?.unwrap_or_default();
        let of_typical = match typical.is_empty() || gathered.is_empty() {
            true => None,
            false => whole.forecast(typical.clone(), &mut Random::new(0))?,
        };
        let binned = Vec::from_iter(gathered.iter().flat_map(|(_, elements)| bins(elements)));
        let count = if binned.is_empty() || whole.check_new_groups().is_err() { 0 } else { count };
        let studies = workers.map(TASKS, |task| {
            let mut random = Random::stream(seed, Purpose::Preview, &[task as u64, 2]);
            let mut studies = Vec::new();
            for _ in (task + 1..count).step_by(TASKS) {
                let values = columns.draw(random.below(columns.len()), parent.parameter_count());
                let Some(values) = whole.with_new_groups(values, &mut random)? else { continue };
                let Ok(drawn) = whole.predict(&values, &mut random)? else { continue };
                let of_bin =
                    |bin: &&[Element]| quantiles(bin.iter().map(|it| drawn[it.number]).collect(), LEVELS);
                studies.push(Vec::from_iter(binned.iter().map(of_bin)));
            }
            Ok(studies)
        })?;
        let studies = studies.concat();

        let mut numbers = 0..;
        let field = |(blank, elements): &(PooledField, Vec<Element>)| {
            let point = |it: &Element| PooledPoint {
                place: it.place,
                observed: it.value,
                population: of_typical.as_ref().map_or(f64::NAN, |forecast| forecast.noise_free[it.number]),
                individual: predicted[it.number].mean_without_noise(),
                residual: predicted[it.number].residual(),
            };
            let bin = |(own, number): (&[Element], usize)| {
                let over_studies = |level: usize| {
                    quantiles(studies.iter().map(|it| it[number][level]).collect(), [0.05, 0.5, 0.95])
                };
                Bin {
                    place: own[own.len() / 2].place,
                    observed: quantiles(own.iter().map(|it| it.value).collect(), LEVELS),
                    simulated: (0..LEVELS.len()).map(over_studies).collect(),
                }
            };
            PooledField {
                len: elements.len(),
                points: elements.iter().step_by(elements.len().div_ceil(MOST_POINTS)).map(point).collect(),
                bins: bins(elements)
                    .into_iter()
                    .zip(&mut numbers)
                    .filter(|_| !studies.is_empty())
                    .map(bin)
                    .collect(),
                ..blank.clone()
            }
        };
        Ok(Self { fields: gathered.iter().map(field).collect(), covariates: covariates(whole), typical })
    }
}

/// The first scalars of the draw that is nearest to their `medians`, each measured by its usual distance.
fn central_draw(columns: &Columns, medians: &[f64]) -> Vec<f64> {
    let mut distances = vec![0.0; columns.len()];
    for (column, middle) in columns.scalars().iter().zip(medians) {
        let usual =
            median(column.iter().map(|value| (value - middle).abs()).collect()).max(f64::MIN_POSITIVE);
        distances
            .iter_mut()
            .zip(column)
            .for_each(|(sum, value)| *sum += ((value - middle) / usual).powi(2).min(100.0));
    }
    let nearest = (0..distances.len()).min_by(|&a, &b| distances[a].total_cmp(&distances[b]));
    columns.draw(nearest.unwrap_or(0), medians.len())
}
