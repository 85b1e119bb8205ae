//! The marks that start a comment, and the values that only look as if they had one.

use super::cell::{Cell, is_padding};
use super::number::is_numeric;

/// Marks that seldom start anything but a comment.
const USUAL: [&str; 6] = ["#", "//", "/*", "%", ";", "!"];
/// Marks that also start labels and flag values.
const OCCASIONAL: [&str; 5] = ["*", "--", "'", "@", "REM "];
/// NONMEM's mark, alone in a column of this name or before an id.
pub(super) const NONMEM: &str = "C";

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum Comments {
    #[default]
    Detected,
    Absent,
    Stated(String),
}

/// A text that starts with a comment mark.
#[derive(Clone, Copy)]
pub(super) struct Marked<'a> {
    pub text: &'a str,
    pub mark: &'a str,
    /// What follows the mark, its repeats and any spaces.
    pub rest: &'a str,
}

impl<'a> Marked<'a> {
    fn with(mark: &str, text: &'a str) -> Option<Self> {
        let rest = text.strip_prefix(mark).filter(|_| !is_error_value(text))?.trim_start_matches(mark);
        Some(Self { text, mark: &text[..mark.len()], rest: rest.trim_start_matches(is_padding) })
    }

    pub fn is_usual(self) -> bool {
        USUAL.contains(&self.mark)
    }

    /// The mark with its repeats, such as `##`.
    pub fn lead(self) -> &'a str {
        self.text[..self.text.len() - self.rest.len()].trim_end_matches(is_padding)
    }

    /// Whether the mark stands alone or before a space, as it does before a sentence.
    pub fn is_set_off(self) -> bool {
        self.rest.is_empty() || self.lead().len() + self.rest.len() < self.text.len()
    }

    /// Such as `#12`, or the colour `#00ff7f`.
    pub fn is_like_label(self) -> bool {
        let is_all = |test: fn(&u8) -> bool| self.rest.bytes().all(|byte| test(&byte));
        let is_colour = matches!(self.rest.len(), 6 | 8) && is_all(u8::is_ascii_hexdigit);
        self.lead() == "#" && !self.is_set_off() && (is_all(u8::is_ascii_digit) || is_colour)
    }
}

impl Comments {
    pub fn is_stated(&self) -> bool {
        matches!(self, Self::Stated(_))
    }

    /// The mark that `text` starts with, if it is one that may start a comment in this file.
    pub fn find<'a>(&self, text: &'a str) -> Option<Marked<'a>> {
        match self {
            Self::Absent => None,
            Self::Stated(mark) => Marked::with(mark, text),
            Self::Detected if text.starts_with(|first: char| first.is_ascii_digit()) => None,
            Self::Detected => {
                USUAL.iter().chain(&OCCASIONAL).find_map(|mark| Marked::with(mark, text)).or_else(|| {
                    Marked::with(NONMEM, text)
                        .filter(|marked| marked.rest.is_empty() || is_numeric(marked.rest))
                })
            }
        }
    }

    /// Whether a line is a comment, whatever the rest of the file holds.
    pub fn is_plain_comment(&self, line: &str) -> bool {
        self.find(line).is_some_and(|marked| {
            self.is_stated()
                || (marked.is_usual() && marked.mark != ";" && line[marked.lead().len()..].starts_with(' '))
        })
    }
}

/// What a spreadsheet shows in place of a value, in any language: `#N/A`, `#WERT!` or `#NV`.
fn is_error_value(text: &str) -> bool {
    const PLAIN: [&str; 9] = ["NA", "NV", "NB", "ERROR", "GETTING_DATA", "NUM", "VALUE", "REF", "NAME"];
    let Some(code) = text.strip_prefix('#').filter(|code| code.len() < 40) else { return false };
    let word = code.split(' ').next().unwrap_or_default();
    let is_capitals = word.contains(char::is_uppercase) && !word.contains(char::is_lowercase);
    let has_sign = word.contains('/') || (word == code && code.ends_with(['!', '?']));
    (is_capitals && has_sign) || PLAIN.contains(&code) || Cell::Text(text).is_marked_missing()
}

/// The length of the value before a comment that starts inside a cell, as in `5.4 # outlier`.
///
/// `Sample #` and `mouse #3` hold no comment. A cell that starts with the mark holds one if it
/// `follows_values`, since a header may hold `# of cells`.
pub(super) fn value_before(mark: &str, text: &str, follows_values: bool) -> Option<usize> {
    let (before, after) = text.split_once(mark).filter(|_| !mark.starts_with(char::is_alphanumeric))?;
    let value = Cell::from_text(before);
    let is_comment = match value {
        Cell::Blank => follows_values && !is_error_value(text),
        _ if value.is_numeric() || value.is_marked_missing() => true,
        _ => before.ends_with(is_padding) && after.starts_with(is_padding),
    };
    is_comment.then(|| value.text().map_or(0, str::len))
}

/// The end of a message about a cell, if it seems to end with a comment.
pub(super) fn advice(text: &str) -> Option<String> {
    // `5%` and `1;2` are values, however badly written.
    let has_comment = |mark: &&str| {
        value_before(mark, text, true).is_some_and(|kept| {
            mark.starts_with(['#', '/']) || (text[kept..].starts_with(' ') && !text.ends_with(mark))
        })
    };
    let mark = USUAL.into_iter().find(has_comment)?;
    Some(format!("; if {mark:?} starts a comment, set `Table::options().comment_mark({mark:?})`"))
}
