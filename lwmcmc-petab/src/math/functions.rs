//! The functions of MathML and of PEtab's formulas, each in terms of the graph's operations.

use std::fmt;

use super::graph::{Graph, NAN, Node, ONE, ZERO};
use super::operation::Binary::{self, Add, AtMost, Equal, Less, Max, Min, Multiply, Power};
use super::operation::Unary::{self, *};

const MANY: usize = usize::MAX;

enum Definition {
    Of(Unary),
    /// 1 / f(x)
    Reciprocal(Unary),
    /// f(1 / x)
    OfReciprocal(Unary),
    /// Joins the arguments from the left. The node is the result when there are none.
    Fold(Binary, Node),
    /// A comparison that must hold between each argument and the next.
    Chain(fn(&mut Graph, Node, Node) -> Node),
    Other(fn(&mut Graph, &[Node]) -> Node),
}

use Definition::{Chain, Fold, Of, OfReciprocal, Other, Reciprocal};

/// A name, the least and the greatest number of arguments, and the meaning.
pub struct Function(&'static str, usize, usize, Definition);

static FUNCTIONS: &[Function] = &[
    Function("plus", 0, MANY, Fold(Add, ZERO)),
    Function("times", 0, MANY, Fold(Multiply, ONE)),
    Function("minus", 1, 2, Other(minus)),
    Function("divide", 2, 2, Fold(Binary::Divide, NAN)),
    Function("power", 2, 2, Fold(Power, NAN)),
    Function("pow", 2, 2, Fold(Power, NAN)),
    Function("root", 2, 2, Other(root)),
    Function("sqrt", 1, 1, Of(Sqrt)),
    Function("exp", 1, 1, Of(Exp)),
    Function("ln", 1, 1, Of(Ln)),
    Function("log", 1, 2, Other(logarithm)),
    Function("log10", 1, 1, Of(Log10)),
    Function("log2", 1, 1, Other(binary_logarithm)),
    Function("abs", 1, 1, Of(Abs)),
    Function("sign", 1, 1, Other(sign)),
    Function("floor", 1, 1, Of(Floor)),
    Function("ceiling", 1, 1, Other(|graph, x| ceiling(graph, x[0]))),
    Function("factorial", 1, 1, Of(Factorial)),
    Function("quotient", 2, 2, Other(quotient)),
    Function("rem", 2, 2, Other(remainder)),
    Function("min", 1, MANY, Fold(Min, NAN)),
    Function("max", 1, MANY, Fold(Max, NAN)),
    Function("sin", 1, 1, Of(Sin)),
    Function("cos", 1, 1, Of(Cos)),
    Function("tan", 1, 1, Of(Tan)),
    Function("csc", 1, 1, Reciprocal(Sin)),
    Function("sec", 1, 1, Reciprocal(Cos)),
    Function("cot", 1, 1, Reciprocal(Tan)),
    Function("sinh", 1, 1, Of(Sinh)),
    Function("cosh", 1, 1, Of(Cosh)),
    Function("tanh", 1, 1, Of(Tanh)),
    Function("csch", 1, 1, Reciprocal(Sinh)),
    Function("sech", 1, 1, Reciprocal(Cosh)),
    Function("coth", 1, 1, Reciprocal(Tanh)),
    Function("arcsin", 1, 1, Of(Asin)),
    Function("arccos", 1, 1, Of(Acos)),
    Function("arctan", 1, 1, Of(Atan)),
    Function("arccsc", 1, 1, OfReciprocal(Asin)),
    Function("arcsec", 1, 1, OfReciprocal(Acos)),
    Function("arccot", 1, 1, OfReciprocal(Atan)),
    Function("arcsinh", 1, 1, Of(Asinh)),
    Function("arccosh", 1, 1, Of(Acosh)),
    Function("arctanh", 1, 1, Of(Atanh)),
    Function("arccsch", 1, 1, OfReciprocal(Asinh)),
    Function("arcsech", 1, 1, OfReciprocal(Acosh)),
    Function("arccoth", 1, 1, OfReciprocal(Atanh)),
    Function("lt", 1, MANY, Chain(|graph, a, b| graph.binary(Less, a, b))),
    Function("gt", 1, MANY, Chain(|graph, a, b| graph.binary(Less, b, a))),
    Function("leq", 1, MANY, Chain(|graph, a, b| graph.binary(AtMost, a, b))),
    Function("geq", 1, MANY, Chain(|graph, a, b| graph.binary(AtMost, b, a))),
    Function("eq", 1, MANY, Chain(|graph, a, b| graph.binary(Equal, a, b))),
    Function("neq", 2, 2, Chain(differ)),
    Function("not", 1, 1, Other(|graph, x| graph.not(x[0]))),
    Function("and", 0, MANY, Other(|graph, x| logic(graph, x, ONE, |graph, a, b| graph.select(a, b, ZERO)))),
    Function("or", 0, MANY, Other(|graph, x| logic(graph, x, ZERO, |graph, a, b| graph.select(a, ONE, b)))),
    Function("xor", 0, MANY, Other(|graph, x| logic(graph, x, ZERO, differ))),
    Function("implies", 2, 2, Other(|graph, x| logic(graph, x, ONE, |graph, a, b| graph.select(a, b, ONE)))),
    Function("piecewise", 0, MANY, Other(piecewise)),
];

impl Function {
    pub fn named(name: &str) -> Option<&'static Self> {
        FUNCTIONS.iter().find(|function| function.0 == name)
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        FUNCTIONS.iter().map(|function| function.0)
    }

    pub fn check_count(&self, given: usize) -> Result<(), String> {
        let Self(name, least, most, _) = *self;
        let wanted = match most {
            _ if (least..=most).contains(&given) => return Ok(()),
            MANY => format!("at least {least}"),
            _ if least == most => least.to_string(),
            _ => format!("{least} or {most}"),
        };
        Err(format!("`{name}` has {given} arguments, and takes {wanted}"))
    }

    /// The number of arguments has been checked.
    pub fn build(&self, graph: &mut Graph, x: &[Node]) -> Node {
        match self.3 {
            Of(function) => graph.unary(function, x[0]),
            Reciprocal(function) => {
                let value = graph.unary(function, x[0]);
                graph.divide(ONE, value)
            }
            OfReciprocal(function) => {
                let reciprocal = graph.divide(ONE, x[0]);
                graph.unary(function, reciprocal)
            }
            Fold(function, empty) => {
                x.iter().copied().reduce(|a, b| graph.binary(function, a, b)).unwrap_or(empty)
            }
            Chain(compare) => x.windows(2).fold(ONE, |all, pair| {
                let holds = compare(graph, pair[0], pair[1]);
                graph.select(all, holds, ZERO)
            }),
            Other(build) => build(graph, x),
        }
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.0)
    }
}

