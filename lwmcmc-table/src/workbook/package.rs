//! The zip archive of a workbook. Whatever is read from it is held against its checksum.

use std::io::{self, Cursor, Write};

use calamine::{Reader, Xlsx};
use zip::result::ZipResult;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::xml::{Xml, unreadable};
use crate::limits::Budget;

/// What the archive keeps of an entry beside its name.
const ENTRY_BYTES: usize = 500;

/// A workbook that holds only the sheet [`SHEET_NAME`].
pub(super) type SingleSheet = Xlsx<Cursor<Vec<u8>>>;
pub(super) const SHEET_NAME: &str = "sheet";

/// The parts that make a workbook of `sheet.xml`.
const INDEX: [(&str, &str); 3] = [
    (
        "_rels/.rels",
        r#"<Relationships><Relationship Type="/relationships/officeDocument" Target="workbook.xml"/></Relationships>"#,
    ),
    (
        "_rels/workbook.xml.rels",
        r#"<Relationships><Relationship Id="1" Type="/worksheet" Target="sheet.xml"/></Relationships>"#,
    ),
    ("workbook.xml", r#"<workbook><sheet name="sheet" r:id="1"/></workbook>"#),
];

pub(super) struct Package<'a> {
    bytes: &'a [u8],
    archive: ZipArchive<Cursor<&'a [u8]>>,
    /// How much more may be unpacked. This bounds the time, as the budget bounds the memory.
    unpacked_left: u64,
}

impl<'a> Package<'a> {
    pub fn open(bytes: &'a [u8], budget: &mut Budget) -> Result<Self, String> {
        let archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        budget.spend(4 * bytes.len() + archive.len() * ENTRY_BYTES)?;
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
        let parsed = parse(&mut Xml::new(&mut content));
        // The checksum is tested at the part's end. After a failure it is only a better explanation,
        // and not worth a long wait.
        if parsed.is_ok() || size < 100_000_000 {
            io::copy(&mut content, &mut io::sink())
                .map_err(|cause| damaged(format_args!("{part}: {cause}")))?;
        }
        parsed.map(Some)
    }

    /// Hands `calamine` a sheet and the shared strings, which have been [read](Self::read), and no other part.
    pub fn open_sheet(&mut self, sheet: &str, strings: &str) -> Result<SingleSheet, String> {
        let archive = self.copy(&[(sheet, "sheet.xml"), (strings, "sharedStrings.xml")]).map_err(damaged)?;
        Xlsx::new(archive).map_err(unreadable)
    }

    /// Renames the parts, and does not unpack them.
    fn copy(&mut self, parts: &[(&str, &str)]) -> ZipResult<Cursor<Vec<u8>>> {
        let mut copy = ZipWriter::new(Cursor::new(Vec::new()));
        for (name, content) in INDEX {
            copy.start_file(
                name,
                SimpleFileOptions::default().compression_method(CompressionMethod::Stored),
            )?;
            copy.write_all(content.as_bytes())?;
        }
        for (part, new_name) in parts {
            if let Some(index) = self.index_of(part) {
                copy.raw_copy_file_rename(self.archive.by_index_raw(index)?, new_name)?;
            }
        }
        copy.finish()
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
