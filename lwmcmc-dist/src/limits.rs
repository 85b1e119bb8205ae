//! What a distribution becomes as an argument reaches 0 or infinity.
//!
//! A model gets there in the ordinary way: before a dose the predicted level is exactly 0, and so is noise
//! in proportion to it. A reading below the limit of an assay then has probability 1.

use super::Distribution;
use super::tail::Tail;
use super::validity::is_positive;
use crate::random::Random;

pub(super) enum Limit {
    /// All the mass is here, which may be at infinity.
    Point(f64),
    Other(Box<dyn Distribution>),
}

/// Of a family with a location and a scale.
pub(super) fn of_location(location: f64, scale: f64) -> Option<Limit> {
    let is_point = (scale == 0.0 && !location.is_nan()) || (is_positive(scale) && location.is_infinite());
    is_point.then_some(Limit::Point(location))
}

/// Of a family of positive numbers that are in proportion to `scale`.
pub(super) fn of_scale(scale: f64) -> Option<Limit> {
    (scale == 0.0 || scale == f64::INFINITY).then_some(Limit::Point(scale.abs()))
}

/// Of one whose mean is `above / below`.
pub(super) fn of_ratio(above: f64, below: f64) -> Option<Limit> {
    (above >= 0.0 && below >= 0.0).then(|| of_scale(above.abs() / below.abs()))?
}

/// Of one from 0 to `most`, with the weights `a` for the upper end and `b` for the lower.
pub(super) fn of_weights(a: f64, b: f64, most: f64) -> Option<Limit> {
    match of_ratio(a, b)? {
        Limit::Point(0.0) => Some(Limit::Point(0.0)),
        _ => Some(Limit::Point(most)),
    }
}

#[cold]
pub(super) fn log_density(limit: Option<Limit>, is_whole: bool, x: f64) -> f64 {
    match limit.filter(|_| !x.is_nan()) {
        None => f64::NAN,
        Some(Limit::Other(law)) => law.log_density(x),
        Some(Limit::Point(point)) if x != point || x.is_infinite() => f64::NEG_INFINITY,
        Some(Limit::Point(_)) if is_whole => 0.0,
        Some(Limit::Point(_)) => f64::INFINITY,
    }
}

#[cold]
pub(super) fn log_tail(limit: Option<Limit>, x: f64, tail: Tail) -> f64 {
    match limit.filter(|_| !x.is_nan()) {
        None => f64::NAN,
        Some(Limit::Other(law)) if tail == Tail::Lower => law.log_cdf(x),
        Some(Limit::Other(law)) => law.log_survival(x),
        Some(Limit::Point(point)) => f64::from((point <= x) == (tail == Tail::Lower)).ln(),
    }
}

#[cold]
pub(super) fn draw(limit: Option<Limit>, random: &mut Random) -> f64 {
    match limit {
        None => f64::NAN,
        Some(Limit::Other(law)) => law.draw(random),
        Some(Limit::Point(point)) => point,
    }
}
