//! The sweep of one mode of the parent, with the state that it moves.

use std::time::{Duration, Instant};

use rand::RngCore;
use serde::{Deserialize, Serialize};

use super::group::{GroupChain, Parent, Place, Weights};
use super::plan::{Carry, GroupPlan, ParentMove};
use super::regions::Regions;
use super::tally::{GroupTally, Tally};
use crate::codec::packed;
use crate::error::{Error, Result};
use crate::evaluate::{Failure, Ledger, Probe};
use crate::kernel::Chance;
use crate::random::{Purpose, Random};
use crate::target::{Evaluation, Given, Population, Posterior};
use crate::workers::Workers;

/// A pass through the groups that takes less than this does not repay handing it to other threads.
const HEAVY: Duration = Duration::from_micros(100);

/// One pass through the groups.
#[derive(Clone, Copy)]
struct Pass {
    /// Whether it evaluates likelihoods. No other work is worth sending between ranks.
    is_costly: bool,
    /// Whether a failure in it happens under the parent's proposal.
    is_proposed: bool,
}

impl Pass {
    const OWN: Self = Self { is_costly: true, is_proposed: false };
}

/// The coordinates of the parent, and then those of each group of a plan.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct State(#[serde(with = "packed")] pub Vec<f64>);

/// The `workers` that its methods take share its groups. If they span ranks, every rank must make the same calls.
pub(crate) struct Sweeper<'a> {
    whole: &'a Posterior<'a>,
    population: &'a Population<'a>,
    /// The mode whose weight multiplies the density, if the parent has several.
    pub(super) region: Option<(&'a Regions, usize)>,
    probe: Probe<'a>,
    here: Place,
    there: Place,
    givens: Vec<Given>,
    groups: Vec<GroupChain<'a>>,
    /// For a pass through the priors, and for one through the likelihoods.
    is_heavy: [Option<bool>; 2],
    /// It counts the evaluations of single groups.
    pub ledger: Ledger,
}

impl<'a> Sweeper<'a> {
    pub fn new(whole: &'a Posterior<'a>, plans: &'a [GroupPlan]) -> Result<Self> {
        let population = whole.population().ok_or_else(|| Error::model("the model has no groups"))?;
        let group = |plan: &'a GroupPlan| GroupChain::new(&population.members[plan.index], plan, whole);
        let parent = &population.parent;
        Ok(Self {
            whole,
            population,
            region: None,
            probe: parent.probe().within(&parent.halt, whole.strict),
            here: Place::blank(&parent.layout),
            there: Place::blank(&parent.layout),
            givens: Vec::new(),
            groups: plans.iter().map(group).collect::<Result<_>>()?,
            is_heavy: [None; 2],
            ledger: Ledger::default(),
        })
    }

    /// Takes the positions of `state`, and evaluates the parent.
    fn stand_at(&mut self, state: &[f64]) -> Result<bool> {
        let mut rest = state;
        for place in
            [&mut self.here].into_iter().chain(self.groups.iter_mut().map(|group| &mut group.news.here))
        {
            let (own, others) = rest.split_at(place.position.len());
            place.position.copy_from_slice(own);
            rest = others;
        }
        self.evaluate_parent()
    }

    /// Whether it has a density where it stands.
    fn evaluate_parent(&mut self) -> Result<bool> {
        self.groups.iter_mut().for_each(GroupChain::forget_parent);
        let is_finite = self.here.evaluate(&mut self.probe)?.is_finite();
        self.givens.clone_from(&self.probe.givens);
        self.probe.ledger = Ledger::default();
        Ok(is_finite)
    }

    /// Starts from `state`, at one evaluation. It is false if that has no density.
    pub fn place(&mut self, state: &[f64], workers: &Workers) -> Result<bool> {
        Ok(self.stand_at(state)? && self.refresh(workers).map(|()| self.evaluation().total().is_finite())?)
    }

