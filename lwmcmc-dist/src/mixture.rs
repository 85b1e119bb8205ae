//! A weighted choice among distributions.

use super::ends::Unrounded;
use super::special::{log_add_exp, log_complement};
use super::terms::Term;
use super::validity::is_simplex;
use super::{Distribution, Support};
use crate::lanes::{Lanes, WIDTH, keep_lanes, vectorised};
use crate::random::Random;

/// The values of a group are summed this many at a time.
const BATCH: usize = 128;

/// `Mixture(weights, components)`: component `k` with probability `weights[k]`.
///
/// The weights sum to 1. The components are an array, `Vec` or slice of one type, or a tuple of
/// two to four different types.
///
/// ```
/// # use lwmcmc_dist::distributions::*;
/// let with_outliers = Mixture([0.75, 0.25], (Normal(0.0, 1.0), Cauchy(0.0, 10.0)));
/// assert!((with_outliers.cdf(0.0) - 0.5).abs() < 1e-15);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mixture<W, C>(pub W, pub C);

/// An array, `Vec`, slice or tuple of distributions, or a reference to one.
#[diagnostic::on_unimplemented(
    message = "expected an array, `Vec`, slice or tuple of distributions, found `{Self}`"
)]
pub trait Components {
    /// How many there are.
    fn size(&self) -> usize;
    /// The one at `index`.
    fn component(&self, index: usize) -> &dyn Distribution;
}

macro_rules! sequences {
    ($([$($generics:tt)*] $sequence:ty),+) => {$(
        impl<D: Distribution, $($generics)*> Components for $sequence {
            #[inline]
            fn size(&self) -> usize {
                self.len()
            }

            #[inline]
            fn component(&self, index: usize) -> &dyn Distribution {
                &self[index]
            }
        }
    )+};
}
sequences!([] [D], [] Vec<D>, [const N: usize] [D; N]);

macro_rules! tuples {
    ($($size:literal: $($kind:ident $index:tt)+;)+) => {$(
        impl<$($kind: Distribution),+> Components for ($($kind),+) {
            #[inline]
            fn size(&self) -> usize {
                $size
            }

            #[inline]
            fn component(&self, index: usize) -> &dyn Distribution {
                [$(&self.$index as &dyn Distribution),+][index]
            }
        }
    )+};
}
tuples! {
    2: A 0 B 1;
    3: A 0 B 1 C 2;
    4: A 0 B 1 C 2 D 3;
}

impl<C: Components + ?Sized> Components for &C {
    #[inline]
    fn size(&self) -> usize {
        C::size(self)
    }

    #[inline]
    fn component(&self, index: usize) -> &dyn Distribution {
        C::component(self, index)
    }
}

impl<W: AsRef<[f64]>, C: Components> Mixture<W, C> {
    #[inline]
    fn is_valid(&self) -> bool {
        self.0.as_ref().len() == self.1.size() && is_simplex(self.0.as_ref())
    }

    #[inline]
    fn components(&self) -> impl Iterator<Item = &dyn Distribution> {
        (0..self.1.size()).map(|index| self.1.component(index))
    }

    /// The log of the weighted mean of exp(`term`).
    #[inline]
    fn log_mean(&self, term: impl Fn(&dyn Distribution) -> f64) -> f64 {
        if !self.is_valid() {
            return f64::NAN;
        }
        let mut sum = f64::NEG_INFINITY;
        for (&weight, component) in self.0.as_ref().iter().zip(self.components()) {
            let term = term(component);
            // An absent component may be infinite, but not invalid.
            if weight > 0.0 || term.is_nan() {
                sum = log_add_exp(sum, weight.ln() + term);
            }
        }
        sum
    }

    /// A tail near 1 keeps its digits only as the complement of the other.
    fn log_tail(
        &self,
        tail: impl Fn(&dyn Distribution) -> f64,
        other: impl Fn(&dyn Distribution) -> f64,
    ) -> f64 {
        let direct = self.log_mean(tail);
        if direct > -0.1 { log_complement(self.log_mean(other)) } else { direct }
    }

    /// The sum for at most [`BATCH`] values; not finite if it needs more care.
    fn sum_batch(&self, values: &[f64]) -> f64 {
        let mut terms = [0.0; BATCH];
        let mut largest = [0.0; BATCH];
        let mut scaled = [1.0; BATCH];
        let padded = values.len().next_multiple_of(WIDTH);
        for (index, (&weight, component)) in self.0.as_ref().iter().zip(self.components()).enumerate() {
            // The exponential of the lanes stops at e⁻⁷⁰⁸, which a tiny weight could magnify.
            if weight < 1e-200 {
                return f64::NAN;
            }
            if index == 0 {
                component.write_log_densities(values, &mut largest);
                scaled[..values.len()].fill(weight);
            } else {
                component.write_log_densities(values, &mut terms);
                add_component(weight, &terms[..padded], &mut largest, &mut scaled);
            }
        }
        scaled[values.len()..padded].fill(1.0);
        sum_logs(&largest[..padded], &scaled)
    }
}

