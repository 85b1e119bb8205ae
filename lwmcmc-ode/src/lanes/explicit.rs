//! Dormand and Prince's explicit pair in lanes, and its test for stiffness.

use lwmcmc_base::lanes::{Pack, keep_lanes};

use super::front::{Front, Method, State, combine};
use super::solve::Equations;
use crate::explicit::tableau::{A2, A3, A4, A5, A6, ERROR, INTERPOLANT, NODES, SOLUTION};

/// A step of this many of the fastest time scale is held back by stability, whose limit is 3.3.
const STABILITY: f64 = 2.0;
/// The stiff method takes over after this many more such steps than others,
const STIFF_STEPS: f64 = 3.0;
/// if this many are still to come. Its own steps cost about three times as much.
const STEPS_WORTH_A_CHANGE: f64 = 24.0;

pub(super) struct Explicit<const N: usize> {
    /// For each state, its slopes at the first stage and at the third to the seventh. The second has the
    /// last one's place until it is needed no more.
    slopes: Vec<[Pack<N>; 6]>,
    /// The states at the sixth stage, which has the same time as the seventh.
    before_last: Vec<Pack<N>>,
    rates: Vec<Pack<N>>,
    lacks_slope: Pack<N>,
    stiff_steps: Pack<N>,
}

impl<const N: usize> Explicit<N> {
    pub fn new(states: usize) -> Self {
        Self {
            slopes: vec![[Pack::ZERO; 6]; states],
            before_last: vec![Pack::ZERO; states],
            rates: vec![Pack::ZERO; states],
            lacks_slope: Pack::ZERO,
            stiff_steps: Pack::ZERO,
        }
    }

    /// Keeps the latest rates in place `KEPT`, and evaluates them at the state that `change` gives.
    #[inline(always)]
    fn stage<const KEPT: usize>(
        &mut self,
        node: f64,
        front: &Front<N>,
        equations: &mut dyn Equations<N>,
        change: impl Fn(&[Pack<N>; 6]) -> Pack<N>,
    ) {
        let inputs = equations.inputs();
        inputs[0] = front.start + (front.elapsed + front.size * node);
        for (((input, state), slopes), rate) in
            inputs[1..].iter_mut().zip(&front.states).zip(&mut self.slopes).zip(&self.rates)
        {
            keep_lanes();
            slopes[KEPT] = if KEPT == 0 { state.slope } else { *rate };
            *input = state.value + front.size * change(slopes);
        }
        equations.rates(&mut self.rates);
    }
}

impl<const N: usize> Method<N> for Explicit<N> {
    fn begin(&mut self, lane: usize) {
        self.lacks_slope.0[lane] = 1.0;
        self.stiff_steps.0[lane] = 0.0;
    }

    #[inline(always)]
    fn prepare(&mut self, front: &mut Front<N>, equations: &mut dyn Equations<N>) {
        if self.lacks_slope.any(|lacks| lacks > 0.0) {
            front.present(equations);
            equations.rates(&mut self.rates);
            for (state, rate) in front.states.iter_mut().zip(&self.rates) {
                keep_lanes();
                state.slope = self.lacks_slope.select(*rate, state.slope);
            }
            self.lacks_slope = Pack::ZERO;
        }
    }

    #[inline(always)]
    fn attempt(&mut self, front: &mut Front<N>, equations: &mut dyn Equations<N>) {
        self.stage::<0>(
            NODES[0],
            front,
            equations,
            #[inline(always)]
            |k| k[0] * A2[0],
        );
        self.stage::<5>(
            NODES[1],
            front,
            equations,
            #[inline(always)]
            |k| combine(&A3, &[k[0], k[5]]),
        );
        self.stage::<1>(
            NODES[2],
            front,
            equations,
            #[inline(always)]
            |k| combine(&A4, &[k[0], k[5], k[1]]),
        );
        self.stage::<2>(
            NODES[3],
            front,
            equations,
            #[inline(always)]
            |k| combine(&A5, &[k[0], k[5], k[1], k[2]]),
        );
        self.stage::<3>(
            1.0,
            front,
            equations,
            #[inline(always)]
            |k| combine(&A6, &[k[0], k[5], k[1], k[2], k[3]]),
        );
        for (kept, input) in self.before_last.iter_mut().zip(&equations.inputs()[1..]) {
            keep_lanes();
            *kept = *input;
        }
        self.stage::<4>(
            1.0,
            front,
            equations,
            #[inline(always)]
            |k| combine(&SOLUTION, k),
        );
        let ends = &equations.inputs()[1..];
        for (((state, slopes), rate), end) in
            front.states.iter_mut().zip(&mut self.slopes).zip(&self.rates).zip(ends)
        {
            keep_lanes();
            slopes[5] = *rate;
            state.end = *end;
            state.error = front.size * combine(&ERROR, slopes);
        }
    }

    #[inline(always)]
    fn bow(&self, front: &mut Front<N>) {
        for (State { value, end, bow, .. }, slopes) in front.states.iter_mut().zip(&self.slopes) {
            keep_lanes();
            let chord = *end - *value;
            let first = front.size * slopes[0] - chord;
            let cubic = chord - front.size * slopes[5] - first;
            let quartic = front.size * combine(&INTERPOLANT, slopes);
            *bow = [first, cubic + quartic, quartic * -1.0];
        }
    }

    /// The last two stages differ along the fastest mode, whose rate of decay their slopes then show. A mode
    /// that grows or turns, as when states leave zero, is no sign of stiffness.
    #[inline(always)]
    fn conclude(&mut self, front: &mut Front<N>) -> Pack<N> {
        let mut of_slopes = Pack::ZERO;
        let mut of_states = Pack::ZERO;
        for ((state, slopes), before) in front.states.iter_mut().zip(&self.slopes).zip(&self.before_last) {
            keep_lanes();
            state.slope = front.is_accepted.select(slopes[5], state.slope);
            let weight = (state.end.abs() + state.floor).map(|size| 1.0 / size);
            let in_slope = (slopes[5] - slopes[4]) * weight;
            let in_state = (state.end - *before) * weight;
            of_slopes -= in_slope * in_state;
            of_states += in_state * in_state;
        }
        let excess = of_slopes * front.size - of_states * STABILITY;
        let counted = self.stiff_steps + excess.map(|excess| if excess > 0.0 { 1.0 } else { -0.5 });
        self.stiff_steps = counted.max(Pack::ZERO);
        let steps_to_come = (front.length - front.elapsed) / front.step;
        self.stiff_steps.zip(steps_to_come, |stiff, to_come| {
            f64::from(stiff >= STIFF_STEPS && to_come > STEPS_WORTH_A_CHANGE)
        })
    }
}
