//! The score and the Fisher information of each named distribution. An information that is only
//! roughly right costs a climb some steps, and does not move its end.

use std::f64::consts::PI;

use super::arguments::{Number, Vector};
use super::bounded::{Beta, LogUniform, Uniform};
use super::counts::{Binomial, NegativeBinomial, Poisson};
use super::finite::{Bernoulli, Categorical, DiscreteUniform};
use super::half::{HalfCauchy, HalfNormal, HalfStudentT};
use super::linked::{BernoulliLogit, BinomialLogit, OrderedLogistic, PoissonLog};
use super::overdispersed::{BetaBinomial, NegativeBinomial2};
use super::positive::{Exponential, Gamma, InverseGamma, LogNormal, Weibull};
use super::real::{Cauchy, Laplace, Logistic, Normal, StudentT};
use super::terms::{Scored, Term};
use super::traits::Distribution;
use super::von_mises::VonMises;
use crate::math::inv_logit;

/// Within this many scales of its corner, a Laplace's slope is rounded so that a climb can settle.
const ROUNDED_CORNER: f64 = 0.1;

/// A family of one location and one scale. `slope` is minus the derivative of the standard log
/// density, and `informations` are those of a standard location and of the log of the scale.
#[inline(always)]
fn location_scale(
    (location, scale): (f64, f64),
    values: impl ExactSizeIterator<Item = f64>,
    slope: impl Fn(f64) -> f64,
    informations: [f64; 2],
    terms: &mut Vec<Term>,
) -> bool {
    let count = values.len() as f64;
    let per_scale = scale.recip();
    let mut pull = 0.0;
    let mut stretch = 0.0;
    for z in values.map(|value| (value - location) * per_scale) {
        let slope = slope(z);
        (pull, stretch) = (pull + slope, stretch + slope * z - 1.0);
    }
    terms.push(Term::linear(location, pull * per_scale, count * informations[0] * per_scale * per_scale));
    terms.push(Term::logarithm(scale.ln(), stretch, count * informations[1]));
    true
}

/// Terms whose scores come from differences. `at` gives the distribution of some logarithms, each of
/// which comes with the information of one value.
fn by_differences<D: Distribution, const N: usize>(
    logs: [(f64, f64); N],
    at: impl Fn([f64; N]) -> D,
    values: &[f64],
    terms: &mut Vec<Term>,
) -> bool {
    for (own, (log, information)) in logs.into_iter().enumerate() {
        let step = 1e-4 / information.sqrt().max(1.0);
        let moved = |by: f64| {
            at(std::array::from_fn(|at| logs[at].0 + if at == own { by } else { 0.0 }))
                .sum_log_densities(values)
        };
        terms.push(Term::logarithm(
            log,
            (moved(step) - moved(-step)) / (2.0 * step),
            values.len() as f64 * information,
        ));
    }
    true
}

fn successes(trials: f64, p: f64, values: &[f64], terms: &mut Vec<Term>) -> bool {
    let trials = trials * values.len() as f64;
    let p = p.clamp(1e-300, 1.0f64.next_down());
    let score = values.iter().sum::<f64>() - trials * p;
    terms.push(Term::logarithm(p.ln() - (-p).ln_1p(), score, trials * p * (1.0 - p)));
    true
}

fn categories(probabilities: impl Iterator<Item = f64>, values: &[f64], terms: &mut Vec<Term>) -> bool {
    let seen = |category: usize| values.iter().filter(|&&k| k == category as f64).count() as f64;
    terms.extend(
        probabilities.enumerate().map(|(category, p)| Term::category(p, seen(category), values.len() as f64)),
    );
    true
}

macro_rules! scored {
    ($($(where [$($generics:tt)*])? $type:ty: |$own:pat_param, $values:ident, $terms:ident| $body:expr;)+) => {$(
        impl$(<$($generics)*>)? Scored for $type {
            #[inline]
            fn add_terms(&self, $values: &[f64], $terms: &mut Vec<Term>) -> bool {
                let $own = self;
                $body
            }
        }
    )+};
}

