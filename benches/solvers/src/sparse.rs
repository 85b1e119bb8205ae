//! Times what a pattern and a formula for the Jacobian gain on simulated reaction networks.

use std::hint::black_box;
use std::time::Instant;

use lwmcmc_base::random::Random;
use lwmcmc_ode::Ode;

use crate::network::Network;

const ROUNDS: usize = 5;

pub fn compare() {
    let times: Vec<f64> = (1..=10).map(f64::from).collect();
    println!("networks, ms\n  {:>6} {:>10} {:>10} {:>10}", "states", "dense", "sparsity", "jacobian");
    for states in [10, 50, 200, 500] {
        let network = Network::random(&mut Random::new(1), states, 7.0);
        let (sparsity, ode) = (network.sparsity(), Ode::dynamic(network.rhs(), &network.y0));
        let with_pattern = ode.clone().sparsity(&sparsity);
        let with_formula = ode.clone().jacobian(&sparsity, network.jacobian());
        let solves: [&dyn Fn() -> _; 3] =
            [&|| ode.solve(&times), &|| with_pattern.solve(&times), &|| with_formula.solve(&times)];
        let mut best = [f64::INFINITY; 3];
        for _ in 0..ROUNDS {
            for (best, solve) in best.iter_mut().zip(solves) {
                let began = Instant::now();
                black_box(solve().expect("the network is solvable"));
                *best = best.min(1e3 * began.elapsed().as_secs_f64());
            }
        }
        println!("  {states:6} {:10.2} {:10.2} {:10.2}", best[0], best[1], best[2]);
    }
}
