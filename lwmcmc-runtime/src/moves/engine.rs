//! Puts a plan's proposals and weights into Algorithm 2.

use super::declared_weights::Declared;
use super::followers::Following;
use super::group::Group;
use super::learned_weights::Learned;
use super::member::{Member, members};
use super::plan::Plan;
use super::point::Point;
use super::shape::Added;
use super::shared_probe::SharedProbe;
use crate::dist::{Distribution, Logistic};
use crate::error::{Error, Result};
use crate::evaluate::{Evaluator, Floor, Ledger, Probe, Wanted};
use crate::kernel::{Chance, Density, LocalWeights, Offer, RandomScan, Step, Weighted};
use crate::random::Random;
use crate::target::{Evaluation, Move, Posterior, Weights};
use crate::weights::Particles;

/// A point on the path from the prior (`beta` 0) to the posterior (`beta` 1).
#[derive(Clone, Copy)]
pub(crate) struct Temperature<'a> {
    /// For each coordinate whose prior is flat, the centre and scale of a logistic that stands in for it.
    pub reference: &'a [(usize, f64, f64)],
    pub beta: f64,
}

impl Temperature<'_> {
    pub const POSTERIOR: Self = Temperature { reference: &[], beta: 1.0 };

    /// The log density at `beta` 0, and what `beta` multiplies.
    #[inline]
    pub fn parts(&self, position: &[f64], evaluation: Evaluation) -> (f64, f64) {
        let reference: f64 = self
            .reference
            .iter()
            .map(|&(at, centre, scale)| Logistic(centre, scale).log_density(position[at]))
            .sum();
        let moved = reference - evaluation.log_reweighting;
        (evaluation.log_prior + evaluation.log_jacobian + moved, evaluation.log_likelihood - moved)
    }
}

#[derive(Clone)]
pub(crate) struct Tempered<'a> {
    probe: Probe<'a>,
    plan: &'a Plan,
    temperature: Temperature<'a>,
    evaluation: Evaluation,
    parts: (f64, f64),
}

impl Density<Point> for Tempered<'_> {
    #[inline]
    fn log_density(&mut self, point: &Point) -> Result<f64> {
        let evaluation = self.probe.evaluate(point.position())?;
        Ok(self.of_evaluation(point, evaluation))
    }
}

impl Tempered<'_> {
    #[inline]
    fn of_evaluation(&mut self, point: &Point, evaluation: Evaluation) -> f64 {
        self.evaluation = evaluation;
        self.parts = self.temperature.parts(point.position(), evaluation);
        self.tilted(point, self.parts.0 + self.temperature.beta * self.parts.1)
    }

    #[inline]
    fn tilted(&self, point: &Point, log_density: f64) -> f64 {
        point.log_posterior.set(log_density);
        match self.plan.tilt > 0.0 && log_density.is_finite() {
            true => {
                log_density + self.plan.log_tilt(log_density - point.location(&self.plan.atlas).log_density)
            }
            false => log_density,
        }
    }
}

enum Rule<'a> {
    Uniform,
    Learned(Learned<'a>),
    Declared(Box<Declared<'a>>),
    Particles(Box<Particles<Point, Tempered<'a>, Member<'a>>>),
}

impl LocalWeights<Point> for Rule<'_> {
    #[inline]
    fn weigh(&mut self, point: &Point, weights: &mut [f64], chance: &mut Chance) -> Result<()> {
        match self {
            Self::Uniform => RandomScan.weigh(point, weights, chance),
            Self::Learned(rule) => rule.weigh(point, weights, chance),
            Self::Declared(rule) => rule.weigh(point, weights, chance),
            Self::Particles(rule) => rule.weigh(point, weights, chance),
        }
    }

    #[inline]
    fn is_random(&self) -> bool {
        matches!(self, Self::Particles(_))
    }
}

/// A plan's moves with its learned weights, on any density.
pub(crate) type Mixed<'a, D> = Weighted<Point, D, Member<'a>, Learned<'a>>;

/// `posterior` serves any move that evaluates the model to propose.
pub(crate) fn mix<'a, D: Density<Point>>(
    plan: &'a Plan,
    posterior: &'a Posterior<'a>,
    density: D,
) -> Result<Mixed<'a, D>> {
    let members = members(plan, 1.0, &[], &posterior.layout, &SharedProbe::new(posterior.into()));
    let floor = plan.floor / members.len() as f64;
    Weighted::new(density, members, Learned::of(plan))?.floor(floor)
}

/// A jump that is refused still adds to the evidence, unless it falls short by this much.
const FOR_THE_EVIDENCE: f64 = 15.0;
/// The steps ahead of a chain whose jumps are foreseen.
const FORESIGHT: usize = 256;

