//! A fit in words: the table, what the posterior looks like, the warnings and the verdict.

use std::fmt;

use super::digits::{significant, within_spread};
use super::effects::Effect;
use super::record::{Bound, Origin};
use super::result::Fit;
use super::warnings::{counted, listed};
use crate::diagnostics::{Summary, ks_distance};
use crate::search::MOST_SCREENED_DIMENSIONS;

const MOST_ROWS: usize = 40;
const MOST_MODE_TABLES: usize = 4;
const MOST_ROWS_FOR_A_MODE: usize = 12;
const MOST_BOUNDS: usize = 6;
/// The share of runs in which no draw falls in the basin that a summary calls the smallest.
const MISSED_RUNS: f64 = 0.005;
/// The first columns of a summary. The others judge chains, and the draws of one mode are not whole chains.
pub(crate) const MODE_COLUMNS: usize = 5;
/// A marginal whose CDF is everywhere this close to the prior's has learned next to nothing.
const NEAR_PRIOR: f64 = 0.12;

fn write_rows<'a>(
    out: &mut fmt::Formatter<'_>,
    headings: &[&str],
    rows: impl Iterator<Item = (&'a str, Vec<String>)>,
) -> fmt::Result {
    let rows: Vec<_> =
        [("", headings.iter().map(|it| it.to_string()).collect())].into_iter().chain(rows).collect();
    let name_width = rows.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..headings.len())
        .map(|at| rows.iter().map(|(_, cells)| cells[at].len()).max().unwrap_or(0))
        .collect();
    for (name, cells) in &rows {
        write!(out, "{name:<name_width$}")?;
        cells.iter().zip(&widths).try_for_each(|(cell, width)| write!(out, "  {cell:>width$}"))?;
        writeln!(out)?;
    }
    Ok(())
}

impl Fit {
    /// The parameters whose marginal posterior is close to their prior, and which no combination fixes.
    pub(crate) fn near_prior(&self) -> Vec<&str> {
        let is_near = |(prior, column): (&Vec<f64>, &Vec<f64>)| {
            let thinned: Vec<f64> =
                column.iter().step_by(column.len().div_ceil(2_000).max(1)).copied().collect();
            thinned.len() >= 100 && ks_distance(prior, &thinned) < NEAR_PRIOR
        };
        let near = self.record.preview.prior.iter().zip(self.columns.scalars()).map(is_near);
        let is_tied =
            |name: &str| self.record.findings.combinations.iter().flatten().any(|tied| tied == name);
        let varies = |at: usize| self.record.preview.prior[at].windows(2).any(|pair| pair[0] != pair[1]);
        self.names()
            .zip(near)
            .enumerate()
            .filter(|(at, (name, is_near))| *is_near && varies(*at) && !is_tied(name))
            .map(|(_, (name, _))| name)
            .collect()
    }

