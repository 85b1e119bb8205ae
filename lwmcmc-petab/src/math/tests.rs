//! Random formulas, through both parsers and every pass, against their plain evaluation.

use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::derivative::gradients;
use super::expression::{Expression, Term};
use super::graph::{Graph, Level, Node};
use super::regroup::regroup;
use super::schedule::Requests;
use super::{formula, mathml};
use crate::source::{Place, Result};

/// One of each level, and two that move.
const NAMES: [&str; 4] = ["p", "h", "x", "y"];
const LEVELS: [Level; 4] = [Level::Parameter, Level::Leg, Level::Step, Level::Step];

/// The symbol, the name in MathML, how tightly it binds, and the meaning.
type Operator = (&'static str, &'static str, u8, fn(f64, f64) -> f64);
const OPERATORS: [Operator; 12] = [
    ("+", "plus", 3, |a, b| a + b),
    ("-", "minus", 3, |a, b| a - b),
    ("*", "times", 4, |a, b| a * b),
    ("/", "divide", 4, |a, b| a / b),
    ("<", "lt", 2, |a, b| f64::from(a < b)),
    (">", "gt", 2, |a, b| f64::from(a > b)),
    ("<=", "leq", 2, |a, b| f64::from(a <= b)),
    (">=", "geq", 2, |a, b| f64::from(a >= b)),
    ("==", "eq", 2, |a, b| f64::from(a == b)),
    ("!=", "neq", 2, |a, b| f64::from(a != b)),
    ("&&", "and", 1, |a, b| f64::from(a != 0.0 && b != 0.0)),
    ("||", "or", 1, |a, b| f64::from(a != 0.0 || b != 0.0)),
];

#[derive(Clone, Debug)]
enum Tree {
    Number(f64),
    Name(usize),
    Negated(Box<Tree>),
    Sine(Box<Tree>),
    Joined(usize, Box<[Tree; 2]>),
    Piecewise(Box<[Tree; 3]>),
}

/// Of the first `operators` of [`OPERATORS`].
fn trees(operators: usize) -> impl Strategy<Value = Tree> {
    let number = prop_oneof![Just(0.0), Just(1.0), 0.1..10.0].prop_map(Tree::Number);
    prop_oneof![1 => number, 3 => (0..NAMES.len()).prop_map(Tree::Name)].prop_recursive(6, 40, 2, move |inner| {
        prop_oneof![
            1 => inner.clone().prop_map(|tree| Tree::Negated(tree.into())),
            1 => inner.clone().prop_map(|tree| Tree::Sine(tree.into())),
            8 => (prop_oneof![0..operators.min(4), 0..operators], [inner.clone(), inner.clone()])
                .prop_map(|(operator, pair)| Tree::Joined(operator, pair.into())),
            u32::from(operators > 4) => [inner.clone(), inner.clone(), inner].prop_map(|three| Tree::Piecewise(three.into())),
        ]
    })
}

impl Tree {
    /// None if any part is not finite, since the graph takes 0 times anything for 0.
    fn value(&self, at: [f64; 4]) -> Option<f64> {
        let value = match self {
            Self::Number(value) => *value,
            Self::Name(index) => at[*index],
            Self::Negated(inner) => -inner.value(at)?,
            Self::Sine(inner) => inner.value(at)?.sin(),
            Self::Joined(operator, pair) => OPERATORS[*operator].3(pair[0].value(at)?, pair[1].value(at)?),
            Self::Piecewise(three) => three[if three[1].value(at)? != 0.0 { 0 } else { 2 }].value(at)?,
        };
        value.is_finite().then_some(value)
    }

    /// With only the brackets that are needed where operators of the rank `least` may stand.
    fn formula(&self, least: u8) -> String {
        match self {
            Self::Number(value) => format!("{value:e}"),
            Self::Name(index) => NAMES[*index].to_owned(),
            Self::Negated(inner) => format!("-{}", inner.formula(5)),
            Self::Sine(inner) => format!("sin ({})", inner.formula(0)),
            Self::Piecewise(three) => {
                format!("piecewise({})", three.each_ref().map(|x| x.formula(0)).join(","))
            }
            Self::Joined(operator, pair) => {
                let (symbol, _, rank, _) = OPERATORS[*operator];
                let text = format!("{} {symbol}{}", pair[0].formula(rank), pair[1].formula(rank + 1));
                if rank < least { format!("({text})") } else { text }
            }
        }
    }

