//! Format 2. It shares with format 1 the types that did not change.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

pub use super::format_1::{Evaluation, Evidence, KernelUse, Mode, Options, Packed, Trial, Weights, Xoshiro};

/// The first record of a checkpoint, and the only one of a tuned sampler.
#[derive(Serialize, Deserialize)]
pub struct Head {
    pub identity: Identity,
    pub seconds: f64,
    pub stage: Stage,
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
pub struct Layout {
    pub model: String,
    pub blocks: Vec<Block>,
    pub names: Vec<String>,
    pub periodic: Vec<Periodic>,
    pub groups: Vec<GroupSpan>,
}

#[derive(Serialize, Deserialize)]
pub struct GroupSpan {
    pub field: String,
    pub index: usize,
    pub blocks: Range<usize>,
    pub coordinates: Range<usize>,
    pub values: Range<usize>,
    pub derived: Range<usize>,
}

#[derive(Serialize, Deserialize)]
pub struct Block {
    pub name: String,
    pub values: Range<usize>,
    pub coordinates: Range<usize>,
    pub scale: Scale,
    pub is_flat: bool,
    pub is_binary: bool,
    pub matrix: Option<(usize, usize)>,
    pub fixed: Vec<(usize, f64)>,
}

#[derive(Serialize, Deserialize)]
pub enum Scale {
    Plain,
    Log,
    Logit,
    Rounded,
    Simplex,
    CorrelationFactor,
}

#[derive(Serialize, Deserialize)]
pub struct Periodic {
    pub value: usize,
    pub coordinate: usize,
    pub circle: Circle,
    pub seam: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Circle {
    pub low: f64,
    pub high: f64,
}

#[derive(Serialize, Deserialize)]
pub enum Stage {
    Tuning(Box<Tuning>),
    Frozen(Box<Frozen>),
}

/// An unfinished warm-up.
#[derive(Serialize, Deserialize)]
pub struct Tuning {
    /// What any warm-up can go on from.
    pub handover: Handover,
    pub failures: Failures,
    /// What only the warm-up that wrote it can go on from, to the same bits.
    pub scratch: Option<Scratch>,
}

#[derive(Serialize, Deserialize)]
pub struct Handover {
    pub positions: Vec<Vec<f64>>,
    pub atlases: Vec<Atlas>,
}

#[derive(Serialize, Deserialize)]
pub struct Scratch {
    /// The version of the library, and the revision of its warm-up.
    pub writer: String,
    pub state: ByteBuf,
}

#[derive(Serialize, Deserialize)]
pub struct Failures {
    pub evaluations: u64,
    pub causes: Vec<Failure>,
    pub best: Option<(Evaluation, Vec<f64>)>,
    pub interruption: Option<Interruption>,
}

#[derive(Serialize, Deserialize)]
pub struct Failure {
    pub field: String,
    pub message: Option<String>,
    pub count: u64,
    pub point: Vec<f64>,
    pub examples: Vec<Vec<f64>>,
}

#[derive(Serialize, Deserialize)]
pub enum Interruption {
    Cancelled,
    TimeLimit,
    EvaluationLimit,
}

#[derive(Serialize, Deserialize)]
pub enum Scheme {
    Steps(Box<Plan>),
    Sweeps(SweepPlan),
}

#[derive(Serialize, Deserialize)]
pub struct SweepPlan {
    pub groups: Vec<GroupPlan>,
    pub moves: Vec<ParentMove>,
}

#[derive(Serialize, Deserialize)]
pub struct GroupPlan {
    pub index: usize,
    pub plan: Option<Plan>,
    pub frame: Frame,
    pub steps: usize,
}

#[derive(Serialize, Deserialize)]
pub struct Frame {
    pub axes: Vec<usize>,
    pub anchor: Vec<f64>,
    pub slope: Vec<f64>,
    pub curvature: Vec<f64>,
    pub responses: Vec<Response>,
    pub home: Whitening,
}

#[derive(Serialize, Deserialize)]
pub struct Response {
    pub coordinate: usize,
    pub value: f64,
    pub sharpening: Vec<f64>,
    pub shift: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Whitening {
    pub mean: Vec<f64>,
    pub factor: Vec<f64>,
    pub log_determinant: f64,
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
}

#[derive(Serialize, Deserialize)]
pub enum Carry {
    Free,
    Centred,
    NonCentred,
    Joint,
}

#[derive(Serialize, Deserialize)]
pub struct NonCentred {
    pub stepped: Vec<(usize, f64)>,
    pub carried: Vec<(usize, Range<usize>)>,
}

#[derive(Serialize, Deserialize)]
pub struct Frozen {
    pub scheme: Scheme,
    pub starts: Vec<Vec<f64>>,
    pub findings: Findings,
    pub choices: Choices,
    pub failures: Failures,
}

#[derive(Serialize, Deserialize)]
pub struct Plan {
    pub atlas: Atlas,
    pub groups: Vec<Group>,
    pub weights: Weights,
    pub floor: f64,
    pub log_mass: Option<f64>,
    /// Whether each step draws from a stream of its own.
    pub forks_streams: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Atlas {
    /// Each with its share.
    pub charts: Vec<(f64, Chart)>,
    /// The polynomials that the charts use. Each term lists the axes that it multiplies.
    pub bases: Vec<Vec<Vec<usize>>>,
    pub tails: Tails,
    /// No move that uses a chart starts or ends beyond this many standard deviations of them all.
    pub reach: f64,
    /// Applied in turn to a position, before any chart is.
    #[serde(default)]
    pub hinges: Vec<Hinge>,
}

/// The map x − shift · ln(1 + exp(normal · x + offset)).
#[derive(Serialize, Deserialize)]
pub struct Hinge {
    pub normal: Vec<f64>,
    pub offset: f64,
    pub shift: Vec<f64>,
}

/// The map z = S·φ(R(x − centre)), where φ gives the terms of a basis.
#[derive(Serialize, Deserialize)]
pub struct Chart {
    /// Its place among the atlas's bases.
    pub basis: usize,
    /// Whether R is diagonal.
    pub is_sparse: bool,
    /// The centre, the rows of R, and for each axis the row of S up to the term that is that axis.
    pub numbers: Vec<f64>,
    /// The rows of R⁻¹.
    pub unrotation: Vec<f64>,
    /// ln |dz/dx|.
    pub log_jacobian: f64,
}

/// The distribution of every chart's z: a mixture of two spherical Student distributions.
#[derive(Serialize, Deserialize)]
pub struct Tails {
    pub core: Student,
    pub heavy: Student,
    pub heavy_share: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Student {
    pub freedom: usize,
    /// The square of its scale.
    pub variance: f64,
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
}

#[derive(Serialize, Deserialize)]
pub struct ChainRecord {
    pub number: usize,
    pub failures: Failures,
    pub moves: u64,
    pub longest_stall: u64,
}

/// The only record of a saved fit.
#[derive(Serialize, Deserialize)]
pub struct SavedFit {
    pub record: Record,
    /// `None` only in one that comes from format 1.
    pub judgement: Option<Judgement>,
    /// For each chain, a CRC-32 of its file's lines, less comments and line ends. Format 1 had none.
    pub checksums: Vec<u32>,
}

#[derive(Serialize, Deserialize)]
pub struct Judgement {
    pub converged: bool,
    pub warnings: Vec<String>,
    pub kinds: Vec<WarningKind>,
    pub least_ess: f64,
    pub evidence: Option<Evidence>,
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
    pub warmup: Failures,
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
}

#[derive(Serialize, Deserialize)]
pub enum Origin {
    Charts,
    DeclaredKernels,
    GivenChains,
}

#[derive(Serialize, Deserialize)]
pub struct Bound {
    pub scalar: usize,
    pub value: f64,
    pub is_upper: bool,
}

#[derive(Serialize, Deserialize)]
pub enum WarningKind {
    CutShort,
    OutOfDraws,
    TooFewDraws,
    ChainsDisagree,
    LowEss,
    Stuck,
    ModeNotVisited,
    UnknownRegion,
    SearchUnfinished,
    RidgeUnreached,
    Improper,
    Rounding,
    SolverError,
    ModelFailed,
    PriorConflict,
    InitUnused,
    AfterSampling,
}

#[derive(Serialize, Deserialize)]
pub struct Remark {
    pub kind: WarningKind,
    pub subject: String,
    pub text: String,
    pub denies_verdict: bool,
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
    pub outside: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Band {
    pub name: String,
    pub title: Option<String>,
    pub against: Option<String>,
    pub len: usize,
    pub points: Vec<BandPoint>,
}

#[derive(Serialize, Deserialize)]
pub struct BandPoint {
    pub index: Vec<u32>,
    pub place: Option<f64>,
    pub observed: f64,
    pub predicted: [f64; 3],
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
    ChartRedraw { index: usize },
    Difference,
    Added { index: usize },
    Combination { index: usize },
    Slide,
    NonCentred,
}

#[derive(Serialize, Deserialize)]
pub enum Shape {
    Gaussian { vectors: Vec<Vec<(usize, f64)>> },
    Whole { coordinate: usize, spread: Option<f64> },
    Jump,
    Pull,
    Walk,
    Nudge(Vec<(usize, f64)>),
    Redraw,
    Difference(Vec<Vec<f64>>),
    Added { index: usize, name: String },
    Combination(Box<Combination>),
    Slide(Box<Slide>),
    NonCentred(Box<NonCentred>),
}

#[derive(Serialize, Deserialize)]
pub struct Combination {
    pub coordinates: Vec<usize>,
    pub atlas: Atlas,
}

#[derive(Serialize, Deserialize)]
pub struct Slide {
    pub units: Vec<f64>,
    pub floor: f64,
    pub regions: Atlas,
    pub tangents: Vec<Tangent>,
}

#[derive(Serialize, Deserialize)]
pub struct Tangent {
    pub solved: Vec<usize>,
    pub steps: Vec<Vec<f64>>,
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
    pub rounds: Vec<RoundReport>,
    pub returns: usize,
    #[serde(default)]
    pub redrawn: usize,
}

#[derive(Serialize, Deserialize)]
pub struct RoundReport {
    pub evaluations: u64,
    pub size: u64,
    pub climbs: usize,
    pub modes: usize,
    pub jump_acceptance: f64,
    pub steps_for_a_draw: f64,
}
