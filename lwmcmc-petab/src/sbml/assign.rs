//! What setting some symbols, all at once, does to the variables.

use std::collections::{BTreeMap, HashMap};

use super::meaning::{Meaning, Moment};
use crate::math::graph::Node;
use crate::source::Result;

/// Variables with their new values, which are in terms of the old.
pub type Update = Vec<(Node, Node)>;

/// What a concentration's species keeps when its compartment changes size.
#[derive(Clone, Copy, PartialEq)]
pub enum Preserve {
    /// As in an event of SBML. A concentration that is assigned is one in the old size.
    Amount,
    /// As in a condition of PEtab 1.
    Concentration,
    /// As in one of PEtab 2, where a size that only follows its rule keeps the amounts, as it always does.
    ConcentrationIfSet,
}

impl Meaning<'_> {
    pub fn assign(&mut self, values: &[(usize, Node)], preserve: Preserve) -> Result<Update> {
        let model = self.model;
        let assigned: HashMap<usize, Node> = values.iter().copied().collect();
        let mut update = HashMap::new();
        for &(index, mut value) in values {
            if let Some(compartment) = model.stored_as_amount_in(index) {
                let size = self.value(compartment, Moment::Running)?;
                value = self.graph.multiply(value, size);
            }
            update.extend(self.variables[index].map(|variable| (variable, value)));
        }
        let mut result: BTreeMap<Node, Node> =
            update.iter().map(|(variable, value)| (*variable, *value)).collect();
        let mut new_sizes = HashMap::new();
        for (index, variable) in self.with_variables.clone() {
            let Some(compartment) = model.concentration_in(index) else { continue };
            let old = self.value(compartment, Moment::Running)?;
            let new = *new_sizes.entry(old).or_insert_with(|| self.graph.substitute(&[old], &update)[0]);
            let holds_amount = model.stored_as_amount_in(index).is_some();
            let is_set = assigned.contains_key(&compartment) || assigned.contains_key(&index);
            let is_kept = match preserve {
                Preserve::Amount => holds_amount,
                Preserve::Concentration => !holds_amount,
                Preserve::ConcentrationIfSet => !(holds_amount && is_set),
            };
            if new == old || is_kept {
                continue;
            }
            let concentration =
                assigned.get(&index).copied().map_or_else(|| self.value(index, Moment::Running), Ok)?;
            let factor = if holds_amount { new } else { self.graph.divide(old, new) };
            result.insert(variable, self.graph.multiply(concentration, factor));
        }
        Ok(result.into_iter().collect())
    }
}
