//! Algorithm 2 of Maire and Vandekerkhove, and the mixture rule that ends its section.

use std::fmt::Debug;

use super::selection::{Selection, check_floor};
use super::{Chance, Density, Kernel, LocalWeights, Proposal, Step};
use crate::error::{Error, Result};
use crate::random::Random;

/// Locally-weighted Metropolis–Hastings: the paper's Algorithm 2.
///
/// It draws proposal i from the weights w(x), draws y from it, and accepts with probability
/// min(1, π(y) Q′(y, x) w′(y) / (π(x) Qᵢ(x, y) wᵢ(x))), where ′ marks the reverse of proposal i.
/// With [`RandomScan`](super::RandomScan) for weights it is random scan.
///
/// ```
/// # use lwmcmc_runtime::{error::Error, kernel::*, proposal::GaussianStep};
/// let log_density = |x: &[f64; 1]| -0.5 * x[0] * x[0];
/// let steps = vec![GaussianStep::new([[0.5]]), GaussianStep::new([[3.0]])];
/// let long_steps_in_the_tails = |x: &[f64; 1], kernel: usize| [1.0, x[0].abs()][kernel];
/// let mut kernel = Weighted::new(log_density, steps, long_steps_in_the_tails)?.floor(0.05)?;
///
/// let (mut x, mut chance) = ([0.0], Chance::new(1));
/// for _ in 0..1000 {
///     kernel.step(&mut x, &mut chance)?;
/// }
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Weighted<S, D, P, W> {
    density: D,
    proposals: Vec<P>,
    weights: W,
    floor: f64,
    mixture_rule: bool,
    sites: Option<Sites<S>>,
}

/// The current state and the room for the next, so that nothing is computed twice or allocated.
#[derive(Clone, Debug)]
struct Sites<S> {
    here: Site<S>,
    there: Site<S>,
}

#[derive(Clone, Debug)]
struct Site<S> {
    state: S,
    log_density: f64,
    selection: Selection,
}

/// A proposal that awaits its density.
#[derive(Clone, Copy)]
pub(crate) struct Offer {
    pub kernel: usize,
    log_hastings: f64,
    /// If not, it needs no density.
    pub is_move: bool,
}

impl Offer {
    /// For a density that has a further factor, which changes by this much with the move.
    pub fn with_log_factor(self, change: f64) -> Self {
        Self { log_hastings: self.log_hastings + change, ..self }
    }
}

#[cold]
fn unplaced() -> Error {
    Error::argument("the kernel has no state to move")
}

