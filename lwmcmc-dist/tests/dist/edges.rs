//! Arguments and values at, and beyond, the edge of what is allowed.

use lwmcmc_base::random::Random;
use lwmcmc_dist::distributions::*;

use crate::{INF, assert_close, named, reference};

#[test]
fn invalid_arguments_give_nan() {
    let mut laws: Vec<Box<dyn Distribution>> = vec![
        Box::new(Normal(0.0, -1.0)),
        Box::new(Gamma(0.0, 0.0)),
        Box::new(Normal(INF, INF)),
        Box::new(Gamma(-1.0, 1.0)),
        Box::new(Uniform(1.0, 0.0)),
        Box::new(Bernoulli(1.1)),
        Box::new(Binomial(2.5, 0.5)),
        Box::new(Binomial(-1, 0.5)),
        Box::new(DiscreteUniform(3, 2)),
        Box::new(Categorical([0.5, 0.6])),
        Box::new(Categorical([])),
        Box::new(OrderedLogistic(0.0, [1.0, -1.0])),
        Box::new(VonMises(0.0, -1.0)),
        Box::new(Mixture([1.0], [Normal(0.0, 1.0); 2])),
        Box::new(Mixture([1.0, 0.0], [Normal(0.0, 1.0), Normal(0.0, -1.0)])),
        Box::new(Truncated(Normal(0.0, -1.0), 0.0, INF)),
        Box::new(Censored(Normal(0.0, 1.0), 1.0, 0.0)),
    ];
    for case in reference::cases() {
        for index in 0..case.arguments.len() {
            let mut arguments = case.arguments.clone();
            arguments[index] = f64::NAN;
            laws.push(named(case.name, &arguments));
        }
    }
    for (index, law) in laws.iter().enumerate() {
        let results =
            [law.log_density(1.0), law.log_density(-1.0), law.log_cdf(1.0), law.draw(&mut Random::new(1))];
        assert!(results.iter().all(|x| x.is_nan()), "law {index}: {results:?}");
    }
}

#[test]
fn an_argument_at_zero_or_infinity_gives_the_limit() {
    for case in reference::cases() {
        for index in 0..case.arguments.len() {
            for (edge, near) in [(0.0, 1e-12), (INF, 1e12), (-INF, -1e12)] {
                let [at_edge, nearby] = [edge, near].map(|argument| {
                    let mut arguments = case.arguments.clone();
                    arguments[index] = argument;
                    named(case.name, &arguments)
                });
                // Those with extreme arguments are not yet at their limits.
                let is_moderate = case.arguments.iter().all(|argument| (0.2..=1e2).contains(&argument.abs()));
                for x in [0.37, 2.3].into_iter().filter(|&x| is_moderate && !at_edge.cdf(x).is_nan()) {
                    let gap = (at_edge.cdf(x) - nearby.cdf(x)).abs();
                    assert!(
                        gap < 1e-2 || nearby.cdf(x).is_nan(),
                        "{}{:?}: {index} at {edge}",
                        case.name,
                        case.arguments
                    );
                }
            }
        }
    }
}

#[test]
fn a_prediction_of_zero_is_certain_to_lie_below_a_limit() {
    let zero = 0.0;
    let laws: [Box<dyn Distribution>; 12] = [
        Box::new(LogNormal::around(zero, 0.2)),
        Box::new(LogNormal(f64::ln(zero), 0.2)),
        Box::new(Normal(zero, 0.1 * zero)),
        Box::new(StudentT(4.0, zero, 0.1 * zero)),
        Box::new(Laplace(zero, zero)),
        Box::new(Gamma(5.0, 5.0 / zero)),
        Box::new(Gamma(zero, 2.0)),
        Box::new(Exponential(1.0 / zero)),
        Box::new(Weibull(2.0, zero)),
        Box::new(HalfNormal(zero)),
        Box::new(Beta(zero, 10.0)),
        Box::new(InverseGamma(3.0, zero)),
    ];
    for law in laws {
        let reading = Censored(&law, 0.5, INF);
        assert_eq!([0.5, 0.7].map(|x| reading.log_density(x)), [0.0, -INF]);
        assert_eq!(reading.draw(&mut Random::new(1)), 0.5);
    }
    assert_eq!(Censored(Exponential(zero), -INF, 30.0).log_density(30.0), 0.0);
    assert_eq!([0.0, 1.0].map(|count| NegativeBinomial(4.0, 4.0 / zero).log_density(count)), [0.0, -INF]);
    assert_eq!(BetaBinomial(5, 3.0, zero).log_density(5.0), 0.0);
    assert_eq!(NegativeBinomial2(2.0, INF).log_density(3.0), Poisson(2.0).log_density(3.0));
}

