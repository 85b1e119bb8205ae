//! The small, bounded set of prior draws and predictions that a fit keeps, since it keeps no model.

use serde::{Deserialize, Serialize};

use super::columns::Columns;
use super::misfit::{Misfit, Predicted};
use super::pooled::Pooled;
use crate::diagnostics::quantile;
use crate::error::Result;
use crate::random::{Purpose, Random};
use crate::target::{Observations, Posterior, PriorSample};
use crate::workers::Workers;

const TASKS: usize = 50;
const PRIOR_DRAWS: usize = 500;
const PREDICTIONS: usize = 100;
const MOST_PARAMETERS: usize = 400;
/// Of the fields that are plotted against their index, and may fill several panels each.
const MOST_FIELDS: usize = 12;
/// Of those that say what to plot them against.
const MOST_SERIES: usize = 800;
/// Of one field, and of all together.
const MOST_ELEMENTS: usize = 1_200;
const MOST_IN_ALL: usize = MOST_FIELDS * MOST_ELEMENTS;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Preview {
    /// Draws of the first parameter scalars, or of a population's parent. Empty under an improper prior.
    pub prior: Vec<Vec<f64>>,
    pub bands: Vec<Band>,
    /// For each group of a population, the share of its observations outside their 90% predictive intervals.
    pub outside: Vec<f64>,
    pub pooled: Pooled,
}

/// The data of one observed field, with its posterior predictive interval.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Band {
    pub name: String,
    /// What the report calls it, if not by its name.
    #[serde(default)]
    pub title: Option<String>,
    /// The label of what it is plotted against, if not its index.
    #[serde(default)]
    pub against: Option<String>,
    /// All the field's elements, of which `points` may be a part.
    pub len: usize,
    pub points: Vec<BandPoint>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct BandPoint {
    /// One for each level of nesting.
    pub index: Vec<u32>,
    /// Its place along what its band is plotted against.
    #[serde(default)]
    pub place: Option<f64>,
    /// NaN if missing.
    pub observed: f64,
    /// The 5%, 50% and 95% quantiles of the predictions.
    pub predicted: [f64; 3],
}

/// The elements of a field that are shown: whole inner vectors if some fit, or else evenly spaced.
fn shown(field: &Observations, most: usize) -> Vec<usize> {
    let len = field.values.len();
    match field.vectors.iter().map(|vector| vector.end).take_while(|&end| end <= most).last() {
        Some(end) if end > most / 4 => (0..end).collect(),
        _ => (0..len).step_by(len.div_ceil(most).max(1)).collect(),
    }
}

/// For each field the elements that are shown, which are none past the most fields. Where room is
/// short, the longest fields give way.
fn choose(fields: &[&Observations]) -> Vec<Vec<usize>> {
    let mut room = [MOST_FIELDS, MOST_SERIES];
    let mut has_room = |field: &Observations| {
        let left = &mut room[usize::from(field.against.is_some())];
        left.checked_sub(1).map(|less| *left = less).is_some()
    };
    let lengths: Vec<usize> =
        fields.iter().map(|field| if has_room(field) { field.values.len() } else { 0 }).collect();
    let fits = |most: &usize| lengths.iter().map(|len| len.min(most)).sum::<usize>() <= MOST_IN_ALL;
    let most = (1..=MOST_ELEMENTS).rfind(fits).unwrap_or(1);
    let elements = |field, len| if len > 0 { shown(field, most) } else { Vec::new() };
    fields.iter().zip(lengths).map(|(field, len)| elements(field, len)).collect()
}

impl Preview {
    /// The most evaluations that it takes. A population's predictions are also made to choose groups, and for new ones.
    pub fn full_cost(posterior: &Posterior) -> u64 {
        (PREDICTIONS * Self::passes(posterior)) as u64
    }

    fn passes(posterior: &Posterior) -> usize {
        let has_data = posterior.observed().iter().any(|field| !field.values.is_empty());
        usize::from(has_data) * if posterior.population().is_some() { 3 } else { 1 }
    }

