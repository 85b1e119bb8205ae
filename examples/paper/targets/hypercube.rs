//! All but `noise` of the mass lies on one path along the edges of {1, …, m}^d.

use lwmcmc::Error;
use lwmcmc::analysis::FiniteChain;
use lwmcmc::kernel::{Aggregate, FiniteGibbs};

#[derive(Clone, Copy)]
pub struct Hypercube {
    pub d: usize,
    pub m: u8,
    pub noise: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    Scan,
    /// The paper's first weight function, which favours the edges that the state lies on.
    Edges,
    /// The same, with a floor of 1/d².
    Floored,
    /// Its second: the mass of the line that the kernel draws from.
    Lines,
}

impl Hypercube {
    fn is_on_edge(&self, x: &[u8], edge: usize) -> bool {
        x[..edge].iter().all(|&x| x == self.m) && x[edge + 1..].iter().all(|&x| x == 1)
    }

    fn edge_count(&self, x: &[u8]) -> usize {
        (0..self.d).filter(|&edge| self.is_on_edge(x, edge)).count()
    }

    pub fn mass(&self, x: &[u8]) -> f64 {
        let path = (self.d * usize::from(self.m - 1) + 1) as f64;
        match x.iter().skip_while(|&&x| x == self.m).skip(1).all(|&x| x == 1) {
            true => (1.0 - self.noise) / path,
            false => self.noise / (f64::from(self.m).powi(self.d as i32) - path),
        }
    }

    fn weight(&self, rule: Rule, x: &[u8], axis: usize) -> f64 {
        match rule {
            Rule::Scan => 1.0,
            Rule::Edges | Rule::Floored => match self.edge_count(x) {
                0 => 1.0,
                edges => {
                    let share = f64::from(self.is_on_edge(x, axis)) / edges as f64;
                    (1.0 - self.noise) * share + self.noise / self.d as f64
                }
            },
            Rule::Lines => {
                let mut y = x.to_vec();
                let mass_at = |value: u8| {
                    y[axis] = value;
                    self.mass(&y)
                };
                (1..=self.m).map(mass_at).sum()
            }
        }
    }

    /// Algorithm 1 over the d Gibbs kernels, from the corner of ones.
    pub fn chain(&self, rule: Rule) -> Result<FiniteChain<Vec<u8>>, Error> {
        let gibbs = |axis: usize| {
            let set = move |x: &mut Vec<u8>, value: usize| x[axis] = value as u8 + 1;
            FiniteGibbs::new(|x: &Vec<u8>| self.mass(x).ln(), self.m.into(), set)
        };
        let kernels = (0..self.d).map(gibbs).collect::<Result<_, _>>()?;
        let floor = if rule == Rule::Floored { (self.d as f64).powi(-2) } else { 0.0 };
        let weights = |x: &Vec<u8>, axis: usize| self.weight(rule, x, axis);
        FiniteChain::new(Aggregate::new(kernels, weights)?.floor(floor)?, vec![1; self.d])
    }

    /// The corner halfway along the path, or the last one before halfway if d is odd.
    pub fn middle(&self) -> Vec<u8> {
        (0..self.d).map(|axis| if axis < self.d / 2 { self.m } else { 1 }).collect()
    }
}
