//! Groups the measurements into the series that a fit names and its report plots.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use lwmcmc::Observed;

use crate::math::expression::is_id_character;
use crate::tables::{Experiment, Measurement, Study};

/// Indices of measurements in their study.
type Members = Vec<usize>;

pub struct Series {
    pub members: Members,
    /// The ids of the observable and the experiment, or the like.
    words: [String; 2],
    title: String,
    axis: String,
    places: Vec<f64>,
}

impl Series {
    /// `taken` holds the names so far.
    pub fn observed(&self, study: &Study, taken: &mut HashSet<String>) -> Observed {
        let stem = self.words.join("_").replace(|c| !is_id_character(c), "_");
        let stem = stem.trim_end_matches('_');
        let mut names =
            (1..).map(|number| if number == 1 { stem.to_owned() } else { format!("{stem}_{number}") });
        let name = names.find(|name| taken.insert(name.clone())).unwrap_or_default();
        let values: Vec<f64> = self.members.iter().map(|&member| study.measurements[member].value).collect();
        Observed::new(name, values).title(&self.title).against(&self.axis, &self.places)
    }
}

/// A time course for each observable and experiment. Experiments that are measured once, at the same time,
/// and that differ in one number, make a dose-response curve instead.
pub fn group(study: &Study) -> Vec<Series> {
    let everything: Members = (0..study.measurements.len()).collect();
    let mut series = Vec::new();
    for of_observable in split(study, &everything, |m| (m.observable, m.model)) {
        let (once, often): (Vec<Members>, Vec<Members>) = split(study, &of_observable, |m| m.experiment)
            .into_iter()
            .partition(|own| is_one_time(study, own));
        for members in often {
            // Measurements with other scales or offsets lie on other curves.
            let parts = split(study, &members, |m| &m.observable_parameters);
            let is_split = parts.len() > 1 && !parts.iter().any(|part| is_one_time(study, part));
            let parts = if is_split { parts } else { vec![members] };
            series.extend(parts.into_iter().map(|part| time_course(study, part, is_split)));
        }
        let mut left = Vec::new();
        for members in split(study, &once.concat(), |m| (m.time.to_bits(), &m.observable_parameters)) {
            match dose_response(study, &members) {
                Some(curve) => series.push(curve),
                None => left.extend(members),
            }
        }
        series.extend(
            split(study, &left, |m| m.experiment).into_iter().map(|own| time_course(study, own, false)),
        );
    }
    series
}

fn split<'a, K: Ord>(
    study: &'a Study,
    members: &[usize],
    key: impl Fn(&'a Measurement) -> K,
) -> Vec<Members> {
    let mut parts = BTreeMap::<K, Members>::new();
    for &member in members {
        parts.entry(key(&study.measurements[member])).or_default().push(member);
    }
    parts.into_values().collect()
}

fn is_one_time(study: &Study, members: &[usize]) -> bool {
    members.iter().all(|&member| study.measurements[member].time == study.measurements[members[0]].time)
}

/// The observable's id, and after a colon what sets the series apart. The report heads its plots by the id.
fn title(study: &Study, first: &Measurement, details: [&str; 2]) -> String {
    let model = if study.models.len() > 1 { &study.models[first.model].0 } else { "" };
    let details: Vec<&str> = details.into_iter().chain([model]).filter(|detail| !detail.is_empty()).collect();
    let id = &study.observables[first.observable].id;
    if details.is_empty() { id.clone() } else { format!("{id}: {}", details.join(", ")) }
}

fn time_course(study: &Study, members: Members, names_overrides: bool) -> Series {
    let first = &study.measurements[members[0]];
    let experiment = &study.experiments[first.experiment].name;
    Series {
        words: [study.observables[first.observable].id.clone(), experiment.clone()],
        title: title(
            study,
            first,
            [experiment, if names_overrides { &first.observable_parameters } else { "" }],
        ),
        axis: "time".to_owned(),
        places: members.iter().map(|&member| study.measurements[member].time).collect(),
        members,
    }
}

fn dose_response(study: &Study, members: &[usize]) -> Option<Series> {
    let all: Vec<_> = members
        .iter()
        .map(|&member| settings(&study.experiments[study.measurements[member].experiment]))
        .collect();
    let keys = all.iter().flat_map(BTreeMap::keys);
    let text = |settings: &Settings, key| settings.get(key).map(|(text, _)| text.clone());
    let differing: BTreeSet<_> = BTreeSet::from_iter(keys)
        .into_iter()
        .filter(|&key| all.iter().any(|settings| text(settings, key) != text(&all[0], key)))
        .collect();
    let dose = differing.first().filter(|_| differing.len() == 1)?;
    let first = &study.measurements[members[0]];
    let when =
        if first.time.is_finite() { format!("at time {}", first.time) } else { "steady state".to_owned() };
    Some(Series {
        members: members.to_vec(),
        words: [study.observables[first.observable].id.clone(), format!("by_{}", dose.1)],
        title: title(study, first, [&when, ""]),
        axis: dose.1.to_owned(),
        places: all.iter().map(|settings| settings.get(dose)?.1).collect::<Option<_>>()?,
    })
}

/// By the start of the period and the target: a text that tells values apart, and the value if it is a number.
type Settings<'a> = BTreeMap<(u64, &'a str), (String, Option<f64>)>;

fn settings(experiment: &Experiment) -> Settings<'_> {
    let changes = experiment
        .periods
        .iter()
        .flat_map(|period| period.changes.iter().map(|change| (period.start, change)));
    changes
        .map(|(start, change)| {
            (
                (start.to_bits(), change.target.as_str()),
                (format!("{:?}", change.value.terms), change.value.number()),
            )
        })
        .collect()
}
