//! The reader of the part of MathML that SBML uses.

use std::f64::consts::{E, PI};

use roxmltree::Node as Element;

use super::expression::{Expression, Term};
use crate::source::{Place, Result, quoted};

const SYMBOLS: &str = "http://www.sbml.org/sbml/symbols/";
/// SBML fixes the value of 2006.
const AVOGADRO: f64 = 6.022_141_79e23;
/// Functions of PEtab's formulas that MathML lacks, or writes in another way.
const NOT_OPERATORS: [&str; 6] = ["pow", "sqrt", "log10", "log2", "sign", "piecewise"];

/// The content of a `math` element, if it has any.
pub fn read(math: Element, place: &Place) -> Result<Option<Expression>> {
    content(math, place)?.map(|element| expression(element, place)).transpose()
}

/// The names of the arguments, and the body, of the function in a `math` element.
pub fn read_function(math: Element, place: &Place) -> Result<Option<(Vec<String>, Expression)>> {
    let Some(mut lambda) = content(math, place)? else { return Ok(None) };
    while let ("semantics", [inner, ..]) = (name(lambda), &children(lambda)[..]) {
        lambda = *inner;
    }
    if name(lambda) != "lambda" {
        return Err(place.error("a function must be a <lambda>"));
    }
    let (variables, body): (Vec<_>, Vec<_>) = children(lambda).into_iter().partition(|e| name(*e) == "bvar");
    let argument = |variable: &Element| match children(*variable)[..] {
        [inner] if name(inner) == "ci" => Ok(text(inner)),
        _ => Err(place.error("a <bvar> must hold one <ci>")),
    };
    match body[..] {
        [] => Ok(None),
        [body] => {
            Ok(Some((variables.iter().map(argument).collect::<Result<_>>()?, expression(body, place)?)))
        }
        _ => Err(place.error("a <lambda> must have one body")),
    }
}

fn content<'a, 'b>(math: Element<'a, 'b>, place: &Place) -> Result<Option<Element<'a, 'b>>> {
    match children(math)[..] {
        [] if text(math).is_empty() => Ok(None),
        _ => only_child(math).map(Some).map_err(|cause| place.error(cause)),
    }
}

fn expression(element: Element, place: &Place) -> Result<Expression> {
    let mut terms = Vec::new();
    write(element, &mut terms).map_err(|cause| place.error(cause))?;
    Ok(Expression { terms, place: place.clone() })
}

fn name<'a>(element: Element<'a, '_>) -> &'a str {
    element.tag_name().name()
}

fn children<'a, 'b>(element: Element<'a, 'b>) -> Vec<Element<'a, 'b>> {
    element.children().filter(Element::is_element).collect()
}

fn only_child<'a, 'b>(element: Element<'a, 'b>) -> Result<Element<'a, 'b>, String> {
    match children(element)[..] {
        [child] if text(element).is_empty() => Ok(child),
        _ => Err(format!("a <{}> must hold one element, and nothing else", name(element))),
    }
}

/// A `<sep/>` reads as a semicolon.
fn text(element: Element) -> String {
    let piece = |child: Element| match child.text() {
        Some(text) if child.is_text() => text.to_owned(),
        _ if name(child) == "sep" => ";".to_owned(),
        _ => String::new(),
    };
    element.children().map(piece).collect::<String>().trim().to_owned()
}

fn symbol<'a>(element: Element<'a, '_>) -> &'a str {
    let address = element.attribute("definitionURL").unwrap_or_default().trim();
    address.strip_prefix(SYMBOLS).unwrap_or(address)
}

fn unsupported_symbol(element: Element) -> String {
    format!("the <csymbol> {} is not supported here", quoted(symbol(element)))
}

