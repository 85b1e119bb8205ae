//! Every fast likelihood equals the plain sum of log densities.

use proptest::prelude::{ProptestConfig, any, prop_oneof, proptest};
use proptest::test_runner::RngSeed;

use super::*;
use crate::random::Random;

const ODDITIES: [f64; 11] =
    [0.0, 1.0, -1.0, 0.5, 1e-200, 1e200, 3e9, 1e-20, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];

/// The linear terms, and then the logarithms, with neighbours of one argument added up.
fn pooled(mut all: Vec<terms::Term>) -> Vec<terms::Term> {
    all.sort_by_key(|term| term.is_logarithm);
    all.dedup_by(|next, kept| {
        let is_same = kept.is_logarithm && (next.argument - kept.argument).abs() < 1e-13;
        if is_same {
            (kept.score, kept.information) = (kept.score + next.score, kept.information + next.information);
        }
        is_same
    });
    all
}

#[track_caller]
fn assert_equals_plain_sum<D: Distribution>(data: &[Vec<f64>], at: impl Fn(usize) -> D) {
    let groups = Groups::new(data);
    let mut fisher_terms = Vec::new();
    let mut asked = Vec::new();
    let noted = |group| {
        asked.push(group);
        at(group)
    };
    let fast = D::log_likelihood(&groups, &at);
    let (scored, is_scored) = D::score(&groups, noted, &mut fisher_terms);
    assert!(asked.into_iter().eq(0..data.len()), "{} is scored out of order", std::any::type_name::<D>());
    let terms = data.iter().enumerate().flat_map(|(group, values)| values.iter().map(move |&x| (group, x)));
    let terms: Vec<f64> = terms.map(|(group, x)| at(group).log_density(x)).collect();
    let plain: f64 = terms.iter().sum();
    for fast in [fast, scored] {
        let agrees = if plain.is_finite() {
            (fast - plain).abs() <= 1e-12 * terms.iter().map(|term| 1.0 + term.abs()).sum::<f64>()
        } else {
            fast == plain || fast.is_nan() && plain.is_nan()
        };
        assert!(agrees, "{}: {fast} is not {plain}", std::any::type_name::<D>());
    }
    if is_scored && plain.is_finite() {
        let mut one_by_one = Vec::new();
        for (group, values) in data.iter().enumerate() {
            assert!(at(group).add_fisher_terms(values, &mut one_by_one));
        }
        let fisher_terms = pooled(fisher_terms);
        let one_by_one = pooled(one_by_one);
        assert_eq!(fisher_terms.len(), one_by_one.len());
        for (fast, plain) in fisher_terms.iter().zip(one_by_one).filter(|(_, plain)| plain.information < 1e30)
        {
            let numbers = |term: &terms::Term| [term.argument, term.score, term.information];
            let is_close = |(a, b): (f64, f64)| {
                !b.is_finite() || (a - b).abs() <= 1e-9 * (1.0 + b.abs() + plain.information)
            };
            assert!(
                numbers(fast).into_iter().zip(numbers(&plain)).all(is_close),
                "{fast:?} is not {plain:?}"
            );
        }
    }
}

/// Each argument is shared or varies, and now and then one argument or value is out of the ordinary.
#[track_caller]
fn check<D: Distribution>(random: &mut Random, count: usize, make: impl Fn([f64; 3]) -> D) {
    let shared = [(); 3].map(|()| (random.uniform() < 0.5).then(|| random.normal().exp()));
    let mut arguments: Vec<_> =
        (0..count).map(|_| shared.map(|a| a.unwrap_or(random.normal().exp()))).collect();
    let longest = [1, 1, 3, if count < 4 { 300 } else { 20 }][random.below(4)];
    let mut draw_group = |&a: &[f64; 3]| (0..=random.below(longest)).map(|_| make(a).draw(random)).collect();
    let mut data: Vec<Vec<f64>> = arguments.iter().map(&mut draw_group).collect();
    if count > 0 {
        let group = random.below(count);
        let slot = random.below(3);
        let oddity = ODDITIES[random.below(ODDITIES.len())];
        match random.below(6) {
            0 => arguments[group][slot] = oddity,
            1 => arguments.iter_mut().for_each(|a| a[slot] = oddity),
            2 if !oddity.is_nan() => data[group][0] = oddity,
            _ => {}
        }
    }
    assert_equals_plain_sum(&data, |group| make(arguments[group]));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn likelihoods_equal_the_plain_sum(seed in any::<u64>(), count in prop_oneof![0..4usize, 4..30usize, 120..270usize]) {
        let random = &mut Random::new(seed);
        let chance = |odds: f64| odds / (1.0 + odds);
        check(random, count, |[a, b, _]| Normal(a, b));
        check(random, count, |[a, b, _]| LogNormal(a, b));
        check(random, count, |[a, b, _]| LogNormal::around(a, b));
        check(random, count, |[a, b, c]| StudentT(a, b, c));
        check(random, count, |[a, b, _]| Cauchy(a, b));
        check(random, count, |[a, _, _]| Exponential(a));
        check(random, count, |[a, b, _]| Gamma(a, b));
        check(random, count, |[a, _, _]| Poisson(a));
        check(random, count, |[a, _, _]| Bernoulli(chance(a)));
        check(random, count, |[a, b, _]| Binomial((9.0 * a).floor(), chance(b)));
        check(random, count, |[a, b, _]| NegativeBinomial(a, b));
        check(random, count, |[a, b, _]| NegativeBinomial2(a, b));
        check(random, count, |[a, b, c]| Truncated(Normal(a, b), c, f64::INFINITY));
        check(random, count, |[a, b, c]| Mixture([chance(a), 1.0 - chance(a)], (Normal(b, c), StudentT(3.0, 0.0, b))));
        check(random, count, |[a, b, c]| Mixture([0.2, 0.3, 0.5], [a, b, c].map(|low| Uniform(low, 2.0 * low))));
    }
}

#[test]
fn data_far_from_zero_keep_their_digits() {
    let mut random = Random::new(1);
    let mut sample =
        |law: &dyn Distribution| [(); 3].map(|()| (0..500).map(|_| law.draw(&mut random)).collect());
    assert_equals_plain_sum(&sample(&Normal(1e9, 1.0)), |_| Normal(1e9 + 0.3, 1.1));
    assert_equals_plain_sum(&sample(&Poisson(1e8)), |_| Poisson(1e8 + 300.0));
}