impl<S, D, P, W> Weighted<S, D, P, W>
where
    S: Clone + Debug,
    D: Density<S>,
    P: Proposal<S>,
    W: LocalWeights<S>,
{
    /// Fails if there is no proposal, or if the reverse of a proposal's reverse is not itself.
    pub fn new(log_density: D, proposals: Vec<P>, weights: W) -> Result<Self> {
        if proposals.is_empty() {
            return Err(Error::argument("a weighted kernel needs at least one proposal"));
        }
        let reverse_of = |kernel: usize| Some(proposals.get(kernel)?.reverse().unwrap_or(kernel));
        if let Some(kernel) = (0..proposals.len()).find(|&i| reverse_of(i).and_then(reverse_of) != Some(i)) {
            return Err(Error::argument(format!(
                "proposal {kernel} names a reverse that does not exist or does not name it in turn"
            )));
        }
        Ok(Self { density: log_density, proposals, weights, floor: 0.0, mixture_rule: false, sites: None })
    }

    /// Replaces the normalised weights w by max(w, `floor`), renormalised. The default is 0.
    pub fn floor(mut self, floor: f64) -> Result<Self> {
        self.floor = check_floor(floor)?;
        self.sites = None;
        Ok(self)
    }

    /// Accepts with min(1, π(y) Σⱼ wⱼ(y) Qⱼ(y, x) / (π(x) Σⱼ wⱼ(x) Qⱼ(x, y))) instead.
    /// Every proposal must give [`Proposal::log_density`].
    pub fn mixture_rule(mut self) -> Self {
        self.mixture_rule = true;
        self
    }

    /// Starts from `state`, whose log density is known.
    pub(crate) fn place(&mut self, state: &S, log_density: f64, chance: &mut Chance) -> Result<()> {
        let blank =
            || Site { state: state.clone(), log_density, selection: Selection::new(self.proposals.len()) };
        let here = &mut self.sites.get_or_insert_with(|| Sites { here: blank(), there: blank() }).here;
        here.state.clone_from(state);
        here.log_density = log_density;
        if self.weights.is_random() {
            return Ok(());
        }
        let weighed = here.selection.weigh(&mut self.weights, self.floor, &here.state, chance);
        if weighed.is_err() {
            self.sites = None;
        }
        weighed
    }

    /// One step from the state that was placed.
    #[inline]
    pub(crate) fn advance(&mut self, chance: &mut Chance) -> Result<Step> {
        let offer = self.propose(chance)?;
        self.decide(offer, D::log_density, chance)
    }

    /// The first half of a step, which leaves its proposal as the other of the [`ends`](Self::ends).
    #[inline]
    pub(crate) fn propose(&mut self, chance: &mut Chance) -> Result<Offer> {
        let Sites { here, there } = self.sites.as_mut().ok_or_else(unplaced)?;
        if self.weights.is_random() {
            here.selection.weigh(&mut self.weights, self.floor, &here.state, chance)?;
        }
        let kernel = here.selection.choose(chance);
        if self.mixture_rule {
            // This rule goes on after a Hastings term of −∞, since another proposal may lead back.
            // A proposal that had no move to write must not leave an earlier step's state here.
            there.state.clone_from(&here.state);
        }
        let log_hastings = self.proposals[kernel].propose(&here.state, &mut there.state, chance);
        there.log_density = f64::NEG_INFINITY;
        let is_move = !log_hastings.is_nan() && (log_hastings > f64::NEG_INFINITY || self.mixture_rule);
        Ok(Offer { kernel, log_hastings, is_move })
    }

    /// Between the halves: the current state, the proposal, which may still be changed, and the density.
    pub(crate) fn midway(&mut self) -> Result<(&S, &mut S, &mut D)> {
        let Sites { here, there } = self.sites.as_mut().ok_or_else(unplaced)?;
        Ok((&here.state, &mut there.state, &mut self.density))
    }

    /// The log density below which the second half will reject `offer`, if it draws from this `random`.
    #[inline]
    pub(crate) fn least_accepted(&self, offer: Offer, mut random: Random) -> f64 {
        let Some(Sites { here, .. }) = self.sites.as_ref().filter(|_| !self.mixture_rule) else {
            return f64::NEG_INFINITY;
        };
        here.log_density - offer.log_hastings
            + (random.uniform() * here.selection.probability(offer.kernel)).ln()
    }

    /// The second half, which gets the proposal's log density from `log_density`.
    #[inline]
    pub(crate) fn decide(
        &mut self,
        Offer { kernel, log_hastings, is_move }: Offer,
        log_density: impl FnOnce(&mut D, &S) -> Result<f64>,
        chance: &mut Chance,
    ) -> Result<Step> {
        let Sites { here, there } = self.sites.as_mut().ok_or_else(unplaced)?;
        let proposal = &self.proposals[kernel];
        let rejected = Ok(Step::new(kernel, false));
        if !is_move {
            return rejected;
        }
        there.log_density = log_density(&mut self.density, &there.state)?;
        if !there.log_density.is_finite() {
            return rejected;
        }
        let log_gain = there.log_density - here.log_density;

        let accepted = if self.mixture_rule {
            if proposal.log_density(&here.state, &there.state) == Some(f64::NEG_INFINITY) {
                return rejected;
            }
            there.selection.weigh(&mut self.weights, self.floor, &there.state, chance)?;
            let back = log_mixture(&self.proposals, there, here)?;
            chance.accept((log_gain + back - log_mixture(&self.proposals, here, there)?).exp())
        } else {
            // No weight is above 1, so most rejections need no weights at the new state. The two
            // tests together accept with probability min(1, bound · reverse weight).
            let bound = (log_gain + log_hastings).exp() / here.selection.probability(kernel);
            if !chance.accept(bound) {
                return rejected;
            }
            there.selection.weigh(&mut self.weights, self.floor, &there.state, chance)?;
            chance.accept(bound.max(1.0) * there.selection.probability(proposal.reverse().unwrap_or(kernel)))
        };
        if accepted {
            std::mem::swap(here, there);
        }
        Ok(Step::new(kernel, accepted))
    }

    /// What a step from the present state would propose with `chance`, if it would choose a wanted proposal.
    /// It spoils the other of the [`ends`](Self::ends).
    pub(crate) fn propose_if(&mut self, is_wanted: impl Fn(&P) -> bool, chance: &mut Chance) -> Option<&S> {
        let Sites { here, there } = self.sites.as_mut().filter(|_| !self.weights.is_random())?;
        let proposal = &self.proposals[here.selection.choose(chance)];
        if !is_wanted(proposal) {
            return None;
        }
        let log_hastings = proposal.propose(&here.state, &mut there.state, chance);
        (log_hastings > f64::NEG_INFINITY).then_some(&there.state)
    }

    /// The current state, and the other end of the last step: the state left if the step was
    /// accepted, and the state refused if it was not. Each comes with its log density.
    #[inline]
    pub(crate) fn ends(&self) -> Option<[(&S, f64); 2]> {
        let sites = self.sites.as_ref()?;
        Some([&sites.here, &sites.there].map(|site| (&site.state, site.log_density)))
    }

    #[inline]
    pub(crate) fn proposals(&self) -> &[P] {
        &self.proposals
    }

    #[inline]
    pub(crate) fn density(&self) -> &D {
        &self.density
    }

    #[inline]
    pub(crate) fn density_mut(&mut self) -> &mut D {
        &mut self.density
    }

    pub(crate) fn weights_mut(&mut self) -> &mut W {
        &mut self.weights
    }

    pub(crate) fn into_parts(self) -> (D, W) {
        (self.density, self.weights)
    }
}

