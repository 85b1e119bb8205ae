//! Gives each symbol and formula of a model its node in the graph.
//!
//! A symbol has a variable unless a rule defines it or the parameter table fixes it for good: an input of the graph that holds its value, or
//! its amount where [`Model::stored_as_amount_in`] says so.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::f64::consts::PI;

use lwmcmc::Error;

use super::model::{Kind, Model, Rule};
use crate::limits;
use crate::math::derivative::gradients;
use crate::math::expression::{Expression, Term};
use crate::math::graph::{Graph, Level, Node, ONE, ZERO};
use crate::source::{Place, Result, quoted, suggestion};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Moment {
    /// The start of the experiment that was last begun. Values are in terms of the estimated parameters.
    Start,
    /// Any time. Values are in terms of the variables and the time.
    Running,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Wanted<'a> {
    Value(usize, Moment),
    /// The derivative of a symbol's variable by time.
    Rate(usize),
    Function(&'a str),
}

pub struct Meaning<'a> {
    pub model: &'a Model,
    pub graph: Graph,
    pub time: Node,
    /// By symbol.
    pub variables: Vec<Option<Node>>,
    /// The symbols that have one, with it.
    pub with_variables: Vec<(usize, Node)>,
    pub(super) symbol_of: HashMap<Node, usize>,
    /// The symbols that the parameter table sets.
    pub(super) parameters: HashMap<usize, Node>,
    pub(super) start_time: Node,
    pub(super) start_values: BTreeMap<usize, &'a Expression>,
    /// Inputs that stand for the symbols that have no initial value.
    pub undefined: HashMap<usize, Node>,
    /// The compartments that have no size, and were given 1.
    pub assumed_sizes: Vec<usize>,
    at_start: HashMap<Wanted<'a>, Node>,
    running: HashMap<Wanted<'a>, Node>,
    under_way: Vec<Wanted<'a>>,
}

impl<'a> Meaning<'a> {
    pub fn new(model: &'a Model, mut graph: Graph, parameters: HashMap<usize, Node>) -> Self {
        let time = graph.input(Level::Step);
        let event_targets: HashSet<usize> =
            model.events.iter().flat_map(|event| &event.assignments).map(|(target, _)| *target).collect();
        let variables =
            model.symbols.iter().enumerate().map(|(index, symbol)| match (&symbol.rule, &symbol.kind) {
                (Rule::Assignment(_), _) => None,
                (Rule::None, Kind::Parameter)
                    if parameters.contains_key(&index) && !event_targets.contains(&index) =>
                {
                    None
                }
                _ => Some(graph.input(if symbol.is_state() { Level::Step } else { Level::Leg })),
            });
        let variables: Vec<Option<Node>> = variables.collect();
        let with_variables: Vec<(usize, Node)> =
            variables.iter().enumerate().filter_map(|(index, node)| Some((index, (*node)?))).collect();
        let symbol_of = with_variables.iter().map(|&(index, variable)| (variable, index)).collect();
        Self {
            model,
            graph,
            time,
            variables,
            with_variables,
            symbol_of,
            parameters,
            start_time: ZERO,
            start_values: BTreeMap::new(),
            undefined: HashMap::new(),
            assumed_sizes: Vec::new(),
            at_start: HashMap::new(),
            running: HashMap::new(),
            under_way: Vec::new(),
        }
    }

    /// Sets what [`Moment::Start`] means. The values replace the model's own initial ones.
    pub fn begin(&mut self, time: f64, values: BTreeMap<usize, &'a Expression>) {
        (self.start_time, self.start_values) = (self.graph.number(time), values);
        self.at_start.clear();
    }

    pub fn is_in_parameter_table(&self, index: usize) -> bool {
        self.parameters.contains_key(&index)
    }

