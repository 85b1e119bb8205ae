//! One parameter's prior, for the passes whose speed does not matter: its checks, its draws, and its
//! density at a position whose declared values may be rounded.

use std::ops::Range;

use super::block::Block;
use super::declaration::{Rejection, Visit};
use super::density::finite;
use super::law::{AnyLaw, Bounds};
use super::outline::{Field, ParameterField};
use super::scale::Scale;
use crate::diagnostics::Circle;
use crate::dist::{Distribution, Logistic, Multivariate, Support, Truncated};
use crate::error::Error;
use crate::math::log_sum_exp;
use crate::random::Random;

/// The centre and scale to draw from where the prior is flat, by the index of the declared value.
pub(crate) type FlatGuess<'a> = &'a dyn Fn(usize) -> (f64, f64);

/// What a prior turned out to be.
pub(super) struct PriorShape {
    pub scale: Scale,
    pub is_flat: bool,
    pub bounds: Bounds,
    /// The elements that are periodic.
    pub circles: Vec<(usize, Circle)>,
    /// Whether the free elements can be drawn given the fixed ones.
    pub has_draws: bool,
}

pub(super) struct Prior<'a, 'l> {
    pub field: &'a Field,
    pub parameter: &'a ParameterField,
    pub bounds: Bounds,
    /// How many of a row and a column `law` reads.
    pub indices: usize,
    pub law: &'a dyn Fn(usize, usize) -> AnyLaw<'l>,
}