vectorised! {
    /// Adds weight · exp(term) to each density, which is held as scaled · exp(largest).
    fn add_component(weight: f64, terms: &[f64], largest: &mut [f64], scaled: &mut [f64]) {
        let densities = largest.as_chunks_mut().0.iter_mut().zip(scaled.as_chunks_mut().0);
        for (term, (largest, scaled)) in terms.as_chunks().0.iter().zip(densities) {
            keep_lanes();
            let gap = Lanes(*term) - Lanes(*largest);
            let lesser = gap.map(|gap| -gap.abs()).exp();
            let old = lesser.zip(gap, |lesser, gap| if gap > 0.0 { lesser } else { 1.0 });
            let new = lesser.zip(gap, |lesser, gap| if gap > 0.0 { 1.0 } else { lesser });
            *scaled = (Lanes(*scaled) * old + new * weight).0;
            *largest = Lanes(*largest).zip(Lanes(*term), |a, b| if (b > a) | b.is_nan() { b } else { a }).0;
        }
    }

    fn sum_logs(largest: &[f64], scaled: &[f64]) -> f64 {
        let mut sum = Lanes::ZERO;
        for (largest, scaled) in largest.as_chunks().0.iter().zip(scaled.as_chunks().0) {
            sum += Lanes(*largest) + Lanes(*scaled).ln();
        }
        sum.sum()
    }
}

/// The narrowest support that holds both, with a variant that depends on theirs alone.
fn union(first: Support, second: Support) -> Support {
    use Support::{Circle, Integers, Interval, Positive, Real, Unit};
    match (first, second) {
        (Integers(a, b), Integers(c, d)) => Integers(a.min(c), b.max(d)),
        (Interval(a, b), Interval(c, d)) => Interval(a.min(c), b.max(d)),
        (Interval(a, b), Unit) | (Unit, Interval(a, b)) => Interval(a.min(0.0), b.max(1.0)),
        (Circle, _) | (_, Circle) => Circle,
        (Unit, Unit) => Unit,
        (Positive | Unit, Positive | Unit) => Positive,
        _ => Real,
    }
}

impl<W: AsRef<[f64]>, C: Components> Distribution for Mixture<W, C> {
    #[inline]
    fn log_density(&self, x: f64) -> f64 {
        self.log_mean(|component| component.log_density(x))
    }

    fn draw(&self, random: &mut Random) -> f64 {
        if !self.is_valid() {
            return f64::NAN;
        }
        let x = self.1.component(random.choose(self.0.as_ref(), 1.0)).draw(random);
        // The density is what shows that a component which was not chosen is invalid.
        if self.log_density(x).is_nan() { f64::NAN } else { x }
    }

    fn support(&self) -> Support {
        self.components().map(Distribution::support).reduce(union).unwrap_or(Support::Real)
    }

    fn log_cdf(&self, x: f64) -> f64 {
        self.log_tail(|component| component.log_cdf(x), |component| component.log_survival(x))
    }

    fn log_survival(&self, x: f64) -> f64 {
        self.log_tail(|component| component.log_survival(x), |component| component.log_cdf(x))
    }

    fn is_proper(&self) -> bool {
        self.components().all(Distribution::is_proper)
    }

    /// As in EM, each component answers for its responsibility's part of a value.
    fn add_fisher_terms(&self, values: &[f64], terms: &mut Vec<Term>) -> bool {
        values.iter().all(|&x| {
            let whole = self.log_density(x);
            self.0.as_ref().iter().zip(self.components()).all(|(&weight, component)| {
                let first = terms.len();
                let part = weight * (component.log_density(x) - whole).exp();
                let is_known = component.add_fisher_terms(&[x], terms);
                for term in &mut terms[first..] {
                    (term.score, term.information) = (part * term.score, part * term.information);
                }
                terms.push(Term::logarithm(weight.max(1e-300).ln(), part - weight, weight));
                is_known
            })
        })
    }

    fn is_censored(&self) -> bool {
        self.components().any(Distribution::is_censored)
    }

    fn log_density_unrounded(&self, rounded: f64, exact: Unrounded) -> f64 {
        self.log_mean(|component| component.log_density_unrounded(rounded, exact))
    }

    #[inline]
    fn sum_log_densities(&self, values: &[f64]) -> f64 {
        let plainly = |values: &[f64]| values.iter().map(|&x| self.log_density(x)).sum();
        if values.len() < WIDTH || !self.is_valid() {
            return plainly(values);
        }
        let sum = |batch| {
            Some(self.sum_batch(batch)).filter(|sum| sum.is_finite()).unwrap_or_else(|| plainly(batch))
        };
        values.chunks(BATCH).map(sum).sum()
    }
}
