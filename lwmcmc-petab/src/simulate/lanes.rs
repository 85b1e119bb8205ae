//! Takes many points through their experiments at once. Each runs until it needs a leg solved, and leaves
//! that at its *desk* for the lanes. It is a future only so that it can wait there.

use std::cell::Cell;
use std::collections::VecDeque;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use lwmcmc::ode::Sparsity;
use lwmcmc::ode::lanes::{Equations, Solve, Supply, Tolerance, solve_all};
use lwmcmc_base::lanes::{Pack, vectorised};

use crate::math::schedule::Kernel;
use crate::math::tape::Tape;

/// Wider lanes share the cost of reading the tapes, but need more points to keep them filled, and more cache.
const WIDE: usize = 16;
const NARROW: usize = 8;
const FEWEST_FOR_WIDE: usize = 40;
const MOST_REGISTERS_FOR_WIDE: usize = 250;

#[derive(Default)]
pub struct Desk {
    solve: Cell<Option<Box<Solve>>>,
    /// Of any leg so far.
    pub most_steps: Cell<usize>,
}

impl Desk {
    /// The last one, whose vectors can be used again.
    pub fn blank(&self) -> Box<Solve> {
        self.solve.take().unwrap_or_default()
    }

    pub fn keep(&self, solve: Box<Solve>) {
        self.solve.set(Some(solve));
    }

    /// Waits until the lanes have ended `solve`.
    pub async fn solved(&self, solve: Box<Solve>) -> Box<Solve> {
        self.keep(solve);
        let mut has_waited = false;
        std::future::poll_fn(|_| {
            if std::mem::replace(&mut has_waited, true) { Poll::Ready(()) } else { Poll::Pending }
        })
        .await;
        let solve = self.blank();
        self.most_steps.set(self.most_steps.get().max(solve.steps));
        solve
    }
}

pub type Task<'a, T> = Pin<Box<dyn Future<Output = T> + 'a>>;

/// Its result, if it does not wait.
pub fn poll<T>(task: Pin<&mut (impl Future<Output = T> + ?Sized)>) -> Option<T> {
    match task.poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => Some(result),
        Poll::Pending => None,
    }
}

/// The results of `tasks`, each of which waits at its own one of `desks`.
pub fn run_all<T>(
    tasks: Vec<Task<T>>,
    desks: &[Desk],
    kernel: &Kernel<3>,
    sparsity: &Sparsity,
    tolerance: Tolerance,
) -> Vec<T> {
    let count = tasks.len();
    let mut office = Office {
        tasks,
        desks,
        begun: 0,
        ready: VecDeque::new(),
        results: (0..count).map(|_| None).collect(),
    };
    match count {
        1 => solve_in::<1>(kernel, sparsity, tolerance, &mut office),
        FEWEST_FOR_WIDE.. if kernel.registers.len() <= MOST_REGISTERS_FOR_WIDE => {
            solve_in::<WIDE>(kernel, sparsity, tolerance, &mut office)
        }
        _ => solve_in::<NARROW>(kernel, sparsity, tolerance, &mut office),
    }
    office.results.into_iter().flatten().collect()
}

fn solve_in<const N: usize>(
    kernel: &Kernel<3>,
    sparsity: &Sparsity,
    tolerance: Tolerance,
    supply: &mut dyn Supply,
) {
    let mut copies = [(); 3].map(|()| Taped::<N> { kernel, registers: in_every_lane(&kernel.registers) });
    solve_all(copies.each_mut().map(|copy| copy as &mut dyn Equations<N>), sparsity, tolerance, supply);
}

struct Office<'a, T> {
    tasks: Vec<Task<'a, T>>,
    desks: &'a [Desk],
    begun: usize,
    ready: VecDeque<Box<Solve>>,
    results: Vec<Option<T>>,
}

impl<T> Office<'_, T> {
    fn resume(&mut self, owner: usize) {
        self.results[owner] = poll(self.tasks[owner].as_mut());
        if self.results[owner].is_none() {
            let mut solve = self.desks[owner].blank();
            solve.owner = owner;
            self.ready.push_back(solve);
        }
    }
}

impl<T> Supply for Office<'_, T> {
    /// All begin before any goes on, so that few are left to run alone at the end.
    fn take(&mut self) -> Option<Box<Solve>> {
        while self.begun < self.tasks.len() {
            self.begun += 1;
            self.resume(self.begun - 1);
        }
        self.ready.pop_front()
    }

    fn give_back(&mut self, solve: Box<Solve>) {
        let owner = solve.owner;
        self.desks[owner].keep(solve);
        self.resume(owner);
    }
}

struct Taped<'a, const N: usize> {
    kernel: &'a Kernel<3>,
    registers: Vec<Pack<N>>,
}

impl<const N: usize> Equations<N> for Taped<'_, N> {
    fn load(&mut self, lane: usize, constants: &[f64]) {
        let registers = &mut self.registers[self.kernel.first_constant..];
        registers.iter_mut().zip(constants).for_each(|(register, value)| register.0[lane] = *value);
    }

    fn inputs(&mut self) -> &mut [Pack<N>] {
        &mut self.registers[..self.kernel.first_constant]
    }

    fn rates(&mut self, outputs: &mut [Pack<N>]) {
        run_in_lanes(&self.kernel.tapes[0], &mut self.registers, outputs);
    }

    fn linearise(&mut self, outputs: &mut [Pack<N>]) {
        run_in_lanes(&self.kernel.tapes[1], &mut self.registers, outputs);
    }

    fn gap_count(&self) -> usize {
        self.kernel.tapes[2].outputs.len()
    }

    fn gaps(&mut self, outputs: &mut [Pack<N>]) {
        run_in_lanes(&self.kernel.tapes[2], &mut self.registers, outputs);
    }
}

pub fn in_every_lane<const N: usize>(values: &[f64]) -> Vec<Pack<N>> {
    values.iter().map(|&value| Pack::splat(value)).collect()
}

vectorised! {
    /// It writes as many of the tape's outputs as there is room for.
    pub fn run_in_lanes<const N: usize>(tape: &Tape, registers: &mut [Pack<N>], outputs: &mut [Pack<N>]) {
        tape.run_inline(registers);
        for (output, &register) in outputs.iter_mut().zip(&tape.outputs) {
            *output = registers[register as usize];
        }
    }
}
