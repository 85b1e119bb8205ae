//! Puts a plan's proposals and weights into Algorithm 2.

use serde::{Deserialize, Serialize};

use super::reference::Reference;
use crate::atlas::Atlas;
use crate::error::{Error, Result};
use crate::kernel::{Chance, Density, LocalWeights, RandomScan, Step, Weighted};
use crate::proposal::{Group, Member, Point, members};
use crate::target::{Evaluation, Failures, Move, Posterior, Probe, Weights};
use crate::weights::{Declared, Learned, Particles};

/// Everything that defines a kernel, apart from the model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Plan {
    pub atlas: Atlas,
    pub groups: Vec<Group>,
    pub weights: Weights,
    /// The least weight of a kernel, as a fraction of an even share.
    pub floor: f64,
    /// ln of the posterior's mass, if the atlas fits well enough for π/q to mean something.
    pub log_mass: Option<f64>,
    /// The power of π/q by which a search for holes in the atlas favours them.
    pub steepness: f64,
}

/// A search for holes in the atlas favours them by at most e to this power.
const STEEPEST_TILT: f64 = 5.0;

impl Plan {
    pub fn most_evaluations_in_a_step(&self) -> u64 {
        let Weights::Particles(count) = self.weights else { return 1 };
        1 + 2 * (count * members(&self.groups, &self.atlas).len()) as u64
    }

    /// ln of the factor by which a search favours a point with this ln π/q. It is 0 wherever the
    /// atlas is no worse than a good fit is in places.
    #[inline]
    pub(super) fn log_tilt(&self, log_ratio: f64) -> f64 {
        self.log_mass
            .map_or(0.0, |log_mass| (self.steepness * (log_ratio - log_mass - 0.5)).clamp(0.0, STEEPEST_TILT))
    }
}

/// A point on the path from the reference (`beta` 0) to the posterior (`beta` 1).
#[derive(Clone, Copy)]
pub(crate) struct Heat<'a> {
    pub reference: &'a Reference,
    pub beta: f64,
    /// Whether the density is raised where the atlas falls short of it.
    pub is_tilted: bool,
}

impl Heat<'_> {
    pub const POSTERIOR: Self = Heat { reference: Reference::NONE, beta: 1.0, is_tilted: false };

    /// The log density at `beta` 0, and what `beta` multiplies.
    #[inline]
    pub fn parts(&self, position: &[f64], evaluation: Evaluation) -> (f64, f64) {
        let reference = self.reference.log_density(position);
        (evaluation.log_prior + evaluation.log_jacobian + reference, evaluation.log_likelihood - reference)
    }
}

#[derive(Clone)]
pub(crate) struct Tempered<'a> {
    probe: Probe<'a>,
    plan: &'a Plan,
    heat: Heat<'a>,
    evaluation: Evaluation,
    parts: (f64, f64),
}

impl Density<Point> for Tempered<'_> {
    #[inline]
    fn log_density(&mut self, point: &Point) -> Result<f64> {
        self.evaluation = self.probe.evaluate(point.position())?;
        self.parts = self.heat.parts(point.position(), self.evaluation);
        Ok(self.tilted(point, self.parts.0 + self.heat.beta * self.parts.1))
    }
}

