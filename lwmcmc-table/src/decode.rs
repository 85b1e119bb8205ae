//! From the bytes of a text file to a string with one kind of line ending.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub(super) const ADVICE: &str = "set `Table::options().encoding(..)`, such as \"windows-1252\"";

pub(super) struct Decoded {
    pub text: String,
    /// The file is not Unicode and no code page was stated, so only its ASCII is certain.
    pub is_guessed: bool,
}

/// A byte-order mark outranks the stated encoding.
pub(super) fn decode(bytes: &[u8], stated: Option<&'static Encoding>) -> Result<Decoded, String> {
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err("the file is UTF-32; save it as UTF-8".into());
    }
    let (known, body) = match Encoding::for_bom(bytes) {
        Some((encoding, mark_length)) => (Some(encoding), &bytes[mark_length..]),
        None => (stated.or_else(|| unmarked_utf16(bytes)), bytes),
    };
    let encoding = known.unwrap_or(if str::from_utf8(body).is_ok() { UTF_8 } else { WINDOWS_1252 });
    let (text, is_damaged) = encoding.decode_without_bom_handling(body);
    // DOS programs end a file with Ctrl-Z.
    let text = unify_line_endings(text.trim_end_matches('\u{1a}'));
    let row_of = |offset: usize| text[..offset].matches('\n').count() + 1;
    if let Some(row) = text.find('\0').map(row_of) {
        return Err(format!(
            "row {row} holds a zero byte, so this is not plain text; save it as CSV or xlsx"
        ));
    }
    if is_damaged {
        let (row, name) = (text.find(char::REPLACEMENT_CHARACTER).map_or(1, row_of), encoding.name());
        return Err(format!("row {row} is not valid {name}; save the file as UTF-8, or {ADVICE}"));
    }
    Ok(Decoded { text, is_guessed: known.is_none() && encoding != UTF_8 })
}

/// Digits and delimiters in UTF-16 have a zero for every second byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes[..bytes.len().min(4096)].as_chunks::<2>().0;
    let is_mostly_zero = |side: usize| 2 * pairs.iter().filter(|pair| pair[side] == 0).count() > pairs.len();
    match [0, 1].map(is_mostly_zero) {
        [true, false] => Some(UTF_16BE),
        [false, true] => Some(UTF_16LE),
        _ => None,
    }
}

fn unify_line_endings(text: &str) -> String {
    if !text.contains('\r') {
        return text.to_owned();
    }
    // Python's csv module doubles the carriage return on Windows unless it is told not to.
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}
