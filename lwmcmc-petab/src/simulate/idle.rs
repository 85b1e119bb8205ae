//! Tells when a schedule that never ends has no effect, as daily doses of 0 have none. A search for a
//! steady state can then pass over its stops.

use super::system::{System, TIME, just_after};

/// A schedule is idle once it has changed nothing over this many stops, and over this many of its
/// longest period.
const STOPS: usize = 16;
const PERIODS: usize = 3;
/// The rates are also compared at this many later times, each this many times further off.
const LOOKS_AHEAD: i32 = 40;
const RATIO: f64 = 1.618;

/// A run of stops that have left the rates and the states as they were.
#[derive(Default)]
pub struct Idleness {
    /// The rates are always compared at this state.
    state: Vec<f64>,
    rates: Vec<f64>,
    since: f64,
    stops: usize,
    periods: usize,
    /// The latest break point that was in sight when the present period began.
    period_end: f64,
    /// Whether the last stop did change something.
    pub has_seen_change: bool,
}

impl Idleness {
    /// Takes note of a stop, after its events, and returns whether the schedule is idle. The probe lies in the
    /// next leg, and `arrival` is the state before the events.
    pub fn is_proven(&mut self, system: &System, registers: &mut [f64], arrival: &[f64]) -> bool {
        let now = registers[TIME];
        let state = &registers[system.layout.states.clone()];
        let is_first = self.stops == 0;
        self.has_seen_change =
            state != arrival || (!is_first && self.rates_at(system, registers, None) != self.rates);
        if is_first || self.has_seen_change {
            self.state = registers[system.layout.states.clone()].to_vec();
            self.rates = self.rates_at(system, registers, None);
            self.since = now;
            self.stops = 0;
            self.periods = 0;
            self.period_end = now;
        }
        self.stops += 1;
        if now >= self.period_end {
            let breaks = system.program[system.breaks].evaluate(registers);
            self.period_end = breaks.filter(|time| time.is_finite()).fold(now, f64::max);
            self.periods += 1;
        }
        if self.stops < STOPS || self.periods <= PERIODS {
            return false;
        }
        let mut later = (1..=LOOKS_AHEAD).map(|power| now + (now - self.since) * RATIO.powi(power));
        let is_idle = later.all(|time| self.rates_at(system, registers, Some(time)) == self.rates);
        self.stops = 0;
        is_idle
    }

    /// Just after the present time, or at another.
    fn rates_at(&self, system: &System, registers: &[f64], time: Option<f64>) -> Vec<f64> {
        let mut registers = registers.to_vec();
        registers[TIME] = time.unwrap_or(just_after(registers[TIME]));
        time.into_iter().for_each(|time| system.move_probe(&mut registers, time));
        registers[system.layout.states.clone()].copy_from_slice(&self.state);
        system.program[system.rates].evaluate(&mut registers).collect()
    }
}
