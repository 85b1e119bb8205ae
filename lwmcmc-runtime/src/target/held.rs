//! A model that a sampler either borrows or owns.

use std::sync::Arc;

use super::declaration::{AnyGroup, AnyModel, Groups};

type AllGroups<'a> = Vec<Groups<'a>>;

self_cell::self_cell! {
    /// With its groups, which borrow from it.
    pub(crate) struct Owned {
        owner: Box<dyn AnyModel + Send>,
        #[covariant]
        dependent: AllGroups,
    }
}

#[derive(Clone)]
pub(crate) enum HeldModel<'a> {
    Borrowed(&'a dyn AnyModel),
    Owned(Arc<Owned>),
}

#[derive(Clone)]
pub(super) enum HeldGroup<'a> {
    Borrowed(&'a dyn AnyGroup),
    Owned { model: Arc<Owned>, field: usize, index: usize },
}

impl<'a> HeldModel<'a> {
    pub fn owning(model: Box<dyn AnyModel + Send>) -> Self {
        Self::Owned(Arc::new(Owned::new(model, |model| model.groups())))
    }

    pub(super) fn get(&self) -> &dyn AnyModel {
        match self {
            Self::Borrowed(model) => *model,
            Self::Owned(model) => &**model.borrow_owner(),
        }
    }

    /// Those of each `#[each]` field.
    pub(super) fn groups(&self) -> Vec<Vec<HeldGroup<'a>>> {
        match self {
            Self::Borrowed(model) => model
                .groups()
                .into_iter()
                .map(|field| field.0.into_iter().map(HeldGroup::Borrowed).collect())
                .collect(),
            Self::Owned(model) => {
                let of_field = |(field, groups): (usize, &Groups)| {
                    (0..groups.0.len())
                        .map(|index| HeldGroup::Owned { model: model.clone(), field, index })
                        .collect()
                };
                model.borrow_dependent().iter().enumerate().map(of_field).collect()
            }
        }
    }
}

impl HeldGroup<'_> {
    pub fn get(&self) -> &dyn AnyGroup {
        match self {
            Self::Borrowed(group) => *group,
            Self::Owned { model, field, index } => model.borrow_dependent()[*field].0[*index],
        }
    }
}
