//! Expressions as a list of instructions on a few registers, for any scalar.

use oomph_element::Scalar;
use rustc_hash::FxHashMap;

use crate::graph::functions::{FUNCTIONS, PAIR_FUNCTIONS, function};
use crate::graph::{Graph, Id, Node, Operation};

type Register = u32;

/// How a register gets its next value.
#[derive(Clone, Copy, Debug)]
enum Instruction {
    Constant(f64),
    Add(Register, Register),
    Subtract(Register, Register),
    Multiply(Register, Register),
    Divide(Register, Register),
    /// a b + c
    AddProduct(Register, Register, Register),
    /// c - a b
    SubtractProduct(Register, Register, Register),
    Shift(Register, f64),
    Scale(Register, f64),
    DivideBy(Register, f64),
    Root(Register),
    Unary(u8, Register),
    Pair(u8, Register, Register),
    If(Register, Register, Register),
}

/// The first registers are the inputs.
#[derive(Clone, Debug)]
pub(super) struct Tape {
    instructions: Vec<(Register, Instruction)>,
    pub registers: usize,
    /// The node that each input stands for.
    pub inputs: Vec<Id>,
    /// The register of each result.
    pub results: Vec<usize>,
}

/// Chooses instructions, whose registers are at first the nodes themselves.
struct Selector<'a> {
    graph: &'a Graph,
    /// How often each node is an operand or a result; inputs are left out.
    uses: FxHashMap<Id, usize>,
}

impl Selector<'_> {
    /// The factors of a product that nothing else needs.
    fn lone_product(&self, id: Id) -> Option<(Id, Id)> {
        let Node::Binary(Operation::Multiply, a, b) = self.graph.node(id) else { return None };
        (self.uses.get(&id) == Some(&1) && self.graph.value(a).or(self.graph.value(b)).is_none())
            .then_some((a, b))
    }

    fn instruction(&self, id: Id) -> Instruction {
        match self.graph.node(id) {
            Node::Constant(bits) => Instruction::Constant(f64::from_bits(bits)),
            Node::Leaf(_) => Instruction::Constant(f64::NAN),
            Node::Unary(index, a) if Some(index) == function("sqrt") => Instruction::Root(a),
            Node::Unary(index, a) => Instruction::Unary(index, a),
            Node::If(a, b, c) => Instruction::If(a, b, c),
            Node::Binary(operation, a, b) => self.binary(operation, a, b),
        }
    }

    fn binary(&self, operation: Operation, a: Id, b: Id) -> Instruction {
        let constants = (self.graph.value(a), self.graph.value(b));
        match (operation, constants, self.lone_product(a), self.lone_product(b)) {
            (Operation::Add, (Some(number), _), ..) => Instruction::Shift(b, number),
            (Operation::Add, (_, Some(number)), ..) => Instruction::Shift(a, number),
            (Operation::Add, _, _, Some((first, second))) => Instruction::AddProduct(first, second, a),
            (Operation::Add, _, Some((first, second)), _) => Instruction::AddProduct(first, second, b),
            (Operation::Add, ..) => Instruction::Add(a, b),
            (Operation::Subtract, (Some(0.0), _), ..) => Instruction::Scale(b, -1.0),
            (Operation::Subtract, (_, Some(number)), ..) => Instruction::Shift(a, -number),
            (Operation::Subtract, _, _, Some((first, second))) => {
                Instruction::SubtractProduct(first, second, a)
            }
            (Operation::Subtract, ..) => Instruction::Subtract(a, b),
            (Operation::Multiply, (Some(number), _), ..) => Instruction::Scale(b, number),
            (Operation::Multiply, (_, Some(number)), ..) => Instruction::Scale(a, number),
            (Operation::Multiply, ..) => Instruction::Multiply(a, b),
            (Operation::Divide, (_, Some(number)), ..) => Instruction::DivideBy(a, number),
            (Operation::Divide, ..) => Instruction::Divide(a, b),
            (Operation::Pair(index), ..) => Instruction::Pair(index, a, b),
        }
    }
}