    /// What the posterior looks like, a sentence or a mode to a line.
    pub(crate) fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        let modes = self.peaks();
        let layout = &self.record.layout;
        let fixed: Vec<&str> = layout.fixed().iter().map(|(at, _)| layout.names[*at].as_str()).collect();
        notes.extend((!fixed.is_empty()).then(|| format!("Held fixed: {}.", listed(&fixed))));
        if modes.len() > 1 {
            notes.push(format!(
                "The posterior has {} separate modes, so a mean may describe none of them:",
                modes.len()
            ));
            let line = |(_, share, peak): &(usize, f64, &[f64])| {
                let peak = self
                    .record
                    .layout
                    .list(peak, 12, |at, value| within_spread(value, self.summaries[at].sd));
                format!("  {:.0}% near {peak}", 100.0 * share)
            };
            notes.extend(modes.iter().take(8).map(line));
            notes.extend((modes.len() > 8).then(|| format!("  and {} more", modes.len() - 8)));
        }
        notes.extend(self.note_on_search());
        if let Some(best) = self.best().filter(|best| !self.converged() && best.log_likelihood.is_finite()) {
            notes.push(format!(
                "The best point seen has a log-likelihood of {:.2}, at {}.",
                best.log_likelihood,
                self.record.layout.describe(&best.values)
            ));
        }
        notes.extend(self.notes_on_data());
        notes.extend(self.log_evidence().map(|it| match self.converged() {
            true => format!("Log evidence: {:.3} ± {:.3}.", it.value, it.error),
            false => "No evidence is given for a fit that has not converged.".to_owned(),
        }));
        notes.extend(
            (!layout.groups.is_empty())
                .then(|| "Compare models of a population by their evidence, or by `loo_groups`.".to_owned()),
        );
        notes.iter().map(|note| self.record.labels.readable(note)).collect()
    }

    /// How small a basin the search's draws of the prior could all have missed.
    fn note_on_search(&self) -> Option<String> {
        let draws = self.record.findings.prior_draws;
        // Each of n draws misses a share s, so all do with a chance of (1 − s)ⁿ.
        let share = -(MISSED_RUNS.ln() / draws as f64).exp_m1();
        let prior = match self.record.layout.blocks.iter().any(|block| block.is_flat) {
            true => "the stand-in for the flat prior",
            false => "the prior",
        };
        let beyond = match self.record.layout.dimension() > MOST_SCREENED_DIMENSIONS {
            true => ", and with so many parameters, so could a larger one",
            false => "",
        };
        (draws > 0 && !self.record.has_no_data).then(|| {
            let percent = significant(100.0 * share, 2);
            format!("A mode could have been missed if it is the highest on under {percent}% of {prior} ({draws} draws){beyond}.")
        })
    }

    /// The bounds that the posterior presses against, each with its scalar's name. One that is merely
    /// its prior presses against nothing.
    pub(crate) fn deciding_bounds(&self) -> Vec<(&str, &Bound)> {
        let near = self.near_prior();
        let record = &self.record;
        let named =
            record.bounds.iter().filter_map(|it| Some((record.layout.names.get(it.scalar)?.as_str(), it)));
        named.filter(|(name, _)| !record.has_no_data && !near.contains(name)).collect()
    }

    /// What the data fixes, and what it leaves to the priors.
    fn notes_on_data(&self) -> Vec<String> {
        if self.record.has_no_data {
            return vec!["The model has no data, so these are draws of its prior.".to_owned()];
        }
        let mut notes = Vec::new();
        for set in &self.record.findings.combinations {
            notes.push(format!("The data fixes {} much better in combination than one by one.", listed(set)));
            notes.extend(self.combinations(set).into_iter().map(|it| {
                let spread = it.quantiles[2] - it.quantiles[0];
                let [low, median, high] = it.quantiles.map(|value| within_spread(value, spread));
                let mode = it.mode.map_or(String::new(), |number| format!(" in mode {}", number + 1));
                format!("  `{}` is {median}{mode}, with a 90% interval from {low} to {high}.", it.formula)
            }));
        }
        let near = self.near_prior();
        if !near.is_empty() {
            let own = if near.len() == 1 { "its prior" } else { "their priors" };
            notes.push(format!("The data leaves {} near {own}.", listed(&near)));
        }
        let bounds = self.deciding_bounds();
        if !bounds.is_empty() {
            notes.push(
                "A bound of the prior decides part of the answer. Widen it, unless it is a fact:".to_owned(),
            );
        }
        notes.extend(bounds.iter().take(MOST_BOUNDS).map(|(name, bound)| {
            let side = if bound.is_upper { "upper" } else { "lower" };
            let value = bound.value;
            let value = if value == 0.0 || (1e-4..1e7).contains(&value.abs()) {
                value.to_string()
            } else {
                format!("{value:e}")
            };
            format!("  `{name}` presses against its {side} bound, {value}.")
        }));
        notes.extend(
            (bounds.len() > MOST_BOUNDS).then(|| format!("  and {} more", bounds.len() - MOST_BOUNDS)),
        );
        notes
    }

    /// If there are several modes, a title and the summaries of all scalars within each of the heaviest.
    pub(crate) fn mode_tables(&self, most: usize) -> Vec<(String, Vec<Summary>)> {
        let peaks = self.peaks();
        if peaks.len() < 2 {
            return Vec::new();
        }
        let title = |(number, share, _): &(usize, f64, &[f64])| {
            format!(
                "Mode {} (mode__ = {number}), with {}% of the draws",
                number + 1,
                significant(100.0 * share, 2)
            )
        };
        let tables = peaks.iter().zip(self.modes()).take(most);
        tables.map(|(peak, mode)| (title(peak), self.shown(&mode.summaries, Some(peak.0)))).collect()
    }

    /// The first `columns` figures of the `summaries` of some scalars.
    fn write_table(
        &self,
        out: &mut fmt::Formatter<'_>,
        summaries: &[Summary],
        scalars: &[usize],
        columns: usize,
    ) -> fmt::Result {
        let names = Vec::from_iter(scalars.iter().map(|&at| self.shown_name(at)));
        let cells = scalars.iter().map(|&at| summaries[at].cells()[..columns].to_vec());
        write_rows(out, &Summary::HEADINGS[..columns], names.iter().map(String::as_str).zip(cells))
    }

    /// The parent of a population in full, any scalars of groups that a warning names, and the effects.
    fn write_population(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let layout = &self.record.layout;
        let effects = self.effects();
        self.write_table(out, &self.summaries, &self.rows(0, |_, place| place), Summary::HEADINGS.len())?;
        if effects.is_empty() || self.columns.len() == 0 {
            return Ok(());
        }
        writeln!(
            out,
            "\nThe posterior medians of the {}, which the verdict covers too:",
            counted(layout.groups.len(), "group")
        )?;
        write_rows(
            out,
            &Effect::HEADINGS,
            effects.iter().take(MOST_ROWS).map(|it| (it.title.as_str(), it.cells(self))),
        )?;
        if effects.len() > MOST_ROWS {
            writeln!(out, "... and {} more", effects.len() - MOST_ROWS)?;
        }
        Ok(())
    }

    /// The run's size, in a line.
    pub(crate) fn headline(&self) -> String {
        let record = &self.record;
        let (warmup, sampling) = self.evaluations();
        let kept = if record.stride > 1 { format!(", 1 in {} kept", record.stride) } else { String::new() };
        let chains = counted(self.chains(), "chain");
        let draws = counted(record.steps, "draw");
        let size = format!("{}: {chains} of {draws}{kept}", record.layout.model);
        if record.origin == Origin::GivenChains {
            return size;
        }
        format!(
            "{size}; seed {}; {warmup} + {sampling} evaluations in {} s",
            record.seed,
            significant(record.warmup_seconds + record.sampling_seconds, 2)
        )
    }

    /// The verdict, in a line.
    pub(crate) fn conclusion(&self) -> String {
        if !self.converged() {
            return "NOT CONVERGED. Do not rely on these numbers; the warnings say why.".to_owned();
        }
        let caveat = if self.warnings().is_empty() { "" } else { " Read the warnings all the same." };
        match self.least_ess() {
            ess if ess.is_nan() => format!("Converged: all the mass is on one value.{caveat}"),
            ess => format!(
                "Converged: the chains agree, and the least effective sample size is {ess:.0}.{caveat}"
            ),
        }
    }
}

