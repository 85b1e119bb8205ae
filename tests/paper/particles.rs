//! Particle weights keep the target exactly, and do not depend on threads or on the density's scale.

use std::time::Duration;

use lwmcmc::Error;
use lwmcmc::kernel::{Chance, GaussianStep, Kernel, LocalWeights, Neighbour, Particles, Weighted};

use crate::assert_close;
use crate::small::{Problem, assert_balanced};

#[test]
fn fresh_and_fixed_particles_have_detailed_balance() -> Result<(), Error> {
    let problem = Problem::new(3, 2, 1);
    let check = |kernel: Box<dyn Kernel<usize> + '_>| assert_balanced(kernel, 0, 3, |&x| problem.masses[x]);
    for count in [1, 2] {
        let fresh = Particles::new(problem.log_density(), problem.proposals.clone(), count)?;
        for weights in [fresh.clone(), fresh.clone().log_g(|l| 2.0 * l), fresh.fixed(7)] {
            check(Box::new(problem.algorithm_1(weights.clone())));
            check(Box::new(problem.algorithm_2(weights.clone())));
            check(Box::new(problem.algorithm_2(weights).mixture_rule()));
        }
    }
    Ok(())
}

#[test]
fn weights_are_g_of_the_density_even_where_it_underflows() -> Result<(), Error> {
    let moves = Neighbour::all([1, 0], |x: &mut i32, i| *x += [1, -1][i])?;
    let particles = Particles::new(|&x: &i32| f64::from(x) - 1e5, moves, 3)?;
    for (mut rule, log_ratio) in [(particles.clone(), 2.0), (particles.log_g(|l| 0.5 * l), 1.0)] {
        let mut weights = [0.0; 2];
        rule.weigh(&0, &mut weights, &mut Chance::new(1))?;
        assert_close((weights[0] / weights[1]).ln(), log_ratio, 1e-12);
    }
    Ok(())
}

#[test]
fn a_costly_density_gives_the_same_bits_on_any_number_of_threads() {
    let run = |pause: Duration, threads: usize| {
        let log_density = move |x: &[f64; 2]| {
            std::thread::sleep(pause);
            -0.5 * (x[0].powi(2) + (x[1] / 0.1).powi(2))
        };
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let steps = vec![GaussianStep::new([[1.0, 0.0]]), GaussianStep::new([[0.0, 0.3]])];
            let weights = Particles::new(log_density, steps.clone(), 10).unwrap();
            let mut kernel = Weighted::new(log_density, steps, weights).unwrap();
            let (mut x, mut chance) = ([0.0; 2], Chance::new(1));
            (0..40).for_each(|_| _ = kernel.step(&mut x, &mut chance).unwrap());
            x
        })
    };
    let serial = run(Duration::ZERO, 1);
    assert_ne!(serial, [0.0; 2]);
    for threads in [1, 3] {
        assert_eq!(run(Duration::from_micros(20), threads), serial);
    }
}
