//! Writes draws to Stan CSV as they come.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use super::atomic::{create_folder, partial_name};
use super::stan::{self, Form};
use crate::error::{Error, Result};
use crate::fit::{Record, SAMPLER_COLUMNS};

/// The files end in `.partial` until they are whole, so an earlier fit's stay until then.
pub(crate) struct Stream {
    form: Form,
    width: usize,
    files: Vec<(File, PathBuf)>,
}

impl Stream {
    pub fn create(folder: &Path, record: &Record) -> Result<Self> {
        create_folder(&folder.join("draws"))?;
        let form = Form::of(record);
        let create = |number: usize| {
            let path = stan::csv_path(folder, number);
            let create = || {
                let mut file = File::create(partial_name(&path))?;
                form.write_head(&mut file, record, number, 0)?;
                Ok(file)
            };
            let file = create().map_err(|cause: io::Error| Error::io("write", &path, cause))?;
            Ok((file, path))
        };
        let files = record.chains.iter().map(|chain| create(chain.number)).collect::<Result<_>>()?;
        Ok(Self { form, width: SAMPLER_COLUMNS.len() + record.layout.names.len(), files })
    }

    /// Chains can be written from different threads.
    pub fn write(&self, chain: usize, rows: &[f64]) -> Result<()> {
        let (file, path) = &self.files[chain];
        let mut text = Vec::new();
        for rows in rows.chunks(self.width * 1_024) {
            text.clear();
            rows.chunks_exact(self.width)
                .for_each(|row| self.form.write_row(&mut text, |column| row[column]));
            (&*file).write_all(&text).map_err(|cause| Error::io("write", path, cause))?;
        }
        Ok(())
    }

    pub fn finish(self, record: &Record) -> Result<()> {
        for ((mut file, path), chain) in self.files.into_iter().zip(&record.chains) {
            let finish = || {
                stan::write_tail(&mut file, record)?;
                file.rewind()?;
                self.form.write_head(&mut file, record, chain.number, record.steps)?;
                drop(file);
                fs::rename(partial_name(&path), &path)
            };
            finish().map_err(|cause| Error::io("write", &path, cause))?;
        }
        Ok(())
    }
}
