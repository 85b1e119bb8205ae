//! From tokens to the syntax tree.

use proc_macro2::TokenStream;
use syn::parse::{Parse, ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Attribute, Error, Expr, Fields, Ident, ItemStruct, Result, Token, parenthesized, token};

use crate::expression::name_of;
use crate::syntax::{Family, Field, Model, Place, Planes, Prior, Role, Weights};

const ROLES: [&str; 8] = ["prior", "observe", "derived", "local", "len", "given", "each", "label"];

/// Mistakes that leave the struct's shape clear go to `errors`.
pub fn model(options: TokenStream, item: TokenStream, errors: &mut Vec<Error>) -> Result<Model> {
    const FORM: &str = "`#[model]` goes on a struct with named fields";
    let mut item: ItemStruct = syn::parse2(item).map_err(|error| Error::new(error.span(), FORM))?;
    let Fields::Named(named) = std::mem::replace(&mut item.fields, Fields::Unit) else {
        return Err(Error::new_spanned(&item.ident, FORM));
    };
    let fields = named.named.into_iter().filter_map(|source| field(source, errors)).collect();
    let mut model =
        Model { item, fields, log_prior: None, log_likelihood: None, families: Vec::new(), weights: None };
    errors.extend((|input: ParseStream| model_options(input, &mut model)).parse2(options).err());
    Ok(model)
}

/// The error for `word`, which is none of `known`.
pub fn unknown(word: &Ident, what: &str, known: &[impl AsRef<str>]) -> Error {
    let listed: Vec<String> = known.iter().map(|name| format!("`{}`", name.as_ref())).collect();
    let advice = match closest(word, known) {
        Some(name) => format!("did you mean `{name}`?"),
        None => format!("write one of {}", listed.join(", ")),
    };
    Error::new(word.span(), format!("unknown {what} `{word}`; {advice}"))
}

fn closest<'a>(word: &Ident, known: &'a [impl AsRef<str>]) -> Option<&'a str> {
    let word = word.to_string();
    let scored = known.iter().map(|name| (strsim::damerau_levenshtein(&word, name.as_ref()), name.as_ref()));
    scored.min().filter(|(distance, _)| *distance <= 1 + word.len() / 6).map(|(_, name)| name)
}

/// Parses `key ...` items between commas. Each key is one of `known`, and stands once.
fn keyed(
    input: ParseStream,
    what: &str,
    known: &[&str],
    mut item: impl FnMut(Ident, ParseStream) -> Result<()>,
) -> Result<()> {
    let mut seen = Vec::new();
    while !input.is_empty() {
        let expected =
            |error: Error| Error::new(error.span(), format!("expected one of `{}`", known.join("`, `")));
        let key: Ident = input.parse().map_err(expected)?;
        if !known.iter().any(|name| key == name) {
            return Err(unknown(&key, what, known));
        }
        if seen.contains(&key) {
            return Err(Error::new(key.span(), format!("`{key}` is given twice; keep one")));
        }
        seen.push(key.clone());
        item(key, input)?;
        if !input.is_empty() {
            input.parse::<Token![,]>()?;
        }
    }
    Ok(())
}

fn value(key: &Ident, input: ParseStream) -> Result<Expr> {
    input.parse::<Token![=]>().map_err(|_| Error::new(key.span(), format!("write `{key} = ...`")))?;
    input.parse()
}

fn model_options(input: ParseStream, model: &mut Model) -> Result<()> {
    keyed(input, "option", &["log_likelihood", "log_prior", "proposals", "weights"], |key, input| {
        if key == "log_likelihood" {
            model.log_likelihood = Some(value(&key, input)?);
        } else if key == "log_prior" {
            model.log_prior = Some(value(&key, input)?);
        } else if key == "weights" {
            model.weights = Some(weights(value(&key, input)?)?);
        } else {
            let list = arguments(&key, input, "`proposals(walk, ...)`")?;
            model.families =
                Punctuated::<Family, Token![,]>::parse_terminated.parse2(list)?.into_iter().collect();
        }
        Ok(())
    })
}

/// The tokens in the parentheses after `name`, of which there must be some.
fn arguments(name: &Ident, input: ParseStream, form: &str) -> Result<TokenStream> {
    if input.peek(token::Paren) {
        let list;
        parenthesized!(list in input);
        if !list.is_empty() {
            return list.parse();
        }
    }
    Err(Error::new(name.span(), format!("write {form}")))
}

