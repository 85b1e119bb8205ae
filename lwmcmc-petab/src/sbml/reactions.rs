//! Reads a reaction: its rate as a symbol, and its flows into and out of the species.

use super::element::Element;
use super::model::{Flow, Kind, Model, Rule, Symbol};
use crate::math::expression::{Expression, Term};
use crate::source::{Result, Warnings, quoted};

pub fn read(element: Element, is_level_3: bool, model: &mut Model, warnings: &mut Warnings) -> Result<()> {
    let (id, place) = (element.id("id")?, element.place());
    if element.flag("fast", false)? {
        return Err(place.error("fast reactions are not supported"));
    }
    let rate = match element.child("kineticLaw") {
        Some(law) => read_law(law, id, model, warnings)?,
        None => {
            warnings.add(&place, "it has no kinetic law, and so no effect");
            None
        }
    };
    let rule = Rule::Assignment(rate.unwrap_or_else(|| Expression::single(Term::Number(0.0), &place)));
    let reaction = model.add(Symbol { rule, ..Symbol::new(id, &place, Kind::Formula, None) })?;
    for (list, sign) in [("listOfReactants", -1.0), ("listOfProducts", 1.0)] {
        for reference in element.list(list) {
            let stoichiometry = read_stoichiometry(reference, is_level_3, model, warnings)?;
            let (id, place) = (reference.id("species")?, reference.place());
            let index = model.find(id, &place)?;
            let Kind::Species(species) = &mut model.symbols[index].kind else {
                return Err(place.error(format_args!("{} is not a species", quoted(id))));
            };
            if species.follows_reactions {
                species.flows.push(Flow { reaction, sign, stoichiometry });
            }
        }
    }
    Ok(())
}

fn read_law(
    law: Element,
    reaction: &str,
    model: &mut Model,
    warnings: &mut Warnings,
) -> Result<Option<Expression>> {
    let qualified = |id: &str| format!("{reaction}.{id}");
    for local in law.list("listOfParameters").chain(law.list("listOfLocalParameters")) {
        let id = qualified(local.id("id")?);
        model.add(Symbol::new(&id, &local.place(), Kind::Parameter, local.number("value")?))?;
    }
    let mut rate = law.math(warnings)?;
    for term in rate.iter_mut().flat_map(|rate| &mut rate.terms) {
        if let Term::Name(id) | Term::RateOf(id) = term
            && model.ids.contains_key(&qualified(id))
        {
            *id = qualified(id);
        }
    }
    Ok(rate)
}

fn read_stoichiometry(
    reference: Element,
    is_level_3: bool,
    model: &mut Model,
    warnings: &mut Warnings,
) -> Result<Expression> {
    let (place, declared) = (reference.place(), reference.number("stoichiometry")?);
    if let Some(formula) = reference.math_of("stoichiometryMath", warnings)? {
        return Ok(formula);
    }
    if is_level_3 && reference.attribute("id").is_some() {
        let id = reference.id("id")?;
        model.add(Symbol::new(id, &place, Kind::Parameter, declared))?;
        return Ok(Expression::single(Term::Name(id.to_owned()), &place));
    }
    if is_level_3 && declared.is_none() {
        warnings.add(&place, "it has no stoichiometry, so 1 is assumed");
    }
    Ok(Expression::single(Term::Number(declared.unwrap_or(1.0)), &place))
}
