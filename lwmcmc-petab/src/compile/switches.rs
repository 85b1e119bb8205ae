//! Finds where the equations jump, and where triggers can change.
//!
//! A comparison or a rounding of a linear function of time changes at a time that can be computed, which
//! becomes a break point. In its place the equations get its value at the probe, a time within the present
//! leg, so that it holds still while the solver runs. That makes `rem(time, 24) < 1` linear in turn.
//! Any other comparison gets a gap, the difference of its sides, for the solver to watch.

use std::collections::HashMap;
use std::f64::consts::PI;

use super::dynamics::Dynamics;
use super::landmarks::{self, TIME_ALONE};
use crate::math::graph::{Graph, Level, Node, ONE, Operation, ZERO};
use crate::math::operation::{Binary, Unary};

/// Times, and the lines of them, that differ by no more than this share are equal but for rounding.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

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
    /// Formulas of the time alone, at whose changes of sign a leg must end.
    pub landmarks: Vec<Node>,
    /// The rates at which smooth inputs change.
    pub paces: Vec<Node>,
    /// Whether the rates hold an input that neither breaks nor landmarks locate.
    pub has_unknown_input: bool,
    lines: HashMap<Node, Line>,
}

impl Switches {
    pub fn extract(graph: &mut Graph, time: Node, dynamics: &mut Dynamics) -> Self {
        let (probe, lines) = (graph.input(Level::Leg), HashMap::from([(time, [ONE, ZERO])]));
        let mut this = Self {
            time,
            probe,
            breaks: Vec::new(),
            gaps: Vec::new(),
            crossings: Vec::new(),
            landmarks: Vec::new(),
            paces: Vec::new(),
            has_unknown_input: false,
            lines,
        };
        dynamics.transform(|roots| graph.rewrite(roots, Level::Step, |graph, node| this.hold(graph, node)));
        dynamics.transform_continual(|roots| {
            graph.rewrite(roots, Level::Step, |graph, node| this.watch(graph, node))
        });
        this.add_landmarks(graph, &dynamics.rates);
        // The solver's stops are told by the states at them.
        if dynamics.states.is_empty() && !this.gaps.is_empty() {
            dynamics.states.push(graph.input(Level::Step));
            dynamics.rates.push(ZERO);
        }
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
                let root = self.add_break(graph, a, b);
                // At the break point itself the sides are equal, however they round.
                let distance = graph.subtract(self.probe, root);
                let [distance, size] = [distance, self.probe].map(|x| graph.unary(Unary::Abs, x));
                let rounding = graph.scale(ROUNDING, size);
                let is_at_root = graph.binary(Binary::AtMost, distance, rounding);
                let elsewhere = self.at_probe(graph, node);
                return graph.select(
                    is_at_root,
                    if function == Binary::Less { ZERO } else { ONE },
                    elsewhere,
                );
            }
            (Operation::Unary(Unary::Floor, x), &[line]) => {
                // At a break point the argument is whole, though it may round to just below.
                let x = self.at_probe(graph, x);
                let size = graph.unary(Unary::Abs, x);
                let rounding = graph.scale(0.25 * ROUNDING, size);
                let raised = graph.add(x, rounding);
                let step = graph.unary(Unary::Floor, raised);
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

    fn add_break(&mut self, graph: &mut Graph, a: Line, b: Line) -> Node {
        let (distance, speed) = (graph.subtract(b[1], a[1]), graph.subtract(a[0], b[0]));
        let root = graph.divide(distance, speed);
        self.breaks.push(root);
        root
    }

    fn at_probe(&self, graph: &mut Graph, node: Node) -> Node {
        graph.substitute(&[node], &HashMap::from([(self.time, self.probe)]))[0]
    }

    fn watch(&mut self, graph: &mut Graph, node: Node) -> Node {
        if let Operation::Unary(Unary::Floor, x) = graph.operation(node)
            && landmarks::sources(graph, &[x], self.time).get(&x) == Some(&TIME_ALONE)
        {
            // This changes its sign at every whole number.
            let angle = graph.scale(PI, x);
            let wave = graph.unary(Unary::Sin, angle);
            self.add_gap(graph, wave, ZERO);
        }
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

    /// One that is linear in the time has a break point for its root.
    fn add_landmarks(&mut self, graph: &mut Graph, rates: &[Node]) {
        let found = landmarks::find(graph, rates, self.time);
        self.has_unknown_input = found.is_any_unknown;
        self.paces = found.paces;
        for formula in graph.rewrite(&found.formulas, Level::Step, |graph, node| self.hold(graph, node)) {
            match self.line(graph, formula) {
                Some([ZERO, _] | [_, ZERO]) => {}
                Some(line) => _ = self.add_break(graph, line, [ZERO; 2]),
                None => self.landmarks.push(formula),
            }
        }
    }
}

fn is_continuous(graph: &Graph, roots: &[Node]) -> bool {
    let jumps = |node: Node| {
        graph.is_truth_value(node)
            || matches!(graph.operation(node), Operation::Unary(Unary::Floor | Unary::Factorial, _))
    };
    !graph.reachable(roots, Level::Step).into_iter().any(jumps)
}