    /// Goes on from `state`, where another has left this `row` and these [`terms`](Self::terms).
    pub fn resume(&mut self, state: &[f64], row: &[f64], terms: &[f64]) -> Result<()> {
        self.stand_at(state)?;
        for ((group, span), terms) in
            self.groups.iter_mut().zip(&self.whole.layout.groups).zip(terms.chunks_exact(3))
        {
            let here = &mut group.news.here;
            here.row.iter_mut().zip(span.scalars()).for_each(|(own, at)| *own = row[at]);
            here.evaluation = Evaluation {
                log_prior: terms[0],
                log_likelihood: terms[1],
                log_jacobian: terms[2],
                log_reweighting: 0.0,
            };
        }
        Ok(())
    }

    /// Copies the state of `other`, and takes its ledger.
    pub(super) fn take_over(&mut self, other: &mut Self) {
        self.here.copy(&other.here);
        self.givens.clone_from(&other.givens);
        for (own, other) in self.groups.iter_mut().zip(&other.groups) {
            own.news.here.copy(&other.news.here);
            own.forget_parent();
        }
        std::mem::swap(&mut self.ledger, &mut other.ledger);
    }

    /// ln of an estimate of the parent's marginal density where it stands. Each group has `draws` for that, and its
    /// own place is one of them.
    pub fn marginal_here(&mut self, draws: usize, chance: &mut Chance, workers: &Workers) -> Result<f64> {
        self.marginal(draws, true, chance, workers)
    }

    /// The same at `position`, from fresh draws alone, so that it is unbiased. The state is then void until it is
    /// placed again, or [takes those draws](Self::take_fresh_draws).
    pub fn marginal_at(
        &mut self,
        position: &[f64],
        draws: usize,
        chance: &mut Chance,
        workers: &Workers,
    ) -> Result<f64> {
        self.here.position.copy_from_slice(position);
        self.ledger.evaluations += u64::from(!self.population.parent.observed().is_empty());
        if self.evaluate_parent()? {
            self.marginal(draws, false, chance, workers)
        } else {
            Ok(f64::NEG_INFINITY)
        }
    }

    fn marginal(
        &mut self,
        draws: usize,
        has_own: bool,
        chance: &mut Chance,
        workers: &Workers,
    ) -> Result<f64> {
        let seed = chance.random().next_u64();
        self.for_each_group(Pass::OWN, workers, |group, parent, _| {
            let mut random = Random::stream(seed, Purpose::Chain, &[group.plan.index as u64]);
            group.weigh(parent, draws - usize::from(has_own), has_own, &mut random)
        })?;
        let log_draws = (draws as f64).ln();
        Ok(self.here.evaluation.total() + self.weights().map(|it| it.log_sum() - log_draws).sum::<f64>())
    }

    /// Of each group, in the last estimate of the marginal density.
    pub fn weights(&self) -> impl Iterator<Item = Weights> {
        self.groups.iter().map(|group| group.news.weights)
    }

    pub(super) fn take_fresh_draws(&mut self) {
        self.groups.iter_mut().for_each(|group| group.accept(Carry::Centred));
    }

    fn places(&self) -> impl Iterator<Item = &Place> {
        [&self.here].into_iter().chain(self.groups.iter().map(|group| &group.news.here))
    }

    pub fn state(&self) -> State {
        State(self.places().flat_map(|place| &place.position).copied().collect())
    }

    pub fn parent(&self) -> &[f64] {
        &self.here.position
    }

    /// The three parts of each group's log density.
    pub fn terms(&self) -> Vec<f64> {
        self.places()
            .skip(1)
            .flat_map(|Place { evaluation: it, .. }| [it.log_prior, it.log_likelihood, it.log_jacobian])
            .collect()
    }

    pub fn evaluation(&self) -> Evaluation {
        self.places().skip(1).fold(self.here.evaluation, |mut sum, Place { evaluation: own, .. }| {
            (sum.log_prior, sum.log_likelihood) =
                (sum.log_prior + own.log_prior, sum.log_likelihood + own.log_likelihood);
            sum.log_jacobian += own.log_jacobian;
            sum
        })
    }

