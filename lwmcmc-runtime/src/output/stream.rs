//! Writes draws to Stan CSV as they come.

use std::fs::{File, OpenOptions};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::folder::{RECORD, chains_to_keep, earlier_record};
use super::stan::{self, Form};
use crate::error::{Error, Result};
use crate::fit::{DrawFile, Fit, Record, SAMPLER_COLUMNS};
use crate::stored::{Lock, Staged, with_suffix};

/// The files end in `.streaming` until the whole fit is saved, so an earlier fit stays until then.
pub(crate) struct Stream {
    folder: PathBuf,
    form: Form,
    width: usize,
    chains: Vec<Mutex<(File, crc32fast::Hasher)>>,
    staged: Staged,
    /// Last, so that they are held until the files have moved or gone.
    _locks: Vec<Lock>,
}

impl Stream {
    /// Finds out, before any work, whether a fit with these chains could be streamed to `folder`.
    pub fn rehearse(folder: &Path, record: &Record) -> Result<()> {
        chains_to_keep(folder, record, None)?;
        Self::open(folder, record).map(drop)
    }

    pub fn create(folder: &Path, record: &Record) -> Result<Self> {
        chains_to_keep(folder, record, earlier_record(folder).as_ref())?;
        Self::open(folder, record)
    }

    fn open(folder: &Path, record: &Record) -> Result<Self> {
        Lock::wait_for(&folder.join(RECORD))?;
        let form = Form::of(record);
        let mut locks = Vec::new();
        let mut staged = Staged::default();
        let mut chains = Vec::new();
        for chain in &record.chains {
            let path = stan::csv_path(folder, chain.number);
            locks.push(
                Lock::try_on(&path)?
                    .ok_or_else(|| Error::io("write", &path, "another run is streaming to it"))?,
            );
            let streaming = with_suffix(&path, ".streaming");
            let opened =
                OpenOptions::new().read(true).write(true).create(true).truncate(true).open(&streaming);
            let mut file = opened.map_err(|cause| Error::io("write", &path, cause))?;
            staged.adopt(streaming, path.clone());
            form.write_head(&mut file, record, chain.number, 0)
                .map_err(|cause| Error::io("write", &path, cause))?;
            chains.push(Mutex::new((file, form.checksum())));
        }
        let width = SAMPLER_COLUMNS.len() + record.layout.names.len();
        Ok(Self { folder: folder.to_owned(), form, width, chains, staged, _locks: locks })
    }

    /// Chains can be written from different threads.
    pub fn write(&self, chain: usize, rows: &[f64]) -> Result<()> {
        let (file, checksum) = &mut *self.chains[chain].lock().unwrap_or_else(PoisonError::into_inner);
        let mut text = Vec::new();
        for rows in rows.chunks(self.width * 1_024) {
            text.clear();
            for row in rows.chunks_exact(self.width) {
                let start = text.len();
                self.form.write_row(&mut text, |column| row[column]);
                checksum.update(&text[start..text.len() - 1]);
            }
            file.write_all(&text).map_err(|cause| Error::io("write to", &self.folder, cause))?;
        }
        Ok(())
    }

    /// Completes the files and saves `fit` around them. Whatever fails, `fit` can be saved elsewhere.
    pub fn finish(self, fit: &mut Fit, thin: usize) -> Result<()> {
        let record = Record { thin, ..fit.record.clone() };
        let complete = |(chain, number): (Mutex<(File, crc32fast::Hasher)>, usize)| {
            let (mut file, checksum) = chain.into_inner().unwrap_or_else(PoisonError::into_inner);
            stan::write_tail(&mut file, &record)?;
            file.rewind()?;
            self.form.write_head(&mut file, &record, number, record.steps)?;
            Ok(Arc::new(DrawFile { file: Mutex::new(file), checksum: checksum.finalize() }))
        };
        let files = self.chains.into_iter().zip(record.chains.iter().map(|chain| chain.number)).map(complete);
        let files = files
            .collect::<io::Result<Vec<_>>>()
            .map_err(|cause| Error::io("write to", &self.folder, cause))?;
        if thin < record.stride {
            (fit.streamed, fit.record.thin) = (files, thin);
        }
        fit.save_with(&self.folder, self.staged)
    }
}
