//! Experiments: the table of PEtab 2, and the pairs of conditions of PEtab 1.

use std::path::PathBuf;

use super::conditions::{Change, Condition};
use super::sheet::{Columns, Named, Sheet};
use crate::source::Result;

const COLUMNS: Columns = Columns { required: "experimentId time conditionId", optional: "", foreign: "" };

pub struct Experiment {
    /// Empty for the model as it is.
    pub name: String,
    /// In order of time. A pre-equilibration starts at −∞, and is never the last.
    pub periods: Vec<Period>,
}

pub struct Period {
    pub start: f64,
    pub changes: Vec<Change>,
}

impl Experiment {
    pub fn unchanged() -> Self {
        Self { name: String::new(), periods: vec![Period { start: 0.0, changes: Vec::new() }] }
    }

    pub fn of_conditions(equilibration: Option<&Condition>, simulation: &Condition) -> Self {
        let period = |start, condition: &Condition| Period { start, changes: condition.changes.clone() };
        let before = equilibration.map(|condition| period(f64::NEG_INFINITY, condition));
        let name = match equilibration {
            Some(before) => format!("{} after {}", simulation.id, before.id),
            None => simulation.id.clone(),
        };
        Self { name, periods: before.into_iter().chain([period(0.0, simulation)]).collect() }
    }

    /// The time from which it can be measured.
    pub fn start(&self) -> f64 {
        self.periods.iter().map(|period| period.start).find(|start| start.is_finite()).unwrap_or(0.0)
    }

    /// The index of the period that holds a time.
    pub fn period_at(&self, time: f64) -> usize {
        self.periods.partition_point(|period| period.start <= time).saturating_sub(1)
    }
}

pub fn read(paths: &[PathBuf], conditions: &Named<Condition>) -> Result<Named<Experiment>> {
    let mut experiments = Named::new("experiment");
    for path in paths {
        for row in Sheet::read(path, COLUMNS)?.rows() {
            let (id, start) = (row.cell("experimentId").id()?, row.cell("time").number()?);
            if start == f64::INFINITY {
                return Err(row.cell("time").is_not("a finite time or -inf"));
            }
            let index = experiments.entry(id, || Experiment { name: id.to_owned(), periods: Vec::new() });
            let periods = &mut experiments.items[index].periods;
            let at = periods.partition_point(|period| period.start < start);
            if periods.get(at).is_none_or(|period| period.start != start) {
                periods.insert(at, Period { start, changes: Vec::new() });
            }
            if let Some(condition) = conditions.find_optional(row.cell("conditionId"))? {
                periods[at].changes.extend_from_slice(&conditions.items[condition].changes);
            }
        }
    }
    for Experiment { periods, .. } in &mut experiments.items {
        if periods.iter().all(|period| period.start.is_infinite()) {
            periods.push(Period { start: 0.0, changes: Vec::new() });
        }
    }
    Ok(experiments)
}