fn weights(rule: Expr) -> Result<Weights> {
    const RULES: [&str; 3] = ["uniform", "learned", "particles"];
    const PARTICLES: &str = "write `particles(L)`, with the number of particles";
    if let Expr::Call(call) = &rule
        && let Some(name) = name_of(&call.func)
    {
        return match (name == "particles", call.args.first()) {
            (true, Some(count)) if call.args.len() == 1 => Ok(Weights::Particles(count.clone())),
            (true, _) => Err(Error::new_spanned(&rule, PARTICLES)),
            (false, _) => Err(unknown(name, "weight rule", &RULES)),
        };
    }
    match name_of(&rule) {
        Some(name) if name == "uniform" => Ok(Weights::Uniform),
        Some(name) if name == "learned" => Ok(Weights::Learned),
        Some(name) if name == "particles" => Err(Error::new(name.span(), PARTICLES)),
        Some(name) if closest(name, &RULES).is_some() => Err(unknown(name, "weight rule", &RULES)),
        _ => Ok(Weights::Function(rule)),
    }
}

impl Parse for Family {
    fn parse(input: ParseStream) -> Result<Self> {
        const FAMILIES: [&str; 6] = ["walk", "axes", "blocks", "planes", "directions", "charts"];
        let name: Ident = input.parse()?;
        match name.to_string().as_str() {
            "planes" => {
                let list = arguments(&name, input, PLANES)?;
                Ok(Self::Planes(Box::new((|input: ParseStream| planes(&name, input)).parse2(list)?)))
            }
            "directions" => {
                let list =
                    arguments(&name, input, "`directions([1.0, 0.0], [1.0, 1.0])`, with your vectors")?;
                let vectors = Punctuated::<Expr, Token![,]>::parse_terminated.parse2(list)?;
                Ok(Self::Directions(vectors.into_iter().collect()))
            }
            known if !FAMILIES.contains(&known) => Err(unknown(&name, "family", &FAMILIES)),
            _ if input.peek(token::Paren) => Err(input.error(format!("`{name}` takes no arguments"))),
            _ => Ok(Self::Plain(name)),
        }
    }
}

const PLANES: &str = "`planes(turn = (a, b), n = ...)`, and `with = c` if you like";

fn planes(name: &Ident, input: ParseStream) -> Result<Planes> {
    let (mut turn, mut with, mut counts) = (None, Vec::new(), None);
    keyed(input, "option", &["turn", "with", "n"], |key, input| {
        let given = value(&key, input)?;
        if key == "n" {
            counts = Some(given);
        } else if key == "with" {
            with = places(&given)?;
        } else {
            let two = |_| Error::new_spanned(&given, "`turn` takes two parameters: write `turn = (a, b)`");
            turn = Some(places(&given)?.try_into().map_err(two)?);
        }
        Ok(())
    })?;
    match (turn, counts) {
        (Some(turn), Some(counts)) => Ok(Planes { turn, with, counts }),
        _ => Err(Error::new(name.span(), format!("write {PLANES}"))),
    }
}

fn places(given: &Expr) -> Result<Vec<Place>> {
    let (name, element) = match given {
        Expr::Tuple(tuple) => {
            return Ok(tuple
                .elems
                .iter()
                .map(places)
                .collect::<Result<Vec<_>>>()?
                .into_iter()
                .flatten()
                .collect());
        }
        Expr::Paren(inner) => return places(&inner.expr),
        Expr::Index(indexed) => (name_of(&indexed.expr), Some((*indexed.index).clone())),
        _ => (name_of(given), None),
    };
    let name =
        name.ok_or_else(|| Error::new_spanned(given, "write a parameter's name, such as `a` or `x[0]`"))?;
    Ok(vec![Place { field: name.clone(), element }])
}

