//! Each experiment as nodes: what its periods set, and what is measured in them.
//!
//! A variable that only conditions set is, within a period, a known function of the estimated parameters.
//! That function takes its place, so that experiments that differ only in how they are observed are alike.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::dynamics::Dynamics;
use crate::math::expression::Expression;
use crate::math::graph::{Level, Node};
use crate::sbml::{Meaning, Moment, Preserve, Update};
use crate::source::{Result, quoted};
use crate::tables::{Change, Experiment, Measurement, Observable, Study, Version};

pub struct Course<'a> {
    pub experiment: &'a Experiment,
    /// Up to the last that has a measurement.
    pub periods: Vec<PeriodNodes>,
}

pub struct PeriodNodes {
    pub start: f64,
    pub update: Update,
    pub readings: Vec<ReadingNodes>,
}

pub struct ReadingNodes {
    /// Its index among all of the problem's.
    pub measurement: usize,
    pub time: f64,
    /// The observable, and the scale of its noise.
    pub outputs: [Node; 2],
}

pub struct Planner<'a, 'm> {
    meaning: &'m mut Meaning<'a>,
    study: &'a Study,
    /// The variables that change on their own.
    evolving: HashSet<Node>,
    /// The values of the others in the present period, where they depend on the parameters alone.
    known: HashMap<Node, Node>,
}

impl<'a, 'm> Planner<'a, 'm> {
    pub fn new(meaning: &'m mut Meaning<'a>, study: &'a Study, dynamics: &Dynamics) -> Self {
        let evolving = dynamics.states.iter().copied().chain(dynamics.event_targets()).collect();
        Self { meaning, study, evolving, known: HashMap::new() }
    }

