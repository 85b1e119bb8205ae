//! Writes a fit's folder.

use std::fs::File;
use std::io::{self, BufReader, Seek, Write};
use std::path::Path;
use std::sync::PoisonError;

use super::folder::{
    CUT_SHORT, GROUPS, RECORD, SUMMARY, chains_to_keep, earlier_record, outranks, remove_leftovers,
};
use super::stan::{self, Form};
use super::{groups, summary};
use crate::error::{Error, Result};
use crate::fit::{DrawFile, Fit};
use crate::stored::{Kind, Lock, Staged, Stored, schema, stage_one};

impl Fit {
    /// Writes the draws as Stan CSV, `summary.json` and `report.html` to `folder`, which is created.
    /// A population also gets `groups.csv`.
    /// An earlier fit there is replaced only once every new file is whole, and any other file is
    /// left alone. A run that was cut short does not replace one that converged: it is saved in the
    /// subfolder `cut_short`, and an error says so. Jobs that ran different chains of one tuned sampler add up to one fit.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        if self.writes_files { self.save_with(folder.as_ref(), Staged::default()) } else { Ok(()) }
    }

    /// `staged` may already hold the files of some chains.
    pub(super) fn save_with(&self, folder: &Path, staged: Staged) -> Result<()> {
        let _lock = Lock::wait_for(&folder.join(RECORD))?;
        let earlier = earlier_record(folder);
        let kept = chains_to_keep(folder, &self.record, earlier.as_ref())?;
        if outranks(folder, &self.record) {
            return Err(self.step_aside(folder));
        }
        if kept.is_empty() {
            self.write_files(folder, staged)?;
            return earlier.map_or(Ok(()), |earlier| remove_leftovers(folder, &self.record, &earlier));
        }
        let other = Self::load(folder)?;
        let chains = (0..self.chains()).map(|at| (self, at)).chain(kept.into_iter().map(|at| (&other, at)));
        let refusal = |cause: Error| Error::io("add to the chains in", folder, cause);
        let mut joined = Self::of_chains(chains.collect()).map_err(refusal)?;
        if joined.record.thin != self.record.thin || joined.record.thin != other.record.thin {
            return Err(refusal(Error::argument("they are thinned differently")));
        }
        joined.record.is_part = true;
        joined.write_files(folder, staged)
    }

    /// Saves any draws beside a fit that it may not replace, and says so.
    fn step_aside(&self, folder: &Path) -> Error {
        let beside = folder.join(CUT_SHORT);
        let fate = match self.record.steps {
            0 => "has no draws".to_owned(),
            _ => match self.save_with(&beside, Staged::default()) {
                Ok(()) => format!("was cut short, so it was saved to {}", beside.display()),
                Err(error) => format!("was cut short, and could not be saved beside it: {error}"),
            },
        };
        Error::io("replace the fit in", folder, format!("it was left as it is, since this run {fate}"))
    }

    fn write_files(&self, folder: &Path, mut staged: Staged) -> Result<()> {
        let record = &self.record;
        let form = Form::of(&self.record);
        let mut checksums = Vec::new();
        for (at, chain) in record.chains.iter().enumerate() {
            let path = stan::csv_path(folder, chain.number);
            let mut checksum = self.streamed.get(at).map_or(0, |source| source.checksum);
            match self.streamed.get(at) {
                Some(_) if staged.holds(&path) => {}
                Some(source) => staged.write(&path, |out| copy(source, out))?,
                None if staged.holds(&path) => checksum = self.write_chain(&mut io::sink(), &form, at)?,
                None => {
                    staged.write(&path, |out| self.write_chain(out, &form, at).map(|own| checksum = own))?
                }
            }
            checksums.push(checksum);
            staged.write(&stan::config_path(folder, chain.number), |out| {
                stan::write_config(out, record, chain.number)
            })?;
        }
        let saved = schema::SavedFit {
            record: record.store(),
            judgement: Some(self.judgement.store()),
            checksums,
            rigour: self.rigour.0,
        };
        stage_one(&mut staged, &folder.join(RECORD), Kind::Fit, &saved, false)?;
        staged.write(&folder.join(SUMMARY), |out| {
            Ok(serde_json::to_writer_pretty(out, &summary::json(self))?)
        })?;
        if !record.layout.groups.is_empty() {
            staged.write(&folder.join(GROUPS), |out| groups::write(out, self))?;
        }
        #[cfg(feature = "report")]
        staged.write(&folder.join(super::folder::REPORT), |out| {
            out.write_all(super::report::page(self).as_bytes())
        })?;
        staged.commit()
    }

    /// Returns the checksum of its rows.
    fn write_chain(&self, out: &mut impl Write, form: &Form, at: usize) -> io::Result<u32> {
        let record = &self.record;
        let columns = &self.columns.all;
        let len = self.columns.per_chain();
        form.write_head(out, record, record.chains[at].number, record.steps)?;
        let mut line = Vec::new();
        let mut checksum = form.checksum();
        for draw in at * len..(at + 1) * len {
            // A refused step repeats the row, and its digits need not be found again.
            if line.is_empty()
                || columns.iter().any(|column| column[draw].to_bits() != column[draw - 1].to_bits())
            {
                line.clear();
                form.write_row(&mut line, |column| columns[column][draw]);
            }
            checksum.update(&line[..line.len() - 1]);
            out.write_all(&line)?;
        }
        stan::write_tail(out, record)?;
        Ok(checksum.finalize())
    }
}

fn copy(source: &DrawFile, out: &mut impl Write) -> io::Result<()> {
    let mut file = source.file.lock().unwrap_or_else(PoisonError::into_inner);
    file.rewind()?;
    let checksum = stan::each_line(BufReader::<&File>::new(&file), |line| writeln!(out, "{line}"))?;
    match checksum == source.checksum {
        true => Ok(()),
        false => Err(io::Error::other("the file that this chain was streamed to has been changed since")),
    }
}