fn field(mut source: syn::Field, errors: &mut Vec<Error>) -> Option<Field> {
    let name = source.ident.clone()?;
    let mut ours: Vec<(&str, Attribute)> = Vec::new();
    source.attrs.retain(|attribute| {
        let Some(word) = attribute.path().get_ident() else { return true };
        let Some(role) = closest(word, &ROLES).filter(|_| word != "doc") else { return true };
        if word != role {
            errors.push(unknown(word, "attribute", &ROLES));
        }
        ours.push((role, attribute.clone()));
        false
    });
    let stated = ours.iter().position(|(role, _)| *role == "len").map(|at| ours.remove(at).1);
    let label = ours.iter().position(|(role, _)| *role == "label").map(|at| ours.remove(at).1);
    if let [(first, _), (second, attribute), ..] = &ours[..] {
        let message = format!(
            "`{name}` has both `{first}` and `{second}`; keep one: `prior` for a parameter, `observe` for data, \
             `derived` or `local` for a computed value"
        );
        errors.push(Error::new_spanned(attribute.path(), message));
    }
    let mut role = match ours.first() {
        None => Role::Data { len: None },
        Some(("given", attribute)) => {
            let message = "`#[given]` takes no value; the parent sets it in `#[each(...)]`";
            errors.extend(
                attribute.meta.require_path_only().err().map(|_| Error::new_spanned(attribute, message)),
            );
            Role::Given
        }
        Some(("each", attribute)) => {
            Role::Each(given_values(attribute).map_err(|error| errors.push(error)).unwrap_or_default())
        }
        Some((role, attribute)) => role_of(role, attribute, errors),
    };
    if let Some(attribute) = stated {
        match (&mut role, stated_len(&attribute)) {
            (_, Err(error)) => errors.push(error),
            (Role::Data { len } | Role::Observed { len, .. }, Ok(stated)) => *len = Some(stated),
            _ => {
                errors.push(Error::new_spanned(attribute, "`#[len]` is for data; a prior takes `len = ...`"))
            }
        }
    }
    if let Some(attribute) = &label
        && (attribute.meta.require_path_only().is_err() || !matches!(role, Role::Data { .. }))
    {
        errors.push(Error::new_spanned(attribute, "write `#[label]` alone, on a field of plain data"));
    }
    Some(Field { name, source, role, is_label: label.is_some() })
}

/// The entries of `#[each(a, b = expression)]`.
fn given_values(attribute: &Attribute) -> Result<Vec<(Ident, Expr)>> {
    const FORM: &str = "list the groups' `#[given]` fields, as in `#[each(mu, sigma = 2.0 * noise)]`";
    let entry = |input: ParseStream| {
        let name: Ident = input.parse().map_err(|error| Error::new(error.span(), FORM))?;
        let value = match input.parse::<Option<Token![=]>>()? {
            Some(_) => input.parse()?,
            None if input.is_empty() || input.peek(Token![,]) => syn::parse_quote!(#name),
            None => return Err(input.error(format!("write `{name}`, or `{name} = ...`"))),
        };
        Ok((name, value))
    };
    match &attribute.meta {
        syn::Meta::List(list) if !list.tokens.is_empty() => list
            .parse_args_with(|input: ParseStream| input.parse_terminated(entry, Token![,]))
            .map(|entries| entries.into_iter().collect()),
        _ => Err(Error::new_spanned(attribute, FORM)),
    }
}

fn stated_len(attribute: &Attribute) -> Result<Expr> {
    match &attribute.meta {
        syn::Meta::NameValue(pair) => Ok(pair.value.clone()),
        _ => attribute.parse_args(),
    }
}

/// After a mistake the role is still right, and its expressions are placeholders.
fn role_of(role: &str, attribute: &Attribute, errors: &mut Vec<Error>) -> Role {
    let known: &[&str] = if role == "prior" {
        &["len", "lower", "upper", "ordered", "periodic", "init", "names"]
    } else {
        &["len", "against"]
    };
    let is_computed = role == "derived" || role == "local";
    let mut prior = Prior {
        law: syn::parse_quote!(()),
        len: None,
        lower: None,
        upper: None,
        init: None,
        names: None,
        ordered: None,
        periodic: None,
    };
    let mut against = None;
    let read = |input: ParseStream| {
        prior.law = input.parse()?;
        if !input.is_empty() {
            input.parse::<Token![,]>()?;
        }
        if is_computed && !input.is_empty() {
            return Err(input.error(format!("`{role}` takes one expression")));
        }
        keyed(input, "option", known, |key, input| {
            match key.to_string().as_str() {
                "ordered" => prior.ordered = Some(key),
                "periodic" => prior.periodic = Some(key),
                "against" => against = Some(Box::new(value(&key, input)?)),
                "len" => prior.len = Some(value(&key, input)?),
                "names" => prior.names = Some(value(&key, input)?),
                "lower" => prior.lower = Some(value(&key, input)?),
                "upper" => prior.upper = Some(value(&key, input)?),
                _ => prior.init = Some(value(&key, input)?),
            }
            Ok(())
        })
    };
    let parsed = match &attribute.meta {
        syn::Meta::List(list) if !list.tokens.is_empty() => list.parse_args_with(read),
        _ => {
            let example = if is_computed { "a + b" } else { "Normal(0.0, 1.0)" };
            Err(Error::new_spanned(attribute, format!("write an expression, as in `#[{role}({example})]`")))
        }
    };
    errors.extend(parsed.err());
    match role {
        "prior" => Role::Parameter(Box::new(prior)),
        "observe" => Role::Observed { law: prior.law, len: prior.len, against },
        "derived" => Role::Derived(prior.law),
        _ => Role::Local(prior.law),
    }
}