impl Summary {
    pub(crate) const HEADINGS: [&str; 9] =
        ["mean", "sd", "5%", "50%", "95%", "mcse", "ess_bulk", "ess_tail", "r_hat"];

    /// The figures under [`HEADINGS`](Self::HEADINGS).
    pub(crate) fn cells(&self) -> [String; 9] {
        // Heavy tails can make the standard deviation far wider than the bulk, and rounding can make
        // a constant seem to vary.
        let spread =
            [self.sd, self.q95 - self.q05].into_iter().filter(|&it| it > 0.0).fold(f64::NAN, f64::min);
        let place = |value: f64| {
            within_spread(
                value,
                if self.sd > 4.0 * f64::EPSILON * self.mean.abs() { spread } else { f64::NAN },
            )
        };
        let fixed = |value: f64, decimals: usize| {
            if value.is_nan() { "-".to_owned() } else { format!("{value:.decimals$}") }
        };
        [
            place(self.mean),
            significant(self.sd, 3),
            place(self.q05),
            place(self.q50),
            place(self.q95),
            significant(self.mcse_mean, 2),
            fixed(self.ess_bulk, 0),
            fixed(self.ess_tail, 0),
            fixed(self.r_hat, 3),
        ]
    }
}

impl fmt::Display for Fit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{}\n", self.headline())?;
        let count = self.summaries.len();
        if self.record.layout.groups.is_empty() {
            // The long vectors share the room evenly.
            let rows = self.rows(MOST_ROWS, |_, place| place);
            self.write_table(out, &self.shown(&self.summaries, None), &rows, Summary::HEADINGS.len())?;
            if count > rows.len() {
                writeln!(out, "... and {} more, which the verdict covers too", count - rows.len())?;
            }
        } else {
            self.write_population(out)?;
        }
        writeln!(out)?;
        for (title, summaries) in self.mode_tables(MOST_MODE_TABLES) {
            writeln!(out, "{title}:")?;
            let rows = self.rows(MOST_ROWS_FOR_A_MODE, |_, place| place);
            self.write_table(out, &summaries, &rows, MODE_COLUMNS)?;
            if count > rows.len() {
                writeln!(out, "... and {} more, which summary.json has", count - rows.len())?;
            }
            writeln!(out)?;
        }
        self.notes().iter().try_for_each(|note| writeln!(out, "{note}"))?;
        self.warnings().iter().try_for_each(|warning| writeln!(out, "Warning: {warning}"))?;
        write!(out, "{}", self.conclusion())
    }
}
