//! Seeded random streams.

use rand::{Rng, RngCore, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};
use serde::{Deserialize, Serialize};

/// A seeded stream of random numbers. It also implements `rand::RngCore`.
///
/// ```
/// # use lwmcmc_base::random::Random;
/// assert_eq!(Random::new(1).normal(), Random::new(1).normal());
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Random(Xoshiro256PlusPlus);

/// Keeps apart the streams that one seed gives. The numbers are part of what a seed means.
#[derive(Clone, Copy)]
#[doc(hidden)]
pub enum Purpose {
    Warmup = 0,
    Chain = 1,
    Preview = 2,
    Prediction = 3,
    Simulation = 4,
    Audit = 5,
    Redraw = 6,
}

impl Random {
    /// The stream that belongs to `seed`.
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// One of many independent streams of `seed`. Work that is named by its `path`, and not by
    /// the thread that does it, gives the same bits on any number of threads.
    #[doc(hidden)]
    pub fn stream(seed: u64, purpose: Purpose, path: &[u64]) -> Self {
        let scramble = |key: u64| SplitMix64::seed_from_u64(key).next_u64();
        Self::new([purpose as u64].iter().chain(path).fold(seed, |key, &part| scramble(scramble(key) ^ part)))
    }

    /// A stream for one piece of work, so that those after it do not depend on how many numbers it takes.
    #[inline]
    #[doc(hidden)]
    pub fn fork(&mut self) -> Self {
        Self::new(self.0.next_u64())
    }

    #[doc(hidden)]
    pub fn state(&self) -> [u64; 4] {
        #[derive(Default, Deserialize)]
        struct State {
            s: [u64; 4],
        }
        // The generator shows its state only to a serialiser.
        serde_json::to_value(&self.0).and_then(serde_json::from_value::<State>).unwrap_or_default().s
    }

    #[doc(hidden)]
    pub fn from_state(state: [u64; 4]) -> Self {
        let words = state.map(u64::to_le_bytes);
        Self(Xoshiro256PlusPlus::from_seed(std::array::from_fn(|byte| words[byte / 8][byte % 8])))
    }

    /// A uniform draw from the open interval (0, 1).
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.0.sample(rand::distr::Open01)
    }

    /// A standard normal draw.
    #[inline]
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// A uniform draw from `0..count`; `count` is at least 1.
    #[inline]
    #[doc(hidden)]
    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count as u64) as usize
    }

    /// An index drawn in proportion to `weights`, which sum to `total`.
    #[inline]
    #[doc(hidden)]
    pub fn choose(&mut self, weights: &[f64], total: f64) -> usize {
        let mut left = self.uniform() * total;
        for (index, &weight) in weights.iter().enumerate() {
            left -= weight;
            if left < 0.0 {
                return index;
            }
        }
        // Rounding left a sliver over; it must not go to an index of weight zero.
        weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0)
    }
}

impl RngCore for Random {
    #[inline]
    fn next_u32(&mut self) -> u32 {
        self.0.next_u32()
    }

    #[inline]
    fn next_u64(&mut self) -> u64 {
        self.0.next_u64()
    }

    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        self.0.fill_bytes(bytes);
    }
}
