//! Every size and threshold of the warm-up, each with its reason. Sizes count evaluations unless they
//! say otherwise, and `d` is the dimension.

use crate::frozen::MINOR;
use crate::optimise::{Aim, Ray};
use crate::target::Layout;

/// What the user allows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Limits {
    /// Multiplies the search for modes.
    pub effort: f64,
    pub max_evaluations: Option<u64>,
    /// The effective sample size that the run is to reach.
    pub ess: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Schedule {
    d: f64,
    has_flat_prior: bool,
    effort: f64,
    /// The count of evaluations at which the warm-up must end.
    pub deadline: f64,
    /// Under 1 where a cap leaves too little for the usual sizes.
    thrift: f64,
    /// The effective draws over which a better sampler repays its learning.
    pub horizon: f64,
}

// Shares of the posterior.

/// Mass that is known to be missing is worth more work down to this, since chains stick in it.
pub(super) const WORTH_WORK: f64 = 0.003;
/// Modes that only one search has reached stand for as much mass that none has (Good and Turing).
pub(super) const MOST_UNSEEN: f64 = 0.01;
/// The part of a mode that counts as such, by the searches that have reached it. A few are still weak
/// evidence, since basins differ in size.
pub(super) const DOUBTS: [f64; 4] = [1.0, 1.0, 0.3, 0.1];
/// Climbs that began in a mode and came back count as this many searches for each time that they have redrawn
/// every coordinate. So the doubt ends after as many redraws as a search needs hits.
pub(super) const RETURN_WORTH: f64 = 0.25;

// Coverage is ln π/q, less its mean over the atlas. A chain waits about e to that power for a jump.

/// Above this a point is in a hole. A good fit stays below it but for a few points in a hundred.
pub(super) const HOLE: f64 = 1.8;
/// Above this, the chains of a round cannot be relied on to have visited a point in its proportion.
pub(super) const BEYOND: f64 = 3.0;
/// Above this, a draw of the frozen run lies in a region that the atlas does not know.
pub(super) const OUTSIDE: f64 = 7.0;
/// Below this acceptance of jumps the atlas is no guide, and coverage means little.
pub(super) const ATLAS_PAYS: f64 = 0.02;
/// Around this acceptance, the chains whose jumps are all refused begin to decide the shares.
pub(super) const JUMPS_STICK: f64 = 0.1;
/// Below this acceptance one more chart is no help, and many are tried at once.
pub(super) const POOR: f64 = 0.3;
/// Below this acceptance in two rounds running, the moves for ridges come in.
pub(super) const RIDGES_PAY: f64 = 0.2;
/// The power of π/q that draws chains into holes. At 1 they would only have their chance of being
/// proposed there.
pub(super) const STEEPEST_TILT: f64 = 2.0;
/// Before there is an archive nothing says how poor the charts are, so the tilt is this part of that.
pub(super) const FIRST_TILT: f64 = 0.3;
/// The tilt multiplies the mass by at most this, or holes would starve the rest.
pub(super) const TILTED_MASS: f64 = 1.8;
/// The part of the tilt that the fit keeps. Too much mass in a tail costs a few refusals, and too
/// little costs a long wait.
pub(super) const LEAN: f64 = 0.6;

// The chains.

