//! The condition table: a row for each condition in PEtab 1, and for each change in PEtab 2.

use std::path::PathBuf;

use super::index::Version;
use super::sheet::{Columns, Named, Sheet};
use crate::math::expression::Expression;
use crate::source::{Result, Warnings};

const WIDE: Columns =
    Columns { required: "conditionId", optional: "conditionName", foreign: "targetId targetValue" };
const LONG: Columns = Columns { required: "conditionId targetId targetValue", optional: "", foreign: "" };

pub struct Condition {
    pub id: String,
    pub changes: Vec<Change>,
}

#[derive(Clone)]
pub struct Change {
    pub target: String,
    pub value: Expression,
}

pub fn read(paths: &[PathBuf], version: Version, warnings: &mut Warnings) -> Result<Named<Condition>> {
    let mut conditions = Named::new("condition");
    for path in paths {
        for row in Sheet::read(path, if version == Version::One { WIDE } else { LONG })?.rows() {
            let id = row.cell("conditionId");
            if id.text.is_empty() {
                return Err(id.is_not("an id"));
            }
            let mut condition = Condition { id: id.text.to_owned(), changes: Vec::new() };
            if version == Version::One {
                let targets =
                    row.cells().filter(|cell| !matches!(cell.column, "conditionId" | "conditionName"));
                for cell in targets.filter(|cell| cell.is_filled()) {
                    condition.changes.push(Change { target: cell.column.to_owned(), value: cell.formula()? });
                }
                conditions.add(id, condition)?;
                continue;
            }
            let (index, value) = (conditions.entry(id.text, || condition), row.cell("targetValue"));
            if value.is_marked_missing() {
                warnings.add(&value.place(), "NaN leaves the target as it is");
                continue;
            }
            let change = Change { target: row.cell("targetId").id()?.to_owned(), value: value.formula()? };
            conditions.items[index].changes.push(change);
        }
    }
    Ok(conditions)
}
