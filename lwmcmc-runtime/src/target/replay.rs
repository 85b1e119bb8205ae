//! The visitor for everything but the density: drawing from the prior, learning a model's shape,
//! predicting, and the pointwise log-likelihood.

use super::declaration::{Distributions, Given, Rejection, Visit, Visitor};
use super::density::{DensityPass, finite};
use super::law::{AnyLaw, Bounds, Law};
use super::layout::Layout;
use super::numbers::{DEEPEST, Index, Numbers, Parameter, label};
use super::observations::Observations;
use super::outline::Outline;
use super::prior_terms::{FlatGuess, Prior, PriorShape};
use crate::dist::terms::Term;
use crate::dist::{Distribution, Support};
use crate::error::Error;
use crate::random::Random;

/// Where the parameters come from.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    Given(&'a [f64]),
    /// Declared values with the position that they come from. The log prior is added up.
    Placed {
        values: &'a [f64],
        position: &'a [f64],
        layout: &'a Layout,
    },
    Drawn {
        flat: FlatGuess<'a>,
        /// Take `init` where there is one.
        init: bool,
        /// Sort ordered vectors even where that is not a draw from their prior.
        sort: bool,
    },
    /// The centre of each prior where that is known, and otherwise always the same draw.
    Central,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Task {
    /// Stop after the last parameter.
    Parameters,
    /// Hold every field against its distribution.
    Check,
    Predict,
    /// The derived values, and for each observed element a prediction and then its value without noise.
    Forecast,
    Pointwise,
    /// The log-likelihood, with its terms for Fisher scoring.
    Score,
}

pub struct Replay<'a> {
    outline: &'a Outline,
    pub(super) source: Source<'a>,
    pub(super) task: Task,
    pub(super) random: &'a mut Random,
    /// What a group is given, and what a parent gives to each of its fields of groups.
    pub(crate) given: Option<&'a Given>,
    pub(crate) givens: Vec<Given>,
    pub(crate) field: usize,
    pub(super) parameters: Vec<f64>,
    pub(super) priors: Vec<PriorShape>,
    pub(crate) log_prior: f64,
    /// The terms of the prior that its draws do not follow: those of fixed scalars, and the model's own.
    pub(crate) log_weight: f64,
    pub(crate) log_likelihood: f64,
    pub(crate) fisher_terms: Vec<Term>,
    /// Whether those cover all of the likelihood.
    pub(crate) is_scored: bool,
    /// The parameter fields so far.
    blocks: usize,
    /// For each derived field, its number and its elements' names.
    pub(super) derived: Vec<(usize, Vec<String>)>,
    pub(super) derived_values: Vec<f64>,
    /// A prediction of each element of each observed field, or each present observation's term.
    pub(super) output: Vec<f64>,
    /// For each element, whether its prediction is of use. Those past the end are, and others may be NaN.
    pub(super) is_wanted: &'a [bool],
    /// The terms' names, when checking.
    pub(super) terms: Vec<String>,
    /// Those of them whose value is one more than the last that their distribution gives.
    pub(super) past_the_end: Vec<String>,
}

fn fatal(error: Error) -> Rejection {
    Rejection::Fatal(Box::new(error))
}

impl<'a> Replay<'a> {
    pub(crate) fn new(outline: &'a Outline, source: Source<'a>, task: Task, random: &'a mut Random) -> Self {
        let parameters = Vec::with_capacity(outline.parameter_count);
        let output = Vec::new();
        let priors = Vec::new();
        let derived = Vec::new();
        let terms = Vec::new();
        Self {
            outline,
            source,
            task,
            random,
            given: None,
            givens: Vec::new(),
            field: 0,
            parameters,
            priors,
            log_prior: 0.0,
            log_weight: 0.0,
            past_the_end: Vec::new(),
            log_likelihood: 0.0,
            fisher_terms: Vec::new(),
            is_scored: true,
            blocks: 0,
            derived,
            derived_values: Vec::new(),
            output,
            is_wanted: &[],
            terms,
        }
    }

    fn fill(&mut self, prior: &Prior) -> Visit {
        let own = prior.field.values.clone();
        if self.task == Task::Check {
            self.priors.push(prior.check().map_err(fatal)?);
        }
        match self.source {
            Source::Given(values) => self.parameters.extend(&values[own.clone()]),
            Source::Placed { values, position, layout } => {
                let block = &layout.blocks[self.blocks];
                let values = &values[own];
                self.log_prior +=
                    prior.unrounded_log_density(block, &position[block.coordinates.clone()], values)?;
                self.parameters.extend(values);
                self.blocks += 1;
                return Ok(());
            }
            Source::Drawn { flat, init, sort } => {
                self.parameters.resize(own.end, 0.0);
                prior.draw(&mut self.parameters[own.clone()], (flat, init, sort), self.random)?;
            }
            Source::Central => {
                self.parameters.resize(own.end, 0.0);
                prior.centre(&mut self.parameters[own.clone()], &mut Random::new(self.field as u64))?;
            }
        }
        if matches!(self.task, Task::Parameters | Task::Check) {
            self.log_weight += prior.log_density_of_fixed(&self.parameters[own])?;
        }
        Ok(())
    }