/// The middle of the paper's band of 30 to 40%.
pub(super) const WANTED_ACCEPTANCE: f64 = 0.35;
/// Imagined tries at the usual outcome, which keep a lucky few from deciding a scale or a share.
pub(super) const PRIOR_TRIES: f64 = 12.0;
/// The share of steps kept for the moves that do not look best: while learning, when local moves
/// are what explores a hole, and in the frozen run.
pub(super) const RESERVES: [f64; 2] = [0.3, 0.06];
/// While learning, jumps get at least this share, since their proposals measure the evidence.
pub(super) const LEAST_JUMPS: f64 = 0.25;
/// What one batch, and one round, keeps of the weight of those before, which had worse kernels.
pub(super) const FADE: f64 = 0.65;
/// A squared jump counts for at most this many variances, so that heavy tails do not decide.
pub(super) const LONGEST_JUMP: f64 = 25.0;
/// The states kept from one chain in one batch, beyond which neighbours add little.
pub(super) const MOST_KEPT: usize = 24;
/// Chains share a task so that its kernel is built seldom, and small enough to keep many workers busy.
pub(super) const CHAINS_IN_A_TASK: usize = 4;
/// The part of a round in which chains leave the points that the atlas was fitted to.
pub(super) const BURN_IN: f64 = 0.15;
/// A batch is at most this long, so that a checkpoint is never far away.
pub(super) const LONGEST_BATCH: f64 = 20_000.0;
/// The positions whose differences are steps.
pub(super) const DIFFERENCE_POINTS: usize = 96;
/// Runs of neighbouring chains that count as independent replicates. With 32, an error is itself
/// known to an eighth.
pub(super) const REPLICATES: usize = 32;
/// What a state counts for in the evidence, beside a jump's proposal. Chains start from the points that the
/// atlas was fitted to, and so flatter it.
pub(super) const STATE_TRUST: f64 = 0.2;
/// The least weight of a kernel while learning, as a part of an even share.
pub(super) const LEAST_WEIGHT: f64 = 0.02;
/// The first scale of a slide, and its first share, which is small since one costs tens of evaluations.
pub(super) const SLIDE_START: (f64, f64) = (0.5, 0.02);
/// The same for a move in a combination, which costs one.
pub(super) const COMBINATION_START: (f64, f64) = (0.5, 0.1);
/// The places at which a slide learns which way the ridge runs. Between them it solves its way back.
pub(super) const SLIDE_REGIONS: usize = 24;
/// The share that non-centred steps keep while they are long. A funnel's neck adds little to a mean
/// jump, and only they get there.
pub(super) const FUNNEL_SHARE: f64 = 0.3;
/// With non-centred steps of this many spreads, chains reach a neck that the charts do not.
pub(super) const FUNNEL_REACH: f64 = 0.5;
/// With this many points a spread is known to 5%.
pub(super) const SPREAD_POINTS: usize = 256;
/// The starts of a frozen sampler. Further chains share them.
pub(super) const STARTS: usize = 64;

// The atlas.

/// New charts in holes for each fit. More would be fitted to the same few points.
pub(super) const MOST_BIRTHS: usize = 8;
/// The mass that untried charts may claim by their widths, over that of the sampled ones. It is enough
/// for chains to find their way there.
pub(super) const MOST_CLAIMED: f64 = 0.15;
/// The share of the jumps that tries out new finds, whatever mass they claim.
pub(super) const TRIAL_SHARE: f64 = 0.3;
/// An old atlas has seen more of the states than a new one that is judged on a third of them, so the new
/// one may cost this many times as much and still be taken.
pub(super) const HANDICAP: f64 = 1.1;
/// Local moves end a wait for a jump after about this many steps.
pub(super) const LONGEST_WAIT: f64 = 100.0;
/// In a fit that is no guide, a coverage counts for at most this, so that a few stray states do not decide.
pub(super) const ASTRAY: f64 = 30.0;
/// With this many points a 99% quantile has twenty beyond it.
pub(super) const TAIL_POINTS: usize = 2_000;
/// How often the last atlas may double in one fit, and a single chart that starts afresh.
pub(super) const REVISIONS: (usize, usize) = (3, 6);
/// An atlas of a few coordinates or a few points is cheap, and can double this often in one fit.
pub(super) const FIRST_REVISIONS: usize = 4;
/// Rounds have different numbers of chains, so lineages are counted on one scale that is finer than any.
pub(super) const LINEAGES: usize = 1_024;
/// More points than this only slow a fit.
pub(super) const LARGEST_ARCHIVE: usize = 30_000;

// Stopping.

