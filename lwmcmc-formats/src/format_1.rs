//! Format 1, of the first release. It must never change.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

/// Little-endian `f64`s, one after another.
pub type Packed = ByteBuf;

/// The first record of a checkpoint, and the only one of a tuned sampler.
#[derive(Serialize, Deserialize)]
pub struct Head {
    pub identity: Identity,
    pub seconds: f64,
    pub stage: Stage,
}

#[derive(Serialize, Deserialize)]
pub enum Stage {
    Tuning { warmup: Box<Warmup>, failures: Failures },
    Frozen(Box<Frozen>),
}

#[derive(Serialize, Deserialize)]
pub struct Identity {
    pub seed: u64,
    pub options: Options,
    pub layout: Layout,
    pub data: u32,
    pub families: u32,
    pub bounds: Vec<(f64, f64)>,
    pub probes: Vec<(Vec<f64>, Evaluation)>,
}

#[derive(Serialize, Deserialize)]
pub struct Options {
    pub weights: Weights,
    pub floor: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Evaluation {
    pub log_prior: f64,
    pub log_likelihood: f64,
    pub log_jacobian: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Layout {
    pub model: String,
    pub blocks: Vec<Block>,
    pub names: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Block {
    pub name: String,
    pub values: Range<usize>,
    pub coordinates: Range<usize>,
    pub scale: Scale,
    pub is_flat: bool,
    pub is_binary: bool,
}

#[derive(Serialize, Deserialize)]
pub enum Scale {
    Plain,
    Log,
    Logit,
    Rounded,
    Simplex,
}

#[derive(Serialize, Deserialize)]
pub enum Weights {
    Uniform,
    Particles(usize),
    Learned,
    Declared,
}

#[derive(Serialize, Deserialize)]
pub enum Move {
    Walk,
    Axis { index: usize },
    Block { index: usize },
    Plane { index: usize, n: usize },
    Direction { index: usize },
    Discrete { index: usize },
    Jump,
    ChartPull { index: usize },
    ChartWalk { index: usize },
    Nudge,
}

#[derive(Serialize, Deserialize)]
pub struct Failures {
    pub evaluations: u64,
    pub causes: Vec<Failure>,
    pub interruption: Option<Interruption>,
}

#[derive(Serialize, Deserialize)]
pub struct Failure {
    pub field: String,
    pub message: Option<String>,
    pub count: u64,
    pub point: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Interruption {
    Cancelled,
    TimeLimit,
}

/// The parts of an unfinished warm-up that hold points and charts. Its other fields are skipped.
#[derive(Serialize, Deserialize)]
pub struct Warmup {
    pub phase: Phase,
    pub start: Option<Located>,
    pub populations: Vec<Population>,
    pub landmarks: Vec<Landmark>,
}

#[derive(Serialize, Deserialize)]
pub enum Phase {
    Start,
    Launch,
    Temper,
    Scout,
    Refine(Population),
    Declare((Population, Vec<(Plan, Trial)>)),
}

#[derive(Serialize, Deserialize)]
pub struct Located {
    pub position: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Landmark {
    pub summit: Located,
    pub discovery: Option<(Chart, f64)>,
}

#[derive(Serialize, Deserialize)]
pub struct Population {
    pub ensemble: Ensemble,
}

#[derive(Serialize, Deserialize)]
pub struct Ensemble {
    pub plan: Plan,
    pub chains: Vec<Particle>,
}

#[derive(Serialize, Deserialize)]
pub struct Particle {
    pub position: Packed,
}

#[derive(Serialize, Deserialize)]
pub struct Frozen {
    pub plan: Plan,
    pub starts: Vec<Vec<f64>>,
    pub findings: Findings,
    pub choices: Choices,
    pub failures: Failures,
}

#[derive(Serialize, Deserialize)]
pub struct Plan {
    pub atlas: Vec<(f64, Chart)>,
    pub groups: Vec<Group>,
    pub weights: Weights,
    pub floor: f64,
    pub log_mass: Option<f64>,
}

/// Its basis, tails and reach were not stored; `migrate` has them.
#[derive(Serialize, Deserialize)]
pub struct Chart {
    pub form: Form,
    pub numbers: Vec<f64>,
    pub unrotation: Vec<f64>,
    pub log_jacobian: f64,
}

#[derive(Serialize, Deserialize)]
pub enum Form {
    Sparse,
    Flat,
    Bowed,
    Quadratic,
    Cubic,
    Quartic,
}

#[derive(Serialize, Deserialize)]
pub struct Group {
    pub label: Move,
    pub shape: Shape,
    pub scale: f64,
    pub share: f64,
    pub affinity: Option<Vec<f64>>,
}

#[derive(Serialize, Deserialize)]
pub enum Shape {
    Gaussian { vectors: Vec<Vec<(usize, f64)>> },
    Whole { coordinate: usize, spread: Option<f64> },
    Jump,
    Pull,
    Walk,
    Nudge(Vec<(usize, f64)>),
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
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Evidence {
    pub value: f64,
    pub error: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Mode {
    pub share: f64,
    pub peak: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub enum Concern {
    Improper(Vec<String>),
    Disagreement { finders: usize, populations: usize, share: f64 },
    Rushed,
    Unreached(f64),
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
    pub favourites: Vec<(Vec<f64>, Move)>,
}

#[derive(Serialize, Deserialize)]
pub struct Trial {
    pub n: usize,
    pub esjd: f64,
    pub error: f64,
    pub chosen: bool,
}

#[derive(Serialize, Deserialize)]
pub struct KernelUse {
    pub name: String,
    pub scale: Option<f64>,
    pub share: f64,
    pub acceptance_rate: f64,
}

/// Each later record of a checkpoint.
#[derive(Serialize, Deserialize)]
pub struct Entry {
    pub standing: Standing,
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
}

/// The state of a xoshiro256++ generator.
#[derive(Serialize, Deserialize)]
pub struct Xoshiro {
    pub s: [u64; 4],
}

#[derive(Serialize, Deserialize)]
pub struct ChainRecord {
    pub number: usize,
    pub failures: Failures,
    pub moves: u64,
    pub longest_stall: u64,
}

/// The only record of a saved fit. Its verdict stood in `summary.json` alone.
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
    pub warmup: Failures,
    pub chains: Vec<ChainRecord>,
    pub warmup_seconds: f64,
    pub sampling_seconds: f64,
    pub preview: Preview,
}

#[derive(Serialize, Deserialize)]
pub enum Ending {
    Finished,
    OutOfDraws,
    Interrupted(Interruption),
}

#[derive(Serialize, Deserialize)]
pub struct Preview {
    pub prior: Vec<Vec<f64>>,
    pub bands: Vec<Band>,
}

#[derive(Serialize, Deserialize)]
pub struct Band {
    pub name: String,
    pub len: usize,
    pub points: Vec<BandPoint>,
}

#[derive(Serialize, Deserialize)]
pub struct BandPoint {
    pub index: Vec<u32>,
    pub observed: f64,
    pub predicted: [f64; 3],
}
