//! The YAML file that lists a problem's other files.

use std::path::{Path, PathBuf};

use super::yaml::{self, Value};
use crate::source::{Place, Result, Warnings, quoted};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Version {
    One,
    Two,
}

pub struct Index {
    pub version: Version,
    pub parameters: Vec<PathBuf>,
    pub studies: Vec<StudyFiles>,
}

pub struct StudyFiles {
    /// Each with its id.
    pub models: Vec<(String, PathBuf)>,
    pub conditions: Vec<PathBuf>,
    pub experiments: Vec<PathBuf>,
    pub observables: Vec<PathBuf>,
    pub measurements: Vec<PathBuf>,
    pub mappings: Vec<PathBuf>,
}

pub fn read(path: &Path, warnings: &mut Warnings) -> Result<Index> {
    let document = yaml::load(path)?;
    let root = Value { yaml: &document, place: Place::file(path), folder: path.parent().unwrap_or(path) };
    let stated = root.required("format_version")?;
    let text = stated.text()?;
    let index = match text.split('.').next() {
        Some("1") => first_version(&root, warnings)?,
        Some("2") => second_version(&root, warnings)?,
        _ => return Err(stated.place.error(format_args!("{} is not supported; 1 and 2 are", quoted(&text)))),
    };
    for (_, extension) in root.get("extensions").entries()? {
        if extension.get("required").yaml.as_bool() != Some(false) {
            return Err(extension.place.error("extensions of PEtab are not supported"));
        }
        warnings.add(&extension.place, "this optional extension is not used");
    }
    Ok(index)
}

fn first_version(root: &Value, warnings: &mut Warnings) -> Result<Index> {
    root.check_keys("format_version parameter_file problems extensions")?;
    let mut study = |entry: &Value| {
        entry.check_keys(
            "sbml_files condition_files observable_files measurement_files mapping_files visualization_files",
        )?;
        let models = entry.required("sbml_files")?;
        let [model] = &models.paths()?[..] else {
            return Err(models.place.error("each entry of `problems` takes one model"));
        };
        study_files(entry, vec![(String::new(), model.clone())], warnings)
    };
    let studies = root.required("problems")?.items().iter().map(&mut study).collect::<Result<_>>()?;
    Ok(Index { version: Version::One, parameters: root.required("parameter_file")?.paths()?, studies })
}

fn second_version(root: &Value, warnings: &mut Warnings) -> Result<Index> {
    root.check_keys(
        "format_version id parameter_files model_files condition_files experiment_files observable_files \
         measurement_files mapping_files visualization_files extensions",
    )?;
    let model = |(id, entry): (String, Value)| {
        entry.check_keys("location language")?;
        let language = entry.required("language")?.text()?;
        if !language.eq_ignore_ascii_case("sbml") {
            let language = quoted(&language);
            return Err(entry
                .place
                .error(format_args!("the language {language} is not supported; `sbml` is")));
        }
        Ok((id, entry.required("location")?.path()?))
    };
    let models = root.required("model_files")?.entries()?.into_iter().map(model).collect::<Result<_>>()?;
    let studies = vec![study_files(root, models, warnings)?];
    Ok(Index { version: Version::Two, parameters: root.get("parameter_files").paths()?, studies })
}

fn study_files(entry: &Value, models: Vec<(String, PathBuf)>, warnings: &mut Warnings) -> Result<StudyFiles> {
    let plots = entry.get("visualization_files");
    if !plots.items().is_empty() {
        warnings.add(&plots.place, "they are not used, since a fit's report chooses its own plots");
    }
    Ok(StudyFiles {
        models,
        conditions: entry.get("condition_files").paths()?,
        experiments: entry.get("experiment_files").paths()?,
        observables: entry.required("observable_files")?.paths()?,
        measurements: entry.required("measurement_files")?.paths()?,
        mappings: entry.get("mapping_files").paths()?,
    })
}
