//! The points that one probe has announced, and the outcomes that have come for them.

use std::collections::VecDeque;

use super::batch::{Outcome, Request, Wanted};
use super::lockstep::{Order, Queue};
use crate::error::Result;

pub(super) struct Pending<'a> {
    pub queue: &'a dyn Queue,
    /// Both are in the order in which the points will be used.
    answered: VecDeque<(Request, Outcome)>,
    unanswered: VecDeque<Request>,
}

impl<'a> Pending<'a> {
    pub fn new(queue: &'a dyn Queue) -> Self {
        Self { queue, answered: VecDeque::new(), unanswered: VecDeque::new() }
    }

    /// Adds a point that joins a later batch if there is room.
    pub fn foresee(&mut self, request: Request) {
        self.unanswered.push_back(request);
    }

    pub fn forget(&mut self) {
        self.answered.clear();
        self.unanswered.clear();
    }

    /// Has all of `requests` evaluated now, in place of any points that were foreseen.
    pub fn request_all(&mut self, mut requests: Vec<Request>) -> Result<()> {
        let mut known = std::mem::take(&mut self.answered);
        self.unanswered.clear();
        // Foreseen points come in the same order, so those that are known are the first.
        let skipped = known.iter().take_while(|(request, _)| Some(request) != requests.first()).count();
        known.drain(..skipped);
        let kept = known.iter().zip(&requests).take_while(|((known, _), wanted)| known == *wanted).count();
        known.truncate(kept);
        requests.drain(..kept);
        if !requests.is_empty() {
            known.extend(self.queue.submit(Order { needed: requests, foreseen: Vec::new() })?);
        }
        self.answered = known;
        Ok(())
    }

    /// The outcome at `position`. Any points that were announced before it have been passed over.
    pub fn take(&mut self, position: &[f64], wanted: Wanted) -> Result<Outcome> {
        let is_asked = |request: &Request| request.wanted == wanted && request.position == position;
        if let Some(place) = self.answered.iter().position(|(request, _)| is_asked(request))
            && let Some((_, outcome)) = self.answered.drain(..=place).next_back()
        {
            return Ok(outcome);
        }
        if let Some(place) = self.unanswered.iter().position(is_asked) {
            self.answered.clear();
            self.unanswered.drain(..=place);
        }
        let needed = vec![Request::new(position.to_vec(), wanted)];
        let foreseen = self.unanswered.iter().cloned().collect();
        let mut outcomes = self.queue.submit(Order { needed, foreseen })?;
        let foreseen = outcomes.split_off(1);
        self.unanswered.drain(..foreseen.len());
        self.answered.extend(foreseen);
        Ok(outcomes.swap_remove(0).1)
    }
}
