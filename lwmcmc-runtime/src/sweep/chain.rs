//! One chain of a population, over all the modes of its parent.
//!
//! Each mode has a sweep of its own. They are the kernels of Algorithm 2, and their weights are the modes' shares
//! of a mixture over the parent. A crossing takes the parent to another mode, and draws every group afresh. It is
//! accepted by importance sampling of the groups, which keeps the posterior exact (Andrieu and Roberts, 2009).

use super::plan::{Crossing, SweepPlan};
use super::sweeper::Sweeper;
use crate::error::Result;
use crate::kernel::Chance;
use crate::target::Posterior;
use crate::workers::Workers;

pub(crate) struct PopulationChain<'a> {
    plan: &'a SweepPlan,
    /// For each mode.
    sweepers: Vec<Sweeper<'a>>,
    /// The one that holds the state. That is no part of the state, since each sweep chooses anew.
    holder: usize,
}

impl<'a> PopulationChain<'a> {
    pub fn new(whole: &'a Posterior<'a>, plan: &'a SweepPlan) -> Result<Self> {
        let mut sweepers = Vec::new();
        for (number, mode) in plan.modes.iter().enumerate() {
            let mut sweeper = Sweeper::new(whole, &mode.groups)?;
            sweeper.region = plan.crossing.as_ref().map(|crossing| (&crossing.regions, number));
            sweepers.push(sweeper);
        }
        Ok(Self { plan, sweepers, holder: 0 })
    }

    /// The one that holds the state and the ledger.
    pub fn sweeper(&mut self) -> &mut Sweeper<'a> {
        &mut self.sweepers[self.holder]
    }

    /// The mode that the parent stands in.
    pub fn mode(&self) -> usize {
        self.plan.mode_at(self.sweepers[self.holder].parent())
    }

    pub fn sweep(&mut self, chance: &mut Chance, workers: &Workers) -> Result<()> {
        let plan = self.plan;
        if let Some(crossing) = &plan.crossing {
            let log_weights = crossing.regions.log_weights(self.sweeper().parent());
            let mode = chance.random().choose(&Vec::from_iter(log_weights.iter().map(|it| it.exp())), 1.0);
            if let Ok([holder, next]) = self.sweepers.get_disjoint_mut([self.holder, mode]) {
                next.take_over(holder);
            }
            self.holder = mode;
        }
        let moves = &plan.modes[self.holder].moves;
        self.sweeper().sweep(moves, chance, None, workers)?;
        match &plan.crossing {
            Some(crossing) if chance.accept(crossing.rate) => self.cross(crossing, chance, workers),
            _ => Ok(()),
        }
    }

    fn cross(&mut self, crossing: &Crossing, chance: &mut Chance, workers: &Workers) -> Result<()> {
        let Crossing { regions, draws, .. } = crossing;
        let from = self.holder;
        let mut others = regions.shares.clone();
        others[from] = 0.0;
        let to = chance.random().choose(&others, others.iter().sum());
        let Ok([here, there]) = self.sweepers.get_disjoint_mut([from, to]) else { return Ok(()) };
        let mut position = here.parent().to_vec();
        if !(regions.reaches(from, &position) && regions.draw(to, &mut position, chance.random())) {
            return Ok(());
        }
        let log_proposal =
            |mode: usize, position: &[f64]| regions.log_density(position) + (1.0 - regions.shares[mode]).ln();
        let log_hastings = log_proposal(from, here.parent()) - log_proposal(to, &position);
        let before = here.marginal_here(*draws, chance, workers)?;
        there.take_over(here);
        let after = there.marginal_at(&position, *draws, chance, workers)?;
        if chance.accept((after - before + log_hastings).exp()) {
            there.take_fresh_draws();
            self.holder = to;
        } else {
            std::mem::swap(&mut here.ledger, &mut there.ledger);
        }
        Ok(())
    }
}
