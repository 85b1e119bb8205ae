//! Writes out the sums and products of some variables that hardly vary, such as `beta · delta`.
//!
//! They are the directions of least variance of the variables, or of their logs. Elimination leaves
//! each with few terms, and its coefficients are then rounded as far as costs little variance.

use nalgebra::{DMatrix, DVector};

/// A combination is fixed if it varies under this share of what it would for independent variables.
const FIXED: f64 = 0.35;
/// The factor by which rounding all the coefficients may widen a combination.
const SLACK: f64 = 1.15;
/// Longer formulas tell a reader nothing.
const MOST_TERMS: usize = 5;
/// An eigenvalue of a correlation matrix is not known more finely than this.
const NOISE: f64 = 1e-14;

#[derive(Clone, Debug)]
pub(super) struct Formula {
    is_product: bool,
    /// The place of each variable with its coefficient, or in a product its power.
    terms: Vec<(usize, f64)>,
    /// Its standard deviation, against what it would be for independent variables.
    tightness: f64,
}

impl Formula {
    /// `columns` holds the draws of each variable.
    pub fn all_fixed(columns: &[Vec<f64>]) -> Vec<Self> {
        let keeps_sign =
            |column: &Vec<f64>| column.iter().all(|x| x.signum() == column[0].signum() && *x != 0.0);
        let sums = fixed(columns, false);
        let mut products = if columns.iter().all(keeps_sign) { fixed(columns, true) } else { Vec::new() };
        products
            .retain(|it| it.terms.iter().all(|&(at, power)| columns[at][0] > 0.0 || power.fract() == 0.0));
        // Over a short range a product is also a sum, and whichever has round coefficients is the truth.
        let cost = |all: &[Self]| {
            let of_one = |it: &Self| it.tightness * if it.is_round() { 1.0 } else { 1.5 };
            all.iter().map(of_one).fold(f64::INFINITY, f64::min)
        };
        if cost(&products) < 0.9 * cost(&sums) { products } else { sums }
    }

    fn is_round(&self) -> bool {
        self.terms.iter().all(|(_, coefficient)| coefficient.fract() == 0.0 && coefficient.abs() <= 3.0)
    }

    pub fn value(&self, variable: impl Fn(usize) -> f64) -> f64 {
        match self.is_product {
            true => self.terms.iter().map(|&(at, power)| variable(at).powf(power)).product(),
            false => self.terms.iter().map(|&(at, coefficient)| coefficient * variable(at)).sum(),
        }
    }

    pub fn written(&self, names: &[String]) -> String {
        let mut terms = self.terms.clone();
        // `a / b · c` would leave a doubt about `c`.
        terms.sort_by_key(|&(_, power)| self.is_product && power < 0.0);
        let write = |(place, &(at, coefficient)): (usize, &(usize, f64))| {
            let name = &names[at];
            let size = coefficient.abs();
            let number = if (1e-4..1e6).contains(&size) { size.to_string() } else { format!("{size:e}") };
            let joint = match (self.is_product, coefficient > 0.0) {
                _ if place == 0 => "",
                (true, true) => " · ",
                (true, false) => " / ",
                (false, true) => " + ",
                (false, false) => " − ",
            };
            match self.is_product {
                _ if size == 1.0 => format!("{joint}{name}"),
                true => format!("{joint}{name}^{number}"),
                false => format!("{joint}{number} · {name}"),
            }
        };
        terms.iter().enumerate().map(write).collect()
    }
}

fn fixed(columns: &[Vec<f64>], is_product: bool) -> Vec<Formula> {
    let scaled = |x: f64| if is_product { x.abs().ln() } else { x };
    let mut draws = DMatrix::from_fn(columns[0].len(), columns.len(), |draw, at| scaled(columns[at][draw]));
    let means = draws.row_mean();
    let spreads = draws.row_variance().map(f64::sqrt).transpose();
    if !spreads.iter().all(|spread| spread.is_normal()) {
        return Vec::new();
    }
    for (at, mut column) in draws.column_iter_mut().enumerate() {
        column.apply(|x| *x = (*x - means[at]) / spreads[at]);
    }
    let correlation = draws.tr_mul(&draws) / draws.nrows() as f64;
    let Some(eigen) = correlation.clone().try_symmetric_eigen(f64::EPSILON, 1_000) else { return Vec::new() };
    let thin = eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter());
    let thin = thin.filter(|(variance, _)| **variance < FIXED * FIXED).map(|(_, it)| it.into_owned());
    let tightness = |coefficients: &DVector<f64>| {
        let standard = coefficients.component_mul(&spreads).normalize();
        standard.dot(&(&correlation * &standard)).max(NOISE).sqrt()
    };
    let formula = |direction: DVector<f64>| {
        let coefficients = rounded(direction.component_div(&spreads), &tightness);
        let terms: Vec<_> = coefficients.iter().copied().enumerate().filter(|(_, it)| *it != 0.0).collect();
        let tightness = tightness(&coefficients);
        (tightness < FIXED && terms.len() <= MOST_TERMS).then_some(Formula { is_product, terms, tightness })
    };
    eliminated(thin.collect()).into_iter().filter_map(formula).collect()
}

