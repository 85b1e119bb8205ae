//! A problem that has been read and compiled.

use std::collections::HashSet;
use std::fmt;
use std::path::Path;

use lwmcmc::dist::Distribution;
use lwmcmc::{Asked, Error, ErrorKind, FnModel};

use crate::check::{Doubt, settled};
use crate::compile::{check_parameter_ids, compile};
use crate::noise::Noise;
use crate::predictor::Predictor;
use crate::simulate::prediction;
use crate::simulation::Simulation;
use crate::source::{Place, Result, Warnings, quoted};
use crate::tables::{Parameter, Tables};
use crate::{limits, sbml, series};

/// A PEtab problem with its SBML models, ready to simulate or to fit.
pub struct Problem {
    name: String,
    place: Place,
    tables: Tables,
    predictor: Predictor,
    is_tolerance_set: bool,
    warnings: Vec<String>,
}

impl Problem {
    /// Reads the problem that a YAML file describes, in version 1 or 2 of PEtab.
    ///
    /// # Errors
    ///
    /// When a file is missing or faulty, or uses what is not supported. The message names the file, the row
    /// or element, and the cause.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        std::thread::scope(|scope| {
            let reader = std::thread::Builder::new().stack_size(limits::STACK_BYTES);
            let outcome = reader.spawn_scoped(scope, || Self::read_on_this_thread(path))?.join();
            outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }

    fn read_on_this_thread(path: &Path) -> Result<Self> {
        let mut warnings = Warnings::default();
        let tables = Tables::read(path, &mut warnings)?;
        let (mut simulators, mut names, mut first) = (Vec::new(), Vec::new(), 0);
        let files = tables.studies.iter().flat_map(|study| &study.models);
        let models = files.map(|(_, file)| sbml::read(file, &mut warnings)).collect::<Result<Vec<_>>>()?;
        check_parameter_ids(&tables, &models, &mut warnings)?;
        let mut models = models.into_iter();
        for study in &tables.studies {
            for (number, model) in models.by_ref().take(study.models.len()).enumerate() {
                if study.measurements.iter().all(|measurement| measurement.model != number) {
                    warnings.add(&model.place, "no measurement uses this model");
                    continue;
                }
                names.extend(model.name.clone());
                simulators.push(compile(model, number, study, first, &tables.parameters, &mut warnings)?);
            }
            first += study.measurements.len();
        }
        let name = match path.file_stem().unwrap_or_default().to_string_lossy() {
            stem if stem == "problem" && !names.is_empty() => names.join(", "),
            stem => stem.into_owned(),
        };
        let estimated = tables.parameters.iter().filter(|parameter| parameter.prior.is_some());
        let nominal_values = estimated.map(|parameter| parameter.nominal).collect();
        let mut problem = Self {
            name,
            place: Place::file(path),
            tables,
            predictor: Predictor::new(simulators, first, nominal_values),
            is_tolerance_set: false,
            warnings: Vec::new(),
        };
        for (index, Parameter { id, place, .. }) in problem.estimated().enumerate() {
            if !problem.predictor.simulators.iter().any(|simulator| simulator.uses_parameter[index]) {
                warnings.add(place, format_args!("nothing depends on `{id}`, so its posterior is its prior"));
            }
        }
        problem.warnings = warnings.0;
        Ok(problem)
    }

    /// Sets the solver's relative tolerance. The default is 1e-6.
    #[must_use]
    pub fn relative_tolerance(mut self, tolerance: f64) -> Self {
        self.predictor.change_tolerance(|own| own.relative = tolerance);
        self.is_tolerance_set = true;
        self
    }

    /// Sets the solver's absolute tolerance, in the units of the model. By default it follows the size of
    /// each state.
    #[must_use]
    pub fn absolute_tolerance(mut self, tolerance: f64) -> Self {
        self.predictor.change_tolerance(|own| own.absolute = Some(tolerance));
        self
    }

    /// What the files hold that has no effect, and what they lack that had to be assumed.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The ids of the estimated parameters, in the order of the parameter table.
    pub fn parameters(&self) -> impl Iterator<Item = &str> {
        self.estimated().map(|parameter| parameter.id.as_str())
    }

    /// The nominal values of the estimated parameters.
    ///
    /// # Errors
    ///
    /// When one has none.
    pub fn nominal_values(&self) -> Result<Vec<f64>, Error> {
        let missing =
            |p: &Parameter| p.place.error(format_args!("`{}` has no `nominalValue` to simulate at", p.id));
        self.estimated().map(|parameter| parameter.nominal.ok_or_else(|| missing(parameter))).collect()
    }

    /// Simulates every measurement at these values of the estimated parameters, on the linear scale. The
    /// solves are repeated more tightly until they agree.
    ///
    /// # Errors
    ///
    /// When the number of values is wrong, or an experiment cannot be simulated.
    pub fn simulate(&self, values: &[f64]) -> Result<Simulation<'_>, Error> {
        let (given, wanted) = (values.len(), self.estimated().count());
        if given != wanted {
            let message = format!("{given} values were given for {wanted} estimated parameters");
            return Err(Error::new(ErrorKind::Argument, message));
        }
        let rows = || {
            self.tables
                .studies
                .iter()
                .flat_map(|study| study.measurements.iter().map(move |row| (study, row)))
        };
        let noises: Vec<Noise> = rows().map(|(study, row)| study.observables[row.observable].noise).collect();
        let predict = || {
            let predicted = self.predictor.predict(values)?;
            Ok(Vec::from_iter((0..noises.len()).map(|measurement| prediction(&predicted, measurement))))
        };
        let predictions = settled(predict, &noises).map_err(|doubt| {
            let message = match doubt {
                Doubt::Failed((experiment, failure)) => {
                    let what = if experiment.is_empty() { "the model".to_owned() } else { quoted(experiment) };
                    format!("{}: cannot simulate {what}: {failure}", self.place)
                }
                Doubt::Unsettled { measurement, values: [one, other] } => format!(
                    "{}: the tightest solves give {one:?} and {other:?} here, so the model is too sensitive to simulate",
                    rows().nth(measurement).map_or(&self.place, |(_, row)| &row.place)
                ),
            };
            Error::new(ErrorKind::Ode, message)
        })?;
        Ok(Simulation::new(&self.tables, values, &predictions))
    }

    /// The posterior, to hand to a [`Sampler`](lwmcmc::Sampler). Its parameters are the estimated ones, on
    /// the linear scale.
    ///
    /// # Errors
    ///
    /// When no parameter is estimated, or a prior is improper.
    pub fn model(&self) -> Result<FnModel<'_>, Error> {
        if self.estimated().next().is_none() {
            return Err(self.place.error("no parameter is estimated, so there is nothing to fit"));
        }
        let logarithms = self.estimated().enumerate().filter(|(_, it)| it.is_logarithmic).map(|(at, _)| at);
        let mut model = FnModel::new().name(&self.name).on_own_scales(logarithms.collect());
        for parameter in &self.tables.parameters {
            if let Some(prior) = &parameter.prior {
                let prior: &(dyn Distribution + Send + Sync) = prior.as_deref().map_err(Error::clone)?;
                model = model.parameter(&parameter.id, prior);
            }
        }
        let mut taken: HashSet<String> = self.parameters().map(str::to_owned).collect();
        let (mut order, mut first) = (Vec::<(usize, Noise)>::new(), 0);
        for study in &self.tables.studies {
            for series in series::group(study) {
                model = model.observe(series.observed(study, &mut taken));
                let noise = |member: usize| study.observables[study.measurements[member].observable].noise;
                order.extend(series.members.iter().map(|&member| (first + member, noise(member))));
            }
            first += study.measurements.len();
        }
        let model = model.asked_distributions(
            |asked| self.predictor.predict_all(asked),
            move |_, predicted, each| {
                order
                    .iter()
                    .for_each(|&(measurement, noise)| noise.push(prediction(predicted, measurement), each));
            },
        );
        Ok(model.solved_in_lanes(!self.is_tolerance_set))
    }

    fn estimated(&self) -> impl Iterator<Item = &Parameter> {
        self.tables.parameters.iter().filter(|parameter| parameter.prior.is_some())
    }

    /// What a fit computes at each of `points`, at the rigour that is in force: the log-likelihood, and then each
    /// measurement's value and noise. For the tests and the benchmarks.
    #[doc(hidden)]
    pub fn simulate_in_lanes(&self, points: &[Vec<f64>]) -> Vec<Option<Vec<f64>>> {
        self.simulate_as_asked(Asked::whole(points))
    }

    /// The same, with no numbers for a point that was passed over.
    #[doc(hidden)]
    pub fn simulate_as_asked(&self, asked: Asked) -> Vec<Option<Vec<f64>>> {
        self.predictor.predict_all(asked).into_iter().map(Result::ok).collect()
    }

    /// The same for one point, by the solver that takes one leg at a time.
    #[doc(hidden)]
    pub fn simulate_alone(&self, point: &[f64]) -> Option<Vec<f64>> {
        self.predictor.predict(point).ok()
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Problem").field("name", &self.name).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn experiments_are_solved_once_for_as_long_as_they_are_alike() {
        let folder = tempfile::tempdir().unwrap();
        for name in ["gfp.yaml", "model.xml", "parameters.tsv"] {
            fs::copy(Path::new("examples/gfp").join(name), folder.path().join(name)).unwrap();
        }
        let write = |name, rows: &str| fs::write(folder.path().join(name), rows.replace(' ', "\t")).unwrap();
        write("conditions.tsv", "conditionId mRNA gain\nrest 2 1\nlow 1 1\nlow_bright 1 9\nhigh 3 1");
        write("observables.tsv", "observableId observableFormula noiseFormula\ny gain*GFP 1");
        write(
            "measurements.tsv",
            "observableId preequilibrationConditionId simulationConditionId time measurement\n\
             y rest low 1 0\ny rest low_bright 2 0\ny rest high 1 0",
        );
        // The pre-equilibration, the low dose and the high one.
        assert_eq!(
            Problem::read(folder.path().join("gfp.yaml")).unwrap().predictor.simulators[0].stages.len(),
            3
        );
    }
}