    /// Enters the present state as the best, if it is. The plan must have all groups.
    pub fn note_best(&mut self) {
        let evaluation = self.evaluation();
        if self.ledger.best.as_ref().is_none_or(|(best, _)| best.declared() < evaluation.declared()) {
            let mut values = vec![0.0; self.whole.layout.parameter_count()];
            self.write_row(&mut values);
            self.ledger.best = Some((evaluation, values));
        }
    }

    /// Of each group's own steps.
    pub fn group_tallies(&self) -> impl Iterator<Item = &GroupTally> {
        self.groups.iter().map(|group| &group.news.tally)
    }

    /// Writes as many of the whole model's saved scalars as `row` has room for.
    pub fn write_row(&self, row: &mut [f64]) {
        let layout = &self.whole.layout;
        let own = self.population.parent.layout.parameter_count();
        let mut write = |scalars: &mut dyn Iterator<Item = usize>, values: &[f64]| {
            scalars
                .zip(values)
                .for_each(|(at, &value)| row.get_mut(at).into_iter().for_each(|slot| *slot = value));
        };
        write(&mut (0..own).chain(layout.parameter_count()..), &self.here.row);
        self.groups
            .iter()
            .for_each(|group| write(&mut layout.groups[group.plan.index].scalars(), &group.news.here.row));
    }

    /// Does `work` for every group, and collects their evaluations.
    fn for_each_group(
        &mut self,
        Pass { is_costly, is_proposed }: Pass,
        workers: &Workers,
        work: impl Fn(&mut GroupChain, Parent, Parent) -> Result<()> + Sync,
    ) -> Result<()> {
        let here = Parent { position: &self.here.position, givens: &self.givens };
        let there = Parent { position: &self.there.position, givens: &self.probe.givens };
        let is_heavy = &mut self.is_heavy[usize::from(is_costly)];
        let started = is_heavy.is_none().then(Instant::now);
        let (is_spread, work) = (is_heavy.unwrap_or(false), |_, group: &mut GroupChain| {
            group.reporting(|group| work(group, here, there))
        });
        match is_costly {
            true => workers.update(&mut self.groups, is_spread, work, |group| &mut group.news)?,
            false => workers.update_here(&mut self.groups, is_spread, work)?,
        }
        *is_heavy = is_heavy.or(started.map(|started| started.elapsed() > HEAVY));
        let mut is_example = true;
        for at in 0..self.groups.len() {
            let own = &mut self.groups[at].news.ledger;
            self.ledger.evaluations += own.evaluations;
            self.ledger.interruption = self.ledger.interruption.or(own.interruption);
            if !own.causes.is_empty() {
                let causes = std::mem::take(&mut own.causes);
                self.note_failures(causes, Some(at), is_proposed, std::mem::take(&mut is_example));
            }
        }
        Ok(())
    }

    #[cold]
    fn note_failures(
        &mut self,
        causes: Vec<Failure>,
        group: Option<usize>,
        is_proposed: bool,
        is_example: bool,
    ) {
        let mut ledger = std::mem::take(&mut self.ledger);
        let layout = &self.whole.layout;
        let count = self.population.parent.layout.parameter_count();
        for cause in causes {
            let field = group
                .map_or(cause.field.clone(), |at| format!("{}.{}", self.groups[at].member.name, cause.field));
            ledger.note_part(&field, &cause, is_example, |own| {
                let mut point = vec![0.0; layout.parameter_count()];
                self.write_row(&mut point);
                point[..count]
                    .copy_from_slice(&if is_proposed { &self.there } else { &self.here }.row[..count]);
                let start = group.map_or(0, |at| layout.groups[self.groups[at].plan.index].values.start);
                point[start..][..own.len()].copy_from_slice(own);
                point
            });
        }
        self.ledger = ledger;
    }

    fn refresh(&mut self, workers: &Workers) -> Result<()> {
        self.for_each_group(Pass::OWN, workers, |group, parent, _| group.refresh(parent))
    }

