//! Scalars that a run holds at a value.

use super::outline::Outline;
use crate::error::{Error, Result, suggestion};
use crate::order::Order;

/// Enters each of `fixed` with its field. Of two values for one name, the later holds.
pub(super) fn hold(outline: &mut Outline, fixed: &[(String, f64)]) -> Result<()> {
    let names = outline.parameter_names();
    for (name, value) in fixed {
        let refused = |why: &str| Err(Error::argument(format!("`{name}` cannot be fixed at {value}: {why}")));
        let Some(scalar) = names.iter().position(|known| known == name) else {
            return match names.iter().find(|known| known.starts_with(&format!("{name}["))) {
                Some(element) => {
                    refused(&format!("it is not one number; name an element, such as `{element}`"))
                }
                None => refused(&format!(
                    "it is no parameter{}",
                    suggestion(name, names.iter().map(String::as_str))
                )),
            };
        };
        let fields = outline.fields.iter_mut().filter(|field| field.values.contains(&scalar));
        for (start, parameter) in
            fields.filter_map(|field| Some((field.values.start, field.parameter.as_mut()?)))
        {
            match parameter.whole_range {
                _ if !value.is_finite() => return refused("that is not a finite number"),
                Some(_) if value.fract() != 0.0 => return refused("it takes only whole numbers"),
                Some((least, most)) if !(least..=most).contains(value) => {
                    return refused("its type cannot hold that");
                }
                _ => {}
            }
            parameter.fixed.retain(|(element, _)| start + element != scalar);
            parameter.fixed.push((scalar - start, *value));
            parameter.fixed.sort_ascending(|(element, _)| *element as f64);
        }
    }
    Ok(())
}

/// The error for a field whose prior refuses its fixed values, if it has any.
pub(super) fn outside_the_prior(outline: &Outline, field: usize) -> Option<Error> {
    let field = outline.fields.get(field)?;
    let names = outline.parameter_names();
    let held = field.parameter.as_ref()?.fixed.iter();
    let held: Vec<String> =
        held.map(|(at, value)| format!("`{}` at {value}", names[field.values.start + at])).collect();
    (!held.is_empty()).then(|| {
        Error::argument(format!(
            "`fix` holds {}, where the prior has no finite density; choose a value inside its support",
            held.join(" and ")
        ))
    })
}
