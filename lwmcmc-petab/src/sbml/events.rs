//! Reads an event. The defaults are the behaviour of level 2, which lacks the attributes.

use super::element::Element;
use super::model::{Event, Model};
use crate::source::{Result, Warnings};

pub fn read(element: Element, model: &Model, warnings: &mut Warnings) -> Result<Option<Event>> {
    let Some(trigger) = element.child("trigger") else {
        warnings.add(&element.place(), "it has no trigger, and so no effect");
        return Ok(None);
    };
    let Some(condition) = trigger.math(warnings)? else { return Ok(None) };
    let mut assignments = Vec::new();
    for assignment in element.list("listOfEventAssignments") {
        let target = model.find_target(assignment.id("variable")?, &assignment.place())?;
        if assignments.iter().any(|(earlier, _)| *earlier == target) {
            return Err(assignment.place().error("the event assigns this variable twice"));
        }
        assignments.extend(assignment.math(warnings)?.map(|value| (target, value)));
    }
    Ok(Some(Event {
        place: element.place(),
        trigger: condition,
        initial_value: trigger.flag("initialValue", true)?,
        is_persistent: trigger.flag("persistent", true)?,
        uses_values_from_trigger_time: element.flag("useValuesFromTriggerTime", true)?,
        delay: element.math_of("delay", warnings)?,
        priority: element.math_of("priority", warnings)?,
        assignments,
    }))
}