    fn mathml(&self) -> String {
        match self {
            Self::Number(value) => {
                format!("<cn type='e-notation'>{}</cn>", format!("{value:e}").replace('e', " <sep/> "))
            }
            Self::Name(index) => format!("<ci> {} </ci>", NAMES[*index]),
            Self::Negated(inner) => format!("<apply><minus/>{}</apply>", inner.mathml()),
            Self::Sine(inner) => format!("<apply><sin/><!-- a remark -->{}</apply>", inner.mathml()),
            Self::Joined(operator, pair) => {
                format!(
                    "<apply><{}/>{}\n{}</apply>",
                    OPERATORS[*operator].1,
                    pair[0].mathml(),
                    pair[1].mathml()
                )
            }
            Self::Piecewise(three) => {
                let [value, test, otherwise] = three.each_ref().map(Self::mathml);
                format!(
                    "<piecewise><piece>{value}{test}</piece><otherwise>{otherwise}</otherwise></piecewise>"
                )
            }
        }
    }
}

fn parse(text: &str) -> Result<Expression> {
    formula::parse(text, &Place::file(Path::new("table")))
}

fn read(content: &str) -> Option<Expression> {
    let text = format!("<math>{content}</math>");
    mathml::read(roxmltree::Document::parse(&text).ok()?.root_element(), &Place::file(Path::new("model")))
        .ok()?
}

struct Built {
    graph: Graph,
    inputs: [Node; 4],
    root: Node,
}

/// Any unknown name counts as the first.
fn build(expression: &Expression) -> Built {
    let (mut graph, mut stack) = (Graph::new(), Vec::new());
    let inputs = LEVELS.map(|level| graph.input(level));
    for term in &expression.terms {
        let node = match term {
            Term::Number(value) => graph.number(*value),
            Term::Name(id) => inputs[NAMES.iter().position(|name| name == id).unwrap_or(0)],
            Term::Apply(function, count) => function.build(&mut graph, &stack.split_off(stack.len() - count)),
            Term::Call(_, count) => stack.split_off(stack.len() - count).pop().unwrap_or(inputs[0]),
            Term::Time | Term::RateOf(_) => inputs[2],
        };
        stack.push(node);
    }
    assert_eq!(stack.len(), 1, "{expression:?}");
    Built { graph, inputs, root: stack[0] }
}

impl Built {
    fn evaluate(&self, node: Node, at: [f64; 4]) -> f64 {
        let mut requests = Requests::default();
        let tape = requests.add(&[node]);
        let program = requests.compile(&self.graph, &self.inputs);
        let mut registers = program.registers.clone();
        registers[..4].copy_from_slice(&at);
        program.for_parameters.run(&mut registers);
        program.for_leg.run(&mut registers);
        program[tape].value(&mut registers)
    }

    fn value(&self, at: [f64; 4]) -> f64 {
        self.evaluate(self.root, at)
    }
}

const FORMULA_PIECES: &str =
    "( ) , + - * / ^ ** ! < <= == != && || 1 0.5 1e 1e-3 . x é piecewise( log( rem( sin(";
const MATHML_TAGS: &str = "apply apply apply ci cn csymbol sep piecewise piece otherwise semantics degree \
                           logbase root log plus minus not lt lambda true";

fn markup() -> impl Strategy<Value = String> {
    let tags = || prop::sample::select(MATHML_TAGS.split(' ').collect::<Vec<_>>());
    let attributes = || {
        let symbols = "definitionURL='http://www.sbml.org/sbml/symbols/rateOf'";
        prop::sample::select(vec!["", "", "", "type='rational'", "type='e-notation'", symbols])
    };
    let leaves =
        prop::sample::select(vec!["<ci>x</ci>", "<cn>2</cn>", "<plus/>", "<root/>", "<minus/>", "3"]);
    leaves.prop_map(str::to_owned).prop_recursive(4, 24, 4, move |inner| {
        (tags(), attributes(), prop::collection::vec(inner, 0..4)).prop_map(|(tag, attribute, children)| {
            format!("<{tag} {attribute}>{}</{tag}>", children.concat())
        })
    })
}

