//! The verdict on made-up draws of one parameter, `x`, and one derived value.

use super::columns::{Columns, OUTSIDE};
use super::record::{ChainRecord, Origin, Record};
use super::verdict::Verdict;
use crate::frozen::Mode;
use crate::random::Random;
use crate::target::{Block, Layout, Scale};
use crate::workers::Workers;

const LEN: usize = 1_000;

/// `x` takes the chain's index and a standard normal draw.
fn doubts(x: impl Fn(usize, f64) -> f64, change: impl Fn(&mut Record, &mut Columns)) -> String {
    let block = Block {
        name: "x".into(),
        values: 0..1,
        coordinates: 0..1,
        scale: Scale::Plain,
        is_flat: false,
        is_binary: false,
        matrix: None,
        fixed: Vec::new(),
    };
    let mut record = Record {
        layout: Layout {
            model: "Made".into(),
            blocks: vec![block],
            names: vec!["x".into(), "constant".into()],
            ..Layout::default()
        },
        chains: (1..=4)
            .map(|number| ChainRecord { number, moves: 800, longest_stall: 8, ..ChainRecord::default() })
            .collect(),
        steps: LEN,
        wanted_ess: 400.0,
        ..Record::default()
    };
    record.findings.spreads = vec![1.35];
    let mut random = Random::new(1);
    let rows: Vec<Vec<f64>> = (0..4)
        .map(|chain| (0..LEN).flat_map(|_| [0.0, 0.0, x(chain, random.normal()), 7.0]).collect())
        .collect();
    let mut columns = Columns::from_rows(&rows, 4);
    change(&mut record, &mut columns);
    let verdict = Verdict::of(&record, &columns, &Workers::ambient()).unwrap();
    let doubts = [verdict.faults, verdict.shortfalls].concat();
    doubts.iter().map(|(kind, text)| format!("{text} [{kind:?}]")).collect()
}

#[test]
fn good_draws_beside_a_constant_are_clean() {
    assert_eq!(doubts(|_, z| z, |_, _| ()), "");
}

#[test]
fn chains_that_never_move_or_only_by_a_hair() {
    for size in [0.0, 1e-30] {
        assert!(doubts(|_, z| size * z, |_, _| ()).contains("hardly move in `x`"));
        assert!(
            doubts(|chain, z| if chain == 1 { size * z } else { z }, |_, _| ())
                .contains("chain 2 differs most")
        );
    }
}

#[test]
fn only_those_who_declared_their_kernels_are_sent_to_the_default_sampler() {
    for origin in [Origin::Charts, Origin::DeclaredKernels, Origin::GivenChains] {
        let still = doubts(|_, _| 0.0, |record, _| record.origin = origin);
        let in_one_mode = doubts(
            |_, z| z,
            |record, _| {
                record.origin = origin;
                record.findings.modes = [0.0, 9.0].map(|x| Mode { share: 0.5, peak: vec![x] }).to_vec();
            },
        );
        for (text, kind) in [(still, "[Stuck]"), (in_one_mode, "[ModeNotVisited]")] {
            assert!(text.contains(kind), "{text}");
            assert_eq!(text.contains("default sampler"), origin == Origin::DeclaredKernels, "{text}");
        }
    }
}

#[test]
fn a_chain_that_mixes_well_elsewhere_is_named() {
    assert!(
        doubts(|chain, z| z + if chain == 2 { 3.0 } else { 0.0 }, |_, _| ()).contains("chain 3 differs most")
    );
}

#[test]
fn a_long_stall_counts_though_r_hat_passes() {
    assert!(
        doubts(|_, z| z, |record, _| record.chains[3].longest_stall = 200).starts_with("Chain 4 was stuck")
    );
}

#[test]
fn a_mode_found_late_counts_though_r_hat_passes() {
    assert!(doubts(|_, z| z, |_, columns| columns.all[1][..100].fill(OUTSIDE)).contains("had not found"));
}

#[test]
fn one_long_stay_in_the_tails_leaves_the_variance_unknown() {
    let stay = |_: &mut Record, columns: &mut Columns| {
        (100..140).for_each(|at| columns.all[2][at] = if at % 2 == 0 { 6.0 } else { -6.0 });
    };
    assert!(doubts(|_, z| z, stay).contains("the variance of `x`"));
}