    /// Moves every group, and then makes each of `moves` at its rate.
    pub fn sweep(
        &mut self,
        moves: &[ParentMove],
        chance: &mut Chance,
        mut tally: Option<&mut Tally>,
        workers: &Workers,
    ) -> Result<()> {
        let seed = chance.random().next_u64();
        self.for_each_group(Pass::OWN, workers, |group, parent, _| {
            group
                .advance(parent, &mut Random::stream(seed, Purpose::Chain, &[group.plan.index as u64]).into())
        })?;
        for is_free in [true, false] {
            let before = tally.is_some().then(|| self.here.position.clone());
            let turns = moves.iter().map(|it| it.rate.ceil() as usize).max().unwrap_or(0);
            let count = moves.len();
            for (turn, at) in (0..turns).flat_map(|turn| (0..count).map(move |at| (turn, at))) {
                let it = &moves[at];
                if (it.carry == Carry::Free) != is_free || !chance.accept(it.rate - turn as f64) {
                    continue;
                }
                let is_accepted = self.move_parent(it, chance, workers)?;
                let ends =
                    is_accepted.then_some((self.there.position.as_slice(), self.here.position.as_slice()));
                tally.iter_mut().for_each(|tally| tally.moves[at].note(ends));
            }
            if let (true, Some(tally), Some(before)) = (is_free, &mut tally, before) {
                tally.free.note(Some((&before, &self.here.position)));
            }
        }
        if self.population.has_derived_of_priors { self.refresh(workers) } else { Ok(()) }
    }

    /// One Metropolis–Hastings step. Returns whether it was accepted.
    fn move_parent(&mut self, it: &ParentMove, chance: &mut Chance, workers: &Workers) -> Result<bool> {
        self.there.position.copy_from_slice(&self.here.position);
        let mut log_ratio =
            it.propose(&mut self.there.position, &self.population.parent.layout, chance.random());
        if log_ratio.is_finite() {
            log_ratio += self.there.evaluate(&mut self.probe)? - self.here.evaluation.total();
            let own = std::mem::take(&mut self.probe.ledger.evaluations);
            self.ledger.evaluations += if self.population.parent.observed().is_empty() { 0 } else { own };
            if !self.probe.ledger.causes.is_empty() {
                let causes = std::mem::take(&mut self.probe.ledger.causes);
                self.note_failures(causes, None, true, true);
            }
        }
        if !log_ratio.is_finite() {
            return Ok(false);
        }
        if let Some((regions, mode)) = self.region {
            log_ratio += regions.log_weights(&self.there.position)[mode]
                - regions.log_weights(&self.here.position)[mode];
        }
        let carry = it.carry;
        let pass = Pass { is_costly: carry != Carry::Free, is_proposed: true };
        self.for_each_group(pass, workers, |group, from, to| group.follow(carry, from, to))?;
        let ratio = (log_ratio + self.groups.iter().map(|group| group.news.log_gain).sum::<f64>()).exp();
        let is_accepted = chance.accept(ratio);
        if is_accepted {
            std::mem::swap(&mut self.here, &mut self.there);
            std::mem::swap(&mut self.givens, &mut self.probe.givens);
            self.groups.iter_mut().for_each(|group| group.accept(carry));
        }
        Ok(is_accepted)
    }
}

/// Runs a task for each of `count` chains, with the workers that are to share its groups. Where the chains
/// divide evenly among the workers, each has its own, which spares their waiting for each other.
pub(crate) fn over_chains<T>(
    workers: &Workers,
    count: usize,
    task: impl Fn(usize, &Workers) -> Result<T> + Sync,
) -> Result<Vec<T>>
where
    T: Send + Serialize + serde::de::DeserializeOwned,
{
    if !count.is_multiple_of(workers.rank_count()) {
        return (0..count).map(|chain| task(chain, workers)).collect();
    }
    let is_even = (count / workers.rank_count()).is_multiple_of(workers.thread_count());
    workers.map(count, |chain| {
        if is_even { task(chain, Workers::serial()) } else { task(chain, &Workers::ambient()) }
    })
}
