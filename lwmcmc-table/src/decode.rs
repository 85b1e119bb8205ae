//! From the bytes of a text file to a string with one kind of line ending.

use lwmcmc_base::text::{self, Encoding};

use super::source::quoted;

const ADVICE: &str = "save the file as UTF-8, or set `Table::options().encoding(..)`";

pub(super) fn decode(bytes: &[u8], encoding: &'static Encoding) -> Result<String, String> {
    let text = text::decode(bytes, encoding);
    // DOS programs end a file with Ctrl-Z.
    let text = unify_line_endings(text.trim_end_matches('\u{1a}'));
    match text.find('\0') {
        None => Ok(text),
        Some(offset) => Err(format!(
            "row {} holds a zero byte, so this is not plain text in {}; {ADVICE}, such as \"utf-16le\"",
            text[..offset].matches('\n').count() + 1,
            encoding.name()
        )),
    }
}

/// What to say of a text, if some of its bytes did not decode.
pub(super) fn fault(text: &str) -> Option<String> {
    text::is_garbled(text).then(|| {
        format!("{} holds bytes that did not decode; {ADVICE}, such as \"windows-1252\"", quoted(text))
    })
}

fn unify_line_endings(text: &str) -> String {
    if !text.contains('\r') {
        return text.to_owned();
    }
    // Python's csv module doubles the carriage return on Windows unless it is told not to.
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}
