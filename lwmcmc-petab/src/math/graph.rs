//! All formulas of a model as one graph, in which equal subexpressions are one node.
//!
//! A node comes after its operands, so every pass is a loop and none recurses.

use std::collections::{HashMap, HashSet};

use super::operation::{Binary, Unary};
use crate::limits;

/// Whole powers up to this one are multiplied out.
const GREATEST_EXPANDED_POWER: f64 = 8.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node(u32);

pub const ZERO: Node = Node(0);
pub const ONE: Node = Node(1);
pub const NAN: Node = Node(2);

/// How often a value changes, and so how often it must be computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Number,
    /// With the estimated parameters.
    Parameter,
    /// From one leg to the next. A leg is a stretch of time with no event, break point or new condition.
    Leg,
    /// With the time and the state.
    Step,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    /// The bits of an `f64`.
    Number(u64),
    Input(usize),
    Unary(Unary, Node),
    Binary(Binary, Node, Node),
    /// A truth value, the result if it holds, and the result if not.
    Select(Node, Node, Node),
}

impl Operation {
    pub fn operands(self) -> impl Iterator<Item = Node> {
        let (nodes, count) = match self {
            Self::Number(_) | Self::Input(_) => ([ZERO; 3], 0),
            Self::Unary(_, a) => ([a; 3], 1),
            Self::Binary(_, a, b) => ([a, b, b], 2),
            Self::Select(a, b, c) => ([a, b, c], 3),
        };
        nodes.into_iter().take(count)
    }

    pub fn map(self, mut new: impl FnMut(Node) -> Node) -> Self {
        match self {
            Self::Number(_) | Self::Input(_) => self,
            Self::Unary(function, a) => Self::Unary(function, new(a)),
            Self::Binary(function, a, b) => Self::Binary(function, new(a), new(b)),
            Self::Select(a, b, c) => Self::Select(new(a), new(b), new(c)),
        }
    }
}

struct Entry {
    operation: Operation,
    level: Level,
    is_truth_value: bool,
}

pub struct Graph {
    entries: Vec<Entry>,
    existing: HashMap<Operation, Node>,
    /// Work that made no node, such as the terms of function bodies that were written out again.
    spent: usize,
}

impl Graph {
    pub fn new() -> Self {
        let mut graph = Self { entries: Vec::new(), existing: HashMap::new(), spent: 0 };
        for value in [0.0, 1.0, f64::NAN] {
            graph.number(value);
        }
        graph
    }

    pub fn operation(&self, node: Node) -> Operation {
        self.entries[node.0 as usize].operation
    }

    pub fn level(&self, node: Node) -> Level {
        self.entries[node.0 as usize].level
    }

    pub fn is_truth_value(&self, node: Node) -> bool {
        self.entries[node.0 as usize].is_truth_value
    }