    /// It comes with its evaluations, which stay within `allowance`. `hurry` makes do with a tenth, for a run
    /// that is already out of time.
    pub fn of(
        posterior: &Posterior,
        columns: &Columns,
        seed: u64,
        hurry: bool,
        allowance: u64,
        workers: &Workers,
    ) -> Result<(Self, u64)> {
        let passes = Self::passes(posterior);
        let affordable = (allowance as usize).checked_div(passes).unwrap_or(usize::MAX);
        let count = affordable.min(if hurry { PREDICTIONS / 10 } else { PREDICTIONS });
        if columns.len() == 0 || count == 0 {
            return Ok((Self::default(), 0));
        }
        let all = posterior.observed();
        let outer = posterior.outer();
        let mut misfits = Vec::new();
        let mut pooled = Pooled::default();
        if posterior.population().is_some() {
            let predicted = Predicted::all(posterior, columns, seed, count, workers)?;
            misfits = Misfit::of_groups(posterior, &predicted);
            pooled = Pooled::of(posterior, columns, &predicted, (seed, count), workers)?;
        }
        let of_groups = Misfit::shown(&misfits).into_iter().map(|(at, heading)| {
            (at, Some(format!("{heading}: {}", posterior.outline.labels.readable(&all[at].name))))
        });
        let titled: Vec<(usize, Option<String>)> =
            outer.observed().iter().map(|field| field.title.clone()).enumerate().chain(of_groups).collect();
        let elements = choose(&Vec::from_iter(titled.iter().map(|(at, _)| &all[*at])));
        let starts: Vec<usize> = all
            .iter()
            .scan(0, |end, field| Some(std::mem::replace(end, *end + field.values.len())))
            .collect();
        let wanted = titled
            .iter()
            .zip(&elements)
            .flat_map(|((at, _), own)| own.iter().map(|element| starts[*at] + element));
        let wanted = Vec::from_iter(wanted);
        let parameters = posterior.layout.parameter_count();
        let mut is_wanted = vec![false; all.iter().map(|field| field.values.len()).sum()];
        wanted.iter().for_each(|&element| is_wanted[element] = true);
        let results = workers.map(TASKS, |task| {
            let mut random = Random::stream(seed, Purpose::Preview, &[task as u64]);
            let mut prior = Vec::new();
            let has_draws = outer.layout.is_proper() && !hurry;
            if has_draws && outer.is_reweighted() && task == 0 {
                prior =
                    PriorSample::of(outer, PRIOR_DRAWS, &mut random)?.map_or(prior, |sample| sample.draws);
            }
            for _ in 0..if has_draws && !outer.is_reweighted() { 4 * PRIOR_DRAWS / TASKS } else { 0 } {
                if prior.len() < PRIOR_DRAWS / TASKS {
                    prior.extend(outer.draw(&|_| (0.0, 1.0), false, false, &mut random)?);
                }
            }
            let turns = (task..count).step_by(TASKS);
            let turns = turns.filter(|_| !wanted.is_empty());
            let points = Vec::from_iter(turns.map(|_| columns.draw(random.below(columns.len()), parameters)));
            let streams = points.iter().map(|_| random.fork()).collect();
            let shown = |all: Vec<f64>| Vec::from_iter(wanted.iter().map(|&element| all[element]));
            let predictions = Vec::from_iter(
                posterior.predict_all(&points, &is_wanted, streams)?.into_iter().flatten().map(shown),
            );
            Ok((prior, predictions))
        })?;
        let prior: Vec<&Vec<f64>> = results.iter().flat_map(|(prior, _)| prior).collect();
        let predictions: Vec<&Vec<f64>> = results.iter().flat_map(|(_, predictions)| predictions).collect();

        let mut next = 0..;
        let band = |((at, title), elements): ((usize, Option<String>), &Vec<usize>)| {
            let field = &all[at];
            let point = |(&element, column): (&usize, usize)| {
                let mut values: Vec<f64> = predictions.iter().map(|row| row[column]).collect();
                values.sort_unstable_by(f64::total_cmp);
                BandPoint {
                    index: field.indices[element][..field.depth].to_vec(),
                    place: field.against.as_ref().map(|axis| axis.places[element]),
                    observed: field.values[element],
                    predicted: [0.05, 0.5, 0.95].map(|level| quantile(&values, level)),
                }
            };
            Band {
                name: field.name.clone(),
                title,
                against: field.against.as_ref().map(|axis| axis.label.clone()),
                len: field.values.len(),
                points: elements.iter().zip(&mut next).map(point).collect(),
            }
        };
        let kept = if prior.len() >= PRIOR_DRAWS / 2 {
            outer.layout.parameter_count().min(MOST_PARAMETERS)
        } else {
            0
        };
        let preview = Self {
            prior: (0..kept).map(|at| prior.iter().map(|draw| draw[at]).collect()).collect(),
            bands: titled.into_iter().zip(&elements).map(band).collect(),
            outside: misfits.iter().map(Misfit::share).collect(),
            pooled,
        };
        Ok((preview, (count * passes) as u64))
    }
}