/// Goes through the streams of a chain's coming steps. A jump's proposal does not depend on the state,
/// so it is known as soon as its stream is.
struct Scout {
    random: Random,
    steps_ahead: usize,
    steps_unseen: usize,
}

/// One thread's kernel for a plan. It only borrows the plan, so it cannot adapt it.
pub(crate) struct Engine<'a> {
    kernel: Weighted<Point, Tempered<'a>, Member<'a>, Rule<'a>>,
    start: Point,
    /// Only where the probe can use points ahead of their turn.
    scout: Option<Scout>,
    /// Only where a move evaluates the model to propose, with its evaluations so far.
    solver: Option<(SharedProbe<'a>, u64)>,
    following: Option<Following<'a>>,
    /// The evaluations of the last step's proposal.
    pub proposal_cost: u64,
}

impl<'a> Engine<'a> {
    pub fn new(
        evaluator: Evaluator<'a>,
        plan: &'a Plan,
        added: &'a Added,
        temperature: Temperature<'a>,
        threads: bool,
    ) -> Result<Self> {
        let posterior = evaluator.posterior;
        let solver = SharedProbe::new(evaluator);
        let members = members(plan, temperature.beta, added, &posterior.layout, &solver);
        let density = || Tempered {
            probe: evaluator.probe(),
            plan,
            temperature,
            evaluation: Evaluation::REJECTED,
            parts: (0.0, 0.0),
        };
        let rule = match plan.weights {
            Weights::Uniform => Rule::Uniform,
            Weights::Learned => Rule::Learned(Learned::of(plan)),
            Weights::Declared => {
                let kernels = members.iter().map(Member::label).collect();
                Rule::Declared(Box::new(Declared {
                    probe: posterior.probe(),
                    layout: &posterior.layout,
                    kernels,
                }))
            }
            Weights::Particles(count) => {
                let density = density();
                let threads = threads && !density.probe.is_queued();
                Rule::Particles(Box::new(
                    Particles::new(density, members.clone(), count)?.allow_threads(threads),
                ))
            }
        };
        let floor = plan.floor / members.len() as f64;
        let kernel = Weighted::new(density(), members, rule)?.floor(floor)?;
        let solver = plan.groups.iter().any(Group::calls_the_model).then_some((solver, 0));
        let start = Point::new(&vec![0.0; posterior.layout.dimension()], &plan.atlas);
        let following = plan.followers.as_ref().map(Following::new);
        Ok(Self { kernel, start, scout: None, solver, following, proposal_cost: 0 })
    }

    pub fn place(&mut self, position: &[f64], log_density: f64, chance: &mut Chance) -> Result<()> {
        self.forget();
        self.start.copy_of(position);
        let log_density = self.kernel.density().tilted(&self.start, log_density);
        self.kernel.place(&self.start, log_density, chance)
    }

    /// Drops what it has kept to save evaluations, so that it goes on as a new engine would.
    pub fn forget(&mut self) {
        self.following.iter_mut().for_each(Following::forget);
    }

    /// Says how many steps will follow from `chance`, so that their jumps can be evaluated ahead.
    pub fn will_take(&mut self, steps: usize, chance: &mut Chance) {
        let scout = || Scout { random: chance.random().clone(), steps_ahead: 0, steps_unseen: steps };
        self.scout = self.kernel.density().probe.can_foresee().then(scout);
    }

    /// Which steps will be jumps is judged by the present weights, which differ only in the atlas's holes.
    #[cold]
    fn foresee_jumps(&mut self) {
        let Some(scout) = &mut self.scout else { return };
        while scout.steps_unseen > 0 && scout.steps_ahead < FORESIGHT {
            scout.steps_unseen -= 1;
            scout.steps_ahead += 1;
            let jump =
                self.kernel.propose_if(|member| member.group.is_jump(), &mut scout.random.fork().into());
            let position = jump.map(|point| point.position().to_vec());
            self.kernel.density_mut().probe.foresee(position, Wanted::Density);
        }
        scout.steps_ahead = scout.steps_ahead.saturating_sub(1);
    }

    /// Each step has a stream of its own, so what it draws does not depend on what earlier steps did.
    #[inline]
    pub fn advance(&mut self, chance: &mut Chance) -> Result<Step> {
        if self.scout.is_some() {
            self.foresee_jumps();
        }
        let chance = &mut chance.random().fork().into();
        let offer = self.propose(chance)?;
        let offer = self.follow(offer, None)?;
        let step = self.kernel.decide(offer, Tempered::log_density, chance)?;
        Ok(self.conclude(step))
    }

    /// The first half of a step, for a caller that evaluates the proposals of several engines together. The
    /// proposal is the other of the [`ends`](Self::ends).
    #[inline]
    pub fn propose(&mut self, chance: &mut Chance) -> Result<Offer> {
        let offer = self.kernel.propose(chance)?;
        self.count_proposal()?;
        Ok(offer)
    }

