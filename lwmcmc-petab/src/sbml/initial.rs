//! The values at the start of an experiment.

use std::collections::HashMap;

use super::meaning::{Meaning, Moment};
use super::model::Kind;
use crate::math::graph::{Level, Node, ONE};
use crate::source::Result;

impl Meaning<'_> {
    /// What a symbol's variable holds at the start.
    pub fn initial_variable(&mut self, index: usize) -> Result<Node> {
        let value = self.value(index, Moment::Start)?;
        let Some(compartment) = self.model.stored_as_amount_in(index) else { return Ok(value) };
        self.value(compartment, Moment::Start).map(|size| self.graph.multiply(value, size))
    }

    /// A condition outranks the parameter table, then comes an initial assignment, and last the element.
    pub(super) fn initial_value(&mut self, index: usize) -> Result<Node> {
        let symbol = &self.model.symbols[index];
        if let Some(formula) = self.start_values.get(&index).copied() {
            return self.lower(formula, &[], Moment::Start);
        }
        if let Some(&parameter) = self.parameters.get(&index) {
            return Ok(parameter);
        }
        if let Some(formula) = &symbol.initial_assignment {
            return self.lower(formula, &[], Moment::Start);
        }
        let Some(declared) = symbol.declared else { return Ok(self.missing_value(index)) };
        let declared = self.graph.number(declared);
        match symbol.species() {
            Some(species) if species.is_concentration != species.is_declared_as_concentration => {
                let (size, graph) = (self.value(species.compartment, Moment::Start)?, &mut self.graph);
                Ok(if species.is_concentration {
                    graph.divide(declared, size)
                } else {
                    graph.multiply(declared, size)
                })
            }
            _ => Ok(declared),
        }
    }

    /// A value that is missing is an error only if something comes to depend on it.
    fn missing_value(&mut self, index: usize) -> Node {
        if let Kind::Compartment { has_dimensions } = self.model.symbols[index].kind {
            if has_dimensions && !self.assumed_sizes.contains(&index) {
                self.assumed_sizes.push(index);
            }
            return ONE;
        }
        *self.undefined.entry(index).or_insert_with(|| self.graph.input(Level::Parameter))
    }

    /// The value at the start of a node that is in terms of the variables and the time.
    pub(super) fn at_start_of(&mut self, node: Node) -> Result<Node> {
        let mut values = HashMap::from([(self.time, self.start_time)]);
        for input in self.graph.inputs(&[node]) {
            if let Some(&index) = self.symbol_of.get(&input) {
                values.insert(input, self.initial_variable(index)?);
            }
        }
        Ok(self.graph.substitute(&[node], &values)[0])
    }
}