impl Instruction {
    fn operands(&mut self) -> Vec<&mut Register> {
        use Instruction::*;
        match self {
            Constant(_) => Vec::new(),
            Shift(a, _) | Scale(a, _) | DivideBy(a, _) | Root(a) | Unary(_, a) => vec![a],
            Add(a, b) | Subtract(a, b) | Multiply(a, b) | Divide(a, b) | Pair(_, a, b) => vec![a, b],
            AddProduct(a, b, c) | SubtractProduct(a, b, c) | If(a, b, c) => vec![a, b, c],
        }
    }

    /// Its value, and its derivative by each operand. Any further ones are zero.
    fn linearise(self, registers: &[f64]) -> (f64, [(Register, f64); 3]) {
        use Instruction::*;
        const NONE: (Register, f64) = (0, 0.0);
        let at = |register: Register| registers[register as usize];
        match self {
            Constant(number) => (number, [NONE; 3]),
            Add(a, b) => (at(a) + at(b), [(a, 1.0), (b, 1.0), NONE]),
            Subtract(a, b) => (at(a) - at(b), [(a, 1.0), (b, -1.0), NONE]),
            Multiply(a, b) => (at(a) * at(b), [(a, at(b)), (b, at(a)), NONE]),
            Divide(a, b) => (at(a) / at(b), [(a, at(b).recip()), (b, -at(a) / at(b) / at(b)), NONE]),
            AddProduct(a, b, c) => (at(a) * at(b) + at(c), [(a, at(b)), (b, at(a)), (c, 1.0)]),
            SubtractProduct(a, b, c) => (at(c) - at(a) * at(b), [(a, -at(b)), (b, -at(a)), (c, 1.0)]),
            Shift(a, number) => (at(a) + number, [(a, 1.0), NONE, NONE]),
            Scale(a, number) => (at(a) * number, [(a, number), NONE, NONE]),
            DivideBy(a, number) => (at(a) / number, [(a, number.recip()), NONE, NONE]),
            Root(a) => (at(a).sqrt(), [(a, 0.5 / at(a).sqrt()), NONE, NONE]),
            Unary(index, a) => {
                let (_, value, slope) = FUNCTIONS[usize::from(index)];
                (value(at(a)), [(a, slope(at(a))), NONE, NONE])
            }
            Pair(index, a, b) => {
                let (value, slopes) = PAIR_FUNCTIONS[usize::from(index)].1(at(a), at(b));
                (value, [(a, slopes[0]), (b, slopes[1]), NONE])
            }
            If(test, then, otherwise) => {
                let taken = if at(test) > 0.0 { then } else { otherwise };
                (at(taken), [(taken, 1.0), NONE, NONE])
            }
        }
    }

    fn reads(mut self) -> Vec<Register> {
        self.operands().into_iter().map(|operand| *operand).collect()
    }
}

impl Tape {
    /// The instructions for some `results`. Every leaf is an input, and so is any node that `is_input`.
    pub fn new(graph: &Graph, results: &[Id], is_input: impl Fn(Id) -> bool) -> Self {
        let is_input = |id: Id| matches!(graph.node(id), Node::Leaf(_)) || is_input(id);
        let operands = |id: Id| graph.node(id).operands().take(if is_input(id) { 0 } else { 3 });
        let all = graph.reach(results, operands);
        let mut selector = Selector { graph, uses: FxHashMap::default() };
        for id in
            all.iter().flat_map(|&id| operands(id)).chain(results.iter().copied()).filter(|&id| !is_input(id))
        {
            *selector.uses.entry(id).or_default() += 1;
        }
        // Constants and products that are now part of an instruction are not reached again.
        let needed = graph
            .reach(results, |id| if is_input(id) { Vec::new() } else { selector.instruction(id).reads() });
        let (inputs, computed): (Vec<_>, Vec<_>) = needed.into_iter().partition(|&id| is_input(id));
        Self::allocate(
            inputs,
            computed.into_iter().map(|id| (id, selector.instruction(id))).collect(),
            results,
        )
    }

