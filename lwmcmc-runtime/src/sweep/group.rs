//! One group's part in a chain.

use serde::{Deserialize, Serialize};

use super::frame::{FrameScratch, Whitening};
use super::plan::{Carry, GroupPlan, MOST_EXTRA_STEPS};
use super::tally::{GroupTally, MoveTally};
use crate::codec::packed;
use crate::error::Result;
use crate::evaluate::{Ledger, Probe};
use crate::kernel::{Chance, Density};
use crate::math::log_sum_exp;
use crate::moves::{Mixed, Plan, Point, mix};
use crate::random::Random;
use crate::target::{Evaluation, Given, Layout, Member, Posterior};

/// A position of a group, or of the parent, with what the model gives there.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Place {
    #[serde(with = "packed")]
    pub position: Vec<f64>,
    #[serde(with = "packed")]
    pub row: Vec<f64>,
    pub evaluation: Evaluation,
}

impl Place {
    pub fn blank(layout: &Layout) -> Self {
        Self {
            position: vec![0.0; layout.dimension()],
            row: vec![0.0; layout.names.len()],
            evaluation: Evaluation::REJECTED,
        }
    }

    pub fn copy(&mut self, other: &Self) {
        self.position.copy_from_slice(&other.position);
        self.row.copy_from_slice(&other.row);
        self.evaluation = other.evaluation;
    }

    #[inline]
    pub fn evaluate(&mut self, probe: &mut Probe) -> Result<f64> {
        self.evaluation = probe.evaluate(&self.position)?;
        self.row.copy_from_slice(&probe.row);
        Ok(self.evaluation.total())
    }
}

/// What the rank that moves a group tells the others.
#[derive(Serialize, Deserialize)]
pub(super) struct News {
    pub here: Place,
    /// Under the parent's proposal.
    pub there: Place,
    /// What that adds to the log of the acceptance ratio.
    pub log_gain: f64,
    /// Since they were last collected.
    pub ledger: Ledger,
    /// Of its own steps, at the frame's home.
    pub tally: GroupTally,
    pub weights: Weights,
}

/// The importance weights of some draws of a group. Each is an unbiased estimate of its evidence under its parent.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Weights {
    /// ln of that of the place where it stands.
    pub log_own: f64,
    /// ln of the sum over the fresh draws.
    pub log_fresh: f64,
    /// Of one of those, over the square of their mean.
    pub variance: f64,
}

impl Weights {
    /// ln of the sum over all.
    pub fn log_sum(&self) -> f64 {
        log_sum_exp(&[self.log_own, self.log_fresh])
    }
}

/// The group's density under the present parent, seen from its frame's home.
struct Framed<'a> {
    probe: Probe<'a>,
    plan: &'a GroupPlan,
    now: Whitening,
    /// By how much the log of its evidence is thought to exceed that at home.
    log_growth: f64,
    last: Place,
    /// Whether it is multiplied by the number of extra steps.
    is_in_a_hole: bool,
    /// Among few groups, so many steps of one would cost as much as several sweeps.
    most_extra_steps: f64,
}

/// The π/q from which a group takes extra steps.
const LINGERS_ABOVE: f64 = 3.0;

impl Framed<'_> {
    /// What the Jacobian adds to the log density.
    #[inline]
    fn log_jacobian(&self) -> f64 {
        self.plan.frame.home.log_determinant - self.now.log_determinant
    }

    /// The log density at `point`, where the model gives `total`. Its mass is about the same under every parent,
    /// so that π/q shows a hole in the atlas, and not a parent that suits the group.
    #[inline]
    fn seen(&self, point: &Point, total: f64) -> f64 {
        point.log_posterior.set(total + self.log_jacobian() - self.log_growth);
        point.log_posterior.get() + if self.is_in_a_hole { self.extra_steps(point).ln() } else { 0.0 }
    }

    /// Their mean number at `point`, which has been [seen](Self::seen). It is about the wait for a jump.
    #[inline]
    fn extra_steps(&self, point: &Point) -> f64 {
        let Some(Plan { atlas, log_mass: Some(log_mass), .. }) = &self.plan.plan else { return 0.0 };
        let ratio = (point.log_posterior.get() - log_mass - point.location(atlas).log_density).exp();
        if ratio > LINGERS_ABOVE { (ratio - LINGERS_ABOVE).min(self.most_extra_steps) } else { 0.0 }
    }
}

