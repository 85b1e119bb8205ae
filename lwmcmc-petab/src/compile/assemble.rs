//! Lays out the registers, asks for the tapes, and merges the experiments where they are alike.

use std::collections::{BTreeSet, HashMap};

use lwmcmc::ode::Sparsity;

use super::courses::{Course, Planner, ReadingNodes, invariants};
use super::dynamics::{Dynamics, EventNodes};
use super::landmarks::{TIME_ALONE, sources};
use super::link::link;
use super::needs::Needs;
use super::observe::Recorder;
use super::powers;
use super::switches::Switches;
use crate::math::affine::are_affine;
use crate::math::derivative::gradients;
use crate::math::graph::{Graph, Level, Node, Operation, ZERO};
use crate::math::operation::Binary;
use crate::math::regroup::regroup;
use crate::math::schedule::{Kernel, Requests};
use crate::noise::Datum;
use crate::sbml::{self, Meaning, Model, Moment};
use crate::simulate::{Assignment, Event, FIRST_STATE, Layout, Simulator, Stage, System};
use crate::source::{Result, Warnings, quoted};
use crate::tables::{Parameter, Study};

/// `number` is the model's index in the study, and `first` that of the study's first measurement in the problem.
pub fn compile(
    mut model: Model,
    number: usize,
    study: &Study,
    first: usize,
    parameters: &[Parameter],
    warnings: &mut Warnings,
) -> Result<Simulator> {
    let (mut graph, own_symbols) = (Graph::new(), model.symbols.len());
    let linked = link(&mut model, &mut graph, study, parameters)?;
    let mut meaning = Meaning::new(&model, graph, linked.values);
    // Also what nothing uses must make sense.
    (0..own_symbols).try_for_each(|index| meaning.value(index, Moment::Running).map(drop))?;
    let mut dynamics = Dynamics::new(&mut meaning)?;
    let courses = Planner::new(&mut meaning, study, &dynamics).courses(number, first)?;
    let invariants = invariants(&meaning, &dynamics, &courses);
    let graph = &mut meaning.graph;
    dynamics.transform(|roots| graph.substitute(roots, &invariants));
    let switches = Switches::extract(graph, meaning.time, &mut dynamics);
    let shortfalls = powers::guard(graph, &mut dynamics);
    let rates = regroup(graph, &dynamics.rates);
    let (entries, slopes) = jacobian(graph, &rates, &dynamics.states);
    let drifts = gradients(graph, &rates, &[meaning.time]).into_iter();
    let drifts = Vec::from_iter(drifts.map(|by_time| by_time.first().map_or(ZERO, |&(_, drift)| drift)));
    let in_lanes = Kernel::compile(
        graph,
        [&rates, &[&rates[..], &drifts, &slopes].concat(), &switches.gaps],
        &[&[meaning.time], &dynamics.states[..]].concat(),
        Level::Step,
    );
    let are_gaps_plain = is_rational(graph, &switches.gaps);
    let is_linear = are_affine(graph, &rates, &dynamics.states);
    meaning.check_size(&model.place)?;

    let held = held_variables(
        &meaning,
        &mut dynamics,
        [&switches.gaps[..], &switches.breaks, &switches.landmarks, &shortfalls].concat(),
        &courses,
    );
    let (inputs, layout) = lay_out(
        [meaning.time, switches.probe],
        [&dynamics.states, &held, &switches.crossings, &dynamics.assigned, &linked.estimated],
    );
    let mut builder = Builder {
        graph: &meaning.graph,
        requests: Requests::default(),
        registers: inputs.iter().copied().zip(0..).collect(),
    };
    let events =
        model.events.iter().zip(&dynamics.events).map(|(event, nodes)| builder.event(event, nodes)).collect();
    let (mut stages, readings) = builder.stages(&courses, &Needs::new(&meaning.graph, &dynamics));
    let constants = builder.requests.add(&in_lanes.constants);
    let varies_with = sources(&meaning.graph, &[&switches.gaps[..], &rates].concat(), meaning.time);
    let is_timed = switches.gaps.iter().map(|gap| varies_with.get(gap) == Some(&TIME_ALONE)).collect();
    let triggers: Vec<Node> = dynamics.events.iter().map(|event| event.trigger).collect();
    let [rates, jacobian, triggers, gaps, breaks, landmarks, shortfalls] =
        [&rates, &slopes, &triggers, &switches.gaps, &switches.breaks, &switches.landmarks, &shortfalls]
            .map(|nodes| builder.requests.add(nodes));
    let paces = builder.requests.add(&switches.paces);
    let Builder { requests, registers, .. } = builder;
    let solved_from = meaning.graph.inputs(&requests.roots());
    let observed = readings.iter().flatten().flat_map(|reading| reading.outputs);
    let used = meaning.graph.inputs(&Vec::from_iter(observed.chain(solved_from.iter().copied())));
    check_missing_values(&meaning, &used, warnings)?;
    let mut recorder = Recorder::default();
    for (stage, own) in stages.iter_mut().zip(readings) {
        stage.readings = recorder.add_stage(&mut meaning.graph, own, meaning.time, &registers);
    }
    let observer = recorder.compile(&mut meaning.graph, &linked.estimated, |measurement| {
        let row = &study.measurements[measurement - first];
        Datum { value: row.value, noise: study.observables[row.observable].noise }
    });
    meaning.check_size(&model.place)?;
    let system = System {
        program: requests.compile(&meaning.graph, &inputs),
        sparsity: Sparsity::new(dynamics.states.len(), entries.iter().copied())?,
        entries,
        is_linear,
        in_lanes,
        constants,
        layout,
        rates,
        jacobian,
        triggers,
        gaps,
        is_timed,
        are_gaps_plain,
        breaks,
        landmarks,
        paces,
        has_unknown_input: switches.has_unknown_input,
        reads_time: varies_with.contains_key(&meaning.time),
        shortfalls,
        events,
    };
    let uses_parameter = linked.estimated.iter().map(|input| used.binary_search(input).is_ok()).collect();
    let is_solved_from = |&at: &usize| solved_from.binary_search(&linked.estimated[at]).is_ok();
    let dynamic_parameters = (0..linked.estimated.len()).filter(is_solved_from).collect();
    Ok(Simulator { system, stages, observer, uses_parameter, dynamic_parameters })
}

