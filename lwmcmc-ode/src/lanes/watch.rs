//! Tells the steps within which a gap may change its sign.

use lwmcmc_base::lanes::{Pack, keep_lanes};

use super::front::Front;
use super::solve::Equations;

/// A step is looked at in this many parts. Its interpolant is a quartic, which cannot hide much between them.
const PARTS: u32 = 4;
/// A gap that comes this near to zero, in its change over one part, may have touched it in between.
const MARGIN: f64 = 0.25;

pub(super) struct Watch<const N: usize> {
    before: Vec<Pack<N>>,
    now: Vec<Pack<N>>,
}

impl<const N: usize> Watch<N> {
    pub fn new(gaps: usize) -> Self {
        Self { before: vec![Pack::ZERO; gaps], now: vec![Pack::ZERO; gaps] }
    }

    pub fn is_needed(&self) -> bool {
        !self.now.is_empty()
    }

    /// The lanes, as 1 and 0, whose accepted attempts come near a crossing. The front's bows must be set.
    #[inline(always)]
    pub fn suspects(&mut self, front: &mut Front<N>, equations: &mut dyn Equations<N>) -> Pack<N> {
        front.present(equations);
        equations.gaps(&mut self.before);
        let mut suspects = Pack::ZERO;
        for part in 1..=PARTS {
            let time = front.reached - front.size * (f64::from(PARTS - part) / f64::from(PARTS));
            let inputs = equations.inputs();
            inputs[0] = front.start + time;
            inputs[1..].copy_from_slice(front.interpolate(time));
            equations.gaps(&mut self.now);
            for (before, now) in self.before.iter().zip(&self.now) {
                keep_lanes();
                let is_suspect = |before: f64, now: f64| {
                    ((before > 0.0) != (now > 0.0)) | (now.abs() < MARGIN * (now - before).abs())
                };
                suspects = suspects.max(before.zip(*now, |before, now| f64::from(is_suspect(before, now))));
            }
            std::mem::swap(&mut self.before, &mut self.now);
        }
        suspects * front.is_accepted
    }
}
