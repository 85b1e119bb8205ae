//! Checks at the end of a run that need the model, and not only its draws.

mod bounds;
mod conflict;
mod exact;
mod examiner;
mod failures;
mod prior;
mod rounding;
mod solver;
mod tolerance;

use examiner::Examiner;
pub(crate) use solver::tighten;
pub(crate) use tolerance::{Accuracy, choose_tolerance, first_rigour, is_tolerance_due};

use crate::error::Result;
use crate::fit::{Bound, Columns, Ending, Record, Remark, failure_remark};
use crate::target::Posterior;
use crate::workers::Workers;

/// What the checks found.
#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) struct Audit {
    remarks: Vec<Remark>,
    bounds: Vec<Bound>,
    evaluations: u64,
    /// ln of the prior's own mass, with its standard error, if it could be measured.
    log_prior_mass: Option<(f64, f64)>,
}

impl Audit {
    /// Makes at most `allowance` evaluations. Every rank must call it.
    pub fn of(
        posterior: &Posterior,
        record: &Record,
        columns: &Columns,
        allowance: u64,
        workers: &Workers,
    ) -> Result<Self> {
        let allowance = if matches!(record.ending, Ending::Interrupted(_)) { 0 } else { allowance };
        let (mut audit, prior_draws) =
            workers.lead(|| Self::of_priors(posterior, record, columns, allowance))?;
        let left = allowance.saturating_sub(audit.evaluations);
        let Some(mut examiner) = Examiner::new(posterior, columns, left).filter(|_| allowance > 0) else {
            return Ok(audit);
        };
        audit.remarks.splice(..0, solver::check(record, &mut examiner, workers)?);
        audit.remarks.extend(match posterior.population() {
            Some(_) => failures::check_population(record),
            None => failures::check(record, &prior_draws, &mut examiner, workers)?,
        });
        audit.evaluations += examiner.evaluations();
        Ok(audit)
    }

    /// The checks that take hardly any evaluations, and the prior draws that they made.
    fn of_priors(
        posterior: &Posterior,
        record: &Record,
        columns: &Columns,
        allowance: u64,
    ) -> Result<(Self, Vec<Vec<f64>>)> {
        let prior::Survey { draws, mut log_mass } =
            prior::Survey::of(posterior.outer(), columns, record.seed)?;
        if posterior.population().is_some() && record.findings.evidence.is_some() {
            log_mass = prior::Survey::of(posterior, columns, record.seed)?.log_mass;
        }
        let Some(mut examiner) = Examiner::new(posterior, columns, allowance).filter(|_| allowance > 0)
        else {
            return Ok((Self { log_prior_mass: log_mass, ..Self::unexamined(record) }, draws));
        };
        // The checks below would blame the prior for it.
        if let Some(remark) = exact::check(posterior, columns, &draws, &mut examiner)? {
            let evaluations = examiner.evaluations();
            return Ok((
                Self { remarks: vec![remark], bounds: Vec::new(), evaluations, log_prior_mass: None },
                draws,
            ));
        }
        let mut remarks = rounding::check(columns, &draws, &mut examiner)?;
        // The priors of groups have their parent to fit them, so that only its own can be at odds with the data.
        let mut of_parent =
            posterior.population().and_then(|it| Examiner::new(&it.parent, columns, allowance));
        remarks.extend(conflict::check(&draws, of_parent.as_ref().unwrap_or(&examiner)));
        let bounds = bounds::check(of_parent.as_mut().unwrap_or(&mut examiner))?;
        Ok((Self { remarks, bounds, evaluations: examiner.evaluations(), log_prior_mass: log_mass }, draws))
    }

    /// For a run that cannot be examined, in which any failure after the warm-up may matter.
    pub fn unexamined(record: &Record) -> Self {
        let late = record.sampling();
        let remarks = late.causes.iter().map(|it| failure_remark(record, it, &it.point, "may be plausible"));
        Self { remarks: remarks.collect(), bounds: Vec::new(), evaluations: 0, log_prior_mass: None }
    }

    pub fn enter_in(self, record: &mut Record) {
        record.remarks.extend(self.remarks);
        record.bounds = self.bounds;
        record.audit_evaluations = self.evaluations;
        let evidence = record.findings.evidence.zip(self.log_prior_mass);
        record.findings.evidence = evidence.map(|(evidence, (value, error))| evidence.less(value, error));
    }
}