scored! {
    Normal: |&Normal(mean, sd), values, terms| location_scale((mean, sd), values.iter().copied(), |z| z, [1.0, 2.0], terms);
    LogNormal: |&LogNormal(mean, sd), values, terms|
        location_scale((mean, sd), values.iter().map(|x| x.ln()), |z| z, [1.0, 2.0], terms);
    StudentT: |&StudentT(nu, location, scale), values, terms| {
        let slope = |z: f64| (nu + 1.0) * z / (nu + z * z);
        let informations = [(nu + 1.0) / (nu + 3.0), 2.0 * nu / (nu + 3.0)];
        location_scale((location, scale), values.iter().copied(), slope, informations, terms);
        // An outlier pulls less than its expected information suggests, so steps would creep.
        let weight = values.iter().map(|x| (nu + 3.0) / (nu + 2.0 + ((x - location) / scale).powi(2))).sum::<f64>();
        let at = terms.len() - 2;
        terms[at].information *= (weight / values.len() as f64).min(1.0);
        by_differences([(nu.ln(), 3.5 / (nu + 3.0).powi(2))], |[log]| StudentT(log.exp(), location, scale), values, terms)
    };
    Cauchy: |&Cauchy(location, scale), values, terms| StudentT(1.0, location, scale).add_terms(values, terms);
    Laplace: |&Laplace(location, scale), values, terms|
        location_scale((location, scale), values.iter().copied(), |z| (z / ROUNDED_CORNER).clamp(-1.0, 1.0), [1.0, 1.0], terms);
    Logistic: |&Logistic(location, scale), values, terms|
        location_scale((location, scale), values.iter().copied(), |z| (0.5 * z).tanh(), [1.0 / 3.0, (3.0 + PI * PI) / 9.0], terms);
    HalfNormal: |&HalfNormal(sd), values, terms| Normal(0.0, sd).add_terms(values, terms);
    HalfStudentT: |&HalfStudentT(nu, scale), values, terms| StudentT(nu, 0.0, scale).add_terms(values, terms);
    HalfCauchy: |&HalfCauchy(scale), values, terms| Cauchy(0.0, scale).add_terms(values, terms);
    Exponential: |&Exponential(rate), values, terms| by_differences([(rate.ln(), 1.0)], |[log]| Exponential(log.exp()), values, terms);
    Gamma: |&Gamma(shape, rate), values, terms| {
        let logs = [((shape / rate).ln(), shape), (shape.ln(), 0.5 + 0.5 / (1.0 + 3.0 * shape))];
        by_differences(logs, |[mean, shape]| Gamma(shape.exp(), (shape - mean).exp()), values, terms)
    };
    InverseGamma: |&InverseGamma(shape, scale), values, terms|
        Gamma(shape, scale).add_terms(&values.iter().map(|x| x.recip()).collect::<Vec<_>>(), terms);
    Weibull: |&Weibull(shape, scale), values, terms|
        by_differences([(scale.ln(), shape * shape), (shape.ln(), 1.8)], |[scale, shape]| Weibull(shape.exp(), scale.exp()), values, terms);
    Beta: |&Beta(a, b), values, terms| {
        let at = |[odds, total]: [f64; 2]| Beta(total.exp() / (1.0 + (-odds).exp()), total.exp() / (1.0 + odds.exp()));
        by_differences([((a / b).ln(), 0.5 + a * b / (a + b)), ((a + b).ln(), 0.6)], at, values, terms)
    };
    Poisson: |&Poisson(rate), values, terms| {
        let expected = rate * values.len() as f64;
        terms.push(Term::logarithm(rate.max(1e-300).ln(), values.iter().sum::<f64>() - expected, expected));
        true
    };
    NegativeBinomial: |&NegativeBinomial(alpha, beta), values, terms| {
        let logs = [((alpha / beta).ln(), alpha / (1.0 + beta)), (alpha.ln(), 0.5 / (1.0 + beta).powi(2))];
        by_differences(logs, |[mean, alpha]| NegativeBinomial(alpha.exp(), (alpha - mean).exp()), values, terms)
    };
    where [N: Number] Binomial<N>: |Binomial(trials, p), values, terms| successes(trials.real(), *p, values, terms);
    Bernoulli: |&Bernoulli(p), values, terms| successes(1.0, p, values, terms);
    where [P: AsRef<[f64]>] Categorical<P>: |Categorical(probabilities), values, terms|
        categories(probabilities.as_ref().iter().copied(), values, terms);
    BernoulliLogit: |&BernoulliLogit(x), values, terms| BinomialLogit(1, x).add_terms(values, terms);
    where [N: Number] BinomialLogit<N>: |BinomialLogit(trials, x), values, terms| {
        let trials = trials.real() * values.len() as f64;
        let p = inv_logit(*x);
        terms.push(Term::logarithm(x.clamp(-1e300, 1e300), values.iter().sum::<f64>() - trials * p, trials * p * inv_logit(-x)));
        true
    };
    PoissonLog: |own, values, terms| {
        let expected = own.plain().0 * values.len() as f64;
        terms.push(Term::logarithm(own.0.max(-1e300), values.iter().sum::<f64>() - expected, expected));
        true
    };
    NegativeBinomial2: |&NegativeBinomial2(mean, phi), values, terms| NegativeBinomial(phi, phi / mean.max(1e-100)).add_terms(values, terms);
    where [N: Number] BetaBinomial<N>: |BetaBinomial(trials, a, b), values, terms| {
        let n = trials.real();
        let size = a + b;
        let at = |[odds, size]: [f64; 2]| BetaBinomial(n, size.exp() * inv_logit(odds), size.exp() * inv_logit(-odds));
        // Those of the beta distribution, less what the trials' own noise hides.
        let seen = n / (n + size);
        let informations = [seen * a * b * (size + 1.0) / (size * size), 0.5 * (seen * size / (size + 1.0)).powi(2)];
        by_differences([((a / b).ln(), informations[0]), (size.ln(), informations[1])], at, values, terms)
    };
    where [C: Vector] OrderedLogistic<C>: |own, values, terms|
        categories((0..=own.1.length()).map(|k| own.log_density(k as f64).exp()), values, terms);
    VonMises: |&VonMises(mean, kappa), values, terms| {
        let pull = values.iter().map(|x| (x - mean).sin()).sum::<f64>();
        let count = values.len() as f64;
        terms.push(Term::linear(mean, kappa * pull, count * kappa * (kappa / kappa.hypot(2.0))));
        let logs = [(kappa.max(1e-300).ln(), 1.0 / (1.5 + 2.0 / (kappa * kappa)))];
        by_differences(logs, |[log]| VonMises(mean, log.exp()), values, terms)
    };
}

