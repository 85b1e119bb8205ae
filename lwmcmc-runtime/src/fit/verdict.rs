//! Decides whether draws can be trusted, and says what to do if not.

use super::columns::{Columns, OUTSIDE};
use super::group_verdict::GroupVerdict;
use super::kind::{Warning, WarningKind};
use super::limits::MOST_R_HAT;
use super::record::{Origin, Record};
use super::warnings::{concern, counted, listed};
use crate::diagnostics::{Summariser, Summary, ess_mean, odd_chain, summarise};
use crate::error::Result;
use crate::frozen::MINOR;
use crate::workers::Workers;

/// The ESS that the verdict asks of a run with a fixed number of draws (Vehtari and others, 2021).
pub(crate) const USUAL_ESS: f64 = 400.0;

/// The part of the wanted ESS that a variance must have. Squares mix more slowly than the draws do.
const VARIANCE_SHARE: f64 = 0.5;
/// A draw counts as at most this many standard deviations out, since a heavy tail has no variance to wait for.
const FARTHEST: f64 = 5.0;
/// Chains that have entered a mode this many times independently know its share better than the warm-up did.
const CONVINCING_VISITS: f64 = 50.0;
const FEWEST_DRAWS: usize = 10;
/// The most of all draws that one stall may hold. The region outside the atlas may hold half that.
const MOST_STUCK: f64 = 0.02;

#[derive(Clone, Debug, Default)]
pub(crate) struct Verdict {
    /// Of each of the model's scalars.
    pub summaries: Vec<Summary>,
    /// Doubts that more draws may remove.
    pub shortfalls: Vec<Warning>,
    /// Doubts that they will not.
    pub faults: Vec<Warning>,
    /// Whether the chains went where the warm-up had not.
    pub is_lost: bool,
    /// The least bulk or tail ESS, if there is one.
    pub least_ess: f64,
    /// The scalar that has the least, outside any groups.
    pub slowest: Option<usize>,
    /// The least ESS without the groups of a population.
    pub parent_ess: f64,
    /// Whether any shortfalls are those of groups.
    pub is_parent_sound: bool,
    /// The factor by which the run must still grow for each group.
    pub lacks: Vec<f64>,
}

/// Up to rounding, as in the sum of a simplex.
fn is_constant(column: &[f64]) -> bool {
    column.iter().all(|value| (value - column[0]).abs() <= 1e-13 * column[0].abs() || *value == column[0])
}

fn stays_within(column: &[f64], width: f64) -> bool {
    let mut low = f64::MAX;
    let mut high = f64::MIN;
    column.iter().all(|&value| {
        (low, high) = (low.min(value), high.max(value));
        high - low <= width
    })
}

fn or_if_nan(value: f64, fallback: f64) -> f64 {
    if value.is_nan() { fallback } else { value }
}

impl Verdict {
    pub fn of(record: &Record, columns: &Columns, workers: &Workers) -> Result<Self> {
        let scalars = &columns.scalars()[..record.layout.names.len()];
        // The scalars of one task share a table of normal scores.
        let scalars: Vec<_> = scalars.iter().enumerate().collect();
        let tasks: Vec<_> = scalars.chunks(scalars.len().div_ceil(workers.thread_count())).collect();
        let summaries = workers.map_here(tasks.len(), |task| {
            let mut summariser = Summariser::new();
            Ok(tasks[task]
                .iter()
                .map(|&(at, column)| match record.layout.circle_of(at) {
                    Some(circle) => circle.summarise(column, columns.chains),
                    None => summariser.summarise(column, columns.chains),
                })
                .collect::<Vec<_>>())
        })?;
        let mut verdict = Self { summaries: summaries.concat(), least_ess: f64::NAN, ..Self::default() };
        verdict.faults.extend(record.findings.concerns.iter().map(|it| concern(it, &record.layout)));
        if columns.per_chain() < FEWEST_DRAWS {
            let draws = counted(columns.per_chain(), "draw");
            let verb = if columns.per_chain() == 1 { "is" } else { "are" };
            let text = format!("{draws} in each chain {verb} too few to judge; run longer.");
            verdict.fall_short(WarningKind::TooFewDraws, text);
            return Ok(verdict);
        }
        if columns.chains < 2 {
            let or_merge =
                if record.origin == Origin::GivenChains { "" } else { ", or merge it with others" };
            let text = format!("One chain cannot show convergence; run at least 2{or_merge}.");
            verdict.faults.push((WarningKind::TooFewDraws, text));
        }
        let in_groups = verdict.check_scalars(record, columns);
        verdict.check_modes(record, columns);
        verdict.check_stalls(record);
        (verdict.parent_ess, verdict.is_parent_sound) = (verdict.least_ess, verdict.shortfalls.is_empty());
        let of_groups = GroupVerdict::of(record, &verdict.summaries, &in_groups);
        verdict.shortfalls.extend(of_groups.shortfalls);
        (verdict.least_ess, verdict.lacks) = (verdict.least_ess.min(of_groups.least_ess), of_groups.lacks);
        Ok(verdict)
    }