    /// `first` is the index, among all of the problem's, of the study's first measurement.
    pub fn courses(&mut self, model: usize, first: usize) -> Result<Vec<Course<'a>>> {
        let study = self.study;
        let mut measured = BTreeMap::<usize, BTreeMap<usize, Vec<(usize, &Measurement)>>>::new();
        for (index, measurement) in (first..).zip(&study.measurements).filter(|(_, m)| m.model == model) {
            let period = study.experiments[measurement.experiment].period_at(measurement.time);
            measured
                .entry(measurement.experiment)
                .or_default()
                .entry(period)
                .or_default()
                .push((index, measurement));
        }
        let mut courses = Vec::new();
        for (experiment, by_period) in measured {
            let mut course = Course { experiment: &study.experiments[experiment], periods: Vec::new() };
            let count = by_period.last_key_value().map_or(0, |(last, _)| last + 1);
            self.known.clear();
            for (index, period) in course.experiment.periods[..count].iter().enumerate() {
                let changes = self.targets(&period.changes)?;
                let update = match (index, study.version) {
                    (0, _) => self.initialise(period.start, changes)?,
                    (_, Version::One) => self.reinitialise(changes)?,
                    (_, Version::Two) => self.change(period.start, changes)?,
                };
                self.learn(&update);
                let readings = self.readings(by_period.get(&index).map_or(&[], Vec::as_slice))?;
                course.periods.push(PeriodNodes { start: period.start, update, readings });
                self.meaning.graph.spend(self.meaning.with_variables.len() / 8);
                self.meaning.check_size(&self.meaning.model.place)?;
            }
            courses.push(course);
        }
        Ok(courses)
    }

    fn targets(&self, changes: &'a [Change]) -> Result<BTreeMap<usize, &'a Expression>> {
        let mut targets = BTreeMap::new();
        for Change { target, value } in changes {
            let index = self.meaning.model.find_target(target, &value.place)?;
            let clash = match targets.insert(index, value) {
                Some(earlier) => format!("at the same time, at {}", earlier.place),
                None if self.meaning.is_in_parameter_table(index) => "in the parameter table".to_owned(),
                None => continue,
            };
            return Err(value.place.error(format_args!("{} is also set {clash}", quoted(target))));
        }
        Ok(targets)
    }

    fn initialise(&mut self, start: f64, changes: BTreeMap<usize, &'a Expression>) -> Result<Update> {
        self.meaning.begin(if start.is_finite() { start } else { 0.0 }, changes);
        let variables = self.meaning.with_variables.clone().into_iter();
        variables.map(|(index, variable)| Ok((variable, self.meaning.initial_variable(index)?))).collect()
    }

    /// In PEtab 1 a condition defines a whole model, and the pre-equilibration hands over only its state.
    fn reinitialise(&mut self, changes: BTreeMap<usize, &'a Expression>) -> Result<Update> {
        self.meaning.begin(0.0, changes.clone());
        let mut values = Vec::new();
        for (index, variable) in self.meaning.with_variables.clone() {
            let is_species = self.meaning.model.symbols[index].species().is_some();
            if changes.contains_key(&index) || (self.known.contains_key(&variable) && !is_species) {
                values.push((index, self.meaning.value(index, Moment::Start)?));
            }
        }
        self.apply(0.0, &values)
    }

    fn change(&mut self, start: f64, changes: BTreeMap<usize, &'a Expression>) -> Result<Update> {
        let value = |(index, formula)| Ok((index, self.meaning.lower(formula, &[], Moment::Running)?));
        let values = changes.into_iter().map(value).collect::<Result<Vec<_>>>()?;
        self.apply(start, &values)
    }

    fn apply(&mut self, time: f64, values: &[(usize, Node)]) -> Result<Update> {
        let preserve = if self.study.version == Version::One {
            Preserve::Concentration
        } else {
            Preserve::ConcentrationIfSet
        };
        let (variables, values): (Vec<Node>, Vec<Node>) =
            self.meaning.assign(values, preserve)?.into_iter().unzip();
        let mut known = self.known.clone();
        known.insert(self.meaning.time, self.meaning.graph.number(time));
        Ok(variables.into_iter().zip(self.meaning.graph.substitute(&values, &known)).collect())
    }

    fn learn(&mut self, update: &Update) {
        for &(variable, value) in update {
            if self.meaning.graph.level(value) <= Level::Parameter && !self.evolving.contains(&variable) {
                self.known.insert(variable, value);
            } else {
                self.known.remove(&variable);
            }
        }
    }

    fn readings(&mut self, measurements: &[(usize, &Measurement)]) -> Result<Vec<ReadingNodes>> {
        let (mut outputs, mut earlier) = (Vec::new(), HashMap::new());
        for (_, measurement) in measurements {
            let overrides =
                measurement.overrides.iter().map(|value| self.meaning.lower(value, &[], Moment::Running));
            let key = (measurement.observable, overrides.collect::<Result<Vec<Node>>>()?);
            let pair = match earlier.get(&key) {
                Some(&pair) => pair,
                None => self.observe(&self.study.observables[key.0], &key.1)?,
            };
            earlier.insert(key, pair);
            outputs.extend(pair);
        }
        let outputs = self.meaning.graph.substitute(&outputs, &self.known);
        let reading = |(&(measurement, row), &outputs): (&(usize, &Measurement), _)| ReadingNodes {
            measurement,
            time: row.time,
            outputs,
        };
        Ok(measurements.iter().zip(outputs.as_chunks().0).map(reading).collect())
    }

    fn observe(&mut self, observable: &Observable, overrides: &[Node]) -> Result<[Node; 2]> {
        let names = observable.placeholders.iter().flatten().map(String::as_str);
        let mut bound: Vec<(&str, Node)> = names.zip(overrides.iter().copied()).collect();
        let value = self.meaning.lower(&observable.formula, &bound, Moment::Running)?;
        bound.push((&observable.id, value));
        Ok([value, self.meaning.lower(&observable.noise_formula, &bound, Moment::Running)?])
    }
}

/// The variables that have one value in all periods of all experiments, with that value.
pub fn invariants(meaning: &Meaning, dynamics: &Dynamics, courses: &[Course]) -> HashMap<Node, Node> {
    let (mut values, mut varying) = (HashMap::new(), HashSet::<Node>::from_iter(dynamics.event_targets()));
    varying.extend(&dynamics.states);
    for &(variable, value) in
        courses.iter().flat_map(|course| &course.periods).flat_map(|period| &period.update)
    {
        if *values.entry(variable).or_insert(value) != value || meaning.graph.level(value) > Level::Parameter
        {
            varying.insert(variable);
        }
    }
    values.retain(|variable, _| !varying.contains(variable));
    values
}
