//! From nodes of the graph to tapes, with each value computed no more often than it changes.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::ops::Index;

use super::graph::{Graph, Level, Node, ONE, Operation};
use super::operation::Binary;
use super::tape::{Batch, Instruction, Tape};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TapeId(usize);

/// The lists of outputs that are wanted, each of which becomes a tape.
#[derive(Default)]
pub struct Requests {
    outputs: Vec<Vec<Node>>,
    existing: HashMap<Vec<Node>, TapeId>,
}

/// Tapes that share one file of registers: the inputs, the numbers, what depends on the parameters, what
/// depends on the leg, and last the space in which all other tapes work.
pub struct Program {
    pub registers: Vec<f64>,
    /// To run when the parameters have changed.
    pub for_parameters: Tape,
    /// To run when they, or an input of the level `Leg`, have changed.
    pub for_leg: Tape,
    tapes: Vec<Tape>,
}

impl Index<TapeId> for Program {
    type Output = Tape;

    #[inline]
    fn index(&self, id: TapeId) -> &Tape {
        &self.tapes[id.0]
    }
}

type Registers = HashMap<Node, u32>;

impl Requests {
    pub fn add(&mut self, outputs: &[Node]) -> TapeId {
        *self.existing.entry(outputs.to_vec()).or_insert_with(|| {
            self.outputs.push(outputs.to_vec());
            TapeId(self.outputs.len() - 1)
        })
    }

    pub fn roots(&self) -> Vec<Node> {
        self.outputs.concat()
    }

    /// `inputs` get the first registers, in order, and must include all that the outputs depend on.
    pub fn compile(&self, graph: &Graph, inputs: &[Node]) -> Program {
        let roots = [self.roots(), vec![ONE]].concat();
        let nodes = graph.reachable(&roots, Level::Number);
        let mut shared: Registers = inputs.iter().copied().zip(0..).collect();
        let mut registers = vec![0.0; inputs.len()];
        let mut exported = roots;
        for &node in &nodes {
            if let Some(value) = graph.value(node) {
                shared.insert(node, registers.len() as u32);
                registers.push(value);
            }
            exported.extend(graph.operation(node).operands().filter(|&x| graph.level(x) < graph.level(node)));
        }
        let mut first = registers.len();
        let [for_parameters, for_leg] = [Level::Parameter, Level::Leg].map(|level| {
            let wanted: Vec<Node> = exported.iter().copied().filter(|&x| graph.level(x) == level).collect();
            let (batches, own) = arrange(instructions(graph, &wanted, level), &shared, first);
            first += own.len();
            shared.extend(own);
            Tape { batches, outputs: Vec::new() }
        });
        let mut end = first;
        let tape = |outputs: &Vec<Node>| {
            let (tape, length) = tape_of(graph, outputs, Level::Step, &shared, first);
            end = end.max(first + length);
            tape
        };
        let tapes = self.outputs.iter().map(tape).collect();
        registers.resize(end, 0.0);
        Program { registers, for_parameters, for_leg, tapes }
    }
}

/// Tapes for a file of registers of their own, which is small enough to be kept for every lane.
pub struct Kernel<const TAPES: usize> {
    /// The inputs, the constants, the numbers, and the space in which the tapes work.
    pub registers: Vec<f64>,
    /// What the tapes take from the level below theirs, and the first register of that.
    pub constants: Vec<Node>,
    pub first_constant: usize,
    pub tapes: [Tape; TAPES],
}

impl<const TAPES: usize> Kernel<TAPES> {
    /// The tapes compute what is of `level`, from those `inputs` and from constants.
    pub fn compile(graph: &Graph, outputs: [&[Node]; TAPES], inputs: &[Node], level: Level) -> Self {
        let roots = outputs.concat();
        let operands =
            graph.reachable(&roots, level).into_iter().flat_map(|node| graph.operation(node).operands());
        let below: BTreeSet<Node> =
            operands.chain(roots).chain([ONE]).filter(|&node| graph.level(node) < level).collect();
        let (numbers, constants): (Vec<Node>, Vec<Node>) =
            below.into_iter().partition(|&node| graph.value(node).is_some());
        let given = [inputs, &constants, &numbers].concat();
        let shared: Registers = given.iter().copied().zip(0..).collect();
        let mut registers = Vec::from_iter(given.iter().map(|&node| graph.value(node).unwrap_or(1.0)));
        let tapes = outputs.map(|outputs| {
            let (tape, length) = tape_of(graph, outputs, level, &shared, given.len());
            registers.resize(registers.len().max(given.len() + length), 0.0);
            tape
        });
        Self { registers, constants, first_constant: inputs.len(), tapes }
    }
}