proptest! {
    // `PROPTEST_CASES` lengthens the run.
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn both_parsers_and_the_tape_keep_every_bit(tree in trees(OPERATORS.len()), at in prop::array::uniform4(-3.0..3.0)) {
        if let Some(expected) = tree.value(at) {
            prop_assert_eq!(build(&parse(&tree.formula(0))?).value(at), expected);
            prop_assert_eq!(build(&read(&tree.mathml()).unwrap()).value(at), expected);
        }
    }


    #[test]
    fn regrouping_keeps_the_value(tree in trees(3), at in prop::array::uniform4((-4..4).prop_map(|n| f64::from(n) / 2.0))) {
        let mut built = build(&parse(&tree.formula(0))?);
        let regrouped = regroup(&mut built.graph, &[built.root])[0];
        let (new, old) = (built.evaluate(regrouped, at), built.value(at));
        prop_assert!((new - old).abs() <= 1e-7 * (1.0 + old.abs()), "{new} and {old}");
    }

    #[test]
    fn any_text_is_a_whole_formula_or_an_error(
        pieces in prop::collection::vec(prop::sample::select(FORMULA_PIECES.split(' ').collect::<Vec<_>>()), 0..12),
        characters in prop::collection::vec(any::<char>(), 0..8),
    ) {
        for text in [pieces.concat(), String::from_iter(characters)] {
            match parse(&text) {
                Ok(expression) => _ = build(&expression).value([1.0; 4]),
                Err(error) => prop_assert!(error.to_string().starts_with("table: cannot read the formula")),
            }
        }
    }

    #[test]
    fn any_markup_is_a_whole_formula_or_an_error(text in markup()) {
        read(&text).map(|expression| build(&expression).value([1.0; 4]));
    }
}

#[test]
fn formulas_follow_the_precedence_of_petab() {
    let cases = [
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("2**-1", 0.5),
        ("1 || 1 && 0", 0.0),
        ("!0 + 1", 2.0),
        ("log(8, 2) + log(exp(1)) + log2(4) + log10(1e3)", 9.0),
        ("sign(-3) * min(2, 5) * max(1, .5e1)", -10.0),
        ("piecewise(1, 0, 2, 1, 3)", 2.0),
        ("rem(-7, 2) + quotient(-7, 2) + root(-8, 3) + factorial(4) + ceiling(0.2)", 19.0),
    ];
    for (text, expected) in cases {
        let value = build(&parse(text).unwrap()).value([0.0; 4]);
        assert!((value - expected).abs() < 1e-14, "{text} is {value}");
    }
}

#[test]
fn every_smooth_function_has_its_derivative() {
    let inside = "sqrt exp ln log10 abs sin cos tan sec csc cot sinh cosh tanh sech csch coth arcsin arccos arctan \
                  arccot arcsinh arctanh arcsech arccsch";
    let unary = inside.split(' ').map(|name| format!("{name}(p * x * y)"));
    let outside = ["arcsec", "arccsc", "arccosh", "arccoth"].map(|name| format!("{name}(y / x + h)"));
    let others =
        ["x^y", "h / x^p", "x^3 / (h + y^-2)", "min(x, y)", "max(x, y)", "piecewise(x * y, x < y, y)"];
    let at = [0.9, 1.5, 0.4, 0.7];
    for text in unary.chain(outside).chain(others.map(str::to_owned)) {
        let mut built = build(&parse(&text).unwrap());
        let root = regroup(&mut built.graph, &[built.root]);
        let gradient = gradients(&mut built.graph, &root, &built.inputs[2..]).concat();
        for variable in 0..2 {
            let nudged =
                |by: f64| built.value(std::array::from_fn(|i| at[i] + by * f64::from(i == variable + 2)));
            let expected = (nudged(1e-6) - nudged(-1e-6)) / 2e-6;
            let slope = gradient
                .iter()
                .find(|pair| pair.0 == variable)
                .map_or(0.0, |pair| built.evaluate(pair.1, at));
            assert!(
                (slope - expected).abs() < 1e-7 * (1.0 + expected.abs()),
                "{text}: {slope}, not {expected}"
            );
        }
    }
}

#[test]
fn a_rate_law_costs_a_step_only_what_moves() {
    let mut built = build(&parse("h * p * x * exp(p) * y / h - x * y * sqrt(h)").unwrap());
    let (root, mut requests) = (regroup(&mut built.graph, &[built.root]), Requests::default());
    let tape = requests.add(&root);
    let program = requests.compile(&built.graph, &built.inputs);
    assert_eq!(program[tape].batches.iter().map(|batch| batch.count).sum::<usize>(), 2);
}
