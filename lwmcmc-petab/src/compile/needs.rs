//! Which states matter at a steady state. Others may grow for ever, as a sink of waste does.

use std::collections::{HashMap, HashSet};

use super::courses::PeriodNodes;
use super::dynamics::Dynamics;
use crate::math::graph::{Graph, Level, Node};

pub struct Needs<'a> {
    graph: &'a Graph,
    states: &'a [Node],
    rates: HashMap<Node, Node>,
    /// What events read, and so what matters at all times.
    of_events: Vec<Node>,
}

impl<'a> Needs<'a> {
    pub fn new(graph: &'a Graph, dynamics: &'a Dynamics) -> Self {
        let rates = dynamics.states.iter().copied().zip(dynamics.rates.iter().copied()).collect();
        let of_events =
            dynamics.events.iter().flat_map(|event| event.reads(graph).into_iter().chain(event.delay));
        Self { graph, states: &dynamics.states, rates, of_events: of_events.collect() }
    }

    /// For each state, whether its value at the steady state of the first of these periods is ever used.
    pub fn at_steady_state(&self, periods: &[PeriodNodes]) -> Vec<bool> {
        let mut wanted: Vec<Node> = Vec::new();
        for (index, period) in periods.iter().enumerate().rev() {
            let readings = period.readings.iter().filter(|reading| index > 0 || reading.time.is_infinite());
            wanted.extend(readings.flat_map(|reading| reading.outputs));
            let needed = self.closure(wanted);
            if index == 0 {
                return self.states.iter().map(|state| needed.contains(state)).collect();
            }
            let update: HashMap<Node, Node> = period.update.iter().copied().collect();
            let variables =
                needed.iter().filter(|&&node| self.graph.operation(node).operands().next().is_none());
            wanted = variables.map(|variable| *update.get(variable).unwrap_or(variable)).collect();
        }
        Vec::new()
    }

    /// All that the roots are computed from, now or through the rate of a state.
    fn closure(&self, mut pending: Vec<Node>) -> HashSet<Node> {
        pending.extend(&self.of_events);
        let mut found = HashSet::new();
        while let Some(node) = pending.pop() {
            if self.graph.level(node) >= Level::Leg && found.insert(node) {
                pending.extend(self.graph.operation(node).operands().chain(self.rates.get(&node).copied()));
            }
        }
        found
    }
}
