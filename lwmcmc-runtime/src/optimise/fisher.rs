//! Fisher scoring with Levenberg–Marquardt damping. One evaluation gives the arguments of every
//! observation's distribution, so their forward differences give both the score and the information.

use nalgebra::{DMatrix, DVector};

use super::bounds::Ends;
use super::linearisation::{Curvature, Linearisation};
use super::simplex::Site;
use crate::error::Result;
use crate::evaluate::{Probe, Wanted};

/// A difference moves the residuals by this many standard deviations: well above a solver's noise,
/// and well within the range in which a thin ridge is straight.
const DIFFERENCE: f64 = 0.03;
/// The longest difference, in spreads of the prior.
const LONGEST_DIFFERENCE: f64 = 1e-3;
/// The damped steps that are tried with one Jacobian.
const MOST_STEPS: usize = 40;
/// Up to this dimension, a prior whose parameters depend on each other gets its whole Hessian.
const MOST_COUPLED: usize = 60;

/// One coordinate that is climbed.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub coordinate: usize,
    pub ends: Ends,
    /// Of the coordinate under the prior.
    pub spread: f64,
    pub is_flat: bool,
}

impl Axis {
    /// The coordinate at this free value, and ln of its slope there.
    fn bind(&self, free: f64) -> (f64, f64) {
        let (x, slope, _) = self.ends.bind(free * self.unit());
        (x, if self.ends == Ends::NONE { 0.0 } else { slope.ln() })
    }

    fn unit(&self) -> f64 {
        self.ends.free_spread(self.spread)
    }
}

/// A climb in free coordinates, each in units of its spread under the prior.
pub(super) struct Scoring<'a, 'p> {
    axes: &'a [Axis],
    probe: &'a mut Probe<'p>,
    /// Multiplies the log-likelihood.
    pub weight: f64,
    /// Whether the density is that of the declared values, with no Jacobian.
    pub is_declared: bool,
    /// The gradient of a linear term that is added to the log prior.
    pull: DVector<f64>,
    here: State,
    likelihood: Linearisation,
    differences: DVector<f64>,
}

struct State {
    free: DVector<f64>,
    site: Site,
    log_prior: f64,
    log_likelihood: f64,
}

impl<'a, 'p> Scoring<'a, 'p> {
    pub fn new(axes: &'a [Axis], from: &[f64], is_declared: bool, probe: &'a mut Probe<'p>) -> Result<Self> {
        let free = DVector::from_iterator(
            axes.len(),
            axes.iter().map(|it| it.ends.free(from[it.coordinate], it.spread) / it.unit()),
        );
        let site = Site { position: from.to_vec(), height: f64::NEG_INFINITY };
        let here = State { free: free.clone(), site, log_prior: 0.0, log_likelihood: 0.0 };
        let pull = DVector::zeros(axes.len());
        let differences = DVector::repeat(axes.len(), 0.1 * LONGEST_DIFFERENCE);
        let mut scoring = Self {
            axes,
            probe,
            weight: 1.0,
            is_declared,
            pull,
            here,
            likelihood: Linearisation::new(axes.len()),
            differences,
        };
        scoring.here = scoring.evaluate(free)?;
        scoring.likelihood.move_to_trial();
        Ok(scoring)
    }

    /// What a climb of `rounds` Jacobians along `axes` axes can cost, with its precision.
    pub fn most_evaluations(axes: usize, rounds: usize) -> u64 {
        (1 + (rounds + 1) * 2 * axes + rounds * MOST_STEPS) as u64
    }

    pub fn site(&self) -> &Site {
        &self.here.site
    }

    /// Tilts the prior so that the present point is its mode. Climbs from draws of the prior then end
    /// spread along whatever the data leaves open, as in randomise-then-optimise.
    pub fn pull_toward_here(&mut self) -> Result<()> {
        self.pull = -self.prior_derivatives()?.0;
        Ok(())
    }

    /// The position at `free`, and the log Jacobian of the way there.
    fn bind(&self, free: &DVector<f64>) -> (Vec<f64>, f64) {
        let mut position = self.here.site.position.clone();
        let mut log_jacobian = 0.0;
        for (axis, free) in self.axes.iter().zip(free) {
            let (x, log_slope) = axis.bind(*free);
            position[axis.coordinate] = x;
            log_jacobian += log_slope;
        }
        (position, log_jacobian)
    }

    /// Its terms become the likelihood's trial.
    fn evaluate(&mut self, free: DVector<f64>) -> Result<State> {
        let (position, log_jacobian) = self.bind(&free);
        self.likelihood.trial.clear();
        let it = self.probe.score(&position, &mut self.likelihood.trial)?;
        let log_prior = it.log_prior + if self.is_declared { 0.0 } else { it.log_jacobian + log_jacobian };
        let height = if self.is_declared { it.declared() } else { it.total() };
        Ok(State { free, site: Site { position, height }, log_prior, log_likelihood: it.log_likelihood })
    }

    fn value(&self, state: &State) -> f64 {
        state.log_prior + self.pull.dot(&state.free) + self.weight * state.log_likelihood
    }