/// Directions with the same span, of which each has a variable that the others lack.
fn eliminated(mut directions: Vec<DVector<f64>>) -> Vec<DVector<f64>> {
    for own in 0..directions.len() {
        let pivot = directions[own].clone();
        let column = directions[own].iamax();
        for other in (0..directions.len()).filter(|&other| other != own) {
            let factor = directions[other][column] / pivot[column];
            directions[other] -= factor * &pivot;
        }
    }
    directions
}

/// With no needless term, a first coefficient of 1, and as few digits in the others as will do.
fn rounded(mut coefficients: DVector<f64>, tightness: &impl Fn(&DVector<f64>) -> f64) -> DVector<f64> {
    let allowed = SLACK * tightness(&coefficients);
    let settle = |coefficients: &mut DVector<f64>, at: usize, candidates: &mut dyn Iterator<Item = f64>| {
        let exact = coefficients[at];
        for candidate in candidates.chain([exact]) {
            coefficients[at] = candidate;
            if tightness(coefficients) <= allowed {
                break;
            }
        }
    };
    (0..coefficients.len()).for_each(|at| settle(&mut coefficients, at, &mut [0.0].into_iter()));
    coefficients /= coefficients.iter().copied().find(|&it| it != 0.0).unwrap_or(1.0);
    for at in 0..coefficients.len() {
        let exact = coefficients[at];
        let to_digits = (0..12).filter_map(|decimals| format!("{exact:.decimals$e}").parse().ok());
        settle(&mut coefficients, at, &mut to_digits.into_iter());
    }
    coefficients
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    /// The formulas among variables that are made from two wide uniform draws and two small errors.
    fn found<const N: usize>(seed: u64, variables: fn([f64; 4]) -> [f64; N]) -> Vec<String> {
        let mut random = Random::new(seed);
        let mut draw = || {
            let wide = [(); 2].map(|()| 1.0 + 4.0 * random.uniform());
            variables([wide[0], wide[1], 1.0 + 0.02 * random.normal(), 1.0 + 0.02 * random.normal()])
        };
        let draws: Vec<[f64; N]> = (0..500).map(|_| draw()).collect();
        let columns: Vec<Vec<f64>> = (0..N).map(|at| draws.iter().map(|draw| draw[at]).collect()).collect();
        Formula::all_fixed(&columns).iter().map(|it| it.written(&["a", "b", "c"].map(String::from))).collect()
    }

    #[test]
    fn a_ridge_gives_back_its_formula() {
        for seed in 0..10 {
            assert_eq!(found(seed, |[u, _, e, _]| [u, 7.0 * e / u]), ["a · b"]);
            assert_eq!(found(seed, |[u, _, e, _]| [-u, -e / u]), ["a · b"]);
            assert_eq!(found(seed, |[u, _, e, _]| [u, 30.0 * e * u]), ["a / b"]);
            assert_eq!(found(seed, |[u, _, e, _]| [u * u, e / u]), ["a · b^2"]);
            assert_eq!(found(seed, |[u, v, e, _]| [u, e * u * v, v]), ["a · c / b"]);
            assert_eq!(found(seed, |[u, _, e, _]| [u, 9.0 * e - u]), ["a + b"]);
            assert_eq!(found(seed, |[u, v, e, _]| [u, v, (u + e - 4.0) / 250.0]), ["a − 250 · c"]);
            assert_eq!(found(seed, |[u, _, e, f]| [u, e / u, f * u]).len(), 2);
        }
    }

    #[test]
    fn what_is_not_fixed_has_no_formula() {
        assert!(found(1, |[u, v, ..]| [u, u + v]).is_empty());
        assert!(found(1, |[u, ..]| [u, 3.0]).is_empty());
        assert!(found(1, |[u, _, e, _]| [e * (9.0 * u).sin(), e * (9.0 * u).cos()]).is_empty());
    }
}