    fn fall_short(&mut self, kind: WarningKind, text: String) {
        self.shortfalls.push((kind, text));
    }

    /// Returns the scalars of groups that are to be judged, which it leaves to their own verdict.
    fn check_scalars(&mut self, record: &Record, columns: &Columns) -> Vec<usize> {
        let layout = &record.layout;
        let mut judged: Vec<usize> = Vec::new();
        let mut still: Vec<&str> = Vec::new();
        for (at, column) in columns.scalars()[..layout.names.len()].iter().enumerate() {
            // The draws' own diagnostics know no scale; the warm-up's spread gives one.
            let spread = record.findings.spreads.get(at).copied().unwrap_or(0.0);
            let must_move = layout.must_move(at);
            if (must_move || spread > 0.0) && stays_within(column, 0.05 * spread) {
                still.push(&layout.names[at]);
            } else if must_move || !(is_constant(column) || column.iter().any(|value| value.is_nan())) {
                judged.push(at);
            }
        }
        if !still.is_empty() {
            let cover = "they cover far less than the warm-up did, or nothing.";
            let advice = match record.origin {
                Origin::Charts => format!("{cover} Rescale the model, or give an `init`."),
                Origin::DeclaredKernels => format!("{cover} Use the default sampler, or rescale the model."),
                Origin::GivenChains => {
                    "every draw is the same. Check the kernels, or leave out what is meant to be constant."
                        .into()
                }
            };
            self.fall_short(
                WarningKind::Stuck,
                format!("The chains hardly move in {}: {advice}", listed(&still)),
            );
        }

        let (judged, in_groups): (Vec<usize>, _) =
            judged.iter().partition(|&&at| layout.group_of(at).is_none());
        let r_hat = |at: &usize| self.summaries[*at].judged_r_hat();
        if let Some(&worst) = judged.iter().max_by(|a, b| r_hat(a).total_cmp(&r_hat(b)))
            && r_hat(&worst) >= MOST_R_HAT
        {
            let odd = odd_chain(&columns.scalars()[worst], columns.chains).filter(|_| columns.chains > 1);
            let odd = odd.map_or(String::new(), |odd| {
                format!(", and chain {} differs most", record.chains[odd].number)
            });
            self.fall_short(WarningKind::ChainsDisagree, format!(
                "The chains disagree: R-hat of `{}` is {:.3}, not below {MOST_R_HAT}{odd}. Run longer; if that does \
                 not help, look at the traces for separate modes or a funnel.",
                layout.names[worst],
                r_hat(&worst)
            ));
        }
        let ess = |at: &usize| self.summaries[*at].judged_ess();
        if let Some(worst) = judged.iter().min_by(|a, b| ess(a).total_cmp(&ess(b))) {
            let least = ess(worst);
            self.slowest = Some(*worst);
            self.note_ess(least, &format!("`{}`", layout.names[*worst]), record);
        }
        self.check_variances(record, columns, &judged);
        in_groups
    }

