//! Keeps a thread's recent records, so that a point which differs from one of them only in gains, offsets or
//! noise levels needs no solve. A record has the same bits whether it was kept or is made again.

use std::sync::Arc;

use lwmcmc::Asked;
use lwmcmc_base::lanes::Lanes;
use rustc_hash::FxHashMap;

use super::failure::Failure;
use super::lanes::Desk;
use super::observer::{Predicted, Sighting};
use super::simulator::{Job, Record, Simulator};
use super::solver::Tolerances;

/// A generation has the records of the last few steps of every chain, unless those are too many numbers. More would
/// only push the solver out of the cache.
const RECORDS_IN_A_GENERATION: usize = 1_500;
const NUMBERS_IN_A_GENERATION: usize = 1 << 19;

/// The bits of the solver's tolerance and of the dynamic parameters.
type Key = Vec<u64>;

/// What one thread keeps for one simulator.
#[derive(Default)]
pub struct Workspace {
    desks: Vec<Desk>,
    registers: Vec<Lanes>,
    /// A record that is used moves to the recent ones. When those are full, the older ones go.
    recent: FxHashMap<Key, Arc<Record>>,
    older: FxHashMap<Key, Arc<Record>>,
}

impl Workspace {
    /// Adds what `simulator` predicts at each of `points` that has not failed.
    pub fn predict(
        &mut self,
        simulator: &Simulator,
        asked: Asked,
        tolerances: Tolerances,
        outcomes: &mut [Result<Predicted, Failure>],
    ) {
        let points = asked.points;
        let dynamic = &simulator.dynamic_parameters;
        let can_repeat = points.first().is_some_and(|point| dynamic.len() < point.len());
        let key = |at: usize| {
            let values = dynamic.iter().map(|&parameter| points[at][parameter]);
            Key::from_iter(values.chain([tolerances.in_lanes.relative]).map(f64::to_bits))
        };
        let kept = |at: usize| {
            let record = can_repeat.then(|| self.find(&key(at)))??;
            record.serves(asked.need(at)).then_some(record)
        };
        let mut records = Vec::from_iter((0..points.len()).map(kept));
        let unsolved =
            Vec::from_iter((0..points.len()).filter(|&at| records[at].is_none() && outcomes[at].is_ok()));
        let job = |&at: &usize| Job { parameters: &points[at], need: asked.need(at) };
        let jobs = Vec::from_iter(unsolved.iter().map(job));
        for (at, recorded) in
            unsolved.into_iter().zip(simulator.record_all(&jobs, tolerances, &mut self.desks))
        {
            match recorded {
                Ok(record) if can_repeat => records[at] = Some(self.keep(key(at), Arc::new(record))),
                Ok(record) => records[at] = Some(Arc::new(record)),
                Err((_, failure)) => outcomes[at] = Err(failure),
            }
        }
        let mut sightings = Vec::from_iter(points.iter().zip(&records).zip(outcomes).filter_map(
            |((parameters, record), outcome)| {
                Some(Sighting {
                    parameters,
                    record: &record.as_ref()?.numbers,
                    predicted: outcome.as_mut().ok()?,
                })
            },
        ));
        simulator.observer.observe_all(&mut sightings, &mut self.registers);
    }

    fn find(&mut self, key: &Key) -> Option<Arc<Record>> {
        let recent = self.recent.get(key).cloned();
        recent.or_else(|| self.older.remove_entry(key).map(|(key, record)| self.keep(key, record)))
    }

    fn keep(&mut self, key: Key, record: Arc<Record>) -> Arc<Record> {
        let most = RECORDS_IN_A_GENERATION.min(NUMBERS_IN_A_GENERATION / (key.len() + record.numbers.len()));
        if self.recent.len() > most {
            std::mem::swap(&mut self.recent, &mut self.older);
            self.recent.clear();
        }
        self.recent.insert(key, Arc::clone(&record));
        record
    }
}
