//! The other libraries, behind the signature of `ode::solve`.

use std::array::from_fn;
use std::cell::Cell;

use diffsol::{DenseMatrix, NalgebraLU, NalgebraMat, OdeBuilder, OdeSolverMethod};
use ode_solvers::continuous_output_model::ContinuousOutputModel;
use ode_solvers::{Dopri5, SVector, System};

use crate::measure::{Path, Tolerance};

struct OnVectors<F>(F);

impl<F: Fn(f64, [f64; N]) -> [f64; N], const N: usize> System<f64, SVector<f64, N>> for OnVectors<F> {
    fn system(&self, t: f64, y: &SVector<f64, N>, dy: &mut SVector<f64, N>) {
        *dy = (self.0)(t, (*y).into()).into();
    }
}

pub fn dopri5<const N: usize>(
    rhs: impl Fn(f64, [f64; N]) -> [f64; N],
    y0: [f64; N],
    times: &[f64],
    [relative, absolute]: Tolerance,
) -> Option<Path<N>> {
    let end = times.last()? * (1.0 + 1e-12);
    let mut model = ContinuousOutputModel::<f64, SVector<f64, N>>::new();
    let mut solver = Dopri5::new(OnVectors(rhs), 0.0, end, end, SVector::from(y0), relative, absolute);
    solver.integrate_with_continuous_output_model(&mut model).ok()?;
    let mut path = Vec::with_capacity(times.len());
    for &time in times {
        path.push(model.evaluate(time)?.into());
    }
    Some(path)
}

#[derive(Clone, Copy)]
pub enum Method {
    Bdf,
    Esdirk34,
}

pub const DIFFSOL_METHODS: [(&str, Method); 2] =
    [("diffsol BDF", Method::Bdf), ("diffsol ESDIRK34", Method::Esdirk34)];

pub fn diffsol<const N: usize>(
    method: Method,
    rhs: impl Fn(f64, [f64; N]) -> [f64; N] + Copy,
    y0: [f64; N],
    times: &[f64],
    [relative, absolute]: Tolerance,
) -> Option<Path<N>> {
    // diffsol asks for a Jacobian column by column, and the columns share their base point.
    let base = Cell::new((f64::NAN, y0, y0));
    let jacobian_times = |y: &[f64], _: &[f64], t: f64, direction: &[f64], product: &mut [f64]| {
        let y: [f64; N] = from_fn(|i| y[i]);
        if (base.get().0, base.get().1) != (t, y) {
            base.set((t, y, rhs(t, y)));
        }
        let size: f64 = (0..N).map(|i| (y[i] * direction[i]).abs()).sum();
        let nudge = f64::EPSILON.sqrt() * size.max(absolute / relative);
        let (slope, nudged) = (base.get().2, rhs(t, from_fn(|i| y[i] + nudge * direction[i])));
        product.copy_from_slice(&from_fn::<_, N, _>(|i| (nudged[i] - slope[i]) / nudge));
    };
    let problem = OdeBuilder::<NalgebraMat<f64>>::new()
        .rtol(relative)
        .atol([absolute])
        .rhs_implicit(|y, _, t, dy| dy.copy_from_slice(&rhs(t, from_fn(|i| y[i]))), jacobian_times)
        .init(|_, _, y| y.copy_from_slice(&y0), N)
        .build()
        .ok()?;
    let (states, _) = match method {
        Method::Bdf => problem.bdf::<NalgebraLU<f64>>().ok()?.solve_dense(times).ok()?,
        Method::Esdirk34 => problem.esdirk34::<NalgebraLU<f64>>().ok()?.solve_dense(times).ok()?,
    };
    Some((0..times.len()).map(|j| from_fn(|i| states.get_index(i, j))).collect())
}