fn is_rational(graph: &Graph, roots: &[Node]) -> bool {
    graph.reachable(roots, Level::Step).into_iter().all(|node| match graph.operation(node) {
        Operation::Input(_) | Operation::Binary(Binary::Add | Binary::Multiply | Binary::Divide, ..) => true,
        Operation::Select(test, ..) => graph.level(test) < Level::Step,
        _ => false,
    })
}

/// The rows and columns of the entries that are not 0, and those entries.
fn jacobian(graph: &mut Graph, rates: &[Node], states: &[Node]) -> (Vec<(usize, usize)>, Vec<Node>) {
    let rows = gradients(graph, rates, states).into_iter().enumerate();
    let entries =
        rows.flat_map(|(row, slopes)| slopes.into_iter().map(move |(column, slope)| ((row, column), slope)));
    let (places, slopes): (_, Vec<Node>) = entries.unzip();
    (places, regroup(graph, &slopes))
}

/// The variables that are no states, and that an event sets or something still reads, `roots` included.
fn held_variables(
    meaning: &Meaning,
    dynamics: &mut Dynamics,
    mut roots: Vec<Node>,
    courses: &[Course],
) -> Vec<Node> {
    roots.extend(dynamics.event_targets());
    dynamics.transform(|formulas| {
        roots.extend(formulas);
        formulas.to_vec()
    });
    for period in courses.iter().flat_map(|course| &course.periods) {
        roots.extend(period.update.iter().map(|(_, value)| value));
        roots.extend(period.readings.iter().flat_map(|reading| reading.outputs));
    }
    let read = BTreeSet::from_iter(meaning.graph.reachable(&roots, Level::Leg));
    let variables = meaning.variables.iter().flatten().copied();
    variables
        .filter(|variable| meaning.graph.level(*variable) == Level::Leg && read.contains(variable))
        .collect()
}

