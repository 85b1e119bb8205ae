//! A fit's folder, written and read.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use super::atomic::Staged;
use super::container::{Kind, read_one, stage_one};
use super::stan::{self, Form};
use super::summary;
use crate::error::{Error, Result};
use crate::fit::{Columns, Fit, Record, SAMPLER_COLUMNS, Verdict};
use crate::workers::Workers;

/// What `load` needs beyond the draws.
const RECORD: &str = "fit.lwmcmc";

impl Fit {
    /// Writes the draws as Stan CSV, `summary.json` and `report.html` to `folder`, which is created.
    /// An earlier fit there is replaced only once every new file is whole.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        if self.writes_files { self.save_to(folder.as_ref()) } else { Ok(()) }
    }

    fn save_to(&self, folder: &Path) -> Result<()> {
        let (record, form, mut staged) = (&self.record, Form::of(&self.record), Staged::default());
        for (at, chain) in record.chains.iter().enumerate() {
            let path = stan::csv_path(folder, chain.number);
            match &self.streamed_to {
                Some(source) if folder.canonicalize().is_ok_and(|folder| folder == *source) => {}
                Some(source) => {
                    let source = stan::csv_path(source, chain.number);
                    let mut file = File::open(&source).map_err(|cause| Error::io("read", &source, cause))?;
                    staged.write(&path, |out| io::copy(&mut file, out).map(drop))?;
                }
                None => staged.write(&path, |out| self.write_chain(out, &form, at))?,
            }
            staged.write(&stan::config_path(folder, chain.number), |out| {
                stan::write_config(out, record, chain.number)
            })?;
        }
        stage_one(&mut staged, &folder.join(RECORD), Kind::Fit, record, false)?;
        staged.write(&folder.join("summary.json"), |out| {
            Ok(serde_json::to_writer_pretty(out, &summary::json(self))?)
        })?;
        #[cfg(feature = "report")]
        staged
            .write(&folder.join("report.html"), |out| out.write_all(super::report::page(self).as_bytes()))?;
        staged.commit()?;
        remove_other_chains(folder, record)
    }

    fn write_chain(&self, out: &mut impl Write, form: &Form, at: usize) -> io::Result<()> {
        let (record, columns, len) = (&self.record, &self.columns.all, self.columns.per_chain());
        form.write_head(out, record, record.chains[at].number, record.steps)?;
        let mut line = Vec::new();
        for draw in at * len..(at + 1) * len {
            // A refused step repeats the row, and its digits need not be found again.
            if line.is_empty()
                || columns.iter().any(|column| column[draw].to_bits() != column[draw - 1].to_bits())
            {
                line.clear();
                form.write_row(&mut line, |column| columns[column][draw]);
            }
            out.write_all(&line)?;
        }
        stan::write_tail(out, record)
    }

    /// Reads back what [`save`](Self::save) wrote, with the same bits.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        Self::load_from(folder.as_ref())
    }

    fn load_from(folder: &Path) -> Result<Self> {
        let record: Record = read_one(&folder.join(RECORD), Kind::Fit)?;
        let (form, workers) = (Form::of(&record), Workers::ambient());
        let (rows, keep) = (record.steps.div_ceil(record.thin), record.stride / record.thin);
        let read = |at: usize| form.read(&stan::csv_path(folder, record.chains[at].number), rows, keep);
        let chains = workers.map_here(record.chains.len(), read)?;
        let columns = Columns::from_rows(&chains, SAMPLER_COLUMNS.len() + record.names().count());
        let verdict = Verdict::of(&record, &columns, &workers)?;
        let mut fit = Self::new(record, columns, verdict);
        if keep > 1 {
            fit.streamed_to = Some(folder.canonicalize().map_err(|cause| Error::io("read", folder, cause))?);
        }
        Ok(fit)
    }
}

/// Readers take every CSV in the folder, so those of an earlier fit with more chains must go.
fn remove_other_chains(folder: &Path, record: &Record) -> Result<()> {
    let draws = folder.join("draws");
    for entry in fs::read_dir(&draws).map_err(|cause| Error::io("read", &draws, cause))?.flatten() {
        let name = entry.file_name();
        let number = name.to_str().and_then(|name| {
            let rest = name.strip_prefix("chain_")?;
            rest.strip_suffix(".csv").or(rest.strip_suffix("_config.json"))?.parse::<usize>().ok()
        });
        if number.is_some_and(|number| record.chains.iter().all(|chain| chain.number != number)) {
            fs::remove_file(entry.path()).map_err(|cause| Error::io("remove", &entry.path(), cause))?;
        }
    }
    Ok(())
}