fn write(element: Element, terms: &mut Vec<Term>) -> Result<(), String> {
    let tag = name(element);
    let inner = children(element);
    let is_branch = matches!(tag, "apply" | "piecewise" | "semantics");
    if is_branch && !text(element).is_empty() {
        return Err(format!("the text {} stands loose in <{tag}>", quoted(&text(element))));
    }
    let term = match tag {
        // Some tools put one <apply> too many around a term.
        "apply" if matches!(inner[..], [only] if ["apply", "cn", "piecewise", "semantics"].contains(&name(only))) =>
        {
            return write(inner[0], terms);
        }
        "apply" => apply(&inner, terms)?,
        "piecewise" => piecewise(&inner, terms)?,
        "semantics" => return write(*inner.first().ok_or("a <semantics> is empty")?, terms),
        "cn" => Term::Number(number(element)?),
        "ci" => Term::Name(text(element)),
        "csymbol" => match symbol(element) {
            "time" => Term::Time,
            "avogadro" => Term::Number(AVOGADRO),
            _ => return Err(unsupported_symbol(element)),
        },
        "true" => Term::Number(1.0),
        "false" => Term::Number(0.0),
        "pi" => Term::Number(PI),
        "exponentiale" => Term::Number(E),
        "infinity" => Term::Number(f64::INFINITY),
        "notanumber" => Term::Number(f64::NAN),
        _ => return Err(format!("the MathML element <{tag}> is not supported here")),
    };
    if let Some(child) = inner.iter().find(|child| !is_branch && name(**child) != "sep") {
        return Err(format!("a <{tag}> cannot hold a <{}>", name(*child)));
    }
    terms.push(term);
    Ok(())
}

fn number(element: Element) -> Result<f64, String> {
    if element.attribute("base").is_some_and(|base| base.trim() != "10") {
        return Err("a <cn> in a base other than 10 is not supported".into());
    }
    let (text, kind) = (text(element), element.attribute("type").unwrap_or("real").trim());
    let parse = |text: &str| text.parse::<f64>().ok();
    let value = match (kind, &text.split(';').map(str::trim).collect::<Vec<_>>()[..]) {
        ("real" | "integer", [digits]) => parse(digits),
        // Some tools write a mantissa that has an exponent of its own.
        ("e-notation", [mantissa, exponent]) => parse(&format!("{mantissa}e{exponent}"))
            .or_else(|| Some(parse(mantissa)? * parse(&format!("1e{exponent}"))?)),
        ("rational", [above, below]) => parse(above).zip(parse(below)).map(|(above, below)| above / below),
        _ => None,
    };
    value.ok_or_else(|| format!("{} is not a number of the type {}", quoted(&text), quoted(kind)))
}

fn apply(elements: &[Element], terms: &mut Vec<Term>) -> Result<Term, String> {
    let (&operator, arguments) = elements.split_first().ok_or("an <apply> is empty")?;
    let write_all = |elements: &[Element], terms: &mut Vec<Term>| {
        elements.iter().try_for_each(|element| write(*element, terms)).map(|()| elements.len())
    };
    match (name(operator), arguments) {
        ("ci", _) => Ok(Term::Call(text(operator), write_all(arguments, terms)?)),
        ("csymbol", _) => match (symbol(operator), arguments) {
            ("rateOf", [target]) if name(*target) == "ci" => Ok(Term::RateOf(text(*target))),
            ("rateOf", _) => Err("`rateOf` takes one <ci>".into()),
            ("delay", _) => Err("the function `delay` is not supported".into()),
            _ => Err(unsupported_symbol(operator)),
        },
        (tag @ ("log" | "root"), _) => {
            let (qualifier, default) = if tag == "log" { ("logbase", 10.0) } else { ("degree", 2.0) };
            match *arguments {
                [x] => write(x, terms).map(|()| terms.push(Term::Number(default)))?,
                [given, x] if name(given) == qualifier => _ = write_all(&[x, only_child(given)?], terms)?,
                // libSBML reads the first of two arguments as the qualifier.
                [given, x] => _ = write_all(&[x, given], terms)?,
                _ => return Err(format!("<{tag}> takes one argument, perhaps after a <{qualifier}>")),
            }
            Term::apply(tag, 2)
        }
        (tag, _) if NOT_OPERATORS.contains(&tag) => Err(format!("<{tag}> is no operator of MathML")),
        (tag, _) => Term::apply(tag, write_all(arguments, terms)?),
    }
}

fn piecewise(pieces: &[Element], terms: &mut Vec<Term>) -> Result<Term, String> {
    let (last, pieces): (Vec<Element>, Vec<Element>) = pieces.iter().partition(|e| name(**e) == "otherwise");
    for &piece in &pieces {
        let ("piece", &[value, condition]) = (name(piece), &children(piece)[..]) else {
            return Err("each <piece> of a <piecewise> must hold a value and a condition".into());
        };
        write(value, terms)?;
        write(condition, terms)?;
    }
    match last[..] {
        [] => {}
        [otherwise] => write(only_child(otherwise)?, terms)?,
        _ => return Err("a <piecewise> has more than one <otherwise>".into()),
    }
    Term::apply("piecewise", 2 * pieces.len() + last.len())
}
