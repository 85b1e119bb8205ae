//! The coefficients of Dormand and Prince's pair of orders 5 and 4, and its interpolant of order 4.

/// The times of the second to the fifth stage, as fractions of the step. The last two are at its end.
pub const NODES: [f64; 4] = [0.2, 0.3, 0.8, 8.0 / 9.0];
pub const A2: [f64; 1] = [1.0 / 5.0];
pub const A3: [f64; 2] = [3.0 / 40.0, 9.0 / 40.0];
pub const A4: [f64; 3] = [44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0];
pub const A5: [f64; 4] = [19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0];
pub const A6: [f64; 5] = [9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0];
// The second stage has no weight in the rows below, and is left out of them.
pub const SOLUTION: [f64; 5] = [35.0 / 384.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0];
pub const ERROR: [f64; 6] =
    [71.0 / 57600.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];
pub const INTERPOLANT: [f64; 6] = [
    -12715105075.0 / 11282082432.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

/// One state within a step.
#[derive(Clone, Copy)]
pub(super) struct Interpolant([f64; 5]);

impl Interpolant {
    /// `tangents` are the slopes at both ends times the step, and `quartic` is the sum of the slopes
    /// under [`INTERPOLANT`] times the step.
    #[inline(always)]
    pub fn new([begin, end]: [f64; 2], tangents: [f64; 2], quartic: f64) -> Self {
        let chord = end - begin;
        let bow = tangents[0] - chord;
        Self([begin, chord, bow, chord - tangents[1] - bow, quartic])
    }

    #[inline(always)]
    pub fn at(&self, done: f64) -> f64 {
        let ([begin, chord, bow, cubic, quartic], left) = (self.0, 1.0 - done);
        begin + done * (chord + left * (bow + done * (cubic + left * quartic)))
    }
}
