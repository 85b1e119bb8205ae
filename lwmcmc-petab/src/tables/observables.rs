//! The observable table.

use std::collections::BTreeSet;
use std::f64::consts::LN_10;
use std::path::PathBuf;

use super::index::Version;
use super::sheet::{Columns, Named, Row, Sheet};
use crate::math::expression::Expression;
use crate::noise::{Noise, Shape};
use crate::source::Result;

const REQUIRED: &str = "observableId observableFormula noiseFormula";
const FIRST: Columns = Columns {
    required: REQUIRED,
    optional: "observableName observableTransformation noiseDistribution",
    foreign: "observablePlaceholders noisePlaceholders",
};
const SECOND: Columns = Columns {
    required: REQUIRED,
    optional: "observableName noiseDistribution observablePlaceholders noisePlaceholders",
    foreign: "observableTransformation",
};

pub struct Observable {
    pub id: String,
    pub formula: Expression,
    pub noise_formula: Expression,
    pub noise: Noise,
    /// The names that each measurement gives a value: those of the observable, and those of the noise.
    pub placeholders: [Vec<String>; 2],
}

pub fn read(paths: &[PathBuf], version: Version) -> Result<Named<Observable>> {
    let mut observables = Named::new("observable");
    for path in paths {
        for row in Sheet::read(path, if version == Version::One { FIRST } else { SECOND })?.rows() {
            let id = row.cell("observableId").id()?;
            let formulas = [row.cell("observableFormula").formula()?, row.cell("noiseFormula").formula()?];
            let placeholders = match version {
                Version::One => {
                    [numbered("observable", id, &formulas, row)?, numbered("noise", id, &formulas, row)?]
                }
                Version::Two => [listed(row, "observablePlaceholders")?, listed(row, "noisePlaceholders")?],
            };
            let ([formula, noise_formula], noise) = (formulas, noise(row, version)?);
            let observable = Observable { id: id.to_owned(), formula, noise_formula, noise, placeholders };
            observables.add(row.cell("observableId"), observable)?;
        }
    }
    Ok(observables)
}

fn listed(row: Row, column: &str) -> Result<Vec<String>> {
    row.cell(column).list().map(|name| name.id().map(str::to_owned)).collect()
}

/// The placeholders of PEtab 1, which are known by names such as `noiseParameter1_id`.
fn numbered(kind: &str, id: &str, formulas: &[Expression], row: Row) -> Result<Vec<String>> {
    let (prefix, suffix) = (format!("{kind}Parameter"), format!("_{id}"));
    let number = |name: &str| name.strip_prefix(&prefix)?.strip_suffix(&suffix)?.parse::<usize>().ok();
    let numbers: BTreeSet<usize> = formulas.iter().flat_map(Expression::names).filter_map(number).collect();
    let name = |(wanted, number): (usize, usize)| match wanted == number {
        true => Ok(format!("{prefix}{number}{suffix}")),
        false => Err(row.place().error(format_args!(
            "placeholders count from 1 with no gap, but `{prefix}{wanted}{suffix}` is not used"
        ))),
    };
    (1..).zip(numbers).map(name).collect()
}

fn noise(row: Row, version: Version) -> Result<Noise> {
    let (distribution, normal, laplace) = (row.cell("noiseDistribution"), Shape::Normal, Shape::Laplace);
    let (shape, ln_base) = match version {
        Version::One => (
            distribution.choice(&[("", normal), ("normal", normal), ("laplace", laplace)])?,
            row.cell("observableTransformation").choice(&[
                ("", None),
                ("lin", None),
                ("log", Some(1.0)),
                ("log10", Some(LN_10)),
            ])?,
        ),
        Version::Two => distribution.choice(&[
            ("", (normal, None)),
            ("normal", (normal, None)),
            ("laplace", (laplace, None)),
            ("log-normal", (normal, Some(1.0))),
            ("log-laplace", (laplace, Some(1.0))),
        ])?,
    };
    Ok(Noise { shape, ln_base })
}
