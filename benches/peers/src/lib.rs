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
            Model::Cell => gradient_free::cell_prior(q) + gradient_free::cell_likelihood(self, q),
            Model::Sound => gradient_free::sound(self, q),
            Model::Filament => gradient_free::filament(self, q),
            Model::LynxHare => {
                gradient_free::lynx_hare_prior(q) + gradient_free::lynx_hare_likelihood(self, q)
            }
        };
        if value.is_finite() { value } else { f64::NEG_INFINITY }
    }

    /// At `x` on the scales where the priors are normal (see `bench/priors.py`). NaN for a model whose
    /// likelihood is not written apart from its prior.
    pub fn log_likelihood(&self, x: &[f64]) -> f64 {
        let value = match self.model {
            Model::Gfp => with_gradient::gfp_likelihood(self, [x[0], x[1], x[2]]),
            Model::Cell => gradient_free::cell_likelihood(self, x),
            Model::LynxHare => {
                let q: [f64; 8] = std::array::from_fn(|k| if k < 4 { x[k].ln() } else { x[k] });
                gradient_free::lynx_hare_likelihood(self, &q)
            }
            _ => return f64::NAN,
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
