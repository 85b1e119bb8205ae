use std::cell::Cell;

use lwmcmc_base::random::Random;
use lwmcmc_ode::{Ode, OdeError, Sparsity};

use crate::network::Network;
use crate::{assert_near, grid};

#[test]
fn a_formula_takes_the_place_of_differences() {
    let evaluations = Cell::new(0);
    let rhs = |_t: f64, [a, b, c]: [f64; 3]| {
        evaluations.set(evaluations.get() + 1);
        [-0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b]
    };
    let ode = Ode::new(rhs, [1.0, 0.0, 0.0]);
    let by_differences = (ode.solve([40.0]).unwrap(), evaluations.take());
    let rows = |_t, [_, b, c]: [f64; 3]| {
        [[-0.04, 1e4 * c, 1e4 * b], [0.04, -1e4 * c - 6e7 * b, -1e4 * b], [0.0, 6e7 * b, 0.0]]
    };
    assert_near(ode.clone().jacobian(rows).solve([40.0]).unwrap()[0][0], 0.715_827_07, 1e-6);
    assert!(evaluations.take() < by_differences.1);
    let undefined = ode.jacobian(|_t, _y| [[f64::NAN; 3]; 3]).solve([40.0]).unwrap();
    assert_eq!((undefined, evaluations.take()), by_differences);
}

#[test]
fn sparse_and_dense_solves_of_a_network_agree() {
    let (mut random, times) = (Random::new(1), grid(5, 2.0));
    for states in [4, 10, 40].repeat(4) {
        let network = Network::random(&mut random, states, 7.0);
        let (sparsity, ode) = (network.sparsity(), Ode::dynamic(network.rhs(), &network.y0));
        let dense = ode.clone().relative_tolerance(1e-8).solve(&times).unwrap().concat();
        for sparse in [
            ode.clone().sparsity(&sparsity).solve(&times),
            ode.clone().jacobian(&sparsity, network.jacobian()).solve(&times),
            ode.clone().jacobian(&sparsity, |_t, _y, values| values[0] = f64::INFINITY).solve(&times),
        ] {
            sparse
                .unwrap()
                .concat()
                .iter()
                .zip(&dense)
                .for_each(|(a, b)| assert_near(*a, *b, 1e-4 * b + 1e-12));
        }
    }
}

#[test]
fn diffusion_over_500_cells_costs_few_evaluations() {
    const CELLS: usize = 500;
    let (rate, evaluations) = (1e5, Cell::new(0));
    let rhs = |_t: f64, y: &[f64], dy: &mut [f64]| {
        evaluations.set(evaluations.get() + 1);
        for i in 0..CELLS {
            dy[i] = rate * (y[(i + 1) % CELLS] - 2.0 * y[i] + y[(i + CELLS - 1) % CELLS]);
        }
    };
    let ring = Sparsity::new(CELLS, (0..CELLS).flat_map(|i| [(i, (i + 1) % CELLS), ((i + 1) % CELLS, i)]));
    let angle = std::f64::consts::TAU / CELLS as f64;
    let wave = |height: f64| (0..CELLS).map(|i| 2.0 + height * (angle * i as f64).cos()).collect::<Vec<_>>();
    let path = Ode::dynamic(rhs, wave(1.0)).sparsity(&ring.unwrap()).solve([0.1]).unwrap();
    let exact = wave((0.2 * rate * (angle.cos() - 1.0)).exp());
    path[0].iter().zip(exact).for_each(|(found, exact)| assert_near(*found, exact, 1e-5));
    assert!(evaluations.get() - crate::SEARCH < CELLS, "{evaluations:?}");
}

#[test]
fn a_pattern_must_fit_its_system() {
    let error = Sparsity::new(2, [(0, 1), (1, 2)]).unwrap_err();
    assert_eq!(error, OdeError::NoSuchEntry { row: 1, column: 2, states: 2 });
    let sparsity = Sparsity::new(2, []).unwrap();
    let result = Ode::dynamic(|_t, _y, _dy| {}, [0.0; 3]).sparsity(&sparsity).solve([1.0]);
    assert_eq!(result, Err(OdeError::WrongSparsity { states: 3, pattern: 2 }));
}

#[test]
fn systems_and_patterns_can_be_shared_among_threads() {
    fn is_shareable(_: impl Clone + std::fmt::Debug + Send + Sync) {}
    type Rhs = fn(f64, [f64; 1]) -> [f64; 1];
    let plain: Ode<Rhs, [f64; 1]> = Ode::<Rhs, [f64; 1]>::new(|_t, [y]| [-y], [1.0]);
    is_shareable(plain.clone().jacobian(|_t, _y| [[-1.0]]).event(|t, _y| t, |_t, y| y));
    is_shareable(plain);
    is_shareable(Sparsity::new(1, []).unwrap());
}
