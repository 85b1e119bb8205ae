//! Mistakes that show in the syntax tree, each reported on the user's own token.

use quote::ToTokens;
use syn::{Error, Expr, Result};

use crate::expression::{as_closure, free_names, name_of};
use crate::parse::unknown;
use crate::syntax::{Family, Field, Model, Place, Prior, Role, Shape};
use crate::{arguments, populations};

pub fn model(model: &Model) -> Vec<Error> {
    let mut errors = Vec::new();
    errors.extend(populations::check(model).err());
    if !model.is_group() && !model.fields.iter().any(Field::is_parameter) {
        let message = "a model needs a parameter: put `#[prior(...)]` on a field";
        errors.push(Error::new(model.item.ident.span(), message));
    }
    for (at, field) in model.fields.iter().enumerate() {
        errors.extend(check_field(model, field, &model.fields[at..]).err());
    }
    for family in &model.families {
        errors.extend(check_family(model, family).err());
    }
    errors
}

/// `below` is this field and those after it.
fn check_field(model: &Model, field: &Field, below: &[Field]) -> Result<()> {
    let name = &field.name;
    if !field.is_data() && name.to_string().ends_with("__") {
        return Err(Error::new(
            name.span(),
            "names that end in `__` are the sampler's in saved files; rename it",
        ));
    }
    match &field.role {
        Role::Parameter(prior) => {
            check_prior(field, prior)?;
            arguments::check(&prior.law, field, &model.fields)?;
            prior.len.iter().try_for_each(|len| data_only(model, len, "`len`"))?;
            prior.names.iter().try_for_each(|names| data_only(model, names, "`names`"))?;
            prior.init.iter().try_for_each(|init| data_only(model, init, "`init`"))?;
            [&prior.law]
                .into_iter()
                .chain(&prior.lower)
                .chain(&prior.upper)
                .try_for_each(|it| in_order(it, below))
        }
        Role::Observed { law, len, against } => {
            check_indices(field, law)?;
            arguments::check(law, field, &model.fields)?;
            against.iter().try_for_each(|against| check_against(model, field, against))?;
            len.iter().try_for_each(|len| data_only(model, len, "`len`"))?;
            in_order(law, below)
        }
        Role::Derived(expression) | Role::Local(expression) => in_order(expression, below),
        Role::Each(given) => given.iter().try_for_each(|(_, value)| in_order(value, below)),
        Role::Given => Ok(()),
        Role::Data { len } => len.iter().try_for_each(|len| data_only(model, len, "`len`")),
    }
}

fn check_prior(field: &Field, prior: &Prior) -> Result<()> {
    let (name, ty) = (&field.name, &field.source.ty);
    // For each level of nesting, whether the type leaves its length open.
    let (mut levels, mut element) = (Vec::new(), ty);
    while let shape @ (Shape::Array(inner) | Shape::Vector(inner)) = Shape::of(element) {
        levels.push(matches!(shape, Shape::Vector(_)));
        element = inner;
    }
    let is_allowed = match (Shape::of(element), element) {
        (Shape::Number, syn::Type::Path(it)) => {
            ["f64", "usize", "i64", "bool"].iter().any(|ty| it.path.is_ident(ty))
        }
        (shape, _) => matches!(shape, Shape::Number | Shape::Unknown),
    };
    if !is_allowed || levels.len() > 2 {
        let message =
            "a parameter is `f64`, `usize`, `i64` or `bool`, in at most two levels of array or `Vec`";
        return Err(Error::new_spanned(ty, message));
    }
    if levels.iter().skip(prior.sizes().len()).any(|&is_open| is_open) {
        let message = match levels[..] {
            [_, true] => {
                format!("the size of `{name}` is not known: add `len = (rows, columns)` to its prior")
            }
            _ => format!("the length of `{name}` is not known: add `len = ...` to its prior"),
        };
        return Err(Error::new_spanned(ty, message));
    }
    // An alias may hide more levels.
    let depth = Shape::of(ty).depth().unwrap_or(2);
    let refused = |at: &dyn ToTokens, what: &str| {
        let kind = ["one number", "a vector", "a matrix"][depth];
        Err(Error::new_spanned(at, format!("`{name}` is {kind}, so its prior takes no {what}")))
    };
    if let Some(names) = prior.names.as_ref().filter(|_| depth == 0) {
        return refused(names, "`names`");
    }
    match (&prior.ordered, &prior.len, as_closure(&prior.law)) {
        (Some(ordered), ..) if depth == 0 || levels.len() == 2 => refused(ordered, "`ordered`"),
        (_, Some(len), _) if depth == 0 => refused(len, "`len`"),
        (_, Some(len), _) if prior.sizes().len() > depth => {
            Err(Error::new_spanned(len, "`len` is the length of a vector, or `(rows, columns)` of a matrix"))
        }
        (.., Some(closure)) if depth == 0 => refused(closure, "index"),
        (.., Some(closure)) if !(1..=depth).contains(&closure.inputs.len()) => {
            let message = match levels.len() {
                2 => "a matrix's closure is `|i, j| ...` for each element, or `|i| ...` for each row",
                _ => "a prior's closure takes one index: write `|j| ...`",
            };
            Err(Error::new_spanned(closure, message))
        }
        _ => check_periodic(prior),
    }
}

