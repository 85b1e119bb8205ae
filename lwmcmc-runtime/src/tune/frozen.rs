//! What the warm-up leaves behind: a kernel that never changes again, and what was learned.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::engine::Plan;
use super::evidence::Evidence;
use crate::proposal::{Group, Shape};
use crate::target::{Failures, Move, Weights};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Frozen {
    pub plan: Plan,
    /// Chain number c starts at `starts[c % starts.len()]`.
    pub starts: Vec<Vec<f64>>,
    pub findings: Findings,
    pub choices: Choices,
    pub failures: Failures,
}

impl Frozen {
    /// Whether a chain that has its jumps refused is stuck, whatever small steps it takes.
    pub fn lives_by_jumps(&self) -> bool {
        let is_main_jump = |group: &Group| group.shape == Shape::Jump && group.share > 0.5;
        self.plan.weights == Weights::Learned
            && self.findings.outside_above.is_some()
            && self.plan.groups.iter().any(is_main_jump)
    }
}

/// What the warm-up learned of the posterior.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Findings {
    pub evidence: Option<Evidence>,
    /// Heaviest first.
    pub modes: Vec<Mode>,
    pub mode_of_chart: Vec<usize>,
    /// The ln π/q above which a point lies outside the atlas; `None` if the atlas is no guide.
    pub outside_above: Option<f64>,
    /// The interquartile range of each parameter scalar.
    pub spreads: Vec<f64>,
    /// Sets of parameters that are fixed only in combination.
    pub combinations: Vec<Vec<String>>,
    pub concerns: Vec<Concern>,
    /// Whether the density depends on the tolerance of an ODE solver.
    pub solves_odes: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Mode {
    pub share: f64,
    /// The declared values at the highest point seen.
    pub peak: Vec<f64>,
}

/// A doubt that more work did not remove. Each denies the run a clean verdict.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Concern {
    /// These parameters kept spreading under their flat priors.
    Improper(Vec<String>),
    /// Few populations found a mode with this share.
    Disagreement { finders: usize, populations: usize, share: f64 },
    /// The tempering did not reach the posterior in its number of steps.
    Rushed,
    /// This share of the mass lies along a ridge beyond the charts.
    Unreached(f64),
}

/// The expected squared jump distance of one number of kernels.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trial {
    /// The number of planes, or of charts.
    pub n: usize,
    /// The mean squared jump of one step, in posterior standard deviations, summed over parameters.
    pub esjd: f64,
    /// Its standard error.
    pub error: f64,
    /// Whether the sampler uses this number.
    pub chosen: bool,
}

impl Trial {
    pub(super) fn new(n: usize, esjd: f64, error: f64) -> Self {
        let finite = |value: f64| if value.is_finite() { value } else { 0.0 };
        Self { n, esjd: finite(esjd), error: finite(error), chosen: false }
    }

    /// Marks the first of `trials`, which rise in n, that is within one standard error of the best.
    pub(super) fn choose(trials: &mut [Self]) -> usize {
        let best =
            trials.iter().max_by(|a, b| a.esjd.total_cmp(&b.esjd)).map_or(0.0, |best| best.esjd - best.error);
        let chosen = trials.iter().position(|trial| trial.esjd >= best).unwrap_or(0);
        trials[chosen].chosen = true;
        chosen
    }
}

/// What the warm-up chose, and why.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Choices {
    pub populations: usize,
    pub temperatures: usize,
    pub charts: usize,
    pub bent_charts: usize,
    pub weights: Weights,
    /// Whether `trials` count planes, and not charts.
    pub counts_planes: bool,
    pub trials: Vec<Trial>,
    pub kernels: Vec<KernelUse>,
    /// Declared values of points of the posterior, each with the kernel that is favoured there.
    pub favourites: Vec<(Vec<f64>, Move)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct KernelUse {
    pub name: String,
    pub scale: Option<f64>,
    /// Of all steps.
    pub share: f64,
    pub acceptance_rate: f64,
}

impl fmt::Display for Choices {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { populations, temperatures, charts, bent_charts, .. } = self;
        writeln!(
            out,
            "Warm-up: {populations} independent populations. Temperatures: up to {temperatures}. Charts: \
             {charts}, of which {bent_charts} bent."
        )?;
        let what = if self.counts_planes { "planes" } else { "charts" };
        if let Some(chosen) = self.trials.iter().find(|trial| trial.chosen) {
            writeln!(out, "\n{:>10}  ESJD, in posterior variances", format!("n {what}"))?;
            for Trial { n, esjd, error, chosen } in &self.trials {
                writeln!(out, "{n:>10}  {esjd:.4} ± {error:.4}{}", if *chosen { "  <- chosen" } else { "" })?;
            }
            writeln!(
                out,
                "Chose n = {}: the fewest {what} within one standard error of the best ESJD.",
                chosen.n
            )?;
        }
        let width = self.kernels.iter().map(|kernel| kernel.name.len()).max().unwrap_or(0).max(6);
        writeln!(out, "\n{:<width$}  {:>8}  {:>6}  {:>10}", "kernel", "scale", "share", "acceptance")?;
        for KernelUse { name, scale, share, acceptance_rate } in &self.kernels {
            let scale = scale.map_or("-".to_owned(), |scale| format!("{scale:.3}"));
            writeln!(
                out,
                "{name:<width$}  {scale:>8}  {:>5.1}%  {:>9.1}%",
                100.0 * share,
                100.0 * acceptance_rate
            )?;
        }
        match self.weights {
            Weights::Uniform => write!(out, "Weights: uniform (random scan)."),
            Weights::Particles(count) => write!(out, "Weights: from {count} particles for each kernel."),
            Weights::Learned => {
                write!(out, "Weights: learned from each kernel's ESJD, and local to the charts.")
            }
            Weights::Declared => write!(out, "Weights: the model's own function."),
        }
    }
}
