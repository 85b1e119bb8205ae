//! The benchmark's log densities, on unconstrained parameters and up to a constant.

mod c_api;
mod data;
mod gradient_free;
mod ode;
mod with_gradient;

pub use data::{Data, Model};

impl Data {
    /// Minus infinity wherever the density cannot be computed.
    pub fn log_density(&self, q: &[f64]) -> f64 {
        let value = match self.model {
            Model::Gfp => with_gradient::gfp::<false>(self, q, &mut []),
            Model::Ridge => with_gradient::ridge::<false>(self, q, &mut []),
            Model::Schools => with_gradient::schools::<false>(self, q, &mut []),
            Model::Cell => gradient_free::cell(self, q),
            Model::Sound => gradient_free::sound(self, q),
            Model::Filament => gradient_free::filament(self, q),
            Model::LynxHare => gradient_free::lynx_hare(self, q),
        };
        if value.is_finite() { value } else { f64::NEG_INFINITY }
    }

    /// The log density, or `None` for a model that has no gradient.
    pub fn with_gradient(&self, q: &[f64], gradient: &mut [f64]) -> Option<f64> {
        match self.model {
            Model::Gfp => Some(with_gradient::gfp::<true>(self, q, gradient)),
            Model::Ridge => Some(with_gradient::ridge::<true>(self, q, gradient)),
            Model::Schools => Some(with_gradient::schools::<true>(self, q, gradient)),
            _ => None,
        }
    }
}
