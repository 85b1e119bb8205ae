//! Matches the names of columns and sheets as people type them.

use super::grid::is_padding;

const TIME_WORDS: [&str; 19] = [
    "t",
    "time",
    "times",
    "timepoint",
    "s",
    "sec",
    "second",
    "seconds",
    "min",
    "minute",
    "minutes",
    "h",
    "hour",
    "hours",
    "day",
    "days",
    "week",
    "month",
    "year",
];
const ID_WORDS: [&str; 9] =
    ["id", "cell", "subject", "patient", "series", "sample", "well", "replicate", "group"];

const SUMMARY_WORDS: [&str; 8] = ["total", "totals", "sum", "mean", "average", "median", "sd", "stdev"];

/// One space between words, and one case. Going through upper case unites the micro sign with mu.
fn normalised(name: &str) -> String {
    name.split(is_padding)
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
        .to_uppercase()
        .to_lowercase()
}

/// The exact matches, or if there are none, those that differ only in case and spacing.
pub(super) fn matches(names: &[String], wanted: &str) -> Vec<usize> {
    let positions =
        |test: &dyn Fn(&str) -> bool| (0..names.len()).filter(|&index| test(&names[index])).collect();
    let exact: Vec<usize> = positions(&|name| name == wanted);
    let loose = normalised(wanted);
    if exact.is_empty() { positions(&|name| normalised(name) == loose) } else { exact }
}

/// The name that `wanted` is likeliest a slip for.
pub(super) fn nearest<'a>(names: &'a [String], wanted: &str) -> Option<&'a str> {
    let wanted = normalised(wanted);
    let scored =
        names.iter().rev().map(|name| (strsim::jaro_winkler(&normalised(name), &wanted), name.as_str()));
    scored.filter(|(likeness, _)| *likeness > 0.7).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, name)| name)
}

/// Such as `Time (h)` or `t_min`.
pub(super) fn is_time(name: &str) -> bool {
    words(name).first().is_some_and(|word| TIME_WORDS.contains(&word.as_str()))
}

/// Such as `cell` or `Subject ID`, but not `cell 1`.
pub(super) fn is_id(name: &str) -> bool {
    words(name).last().is_some_and(|word| ID_WORDS.contains(&word.as_str()))
}

/// Such as `Total` or `Grand mean:`.
pub(super) fn is_summary(label: &str) -> bool {
    let words = words(label);
    matches!(&words[..], [.., last] if SUMMARY_WORDS.contains(&last.as_str()))
        && (words.len() == 1 || words[0] == "grand")
}

fn words(name: &str) -> Vec<String> {
    let parts = name.split(|character: char| !character.is_alphanumeric());
    parts.filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}
