//! Sparse derivatives of the graph's nodes. A jump counts as flat.

use std::collections::{BTreeMap, HashMap};
use std::f64::consts::LOG10_E;

use super::graph::{Graph, Level, Node, ONE, Operation, ZERO};
use super::operation::{Binary, Unary};

/// The derivatives that are not 0, by the index of the variable.
pub type Gradient = Vec<(usize, Node)>;

/// The gradient of each root. The variables are inputs of the level `Step`.
pub fn gradients(graph: &mut Graph, roots: &[Node], variables: &[Node]) -> Vec<Gradient> {
    let mut known: HashMap<Node, Gradient> =
        variables.iter().enumerate().map(|(index, &variable)| (variable, vec![(index, ONE)])).collect();
    for node in graph.reachable(roots, Level::Step) {
        let mut by_operand = BTreeMap::<usize, [Node; 3]>::new();
        for (position, operand) in graph.operation(node).operands().enumerate() {
            for &(variable, slope) in known.get(&operand).into_iter().flatten() {
                by_operand.entry(variable).or_insert([ZERO; 3])[position] = slope;
            }
        }
        graph.spend(by_operand.len() / 4);
        if graph.is_too_large() {
            break;
        }
        let slopes = by_operand.into_iter().map(|(variable, slopes)| (variable, chain(graph, node, slopes)));
        known.entry(node).or_default().extend(slopes.filter(|&(_, slope)| slope != ZERO));
    }
    roots.iter().map(|root| known.get(root).cloned().unwrap_or_default()).collect()
}

/// The derivative of a node from those of its operands.
fn chain(graph: &mut Graph, node: Node, [da, db, dc]: [Node; 3]) -> Node {
    let (a, b, function) = match graph.operation(node) {
        Operation::Number(_) | Operation::Input(_) => return ZERO,
        Operation::Select(test, ..) => return graph.select(test, db, dc),
        Operation::Unary(function, x) => {
            let slope = slope(graph, function, x, node);
            return graph.multiply(slope, da);
        }
        Operation::Binary(function, a, b) => (a, b, function),
    };
    match function {
        Binary::Add => graph.add(da, db),
        Binary::Multiply => {
            let (left, right) = (graph.multiply(da, b), graph.multiply(a, db));
            graph.add(left, right)
        }
        Binary::Divide => {
            let loss = graph.multiply(node, db);
            let change = graph.subtract(da, loss);
            graph.divide(change, b)
        }
        Binary::Power => {
            let lowered = graph.subtract(b, ONE);
            let by_base = [graph.binary(Binary::Power, a, lowered), b, da];
            let by_exponent = [graph.unary(Unary::Ln, a), node, db];
            let [left, right] = [by_base, by_exponent].map(|factors| {
                factors.into_iter().fold(ONE, |product, factor| graph.multiply(product, factor))
            });
            graph.add(left, right)
        }
        Binary::Min | Binary::Max => {
            let is_first = graph.binary(Binary::Equal, node, a);
            graph.select(is_first, da, db)
        }
        Binary::Less | Binary::AtMost | Binary::Equal => ZERO,
    }
}

/// f′(x), where `y` is f(x).
fn slope(graph: &mut Graph, function: Unary, x: Node, y: Node) -> Node {
    let quadratic = |graph: &mut Graph, constant: f64, factor: f64, x: Node| {
        let square = graph.multiply(x, x);
        let (constant, scaled) = (graph.number(constant), graph.scale(factor, square));
        graph.add(constant, scaled)
    };
    let root = |graph: &mut Graph, constant: f64, factor: f64| {
        let radicand = quadratic(graph, constant, factor, x);
        graph.unary(Unary::Sqrt, radicand)
    };
    let (above, below) = match function {
        Unary::Floor | Unary::Factorial => return ZERO,
        Unary::Exp => return y,
        Unary::Sin => return graph.unary(Unary::Cos, x),
        Unary::Sinh => return graph.unary(Unary::Cosh, x),
        Unary::Cosh => return graph.unary(Unary::Sinh, x),
        Unary::Tan => return quadratic(graph, 1.0, 1.0, y),
        Unary::Tanh => return quadratic(graph, 1.0, -1.0, y),
        Unary::Cos => {
            let sine = graph.unary(Unary::Sin, x);
            return graph.scale(-1.0, sine);
        }
        Unary::Abs => {
            let (is_negative, minus_one) = (graph.binary(Binary::Less, x, ZERO), graph.number(-1.0));
            return graph.select(is_negative, minus_one, ONE);
        }
        Unary::Sqrt => (0.5, y),
        Unary::Ln => (1.0, x),
        Unary::Log10 => (LOG10_E, x),
        Unary::Asin => (1.0, root(graph, 1.0, -1.0)),
        Unary::Acos => (-1.0, root(graph, 1.0, -1.0)),
        Unary::Asinh => (1.0, root(graph, 1.0, 1.0)),
        Unary::Acosh => (1.0, root(graph, -1.0, 1.0)),
        Unary::Atan => (1.0, quadratic(graph, 1.0, 1.0, x)),
        Unary::Atanh => (1.0, quadratic(graph, 1.0, -1.0, x)),
    };
    let above = graph.number(above);
    graph.divide(above, below)
}
