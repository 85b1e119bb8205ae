//! Every rule is reversible, and is the rule that the paper states.

use lwmcmc::analysis::FiniteChain;
use lwmcmc::kernel::*;
use lwmcmc::{Error, Random};

use crate::assert_close;
use crate::small::{Matrix, Problem, assert_balanced};

fn assert_moves(kernel: impl Kernel<usize>, formula: impl Fn(usize, usize) -> f64) {
    let chain = FiniteChain::new(kernel, 0).unwrap();
    for (&x, row) in chain.states().iter().zip(chain.transition_matrix()) {
        for (&y, probability) in chain.states().iter().zip(row).filter(|(y, _)| **y != x) {
            assert_close(probability, formula(x, y), 1e-12);
        }
    }
}

struct Case {
    states: usize,
    kernels: usize,
    seed: u64,
    floor: f64,
}

/// With fewer than `most_states` states.
fn cases(most_states: usize) -> impl Iterator<Item = Case> {
    let mut random = Random::new(1);
    (0..256).map(move |seed| Case {
        states: 2 + random.below(most_states - 2),
        kernels: 1 + random.below(4),
        seed,
        floor: 0.5 * random.uniform(),
    })
}

#[test]
fn every_rule_has_detailed_balance() -> Result<(), Error> {
    for Case { states, kernels, seed, floor } in cases(7) {
        let problem = Problem::new(states, kernels, seed);
        let rule = problem.rule();
        let check =
            |kernel: Box<dyn Kernel<usize> + '_>| assert_balanced(kernel, 0, states, |&x| problem.masses[x]);
        for floor in [0.0, floor] {
            check(Box::new(problem.algorithm_1(rule).floor(floor)?));
            check(Box::new(problem.algorithm_2(rule).floor(floor)?));
            check(Box::new(problem.algorithm_2(rule).floor(floor)?.mixture_rule()));
        }
        check(Box::new(problem.algorithm_2(RandomScan)));
        check(Box::new(Lazy::new(problem.algorithm_2(rule), 0.3)?));
        let mixed: Vec<Box<dyn Kernel<usize>>> = vec![
            Box::new(problem.algorithm_1(rule)),
            Box::new(FiniteGibbs::new(problem.log_density(), states, |x: &mut usize, k| *x = k)?),
            Box::new(Gibbs::new(|x: &mut usize, chance: &mut Chance| *x = chance.choose(&problem.masses))),
        ];
        check(Box::new(Aggregate::new(mixed, |&x: &usize, kernel| (1 + x * kernel) as f64)?));
    }
    Ok(())
}

#[test]
fn the_matrices_are_the_papers() -> Result<(), Error> {
    for Case { states, kernels, seed, floor } in cases(7) {
        let problem = Problem::new(states, kernels, seed);
        let floored = |x: usize| problem.weights[x].iter().map(|weight| weight.max(floor));
        let w = |x: usize, i: usize| problem.weights[x][i].max(floor) / floored(x).sum::<f64>();
        let flow = |x: usize, y: usize, i: usize| problem.masses[x] * problem.proposals[i].0[x][y];
        let sum =
            |x: usize, term: &dyn Fn(usize) -> f64| (0..kernels).map(term).sum::<f64>() / problem.masses[x];
        assert_moves(problem.algorithm_1(problem.rule()).floor(floor)?, |x, y| {
            sum(x, &|i| flow(x, y, i).min(flow(y, x, i)) * w(x, i).min(w(y, i)))
        });
        assert_moves(problem.algorithm_2(problem.rule()).floor(floor)?, |x, y| {
            sum(x, &|i| (flow(x, y, i) * w(x, i)).min(flow(y, x, i) * w(y, i)))
        });
        assert_moves(problem.algorithm_2(problem.rule()).floor(floor)?.mixture_rule(), |x, y| {
            sum(x, &|i| flow(x, y, i) * w(x, i)).min(sum(x, &|i| flow(y, x, i) * w(y, i)))
        });
    }
    Ok(())
}

#[test]
fn algorithm_2_never_has_more_variance() -> Result<(), Error> {
    for Case { states, kernels, seed, .. } in cases(9) {
        let problem = Problem::new(states, kernels, seed);
        let mut random = Random::new(!seed);
        let values: Vec<f64> = (0..states).map(|_| random.normal()).collect();
        let first =
            FiniteChain::new(problem.algorithm_1(problem.rule()), 0)?.asymptotic_variance(|&x| values[x])?;
        let second =
            FiniteChain::new(problem.algorithm_2(problem.rule()), 0)?.asymptotic_variance(|&x| values[x])?;
        assert!(0.0 < second && second <= first * (1.0 + 1e-12), "{second} is above {first}");
    }
    Ok(())
}