    /// The value that a symbol's id has in formulas.
    pub fn value(&mut self, index: usize, moment: Moment) -> Result<Node> {
        self.remember(Wanted::Value(index, moment), |this| {
            let (model, variable) =
                (this.model, this.variables[index].or(this.parameters.get(&index).copied()).unwrap_or(ZERO));
            match (&model.symbols[index].rule, moment, model.stored_as_amount_in(index)) {
                (Rule::Assignment(formula), ..) => this.lower(formula, &[], moment),
                (_, Moment::Start, _) => this.initial_value(index),
                (_, Moment::Running, None) => Ok(variable),
                (_, Moment::Running, Some(compartment)) => {
                    this.value(compartment, moment).map(|size| this.graph.divide(variable, size))
                }
            }
        })
    }

    /// The derivative by time of a symbol's variable.
    pub fn rate(&mut self, index: usize) -> Result<Node> {
        self.remember(Wanted::Rate(index), |this| {
            let (model, moment) = (this.model, Moment::Running);
            if let Rule::Rate(formula) = &model.symbols[index].rule {
                return this.lower(formula, &[], moment);
            }
            let Some(species) = model.symbols[index].species() else { return Ok(ZERO) };
            let mut factor =
                species.conversion_factor.map_or(Ok(ONE), |factor| this.value(factor, moment))?;
            if species.is_concentration && model.stored_as_amount_in(index).is_none() {
                let size = this.value(species.compartment, moment)?;
                factor = this.graph.divide(factor, size);
            }
            species.flows.iter().try_fold(ZERO, |sum, flow| {
                let stoichiometry = this.lower(&flow.stoichiometry, &[], moment)?;
                let factors =
                    [this.graph.scale(flow.sign, stoichiometry), this.value(flow.reaction, moment)?];
                let term = factors.into_iter().fold(factor, |product, x| this.graph.multiply(product, x));
                Ok(this.graph.add(sum, term))
            })
        })
    }

    /// `bound` gives names a meaning ahead of the model's.
    pub fn lower(&mut self, formula: &Expression, bound: &[(&str, Node)], moment: Moment) -> Result<Node> {
        let place = &formula.place;
        let mut stack = Vec::new();
        for term in &formula.terms {
            let binding = |id: &str| bound.iter().find(|(name, _)| *name == id).map(|(_, node)| *node);
            let node = match term {
                Term::Number(value) => self.graph.number(*value),
                Term::Time => self.time_at(moment),
                Term::Name(id) => binding(id).map_or_else(|| self.name(id, place, moment), Ok)?,
                Term::RateOf(id) if binding(id).is_some() => {
                    return Err(place.error("`rateOf` of a function's argument is not supported"));
                }
                Term::RateOf(id) => self.rate_of(self.model.find(id, place)?, moment)?,
                Term::Apply(function, count) => {
                    function.build(&mut self.graph, &stack.split_off(stack.len() - count))
                }
                Term::Call(id, count) => {
                    self.call(id, &stack.split_off(stack.len() - count), place, moment)?
                }
            };
            stack.push(node);
        }
        self.check_size(place).map(|()| stack[0])
    }

    pub fn check_size(&self, place: &Place) -> Result<()> {
        if self.graph.is_too_large() {
            let limit = limits::OPERATIONS;
            return Err(place.error(format_args!("the formulas grow past the limit of {limit} operations")));
        }
        Ok(())
    }

    fn time_at(&self, moment: Moment) -> Node {
        if moment == Moment::Start { self.start_time } else { self.time }
    }

    /// A model may use PEtab's reserved words as ids, and then they mean the model's symbols.
    fn name(&mut self, id: &str, place: &Place, moment: Moment) -> Result<Node> {
        if !self.model.ids.contains_key(id) {
            match id.to_ascii_lowercase().as_str() {
                "time" => return Ok(self.time_at(moment)),
                "true" => return Ok(ONE),
                "false" => return Ok(ZERO),
                "inf" => return Ok(self.graph.number(f64::INFINITY)),
                _ if id == "pi" => return Ok(self.graph.number(PI)),
                _ => {}
            }
        }
        self.value(self.model.find(id, place)?, moment)
    }

