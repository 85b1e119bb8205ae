//! The events of a system, as a list in its type: `()`, or `(earlier events, trigger, action)`.
//! Their closures may then borrow, and need no allocation.

pub trait Events<Y> {
    fn count(&self) -> usize;
    fn write_triggers(&self, time: f64, y: &[f64], values: &mut [f64]);
    fn fire(&self, event: usize, time: f64, y: &mut Y);
}

impl<Y> Events<Y> for () {
    fn count(&self) -> usize {
        0
    }

    fn write_triggers(&self, _time: f64, _y: &[f64], _values: &mut [f64]) {}

    fn fire(&self, _event: usize, _time: f64, _y: &mut Y) {}
}

/// A trigger and an action, in the form that suits the state `Y`.
pub trait Event<Y> {
    fn trigger(&self, time: f64, y: &[f64]) -> f64;
    fn act(&self, time: f64, y: &mut Y);
}

impl<E, G, A, const N: usize> Event<[f64; N]> for (E, G, A)
where
    G: Fn(f64, [f64; N]) -> f64,
    A: Fn(f64, [f64; N]) -> [f64; N],
{
    fn trigger(&self, time: f64, y: &[f64]) -> f64 {
        self.1(time, std::array::from_fn(|i| y[i]))
    }

    fn act(&self, time: f64, y: &mut [f64; N]) {
        *y = self.2(time, *y);
    }
}

impl<E, G: Fn(f64, &[f64]) -> f64, A: Fn(f64, &mut [f64])> Event<Vec<f64>> for (E, G, A) {
    fn trigger(&self, time: f64, y: &[f64]) -> f64 {
        self.1(time, y)
    }

    fn act(&self, time: f64, y: &mut Vec<f64>) {
        self.2(time, y);
    }
}

impl<Y, E: Events<Y>, G, A> Events<Y> for (E, G, A)
where
    Self: Event<Y>,
{
    fn count(&self) -> usize {
        self.0.count() + 1
    }

    fn write_triggers(&self, time: f64, y: &[f64], values: &mut [f64]) {
        self.0.write_triggers(time, y, values);
        values[self.0.count()] = self.trigger(time, y);
    }

    fn fire(&self, event: usize, time: f64, y: &mut Y) {
        if event == self.0.count() { self.act(time, y) } else { self.0.fire(event, time, y) }
    }
}