    /// The gradient of the log prior and minus its Hessian, which cost no evaluation.
    fn prior_derivatives(&mut self) -> Result<(DVector<f64>, DMatrix<f64>)> {
        const STEP: f64 = 1e-3;
        let size = self.axes.len();
        let (centre, log_jacobian_here) = self.bind(&self.here.free);
        let mut position = centre.clone();
        let mut rise = |moved: &[usize]| -> Result<[f64; 2]> {
            let mut at = |steps: f64| -> Result<f64> {
                position.copy_from_slice(&centre);
                let mut log_jacobian = log_jacobian_here;
                for &at in moved {
                    let axis = &self.axes[at];
                    let (x, log_slope) = axis.bind(self.here.free[at] + steps * STEP);
                    position[axis.coordinate] = x;
                    log_jacobian += log_slope - axis.bind(self.here.free[at]).1;
                }
                let it = self.probe.evaluate_prior(&position)?;
                let log_jacobian = if self.is_declared { 0.0 } else { it.log_jacobian + log_jacobian };
                Ok(it.log_prior + log_jacobian - self.here.log_prior)
            };
            // Beside a wall, the parabola through the open side stands in for the other.
            let ahead = at(1.0)?;
            let behind = at(-1.0)?;
            let rises = match (ahead.is_finite(), behind.is_finite()) {
                (true, false) => [ahead, at(2.0)? - 3.0 * ahead],
                (false, true) => [at(-2.0)? - 3.0 * behind, behind],
                _ => [ahead, behind],
            };
            Ok(if rises.iter().all(|rise| rise.is_finite()) { rises } else { [0.0; 2] })
        };
        let bend = |[ahead, behind]: [f64; 2]| -(ahead + behind) / (STEP * STEP);
        let mut slope = DVector::zeros(size);
        let mut curvature = DMatrix::zeros(size, size);
        for at in 0..size {
            let rises = rise(&[at])?;
            (slope[at], curvature[(at, at)]) = ((rises[0] - rises[1]) / (2.0 * STEP), bend(rises));
        }
        let is_coupled = (bend(rise(&Vec::from_iter(0..size))?) - curvature.trace()).abs()
            > 1e-3 * (1.0 + curvature.trace().abs());
        if is_coupled && size <= MOST_COUPLED {
            for (a, b) in (0..size).flat_map(|a| (0..a).map(move |b| (a, b))) {
                curvature[(a, b)] = 0.5 * (bend(rise(&[a, b])?) - curvature[(a, a)] - curvature[(b, b)]);
                curvature[(b, a)] = curvature[(a, b)];
            }
            if let Some(mut eigen) = curvature.clone().try_symmetric_eigen(1e-10, 100 * size) {
                eigen.eigenvalues.apply(|value| *value = value.abs());
                curvature = eigen.recompose();
            }
        }
        for (at, axis) in self.axes.iter().enumerate() {
            curvature[(at, at)] = curvature[(at, at)].max(0.0) + if axis.is_flat { 1e-8 } else { 0.02 };
        }
        Ok((slope, curvature))
    }

    /// Takes the derivatives of the terms' arguments, at one evaluation for each axis. Where observations only
    /// happen to share a term, as at a slope of 0, it returns a neighbour at which they do not.
    fn linearise(&mut self) -> Result<Option<DVector<f64>>> {
        if self.probe.is_queued() {
            let positions = self.difference_positions(&self.here.free);
            self.probe.request_all(positions.into_iter(), Wanted::Terms)?;
        }
        let mut neighbour = None;
        for at in 0..self.axes.len() {
            let mut taken = None;
            for step in [self.differences[at], -self.differences[at]] {
                let mut free = self.here.free.clone();
                free[at] += step;
                let there = self.evaluate(free)?;
                if there.site.height.is_finite() && self.likelihood.trial_length().is_ge() {
                    match self.likelihood.trial_length().is_eq() {
                        true => taken = Some(there.free[at] - self.here.free[at]),
                        false => neighbour = Some(there.free),
                    }
                    break;
                }
            }
            let information = self.likelihood.set_slopes(at, taken);
            let shortest = 1e-11 * self.here.free[at].abs() + f64::MIN_POSITIVE;
            self.differences[at] = (DIFFERENCE / information.sqrt()).min(LONGEST_DIFFERENCE).max(shortest);
        }
        Ok(neighbour)
    }

    /// Where the forward differences around `free` are taken.
    fn difference_positions(&self, free: &DVector<f64>) -> Vec<Vec<f64>> {
        let moved = |at: usize| {
            let mut free = free.clone();
            free[at] += self.differences[at];
            self.bind(&free).0
        };
        (0..self.axes.len()).map(moved).collect()
    }

    /// Moves to the point that was last evaluated, which needs a new Jacobian.
    fn restart_from(&mut self, there: State) {
        self.here = there;
        self.likelihood.move_to_trial();
    }

