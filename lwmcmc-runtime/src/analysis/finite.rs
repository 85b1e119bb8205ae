//! Exact answers about a chain on a finite space.

use std::fmt::{self, Debug};
use std::hash::Hash;

use super::dot;
use super::elimination::Elimination;
use super::lanczos::largest_eigenvalue;
use super::transitions::{Row, explore};
use crate::error::{Error, Result, guarded};
use crate::kernel::Kernel;

/// Flows that differ by more than this fraction are not put down to rounding.
const IMBALANCE: f64 = 1e-8;

/// A kernel's transition matrix on the states that it reaches from one start.
///
/// The matrix comes from running the kernel's own [`step`](Kernel::step) along every branch of its
/// decisions, so it describes the code that samples.
///
/// ```
/// use lwmcmc::analysis::FiniteChain;
/// use lwmcmc::kernel::{Neighbour, RandomScan, Weighted};
///
/// let uniform = |x: &i32| if (0..10).contains(x) { 0.0 } else { f64::NEG_INFINITY };
/// let moves = Neighbour::all([1, 0], |x: &mut i32, i| *x += [1, -1][i])?;
/// let chain = FiniteChain::new(Weighted::new(uniform, moves, RandomScan)?, 0)?;
///
/// assert!((chain.hitting_time(|&x| x == 9)? - 90.0).abs() < 1e-9);
/// assert!((chain.spectral_gap()? - (1.0 - 18f64.to_radians().cos())).abs() < 1e-12);
/// assert!(chain.total_variation().nth(200) < Some(1e-4));
/// # Ok::<(), lwmcmc::Error>(())
/// ```
#[derive(Clone)]
pub struct FiniteChain<S> {
    states: Vec<S>,
    rows: Vec<Row>,
    stationary: Vec<f64>,
    elimination: Elimination,
}

impl<S: Clone + Debug + Eq + Hash> FiniteChain<S> {
    /// Explores `kernel` from `start`.
    ///
    /// Fails as soon as it meets more than [`MOST_STATES`](super::MOST_STATES) states, or a step
    /// with more than 200,000 paths or a call of [`Chance::random`](crate::kernel::Chance::random).
    /// It also fails unless every state that is reached can be reached from every other.
    pub fn new(mut kernel: impl Kernel<S>, start: S) -> Result<Self> {
        let (states, rows) = guarded(|| explore(&mut kernel, start))?;
        let grounded_at = |ground: usize| {
            Elimination::new(&rows, |state| state == ground)
                .map_err(|stuck| cut_off(&states[stuck], format_args!("{:?}", states[ground])))
        };
        let mut elimination = grounded_at(0)?;
        let stationary = elimination.stationary();
        // Solutions lose accuracy with the time taken to reach the ground, so it must not be rare.
        let heaviest = (0..rows.len()).max_by(|&a, &b| stationary[a].total_cmp(&stationary[b])).unwrap_or(0);
        if stationary[0] < 1e-2 * stationary[heaviest] {
            elimination = grounded_at(heaviest)?;
        }
        Ok(Self { states, rows, stationary, elimination })
    }

    /// The states, in the order that every other method uses. The start comes first.
    pub fn states(&self) -> &[S] {
        &self.states
    }

    /// Element `[i][j]` is the probability of a step from state i to state j.
    pub fn transition_matrix(&self) -> Vec<Vec<f64>> {
        let dense = |row: &Row| {
            let mut dense = vec![0.0; self.rows.len()];
            row.iter().for_each(|&(to, probability)| dense[to] = probability);
            dense
        };
        self.rows.iter().map(dense).collect()
    }

    /// The stationary law, solved from the matrix. It is the target only if the kernel is right.
    pub fn stationary(&self) -> &[f64] {
        &self.stationary
    }

