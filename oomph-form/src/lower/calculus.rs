//! Test functions, and derivatives in space and time.

use oomph_element::Interpolation;

use super::{Compiler, Purpose};
use crate::error::{FormError, Span};
use crate::graph::{Graph, Id, Leaf, Node, ONE, ZERO};
use crate::syntax::Formula;
use crate::tensor::{Entry, Extent, Tensor, Test};

pub(super) const CALCULUS: [&str; 6] = ["test", "grad", "div", "curl", "dt", "dtt"];

const SECOND: &str = "this needs second derivatives, which the elements do not have; integrate by parts, as in \
    `dot(grad(u), grad(test(u)))`, or make the gradient a field of its own";

/// The derivative of a leaf along an axis.
pub(crate) fn along(graph: &mut Graph, leaf: Leaf, axis: usize) -> Result<Id, &'static str> {
    match leaf {
        Leaf::Position(own) => Ok(if own == axis { ONE } else { ZERO }),
        Leaf::Value(component) => Ok(graph.leaf(Leaf::Gradient(component, axis))),
        Leaf::Gradient(..) => Err(SECOND),
        Leaf::Rate(..) => Err(MIXED),
        Leaf::Normal(_) | Leaf::Size => Err("`n` and `h` have no gradient"),
        _ => Ok(ZERO),
    }
}

const MIXED: &str = "a derivative in both space and time is not available; make `dt(u)` a field of its own";

/// The derivative of a leaf in time.
fn in_time(graph: &mut Graph, leaf: Leaf) -> Result<Id, &'static str> {
    match leaf {
        Leaf::Time => Ok(ONE),
        Leaf::Value(component) | Leaf::Number(component) => Ok(graph.leaf(Leaf::Rate(component, 1))),
        Leaf::Rate(component, 1) => Ok(graph.leaf(Leaf::Rate(component, 2))),
        Leaf::Rate(..) => Err("time derivatives go up to the second"),
        Leaf::Gradient(..) => Err(MIXED),
        Leaf::Reduced(_) => Err("take the time derivative inside the integral or point value"),
        _ => Ok(ZERO),
    }
}

impl Compiler {
    pub(super) fn calculus(
        &mut self,
        name: &str,
        argument: &Formula,
        span: &Span,
        purpose: Purpose,
    ) -> Result<Tensor, FormError> {
        let value = self.lower(argument, purpose)?;
        let result = match name {
            "test" => self
                .test(&value)
                .ok_or_else(|| "`test` takes a field or one of its components, as in `test(u)`".into()),
            "dt" => self.rate(&value),
            "dtt" => self.rate(&value).and_then(|rate| self.rate(&rate)),
            "grad" => self.gradient(&value),
            "div" => self.divergence(&value),
            _ => self.curl(&value),
        };
        result.map_err(|message| span.error(message))
    }

    /// The components of the fields that a value consists of, if that is all that it is.
    pub(super) fn components(&self, value: &Tensor) -> Option<Vec<usize>> {
        let component = |entry: &Entry| match self.graph.node(entry.plain().ok()?) {
            Node::Leaf(Leaf::Value(component) | Leaf::Number(component)) => Some(component),
            _ => None,
        };
        value.entries.iter().map(component).collect()
    }

    fn test(&self, value: &Tensor) -> Option<Tensor> {
        let entries = self
            .components(value)?
            .into_iter()
            .map(|component| Entry::Tested(vec![(Test { component, axis: None }, ONE)]));
        Some(Tensor { extent: value.extent, entries: entries.collect() })
    }

    fn rate(&mut self, value: &Tensor) -> Result<Tensor, String> {
        if value.is_tested() {
            return Err("a test function has no time derivative".into());
        }
        Ok(Tensor::of(value.extent.numeric(), self.graph.derivative(&value.ids(), in_time)?))
    }

