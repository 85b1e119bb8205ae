//! One parameter's prior, for the passes whose speed does not matter: its checks, and its density
//! at a position whose declared values may be rounded.

use super::declaration::Rejection;
use super::density::finite;
use super::law::{AnyLaw, Bounds};
use super::layout::Block;
use super::outline::{Field, ParameterField};
use super::scale::Scale;
use crate::dist::Support;
use crate::dist::special::log_sum_exp;
use crate::dist::{Distribution, Truncated};
use crate::error::Error;

/// What a prior turned out to be.
pub(super) struct PriorShape {
    pub scale: Scale,
    pub is_flat: bool,
    pub bounds: Bounds,
}

pub(super) fn check_prior<'l>(
    field: &Field,
    parameter: &ParameterField,
    bounds: Bounds,
    per_element: bool,
    law: &dyn Fn(usize) -> AnyLaw<'l>,
) -> Result<PriorShape, Error> {
    let (name, len) = (&field.name, field.values.len());
    let fault = |what: &str| Err(Error::model(format!("the prior of `{name}` {what}")));
    let mut shape = PriorShape { scale: Scale::Plain, is_flat: false, bounds };
    for index in 0..if per_element { len } else { len.min(1) } {
        let law = law(index);
        let mut scale = Scale::of(law.support());
        match &law {
            AnyLaw::Joint(_) if per_element => return fault("is of whole vectors, so it takes no index"),
            AnyLaw::Joint(_) if bounds.is_some() => return fault("is multivariate, and cannot be truncated"),
            AnyLaw::Joint(joint) if joint.dimension() != len => {
                return fault(&format!("has {} elements, but the field has {len}", joint.dimension()));
            }
            AnyLaw::Joint(_) => {}
            AnyLaw::Scalar(law) if law.is_censored() => {
                return fault(
                    "is censored, which only data can be; write `Truncated`, or `lower` and `upper`",
                );
            }
            AnyLaw::Scalar(law) if !law.is_proper() => {
                shape.is_flat = true;
                scale = if parameter.whole_range.is_some() { Scale::Rounded } else { scale };
            }
            AnyLaw::Scalar(_) if scale == Scale::Simplex => {
                return fault("is of one number, so not a simplex");
            }
            AnyLaw::Scalar(_) => {}
        }
        match (law.support(), parameter.whole_range) {
            (_, None) if scale == Scale::Rounded => {
                return fault("is discrete: make the field `usize`, `i64` or `bool`");
            }
            (_, Some(_)) if scale != Scale::Rounded => return fault("is continuous: make the field `f64`"),
            (Support::Integers(low, high), Some((least, most))) => {
                let (lower, upper) = bounds.unwrap_or((low, high));
                if (least == 0.0 && low.max(lower) < 0.0) || (most == 1.0 && high.min(upper) > 1.0) {
                    return fault("gives values that the field's type cannot hold: make it `i64`");
                }
            }
            _ => {}
        }
        // Elements of different supports share the one scale that reaches them all.
        shape.scale = if index == 0 || shape.scale == scale { scale } else { Scale::Plain };
    }
    Ok(shape)
}

/// The log prior, on the declared scale, of the exact values that `coordinates` stand for.
pub(super) fn unrounded_log_prior<'l>(
    (block, parameter): (&Block, &ParameterField),
    (coordinates, values): (&[f64], &[f64]),
    bounds: Bounds,
    per_element: bool,
    law: &dyn Fn(usize) -> AnyLaw<'l>,
) -> Result<f64, Rejection> {
    let is_simplex = block.scale == Scale::Simplex;
    let mut logs = [coordinates, if is_simplex { &[0.0] } else { &[] }].concat();
    let order = if block.is_discrete() { values } else { &logs };
    if parameter.log_orderings.is_some() && !order.is_sorted_by(|a, b| a < b) {
        return Err(Rejection::Impossible);
    }
    let known = |term: f64| match term.is_nan() {
        true => {
            Err(Rejection::Failed("it rounds to an end of its support, where its prior is not known".into()))
        }
        false => finite(term),
    };
    let mut sum = 0.0;
    for (index, (&value, &x)) in values.iter().zip(&logs).enumerate() {
        let own = match law(if per_element { index } else { 0 }) {
            AnyLaw::Scalar(own) => own,
            AnyLaw::Joint(joint) if is_simplex && values.contains(&f64::MIN_POSITIVE) => {
                let log_total = log_sum_exp(&logs);
                logs.iter_mut().for_each(|log| *log -= log_total);
                return known(joint.log_density_of_logs(&logs));
            }
            AnyLaw::Joint(_) if coordinates.iter().any(|&x| block.scale.unrounded(x).is_some()) => {
                return known(f64::NAN);
            }
            AnyLaw::Joint(joint) => return finite(joint.log_density(values)),
        };
        let own: Box<dyn Distribution> = match bounds {
            Some((lower, upper)) => Box::new(Truncated(own, lower, upper)),
            None => own,
        };
        let rounded = finite(own.log_density(value))?;
        sum += block
            .scale
            .unrounded(x)
            .map_or(Ok(rounded), |exact| known(own.log_density_unrounded(value, exact)))?;
        if index == 0 && !per_element && own.is_proper() {
            sum += parameter.log_orderings.unwrap_or(0.0);
        }
    }
    Ok(sum)
}
