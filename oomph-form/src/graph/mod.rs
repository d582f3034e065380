//! Scalar expressions as one graph, in which each is kept once.
//!
//! A node comes after its operands, so every pass is a loop and none recurses. Constants are folded and
//! zeros dropped as nodes are made.

mod derivative;
pub(crate) mod functions;

use oomph_data::ValueId;
use oomph_element::unstable::History;
use rustc_hash::{FxHashMap, FxHashSet};

use self::functions::{FUNCTIONS, PAIR_FUNCTIONS, function, pair_function};

/// Names a node.
pub(crate) type Id = u32;

pub(crate) const ZERO: Id = 0;
pub(crate) const ONE: Id = 1;

/// What an expression can read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Leaf {
    /// A coordinate.
    Position(usize),
    /// That of a point just inside the element, at which conditions are judged.
    Inside(usize),
    /// The time.
    Time,
    /// A component of the outer normal.
    Normal(usize),
    /// The element's size.
    Size,
    /// A component of the mesh's velocity.
    MeshVelocity(usize),
    /// A component of the fields.
    Value(usize),
    /// The same, if it is one unknown for the whole mesh.
    Number(usize),
    /// A component's derivative along an axis.
    Gradient(usize, usize),
    /// A component's time derivative of an order.
    Rate(usize, usize),
    /// The gradient of such a derivative, or what a function is differenced in time with.
    History(History),
    /// A component in the row's mode, or its derivative along an axis.
    Mode(usize, Option<usize>),
    /// A parameter of the store.
    Parameter(ValueId),
    /// 1 in the region of this number, and 0 elsewhere.
    Region(usize),
    /// A result of a reduction.
    Reduced(usize),
    /// The change of that along the row's mode.
    ModeOfReduced(usize),
    /// The same for a field that is one number, by its component.
    ModeOfNumber(usize),
    /// The lack of a value, outside the regions of the table of this number.
    Missing(usize),
}

/// The kinds of leaf that an expression reads, as bits.
pub(crate) type Reads = u8;

pub(crate) const FIELD: Reads = 1;
pub(crate) const PLACE: Reads = 2;
pub(crate) const REGION: Reads = 4;
pub(crate) const NORMAL: Reads = 8;
pub(crate) const SIZE: Reads = 16;
pub(crate) const REDUCED: Reads = 32;
pub(crate) const NUMBER: Reads = 64;
/// The time or a parameter.
pub(crate) const UNIFORM: Reads = 128;
/// What is known before any solve.
pub(crate) const GIVEN: Reads = PLACE | REGION | UNIFORM;

impl Leaf {
    /// The component of the fields that it reads, if any.
    pub fn component(self) -> Option<usize> {
        match self {
            Leaf::Value(own) | Leaf::Number(own) | Leaf::Gradient(own, _) | Leaf::Rate(own, _) => Some(own),
            Leaf::Mode(component, _) => Some(component),
            Leaf::History(history) => history.component(),
            _ => None,
        }
    }

    /// The parameter that it is, if it is one.
    pub fn parameter(self) -> Option<ValueId> {
        if let Leaf::Parameter(id) = self { Some(id) } else { None }
    }

    /// Whether it reads the row's mode.
    pub fn is_of_mode(self) -> bool {
        matches!(self, Leaf::Mode(..) | Leaf::ModeOfReduced(_) | Leaf::ModeOfNumber(_))
    }

    /// The order of the time derivative that it is.
    pub fn time_order(self) -> usize {
        match self {
            Leaf::Rate(_, order) | Leaf::History(History::RateGradient { order, .. }) => order,
            _ => 0,
        }
    }

