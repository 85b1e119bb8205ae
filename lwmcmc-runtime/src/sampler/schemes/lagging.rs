//! What a run does when some groups of a population lag behind their parent.

use super::scheme::Setting;
use crate::error::Result;
use crate::evaluate::Ledger;
use crate::fit::{Columns, SAMPLER_COLUMNS, Verdict};
use crate::moves::Executor;
use crate::population::{Draws, most_evaluations_of_a_redraw, redraw, sway_the_parent};
use crate::random::{Purpose, Random};

pub(in crate::sampler) fn draws_of(columns: &Columns) -> Draws<'_> {
    Draws { scalars: columns.scalars(), modes: columns.modes(), chains: columns.chains }
}

/// For each group, how many times as long it needs as the run has had or the parent needs.
pub(in crate::sampler) fn lags(verdict: &Verdict, wanted_ess: f64) -> Vec<f64> {
    let of_parent = (wanted_ess / verdict.parent_ess).max(1.0);
    verdict.lacks.iter().map(|lack| lack / of_parent).collect()
}

/// The groups that lag, if it would do to draw them again within the evaluations that are `left`.
pub(super) fn few_that_lag(lags: &[f64], draws: usize, left: f64) -> Vec<usize> {
    let groups: Vec<usize> = (0..lags.len()).filter(|&at| lags[at] > 1.0).collect();
    let share = groups.len() as f64 / lags.len() as f64;
    if sway_the_parent(share) || most_evaluations_of_a_redraw(share, draws) > left {
        Vec::new()
    } else {
        groups
    }
}

/// Replaces the draws of `groups`, unless it is interrupted, and returns its evaluations.
pub(super) fn draw_again(
    groups: &[usize],
    columns: &mut Columns,
    Setting { posterior, workers, settings, options, seed, .. }: Setting,
) -> Result<Ledger> {
    let path = [settings.chains[0] as u64, columns.len() as u64];
    let seed = rand::RngCore::next_u64(&mut Random::stream(seed, Purpose::Redraw, &path));
    let mut executor = Executor::new(posterior, workers, seed);
    let redrawn = match redraw(groups, draws_of(columns), options, settings.limits(), &mut executor) {
        Err(_) if executor.ledger.interruption.is_some() => Vec::new(),
        redrawn => redrawn?,
    };
    for (&group, rows) in groups.iter().zip(redrawn) {
        for (draw, row) in rows.iter().enumerate() {
            columns.all[0][draw] += row[0];
            for (at, &value) in posterior.layout.groups[group].scalars().zip(&row[1..]) {
                columns.all[SAMPLER_COLUMNS.len() + at][draw] = value;
            }
        }
    }
    Ok(executor.ledger)
}
