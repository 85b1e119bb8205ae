//! Tells when a solution has come to rest.
//!
//! The solution is followed in time, so it keeps its conservation laws and ends where the dynamics
//! lead. A small slope proves nothing, since a mode may be slow and units are arbitrary. So each slope
//! must be lost in the rounding of its own terms. Stiff steps grow so fast near the end that this
//! takes only a few more.

use super::accuracy::Accuracy;
use super::state::State;

/// The share of a slope's terms that its rounding errors stay below.
const CANCELLATION: f64 = 64.0 * f64::EPSILON;
/// The state must also have stayed within the tolerance while the time grew by this factor.
const QUIET: f64 = 2.0;
/// After it has done so for this factor, the slopes no longer count.
const LONG_QUIET: f64 = 1e20;

/// Rounding moves a conserved total at about ε times the fastest rate. Up to this share, that does not
/// count as movement.
const GREATEST_DRIFT: f64 = 1e-4;
/// The largest share by which rounding may be taken to have displaced a state from its rest.
const GREATEST_DISPLACEMENT: f64 = 1e-6;
/// How many times the largest change under a shift of the last bits a slope's rounding error may be.
const NOISE_MARGIN: f64 = 4.0;

/// The right-hand side and its derivatives at the present state.
pub(super) struct Linearisation<'a, Y> {
    /// The right-hand side at the present time.
    pub rhs: &'a dyn Fn(&Y, &mut Y),
    pub slope: &'a Y,
    /// The derivative by time.
    pub drift: &'a Y,
    pub diagonal: &'a dyn Fn(usize) -> f64,
    /// Multiplies a vector by the absolute values of the Jacobian.
    pub absolute_product: &'a dyn Fn(&Y, &mut Y),
}

pub(super) struct Settling<Y> {
    /// The solution has stayed near this state since this time.
    anchor: Y,
    anchored_at: f64,
    /// How far each state, and each slope, may be from its true value.
    state_doubt: Y,
    slope_doubt: Y,
    /// The rounding noise seen in each slope near the anchor.
    noise: Y,
    probes: usize,
}

impl<Y: State> Settling<Y> {
    pub fn new(y: &Y, time_scale: f64) -> Self {
        let [anchor, state_doubt, slope_doubt] = [(); 3].map(|()| y.clone());
        Self { anchor, anchored_at: time_scale, state_doubt, slope_doubt, noise: y.filled(0.0), probes: 0 }
    }

    /// Whether `y` is steady. If so, the states that are on their way to zero are set to it.
    pub fn has_ended(
        &mut self,
        elapsed: f64,
        y: &mut Y,
        at: &Linearisation<Y>,
        accuracy: &Accuracy<Y>,
        is_event_ahead: bool,
    ) -> bool {
        let (slope, drift, states) = (at.slope.as_ref(), at.drift.as_ref(), 0..y.as_ref().len());
        let is_vanishing = |i: usize, value: f64| {
            let is_falling = value.signum() * slope[i] < 0.0 || value.abs() < accuracy.negligible(i);
            is_falling && value.abs() <= accuracy.floor(i)
        };
        for (doubt, value) in self.state_doubt.as_mut().iter_mut().zip(y.as_ref()) {
            *doubt = CANCELLATION * value.abs();
        }
        (at.absolute_product)(&self.state_doubt, &mut self.slope_doubt);
        let fastest = states.clone().fold(0.0, |most: f64, i| most.max((at.diagonal)(i).abs()));
        let drift_share = (f64::EPSILON * fastest * elapsed).min(GREATEST_DRIFT);
        let has_moved = |i: usize| {
            let (then, now) = (self.anchor.as_ref()[i], y.as_ref()[i]);
            let by_rounding = self.slope_doubt.as_ref()[i] / (elapsed.recip() + (at.diagonal)(i).abs());
            (now - then).abs() > accuracy.allowed(i, then, now) + by_rounding + drift_share * now.abs()
        };
        if states.clone().any(has_moved) {
            self.anchor.clone_from(y);
            self.anchored_at = elapsed;
            self.noise.as_mut().fill(0.0);
        }
        if elapsed < QUIET * self.anchored_at {
            return false;
        }
        self.probe_noise(y, at);
        // Rounding in fast slopes also displaces the slow modes, and so shows in slow slopes.
        let displacement = drift_share.clamp(CANCELLATION, GREATEST_DISPLACEMENT);
        for (i, (doubt, &value)) in self.state_doubt.as_mut().iter_mut().zip(y.as_ref()).enumerate() {
            // A state that decays never gets to zero, nor do the slopes that it feeds.
            let is_as_zero = is_vanishing(i, value) && slope[i].abs() > self.slope_doubt.as_ref()[i];
            *doubt = value.abs() * if is_as_zero { 4.0 } else { displacement };
        }
        (at.absolute_product)(&self.state_doubt, &mut self.slope_doubt);
        let is_at_rest = |i: usize| {
            let doubt = self.slope_doubt.as_ref()[i] + NOISE_MARGIN * self.noise.as_ref()[i];
            slope[i].abs().max(elapsed * drift[i].abs()) <= doubt.max(accuracy.negligible(i) / elapsed)
        };
        let has_ended =
            (!is_event_ahead && states.clone().all(is_at_rest)) || elapsed > LONG_QUIET * self.anchored_at;
        if has_ended && accuracy.tolerance.is_unit_free() {
            for (value, doubt) in y.as_mut().iter_mut().zip(self.state_doubt.as_ref()) {
                *value = if *doubt > value.abs() { 0.0 } else { *value };
            }
        }
        has_ended
    }

    /// The Jacobian does not show terms that cancel for every state, as a catalyst's do. Their rounding
    /// shows when the last bits of the states are shifted.
    fn probe_noise(&mut self, y: &Y, at: &Linearisation<Y>) {
        let (mut point, mut slope) = (y.clone(), y.clone());
        for _ in 0..3 {
            self.probes += 1;
            for (j, value) in point.as_mut().iter_mut().enumerate() {
                // A state that stands still may rest on a threshold.
                let units = if at.slope.as_ref()[j] == 0.0 { 0 } else { (5 * j + 3 * self.probes) % 8 };
                *value = y.as_ref()[j] * (1.0 - units as f64 * f64::EPSILON);
            }
            (at.rhs)(&point, &mut slope);
            for ((noise, shifted), base) in
                self.noise.as_mut().iter_mut().zip(slope.as_ref()).zip(at.slope.as_ref())
            {
                *noise = noise.max((shifted - base).abs());
            }
        }
    }
}
