//! Formulas in x, y, z and t from the command line, with exact gradients.
//!
//! The grammar is the usual one. `^` binds tighter than a minus sign before it, and groups to the
//! right.

use std::f64::consts::{E, LN_2, LN_10, PI};
use std::str::FromStr;

use oomph_element::Coefficient;

/// Bounds the depth of recursion, in parsing and in evaluation.
const MAX_NESTING: usize = 100;
const MAX_LENGTH: usize = 5000;

type Unary = fn(f64) -> f64;
/// The value, and its derivatives in each argument.
type Binary = (fn(f64, f64) -> f64, fn(f64, f64) -> [f64; 2]);

/// Each function's name, value and slope.
const FUNCTIONS: &[(&str, Unary, Unary)] = &[
    ("sin", f64::sin, f64::cos),
    ("cos", f64::cos, |x| -x.sin()),
    ("tan", f64::tan, |x| x.cos().powi(-2)),
    ("asin", f64::asin, |x| (1.0 - x * x).sqrt().recip()),
    ("acos", f64::acos, |x| -(1.0 - x * x).sqrt().recip()),
    ("atan", f64::atan, |x| (1.0 + x * x).recip()),
    ("sinh", f64::sinh, f64::cosh),
    ("cosh", f64::cosh, f64::sinh),
    ("tanh", f64::tanh, |x| 1.0 - x.tanh().powi(2)),
    ("asinh", f64::asinh, |x| (x * x + 1.0).sqrt().recip()),
    ("acosh", f64::acosh, |x| (x * x - 1.0).sqrt().recip()),
    ("atanh", f64::atanh, |x| (1.0 - x * x).recip()),
    ("exp", f64::exp, f64::exp),
    ("ln", f64::ln, f64::recip),
    ("log", f64::ln, f64::recip),
    ("log2", f64::log2, |x| (x * LN_2).recip()),
    ("log10", f64::log10, |x| (x * LN_10).recip()),
    ("sqrt", f64::sqrt, |x| 0.5 / x.sqrt()),
    ("cbrt", f64::cbrt, |x| x.cbrt().powi(-2) / 3.0),
    ("abs", f64::abs, f64::signum),
    ("sign", |x| if x == 0.0 { 0.0 } else { x.signum() }, |_| 0.0),
    ("floor", f64::floor, |_| 0.0),
    ("ceil", f64::ceil, |_| 0.0),
];

const ADD: Binary = (|a, b| a + b, |_, _| [1.0, 1.0]);
const SUBTRACT: Binary = (|a, b| a - b, |_, _| [1.0, -1.0]);
const MULTIPLY: Binary = (|a, b| a * b, |a, b| [b, a]);
const DIVIDE: Binary = (|a, b| a / b, |a, b| [1.0 / b, -a / (b * b)]);
const POWER: Binary =
    (|a, b| if b == 2.0 { a * a } else { a.powf(b) }, |a, b| [b * a.powf(b - 1.0), a.powf(b) * a.ln()]);
const PAIR_FUNCTIONS: &[(&str, Binary)] = &[
    ("pow", POWER),
    ("atan2", (f64::atan2, |y, x| [x, -y].map(|top| top / (x * x + y * y)))),
    ("hypot", (f64::hypot, |a, b| [a, b].map(|top| top / a.hypot(b)))),
    ("min", (|a, b| if a < b || a.is_nan() { a } else { b }, |a, b| [a < b, a >= b].map(f64::from))),
    ("max", (|a, b| if a > b || a.is_nan() { a } else { b }, |a, b| [a > b, a <= b].map(f64::from))),
];

#[derive(Clone, Debug)]
enum Node {
    Number(f64),
    Coordinate(usize),
    Time,
    Unary(Unary, Unary, Box<Node>),
    Binary(Binary, Box<[Node; 2]>),
}

impl Node {
    fn unary(value: Unary, slope: Unary, argument: Node) -> Node {
        if let Node::Number(x) = argument {
            Node::Number(value(x))
        } else {
            Node::Unary(value, slope, Box::new(argument))
        }
    }

    fn binary(operation: Binary, a: Node, b: Node) -> Node {
        match (a, b) {
            (Node::Number(a), Node::Number(b)) => Node::Number(operation.0(a, b)),
            (a, b) => Node::Binary(operation, Box::new([a, b])),
        }
    }

