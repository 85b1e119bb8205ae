//! All experiments of one model.

use std::pin::pin;

use lwmcmc::Need;
use lwmcmc::ode::lanes::Tolerance;

use super::agenda::Agenda;
use super::failure::Failure;
use super::lanes::{Desk, Task, poll, run_all};
use super::observer::Observer;
use super::run::Run;
use super::solver::Tolerances;
use super::system::{Stage, System};

pub struct Simulator {
    pub system: System,
    pub stages: Vec<Stage>,
    pub observer: Observer,
    /// For each estimated parameter, whether anything depends on it.
    pub uses_parameter: Vec<bool>,
    /// Those on which the record depends.
    pub dynamic_parameters: Vec<usize>,
}

/// What the measurements need of the solves at one point.
pub struct Record {
    pub numbers: Vec<f64>,
    /// Whether it was dispensable, if the other kind of point could have fared otherwise.
    only_if_dispensable: Option<bool>,
}

impl Record {
    pub fn serves(&self, need: Need) -> bool {
        self.only_if_dispensable.is_none_or(|own| own == need.is_dispensable)
    }
}

/// Or else the index of the stage that failed, and why.
pub type Recorded = Result<Record, (usize, Failure)>;

/// One point to be solved.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub parameters: &'a [f64],
    pub need: Need,
}

impl Simulator {
    /// With the solver that takes one leg at a time.
    pub fn record(&self, parameters: &[f64], tolerance: Tolerance) -> Recorded {
        let tolerances = Tolerances { in_lanes: tolerance, alone: tolerance, most_steps: 0 };
        poll(pin!(self.run(Job { parameters, need: Need::WHOLE }, tolerances, None)))
            .expect("without a desk it has nothing to wait for")
    }

    /// In lanes. `desks` can be used again.
    pub fn record_all(&self, points: &[Job], tolerances: Tolerances, desks: &mut Vec<Desk>) -> Vec<Recorded> {
        desks.resize_with(desks.len().max(points.len()), Desk::default);
        let task = |(job, desk)| Box::pin(self.run(job, tolerances, Some(desk))) as Task<_>;
        let tasks = points.iter().copied().zip(&*desks).map(task).collect();
        run_all(tasks, desks, &self.system.in_lanes, &self.system.sparsity, tolerances.in_lanes)
    }

    /// The most steps that the lanes take for a leg at `parameters`, if they are enough.
    pub fn most_steps(&self, parameters: &[f64], tolerance: Tolerance) -> Option<usize> {
        let tolerances = Tolerances { in_lanes: tolerance, alone: tolerance, most_steps: 0 };
        let mut desks = Vec::new();
        self.record_all(
            &[Job { parameters, need: Need { is_dispensable: true, ..Need::WHOLE } }],
            tolerances,
            &mut desks,
        )
        .pop()?
        .ok()?;
        Some(desks[0].most_steps.get())
    }

    async fn run(
        &self,
        Job { parameters, need }: Job<'_>,
        tolerances: Tolerances,
        desk: Option<&Desk>,
    ) -> Recorded {
        let system = &self.system;
        let layout = &system.layout;
        let mut registers = system.program.registers.clone();
        registers[layout.parameters.clone()].copy_from_slice(parameters);
        system.program.for_parameters.run(&mut registers);
        let mut run = Run {
            observer: &self.observer,
            need,
            is_cheap: true,
            read: 0,
            system,
            tolerances,
            desk,
            registers,
            agenda: Agenda::new(system),
            readings: &[],
            record: vec![0.0; self.observer.record_length],
            largest_state: 0.0,
            is_stiff: false,
        };
        // How each stage ended, if another takes over from it.
        let mut ends: Vec<Option<(Vec<f64>, Agenda)>> = Vec::new();
        for (number, stage) in self.stages.iter().enumerate() {
            run.registers[layout.variables.start..layout.crossings.end].fill(0.0);
            run.agenda = match stage.previous.and_then(|previous| ends[previous].as_ref()) {
                Some((variables, agenda)) => {
                    run.registers[layout.variables.clone()].copy_from_slice(variables);
                    agenda.clone()
                }
                None => Agenda::new(system),
            };
            run.readings = &stage.readings;
            run.through(stage).await.map_err(|failure| (number, failure))?;
            if stage.end.is_some() {
                ends.resize(number, None);
                ends.push(Some((run.registers[layout.variables.clone()].to_vec(), run.agenda.clone())));
            }
        }
        Ok(Record {
            numbers: run.record,
            only_if_dispensable: (!run.is_cheap).then_some(need.is_dispensable),
        })
    }
}