/// The tape for `outputs`, which works in registers from `first` on, and how many of those it takes.
fn tape_of(graph: &Graph, outputs: &[Node], level: Level, shared: &Registers, first: usize) -> (Tape, usize) {
    let (batches, own) = arrange(instructions(graph, outputs, level), shared, first);
    let outputs = outputs.iter().map(|node| *own.get(node).unwrap_or_else(|| &shared[node])).collect();
    (Tape { batches, outputs }, own.len())
}

struct Pending {
    result: Node,
    instruction: Instruction,
    operands: Vec<Node>,
}

/// The instructions for the nodes of one level, with operands first. A sum or a product that has one use
/// is folded into it, in an order that keeps every bit of the result.
fn instructions(graph: &Graph, roots: &[Node], level: Level) -> Vec<Pending> {
    let nodes = graph.reachable(roots, level);
    let mut uses = HashMap::<Node, usize>::new();
    for node in nodes.iter().flat_map(|&node| graph.operation(node).operands()).chain(roots.iter().copied()) {
        *uses.entry(node).or_default() += 1;
    }
    let (mut folded, mut pending) = (HashSet::new(), Vec::new());
    for &result in nodes.iter().rev() {
        if folded.contains(&result) {
            continue;
        }
        let mut fold = |node: Node, wanted: Binary| match graph.operation(node) {
            Operation::Binary(function, a, b)
                if function == wanted && graph.level(node) == level && uses[&node] == 1 =>
            {
                folded.insert(node);
                Some([a, b])
            }
            _ => None,
        };
        // The operands of whichever side can be folded, and the other side.
        let mut fold_either = |[a, b]: [Node; 2], wanted: Binary| {
            fold(a, wanted).map(|inner| (inner, b)).or_else(|| fold(b, wanted).map(|inner| (inner, a)))
        };
        let operation = graph.operation(result);
        let (instruction, operands) = match operation {
            Operation::Number(_) | Operation::Input(_) => continue,
            Operation::Binary(Binary::Add, a, b) => {
                let (mut innermost, mut terms) = ([a, b], Vec::new());
                while let Some((inner, term)) = fold_either(innermost, Binary::Add) {
                    innermost = inner;
                    terms.push(term);
                }
                terms.extend(innermost);
                let pairs = terms.iter().rev().flat_map(|&x| fold(x, Binary::Multiply).unwrap_or([x, ONE]));
                match pairs.collect::<Vec<Node>>()[..] {
                    [a, ONE, b, ONE] => (Instruction::Binary(Binary::Add), vec![a, b]),
                    ref pairs => (Instruction::Dot(terms.len()), pairs.to_vec()),
                }
            }
            Operation::Binary(Binary::Multiply, a, b) => match fold_either([a, b], Binary::Multiply) {
                Some(([a, b], c)) => (Instruction::Product, vec![a, b, c]),
                None => (Instruction::Binary(Binary::Multiply), vec![a, b]),
            },
            Operation::Binary(function, a, b) => (Instruction::Binary(function), vec![a, b]),
            Operation::Unary(function, a) => (Instruction::Unary(function), vec![a]),
            Operation::Select(..) => (Instruction::Select, operation.operands().collect()),
        };
        pending.push(Pending { result, instruction, operands });
    }
    pending.reverse();
    pending
}

/// Sorts the instructions into batches, and gives their results the registers from `first` on.
fn arrange(mut pending: Vec<Pending>, shared: &Registers, first: usize) -> (Vec<Batch>, Registers) {
    let read: HashSet<Node> = pending.iter().flat_map(|step| step.operands.iter().copied()).collect();
    let mut depths = HashMap::<Node, usize>::new();
    for step in &pending {
        let earliest = step.operands.iter().filter_map(|x| depths.get(x)).max().map_or(0, |depth| depth + 1);
        // Those that nothing waits for go last, where they make longer batches.
        depths.insert(step.result, if read.contains(&step.result) { earliest } else { usize::MAX });
    }
    let key = |step: &Pending| (depths[&step.result], step.instruction);
    pending.sort_by_cached_key(key);
    let own: Registers = pending.iter().map(|step| step.result).zip(first as u32..).collect();
    let register = |node: &Node| *own.get(node).unwrap_or_else(|| &shared[node]);
    let batch = |steps: &[Pending]| Batch {
        instruction: steps[0].instruction,
        first_result: register(&steps[0].result) as usize,
        count: steps.len(),
        operands: steps.iter().flat_map(|step| &step.operands).map(register).collect(),
    };
    (pending.chunk_by(|a, b| key(a) == key(b)).map(batch).collect(), own)
}
