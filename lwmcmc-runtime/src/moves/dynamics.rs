//! Hamiltonian dynamics on the graph of the residuals (Au, Graham and Thiery, 2023). On that surface a thin ridge is
//! as wide as it is long, so a trajectory follows it round its corners.
//!
//! With z the coordinates in spreads and r the residuals, the metric is M = I + JᵀJ, where J = dr/dz. A step of length
//! h from momentum p solves Δz + JᵀΔr = h p, and ends with the momentum (Δz + J′ᵀΔr) / h. That keeps volumes, and
//! is undone by the same step backward if the solve finds its way back, which is checked.

use std::ops::RangeInclusive;

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};
use serde::{Deserialize, Serialize};

use super::built_in::{BuiltIn, Traits};
use super::point::Point;
use super::proposer::{Proposer, Setting};
use crate::diagnostics::{median, robust_spread};
use crate::dist::terms::Term;
use crate::error::Result;
use crate::evaluate::{Probe, Wanted};
use crate::lanes::dot;
use crate::optimise::Ends;
use crate::random::Random;

/// A trajectory has up to this many steps.
const MOST_STEPS: usize = 12;
const MOST_ITERATIONS: usize = 12;
/// A solve is given up when what it has left to go grows by this factor.
const DIVERGING: f64 = 2.0;
/// A solve ends when it has less than this left to go, by the metric.
const TOLERANCE: f64 = 1e-4;
/// The way back must end within this of where the step began.
const RETURN_TOLERANCE: f64 = 100.0 * TOLERANCE;
/// In spreads. A solver's steps change smoothly over so short a way, so its error does not spoil the difference.
const DIFFERENCE: f64 = 1e-7;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Axis {
    coordinate: usize,
    /// The dynamics are in a coordinate that does not meet them.
    ends: Ends,
    /// The posterior's spread in that.
    unit: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Dynamics {
    axes: Vec<Axis>,
    term_count: usize,
    /// The terms of the likelihood whose arguments vary, each with the factor that makes a residual of it.
    residuals: Vec<(usize, f64)>,
}

/// A point with the terms of its likelihood.
#[derive(Serialize, Deserialize)]
pub(crate) struct Scored {
    pub position: Vec<f64>,
    pub terms: Vec<Term>,
}

/// A point of the graph.
struct Place {
    coordinates: DVector<f64>,
    residuals: DVector<f64>,
    /// Of the coordinates.
    log_density: f64,
    /// ln of the volume of the sampler's position for each of the coordinates.
    log_jacobian: f64,
}

/// The same, with its derivatives.
struct Tangent {
    place: Place,
    jacobian: DMatrix<f64>,
    gradient: DVector<f64>,
    metric: Cholesky<f64, Dyn>,
}

impl Tangent {
    /// Δz + JᵀΔr, for the way from `from` to `to`.
    fn project(&self, from: &Place, to: &Place) -> DVector<f64> {
        let change = &to.residuals - &from.residuals;
        let mut projected = &to.coordinates - &from.coordinates;
        let columns = self.jacobian.as_slice().chunks_exact(change.len());
        projected.iter_mut().zip(columns).for_each(|(own, column)| *own += dot(column, change.as_slice()));
        projected
    }

    /// L⁻¹ `momentum`, where LLᵀ is the metric.
    fn whiten(&self, mut momentum: DVector<f64>) -> DVector<f64> {
        self.metric.l_dirty().solve_lower_triangular_unchecked_mut(&mut momentum);
        momentum
    }

    /// ln of the density with which `momentum` is drawn here, up to a constant.
    fn log_density_of(&self, momentum: DVector<f64>) -> f64 {
        -0.5 * (self.whiten(momentum).norm_squared() + self.metric.ln_determinant())
    }
}

/// The graph at one temperature, with the coordinates that do not move held.
struct Graph<'a, 'p> {
    dynamics: &'a Dynamics,
    beta: f64,
    position: Vec<f64>,
    terms: Vec<Term>,
    probe: &'a mut Probe<'p>,
}

impl Graph<'_, '_> {
    /// Sets the position, and returns the log Jacobian.
    fn bind(&mut self, coordinates: &DVector<f64>) -> f64 {
        let mut log_jacobian = 0.0;
        for (axis, coordinate) in self.dynamics.axes.iter().zip(coordinates) {
            let (x, slope, _) = axis.ends.bind(coordinate * axis.unit);
            self.position[axis.coordinate] = x;
            log_jacobian += slope.ln();
        }
        log_jacobian
    }

    /// The log density at the position, with the residuals written to `residuals`.
    fn evaluate(&mut self, residuals: &mut [f64]) -> Result<Option<f64>> {
        let evaluation = self.probe.score(&self.position, &mut self.terms)?;
        if !evaluation.total().is_finite() || self.terms.len() != self.dynamics.term_count {
            return Ok(None);
        }
        let root = self.beta.sqrt();
        for (residual, &(term, factor)) in residuals.iter_mut().zip(&self.dynamics.residuals) {
            *residual = root * factor * self.terms[term].argument;
        }
        Ok(Some(evaluation.total() - (1.0 - self.beta) * evaluation.log_likelihood))
    }

    fn place(&mut self, coordinates: DVector<f64>) -> Result<Option<Place>> {
        let log_jacobian = self.bind(&coordinates);
        let mut residuals = DVector::zeros(self.dynamics.residuals.len());
        let log_density = self.evaluate(residuals.as_mut_slice())?;
        Ok(log_density.map(|own| Place {
            coordinates,
            residuals,
            log_density: own + log_jacobian,
            log_jacobian,
        }))
    }

    /// `place` must be the last that was evaluated.
    fn tangent(&mut self, place: Place) -> Result<Option<Tangent>> {
        let axes = &self.dynamics.axes;
        let bound = |(axis, z): (&Axis, &f64)| axis.ends.bind((z + DIFFERENCE) * axis.unit);
        let ahead = Vec::from_iter(axes.iter().zip(&place.coordinates).map(bound));
        let neighbour = |(axis, ahead): (&Axis, &(f64, f64, f64))| {
            let mut position = self.position.clone();
            position[axis.coordinate] = ahead.0;
            position
        };
        self.probe.request_all(axes.iter().zip(&ahead).map(neighbour), Wanted::Terms)?;
        let rows = place.residuals.len();
        let mut jacobian = DMatrix::zeros(rows, axes.len());
        let mut gradient = DVector::zeros(axes.len());
        for (at, column) in jacobian.as_mut_slice().chunks_exact_mut(rows).enumerate() {
            let (x, _, bend) = ahead[at];
            let before = std::mem::replace(&mut self.position[axes[at].coordinate], x);
            let Some(log_density) = self.evaluate(column)? else { return Ok(None) };
            self.position[axes[at].coordinate] = before;
            column
                .iter_mut()
                .zip(place.residuals.as_slice())
                .for_each(|(own, here)| *own = (*own - here) * DIFFERENCE.recip());
            gradient[at] =
                (log_density + place.log_jacobian - place.log_density) / DIFFERENCE + bend * axes[at].unit;
        }
        let column = |at: usize| &jacobian.as_slice()[at * rows..][..rows];
        let entry =
            |a: usize, b: usize| if a < b { 0.0 } else { f64::from(a == b) + dot(column(a), column(b)) };
        let metric = DMatrix::from_fn(axes.len(), axes.len(), entry).cholesky();
        Ok(metric.map(|metric| Tangent { place, jacobian, gradient, metric }))
    }

    /// The point whose projection from `from` is `aim`, by Broyden's method in whitened coordinates.
    fn solve(&mut self, from: &Tangent, aim: &DVector<f64>) -> Result<Option<Place>> {
        let mut coordinates = from.place.coordinates.clone();
        let mut steps = vec![from.whiten(aim.clone())];
        let mut last_gap = f64::INFINITY;
        for _ in 0..MOST_ITERATIONS {
            let last = &steps[steps.len() - 1];
            coordinates += from.metric.l_dirty().tr_solve_lower_triangular_unchecked(last);
            let Some(place) = self.place(coordinates.clone())? else { break };
            let mut step = from.whiten(aim - from.project(&from.place, &place));
            let gap = step.norm();
            if gap < TOLERANCE {
                return Ok(Some(place));
            }
            if gap.is_nan() || gap > DIVERGING * last_gap {
                break;
            }
            last_gap = gap;
            // The updates of the inverse are kept as the steps themselves (Kelley, 1995).
            for pair in steps.windows(2) {
                step.axpy(pair[0].dot(&step) / pair[0].norm_squared(), &pair[1], 1.0);
            }
            step /= 1.0 - last.dot(&step) / last.norm_squared();
            steps.push(step);
        }
        Ok(None)
    }

    /// One leapfrog step. The force leaves out the metric's determinant, which costs only acceptance.
    fn step(&mut self, from: &Tangent, momentum: &mut DVector<f64>, length: f64) -> Result<Option<Tangent>> {
        momentum.axpy(0.5 * length, &from.gradient, 1.0);
        let Some(place) = self.solve(from, &(length * &*momentum))? else { return Ok(None) };
        let Some(to) = self.tangent(place)? else { return Ok(None) };
        let aim_back = to.project(&to.place, &from.place);
        let Some(back) = self.solve(&to, &aim_back)? else { return Ok(None) };
        let miss = (back.coordinates - &from.place.coordinates)
            .norm()
            .hypot((back.residuals - &from.place.residuals).norm());
        *momentum = 0.5 * length * &to.gradient - aim_back / length;
        Ok((miss < RETURN_TOLERANCE).then_some(to))
    }

    /// Leaves the position at the trajectory's end, and returns the Hastings term.
    fn trajectory(&mut self, steps: usize, length: f64, random: &mut Random) -> Result<Option<f64>> {
        let axes = &self.dynamics.axes;
        let free = |axis: &Axis| axis.ends.free(self.position[axis.coordinate], 0.0) / axis.unit;
        let Some(start) = self.place(DVector::from_iterator(axes.len(), axes.iter().map(free)))? else {
            return Ok(None);
        };
        let Some(mut here) = self.tangent(start)? else { return Ok(None) };
        let mut momentum = here.metric.l() * DVector::from_fn(axes.len(), |_, _| random.normal());
        let before = here.log_density_of(momentum.clone()) + here.place.log_jacobian;
        for _ in 0..steps {
            let Some(next) = self.step(&here, &mut momentum, length)? else { return Ok(None) };
            here = next;
        }
        self.bind(&here.place.coordinates);
        Ok(Some(here.log_density_of(momentum) + here.place.log_jacobian - before))
    }
}

impl Dynamics {
    /// From some points of the posterior. `ends` has those of each of `coordinates`.
    pub fn new(points: &[Scored], coordinates: &[usize], ends: &[Ends]) -> Option<Self> {
        let term_count = points.iter().map(|point| point.terms.len()).max()?;
        let complete =
            Vec::from_iter(points.iter().map(|point| &point.terms).filter(|terms| terms.len() == term_count));
        let residual = |term: usize| {
            let varies = complete.iter().any(|terms| terms[term].argument != complete[0][term].argument);
            let information = median(complete.iter().map(|terms| terms[term].information).collect());
            (varies && information.is_normal()).then(|| (term, information.sqrt()))
        };
        let axis = |(&coordinate, &ends): (&usize, &Ends)| {
            let free = points.iter().map(|point| ends.free(point.position[coordinate], 0.0));
            let unit = robust_spread(free.collect());
            unit.is_normal().then_some(Axis { coordinate, ends, unit })
        };
        let axes = coordinates.iter().zip(ends).map(axis).collect::<Option<_>>()?;
        let residuals = Vec::from_iter((0..term_count).filter_map(residual));
        (!residuals.is_empty()).then_some(Self { axes, term_count, residuals })
    }
}

impl BuiltIn for Dynamics {
    const NAME: &str = "dynamics";
    const TRAITS: Traits = Traits { is_for_ridges: true, calls_the_model: true, ..Traits::PLAIN };

    fn most_evaluations(&self) -> u64 {
        ((MOST_STEPS + 1) * (self.axes.len() + 2 * MOST_ITERATIONS)) as u64
    }
}

impl Proposer for Dynamics {
    fn propose(&self, from: &Point, to: &mut Point, setting: Setting, random: &mut Random) -> f64 {
        let steps = MOST_STEPS - random.below(MOST_STEPS / 2);
        // Short steps get round corners at which the usual ones fail.
        let length = setting.scale * (2.0 * random.uniform() - 1.0).exp();
        let log_hastings = setting.model.probing(|probe| {
            let position = from.position().to_vec();
            let mut graph = Graph { dynamics: self, beta: setting.beta, position, terms: Vec::new(), probe };
            let log_hastings = graph.trajectory(steps, length, random)?;
            to.copy_of(&graph.position);
            Ok(log_hastings)
        });
        log_hastings.unwrap_or(f64::NEG_INFINITY)
    }

    fn scale_range(&self) -> RangeInclusive<f64> {
        1e-3..=0.5
    }
}
