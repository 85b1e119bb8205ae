//! The visitor that adds up a model's log prior and log-likelihood. It is the sampler's hot path.

use super::declaration::{Distributions, Given, Rejection, Visit, Visitor};
use super::law::{Bounds, Law};
use super::numbers::{Element, Index, Numbers, Parameter};
use super::outline::Outline;
use crate::error::Error;

pub struct DensityPass<'a> {
    pub(crate) outline: &'a Outline,
    pub(crate) parameters: &'a [f64],
    pub(crate) derived: &'a mut [f64],
    /// What a group is given, and what a parent gives to each of its fields of groups.
    pub(crate) given: Option<&'a Given>,
    pub(crate) givens: &'a mut Vec<Given>,
    pub(crate) field: usize,
    /// For values that are in order before they are rounded.
    pub(crate) allows_ties: bool,
    pub(crate) log_prior: f64,
    /// The part of it that belongs to no one field.
    pub(crate) log_factor: f64,
    pub(crate) log_likelihood: f64,
}

impl<'a> DensityPass<'a> {
    /// `row` has the parameters, and then room for the derived values.
    #[inline]
    pub(crate) fn new(
        outline: &'a Outline,
        row: &'a mut [f64],
        given: Option<&'a Given>,
        givens: &'a mut Vec<Given>,
    ) -> Self {
        let (parameters, derived) = row.split_at_mut(outline.parameter_count);
        Self::of_parts(outline, (parameters, derived), given, givens)
    }

    #[inline]
    pub(crate) fn of_parts(
        outline: &'a Outline,
        (parameters, derived): (&'a [f64], &'a mut [f64]),
        given: Option<&'a Given>,
        givens: &'a mut Vec<Given>,
    ) -> Self {
        Self {
            outline,
            parameters,
            derived,
            given,
            givens,
            field: 0,
            allows_ties: false,
            log_prior: 0.0,
            log_factor: 0.0,
            log_likelihood: 0.0,
        }
    }
}

#[inline]
pub(crate) fn finite(term: f64) -> Result<f64, Rejection> {
    match term {
        _ if term.is_finite() => Ok(term),
        f64::NEG_INFINITY => Err(Rejection::Impossible),
        _ => Err(Rejection::Undefined),
    }
}

#[cold]
pub(crate) fn changed_length(name: &str, usual: usize, now: usize) -> Rejection {
    Rejection::Fatal(Box::new(Error::model(format!(
        "`{name}` has {usual} elements at one point and {now} at another; a derived field keeps its size \
         (or make it `#[local]`)"
    ))))
}

impl Visitor for DensityPass<'_> {
    #[inline(always)]
    fn outline(&self) -> &Outline {
        self.outline
    }

    #[inline(always)]
    fn enter(&mut self, field: usize) {
        self.field = field;
    }

    #[inline(always)]
    fn parameter<T: Parameter, Kind, L: Law<Kind>>(
        &mut self,
        value: &mut T,
        bounds: Bounds,
        indices: usize,
        law: impl Fn(usize, usize) -> L,
    ) -> Visit {
        let field = &self.outline.fields[self.field];
        let values = &self.parameters[field.values.start..][..T::LEN.unwrap_or(field.values.len())];
        if let Some((least, most)) = T::Element::WHOLE_RANGE
            && values.iter().any(|value| !(least..=most).contains(value))
        {
            return Err(Rejection::Impossible);
        }
        let log_orderings =
            field.parameter.as_ref().filter(|_| T::LEN != Some(1)).and_then(|it| it.log_orderings);
        if log_orderings.is_some() && !values.is_sorted_by(|a, b| a < b || (a == b && self.allows_ties)) {
            return Err(Rejection::Impossible);
        }
        let shape @ [_, columns] =
            field.parameter.as_ref().filter(|_| T::LEVELS == 2).map_or([values.len(), 1], |it| it.shape);
        self.log_prior += finite(match indices {
            0 if T::LEVELS == 2 => law(0, 0).log_prior_of_matrix(values, columns, bounds),
            0 => {
                let law = law(0, 0);
                let log_prior =
                    match bounds.and(field.parameter.as_ref()).and_then(|it| it.kept_mass.as_ref()) {
                        Some(kept) => law.log_constant_prior(values, bounds, kept),
                        None => law.log_prior(values, bounds),
                    };
                log_prior + log_orderings.filter(|_| law.is_exchangeable()).unwrap_or(0.0)
            }
            1 => values
                .chunks_exact(columns.max(1))
                .enumerate()
                .map(|(row, own)| law(row, 0).log_prior(own, bounds))
                .sum(),
            _ => values
                .chunks_exact(1)
                .enumerate()
                .map(|(at, own)| law(at / columns, at % columns).log_prior(own, bounds))
                .sum(),
        })?;
        value.assign(values, shape);
        Ok(())
    }

    #[inline(always)]
    fn derived<T: Numbers>(&mut self, value: &T) -> Visit {
        let field = &self.outline.fields[self.field];
        let slots = &mut self.derived[field.values.clone()];
        let mut count = 0;
        value.each(Index::default(), 0, &mut |_, number| {
            if let Some(slot) = slots.get_mut(count) {
                *slot = number.unwrap_or(f64::NAN);
            }
            count += 1;
        });
        if count == slots.len() { Ok(()) } else { Err(changed_length(&field.name, slots.len(), count)) }
    }

    #[inline(always)]
    fn observe<Kind, L: Law<Kind>>(&mut self, observed: usize, law: impl Fn(&Index) -> L) -> Visit {
        self.log_likelihood += finite(L::log_likelihood(&self.outline.observed[observed], law))?;
        Ok(())
    }

    fn observe_all(&mut self, predict: &mut dyn FnMut(&mut Distributions) -> Visit) -> Visit {
        let observed = &self.outline.observed;
        let mut sum = 0.0_f64;
        let mut finite_until = 0;
        Distributions::pair(observed, predict, |series, element, law| {
            finite_until = if sum.is_finite() { series } else { finite_until };
            sum += law.log_density(observed[series].values[element]);
        })?;
        self.field += 1 + finite_until;
        self.log_likelihood += finite(sum)?;
        Ok(())
    }

    #[inline]
    fn observe_summed(
        &mut self,
        sum: impl FnOnce() -> Result<f64, Rejection>,
        predict: &mut dyn FnMut(&mut Distributions) -> Visit,
    ) -> Visit {
        let sum = sum()?;
        if !sum.is_finite() {
            return self.observe_all(predict);
        }
        self.log_likelihood += sum;
        Ok(())
    }

    #[inline(always)]
    fn factor(&mut self, log_likelihood: impl FnOnce() -> Result<f64, Rejection>) -> Visit {
        self.log_likelihood += finite(log_likelihood()?)?;
        Ok(())
    }

    fn give(&mut self, given: impl std::any::Any + Send + Sync) {
        self.givens.push(std::sync::Arc::new(given));
    }

    #[inline(always)]
    fn prior_factor(&mut self, log_prior: impl FnOnce() -> Result<f64, Rejection>) -> Visit {
        self.log_factor = finite(log_prior()?)?;
        self.log_prior += self.log_factor;
        Ok(())
    }
}
