//! The visitor that goes through the priors alone: to add them up, or to find their Gaussians.

use super::declaration::{Distributions, Rejection, Visit, Visitor};
use super::density::DensityPass;
use super::law::{Bounds, Law};
use super::numbers::{Index, Numbers, Parameter};
use super::outline::Outline;
use super::prior_gaussian::PriorGaussian;

pub struct PriorPass<'a> {
    pub(crate) density: DensityPass<'a>,
    /// With it, no density is computed.
    pub(crate) gaussian: Option<&'a mut PriorGaussian>,
    pub(crate) last_field: usize,
}

impl PriorPass<'_> {
    #[inline(always)]
    fn go_on(&self) -> Visit {
        if self.density.field < self.last_field { Ok(()) } else { Err(Rejection::Done) }
    }
}

impl Visitor for PriorPass<'_> {
    #[inline(always)]
    fn outline(&self) -> &Outline {
        self.density.outline
    }

    #[inline(always)]
    fn enter(&mut self, field: usize) {
        self.density.field = field;
    }

    #[inline(always)]
    fn parameter<T: Parameter, Kind, L: Law<Kind>>(
        &mut self,
        value: &mut T,
        bounds: Bounds,
        indices: usize,
        law: impl Fn(usize, usize) -> L,
    ) -> Visit {
        let field = &self.density.outline.fields[self.density.field];
        let (Some(gaussian), Some(parameter)) = (&mut self.gaussian, &field.parameter) else {
            self.density.parameter(value, bounds, indices, law)?;
            return self.go_on();
        };
        let len = field.values.len();
        let columns = parameter.shape[1];
        let together = [if T::LEVELS == 2 { columns } else { len }, columns, 1][indices].max(1);
        for start in (0..len).step_by(together) {
            let first = field.values.start + start;
            law(start / columns, start % columns).set_gaussian(first..first + together, gaussian);
        }
        value.assign(&self.density.parameters[field.values.clone()], parameter.shape);
        self.go_on()
    }

    #[inline(always)]
    fn derived<T: Numbers>(&mut self, _: &T) -> Visit {
        Ok(())
    }

    #[inline(always)]
    fn observe<Kind, L: Law<Kind>>(&mut self, _: usize, _: impl Fn(&Index) -> L) -> Visit {
        Ok(())
    }

    fn observe_all(&mut self, _: &mut dyn FnMut(&mut Distributions) -> Visit) -> Visit {
        Ok(())
    }

    #[inline(always)]
    fn factor(&mut self, _: impl FnOnce() -> Result<f64, Rejection>) -> Visit {
        Ok(())
    }

    #[inline(always)]
    fn prior_factor(&mut self, log_prior: impl FnOnce() -> Result<f64, Rejection>) -> Visit {
        self.density.prior_factor(log_prior)?;
        self.go_on()
    }

    fn give(&mut self, _: impl std::any::Any + Send + Sync) {}
}