    /// The absolute spectral gap: 1 less the largest modulus of any eigenvalue but the first.
    /// Fails if the chain is not reversible.
    pub fn spectral_gap(&self) -> Result<f64> {
        self.check_balance()?;
        if self.rows.len() == 1 {
            return Ok(1.0);
        }
        // Scaled by √π, an operator of a reversible chain is symmetric.
        let roots: Vec<f64> = self.stationary.iter().map(|mass| mass.sqrt()).collect();
        let largest = |operator: &dyn Fn(&[f64]) -> Vec<f64>| {
            let value = largest_eigenvalue(&roots, |vector| {
                let values: Vec<f64> = vector.iter().zip(&roots).map(|(part, root)| part / root).collect();
                operator(&values).iter().zip(&roots).map(|(value, root)| value * root).collect()
            });
            let lost = "the chain's probabilities span too many orders of magnitude for a spectral gap";
            value.is_finite().then_some(value).ok_or_else(|| Error::argument(lost))
        };
        // Through the inverse of I − P, a tiny gap keeps its relative accuracy.
        let gap = largest(&|values| self.elimination.solve(values))?.recip();
        // An eigenvalue nearer to −1 would decide. By Gershgorin's theorem, a chain that often stays has none.
        let often_stays = (0..self.rows.len()).all(|state| 2.0 * self.probability(state, state) >= gap);
        if often_stays || Elimination::shifted(&self.rows, 1.0 - gap).is_some() {
            return Ok(gap.min(1.0));
        }
        match Elimination::shifted(&self.rows, 1.0) {
            Some(raised) => Ok(largest(&|values| raised.solve(values))?.recip().min(gap).min(1.0)),
            None => Ok(0.0),
        }
    }

    /// The total variation distance from the stationary law after 0, 1, 2, … steps from the start.
    /// The iterator never ends.
    pub fn total_variation(&self) -> impl Iterator<Item = f64> {
        let mut start = vec![0.0; self.rows.len()];
        start[0] = 1.0;
        let advance = |law: &Vec<f64>| {
            let mut next = vec![0.0; law.len()];
            for (row, mass) in self.rows.iter().zip(law) {
                row.iter().for_each(|&(to, probability)| next[to] += mass * probability);
            }
            Some(next)
        };
        std::iter::successors(Some(start), advance)
            .map(|law| 0.5 * law.iter().zip(&self.stationary).map(|(a, b)| (a - b).abs()).sum::<f64>())
    }

    /// The expected number of steps from the start to the first state that is a goal: 0 if the
    /// start is one. Fails if none is.
    pub fn hitting_time(&self, is_goal: impl FnMut(&S) -> bool) -> Result<f64> {
        let goals: Vec<bool> = self.states.iter().map(is_goal).collect();
        let elimination = Elimination::new(&self.rows, |state| goals[state])
            .map_err(|stuck| cut_off(&self.states[stuck], format_args!("any goal")))?;
        Ok(elimination.solve(&vec![1.0; goals.len()])[0])
    }

    /// The limit of T times the variance of the mean of `function` over T steps.
    pub fn asymptotic_variance(&self, function: impl FnMut(&S) -> f64) -> Result<f64> {
        let mut values: Vec<f64> = self.states.iter().map(function).collect();
        if let Some((state, value)) = self.states.iter().zip(&values).find(|(_, value)| !value.is_finite()) {
            return Err(Error::argument(format!("the test function is {value} at {state:?}")));
        }
        let mean = dot(&values, &self.stationary);
        values.iter_mut().for_each(|value| *value -= mean);
        // With g the solution of Poisson's equation (I − P)g = f, it is π(f·(2g − f)).
        let solution = self.elimination.solve(&values);
        let terms: Vec<f64> = values.iter().zip(solution).map(|(f, g)| f * (2.0 * g - f)).collect();
        match dot(&terms, &self.stationary) {
            variance if variance.is_finite() => Ok(variance.max(0.0)),
            _ => Err(Error::argument("the asymptotic variance overflows")),
        }
    }

    fn probability(&self, from: usize, to: usize) -> f64 {
        let row = &self.rows[from];
        row.binary_search_by_key(&to, |entry| entry.0).map_or(0.0, |at| row[at].1)
    }

    fn check_balance(&self) -> Result<()> {
        for (from, row) in self.rows.iter().enumerate() {
            for &(to, probability) in row {
                let forth = self.stationary[from] * probability;
                let back = self.stationary[to] * self.probability(to, from);
                if (forth - back).abs() > IMBALANCE * forth + f64::MIN_POSITIVE {
                    let from = &self.states[from];
                    let to = &self.states[to];
                    return Err(Error::model(format!(
                        "the spectral gap needs a reversible chain, but the flow from {from:?} to {to:?} is \
                         {forth:e} and the flow back is {back:e}"
                    )));
                }
            }
        }
        Ok(())
    }
}

fn cut_off(state: &impl Debug, goal: fmt::Arguments) -> Error {
    Error::model(format!("the chain reaches {state:?}, and cannot get from there to {goal}"))
}

impl<S> Debug for FiniteChain<S> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "FiniteChain of {} states", self.states.len())
    }
}
