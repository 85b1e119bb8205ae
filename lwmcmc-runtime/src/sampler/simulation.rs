//! Data drawn from a model.

use crate::error::{Error, Result, guarded, suggestion};
use crate::fit::Fit;
use crate::random::{Purpose, Random};
use crate::target::glue::Index;
use crate::target::{Posterior, PriorSample};

/// Simulated values of a model's observed fields, with missing elements filled in.
#[derive(Clone, Debug, PartialEq)]
pub struct DataSet {
    fields: Vec<Simulated>,
}

#[derive(Clone, Debug, PartialEq)]
struct Simulated {
    name: String,
    depth: usize,
    elements: Vec<(Index, f64)>,
}

/// One draw from the prior, with a data set drawn at it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PriorPredictive<P> {
    /// The parameters.
    pub params: P,
    /// The data.
    pub data: DataSet,
}

impl DataSet {
    /// One observed field, as the type that the model gives it.
    pub fn field<T: FromData>(&self, name: &str) -> Result<T> {
        let names = || self.fields.iter().map(|field| field.name.as_str());
        let unknown =
            || Error::argument(format!("the model observes no field `{name}`{}", suggestion(name, names())));
        let field = self.fields.iter().find(|field| field.name == name).ok_or_else(unknown)?;
        T::gather(&field.elements, 0, field.depth).ok_or_else(|| {
            Error::argument(format!("the values of `{name}` do not fit a `{}`", std::any::type_name::<T>()))
        })
    }

    fn draw(posterior: &Posterior, values: &[f64], random: &mut Random) -> Result<Result<Self, String>> {
        let mut drawn = match posterior.predict(values, random)? {
            Ok(drawn) => drawn.into_iter(),
            Err(reason) => return Ok(Err(reason)),
        };
        let mut fields = Vec::new();
        for field in posterior.observed() {
            let elements: Vec<(Index, f64)> = field.indices.iter().copied().zip(&mut drawn).collect();
            if let Some(element) = elements.iter().position(|(_, value)| value.is_nan()) {
                return Ok(Err(format!(
                    "the distribution of `{}` has an invalid argument",
                    field.label(element)
                )));
            }
            fields.push(Simulated { name: field.name.clone(), depth: field.depth, elements });
        }
        Ok(Ok(Self { fields }))
    }

    pub(super) fn simulate(posterior: &Posterior, values: &[f64], seed: u64) -> Result<Self> {
        posterior.check_predictions()?;
        guarded(|| Self::draw(posterior, values, &mut Random::stream(seed, Purpose::Simulation, &[])))?
            .map_err(|reason| Error::argument(format!("at {}, {reason}", posterior.layout.describe(values))))
    }

    pub(super) fn of_new_groups(
        whole: &Posterior,
        fit: &Fit,
        count: usize,
        seed: u64,
    ) -> Result<Vec<(Vec<f64>, Self)>> {
        const MOST_TRIES: usize = 1_000;
        whole.check_new_groups()?;
        fit.check_parent_of(whole)?;
        whole.check_predictions()?;
        let mut random = Random::stream(seed, Purpose::Simulation, &[]);
        let mut one = || {
            let mut last = "the groups' priors have no draws under those of the fit".to_owned();
            for _ in 0..MOST_TRIES {
                let parent =
                    fit.columns.draw(random.below(fit.columns.len()), whole.outer().layout.parameter_count());
                let Some(values) = whole.with_new_groups(parent, &mut random)? else { continue };
                match Self::draw(whole, &values, &mut random)? {
                    Ok(data) => return Ok((values, data)),
                    Err(reason) => last = reason,
                }
            }
            Err(Error::model(format!("no data could be drawn at {MOST_TRIES} draws in a row: {last}")))
        };
        guarded(|| (0..count).map(|_| one()).collect())
    }

    pub(super) fn from_prior(
        posterior: &Posterior,
        count: usize,
        seed: u64,
    ) -> Result<Vec<(Vec<f64>, Self)>> {
        const MOST_TRIES: usize = 1_000;
        let mut random = Random::stream(seed, Purpose::Simulation, &[]);
        let mut reweighted = Vec::new();
        let mut draw = |random: &mut Random| {
            if posterior.is_reweighted() && reweighted.is_empty() {
                posterior.check_proper()?;
                let refusal = "`log_prior` leaves under one in 1,000 draws of the fields' own priors; bring those \
                               closer to it, or sample the model without its data";
                reweighted = PriorSample::of(posterior, count.max(MOST_TRIES), random)?
                    .ok_or_else(|| Error::model(refusal))?
                    .draws;
            }
            reweighted.pop().map_or_else(|| posterior.draw_exactly(random), Ok)
        };
        let mut one = || {
            let mut last = String::new();
            for _ in 0..MOST_TRIES {
                let values = draw(&mut random)?;
                match Self::draw(posterior, &values, &mut random)? {
                    Ok(data) => return Ok((values, data)),
                    Err(reason) => last = reason,
                }
            }
            Err(Error::model(format!("no data could be drawn at {MOST_TRIES} prior draws in a row: {last}")))
        };
        guarded(|| (0..count).map(|_| one()).collect())
    }
}

/// The types that [`DataSet::field`] can give: numbers, and `Option`s, arrays and vectors of them.
pub trait FromData: Sized {
    /// From the elements that share their indices above `level`.
    #[doc(hidden)]
    fn gather(elements: &[(Index, f64)], level: usize, depth: usize) -> Option<Self>;
}

macro_rules! numbers {
    ($($type:ty => $convert:expr;)+) => {$(
        impl FromData for $type {
            fn gather(elements: &[(Index, f64)], level: usize, depth: usize) -> Option<Self> {
                elements.first().filter(|_| level == depth).map(|&(_, value)| value).and_then($convert)
            }
        }
    )+};
    ($($whole:ty),+) => {
        numbers! { $($whole => |value| Some(value as $whole).filter(|&whole| whole as f64 == value);)+ }
    };
}
numbers!(usize, u64, u32, u16, u8, isize, i64, i32, i16, i8);
numbers! {
    f64 => Some;
    f32 => |value| value.is_finite().then_some(value as f32);
    bool => |value| (value == 0.0 || value == 1.0).then_some(value == 1.0);
}

impl<T: FromData> FromData for Option<T> {
    fn gather(elements: &[(Index, f64)], level: usize, depth: usize) -> Option<Self> {
        if elements.is_empty() { Some(None) } else { T::gather(elements, level, depth).map(Some) }
    }
}

impl<T: FromData> FromData for Vec<T> {
    fn gather(elements: &[(Index, f64)], level: usize, depth: usize) -> Option<Self> {
        if level >= depth {
            return None;
        }
        let len = elements.last().map_or(0, |(index, _)| index[level] + 1);
        let start = |place: u32| elements.partition_point(|(index, _)| index[level] < place);
        (0..len).map(|place| T::gather(&elements[start(place)..start(place + 1)], level + 1, depth)).collect()
    }
}

impl<T: FromData, const N: usize> FromData for [T; N] {
    fn gather(elements: &[(Index, f64)], level: usize, depth: usize) -> Option<Self> {
        Vec::gather(elements, level, depth)?.try_into().ok()
    }
}
