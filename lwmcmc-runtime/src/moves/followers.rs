//! A *follower* is a gain, an offset or a noise level of Gaussian observations. Given the other parameters, which are
//! the *leaders*, it has a best value in closed form. A *followed* move changes the leaders, and then shifts each
//! follower by the change in its best value.
//!
//! The best values come from an evaluation with the followers at fixed *reference* values, so they depend on the
//! leaders alone. The shift then keeps volumes and undoes itself, whatever the priors are and however well it fits.

use serde::{Deserialize, Serialize};

use crate::dist::terms::Term;
use crate::error::Result;
use crate::evaluate::Probe;

/// Gains and offsets are fitted in turn, this many times.
const PASSES: usize = 3;
/// Gains can fit a few observations exactly. The sum of their squares counts as at least this, in reference variances.
const LEAST_SQUARES: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Role {
    /// It multiplies its means, apart from their offsets.
    Gain,
    /// It multiplies its means and their standard deviations, as a change of unit would.
    Unit,
    Offset,
    /// It multiplies standard deviations.
    Noise,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Follower {
    pub coordinate: usize,
    /// Whether that is the logarithm of its value, and not the value.
    pub is_logarithm: bool,
    pub reference: f64,
    pub role: Role,
    /// The terms of the means that it acts on, and those of the standard deviations.
    pub means: Vec<usize>,
    pub scales: Vec<usize>,
}

impl Follower {
    fn reference_value(&self) -> f64 {
        if self.is_logarithm { self.reference.exp() } else { self.reference }
    }
}

/// No two with one role act on the same term.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Followers {
    /// In the order of their roles.
    pub members: Vec<Follower>,
    /// For each term, whether it is the mean of the logarithm of what gains and offsets act on.
    pub is_of_logarithm: Vec<bool>,
}

/// One mean, on the scale on which gains and offsets act.
#[derive(Clone, Copy, Default)]
struct Mean {
    observed: f64,
    residual: f64,
    weight: f64,
    /// What its gain multiplies.
    signal: f64,
}

impl Mean {
    fn of(term: &Term, is_of_logarithm: bool) -> Self {
        let gap = term.score / term.information;
        let predicted = if is_of_logarithm { term.argument.exp() } else { term.argument };
        let observed = if is_of_logarithm { predicted * gap.exp() } else { predicted + gap };
        let weight =
            if is_of_logarithm { term.information / (observed * observed) } else { term.information };
        Self { observed, residual: observed - predicted, weight, signal: predicted }
    }
}

impl Followers {
    pub fn contains(&self, coordinate: usize) -> bool {
        self.members.iter().any(|member| member.coordinate == coordinate)
    }

    /// `position`, with the followers at their references.
    pub fn at_reference(&self, position: &[f64]) -> Vec<f64> {
        let mut position = position.to_vec();
        self.members.iter().for_each(|member| position[member.coordinate] = member.reference);
        position
    }

    fn with(&self, role: Role) -> impl Iterator<Item = &Follower> {
        self.members.iter().filter(move |member| member.role == role)
    }

    /// Each one's best coordinate, from the `terms` at the references.
    pub fn best(&self, terms: &[Term]) -> Option<Vec<f64>> {
        if terms.len() != self.is_of_logarithm.len() {
            return None;
        }
        let mut means = vec![Mean::default(); terms.len()];
        for &term in self.members.iter().flat_map(|member| &member.means) {
            means[term] = Mean::of(&terms[term], self.is_of_logarithm[term]);
        }
        let mut values = Vec::from_iter(self.members.iter().map(Follower::reference_value));
        for offset in self.with(Role::Offset) {
            let value = offset.reference_value();
            offset.means.iter().for_each(|&term| means[term].signal -= value);
        }
        for gain in self.with(Role::Gain) {
            let per_value = gain.reference_value().recip();
            gain.means.iter().for_each(|&term| means[term].signal *= per_value);
        }
        let passes = if self.with(Role::Offset).next().is_some() { PASSES } else { 1 };
        for _ in 0..passes {
            for (member, value) in self.members.iter().zip(&mut values) {
                match member.role {
                    Role::Gain => fit(member, value, &mut means, |mean| mean.signal),
                    Role::Offset => fit(member, value, &mut means, |_| 1.0),
                    Role::Unit | Role::Noise => {}
                }
            }
        }
        for (member, value) in self.members.iter().zip(&mut values) {
            match member.role {
                Role::Unit => *value *= unit_ratio(member, &mut means),
                Role::Noise => *value *= self.noise_ratio(member, terms, &means),
                Role::Gain | Role::Offset => {}
            }
            *value = if member.is_logarithm { value.ln() } else { *value };
        }
        values.iter().all(|value| value.is_finite()).then_some(values)
    }

