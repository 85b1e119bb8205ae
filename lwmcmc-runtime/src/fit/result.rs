//! The outcome of a run.

use std::fs::File;
use std::sync::{Arc, Mutex, OnceLock};

use lwmcmc_ode::rigour::Rigour;

use super::columns::{Columns, SAMPLER_COLUMNS};
use super::kind::WarningKind;
use super::modes::Mode;
use super::record::{Ending, Record};
use super::verdict::Verdict;
use super::warnings;
use crate::diagnostics::{Summary, summarise};
use crate::error::{Error, Result, suggestion};
use crate::frozen::Evidence;
use crate::target::Params;

/// Draws from a posterior, with their summary and a verdict. Printing it shows all three.
#[derive(Clone)]
pub struct Fit {
    pub(crate) record: Record,
    pub(crate) columns: Columns,
    /// Of each of the model's scalars.
    pub(crate) summaries: Vec<Summary>,
    pub(crate) judgement: Judgement,
    pub(crate) modes: OnceLock<Vec<Mode>>,
    /// A file for each chain, if they hold more draws than memory does.
    pub(crate) streamed: Vec<Arc<DrawFile>>,
    /// False on the ranks of a cluster that leave the files to rank 0.
    pub(crate) writes_files: bool,
    /// How tightly its ODEs were solved.
    pub(crate) rigour: Rigour,
}

impl std::fmt::Debug for Fit {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, formatter)
    }
}

/// What a fit says of itself. It is saved, so that a later release's checks cannot change it.
#[derive(Clone, Debug)]
pub(crate) struct Judgement {
    pub converged: bool,
    pub warnings: Vec<String>,
    /// One for each warning.
    pub kinds: Vec<WarningKind>,
    pub least_ess: f64,
    pub evidence: Option<Evidence>,
}

/// One chain's Stan CSV. It is held open, and so outlives a fit that takes its place in the folder.
pub(crate) struct DrawFile {
    pub file: Mutex<File>,
    /// Of its rows.
    pub checksum: u32,
}

impl Fit {
    pub(crate) fn new(record: Record, columns: Columns, verdict: Verdict) -> Self {
        let Verdict { summaries, shortfalls, mut faults, least_ess, .. } = verdict;
        faults.extend(
            record.remarks.iter().filter(|it| it.denies_verdict).map(|it| (it.kind, it.text.clone())),
        );
        let converged =
            faults.is_empty() && shortfalls.is_empty() && !matches!(record.ending, Ending::Interrupted(_));
        // A run with no draws asks for the warm-up's estimate alone, which nothing then contradicts.
        let is_trusted = converged || (record.steps == 0 && faults.is_empty());
        let evidence = record.evidence().map(|it| if is_trusted { it } else { it.less(0.0, f64::INFINITY) });
        let warnings = warnings::all([faults, shortfalls].concat(), &record);
        let (kinds, warnings) =
            warnings.into_iter().map(|(kind, text)| (kind, record.labels.readable(&text))).unzip();
        let judgement = Judgement { converged, warnings, kinds, least_ess, evidence };
        Self {
            record,
            columns,
            summaries,
            judgement,
            modes: OnceLock::new(),
            streamed: Vec::new(),
            writes_files: true,
            rigour: Rigour::default(),
        }
    }

    /// Whether every check passed. If not, [`warnings`](Self::warnings) says why.
    pub fn converged(&self) -> bool {
        self.judgement.converged
    }

    /// Whether the run was cancelled, or met its limit of time or evaluations.
    pub fn was_cut_short(&self) -> bool {
        matches!(self.record.ending, Ending::Interrupted(_))
    }

    /// What went wrong or may have, and what to do. A converged fit can have some too.
    pub fn warnings(&self) -> &[String] {
        &self.judgement.warnings
    }

    /// The kind of each of the [`warnings`](Self::warnings), in their order, for a program to act on.
    pub fn warning_kinds(&self) -> &[WarningKind] {
        &self.judgement.kinds
    }

    /// The log evidence, ln p(data). It is `None` under an improper prior, or one whose own mass
    /// could not be measured. If the chains did not converge, its error is infinite.
    pub fn log_evidence(&self) -> Option<Evidence> {
        self.judgement.evidence
    }

    /// What the warm-up did and chose, to be printed.
    pub fn tuning(&self) -> impl std::fmt::Display {
        &self.record.choices
    }

    /// The seed of the run, whether it was given or chosen.
    pub fn seed(&self) -> u64 {
        self.record.seed
    }

    /// The number of chains.
    pub fn chains(&self) -> usize {
        self.columns.chains
    }

    /// The calls of the likelihood in the warm-up, and after it.
    pub fn evaluations(&self) -> (u64, u64) {
        (self.record.warmup.evaluations, self.record.sampling().evaluations + self.record.audit_evaluations)
    }

    /// The names of the scalars: parameters, derived values, and then any that were added.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.record.names()
    }

    fn column_of(&self, name: &str) -> Result<usize> {
        self.record.labels.place_of(name, || SAMPLER_COLUMNS.into_iter().chain(self.names())).ok_or_else(
            || Error::argument(format!("the fit has no scalar `{name}`{}", suggestion(name, self.names()))),
        )
    }

    /// The draws of one scalar, such as `"z[0]"`, chain after chain. `"lp__"` is the log posterior.
    pub fn draws(&self, name: &str) -> Result<&[f64]> {
        Ok(&self.columns.all[self.column_of(name)?])
    }

    /// The mean, quantiles and diagnostics of one scalar.
    pub fn summary(&self, name: &str) -> Result<Summary> {
        let column = self.column_of(name)?;
        let known = column.checked_sub(SAMPLER_COLUMNS.len()).and_then(|scalar| self.summaries.get(scalar));
        Ok(known.copied().unwrap_or_else(|| summarise(&self.columns.all[column], self.chains())))
    }

    /// The least bulk or tail effective sample size, over all that the verdict judges.
    pub fn least_ess(&self) -> f64 {
        self.judgement.least_ess
    }

    /// The draws as the model's parameter struct, chain after chain.
    pub fn params<P: Params>(&self) -> Result<Vec<P>> {
        let layout = &self.record.layout;
        if !layout.suits::<P>() {
            let wanted = std::any::type_name::<P>();
            let model = &layout.model;
            return Err(Error::argument(format!(
                "`{wanted}` does not hold the parameters of this fit of `{model}`"
            )));
        }
        let typed = |draw: usize| layout.params(&self.columns.draw(draw, layout.parameter_count()));
        Ok((0..self.columns.len()).map(typed).collect())
    }

    /// For another interface, whose options have other names than those that the warnings advise.
    #[doc(hidden)]
    pub fn reword_warnings(&mut self, reword: impl Fn(&str) -> String) {
        let remarks = self.record.remarks.iter_mut().map(|remark| &mut remark.text);
        self.judgement.warnings.iter_mut().chain(remarks).for_each(|text| *text = reword(text));
    }
}
