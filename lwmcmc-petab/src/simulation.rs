//! The result of one simulation, and its files.

use std::path::Path;
use std::{fmt, fs};

use lwmcmc::{Error, ErrorKind};
use lwmcmc_base::text::inert;

use crate::noise::Prediction;
use crate::tables::{Sheet, Tables};

const TABLE: &str = "simulations.tsv";
const SUMMARY: &str = "summary.json";

/// What a [`Problem`](crate::Problem) gives at one set of parameter values.
pub struct Simulation<'a> {
    tables: &'a Tables,
    values: Vec<f64>,
    log_likelihood: f64,
    log_prior: f64,
    warnings: Vec<String>,
}

impl<'a> Simulation<'a> {
    pub(crate) fn new(tables: &'a Tables, parameters: &[f64], predictions: &[Prediction]) -> Self {
        let (mut log_likelihood, mut log_prior, mut warnings) = (0.0_f64, 0.0_f64, Vec::new());
        let rows =
            tables.studies.iter().flat_map(|study| study.measurements.iter().map(move |row| (study, row)));
        for ((study, row), &prediction) in rows.zip(predictions) {
            let term = study.observables[row.observable].noise.log_density(prediction, row.value);
            if log_likelihood.is_finite() && !term.is_finite() {
                let (place, Prediction { value, scale }) = (&row.place, prediction);
                warnings.push(format!(
                    "{place}: the log-likelihood is {term}, since the observable is {value:?} and its noise {scale:?}"
                ));
            }
            log_likelihood += term;
        }
        let priors = tables.parameters.iter().filter_map(|row| Some((&row.place, row.prior.as_ref()?)));
        for ((place, prior), &value) in priors.zip(parameters) {
            let term = prior.as_ref().map_or(f64::NAN, |prior| prior.log_density(value));
            match prior {
                Err(cause) => warnings.push(cause.to_string()),
                Ok(_) if term.is_finite() => {}
                Ok(_) => warnings.push(format!("{place}: the log prior is {term} at the value {value:?}")),
            }
            log_prior += term;
        }
        let values = predictions.iter().map(|prediction| prediction.value).collect();
        Self { tables, values, log_likelihood, log_prior, warnings }
    }

    /// The observable of each measurement, on the linear scale and in the order of the measurement tables.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The log density of all measurements.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }

    /// The log density of the estimated parameters, on the linear scale. It is NaN if a prior is improper.
    pub fn log_prior(&self) -> f64 {
        self.log_prior
    }

    /// The rows that make the log-likelihood or the log prior other than finite.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Writes `simulations.tsv` and `summary.json` into a folder, which is made if need be.
    ///
    /// # Errors
    ///
    /// When a file cannot be written, or one of these names is taken by a file that no simulation wrote.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        let folder = folder.as_ref();
        let failed = |cause: &dyn fmt::Display| {
            Error::new(ErrorKind::Io, format_args!("cannot save to {}: {cause}", folder.display()))
        };
        if let Some(name) = foreign_file(folder) {
            return Err(failed(&format_args!(
                "its {name} is not from a simulation, and was left as it is; choose another folder"
            )));
        }
        let summary =
            serde_json::json!({ "log_likelihood": self.log_likelihood, "log_prior": self.log_prior });
        fs::create_dir_all(folder).map_err(|cause| failed(&cause))?;
        self.write_table(&folder.join(TABLE)).map_err(|cause| failed(&cause))?;
        fs::write(folder.join(SUMMARY), format!("{summary:#}\n")).map_err(|cause| failed(&cause))
    }

    /// The measurement tables, with the column `simulation` in the place of `measurement`.
    fn write_table(&self, path: &Path) -> csv::Result<()> {
        let sheets = || self.tables.studies.iter().flat_map(|study| &study.sheets);
        let mut columns = Vec::new();
        for name in sheets().flat_map(|sheet| &sheet.header).map(String::as_str) {
            if !matches!(name, "" | "simulation") && !columns.contains(&name) {
                columns.push(name);
            }
        }
        let mut table = csv::WriterBuilder::new().delimiter(b'\t').from_path(path)?;
        table.write_record(
            columns
                .iter()
                .map(|&name| inert(if name == "measurement" { "simulation" } else { name }).into_owned()),
        )?;
        for (row, value) in sheets().flat_map(Sheet::rows).zip(&self.values) {
            let value = format!("{value:?}");
            let cells =
                columns.iter().map(|&name| if name == "measurement" { &value } else { row.cell(name).text });
            table.write_record(cells.map(|cell| inert(cell).into_owned()))?;
        }
        Ok(table.flush()?)
    }
}

/// A file that saving would replace, though no simulation wrote it. The summary vouches for the table.
fn foreign_file(folder: &Path) -> Option<&'static str> {
    let summary: Option<serde_json::Map<_, _>> =
        fs::read(folder.join(SUMMARY)).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
    let is_own = summary.is_some_and(|summary| summary.keys().eq(["log_likelihood", "log_prior"]));
    [SUMMARY, TABLE].into_iter().find(|name| !is_own && folder.join(name).exists())
}

impl fmt::Debug for Simulation<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Simulation")
            .field("log_likelihood", &self.log_likelihood)
            .field("log_prior", &self.log_prior)
            .finish_non_exhaustive()
    }
}
