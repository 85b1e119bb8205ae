//! The distributions, tested through their public interface.

mod combinators;
mod draws;
mod edges;
mod multivariate;
mod reference;

use lwmcmc_dist::distributions::*;

const INF: f64 = f64::INFINITY;

fn named(name: &str, a: &[f64]) -> Box<dyn Distribution> {
    match name {
        "Normal" => Box::new(Normal(a[0], a[1])),
        "HalfNormal" => Box::new(HalfNormal(a[0])),
        "LogNormal" => Box::new(LogNormal(a[0], a[1])),
        "StudentT" => Box::new(StudentT(a[0], a[1], a[2])),
        "HalfStudentT" => Box::new(HalfStudentT(a[0], a[1])),
        "Cauchy" => Box::new(Cauchy(a[0], a[1])),
        "HalfCauchy" => Box::new(HalfCauchy(a[0])),
        "Laplace" => Box::new(Laplace(a[0], a[1])),
        "Logistic" => Box::new(Logistic(a[0], a[1])),
        "Exponential" => Box::new(Exponential(a[0])),
        "Gamma" => Box::new(Gamma(a[0], a[1])),
        "InverseGamma" => Box::new(InverseGamma(a[0], a[1])),
        "Beta" => Box::new(Beta(a[0], a[1])),
        "Weibull" => Box::new(Weibull(a[0], a[1])),
        "Uniform" => Box::new(Uniform(a[0], a[1])),
        "LogUniform" => Box::new(LogUniform(a[0], a[1])),
        "Bernoulli" => Box::new(Bernoulli(a[0])),
        "Binomial" => Box::new(Binomial(a[0], a[1])),
        "Poisson" => Box::new(Poisson(a[0])),
        "NegativeBinomial" => Box::new(NegativeBinomial(a[0], a[1])),
        "DiscreteUniform" => Box::new(DiscreteUniform(a[0], a[1])),
        "BernoulliLogit" => Box::new(BernoulliLogit(a[0])),
        "BinomialLogit" => Box::new(BinomialLogit(a[0], a[1])),
        "PoissonLog" => Box::new(PoissonLog(a[0])),
        "NegativeBinomial2" => Box::new(NegativeBinomial2(a[0], a[1])),
        "BetaBinomial" => Box::new(BetaBinomial(a[0], a[1], a[2])),
        "OrderedLogistic" => Box::new(OrderedLogistic(a[0], a[1..].to_vec())),
        "VonMises" => Box::new(VonMises(a[0], a[1])),
        "TruncatedNormal" => Box::new(Truncated(Normal(0.0, 1.0), a[0], a[1])),
        _ => panic!("no distribution is called {name}"),
    }
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-10 * expected.abs(), "{found} is not {expected}");
}
