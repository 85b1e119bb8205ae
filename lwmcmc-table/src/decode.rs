//! From the bytes of a text file to a string with one kind of line ending.

use lwmcmc_base::text::{self, Encoding};

use super::source::quoted;

const ADVICE: &str = "save the file as UTF-8, or set `Table::options().encoding(..)`";

pub(super) fn decode(bytes: &[u8], encoding: &'static Encoding) -> Result<String, String> {
    text::plain(bytes, encoding).map_err(|row| {
        let name = encoding.name();
        format!(
            "row {row} holds a zero byte, so this is not plain text in {name}; {ADVICE}, such as \"utf-16le\""
        )
    })
}

/// What to say of a text, if some of its bytes did not decode.
pub(super) fn fault(text: &str) -> Option<String> {
    text::is_garbled(text).then(|| {
        format!("{} holds bytes that did not decode; {ADVICE}, such as \"windows-1252\"", quoted(text))
    })
}