fn lay_out(clock: [Node; FIRST_STATE], groups: [&[Node]; 5]) -> (Vec<Node>, Layout) {
    let mut inputs = clock.to_vec();
    let [states, held, crossings, assigned, parameters] = groups.map(|group| {
        inputs.extend(group);
        inputs.len() - group.len()..inputs.len()
    });
    (inputs, Layout { variables: states.start..held.end, states, crossings, assigned, parameters })
}

fn check_missing_values(meaning: &Meaning, used: &[Node], warnings: &mut Warnings) -> Result<()> {
    let symbols = &meaning.model.symbols;
    for &index in &meaning.assumed_sizes {
        warnings.add(&symbols[index].place, "it has no size, so 1 is assumed");
    }
    let needed = meaning.undefined.iter().filter(|(_, input)| used.binary_search(input).is_ok());
    match needed.map(|(&index, _)| index).min().map(|index| &symbols[index]) {
        Some(symbol) => Err(symbol.place.error(format_args!(
            "{} needs a value from the model, the parameter table, or every experiment's conditions",
            quoted(&symbol.id)
        ))),
        None => Ok(()),
    }
}

struct Builder<'a> {
    graph: &'a Graph,
    requests: Requests,
    registers: HashMap<Node, usize>,
}

impl Builder<'_> {
    /// Variables that nothing reads have no register, and are left out.
    fn assignment(&mut self, update: &[(Node, Node)]) -> Assignment {
        let kept =
            update.iter().filter_map(|(variable, value)| Some((*self.registers.get(variable)?, *value)));
        let (targets, values): (_, Vec<Node>) = kept.unzip();
        Assignment { targets, values: self.requests.add(&values) }
    }

    fn event(&mut self, event: &sbml::Event, nodes: &EventNodes) -> Event {
        Event {
            place: event.place.clone(),
            initial_value: event.initial_value,
            is_persistent: event.is_persistent,
            uses_values_from_trigger_time: event.uses_values_from_trigger_time,
            delay: self.requests.add(&[nodes.delay.unwrap_or(ZERO)]),
            priority: nodes.priority.map(|priority| self.requests.add(&[priority])),
            values: self.requests.add(&nodes.values),
            assignment: self.assignment(&nodes.update),
            reads: nodes
                .reads(self.graph)
                .iter()
                .filter_map(|input| self.registers.get(input).copied())
                .collect(),
        }
    }

    /// Experiments share their stages for as long as they are alike. Each stage's readings come beside it.
    fn stages<'c>(
        &mut self,
        courses: &'c [Course],
        needs: &Needs,
    ) -> (Vec<Stage>, Vec<Vec<&'c ReadingNodes>>) {
        let mut stages = Vec::new();
        let mut readings: Vec<Vec<&ReadingNodes>> = Vec::new();
        let mut existing = HashMap::new();
        for course in courses {
            let mut previous = None;
            for (index, period) in course.periods.iter().enumerate() {
                let end = course.periods.get(index + 1).map(|next| next.start);
                let (start, end) =
                    if period.start.is_finite() { (period.start, end) } else { (0.0, Some(f64::INFINITY)) };
                let assignment = self.assignment(&period.update);
                let key = (previous, start.to_bits(), end.map(f64::to_bits), assignment.clone());
                let at = *existing.entry(key).or_insert_with(|| {
                    let experiment = course.experiment.name.clone();
                    stages.push(Stage {
                        experiment,
                        previous,
                        start,
                        end,
                        assignment,
                        readings: Vec::new(),
                        is_needed: Vec::new(),
                    });
                    stages.len() - 1
                });
                readings.resize(stages.len(), Vec::new());
                readings[at].extend(&period.readings);
                if end == Some(f64::INFINITY)
                    || period.readings.iter().any(|reading| reading.time.is_infinite())
                {
                    let own = needs.at_steady_state(&course.periods[index..]);
                    let all = &mut stages[at].is_needed;
                    all.resize(own.len(), false);
                    all.iter_mut().zip(own).for_each(|(all, own)| *all |= own);
                }
                previous = Some(at);
            }
        }
        (stages, readings)
    }
}
