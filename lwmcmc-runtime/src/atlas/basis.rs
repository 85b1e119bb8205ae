//! The polynomials with which a chart is bent.

use std::collections::HashMap;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

/// How much of a point cloud's shape a chart may follow. Each form contains those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Form {
    /// In the parameters' own axes, with no correlation. Its cost is linear in the dimension.
    Diagonal,
    /// In the parameters' own axes, keeping only the correlations that stand out from noise.
    Sparse,
    /// In principal axes.
    Flat,
    /// Bent by a quadratic in the three widest axes.
    Bowed,
    Quadratic,
    Cubic,
    Quartic,
}

impl Form {
    pub const ALL: [Self; 7] =
        [Self::Diagonal, Self::Sparse, Self::Flat, Self::Bowed, Self::Quadratic, Self::Cubic, Self::Quartic];

    /// How many of the widest axes enter the terms of degree 2, 3 and 4.
    fn wide_axes(self, dimension: usize) -> [usize; 3] {
        let most = match self {
            Self::Diagonal | Self::Sparse | Self::Flat => [0, 0, 0],
            Self::Bowed => [3, 0, 0],
            Self::Quadratic => [10, 0, 0],
            Self::Cubic => [10, 4, 0],
            Self::Quartic => [10, 5, 4],
        };
        most.map(|count: usize| count.min(dimension - 1))
    }

    /// The forms that differ from each other in this dimension, simplest first.
    pub fn ladder(dimension: usize) -> Vec<Self> {
        let mut forms = Self::ALL.to_vec();
        forms.dedup_by_key(|form| {
            ((dimension > 1).then_some((*form).min(Self::Flat)), form.wide_axes(dimension))
        });
        forms
    }
}

/// The features 1, u₀, (terms in u₀), u₁, (terms in u₀ and u₁), ... of a chart's axes u.
///
/// Everything before an axis depends on wider axes alone, so one Cholesky factor of the features'
/// moments holds the regression of each axis on those before it.
#[derive(Clone, Debug)]
pub struct Basis {
    /// The feature that is each axis itself.
    pub axis_at: Vec<usize>,
    /// For a product, the earlier feature that is multiplied by the latest axis.
    pub parent: Vec<usize>,
    /// The axes that each feature multiplies, in rising order.
    pub terms: Vec<Vec<usize>>,
    products: OnceLock<Products>,
}

impl PartialEq for Basis {
    fn eq(&self, other: &Self) -> bool {
        self.terms == other.terms
    }
}

impl Basis {
    pub fn new(form: Form, dimension: usize) -> Self {
        let wide = form.wide_axes(dimension);
        let mut basis =
            Self { axis_at: Vec::new(), parent: vec![0], terms: vec![Vec::new()], products: OnceLock::new() };
        for axis in 0..dimension {
            basis.axis_at.push(basis.terms.len());
            let degrees = 1 + wide.iter().filter(|&&count| axis < count).count();
            let mut parent = 0;
            while parent < basis.terms.len() {
                if basis.terms[parent].len() < degrees {
                    basis.terms.push([basis.terms[parent].as_slice(), &[axis]].concat());
                    basis.parent.push(parent);
                }
                parent += 1;
            }
        }
        basis
    }

    #[inline(always)]
    pub fn dimension(&self) -> usize {
        self.axis_at.len()
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.parent.len()
    }

    /// The features whose thinnest axis is `axis`, beginning with the axis itself.
    #[inline(always)]
    pub fn features_of(&self, axis: usize) -> std::ops::Range<usize> {
        self.axis_at[axis]..self.axis_at.get(axis + 1).copied().unwrap_or(self.len())
    }

    pub fn products(&self) -> &Products {
        self.products.get_or_init(|| Products::of(self))
    }

    pub fn degree(&self, feature: usize) -> usize {
        self.terms[feature].len()
    }

    /// Where each of its features stands in a basis that contains it.
    pub fn places_in(&self, larger: &Self) -> Vec<usize> {
        let mut rest = larger.terms.iter().enumerate();
        self.terms
            .iter()
            .filter_map(|term| rest.find(|(_, other)| *other == term))
            .map(|(at, _)| at)
            .collect()
    }

    /// The length of a chart's shear: for each axis, a coefficient of each feature up to itself.
    pub fn shear_len(&self) -> usize {
        self.axis_at.iter().map(|at| at + 1).sum()
    }
}

/// The products of two features that differ from each other. In a bent chart most repeat another, as u₀ · u₀u₁
/// does u₀² · u₁.
#[derive(Clone, Debug)]
pub struct Products {
    /// For each feature, those up to itself with which its product is new.
    pub partners: Vec<Vec<usize>>,
    /// For each pair of the lower triangle, by rows, the number of its product among the new ones.
    pub numbers: Vec<usize>,
}

impl Products {
    fn of(basis: &Basis) -> Self {
        // Four bits for the power of each axis. The axes beyond those are in no bend.
        let powers = |term: &Vec<usize>| term.iter().map(|&axis| 1u64.checked_shl(4 * axis as u32)).sum();
        let powers: Vec<Option<u64>> = basis.terms.iter().map(powers).collect();
        let mut known = HashMap::new();
        let mut count = 0;
        let mut products = Self { partners: vec![Vec::new(); basis.len()], numbers: Vec::new() };
        for (row, column) in (0..basis.len()).flat_map(|row| (0..=row).map(move |column| (row, column))) {
            let number =
                powers[row].zip(powers[column]).map_or(count, |(a, b)| *known.entry(a + b).or_insert(count));
            products.numbers.push(number);
            if number == count {
                products.partners[row].push(column);
                count += 1;
            }
        }
        products
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_holds_the_ones_before_it_in_order() {
        for dimension in 1..14 {
            let largest = Basis::new(Form::Quartic, dimension);
            for form in Form::ALL {
                let basis = Basis::new(form, dimension);
                assert_eq!(basis.places_in(&largest).len(), basis.len());
            }
        }
        // All 70 terms of degree at most 4 in four axes, and the fifth axis.
        assert_eq!(Basis::new(Form::Quartic, 5).len(), 71);
    }

    #[test]
    fn two_pairs_of_features_share_a_product_only_if_it_is_one_monomial() {
        for dimension in [1, 5, 18] {
            let basis = Basis::new(Form::Quartic, dimension);
            let monomial = |a: usize, b: usize| {
                let mut axes = [&basis.terms[a][..], &basis.terms[b]].concat();
                axes.sort_unstable();
                axes
            };
            let Products { partners, numbers } = Products::of(&basis);
            let new =
                partners.iter().enumerate().flat_map(|(a, own)| own.iter().map(move |&b| monomial(a, b)));
            let new = Vec::from_iter(new);
            let all = (0..basis.len()).flat_map(|a| (0..=a).map(move |b| (a, b)));
            assert!(all.zip(numbers).all(|((a, b), number)| new[number] == monomial(a, b)));
            assert_eq!(std::collections::BTreeSet::from_iter(&new).len(), new.len());
        }
    }
}
