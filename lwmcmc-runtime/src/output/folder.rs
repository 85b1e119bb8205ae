//! Which files of a folder are a fit's own, and so may be replaced.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use super::{groups, stan};
use crate::error::{Error, Result};
use crate::fit::{Ending, Record};
use crate::stored::{Kind, Lock, Reader, Stored, schema};

/// What `load` needs beyond the draws.
pub(super) const RECORD: &str = "fit.lwmcmc";
pub(super) const SUMMARY: &str = "summary.json";
pub(super) const GROUPS: &str = "groups.csv";
pub(super) const REPORT: &str = "report.html";
/// The subfolder for a run that may not replace the fit in its folder.
pub(super) const CUT_SHORT: &str = "cut_short";

/// A file of a fit, with what every such file holds near its beginning.
type Marked = (PathBuf, &'static [&'static str]);

fn of_chain(folder: &Path, number: usize) -> [Marked; 2] {
    [
        (stan::csv_path(folder, number), &["# sampler = lwmcmc"]),
        (stan::config_path(folder, number), &["\"fixed_param\"", "\"stan_patch_version\": \"0\""]),
    ]
}

fn of_groups(folder: &Path, record: &Record) -> Option<Marked> {
    (!record.layout.groups.is_empty()).then(|| (folder.join(GROUPS), &[groups::FIRST_COLUMNS][..]))
}

/// Whether there is nothing at its path but what a fit wrote.
fn is_own((path, marks): &Marked) -> bool {
    // The keys of a summary are in order, so those of a large model may begin with a long point.
    let mut head = Vec::new();
    let length = if path.ends_with(SUMMARY) { 1 << 26 } else { 4_096 };
    match File::open(path).and_then(|file| file.take(length).read_to_end(&mut head)) {
        Ok(len) => len == 0 || marks.iter().all(|mark| String::from_utf8_lossy(&head).contains(mark)),
        Err(_) => !path.exists(),
    }
}

fn saved_fit(folder: &Path) -> Option<schema::SavedFit> {
    Reader::open(&folder.join(RECORD), Kind::Fit).ok()?.first().ok()
}

/// The record of the fit that is saved in `folder`, if it can be read.
pub(super) fn earlier_record(folder: &Path) -> Option<Record> {
    Record::restore(saved_fit(folder)?.record).ok()
}

/// Whether the fit in `folder` is worth more than one with `record`, which would replace chains of it.
pub(super) fn outranks(folder: &Path, record: &Record) -> bool {
    let is_cut_short = |record: &Record| matches!(record.ending, Ending::Interrupted(_));
    let has_sample =
        |record: &Record| record.steps > 0 && !(is_cut_short(record) && record.findings.modes.is_empty());
    let Some(saved) = saved_fit(folder).filter(|_| is_cut_short(record) || record.steps == 0) else {
        return false;
    };
    let Ok(earlier) = Record::restore(saved.record) else { return false };
    let is_replaced = !record.is_part || earlier.chains.iter().any(|chain| record.has_chain(chain.number));
    let is_extended = record.shares_tuning_with(&earlier) && record.steps >= earlier.steps;
    let has_converged = saved.judgement.map_or(earlier.ending == Ending::Finished, |it| it.converged);
    is_replaced && !is_extended && has_sample(&earlier) && (has_converged || !has_sample(record))
}

/// Fails unless a fit with the chains of `record` could be written to `folder`.
pub(crate) fn check_folder(folder: &Path, record: &Record) -> Result<()> {
    chains_to_keep(folder, record, None)?;
    Lock::wait_for(&folder.join(RECORD)).map(drop)
}

/// The places, in `earlier`, of the chains that must outlive the saving of `record`: those of other
/// jobs. It fails if saving would cost anything but an earlier fit that this one replaces.
pub(super) fn chains_to_keep(folder: &Path, record: &Record, earlier: Option<&Record>) -> Result<Vec<usize>> {
    let mut files: Vec<Marked> =
        record.chains.iter().flat_map(|chain| of_chain(folder, chain.number)).collect();
    files.push((folder.join(RECORD), &["LWMCMCfi"]));
    files.push((folder.join(SUMMARY), &["\"converged\"", "\"cut_short\""]));
    files.extend(of_groups(folder, record));
    if cfg!(feature = "report") {
        files.push((folder.join(REPORT), &["<!DOCTYPE html>", "lwmcmc report</title>"]));
    }
    if let Some((path, _)) = files.iter().find(|file| !is_own(file)) {
        return Err(Error::io(
            "write",
            path,
            "it is not a file of a saved fit, and was left as it is; choose another folder",
        ));
    }
    let Some(earlier) = earlier.filter(|earlier| earlier.is_part || record.is_part) else {
        return Ok(Vec::new());
    };
    let kept: Vec<usize> =
        (0..earlier.chains.len()).filter(|&at| !record.has_chain(earlier.chains[at].number)).collect();
    match kept.first() {
        Some(&at) if !record.shares_tuning_with(earlier) => Err(Error::io(
            "write",
            folder,
            format!(
                "it holds chain {} of a job with another tuned sampler, and was left as it is; choose another folder",
                earlier.chains[at].number
            ),
        )),
        _ => Ok(kept),
    }
}

/// Readers take every CSV in the folder, so those of an earlier fit with more chains, or with groups, must go.
pub(super) fn remove_leftovers(folder: &Path, record: &Record, earlier: &Record) -> Result<()> {
    let others = earlier.chains.iter().filter(|chain| !record.has_chain(chain.number));
    let mut files = others
        .flat_map(|chain| of_chain(folder, chain.number))
        .chain(of_groups(folder, earlier).filter(|_| record.layout.groups.is_empty()))
        .filter(|file| file.0.exists() && is_own(file));
    files.try_for_each(|(path, _)| fs::remove_file(&path).map_err(|cause| Error::io("remove", &path, cause)))
}
