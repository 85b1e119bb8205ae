//! Passes through a parent and then its groups, as if they were one model.

use super::declaration::{Body, Given, Rejection, Visit};
use super::density::DensityPass;
use super::layout::Layout;
use super::posterior::{Member, Population, Posterior};
use super::prior_pass::PriorPass;
use super::replay::{Replay, Source, Task};
use crate::error::guarded;
use crate::random::Random;

struct Joined<'a> {
    population: &'a Population<'a>,
    parent: Box<dyn Body + 'a>,
    groups: Vec<(usize, Box<dyn Body + 'a>)>,
    /// Of the whole. Without it, each group stands at the centre of its prior and is no part of the state.
    layout: Option<&'a Layout>,
}

impl<'a> Population<'a> {
    pub(super) fn whole_body(&'a self, layout: &'a Layout) -> Box<dyn Body + 'a> {
        self.joined(0..self.members.len(), Some(layout))
    }

    pub(super) fn pooled_body(&'a self, chosen: &[usize]) -> Box<dyn Body + 'a> {
        self.joined(chosen.iter().copied(), None)
    }

    fn joined(
        &'a self,
        chosen: impl Iterator<Item = usize>,
        layout: Option<&'a Layout>,
    ) -> Box<dyn Body + 'a> {
        let groups = chosen.map(|at| (at, self.members[at].posterior.body())).collect();
        Box::new(Joined { population: self, parent: self.parent.body(), groups, layout })
    }
}

/// Runs a pass through one group. An error names it.
fn within(member: &Member, pass: impl FnOnce() -> Visit) -> Visit {
    match guarded(|| Ok(pass())).unwrap_or_else(|error| Err(Rejection::Fatal(Box::new(error)))) {
        Err(Rejection::Fatal(error)) => Err(Rejection::Fatal(Box::new(error.within(&member.title)))),
        Err(Rejection::Done) => Ok(()),
        outcome => outcome,
    }
}

fn central_values(member: &Member, given: &Given, body: &mut dyn Body) -> Result<Vec<f64>, Rejection> {
    let mut unused = Random::new(0);
    let mut pass = Replay::new(&member.posterior.outline, Source::Central, Task::Parameters, &mut unused);
    pass.given = Some(given);
    within(member, || body.replay(&mut pass)).map(|()| pass.parameters)
}

impl Body for Joined<'_> {
    fn density(&mut self, whole: &mut DensityPass) -> Visit {
        let parent = &self.population.parent;
        let mut givens = Vec::new();
        let mut own =
            DensityPass::of_parts(&parent.outline, (whole.parameters, whole.derived), None, &mut givens);
        own.allows_ties = whole.allows_ties;
        let outcome = self.parent.density(&mut own);
        (whole.field, whole.log_prior, whole.log_likelihood) = (own.field, own.log_prior, own.log_likelihood);
        outcome?;
        for (at, body) in &mut self.groups {
            let member = &self.population.members[*at];
            let mut none = Vec::new();
            let Posterior { outline, layout, .. } = &member.posterior;
            let given = &givens[member.kind];
            let mut row;
            let mut own = match self.layout {
                Some(all) => {
                    let span = &all.groups[*at];
                    let first = all.parameter_count();
                    let derived = &mut whole.derived[span.derived.start - first..span.derived.end - first];
                    DensityPass::of_parts(
                        outline,
                        (&whole.parameters[span.values.clone()], derived),
                        Some(given),
                        &mut none,
                    )
                }
                None => {
                    row = central_values(member, given, &mut **body)?;
                    row.resize(layout.names.len(), 0.0);
                    DensityPass::new(outline, &mut row, Some(given), &mut none)
                }
            };
            own.allows_ties = whole.allows_ties;
            let outcome = within(member, || body.density(&mut own));
            whole.log_likelihood += own.log_likelihood;
            if self.layout.is_some() {
                whole.field = member.first_field + own.field;
                (whole.log_prior, whole.log_factor) =
                    (whole.log_prior + own.log_prior, whole.log_factor + own.log_factor);
            }
            outcome?;
        }
        Ok(())
    }

    fn prior(&mut self, pass: &mut PriorPass) -> Visit {
        self.density(&mut pass.density)
    }

    fn replay(&mut self, whole: &mut Replay) -> Visit {
        let parent = &self.population.parent;
        let source = whole.source;
        let of_parent = match source {
            Source::Placed { values, position, .. } => {
                Source::Placed { values, position, layout: &parent.layout }
            }
            source => source,
        };
        let givens = part(whole, parent, of_parent, None, Some(0), |pass| self.parent.replay(pass))?;
        for (at, body) in &mut self.groups {
            let member = &self.population.members[*at];
            let own = &member.posterior;
            let given = Some(&givens[member.kind]);
            let visit = |pass: &mut Replay| within(member, || body.replay(pass));
            let Some(span) = self.layout.map(|layout| &layout.groups[*at]) else {
                if whole.task != Task::Parameters {
                    part(whole, own, Source::Central, given, None, visit)?;
                }
                continue;
            };
            let shifted;
            let source = match source {
                Source::Given(values) => Source::Given(&values[span.values.clone()]),
                Source::Placed { values, position, .. } => Source::Placed {
                    values: &values[span.values.clone()],
                    position: &position[span.coordinates.clone()],
                    layout: &own.layout,
                },
                Source::Drawn { flat, init, sort } => {
                    shifted = move |value: usize| flat(span.values.start + value);
                    Source::Drawn { flat: &shifted, init, sort }
                }
                Source::Central => Source::Central,
            };
            part(whole, own, source, given, Some(member.first_field), visit)?;
        }
        Ok(())
    }
}

/// Adds to `whole` a pass through one part, and returns what that gives to its groups. A part with no
/// `first_field` among the whole's adds only its likelihood.
fn part(
    whole: &mut Replay,
    posterior: &Posterior,
    source: Source,
    given: Option<&Given>,
    first_field: Option<usize>,
    visit: impl FnOnce(&mut Replay) -> Visit,
) -> Result<Vec<Given>, Rejection> {
    let mut own = Replay::new(&posterior.outline, source, whole.task, whole.random);
    (own.given, own.is_wanted) = (given, whole.is_wanted.get(whole.output.len()..).unwrap_or_default());
    own.fisher_terms = std::mem::take(&mut whole.fisher_terms);
    let outcome = visit(&mut own);
    whole.fisher_terms = own.fisher_terms;
    whole.log_likelihood += own.log_likelihood;
    whole.is_scored &= own.is_scored;
    whole.output.extend(own.output);
    whole.derived_values.extend(own.derived_values);
    if let Some(first_field) = first_field {
        whole.field = first_field + own.field;
        whole.parameters.extend(own.parameters);
        (whole.log_prior, whole.log_weight) =
            (whole.log_prior + own.log_prior, whole.log_weight + own.log_weight);
    }
    outcome.map(|()| own.givens)
}
