//! From the bytes of a file to its text, and text as messages and tables need it.

use std::borrow::Cow;

pub use encoding_rs::{Encoding, UTF_8};

/// The least likeness of a slip to its name, by Jaro and Winkler.
const CLOSE: f64 = 0.75;

/// Text with `\n` at the ends of its lines, or else the first line that holds a zero byte, counted from 1.
///
/// A byte-order mark outranks `encoding`. Bytes that do not decode become U+FFFD, so the numbers in a
/// file of another code page still read.
pub fn plain(bytes: &[u8], encoding: &'static Encoding) -> Result<String, usize> {
    let (text, ..) = encoding.decode(bytes);
    // DOS programs end a file with Ctrl-Z, and Python's csv module can double the carriage return.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    let text = match text.contains('\r') {
        true => text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"),
        false => text.to_owned(),
    };
    match text.find('\0') {
        Some(offset) => Err(text[..offset].matches('\n').count() + 1),
        None => Ok(text),
    }
}

/// Whether a piece of what [`plain`] gave holds bytes that did not decode.
pub fn is_garbled(text: &str) -> bool {
    text.contains(char::REPLACEMENT_CHARACTER)
}

/// A cell that a spreadsheet shows as it is, and does not run as a formula.
pub fn inert(cell: &str) -> Cow<'_, str> {
    // A sign may also start numbers, or the negated id of a parameter, which other programs must read back.
    let is_plain = |character: char| character.is_alphanumeric() || "+-._; ".contains(character);
    let is_formula =
        cell.starts_with(['=', '@']) || (cell.starts_with(['+', '-']) && !cell.chars().all(is_plain));
    if is_formula { format!("'{cell}").into() } else { cell.into() }
}

/// The name that `wrong` is likeliest to be a slip for, if any is close.
pub fn nearest<'a>(wrong: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lower = wrong.to_lowercase();
    let comparable = names.into_iter().filter(|name| name.len().max(wrong.len()) < 200);
    let scored = comparable.map(|name| {
        let own = name.to_lowercase();
        let is_one_slip = own.len() > 1 && strsim::osa_distance(&lower, &own) == 1;
        (strsim::jaro_winkler(&lower, &own).max(if is_one_slip { CLOSE } else { 0.0 }), name)
    });
    let best = scored.max_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(a.1)));
    best.filter(|&(likeness, _)| likeness >= CLOSE).map(|(_, name)| name)
}
