//! Rows of the parameter table that nothing refers to. A misspelt id would leave the model's own value in force.

use std::collections::HashSet;

use crate::sbml::{Kind, Model, Rule};
use crate::source::{Result, Warnings, quoted, suggestion};
use crate::tables::Tables;

pub fn check(tables: &Tables, models: &[Model], warnings: &mut Warnings) -> Result<()> {
    let is_mentioned = |id: &str| tables.studies.iter().any(|study| study.mentioned.contains(id));
    let listed: HashSet<&str> = tables.parameters.iter().map(|parameter| parameter.id.as_str()).collect();
    let symbols = models.iter().flat_map(|model| &model.symbols);
    let settable =
        symbols.filter(|symbol| matches!((&symbol.kind, &symbol.rule), (Kind::Parameter, Rule::None)));
    let unset: Vec<&str> =
        settable.map(|symbol| symbol.id.as_str()).filter(|id| !listed.contains(id)).collect();
    for parameter in &tables.parameters {
        let id = &parameter.id;
        if is_mentioned(id) || models.iter().any(|model| model.ids.contains_key(id)) {
            continue;
        }
        let hint = suggestion(id, unset.iter().copied());
        if !hint.is_empty() {
            return Err(parameter.place.error(format_args!("no model or table has {}{hint}", quoted(id))));
        }
        if parameter.prior.is_none() {
            warnings.add(
                &parameter.place,
                format_args!("no model or table has `{id}`, so its value is not used"),
            );
        }
    }
    Ok(())
}
