//! The highest point of a posterior.

use super::climber::{Aim, Climber};
use super::simplex::Site;
use super::start::find_start;
use crate::error::Result;
use crate::evaluate::Executor;

const STARTS: usize = 16;
/// Each start but the first is the best of this many draws.
const DRAWS: usize = 20;

/// The declared values at which the posterior density, on the declared scale, is highest.
pub(crate) fn find_mode(executor: &mut Executor<()>) -> Result<Vec<f64>> {
    let (start, _) = find_start(executor)?;
    let posterior = executor.posterior;
    let layout = executor.layout();
    let climber = Climber::new(&start, executor)?;
    let centre = layout.declared(&start.position);
    let tops = executor.probing(STARTS, |number, probe, random| {
        let guess = |value: usize| (centre[value], 10f64.powi((number % 6) as i32 - 2));
        let mut from = Site { position: start.position.clone(), height: f64::NEG_INFINITY };
        for _ in 0..if number == 0 { 0 } else { DRAWS } {
            if let Some(values) = posterior.draw(&guess, false, true, random)? {
                let position = layout.position(&values, None);
                let drawn = Site { height: probe.evaluate(&position)?.declared(), position };
                from = if drawn.height > from.height { drawn } else { from };
            }
        }
        if number % 4 == 3 {
            from.height = probe.evaluate(&from.position)?.total();
            from = climber.climb(&from, Aim::DataFirst, f64::NEG_INFINITY, &|_| true, layout, probe)?.site;
        }
        from.height = probe.evaluate(&from.position)?.declared();
        Ok(climber.climb(&from, Aim::Declared, f64::NEG_INFINITY, &|_| true, layout, probe)?.site)
    })?;
    let best = tops.iter().max_by(|a, b| a.height.total_cmp(&b.height)).unwrap_or(&start);
    Ok(layout.declared(&best.position))
}
