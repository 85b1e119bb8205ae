//! Format 3. It shares with format 2 the types that did not change.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

pub use super::format_2::{Failures as Ledger, *};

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
    /// How many times the tolerances were divided by √10.
    pub rigour: i8,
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

/// Each later record of a checkpoint.
#[derive(Serialize, Deserialize)]
pub struct Entry {
    pub standing: Standing,
    /// For each chain, its draws since the record before.
    pub rows: Vec<Packed>,
}

#[derive(Serialize, Deserialize)]
pub struct Standing {
    pub chains: Vec<Chain>,
    pub steps: usize,
    pub thin: usize,
    pub next_check: usize,
    pub seconds: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Chain {
    pub record: ChainRecord,
    pub position: Vec<f64>,
    pub log_density: f64,
    pub row: Vec<f64>,
    pub stall: u64,
    pub random: Xoshiro,
    pub terms: Vec<f64>,
    pub remainder: u64,
    /// It is empty unless the scheme has ladders.
    pub ladders: Vec<Ladder>,
}

#[derive(Serialize, Deserialize)]
pub struct Ladder {
    pub walkers: Vec<Walker>,
    pub random: Xoshiro,
}

#[derive(Serialize, Deserialize)]
pub struct Walker {
    pub position: Vec<f64>,
    pub log_prior: f64,
    pub log_likelihood: f64,
}

#[derive(Serialize, Deserialize)]
pub struct ChainRecord {
    pub number: usize,
    pub ledger: Ledger,
    pub moves: u64,
    pub longest_stall: u64,
    /// It is empty for an earlier format.
    pub bridge: RunningBridge,
}

#[derive(Default, Serialize, Deserialize)]
pub struct RunningBridge {
    pub batches: Vec<BridgeSums>,
}

#[derive(Serialize, Deserialize)]
pub struct BridgeSums {
    pub proposed: f64,
    pub proposals: f64,
    pub sampled: f64,
    pub steps: f64,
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
    pub rigour: i8,
}

#[derive(Serialize, Deserialize)]
pub enum Stage {
    Tuning(Box<Tuning>),
    Frozen(Box<Frozen>),
}

#[derive(Serialize, Deserialize)]
pub struct Frozen {
    pub scheme: Scheme,
    pub starts: Vec<Vec<f64>>,
    pub findings: Findings,
    pub choices: Choices,
    pub ledger: Ledger,
}

#[derive(Serialize, Deserialize)]
pub enum Scheme {
    Steps(Box<Plan>),
    Ladders(Box<LadderPlan>),
    Sweeps(SweepPlan),
}

#[derive(Serialize, Deserialize)]
pub struct LadderPlan {
    pub plan: Plan,
    pub heat: Heat,
    pub spacing: usize,
    pub step_cost: f64,
    pub starts: Vec<Vec<Vec<f64>>>,
}

#[derive(Serialize, Deserialize)]
pub struct Heat {
    pub betas: Vec<f64>,
    pub flattening: Flattening,
}

#[derive(Serialize, Deserialize)]
pub struct Flattening {
    pub marginals: Vec<Marginal>,
}

#[derive(Serialize, Deserialize)]
pub struct Marginal {
    pub coordinate: usize,
    pub low: f64,
    pub bin_width: f64,
    pub factors: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub enum Concern {
    Improper(Vec<String>),
    Disagreement { finders: usize, populations: usize, share: f64 },
    Rushed,
    Unreached(f64),
    Unfinished(f64),
    Groups(Vec<String>),
    OtherMode(Vec<f64>),
    Unmixed(String),
}

#[derive(Serialize, Deserialize)]
pub struct SweepPlan {
    pub modes: Vec<ModePlan>,
    pub crossing: Option<Crossing>,
}

#[derive(Serialize, Deserialize)]
pub struct ModePlan {
    pub groups: Vec<GroupPlan>,
    pub moves: Vec<ParentMove>,
}

#[derive(Serialize, Deserialize)]
pub struct Crossing {
    pub regions: Regions,
    pub draws: usize,
    pub rate: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Regions {
    pub shares: Vec<f64>,
    pub atlases: Vec<Atlas>,
}

#[derive(Serialize, Deserialize)]
pub struct ParentMove {
    pub step: ParentStep,
    pub carry: Carry,
    pub scale: f64,
    pub rate: f64,
}

#[derive(Serialize, Deserialize)]
pub enum ParentStep {
    Along(Vec<(usize, f64)>),
    Charted(Box<Combination>),
    Uneven(Box<UnevenPull>),
}

#[derive(Serialize, Deserialize)]
pub struct UnevenPull {
    pub atlas: Atlas,
    pub stretches: Vec<Vec<Stretch>>,
}

#[derive(Serialize, Deserialize)]
pub struct Stretch {
    pub direction: Vec<f64>,
    pub length: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Frame {
    pub axes: Vec<usize>,
    pub anchor: Vec<f64>,
    pub slope: Vec<f64>,
    pub root: Vec<f64>,
    pub responses: Vec<Response>,
    pub home: Whitening,
    /// `None` for an earlier format.
    pub home_mass: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Response {
    pub coordinate: usize,
    pub knots: Vec<Knot>,
}

#[derive(Serialize, Deserialize)]
pub struct Knot {
    pub value: f64,
    pub log_likelihood: f64,
    pub shift: Vec<f64>,
    pub slope: Vec<f64>,
    pub root: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct GroupPlan {
    pub index: usize,
    pub plan: Option<Plan>,
    pub frame: Frame,
    pub steps: usize,
}

#[derive(Serialize, Deserialize)]
pub struct Plan {
    pub atlas: Atlas,
    pub groups: Vec<Group>,
    pub followers: Option<Followers>,
    pub weights: Weights,
    pub floor: f64,
    pub log_mass: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Group {
    /// `None` for a move that has no label of its own.
    pub label: Option<Move>,
    pub shape: Shape,
    pub scale: f64,
    pub share: f64,
    pub affinity: Option<Vec<f64>>,
    pub is_followed: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Followers {
    pub members: Vec<Follower>,
    pub is_of_logarithm: Vec<bool>,
}

#[derive(Serialize, Deserialize)]
pub struct Follower {
    pub coordinate: usize,
    pub is_logarithm: bool,
    pub reference: f64,
    pub role: Role,
    pub means: Vec<usize>,
    pub scales: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
pub enum Role {
    Gain,
    Unit,
    Offset,
    Noise,
}

#[derive(Serialize, Deserialize)]
pub struct Findings {
    pub evidence: Option<Evidence>,
    pub modes: Vec<Mode>,
    pub mode_of_chart: Vec<usize>,
    pub outside_above: Option<f64>,
    pub spreads: Vec<f64>,
    pub combinations: Vec<Vec<String>>,
    pub concerns: Vec<Concern>,
    pub solves_odes: bool,
    pub dropped_init: Option<String>,
    /// Those among which the search looked for small basins. It is 0 for an earlier format.
    pub prior_draws: usize,
    /// The share of the mass that chains are known to miss. It is 0 for an earlier format.
    pub missed: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Choices {
    pub populations: usize,
    pub temperatures: usize,
    pub charts: usize,
    pub bent_charts: usize,
    pub weights: Weights,
    pub counts_planes: bool,
    pub trials: Vec<Trial>,
    pub kernels: Vec<KernelUse>,
    pub favourites: Vec<(Vec<f64>, Option<Move>)>,
    pub rounds: Vec<RoundReport>,
    pub returns: usize,
    pub redrawn: usize,
    /// Why the warm-up stopped.
    pub stop: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Record {
    pub layout: Layout,
    pub extra_names: Vec<String>,
    pub seed: u64,
    pub tuning_id: u32,
    pub steps: usize,
    pub thin: usize,
    pub stride: usize,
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
    pub audit_evaluations: u64,
    pub is_part: bool,
    pub origin: Origin,
    pub has_no_data: bool,
    pub bounds: Vec<Bound>,
    /// `None` for a population, and for an earlier format.
    pub plan: Option<Plan>,
    /// The scalars that tables show as logarithms.
    pub logarithms: Vec<usize>,
    pub labels: Labels,
}

#[derive(Serialize, Deserialize)]
pub struct Preview {
    pub prior: Vec<Vec<f64>>,
    pub bands: Vec<Band>,
    pub outside: Vec<f64>,
    /// It is empty for an earlier format.
    pub pooled: Pooled,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Pooled {
    pub fields: Vec<PooledField>,
    pub covariates: Vec<Covariate>,
    pub typical: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct PooledField {
    pub name: String,
    pub against: Option<String>,
    pub len: usize,
    pub points: Vec<PooledPoint>,
    pub bins: Vec<Bin>,
}

#[derive(Serialize, Deserialize)]
pub struct PooledPoint {
    pub place: f64,
    pub observed: f64,
    pub population: f64,
    pub individual: f64,
    pub residual: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Bin {
    pub place: f64,
    pub observed: [f64; 3],
    pub simulated: Vec<[f64; 3]>,
}

#[derive(Serialize, Deserialize)]
pub struct Covariate {
    pub field: String,
    pub name: String,
    pub values: Vec<f64>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Labels {
    pub fields: BTreeMap<String, Vec<String>>,
}

/// A move of any kind, so that a new kind needs no new format.
#[derive(Serialize, Deserialize)]
pub struct Shape {
    pub name: String,
    /// CBOR, whose form depends on the name.
    pub bytes: ByteBuf,
}

impl Shape {
    pub fn of(name: &str, fields: &impl Serialize) -> Self {
        let mut bytes = Vec::new();
        ciborium::into_writer(fields, &mut bytes).expect("plain data can be written to memory");
        Self { name: name.to_owned(), bytes: bytes.into() }
    }
}
