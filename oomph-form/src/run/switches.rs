//! The places where a formula changes from one branch to another: comparisons, `abs`, `min`, `floor` and their like.
//!
//! Steps in time end on those that depend only on the time. A jump that a parameter moves has no derivative by it,
//! and differentiating each branch would give zero.

use oomph_data::{Store, ValueId};

use super::program::Program;
use crate::graph::functions::{FUNCTIONS, PAIR_FUNCTIONS};
use crate::graph::{Graph, Id, Leaf, Node, Operation, UNIFORM};

/// The times within an interval at which a condition is looked at, for one that switches and switches back.
const LOOKS: usize = 32;
/// The random states at which a switch must show no jump.
const TRIALS: u32 = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    /// The function is continuous where its argument passes zero.
    Kink,
    /// It may jump there.
    Choice,
    /// It differs only where its argument is exactly zero.
    Equality,
    /// It jumps at each whole number.
    Stairs,
}

#[derive(Clone, Debug)]
struct Switch {
    /// The function, and two values whose difference is its argument.
    program: Program,
    kind: Kind,
    /// The parameters in that argument.
    deciding: Vec<ValueId>,
}

/// The switches of some expressions.
#[derive(Clone, Debug, Default)]
pub struct Switches {
    in_time: Vec<Switch>,
    /// Those that read parameters, each with whether its argument is the same everywhere.
    by_parameters: Vec<(Switch, bool)>,
}

/// If a node is a switch: its kind, and the two nodes whose difference is its argument.
fn argument(graph: &Graph, id: Id) -> Option<(Kind, [Id; 2])> {
    let zero = crate::graph::ZERO;
    match graph.node(id) {
        Node::If(test, ..) => match graph.node(test) {
            Node::If(..) | Node::Leaf(Leaf::Region(_)) => None,
            Node::Unary(index, gap) if FUNCTIONS[usize::from(index)].0 == "abs" => {
                Some((Kind::Equality, [gap, zero]))
            }
            _ => Some((Kind::Choice, [test, zero])),
        },
        Node::Unary(index, a) => match FUNCTIONS[usize::from(index)].0 {
            "abs" => Some((Kind::Kink, [a, zero])),
            "sign" => Some((Kind::Choice, [a, zero])),
            "floor" | "ceil" => Some((Kind::Stairs, [a, zero])),
            _ => None,
        },
        Node::Binary(Operation::Pair(index), a, b) => {
            matches!(PAIR_FUNCTIONS[usize::from(index)].0, "min" | "max").then_some((Kind::Kink, [a, b]))
        }
        _ => None,
    }
}

/// Closes in on the last number from `inside` towards `outside` that passes a test. Returns it and the next.
fn bisect(mut inside: f64, mut outside: f64, is_inside: impl Fn(f64) -> bool) -> [f64; 2] {
    loop {
        let middle = 0.5 * (inside + outside);
        if middle == inside || middle == outside {
            return [inside, outside];
        }
        *(if is_inside(middle) { &mut inside } else { &mut outside }) = middle;
    }
}

impl Switch {
    /// The function and its argument.
    fn evaluate(&self, read: impl Fn(Leaf) -> f64) -> [f64; 2] {
        let mut results = [0.0; 3];
        self.program.evaluate(read, &mut results);
        [results[0], results[1] - results[2]]
    }

    /// A number that names the branch that an argument chooses.
    fn side(&self, argument: f64) -> [f64; 2] {
        if self.kind == Kind::Stairs {
            [argument.floor(), argument.ceil()]
        } else {
            [f64::from(argument > 0.0), f64::from(argument < 0.0)]
        }
    }

    fn next(&self, [from, to]: [f64; 2], store: &Store) -> Option<f64> {
        let side_at = |time: f64| self.side(self.evaluate(|leaf| uniform(leaf, time, store))[1]);
        let first = side_at(from);
        let look = |k: usize| if k == LOOKS { to } else { from + (to - from) * k as f64 / LOOKS as f64 };
        let changed = (1..=LOOKS).find(|&k| side_at(look(k)) != first).filter(|_| !first[0].is_nan())?;
        let [last, next] = bisect(look(changed - 1), look(changed), |time| side_at(time) == first);
        // A time that is exactly on the switch is the rounder, unless the function has already jumped there.
        let value_at = |time: f64| self.evaluate(|leaf| uniform(leaf, time, store))[0];
        let is_exact = side_at(next)[0] == side_at(next)[1];
        Some(if is_exact && (self.kind == Kind::Kink || value_at(next) == value_at(last)) {
            next
        } else {
            last
        })
    }