impl Density<Point> for Framed<'_> {
    #[inline]
    fn log_density(&mut self, point: &Point) -> Result<f64> {
        let frame = &self.plan.frame;
        self.last.position.copy_from_slice(point.position());
        frame.home.carry_to(&self.now, &frame.axes, &mut self.last.position);
        let total = self.last.evaluate(&mut self.probe)?;
        Ok(if total.is_finite() { self.seen(point, total) } else { total })
    }
}

enum Mover<'a> {
    Kernel(Box<Mixed<'a, Framed<'a>>>, Box<Point>),
    Still(Box<Framed<'a>>),
}

impl<'a> Mover<'a> {
    #[inline]
    fn framed(&mut self) -> &mut Framed<'a> {
        match self {
            Self::Kernel(kernel, _) => kernel.density_mut(),
            Self::Still(framed) => framed,
        }
    }
}

/// The parent at one end of a move.
#[derive(Clone, Copy)]
pub(super) struct Parent<'p> {
    pub position: &'p [f64],
    pub givens: &'p [Given],
}

pub(super) struct GroupChain<'a> {
    pub member: &'a Member<'a>,
    pub plan: &'a GroupPlan,
    pub news: News,
    mover: Mover<'a>,
    /// Whether the mover's whitening is that of the present parent.
    is_whitened: bool,
    spare: [Whitening; 2],
    scratch: FrameScratch,
}

impl<'a> GroupChain<'a> {
    /// It stops with `whole`, and is as strict.
    pub fn new(member: &'a Member<'a>, plan: &'a GroupPlan, whole: &'a Posterior<'a>) -> Result<Self> {
        let own = &member.posterior;
        let blank = Place::blank(&member.posterior.layout);
        let framed = Framed {
            probe: own.probe().within(&whole.halt, whole.strict),
            plan,
            now: Whitening::default(),
            log_growth: 0.0,
            last: blank.clone(),
            is_in_a_hole: false,
            most_extra_steps: whole.layout.groups.len().clamp(MOST_EXTRA_STEPS / 8, MOST_EXTRA_STEPS) as f64,
        };
        let mover = match &plan.plan {
            Some(plan) => Mover::Kernel(
                Box::new(mix(plan, own, framed)?),
                Box::new(Point::new(&blank.position, &plan.atlas)),
            ),
            None => Mover::Still(Box::new(framed)),
        };
        let ledger = Ledger::default();
        let tally = GroupTally { steps: MoveTally::new(own.layout.dimension()), ..GroupTally::default() };
        let news = News {
            here: blank.clone(),
            there: blank,
            log_gain: 0.0,
            ledger,
            tally,
            weights: Weights::default(),
        };
        Ok(Self {
            member,
            plan,
            news,
            mover,
            is_whitened: false,
            spare: Default::default(),
            scratch: FrameScratch::default(),
        })
    }

    /// Does `work`, and leaves its evaluations in the news. An error names the group.
    #[inline]
    pub fn reporting(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let outcome = work(self).map_err(|error| error.within(&self.member.title));
        let own = &mut self.mover.framed().probe.ledger;
        let news = &mut self.news.ledger;
        (news.evaluations, news.interruption) =
            (std::mem::take(&mut own.evaluations), own.interruption.take());
        std::mem::swap(&mut news.causes, &mut own.causes);
        outcome
    }

    /// Evaluates it where it stands.
    pub fn refresh(&mut self, parent: Parent) -> Result<()> {
        let probe = &mut self.mover.framed().probe;
        probe.given = Some(parent.givens[self.member.kind].clone());
        self.news.here.evaluate(probe).map(drop)
    }

    pub fn forget_parent(&mut self) {
        self.is_whitened = false;
    }