    /// The best level of `noise` over its reference, once the `means` have been fitted.
    fn noise_ratio(&self, noise: &Follower, terms: &[Term], means: &[Mean]) -> f64 {
        let count: f64 = noise.scales.iter().map(|&term| 0.5 * terms[term].information).sum();
        let mut squares = count + noise.scales.iter().map(|&term| terms[term].score).sum::<f64>();
        for &term in &noise.means {
            let Term { score, information, .. } = terms[term];
            let Mean { observed, residual, .. } = means[term];
            let gap = if self.is_of_logarithm[term] { (-residual / observed).ln_1p() } else { residual };
            squares += information * gap * gap - score * score / information;
        }
        (squares.max(LEAST_SQUARES) / count).sqrt()
    }
}

/// Moves one `value` to where it fits its `means` best. Each changes with it at the rate `slope`.
fn fit(member: &Follower, value: &mut f64, means: &mut [Mean], slope: impl Fn(&Mean) -> f64) {
    let mut pull = 0.0;
    let mut precision = 0.0;
    for mean in member.means.iter().map(|&term| &means[term]) {
        pull += mean.weight * slope(mean) * mean.residual;
        precision += mean.weight * slope(mean) * slope(mean);
    }
    if precision > 0.0 {
        let estimate = *value + pull / precision;
        let best = if member.is_logarithm { positive_root(estimate, precision.recip()) } else { estimate };
        member.means.iter().for_each(|&term| means[term].residual -= (best - *value) * slope(&means[term]));
        *value = best;
    }
}

/// The best value of a `unit` over its reference. The observations are then in that unit.
fn unit_ratio(unit: &Follower, means: &mut [Mean]) -> f64 {
    let mut pull = 0.0;
    let mut precision = 0.0;
    for Mean { observed, weight, signal, .. } in unit.means.iter().map(|&term| means[term]) {
        pull += weight * observed * signal;
        precision += weight * observed * observed;
    }
    if precision == 0.0 {
        return 1.0;
    }
    let factor = positive_root(pull / precision, unit.means.len() as f64 / precision);
    for &term in &unit.means {
        means[term].residual = factor * means[term].observed - means[term].signal;
    }
    factor.recip()
}

/// Where x times a Gaussian of this `mean` and `variance` is highest. It is positive, and stays smooth where the
/// mean passes through 0.
fn positive_root(mean: f64, variance: f64) -> f64 {
    let root = mean.hypot(2.0 * variance.sqrt());
    if mean > 0.0 { 0.5 * (mean + root) } else { 2.0 * variance / (root - mean) }
}

/// What one chain keeps for its followed moves.
pub(super) struct Following<'a> {
    followers: &'a Followers,
    /// The best coordinates at its state and at its proposal, as far as they are known.
    here: Option<Vec<f64>>,
    there: Option<Vec<f64>>,
    terms: Vec<Term>,
}

impl<'a> Following<'a> {
    pub fn new(followers: &'a Followers) -> Self {
        Self { followers, here: None, there: None, terms: Vec::new() }
    }

    /// The positions that [`shift`](Self::shift) will score, in order.
    pub fn references(&self, from: &[f64], to: &[f64]) -> impl Iterator<Item = Vec<f64>> + use<> {
        let first = self.here.is_none().then(|| self.followers.at_reference(from));
        first.into_iter().chain([self.followers.at_reference(to)])
    }

    /// Lets the followers in `to` follow. Returns whether they could.
    pub fn shift(&mut self, from: &[f64], to: &mut [f64], probe: &mut Probe) -> Result<bool> {
        if self.here.is_none() {
            self.here = self.best_at(from, probe)?;
        }
        self.there = self.best_at(to, probe)?;
        let (Some(here), Some(there)) = (&self.here, &self.there) else { return Ok(false) };
        for ((member, here), there) in self.followers.members.iter().zip(here).zip(there) {
            to[member.coordinate] += there - here;
        }
        Ok(true)
    }

    fn best_at(&mut self, position: &[f64], probe: &mut Probe) -> Result<Option<Vec<f64>>> {
        let evaluation = probe.score(&self.followers.at_reference(position), &mut self.terms)?;
        Ok(evaluation.total().is_finite().then(|| self.followers.best(&self.terms)).flatten())
    }

    /// After a step of any kind.
    pub fn conclude(&mut self, is_accepted: bool) {
        let there = self.there.take();
        if is_accepted {
            self.here = there;
        }
    }

    pub fn forget(&mut self) {
        self.here = None;
    }
}