impl Tempered<'_> {
    #[inline]
    fn tilted(&self, point: &Point, log_density: f64) -> f64 {
        point.log_posterior.set(log_density);
        match self.heat.is_tilted && log_density.is_finite() {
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
    Declared(Declared<'a>),
    Particles(Particles<Point, Tempered<'a>, Member<'a>>),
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

/// One thread's kernel for a plan. It only borrows the plan, so it cannot adapt it.
pub(crate) struct Engine<'a> {
    kernel: Weighted<Point, Tempered<'a>, Member<'a>, Rule<'a>>,
    members: Vec<Member<'a>>,
    start: Point,
}

impl<'a> Engine<'a> {
    pub fn new(posterior: &'a Posterior<'a>, plan: &'a Plan, threads: bool) -> Result<Self> {
        Self::heated(posterior, plan, Heat::POSTERIOR, threads)
    }

    pub(super) fn heated(
        posterior: &'a Posterior<'a>,
        plan: &'a Plan,
        heat: Heat<'a>,
        threads: bool,
    ) -> Result<Self> {
        let members = members(&plan.groups, &plan.atlas);
        let density = || Tempered {
            probe: posterior.probe(),
            plan,
            heat,
            evaluation: Evaluation::REJECTED,
            parts: (0.0, 0.0),
        };
        let rule = match plan.weights {
            Weights::Uniform => Rule::Uniform,
            Weights::Learned => {
                Rule::Learned(Learned { atlas: &plan.atlas, groups: &plan.groups, log_mass: plan.log_mass })
            }
            Weights::Declared => {
                let kernels = members.iter().map(Member::label).collect();
                Rule::Declared(Declared { probe: posterior.probe(), layout: &posterior.layout, kernels })
            }
            Weights::Particles(count) => {
                Rule::Particles(Particles::new(density(), members.clone(), count)?.allow_threads(threads))
            }
        };
        let kernel =
            Weighted::new(density(), members.clone(), rule)?.floor(plan.floor / members.len() as f64)?;
        Ok(Self { kernel, members, start: Point::new(&vec![0.0; posterior.layout.dimension()], &plan.atlas) })
    }

    pub fn place(&mut self, position: &[f64], log_density: f64, chance: &mut Chance) -> Result<()> {
        self.start.copy_of(position);
        let log_density = self.kernel.density().tilted(&self.start, log_density);
        self.kernel.place(&self.start, log_density, chance)
    }

    #[inline]
    pub fn advance(&mut self, chance: &mut Chance) -> Result<Step> {
        self.kernel.advance(chance)
    }

    /// The current state and the other end of the last step, each with its log density.
    #[inline]
    pub fn ends(&self) -> [(&Point, f64); 2] {
        self.kernel.ends().unwrap_or([(&self.start, f64::NAN); 2])
    }

    #[inline]
    pub fn member(&self, step: Step) -> &Member<'a> {
        &self.members[step.kernel]
    }

    /// The saved scalars and the density of the last point proposed.
    #[inline]
    pub fn proposed(&self) -> (&[f64], Evaluation) {
        let density = self.kernel.density();
        (&density.probe.row, density.evaluation)
    }

    #[inline]
    pub(super) fn proposed_parts(&self) -> (f64, f64) {
        self.kernel.density().parts
    }

    /// The kernel with the most weight at `position`, with a chart's kernels standing for the chart.
    pub(super) fn favourite(&mut self, position: &[f64], chance: &mut Chance) -> Result<Move> {
        self.start.copy_of(position);
        self.start.log_posterior.set(f64::NAN);
        if self
            .members
            .iter()
            .all(|member| !matches!(member.group.shape, crate::proposal::Shape::Gaussian(_)))
            && let Some(member) = self.members.iter().find(|member| member.group.is_per_chart())
        {
            return Ok(Move::ChartWalk { index: self.start.location(member.atlas).nearest() });
        }
        let mut weights = vec![0.0; self.members.len()];
        self.kernel.weights_mut().weigh(&self.start, &mut weights, chance)?;
        let heaviest = (0..weights.len()).rev().max_by(|&a, &b| weights[a].total_cmp(&weights[b]));
        heaviest.map(|kernel| self.members[kernel].label()).ok_or_else(|| Error::model("there is no kernel"))
    }

    /// Its evaluations, those for particle weights included.
    pub fn finish(self) -> Failures {
        let (density, rule) = self.kernel.into_parts();
        let mut failures = density.probe.failures;
        if let Rule::Particles(particles) = rule {
            particles.into_densities().iter().for_each(|density| failures.absorb(&density.probe.failures));
        }
        failures
    }
}
