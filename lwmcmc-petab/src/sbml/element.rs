//! An element of an SBML file, with checks that nothing in the file goes unread.

use roxmltree::Node;

use crate::limits;
use crate::math::expression::{Expression, is_id};
use crate::math::mathml;
use crate::source::{Lines, Place, Result, Warnings, quoted, suggestion};

const LEVEL_3: &str = "http://www.sbml.org/sbml/level3/";
/// Packages that only draw or group a model.
const DESCRIPTIVE_PACKAGES: [&str; 3] = ["layout", "render", "groups"];
/// SBML converts no units, so neither they nor these other elements bear on a simulation.
const DESCRIPTIONS: &str = "notes annotation listOfUnitDefinitions listOfCompartmentTypes listOfSpeciesTypes";
const COMMON_ATTRIBUTES: &str = "id name metaid sboTerm";

/// The children and the attributes that an element may have.
fn contents(tag: &str) -> (&'static str, &'static str) {
    match tag {
        "sbml" => ("model", "level version"),
        "model" => (
            "listOfFunctionDefinitions listOfCompartments listOfSpecies listOfParameters \
             listOfInitialAssignments listOfRules listOfConstraints listOfReactions listOfEvents",
            "conversionFactor substanceUnits timeUnits volumeUnits areaUnits lengthUnits extentUnits",
        ),
        "listOfFunctionDefinitions" => ("functionDefinition", ""),
        "listOfCompartments" => ("compartment", ""),
        "listOfSpecies" => ("species", ""),
        "listOfParameters" => ("parameter", ""),
        "listOfLocalParameters" => ("localParameter", ""),
        "listOfInitialAssignments" => ("initialAssignment", ""),
        "listOfRules" => ("assignmentRule rateRule algebraicRule", ""),
        "listOfConstraints" => ("constraint", ""),
        "listOfReactions" => ("reaction", ""),
        "listOfReactants" | "listOfProducts" => ("speciesReference", ""),
        "listOfModifiers" => ("modifierSpeciesReference", ""),
        "listOfEvents" => ("event", ""),
        "listOfEventAssignments" => ("eventAssignment", ""),
        "compartment" => ("", "size spatialDimensions units outside constant compartmentType"),
        "species" => (
            "",
            "compartment initialAmount initialConcentration hasOnlySubstanceUnits boundaryCondition constant \
             conversionFactor substanceUnits spatialSizeUnits charge speciesType",
        ),
        "parameter" | "localParameter" => ("", "value units constant"),
        "initialAssignment" => ("math", "symbol"),
        "assignmentRule" | "rateRule" | "eventAssignment" => ("math", "variable"),
        "constraint" => ("math message", ""),
        "reaction" => {
            ("listOfReactants listOfProducts listOfModifiers kineticLaw", "reversible fast compartment")
        }
        "speciesReference" => ("stoichiometryMath", "species stoichiometry constant"),
        "modifierSpeciesReference" => ("", "species"),
        "kineticLaw" => ("math listOfParameters listOfLocalParameters", "timeUnits substanceUnits"),
        "event" => ("trigger delay priority listOfEventAssignments", "useValuesFromTriggerTime timeUnits"),
        "trigger" => ("math", "initialValue persistent"),
        _ => ("math", ""),
    }
}

fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|other| other == word)
}

/// The name of the package that a namespace belongs to.
fn package(namespace: Option<&str>) -> Option<&str> {
    namespace?.strip_prefix(LEVEL_3)?.split('/').nth(1).filter(|name| *name != "core")
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub node: Node<'a, 'a>,
    pub file: &'a Place,
    pub lines: &'a Lines,
}

