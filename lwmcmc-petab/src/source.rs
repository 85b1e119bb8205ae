//! Reading a file's text, and saying where in it something is wrong.

use std::fmt::{self, Display};
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use lwmcmc::{Error, ErrorKind};
pub use lwmcmc_base::error::suggestion;
use lwmcmc_base::text::{self, UTF_8};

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
    // Ids and numbers are ASCII, so another code page can spoil only a name.
    text::plain(&bytes, UTF_8)
        .map_err(|_| Place::file(path).error("it is not plain text; save it as text in UTF-8"))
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
