//! A frozen sampler as a plain kernel on declared values.

use super::schemes::{Transition, stepping};
use crate::error::{Error, Result, guarded};
use crate::evaluate::Probe;
use crate::frozen::Scheme;
use crate::kernel::{Chance, Kernel, Step};
use crate::moves::Added;
use crate::target::Posterior;

pub(super) struct TunedKernel<'a> {
    posterior: &'a Posterior<'a>,
    probe: Probe<'a>,
    transition: Box<dyn Transition + 'a>,
    /// The values at which the engine stands; empty before the first step.
    current: Vec<f64>,
}

impl<'a> TunedKernel<'a> {
    pub fn new(posterior: &'a Posterior<'a>, scheme: &'a Scheme, added: &'a Added) -> Result<Self> {
        Ok(Self {
            posterior,
            probe: posterior.probe(),
            transition: stepping(scheme).transition(posterior, added)?,
            current: Vec::new(),
        })
    }

    fn place(&mut self, values: &[f64], chance: &mut Chance) -> Result<()> {
        let layout = &self.posterior.layout;
        if values.len() != layout.parameter_count() {
            let len = values.len();
            let wanted = layout.parameter_count();
            return Err(Error::argument(format!(
                "the state has {len} numbers, but the model has {wanted} parameters"
            )));
        }
        if let Some((at, value)) = layout.fixed().into_iter().find(|&(at, value)| values[at] != value) {
            let name = &layout.names[at];
            let given = values[at];
            return Err(Error::argument(format!(
                "the state has `{name}` at {given}, but it is fixed at {value}"
            )));
        }
        let position = layout.position(values, Some(chance.random()));
        let log_density = self.probe.evaluate(&position)?.total();
        if !log_density.is_finite() {
            return Err(Error::argument(format!(
                "a chain cannot start at {}, which has no density",
                layout.describe(values)
            )));
        }
        self.transition.place(&position, log_density, chance)?;
        values.clone_into(&mut self.current);
        Ok(())
    }
}

impl Kernel<Vec<f64>> for TunedKernel<'_> {
    fn step(&mut self, state: &mut Vec<f64>, chance: &mut Chance) -> Result<Step> {
        guarded(|| {
            if self.current.is_empty() || *state != self.current {
                self.place(state, chance)?;
            }
            let step = self.transition.step(&mut self.current, chance)?;
            state.copy_from_slice(&self.current);
            Ok(step)
        })
    }
}