    /// Whether a component is one number for the whole mesh.
    fn is_number(&self, component: usize) -> bool {
        let mut each = self
            .fields
            .iter()
            .flat_map(|field| std::iter::repeat_n(field.interpolation(), field.components()));
        matches!(each.nth(component), Some(Interpolation::Shared(_)))
    }

    fn partial(&mut self, entry: &Entry, axis: usize) -> Result<Entry, String> {
        let slopes = self.graph.derivative(&entry.ids(), |graph, leaf| along(graph, leaf, axis))?;
        let Entry::Tested(terms) = entry else { return Ok(Entry::Plain(slopes[0])) };
        let mut all = Vec::new();
        for (&(test, factor), slope) in terms.iter().zip(slopes) {
            if test.axis.is_some() {
                return Err(SECOND.into());
            }
            all.push((test, slope));
            all.extend(
                (!self.is_number(test.component)).then_some((Test { axis: Some(axis), ..test }, factor)),
            );
        }
        Ok(Entry::tested(&mut self.graph, all))
    }

    fn gradient(&mut self, value: &Tensor) -> Result<Tensor, String> {
        let dimension = self.dimension;
        let extent = match value.extent.numeric() {
            Extent::Scalar => Extent::Vector(dimension),
            Extent::Vector(rows) => Extent::Matrix(rows, dimension),
            other => return Err(format!("`grad` takes a scalar or a vector, not {other}")),
        };
        let entries = (0..value.entries.len() * dimension)
            .map(|k| self.partial(&value.entries[k / dimension], k % dimension));
        Ok(Tensor { extent, entries: entries.collect::<Result<_, _>>()? })
    }

    /// The sum of some derivatives, each of an entry along an axis, and added or not subtracted.
    fn sum_of_partials<'a>(
        &mut self,
        terms: impl IntoIterator<Item = (&'a Entry, usize, bool)>,
    ) -> Result<Entry, String> {
        let mut sum = Entry::Plain(ZERO);
        for (entry, axis, is_added) in terms {
            let term = self.partial(entry, axis)?;
            let joined =
                sum.join(&term, &mut self.graph, if is_added { Graph::add } else { Graph::subtract });
            sum =
                joined.map_err(|_| "some of these components have a test function, and others have none")?;
        }
        Ok(sum)
    }

    fn divergence(&mut self, value: &Tensor) -> Result<Tensor, String> {
        let dimension = self.dimension;
        let extent = match value.extent {
            Extent::Vector(length) if length == dimension => Extent::Scalar,
            Extent::Matrix(rows, length) if length == dimension => Extent::Vector(rows),
            other => {
                return Err(format!(
                    "`div` takes a vector of {dimension}, or a matrix with such rows, not {other}"
                ));
            }
        };
        let rows = value
            .entries
            .chunks(dimension)
            .map(|row| self.sum_of_partials(row.iter().zip(0..).map(|(entry, axis)| (entry, axis, true))));
        Ok(Tensor { extent, entries: rows.collect::<Result<_, _>>()? })
    }

    fn curl(&mut self, value: &Tensor) -> Result<Tensor, String> {
        let (u, dimension) = (&value.entries, self.dimension);
        let mut turn = |i: usize, j: usize| self.sum_of_partials([(&u[j], i, true), (&u[i], j, false)]);
        match (value.extent, dimension) {
            (Extent::Vector(2), 2) => turn(0, 1).map(Tensor::scalar),
            (Extent::Vector(3), 3) => {
                Ok(Tensor { extent: Extent::Vector(3), entries: vec![turn(1, 2)?, turn(2, 0)?, turn(0, 1)?] })
            }
            (Extent::Scalar, 2) => {
                let entries = vec![self.partial(&u[0], 1)?, self.sum_of_partials([(&u[0], 0, false)])?];
                Ok(Tensor { extent: Extent::Vector(2), entries })
            }
            (other, _) => Err(format!("there is no `curl` of {other} in {dimension}D")),
        }
    }
}
