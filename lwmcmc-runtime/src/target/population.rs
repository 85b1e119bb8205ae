//! Binds a parent and each of its groups, and lays them out as one model.

use std::sync::Arc;

use super::block::Block;
use super::declaration::{Given, Rejection};
use super::factor::Factor;
use super::halt::Halt;
use super::held::{HeldGroup, HeldModel};
use super::layout::{GroupSpan, Layout};
use super::outline::{Field, GivenField, Outline};
use super::periodic::Periodic;
use super::posterior::{Definition, Member, Population, Posterior};
use super::replay::{Replay, Source, Task};
use crate::error::{Error, Result, guarded};
use crate::random::Random;

type Fixed = Vec<(String, f64)>;

/// A group that has listed its fields.
struct Unbound<'a> {
    kind: usize,
    index: usize,
    group: HeldGroup<'a>,
    outline: Outline,
    fixed: Fixed,
    name: String,
}

impl<'a> Posterior<'a> {
    pub(super) fn bind_population(
        model: HeldModel<'a>,
        mut outline: Outline,
        fixed: &[(String, f64)],
    ) -> Result<Self> {
        let mut unclaimed = fixed.to_vec();
        let mut named = Vec::new();
        for (kind, groups) in model.groups().into_iter().enumerate() {
            let field = outline.populations[kind].0;
            let mut labels = Vec::new();
            for (index, group) in groups.into_iter().enumerate() {
                let name = format!("{field}[{index}]");
                let mut own =
                    Outline { fills_empty_fields: outline.fills_empty_fields, ..Outline::default() };
                let listed = guarded(|| {
                    group.get().outline(&mut own);
                    Ok(())
                });
                listed.map_err(|error| error.within(&name))?;
                labels.push(own.label.clone());
                outline.labels.add_group(&name, &own.labels);
                named.push(Unbound {
                    kind,
                    index,
                    group,
                    outline: own,
                    fixed: claim(&mut unclaimed, &name),
                    name,
                });
            }
            outline.labels.set(field, labels);
        }
        if named.is_empty() {
            return Err(Error::data(format!("`{}` has no groups", outline.populations[0].0)));
        }
        let parent =
            Self::of_part(Definition::Model(model), outline, &unclaimed, Arc::default(), &mut |_| Ok(None))?;
        let mut random = Random::new(0);
        let mut givens = Vec::new();
        let mut members = Vec::new();
        let mut places = Vec::new();
        let mut first_field = parent.outline.fields.len();
        for Unbound { kind, index, group, outline, fixed, name } in named {
            let title = parent.outline.labels.readable(&name);
            // The values that served the last group are tried first.
            let mut given = |attempt: usize| {
                if attempt > 0 || givens.is_empty() {
                    givens = parent.draw_givens(attempt, &mut random)?;
                }
                Ok(givens.get(kind).cloned())
            };
            let bound = guarded(|| {
                Self::of_part(
                    Definition::Group(group),
                    outline,
                    &fixed,
                    Arc::clone(&parent.shared),
                    &mut given,
                )
            });
            let posterior = bound.map_err(|error| error.within(&title))?;
            let fields = posterior.outline.fields.len();
            members.push(Member { posterior, name, title, kind, first_field });
            places.push(index);
            first_field += fields;
        }
        let enters = |test: fn(&GivenField, &Outline) -> bool| {
            let firsts = members.chunk_by(|a, b| a.kind == b.kind).map(|members| &members[0]);
            let mut fields: Vec<&str> = Vec::new();
            for member in firsts {
                let is_chosen = |name: &str| {
                    member
                        .posterior
                        .outline
                        .given
                        .iter()
                        .any(|it| it.name == name && test(it, &member.posterior.outline))
                };
                let sources =
                    parent.outline.populations[member.kind].1.iter().filter(|(name, _)| is_chosen(name));
                fields.extend(sources.flat_map(|(_, sources)| *sources));
            }
            Vec::from_iter(
                (0..parent.layout.dimension())
                    .map(|at| fields.contains(&parent.layout.block_of(at).name.as_str())),
            )
        };
        let enters_likelihood = enters(|it, _| it.enters_likelihood);
        let enters_derived = enters(|it, _| it.enters_derived);
        let enters_prior =
            enters(|it, outline| outline.parameters().any(|(_, own)| own.reads.contains(&it.name)));
        let has_derived_of_priors =
            enters_derived.iter().zip(&enters_likelihood).any(|(derived, likelihood)| derived > likelihood);
        let whole = Self::whole(
            Arc::new(Population { parent, members, enters_likelihood, enters_prior, has_derived_of_priors }),
            &places,
        );
        whole.check_dimension()?;
        check_saved_names(&whole.layout).map(|()| whole)
    }

    /// What it gives its groups at a draw from its prior.
    fn draw_givens(&self, attempt: usize, random: &mut Random) -> Result<Vec<Given>> {
        const MOST_TRIES: usize = 2_000;
        let inits = self.inits();
        for attempt in attempt..attempt + MOST_TRIES {
            let flat = |value: usize| (inits[value].unwrap_or(0.0), 10f64.powi(attempt as i32 % 8 - 2));
            let source = Source::Drawn { flat: &flat, init: attempt % 2 == 0, sort: true };
            let mut pass = Replay::new(&self.outline, source, Task::Parameters, random);
            match self.run(&mut pass)? {
                Ok(()) => return Ok(pass.givens),
                Err(Rejection::Fatal(error)) => return Err(*error),
                Err(_) => {}
            }
        }
        Err(Error::model(format!(
            "`{}` fails at {MOST_TRIES} draws from its prior in a row",
            self.layout.model
        )))
    }