    /// A few long stays in a tail can decide a variance, and leave the quantiles' ESS as it was.
    fn check_variances(&mut self, record: &Record, columns: &Columns, scalars: &[usize]) {
        let ess_of_variance = |&at: &usize| {
            let mut draws = columns.scalars()[at].clone();
            let Summary { mean, sd, .. } = if record.logarithms.contains(&at) {
                draws.iter_mut().for_each(|draw| *draw = draw.ln());
                summarise(&draws, columns.chains)
            } else {
                self.summaries[at]
            };
            draws.iter_mut().for_each(|draw| *draw = ((*draw - mean) / sd).powi(2).min(FARTHEST * FARTHEST));
            (at, ess_mean(&draws, columns.chains))
        };
        let wanted = VARIANCE_SHARE * record.wanted_ess;
        let on_a_line = scalars.iter().filter(|&&at| record.layout.circle_of(at).is_none());
        let short = on_a_line.map(ess_of_variance).filter(|(_, ess)| *ess < wanted);
        if let Some((at, ess)) = short.min_by(|a, b| a.1.total_cmp(&b.1))
            && self.shortfalls.is_empty()
        {
            let name = &record.layout.names[at];
            let text = format!(
                "The effective sample size of the variance of `{name}` is {ess:.0}, below {wanted:.0}; run longer."
            );
            self.fall_short(WarningKind::LowEss, text);
        }
    }

    fn note_ess(&mut self, ess: f64, of: &str, record: &Record) {
        let wanted = record.wanted_ess;
        if ess < wanted && or_if_nan(self.least_ess, wanted) >= wanted {
            self.fall_short(
                WarningKind::LowEss,
                format!("The effective sample size of {of} is {ess:.0}, below {wanted:.0}; run longer."),
            );
        }
        self.least_ess = self.least_ess.min(ess);
    }

    fn check_modes(&mut self, record: &Record, columns: &Columns) {
        let outside = columns.share_of(OUTSIDE);
        self.is_lost = outside > 0.5 * MOST_STUCK;
        if self.is_lost {
            self.fall_short(WarningKind::UnknownRegion, format!(
                "{:.1}% of the draws lie in a region that the warm-up had not found, perhaps another mode, so its \
                 share is not known. Run again with another seed, or give an `init` there (draws with mode__ = -1).",
                100.0 * outside
            ));
        }
        let modes = &record.findings.modes;
        for (number, mode) in modes.iter().enumerate().filter(|_| modes.len() > 1) {
            let share = columns.share_of(number as f64);
            if mode.share < MINOR && share < MINOR {
                continue;
            }
            let inside = Vec::from_iter(columns.modes().iter().map(|&own| f64::from(own == number as f64)));
            let ess = or_if_nan(ess_mean(&inside, columns.chains), 0.0);
            if share < 0.25 * mode.share && share * ess < CONVINCING_VISITS {
                self.fall_short(WarningKind::ModeNotVisited, format!(
                    "The warm-up gave {:.0}% to the mode near {}, but it holds {:.1}% of the draws. The chains do \
                     not cross between modes; {}.",
                    100.0 * mode.share,
                    record.layout.describe(&mode.peak),
                    100.0 * share,
                    match record.origin {
                        Origin::DeclaredKernels => "use the default sampler",
                        _ => "run longer, or raise `effort`",
                    }
                ));
            } else if (MINOR..1.0 - MINOR).contains(&share) {
                self.note_ess(ess, &format!("the share of mode {}", number + 1), record);
            }
        }
    }

    fn check_stalls(&mut self, record: &Record) {
        let steps = (record.steps * record.chains.len()) as f64;
        let moves = record.chains.iter().map(|chain| chain.moves).sum::<u64>() as f64;
        // Twenty mean waits do not happen by chance. A chain that rightly never moves has no mean wait.
        let longest_allowed = (MOST_STUCK * steps).max(20.0 * steps / moves);
        if let Some(chain) = record.chains.iter().max_by_key(|chain| chain.longest_stall)
            && chain.longest_stall as f64 > longest_allowed
        {
            self.fall_short(WarningKind::Stuck, format!(
                "Chain {} was stuck for {} of its {} steps, probably in a tail that the kernels fit badly; run longer.",
                chain.number, chain.longest_stall, record.steps
            ));
        }
    }
}