    fn call(&mut self, id: &str, arguments: &[Node], place: &Place, moment: Moment) -> Result<Node> {
        let functions = &self.model.functions;
        let Some((id, (names, body))) = functions.get_key_value(id) else {
            let hint = suggestion(id, functions.keys().map(String::as_str));
            return Err(place.error(format_args!("the function {} is not defined{hint}", quoted(id))));
        };
        let (given, wanted) = (arguments.len(), names.len());
        if given != wanted {
            return Err(place.error(format_args!("`{id}` has {given} arguments, and takes {wanted}")));
        }
        self.graph.spend(body.terms.len());
        let bound: Vec<_> = names.iter().map(String::as_str).zip(arguments.iter().copied()).collect();
        self.guard(Wanted::Function(id), |this| this.lower(body, &bound, moment))
    }

    fn rate_of(&mut self, index: usize, moment: Moment) -> Result<Node> {
        let value = self.value(index, Moment::Running)?;
        let mut moving = self.graph.inputs(&[value]);
        moving.retain(|&input| self.graph.level(input) == Level::Step);
        let mut total = ZERO;
        for (input, slope) in gradients(&mut self.graph, &[value], &moving).concat() {
            let speed =
                self.symbol_of.get(&moving[input]).copied().map_or(Ok(ONE), |state| self.rate(state))?;
            let term = self.graph.multiply(slope, speed);
            total = self.graph.add(total, term);
        }
        if moment == Moment::Start { self.at_start_of(total) } else { Ok(total) }
    }

    fn memory(&mut self, wanted: Wanted) -> &mut HashMap<Wanted<'a>, Node> {
        if matches!(wanted, Wanted::Value(_, Moment::Start)) { &mut self.at_start } else { &mut self.running }
    }

    fn remember(&mut self, wanted: Wanted<'a>, find: impl FnOnce(&mut Self) -> Result<Node>) -> Result<Node> {
        if let Some(&node) = self.memory(wanted).get(&wanted) {
            return Ok(node);
        }
        let node = self.guard(wanted, find)?;
        self.memory(wanted).insert(wanted, node);
        Ok(node)
    }

    fn guard(&mut self, wanted: Wanted<'a>, find: impl FnOnce(&mut Self) -> Result<Node>) -> Result<Node> {
        if let Some(start) = self.under_way.iter().position(|&other| other == wanted) {
            return Err(self.cycle(&self.under_way[start..]));
        }
        if self.under_way.len() >= limits::DEFINITION_DEPTH {
            let (place, limit) = (self.describe(wanted).1, limits::DEFINITION_DEPTH);
            return Err(
                place.error(format_args!("definitions build on more than the limit of {limit} others"))
            );
        }
        self.under_way.push(wanted);
        let outcome = find(self);
        self.under_way.pop();
        outcome
    }

    fn cycle(&self, members: &[Wanted]) -> Error {
        let (first, place) = self.describe(members[0]);
        let mut names: Vec<String> = members.iter().take(12).map(|&wanted| self.describe(wanted).0).collect();
        names.extend((members.len() > names.len()).then(|| "…".to_owned()));
        place.error(format_args!("the definitions form a cycle: {} needs {first}", names.join(" needs ")))
    }

    /// A name for messages, and where it is defined.
    fn describe(&self, wanted: Wanted) -> (String, &Place) {
        let (index, prefix) = match wanted {
            Wanted::Function(id) => return (quoted(id), &self.model.functions[id].1.place),
            Wanted::Value(index, _) => (index, ""),
            Wanted::Rate(index) => (index, "the rate of "),
        };
        let symbol = &self.model.symbols[index];
        let formula = match (&symbol.rule, wanted) {
            (Rule::Assignment(formula), _) | (Rule::Rate(formula), Wanted::Rate(_)) => Some(formula),
            _ => self.start_values.get(&index).copied().or(symbol.initial_assignment.as_ref()),
        };
        (format!("{prefix}{}", quoted(&symbol.id)), formula.map_or(&symbol.place, |formula| &formula.place))
    }
}
