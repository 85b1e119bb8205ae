//! A formula as it was written, before its names have a meaning.

use super::functions::Function;
use crate::source::{Place, quoted, suggestion};

/// A term follows its arguments, and the number in it says how many it has.
#[derive(Clone, Debug)]
pub enum Term {
    Number(f64),
    Name(String),
    Time,
    RateOf(String),
    Apply(&'static Function, usize),
    /// Of a function that the model defines.
    Call(String, usize),
}

impl Term {
    pub fn apply(name: &str, count: usize) -> Result<Self, String> {
        let Some(function) = Function::named(name) else {
            return Err(format!(
                "{} is no known function{}",
                quoted(name),
                suggestion(name, Function::names())
            ));
        };
        function.check_count(count).map(|()| Self::Apply(function, count))
    }
}

#[derive(Clone, Debug)]
pub struct Expression {
    pub terms: Vec<Term>,
    pub place: Place,
}

impl Expression {
    pub fn single(term: Term, place: &Place) -> Self {
        Self { terms: vec![term], place: place.clone() }
    }

    pub fn number(&self) -> Option<f64> {
        if let [Term::Number(value)] = self.terms[..] { Some(value) } else { None }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.terms.iter().filter_map(|term| if let Term::Name(name) = term { Some(&**name) } else { None })
    }
}

pub fn is_id(text: &str) -> bool {
    text.starts_with(|c: char| !c.is_ascii_digit()) && text.chars().all(is_id_character)
}

pub fn is_id_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}
