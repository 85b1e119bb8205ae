//! `report.html`: one page with no script and no reference to anything outside it.
//!
//! Every list, text and plot has a fixed most size, so the page stays under 5 MB for any fit.

mod axis;
mod band;
mod chains;
mod choice;
mod courses;
mod effects;
mod html;
mod overview;
mod pairs;
mod plot;
mod pooled;
mod predictive;
mod priors;
mod series;
mod tuning;

use crate::fit::{Fit, Origin};

/// Each section's anchor, heading and body.
type Section = (&'static str, &'static str, fn(&Fit) -> String);

/// The first sections need only the draws, and the others need the model or the warm-up.
const SECTIONS_OF_DRAWS: usize = 3;
const SECTIONS: [Section; 7] = [
    ("summary", "Summary", overview::summary),
    ("chains", "Traces and ranks", chains::section),
    ("pairs", "Pairs", pairs::section),
    ("priors", "Prior and posterior", priors::section),
    ("predictions", "Data and predictions", predictive::section),
    ("tuning", "Tuning", tuning::section),
    ("kernels", "Kernel map", tuning::map),
];

pub(super) fn page(fit: &Fit) -> String {
    let model = html::name(&fit.record.layout.model);
    let headline = fit.headline();
    let run = headline.strip_prefix(&fit.record.layout.model).unwrap_or(&headline).trim_start_matches(": ");
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{model}: lwmcmc report</title>\n<style>\n{}</style>\n</head>\n<body>\n\
         <header><h1>{model}</h1><p>{}</p></header>\n{}\n<nav>",
        include_str!("style.css"),
        html::prose(run),
        overview::verdict(fit),
    );
    let is_given = fit.record.origin == Origin::GivenChains;
    let mut sections = SECTIONS[..if is_given { SECTIONS_OF_DRAWS } else { SECTIONS.len() }].to_vec();
    if !fit.record.layout.groups.is_empty() {
        // Each group has kernels of its own, so no one map shows them.
        sections.retain(|(anchor, ..)| *anchor != "kernels");
        sections.insert(1, ("groups", "Groups", effects::section));
        if pooled::has_section(fit) {
            sections.insert(2, ("pooled", "All groups together", pooled::section));
        }
    }
    for (anchor, heading, _) in &sections {
        page += &format!("<a href=\"#{anchor}\">{heading}</a>");
    }
    page += "</nav>\n";
    for (anchor, heading, body) in sections {
        page += &format!("<section id=\"{anchor}\"><h2>{heading}</h2>\n{}</section>\n", body(fit));
    }
    page + &format!("<footer>lwmcmc {}</footer>\n</body>\n</html>\n", env!("CARGO_PKG_VERSION"))
}
