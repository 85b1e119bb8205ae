//! Reads an SBML file of level 2 or 3.

use std::collections::HashMap;
use std::path::Path;

use super::element::{Element, too_deep};
use super::model::{Kind, Model, Rule, Species, Symbol};
use super::{events, reactions};
use crate::limits;
use crate::math::mathml;
use crate::source::{Lines, Place, Result, Warnings, quoted, read_text};

pub fn read(path: &Path, warnings: &mut Warnings) -> Result<Model> {
    let (text, file) = (read_text(path)?, Place::file(path));
    let lines = Lines::new(&text);
    if let Some(offset) = too_deep(&text) {
        let place = file.at(format_args!("line {}", lines.number_at(offset)));
        return Err(
            place.error(format_args!("elements are nested deeper than the limit of {}", limits::NESTING))
        );
    }
    // Entities could expand past every limit, and SBML has no use for them.
    if let Some(offset) = text.find("<!ENTITY") {
        return Err(file
            .at(format_args!("line {}", lines.number_at(offset)))
            .error("XML entities are not supported"));
    }
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    let document = roxmltree::Document::parse_with_options(&text, options)
        .map_err(|cause| file.error(format_args!("cannot read it as XML: {cause}")))?;
    let root = Element { node: document.root_element(), file: &file, lines: &lines };
    let level = match (root.tag(), root.attribute("level")) {
        ("sbml", Some(level @ ("2" | "3"))) => level,
        ("sbml", level) => {
            let level = quoted(level.unwrap_or_default());
            return Err(root.place().error(format_args!("SBML level {level} is not supported; 2 and 3 are")));
        }
        _ => return Err(root.place().error("an SBML file begins with <sbml>")),
    };
    root.check(warnings)?;
    let element = root.child("model").ok_or_else(|| root.place().error("it has no <model>"))?;
    let mut model = Model {
        name: element.attribute("name").or(element.attribute("id")).map(str::to_owned),
        place: file.clone(),
        symbols: Vec::new(),
        ids: HashMap::new(),
        functions: HashMap::new(),
        events: Vec::new(),
    };
    read_functions(element, &mut model, warnings)?;
    read_quantities(element, &mut model, warnings)?;
    for reaction in element.list("listOfReactions") {
        reactions::read(reaction, level == "3", &mut model, warnings)?;
    }
    read_rules(element, &mut model, warnings)?;
    for event in element.list("listOfEvents") {
        let event = events::read(event, &model, warnings)?;
        model.events.extend(event);
    }
    for constraint in element.list("listOfConstraints") {
        warnings.add(&constraint.place(), "constraints are not checked");
    }
    Ok(model)
}

fn read_functions(parent: Element, model: &mut Model, warnings: &mut Warnings) -> Result<()> {
    for element in parent.list("listOfFunctionDefinitions") {
        let place = element.place();
        let read = element.child("math").map(|math| mathml::read_function(math.node, &place));
        let Some(function) = read.transpose()?.flatten() else {
            warnings.add(&place, "it has no formula, and cannot be called");
            continue;
        };
        if model.functions.insert(element.id("id")?.to_owned(), function).is_some() {
            return Err(place.error("the function is defined twice"));
        }
    }
    Ok(())
}

fn read_quantities(parent: Element, model: &mut Model, warnings: &mut Warnings) -> Result<()> {
    for element in parent.list("listOfCompartments") {
        let kind = Kind::Compartment { has_dimensions: element.number("spatialDimensions")? != Some(0.0) };
        model.add(Symbol::new(element.id("id")?, &element.place(), kind, element.number("size")?))?;
    }
    for element in parent.list("listOfParameters") {
        model.add(Symbol::new(
            element.id("id")?,
            &element.place(),
            Kind::Parameter,
            element.number("value")?,
        ))?;
    }
    let conversion_factor = |element: Element, model: &Model| {
        element.attribute("conversionFactor").map(|id| model.find(id, &element.place())).transpose()
    };
    let common_factor = conversion_factor(parent, model)?;
    for element in parent.list("listOfSpecies") {
        let (place, home) = (element.place(), element.id("compartment")?);
        let compartment = model.find(home, &place)?;
        let Kind::Compartment { has_dimensions } = model.symbols[compartment].kind else {
            return Err(place.error(format_args!("{} is not a compartment", quoted(home))));
        };
        let (amount, concentration) =
            (element.number("initialAmount")?, element.number("initialConcentration")?);
        if amount.is_some() && concentration.is_some() {
            return Err(place.error("it has both an initial amount and an initial concentration"));
        }
        let is_amount = element.flag("hasOnlySubstanceUnits", false)?;
        if !(has_dimensions || is_amount)
            && model.symbols[compartment].declared.is_some_and(|size| size != 1.0)
        {
            warnings.add(&place, "its id stands for its amount, since its compartment has no dimensions");
        }
        let species = Species {
            compartment,
            is_concentration: has_dimensions && !is_amount,
            is_declared_as_concentration: concentration.is_some(),
            follows_reactions: !(element.flag("boundaryCondition", false)?
                || element.flag("constant", false)?),
            conversion_factor: conversion_factor(element, model)?.or(common_factor),
            flows: Vec::new(),
        };
        model.add(Symbol::new(
            element.id("id")?,
            &place,
            Kind::Species(species),
            amount.or(concentration),
        ))?;
    }
    Ok(())
}

fn read_rules(parent: Element, model: &mut Model, warnings: &mut Warnings) -> Result<()> {
    for element in parent.list("listOfRules") {
        let place = element.place();
        if element.tag() == "algebraicRule" {
            return Err(place.error("algebraic rules are not supported"));
        }
        let index = model.find(element.id("variable")?, &place)?;
        let Some(formula) = element.math(warnings)? else { continue };
        let symbol = &mut model.symbols[index];
        if let Rule::Assignment(earlier) | Rule::Rate(earlier) = &symbol.rule {
            return Err(place.error(format_args!("its variable already has a formula, at {}", earlier.place)));
        }
        if symbol.is_state() {
            return Err(place.error("reactions change this species too; set its `boundaryCondition` to true"));
        }
        symbol.rule =
            if element.tag() == "rateRule" { Rule::Rate(formula) } else { Rule::Assignment(formula) };
    }
    for element in parent.list("listOfInitialAssignments") {
        let index = model.find_target(element.id("symbol")?, &element.place())?;
        let Some(formula) = element.math(warnings)? else { continue };
        if model.symbols[index].initial_assignment.replace(formula).is_some() {
            return Err(element.place().error("its symbol already has an initial assignment"));
        }
    }
    Ok(())
}