impl<'a> Element<'a> {
    pub fn tag(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub fn place(self) -> Place {
        let (line, tag) = (self.lines.number_at(self.node.range().start), self.tag());
        let label = |node: Node<'a, 'a>| {
            ["variable", "symbol", "species", "id"].iter().find_map(|key| node.attribute(*key))
        };
        match self.node.ancestors().take_while(|node| !node.has_tag_name("model")).find_map(label) {
            Some(label) => self.file.at(format_args!("line {line}, <{tag}> of {}", quoted(label))),
            None => self.file.at(format_args!("line {line}, <{tag}>")),
        }
    }

    fn all_children(self) -> impl Iterator<Item = Self> {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    fn children(self) -> impl Iterator<Item = Self> {
        self.all_children().filter(|child| {
            package(child.node.tag_name().namespace()).is_none() && !is_among(child.tag(), DESCRIPTIONS)
        })
    }

    pub fn child(self, tag: &str) -> Option<Self> {
        self.children().find(|child| child.tag() == tag)
    }

    /// The members of the child `list`.
    pub fn list(self, list: &str) -> impl Iterator<Item = Self> + use<'a> {
        self.child(list).into_iter().flat_map(Self::children)
    }

    /// Refuses whatever the reader would pass over, here and below.
    pub fn check(self, warnings: &mut Warnings) -> Result<()> {
        let (children, attributes) = contents(self.tag());
        let check_package = |element: Self, name: &str| match DESCRIPTIVE_PACKAGES.contains(&name) {
            true => Ok(()),
            false => Err(element.place().error(format_args!("the SBML package `{name}` is not supported"))),
        };
        for attribute in self.node.attributes() {
            let name = attribute.name();
            match package(attribute.namespace()) {
                Some(package) if name != "required" => check_package(self, package)?,
                _ if attribute.namespace().is_some() => {}
                _ if is_among(name, attributes) || is_among(name, COMMON_ATTRIBUTES) => {}
                _ => {
                    let (name, hint) = (quoted(name), suggestion(name, attributes.split(' ')));
                    warnings
                        .add(&self.place(), format_args!("the attribute {name} has no meaning here{hint}"));
                }
            }
        }
        for child in self.all_children() {
            package(child.node.tag_name().namespace()).map_or(Ok(()), |name| check_package(child, name))?;
        }
        let mut seen = Vec::new();
        for child in self.children() {
            let (tag, parent) = (child.tag(), self.tag());
            if !is_among(tag, children) {
                let hint = suggestion(tag, children.split(' '));
                return Err(child
                    .place()
                    .error(format_args!("SBML has no such element in <{parent}>{hint}")));
            }
            if !parent.starts_with("listOf") {
                if seen.contains(&tag) {
                    return Err(child.place().error(format_args!("<{parent}> may have only one")));
                }
                seen.push(tag);
            }
            if tag != "math" && tag != "message" {
                child.check(warnings)?;
            }
        }
        Ok(())
    }

    pub fn attribute(self, name: &str) -> Option<&'a str> {
        let found = self.node.attributes().find(|a| a.name() == name && a.namespace().is_none());
        found.map(|attribute| attribute.value().trim())
    }

    /// An attribute that must be there, and be an id.
    pub fn id(self, name: &str) -> Result<&'a str> {
        match self.attribute(name) {
            Some(id) if is_id(id) => Ok(id),
            Some(other) => Err(self.place().error(format_args!("{} is not a valid id", quoted(other)))),
            None => Err(self.place().error(format_args!("the attribute `{name}` is missing"))),
        }
    }

    pub fn number(self, name: &str) -> Result<Option<f64>> {
        let wrong = |text| self.place().error(format_args!("`{name}` is {}, and no number", quoted(text)));
        self.attribute(name).map(|text| text.parse().map_err(|_| wrong(text))).transpose()
    }

    pub fn flag(self, name: &str, default: bool) -> Result<bool> {
        match self.attribute(name) {
            None => Ok(default),
            Some("true" | "1") => Ok(true),
            Some("false" | "0") => Ok(false),
            Some(other) => {
                Err(self.place().error(format_args!("`{name}` is {}, and not true or false", quoted(other))))
            }
        }
    }

    /// SBML lets an element go without its formula, and it then has no effect.
    pub fn math(self, warnings: &mut Warnings) -> Result<Option<Expression>> {
        let place = self.place();
        let expression =
            self.child("math").map(|math| mathml::read(math.node, &place)).transpose()?.flatten();
        if expression.is_none() {
            warnings.add(&place, "it has no formula, and so no effect");
        }
        Ok(expression)
    }

    pub fn math_of(self, child: &str, warnings: &mut Warnings) -> Result<Option<Expression>> {
        self.child(child).map_or(Ok(None), |child| child.math(warnings))
    }
}

/// The offset of the first element that is nested too deeply. The XML parser recurses, so this comes first.
pub fn too_deep(text: &str) -> Option<usize> {
    let (mut depth, mut offset) = (0_usize, 0);
    loop {
        offset += text[offset..].find('<')?;
        let rest = &text[offset..];
        let skipped = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")];
        if let Some((open, close)) = skipped.iter().find(|(open, _)| rest.starts_with(open)) {
            offset += open.len() + rest[open.len()..].find(close)?;
            continue;
        }
        let mut quote = None;
        let length = rest.find(|c| {
            if quote == Some(c) {
                quote = None;
            } else if quote.is_none() && matches!(c, '"' | '\'') {
                quote = Some(c);
            }
            c == '>' && quote.is_none()
        })?;
        if rest.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !rest[..length].ends_with('/') {
            depth += 1;
        }
        if depth > limits::NESTING {
            return Some(offset);
        }
        offset += length;
    }
}