    /// `places` are those of the members in their fields.
    fn whole(population: Arc<Population<'a>>, places: &[usize]) -> Self {
        let parent = &population.parent;
        let mut whole = population.parent.clone();
        let mut derived = whole.layout.names.split_off(parent.layout.parameter_count());
        let parameters =
            population.members.iter().map(|it| it.posterior.layout.parameter_count()).sum::<usize>()
                + parent.layout.parameter_count();
        for (member, &index) in population.members.iter().zip(places) {
            let Self { outline, layout, .. } = &mut whole;
            let own = &member.posterior;
            let prefixed = |name: &String| format!("{}.{name}", member.name);
            let value = layout.parameter_count();
            let coordinate = layout.dimension();
            let block = layout.blocks.len();
            let shifted = |range: &std::ops::Range<usize>, by: usize| range.start + by..range.end + by;
            layout.blocks.extend(own.layout.blocks.iter().map(|it| Block {
                name: prefixed(&it.name),
                values: shifted(&it.values, value),
                coordinates: shifted(&it.coordinates, coordinate),
                ..it.clone()
            }));
            layout.periodic.extend(own.layout.periodic.iter().map(|it| Periodic {
                value: it.value + value,
                coordinate: it.coordinate + coordinate,
                ..*it
            }));
            outline.fields.extend(own.outline.fields.iter().map(|it| Field {
                name: prefixed(&it.name),
                values: shifted(&it.values, if it.parameter.is_some() { value } else { derived.len() }),
                ..it.clone()
            }));
            outline.observed.extend(own.outline.observed.iter().map(|it| it.within(&member.name)));
            let (own_parameters, own_derived) = own.layout.names.split_at(own.layout.parameter_count());
            layout.groups.push(GroupSpan {
                field: parent.outline.populations[member.kind].0.to_owned(),
                index,
                blocks: block..layout.blocks.len(),
                coordinates: coordinate..layout.dimension(),
                values: value..layout.parameter_count(),
                derived: shifted(&(0..own_derived.len()), parameters + derived.len()),
            });
            layout.names.extend(own_parameters.iter().map(prefixed));
            derived.extend(own_derived.iter().map(prefixed));
            whole.outline.reweighting =
                whole.outline.reweighting.or(own.outline.reweighting.map(|at| at + member.first_field));
            whole.terms.extend(own.terms.iter().map(prefixed));
            whole.past_the_end.extend(own.past_the_end.iter().map(prefixed));
            whole.flat_bounds.extend(&own.flat_bounds);
            whole.has_draws &= own.has_draws;
        }
        whole.layout.names.extend(derived);
        whole.outline.parameter_count = parameters;
        let of_groups: u64 = population.members.iter().map(|it| it.posterior.setup_evaluations).sum();
        whole.setup_evaluations =
            whole.setup_evaluations.max(of_groups.div_ceil(population.members.len() as u64));
        Self {
            definition: Definition::Whole(Arc::clone(&population)),
            first_success: Arc::default(),
            ..whole
        }
    }

    /// Of a whole population: the posterior of one group alone, under a parent that gives `givens`.
    pub fn of_group(&self, member: &Member<'a>, givens: &[Given]) -> Self {
        Self {
            given: givens.get(member.kind).cloned(),
            halt: self.halt.clone(),
            strict: self.strict,
            ..member.posterior.clone()
        }
    }

    /// Of a whole population: the posterior of its parent, were the `chosen` groups all there is, and each at the
    /// centre of its prior.
    pub fn pooled(&self, chosen: Vec<usize>) -> Result<Self> {
        self.of_parent(|population| Definition::Pooled(population, chosen))
    }

    /// Of a whole population: the posterior of its parent, if `factor` stands for its groups.
    pub fn marginal(&self, factor: &'a dyn Factor) -> Result<Self> {
        self.of_parent(|population| Definition::Marginal(population, factor))
    }

    fn of_parent(&self, define: impl FnOnce(Arc<Population<'a>>) -> Definition<'a>) -> Result<Self> {
        let Definition::Whole(population) = &self.definition else {
            return Err(Error::model("the model has no groups"));
        };
        Ok(Self {
            definition: define(Arc::clone(population)),
            first_success: Arc::default(),
            halt: Halt { allowance: None, ..self.halt.clone() },
            ..population.parent.clone()
        })
    }

    /// Gives the parts of a population the seams that its own layout has.
    pub fn pass_seams_on(&mut self) {
        let Definition::Whole(population) = &mut self.definition else { return };
        if self.layout.periodic.is_empty() {
            return;
        }
        let Population { parent, members, .. } = Arc::make_mut(population);
        let parts = [parent].into_iter().chain(members.iter_mut().map(|it| &mut it.posterior));
        let periodic = parts.flat_map(|part| &mut part.layout.periodic);
        periodic.zip(&self.layout.periodic).for_each(|(own, whole)| own.seam = whole.seam);
    }
}

/// Takes the fixed scalars of the group `name`, under the group's own names for them.
fn claim(fixed: &mut Fixed, name: &str) -> Fixed {
    let own = |scalar: &str| Some(scalar.strip_prefix(name)?.strip_prefix('.')?.to_owned());
    let claimed = fixed.iter().filter_map(|(scalar, value)| Some((own(scalar)?, *value))).collect();
    fixed.retain(|(scalar, _)| own(scalar).is_none());
    claimed
}

/// Saved files write `subjects[0].ka` as `subjects_ka.1`.
fn check_saved_names(layout: &Layout) -> Result<()> {
    let mut seen = std::collections::HashMap::new();
    for field in layout.names.iter().map(|name| super::numbers::stem(name)) {
        let other = seen.entry(field.replace('.', "_")).or_insert_with(|| field.clone());
        if *other != field {
            return Err(Error::model(format!(
                "`{other}` and `{field}` would have one name in saved files; rename one"
            )));
        }
    }
    Ok(())
}
