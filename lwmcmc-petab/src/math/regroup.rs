//! Gathers the factors of each product that hold still during a leg, so that they are multiplied once.
//!
//! A rate law such as `volume * k * A * B / volume` then costs two products in each step.

use std::collections::HashMap;

use super::graph::{Graph, Level, Node, ONE, Operation};
use super::operation::{Binary, Unary};

/// The same values, but for rounding. What feeds a comparison or a rounding keeps its exact bits.
pub fn regroup(graph: &mut Graph, roots: &[Node]) -> Vec<Node> {
    // Each node as a factor that holds still, and one that moves.
    let mut factors = HashMap::<Node, (Node, Node)>::new();
    for node in graph.reachable(roots, Level::Step) {
        let split = |node: Node| factors.get(&node).copied().unwrap_or((node, ONE));
        let parts = match graph.operation(node) {
            Operation::Binary(function @ (Binary::Multiply | Binary::Divide), a, b) => {
                let (a, b) = (split(a), split(b));
                (graph.binary(function, a.0, b.0), graph.binary(function, a.1, b.1))
            }
            Operation::Binary(function, ..) if function.is_comparison() => (ONE, node),
            Operation::Unary(Unary::Floor | Unary::Factorial, _) => (ONE, node),
            operation => {
                let operation = operation.map(|operand| graph.multiply(split(operand).0, split(operand).1));
                (ONE, graph.make(operation))
            }
        };
        factors.insert(node, parts);
    }
    let join =
        |root: &Node| factors.get(root).map_or(*root, |&(still, moving)| graph.multiply(still, moving));
    roots.iter().map(join).collect()
}
