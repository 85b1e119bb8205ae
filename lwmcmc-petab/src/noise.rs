//! The distribution of a measurement around its simulated value.

use lwmcmc::dist::{Distribution, Laplace, LogNormal, Normal, Support};
use lwmcmc::{Distributions, Random};

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    Normal,
    Laplace,
}

#[derive(Clone, Copy, Debug)]
pub struct Noise {
    pub shape: Shape,
    /// For noise on a log scale, the natural logarithm of that scale's base.
    pub ln_base: Option<f64>,
}

/// A measurement, with its noise.
#[derive(Clone, Copy)]
pub struct Datum {
    pub value: f64,
    pub noise: Noise,
}

/// What the model says of one measurement.
#[derive(Clone, Copy, Debug, Default)]
pub struct Prediction {
    pub value: f64,
    /// The value of the noise formula.
    pub scale: f64,
}

/// Binds `$law` to the distribution under its own type, which the sampler can make use of.
macro_rules! with_distribution {
    ($noise:expr, $prediction:expr, |$law:ident| $body:expr) => {{
        let Prediction { value, scale } = $prediction;
        match ($noise.shape, $noise.ln_base) {
            (Shape::Normal, None) => with_distribution!($law = Normal(value, scale), $body),
            (Shape::Laplace, None) => with_distribution!($law = Laplace(value, scale), $body),
            (Shape::Normal, Some(unit)) => {
                with_distribution!($law = LogNormal(value.ln(), unit * scale), $body)
            }
            (Shape::Laplace, Some(unit)) => {
                with_distribution!($law = LogLaplace(value.ln(), unit * scale), $body)
            }
        }
    }};
    ($law:ident = $value:expr, $body:expr) => {{
        let $law = $value;
        $body
    }};
}

impl Noise {
    pub fn log_density(self, prediction: Prediction, measured: f64) -> f64 {
        with_distribution!(self, prediction, |law| law.log_density(measured))
    }

    #[inline]
    pub fn push(self, prediction: Prediction, each: &mut Distributions) {
        with_distribution!(self, prediction, |law| each.push(law));
    }
}

/// The logarithm is `Laplace(location, scale)`.
#[derive(Clone, Copy, Debug)]
pub struct LogLaplace(pub f64, pub f64);

impl Distribution for LogLaplace {
    fn noise_free(&self) -> f64 {
        self.0.exp()
    }

    fn log_density(&self, x: f64) -> f64 {
        if x <= 0.0 { f64::NEG_INFINITY } else { Laplace(self.0, self.1).log_density(x.ln()) - x.ln() }
    }

    fn draw(&self, random: &mut Random) -> f64 {
        Laplace(self.0, self.1).draw(random).exp()
    }

    fn support(&self) -> Support {
        Support::Positive
    }

    fn log_cdf(&self, x: f64) -> f64 {
        Laplace(self.0, self.1).log_cdf(x.max(0.0).ln())
    }

    fn log_survival(&self, x: f64) -> f64 {
        Laplace(self.0, self.1).log_survival(x.max(0.0).ln())
    }
}