fn check_periodic(prior: &Prior) -> Result<()> {
    let Some(periodic) = &prior.periodic else { return Ok(()) };
    let fault = match prior {
        Prior { ordered: Some(_), .. } => {
            "values on a circle have no order; keep one of `periodic` and `ordered`"
        }
        Prior { lower: None, upper: None, .. } => return Ok(()),
        _ => {
            "a `periodic` prior takes its ends from its distribution: write `Uniform(low, high)`, without `lower` or `upper`"
        }
    };
    Err(Error::new(periodic.span(), fault))
}

fn check_indices(field: &Field, law: &Expr) -> Result<()> {
    let Some(closure) = as_closure(law) else { return Ok(()) };
    let (given, depth) = (closure.inputs.len(), Shape::of(&field.source.ty).depth());
    // A multivariate distribution takes the last level whole. Which kind it is shows only later.
    if given <= 4 && depth.is_none_or(|depth| given == depth || given + 1 == depth) {
        return Ok(());
    }
    let advice = match depth.unwrap_or(4).min(4) {
        0 => "is one number: write the distribution without a closure".to_owned(),
        depth => format!(
            "takes one index for each level of nesting: write `|{}| ...`",
            ["i", "j", "k", "l"][..depth].join(", ")
        ),
    };
    let message = format!("`{}` {advice}", field.name);
    Err(if given == 0 {
        Error::new_spanned(closure, message)
    } else {
        Error::new_spanned(&closure.inputs, message)
    })
}

fn check_against(model: &Model, field: &Field, against: &Expr) -> Result<()> {
    data_only(model, against, "`against`")?;
    let (name, depth) = (&field.name, Shape::of(&field.source.ty).depth());
    if depth == Some(0) {
        return Err(Error::new_spanned(against, format!("`{name}` is one number, so it takes no `against`")));
    }
    if let Expr::Lit(_) | Expr::Closure(_) = against {
        return Err(Error::new_spanned(against, "write a data field's name, as in `against = hours`"));
    }
    let Some(axis) = name_of(against) else { return Ok(()) };
    let others = || model.fields.iter().filter(|other| other.is_data() && other.name != *name);
    let Some(other) = others().find(|other| other.name == *axis) else {
        let known: Vec<String> = others().map(|other| other.name.to_string()).collect();
        return Err(match axis == name || known.is_empty() {
            true => Error::new(axis.span(), format!("`against` needs a data field other than `{name}`")),
            false => unknown(axis, "data field", &known),
        });
    };
    let fault = match (Shape::of(&other.source.ty).depth(), depth) {
        (Some(0), _) => {
            format!("`{axis}` is one number, and `against` needs one for each element of `{name}`")
        }
        (Some(own), Some(depth)) if own > depth => format!("`{axis}` is nested deeper than `{name}`"),
        _ => return Ok(()),
    };
    Err(Error::new(axis.span(), fault))
}

/// The first use in `expression` of a parameter or computed field among `fields`.
fn first_use<'a>(expression: &Expr, fields: &'a [Field]) -> Option<(syn::Ident, &'a Field)> {
    let field_named = |name: &syn::Ident| fields.iter().find(|field| !field.is_data() && field.name == *name);
    free_names(expression).into_iter().find_map(|name| field_named(&name).map(|field| (name, field)))
}

fn in_order(expression: &Expr, below: &[Field]) -> Result<()> {
    let Some((name, used)) = first_use(expression, below) else { return Ok(()) };
    let user = &below[0].name;
    let message = match used.name == *user {
        true => format!("`{name}` is used in its own declaration; use the fields above it"),
        false => format!("`{name}` is used above its declaration; move `{name}` above `{user}`"),
    };
    Err(Error::new(name.span(), message))
}

fn data_only(model: &Model, expression: &Expr, what: &str) -> Result<()> {
    match first_use(expression, &model.fields) {
        Some((name, _)) => {
            Err(Error::new(name.span(), format!("{what} may use data fields only, and `{name}` is not one")))
        }
        None => Ok(()),
    }
}

fn check_family(model: &Model, family: &Family) -> Result<()> {
    let parameters: Vec<String> =
        model.fields.iter().filter(|it| it.is_parameter()).map(|it| it.name.to_string()).collect();
    let known = |Place { field, .. }: &Place| match parameters.contains(&field.to_string()) {
        true => Ok(()),
        false => Err(unknown(field, "parameter", &parameters)),
    };
    match family {
        Family::Plain(_) => Ok(()),
        Family::Planes(planes) => {
            planes.turn.iter().chain(&planes.with).try_for_each(known)?;
            data_only(model, &planes.counts, "`n`")
        }
        Family::Directions(vectors) => {
            vectors.iter().try_for_each(|vector| data_only(model, vector, "a direction"))
        }
    }
}
