//! What an SBML file says, with every named quantity as a symbol.

use std::collections::HashMap;

use crate::math::expression::Expression;
use crate::source::{Place, Result, quoted, suggestion};

pub struct Model {
    pub name: Option<String>,
    pub place: Place,
    pub symbols: Vec<Symbol>,
    /// The index of each id's symbol. A local parameter is `reaction.parameter`.
    pub ids: HashMap<String, usize>,
    /// The names of the arguments, and the body.
    pub functions: HashMap<String, (Vec<String>, Expression)>,
    pub events: Vec<Event>,
}

pub struct Symbol {
    pub id: String,
    pub place: Place,
    pub kind: Kind,
    /// The value in its own element.
    pub declared: Option<f64>,
    pub initial_assignment: Option<Expression>,
    pub rule: Rule,
}

pub enum Kind {
    /// Also a stoichiometry with an id.
    Parameter,
    Compartment {
        has_dimensions: bool,
    },
    Species(Species),
    /// A reaction's rate, or an observable.
    Formula,
}

pub enum Rule {
    None,
    Assignment(Expression),
    Rate(Expression),
}

pub struct Species {
    pub compartment: usize,
    /// Its id stands for a concentration, and not for an amount.
    pub is_concentration: bool,
    pub is_declared_as_concentration: bool,
    /// It is neither constant nor on the boundary.
    pub follows_reactions: bool,
    pub conversion_factor: Option<usize>,
    pub flows: Vec<Flow>,
}

/// A reaction's part in the change of one species.
pub struct Flow {
    pub reaction: usize,
    pub sign: f64,
    pub stoichiometry: Expression,
}

pub struct Event {
    pub place: Place,
    pub trigger: Expression,
    /// What the trigger counts as before the start.
    pub initial_value: bool,
    pub is_persistent: bool,
    pub uses_values_from_trigger_time: bool,
    pub delay: Option<Expression>,
    pub priority: Option<Expression>,
    pub assignments: Vec<(usize, Expression)>,
}

impl Symbol {
    pub fn new(id: &str, place: &Place, kind: Kind, declared: Option<f64>) -> Self {
        let (id, place) = (id.to_owned(), place.clone());
        Self { id, place, kind, declared, initial_assignment: None, rule: Rule::None }
    }

    pub fn species(&self) -> Option<&Species> {
        if let Kind::Species(species) = &self.kind { Some(species) } else { None }
    }

    /// It has a differential equation.
    pub fn is_state(&self) -> bool {
        matches!(self.rule, Rule::Rate(_)) || self.species().is_some_and(|species| !species.flows.is_empty())
    }
}

impl Model {
    pub fn add(&mut self, symbol: Symbol) -> Result<usize> {
        if let Some(&earlier) = self.ids.get(&symbol.id) {
            let (id, earlier) = (quoted(&symbol.id), &self.symbols[earlier].place);
            return Err(symbol.place.error(format_args!("the id {id} is already taken, at {earlier}")));
        }
        self.ids.insert(symbol.id.clone(), self.symbols.len());
        self.symbols.push(symbol);
        Ok(self.symbols.len() - 1)
    }

    pub fn find(&self, id: &str, place: &Place) -> Result<usize> {
        self.ids.get(id).copied().ok_or_else(|| {
            let hint = suggestion(id, self.ids.keys().map(String::as_str));
            place.error(format_args!("the id {} is not defined{hint}", quoted(id)))
        })
    }

    /// A symbol that can be given a value.
    pub fn find_target(&self, id: &str, place: &Place) -> Result<usize> {
        let index = self.find(id, place)?;
        match &self.symbols[index].rule {
            Rule::Assignment(formula) => Err(place.error(format_args!(
                "{} cannot be set, since a formula defines it at all times, at {}",
                quoted(id),
                formula.place
            ))),
            _ => Ok(index),
        }
    }

    /// The compartment of a species whose id stands for a concentration.
    pub fn concentration_in(&self, index: usize) -> Option<usize> {
        self.symbols[index].species().filter(|s| s.is_concentration).map(|species| species.compartment)
    }

    /// The same, if the amount is what is kept track of, since the compartment changes all the time.
    pub fn stored_as_amount_in(&self, index: usize) -> Option<usize> {
        let has_rule = |index: usize| !matches!(self.symbols[index].rule, Rule::None);
        self.concentration_in(index).filter(|&compartment| has_rule(compartment) && !has_rule(index))
    }
}