    fn value(&self, x: &[f64], t: f64) -> f64 {
        match self {
            Node::Number(number) => *number,
            Node::Coordinate(axis) => x.get(*axis).copied().unwrap_or(0.0),
            Node::Time => t,
            Node::Unary(value, _, argument) => value(argument.value(x, t)),
            Node::Binary((value, _), arguments) => value(arguments[0].value(x, t), arguments[1].value(x, t)),
        }
    }

    fn with_gradient(&self, x: &[f64], t: f64) -> (f64, [f64; 3]) {
        // What does not vary adds nothing, even where the slope is not finite.
        let chain = |slope: f64, inner: f64| if inner == 0.0 { 0.0 } else { slope * inner };
        match self {
            Node::Coordinate(axis) => (self.value(x, t), [0, 1, 2].map(|k| f64::from(k == *axis))),
            Node::Number(_) | Node::Time => (self.value(x, t), [0.0; 3]),
            Node::Unary(value, slope, argument) => {
                let (a, gradient) = argument.with_gradient(x, t);
                (value(a), gradient.map(|inner| chain(slope(a), inner)))
            }
            Node::Binary((value, slopes), arguments) => {
                let [(a, of_a), (b, of_b)] =
                    arguments.each_ref().map(|argument| argument.with_gradient(x, t));
                let slopes = slopes(a, b);
                (value(a, b), [0, 1, 2].map(|k| chain(slopes[0], of_a[k]) + chain(slopes[1], of_b[k])))
            }
        }
    }
}

/// A parsed formula. Coordinates that the mesh does not have are zero.
#[derive(Clone, Debug)]
pub struct Expression(Node);

impl Expression {
    /// Its value at a place and time.
    pub fn at(&self, x: &[f64], t: f64) -> f64 {
        self.0.value(x, t)
    }

    /// Its value and gradient.
    pub fn with_gradient(&self, x: &[f64], t: f64) -> (f64, [f64; 3]) {
        self.0.with_gradient(x, t)
    }
}

impl From<&Expression> for Coefficient {
    fn from(expression: &Expression) -> Coefficient {
        match expression.0.clone() {
            Node::Number(number) => number.into(),
            node => Coefficient::of_position_and_time(move |x, t| node.value(x, t)),
        }
    }
}

