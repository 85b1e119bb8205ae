//! The zip archive of a workbook. Whatever is read from it is held against its checksum.

use std::io::{self, Cursor};

use zip::ZipArchive;

use super::xml::{Xml, unreadable};
use crate::limits::Budget;

/// What the archive keeps of an entry beside its name.
const ENTRY_BYTES: usize = 500;

pub(super) struct Package<'a> {
    bytes: &'a [u8],
    archive: ZipArchive<Cursor<&'a [u8]>>,
    /// How much more may be unpacked. This bounds the time, as the budget bounds the memory.
    unpacked_left: u64,
}

impl<'a> Package<'a> {
    pub fn open(bytes: &'a [u8], budget: &mut Budget) -> Result<Self, String> {
        let archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        budget.spend(2 * bytes.len() + archive.len() * ENTRY_BYTES)?;
        Ok(Self { bytes, archive, unpacked_left: 100 * bytes.len() as u64 + 100_000_000 })
    }

    pub fn read<T>(
        &mut self,
        part: &str,
        parse: impl FnOnce(&mut Xml) -> Result<T, String>,
    ) -> Result<T, String> {
        self.read_optional(part, parse)?.ok_or_else(|| unreadable(format_args!("it has no part {part}")))
    }

    /// `None` if the workbook has no such part.
    pub fn read_optional<T>(
        &mut self,
        part: &str,
        parse: impl FnOnce(&mut Xml) -> Result<T, String>,
    ) -> Result<Option<T>, String> {
        let Some(index) = self.index_of(part) else {
            // No checksum covers the archive's directory. A part that it has lost still has its own header.
            return if self.has_header(part) {
                Err(damaged(format_args!("its directory has lost {part}")))
            } else {
                Ok(None)
            };
        };
        let mut content = self.archive.by_index(index).map_err(damaged)?;
        let size = content.size();
        self.unpacked_left = self.unpacked_left.checked_sub(size).ok_or(
            "the workbook unpacks to more than the limit of 100 times its size plus 100 MB; \
             delete the cells that are not needed, or save it as CSV",
        )?;
        let parsed = parse(&mut Xml::new(&mut content, size));
        // The checksum is tested at the part's end. After a failure it is only a better explanation,
        // and not worth a long wait.
        if parsed.is_ok() || size < 100_000_000 {
            io::copy(&mut content, &mut io::sink())
                .map_err(|cause| damaged(format_args!("{part}: {cause}")))?;
        }
        parsed.map(Some)
    }

    fn index_of(&self, part: &str) -> Option<usize> {
        self.archive
            .index_for_name(part)
            .or_else(|| self.archive.file_names_raw().position(|name| is_same(name, part)))
    }

    fn has_header(&self, part: &str) -> bool {
        const BEFORE_NAME: usize = 30;
        self.bytes.windows(BEFORE_NAME + part.len()).any(|header| {
            header.starts_with(b"PK\x03\x04")
                && usize::from(u16::from_le_bytes([header[26], header[27]])) == part.len()
                && is_same(&header[BEFORE_NAME..], part)
        })
    }
}

fn damaged(cause: impl std::fmt::Display) -> String {
    let cause = cause.to_string();
    format!("the xlsx workbook is damaged ({cause:.200}); use another copy of it")
}

/// Names of parts ignore case, and some programs write them with backslashes.
fn is_same(name: &[u8], part: &str) -> bool {
    let plain = |byte: &u8| if *byte == b'\\' { b'/' } else { byte.to_ascii_lowercase() };
    name.iter().map(plain).eq(part.as_bytes().iter().map(plain))
}
