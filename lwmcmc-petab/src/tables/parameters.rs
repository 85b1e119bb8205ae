//! The parameter table.

use std::path::PathBuf;

use super::index::Version;
use super::priors::{self, Prior};
use super::sheet::{Cell, Columns, Named, Sheet};
use crate::source::{Place, Result, Warnings};

const FIRST: Columns = Columns {
    required: "parameterId estimate",
    optional: "parameterName parameterScale lowerBound upperBound nominalValue objectivePriorType \
               objectivePriorParameters initializationPriorType initializationPriorParameters",
    foreign: "priorDistribution",
};
const SECOND: Columns = Columns {
    required: "parameterId estimate",
    optional: "parameterName lowerBound upperBound nominalValue priorDistribution priorParameters",
    foreign: "objectivePriorType objectivePriorParameters",
};

pub struct Parameter {
    pub id: String,
    pub place: Place,
    /// A fixed parameter has one.
    pub nominal: Option<f64>,
    /// An estimated parameter has one.
    pub prior: Option<Prior>,
    /// By its scale or, in PEtab 2, by its prior.
    pub is_logarithmic: bool,
}

pub fn read(paths: &[PathBuf], version: Version, warnings: &mut Warnings) -> Result<Vec<Parameter>> {
    let mut parameters = Named::new("parameter");
    for path in paths {
        let sheet = Sheet::read(path, if version == Version::One { FIRST } else { SECOND })?;
        warn_of_unused_columns(&sheet, version, warnings);
        for row in sheet.rows() {
            let (id, nominal) = (row.cell("parameterId"), row.cell("nominalValue"));
            let words = [("1", true), ("0", false), ("true", true), ("false", false)];
            let is_estimated = match row.cell("estimate").text.parse() {
                Ok(number @ (0.0 | 1.0)) => number == 1.0_f64,
                _ => row.cell("estimate").choice(&words)?,
            };
            let nominal = if is_estimated { nominal.filled() } else { Some(nominal) };
            let scale =
                row.cell(if version == Version::One { "parameterScale" } else { "priorDistribution" });
            let parameter = Parameter {
                is_logarithmic: scale.text.to_ascii_lowercase().starts_with("log"),
                id: id.id()?.to_owned(),
                place: row.place(),
                nominal: nominal.map(Cell::number).transpose()?,
                prior: is_estimated.then(|| priors::read(row, version, warnings)).transpose()?,
            };
            parameters.add(id, parameter)?;
        }
    }
    Ok(parameters.items)
}

fn warn_of_unused_columns(sheet: &Sheet, version: Version, warnings: &mut Warnings) {
    let mut warn = |column: &str, reason: &str| {
        if sheet.rows().any(|row| row.cell(column).is_filled()) {
            warnings.add(&sheet.place, format_args!("the column `{column}` is not used, since {reason}"));
        }
    };
    warn("initializationPriorType", "the sampler finds its own starting points");
    warn("priorType", "PEtab has no such column");
    if version == Version::Two {
        warn("parameterScale", "PEtab 2 has no scales; use the prior `log-uniform`");
    }
}
