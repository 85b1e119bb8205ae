//! From the records of solves to predictions and their likelihood.

use lwmcmc_base::lanes::{Lanes, WIDTH};

use super::lanes::{in_every_lane, run_in_lanes};
use crate::math::schedule::Kernel;
use crate::noise::{Datum, Prediction};

pub struct Observer {
    /// Its inputs are the parameters and the record. Its outputs are the log-likelihood, and then the value and
    /// the scale for each of the measurements.
    pub kernel: Kernel<1>,
    pub measurements: Vec<Measured>,
    pub record_length: usize,
}

pub struct Measured {
    /// Among those of the whole problem.
    pub index: usize,
    pub datum: Datum,
    /// The length of the record once it has been read.
    pub read_at: usize,
    /// Whether the scale of its noise needs no solve.
    pub has_known_scale: bool,
}

/// The log-likelihood of one point, and then the value and the scale of each of the problem's measurements.
pub type Predicted = Vec<f64>;

pub fn prediction(predicted: &[f64], measurement: usize) -> Prediction {
    Prediction { value: predicted[1 + 2 * measurement], scale: predicted[2 + 2 * measurement] }
}

/// One point, on its way through the observer.
pub struct Sighting<'a> {
    pub parameters: &'a [f64],
    pub record: &'a [f64],
    pub predicted: &'a mut [f64],
}

impl Observer {
    /// Adds its own measurements, with the standard library's functions.
    pub fn observe(&self, Sighting { parameters, record, predicted }: Sighting) {
        let registers = self.run(parameters, record);
        self.write(|register| registers[register], predicted);
    }

    /// The log-likelihood if the measurements beyond the first `read` numbers of the record were all met exactly.
    /// It is NaN or infinite if nothing can be said.
    pub fn highest_possible(&self, parameters: &[f64], record: &[f64], read: usize) -> f64 {
        let registers = self.run(parameters, record);
        let highest = |(measured, outputs): (&Measured, &[u32; 2])| {
            let Datum { value: observed, noise } = measured.datum;
            let [value, scale] = outputs.map(|register| registers[register as usize]);
            match measured.read_at <= read {
                true => noise.log_density(Prediction { value, scale }, observed),
                false if measured.has_known_scale => {
                    noise.log_density(Prediction { value: observed, scale }, observed)
                }
                false => f64::INFINITY,
            }
        };
        self.measurements.iter().zip(self.kernel.tapes[0].outputs[1..].as_chunks().0).map(highest).sum()
    }

    fn run(&self, parameters: &[f64], record: &[f64]) -> Vec<f64> {
        let mut registers = self.kernel.registers.clone();
        registers
            .iter_mut()
            .zip(parameters.iter().chain(record))
            .for_each(|(register, value)| *register = *value);
        self.kernel.tapes[0].run(&mut registers);
        registers
    }

    /// The same in lanes. `registers` may be empty, and can be used again.
    pub fn observe_all(&self, sightings: &mut [Sighting], registers: &mut Vec<Lanes>) {
        if registers.is_empty() {
            *registers = in_every_lane(&self.kernel.registers);
        }
        for together in sightings.chunks_mut(WIDTH) {
            for (lane, Sighting { parameters, record, .. }) in together.iter().enumerate().take(WIDTH) {
                let (for_parameters, for_record) = registers.split_at_mut(parameters.len());
                for_parameters
                    .iter_mut()
                    .zip(*parameters)
                    .for_each(|(register, value)| register.0[lane] = *value);
                for_record.iter_mut().zip(*record).for_each(|(register, value)| register.0[lane] = *value);
            }
            run_in_lanes(&self.kernel.tapes[0], registers, &mut []);
            for (lane, sighting) in together.iter_mut().enumerate().take(WIDTH) {
                self.write(|register| registers[register].0[lane], sighting.predicted);
            }
        }
    }

    #[inline(always)]
    fn write(&self, read: impl Fn(usize) -> f64, predicted: &mut [f64]) {
        let outputs = &self.kernel.tapes[0].outputs;
        predicted[0] += read(outputs[0] as usize);
        let pairs = predicted[1..].as_chunks_mut::<2>().0;
        for (measured, &[value, scale]) in self.measurements.iter().zip(outputs[1..].as_chunks().0) {
            pairs[measured.index] = [read(value as usize), read(scale as usize)];
        }
    }
}
