//! Models written without the macro.

use std::collections::HashSet;

use super::declaration::{Declaration, Visit, Visitor};
use super::glue::OWN_LIKELIHOOD;
use super::outline::Outline;
use super::params::WHOLE_VECTOR;
use crate::dist::{Flat, Multivariate};
use crate::error::Error;
use crate::random::Random;

/// A posterior over a vector of real numbers, written by hand. The sampler takes it like any model.
///
/// ```
/// # use lwmcmc_runtime::{error::Error, sampler::Sampler, target::Target};
/// struct Bell;
///
/// impl Target for Bell {
///     fn names(&self) -> Vec<String> {
///         vec!["x".into()]
///     }
///
///     fn log_likelihood(&self, x: &[f64]) -> Result<f64, Box<dyn std::error::Error>> {
///         Ok(-0.5 * (x[0] - 3.0).powi(2))
///     }
/// }
///
/// let fit = Sampler::new(&Bell).seed(1).quiet().run()?;
/// assert!((fit.summary("x")?.mean - 3.0).abs() < 0.2);
/// # Ok::<(), Error>(())
/// ```
pub trait Target: Sync {
    /// The name of each parameter.
    fn names(&self) -> Vec<String>;

    /// The log-likelihood. An error rejects the point, and is counted by cause.
    fn log_likelihood(&self, x: &[f64]) -> Result<f64, Box<dyn std::error::Error>>;

    /// The log prior, with −∞ outside its support. The default is flat.
    fn log_prior(&self, x: &[f64]) -> f64 {
        let _ = x;
        0.0
    }

    /// A draw from the prior. Without draws the prior counts as improper, and there is no evidence.
    fn draw_prior(&self, random: &mut Random) -> Option<Vec<f64>> {
        let _ = random;
        None
    }

    /// A point of finite density to search from.
    fn init(&self) -> Option<Vec<f64>> {
        None
    }
}

struct OwnPrior<'a, T>(&'a T, usize);

impl<T: Target> Multivariate for OwnPrior<'_, T> {
    fn dimension(&self) -> usize {
        self.1
    }

    fn log_density(&self, x: &[f64]) -> f64 {
        self.0.log_prior(x)
    }

    fn draw(&self, random: &mut Random, x: &mut [f64]) {
        match self.0.draw_prior(random) {
            Some(drawn) if drawn.len() == x.len() => x.copy_from_slice(&drawn),
            _ => x.fill(f64::NAN),
        }
    }
}

/// Names that are given as text must be distinct, and fit to head a column of Stan CSV.
pub(crate) fn check_names<'a>(names: impl IntoIterator<Item = &'a str>) -> Result<(), Error> {
    let is_plain = |name: &str| {
        let (stem, indices) = name.split_at(name.find('[').unwrap_or(name.len()));
        let is_index = |part: &str| part.strip_prefix('[').is_some_and(|index| index.parse::<u32>().is_ok());
        stem.starts_with(|letter: char| letter.is_alphabetic() || letter == '_')
            && stem.chars().all(|letter| letter.is_alphanumeric() || letter == '_')
            && !["lp__", "mode__"].contains(&stem)
            && (indices.is_empty()
                || indices.strip_suffix(']').is_some_and(|all| all.split(']').all(is_index)))
    };
    let mut seen = HashSet::new();
    match names.into_iter().find(|name| !is_plain(name) || !seen.insert(*name)) {
        Some(name) => Err(Error::model(format!(
            "the parameter name {name:?} is repeated or cannot be saved: write names such as `rate` or `x[0]`"
        ))),
        None => Ok(()),
    }
}

#[diagnostic::do_not_recommend]
impl<T: Target> Declaration for T {
    type Params = Vec<f64>;

    fn declare(&self, outline: &mut Outline) {
        let names = self.names();
        outline.faults.extend(check_names(names.iter().map(String::as_str)).err());
        let type_name = std::any::type_name::<T>().split('<').next().unwrap_or_default();
        outline.name(type_name.rsplit("::").next().unwrap_or_default());
        outline.parameter::<Vec<f64>>(WHOLE_VECTOR, &[names.len()], false, self.init());
        outline.computed(OWN_LIKELIHOOD);
        outline.value_names = Some(names);
        outline.has_prior_draws = self.draw_prior(&mut Random::new(0)).is_some();
        outline.has_prior_factor = !outline.has_prior_draws;
    }

    fn visit<V: Visitor>(&self, x: &mut Vec<f64>, visitor: &mut V) -> Visit {
        visitor.enter(0);
        let len = visitor.outline().parameter_count;
        if visitor.outline().has_prior_draws {
            visitor.parameter(x, None, 0, |_, _| OwnPrior(self, len))?;
        } else {
            visitor.parameter(x, None, 0, |_, _| Flat)?;
            visitor.prior_factor(|| Ok(self.log_prior(x)))?;
        }
        visitor.enter(1);
        visitor.factor(|| Ok(self.log_likelihood(x)?))
    }
}
