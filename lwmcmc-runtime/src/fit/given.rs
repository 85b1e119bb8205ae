//! A fit from chains that some other sampler drew.

use super::columns::{Columns, SAMPLER_COLUMNS};
use super::record::{ChainRecord, Origin, Record};
use super::result::Fit;
use super::verdict::{USUAL_ESS, Verdict};
use crate::error::{Error, Result};
use crate::target::{Block, Layout, Scale, check_names};
use crate::workers::Workers;

impl Fit {
    /// A fit of your own chains, such as those of the `kernel` module, with its summary, verdict,
    /// files and report.
    ///
    /// Each chain is a list of draws, after its burn-in, and each draw has a number for each name.
    /// One name may be `"lp__"`, for the log posterior. The verdict sees only the draws, so such a
    /// fit has no estimate of the evidence and lists no modes.
    ///
    /// # Errors
    ///
    /// If the chains differ in length, a draw does not fit the names, or a number is not finite.
    pub fn from_chains<Draw: AsRef<[f64]>>(
        names: &[impl AsRef<str>],
        chains: &[impl AsRef<[Draw]>],
    ) -> Result<Self> {
        let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
        let chains: Vec<Vec<&[f64]>> =
            chains.iter().map(|chain| chain.as_ref().iter().map(AsRef::as_ref).collect()).collect();
        of_draws(&names, &chains)
    }
}

fn of_draws(names: &[&str], chains: &[Vec<&[f64]>]) -> Result<Fit> {
    let log_density = names.iter().position(|&name| name == SAMPLER_COLUMNS[0]);
    let scalars: Vec<usize> = (0..names.len()).filter(|&at| Some(at) != log_density).collect();
    check_names(scalars.iter().map(|&at| names[at])).map_err(Error::argument)?;
    let steps = chains.first().map_or(0, Vec::len);
    if scalars.is_empty() || steps == 0 {
        return Err(Error::argument("a fit needs at least one parameter's name, and a chain with a draw"));
    }
    for (at, chain) in chains.iter().enumerate() {
        check_chain(chain, names, steps).map_err(|fault| Error::argument(format!("`chains[{at}]{fault}")))?;
    }
    let column = |at: usize| chains.iter().flatten().map(|draw| draw[at]).collect::<Vec<f64>>();
    let len = steps * chains.len();
    let mut all = vec![log_density.map_or_else(|| vec![f64::NAN; len], column), vec![0.0; len]];
    all.extend(scalars.iter().map(|&at| column(at)));
    let columns = Columns { chains: chains.len(), all };
    let record = Record {
        layout: layout(scalars.iter().map(|&at| names[at].to_owned()).collect()),
        origin: Origin::GivenChains,
        steps,
        thin: 1,
        stride: 1,
        wanted_ess: USUAL_ESS,
        chains: (1..).zip(chains).map(|(number, chain)| chain_record(number, chain)).collect(),
        ..Record::default()
    };
    let verdict = Verdict::of(&record, &columns, &Workers::ambient())?;
    Ok(Fit::new(record, columns, verdict))
}

/// The fault continues a sentence that has begun with the chain's index.
fn check_chain(chain: &[&[f64]], names: &[&str], steps: usize) -> Result<(), String> {
    if chain.len() != steps {
        return Err(format!(
            "` has length {}, and the first has {steps}; cut them to one length",
            chain.len()
        ));
    }
    for (at, draw) in chain.iter().enumerate() {
        if draw.len() != names.len() {
            return Err(format!("[{at}]` has length {}, and the names have {}", draw.len(), names.len()));
        }
        if let Some((name, value)) = names.iter().zip(*draw).find(|(_, value)| !value.is_finite()) {
            return Err(format!("[{at}]` has {value} for `{name}`; every draw must be finite"));
        }
    }
    Ok(())
}

/// One vector of parameters that must all move, since a constant is likelier a stuck chain than meant.
fn layout(names: Vec<String>) -> Layout {
    let block = Block {
        name: "draws".into(),
        values: 0..names.len(),
        coordinates: 0..names.len(),
        scale: Scale::Plain,
        is_flat: false,
        is_binary: false,
        matrix: None,
        fixed: Vec::new(),
    };
    Layout { model: "Chains".into(), blocks: vec![block], names, ..Layout::default() }
}

fn chain_record(number: usize, draws: &[&[f64]]) -> ChainRecord {
    let stays = || draws.chunk_by(|a, b| a == b).map(|stay| stay.len() as u64);
    let moves = stays().count() as u64 - 1;
    let longest_stall = stays().max().unwrap_or(1) - 1;
    ChainRecord { number, moves, longest_stall, ..ChainRecord::default() }
}
