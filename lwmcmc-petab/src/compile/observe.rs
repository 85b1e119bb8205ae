//! Compiles all measurements into one tape, which reads the parameters and the *record*: the values that the
//! variables had at the times of the measurements. It needs no solver, so it can run in lanes, and again for
//! other gains and noise levels.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::courses::ReadingNodes;
use crate::math::graph::{Graph, Level, Node, ZERO};
use crate::math::operation::Unary;
use crate::math::schedule::Kernel;
use crate::noise::{Datum, Shape};
use crate::simulate::{Measured, Observer, Reading};

/// Gathers the readings of the stages.
#[derive(Default)]
pub struct Recorder {
    /// An input for each place in the record.
    record: Vec<Node>,
    /// By measurement: the observable and the scale of its noise, in terms of the record.
    outputs: BTreeMap<usize, [Node; 2]>,
    /// By measurement: the length of the record once it has been read.
    read_at: HashMap<usize, usize>,
}

impl Recorder {
    /// What a stage must record for its `readings`. `registers` has those of the variables.
    pub fn add_stage(
        &mut self,
        graph: &mut Graph,
        mut readings: Vec<&ReadingNodes>,
        time: Node,
        registers: &HashMap<Node, usize>,
    ) -> Vec<Reading> {
        readings.sort_by(|a, b| a.time.total_cmp(&b.time));
        let at_one_time = |together: &[&ReadingNodes]| {
            let outputs = Vec::from_iter(together.iter().flat_map(|reading| reading.outputs));
            let mut variables = graph.inputs(&outputs);
            variables.retain(|&input| graph.level(input) >= Level::Leg && input != time);
            let first = self.record.len();
            self.record.extend(variables.iter().map(|_| graph.input(Level::Parameter)));
            let mut values: HashMap<Node, Node> =
                variables.iter().copied().zip(self.record[first..].iter().copied()).collect();
            values.insert(time, graph.number(together[0].time));
            let outputs = graph.substitute(&outputs, &values);
            self.outputs
                .extend(together.iter().map(|it| it.measurement).zip(outputs.as_chunks().0.iter().copied()));
            self.read_at.extend(together.iter().map(|it| (it.measurement, self.record.len())));
            Reading {
                time: together[0].time,
                first,
                registers: variables.iter().map(|variable| registers[variable]).collect(),
            }
        };
        readings.chunk_by(|a, b| a.time == b.time).map(at_one_time).collect()
    }

    pub fn roots(&self) -> Vec<Node> {
        self.outputs.values().flatten().copied().collect()
    }

    /// `datum` takes a measurement's index.
    pub fn compile(self, graph: &mut Graph, parameters: &[Node], datum: impl Fn(usize) -> Datum) -> Observer {
        let mut log_likelihood = ZERO;
        for (&measurement, &outputs) in &self.outputs {
            let term = log_density(graph, datum(measurement), outputs);
            log_likelihood = graph.add(log_likelihood, term);
        }
        let outputs = [vec![log_likelihood], self.roots()].concat();
        let kernel =
            Kernel::compile(graph, [&outputs], &[parameters, &self.record].concat(), Level::Parameter);
        let of_record: HashSet<&Node> = self.record.iter().collect();
        let measured = |(&index, &[_, scale]): (&usize, &[Node; 2])| Measured {
            index,
            datum: datum(index),
            read_at: self.read_at[&index],
            has_known_scale: !graph.inputs(&[scale]).iter().any(|input| of_record.contains(input)),
        };
        Observer {
            kernel,
            measurements: self.outputs.iter().map(measured).collect(),
            record_length: self.record.len(),
        }
    }
}

/// As [`Noise`](crate::noise::Noise) has it, wherever that is finite.
fn log_density(graph: &mut Graph, Datum { value, noise }: Datum, [simulated, scale]: [Node; 2]) -> Node {
    let (measured, centre, width, log_jacobian) = match noise.ln_base {
        Some(unit) => (value.ln(), graph.unary(Unary::Ln, simulated), graph.scale(unit, scale), -value.ln()),
        None => (value, simulated, scale, 0.0),
    };
    let negated = graph.number(-measured);
    let gap = graph.add(centre, negated);
    let distance = graph.divide(gap, width);
    let (penalty, log_normaliser) = match noise.shape {
        Shape::Normal => {
            let square = graph.multiply(distance, distance);
            (graph.scale(-0.5, square), -0.5 * std::f64::consts::TAU.ln())
        }
        Shape::Laplace => {
            let size = graph.unary(Unary::Abs, distance);
            (graph.scale(-1.0, size), -std::f64::consts::LN_2)
        }
    };
    let log_width = graph.unary(Unary::Ln, width);
    let constant = graph.number(log_normaliser + log_jacobian);
    let peak = graph.subtract(constant, log_width);
    graph.add(peak, penalty)
}
