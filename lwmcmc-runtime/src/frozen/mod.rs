//! What a warm-up leaves behind: a kernel that never changes again, and what was learned.

mod choices;
mod findings;

use serde::{Deserialize, Serialize};

pub use self::choices::Trial;
pub(crate) use self::choices::{Choices, KernelUse, RoundReport};
pub use self::findings::Evidence;
pub(crate) use self::findings::{Concern, Findings, MINOR, Mode};
use crate::error::{Error, Result};
use crate::evaluate::Ledger;
use crate::moves::{Executor, Group, Heat, Plan, added_groups, candidates};
use crate::sweep::SweepPlan;
use crate::target::Weights;

/// The settings that a frozen sampler depends on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Options {
    pub weights: Weights,
    pub floor: f64,
}

impl Options {
    /// Finds the mistakes in a model's sampling choices before any work is done.
    pub fn check(&self, executor: &Executor) -> Result<()> {
        let is_default = self.weights == Weights::Learned && executor.added.is_empty();
        match self.weights {
            _ if executor.posterior.population().is_some() => match is_default {
                true => Ok(()),
                false => Err(Error::argument(
                    "a population chooses its own moves, so it takes no `weights` or `add_move`",
                )),
            },
            Weights::Declared if executor.posterior.weights() != Weights::Declared => {
                Err(Error::argument("`Weights::Declared` needs a model with `weights = some_function`"))
            }
            Weights::Particles(0) => Err(Error::argument("particle weights need at least 1 particle")),
            _ => added_groups(executor.added)
                .and(candidates(executor.posterior.families(), executor.layout()))
                .map(drop),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Scheme {
    Steps(Box<Plan>),
    Ladders(Box<LadderPlan>),
    /// Of a population.
    Sweeps(SweepPlan),
}

/// The ladders whose draws make up one chain. The number is odd, so that thinning by halves keeps some of each.
pub(crate) const LADDERS_IN_A_CHAIN: usize = 17;

/// Many ladders that never meet. One step of a chain is `spacing` sweeps of one of its ladders.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct LadderPlan {
    pub plan: Plan,
    pub heat: Heat,
    pub spacing: usize,
    /// The mean evaluations of a step.
    pub step_cost: f64,
    /// For each ladder, the position of each walker. Further ladders share them.
    pub starts: Vec<Vec<Vec<f64>>>,
}

impl Scheme {
    pub fn plan(&self) -> Option<&Plan> {
        match self {
            Self::Steps(plan) => Some(plan),
            Self::Ladders(ladders) => Some(&ladders.plan),
            Self::Sweeps(_) => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Frozen {
    pub scheme: Scheme,
    /// Chain number c starts at `starts[c % starts.len()]`.
    pub starts: Vec<Vec<f64>>,
    pub findings: Findings,
    pub choices: Choices,
    pub ledger: Ledger,
}

impl Frozen {
    /// Whether a chain that has its jumps refused is stuck, whatever small steps it takes.
    pub fn lives_by_jumps(&self) -> bool {
        let is_main_jump = |group: &Group| group.is_jump() && group.share > 0.5;
        self.findings.outside_above.is_some()
            && self
                .scheme
                .plan()
                .is_some_and(|plan| plan.weights == Weights::Learned && plan.groups.iter().any(is_main_jump))
    }
}
