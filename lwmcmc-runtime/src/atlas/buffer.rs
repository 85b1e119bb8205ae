//! Short vectors of lanes that go back to their thread when dropped. A system allocator is several times slower
//! for aligned memory than for any other, and a fit of many small charts asks for little else. Such a fit takes
//! 15 to 20% longer without them.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};
use std::thread::LocalKey;

use crate::lanes::Lanes;

/// A longer vector takes far more time to fill than to allocate.
const MOST_BYTES: usize = 1 << 14;
/// Of each capacity. A thread then holds about a megabyte at most.
const MOST_SPARES: usize = 16;
const CAPACITIES: usize = (MOST_BYTES / size_of::<Lanes>()).ilog2() as usize + 1;

/// Empty vectors, by the power of two that they have room for.
pub(super) type Spares<T> = RefCell<[Vec<Vec<T>>; CAPACITIES]>;

pub(super) trait Aligned: Copy + Default + 'static {
    fn spares() -> &'static LocalKey<Spares<Self>>;
}

impl Aligned for Lanes {
    fn spares() -> &'static LocalKey<Spares<Self>> {
        thread_local!(static SPARES: Spares<Lanes> = RefCell::default());
        &SPARES
    }
}

#[derive(Debug, Default, PartialEq)]
pub(super) struct Buffer<T: Aligned>(Vec<T>);

impl<T: Aligned> Buffer<T> {
    pub fn with_capacity(capacity: usize) -> Self {
        if capacity > MOST_BYTES / size_of::<T>() {
            return Self(Vec::with_capacity(capacity));
        }
        let capacity = capacity.next_power_of_two();
        let spare = T::spares().try_with(|spares| spares.borrow_mut()[capacity.ilog2() as usize].pop());
        Self(spare.ok().flatten().unwrap_or_else(|| Vec::with_capacity(capacity)))
    }

    #[inline(always)]
    pub fn zeros(len: usize) -> Self {
        let mut buffer = Self::with_capacity(len);
        buffer.resize(len, T::default());
        buffer
    }
}

impl<T: Aligned> Drop for Buffer<T> {
    fn drop(&mut self) {
        let capacity = self.capacity();
        if (1..=MOST_BYTES / size_of::<T>()).contains(&capacity) {
            self.clear();
            // A thread that is ending may have dropped its spares already.
            _ = T::spares().try_with(|spares| {
                let alike = &mut spares.borrow_mut()[capacity.ilog2() as usize];
                if alike.len() < MOST_SPARES {
                    alike.push(std::mem::take(&mut self.0));
                }
            });
        }
    }
}

impl<T: Aligned> Clone for Buffer<T> {
    fn clone(&self) -> Self {
        let mut buffer = Self::with_capacity(self.len());
        buffer.extend_from_slice(self);
        buffer
    }
}

impl<T: Aligned> From<Vec<T>> for Buffer<T> {
    fn from(values: Vec<T>) -> Self {
        Self(values)
    }
}

impl<T: Aligned> FromIterator<T> for Buffer<T> {
    #[inline]
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let values = values.into_iter();
        let mut buffer = Self::with_capacity(values.size_hint().0);
        buffer.extend(values);
        buffer
    }
}

impl<T: Aligned> Deref for Buffer<T> {
    type Target = Vec<T>;

    #[inline(always)]
    fn deref(&self) -> &Vec<T> {
        &self.0
    }
}

impl<T: Aligned> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Vec<T> {
        &mut self.0
    }
}

impl<'a, T: Aligned> IntoIterator for &'a Buffer<T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    #[inline(always)]
    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffer_that_is_used_again_holds_nothing_of_its_past() {
        for len in [1, 3, 4, 255, 256, 257] {
            let mut used = Buffer::<Lanes>::zeros(len);
            used.fill(Lanes::splat(1.0));
            let place = used.as_ptr();
            drop(used);
            let again = Buffer::<Lanes>::zeros(len);
            assert_eq!(*again, vec![Lanes::ZERO; len]);
            assert!(len > 256 || again.as_ptr() == place);
        }
    }

    #[test]
    fn a_thread_keeps_few_spares() {
        drop(Vec::from_iter((0..1_000).map(|len| Buffer::<Lanes>::zeros(len % 300))));
        let counts = Lanes::spares().with_borrow(|spares| spares.each_ref().map(Vec::len));
        assert_eq!(counts.into_iter().max(), Some(MOST_SPARES));
    }
}
