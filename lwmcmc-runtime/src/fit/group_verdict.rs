//! Judges the groups of a population, and names those that fail.

use super::kind::{Warning, WarningKind};
use super::limits::Limits;
use super::record::Record;
use super::warnings::{counted, listed};
use crate::diagnostics::Summary;
use crate::order::Order;

pub(super) struct GroupVerdict {
    pub shortfalls: Vec<Warning>,
    /// NaN if nothing was judged.
    pub least_ess: f64,
    /// For each group, the factor by which the run must still grow.
    pub lacks: Vec<f64>,
}

impl GroupVerdict {
    /// `scalars` are those to judge, all of which belong to groups.
    pub fn of(record: &Record, summaries: &[Summary], scalars: &[usize]) -> Self {
        let layout = &record.layout;
        let Limits { most_r_hat, least_ess: wanted } = record.limits_in_groups();
        // The worst scalar, and words for all the groups that have one whose `excess` is positive.
        let failing = |excess: &dyn Fn(&Summary) -> f64| {
            let mut failed: Vec<usize> =
                scalars.iter().copied().filter(|&at| excess(&summaries[at]) > 0.0).collect();
            failed.sort_descending(|it| excess(&summaries[*it]));
            let mut is_new = vec![true; layout.groups.len()];
            let groups = failed
                .iter()
                .filter_map(|&at| layout.group_of(at))
                .filter(|&at| std::mem::take(&mut is_new[at]));
            let names: Vec<String> = groups.map(|at| layout.groups[at].name()).collect();
            let words =
                format!("{} of {} ({})", names.len(), counted(layout.groups.len(), "group"), listed(&names));
            failed.first().map(|&worst| (&layout.names[worst], summaries[worst], words))
        };
        let disagreement = failing(&|it| it.judged_r_hat() - most_r_hat).map(|(name, worst, groups)| {
            (WarningKind::ChainsDisagree, format!(
                "The chains disagree in {groups}: R-hat of `{name}` is {:.3}, not below {most_r_hat:.3}. Run longer; if \
                 that does not help, look at the data and the traces of those groups.",
                worst.judged_r_hat()
            ))
        });
        let scarcity = failing(&|it| wanted - it.judged_ess()).map(|(name, worst, groups)| {
            (WarningKind::LowEss, format!(
                "The effective sample size is below {wanted:.0} in {groups}, and that of `{name}` is {:.0}; run longer.",
                worst.judged_ess()
            ))
        });
        let least_ess = scalars.iter().map(|&at| summaries[at].judged_ess()).fold(f64::NAN, f64::min);
        let mut lacks = vec![0.0; layout.groups.len()];
        for (at, group) in scalars.iter().filter_map(|&at| Some((at, layout.group_of(at)?))) {
            // R-hat's excess over 1 also falls in inverse proportion to the run's length.
            let of_r_hat = (summaries[at].judged_r_hat().min(2.0) - 1.0) / (most_r_hat - 1.0);
            lacks[group] = (wanted / summaries[at].judged_ess().max(1.0)).max(of_r_hat).max(lacks[group]);
        }
        Self { shortfalls: disagreement.into_iter().chain(scarcity).collect(), least_ess, lacks }
    }
}