    fn observe_any<'l>(&mut self, observations: &Observations, law: &dyn Fn(&Index) -> AnyLaw<'l>) -> Visit {
        for vector in &observations.vectors {
            let values = &observations.values[vector.clone()];
            let first = law(&observations.indices[vector.start]);
            if self.task == Task::Check {
                check_arity(observations, &first).map_err(fatal)?;
            }
            let AnyLaw::Joint(joint) = first else {
                for element in vector.clone() {
                    if self.is_wanted.get(self.output.len()) == Some(&false) {
                        self.output.push(f64::NAN);
                    } else if let AnyLaw::Scalar(law) = law(&observations.indices[element]) {
                        self.observe_number(observations, element, &*law)?;
                    }
                }
                continue;
            };
            let name =
                || label(&observations.name, &observations.indices[vector.start], observations.depth - 1);
            let missing = values.iter().filter(|value| value.is_nan()).count();
            match self.task {
                Task::Predict => {
                    let start = self.output.len();
                    self.output.resize(start + values.len(), 0.0);
                    joint.draw(self.random, &mut self.output[start..]);
                }
                Task::Forecast if joint.dimension() == values.len() => {
                    let [mut drawn, mut means] = [(); 2].map(|()| vec![0.0; values.len()]);
                    joint.draw(self.random, &mut drawn);
                    joint.noise_free(&mut means);
                    self.output.extend(drawn.into_iter().zip(means).flat_map(<[f64; 2]>::from));
                }
                _ if joint.dimension() != values.len() => {
                    let len = values.len();
                    let dimension = joint.dimension();
                    let fault =
                        format!("`{}` has {len} elements, but its distribution has {dimension}", name());
                    return Err(fatal(Error::data(fault)));
                }
                _ if missing == values.len() => {}
                _ if missing > 0 => {
                    let fault = format!(
                        "`{}` is partly missing; a multivariate observation is whole or absent",
                        name()
                    );
                    return Err(fatal(Error::data(fault)));
                }
                Task::Check => self.terms.push(name()),
                _ => self.output.push(joint.log_density(values)),
            }
        }
        Ok(())
    }

    fn observe_number(
        &mut self,
        observations: &Observations,
        element: usize,
        law: &dyn Distribution,
    ) -> Visit {
        let value = observations.values[element];
        match self.task {
            Task::Predict => self.output.push(law.draw(self.random)),
            Task::Forecast => self.output.extend([law.draw(self.random), law.noise_free()]),
            _ if value.is_nan() => {}
            Task::Check => {
                let name = observations.label(element);
                let wanted = match law.support() {
                    Support::Positive if value < 0.0 => "positive numbers",
                    Support::Unit if !(0.0..=1.0).contains(&value) => "numbers from 0 to 1",
                    Support::Integers(..) if value.fract() != 0.0 => "whole numbers",
                    support => {
                        let is_past = value > 1.0 && support == Support::Integers(0.0, value - 1.0);
                        self.past_the_end.extend(is_past.then(|| name.clone()));
                        self.terms.push(name);
                        return Ok(());
                    }
                };
                return Err(fatal(Error::data(format!(
                    "`{name}` is {value}, but its distribution gives {wanted}"
                ))));
            }
            _ => self.output.push(law.log_density(value)),
        }
        Ok(())
    }

    fn name_derived(&mut self, depth: usize, elements: &[(Index, Option<f64>)]) -> Visit {
        let name = &self.outline.fields[self.field].name;
        if depth > DEEPEST {
            return Err(fatal(Error::model(format!(
                "`{name}` is nested {depth} deep, and the most is {DEEPEST}"
            ))));
        }
        self.derived
            .push((self.field, elements.iter().map(|(index, _)| label(name, index, depth)).collect()));
        Ok(())
    }
}

fn check_arity(observations: &Observations, law: &AnyLaw) -> Result<(), Error> {
    let Observations { ref name, depth, arity, .. } = *observations;
    let wanted = match law {
        AnyLaw::Scalar(_) => Some(depth),
        AnyLaw::Joint(_) => depth.checked_sub(1),
    };
    match (wanted, arity) {
        (None, _) => Err(Error::model(format!("`{name}` is one number, but its distribution is of vectors"))),
        (Some(wanted), Some(arity)) if arity != wanted => Err(Error::model(format!(
            "the closure that observes `{name}` takes {arity} indices, but needs {wanted}: one for each level \
             of nesting, less the last for a multivariate distribution"
        ))),
        _ => Ok(()),
    }
}

