//! All experiments of one model.

use super::agenda::Agenda;
use super::failure::Failure;
use super::run::Run;
use super::solver::Tolerance;
use super::system::{Stage, System};
use crate::noise::Prediction;

pub struct Simulator {
    pub system: System,
    pub stages: Vec<Stage>,
    /// For each estimated parameter, whether anything depends on it.
    pub uses_parameter: Vec<bool>,
}

impl Simulator {
    /// Writes the predictions of this model's measurements. A failure comes with its experiment's name.
    pub fn run(
        &self,
        parameters: &[f64],
        tolerance: Tolerance,
        predictions: &mut [Prediction],
    ) -> Result<(), (&str, Failure)> {
        let (system, layout) = (&self.system, &self.system.layout);
        let mut registers = system.program.registers.clone();
        registers[layout.parameters.clone()].copy_from_slice(parameters);
        system.program.for_parameters.run(&mut registers);
        // How each stage ended, if another takes over from it.
        let mut ends: Vec<Option<(Vec<f64>, Agenda)>> = Vec::with_capacity(self.stages.len());
        let mut largest_state = 0.0;
        for stage in &self.stages {
            registers[layout.variables.start..layout.crossings.end].fill(0.0);
            let agenda = match stage.previous.and_then(|previous| ends[previous].as_ref()) {
                Some((variables, agenda)) => {
                    registers[layout.variables.clone()].copy_from_slice(variables);
                    agenda.clone()
                }
                None => Agenda::new(system),
            };
            let readings = &stage.readings;
            let mut run = Run {
                system,
                tolerance,
                registers: &mut registers,
                agenda,
                readings,
                predictions,
                largest_state,
            };
            run.through(stage).map_err(|failure| (stage.experiment.as_str(), failure))?;
            largest_state = run.largest_state;
            ends.push(stage.end.map(|_| (run.registers[layout.variables.clone()].to_vec(), run.agenda)));
        }
        Ok(())
    }
}
