//! The events that have been triggered, and carrying them out in SBML's order.

use super::failure::Failure;
use super::system::{Event, System, TIME, just_after};
use crate::limits;

#[derive(Clone)]
struct Pending {
    event: usize,
    due: f64,
    /// If they are taken when it is triggered.
    values: Option<Vec<f64>>,
}

#[derive(Clone)]
pub struct Agenda {
    /// Whether each trigger held when it was last evaluated.
    held: Vec<bool>,
    pending: Vec<Pending>,
    stops: usize,
}

impl Agenda {
    pub fn new(system: &System) -> Self {
        Self {
            held: system.events.iter().map(|event| event.initial_value).collect(),
            pending: Vec::new(),
            stops: 0,
        }
    }

    pub fn next_due(&self) -> f64 {
        self.pending.iter().map(|pending| pending.due).fold(f64::INFINITY, f64::min)
    }

    pub fn count_stop(&mut self, time: f64) -> Result<(), Failure> {
        self.stops += 1;
        if self.stops > limits::STOPS { Err(Failure::TooManyStops { time }) } else { Ok(()) }
    }

    /// Carries out all that is due now, and what that sets off in turn. An event can move the break points,
    /// so `place_probe` runs before each look at the triggers.
    pub fn fire(
        &mut self,
        system: &System,
        registers: &mut [f64],
        mut place_probe: impl FnMut(&mut [f64]),
    ) -> Result<(), Failure> {
        let program = &system.program;
        loop {
            place_probe(registers);
            if system.events.is_empty() {
                return Ok(());
            }
            self.check_triggers(system, registers)?;
            let Some(next) = self.choose(system, registers)? else { return Ok(()) };
            let Pending { event, values, .. } = self.pending.remove(next);
            let event = &system.events[event];
            let values = values.unwrap_or_else(|| program[event.values].evaluate(registers).collect());
            registers[system.layout.assigned.start..][..values.len()].copy_from_slice(&values);
            system.assign(&event.assignment, registers);
            self.count_stop(registers[TIME])?;
        }
    }

    fn check_triggers(&mut self, system: &System, registers: &mut [f64]) -> Result<(), Failure> {
        let program = &system.program;
        let now: Vec<bool> = program[system.triggers].evaluate(registers).map(|value| value != 0.0).collect();
        for (index, event) in system.events.iter().enumerate() {
            if now[index] && !self.held[index] {
                let delay = program[event.delay].value(registers);
                if delay < 0.0 || delay.is_nan() {
                    return Err(Failure::InvalidDelay { event: event.place.clone(), delay });
                }
                let values = event
                    .uses_values_from_trigger_time
                    .then(|| program[event.values].evaluate(registers).collect());
                self.pending.push(Pending { event: index, due: registers[TIME] + delay, values });
            } else if !now[index] && !event.is_persistent {
                self.pending.retain(|pending| pending.event != index);
            }
        }
        self.held = now;
        Ok(())
    }

    /// The due event of highest priority. Those without one come last, in the order in which they were triggered.
    fn choose(&self, system: &System, registers: &mut [f64]) -> Result<Option<usize>, Failure> {
        let (time, event_at) = (registers[TIME], |at: usize| &system.events[self.pending[at].event]);
        let due = (0..self.pending.len()).filter(|&at| self.pending[at].due <= just_after(time));
        let ranked: Vec<(usize, Option<f64>)> = due
            .map(|at| (at, event_at(at).priority.map(|tape| system.program[tape].value(registers))))
            .collect();
        let highest =
            ranked.iter().copied().reduce(|best, other| if other.1 > best.1 { other } else { best });
        let Some((first, priority)) = highest else { return Ok(None) };
        let is_repeat = |at: usize| {
            let (a, b) = (&self.pending[first], &self.pending[at]);
            a.event == b.event && a.values == b.values
        };
        let mut rivals =
            ranked.iter().filter(|&&(at, own)| own.is_some() && own == priority && !is_repeat(at));
        match rivals.find(|(at, _)| order_matters(event_at(first), event_at(*at))) {
            Some(&(rival, _)) => Err(Failure::RandomOrder {
                events: [first, rival].map(|at| event_at(at).place.clone()),
                time,
            }),
            None => Ok(Some(first)),
        }
    }
}

fn order_matters(a: &Event, b: &Event) -> bool {
    let disturbs = |a: &Event, b: &Event| {
        a.assignment
            .targets
            .iter()
            .any(|target| b.reads.contains(target) || b.assignment.targets.contains(target))
    };
    disturbs(a, b) || disturbs(b, a)
}