/// Learning is weighed against a run to this much more than its ESS, since in a short run the tails and
/// R-hat ask for more than the mean jump shows.
pub(super) const ESS_MARGIN: f64 = 3_000.0;
/// A frozen sampler is not much improved by more learning than this ESS repays.
const LARGEST_ESS: f64 = 4_000.0;
/// The ESS of a default run. While reaching it would cost more than has been spent, learning goes on.
pub(super) const DEFAULT_ESS: f64 = 1_000.0;
/// The steps for an effective draw that even a perfect fit takes, given the reserve and heavy tails.
pub(super) const BEST_COST: f64 = 1.6;
/// The part of the rest that one more round typically gains.
pub(super) const TYPICAL_GAIN: f64 = 0.25;
/// Learning has levelled off when the best of this many rounds costs more than the first figure times the best
/// before. The last is kept if within the second, which is about the scatter between fits.
pub(super) const PATIENCE: usize = 3;
pub(super) const LEVELLED: (f64, f64) = (0.9, 1.3);
/// A round whose chains had reached less than this part of the mass had an easier task, and is no yardstick.
pub(super) const COMPARABLE: f64 = 0.8;
/// Chains are still spreading if a spread grows by this factor, which is well beyond its noise.
pub(super) const SPREADING: f64 = 2.0;
/// Missing mass is being closed while it falls to this part. Otherwise this much may stay, just short of a warning.
pub(super) const CLOSING: f64 = 0.7;
pub(super) const MOST_MISSED: f64 = 0.015;
/// The share of steps that a chain may lose in holes.
pub(super) const MOST_STICKINESS: f64 = 0.25;
/// Chains that are still spreading raise the evidence from round to round, by more than this many errors.
pub(super) const STEADY: f64 = 2.0;
/// Above this acceptance of jumps and below this stickiness, one round is enough.
pub(super) const EASY: (f64, f64) = (0.6, 0.05);
/// With this part of the mixing, slides cross the posterior every few effective draws.
pub(super) const BY_SLIDES: f64 = 0.2;
/// An error of the log evidence that is small beside any difference between models that matters.
pub(super) const WANTED_ERROR: f64 = 0.04;
/// Under a flat prior, a parameter whose spread doubles in each of this many rounds has no end.
pub(super) const DOUBLINGS: usize = 5;
/// Nor has one whose chains are this far out, where the numbers end and it cannot go on doubling.
pub(super) const ENDLESS: f64 = 1e300;
/// How often a frozen run may go back to learning. Each time about doubles the work.
pub(super) const MOST_RETURNS: usize = 4;
/// A run that takes this many times the steps that the last round promised has met something that
/// the round did not.
pub(super) const DISAPPOINTMENT: f64 = 3.0;
/// A run must have taken this part of the warm-up's evaluations before its ESS is held against it.
pub(super) const FAIR_TRIAL: f64 = 0.25;

// Sources.

/// Climbs go out in batches, each of which knows what those before it found.
pub(super) const CLIMBS_IN_A_BATCH: usize = 8;
/// The aims that climbs from draws take in turn, each with the draws of which it starts from the best.
/// The best of several is less often lost on a plateau, and a single one is more often somewhere new.
pub(super) const TURNS: [(Aim, usize); 4] =
    [(Aim::Mode, 6), (Aim::Ridge, 1), (Aim::DataFirst, 2), (Aim::Ridge, 3)];
