//! Sparse LU factors in lanes, with the pivots that a [`Sparsity`] has fixed.

use lwmcmc_base::lanes::{Pack, keep_lanes};

use crate::stiff::Sparsity;

pub(super) struct Factors<'a, const N: usize> {
    sparsity: &'a Sparsity,
    /// By slots: L and U, with the reciprocals of U's diagonal.
    slots: Vec<Pack<N>>,
}

impl<'a, const N: usize> Factors<'a, N> {
    pub fn new(sparsity: &'a Sparsity) -> Self {
        Self { sparsity, slots: vec![Pack::ZERO; sparsity.columns.len()] }
    }

    /// Factors `shift` times the identity, less the Jacobian with these `entries`.
    #[inline(always)]
    pub fn factor(&mut self, shift: Pack<N>, entries: &[Pack<N>]) {
        let Sparsity { rows, columns, ranks, given, updates, .. } = self.sparsity;
        let slots = &mut self.slots[..];
        slots.fill(Pack::ZERO);
        for (&slot, entry) in given.iter().zip(entries) {
            keep_lanes();
            slots[slot] -= *entry;
        }
        let mut targets = updates.iter();
        for row in rows {
            slots[row.diagonal] += shift;
            for slot in row.lower.clone() {
                keep_lanes();
                let pivot = &rows[ranks[columns[slot]]];
                let multiplier = slots[slot] * slots[pivot.diagonal];
                slots[slot] = multiplier;
                for (source, &target) in pivot.upper.clone().zip(&mut targets) {
                    keep_lanes();
                    let change = multiplier * slots[source];
                    slots[target as usize] -= change;
                }
            }
            slots[row.diagonal] = slots[row.diagonal].map(|pivot| 1.0 / pivot);
        }
    }

    /// Solves in place, for the right side `values` plus `added`.
    #[inline(always)]
    pub fn solve(&self, values: &mut [Pack<N>], added: &[Pack<N>]) {
        let Sparsity { rows, columns, .. } = self.sparsity;
        for row in rows {
            let mut rest = values[row.state] + added[row.state];
            for slot in row.lower.clone() {
                keep_lanes();
                rest -= self.slots[slot] * values[columns[slot]];
            }
            values[row.state] = rest;
        }
        for row in rows.iter().rev() {
            let mut rest = values[row.state];
            for slot in row.upper.clone() {
                keep_lanes();
                rest -= self.slots[slot] * values[columns[slot]];
            }
            values[row.state] = rest * self.slots[row.diagonal];
        }
    }
}
