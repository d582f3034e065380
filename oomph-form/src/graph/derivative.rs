//! Symbolic derivatives, for `grad` and `dt` of whole expressions.

use rustc_hash::FxHashMap;

use super::functions::{CHAIN, FUNCTIONS, PAIR_FUNCTIONS, pair_function};
use super::{GIVEN, Graph, Id, Leaf, Node, ONE, Operation, ZERO};

impl Graph {
    /// The derivatives of some expressions, given that of each leaf or why it has none.
    pub fn derivative<E>(
        &mut self,
        roots: &[Id],
        of_leaf: impl Fn(&mut Graph, Leaf) -> Result<Id, E>,
    ) -> Result<Vec<Id>, E> {
        // What only decides between branches need have no derivative.
        let needed = self.reach(roots, |id| {
            self.node(id).operands().skip(usize::from(matches!(self.node(id), Node::If(..))))
        });
        let mut slopes = FxHashMap::default();
        for id in needed {
            let slope = match self.node(id) {
                Node::Constant(_) => ZERO,
                Node::Leaf(leaf) => of_leaf(self, leaf)?,
                Node::If(test, a, b) => self.choose(test, slopes[&a], slopes[&b]),
                node if node.operands().all(|operand| slopes[&operand] == ZERO) => ZERO,
                Node::Unary(index, a) => {
                    let outer = self.unary_slope(FUNCTIONS[usize::from(index)].0, a, id);
                    self.chain(outer, slopes[&a])
                }
                Node::Binary(operation, a, b) => {
                    self.binary_slope(operation, [a, b, id], [slopes[&a], slopes[&b]])
                }
            };
            slopes.insert(id, slope);
        }
        Ok(roots.iter().map(|root| slopes[root]).collect())
    }

    /// The product of two slopes. Where the inner is zero so is that, however steep the outer, as √0 is.
    pub fn chain(&mut self, outer: Id, inner: Id) -> Id {
        match pair_function(CHAIN) {
            // Known factors of a field are left as products, which tracing sees to be linear.
            Some(index)
                if self.value(outer).or(self.value(inner)).is_none()
                    && (self.reads(outer) & !GIVEN != 0 || self.reads(inner) & !GIVEN == 0) =>
            {
                self.binary(Operation::Pair(index), outer, inner)
            }
            _ => self.multiply(outer, inner),
        }
    }

    /// The slope of a function at `a`, where its value is `own`.
    fn unary_slope(&mut self, name: &str, a: Id, own: Id) -> Id {
        let square = self.multiply(a, a);
        let own_square = self.multiply(own, own);
        let (above, below) = (self.add(ONE, square), self.subtract(ONE, square));
        let (top, bottom) = match name {
            "sin" => (self.call("cos", a), ONE),
            "cos" => (self.call("sin", a), self.constant(-1.0)),
            "tan" => (self.add(ONE, own_square), ONE),
            "asin" => (ONE, self.call("sqrt", below)),
            "acos" => (self.constant(-1.0), self.call("sqrt", below)),
            "atan" => (ONE, above),
            "sinh" => (self.call("cosh", a), ONE),
            "cosh" => (self.call("sinh", a), ONE),
            "tanh" => (self.subtract(ONE, own_square), ONE),
            "asinh" => (ONE, self.call("sqrt", above)),
            "acosh" => (ONE, self.call("sinh", own)),
            "atanh" => (ONE, below),
            "exp" => (own, ONE),
            "ln" | "log" => (ONE, a),
            "log2" => (self.constant(std::f64::consts::LOG2_E), a),
            "log10" => (self.constant(std::f64::consts::LOG10_E), a),
            "sqrt" => (self.constant(0.5), own),
            "cbrt" => (self.constant(1.0 / 3.0), own_square),
            "abs" => (self.call("sign", a), ONE),
            _ => (ZERO, ONE),
        };
        self.divide(top, bottom)
    }

    fn binary_slope(&mut self, operation: Operation, [a, b, own]: [Id; 3], [of_a, of_b]: [Id; 2]) -> Id {
        let name =
            if let Operation::Pair(index) = operation { PAIR_FUNCTIONS[usize::from(index)].0 } else { "" };
        let crossed = [self.multiply(of_a, b), self.multiply(a, of_b)];
        match (operation, name) {
            (Operation::Add | Operation::Subtract, _) => self.binary(operation, of_a, of_b),
            (_, CHAIN) => {
                let terms = [self.chain(of_a, b), self.chain(a, of_b)];
                self.add(terms[0], terms[1])
            }
            (Operation::Multiply, _) => self.add(crossed[0], crossed[1]),
            (Operation::Divide, _) => {
                let carried = self.multiply(own, of_b);
                let top = self.subtract(of_a, carried);
                self.divide(top, b)
            }
            (_, "pow") => {
                let lower = self.subtract(b, ONE);
                let lower = self.power(a, lower);
                let logarithm = self.call("ln", a);
                let outer = [self.multiply(b, lower), self.multiply(own, logarithm)];
                let terms = [self.chain(outer[0], of_a), self.chain(outer[1], of_b)];
                self.add(terms[0], terms[1])
            }
            (_, "atan2") => {
                let squares = [self.multiply(a, a), self.multiply(b, b)];
                let (top, bottom) = (self.subtract(crossed[0], crossed[1]), self.add(squares[0], squares[1]));
                self.divide(top, bottom)
            }
            (_, "hypot") => {
                let terms = [self.multiply(a, of_a), self.multiply(b, of_b)];
                let top = self.add(terms[0], terms[1]);
                let outer = self.divide(ONE, own);
                self.chain(outer, top)
            }
            _ => {
                let takes_a = if name == "min" { self.subtract(b, a) } else { self.subtract(a, b) };
                self.choose(takes_a, of_a, of_b)
            }
        }
    }
}
