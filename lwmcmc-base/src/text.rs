//! From the bytes of a file to its text.

use std::borrow::Cow;

pub use encoding_rs::{Encoding, UTF_8};

/// A byte-order mark outranks `encoding`. Bytes that do not decode become U+FFFD, so the numbers in a
/// file of another code page still read.
pub fn decode<'a>(bytes: &'a [u8], encoding: &'static Encoding) -> Cow<'a, str> {
    encoding.decode(bytes).0
}

/// Whether a piece of what [`decode`] gave holds bytes that did not decode.
pub fn is_garbled(text: &str) -> bool {
    text.contains(char::REPLACEMENT_CHARACTER)
}