    /// The curvature and the slope of the weighted likelihood, with those of the prior added.
    fn parabola(
        &self,
        kind: Curvature,
        curvature: &DMatrix<f64>,
        slope: &DVector<f64>,
    ) -> (DMatrix<f64>, DVector<f64>) {
        let (score, mut information) = self.likelihood.parabola(kind);
        // A likelihood that rises toward an end is bent by the free scale.
        for (at, (axis, score)) in self.axes.iter().zip(&score).enumerate() {
            let bend = axis.ends.bind(self.here.free[at] * axis.unit()).2 * axis.unit();
            information[(at, at)] += (-score * bend).max(0.0);
        }
        (information * self.weight + curvature, score * self.weight + slope)
    }

    /// Climbs until under `tolerance` is left to gain, or for `rounds` Jacobians. `is_hopeless` is
    /// told the height and the gain of the last three.
    pub fn climb(
        &mut self,
        rounds: usize,
        tolerance: f64,
        is_hopeless: impl Fn(f64, f64) -> bool,
    ) -> Result<()> {
        let mut damping = f64::NAN;
        let mut values = Vec::new();
        for _ in 0..rounds {
            if !self.here.site.height.is_finite() {
                break;
            }
            if let Some(neighbour) = self.linearise()? {
                let there = self.evaluate(neighbour)?;
                if !there.site.height.is_finite() {
                    break;
                }
                self.restart_from(there);
                continue;
            }
            values.push(self.value(&self.here));
            let (mut prior_slope, prior_curvature) = self.prior_derivatives()?;
            prior_slope += &self.pull;
            let (mut curvature, mut slope) =
                self.parabola(Curvature::ForSteps, &prior_curvature, &prior_slope);
            let solve = |curvature: &DMatrix<f64>, damping: f64, slope: &DVector<f64>| {
                let mut damped = curvature.clone();
                damped.set_diagonal(&(curvature.diagonal() * (1.0 + 1e-14)).add_scalar(damping));
                damped.cholesky().map(|factor| factor.solve(slope))
            };
            let gain =
                values.iter().rev().nth(3).map_or(f64::INFINITY, |earlier| self.value(&self.here) - earlier);
            let is_at_top =
                solve(&curvature, 0.0, &slope).is_some_and(|step| 0.5 * step.dot(&slope) < tolerance);
            if is_at_top
                || gain < 3.0 * tolerance
                || is_hopeless(self.here.site.height, gain)
                || !slope.norm().is_finite()
            {
                break;
            }
            // The first step is at most one spread long.
            damping = if damping.is_nan() { slope.norm() } else { damping };
            let mut refusals = 0;
            let mut has_moved = false;
            for _ in 0..MOST_STEPS {
                let Some(step) = solve(&curvature, damping, &slope) else {
                    damping = 10.0 * damping.max(1e-12);
                    continue;
                };
                let expected = step.dot(&slope) - 0.5 * step.dot(&(&curvature * &step));
                let trial = &self.here.free + &step;
                if self.probe.can_foresee() {
                    let differences = self.difference_positions(&trial);
                    self.probe.speculate(differences, Wanted::Terms);
                }
                let there = self.evaluate(trial)?;

                let ratio = (self.value(&there) - self.value(&self.here)) / expected;
                if ratio.is_nan() || ratio <= 0.0 {
                    refusals += 1;
                    damping *= if has_moved { 3.0 } else { 2f64.powi(refusals + 1) };
                    if has_moved || refusals > 8 {
                        break;
                    }
                    continue;
                }
                damping *= match ratio {
                    0.9..1.1 => 0.08,
                    0.6.. => 0.3,
                    0.25.. => 0.8,
                    _ => 2.0,
                };
                has_moved = true;
                if self.likelihood.trial_length().is_ne() {
                    self.restart_from(there);
                    break;
                }
                // While the corrected Jacobian serves, a step costs one evaluation.
                self.likelihood.follow(&(&there.free - &self.here.free));
                self.here = there;
                prior_slope -= &prior_curvature * &step;
                (curvature, slope) = self.parabola(Curvature::ForSteps, &prior_curvature, &prior_slope);
                if ratio < 0.5
                    || 0.5 * solve(&curvature, 0.0, &slope).map_or(0.0, |step| step.dot(&slope)) < tolerance
                {
                    break;
                }
            }
            if !has_moved {
                break;
            }
        }
        Ok(())
    }

    /// The posterior's precision among the climbed coordinates, from the last Jacobian.
    pub fn precision(&mut self) -> Result<DMatrix<f64>> {
        if !self.likelihood.has_slopes() {
            self.linearise()?;
        }
        let (prior_slope, mut prior) = self.prior_derivatives()?;
        // A prior that is level between walls has no curvature, and still limits the spread.
        for (at, _) in self.axes.iter().enumerate().filter(|(_, axis)| !axis.is_flat) {
            prior[(at, at)] = prior[(at, at)].max(0.7);
        }
        let (free, _) = self.parabola(Curvature::Expected, &prior, &prior_slope);
        let slope = |at: usize| {
            self.axes[at].ends.bind(self.here.free[at] * self.axes[at].unit()).1 * self.axes[at].unit()
        };
        Ok(DMatrix::from_fn(free.nrows(), free.ncols(), |a, b| {
            free[(a, b)] * if a == b { 1.0 + 1e-15 } else { 1.0 } / (slope(a) * slope(b))
        }))
    }
}
