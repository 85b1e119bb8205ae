//! Storage for a system's state: on the stack when its size is fixed, else on the heap.

use super::OdeError;

/// A right-hand side with its type erased, so that code which takes it is not compiled again for
/// each model.
pub(super) type Rhs<'a, Y> = &'a dyn Fn(f64, &Y, &mut Y);

/// A function of the time and the state that writes its values into a slice.
pub(super) type SliceFunction<'a> = &'a dyn Fn(f64, &[f64], &mut [f64]);

pub(super) trait State: Clone + AsRef<[f64]> + AsMut<[f64]> {
    /// One `T` for each state.
    type Each<T: Clone>: AsRef<[T]> + AsMut<[T]>;

    fn each<T: Clone>(&self, value: T) -> Self::Each<T>;

    fn filled(&self, value: f64) -> Self {
        let mut filled = self.clone();
        filled.as_mut().fill(value);
        filled
    }
}

impl<const N: usize> State for [f64; N] {
    type Each<T: Clone> = [T; N];

    fn each<T: Clone>(&self, value: T) -> [T; N] {
        std::array::from_fn(|_| value.clone())
    }
}

impl State for Vec<f64> {
    type Each<T: Clone> = Vec<T>;

    fn each<T: Clone>(&self, value: T) -> Vec<T> {
        vec![value; self.len()]
    }
}

#[inline(always)]
pub(super) fn add_scaled(sum: &mut [f64], weight: f64, term: &[f64]) {
    for (sum, term) in sum.iter_mut().zip(term) {
        *sum += weight * term;
    }
}

#[inline]
pub(super) fn all_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

pub(super) fn check_initial(y0: &[f64]) -> Result<(), OdeError> {
    match y0.iter().position(|value| !value.is_finite()) {
        Some(state) => Err(OdeError::InvalidInitialValue { state, value: y0[state] }),
        None => Ok(()),
    }
}