    /// Whether the function is seen to be continuous where a leaf moves its argument through zero.
    fn is_continuous(&self, moved: Leaf) -> bool {
        let mut is_seen = false;
        for trial in 0..TRIALS {
            let at = |value: f64| {
                self.evaluate(|leaf| match self.program.leaves().iter().position(|&other| other == leaf) {
                    _ if leaf == moved => value,
                    place => {
                        0.5 + (0.618 * (place.unwrap_or(0) + 1) as f64 * f64::from(trial + 1).sqrt()).fract()
                    }
                })
            };
            let first = at(1.0)[1] > 0.0;
            let mut values =
                (1..60).flat_map(|power| [2f64.powi(power), 2f64.powi(-power), -(2f64.powi(power))]);
            let Some(other) = values.find(|&value| at(value)[1].is_finite() && (at(value)[1] > 0.0) != first)
            else {
                continue;
            };
            let [before, after] = bisect(1.0, other, |value| (at(value)[1] > 0.0) == first);
            let window = 1e-4 * before.abs().max(1e-6) * (after - before).signum();
            let across = (at(after)[0] - at(before)[0]).abs();
            let around = (at(after + window)[0] - at(before - window)[0]).abs();
            if across > 0.01 * around {
                return false;
            }
            is_seen |= around > 0.0;
        }
        is_seen
    }
}

/// A leaf that is the same everywhere. Any other is NaN.
fn uniform(leaf: Leaf, time: f64, store: &Store) -> f64 {
    match leaf {
        Leaf::Time => time,
        Leaf::Parameter(id) => store.value(id).unwrap_or(f64::NAN),
        _ => f64::NAN,
    }
}

/// Whether some expressions have a jump that the solution moves.
pub(crate) fn jump_with_solution(graph: &Graph, expressions: &[Id]) -> bool {
    let jumps = |id: Id| {
        let (kind, [a, b]) =
            argument(graph, id).filter(|own| matches!(own.0, Kind::Choice | Kind::Stairs))?;
        let is_unknown = |leaf: &Leaf| leaf.component().is_some() || matches!(leaf, Leaf::Reduced(_));
        let moved: Vec<_> = graph.leaves(&[a, b]).into_iter().filter(is_unknown).collect();
        let switch = Switch { program: Program::new(graph, &[id, a, b]), kind, deciding: Vec::new() };
        Some(
            !moved.is_empty()
                && (kind == Kind::Stairs || !moved.into_iter().any(|leaf| switch.is_continuous(leaf))),
        )
    };
    graph.below(expressions).into_iter().any(|id| jumps(id) == Some(true))
}

impl Switches {
    /// Those of some expressions, which are the `steady` ones when all rates are zero.
    pub(crate) fn new(graph: &Graph, expressions: &[Id], steady: &[Id]) -> Self {
        let all =
            |roots: &[Id]| graph.below(roots).into_iter().filter_map(|id| Some((id, argument(graph, id)?)));
        let switch = |id: Id, kind: Kind, [a, b]: [Id; 2]| Switch {
            program: Program::new(graph, &[id, a, b]),
            kind,
            deciding: graph.leaves(&[a, b]).into_iter().filter_map(Leaf::parameter).collect(),
        };
        let is_uniform = |[a, b]: [Id; 2]| graph.reads(a) | graph.reads(b) == UNIFORM;
        let mut switches = Switches::default();
        for (id, (kind, sides)) in all(expressions).filter(|found| is_uniform(found.1.1)) {
            if graph.leaves(&sides).contains(&Leaf::Time) {
                switches.in_time.push(switch(id, kind, sides));
            }
        }
        for (id, (kind, sides)) in all(steady) {
            let matters = is_uniform(sides) || matches!(kind, Kind::Choice | Kind::Stairs);
            if matters && graph.leaves(&sides).iter().any(|leaf| leaf.parameter().is_some()) {
                switches.by_parameters.push((switch(id, kind, sides), is_uniform(sides)));
            }
        }
        switches
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.in_time.is_empty() && self.by_parameters.is_empty()
    }

    /// The last time before any of them switches, if one does within an interval.
    pub(crate) fn next(&self, [from, to]: [f64; 2], store: &Store) -> Option<f64> {
        let mut found = None::<f64>;
        // The kink of |t - 5| shows where to look for the two switches of |t - 5| < 0.1.
        loop {
            let end = found.unwrap_or(to);
            match self.in_time.iter().filter_map(|switch| switch.next([from, end], store)).reduce(f64::min) {
                Some(time) if found.is_none_or(|found| time < found) => found = Some(time),
                _ => return found,
            }
        }
    }

    /// The parameters that move a jump, or are exactly at a switch.
    pub fn switched_by(&self, store: &Store) -> Vec<ValueId> {
        let mut all = Vec::new();
        for (switch, is_uniform) in &self.by_parameters {
            let argument = switch.evaluate(|leaf| uniform(leaf, store.clock().time(), store))[1];
            let lacks_derivative = |&parameter: &ValueId| match switch.kind {
                Kind::Stairs => !is_uniform || argument.fract() == 0.0,
                _ if *is_uniform => argument == 0.0,
                _ => !switch.is_continuous(Leaf::Parameter(parameter)),
            };
            all.extend(switch.deciding.iter().copied().filter(lacks_derivative));
        }
        all
    }
}