    pub fn value(&self, node: Node) -> Option<f64> {
        match self.operation(node) {
            Operation::Number(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn spend(&mut self, operations: usize) {
        self.spent += operations;
    }

    /// Past the limit every new node is NaN, so whoever uses the graph must ask this first.
    pub fn is_too_large(&self) -> bool {
        self.entries.len() + self.spent > limits::OPERATIONS
    }

    pub fn input(&mut self, level: Level) -> Node {
        self.insert(Operation::Input(self.entries.len()), level, false)
    }

    pub fn number(&mut self, value: f64) -> Node {
        // Adding 0 turns −0 into 0.
        let value = if value.is_nan() { f64::NAN } else { value + 0.0 };
        self.insert(Operation::Number(value.to_bits()), Level::Number, value == 0.0 || value == 1.0)
    }

    fn insert(&mut self, operation: Operation, level: Level, is_truth_value: bool) -> Node {
        if self.is_too_large() {
            return NAN;
        }
        *self.existing.entry(operation).or_insert_with(|| {
            self.entries.push(Entry { operation, level, is_truth_value });
            Node(self.entries.len() as u32 - 1)
        })
    }

    /// The node of an operation, or a simpler one with the same value.
    pub fn make(&mut self, operation: Operation) -> Node {
        let operation = match operation {
            Operation::Binary(function @ (Binary::Add | Binary::Multiply), a, b) if b < a => {
                Operation::Binary(function, b, a)
            }
            other => other,
        };
        if let Some(node) = self.simplify(operation) {
            return node;
        }
        let level = operation.operands().map(|operand| self.level(operand)).max().unwrap_or(Level::Number);
        let is_truth_value = match operation {
            Operation::Binary(function, ..) => function.is_comparison(),
            Operation::Select(_, a, b) => self.is_truth_value(a) && self.is_truth_value(b),
            _ => false,
        };
        self.insert(operation, level, is_truth_value)
    }

    fn simplify(&mut self, operation: Operation) -> Option<Node> {
        match operation {
            Operation::Number(_) | Operation::Input(_) => self.existing.get(&operation).copied(),
            Operation::Unary(function, a) => self.value(a).map(|a| self.number(function.apply(a))),
            Operation::Select(_, a, b) if a == b => Some(a),
            Operation::Select(test, a, b) => self.value(test).map(|test| if test != 0.0 { a } else { b }),
            Operation::Binary(function, a, b) => match (function, self.value(a), self.value(b)) {
                (_, Some(a), Some(b)) => Some(self.number(function.apply(a, b))),
                (Binary::Add, Some(0.0), _) | (Binary::Multiply, Some(1.0), _) => Some(b),
                (Binary::Multiply | Binary::Divide, Some(0.0), _) => Some(ZERO),
                (Binary::Divide, _, Some(1.0)) => Some(a),
                (Binary::Power, _, Some(0.5)) => Some(self.unary(Unary::Sqrt, a)),
                (Binary::Power, _, Some(n)) if n == n.floor() && n.abs() <= GREATEST_EXPANDED_POWER => {
                    let power = (0..n.abs() as u32).fold(ONE, |power, _| self.multiply(power, a));
                    Some(if n < 0.0 { self.divide(ONE, power) } else { power })
                }
                _ => None,
            },
        }
    }

    pub fn unary(&mut self, function: Unary, a: Node) -> Node {
        self.make(Operation::Unary(function, a))
    }

    pub fn binary(&mut self, function: Binary, a: Node, b: Node) -> Node {
        self.make(Operation::Binary(function, a, b))
    }

    pub fn select(&mut self, test: Node, a: Node, b: Node) -> Node {
        let test = self.truth(test);
        self.make(Operation::Select(test, a, b))
    }

    pub fn add(&mut self, a: Node, b: Node) -> Node {
        self.binary(Binary::Add, a, b)
    }

    pub fn multiply(&mut self, a: Node, b: Node) -> Node {
        self.binary(Binary::Multiply, a, b)
    }

    pub fn divide(&mut self, a: Node, b: Node) -> Node {
        self.binary(Binary::Divide, a, b)
    }

    pub fn scale(&mut self, factor: f64, a: Node) -> Node {
        let factor = self.number(factor);
        self.multiply(factor, a)
    }

    pub fn subtract(&mut self, a: Node, b: Node) -> Node {
        let negated = self.scale(-1.0, b);
        self.add(a, negated)
    }

    pub fn not(&mut self, a: Node) -> Node {
        self.binary(Binary::Equal, a, ZERO)
    }

    /// Every number but 0 is true.
    pub fn truth(&mut self, a: Node) -> Node {
        if self.is_truth_value(a) {
            return a;
        }
        let is_zero = self.not(a);
        self.not(is_zero)
    }

    /// The roots and all that they are computed from, down to a level, with operands first.
    pub fn reachable(&self, roots: &[Node], least: Level) -> Vec<Node> {
        let (mut seen, mut found, mut pending) = (HashSet::new(), Vec::new(), roots.to_vec());
        while let Some(node) = pending.pop() {
            if self.level(node) >= least && seen.insert(node) {
                found.push(node);
                pending.extend(self.operation(node).operands());
            }
        }
        found.sort_unstable();
        found
    }

    pub fn inputs(&self, roots: &[Node]) -> Vec<Node> {
        let mut nodes = self.reachable(roots, Level::Parameter);
        nodes.retain(|&node| matches!(self.operation(node), Operation::Input(_)));
        nodes
    }

    /// Builds the roots again from the bottom up. `replace` sees each node of at least the level `least`,
    /// once its operands are replaced.
    pub fn rewrite(
        &mut self,
        roots: &[Node],
        least: Level,
        mut replace: impl FnMut(&mut Self, Node) -> Node,
    ) -> Vec<Node> {
        let mut new = HashMap::new();
        for node in self.reachable(roots, least) {
            let rebuilt = self.make(self.operation(node).map(|old| *new.get(&old).unwrap_or(&old)));
            new.insert(node, replace(self, rebuilt));
        }
        roots.iter().map(|root| *new.get(root).unwrap_or(root)).collect()
    }

    /// Replaces inputs of legs and steps, all at once.
    pub fn substitute(&mut self, roots: &[Node], values: &HashMap<Node, Node>) -> Vec<Node> {
        let mut new = HashMap::new();
        for node in self.reachable(roots, Level::Leg) {
            let operation = self.operation(node).map(|old| *new.get(&old).unwrap_or(&old));
            new.insert(node, values.get(&node).copied().unwrap_or_else(|| self.make(operation)));
        }
        roots.iter().map(|root| *new.get(root).unwrap_or(root)).collect()
    }
}
