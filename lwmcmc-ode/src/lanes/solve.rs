//! What is to be solved.

use lwmcmc_base::lanes::Pack;

/// A right-hand side in `N` lanes, each with constants of its own.
pub trait Equations<const N: usize> {
    /// Gives one lane the constants of a [`Solve`].
    fn load(&mut self, lane: usize, constants: &[f64]);

    /// The time, and then the states, at which the next two are evaluated.
    fn inputs(&mut self) -> &mut [Pack<N>];

    /// Writes the derivative of each state.
    fn rates(&mut self, outputs: &mut [Pack<N>]);

    /// Writes those, then their own derivatives by the time, and then the Jacobian's entries in the order in
    /// which its pattern was given.
    fn linearise(&mut self, outputs: &mut [Pack<N>]);

    /// The number of *gaps*: values whose change of sign must end a solve. Each may vary no faster than the states.
    fn gap_count(&self) -> usize {
        0
    }

    /// Writes them.
    fn gaps(&mut self, _outputs: &mut [Pack<N>]) {}
}

/// The error that a step may make.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerance {
    /// As a share of each state's size.
    pub relative: f64,
    /// Without one, the solver follows the size of each state.
    pub absolute: Option<f64>,
}

/// How a solve has ended.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Outcome {
    /// Its path is whole.
    Solved,
    /// A gap may change its sign between these times. The path has the outputs up to the first, and then the
    /// states there.
    NearCrossing {
        /// Where it stands.
        from: f64,
        /// The end of the step that it did not take.
        to: f64,
    },
    /// A state goes to infinity, which no other solver would pass.
    BlownUp {
        /// When it does.
        time: f64,
    },
    /// A state has come back from below its tolerance, and may have brought its error along.
    Recovered,
    /// It has used its steps, and its path has the outputs so far. If it is handed in again with more, it goes on.
    OutOfSteps {
        /// The share of its time that it has covered.
        progress: f64,
    },
    /// It needs the solver that takes one at a time.
    #[default]
    GivenUp,
}

/// One stretch of time over which the right-hand side is smooth. Its vectors can be used again for the next.
#[derive(Clone, Debug, Default)]
pub struct Solve {
    /// For the caller, to know it again.
    pub owner: usize,
    /// As the [`Equations`] take them.
    pub constants: Vec<f64>,
    /// The time at which it begins.
    pub start: f64,
    /// The states there.
    pub initial: Vec<f64>,
    /// Ascending, and after the start. A single infinite one asks for the steady state.
    pub times: Vec<f64>,
    /// The fastest rate at which an input changes at the start. A longer first step could pass over a pulse.
    pub input_rate: f64,
    /// States whose values do not matter, and on which no others depend.
    pub ignored: Vec<usize>,
    /// Whether the rates are linear in the states, apart from an inflow, do not depend on the time, and have no gaps.
    pub is_linear: bool,
    /// Whether it begins with the stiff method. Afterwards, whether it ended with that.
    pub is_stiff: bool,
    /// Whether states keep their relative accuracy far further down than usual.
    pub is_deep: bool,
    /// The steps that it may take, in place of [the usual](super::USUAL_STEPS).
    pub most_steps: Option<usize>,
    /// Where it stands, if it has begun. A new one must have none.
    pub standing: Option<Vec<f64>>,
    /// The states at each of the times, one after another.
    pub path: Vec<f64>,
    /// Those that it took, accepted or not.
    pub steps: usize,
    /// How it ended.
    pub outcome: Outcome,
}
