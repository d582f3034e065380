//! The functions that make numbers of a solution. Whoever has the mesh evaluates them.

use std::ops::Range;

use super::{Compiler, Purpose};
use crate::error::{FormError, Span};
use crate::graph::Leaf;
use crate::syntax::{Formula, Kind};
use crate::tensor::{Extent, Tensor};

pub(super) const REDUCTIONS: [&str; 5] = ["integral", "minimum", "maximum", "at", "reaction"];

/// What a reduction does.
#[derive(Clone, Debug)]
pub enum Reducer {
    /// Integrates each entry.
    Integral,
    /// Finds the least of each.
    Minimum,
    /// Finds the greatest of each.
    Maximum,
    /// Evaluates at a point.
    At(Tensor),
    /// Sums the residuals of these components over their held values. One that is padding has none.
    Reaction(Vec<Option<usize>>),
}

/// A call of such a function. It reads only the results of earlier ones.
#[derive(Clone, Debug)]
pub struct Reduction {
    /// What it does.
    pub reducer: Reducer,
    /// What it does that to.
    pub operand: Tensor,
    /// The name of its region or boundary, if it has one. A reaction may have several.
    pub groups: Vec<String>,
    /// The region from which that boundary is seen.
    pub side: Option<String>,
    /// The [numbers](Leaf::Reduced) of its results.
    pub results: Range<usize>,
    span: Span,
    group_span: Span,
}

impl Reduction {
    /// An error in the call.
    pub fn error(&self, message: impl Into<String>) -> FormError {
        self.span.error(message)
    }

    /// An error in its group or point.
    pub fn error_in_place(&self, message: impl Into<String>) -> FormError {
        self.group_span.error(message)
    }
}

impl Compiler {
    /// The calls so far, in order.
    pub fn reductions(&self) -> &[Reduction] {
        &self.reductions
    }

    pub(super) fn reduction(
        &mut self,
        name: &str,
        arguments: &[Formula],
        span: &Span,
    ) -> Result<Tensor, FormError> {
        let last = &arguments[1.min(arguments.len() - 1)];
        let quoted = |argument: &Formula| match &argument.kind {
            Kind::Quoted(group) => Ok(group.clone()),
            _ => Err(argument.span.error("a group's name goes in quotes, as in `'inlet'`")),
        };
        let groups = match arguments.get(1).filter(|_| name != "at") {
            Some(Formula { kind: Kind::List(names), .. }) if name == "reaction" => {
                names.iter().map(quoted).collect()
            }
            other => other.into_iter().map(quoted).collect::<Result<Vec<_>, _>>(),
        }?;
        let side = arguments.get(2).map(quoted).transpose()?;
        let may_be_faces = name == "integral" && !groups.is_empty();
        let operand =
            self.lower(&arguments[0], if may_be_faces { Purpose::OutputOnFaces } else { Purpose::Output })?;
        let reducer = match name {
            "integral" => Reducer::Integral,
            "minimum" | "maximum" if operand.extent.numeric() != Extent::Scalar => {
                return Err(arguments[0].span.error(format!(
                    "`{name}` takes a scalar, not {}; use `norm` or a component",
                    operand.extent
                )));
            }
            "minimum" => Reducer::Minimum,
            "maximum" => Reducer::Maximum,
            "at" => Reducer::At(self.point(last)?),
            _ => {
                let components = self.components(&operand);
                Reducer::Reaction(components.ok_or_else(|| {
                    arguments[0].span.error("`reaction` takes a field or one of its components")
                })?)
            }
        };
        let first = self.reductions.last().map_or(0, |last| last.results.end);
        let results = first..first + operand.entries.len();
        let value = Tensor::of(
            operand.extent.numeric(),
            results.clone().map(|number| self.graph.leaf(Leaf::Reduced(number))),
        );
        self.reductions.push(Reduction {
            reducer,
            operand,
            groups,
            side,
            results,
            span: span.clone(),
            group_span: last.span.clone(),
        });
        Ok(value)
    }

    fn point(&mut self, formula: &Formula) -> Result<Tensor, FormError> {
        let point = self.lower(formula, Purpose::Report)?;
        if point.extent == Extent::Vector(self.vector_length())
            || (self.dimension, point.extent) == (1, Extent::Scalar)
        {
            return Ok(point);
        }
        Err(formula
            .span
            .error(format!("a point of this mesh is a vector of {}, not {}", self.dimension, point.extent)))
    }
}
