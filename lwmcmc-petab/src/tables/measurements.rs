//! The rows of the measurement table.

use super::conditions::Condition;
use super::experiments::Experiment;
use super::index::Version;
use super::observables::Observable;
use super::sheet::{Cell, Columns, Named, Row};
use crate::math::expression::Expression;
use crate::source::{Place, Result};

pub fn columns(version: Version) -> Columns {
    match version {
        // Some tables of PEtab 1 have an `experimentId` of their own, as a label.
        Version::One => Columns {
            required: "observableId simulationConditionId measurement time",
            optional: "preequilibrationConditionId observableParameters noiseParameters",
            foreign: "",
        },
        Version::Two => Columns {
            required: "observableId measurement time",
            optional: "experimentId modelId observableParameters noiseParameters",
            foreign: "simulationConditionId preequilibrationConditionId",
        },
    }
}

pub struct Measurement {
    pub place: Place,
    pub model: usize,
    pub experiment: usize,
    pub observable: usize,
    /// Infinite at a steady state.
    pub time: f64,
    pub value: f64,
    /// For the observable's placeholders, and then for those of its noise.
    pub overrides: Vec<Expression>,
    /// The former, as they were written.
    pub observable_parameters: String,
}

pub struct Reader<'a> {
    pub version: Version,
    pub models: &'a Named<()>,
    pub conditions: &'a Named<Condition>,
    pub observables: &'a Named<Observable>,
    pub experiments: &'a mut Named<Experiment>,
}

impl Reader<'_> {
    pub fn read(&mut self, row: Row) -> Result<Measurement> {
        let model = match row.cell("modelId") {
            id if self.version == Version::One || (self.models.items.len() == 1 && !id.is_filled()) => 0,
            id => self.models.find(id)?,
        };
        let (experiment, index) = (self.experiment(row)?, self.observables.find(row.cell("observableId"))?);
        let observable = &self.observables.items[index];
        let (time, value) = (row.cell("time").number()?, row.cell("measurement").finite_number()?);
        let start = self.experiments.items[experiment].start();
        if time < start {
            return Err(row
                .cell("time")
                .error(format_args!("{time} is before the simulation starts, at {start}")));
        }
        if observable.noise.ln_base.is_some() && value <= 0.0 {
            return Err(row.cell("measurement").is_not("positive, as noise on a log scale needs it to be"));
        }
        let mut overrides = Vec::new();
        let cells = [row.cell("observableParameters"), row.cell("noiseParameters")];
        for (cell, placeholders) in cells.into_iter().zip(&observable.placeholders) {
            let (given, wanted) = (cell.list().count(), placeholders.len());
            if given != wanted {
                let id = &observable.id;
                return Err(
                    cell.error(format_args!("it has {given} values for the {wanted} placeholders of `{id}`"))
                );
            }
            overrides.extend(cell.list().map(Cell::formula).collect::<Result<Vec<_>>>()?);
        }
        let (place, observable_parameters) = (row.place(), cells[0].text.to_owned());
        Ok(Measurement {
            place,
            model,
            experiment,
            observable: index,
            time,
            value,
            overrides,
            observable_parameters,
        })
    }

    fn experiment(&mut self, row: Row) -> Result<usize> {
        if self.version == Version::Two {
            let named = self.experiments.find_optional(row.cell("experimentId"))?;
            return Ok(named.unwrap_or_else(|| self.experiments.entry("", Experiment::unchanged)));
        }
        let before = self.conditions.find_optional(row.cell("preequilibrationConditionId"))?;
        let (during, conditions) =
            (self.conditions.find(row.cell("simulationConditionId"))?, &self.conditions.items);
        let new = || Experiment::of_conditions(before.map(|index| &conditions[index]), &conditions[during]);
        Ok(self.experiments.entry(&format!("{before:?} {during}"), new))
    }
}