/// Once the search has its hits, this share of the climbs redraw only a part of a known point. The rest still
/// look everywhere.
pub(super) const PARTIAL_RESTARTS: f64 = 0.6;
/// The tries for each of those draws, enough where a quarter of the prior has a density.
pub(super) const TRIES: usize = 8;
/// Nothing says how wide a flat prior should be taken, so some climbs start far within or beyond it.
pub(super) const FLAT_STRETCHES: [f64; 5] = [1.0, 0.03, 1.0, 30.0, 0.2];
/// The same for batches of draws. A basin is hit most often by a stand-in about as wide as the way to it is long.
pub(super) const BATCH_STRETCHES: [f64; 3] = [1.0, 0.5, 0.25];
/// Draws are searched for peaks this many at a time, since the search is quadratic.
pub(super) const DRAWS_IN_A_BATCH: usize = 1_000;
/// A prior draw that stands for this share of the posterior is held against the atlas. A few are worth work.
pub(super) const WEIGHTY: f64 = WORTH_WORK / 3.0;
/// The peaks of one batch that are climbed. Further ones are mostly sampling noise.
pub(super) const PEAKS_IN_A_BATCH: usize = 3;
/// The evaluations of prior draws and of tempering, for each one of the climbs. Where climbs are
/// dear, as without residuals, the others get more too.
pub(super) const SOURCE_SHARES: [f64; 2] = [0.35, 0.6];
/// The share of all evaluations that a search keeps: when it is finished, when it gave up short of its hits, and
/// when its last find was recent. Where the known modes are seldom hit, another is as easily missed.
pub(super) const SEARCH_SHARES: [f64; 3] = [0.12, 0.33, 0.45];
/// In one turn a search may take this many rounds' evaluations or this part of its own, and this of all that are left.
pub(super) const SEARCH_TURN: [f64; 3] = [2.0, 0.4, 0.5];
/// The most by which the climbs grow in one round, so that a fit comes between to say what is new.
pub(super) const SEARCH_GROWTH: f64 = 1.6;
/// A stand-in for a flat prior is this many times as wide as any known mode. Tempering costs only
/// the logarithm of that, and a mode outside it may never be found.
pub(super) const REFERENCE_MARGIN: f64 = 25.0;
/// It is also this many times as wide as the modes lie apart, so that it favours none of them.
pub(super) const REFERENCE_REACH: f64 = 4.0;
/// Scales within this factor are taken to be in the same units.
pub(super) const SIMILAR_SCALES: f64 = 100.0;
/// The holes that are climbed from after a round. The chains and the fit see to the rest.
pub(super) const HOLES_IN_A_ROUND: usize = 3;
/// A climb between two modes starts this far along. The very middle of two mirror images is a saddle, where
/// it would stay and pass for a peak.
pub(super) const PART_OF_A_GAP: f64 = 0.4;
/// Kinks are sought from as far as chains go, in steps so fine that a climb from the next does not overshoot one.
pub(super) const RAY: Ray = Ray { first: 3.5, ratio: 1.2, end: 60.0 };
/// A smooth fall seldom turns this sharply between those steps.
pub(super) const KINK: f64 = 0.1;
/// Each step of the temperature keeps this share of the effective sample, where that is affordable.
pub(super) const KEPT_ESS: f64 = 0.5;
/// The independent draws that a chain should make at one temperature, and the fewest steps for that.
pub(super) const AT_A_TEMPERATURE: (f64, usize) = (2.0, 4);
/// A temperature is kept while the mean log-likelihood rises by this many errors, which chance seldom does.
pub(super) const STILL_RISING: f64 = 2.5;
/// What each point of an earlier run counts for, since a run that came back had mixed badly.
pub(super) const HANDED_WORTH: f64 = 0.25;
/// An axis of a chart is thin when its widest is this many times as wide.
pub(super) const THIN: f64 = 20.0;
/// The standard deviations, equally likely, at which a ridge is sought along the wide axes.
pub(super) const STRETCHES: [f64; 3] = [1.5, 2.5, 4.0];
/// Beyond this dimension the weights of that search are too uneven to tell anything.
pub(super) const MOST_RIDGE_DIMENSIONS: usize = 12;
/// The part of that search that is made from an atlas that is no guide, where it finds mass everywhere.
pub(super) const BLIND_RIDGE_SEARCH: f64 = 0.15;
/// The most evaluations and tries of one of its tasks. Most tries cost nothing.
pub(super) const RIDGE_TASK: (u64, usize) = (100, 400);
/// Its most parabolas across a ridge, the step in widths within which one is trusted, and the widening of the
/// draw from the last, which bounds its weight.
pub(super) const CREST_SEARCH: (usize, f64, f64) = (3, 6.0, 1.3);
/// No one point of it stands for more of the mass than this.
pub(super) const HEAVIEST: f64 = 0.002;
/// Its shares of a round, each with the mass that it must have found so far to get that share.
pub(super) const RIDGE_SHARES: [(f64, f64); 3] = [(0.1, 0.0), (0.3, WORTH_WORK / 3.0), (0.8, 2.0 * MINOR)];

// Declared kernels.

/// The tries that each kernel gets in each round of adaptation.
pub(super) const DECLARED_ROUNDS: [usize; 5] = [60, 60, 120, 240, 480];
/// With this many tries, an acceptance rate has a standard error of about 0.01.
pub(super) const MEASURING_TRIES: usize = 2_400;
/// An acceptance rate that is measured this near the wanted one lies in the paper's band.
pub(super) const BAND: f64 = 0.03;
/// What a round keeps of those before, which is more than elsewhere since only scales change.
pub(super) const DECLARED_FADE: f64 = 0.8;
/// A family that the user named is never starved, whatever was measured.
pub(super) const DECLARED_RESERVE: f64 = 0.5;
/// With this many steps in all and for each kernel, an ESJD has a standard error of a few percent.
pub(super) const ESJD_STEPS: (usize, usize) = (12_000, 500);
/// The chains on which that is measured, each a replicate.
pub(super) const DECLARED_CHAINS: usize = 256;
/// Each check is nearly a Newton step, so a scale that is still off after these has no such rate.
pub(super) const MOST_CHECKS: usize = 8;

/// The draws of an earlier run that are evaluated again, when that has taken so many `evaluations`. A long
/// run knows much that a few hundred would not tell.
pub(crate) fn most_handed(evaluations: u64) -> usize {
    (evaluations as usize / 100).clamp(500, LARGEST_ARCHIVE / 2)
}

/// The coverage above which a frozen run would not visit a point in its proportion. A run that takes more
/// steps for a draw is longer, and gets into deeper holes.
pub(super) fn unreached(steps_for_a_draw: f64) -> f64 {
    (BEYOND + (steps_for_a_draw / 4.0).ln()).clamp(BEYOND, OUTSIDE)
}

impl Limits {
    /// A return is of use only if as much again can be spent. Uncapped, it ends where runs that have
    /// not converged seldom do.
    pub(super) fn allow_return(self, spent: f64) -> bool {
        2.0 * spent < self.max_evaluations.map_or(5e6 * self.effort.max(1.0), |cap| cap as f64)
    }
}

