//! Sorting by a number. The standard sorts are compiled anew for each closure, and this one only once.

/// Stable sorts, which call `key` once for each item. NaN is ordered as by [`f64::total_cmp`].
pub trait Order<T> {
    /// The least first.
    fn sort_ascending(&mut self, key: impl FnMut(&T) -> f64);

    /// The greatest first.
    fn sort_descending(&mut self, mut key: impl FnMut(&T) -> f64) {
        self.sort_ascending(|item| -key(item));
    }
}

impl<T> Order<T> for [T] {
    fn sort_ascending(&mut self, key: impl FnMut(&T) -> f64) {
        for (place, other) in swaps(self.iter().map(key).collect()).into_iter().enumerate() {
            self.swap(place, other);
        }
    }
}

/// For each place in turn, the one to swap it with so that `keys` end up in order.
fn swaps(keys: Vec<f64>) -> Vec<usize> {
    let mut ranked = Vec::from_iter(keys.into_iter().enumerate());
    ranked.sort_by(|one, other| one.1.total_cmp(&other.1));
    let mut item_at = Vec::from_iter(0..ranked.len());
    let mut place_of = item_at.clone();
    let swap = |(place, (item, _)): (usize, (usize, f64))| {
        let other = place_of[item];
        item_at[other] = item_at[place];
        place_of[item_at[other]] = other;
        other
    };
    ranked.into_iter().enumerate().map(swap).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn it_is_the_standard_stable_sort() {
        let mut random = Random::new(1);
        for count in 0..200 {
            let mut items = Vec::from_iter((0..count).map(|at| (random.below(20) as f64, at)));
            let mut expected = items.clone();
            expected.sort_by(|one, other| other.0.total_cmp(&one.0));
            items.sort_descending(|item| item.0);
            assert_eq!(items, expected);
        }
    }
}
