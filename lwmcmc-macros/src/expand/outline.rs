//! The statements that list what does not depend on the parameters.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Expr, Ident};

use super::group_function;
use crate::dependence::{self, sources};
use crate::expression::{as_closure, may_read, mentions, name_of};
use crate::syntax::{Family, Field, Model, Place, Role, Shape, Weights};

pub fn listing(model: &Model, outline: &Ident, glue: &TokenStream) -> TokenStream {
    let name = model.item.ident.unraw().to_string();
    let fields = model.fields.iter().enumerate().map(|(place, it)| {
        let (listed, own) = (
            field(it, model, outline, glue),
            model.log_prior_after(place).map(|_| quote!(#outline.log_prior();)),
        );
        quote!(#listed #own)
    });
    let own = model.log_likelihood.iter().map(|_| quote!(#outline.computed(#glue::OWN_LIKELIHOOD);));
    let populations = model.populations().map(|(field, given)| {
        let (label, names) = (field.label(), given.iter().map(|(name, _)| name.unraw().to_string()));
        let read = given.iter().map(|(_, value)| labels(sources(model, value)));
        quote!(#outline.each(#label, &[#((#names, #read)),*]);)
    });
    let families = model.families.iter().map(|it| family(it, glue));
    let weights = model.weights.iter().map(|weights| match weights {
        Weights::Uniform => quote!(Uniform),
        Weights::Learned => quote!(Learned),
        Weights::Particles(count) => quote!(Particles(#count)),
        Weights::Function(_) => quote!(Declared),
    });
    quote! {
        #outline.name(#name);
        #(#fields)*
        #(#own)*
        #(#populations)*
        #(#outline.family(#families);)*
        #(#outline.weights(#glue::Weights::#weights);)*
    }
}

fn labels(fields: Vec<&Field>) -> TokenStream {
    let labels = fields.iter().map(|field| field.label());
    quote!(&[#(#labels),*])
}

fn optional(value: Option<TokenStream>) -> TokenStream {
    value.map_or(quote!(::core::option::Option::None), |value| quote!(::core::option::Option::Some(#value)))
}

fn flattened(expression: &Expr, glue: &TokenStream) -> TokenStream {
    quote_spanned!(expression.span()=> #glue::Numbers::flattened(&(#expression)))
}

fn field(field: &Field, model: &Model, outline: &Ident, glue: &TokenStream) -> TokenStream {
    let (name, label, ty) = (&field.name, field.label(), &field.source.ty);
    let stated =
        |len: &Option<Expr>| len.as_ref().map(|len| quote!(#outline.stated_len(#label, #name.len(), #len);));
    match &field.role {
        Role::Parameter(prior) => {
            let sizes = prior.sizes();
            let init = optional(prior.init.as_ref().map(|init| flattened(init, glue)));
            let ordered = prior.ordered.is_some();
            let periodic = prior.periodic.as_ref().map(|_| {
                let is_constant = model
                    .fields
                    .iter()
                    .all(|it| it.is_data() || !mentions(prior.law.to_token_stream(), &it.name));
                quote!(#outline.periodic(#is_constant);)
            });
            let read = labels(sources(model, &prior.law));
            let names = prior
                .names
                .as_ref()
                .map(|names| quote_spanned!(names.span()=> #outline.element_names((#names).iter());));
            quote!(#outline.parameter::<#ty>(#label, &[#(#sizes),*], #ordered, #init); #outline.prior_reads(#read); #periodic #names)
        }
        Role::Observed { law, len, against } => {
            let reads = optional(as_closure(law).map(|closure| {
                let reads = closure.inputs.iter().map(|index| may_read(index, &closure.body));
                quote!(&[#(#reads),*])
            }));
            let stated = stated(len);
            let against = against.as_ref().map(|places| {
                let axis =
                    name_of(places).map_or(quote!(#places).to_string(), |name| name.unraw().to_string());
                quote_spanned!(places.span()=> #outline.against(#axis, &(#places));)
            });
            quote!(#stated #outline.observed::<#ty>(#label, &self.#name, #reads); #against)
        }
        Role::Derived(_) | Role::Local(_) => quote!(#outline.computed(#label);),
        Role::Data { len } => {
            let stated = stated(len);
            let is_number = !matches!(ty, syn::Type::Reference(_)) && Shape::of(ty).depth() == Some(0);
            let noted = match field.is_label {
                true => quote_spanned!(ty.span()=> #outline.label(&self.#name);),
                false if model.is_group() && is_number => quote!(#outline.covariate(#label, &self.#name);),
                false => quote!(),
            };
            quote!(#stated #noted)
        }
        Role::Each(_) => quote!(),
        Role::Given => {
            let enters = |code: TokenStream| sources(model, &code).iter().any(|source| source.name == *name);
            let (likelihood, derived) =
                (enters(dependence::likelihood(model)), enters(dependence::derived(model)));
            let own = model.log_likelihood.iter().map(|function| group_function(function, glue));
            quote!(#outline.given(#label, #likelihood #(| #glue::takes_given(self, #own))*, #derived);)
        }
    }
}

fn family(family: &Family, glue: &TokenStream) -> TokenStream {
    let place = |Place { field, element }: &Place| {
        let (field, element) = (field.unraw().to_string(), optional(element.as_ref().map(|it| quote!(#it))));
        quote!(#glue::Place { field: #field, element: #element })
    };
    match family {
        Family::Plain(name) if name == "walk" => quote!(#glue::Family::Walk),
        Family::Plain(name) if name == "axes" => quote!(#glue::Family::Axes),
        Family::Plain(name) if name == "blocks" => quote!(#glue::Family::Blocks),
        Family::Plain(_) => quote!(#glue::Family::Charts),
        Family::Planes(planes) => {
            let (turn, with) = (planes.turn.iter().map(place), planes.with.iter().map(place));
            let counts = flattened(&planes.counts, glue);
            quote!(#glue::Family::Planes { turn: [#(#turn),*], with: ::std::vec![#(#with),*], counts: #counts })
        }
        Family::Directions(vectors) => {
            quote!(#glue::Family::Directions([#(#glue::vectors(&(#vectors))),*].concat()))
        }
    }
}
