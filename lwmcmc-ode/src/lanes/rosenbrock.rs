//! Rodas5P in lanes, and its test for a steady state.

use lwmcmc_base::lanes::{Pack, keep_lanes};

use super::front::{Front, Method, State, combine};
use super::solve::Equations;
use super::sparse::Factors;
use crate::stiff::Sparsity;
use crate::stiff::tableau::{COUPLINGS, DRIFT_WEIGHTS, GAMMA, INTERPOLANT, NODES, STAGES, STATE_WEIGHTS};

/// At rest, a slope is below this share of its terms. A process that is so much slower than another in the
/// same state is not waited for.
const CANCELLATION: f64 = 1e-12;

pub(super) struct Rosenbrock<'a, const N: usize> {
    sparsity: &'a Sparsity,
    factors: Factors<'a, N>,
    /// The rates, their derivatives by the time, and the Jacobian's entries.
    linearisation: Vec<Pack<N>>,
    /// For each state.
    increments: Vec<[Pack<N>; STAGES]>,
    /// The latest stage's rates, and then its increments.
    latest: Vec<Pack<N>>,
    /// What the earlier stages add to its right side.
    added: Vec<Pack<N>>,
}

impl<'a, const N: usize> Rosenbrock<'a, N> {
    pub fn new(sparsity: &'a Sparsity) -> Self {
        let states = sparsity.states();
        Self {
            sparsity,
            factors: Factors::new(sparsity),
            linearisation: vec![Pack::ZERO; 2 * states + sparsity.given.len()],
            increments: vec![[Pack::ZERO; STAGES]; states],
            latest: vec![Pack::ZERO; states],
            added: vec![Pack::ZERO; states],
        }
    }

    #[inline(always)]
    fn stage<const STAGE: usize>(
        &mut self,
        per_time: Pack<N>,
        front: &Front<N>,
        equations: &mut dyn Equations<N>,
    ) {
        let inputs = equations.inputs();
        inputs[0] = front.start + (front.elapsed + front.size * NODES[STAGE]);
        let drift_weight = front.size * DRIFT_WEIGHTS[STAGE];
        let count = front.states.len();
        let inputs = &mut inputs[1..][..count];
        let drifts = &self.linearisation[count..][..count];
        let latest = &mut self.latest[..count];
        let added = &mut self.added[..count];
        for (at, (state, increments)) in front.states.iter().zip(&mut self.increments).enumerate() {
            keep_lanes();
            increments[STAGE - 1] = latest[at];
            inputs[at] = match STATE_WEIGHTS.get(STAGE) {
                Some(weights) => state.value + combine(weights, increments),
                None => inputs[at] + latest[at],
            };
            let coupled = per_time * combine(COUPLINGS[STAGE], increments);
            added[at] =
                if DRIFT_WEIGHTS[STAGE] == 0.0 { coupled } else { coupled + drift_weight * drifts[at] };
        }
        equations.rates(latest);
        self.factors.solve(latest, added);
    }

    /// Each slope must be lost in the rounding of its own terms, since a small one proves nothing.
    #[inline(always)]
    fn is_at_rest(&mut self, front: &Front<N>) -> Pack<N> {
        let Self { latest: doubts, added: allowed, .. } = self;
        for (doubt, state) in doubts.iter_mut().zip(&front.states) {
            keep_lanes();
            // A state that decays never gets to zero, nor do the slopes that it feeds.
            *doubt = state.value.abs()
                * is_vanishing(state, front.tolerance).select(Pack::splat(4.0), Pack::splat(CANCELLATION));
        }
        allowed.fill(Pack::ZERO);
        let entries = &self.linearisation[2 * front.states.len()..];
        for (&(row, column), entry) in self.sparsity.entries.iter().zip(entries) {
            keep_lanes();
            allowed[row] += entry.abs() * doubts[column];
        }
        let mut is_at_rest = Pack::splat(1.0);
        for (state, allowed) in front.states.iter().zip(allowed) {
            keep_lanes();
            let is_ignored = state.floor.map(|floor| f64::from(floor == f64::INFINITY));
            let is_still = state.slope.zip(*allowed, |slope, allowed| f64::from(slope.abs() <= allowed));
            is_at_rest = is_at_rest * is_ignored.max(is_still);
        }
        is_at_rest
    }
}

/// 1 where a state is within its absolute tolerance of zero, and not on its way up.
#[inline(always)]
pub(super) fn is_vanishing<const N: usize>(state: &State<N>, tolerance: f64) -> Pack<N> {
    let is_small = state.value.zip(state.floor, |value, floor| f64::from(value.abs() <= tolerance * floor));
    is_small * state.value.zip(state.slope, |value, slope| f64::from((value < 0.0) != (slope < 0.0)))
}

impl<const N: usize> Method<N> for Rosenbrock<'_, N> {
    fn begin(&mut self, _: usize) {}

    #[inline(always)]
    fn prepare(&mut self, front: &mut Front<N>, equations: &mut dyn Equations<N>) {
        front.present(equations);
        equations.linearise(&mut self.linearisation);
        for (state, rate) in front.states.iter_mut().zip(&self.linearisation) {
            keep_lanes();
            state.slope = *rate;
        }
    }

    #[inline(always)]
    fn attempt(&mut self, front: &mut Front<N>, equations: &mut dyn Equations<N>) {
        let count = front.states.len();
        let per_time = front.size.map(|size| 1.0 / size);
        let (rates, rest) = self.linearisation.split_at(count);
        let (drifts, entries) = rest.split_at(count);
        self.factors.factor(per_time * (1.0 / GAMMA), entries);
        let drift_weight = front.size * DRIFT_WEIGHTS[0];
        for (((latest, added), rate), drift) in
            self.latest.iter_mut().zip(&mut self.added).zip(rates).zip(drifts)
        {
            keep_lanes();
            *latest = *rate;
            *added = *drift * drift_weight;
        }
        self.factors.solve(&mut self.latest, &self.added);
        self.stage::<1>(per_time, front, equations);
        self.stage::<2>(per_time, front, equations);
        self.stage::<3>(per_time, front, equations);
        self.stage::<4>(per_time, front, equations);
        self.stage::<5>(per_time, front, equations);
        self.stage::<6>(per_time, front, equations);
        self.stage::<7>(per_time, front, equations);
        let before_last = &equations.inputs()[1..];
        for (((state, increments), last), before) in
            front.states.iter_mut().zip(&mut self.increments).zip(&self.latest).zip(before_last)
        {
            keep_lanes();
            increments[STAGES - 1] = *last;
            state.error = *last;
            state.end = *before + *last;
        }
    }

    #[inline(always)]
    fn bow(&self, front: &mut Front<N>) {
        for (state, increments) in front.states.iter_mut().zip(&self.increments) {
            keep_lanes();
            for (coefficient, weights) in state.bow.iter_mut().zip(&INTERPOLANT) {
                *coefficient = combine(weights, increments);
            }
        }
    }

    /// The lanes that seek a steady state, and were in it before the attempt. They stay where they were.
    #[inline(always)]
    fn conclude(&mut self, front: &mut Front<N>) -> Pack<N> {
        let seeks = front.length.map(|length| f64::from(length == f64::INFINITY));
        if !seeks.any(|seeks| seeks > 0.0) {
            return Pack::ZERO;
        }
        let has_ended = seeks * self.is_at_rest(front);
        front.is_accepted = has_ended.select(Pack::ZERO, front.is_accepted);
        has_ended
    }
}
