//! Bad input gives an error that names its cause.

use lwmcmc::Error;
use lwmcmc::analysis::{FiniteChain, Replicas, divergence};
use lwmcmc::kernel::*;

#[track_caller]
fn assert_refused<T>(outcome: Result<T, Error>, words: &str) {
    let message = outcome.err().expect("an error").to_string();
    assert!(message.contains(words), "{message}");
}

fn flip() -> impl Kernel<bool> {
    Gibbs::new(|x: &mut bool, chance: &mut Chance| *x = chance.accept(0.5))
}

#[test]
fn kernels() -> Result<(), Error> {
    let chance = &mut Chance::new(1);
    assert_refused(Aggregate::new(Vec::<Box<dyn Kernel<bool>>>::new(), RandomScan), "at least one kernel");
    assert_refused(Aggregate::new(vec![flip()], RandomScan)?.floor(f64::NAN), "floor");
    for weight in [-1.0, 0.0, f64::NAN, f64::INFINITY] {
        let mut kernel = Aggregate::new(vec![flip()], |_: &bool, _| weight)?;
        assert_refused(kernel.step(&mut true, chance), "weight function");
    }
    for probability in [0.0, 1.5, f64::NAN] {
        assert_refused(Lazy::new(flip(), probability), "probability");
    }

    let gibbs =
        |log_density: f64, count| FiniteGibbs::new(move |_: &usize| log_density, count, |x, k| *x = k % 3);
    assert_refused(gibbs(0.0, 0), "alternatives");
    assert_refused(gibbs(0.0, usize::MAX), "alternatives");
    assert_refused(gibbs(0.0, 3)?.step(&mut 7, chance), "0 equal it");
    assert_refused(gibbs(0.0, 4)?.step(&mut 0, chance), "2 equal it");
    assert_refused(gibbs(f64::NAN, 3)?.step(&mut 0, chance), "any density");

    let flat = |_: &i32| 0.0;
    let moves = |reverses: &[usize]| Neighbour::all(reverses.to_vec(), |x: &mut i32, i| *x += [1, -1][i]);
    assert_refused(moves(&[1, 2]), "move 0 has the reverse 1");
    assert_refused(moves(&[5]), "move 0 has the reverse 5");
    let step = |weights| Weighted::new(flat, moves(&[1, 0])?, weights)?.step(&mut 0, &mut Chance::new(1));
    assert_refused(step(Balanced::new(flat, moves(&[0])?)), "1 neighbours");
    assert_refused(step(Balanced::new(flat, moves(&[1, 0])?).log_g(|_| f64::NAN)), "`log_g` returned NaN");
    Ok(())
}

#[test]
fn exact_analysis() -> Result<(), Error> {
    let analyse = |step: fn(&mut bool, &mut Chance)| FiniteChain::new(Gibbs::new(step), false);
    assert_refused(analyse(|x, chance| *x = chance.random().uniform() < 0.5), "`Chance::random`");
    assert_refused(analyse(|_, chance| while chance.accept(0.5) {}), "1000 decisions");
    assert_refused(analyse(|_, chance| while !chance.accept(0.5) {}), "1000 decisions");
    assert_refused(analyse(|x, chance| (0..40).for_each(|_| *x ^= chance.accept(0.5))), "200000 paths");
    assert_refused(analyse(|_, chance| _ = chance.choose(&[0.0, 0.0])), "do not form a distribution");
    assert_refused(analyse(|_, chance| _ = chance.choose(&[2.0, -1.0])), "do not form a distribution");
    assert_refused(analyse(|x, _| *x = true), "cannot get from there to false");
    assert_refused(analyse(|_, _| panic!("out of luck")), "out of luck");

    let chain = FiniteChain::new(flip(), false)?;
    assert_refused(chain.hitting_time(|_| false), "any goal");
    assert_refused(chain.asymptotic_variance(|_| f64::NAN), "NaN at false");
    Ok(())
}

#[test]
fn replicas() {
    let measure = |replicas: Replicas, steps, value: f64| {
        replicas.variances(steps, || Ok(flip()), |_| true, |_| [value])
    };
    for chains in [0, 1, usize::MAX] {
        assert_refused(measure(Replicas::new(chains), 100, 0.0), "chains");
    }
    let replicas = Replicas::new(4);
    assert_refused(measure(replicas.threads(0), 100, 0.0), "`threads`");
    assert_refused(measure(replicas, 0, 0.0), "16 steps");
    assert_refused(measure(replicas, 100, f64::NAN), "test function 0");
    assert_refused(replicas.variances(100, || Lazy::new(flip(), 2.0), |_| true, |_| [0.0]), "probability");
    assert_refused(replicas.variances(100, || Ok(flip()), |_| panic!("no start"), |_| [0.0]), "no start");

    let still = || Ok(Gibbs::new(|_: &mut [f64; 1], _: &mut Chance| {}));
    assert_refused(replicas.divergences(&[5, 2], still, |_| [0.0], |_| 0.0), "2 follows 5");
}

#[test]
fn divergences() {
    assert_refused(divergence(&[[0.0]], |_| 0.0), "2 points");
    assert_refused(divergence(&[vec![0.0], vec![1.0, 2.0]], |_| 0.0), "point 1");
    assert_refused(divergence(&[[0.0], [f64::NAN]], |_| 0.0), "point 1");
    assert_refused(divergence(&[[0.0], [1.0]], |_| f64::NAN), "log density is NaN");
    assert_refused(divergence(&[[0.0], [1e200]], |_| 0.0), "overflows");
}
