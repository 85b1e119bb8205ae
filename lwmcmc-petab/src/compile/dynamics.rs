//! The differential equations and the events of a model, as nodes.

use crate::limits;
use crate::math::graph::{Graph, Level, Node};
use crate::sbml::{Event, Meaning, Moment, Preserve, Update};
use crate::source::Result;

pub struct Dynamics {
    pub states: Vec<Node>,
    pub rates: Vec<Node>,
    pub events: Vec<EventNodes>,
    /// Inputs that hold the values of the event that is being carried out.
    pub assigned: Vec<Node>,
}

pub struct EventNodes {
    pub trigger: Node,
    pub delay: Option<Node>,
    pub priority: Option<Node>,
    pub values: Vec<Node>,
    /// In terms of the variables and [`Dynamics::assigned`].
    pub update: Update,
}

impl Dynamics {
    pub fn new(meaning: &mut Meaning) -> Result<Self> {
        let model = meaning.model;
        let mut dynamics =
            Self { states: Vec::new(), rates: Vec::new(), events: Vec::new(), assigned: Vec::new() };
        if model.symbols.iter().filter(|symbol| symbol.is_state()).count() > limits::STATES {
            return Err(model
                .place
                .error(format_args!("it has more than the limit of {} states", limits::STATES)));
        }
        for (index, symbol) in model.symbols.iter().enumerate() {
            if let Some(state) = meaning.variables[index].filter(|_| symbol.is_state()) {
                dynamics.states.push(state);
                dynamics.rates.push(meaning.rate(index)?);
            }
        }
        for event in &model.events {
            dynamics.add_event(meaning, event)?;
        }
        Ok(dynamics)
    }

    fn add_event(&mut self, meaning: &mut Meaning, event: &Event) -> Result<()> {
        while self.assigned.len() < event.assignments.len() {
            self.assigned.push(meaning.graph.input(Level::Step));
        }
        let targets: Vec<_> =
            event.assignments.iter().map(|pair| pair.0).zip(self.assigned.clone()).collect();
        let update = meaning.assign(&targets, Preserve::Amount)?;
        let mut lower = |formula| meaning.lower(formula, &[], Moment::Running);
        let trigger = lower(&event.trigger)?;
        let delay = event.delay.as_ref().map(&mut lower).transpose()?;
        let priority = event.priority.as_ref().map(&mut lower).transpose()?;
        let values = event.assignments.iter().map(|(_, value)| lower(value)).collect::<Result<_>>()?;
        self.events.push(EventNodes {
            trigger: meaning.graph.truth(trigger),
            delay,
            priority,
            values,
            update,
        });
        Ok(())
    }

    /// The variables that events set.
    pub fn event_targets(&self) -> impl Iterator<Item = Node> {
        self.events.iter().flat_map(|event| &event.update).map(|(variable, _)| *variable)
    }

    /// Replaces every formula, all in one call.
    pub fn transform(&mut self, replace: impl FnOnce(&[Node]) -> Vec<Node>) {
        let formulas =
            self.events.iter_mut().flat_map(|EventNodes { trigger, delay, priority, values, update }| {
                let updates = update.iter_mut().map(|(_, value)| value);
                [trigger].into_iter().chain(delay).chain(priority).chain(values).chain(updates)
            });
        replace_all(self.rates.iter_mut().chain(formulas).collect(), replace);
    }

    /// The same, for the formulas that matter at every step: the rates and the triggers.
    pub fn transform_continual(&mut self, replace: impl FnOnce(&[Node]) -> Vec<Node>) {
        let triggers = self.events.iter_mut().map(|event| &mut event.trigger);
        replace_all(self.rates.iter_mut().chain(triggers).collect(), replace);
    }
}

fn replace_all(places: Vec<&mut Node>, replace: impl FnOnce(&[Node]) -> Vec<Node>) {
    let old: Vec<Node> = places.iter().map(|node| **node).collect();
    for (place, new) in places.into_iter().zip(replace(&old)) {
        *place = new;
    }
}

impl EventNodes {
    /// The inputs that decide whether it is carried out, when, and with what result.
    pub fn reads(&self, graph: &Graph) -> Vec<Node> {
        let updates = self.update.iter().map(|(_, value)| value);
        let formulas = self.values.iter().chain(updates).chain(&self.priority).chain([&self.trigger]);
        graph.inputs(&formulas.copied().collect::<Vec<_>>())
    }
}
