//! The verdict with its warnings, and the summary table with its notes.

use std::cmp::Reverse;

use super::choice::badness;
use super::html::{self, NO_DRAWS, aside, prose};
use crate::diagnostics::Summary;
use crate::fit::{Fit, MODE_COLUMNS, MOST_R_HAT};

const MOST_MESSAGES: usize = 30;
const MOST_ROWS: usize = 500;
const MOST_MODES: usize = 8;
const MOST_ROWS_FOR_A_MODE: usize = 100;
/// About as many as the style sheet shows at once. Some browsers hide their scroll bars.
const ROWS_IN_VIEW: usize = 18;

pub(super) fn verdict(fit: &Fit) -> String {
    let warnings = fit.warnings();
    let class = match (fit.converged(), warnings.is_empty()) {
        (false, _) => "failed",
        (true, false) => "wary",
        (true, true) => "clean",
    };
    let mut items: String =
        warnings.iter().take(MOST_MESSAGES).map(|it| format!("<li>{}</li>", prose(it))).collect();
    if warnings.len() > MOST_MESSAGES {
        items +=
            &format!("<li>{} more are in <code>summary.json</code>.</li>", warnings.len() - MOST_MESSAGES);
    }
    let list = if items.is_empty() { items } else { format!("<ul>{items}</ul>") };
    format!("<section id=\"verdict\" class=\"{class}\"><p>{}</p>{list}</section>", prose(&fit.conclusion()))
}

pub(super) fn summary(fit: &Fit) -> String {
    let mut out = if fit.columns.len() == 0 { aside(NO_DRAWS) } else { table(fit) };
    out += "<div class=\"notes\">";
    let notes = fit.notes();
    for note in notes.iter().take(MOST_MESSAGES) {
        let class = if note.starts_with(' ') { " class=\"item\"" } else { "" };
        out += &format!("<p{class}>{}</p>\n", prose(note.trim_start()));
    }
    if notes.len() > MOST_MESSAGES {
        out += &aside(&format!(
            "{} more notes are left out; print the fit to see them.",
            notes.len() - MOST_MESSAGES
        ));
    }
    out + "</div>" + &modes(fit)
}

fn modes(fit: &Fit) -> String {
    let names = &fit.record.layout.names;
    let tables = fit.mode_tables(MOST_MODES);
    if tables.is_empty() {
        return String::new();
    }
    let rows = fit.rows(MOST_ROWS_FOR_A_MODE, |_, place| place);
    let headings = [&[""], &Summary::HEADINGS[..MODE_COLUMNS]].concat();
    let mut out = html::columns(tables.iter().map(|(title, summaries)| {
        let row = |&at: &usize| {
            let cells = [fit.shown_name(at)].into_iter().chain(summaries[at].cells());
            cells.take(headings.len()).map(|cell| (cell, false)).collect()
        };
        format!("<h3>{}</h3>{}", prose(title), html::table(&headings, rows.iter().map(row)))
    }));
    if tables.len() < fit.modes().len() || rows.len() < names.len() {
        let modes = fit.modes().len();
        let count = names.len();
        out += &aside(&format!(
            "Shown are {} of {modes} modes and {} of {count} quantities. `summary.json` has all.",
            tables.len(),
            rows.len()
        ));
    }
    out
}

fn table(fit: &Fit) -> String {
    let names = &fit.record.layout.names;
    let shown = fit.shown(&fit.summaries, None);
    let wanted = fit.record.wanted_ess;
    let row = |scalar: usize| {
        let summary = &shown[scalar];
        let limits = fit.record.limits_of(scalar);
        let is_bad = |heading: &str| match heading {
            "ess_bulk" => summary.ess_bulk < limits.least_ess,
            "ess_tail" => summary.ess_tail < limits.least_ess,
            "r_hat" => summary.r_hat >= limits.most_r_hat,
            _ => false,
        };
        let cells = summary.cells().into_iter().zip(Summary::HEADINGS.map(is_bad));
        [(fit.shown_name(scalar), false)].into_iter().chain(cells).collect()
    };
    let headings = [&[""], &Summary::HEADINGS[..]].concat();
    // The bits of positive numbers are in their order.
    let rows = fit.rows(MOST_ROWS, |scalar, _| Reverse(badness(fit, scalar).abs().to_bits()));
    let mut out = html::table(&headings, rows.into_iter().map(row));
    if out.contains("<td class=") {
        let but = if fit.record.layout.groups.is_empty() { "" } else { " The limits for groups are wider." };
        out += &aside(&format!(
            "Red marks an R-hat of {MOST_R_HAT} or more, and an ESS below {wanted:.0}.{but}"
        ));
    }
    if names.len() > MOST_ROWS {
        out += &aside(&format!(
            "The table has {MOST_ROWS} of {} quantities: of long vectors, the elements with the worst diagnostics. `summary.json` has all.",
            names.len()
        ));
    } else if names.len() > ROWS_IN_VIEW {
        out += &aside(&format!("The table scrolls, and has all {} quantities.", names.len()));
    }
    out
}