impl<'l> Prior<'_, 'l> {
    /// Each distribution, with the elements that follow it.
    fn parts(&self) -> impl Iterator<Item = (Range<usize>, AnyLaw<'l>)> {
        let len = self.field.values.len();
        let columns = self.parameter.shape[1];
        let mut start = 0;
        std::iter::from_fn(move || {
            let law = (start < len).then(|| (self.law)(start / columns, start % columns))?;
            let is_of_rows = matches!(law, AnyLaw::Joint(_))
                && self.parameter.levels == 2
                && law.support() != Support::CorrelationFactor;
            let own = start..start + [if is_of_rows { columns } else { len }, columns, 1][self.indices];
            start = own.end;
            Some((own, law))
        })
    }

    fn bounded<'d>(&self, law: &'d dyn Distribution) -> Box<dyn Distribution + 'd> {
        match self.bounds {
            Some((lower, upper)) => Box::new(Truncated(law, lower, upper)),
            None => Box::new(law),
        }
    }

    fn fault(&self, what: &str) -> Error {
        Error::model(format!("the prior of `{}` {what}", self.field.name))
    }

    pub fn check(&self) -> Result<PriorShape, Error> {
        let Self { parameter, bounds, .. } = *self;
        let mut shape =
            PriorShape { scale: Scale::Plain, is_flat: false, bounds, circles: Vec::new(), has_draws: true };
        for (elements, law) in self.parts() {
            let mut scale = Scale::of(law.support());
            let fault = match &law {
                AnyLaw::Joint(joint) => self.fault_of_joint(&**joint, elements.len()),
                AnyLaw::Scalar(law) => self.fault_of_scalar(&**law).map(str::to_owned),
            };
            if matches!(&law, AnyLaw::Scalar(law) if !law.is_proper()) {
                shape.is_flat = true;
                scale = if parameter.whole_range.is_some() { Scale::Rounded } else { scale };
            }
            if let Some(fault) = fault.as_deref().or(self.fault_of_type(law.support(), scale)) {
                return Err(self.fault(fault));
            }
            if parameter.fixed.iter().any(|(element, _)| elements.contains(element)) {
                shape.has_draws &= matches!(law, AnyLaw::Scalar(_)) && parameter.log_orderings.is_none();
            }
            if elements.start > 0 && shape.scale != scale && (shape.scale.is_joint() || scale.is_joint()) {
                return Err(self.fault("makes some rows simplexes, and not others"));
            }
            // Elements of different supports share the one scale that reaches them all.
            shape.scale = if elements.start == 0 || shape.scale == scale { scale } else { Scale::Plain };
            shape.circles.extend(
                self.circle(law.support())?
                    .into_iter()
                    .flat_map(|it| elements.clone().map(move |at| (at, it))),
            );
        }
        if shape.scale.is_joint() && !parameter.fixed.is_empty() {
            let name = &self.field.name;
            return Err(Error::argument(format!(
                "one element of `{name}` cannot be fixed, since its elements constrain each other; make `{name}` data"
            )));
        }
        Ok(shape)
    }

    fn fault_of_joint(&self, law: &dyn Multivariate, len: usize) -> Option<String> {
        let &ParameterField { levels, shape: [rows, columns], .. } = self.parameter;
        let dimension = law.dimension();
        let size = dimension.isqrt();
        Some(match law.support() {
            Support::CorrelationFactor if self.indices > 0 => {
                "is of a whole matrix, so it takes no index".to_owned()
            }
            Support::CorrelationFactor if levels < 2 || [rows, columns] != [size; 2] => {
                format!("is of {size} by {size} matrices: make the field `[[f64; {size}]; {size}]`")
            }
            _ if levels == 2 && self.indices == 2 => {
                "is of whole rows, so it takes one index: write `|i| ...`".to_owned()
            }
            _ if levels < 2 && self.indices > 0 => "is of whole vectors, so it takes no index".to_owned(),
            _ if law.has_fixed_total() => "fixes the total of its counts, which only data can do; write a \
                                           `Binomial` for each count, given those before it"
                .to_owned(),
            _ if self.bounds.is_some() => "is multivariate, and cannot be truncated".to_owned(),
            _ if dimension != len => {
                format!(
                    "has {dimension} elements, but {} has {len}",
                    if levels == 2 { "a row" } else { "the field" }
                )
            }
            _ => return None,
        })
    }

    fn fault_of_scalar(&self, law: &dyn Distribution) -> Option<&'static str> {
        match (self.parameter.levels, self.indices) {
            _ if law.is_censored() => {
                Some("is censored, which only data can be; write `Truncated`, or `lower` and `upper`")
            }
            _ if Scale::of(law.support()).is_joint() => {
                Some("is of one number, so not a simplex or a matrix")
            }
            (2, 1) => Some("is of one number, so it takes a row and a column: write `|i, j| ...`"),
            (..2, 2) => Some("takes two indices, but the field is not a matrix"),
            _ => None,
        }
    }

    fn fault_of_type(&self, support: Support, scale: Scale) -> Option<&'static str> {
        match (support, self.parameter.whole_range) {
            (_, None) if scale == Scale::Rounded => {
                Some("is discrete: make the field `usize`, `i64` or `bool`")
            }
            (_, Some(_)) if scale != Scale::Rounded => Some("is continuous: make the field `f64`"),
            (Support::Integers(low, high), Some((least, most))) => {
                let (lower, upper) = self.bounds.unwrap_or((low, high));
                ((least == 0.0 && low.max(lower) < 0.0) || (most == 1.0 && high.min(upper) > 1.0))
                    .then_some("gives values that the field's type cannot hold: make it `i64`")
            }
            _ => None,
        }
    }

    /// The range of elements that have this support, if they are periodic.
    fn circle(&self, support: Support) -> Result<Option<Circle>, Error> {
        let (low, high) = support.ends();
        match (support, self.parameter.periodic) {
            (Support::Circle, _) if self.bounds.is_some() => Ok(None),
            (Support::Circle, _) if self.parameter.log_orderings.is_some() => {
                Err(self.fault("is of angles, which have no order; remove `ordered`"))
            }
            (Support::Circle, _) => Ok(Some(Circle { low, high })),
            (_, None) => Ok(None),
            (Support::Interval(..), Some(false)) => {
                Err(self.fault("is `periodic`, so its ends may use data fields only"))
            }
            (Support::Interval(..), _) if !(high - low).is_infinite() => Ok(Some(Circle { low, high })),
            _ => Err(self.fault(
                "is `periodic`, but has no two ends to join: write `Uniform(low, high)` or `VonMises`",
            )),
        }
    }

    /// Draws the free elements. `init` takes the model's start where it has one, and `sort` forces an
    /// ordered vector into order even where that is not a draw from its prior.
    pub fn draw(
        &self,
        values: &mut [f64],
        (flat, init, sort): (FlatGuess, bool, bool),
        random: &mut Random,
    ) -> Visit {
        let parameter = self.parameter;
        let mut exchangeable = false;
        if let Some(init) = parameter.init.as_ref().filter(|_| init) {
            values.copy_from_slice(init);
        } else {
            for (elements, law) in self.parts() {
                match law {
                    AnyLaw::Joint(law) => law.draw(random, &mut values[elements]),
                    AnyLaw::Scalar(law) => {
                        exchangeable = self.indices == 0;
                        for element in elements {
                            values[element] = self.draw_element(&*law, element, flat, random)?;
                        }
                    }
                }
            }
        }
        let hold =
            |values: &mut [f64]| parameter.fixed.iter().for_each(|&(element, value)| values[element] = value);
        hold(values);
        if parameter.log_orderings.is_some() && (exchangeable || sort) {
            values.sort_unstable_by(f64::total_cmp);
            hold(values);
        }
        if values.iter().any(|value| value.is_nan()) {
            return Err(Rejection::Undefined);
        }
        let (least, most) = parameter.whole_range.unwrap_or((f64::MIN, f64::MAX));
        let in_range = values.iter().all(|value| (least..=most).contains(value));
        // Continuous values tie only by rounding, and are then in order as often as not.
        let is_in_order = |a: &f64, b: &f64| {
            a < b || (a == b && parameter.whole_range.is_none() && (exchangeable || random.uniform() < 0.5))
        };
        if in_range && (parameter.log_orderings.is_none() || values.is_sorted_by(is_in_order)) {
            Ok(())
        } else {
            Err(Rejection::Impossible)
        }
    }

    /// A draw, with the centre of its distribution in place of each element that has one.
    pub fn centre(&self, values: &mut [f64], random: &mut Random) -> Visit {
        let parameter = self.parameter;
        let first = self.field.values.start;
        let guess = |value: usize| (parameter.init.as_ref().map_or(0.0, |init| init[value - first]), 1e-3);
        self.draw(values, (&guess, false, true), random)?;
        let (lower, upper) = self.bounds.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
        for (elements, law) in self.parts().filter(|_| parameter.log_orderings.is_none()) {
            let own = &mut values[elements];
            let mut centre = [f64::NAN];
            match law {
                AnyLaw::Joint(law) => law.each_gaussian_row(&mut |mean, row| own[row.len() - 1] = mean),
                AnyLaw::Scalar(law) => {
                    _ = law
                        .centre_and_spread()
                        .map(|(at, _)| Scale::of(law.support()).declare(&[at], &mut centre))
                }
            }
            if lower < centre[0] && centre[0] < upper {
                own.fill(centre[0]);
            }
        }
        parameter.fixed.iter().for_each(|&(element, value)| values[element] = value);
        Ok(())
    }

    fn draw_element(
        &self,
        law: &dyn Distribution,
        element: usize,
        flat: FlatGuess,
        random: &mut Random,
    ) -> Result<f64, Rejection> {
        let (mut lower, mut upper) = self.bounds.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
        // In an ordered vector, the fixed neighbours are bounds too.
        let neighbours =
            if self.parameter.log_orderings.is_some() { self.parameter.fixed.as_slice() } else { &[] };
        for &(own, value) in neighbours.iter().filter(|(own, _)| *own != element) {
            if own < element { lower = lower.max(value) } else { upper = upper.min(value) }
        }
        if !law.is_proper() {
            let (centre, scale) = flat(self.field.values.start + element);
            let drawn = Truncated(Logistic(centre, scale), lower, upper).draw(random);
            return Ok(if self.parameter.whole_range.is_some() { drawn.round() } else { drawn });
        }
        if self.bounds.is_some() || !neighbours.is_empty() {
            return Ok(Truncated(law, lower, upper).draw(random));
        }
        match law.draw(random) {
            drawn if law.support() == Support::Circle && drawn.abs() > std::f64::consts::PI => {
                Err(Rejection::Fatal(Box::new(
                    self.fault("is of angles from -pi to pi, but gives values outside them"),
                )))
            }
            drawn => Ok(drawn),
        }
    }

    /// The log density of the fixed elements, by which a draw of the rest is to be weighted.
    pub fn log_density_of_fixed(&self, values: &[f64]) -> Result<f64, Rejection> {
        let fixed = &self.parameter.fixed;
        let mut sum = 0.0;
        for (elements, law) in self.parts().take(if fixed.is_empty() { 0 } else { usize::MAX }) {
            for (_, value) in fixed.iter().filter(|(element, _)| elements.contains(element)) {
                match &law {
                    AnyLaw::Scalar(law) => sum += finite(self.bounded(&**law).log_density(*value))?,
                    AnyLaw::Joint(law) => _ = finite(law.log_density(&values[elements.clone()]))?,
                }
            }
        }
        Ok(sum)
    }

    /// The log prior, on the declared scale, of the exact values that `coordinates` stand for.
    pub fn unrounded_log_density(
        &self,
        block: &Block,
        coordinates: &[f64],
        values: &[f64],
    ) -> Result<f64, Rejection> {
        // Each value on the scale on which it is walked. The last of a simplex is 0 there.
        let mut walked = vec![0.0; values.len()];
        block.walked_elements().zip(coordinates).for_each(|(element, &x)| walked[element] = x);
        block
            .fixed
            .iter()
            .for_each(|&(element, value)| block.scale.walk(&[value], &mut walked[element..=element]));
        let order = if block.is_discrete() { values } else { &walked };
        if self.parameter.log_orderings.is_some() && !order.is_sorted_by(|a, b| a < b) {
            return Err(Rejection::Impossible);
        }
        let exact =
            |element: usize| block.scale.unrounded(walked[element]).filter(|_| !block.is_fixed(element));
        let mut sum = 0.0;
        for (mut elements, law) in self.parts() {
            let own = &values[elements.clone()];
            let logs = &walked[elements.clone()];
            let is_rounded = block.scale.is_joint() && own.contains(&f64::MIN_POSITIVE);
            match law {
                AnyLaw::Joint(law) if is_rounded && block.scale == Scale::Simplex => {
                    let log_total = log_sum_exp(logs);
                    sum += known(
                        law.log_density_of_logs(&logs.iter().map(|log| log - log_total).collect::<Vec<_>>()),
                    )?;
                }
                AnyLaw::Joint(_) if is_rounded || elements.any(|at| exact(at).is_some()) => {
                    return known(f64::NAN);
                }
                AnyLaw::Joint(law) => sum += finite(law.log_density(own))?,
                AnyLaw::Scalar(law) => {
                    let bounded = self.bounded(&*law);
                    for element in elements {
                        let rounded = finite(bounded.log_density(values[element]))?;
                        sum += exact(element).map_or(Ok(rounded), |exact| {
                            known(bounded.log_density_unrounded(values[element], exact))
                        })?;
                        if element == 0 && self.indices == 0 && law.is_proper() {
                            sum += self.parameter.log_orderings.unwrap_or(0.0);
                        }
                    }
                }
            }
        }
        Ok(sum)
    }
}

fn known(term: f64) -> Result<f64, Rejection> {
    match term.is_nan() {
        true => {
            Err(Rejection::Failed("it rounds to an end of its support, where its prior is not known".into()))
        }
        false => finite(term),
    }
}
