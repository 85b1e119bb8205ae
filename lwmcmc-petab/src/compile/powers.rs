//! Keeps fractional powers defined where a state has decayed to 0.
//!
//! The solver's error can leave such a state a little below 0, where a Hill term is NaN. In just that case the
//! base is computed from states raised to 0. The simulation checks that they were only a little below.

use std::collections::HashMap;

use super::dynamics::Dynamics;
use crate::math::graph::{Graph, Level, Node, ONE, Operation, ZERO};
use crate::math::operation::{Binary, Unary};

/// Returns the nodes that say, for each such power, how low its states are when they are raised.
pub fn guard(graph: &mut Graph, dynamics: &mut Dynamics) -> Vec<Node> {
    let raised: HashMap<Node, Node> =
        dynamics.states.iter().map(|&state| (state, graph.binary(Binary::Max, state, ZERO))).collect();
    let mut shortfalls = Vec::new();
    dynamics.rates = graph.rewrite(&dynamics.rates, Level::Step, |graph, node| {
        let (base, is_whole) = match graph.operation(node) {
            Operation::Unary(Unary::Sqrt, base) => (base, ZERO),
            Operation::Binary(Binary::Power, base, exponent) => {
                let floor = graph.unary(Unary::Floor, exponent);
                (base, graph.binary(Binary::Equal, floor, exponent))
            }
            _ => return node,
        };
        let mut states = graph.reachable(&[base], Level::Step);
        states.retain(|input| raised.contains_key(input));
        if states.is_empty() || is_whole == ONE {
            return node;
        }
        let is_negative = graph.binary(Binary::Less, base, ZERO);
        let is_undefined = graph.select(is_whole, ZERO, is_negative);
        let least = states.into_iter().fold(ZERO, |least, state| graph.binary(Binary::Min, least, state));
        shortfalls.push(graph.select(is_undefined, least, ZERO));
        let mended = graph.substitute(&[base], &raised)[0];
        let base = graph.select(is_undefined, mended, base);
        match graph.operation(node) {
            Operation::Binary(_, _, exponent) => graph.binary(Binary::Power, base, exponent),
            _ => graph.unary(Unary::Sqrt, base),
        }
    });
    shortfalls
}