    fn whiten(&mut self, parent: Parent) -> Result<()> {
        if !std::mem::replace(&mut self.is_whitened, true) {
            let Framed { probe, now, .. } = self.mover.framed();
            let Member { posterior, kind, .. } = self.member;
            self.plan.frame.whiten(
                (probe, &posterior.layout),
                &parent.givens[*kind],
                Some(parent.position),
                now,
                &mut self.scratch,
            )?;
        }
        Ok(())
    }

    /// Its own steps of Algorithm 2.
    pub fn advance(&mut self, parent: Parent, chance: &mut Chance) -> Result<()> {
        self.whiten(parent)?;
        let (Mover::Kernel(kernel, start), frame) = (&mut self.mover, &self.plan.frame) else {
            return Ok(());
        };
        let News { here, tally, .. } = &mut self.news;
        let framed = kernel.density_mut();
        framed.probe.given = Some(parent.givens[self.member.kind].clone());
        if let Some(home_mass) = frame.home_mass {
            let Framed { probe, now, .. } = framed;
            let growth =
                frame.log_mass(probe, parent.position, now, f64::INFINITY, &mut self.scratch)? - home_mass;
            framed.log_growth = if growth.is_finite() { growth } else { 0.0 };
        }
        framed.now.carry_to(&frame.home, &frame.axes, start.copy_of(&here.position));
        let log_density = framed.seen(start, here.evaluation.total());
        kernel.place(start, log_density, chance)?;
        for _ in 0..self.plan.steps {
            let is_accepted = kernel.advance(chance)?.accepted;
            if is_accepted {
                std::mem::swap(here, &mut kernel.density_mut().last);
            }
            tally.steps.note(
                kernel
                    .ends()
                    .filter(|_| is_accepted)
                    .map(|[now, before]| (before.0.position(), now.0.position())),
            );
        }
        linger(kernel, start, here, tally, chance)
    }

    /// Weighs `count` fresh draws from its atlas, and the place where it stands if that `is_counted`. One of the
    /// fresh ones, chosen by weight, is left as its proposal.
    pub fn weigh(
        &mut self,
        parent: Parent,
        count: usize,
        is_counted: bool,
        random: &mut Random,
    ) -> Result<()> {
        self.whiten(parent)?;
        self.mover.framed().probe.given = Some(parent.givens[self.member.kind].clone());
        let News { here, there, weights, .. } = &mut self.news;
        *weights = Weights { log_own: f64::NEG_INFINITY, log_fresh: f64::NEG_INFINITY, variance: 0.0 };
        let (Mover::Kernel(kernel, point), Some(Plan { atlas, .. })) = (&mut self.mover, &self.plan.plan)
        else {
            let total = there.evaluate(&mut self.mover.framed().probe)?;
            weights.log_own = if is_counted { total } else { f64::NEG_INFINITY };
            weights.log_fresh = total + (count as f64).ln();
            return Ok(());
        };
        let framed = kernel.density_mut();
        let frame = &self.plan.frame;
        let log_jacobian = framed.log_jacobian();
        let log_weight = |point: &Point, total: f64| total + log_jacobian - point.location(atlas).log_density;
        if is_counted {
            framed.now.carry_to(&frame.home, &frame.axes, point.copy_of(&here.position));
            // No fresh draw could have got there, so none may take its place.
            let is_reached = atlas.reaches(point.position());
            weights.log_own = if is_reached { log_weight(point, here.evaluation.total()) } else { f64::MAX };
        }
        let mut log_squares = f64::NEG_INFINITY;
        for _ in 0..count {
            let (position, scratch) = point.rewrite();
            atlas.draw(position, scratch, random);
            if !atlas.reaches(position) || !framed.log_density(point)?.is_finite() {
                continue;
            }
            let own = log_weight(point, framed.last.evaluation.total());
            weights.log_fresh = log_sum_exp(&[weights.log_fresh, own]);
            log_squares = log_sum_exp(&[log_squares, 2.0 * own]);
            if random.uniform() < (own - weights.log_fresh).exp() {
                std::mem::swap(there, &mut framed.last);
            }
        }
        weights.variance =
            (count as f64 * (log_squares - 2.0 * weights.log_fresh).exp()).min(count as f64) - 1.0;
        Ok(())
    }

