//! One group's part in a chain.

use serde::{Deserialize, Serialize};

use super::frame::Whitening;
use super::plan::{Carry, GroupPlan, MOST_EXTRA_STEPS};
use super::tally::MoveTally;
use crate::codec::packed;
use crate::error::Result;
use crate::evaluate::{Ledger, Probe};
use crate::kernel::{Chance, Density};
use crate::moves::{Mixed, Plan, Point, mix};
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
    pub tally: MoveTally,
}

/// The group's density under the present parent, seen from its frame's home.
struct Framed<'a> {
    probe: Probe<'a>,
    plan: &'a GroupPlan,
    now: Whitening,
    last: Place,
    /// Whether it is multiplied by the number of extra steps.
    is_in_a_hole: bool,
}

/// The π/q from which a group takes extra steps.
const HOLE: f64 = 3.0;

impl Framed<'_> {
    /// The log density at `point`, where the model gives `total`. With the Jacobian its mass is the group's
    /// evidence, which changes little with the parent.
    #[inline]
    fn seen(&self, point: &Point, total: f64) -> f64 {
        point.log_posterior.set(total + self.plan.frame.home.log_determinant - self.now.log_determinant);
        point.log_posterior.get() + if self.is_in_a_hole { self.extra_steps(point).ln() } else { 0.0 }
    }

    /// Their mean number at `point`, which has been [seen](Self::seen). It is about the wait for a jump.
    #[inline]
    fn extra_steps(&self, point: &Point) -> f64 {
        let Some(Plan { atlas, log_mass: Some(log_mass), .. }) = &self.plan.plan else { return 0.0 };
        let ratio = (point.log_posterior.get() - log_mass - point.location(atlas).log_density).exp();
        if ratio > HOLE { (ratio - HOLE).min(MOST_EXTRA_STEPS as f64) } else { 0.0 }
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
            last: blank.clone(),
            is_in_a_hole: false,
        };
        let mover = match &plan.plan {
            Some(plan) => Mover::Kernel(
                Box::new(mix(plan, own, framed)?),
                Box::new(Point::new(&blank.position, &plan.atlas)),
            ),
            None => Mover::Still(Box::new(framed)),
        };
        let ledger = Ledger::default();
        let tally = MoveTally::new(own.layout.dimension());
        let news = News { here: blank.clone(), there: blank, log_gain: 0.0, ledger, tally };
        Ok(Self { member, plan, news, mover, is_whitened: false, spare: Default::default() })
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
        framed.now.carry_to(&frame.home, &frame.axes, start.copy_of(&here.position));
        let log_density = framed.seen(start, here.evaluation.total());
        kernel.place(start, log_density, chance)?;
        for _ in 0..self.plan.steps {
            let is_accepted = kernel.advance(chance)?.accepted;
            if is_accepted {
                std::mem::swap(here, &mut kernel.density_mut().last);
            }
            tally.note(
                kernel
                    .ends()
                    .filter(|_| is_accepted)
                    .map(|[now, before]| (before.0.position(), now.0.position())),
            );
        }
        linger(kernel, start, here, chance)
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
                frame.whiten((probe, layout), given_before, None, before)?;
            }
            frame.whiten((probe, layout), given, is_joint.then_some(to.position), after)?;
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
    kernel.place(start, kernel.density().seen(start, here.evaluation.total()), chance)?;
    let mut turns = 0.0;
    loop {
        // The turns up to the next that does not stay put.
        turns +=
            1.0 + ((-chance.random().uniform()).ln_1p() / (-mean / MOST_EXTRA_STEPS as f64).ln_1p()).floor();
        if turns > MOST_EXTRA_STEPS as f64 {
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