#[test]
fn tails_are_complete_and_increasing_over_all_floats() {
    let points = [-INF, f64::MIN, -1e150, -1.0, -1e-300, 0.0, 1e-300, 0.5, 1.0, 1e17, 1e150, f64::MAX, INF];
    for case in reference::cases() {
        let law = named(case.name, &case.arguments);
        let mut before = -INF;
        for x in points {
            let (lower, upper) = (law.log_cdf(x), law.log_survival(x));
            let is_sound = lower >= before && (lower.exp() + upper.exp() - 1.0).abs() < 1e-12;
            assert!(is_sound && !law.log_density(x).is_nan(), "{}{:?} at {x:e}", case.name, case.arguments);
            before = lower;
        }
    }
}

#[test]
fn extreme_arguments_never_panic_or_hang() {
    let extremes = [-INF, -1.0, 0.0, 5e-324, 1e-300, 1.0, 1e19, f64::MAX, INF];
    let mut cases = reference::cases();
    cases.dedup_by_key(|case| case.name);
    let mut random = Random::new(1);
    for case in cases {
        for (first, last) in extremes.into_iter().flat_map(|a| extremes.map(|b| (a, b))) {
            let mut arguments = case.arguments.clone();
            *arguments.last_mut().unwrap() = last;
            arguments[0] = first;
            let law = named(case.name, &arguments);
            let x = law.draw(&mut random);
            std::hint::black_box((law.log_density(x), law.log_cdf(x), law.log_survival(1.0)));
        }
    }
}

#[test]
fn degenerate_counts_are_certain() {
    let laws: [(&dyn Distribution, f64); 12] = [
        (&Bernoulli(0.0), 0.0),
        (&Bernoulli(1.0), 1.0),
        (&Binomial(5, 0.0), 0.0),
        (&Binomial(5000, 1.0), 5000.0),
        (&Binomial(0, 0.3), 0.0),
        (&Poisson(0.0), 0.0),
        (&PoissonLog(-INF), 0.0),
        (&NegativeBinomial2(0.0, 2.0), 0.0),
        (&BinomialLogit(5000, INF), 5000.0),
        (&BetaBinomial(0, 2.0, 3.0), 0.0),
        (&DiscreteUniform(-2, -2), -2.0),
        (&Categorical([0.0, 1.0, 0.0]), 1.0),
    ];
    for (law, value) in laws {
        assert_eq!(law.draw(&mut Random::new(1)), value);
        assert_eq!([-1.0, 0.0, 0.5, 1.0].map(|step| law.log_density(value + step)), [-INF, 0.0, -INF, -INF]);
        assert_eq!([law.cdf(value - 1.0), law.cdf(value)], [0.0, 1.0]);
    }
}

#[test]
fn integer_arguments_take_any_type() {
    let (years, trials) = ([0.0; 4], [7u8]);
    assert_eq!(DiscreteUniform(1, years.len() - 1).support(), Support::Integers(1.0, 3.0));
    assert_close(Binomial(trials[0], 0.5).log_density(7.0), Binomial(7.0, 0.5).log_density(0.0));
    assert_close(Categorical(vec![0.2, 0.5, 0.3]).cdf(1.5), 0.7);
}

/// The reference has no row for a last value, whose upper tail is 0.
#[test]
fn finite_distributions_sum_to_one() {
    let laws: [&dyn Distribution; 4] = [
        &BernoulliLogit(0.8),
        &BinomialLogit(7, 1.3),
        &BetaBinomial(7, 0.4, 3.0),
        &OrderedLogistic(0.3, [-1.0, 0.5, 2.0]),
    ];
    for law in laws {
        assert_close((0..10).map(|k| law.log_density(k.into()).exp()).sum(), 1.0);
    }
}

#[test]
fn a_von_mises_density_repeats_unless_it_is_truncated() {
    let angle = VonMises(0.5, 2.0);
    assert_close(angle.log_density(5.0), angle.log_density(5.0 - std::f64::consts::TAU));
    assert_eq!(Truncated(angle, 0.0, INF).log_density(5.0), -INF);
}
