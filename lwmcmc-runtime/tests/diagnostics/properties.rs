//! What holds for any draws.

use lwmcmc_runtime::diagnostics::{Summariser, ess_mean, ks_distance, odd_chain, psis_loo, summarise};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{autoregressive, is_close};

fn awkward_number() -> impl Strategy<Value = f64> {
    let extremes = vec![f64::INFINITY, f64::NEG_INFINITY, f64::MAX, f64::MIN, -0.0, 5e-324];
    prop_oneof![(-2..3).prop_map(f64::from), -1.0..1.0, proptest::sample::select(extremes)]
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn nothing_panics_or_is_negative(draws in vec(awkward_number(), 0..90), chains in 0..4usize) {
        let summary = summarise(&draws, chains);
        for figure in [summary.ess_bulk, summary.ess_tail, summary.r_hat, ess_mean(&draws, chains)] {
            prop_assert!(figure.is_nan() || figure > 0.0);
        }
        prop_assert!(odd_chain(&draws, chains).is_none_or(|chain| chain < chains));
        psis_loo(&draws, 1.0);
    }

    #[test]
    fn a_summariser_remembers_nothing(seed: u64, lengths in vec(0..300usize, 1..5), slowness in 0.0..1.0) {
        let mut summariser = Summariser::new();
        for length in lengths {
            let draws = autoregressive(seed, 2 * length, slowness);
            let (reused, fresh) = (summariser.summarise(&draws, 2), summarise(&draws, 2));
            prop_assert_eq!(format!("{reused:?}"), format!("{fresh:?}"));
        }
    }

    #[test]
    fn order_of_chains_and_sign_do_not_matter(seed: u64, length in 10..200usize, slowness in -0.9..1.0) {
        let mut draws = autoregressive(seed, 3 * length, slowness);
        let before = summarise(&draws, 3);
        draws.rotate_left(length);
        draws.iter_mut().for_each(|draw| *draw = -*draw);
        let after = summarise(&draws, 3);
        prop_assert!(is_close(after.r_hat, before.r_hat, 1e-9));
        prop_assert!(is_close(after.ess_bulk, before.ess_bulk, 1e-9));
    }

    #[test]
    fn ks_distance_matches_its_definition(
        a in vec(awkward_number(), 1..40),
        b in vec(awkward_number(), 1..40),
    ) {
        let share = |all: &[f64], x| all.iter().filter(|&&y| y <= x).count() as f64 / all.len() as f64;
        let gaps = a.iter().chain(&b).map(|&x| (share(&a, x) - share(&b, x)).abs());
        prop_assert_eq!(ks_distance(&a, &b), gaps.fold(0.0, f64::max));
    }
}
