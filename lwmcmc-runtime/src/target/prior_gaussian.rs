//! The Gaussian that stands for the prior of each parameter, given those above it. Non-centred moves
//! hold a parameter's place in it.

use std::ops::Range;

use super::scale::Scale;
use crate::dist::{Distribution, Multivariate};
use crate::random::Random;

/// For a distribution that has no formula. The same random numbers serve every time, so the result
/// moves with a location or a scale exactly.
const DRAWS: usize = 19;

/// The coordinate and the scale of a declared value that such a Gaussian can stand for.
pub(crate) type Walked = Option<(usize, Scale)>;

/// By coordinate, x = centre + L z, with z standard and L lower triangular.
#[derive(Clone, Debug, Default)]
pub struct PriorGaussian {
    /// By declared value.
    places: Vec<Walked>,
    pub(crate) centres: Vec<f64>,
    /// The diagonal of L. It is NaN where nothing stands for the prior.
    pub(crate) spreads: Vec<f64>,
    /// The rest of L as row, column and entry, in the order of the rows.
    pub(crate) slopes: Vec<(usize, usize, f64)>,
}

impl PriorGaussian {
    pub(crate) fn new(places: Vec<Walked>, dimension: usize) -> Self {
        Self { places, centres: vec![0.0; dimension], spreads: vec![f64::NAN; dimension], slopes: Vec::new() }
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.spreads.fill(f64::NAN);
        self.slopes.clear();
    }

    /// Each of the declared `values` follows `law`.
    #[inline]
    pub(crate) fn set(&mut self, values: Range<usize>, law: &impl Distribution) {
        let mut known = None;
        for &(at, scale) in self.places[values].iter().flatten().filter(|_| law.is_proper()) {
            let by_formula = || law.centre_and_spread().filter(|_| Scale::of(law.support()) == scale);
            let (centre, spread) =
                *known.get_or_insert_with(|| by_formula().unwrap_or_else(|| by_draws(law, scale)));
            (self.centres[at], self.spreads[at]) =
                (centre, if centre.is_finite() && spread > 0.0 { spread } else { f64::NAN });
        }
    }

    /// The declared `values` follow `law` together.
    pub(crate) fn set_joint(&mut self, values: Range<usize>, law: &impl Multivariate) {
        let places = &self.places[values];
        let Some(Some((first, _))) =
            places.first().filter(|_| places.len() == law.dimension() && places.iter().all(Option::is_some))
        else {
            return;
        };
        law.each_gaussian_row(&mut |mean, row| {
            let at = first + row.len() - 1;
            let below = &row[..row.len() - 1];
            (self.centres[at], self.spreads[at]) = (mean, row[below.len()]);
            self.slopes.extend((*first..).zip(below).map(|(column, &entry)| (at, column, entry)));
        });
    }

    fn slopes_of(&self, row: usize) -> &[(usize, usize, f64)] {
        let from = |row: usize| self.slopes.partition_point(|slope| slope.0 < row);
        &self.slopes[from(row)..from(row + 1)]
    }

    /// Replaces x by z in the `coordinates` of one field, and returns ln |dx/dz|.
    pub(crate) fn standardise(&self, position: &mut [f64], coordinates: Range<usize>) -> f64 {
        let standardise = |at: usize| {
            let explained: f64 =
                self.slopes_of(at).iter().map(|&(_, column, entry)| entry * position[column]).sum();
            position[at] = (position[at] - self.centres[at] - explained) / self.spreads[at];
            self.spreads[at].ln()
        };
        coordinates.map(standardise).sum()
    }

    /// The inverse of [`standardise`](Self::standardise), with the same result.
    pub(crate) fn restore(&self, position: &mut [f64], coordinates: Range<usize>) -> f64 {
        let restore = |at: usize| {
            let explained: f64 =
                self.slopes_of(at).iter().map(|&(_, column, entry)| entry * position[column]).sum();
            position[at] = self.centres[at] + explained + self.spreads[at] * position[at];
            self.spreads[at].ln()
        };
        coordinates.rev().map(restore).sum()
    }
}

#[inline(never)]
fn by_draws(law: &dyn Distribution, scale: Scale) -> (f64, f64) {
    let mut random = Random::new(0);
    let mut draws = [0.0; DRAWS];
    scale.walk(&[(); DRAWS].map(|()| law.draw(&mut random)), &mut draws);
    draws.sort_unstable_by(f64::total_cmp);
    (draws[DRAWS / 2], 0.5 * (draws[DRAWS - 1 - DRAWS / 7] - draws[DRAWS / 7]))
}