/// ln Σⱼ wⱼ(from) Qⱼ(from, to).
fn log_mixture<S>(proposals: &[impl Proposal<S>], from: &Site<S>, to: &Site<S>) -> Result<f64> {
    let mut sum = f64::NEG_INFINITY;
    for (kernel, proposal) in proposals.iter().enumerate() {
        let log_density = proposal.log_density(&from.state, &to.state).ok_or_else(|| {
            Error::model(format!(
                "the mixture rule needs a density for every proposal on one space, and proposal {kernel} has none"
            ))
        })?;
        let term = log_density + from.selection.probability(kernel).ln();
        if term != f64::NEG_INFINITY {
            sum = sum.max(term) + (-(sum - term).abs()).exp().ln_1p();
        }
    }
    Ok(sum)
}

impl<S, D, P, W> Kernel<S> for Weighted<S, D, P, W>
where
    S: Clone + Debug + PartialEq,
    D: Density<S>,
    P: Proposal<S>,
    W: LocalWeights<S>,
{
    fn step(&mut self, state: &mut S, chance: &mut Chance) -> Result<Step> {
        if self.sites.as_ref().is_none_or(|sites| sites.here.state != *state) {
            let log_density = self.density.log_density(state)?;
            if !log_density.is_finite() {
                return Err(Error::argument(format!(
                    "a chain cannot start at {state:?}, where the log density is {log_density}"
                )));
            }
            self.place(state, log_density, chance)?;
        }
        let step = self.advance(chance)?;
        if let (true, Some(sites)) = (step.accepted, &self.sites) {
            state.clone_from(&sites.here.state);
        }
        Ok(step)
    }
}
