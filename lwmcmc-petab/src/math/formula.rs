//! The parser of the formulas in PEtab's tables.

use super::expression::{Expression, Term, is_id_character};
use crate::limits;
use crate::source::{Place, Result, quoted};

/// Operators that join from the left, the loosest first. PEtab gives `&&` and `||` one rank.
const RANKS: [&[(&str, &str)]; 4] = [
    &[("&&", "and"), ("||", "or")],
    &[("<=", "leq"), (">=", "geq"), ("==", "eq"), ("!=", "neq"), ("<", "lt"), (">", "gt")],
    &[("+", "plus"), ("-", "minus")],
    &[("*", "times"), ("/", "divide")],
];

pub fn parse(text: &str, place: &Place) -> Result<Expression> {
    let mut parser = Parser { rest: text, terms: Vec::new(), depth: 0 };
    let outcome = parser.joined(0).and_then(|()| match parser.rest.trim_start() {
        "" => Ok(()),
        _ => Err(parser.expected("an operator")),
    });
    match outcome {
        Ok(()) => Ok(Expression { terms: parser.terms, place: place.clone() }),
        Err(cause) => Err(place.error(format_args!("cannot read the formula {}: {cause}", quoted(text)))),
    }
}

struct Parser<'a> {
    rest: &'a str,
    terms: Vec<Term>,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn eat(&mut self, symbol: &str) -> bool {
        self.rest.trim_start().strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn take_while(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(self.rest.find(|c| !belongs(c)).unwrap_or(self.rest.len()));
        taken
    }

    fn expected(&self, what: &str) -> String {
        match self.rest.trim_start() {
            "" => format!("it ends where {what} should come"),
            rest => format!("{what} should come before {}", quoted(rest)),
        }
    }

    fn apply(&mut self, name: &str, count: usize) -> Result<(), String> {
        Term::apply(name, count).map(|term| self.terms.push(term))
    }

    fn joined(&mut self, rank: usize) -> Result<(), String> {
        let Some(operators) = RANKS.get(rank) else { return self.signed() };
        self.joined(rank + 1)?;
        while let Some((_, name)) = operators.iter().find(|(symbol, _)| self.eat(symbol)) {
            self.joined(rank + 1)?;
            self.apply(name, 2)?;
        }
        Ok(())
    }

    /// A power binds more tightly than a sign on its left, and its exponent may have a sign.
    fn signed(&mut self) -> Result<(), String> {
        self.depth += 1;
        if self.depth > limits::NESTING {
            return Err(format!("it is nested deeper than the limit of {}", limits::NESTING));
        }
        let signs = [("-", "minus"), ("+", "plus"), ("!", "not")];
        if let Some((_, name)) = signs.iter().find(|(symbol, _)| self.eat(symbol)) {
            self.signed()?;
            self.apply(name, 1)?;
        } else {
            self.operand()?;
            if self.eat("^") || self.eat("**") {
                self.signed()?;
                self.apply("power", 2)?;
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn operand(&mut self) -> Result<(), String> {
        if self.eat("(") {
            self.joined(0)?;
            return self.close();
        }
        self.rest = self.rest.trim_start();
        if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            return self.number();
        }
        match self.take_while(is_id_character) {
            "" => Err(self.expected("a number, a name or `(`")),
            name if self.eat("(") => self.call(name),
            name => {
                self.terms.push(Term::Name(name.to_owned()));
                Ok(())
            }
        }
    }

    fn close(&mut self) -> Result<(), String> {
        if self.eat(")") { Ok(()) } else { Err(self.expected("`)`")) }
    }

    fn number(&mut self) -> Result<(), String> {
        let start = self.rest;
        let digits = self.take_while(|c| is_id_character(c) || c == '.');
        if digits.ends_with(['e', 'E']) && self.rest.starts_with(['+', '-']) {
            self.rest = &self.rest[1..];
            self.take_while(is_id_character);
        }
        let text = &start[..start.len() - self.rest.len()];
        let value = text.parse().map_err(|_| format!("{} is not a number", quoted(text)))?;
        self.terms.push(Term::Number(value));
        Ok(())
    }

    fn call(&mut self, name: &str) -> Result<(), String> {
        let mut count = 0;
        while count == 0 || self.eat(",") {
            self.joined(0)?;
            count += 1;
        }
        self.close()?;
        if name == "piecewise" && count % 2 == 0 {
            return Err("`piecewise` needs a last value for when no condition holds".into());
        }
        self.apply(name, count)
    }
}