#[test]
fn the_uncorrected_mixture_has_the_wrong_law() -> Result<(), Error> {
    let (a, b, epsilon) = (0.25, 0.5, 0.3);
    let flip = |probability: f64| {
        Gibbs::new(move |x: &mut usize, chance: &mut Chance| *x ^= usize::from(chance.accept(probability)))
    };
    let weights = |x: usize| [b + [-epsilon, epsilon][x], 1.0 - b - [-epsilon, epsilon][x]];
    let mut kernels = vec![flip(1.0 - a), flip(a)];

    let corrected = Aggregate::new(kernels.clone(), |&x: &usize, kernel: usize| weights(x)[kernel])?;
    assert_close(FiniteChain::new(corrected, 0)?.stationary()[0], 0.5, 1e-14);

    let uncorrected = Gibbs::new(|x: &mut usize, chance: &mut Chance| {
        kernels[chance.choose(&weights(*x))].step(x, chance).unwrap();
    });
    let papers = 1.0 / (1.0 + (a + (b - epsilon) * (1.0 - 2.0 * a)) / (a + (b + epsilon) * (1.0 - 2.0 * a)));
    let first = FiniteChain::new(uncorrected, 0)?.stationary()[0];
    assert_close(first, papers, 1e-14);
    assert_close(first, 0.65, 1e-14);
    Ok(())
}

#[test]
fn locally_balanced_sampling_is_zanellas() -> Result<(), Error> {
    let problem = Problem::new(7, 1, 3);
    let log_density = |&x: &usize| problem.masses.get(x).map_or(f64::NEG_INFINITY, |mass| mass.ln());
    // Below 0 there is no neighbour, and above 6 there is one without mass.
    let shift = |x: &mut usize, i: usize| *x = x.checked_add_signed([1, -1, 2, -2][i]).unwrap_or(*x);
    let moves = Neighbour::all([1, 0, 3, 2], shift)?;
    let choices: [fn(f64) -> f64; 3] = [|l| 0.5 * l, |l| l.min(0.0), |l| l - l.exp().ln_1p()];
    for (choice, log_g) in choices.into_iter().enumerate() {
        let weights = Balanced::new(log_density, moves.clone());
        let weights = if choice == 0 { weights } else { weights.log_g(log_g) };
        let kernel = Weighted::new(log_density, moves.clone(), weights)?;
        assert_balanced(kernel.clone(), 0, 7, |&x| problem.masses[x]);
        assert_balanced(kernel.clone().floor(0.2)?, 0, 7, |&x| problem.masses[x]);
        assert_balanced(kernel.clone().mixture_rule(), 0, 7, |&x| problem.masses[x]);

        let g = |x: usize, y: usize| match x.abs_diff(y) {
            1 | 2 => log_g(log_density(&y) - log_density(&x)).exp(),
            _ => 0.0,
        };
        let total = |x: usize| (0..7).map(|y| g(x, y)).sum::<f64>();
        assert_moves(kernel, |x, y| g(x, y) / total(x).max(total(y)));
    }
    Ok(())
}

#[test]
fn balanced_weights_survive_ratios_that_overflow() -> Result<(), Error> {
    let moves = Neighbour::all([1, 0], |x: &mut i32, i| *x += [1, -1][i])?;
    let mut weights = [0.0; 2];
    Balanced::new(|&x: &i32| 5000.0 * f64::from(x), moves).weigh(&0, &mut weights, &mut Chance::new(1))?;
    assert_eq!(weights, [1.0, 0.0]);
    Ok(())
}

#[test]
fn a_move_that_its_reverse_does_not_undo_is_rejected() -> Result<(), Error> {
    let problem = Problem::new(6, 1, 4);
    // Clamping sends 4 to 5 by +2, from where −2 leads to 3.
    let shift = |x: &mut usize, i: usize| *x = x.saturating_add_signed([1, -1, 2, -2][i]).min(5);
    let kernel = Weighted::new(problem.log_density(), Neighbour::all([1, 0, 3, 2], shift)?, RandomScan)?;
    assert_balanced(kernel.clone(), 0, 6, |&x| problem.masses[x]);
    assert_balanced(kernel.mixture_rule(), 0, 6, |&x| problem.masses[x]);
    Ok(())
}

/// Has no move from an odd state, and says so without writing one.
struct FromEven(Matrix);

impl Proposal<usize> for FromEven {
    fn propose(&self, from: &usize, to: &mut usize, chance: &mut Chance) -> f64 {
        if from % 2 == 1 { f64::NEG_INFINITY } else { self.0.propose(from, to, chance) }
    }

    fn log_density(&self, from: &usize, to: &usize) -> Option<f64> {
        if from % 2 == 1 { Some(f64::NEG_INFINITY) } else { self.0.log_density(from, to) }
    }
}

#[test]
fn the_mixture_rule_stays_when_a_proposal_has_no_move() -> Result<(), Error> {
    let problem = Problem::new(5, 2, 5);
    let proposals: Vec<Box<dyn Proposal<usize>>> =
        vec![Box::new(problem.proposals[0].clone()), Box::new(FromEven(problem.proposals[1].clone()))];
    let kernel = Weighted::new(problem.log_density(), proposals, problem.rule())?.mixture_rule();
    assert_balanced(kernel, 0, 5, |&x| problem.masses[x]);
    Ok(())
}