    /// Gives each node a register, which is used again after the node's last use.
    fn allocate(inputs: Vec<Id>, mut instructions: Vec<(Register, Instruction)>, results: &[Id]) -> Self {
        let mut last_use = FxHashMap::default();
        for (step, (_, instruction)) in instructions.iter().enumerate() {
            last_use.extend(instruction.reads().into_iter().map(|id| (id, step)));
        }
        last_use.extend(results.iter().map(|&id| (id, usize::MAX)));
        let mut homes: FxHashMap<Id, Register> = inputs.iter().copied().zip(0..).collect();
        let mut registers = inputs.len();
        let mut free = Vec::new();
        for (step, (target, instruction)) in instructions.iter_mut().enumerate() {
            for operand in instruction.operands() {
                let id = std::mem::replace(operand, homes[operand]);
                if last_use.get(&id) == Some(&step) {
                    last_use.remove(&id);
                    free.push(*operand);
                }
            }
            let home = free.pop().unwrap_or_else(|| {
                registers += 1;
                registers as Register - 1
            });
            homes.insert(std::mem::replace(target, home), home);
        }
        Tape {
            instructions,
            registers,
            inputs,
            results: results.iter().map(|id| homes[id] as usize).collect(),
        }
    }

    /// The derivative by each input of the sum of the results times `weights`, by reverse-mode differentiation.
    pub fn derivatives(&self, mut registers: Vec<f64>, weights: &[f64]) -> Vec<f64> {
        registers.resize(self.registers, 0.0);
        let mut partials = Vec::with_capacity(self.instructions.len());
        for &(target, instruction) in &self.instructions {
            let (value, by_operands) = instruction.linearise(&registers);
            registers[target as usize] = value;
            partials.push(by_operands);
        }
        let mut adjoints = vec![0.0; self.registers];
        self.results.iter().zip(weights).for_each(|(&result, weight)| adjoints[result] += weight);
        for (&(target, _), by_operands) in self.instructions.iter().zip(partials).rev() {
            let adjoint = std::mem::take(&mut adjoints[target as usize]);
            // A factor of zero removes even an infinite derivative, and a branch that is not taken may have any.
            for (operand, partial) in by_operands.into_iter().filter(|term| term.1 != 0.0 && adjoint != 0.0) {
                adjoints[operand as usize] += adjoint * partial;
            }
        }
        adjoints.truncate(self.inputs.len());
        adjoints
    }

    /// Runs it on registers that start with the inputs. It may overwrite those.
    #[inline(always)]
    pub fn run<S: Scalar>(&self, registers: &mut [S]) {
        for &(target, instruction) in &self.instructions {
            macro_rules! at {
                ($register:ident) => {
                    registers[$register as usize]
                };
            }
            // Each arm stores for itself, so that its result need not pass through memory twice.
            match instruction {
                Instruction::Constant(number) => at!(target) = S::from(number),
                Instruction::Add(a, b) => at!(target) = at!(a) + at!(b),
                Instruction::Subtract(a, b) => at!(target) = at!(a) - at!(b),
                Instruction::Multiply(a, b) => at!(target) = at!(a) * at!(b),
                Instruction::Divide(a, b) => at!(target) = at!(a) / at!(b),
                Instruction::AddProduct(a, b, c) => at!(target) = at!(a) * at!(b) + at!(c),
                Instruction::SubtractProduct(a, b, c) => at!(target) = at!(c) - at!(a) * at!(b),
                Instruction::Shift(a, number) => at!(target) = at!(a) + number,
                Instruction::Scale(a, number) => at!(target) = at!(a) * number,
                Instruction::DivideBy(a, number) => at!(target) = at!(a) / number,
                Instruction::Root(a) => at!(target) = at!(a).sqrt(),
                Instruction::Unary(index, a) => {
                    let (_, value, slope) = FUNCTIONS[usize::from(index)];
                    at!(target) =
                        at!(a).apply(|x| (value(x), if S::DIFFERENTIATES { slope(x) } else { 0.0 }));
                }
                Instruction::Pair(index, a, b) => {
                    at!(target) = at!(a).apply_pair(at!(b), PAIR_FUNCTIONS[usize::from(index)].1)
                }
                Instruction::If(a, b, c) => at!(target) = at!(a).if_positive(at!(b), at!(c)),
            }
        }
    }
}
