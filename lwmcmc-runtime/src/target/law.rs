//! One interface to distributions of numbers and of vectors, so that an attribute takes either.

use std::ops::Range;

use super::numbers::Index;
use super::observations::Observations;
use super::outline::KeptMass;
use super::prior_gaussian::PriorGaussian;
use crate::dist::terms::Term;
use crate::dist::{Distribution, Multivariate, Support, Truncated};

/// The `lower` and `upper` options of a prior.
pub type Bounds = Option<(f64, f64)>;

/// Marks a [`Law`] of single numbers.
pub struct OfNumbers;
/// Marks a [`Law`] of whole vectors.
pub struct OfVectors;

/// A distribution with its type erased, for the passes whose speed does not matter.
pub enum AnyLaw<'a> {
    /// Of single numbers.
    Scalar(Box<dyn Distribution + 'a>),
    /// Of whole vectors.
    Joint(Box<dyn Multivariate + 'a>),
}

impl AnyLaw<'_> {
    pub(super) fn support(&self) -> Support {
        match self {
            Self::Scalar(law) => law.support(),
            Self::Joint(law) => law.support(),
        }
    }
}

/// What `#[prior]` and `#[observe]` take. `Kind` is inferred.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a distribution",
    label = "write one with its arguments, such as `Normal(0.0, 1.0)`, or implement `Distribution`"
)]
pub trait Law<Kind>: Sized {
    /// The log density of a parameter whose elements all follow this law.
    fn log_prior(&self, values: &[f64], bounds: Bounds) -> f64;

    /// The same for a law that is the same at every point, so that its mass within the bounds can be kept.
    #[inline(always)]
    fn log_constant_prior(&self, values: &[f64], bounds: Bounds, _: &KeptMass) -> f64 {
        self.log_prior(values, bounds)
    }

    /// The same for a matrix, each of whose rows or elements follows it.
    fn log_prior_of_matrix(&self, values: &[f64], columns: usize, bounds: Bounds) -> f64;

    /// Whether putting such elements in order multiplies the density by n!.
    fn is_exchangeable(&self) -> bool;

    /// The log density of all present observations.
    fn log_likelihood(observations: &Observations, at: impl Fn(&Index) -> Self) -> f64;

    /// The same, while adding their terms for Fisher scoring. The flag says whether those are known.
    fn score(observations: &Observations, at: impl Fn(&Index) -> Self, terms: &mut Vec<Term>) -> (f64, bool);

    /// Enters the Gaussian that stands for it as the prior of these declared values.
    fn set_gaussian(&self, values: Range<usize>, gaussian: &mut PriorGaussian);

    /// Hides its type.
    fn erased<'a>(self) -> AnyLaw<'a>
    where
        Self: 'a;
}

impl<D: Distribution> Law<OfNumbers> for D {
    // Inlined, so that the checks and logarithms of constant arguments are done at compile time.
    #[inline(always)]
    fn log_prior(&self, values: &[f64], bounds: Bounds) -> f64 {
        match bounds {
            None => self.sum_log_densities(values),
            Some((lower, upper)) => Truncated(self, lower, upper).sum_log_densities(values),
        }
    }

    #[inline(always)]
    fn log_constant_prior(&self, values: &[f64], bounds: Bounds, kept: &KeptMass) -> f64 {
        let Some((lower, upper)) = bounds else { return self.sum_log_densities(values) };
        let law = Truncated(self, lower, upper);
        let &(ends, log_mass) = kept.get_or_init(|| ((lower, upper), law.log_divisor()));
        law.sum_divided_by(values, if ends == (lower, upper) { log_mass } else { law.log_divisor() })
    }

    #[inline(always)]
    fn log_prior_of_matrix(&self, values: &[f64], _: usize, bounds: Bounds) -> f64 {
        self.log_prior(values, bounds)
    }

    #[inline]
    fn is_exchangeable(&self) -> bool {
        self.is_proper()
    }

    #[inline(always)]
    fn log_likelihood(observations: &Observations, at: impl Fn(&Index) -> Self) -> f64 {
        <D as Distribution>::log_likelihood(&observations.groups, observations.of_group(at))
    }

    fn score(observations: &Observations, at: impl Fn(&Index) -> Self, terms: &mut Vec<Term>) -> (f64, bool) {
        <D as Distribution>::score(&observations.groups, observations.of_group(at), terms)
    }

    #[inline]
    fn set_gaussian(&self, values: Range<usize>, gaussian: &mut PriorGaussian) {
        gaussian.set(values, self);
    }

    fn erased<'a>(self) -> AnyLaw<'a>
    where
        Self: 'a,
    {
        AnyLaw::Scalar(Box::new(self))
    }
}

impl<D: Multivariate> Law<OfVectors> for D {
    #[inline]
    fn log_prior(&self, values: &[f64], _: Bounds) -> f64 {
        self.log_density(values)
    }

    fn log_prior_of_matrix(&self, values: &[f64], columns: usize, _: Bounds) -> f64 {
        let len = if self.support() == Support::CorrelationFactor { values.len() } else { columns };
        values.chunks_exact(len.max(1)).map(|row| self.log_density(row)).sum()
    }

    fn is_exchangeable(&self) -> bool {
        false
    }

    fn log_likelihood(observations: &Observations, at: impl Fn(&Index) -> Self) -> f64 {
        observations.present_vectors().map(|(index, values)| at(index).log_density(values)).sum()
    }

    fn score(observations: &Observations, at: impl Fn(&Index) -> Self, terms: &mut Vec<Term>) -> (f64, bool) {
        observations.present_vectors().fold((0.0, true), |(sum, is_scored), (index, values)| {
            let law = at(index);
            let log_density = law.log_density(values);
            (sum + log_density, is_scored && log_density.is_finite() && law.add_fisher_terms(values, terms))
        })
    }

    fn set_gaussian(&self, values: Range<usize>, gaussian: &mut PriorGaussian) {
        gaussian.set_joint(values, self);
    }

    fn erased<'a>(self) -> AnyLaw<'a>
    where
        Self: 'a,
    {
        AnyLaw::Joint(Box::new(self))
    }
}
