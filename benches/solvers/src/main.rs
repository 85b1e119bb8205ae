//! Times the ODE methods of lwmcmc against ode_solvers and diffsol, at equal accuracy.
//!
//! The one optional argument is the directory of the boehm tables.

#[path = "../../../lwmcmc-ode/tests/ode/boehm.rs"]
mod boehm;
mod measure;
#[path = "../../../lwmcmc-ode/tests/ode/network.rs"]
mod network;
mod peers;
mod sparse;

use std::hint::black_box;
use std::path::{Path, PathBuf};

use boehm::Boehm;
use lwmcmc_ode::{self as ode, Ode};
use measure::{Contender, compare};

fn main() {
    let [u_growth, predation, v_decay, v_growth] = black_box([0.55, 0.028, 0.8, 0.024]);
    let lynx_hare = |_t, [u, v]: [f64; 2]| [(u_growth - predation * v) * u, (v_growth * u - v_decay) * v];
    let years: Vec<f64> = (1..=20).map(f64::from).collect();
    explicit("lynx_hare", lynx_hare, [34.0, 5.9], &years, Vec::new());

    let [beta, delta, kappa] = black_box([0.05, 0.3, 0.8]);
    let gfp = |_t, [m, g]: [f64; 2]| [-delta * m, kappa * m - beta * g];
    let hours: Vec<f64> = (1..=180).map(|k| f64::from(k) / 6.0).collect();
    let jittered: Vec<f64> = hours.iter().map(|t| t + 1e-3 * (1e3 * t).sin()).collect();
    for (name, times) in [("gfp", &hours), ("gfp, times moved by up to 0.001", &jittered)] {
        let linear = |_| ode::linear(black_box([[-delta, 0.0], [kappa, -beta]]), [1.0, 0.0], times).ok();
        explicit(name, gfp, [1.0, 0.0], times, vec![Contender::new("ode::linear", linear)]);
    }

    let default = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data/boehm");
    match Boehm::read(&std::env::args_os().nth(1).map_or_else(default, PathBuf::from)) {
        Some(data) => stiff(&data),
        None => println!("boehm: skipped, since its tables were not found"),
    }
    sparse::compare();
}

fn explicit<const N: usize>(
    name: &str,
    rhs: impl Fn(f64, [f64; N]) -> [f64; N] + Copy,
    y0: [f64; N],
    times: &[f64],
    extra: Vec<Contender<N>>,
) {
    let mut contenders = vec![
        own(rhs, y0, times),
        Contender::new("ode_solvers Dopri5", move |tolerance| peers::dopri5(rhs, y0, times, tolerance)),
    ];
    contenders.extend(extra);
    compare(name, &contenders);
}

fn stiff(data: &Boehm) {
    let (rhs, y0, times) = (boehm::rhs(data.nominal_rates()), boehm::INITIAL, &data.times[..]);
    let mut contenders = vec![own(rhs, y0, times)];
    for (name, method) in peers::DIFFSOL_METHODS {
        contenders
            .push(Contender::new(name, move |tolerance| peers::diffsol(method, rhs, y0, times, tolerance)));
    }
    compare("boehm", &contenders);
    let path = ode::solve(rhs, y0, times).expect("boehm is solvable");
    println!("  negative log-likelihood by ode::solve: {:.6}", data.negative_log_likelihood(&path));
}

fn own<'a, const N: usize>(
    rhs: impl Fn(f64, [f64; N]) -> [f64; N] + Copy + 'a,
    y0: [f64; N],
    times: &'a [f64],
) -> Contender<'a, N> {
    Contender::new("ode::solve", move |[relative, _]| {
        Ode::new(rhs, y0).relative_tolerance(relative).solve(times).ok()
    })
}