    #[inline]
    fn is_followed(&self, offer: Offer) -> bool {
        self.following.is_some() && offer.is_move && self.kernel.proposals()[offer.kernel].group.is_followed
    }

    /// The positions that [`follow`](Self::follow) will score.
    pub fn references(&self, offer: Offer) -> impl Iterator<Item = Vec<f64>> {
        let [(from, _), (to, _)] = self.ends();
        let following = self.following.as_ref().filter(|_| self.is_followed(offer));
        following.map(|it| it.references(from.position(), to.position())).into_iter().flatten()
    }

    /// Completes a proposal that is followed, by `probe` or else by its own.
    #[inline]
    pub fn follow(&mut self, mut offer: Offer, probe: Option<&mut Probe<'a>>) -> Result<Offer> {
        let is_followed = self.is_followed(offer);
        let Some(following) = self.following.as_mut().filter(|_| is_followed) else { return Ok(offer) };
        let (from, to, density) = self.kernel.midway()?;
        let probe = probe.unwrap_or(&mut density.probe);
        let before = probe.ledger.evaluations;
        offer.is_move = following.shift(from.position(), to.rewrite().0, probe)?;
        self.proposal_cost += probe.ledger.evaluations - before;
        Ok(offer)
    }

    /// Below which the second half will reject `offer`, if it draws from `random`. The plan must have no tilt.
    #[inline]
    pub fn floor(&self, offer: Offer, random: &Random) -> Floor {
        let margin =
            if self.kernel.proposals()[offer.kernel].group.is_jump() { FOR_THE_EVIDENCE } else { 0.0 };
        let least = self.kernel.least_accepted(offer, random.clone()) - margin;
        Floor { least, beta: self.kernel.density().temperature.beta }
    }

    /// The second half.
    #[inline]
    pub fn decide(&mut self, offer: Offer, evaluation: Evaluation, chance: &mut Chance) -> Result<Step> {
        let step = self.kernel.decide(
            offer,
            |density, point| Ok(density.of_evaluation(point, evaluation)),
            chance,
        )?;
        Ok(self.conclude(step))
    }

    #[inline]
    fn conclude(&mut self, step: Step) -> Step {
        self.following.iter_mut().for_each(|following| following.conclude(step.accepted));
        step
    }

    #[inline]
    fn count_proposal(&mut self) -> Result<()> {
        self.proposal_cost = 0;
        if let Some((solver, before)) = &mut self.solver {
            self.proposal_cost = solver.evaluations()? - *before;
            *before += self.proposal_cost;
        }
        Ok(())
    }

    /// The current state and the other end of the last step, each with its log density.
    #[inline]
    pub fn ends(&self) -> [(&Point, f64); 2] {
        self.kernel.ends().unwrap_or([(&self.start, f64::NAN); 2])
    }

    #[inline]
    pub fn member(&self, step: Step) -> &Member<'a> {
        &self.kernel.proposals()[step.kernel]
    }

    /// The saved scalars and the density of the last point proposed.
    #[inline]
    pub fn proposed(&self) -> (&[f64], Evaluation) {
        let density = self.kernel.density();
        (&density.probe.row, density.evaluation)
    }

    #[inline]
    pub fn proposed_parts(&self) -> (f64, f64) {
        self.kernel.density().parts
    }

    /// The kernel with the most weight at `position`, with a chart's kernels standing for the chart.
    pub fn favourite(&mut self, position: &[f64], chance: &mut Chance) -> Result<Move> {
        self.start.copy_of(position);
        self.start.log_posterior.set(f64::NAN);
        let plan = self.kernel.density().plan;
        if !plan.groups.iter().any(|group| group.is_declared())
            && plan.groups.iter().any(|group| group.is_per_chart())
        {
            return Ok(Move::ChartWalk { index: self.start.location(&plan.atlas).nearest() });
        }
        let mut weights = vec![0.0; self.kernel.proposals().len()];
        self.kernel.weights_mut().weigh(&self.start, &mut weights, chance)?;
        let heaviest = (0..weights.len()).rev().max_by(|&a, &b| weights[a].total_cmp(&weights[b]));
        heaviest
            .map(|kernel| self.kernel.proposals()[kernel].label())
            .ok_or_else(|| Error::model("there is no kernel"))
    }

    /// Its evaluations, those for proposals and particle weights included.
    pub fn finish(self) -> Ledger {
        let (density, rule) = self.kernel.into_parts();
        let mut ledger = density.probe.ledger;
        self.solver.iter().for_each(|(solver, _)| ledger.absorb(&solver.ledger()));
        if let Rule::Particles(particles) = rule {
            particles.into_densities().iter().for_each(|density| ledger.absorb(&density.probe.ledger));
        }
        ledger
    }
}
