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
    /// As in a condition of PEtab.
    Concentration,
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
        for index in 0..model.symbols.len() {
            let (Some(variable), Some(compartment)) = (self.variables[index], model.concentration_in(index))
            else {
                continue;
            };
            let old = self.value(compartment, Moment::Running)?;
            let new = *new_sizes.entry(old).or_insert_with(|| self.graph.substitute(&[old], &update)[0]);
            let holds_amount = model.stored_as_amount_in(index).is_some();
            if new == old || holds_amount == (preserve == Preserve::Amount) {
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