    /// Works out where it would stand, were the parent to move.
    #[inline]
    pub fn follow(&mut self, carry: Carry, from: Parent, to: Parent) -> Result<()> {
        if carry == Carry::Joint {
            self.whiten(from)?;
        }
        let Framed { probe, now, .. } = self.mover.framed();
        let News { here, there, log_gain, .. } = &mut self.news;
        let frame = &self.plan.frame;
        let layout = &self.member.posterior.layout;
        let [before, after] = &mut self.spare;
        let [given_before, given] = [from, to].map(|parent| &parent.givens[self.member.kind]);
        if carry == Carry::Free {
            there.evaluation.log_prior = probe.log_prior_given(&here.position, given)?;
            *log_gain = there.evaluation.log_prior - here.evaluation.log_prior;
            return Ok(());
        }
        there.position.copy_from_slice(&here.position);
        *log_gain = 0.0;
        if carry != Carry::Centred {
            let is_joint = carry == Carry::Joint;
            if !is_joint {
                frame.whiten((probe, layout), given_before, None, before, &mut self.scratch)?;
            }
            frame.whiten(
                (probe, layout),
                given,
                is_joint.then_some(to.position),
                after,
                &mut self.scratch,
            )?;
            let before = if is_joint { &*now } else { &*before };
            before.carry_to(after, &frame.axes, &mut there.position);
            *log_gain = before.log_determinant - after.log_determinant;
        }
        probe.given = Some(given.clone());
        *log_gain += there.evaluate(probe)? - here.evaluation.total();
        Ok(())
    }

    /// The parent has made the move that was last [followed](Self::follow).
    #[inline]
    pub fn accept(&mut self, carry: Carry) {
        let News { here, there, .. } = &mut self.news;
        match carry {
            Carry::Free => here.evaluation.log_prior = there.evaluation.log_prior,
            _ => std::mem::swap(here, there),
        }
        self.is_whitened &= carry == Carry::Joint;
        std::mem::swap(&mut self.mover.framed().now, &mut self.spare[1]);
    }
}

/// Extra local steps where the atlas falls short. Among a thousand groups some always stand in such a hole,
/// and a run would otherwise be as long as the slowest needs.
///
/// This is Algorithm 2 with one more kernel, which stays put and has all the weight outside holes. The
/// weight of the others enters their acceptance as a factor of the density.
fn linger(
    kernel: &mut Mixed<Framed>,
    start: &mut Point,
    here: &mut Place,
    tally: &mut GroupTally,
    chance: &mut Chance,
) -> Result<()> {
    let extra_steps =
        |kernel: &Mixed<Framed>| kernel.ends().map_or(0.0, |[(now, _), _]| kernel.density().extra_steps(now));
    let mut mean = extra_steps(kernel);
    if mean == 0.0 {
        return Ok(());
    }
    let enter = |kernel: &mut Mixed<Framed>, is_in: bool| {
        (kernel.density_mut().is_in_a_hole, kernel.weights_mut().is_local) = (is_in, is_in);
    };
    enter(kernel, true);
    kernel.ends().into_iter().for_each(|[(now, _), _]| start.clone_from(now));
    tally.note_hole(start.position(), mean);
    kernel.place(start, kernel.density().seen(start, here.evaluation.total()), chance)?;
    let most = kernel.density().most_extra_steps;
    let mut turns = 0.0;
    loop {
        // The turns up to the next that does not stay put.
        turns += 1.0 + ((-chance.random().uniform()).ln_1p() / (-mean / most).ln_1p()).floor();
        if turns > most {
            break;
        }
        if kernel.advance(chance)?.accepted {
            std::mem::swap(here, &mut kernel.density_mut().last);
            mean = extra_steps(kernel);
        }
    }
    enter(kernel, false);
    Ok(())
}
