//! What tuning promises: a frozen sampler, the same bits on any threads, and honest counts.

use std::sync::atomic::{AtomicU64, Ordering};

use lwmcmc::kernel::{Chance, Kernel};
use lwmcmc::prelude::*;

use crate::support::*;

#[model(proposals(walk, planes(turn = (x[0], x[1]), n = [2, 4])), weights = particles(2))]
struct Planar {
    #[prior(Normal(0.0, 1.0))]
    x: [f64; 2],
    #[observe(Normal(x[0] * x[1], 0.3))]
    product: f64,
}

#[test]
fn one_seed_gives_the_same_bits_on_1_2_and_8_threads() {
    fn check(model: &impl Model) {
        let run = |seed, threads| sampler(model).seed(seed).threads(threads).ess(400.0).run().unwrap();
        let alone = run(1, 1);
        for fit in [run(1, 2), run(1, 8)] {
            assert!(bits(&fit) == bits(&alone));
            assert_eq!((fit.evaluations(), fit.log_evidence()), (alone.evaluations(), alone.log_evidence()));
        }
        assert!(bits(&run(2, 1)) != bits(&alone));
    }
    check(&line());
    check(&Planar { product: 1.0 });
}

#[test]
fn a_chosen_seed_is_recorded() {
    let fit = Sampler::new(&line()).quiet().run().unwrap();
    assert!(bits(&fit) == bits(&sampler(&line()).seed(fit.seed()).run().unwrap()));
}

#[test]
fn nothing_adapts_after_the_freeze() {
    fn check(model: &impl Model, start: Vec<f64>) {
        let tuned = sampler(model).draws(500).tune().unwrap();
        let (printed, first) = (tuned.to_string(), tuned.run().unwrap());
        assert!(bits(&first) == bits(&tuned.run().unwrap()) && printed == tuned.to_string());

        // A kernel that has run for long makes the very moves of a new one.
        let (mut used, mut fresh) = (tuned.kernel().unwrap(), tuned.kernel().unwrap());
        let (mut state, mut chance) = (start.clone(), Chance::new(1));
        (0..20_000).for_each(|_| _ = used.step(&mut state, &mut chance).unwrap());
        let path = |kernel: &mut dyn Kernel<Vec<f64>>| {
            let (mut state, mut chance) = (start.clone(), Chance::new(2));
            (0..2_000)
                .map(|_| (kernel.step(&mut state, &mut chance).unwrap(), state.clone()))
                .collect::<Vec<_>>()
        };
        assert!(path(&mut used) == path(&mut fresh));
    }
    check(&line(), vec![1.0, 0.5]);
    check(&Planar { product: 1.0 }, vec![1.0, 1.0]);
}

#[test]
fn every_call_of_the_density_is_counted() {
    for weights in [Weights::Learned, Weights::Particles(2)] {
        let calls = AtomicU64::new(0);
        let model = under_normal(2, |x| {
            calls.fetch_add(1, Ordering::Relaxed);
            -x[0] * x[0]
        });
        let tuned = sampler(&model).weights(weights).draws(500).tune().unwrap();
        let in_warmup = calls.load(Ordering::Relaxed);
        let fit = tuned.run().unwrap();
        assert_eq!(fit.evaluations(), (in_warmup, calls.load(Ordering::Relaxed) - in_warmup));
        assert!(weights != Weights::Learned || fit.evaluations().1 <= 4 * 501);
    }
}

#[test]
fn the_floor_keeps_a_kernel_of_no_weight_alive() {
    #[model(proposals(axes), weights = |_, _, kernel| f64::from(kernel == Move::Axis { index: 0 }))]
    struct Lopsided {
        #[prior(Normal(0.0, 1.0))]
        x: [f64; 2],
    }
    assert_moments(&sampler(&Lopsided).weight_floor(0.5).run().unwrap(), "x[1]", 0.0, 1.0);
    let starved = sampler(&Lopsided).weight_floor(0.0).draws(5_000).run().unwrap();
    assert!(!starved.converged());
    assert_warns_once(&starved, &["R-hat of `x[1]`"]);
}