impl FromStr for Expression {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.len() > MAX_LENGTH {
            return Err(format!("a formula has at most {MAX_LENGTH} characters"));
        }
        let mut parser = Parser { text, rest: text.trim_start(), depth: 0 };
        let node = parser.sum()?;
        if parser.rest.is_empty() { Ok(Expression(node)) } else { Err(parser.expected("an operator")) }
    }
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn expected(&self, what: &str) -> String {
        let place = 1 + self.text.chars().count() - self.rest.chars().count();
        let found = self.rest.chars().next().map_or("the end".into(), |c| format!("`{c}`"));
        let (before, after) =
            (self.text.chars().take(place - 1).skip(place.saturating_sub(41)), self.rest.chars().take(20));
        let indent = " ".repeat(before.clone().count());
        format!(
            "expected {what} at character {place}, but found {found}\n  {}\n  {indent}^",
            before.chain(after).collect::<String>()
        )
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest.trim_start();
        taken
    }

    fn accept(&mut self, symbol: &str) -> bool {
        self.rest.starts_with(symbol) && self.take(symbol.len()) == symbol
    }

    fn require(&mut self, symbol: &str) -> Result<(), String> {
        if self.accept(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    fn chain(
        &mut self,
        operators: [(&str, Binary); 2],
        operand: fn(&mut Self) -> Result<Node, String>,
    ) -> Result<Node, String> {
        let mut node = operand(self)?;
        while let Some(&(_, operation)) = operators.iter().find(|(symbol, _)| self.accept(symbol)) {
            node = Node::binary(operation, node, operand(self)?);
        }
        Ok(node)
    }

    fn sum(&mut self) -> Result<Node, String> {
        self.chain([("+", ADD), ("-", SUBTRACT)], |parser| {
            parser.chain([("*", MULTIPLY), ("/", DIVIDE)], Self::signed)
        })
    }

    fn signed(&mut self) -> Result<Node, String> {
        self.depth += 1;
        let node = if self.depth > MAX_NESTING {
            return Err(format!("the formula is nested more than {MAX_NESTING} deep"));
        } else if self.accept("-") {
            Node::unary(|x| -x, |_| -1.0, self.signed()?)
        } else if self.accept("+") {
            self.signed()?
        } else {
            let base = self.atom()?;
            if self.accept("^") || self.accept("**") {
                Node::binary(POWER, base, self.signed()?)
            } else {
                base
            }
        };
        self.depth -= 1;
        Ok(node)
    }

    fn atom(&mut self) -> Result<Node, String> {
        if self.accept("(") {
            return self.sum().and_then(|node| self.require(")").map(|()| node));
        }
        let run = |wanted: fn(char) -> bool| self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len());
        if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            let mut lengths = (1..=run(|c| c.is_ascii_digit() || ".eE+-".contains(c))).rev();
            let number = lengths.find_map(|length| Some((length, self.rest[..length].parse().ok()?)));
            let (length, number) = number.ok_or_else(|| self.expected("a number"))?;
            self.take(length);
            return Ok(Node::Number(number));
        }
        Ok(match self.take(run(char::is_alphanumeric)) {
            "" => return Err(self.expected("a number, a name or `(`")),
            "x" => Node::Coordinate(0),
            "y" => Node::Coordinate(1),
            "z" => Node::Coordinate(2),
            "t" => Node::Time,
            "pi" => Node::Number(PI),
            "e" => Node::Number(E),
            name => self.call(name)?,
        })
    }

    fn call(&mut self, name: &str) -> Result<Node, String> {
        let mut argument = |before| self.require(before).and_then(|()| self.sum());
        let node = if let Some(&(_, value, slope)) = FUNCTIONS.iter().find(|function| function.0 == name) {
            Node::unary(value, slope, argument("(")?)
        } else if let Some(&(_, operation)) = PAIR_FUNCTIONS.iter().find(|function| function.0 == name) {
            Node::binary(operation, argument("(")?, argument(",")?)
        } else {
            let names: Vec<_> =
                FUNCTIONS.iter().map(|f| f.0).chain(PAIR_FUNCTIONS.iter().map(|f| f.0)).collect();
            self.rest =
                &self.text[self.text[..self.text.len() - self.rest.len()].trim_end().len() - name.len()..];
            return Err(format!(
                "`{name}` is unknown; {}",
                self.expected(&format!("one of x, y, z, t, pi, e, {}", names.join(", ")))
            ));
        };
        self.require(")").map(|()| node)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn operators_bind_as_in_mathematics() -> Result<(), String> {
        let cases = [
            ("-x^2", -9.0),
            ("2^3^2", 512.0),
            ("2^-1", 0.5),
            ("1e-12*x", 3e-12),
            ("8/4/2-1-1", -1.0),
            ("2*-y**2+t", -1.0),
        ];
        for (text, value) in cases {
            assert_eq!(text.parse::<Expression>()?.at(&[3.0, 2.0], 7.0), value, "{text}");
        }
        Ok(())
    }

    #[test]
    fn every_gradient_agrees_with_differences() -> Result<(), String> {
        let single = FUNCTIONS.iter().map(|f| format!("{}(x*y/3 + {})", f.0, u8::from(f.0 == "acosh")));
        for text in single.chain(PAIR_FUNCTIONS.iter().map(|f| format!("{}(x, y - x*x)", f.0))) {
            let formula: Expression = text.parse()?;
            let difference =
                (formula.at(&[0.4 + 1e-6, 0.9], 0.0) - formula.at(&[0.4 - 1e-6, 0.9], 0.0)) / 2e-6;
            assert!((formula.with_gradient(&[0.4, 0.9], 0.0).1[0] - difference).abs() < 1e-8, "{text}");
        }
        Ok(())
    }

    #[test]
    fn random_text_is_an_error_or_has_a_gradient_with_its_value() {
        let words = [
            "x", "t", "1", ".", "e", "-", "+", "*", "/", "^", "(", ")", ",", " ", "sin(", "max(", "é",
            "\u{a0}", "1e9", "pi",
        ];
        let (mut random, mut parsed) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..50_000 {
            let text: String = (0..random.usize(1..9)).map(|_| words[random.usize(..words.len())]).collect();
            if let Ok(formula) = text.parse::<Expression>() {
                let (plain, (value, _)) = (formula.at(&[0.3], 2.0), formula.with_gradient(&[0.3], 2.0));
                assert!(plain == value || plain.is_nan() && value.is_nan(), "{text}");
                parsed += 1;
            }
        }
        assert!(parsed > 1000, "{parsed}");
    }

    #[test]
    fn mistakes_are_located() {
        let deep = "(".repeat(500);
        for (text, part) in [
            ("2x", "character 2"),
            ("sin(x", "`)`"),
            ("foo(1)", "`foo` is unknown"),
            ("", "the end"),
            (&deep, "nested"),
        ] {
            assert!(text.parse::<Expression>().is_err_and(|message| message.contains(part)), "{text}");
        }
    }
}
