//! All tables of a problem together.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::conditions;
use super::experiments::{self, Experiment};
use super::index::{self, StudyFiles, Version};
use super::measurements::{self, Measurement, Reader};
use super::observables::{self, Observable};
use super::parameters::{self, Parameter};
use super::sheet::{Columns, Named, Sheet};
use crate::source::{Place, Result, Warnings};

const MAPPING: Columns = Columns { required: "petabEntityId modelEntityId", optional: "", foreign: "" };

pub struct Tables {
    pub parameters: Vec<Parameter>,
    pub studies: Vec<Study>,
}

/// An entry of `problems` in PEtab 1, or all but the parameters in PEtab 2.
pub struct Study {
    pub version: Version,
    /// Each with its id.
    pub models: Vec<(String, PathBuf)>,
    pub aliases: Vec<Alias>,
    pub experiments: Vec<Experiment>,
    pub observables: Vec<Observable>,
    pub measurements: Vec<Measurement>,
    /// The measurements as they were written.
    pub sheets: Vec<Sheet>,
    /// The ids in the formulas of all tables, also in rows that no measurement uses.
    pub mentioned: HashSet<String>,
}

/// A row of the mapping table.
pub struct Alias {
    pub id: String,
    pub in_model: String,
    pub place: Place,
}

impl Tables {
    pub fn read(path: &Path, warnings: &mut Warnings) -> Result<Self> {
        let index = index::read(path, warnings)?;
        let parameters = parameters::read(&index.parameters, index.version, warnings)?;
        let studies = index.studies.into_iter().map(|files| Study::read(files, index.version, warnings));
        let studies = studies.collect::<Result<Vec<_>>>()?;
        if studies.iter().all(|study| study.measurements.is_empty()) {
            return Err(Place::file(path).error("its measurement tables have no rows"));
        }
        Ok(Self { parameters, studies })
    }
}

impl Study {
    fn read(files: StudyFiles, version: Version, warnings: &mut Warnings) -> Result<Self> {
        let conditions = conditions::read(&files.conditions, version, warnings)?;
        let mut experiments = experiments::read(&files.experiments, &conditions)?;
        let observables = observables::read(&files.observables, version)?;
        let mut models = Named::new("model");
        for (id, _) in &files.models {
            models.entry(id, || ());
        }
        let sheets = files.measurements.iter().map(|path| Sheet::read(path, measurements::columns(version)));
        let sheets = sheets.collect::<Result<Vec<_>>>()?;
        let mut reader = Reader {
            version,
            models: &models,
            conditions: &conditions,
            observables: &observables,
            experiments: &mut experiments,
        };
        let measurements: Vec<Measurement> =
            sheets.iter().flat_map(Sheet::rows).map(|row| reader.read(row)).collect::<Result<_>>()?;
        let aliases = aliases(&files.mappings)?;
        let changes = conditions.items.iter().flat_map(|condition| &condition.changes);
        let formulas = changes
            .map(|change| &change.value)
            .chain(
                observables
                    .items
                    .iter()
                    .flat_map(|observable| [&observable.formula, &observable.noise_formula]),
            )
            .chain(measurements.iter().flat_map(|measurement| &measurement.overrides));
        let names =
            formulas.flat_map(|formula| formula.names()).chain(aliases.iter().map(|alias| alias.id.as_str()));
        Ok(Self {
            mentioned: names.map(str::to_owned).collect(),
            version,
            models: files.models,
            aliases,
            experiments: experiments.items,
            observables: observables.items,
            measurements,
            sheets,
        })
    }
}

/// Rows that map an id to nothing, or to itself, only give it a name.
fn aliases(paths: &[PathBuf]) -> Result<Vec<Alias>> {
    let mut aliases = Vec::new();
    for path in paths {
        for row in Sheet::read(path, MAPPING)?.rows() {
            let id = row.cell("petabEntityId").id()?;
            if let Some(cell) = row.cell("modelEntityId").filled().filter(|cell| cell.text != id) {
                aliases.push(Alias { id: id.to_owned(), in_model: cell.text.to_owned(), place: row.place() });
            }
        }
    }
    Ok(aliases)
}
