//! Everything about a run but its draws.

use serde::{Deserialize, Serialize};

use super::columns::SAMPLER_COLUMNS;
use super::kind::WarningKind;
use super::preview::Preview;
use crate::diagnostics::RunningBridge;
use crate::evaluate::Ledger;
use crate::frozen::{Choices, Evidence, Findings};
use crate::moves::Plan;
use crate::target::{Interruption, Labels, Layout};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Record {
    pub layout: Layout,
    /// The names of the columns after the model's own: predictions and pointwise terms.
    pub extra_names: Vec<String>,
    pub seed: u64,
    /// A checksum of the frozen sampler, which tells whether two fits' chains belong together.
    pub tuning_id: u32,
    /// For each chain, before thinning.
    pub steps: usize,
    /// The steps between the rows of a saved file.
    pub thin: usize,
    /// The steps between the draws that are held in memory: a multiple of `thin`.
    pub stride: usize,
    /// The least ESS of a converged fit.
    pub wanted_ess: f64,
    pub ending: Ending,
    pub findings: Findings,
    pub choices: Choices,
    pub warmup: Ledger,
    pub chains: Vec<ChainRecord>,
    pub warmup_seconds: f64,
    pub sampling_seconds: f64,
    pub preview: Preview,
    pub remarks: Vec<Remark>,
    /// Those of the checks, the predictions and the pointwise terms at the end.
    pub audit_evaluations: u64,
    /// Whether its chains were chosen by number, as a part of a larger fit.
    pub is_part: bool,
    pub origin: Origin,
    /// Whether nothing is observed, so that the posterior is the prior.
    pub has_no_data: bool,
    pub bounds: Vec<Bound>,
    /// The frozen kernel, from which a later warm-up can start. A population keeps none.
    pub plan: Option<Plan>,
    /// The scalars that the model declares on a log scale.
    pub logarithms: Vec<usize>,
    pub labels: Labels,
}

/// What drew the chains, which decides the advice that can help them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Origin {
    /// The default sampler, perhaps beside declared kernels.
    #[default]
    Charts,
    DeclaredKernels,
    GivenChains,
}

/// An end of a prior at which the posterior is still high.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bound {
    pub scalar: usize,
    pub value: f64,
    pub is_upper: bool,
}

/// A warning that cannot be worked out again from the draws.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Remark {
    pub kind: WarningKind,
    /// Fits that are merged keep one remark on each.
    pub subject: String,
    pub text: String,
    pub denies_verdict: bool,
}

impl Remark {
    pub fn against_verdict(kind: WarningKind, subject: String, text: String) -> Self {
        Self { kind, subject, text, denies_verdict: true }
    }

    pub fn beside_verdict(kind: WarningKind, subject: String, text: String) -> Self {
        Self { kind, subject, text, denies_verdict: false }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ChainRecord {
    /// From 1.
    pub number: usize,
    pub ledger: Ledger,
    /// The steps that moved it, counting only jumps where the sampler lives by them.
    pub moves: u64,
    /// The most steps in a row without one.
    pub longest_stall: u64,
    /// Against the warm-up's evidence.
    pub bridge: RunningBridge,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Ending {
    /// It has its draws, or its ESS.
    #[default]
    Finished,
    OutOfDraws,
    Interrupted(Interruption),
}

impl Record {
    /// The numbers in one draw, without predictions and pointwise terms.
    pub fn width(&self) -> usize {
        SAMPLER_COLUMNS.len() + self.layout.names.len()
    }

    /// The names of all scalars that have columns.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.layout.names.iter().chain(&self.extra_names).map(String::as_str)
    }

    pub fn has_chain(&self, number: usize) -> bool {
        self.chains.iter().any(|chain| chain.number == number)
    }

    pub fn shares_tuning_with(&self, other: &Self) -> bool {
        (self.seed, self.tuning_id, &self.layout) == (other.seed, other.tuning_id, &other.layout)
    }

    /// The warm-up stops on a round that has met no surprise, so that round's evidence tends to be low. The
    /// chains' own is free of that, and is taken unless they made too few jumps to rival it.
    pub fn evidence(&self) -> Option<Evidence> {
        let of_warmup = self.findings.evidence?;
        let (change, error) = RunningBridge::estimate(self.chains.iter().map(|chain| &chain.bridge));
        let of_chains =
            Evidence { value: of_warmup.value + change, error: error.hypot(self.findings.missed) };
        let is_usable = change.is_finite() && error < 2.0 * of_warmup.error;
        Some(if is_usable { of_chains } else { of_warmup })
    }

    /// The evaluations and failures of all chains.
    pub fn sampling(&self) -> Ledger {
        let mut all = Ledger::default();
        self.chains.iter().for_each(|chain| all.absorb(&chain.ledger));
        all
    }
}
