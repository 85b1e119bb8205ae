//! Values for a population's groups that come from their priors, and not from their data.

use super::{MOST_TRIES, Posterior};
use crate::error::{Error, Result};
use crate::random::Random;
use crate::target::replay::{Replay, Source, Task};

impl Posterior<'_> {
    /// Fails unless it is of a population whose groups' priors have draws.
    pub fn check_new_groups(&self) -> Result<()> {
        let Some(population) = self.population() else {
            let model = &self.layout.model;
            return Err(Error::argument(format!(
                "`{model}` has no groups, which a field with `#[each]` declares"
            )));
        };
        let groups = || population.members.iter().map(|member| &member.posterior);
        groups().try_for_each(Posterior::check_proper)?;
        if groups().any(Posterior::is_reweighted) {
            return Err(Error::model(
                "a group with `log_prior` has no direct draws; fit it as a group with missing data",
            ));
        }
        Ok(())
    }

    /// The values of the `parent`, and then a draw of each group under those. It is `None` if a prior has none there.
    pub fn with_new_groups(&self, parent: Vec<f64>, random: &mut Random) -> Result<Option<Vec<f64>>> {
        self.with_groups(parent, Source::Drawn { flat: &|_| (0.0, 1.0), init: false, sort: false }, random)
    }

    /// The same with each group at the centre of its prior.
    pub fn with_typical_groups(&self, parent: Vec<f64>) -> Result<Option<Vec<f64>>> {
        self.with_groups(parent, Source::Central, &mut Random::new(0))
    }

    fn with_groups(
        &self,
        mut values: Vec<f64>,
        source: Source,
        random: &mut Random,
    ) -> Result<Option<Vec<f64>>> {
        let Ok(parent) = self.outer().replay(Source::Given(&values), Task::Parameters, random)? else {
            return Ok(None);
        };
        let givens = parent.givens;
        let tries = if matches!(source, Source::Central) { 1 } else { MOST_TRIES };
        'groups: for member in self.population().iter().flat_map(|population| &population.members) {
            let own = &member.posterior;
            for _ in 0..tries {
                let mut pass = Replay::new(&own.outline, source, Task::Parameters, random);
                pass.given = givens.get(member.kind);
                let outcome = own.run(&mut pass).and_then(|outcome| own.worded(outcome, pass));
                if let Ok(pass) = outcome.map_err(|error| error.within(&member.title))? {
                    values.extend(pass.parameters);
                    continue 'groups;
                }
            }
            return Ok(None);
        }
        Ok(Some(values))
    }
}
