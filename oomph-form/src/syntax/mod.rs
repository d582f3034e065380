//! From text to a tree.

mod lexer;
mod parser;

use crate::error::{FormError, Span};

/// The most bytes in a formula, and the most brackets, signs and powers inside one another.
const MAX_LENGTH: usize = 100_000;
const MAX_NESTING: usize = 100;

/// What joins two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Or,
    And,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Number(f64),
    Name(String),
    /// The name of a group, in quotes.
    Quoted(String),
    Negative(Box<Formula>),
    Not(Box<Formula>),
    Power(Box<[Formula; 2]>),
    /// Operands that bind alike, from left to right. Being a list, a long sum is not deep.
    Chain(Box<Formula>, Vec<(Operator, Formula)>),
    /// With the place of the function's name.
    Call(String, Span, Vec<Formula>),
    List(Vec<Formula>),
    /// As in `u.x`.
    Axes(Box<Formula>, String),
    /// As in `A[0, 1]`.
    Indices(Box<Formula>, Vec<Formula>),
    ByRegion(Vec<(String, Formula)>),
}

/// A formula that has been parsed. Its names and shapes are checked when a [`Scope`](crate::Scope) uses it.
#[derive(Clone, Debug)]
pub struct Formula {
    pub(crate) kind: Kind,
    pub(crate) span: Span,
}

impl Formula {
    /// Parses a text of at most 100,000 bytes, with brackets and the like at most 100 deep.
    pub fn parse(text: &str) -> Result<Self, FormError> {
        Self::parse_tagged(text, 0)
    }

    /// The same, with a number by which to know the text in any [error](FormError::tag), such as its line in a file.
    #[doc(hidden)]
    pub fn parse_tagged(text: &str, tag: usize) -> Result<Self, FormError> {
        parser::parse(Span::whole(text, tag))
    }

    /// The vector of these scalars, or the matrix of these rows. An error in it as a whole has this `tag`.
    #[doc(hidden)]
    pub fn list(entries: Vec<Formula>, tag: usize) -> Self {
        Formula { kind: Kind::List(entries), span: Span::whole("", tag) }
    }

    /// One formula for each named region, of which the later wins. Elsewhere it has no value.
    #[doc(hidden)]
    pub fn by_region(entries: Vec<(String, Formula)>, tag: usize) -> Self {
        Formula { kind: Kind::ByRegion(entries), span: Span::whole("", tag) }
    }
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for super::Formula {}
    impl Sealed for &str {}
    impl Sealed for String {}
    impl Sealed for &String {}
}

/// A [`Formula`], or the text of one.
pub trait IntoFormula: sealed::Sealed {
    /// Parses it, if need be.
    fn into_formula(self) -> Result<Formula, FormError>;
}

impl IntoFormula for Formula {
    fn into_formula(self) -> Result<Formula, FormError> {
        Ok(self)
    }
}

impl IntoFormula for &str {
    fn into_formula(self) -> Result<Formula, FormError> {
        Formula::parse(self)
    }
}

impl IntoFormula for String {
    fn into_formula(self) -> Result<Formula, FormError> {
        Formula::parse(&self)
    }
}

impl IntoFormula for &String {
    fn into_formula(self) -> Result<Formula, FormError> {
        Formula::parse(self)
    }
}

/// Whether a formula could spell this name.
pub(crate) fn is_name(name: &str) -> bool {
    name.starts_with(lexer::starts_name)
        && name.chars().all(lexer::continues_name)
        && !["and", "or", "not"].contains(&name)
}
