//! Cross-validation of a population that leaves out whole groups.

use super::builder::USUAL_FLOOR;
use super::schemes::draws_of;
use crate::error::{Error, Result};
use crate::fit::{Fit, Loo};
use crate::frozen::Options;
use crate::moves::Executor;
use crate::population::leave_groups_out;
use crate::target::{Declaration, HeldModel, Posterior, Weights};
use crate::workers::Workers;

impl Fit {
    /// How well a population's `model` predicts each group from the others, with that group's own parameters
    /// integrated out. `model` must be the one that was fitted. The result has a point for each group, and
    /// [compares](Loo::compare) like that of [`loo`](Self::loo). It takes about 20,000 evaluations.
    pub fn loo_groups(&self, model: &impl Declaration) -> Result<Loo> {
        let layout = &self.record.layout;
        self.check_for_loo(&self.rebind(model)?)?;
        let fixed =
            Vec::from_iter(layout.fixed().into_iter().map(|(at, value)| (layout.names[at].clone(), value)));
        let mut posterior = Posterior::bind(HeldModel::Borrowed(model), &fixed)?;
        posterior.shared.set_rigour(self.rigour);
        posterior.layout.periodic.clone_from(&layout.periodic);
        posterior.pass_seams_on();
        let Some(population) = posterior.population() else {
            let name = &layout.model;
            return Err(Error::argument(format!(
                "`{name}` has no groups, which a field with `#[each]` declares; use `loo`"
            )));
        };
        if let Some(member) = population.members.iter().find(|it| it.posterior.outline.reweighting.is_some())
        {
            return Err(Error::model(format!(
                "`{}` has a `log_prior`, so its prior has an unknown mass and its data no predictive density",
                member.title
            )));
        }
        let workers = Workers::ambient();
        let mut executor = Executor::new(&posterior, &workers, self.record.seed);
        let options = Options { weights: Weights::Learned, floor: USUAL_FLOOR };
        let ess = self.mean_ess(population.parent.layout.parameter_count());
        let (points, draws) = leave_groups_out(draws_of(&self.columns), ess, options, &mut executor)?;
        let name = |group: usize| Some(layout.groups[group].name());
        let mut loo = self.loo_of(&points, draws, &name, &posterior);
        loo.is_of_groups = true;
        Ok(loo)
    }
}
