//! Finds where the equations jump, and where triggers can change.
//!
//! A comparison or a rounding of a linear function of time changes at a time that can be computed, which
//! becomes a break point. In its place the equations get its value at the probe, a time within the present
//! leg, so that it holds still while the solver runs. That makes `rem(time, 24) < 1` linear in turn.
//! Any other comparison gets a gap, the difference of its sides, for the solver to watch.

use std::collections::HashMap;

use super::dynamics::Dynamics;
use crate::math::derivative::gradients;
use crate::math::graph::{Graph, Level, Node, ONE, Operation, ZERO};
use crate::math::operation::{Binary, Unary};

/// A slope and a value at time 0.
type Line = [Node; 2];

pub struct Switches {
    time: Node,
    pub probe: Node,
    /// The times at which what depends on the probe changes.
    pub breaks: Vec<Node>,
    /// A comparison changes when its gap becomes positive, or ceases to be.
    pub gaps: Vec<Node>,
    /// For each gap, an input that is true at the instant at which it does.
    pub crossings: Vec<Node>,
    lines: HashMap<Node, Line>,
}

impl Switches {
    pub fn extract(graph: &mut Graph, time: Node, dynamics: &mut Dynamics) -> Self {
        let (probe, lines) = (graph.input(Level::Leg), HashMap::from([(time, [ONE, ZERO])]));
        let mut this =
            Self { time, probe, breaks: Vec::new(), gaps: Vec::new(), crossings: Vec::new(), lines };
        dynamics.transform(|roots| graph.rewrite(roots, Level::Step, |graph, node| this.hold(graph, node)));
        dynamics.transform_continual(|roots| {
            graph.rewrite(roots, Level::Step, |graph, node| this.watch(graph, node))
        });
        this.add_pacing_states(graph, dynamics);
        this
    }

    fn line(&self, graph: &Graph, node: Node) -> Option<Line> {
        if graph.level(node) < Level::Step { Some([ZERO, node]) } else { self.lines.get(&node).copied() }
    }

    /// Notes the node's line if it has one, and replaces it if it jumps or bends at a known time.
    fn hold(&mut self, graph: &mut Graph, node: Node) -> Node {
        let operation = graph.operation(node);
        let lines: Option<Vec<Line>> =
            operation.operands().map(|operand| self.line(graph, operand)).collect();
        let Some(lines) = lines.filter(|_| graph.level(node) == Level::Step) else { return node };
        let line = match (operation, &lines[..]) {
            (Operation::Binary(function, ..), &[a, b]) if function.is_comparison() => {
                self.add_break(graph, a, b);
                return self.at_probe(graph, node);
            }
            (Operation::Unary(Unary::Floor, _), &[line]) => {
                let step = self.at_probe(graph, node);
                for edge in [step, graph.add(step, ONE)] {
                    self.add_break(graph, line, [ZERO, edge]);
                }
                return step;
            }
            (Operation::Unary(Unary::Abs, x), _) => {
                let negated = graph.scale(-1.0, x);
                let negated = self.hold(graph, negated);
                return self.choose(graph, [x, ZERO], [negated, x]);
            }
            (Operation::Binary(Binary::Min, a, b), _) => return self.choose(graph, [a, b], [a, b]),
            (Operation::Binary(Binary::Max, a, b), _) => return self.choose(graph, [a, b], [b, a]),
            (Operation::Binary(Binary::Add, ..), &[a, b]) => [0, 1].map(|part| graph.add(a[part], b[part])),
            (Operation::Binary(Binary::Multiply, ..), &[[ZERO, factor], line] | &[line, [ZERO, factor]]) => {
                line.map(|part| graph.multiply(part, factor))
            }
            (Operation::Binary(Binary::Divide, ..), &[line, [ZERO, divisor]]) => {
                line.map(|part| graph.divide(part, divisor))
            }
            (Operation::Select(test, ..), &[_, a, b]) => {
                [0, 1].map(|part| graph.select(test, a[part], b[part]))
            }
            _ => return node,
        };
        self.lines.insert(node, line);
        node
    }

    /// `first` while `left < right`, and otherwise `second`.
    fn choose(&mut self, graph: &mut Graph, [left, right]: [Node; 2], [first, second]: [Node; 2]) -> Node {
        let test = graph.binary(Binary::Less, left, right);
        let test = self.hold(graph, test);
        let choice = graph.select(test, first, second);
        self.hold(graph, choice)
    }

    fn add_break(&mut self, graph: &mut Graph, a: Line, b: Line) {
        let (distance, speed) = (graph.subtract(b[1], a[1]), graph.subtract(a[0], b[0]));
        self.breaks.push(graph.divide(distance, speed));
    }

    fn at_probe(&self, graph: &mut Graph, node: Node) -> Node {
        graph.substitute(&[node], &HashMap::from([(self.time, self.probe)]))[0]
    }

    fn watch(&mut self, graph: &mut Graph, node: Node) -> Node {
        let Operation::Binary(function, a, b) = graph.operation(node) else { return node };
        if graph.level(node) < Level::Step || (graph.is_truth_value(a) && graph.is_truth_value(b)) {
            return node;
        }
        match function {
            Binary::Less => _ = self.add_gap(graph, b, a),
            Binary::AtMost => _ = self.add_gap(graph, a, b),
            Binary::Equal => {
                let crossings = [self.add_gap(graph, a, b), self.add_gap(graph, b, a)];
                // Sides that pass each other are equal on the way, though at no time that the solver visits.
                if is_continuous(graph, &[a, b]) {
                    return crossings
                        .into_iter()
                        .fold(node, |equal, crossing| graph.select(crossing, ONE, equal));
                }
            }
            _ => {}
        }
        node
    }

    fn add_gap(&mut self, graph: &mut Graph, a: Node, b: Node) -> Node {
        let crossing = graph.input(Level::Leg);
        self.gaps.push(graph.subtract(a, b));
        self.crossings.push(crossing);
        crossing
    }

    /// Steps are as long as the states allow, and could pass over whole waves of a gap such as `sin(time)`.
    /// A state that follows the gap's own dependence on time keeps them short enough.
    fn add_pacing_states(&self, graph: &mut Graph, dynamics: &mut Dynamics) {
        let mut rates: Vec<Node> =
            gradients(graph, &self.gaps, &[self.time]).concat().iter().map(|pair| pair.1).collect();
        rates.retain(|&rate| graph.reachable(&[rate], Level::Step).contains(&self.time));
        if rates.is_empty() && dynamics.states.is_empty() && !self.gaps.is_empty() {
            rates.push(ZERO);
        }
        dynamics.states.extend(rates.iter().map(|_| graph.input(Level::Step)));
        dynamics.rates.extend(rates);
    }
}

fn is_continuous(graph: &Graph, roots: &[Node]) -> bool {
    let jumps = |node: Node| {
        graph.is_truth_value(node)
            || matches!(graph.operation(node), Operation::Unary(Unary::Floor | Unary::Factorial, _))
    };
    !graph.reachable(roots, Level::Step).into_iter().any(jumps)
}
