//! What the builder collects, and its checks.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::earlier::Earlier;
use crate::error::{Error, Result};
use crate::fit::{ChainRecord, Record, USUAL_ESS};
use crate::kernel::check_floor;
use crate::moves::Proposer;
use crate::target::{Layout, Weights};
use crate::warmup::Limits;
use crate::workers::Ranks;

pub(super) const MOST_CHAINS: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Goal {
    Draws(usize),
    Ess(f64),
}

#[derive(Clone)]
pub(super) struct Settings<'a> {
    pub seed: Option<u64>,
    pub chains: Vec<usize>,
    /// Whether the chains were chosen by number.
    pub is_part: bool,
    pub threads: Option<usize>,
    pub thin: usize,
    pub quiet: bool,
    pub goal: Goal,
    pub max_draws: Option<usize>,
    pub max_evaluations: Option<u64>,
    pub effort: f64,
    pub earlier: Option<Arc<Earlier>>,
    pub fixed: Vec<(String, f64)>,
    pub added: Vec<Arc<dyn Proposer>>,
    pub time_limit: Option<Duration>,
    pub cancel: Option<Arc<AtomicBool>>,
    pub weights: Option<Weights>,
    pub floor: f64,
    pub strict: bool,
    pub checkpoint: Option<PathBuf>,
    pub checkpoint_every: Duration,
    pub stream: Option<PathBuf>,
    pub predictions: bool,
    pub pointwise: bool,
    pub ranks: Option<&'a dyn Ranks>,
}

impl Settings<'_> {
    pub fn limits(&self) -> Limits {
        Limits {
            effort: self.effort,
            seeks_small_basins: true,
            max_evaluations: self.max_evaluations,
            ess: if let Goal::Ess(ess) = self.goal { ess } else { 0.0 },
        }
    }

    pub fn wanted_ess(&self) -> f64 {
        if let Goal::Ess(ess) = self.goal { ess } else { USUAL_ESS }
    }

    /// The record of a run that has done nothing yet.
    pub fn blank_record(&self, layout: &Layout, seed: u64) -> Record {
        Record {
            layout: layout.clone(),
            seed,
            thin: self.thin,
            stride: self.thin,
            wanted_ess: self.wanted_ess(),
            chains: self
                .chains
                .iter()
                .map(|&number| ChainRecord { number, ..ChainRecord::default() })
                .collect(),
            is_part: self.is_part,
            ..Record::default()
        }
    }

    pub fn check(&self) -> Result<()> {
        check_floor(self.floor)?;
        let repeats = |(at, number): (usize, &usize)| self.chains[..at].contains(number);
        let fault = match self.goal {
            _ if self.chains.is_empty() || self.chains.len() > MOST_CHAINS => {
                format!("there must be 1 to {MOST_CHAINS} chains")
            }
            _ if self.chains.contains(&0) || self.chains.iter().enumerate().any(repeats) => {
                "chain numbers count from 1, and each stands once".to_owned()
            }
            _ if !(self.effort > 0.0 && self.effort <= 1e4) => {
                format!("`effort` must be above 0 and at most 10,000, not {}", self.effort)
            }
            _ if self.thin == 0 => "`thin` must be at least 1".to_owned(),
            _ if self.stream.is_some() && (self.predictions || self.pointwise) => {
                "a streamed run cannot also keep predictions or pointwise terms; use `thin` instead"
                    .to_owned()
            }
            Goal::Ess(ess) if !(ess > 0.0 && ess.is_finite()) => {
                format!("`ess` must be a positive number, not {ess}")
            }
            _ => return Ok(()),
        };
        Err(Error::argument(fault))
    }
}