impl Schedule {
    /// `spent` were used before this warm-up began.
    pub fn new(layout: &Layout, limits: Limits, spent: f64) -> Self {
        let d = layout.dimension() as f64;
        // The hardest problems that converge at all need about this much.
        let usual = spent + 100_000.0 * (d + 1.0).min(20.0) * limits.effort.max(1.0);
        // A third of a cap is left for the draws.
        let capped =
            limits.max_evaluations.map_or(f64::INFINITY, |cap| spent + 0.65 * (cap as f64 - spent).max(0.0));
        let thrift = ((capped - spent) / (4_000.0 + 1_200.0 * d)).min(1.0);
        Self {
            d,
            has_flat_prior: layout.blocks.iter().any(|block| block.is_flat),
            effort: limits.effort,
            deadline: usual.min(capped),
            thrift,
            horizon: limits.ess.clamp(DEFAULT_ESS, LARGEST_ESS) + ESS_MARGIN,
        }
    }

    /// Enough draws to check a chart in this dimension, and to measure the evidence.
    pub fn first_round(&self) -> f64 {
        self.thrift * (1_000.0 + 100.0 * self.d)
    }

    /// Rounds grow faster the fewer independent draws the last one had for each coefficient of a chart.
    pub fn next_round(&self, last: f64, steps_for_a_draw: f64) -> f64 {
        let need = steps_for_a_draw * (100.0 + 4.0 * self.d * self.d) / last;
        let growth = need.max(1.05 + need.min(0.25)).min(1.8);
        (growth * last).min(150_000.0)
    }

    /// Many short chains keep more of what earlier rounds found. Each needs some twenty steps, and as many
    /// as a draw takes if that leaves enough chains.
    pub fn chains(&self, round: f64, cost: f64) -> usize {
        (round / 28.0).min((round / cost).max(96.0)).clamp(REPLICATES as f64, 384.0) as usize
    }

    /// A mode whose basin is as large as the known one's escapes n climbs with a chance of 2⁻ⁿ. Among more
    /// modes each basin is smaller, so every one after the second asks for as many again.
    pub fn hits(&self) -> f64 {
        (16.0 * self.effort * self.thrift).max(2.0)
    }

    /// Where few climbs arrive, this many say that the others will not either. Before there is a fit, it
    /// is hard to tell which did, so the chains take their turn sooner, unless a third of the climbs are `hits`.
    pub fn most_misses(&self, hits: usize, has_fit: bool) -> f64 {
        if has_fit { 10.0 * self.hits() } else { (0.5 * self.hits()).max(2.0 * hits as f64) }
    }

    /// A basin of a given width takes a share of the prior that falls with the dimension, and beyond
    /// a few no affordable number of draws helps. A stand-in for a flat prior is wider than one that
    /// somebody chose, and gets more.
    pub fn prior_draws(&self) -> (f64, f64) {
        let usual = self.effort * self.thrift * (150.0 * self.d * self.d).min(1_000.0);
        (usual * if self.has_flat_prior { 5.0 } else { 1.0 }, 10.0 * usual)
    }

    /// The temperatures grow as √d, and the steps at each as well.
    pub fn least_tempering(&self) -> f64 {
        self.effort * self.thrift * (600.0 + 200.0 * self.d)
    }

    /// As many chains as the steps of each, over all temperatures.
    pub fn tempered_chains(&self, budget: f64) -> usize {
        budget.sqrt().clamp(16.0, 640.0) as usize
    }

    /// The most steps of one chain at one temperature: a random walk needs some for each dimension.
    pub fn tempered_steps(&self) -> usize {
        12 + 3 * self.d as usize
    }

    /// The coverage up to which a point counts as known. The scatter of ln π/q grows as √d.
    pub fn covered(&self) -> f64 {
        HOLE + 0.4 * self.d.sqrt()
    }

    /// A find whose log mass is this far below the known is let go. A Gaussian's guess at it can be
    /// wrong by a factor in every direction.
    pub fn negligible(&self) -> f64 {
        7.0 + 0.5 * self.d
    }

    /// A mode this far below the highest would need to be many times wider in every direction.
    pub fn hopeless(&self) -> f64 {
        12.0 + 2.5 * self.d
    }

    /// The squared radius that holds all but a thousandth of a chart's core.
    pub fn bulk(&self) -> f64 {
        self.d + 4.0 * self.d.sqrt() + 6.0
    }
}
