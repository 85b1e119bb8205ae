//! Where a sound came from, by its delay at one of two pairs of microphones.

use lwmcmc::Random;
use lwmcmc::kernel::GaussianStep;

const HALF_SPACING: f64 = 0.22;
const DELAY: f64 = 0.132;
/// The midpoint rule's cells along one side of a quadrant: two or more to the narrowest noise allowed.
const CELLS: u32 = 2000;

#[derive(Clone, Copy)]
pub struct Sound {
    noise: f64,
    log_integral: f64,
}

impl Sound {
    pub fn new(variance: f64) -> Self {
        let sound = Self { noise: variance.sqrt(), log_integral: 0.0 };
        let centres = || (0..CELLS).map(|cell| (f64::from(cell) + 0.5) / f64::from(CELLS));
        let quadrant: f64 = centres().flat_map(|x| centres().map(move |y| sound.height(x, y))).sum();
        Self { log_integral: (4.0 * quadrant / f64::from(CELLS).powi(2)).ln(), ..sound }
    }

    /// The likelihood under Student noise of 3 degrees of freedom, scaled to be at most 1.
    fn height(&self, x: f64, y: f64) -> f64 {
        let pair = |along: f64, across: f64| {
            let distance = |microphone: f64| ((along - microphone).powi(2) + across * across).sqrt();
            let miss = (distance(HALF_SPACING) - distance(-HALF_SPACING)).abs() - DELAY;
            let width = 3.0 * self.noise * self.noise;
            (width / (width + miss * miss)).powi(2)
        };
        0.5 * (pair(x, y) + pair(y, x))
    }

    pub fn log_density(&self, x: &[f64]) -> f64 {
        match x[0].abs().max(x[1].abs()) <= 1.0 {
            true => self.height(x[0], x[1]).ln() - self.log_integral,
            false => f64::NEG_INFINITY,
        }
    }

    pub fn draw_from_prior(random: &mut Random) -> Vec<f64> {
        vec![2.0 * random.uniform() - 1.0, 2.0 * random.uniform() - 1.0]
    }

    /// An exact draw, by rejection.
    pub fn draw(&self, random: &mut Random) -> Vec<f64> {
        loop {
            let x = Self::draw_from_prior(random);
            if random.uniform() < self.height(x[0], x[1]) {
                return x;
            }
        }
    }

    pub fn test_functions(x: &[f64]) -> [f64; 3] {
        [f64::from(x[0] < 0.2), x[0] * x[0] + x[1] * x[1], x[1] * x[1]]
    }

    /// Steps along the two axes and the four asymptotes, with standard deviations `sizes`.
    pub fn steps(sizes: &[f64]) -> Vec<GaussianStep> {
        let cos = DELAY / (2.0 * HALF_SPACING);
        let sin = (1.0 - cos * cos).sqrt();
        let directions = [[1.0, 0.0], [0.0, 1.0], [cos, sin], [cos, -sin], [sin, cos], [sin, -cos]];
        directions
            .iter()
            .zip(sizes)
            .map(|(direction, &size)| GaussianStep::new([direction]).scaled(size))
            .collect()
    }
}
