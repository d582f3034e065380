//! The grammar. `^` binds tighter than a sign before it, and groups to the right.

use super::lexer::Token;
use super::{Formula, Kind, MAX_LENGTH, MAX_NESTING, Operator, lexer};
use crate::error::{FormError, Span};

/// The operators that bind alike, the loosest first.
const LEVELS: [&[Operator]; 5] = [
    &[Operator::Or],
    &[Operator::And],
    &[
        Operator::Less,
        Operator::AtMost,
        Operator::Greater,
        Operator::AtLeast,
        Operator::Equal,
        Operator::Unequal,
    ],
    &[Operator::Add, Operator::Subtract],
    &[Operator::Multiply, Operator::Divide],
];
const COMPARISONS: usize = 2;

pub(super) fn parse(whole: Span) -> Result<Formula, FormError> {
    if whole.bytes.len() > MAX_LENGTH {
        return Err(Span { bytes: 0..0, ..whole }.error(format!("a formula has at most {MAX_LENGTH} bytes")));
    }
    let mut parser = Parser { tokens: lexer::tokens(&whole)?, next: 0, depth: 0 };
    let formula = parser.level(0)?;
    if *parser.peek() == Token::End { Ok(formula) } else { Err(parser.unexpected("an operator")) }
}

struct Parser {
    tokens: Vec<(Token, Span)>,
    next: usize,
    depth: usize,
}

impl Parser {
    fn peek(&self) -> &Token {
        &self.tokens[self.next].0
    }

    fn here(&self) -> Span {
        self.tokens[self.next].1.clone()
    }

    fn accept(&mut self, token: Token) -> bool {
        let is_there = *self.peek() == token;
        self.next += usize::from(is_there);
        is_there
    }

    /// A formula that reaches from `start` to the last token taken.
    fn since(&self, start: &Span, kind: Kind) -> Formula {
        Formula { kind, span: start.to(&self.tokens[self.next - 1].1) }
    }

    /// Says what was wanted in place of the next token, or what was probably meant.
    fn unexpected(&self, wanted: &str) -> FormError {
        let here = self.here();
        let spelling = |span: &Span| span.text.content[span.bytes.clone()].to_owned();
        let before = self.next.checked_sub(1).map(|last| &self.tokens[last]);
        let after = self.tokens.get(self.next + 1);
        match (before, self.peek(), after) {
            (Some((Token::Number(_), first)), Token::Symbol(','), Some((Token::Number(_), last))) => {
                first.to(last).error(format!(
                    "a decimal has a point, as in `{}.{}`; a vector has brackets",
                    spelling(first),
                    spelling(last)
                ))
            }
            (
                Some((Token::Number(_) | Token::Name(_) | Token::Symbol(')' | ']'), last)),
                Token::Number(_) | Token::Name(_) | Token::Symbol('('),
                _,
            ) => here.error(format!(
                "an operator is missing; a product needs its sign, as in `{}*{}`",
                spelling(last),
                spelling(&here)
            )),
            (_, Token::Symbol('='), _) => {
                here.error("a formula has no `=`; move every term to one side, or compare with `==`")
            }
            (_, Token::End, _) => here.error(format!("expected {wanted}, but found the end")),
            _ => here.error(format!("expected {wanted}, but found `{}`", spelling(&here))),
        }
    }

    /// Goes one level deeper.
    fn enter(&mut self) -> Result<(), FormError> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            Err(self.here().error(format!("the formula is nested more than {MAX_NESTING} deep")))
        } else {
            Ok(())
        }
    }

    fn level(&mut self, level: usize) -> Result<Formula, FormError> {
        let Some(operators) = LEVELS.get(level) else { return self.signed() };
        let start = self.here();
        if level == COMPARISONS && self.accept(Token::Symbol('!')) {
            self.enter()?;
            let operand = self.level(level)?;
            self.depth -= 1;
            return Ok(self.since(&start, Kind::Not(Box::new(operand))));
        }
        let first = self.level(level + 1)?;
        let mut rest = Vec::new();
        while let Some(&operator) =
            operators.iter().find(|&&operator| *self.peek() == Token::Operator(operator))
        {
            self.next += 1;
            rest.push((operator, self.level(level + 1)?));
        }
        Ok(if rest.is_empty() { first } else { self.since(&start, Kind::Chain(Box::new(first), rest)) })
    }

    fn signed(&mut self) -> Result<Formula, FormError> {
        let (start, depth) = (self.here(), self.depth);
        self.enter()?;
        let formula = if self.accept(Token::Operator(Operator::Subtract)) {
            let operand = self.signed()?;
            self.since(&start, Kind::Negative(Box::new(operand)))
        } else if self.accept(Token::Operator(Operator::Add)) {
            self.signed()?
        } else {
            self.power()?
        };
        self.depth = depth;
        Ok(formula)
    }

    fn power(&mut self) -> Result<Formula, FormError> {
        let start = self.here();
        let mut base = self.atom()?;
        while let Token::Symbol(symbol @ ('.' | '[')) = *self.peek() {
            self.enter()?;
            self.next += 1;
            let kind = if symbol == '[' {
                Kind::Indices(Box::new(base), self.entries(']')?)
            } else {
                let Token::Name(axes) = self.peek().clone() else {
                    return Err(self.unexpected("`x`, `y` or `z`"));
                };
                self.next += 1;
                Kind::Axes(Box::new(base), axes)
            };
            base = self.since(&start, kind);
        }
        let exponent = if let Token::Raised(digit) = *self.peek() {
            self.next += 1;
            self.since(&self.tokens[self.next - 1].1, Kind::Number(digit))
        } else if self.accept(Token::Symbol('^')) {
            self.signed()?
        } else {
            return Ok(base);
        };
        Ok(self.since(&start, Kind::Power(Box::new([base, exponent]))))
    }

    /// Formulas between commas, up to a closing bracket.
    fn entries(&mut self, closing: char) -> Result<Vec<Formula>, FormError> {
        let mut all = Vec::new();
        while all.is_empty() || !self.accept(Token::Symbol(closing)) {
            all.push(self.level(0)?);
            if !self.accept(Token::Symbol(',')) && *self.peek() != Token::Symbol(closing) {
                return Err(self.unexpected(&format!("`,` or `{closing}`")));
            }
        }
        Ok(all)
    }

    fn atom(&mut self) -> Result<Formula, FormError> {
        let (start, token) = (self.here(), self.peek().clone());
        if !matches!(token, Token::Number(_) | Token::Name(_) | Token::Quoted(_) | Token::Symbol('(' | '[')) {
            return Err(self.unexpected("a number, a name or `(`"));
        }
        self.next += 1;
        let kind = match token {
            Token::Number(number) => Kind::Number(number),
            Token::Quoted(name) => Kind::Quoted(name),
            Token::Name(name) if self.accept(Token::Symbol('(')) => {
                Kind::Call(name, start.clone(), self.entries(')')?)
            }
            Token::Name(name) => Kind::Name(name),
            Token::Symbol('[') => Kind::List(self.entries(']')?),
            _ => {
                let inside = self.level(0)?;
                if !self.accept(Token::Symbol(')')) {
                    return Err(self.unexpected("`)`"));
                }
                inside.kind
            }
        };
        Ok(self.since(&start, kind))
    }
}
