//! Replicated variances, against exact ones.

use lwmcmc::analysis::{FiniteChain, Replicas, Variances};
use lwmcmc::kernel::{Chance, Gibbs, Lazy};
use lwmcmc::{Error, Random};

use crate::small::Problem;
use crate::{assert_close, assert_covers};

/// The autoregression x′ = ρx + √(1 − ρ²)z, whose asymptotic variance is (1 + ρ) / (1 − ρ).
fn autoregression(rho: f64, steps: usize, replicas: Replicas) -> Variances<1> {
    let step = move |x: &mut f64, chance: &mut Chance| {
        *x = rho * *x + (1.0 - rho * rho).sqrt() * chance.random().normal();
    };
    replicas.variances(steps, || Ok(Gibbs::new(step)), Random::normal, |&x| [x]).unwrap()
}

#[test]
fn replicas_agree_with_exact_analysis() -> Result<(), Error> {
    let problem = Problem::new(6, 3, 1);
    let functions = |&x: &usize| [x as f64, f64::from(x == 2)];
    let start = |random: &mut Random| Chance::new(random.uniform().to_bits()).choose(&problem.masses);
    let measure = |probability: f64, seed: u64| -> Result<_, Error> {
        let kernel = || Lazy::new(problem.algorithm_1(problem.rule()), probability);
        let chain = FiniteChain::new(kernel()?, 0)?;
        let exact = [0, 1].map(|i| chain.asymptotic_variance(|x| functions(x)[i]).unwrap());
        Ok((Replicas::new(100).seed(seed).variances(20_000, kernel, start, functions)?, exact))
    };
    let [(eager, exact_eager), (lazy, exact_lazy)] = [measure(1.0, 1)?, measure(0.3, 2)?];
    for i in 0..2 {
        assert!(eager.estimates[i].error < 0.03 * exact_eager[i]);
        assert_covers(eager.estimates[i], exact_eager[i]);
        assert_covers(eager.ratios(&lazy)[i], exact_eager[i] / exact_lazy[i]);
    }
    Ok(())
}

#[test]
fn error_bars_are_as_wide_as_the_errors() {
    const RUNS: u64 = 200;
    for rho in [-0.5, 0.0, 0.95] {
        let score = |seed: u64| {
            let [estimate] = autoregression(rho, 2048, Replicas::new(48).seed(seed)).estimates;
            (estimate.value - (1.0 + rho) / (1.0 - rho)) / estimate.error
        };
        let spread = ((0..RUNS).map(|seed| score(seed).powi(2)).sum::<f64>() / RUNS as f64).sqrt();
        // The root mean square of n standard normals has an error of 1/√(2n).
        assert!((spread - 1.0).abs() < 4.0 / (2.0 * RUNS as f64).sqrt(), "{spread} at ρ = {rho}");
    }
}

#[test]
fn chains_that_are_too_short_say_so() {
    assert!(!autoregression(0.999, 200, Replicas::new(48)).long_enough);
    assert!(autoregression(0.5, 2000, Replicas::new(48)).long_enough);
}

#[test]
fn a_constant_has_no_variance() -> Result<(), Error> {
    let still = || Ok(Gibbs::new(|_: &mut f64, _: &mut Chance| {}));
    let measured = Replicas::new(7).variances(1000, still, |_| 0.1, |&x| [x])?;
    assert!(measured.long_enough && measured.estimates[0].value == 0.0);
    Ok(())
}

#[test]
fn equal_time_charges_for_the_cost_of_a_step() {
    let [mut own, mut baseline] = [1, 2].map(|seed| autoregression(0.5, 100, Replicas::new(8).seed(seed)));
    (own.seconds_per_step, baseline.seconds_per_step) = (6.0, 2.0);
    let ([raw], [timed]) = (own.ratios(&baseline), own.ratios_for_equal_time(&baseline));
    assert_close(timed.value, 3.0 * raw.value, 1e-15);
    assert_close(timed.error, 3.0 * raw.error, 1e-15);
}

#[test]
fn a_seed_gives_the_same_bits_on_any_number_of_threads() {
    let run = |seed: u64, threads: usize| {
        let replicas = Replicas::new(21).seed(seed).threads(threads);
        let walk =
            || Ok(Gibbs::new(|x: &mut [f64; 1], chance: &mut Chance| x[0] += chance.random().normal()));
        let divergences = replicas.divergences(&[1, 9], walk, |_| [0.0], |x| -x[0].abs()).unwrap();
        (autoregression(0.5, 1000, replicas).estimates, divergences)
    };
    assert_eq!(run(1, 1), run(1, 5));
    assert_ne!(run(1, 1), run(2, 1));
}
