//! Moves to the neighbours of a discrete state.

use crate::error::{Error, Result};
use crate::kernel::{Chance, Proposal};

/// The proposal that always goes to one neighbour of a discrete state.
/// [`Balanced`](crate::weights::Balanced) has an example.
#[derive(Clone, Debug)]
pub struct Neighbour<F> {
    shift: F,
    index: usize,
    reverse: usize,
}

impl<F: Clone> Neighbour<F> {
    /// One proposal for each element of `reverses`, whose element i is the move that undoes move i.
    /// Fails unless each move is its reverse's reverse.
    ///
    /// `shift(state, i)` makes move i, and leaves the state as it is if there is no such neighbour.
    /// A move that its reverse does not undo is rejected, which keeps the target exact.
    pub fn all<S>(reverses: impl IntoIterator<Item = usize>, shift: F) -> Result<Vec<Self>>
    where
        F: Fn(&mut S, usize),
    {
        let reverses: Vec<usize> = reverses.into_iter().collect();
        let neighbour = |(index, &reverse): (usize, &usize)| match reverses.get(reverse) == Some(&index) {
            true => Ok(Self { shift: shift.clone(), index, reverse }),
            false => Err(Error::argument(format!(
                "move {index} has the reverse {reverse}, which does not exist or does not name it in turn"
            ))),
        };
        reverses.iter().enumerate().map(neighbour).collect()
    }
}

impl<S: Clone + PartialEq, F: Fn(&mut S, usize)> Proposal<S> for Neighbour<F> {
    fn propose(&self, from: &S, to: &mut S, _: &mut Chance) -> f64 {
        // There and back, then there again: no third state has to be allocated.
        to.clone_from(from);
        (self.shift)(to, self.index);
        if to == from {
            return f64::NEG_INFINITY;
        }
        (self.shift)(to, self.reverse);
        let log_hastings = if to == from { 0.0 } else { f64::NEG_INFINITY };
        to.clone_from(from);
        (self.shift)(to, self.index);
        log_hastings
    }

    fn reverse(&self) -> Option<usize> {
        Some(self.reverse)
    }

    fn log_density(&self, from: &S, to: &S) -> Option<f64> {
        let mut neighbour = from.clone();
        (self.shift)(&mut neighbour, self.index);
        Some(if neighbour == *to { 0.0 } else { f64::NEG_INFINITY })
    }
}
