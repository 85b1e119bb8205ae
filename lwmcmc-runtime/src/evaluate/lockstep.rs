//! Runs tasks in step on one thread. Each goes on until it waits for the model, and then the points that
//! all of them wait for are evaluated as one batch.
//!
//! A task is a coroutine with a stack of its own, and not a future, because it may wait deep inside
//! argmin's Nelder–Mead or inside a move's `propose`.

use std::cell::RefCell;
use std::collections::VecDeque;

use corosensei::stack::DefaultStack;
use corosensei::{CoroutineResult, ScopedCoroutine, ScopedCoroutineRef, Yielder};
use send_wrapper::SendWrapper;

use super::batch::{Outcome, Request};
use crate::error::{Error, Result, guarded};
use crate::order::Order as _;

/// Further tasks wait for one of these to end.
const MOST_AT_ONCE: usize = 384;
/// The likelihood is evaluated on the workers' stacks, not on these.
const STACK_BYTES: usize = 1 << 20;

/// What a task waits for.
pub(super) struct Order {
    pub needed: Vec<Request>,
    /// Points that it will probably need, the soonest first.
    pub foreseen: Vec<Request>,
}

/// All needed points with their outcomes, and then the first few foreseen ones.
type Reply = Result<Vec<(Request, Outcome)>>;

pub(super) trait Queue: Sync {
    fn submit(&self, order: Order) -> Reply;
}

// Probes must be able to cross threads, though those with a queue never do.
impl Queue for SendWrapper<&Yielder<Reply, Order>> {
    fn submit(&self, order: Order) -> Reply {
        self.suspend(order)
    }
}

/// Where batches go.
pub(super) trait Backend {
    /// Once a batch needs this many points, further tasks wait for the next.
    fn enough(&self) -> usize;
    /// How many foreseen points may join this many needed ones.
    fn room(&self, needed: usize) -> usize;
    fn evaluate(&mut self, requests: &[Request]) -> Result<Vec<Outcome>>;
}

type Coroutine<'a, 's> = ScopedCoroutine<'a, Reply, Order, (), &'s mut DefaultStack>;
type Running<'r, 's> = ScopedCoroutineRef<'r, Reply, Order, (), &'s mut DefaultStack>;

/// Keeps the stacks, which take longer to make than a short task takes to run.
#[derive(Default)]
pub(super) struct Lockstep {
    stacks: Vec<DefaultStack>,
}

impl Lockstep {
    /// The results of tasks `0..count`, or the error of the first that fails.
    pub fn run<T>(
        &mut self,
        count: usize,
        task: &dyn Fn(usize, &dyn Queue) -> Result<T>,
        backend: &mut dyn Backend,
    ) -> Result<Vec<T>> {
        let waiting = RefCell::new(0..count);
        let results = RefCell::new(Vec::with_capacity(count));
        let work = |queue: &dyn Queue| {
            for index in std::iter::from_fn(|| waiting.borrow_mut().next()) {
                let result = guarded(|| task(index, queue));
                if result.is_err() {
                    waiting.replace(0..0);
                }
                results.borrow_mut().push((index, result));
            }
        };
        self.run_copies(count.min(MOST_AT_ONCE), &work, backend)?;
        let mut results = results.into_inner();
        results.sort_ascending(|(index, _)| *index as f64);
        results.into_iter().map(|(_, result)| result).collect()
    }

    fn run_copies(
        &mut self,
        count: usize,
        work: &dyn Fn(&dyn Queue),
        backend: &mut dyn Backend,
    ) -> Result<()> {
        while self.stacks.len() < count {
            let stack = DefaultStack::new(STACK_BYTES)
                .map_err(|cause| Error::argument(format!("cannot make room for a batch: {cause}")))?;
            self.stacks.push(stack);
        }
        let mut coroutines = self.stacks[..count].iter_mut().map(|stack| {
            Coroutine::with_stack(stack, move |yielder: &Yielder<Reply, Order>, _| {
                work(&SendWrapper::new(yielder))
            })
        });
        enter_all(&mut coroutines, Vec::new(), backend);
        Ok(())
    }
}

/// A coroutine that borrows can be resumed only inside its scope, so the scopes are nested.
fn enter_all<'a, 's>(
    coroutines: &mut dyn Iterator<Item = Coroutine<'a, 's>>,
    entered: Vec<Running<'_, 's>>,
    backend: &mut dyn Backend,
) {
    let Some(coroutine) = coroutines.next() else { return serve(entered, backend) };
    coroutine.scope(|running| {
        let mut entered = entered;
        entered.push(running);
        enter_all(coroutines, entered, backend);
    });
}

/// Answers the tasks until all have ended. An error is an answer too, so that each ends in its own way.
fn serve(running: Vec<Running>, backend: &mut dyn Backend) {
    let mut replies: Vec<Reply> = running.iter().map(|_| Ok(Vec::new())).collect();
    let mut answered = running;
    let mut waiting = VecDeque::new();
    loop {
        for (mut task, reply) in answered.drain(..).zip(replies) {
            if let CoroutineResult::Yield(order) = task.resume(reply) {
                waiting.push_back((task, order));
            }
        }
        let mut orders = Vec::with_capacity(waiting.len());
        let mut needed = 0;
        while needed < backend.enough()
            && let Some((task, order)) = waiting.pop_front()
        {
            needed += order.needed.len();
            answered.push(task);
            orders.push(order);
        }
        if orders.is_empty() {
            return;
        }
        replies = answer(orders, needed, backend);
    }
}

fn answer(mut orders: Vec<Order>, needed: usize, backend: &mut dyn Backend) -> Vec<Reply> {
    share_room(&mut orders, backend.room(needed));
    let counts: Vec<usize> = orders.iter().map(|order| order.needed.len() + order.foreseen.len()).collect();
    let requests: Vec<Request> =
        orders.into_iter().flat_map(|order| order.needed.into_iter().chain(order.foreseen)).collect();
    match backend.evaluate(&requests) {
        Ok(outcomes) => {
            let mut outcomes = requests.into_iter().zip(outcomes);
            counts.iter().map(|&count| Ok(outcomes.by_ref().take(count).collect())).collect()
        }
        Err(error) => counts.iter().map(|_| Err(error.clone())).collect(),
    }
}

/// Keeps `room` foreseen points in all, as evenly among the orders as can be.
fn share_room(orders: &mut [Order], mut room: usize) {
    let mut shortest_first: Vec<&mut Order> = orders.iter_mut().collect();
    shortest_first.sort_by_key(|order| order.foreseen.len());
    let count = shortest_first.len();
    for (served, order) in shortest_first.into_iter().enumerate() {
        order.foreseen.truncate(room / (count - served));
        room -= order.foreseen.len();
    }
}
