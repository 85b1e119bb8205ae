//! Random problems on a few states, for exact analysis.

use lwmcmc::Random;
use lwmcmc::analysis::FiniteChain;
use lwmcmc::kernel::{Aggregate, Chance, Kernel, LocalWeights, Proposal, RandomScan, Weighted};

use crate::assert_close;

/// A proposal given by its matrix.
#[derive(Clone)]
pub struct Matrix(pub Vec<Vec<f64>>);

impl Proposal<usize> for Matrix {
    fn propose(&self, &from: &usize, to: &mut usize, chance: &mut Chance) -> f64 {
        *to = chance.choose(&self.0[from]);
        (self.0[*to][from] / self.0[from][*to]).ln()
    }

    fn log_density(&self, &from: &usize, &to: &usize) -> Option<f64> {
        Some(self.0[from][to].ln())
    }
}

pub struct Problem {
    pub masses: Vec<f64>,
    pub proposals: Vec<Matrix>,
    /// By state, then kernel. Each row sums to 1.
    pub weights: Vec<Vec<f64>>,
}

impl Problem {
    pub fn new(states: usize, kernels: usize, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let mut law = |len: usize| {
            let raw: Vec<f64> = (0..len).map(|_| random.normal().exp()).collect();
            raw.iter().map(|mass| mass / raw.iter().sum::<f64>()).collect::<Vec<_>>()
        };
        Self {
            masses: law(states),
            proposals: (0..kernels).map(|_| Matrix((0..states).map(|_| law(states)).collect())).collect(),
            weights: (0..states).map(|_| law(kernels)).collect(),
        }
    }

    pub fn log_density(&self) -> impl Fn(&usize) -> f64 + Copy + Send {
        |&x| self.masses[x].ln()
    }

    /// With a scale that varies by state, which normalising must remove.
    pub fn rule(&self) -> impl Fn(&usize, usize) -> f64 + Copy {
        |&x, kernel| (1 + x) as f64 * self.weights[x][kernel]
    }

    pub fn algorithm_1<W: LocalWeights<usize>>(&self, weights: W) -> Aggregate<usize, impl Kernel<usize>, W> {
        let metropolis = |q: &Matrix| Weighted::new(self.log_density(), vec![q.clone()], RandomScan).unwrap();
        Aggregate::new(self.proposals.iter().map(metropolis).collect(), weights).unwrap()
    }

    pub fn algorithm_2<W: LocalWeights<usize>>(
        &self,
        weights: W,
    ) -> Weighted<usize, impl Fn(&usize) -> f64, Matrix, W> {
        Weighted::new(self.log_density(), self.proposals.clone(), weights).unwrap()
    }
}

/// Checks detailed balance for `mass`, on a chain that must reach `count` states.
#[track_caller]
pub fn assert_balanced<S>(kernel: impl Kernel<S>, start: S, count: usize, mass: impl Fn(&S) -> f64)
where
    S: Clone + std::fmt::Debug + Eq + std::hash::Hash,
{
    let chain = FiniteChain::new(kernel, start).unwrap();
    let (states, matrix) = (chain.states(), chain.transition_matrix());
    assert_eq!(states.len(), count);
    for (i, x) in states.iter().enumerate() {
        for (j, y) in states.iter().enumerate() {
            assert_close(mass(x) * matrix[i][j], mass(y) * matrix[j][i], 1e-12);
        }
    }
}