impl Visitor for Replay<'_> {
    #[inline(always)]
    fn outline(&self) -> &Outline {
        self.outline
    }

    fn enter(&mut self, field: usize) {
        self.field = field;
    }

    fn parameter<T: Parameter, Kind, L: Law<Kind>>(
        &mut self,
        value: &mut T,
        bounds: Bounds,
        indices: usize,
        law: impl Fn(usize, usize) -> L,
    ) -> Visit {
        let field = &self.outline.fields[self.field];
        let Some(parameter) = &field.parameter else { return Ok(()) };
        if let Source::Placed { values, layout, .. } = self.source
            && self.task == Task::Score
            && !layout.blocks[self.blocks].is_rounded(values)
        {
            // Climbs make many of these passes, and the general way boxes each distribution.
            let mut pass =
                DensityPass::of_parts(self.outline, (values, &mut []), self.given, &mut self.givens);
            pass.enter(self.field);
            pass.parameter(value, bounds, indices, law)?;
            (self.log_prior, self.blocks) = (self.log_prior + pass.log_prior, self.blocks + 1);
            self.parameters.extend(&values[field.values.clone()]);
            return Ok(());
        }
        self.fill(&Prior {
            field,
            parameter,
            bounds,
            indices,
            law: &|row, column| law(row, column).erased(),
        })?;
        value.assign(&self.parameters[field.values.clone()], parameter.shape);
        let is_last = self.parameters.len() == self.outline.parameter_count;
        if is_last
            && self.task == Task::Parameters
            && !self.outline.has_prior_factor
            && self.outline.populations.is_empty()
        {
            Err(Rejection::Done)
        } else {
            Ok(())
        }
    }

    fn derived<T: Numbers>(&mut self, value: &T) -> Visit {
        match self.task {
            Task::Check => return self.name_derived(T::depth(), &value.listed()),
            Task::Forecast => {
                self.derived_values.extend(value.listed().iter().map(|it| it.1.unwrap_or(f64::NAN)))
            }
            _ => {}
        }
        Ok(())
    }

    fn observe<Kind, L: Law<Kind>>(&mut self, observed: usize, law: impl Fn(&Index) -> L) -> Visit {
        match self.task {
            Task::Parameters => Ok(()),
            Task::Score => {
                let (term, is_scored) =
                    L::score(&self.outline.observed[observed], law, &mut self.fisher_terms);
                self.log_likelihood += finite(term)?;
                self.is_scored &= is_scored;
                Ok(())
            }
            _ => self.observe_any(&self.outline.observed[observed], &|index| law(index).erased()),
        }
    }

    fn observe_all(&mut self, predict: &mut dyn FnMut(&mut Distributions) -> Visit) -> Visit {
        if self.task == Task::Parameters {
            return Ok(());
        }
        let observed = &self.outline.observed;
        let mut outcome = Ok(());
        Distributions::pair(observed, predict, |series, element, law| {
            if self.task == Task::Score {
                let value = observed[series].values[element];
                self.log_likelihood += law.log_density(value);
                self.is_scored &= law.add_fisher_terms(&[value], &mut self.fisher_terms);
            } else if outcome.is_ok() {
                outcome = self.observe_number(&observed[series], element, law);
            }
        })?;
        finite(self.log_likelihood)?;
        outcome
    }

    fn observe_summed(
        &mut self,
        sum: impl FnOnce() -> Result<f64, Rejection>,
        predict: &mut dyn FnMut(&mut Distributions) -> Visit,
    ) -> Visit {
        let sum = if self.task == Task::Score { sum()? } else { f64::NAN };
        if !sum.is_finite() {
            return self.observe_all(predict);
        }
        let observed = &self.outline.observed;
        self.log_likelihood += sum;
        Distributions::pair(observed, predict, |series, element, law| {
            self.is_scored &=
                law.add_fisher_terms(&[observed[series].values[element]], &mut self.fisher_terms);
        })
    }

    fn factor(&mut self, _: impl FnOnce() -> Result<f64, Rejection>) -> Visit {
        self.is_scored = false;
        Ok(())
    }

    fn give(&mut self, given: impl std::any::Any + Send + Sync) {
        self.givens.push(std::sync::Arc::new(given));
    }

    fn prior_factor(&mut self, log_prior: impl FnOnce() -> Result<f64, Rejection>) -> Visit {
        if matches!(self.task, Task::Predict | Task::Forecast | Task::Pointwise) {
            return Ok(());
        }
        let term = finite(log_prior()?)?;
        (self.log_prior, self.log_weight) = (self.log_prior + term, self.log_weight + term);
        if self.task == Task::Parameters { Err(Rejection::Done) } else { Ok(()) }
    }
}
