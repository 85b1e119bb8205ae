//! References to distributions, and boxes of them, are distributions.

use super::ends::Unrounded;
use super::terms::Term;
use super::{Distribution, Multivariate, Support};
use crate::random::Random;

macro_rules! forward {
    ($(fn $method:ident($($argument:ident: $kind:ty),*) $(-> $result:ty)?;)+) => {$(
        #[inline(always)]
        fn $method(&self, $($argument: $kind),*) $(-> $result)? {
            D::$method(self, $($argument),*)
        }
    )+};
}

macro_rules! pointers {
    ($($pointer:ty),+) => {$(
        impl<D: Distribution + ?Sized> Distribution for $pointer {
            forward! {
                fn log_density(x: f64) -> f64;
                fn draw(random: &mut Random) -> f64;
                fn support() -> Support;
                fn log_cdf(x: f64) -> f64;
                fn log_survival(x: f64) -> f64;
                fn cdf(x: f64) -> f64;
                fn noise_free() -> f64;
                fn is_proper() -> bool;
                fn is_censored() -> bool;
                fn centre_and_spread() -> Option<(f64, f64)>;
                fn add_fisher_terms(values: &[f64], terms: &mut Vec<Term>) -> bool;
                fn log_density_unrounded(rounded: f64, exact: Unrounded) -> f64;
                fn write_log_densities(values: &[f64], densities: &mut [f64]);
                fn sum_log_densities(values: &[f64]) -> f64;
            }
        }

        impl<D: Multivariate + ?Sized> Multivariate for $pointer {
            forward! {
                fn dimension() -> usize;
                fn noise_free(x: &mut [f64]);
                fn each_gaussian_row(row: &mut dyn FnMut(f64, &[f64]));
                fn add_fisher_terms(x: &[f64], terms: &mut Vec<Term>) -> bool;
                fn log_density_of_logs(logs: &[f64]) -> f64;
                fn log_density(x: &[f64]) -> f64;
                fn draw(random: &mut Random, x: &mut [f64]);
                fn support() -> Support;
            }
        }
    )+};
}
pointers!(&D, Box<D>);