fn minus(graph: &mut Graph, x: &[Node]) -> Node {
    if let [a, b] = *x { graph.subtract(a, b) } else { graph.scale(-1.0, x[0]) }
}

/// The second argument is the degree. An odd root of a negative number is negative.
fn root(graph: &mut Graph, x: &[Node]) -> Node {
    let exponent = graph.divide(ONE, x[1]);
    if graph.value(x[1]).is_none_or(|degree| degree.abs() % 2.0 != 1.0) {
        return graph.binary(Power, x[0], exponent);
    }
    let (size, sign) = (graph.unary(Abs, x[0]), sign(graph, x));
    let root = graph.binary(Power, size, exponent);
    graph.multiply(sign, root)
}

/// The second argument is the base, which is e without it.
fn logarithm(graph: &mut Graph, x: &[Node]) -> Node {
    match *x {
        [x, base] if graph.value(base) == Some(10.0) => graph.unary(Log10, x),
        [x, base] => {
            let [above, below] = [x, base].map(|x| graph.unary(Ln, x));
            graph.divide(above, below)
        }
        _ => graph.unary(Ln, x[0]),
    }
}

fn binary_logarithm(graph: &mut Graph, x: &[Node]) -> Node {
    let two = graph.number(2.0);
    logarithm(graph, &[x[0], two])
}

fn sign(graph: &mut Graph, x: &[Node]) -> Node {
    let (is_positive, is_negative) = (graph.binary(Less, ZERO, x[0]), graph.binary(Less, x[0], ZERO));
    graph.subtract(is_positive, is_negative)
}

fn ceiling(graph: &mut Graph, x: Node) -> Node {
    let negated = graph.scale(-1.0, x);
    let floor = graph.unary(Floor, negated);
    graph.scale(-1.0, floor)
}

/// Rounded toward 0, so that the remainder has the sign of the dividend.
fn quotient(graph: &mut Graph, x: &[Node]) -> Node {
    let ratio = graph.divide(x[0], x[1]);
    let (up, down) = (ceiling(graph, ratio), graph.unary(Floor, ratio));
    let is_negative = graph.binary(Less, ratio, ZERO);
    graph.select(is_negative, up, down)
}

fn remainder(graph: &mut Graph, x: &[Node]) -> Node {
    let quotient = quotient(graph, x);
    let multiple = graph.multiply(quotient, x[1]);
    graph.subtract(x[0], multiple)
}

fn differ(graph: &mut Graph, a: Node, b: Node) -> Node {
    let equal = graph.binary(Equal, a, b);
    graph.not(equal)
}

fn logic(graph: &mut Graph, x: &[Node], empty: Node, join: fn(&mut Graph, Node, Node) -> Node) -> Node {
    let truths: Vec<Node> = x.iter().map(|&x| graph.truth(x)).collect();
    truths.into_iter().reduce(|a, b| join(graph, a, b)).unwrap_or(empty)
}

/// Pairs of a value and its condition, and perhaps a last value for when none holds.
fn piecewise(graph: &mut Graph, x: &[Node]) -> Node {
    let (pieces, otherwise) = x.as_chunks::<2>();
    let otherwise = otherwise.first().copied().unwrap_or(NAN);
    pieces.iter().rfold(otherwise, |later, &[value, test]| graph.select(test, value, later))
}
