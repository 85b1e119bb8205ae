//! Reads a fit's folder back.

use std::fs::{self, File};
use std::path::Path;
use std::sync::{Arc, Mutex};

use serde_json::Value;

use lwmcmc_ode::rigour::Rigour;

use super::folder::{RECORD, SUMMARY};
use super::stan::{self, Form};
use crate::audit::Audit;
use crate::error::{Error, Result};
use crate::fit::{Columns, DrawFile, Fit, Judgement, Record, SAMPLER_COLUMNS, Verdict, WarningKind};
use crate::stored::{Kind, Reader, Stored, schema};
use crate::workers::Workers;

const NOT_AS_SAVED: &str =
    "its draws are not those that were saved: it is damaged, or belongs to another fit";

impl Fit {
    /// Reads back what [`save`](Self::save) wrote, with the same bits and the same verdict.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        load(folder.as_ref())
    }
}

fn load(folder: &Path) -> Result<Fit> {
    let saved: schema::SavedFit = Reader::open(&folder.join(RECORD), Kind::Fit)?.first()?;
    let mut record = Record::restore(saved.record)?;
    let workers = Workers::ambient();
    let form = Form::of(&record);
    let rows = record.steps.div_ceil(record.thin);
    let keep = record.stride / record.thin;
    let read = |at: usize| {
        let path = stan::csv_path(folder, record.chains[at].number);
        let file = File::open(&path).map_err(|cause| Error::io("read", &path, cause))?;
        let fault = |what: &dyn std::fmt::Display| Error::data(format!("{}: {what}", path.display()));
        let (values, checksum) = form.read(&file, rows, keep).map_err(|cause| fault(&cause))?;
        if saved.checksums.get(at).is_some_and(|&stored| stored != checksum) {
            return Err(fault(&NOT_AS_SAVED));
        }
        Ok((values, (keep > 1).then(|| Arc::new(DrawFile { file: Mutex::new(file), checksum }))))
    };
    let (chains, files): (Vec<_>, Vec<_>) = workers.map_here(record.chains.len(), read)?.into_iter().unzip();
    let columns = Columns::from_rows(&chains, SAMPLER_COLUMNS.len() + record.names().count());
    if saved.judgement.is_none() {
        let evidence = record.findings.evidence;
        Audit::unexamined(&record).enter_in(&mut record);
        record.findings.evidence = evidence;
    }
    let verdict = Verdict::of(&record, &columns, &workers)?;
    let mut fit = Fit {
        streamed: files.into_iter().flatten().collect(),
        rigour: Rigour(saved.rigour),
        ..Fit::new(record, columns, verdict)
    };
    match saved.judgement {
        Some(judgement) => fit.judgement = Judgement::restore(judgement)?,
        None => take_from_summary(&mut fit, folder)?,
    }
    Ok(fit)
}

/// Format 1 kept its verdict in `summary.json` alone, and had no checksums; the means there serve
/// as such. Without that file the fit stays as it was judged afresh.
fn take_from_summary(fit: &mut Fit, folder: &Path) -> Result<()> {
    fit.judgement.evidence = fit.record.findings.evidence;
    let summary =
        fs::read(folder.join(SUMMARY)).ok().and_then(|bytes| serde_json::from_slice::<Value>(&bytes).ok());
    let Some(summary) = summary.filter(|it| it["seed"] == fit.record.seed && it["draws"] == fit.record.steps)
    else {
        return Ok(());
    };
    for (name, now) in fit.names().zip(&fit.summaries) {
        let then = summary["parameters"][name]["mean"].as_f64().unwrap_or(f64::NAN);
        if (then - now.mean).abs() > 1e-12 * (then.abs() + now.sd) {
            return Err(Error::data(format!("{}: {NOT_AS_SAVED}", folder.join("draws").display())));
        }
    }
    let warnings = serde_json::from_value(summary["warnings"].clone());
    if let (Some(converged), Ok(warnings)) = (summary["converged"].as_bool(), warnings) {
        (fit.judgement.converged, fit.judgement.warnings) = (converged, warnings);
        fit.judgement.kinds = fit.warnings().iter().map(|text| kind_in_format_1(text)).collect();
    }
    Ok(())
}

/// Format 1 kept only the words, which can no longer change.
fn kind_in_format_1(warning: &str) -> WarningKind {
    // A failure quotes the model's own message, which may say anything.
    if warning.starts_with('`') {
        return WarningKind::ModelFailed;
    }
    let phrases = [
        ("run was cut short", WarningKind::CutShort),
        ("The budget of", WarningKind::OutOfDraws),
        ("too few to judge", WarningKind::TooFewDraws),
        ("One chain cannot", WarningKind::TooFewDraws),
        ("chains disagree", WarningKind::ChainsDisagree),
        ("effective sample size", WarningKind::LowEss),
        ("hardly move", WarningKind::Stuck),
        ("was stuck", WarningKind::Stuck),
        ("The warm-up gave", WarningKind::ModeNotVisited),
        ("had not found", WarningKind::UnknownRegion),
        ("populations disagree", WarningKind::SearchUnfinished),
        ("The tempering", WarningKind::SearchUnfinished),
        ("thin ridge", WarningKind::RidgeUnreached),
        (" improper", WarningKind::Improper),
    ];
    phrases.iter().find(|(phrase, _)| warning.contains(phrase)).map_or(WarningKind::ModelFailed, |it| it.1)
}