    fn reads(self) -> Reads {
        match self {
            Leaf::Position(_) | Leaf::Inside(_) => PLACE,
            Leaf::Time | Leaf::Parameter(_) | Leaf::Missing(_) => UNIFORM,
            Leaf::Normal(_) => NORMAL,
            Leaf::Size => SIZE,
            Leaf::MeshVelocity(_)
            | Leaf::Value(_)
            | Leaf::Gradient(..)
            | Leaf::Rate(..)
            | Leaf::History(_)
            | Leaf::Mode(..) => FIELD,
            Leaf::Number(_) => NUMBER,
            Leaf::Region(_) => REGION,
            Leaf::Reduced(_) | Leaf::ModeOfReduced(_) | Leaf::ModeOfNumber(_) => REDUCED,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// One of the [`PAIR_FUNCTIONS`].
    Pair(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// The bits of a number.
    Constant(u64),
    Leaf(Leaf),
    /// One of the [`FUNCTIONS`].
    Unary(u8, Id),
    Binary(Operation, Id, Id),
    /// The second where the first is above zero, and otherwise the third.
    If(Id, Id, Id),
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = Id> {
        let (all, count) = match self {
            Node::Constant(_) | Node::Leaf(_) => ([ZERO; 3], 0),
            Node::Unary(_, a) => ([a; 3], 1),
            Node::Binary(_, a, b) => ([a, b, b], 2),
            Node::If(a, b, c) => ([a, b, c], 3),
        };
        all.into_iter().take(count)
    }
}

/// The most nodes. Beyond them the graph is [full](Graph::is_full), and gives zeros.
pub(crate) const MAX_NODES: usize = 200_000;
/// The longest table of regions that arithmetic is carried into.
const MAX_BRANCHES: usize = 200;

#[derive(Clone)]
pub(crate) struct Graph {
    nodes: Vec<(Node, Reads)>,
    known: FxHashMap<Node, Id>,
}

impl Graph {
    pub fn new() -> Self {
        let mut graph = Graph { nodes: Vec::new(), known: FxHashMap::default() };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }

    pub fn is_full(&self) -> bool {
        self.nodes.len() >= MAX_NODES
    }

    pub fn node(&self, id: Id) -> Node {
        self.nodes[id as usize].0
    }

    pub fn reads(&self, id: Id) -> Reads {
        self.nodes[id as usize].1
    }

    /// Its value, if it is a constant.
    pub fn value(&self, id: Id) -> Option<f64> {
        if let Node::Constant(bits) = self.node(id) { Some(f64::from_bits(bits)) } else { None }
    }

    fn insert(&mut self, node: Node) -> Id {
        if let Some(&id) = self.known.get(&node) {
            return id;
        }
        if self.is_full() {
            return ZERO;
        }
        let own = if let Node::Leaf(leaf) = node { leaf.reads() } else { 0 };
        let id = self.nodes.len() as Id;
        self.nodes.push((node, node.operands().fold(own, |all, operand| all | self.reads(operand))));
        self.known.insert(node, id);
        id
    }

    pub fn constant(&mut self, value: f64) -> Id {
        // Adding zero turns -0 into 0.
        self.insert(Node::Constant((value + 0.0).to_bits()))
    }

    pub fn leaf(&mut self, leaf: Leaf) -> Id {
        self.insert(Node::Leaf(leaf))
    }

    /// If it is known before any solve and chooses by region: that region's leaf, and the two branches.
    pub fn branches(&self, id: Id) -> Option<[Id; 3]> {
        let Node::If(region, inside, outside) = self.node(id) else { return None };
        let is_table =
            matches!(self.node(region), Node::Leaf(Leaf::Region(_))) && self.reads(id) & !GIVEN == 0;
        (is_table && self.reads(inside) & REGION == 0).then_some([region, inside, outside])
    }

    /// Carries an operation into tables on the same regions, so that each region's constants fold.
    fn distribute(
        &mut self,
        mut operands: [Id; 2],
        operate: impl Fn(&mut Graph, [Id; 2]) -> Id,
    ) -> Option<Id> {
        let mut rows = Vec::new();
        while let Some([region, ..]) = operands.iter().find_map(|&id| self.branches(id)) {
            let mut insides = operands;
            for (inside, outside) in insides.iter_mut().zip(&mut operands) {
                match self.branches(*outside) {
                    Some([own, first, rest]) if own == region => (*inside, *outside) = (first, rest),
                    _ if self.reads(*outside) & !(PLACE | UNIFORM) == 0 => {}
                    _ => return None,
                }
            }
            rows.push((region, insides));
            if rows.len() > MAX_BRANCHES {
                return None;
            }
        }
        if rows.is_empty() {
            return None;
        }
        let mut result = operate(self, operands);
        for (region, insides) in rows.into_iter().rev() {
            let inside = operate(self, insides);
            result = self.choose(region, inside, result);
        }
        Some(result)
    }

    pub fn unary(&mut self, index: u8, a: Id) -> Id {
        if let Some(x) = self.value(a) {
            return self.constant(FUNCTIONS[usize::from(index)].1(x));
        }
        self.distribute([a, a], |graph, [a, _]| graph.unary(index, a))
            .unwrap_or_else(|| self.insert(Node::Unary(index, a)))
    }

    /// A function of one number that is known to exist.
    pub fn call(&mut self, name: &str, a: Id) -> Id {
        function(name).map_or(ZERO, |index| self.unary(index, a))
    }

    pub fn binary(&mut self, operation: Operation, a: Id, b: Id) -> Id {
        if let (Some(x), Some(y)) = (self.value(a), self.value(b)) {
            return self.constant(match operation {
                Operation::Add => x + y,
                Operation::Subtract => x - y,
                Operation::Multiply => x * y,
                Operation::Divide => x / y,
                Operation::Pair(index) => PAIR_FUNCTIONS[usize::from(index)].1(x, y).0,
            });
        }
        match (operation, a, b) {
            (Operation::Add, ZERO, other) | (Operation::Add | Operation::Subtract, other, ZERO) => {
                return other;
            }
            (Operation::Multiply, ONE, other) | (Operation::Multiply | Operation::Divide, other, ONE) => {
                return other;
            }
            (Operation::Multiply, _, ZERO) | (Operation::Multiply | Operation::Divide, ZERO, _) => {
                return ZERO;
            }
            (Operation::Subtract, ..) if a == b => return ZERO,
            _ => {}
        }
        if let Some(table) = self.distribute([a, b], |graph, [a, b]| graph.binary(operation, a, b)) {
            return table;
        }
        let commutes = matches!(operation, Operation::Add | Operation::Multiply);
        self.insert(if commutes {
            Node::Binary(operation, a.min(b), a.max(b))
        } else {
            Node::Binary(operation, a, b)
        })
    }

    /// What a node is the negative of, if it is written so.
    fn negated(&self, id: Id) -> Option<Id> {
        if let Node::Binary(Operation::Subtract, ZERO, inner) = self.node(id) { Some(inner) } else { None }
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        match (self.negated(a), self.negated(b)) {
            (_, Some(b)) if a != ZERO => self.binary(Operation::Subtract, a, b),
            (Some(a), _) if b != ZERO => self.binary(Operation::Subtract, b, a),
            _ => self.binary(Operation::Add, a, b),
        }
    }

    pub fn subtract(&mut self, a: Id, b: Id) -> Id {
        match self.negated(b) {
            Some(b) => self.binary(Operation::Add, a, b),
            None => self.binary(Operation::Subtract, a, b),
        }
    }

    pub fn multiply(&mut self, a: Id, b: Id) -> Id {
        self.binary(Operation::Multiply, a, b)
    }

    pub fn divide(&mut self, a: Id, b: Id) -> Id {
        self.binary(Operation::Divide, a, b)
    }

    /// `a` to the power `b`. Small whole powers are products.
    pub fn power(&mut self, a: Id, b: Id) -> Id {
        match self.value(b).filter(|_| self.value(a).is_none()) {
            Some(0.5) => self.call("sqrt", a),
            Some(power) if power.fract() == 0.0 && power.abs() <= 4.0 => {
                let product = (0..power.abs() as usize).fold(ONE, |product, _| self.multiply(product, a));
                if power < 0.0 { self.divide(ONE, product) } else { product }
            }
            _ => pair_function("pow").map_or(ZERO, |index| self.binary(Operation::Pair(index), a, b)),
        }
    }

    /// `then` where `test` is above zero, and `otherwise` elsewhere.
    pub fn choose(&mut self, test: Id, then: Id, otherwise: Id) -> Id {
        match (self.value(test), self.node(test)) {
            _ if then == otherwise => then,
            (Some(value), _) => {
                if value > 0.0 {
                    then
                } else {
                    otherwise
                }
            }
            (_, Node::If(inner, ONE, ZERO)) => self.insert(Node::If(inner, then, otherwise)),
            (_, Node::If(inner, ZERO, ONE)) => self.insert(Node::If(inner, otherwise, then)),
            _ => self.insert(Node::If(test, then, otherwise)),
        }
    }

    /// The nodes that are reached from some roots, in order, where `operands` says which of a node's to follow.
    pub fn reach<I: IntoIterator<Item = Id>>(
        &self,
        roots: &[Id],
        mut operands: impl FnMut(Id) -> I,
    ) -> Vec<Id> {
        let mut seen = FxHashSet::default();
        let mut waiting = roots.to_vec();
        while let Some(id) = waiting.pop() {
            if seen.insert(id) {
                waiting.extend(operands(id));
            }
        }
        let mut all: Vec<_> = seen.into_iter().collect();
        all.sort_unstable();
        all
    }

    /// Every node that some roots depend on, in order.
    pub fn below(&self, roots: &[Id]) -> Vec<Id> {
        self.reach(roots, |id| self.node(id).operands())
    }

    /// The leaves that some expressions read.
    pub fn leaves(&self, roots: &[Id]) -> Vec<Leaf> {
        let leaf = |id: Id| if let Node::Leaf(leaf) = self.node(id) { Some(leaf) } else { None };
        self.below(roots).into_iter().filter_map(leaf).collect()
    }

    /// The same expressions with some leaves replaced.
    pub fn substitute(&mut self, roots: &[Id], replace: impl Fn(&mut Graph, Leaf) -> Option<Id>) -> Vec<Id> {
        self.rewrite(
            roots,
            |graph, id, _| if let Node::Leaf(leaf) = graph.node(id) { replace(graph, leaf) } else { None },
        )
    }

    /// The same with any nodes replaced. `replace` gets each, and what the earlier ones have become.
    pub fn rewrite(
        &mut self,
        roots: &[Id],
        replace: impl Fn(&mut Graph, Id, &FxHashMap<Id, Id>) -> Option<Id>,
    ) -> Vec<Id> {
        let mut new = FxHashMap::default();
        for id in self.below(roots) {
            let rewritten = replace(self, id, &new).unwrap_or_else(|| match self.node(id) {
                Node::Constant(_) | Node::Leaf(_) => id,
                Node::Unary(index, a) => self.unary(index, new[&a]),
                Node::Binary(operation, a, b) => self.binary(operation, new[&a], new[&b]),
                Node::If(a, b, c) => self.choose(new[&a], new[&b], new[&c]),
            });
            new.insert(id, rewritten);
        }
        roots.iter().map(|root| new[root]).collect()
    }

    /// An expression's degree as a polynomial in the fields and coordinates; infinite if it is none.
    pub fn degree(&self, roots: &[Id]) -> f64 {
        let mut degrees = FxHashMap::<Id, f64>::default();
        for id in self.below(roots) {
            let degree = match self.node(id) {
                _ if self.reads(id) & (FIELD | PLACE) == 0 => 0.0,
                Node::Leaf(_) => 1.0,
                Node::Binary(Operation::Add | Operation::Subtract, a, b) => degrees[&a].max(degrees[&b]),
                Node::Binary(Operation::Multiply, a, b) => degrees[&a] + degrees[&b],
                Node::Binary(Operation::Divide, a, b) if degrees[&b] == 0.0 => degrees[&a],
                Node::If(test, a, b) if degrees[&test] == 0.0 => degrees[&a].max(degrees[&b]),
                _ => f64::INFINITY,
            };
            degrees.insert(id, degree);
        }
        roots.iter().map(|root| degrees[root]).fold(0.0, f64::max)
    }
}
