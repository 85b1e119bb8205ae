//! What a warm-up chose and why, as users are shown it.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::target::{Move, Weights};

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
    /// From each of some independent chains' summed squared jumps in `steps` steps.
    pub(crate) fn measured(n: usize, distances: &[f64], steps: usize) -> Self {
        let count = distances.len() as f64;
        let mean = distances.iter().sum::<f64>() / count;
        let variance =
            distances.iter().map(|distance| (distance - mean).powi(2)).sum::<f64>() / (count - 1.0);
        let per_step = |value: f64| Some(value / steps as f64).filter(|it| it.is_finite()).unwrap_or(0.0);
        Self { n, esjd: per_step(mean), error: per_step((variance / count).sqrt()), chosen: false }
    }

    /// Marks the first of `trials`, which rise in n, that is within one standard error of the best.
    pub(crate) fn choose(trials: &mut [Self]) -> usize {
        let best =
            trials.iter().max_by(|a, b| a.esjd.total_cmp(&b.esjd)).map_or(0.0, |best| best.esjd - best.error);
        let chosen = trials.iter().position(|trial| trial.esjd >= best).unwrap_or(0);
        trials[chosen].chosen = true;
        chosen
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Choices {
    pub rounds: Vec<RoundReport>,
    /// Why the warm-up stopped.
    pub stop: Option<String>,
    /// How often a frozen run went back to learning.
    pub returns: usize,
    /// The groups of a population that were drawn again.
    pub redrawn: usize,
    /// The temperings, and the temperatures of the longest.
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
pub(crate) struct RoundReport {
    /// Of the whole run, by its end.
    pub evaluations: u64,
    /// The steps of its chains, after their burn-in.
    pub size: u64,
    /// So far.
    pub climbs: usize,
    pub modes: usize,
    pub jump_acceptance: f64,
    pub steps_for_a_draw: f64,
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
        let Self { populations, charts, bent_charts, rounds, returns, .. } = self;
        let temperings =
            if *populations > 0 { format!(" Temperings: {populations}.") } else { String::new() };
        write!(
            out,
            "Warm-up. Rounds: {}.{temperings} Charts: {charts}, of which {bent_charts} bent.",
            rounds.len()
        )?;
        for (what, count) in
            [("Returns from sampling to learning", returns), ("Groups drawn again", &self.redrawn)]
        {
            if *count > 0 {
                write!(out, " {what}: {count}.")?;
            }
        }
        if let Some(reason) = &self.stop {
            write!(out, "\nIt stopped because {reason}.")?;
        }
        writeln!(out)?;
        if !rounds.is_empty() {
            writeln!(
                out,
                "\nround  evaluations  climbs  modes  jumps accepted  steps for an effective draw"
            )?;
        }
        for (number, RoundReport { evaluations, climbs, modes, jump_acceptance, steps_for_a_draw, .. }) in
            (1..).zip(rounds)
        {
            let accepted = 100.0 * jump_acceptance;
            writeln!(
                out,
                "{number:>5}  {evaluations:>11}  {climbs:>6}  {modes:>5}  {accepted:>13.1}%  {steps_for_a_draw:>27.1}"
            )?;
        }
        if let Some(chosen) = self.trials.iter().find(|trial| trial.chosen && self.counts_planes) {
            writeln!(out, "\n  n planes  ESJD, in posterior variances")?;
            for Trial { n, esjd, error, chosen } in &self.trials {
                writeln!(out, "{n:>10}  {esjd:.4} ± {error:.4}{}", if *chosen { "  <- chosen" } else { "" })?;
            }
            writeln!(
                out,
                "Chose n = {}: the fewest planes within one standard error of the best ESJD.",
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
