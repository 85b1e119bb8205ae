//! Matches the names of columns and sheets as people type them.

use unicode_normalization::UnicodeNormalization;

use super::cell::is_padding;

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
    let mut spaced = String::new();
    for word in name.split(is_padding).filter(|word| !word.is_empty()) {
        spaced.extend([if spaced.is_empty() { "" } else { " " }, word]);
    }
    spaced.to_uppercase().to_lowercase().nfc().collect()
}

/// The same for two labels that were probably meant as one. Short ones, such as the genotypes `Aa`
/// and `aa`, keep their case.
pub(super) fn likeness_key(label: &str) -> String {
    let label: String = label.trim_end_matches('.').nfkc().collect();
    if label.chars().filter(|it| it.is_alphabetic()).count() > 2 { normalised(&label) } else { label }
}

/// Up to two matches: exact ones, or else in all but case and spacing, or else after a leading `#`.
pub(super) fn matches(names: &[impl AsRef<str>], wanted: &str) -> Vec<usize> {
    let loose = normalised(wanted);
    let tests: [&dyn Fn(&str) -> bool; 3] =
        [&|name| name == wanted, &|name| normalised(name) == loose, &|name| {
            name.strip_prefix('#').is_some_and(|name| normalised(name) == loose)
        }];
    let positions = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..names.len()).filter(|&index| test(names[index].as_ref())).take(2).collect()
    };
    tests.into_iter().map(positions).find(|found| !found.is_empty()).unwrap_or_default()
}

/// Such as `Time (h)` or `t_min`, and also `S` or `Day 2`.
pub(super) fn starts_like_time(name: &str) -> bool {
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

/// In lower case. No name needs more than its first few to be understood.
pub(super) fn words(name: &str) -> Vec<String> {
    let parts = name.split(|character: char| !character.is_alphanumeric());
    parts.filter(|word| !word.is_empty()).take(100).map(str::to_lowercase).collect()
}
