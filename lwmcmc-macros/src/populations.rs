//! Mistakes in the use of `#[given]` and `#[each]`.

use syn::visit::Visit;
use syn::{Error, Result, Type};

use crate::expression::mentions;
use crate::syntax::{Field, Model};

pub fn check(model: &Model) -> Result<()> {
    let (name, populations) = (&model.item.ident, Vec::from_iter(model.populations()));
    if let Some((field, _)) = populations.first().filter(|_| model.is_group()) {
        let message = format!(
            "groups do not nest: `{name}` has `#[given]` fields, so it takes no `#[each]`. Declare the inner effects as a \
             vector with `#[prior(..., len = ...)]`"
        );
        return Err(Error::new(field.name.span(), message));
    }
    if (model.is_group() || !populations.is_empty())
        && (model.weights.is_some() || !model.families.is_empty())
    {
        return Err(Error::new(
            name.span(),
            "a population chooses its own moves; remove `proposals` and `weights`",
        ));
    }
    if let Some(function) =
        model.log_likelihood.as_ref().or(model.log_prior.as_ref()).filter(|_| !populations.is_empty())
    {
        let message = "a model with `#[each]` takes no function of all its parameters, since that could couple the groups; \
                       put the term in the group, or write it as a field with `#[observe(...)]`";
        return Err(Error::new_spanned(function, message));
    }
    let allowed = usize::from(model.is_group());
    if let Some(field) = model.fields.iter().filter(|field| field.is_label).nth(allowed) {
        let message = match model.is_group() {
            true => "a group has one `#[label]`; keep one",
            false => "`#[label]` names a group of a population, and this model has no `#[given]` field",
        };
        return Err(Error::new(field.name.span(), message));
    }
    for (field, given) in populations {
        if field.element().is_none() {
            return Err(Error::new_spanned(
                &field.source.ty,
                "`#[each]` goes on a `Vec`, an array or a slice of groups",
            ));
        }
        let repeated = given
            .iter()
            .enumerate()
            .find(|(at, (name, _))| given[..*at].iter().any(|(other, _)| other == name));
        if let Some((_, (name, _))) = repeated {
            return Err(Error::new(name.span(), format!("`{name}` is given twice; keep one")));
        }
    }
    model.fields.iter().filter(|field| field.is_given()).try_for_each(|field| check_given(model, field))
}

fn check_given(model: &Model, field: &Field) -> Result<()> {
    struct Borrows(bool);
    impl Visit<'_> for Borrows {
        fn visit_lifetime(&mut self, lifetime: &syn::Lifetime) {
            self.0 |= lifetime.ident != "static";
        }
    }
    let (ty, mut borrows): (&Type, _) = (&field.source.ty, Borrows(false));
    borrows.visit_type(ty);
    let is_generic = model.item.generics.type_params().any(|it| mentions(quote::quote!(#ty), &it.ident));
    match borrows.0 || is_generic {
        true => Err(Error::new_spanned(
            ty,
            "a given field owns its value, and has a definite type, such as `Vec<f64>`",
        )),
        false => Ok(()),
    }
}
