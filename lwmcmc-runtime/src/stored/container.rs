//! The library's own binary files: a header, and then checksummed records.
//!
//! The header is `LWMCMC`, two letters for the kind, and the format as a little-endian `u32`. A
//! record is its length (`u64`), a CRC-32 of that length, CBOR, and a CRC-32 of the CBOR.

use std::fs::{File, OpenOptions};
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use lwmcmc_formats::Record;

use super::atomic::Staged;
use crate::error::{Error, ErrorKind, Result};

/// The format that is written. Every earlier one is read.
const FORMAT: u32 = 3;
const HEADER_LEN: u64 = 12;
const FRAME_LEN: u64 = 16;
/// The least that a disk writes at once.
const SECTOR: usize = 512;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Checkpoint,
    Tuned,
    Fit,
}

impl Kind {
    fn magic(self) -> &'static [u8; 8] {
        match self {
            Self::Checkpoint => b"LWMCMCck",
            Self::Tuned => b"LWMCMCtu",
            Self::Fit => b"LWMCMCfi",
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Checkpoint => "checkpoint",
            Self::Tuned => "tuned sampler",
            Self::Fit => "saved fit",
        }
    }
}

pub(crate) fn begin(out: &mut impl Write, kind: Kind) -> io::Result<()> {
    out.write_all(kind.magic())?;
    out.write_all(&FORMAT.to_le_bytes())
}

pub(crate) fn write_record(out: &mut impl Write, payload: &[u8]) -> io::Result<()> {
    let len = (payload.len() as u64).to_le_bytes();
    for part in [&len, payload] {
        out.write_all(part)?;
        out.write_all(&crc32fast::hash(part).to_le_bytes())?;
    }
    Ok(())
}

/// Stages a file of one record. A `durable` one is on the disk before it replaces another.
pub(crate) fn stage_one(
    staged: &mut Staged,
    path: &Path,
    kind: Kind,
    record: &impl Record,
    durable: bool,
) -> Result<()> {
    let payload = record.encode()?;
    staged.write(path, |out| {
        begin(out, kind)?;
        write_record(out, &payload)?;
        out.flush()?;
        if durable { out.get_ref().sync_all() } else { Ok(()) }
    })
}

/// Replaces `path`, atomically, by a file of one record.
pub(crate) fn write_one(path: &Path, kind: Kind, record: &impl Record) -> Result<()> {
    let mut staged = Staged::default();
    stage_one(&mut staged, path, kind, record, true)?;
    staged.commit()
}

pub(crate) struct Reader {
    file: BufReader<File>,
    path: PathBuf,
    kind: Kind,
    format: u32,
    /// The end of the last whole record.
    good: u64,
    len: u64,
}

impl Reader {
    pub fn open(path: &Path, kind: Kind) -> Result<Self> {
        let unreadable = |cause| Error::io("read", path, cause);
        let file = File::open(path).map_err(unreadable)?;
        let len = file.metadata().map_err(unreadable)?.len();
        let mut reader = Self {
            file: BufReader::new(file),
            path: path.to_owned(),
            kind,
            format: FORMAT,
            good: HEADER_LEN,
            len,
        };
        if len < HEADER_LEN {
            return Err(reader.damaged("it is empty or cut short"));
        }
        let magic = reader.bytes::<8>()?;
        let format = u32::from_le_bytes(reader.bytes()?);
        if magic != *kind.magic() {
            return Err(reader.damaged("it is another kind of file"));
        }
        if !(1..=FORMAT).contains(&format) {
            return Err(reader.damaged(&format!(
                "it has format {format}, and this version of lwmcmc reads formats 1 to {FORMAT}"
            )));
        }
        Ok(Self { format, ..reader })
    }

    /// Whether new records may be appended to it as it is.
    pub fn is_current(&self) -> bool {
        self.format == FORMAT
    }

    fn damaged(&self, reason: &str) -> Error {
        let path = self.path.display();
        let kind = self.kind.name();
        Error::new(
            ErrorKind::Checkpoint,
            format!("{path} is not a usable {kind}: {reason}. It was left as it is"),
        )
    }

    fn bytes<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.file.read_exact(&mut bytes).map_err(|cause| Error::io("read", &self.path, cause))?;
        Ok(bytes)
    }

    /// Reads the checksum that follows `part`. It is false for a write that a crash left unfinished:
    /// a file system may then have made room at the end, and filled it with zeros.
    fn verify(&mut self, part: &[u8]) -> Result<bool> {
        let stored = self.bytes::<4>()?;
        if crc32fast::hash(part).to_le_bytes() == stored {
            return Ok(true);
        }
        let is_zeros = |bytes: &[u8]| bytes.iter().all(|&byte| byte == 0);
        let is_unwritten =
            stored[3] == 0 || part.windows(SECTOR).step_by(SECTOR / 2).any(|it| is_zeros(&it[SECTOR / 2..]));
        match is_unwritten && (&mut self.file).bytes().all(|byte| byte.is_ok_and(|byte| byte == 0)) {
            true => Ok(false),
            false => Err(self.damaged("it is damaged, as a checksum shows")),
        }
    }

    /// The record that every file has.
    pub fn first<T: Record>(&mut self) -> Result<T> {
        self.next()?.ok_or_else(|| self.damaged("it is cut short"))
    }

    /// The next record, in the newest format. One that a crash cut short counts as the end.
    pub fn next<T: Record>(&mut self) -> Result<Option<T>> {
        let Some(room) = (self.len - self.good).checked_sub(FRAME_LEN) else { return Ok(None) };
        let len = self.bytes::<8>()?;
        let is_whole = self.verify(&len)?;
        let len = u64::from_le_bytes(len);
        if !is_whole || len > room {
            return Ok(None);
        }
        let mut payload = vec![0; len as usize];
        self.file.read_exact(&mut payload).map_err(|cause| Error::io("read", &self.path, cause))?;
        if !self.verify(&payload)? {
            return Ok(None);
        }
        self.good += FRAME_LEN + len;
        T::decode(&payload, self.format)
            .map(Some)
            .map_err(|cause| self.damaged(&format!("read as format {}, it has {cause}", self.format)))
    }

    /// Goes on from the last whole record that was read.
    pub fn into_writer(self) -> Writer {
        Writer { path: self.path, good: self.good }
    }
}

/// Appends records. What is already there is never rewritten, so each costs only its own size.
pub(crate) struct Writer {
    path: PathBuf,
    good: u64,
}

impl Writer {
    pub fn append(&mut self, record: &impl Record) -> Result<()> {
        let payload = record.encode()?;
        let append = || {
            let mut file = OpenOptions::new().write(true).open(&self.path)?;
            file.set_len(self.good)?;
            file.seek(SeekFrom::End(0))?;
            write_record(&mut file, &payload)?;
            file.sync_data()
        };
        append().map_err(|cause| Error::io("write", &self.path, cause))?;
        self.good += FRAME_LEN + payload.len() as u64;
        Ok(())
    }
}
