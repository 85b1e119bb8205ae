//! Format 3. It shares with format 2 the types that did not change.

use serde::{Deserialize, Serialize};

pub use super::format_2::*;

/// The first record of a checkpoint, and the only one of a tuned sampler.
#[derive(Serialize, Deserialize)]
pub struct Head {
    pub identity: Identity,
    pub solves: Solves,
    /// `None` only in one that comes from an earlier format.
    pub effort: Option<Effort>,
    pub seconds: f64,
    pub stage: Stage,
}

/// How the densities of ODE models were computed.
#[derive(Serialize, Deserialize)]
pub struct Solves {
    /// Changes whenever the solver gives other digits. It is 0 for an earlier format.
    pub revision: u32,
    /// How many times the tolerances were divided by a hundred.
    pub rigour: u8,
}

/// What the warm-up was given to work with.
#[derive(Serialize, Deserialize)]
pub struct Effort {
    pub factor: f64,
    pub max_evaluations: Option<u64>,
    /// For each parameter scalar.
    pub inits: Vec<Option<f64>>,
    /// A checksum of the points of the fit that it started from.
    pub earlier: Option<u32>,
}

/// The only record of a saved fit.
#[derive(Serialize, Deserialize)]
pub struct SavedFit {
    pub record: Record,
    /// `None` only in one that comes from format 1.
    pub judgement: Option<Judgement>,
    /// For each chain, a CRC-32 of its file's lines, less comments and line ends. Format 1 had none.
    pub checksums: Vec<u32>,
    /// As in [`Solves`].
    pub rigour: u8,
}
