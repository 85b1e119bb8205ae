//! Reading a file's text, and saying where in it something is wrong.

use std::fmt::{self, Display};
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use lwmcmc::{Error, ErrorKind};

use crate::limits;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A file, and often a row or an element of it.
#[derive(Clone, Debug)]
pub struct Place(Arc<str>);

impl Place {
    pub fn file(path: &Path) -> Self {
        Self(path.display().to_string().into())
    }

    pub fn at(&self, part: impl Display) -> Self {
        Self(format!("{self}, {part}").into())
    }

    pub fn error(&self, cause: impl Display) -> Error {
        Error::new(ErrorKind::Data, format_args!("{self}: {cause}"))
    }
}

impl Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// What was read but has no effect, and what had to be assumed.
#[derive(Default)]
pub struct Warnings(pub Vec<String>);

impl Warnings {
    pub fn add(&mut self, place: &Place, message: impl Display) {
        self.0.push(format!("{place}: {message}"));
    }
}

/// Text from a file as a message shows it: in backticks, on one line, and cut short if it is long.
pub fn quoted(text: &str) -> String {
    let mut characters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let shown: String = characters.by_ref().take(80).collect();
    format!("`{shown}{}`", if characters.next().is_some() { "…" } else { "" })
}

/// "; did you mean `…`?" if one of `names` is close to `wrong`, and otherwise nothing.
pub fn suggestion<'a>(wrong: &str, names: impl IntoIterator<Item = &'a str>) -> String {
    let comparable = names.into_iter().filter(|name| name.len().max(wrong.len()) < 200);
    let scored = comparable.map(|name| (strsim::jaro_winkler(wrong, name), name));
    match scored.max_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(a.1))) {
        Some((likeness, name)) if likeness > 0.8 => format!("; did you mean `{name}`?"),
        _ => String::new(),
    }
}

/// The text of a file, with `\n` at the ends of its lines.
pub fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes)).map_err(
        |cause| Error::new(ErrorKind::Io, format_args!("cannot read {}: {cause}", path.display())),
    )?;
    if bytes.len() as u64 > limits::FILE_BYTES {
        let limit = limits::FILE_BYTES >> 20;
        return Err(Place::file(path).error(format_args!("it is larger than the limit of {limit} MiB")));
    }
    decode(&bytes).ok_or_else(|| Place::file(path).error("it is not plain text; save it as text in UTF-8"))
}

/// Ids and numbers are ASCII, so a wrong guess of a code page can spoil only a name.
fn decode(bytes: &[u8]) -> Option<String> {
    let (encoding, mark_length) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        [0, _, ..] => (UTF_16BE, 0),
        [_, 0, ..] => (UTF_16LE, 0),
        _ if str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark_length..])?;
    // DOS programs end a file with Ctrl-Z, and Python's csv module can double the carriage return.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    (!text.contains('\0')).then(|| text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

/// Finds the line of a byte.
pub struct Lines(Vec<usize>);

impl Lines {
    pub fn new(text: &str) -> Self {
        Self(text.match_indices('\n').map(|(offset, _)| offset).collect())
    }

    /// Counted from 1.
    pub fn number_at(&self, offset: usize) -> usize {
        self.0.partition_point(|&end| end < offset) + 1
    }
}
