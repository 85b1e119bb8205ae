//! A fit in words: the table, what the posterior looks like, the warnings and the verdict.

use std::fmt;

use super::result::Fit;
use super::warnings::listed;
use crate::diagnostics::{Summary, ks_distance};

const MOST_ROWS: usize = 40;
/// A marginal whose CDF is everywhere this close to the prior's has learned next to nothing.
const NEAR_PRIOR: f64 = 0.12;

/// `value` to about `digits` significant digits.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    match value.abs() {
        _ if value.is_nan() => "-".to_owned(),
        size if size == 0.0 || size.is_infinite() => value.to_string(),
        size if size < 1e-3 || size >= 10f64.powi(digits.max(6) as i32) => format!("{value:.*e}", digits - 1),
        size => format!("{value:.*}", (digits as f64 - 1.0 - size.log10().floor()).max(0.0) as usize),
    }
}

/// `value` with the digits that show its place within `spread`, and at least four.
fn within_spread(value: f64, spread: f64) -> String {
    let digits = value.abs().log10().floor() - spread.log10().floor() + 3.0;
    significant(value, if digits.is_finite() { digits.clamp(4.0, 17.0) as usize } else { 4 })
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
        self.names()
            .zip(near)
            .filter(|(name, is_near)| *is_near && !is_tied(name))
            .map(|(name, _)| name)
            .collect()
    }

    /// What the posterior looks like, a sentence or a mode to a line.
    pub(crate) fn notes(&self) -> Vec<String> {
        let (mut notes, modes) = (Vec::new(), self.peaks());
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
        if let Some(best) = self.best().filter(|best| !self.converged() && best.log_likelihood.is_finite()) {
            notes.push(format!(
                "The best point seen has a log-likelihood of {:.2}, at {}.",
                best.log_likelihood,
                self.record.layout.describe(&best.values)
            ));
        }
        for set in &self.record.findings.combinations {
            notes.push(format!("The data fixes {} much better in combination than one by one.", listed(set)));
        }
        let near = self.near_prior();
        if !near.is_empty() {
            let own = if near.len() == 1 { "its prior" } else { "their priors" };
            notes.push(format!("The data leaves {} near {own}.", listed(&near)));
        }
        notes.extend(self.log_evidence().map(|it| match self.converged() {
            true => format!("Log evidence: {:.3} ± {:.3}.", it.value, it.error),
            false => "No evidence is given for a fit that has not converged.".to_owned(),
        }));
        notes
    }

    /// The run's size, in a line.
    pub(crate) fn headline(&self) -> String {
        let (record, (warmup, sampling)) = (&self.record, self.evaluations());
        let kept = if record.stride > 1 { format!(", 1 in {} kept", record.stride) } else { String::new() };
        format!(
            "{}: {} chains of {} draws{kept}; seed {}; {warmup} + {sampling} evaluations in {} s",
            record.layout.model,
            self.chains(),
            record.steps,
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
        let mut rows = vec![("", Summary::HEADINGS.map(str::to_owned))];
        let summaries = &self.summaries;
        rows.extend(
            self.names().zip(summaries).take(MOST_ROWS).map(|(name, summary)| (name, summary.cells())),
        );
        let name_width = rows.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
        let widths: [usize; 9] =
            std::array::from_fn(|at| rows.iter().map(|(_, cells)| cells[at].len()).max().unwrap_or(0));
        for (name, cells) in &rows {
            write!(out, "{name:<name_width$}")?;
            cells.iter().zip(widths).try_for_each(|(cell, width)| write!(out, "  {cell:>width$}"))?;
            writeln!(out)?;
        }
        if summaries.len() > MOST_ROWS {
            writeln!(out, "... and {} more, which the verdict covers too", summaries.len() - MOST_ROWS)?;
        }
        writeln!(out)?;
        self.notes().iter().try_for_each(|note| writeln!(out, "{note}"))?;
        self.warnings().iter().try_for_each(|warning| writeln!(out, "Warning: {warning}"))?;
        write!(out, "{}", self.conclusion())
    }
}
