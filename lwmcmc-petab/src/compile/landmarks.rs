//! Finds where a smooth formula of the time acts.
//!
//! A pulse is a sharp function, such as `exp` or `tanh`, of something that varies slowly. However narrow it
//! is, it lies where that argument turns or passes zero. A leg that ends there cannot step over it.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::math::derivative::gradients;
use crate::math::graph::{Graph, Level, Node, Operation, ZERO};
use crate::math::operation::{Binary, Unary};

/// Beyond this size of its argument, a function such as `exp` or `tanh` has nothing left to do.
const SATURATED: f64 = 40.0;

pub struct Landmarks {
    /// Formulas of the time alone. Where one changes its sign, an input peaks, rises or bends.
    pub formulas: Vec<Node>,
    /// The rates at which those arguments change, as far as their functions then act.
    pub paces: Vec<Node>,
    /// Whether a sharp function mixes the time with a state, so that the solver must search for it.
    pub is_any_unknown: bool,
}

/// What a node varies with in a leg.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Sources {
    pub time: bool,
    pub state: bool,
}

pub const TIME_ALONE: Sources = Sources { time: true, state: false };

/// For the roots and all that they are computed from at each step.
pub fn sources(graph: &Graph, roots: &[Node], time: Node) -> HashMap<Node, Sources> {
    let mut found: HashMap<Node, Sources> = HashMap::new();
    for node in graph.reachable(roots, Level::Step) {
        let operation = graph.operation(node);
        let is_input = matches!(operation, Operation::Input(_));
        let own = Sources { time: node == time, state: is_input && node != time };
        let join = |all: Sources, one: &Sources| Sources {
            time: all.time || one.time,
            state: all.state || one.state,
        };
        let all = operation.operands().filter_map(|operand| found.get(&operand)).fold(own, join);
        found.insert(node, all);
    }
    found
}

pub fn find(graph: &mut Graph, rates: &[Node], time: Node) -> Landmarks {
    let sources = sources(graph, rates, time);
    let mut crossing = BTreeSet::new();
    let mut turning = BTreeMap::new();
    let mut is_any_unknown = false;
    for node in graph.reachable(rates, Level::Step) {
        let (arguments, acts_at_zero): (&[Node], bool) = match graph.operation(node) {
            Operation::Unary(Unary::Tanh | Unary::Atan | Unary::Asinh | Unary::Exp, a) => (&[a], true),
            Operation::Unary(Unary::Cosh | Unary::Sinh | Unary::Abs | Unary::Sqrt, a) => (&[a], true),
            Operation::Binary(Binary::Min | Binary::Max, a, b) => (&[a, b], true),
            Operation::Binary(Binary::Power, a, b) => (&[a, b], false),
            Operation::Binary(Binary::Divide, _, divisor) => (&[divisor], false),
            _ => continue,
        };
        let of = |argument: &Node| sources.get(argument).copied().unwrap_or_default();
        let is_kink = matches!(graph.operation(node), Operation::Binary(Binary::Min | Binary::Max, ..));
        let joined = if is_kink { &[node] } else { arguments };
        is_any_unknown |= joined.iter().any(|argument| of(argument) == Sources { time: true, state: true });
        if is_kink {
            if of(&node) == TIME_ALONE {
                crossing.insert(graph.subtract(arguments[0], arguments[1]));
            }
            continue;
        }
        for &argument in arguments.iter().filter(|argument| of(argument) == TIME_ALONE) {
            *turning.entry(argument).or_default() |= acts_at_zero;
            crossing.extend(acts_at_zero.then_some(argument));
        }
    }
    let slopes = gradients(graph, &Vec::from_iter(turning.keys().copied()), &[time]);
    let mut paces = Vec::new();
    for ((argument, acts_at_zero), slope) in turning.into_iter().zip(slopes) {
        let Some(&(_, slope)) = slope.first() else { continue };
        crossing.insert(slope);
        let size = graph.unary(Unary::Abs, argument);
        let saturated = graph.number(SATURATED);
        let acts = graph.binary(Binary::Less, size, saturated);
        paces.push(if acts_at_zero {
            graph.select(acts, slope, ZERO)
        } else {
            graph.divide(slope, argument)
        });
    }
    let formulas = crossing.into_iter().filter(|&formula| may_change_sign(graph, formula, time)).collect();
    Landmarks { formulas, paces, is_any_unknown }
}

/// False for what is constant, and for a product of squares, exponentials and the like. The time keeps its
/// sign in all but the rare experiment that starts before 0, so it counts only if it stands alone.
fn may_change_sign(graph: &Graph, formula: Node, time: Node) -> bool {
    let mut is_odd: HashMap<Node, bool> = HashMap::new();
    let mut factors = graph.reachable(&[formula], Level::Step);
    is_odd.insert(formula, true);
    while let Some(node) = factors.pop() {
        if is_odd.get(&node) != Some(&true) {
            continue;
        }
        match graph.operation(node) {
            Operation::Binary(Binary::Multiply | Binary::Divide, a, b) => {
                for factor in [a, b] {
                    *is_odd.entry(factor).or_default() ^= true;
                }
            }
            Operation::Unary(Unary::Exp | Unary::Cosh | Unary::Sqrt | Unary::Abs, _) => {}
            Operation::Binary(Binary::Power, base, _) if base == time => {}
            _ => return true,
        }
    }
    false
}
