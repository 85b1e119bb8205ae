//! A covariate that changes in steps.

use lwmcmc_base::error::{Error, Result};

/// A value, such as body weight, that is known at some times and constant between them.
#[derive(Clone, Debug, PartialEq)]
pub struct Covariate {
    times: Vec<f64>,
    values: Vec<f64>,
    /// Whether a value holds from its time on, and not up to it.
    is_carried_forward: bool,
}

impl Covariate {
    /// Each value holds up to its time, as in NONMEM. A NaN is missing.
    ///
    /// # Errors
    ///
    /// If the lengths differ, the times do not ascend, or there is no value.
    pub fn up_to(times: impl AsRef<[f64]>, values: impl AsRef<[f64]>) -> Result<Self> {
        Self::new(times.as_ref(), values.as_ref(), false)
    }

    /// Each value holds from its time on, as in rxode2. It fails as [`up_to`](Self::up_to) does.
    pub fn from_each(times: impl AsRef<[f64]>, values: impl AsRef<[f64]>) -> Result<Self> {
        Self::new(times.as_ref(), values.as_ref(), true)
    }

    fn new(times: &[f64], values: &[f64], is_carried_forward: bool) -> Result<Self> {
        if times.len() != values.len() {
            return Err(Error::data(format!(
                "a covariate has {} times, but {} values",
                times.len(),
                values.len()
            )));
        }
        let is_astray = |&at: &usize| !times[at].is_finite() || times[at] < times[at.saturating_sub(1)];
        if let Some(at) = (0..times.len()).find(is_astray) {
            let time = times[at];
            return Err(Error::data(format!(
                "a covariate's time at index {at} is {time}, but they must ascend"
            )));
        }
        let (times, values): (Vec<f64>, Vec<f64>) =
            times.iter().zip(values).filter(|(_, value)| !value.is_nan()).unzip();
        if values.is_empty() {
            return Err(Error::data("a covariate has no value at any time"));
        }
        Ok(Self { times, values, is_carried_forward })
    }

    /// At one of its own times, that is the last value of that time.
    #[inline]
    pub(super) fn at(&self, time: f64) -> f64 {
        let next = self.times.partition_point(|&own| own <= time);
        let last = next.saturating_sub(1);
        let takes_last = self.is_carried_forward || next == self.times.len() || self.times[last] == time;
        self.values[if takes_last { last } else { next }]
    }

    /// The times at which it jumps.
    pub(super) fn changes(&self) -> impl Iterator<Item = f64> {
        let changed = (1..self.values.len()).filter(|&at| self.values[at] != self.values[at - 1]);
        changed.map(|at| self.times[if self.is_carried_forward { at } else { at - 1 }])
    }
}
