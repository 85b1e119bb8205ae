//! What a problem's models predict for its measurements, one point at a time or in lanes.

use std::cell::RefCell;
use std::sync::OnceLock;

use lwmcmc::ode::lanes::Tolerance;
use lwmcmc::ode::rigour;
use lwmcmc::{Asked, Need};
use thread_local::ThreadLocal;

use crate::simulate::{DEFAULT_TOLERANCE, Failure, Predicted, Sighting, Simulator, Tolerances, Workspace};

/// A search passes over a point at which a leg takes this many times the steps that it does at the nominal values.
/// A few such points, as where an oscillator is very fast, would take nearly all of its time.
const PATIENCE: usize = 20;

pub struct Predictor {
    pub simulators: Vec<Simulator>,
    measurement_count: usize,
    nominal_values: Option<Vec<f64>>,
    tolerance: Tolerance,
    /// For a leg in lanes.
    most_steps: OnceLock<Option<usize>>,
    /// For each simulator.
    workspaces: ThreadLocal<RefCell<Vec<Workspace>>>,
}

impl Predictor {
    pub fn new(
        simulators: Vec<Simulator>,
        measurement_count: usize,
        nominal_values: Option<Vec<f64>>,
    ) -> Self {
        Self {
            simulators,
            measurement_count,
            nominal_values,
            tolerance: DEFAULT_TOLERANCE,
            most_steps: OnceLock::new(),
            workspaces: ThreadLocal::new(),
        }
    }

    /// What was solved with the old one is forgotten.
    pub fn change_tolerance(&mut self, change: impl FnOnce(&mut Tolerance)) {
        change(&mut self.tolerance);
        self.most_steps.take();
        self.workspaces.clear();
    }

    fn blank(&self) -> Predicted {
        vec![0.0; 1 + 2 * self.measurement_count]
    }

    /// With the solver that takes one leg at a time. A failure comes with its experiment's name.
    pub fn predict(&self, parameters: &[f64]) -> Result<Predicted, (&str, Failure)> {
        let mut predicted = self.blank();
        for simulator in &self.simulators {
            let named =
                |(stage, failure): (usize, Failure)| (simulator.stages[stage].experiment.as_str(), failure);
            let record = simulator.record(parameters, self.tolerance).map_err(named)?;
            simulator.observer.observe(Sighting {
                parameters,
                record: &record.numbers,
                predicted: &mut predicted,
            });
        }
        Ok(predicted)
    }

    /// In lanes, as tightly as the fit has chosen. Its checks go to the other solver. A point that is passed
    /// over has no numbers.
    pub fn predict_all(&self, asked: Asked) -> Vec<Result<Predicted, Failure>> {
        let points = asked.points;
        let alone = self.tolerance;
        let Some(in_lanes) = rigour::for_lanes(alone) else {
            return points.iter().map(|point| self.predict(point).map_err(|(_, failure)| failure)).collect();
        };
        let most_steps = self.most_steps();
        let tolerances = Tolerances { in_lanes, alone, most_steps: most_steps.unwrap_or(0) };
        let need = |&Need { floor, is_dispensable }: &Need| Need {
            // One model's misfit says nothing of the whole.
            floor: if self.simulators.len() == 1 { floor } else { f64::NEG_INFINITY },
            is_dispensable: is_dispensable && most_steps.is_some(),
        };
        let needs = Vec::from_iter(asked.needs.iter().map(need));
        let asked = Asked { points, needs: &needs };
        let mut outcomes = Vec::from_iter(points.iter().map(|_| Ok(self.blank())));
        let workspaces = self
            .workspaces
            .get_or(|| RefCell::new(self.simulators.iter().map(|_| Workspace::default()).collect()));
        for (simulator, workspace) in self.simulators.iter().zip(workspaces.borrow_mut().iter_mut()) {
            workspace.predict(simulator, asked, tolerances, &mut outcomes);
        }
        for outcome in outcomes.iter_mut().filter(|outcome| matches!(outcome, Err(Failure::PassedOver))) {
            *outcome = Ok(Vec::new());
        }
        outcomes
    }

    /// There is no limit unless the nominal values show that the model is cheap where it matters.
    fn most_steps(&self) -> Option<usize> {
        *self.most_steps.get_or_init(|| {
            let nominal = self.nominal_values.as_ref()?;
            let steps = self.simulators.iter().map(|simulator| simulator.most_steps(nominal, self.tolerance));
            Some(PATIENCE * steps.collect::<Option<Vec<_>>>()?.into_iter().max()?)
        })
    }
}
