//! Makes the ids that the tables introduce into symbols of the model, so that one lookup serves all formulas.

use std::collections::{HashMap, HashSet};

use crate::math::graph::{Graph, Level, Node};
use crate::sbml::{Kind, Model, Rule, Symbol};
use crate::source::{Result, quoted};
use crate::tables::{Parameter, Study};

pub struct Linked {
    /// An input for each estimated parameter.
    pub estimated: Vec<Node>,
    /// The value of each symbol that the parameter table sets.
    pub values: HashMap<usize, Node>,
}

pub fn link(model: &mut Model, graph: &mut Graph, study: &Study, parameters: &[Parameter]) -> Result<Linked> {
    add_aliases(model, study)?;
    let mut linked = Linked { estimated: Vec::new(), values: HashMap::new() };
    for Parameter { id, place, nominal, prior, .. } in parameters {
        let index = match model.ids.contains_key(id) {
            true => model.find_target(id, place)?,
            false => model.add(Symbol::new(id, place, Kind::Parameter, None))?,
        };
        let value = match nominal.filter(|_| prior.is_none()) {
            Some(fixed) => graph.number(fixed),
            None => graph.input(Level::Parameter),
        };
        linked.estimated.extend(prior.as_ref().map(|_| value));
        if linked.values.insert(index, value).is_some() {
            return Err(place.error("an earlier row sets the same parameter of the model, under another id"));
        }
    }
    add_output_parameters(model, study)?;
    for observable in &study.observables {
        if !model.ids.contains_key(&observable.id) {
            let symbol = Symbol::new(&observable.id, &observable.formula.place, Kind::Formula, None);
            model.add(Symbol { rule: Rule::Assignment(observable.formula.clone()), ..symbol })?;
        }
    }
    Ok(linked)
}

fn add_aliases(model: &mut Model, study: &Study) -> Result<()> {
    for alias in &study.aliases {
        if study.models.len() > 1 && !model.ids.contains_key(&alias.in_model) {
            continue;
        }
        let index = model.find(&alias.in_model, &alias.place)?;
        if model.ids.insert(alias.id.clone(), index).is_some() {
            return Err(alias.place.error(format_args!("the id {} is already taken", quoted(&alias.id))));
        }
    }
    Ok(())
}

/// Those that only observables use, and that conditions set.
fn add_output_parameters(model: &mut Model, study: &Study) -> Result<()> {
    let formulas =
        study.observables.iter().flat_map(|observable| [&observable.formula, &observable.noise_formula]);
    let overrides = study.measurements.iter().flat_map(|measurement| &measurement.overrides);
    let used: HashSet<&str> = formulas.chain(overrides).flat_map(|formula| formula.names()).collect();
    let periods = study.experiments.iter().flat_map(|experiment| &experiment.periods);
    for change in periods.flat_map(|period| &period.changes) {
        if used.contains(change.target.as_str()) && !model.ids.contains_key(&change.target) {
            model.add(Symbol::new(&change.target, &change.value.place, Kind::Parameter, None))?;
        }
    }
    Ok(())
}