// Their ends move with their arguments, so they have no Fisher information.
impl Scored for Uniform {}
impl Scored for LogUniform {}
impl<L, H> Scored for DiscreteUniform<L, H> {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::{Censored, Mixture, Multinomial, Multivariate, MvNormalCholesky, Truncated};

    struct Single<D>(D);

    impl<D: Distribution> Multivariate for Single<D> {
        fn dimension(&self) -> usize {
            1
        }

        fn log_density(&self, x: &[f64]) -> f64 {
            self.0.log_density(x[0])
        }

        fn draw(&self, random: &mut Random, x: &mut [f64]) {
            x[0] = self.0.draw(random);
        }

        fn add_fisher_terms(&self, x: &[f64], terms: &mut Vec<Term>) -> bool {
            self.0.add_fisher_terms(x, terms)
        }
    }

    /// The derivative by a parameter that moves every argument, and its information, by the terms.
    fn check_vectors<D: Multivariate>(name: &str, at: impl Fn(f64) -> D) {
        const DRAWS: usize = 4_000;
        let step = 1e-6;
        let mut random = Random::new(1);
        let mut squares = 0.0;
        let mut information = 0.0;
        for _ in 0..DRAWS {
            let mut value = vec![0.0; at(1.0).dimension()];
            at(1.0).draw(&mut random, &mut value);
            if name.starts_with("Laplace") && value[0].abs() < ROUNDED_CORNER {
                continue;
            }
            let [here, there] = [1.0, 1.0 + step].map(|x| {
                let mut terms = Vec::new();
                assert!(at(x).add_fisher_terms(&value, &mut terms), "{name}");
                terms
            });
            let slopes = || {
                here.iter().zip(&there).map(|(here, there)| (here, (there.argument - here.argument) / step))
            };
            let score: f64 = slopes().map(|(term, slope)| term.score * slope).sum();
            let exact = (at(1.0 + step).log_density(&value) - at(1.0).log_density(&value)) / step;
            assert!(
                (score - exact).abs() < 1e-3 * (1.0 + exact.abs()),
                "{name} at {value:?}: {score}, not {exact}"
            );
            squares += exact * exact;
            information += slopes().map(|(term, slope)| term.information * slope * slope).sum::<f64>();
        }
        assert!((0.5..2.0).contains(&(information / squares)), "{name}: {information} against {squares}");
    }

    #[test]
    fn the_terms_give_the_score_and_about_its_variance() {
        macro_rules! each {
            ($x:ident: $($law:expr),+) => {$(check_vectors(stringify!($law), |$x| Single($law));)+};
        }
        each!(x: Normal(3.0 * x, 2.0 * x), LogNormal(x, 0.5 * x), LogNormal::around(2.0 * x, 0.3 * x), StudentT(4.0 * x, x, 0.5 * x));
        each!(x: Cauchy(x, x), Laplace(0.0, x), Logistic(x, x), HalfNormal(x), HalfCauchy(x), HalfStudentT(3.0, x), Exponential(x));
        each!(x: Gamma(3.0 * x, 2.0 / x), InverseGamma(3.0 * x, 2.0 / x), Weibull(2.0 * x, x), Beta(2.0 * x, 5.0 / x));
        each!(x: Poisson(4.0 * x), NegativeBinomial(3.0 * x, 0.5 / x), Binomial(9, 0.3 * x), Bernoulli(0.3 * x));
        each!(x: Categorical([0.2 * x, 0.5, 0.5 - 0.2 * x]), Truncated(Normal(x, 1.0), -0.5, 9.0), Censored(Normal(x, 1.0), 0.0, 9.0));
        each!(x: Mixture([0.3 * x, 1.0 - 0.3 * x], [Normal(x, 1.0), Normal(6.0, x)]));
        each!(x: BernoulliLogit(x), BinomialLogit(9, -2.0 * x), PoissonLog(x), NegativeBinomial2(6.0 * x, 3.0 / x));
        each!(x: BetaBinomial(20, 2.0 * x, 5.0 / x), BetaBinomial(20, 2.0 * x, 5.0 * x), OrderedLogistic(x, [-x, 0.5, 3.0 * x]));
        each!(x: VonMises(x, 3.0 * x), VonMises(3.0, 0.5 * x), VonMises(0.0, 400.0 * x));
        check_vectors("Multinomial", |x| Multinomial(12, [0.2 * x, 0.5, 0.5 - 0.2 * x]));
        check_vectors("MvNormalCholesky", |x| MvNormalCholesky([x, 0.0], [[x, 0.0], [-x, 2.0 * x]]));
    }
}
