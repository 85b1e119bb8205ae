//! The paper's preliminary run, which adapts step sizes until 30 to 40% of steps are accepted.

use lwmcmc::kernel::{Chance, Kernel};
use lwmcmc::{Error, Random};

const AIM: f64 = 0.35;
const ROUNDS: usize = 30;
/// Many short runs from exact draws see the whole target, however slowly the kernel mixes.
const RUN: usize = 4;

/// Adapts `sizes` for about `steps` steps. There is one for each kernel, or one for them all.
pub fn step_sizes<K: Kernel<Vec<f64>>>(
    mut sizes: Vec<f64>,
    steps: usize,
    seed: u64,
    build: impl Fn(&[f64]) -> Result<K, Error>,
    draw: impl Fn(&mut Random) -> Vec<f64>,
) -> Result<Vec<f64>, Error> {
    let mut chance = Chance::new(seed);
    for round in 0..ROUNDS {
        let mut kernel = build(&sizes)?;
        let mut tallies = vec![(0.0, 0.0); sizes.len()];
        for _ in 0..steps.div_ceil(ROUNDS * RUN) {
            let mut state = draw(chance.random());
            for _ in 0..RUN {
                let step = kernel.step(&mut state, &mut chance)?;
                let (excess, tries) = &mut tallies[step.kernel % sizes.len()];
                *excess += f64::from(step.accepted) - AIM;
                *tries += 1.0;
            }
        }
        // The first half of the rounds travel, and the second half average the noise away.
        let gain = 3.0 / (1.0 + 0.5 * round.saturating_sub(ROUNDS / 2) as f64);
        for (size, (excess, tries)) in sizes.iter_mut().zip(tallies) {
            *size *= (gain * excess / (tries + 4.0)).exp();
        }
    }
    Ok(sizes)
}
