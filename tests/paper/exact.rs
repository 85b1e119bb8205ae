//! Exact analysis, against chains that can be solved by hand.

use std::f64::consts::{PI, TAU};

use lwmcmc::Error;
use lwmcmc::analysis::{FiniteChain, MOST_STATES};
use lwmcmc::kernel::{Chance, Gibbs, Neighbour, RandomScan, Weighted};

use crate::assert_close;

fn ring(size: usize, [back, stay, forth]: [f64; 3]) -> FiniteChain<usize> {
    let step = |x: &mut usize, chance: &mut Chance| {
        *x = (*x + size - 1 + chance.choose(&[back, stay, forth])) % size
    };
    FiniteChain::new(Gibbs::new(step), 0).unwrap()
}

fn walk(log_density: impl Fn(&i32) -> f64, start: i32) -> Result<FiniteChain<i32>, Error> {
    let moves = Neighbour::all([1, 0], |x: &mut i32, i| *x += [1, -1][i])?;
    FiniteChain::new(Weighted::new(log_density, moves, RandomScan)?, start)
}

#[test]
fn two_states_are_exact_however_slowly_they_mix() -> Result<(), Error> {
    for [p, q] in [[0.3, 0.1], [0.9, 0.8], [1e-30, 3e-30]] {
        let flip = |x: &mut usize, chance: &mut Chance| *x ^= usize::from(chance.accept([p, q][*x]));
        let chain = FiniteChain::new(Gibbs::new(flip), 0)?;
        let rate = p + q;
        assert_close(chain.stationary()[1], p / rate, 1e-12);
        assert_close(chain.spectral_gap()?, rate.min(2.0 - rate), 1e-12);
        assert_close(chain.hitting_time(|&x| x == 1)?, 1.0 / p, 1e-12);
        assert_eq!(chain.hitting_time(|&x| x == 0)?, 0.0);
        assert_close(chain.asymptotic_variance(|&x| x as f64)?, p * q * (2.0 - rate) / rate.powi(3), 1e-12);
        assert_close(chain.total_variation().nth(5).unwrap(), p / rate * (1.0 - rate).abs().powi(5), 1e-12);
    }
    Ok(())
}

#[test]
fn the_gap_is_absolute() -> Result<(), Error> {
    assert_close(ring(101, [1.0, 2.0, 1.0]).spectral_gap()?, (1.0 - (TAU / 101.0).cos()) / 2.0, 1e-10);
    // Without a rest, the eigenvalue nearest −1 decides.
    assert_close(ring(101, [1.0, 0.0, 1.0]).spectral_gap()?, 1.0 - (PI / 101.0).cos(), 1e-10);
    assert!(ring(100, [1.0, 0.0, 1.0]).spectral_gap()? < 1e-14);
    assert_eq!(ring(1, [1.0, 1.0, 1.0]).spectral_gap()?, 1.0);
    Ok(())
}

#[test]
fn a_chain_that_is_not_reversible_has_everything_but_a_gap() -> Result<(), Error> {
    let chain = ring(5, [0.0, 0.75, 0.25]);
    assert_close(chain.hitting_time(|&x| x == 4)?, 16.0, 1e-12);
    // By renewal: a lap has five geometric stays, each of mean 4 and variance 12.
    let lap = 12.0 * (0.8f64.powi(2) + 4.0 * 0.2f64.powi(2));
    assert_close(chain.asymptotic_variance(|&x| f64::from(x == 0))?, lap / 20.0, 1e-12);
    assert!(chain.spectral_gap().unwrap_err().to_string().contains("reversible"));
    Ok(())
}

#[test]
fn a_start_far_out_in_the_tail_changes_nothing() -> Result<(), Error> {
    let log_density = |&x: &i32| if (0..60).contains(&x) { -5.0 * f64::from(x) } else { f64::NEG_INFINITY };
    let [near, far] = [walk(log_density, 0)?, walk(log_density, 59)?];
    assert_close(far.stationary()[0], (1.0 - (-5f64).exp()) * (-295f64).exp(), 1e-11);
    let (up, down) = (0.5 * (-5f64).exp(), 0.5);
    for chain in [&near, &far] {
        assert_close(chain.spectral_gap()?, up + down - 2.0 * (up * down).sqrt() * (PI / 60.0).cos(), 1e-10);
    }
    assert_close(far.asymptotic_variance(|&x| x.into())?, near.asymptotic_variance(|&x| x.into())?, 1e-10);
    Ok(())
}

#[test]
fn the_stated_number_of_states_is_the_limit() -> Result<(), Error> {
    let path = |len: i32| walk(move |x| if (0..len).contains(x) { 0.0 } else { f64::NEG_INFINITY }, 0);
    assert_close(path(MOST_STATES as i32)?.spectral_gap()?, 1.0 - (PI / MOST_STATES as f64).cos(), 1e-8);
    assert!(path(MOST_STATES as i32 + 1).unwrap_err().to_string().contains("at most 4096 states"));

    let evaluations = std::cell::Cell::new(0);
    let endless = |_: &i32| {
        evaluations.set(evaluations.get() + 1);
        0.0
    };
    assert!(walk(endless, 0).is_err());
    assert!(evaluations.get() <= 4 * MOST_STATES, "two evaluations for each of two moves");
    Ok(())
}
