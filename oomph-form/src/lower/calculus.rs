//! Test functions, and derivatives in space and time.

use oomph_element::Interpolation;
use oomph_element::unstable::History;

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
        Leaf::Mode(component, None) => Ok(graph.leaf(Leaf::Mode(component, Some(axis)))),
        Leaf::Gradient(..) | Leaf::Mode(..) => Err(SECOND),
        Leaf::History(history) if history.axis().is_some() => Err(SECOND),
        Leaf::Rate(component, order) => {
            Ok(graph.leaf(Leaf::History(History::RateGradient { component, axis, order })))
        }
        Leaf::History(History::Earlier { component, level, .. }) => {
            Ok(graph.leaf(Leaf::History(History::Earlier { component, axis: Some(axis), level })))
        }
        Leaf::Normal(_) | Leaf::Size => Err("`n` and `h` have no gradient"),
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

    /// `mode(f)`: the derivative of a value along the row's mode.
    pub(super) fn along_mode(
        &mut self,
        argument: &Formula,
        span: &Span,
        purpose: Purpose,
    ) -> Result<Tensor, FormError> {
        let value = self.lower(argument, purpose)?;
        if value.is_tested() {
            return Err(span.error("only reports and outputs can use `mode`"));
        }
        let along = |graph: &mut Graph, leaf: Leaf| {
            let change = match leaf {
                Leaf::Value(component) => Leaf::Mode(component, None),
                Leaf::Gradient(component, axis) => Leaf::Mode(component, Some(axis)),
                Leaf::Number(component) => Leaf::ModeOfNumber(component),
                Leaf::Reduced(number) => Leaf::ModeOfReduced(number),
                _ if leaf.is_of_mode() => return Err("`mode` cannot be inside another"),
                Leaf::Rate(..) | Leaf::History(_) => {
                    return Err("`mode` takes no time derivative; multiply by the row's rate instead");
                }
                _ => return Ok(ZERO),
            };
            Ok(graph.leaf(change))
        };
        let changes = self.graph.derivative(&value.ids(), along).map_err(|message| span.error(message))?;
        Ok(Tensor::of(value.extent.numeric(), changes))
    }

    /// The components of the fields that a value consists of, if that is all that it is. Padding is none.
    pub(super) fn components(&self, value: &Tensor) -> Option<Vec<Option<usize>>> {
        let component = |entry: &Entry| match self.graph.node(entry.plain().ok()?) {
            Node::Leaf(Leaf::Value(component) | Leaf::Number(component)) => Some(Some(component)),
            _ => (self.axis.is_some() && *entry == Entry::Plain(ZERO)).then_some(None),
        };
        value.entries.iter().map(component).collect()
    }

    fn test(&self, value: &Tensor) -> Option<Tensor> {
        let test = |component: usize| Entry::Tested(vec![(Test { component, axis: None }, ONE)]);
        let entries =
            self.components(value)?.into_iter().map(|component| component.map_or(Entry::Plain(ZERO), test));
        Some(Tensor { extent: value.extent, entries: entries.collect() })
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

    /// An entry over the radius. On the axis, where it must vanish, that is its slope.
    fn over_radius(&mut self, entry: &Entry, rounding: f64) -> Result<Entry, String> {
        let (radius, is_off) = (self.graph.leaf(Leaf::Position(0)), self.off_axis(rounding));
        let inverse = self.graph.divide(ONE, radius);
        let curvature = self.graph.choose(is_off, inverse, ZERO);
        let quotient = entry.map(&mut self.graph, |graph, id| graph.multiply(id, curvature));
        match (quotient, self.partial(entry, 0)?) {
            (Entry::Plain(off), Entry::Plain(on)) => Ok(Entry::Plain(self.graph.choose(is_off, off, on))),
            (tested, _) => Ok(tested),
        }
    }

    /// The derivative of one entry of a value. Around the axis, only the directions of its indices change.
    fn derivative(&mut self, value: &Tensor, index: usize, axis: usize) -> Result<Entry, String> {
        let Some(rounding) = self.axis.filter(|_| axis == 2) else {
            return self.partial(&value.entries[index], axis);
        };
        let strides: &[usize] = match value.extent.numeric() {
            Extent::Scalar => &[],
            Extent::Vector(3) => &[1],
            Extent::Matrix(3, 3) => &[3, 1],
            other => return Err(format!("around an axis, {other} has no derivative")),
        };
        let mut sum = Entry::Plain(ZERO);
        for &stride in strides {
            sum = match index / stride % 3 {
                0 => self.accumulate(&sum, &value.entries[index + 2 * stride], false)?,
                2 => self.accumulate(&sum, &value.entries[index - 2 * stride], true)?,
                _ => sum,
            };
        }
        self.over_radius(&sum, rounding)
    }

    fn accumulate(&mut self, sum: &Entry, term: &Entry, is_added: bool) -> Result<Entry, String> {
        let joined = sum.join(term, &mut self.graph, if is_added { Graph::add } else { Graph::subtract });
        Ok(joined.map_err(|_| "some of these components have a test function, and others have none")?)
    }

    fn gradient(&mut self, value: &Tensor) -> Result<Tensor, String> {
        let length = self.vector_length();
        let extent = match value.extent.numeric() {
            Extent::Scalar => Extent::Vector(length),
            Extent::Vector(rows) => Extent::Matrix(rows, length),
            other => return Err(format!("`grad` takes a scalar or a vector, not {other}")),
        };
        let entries =
            (0..value.entries.len() * length).map(|k| self.derivative(value, k / length, k % length));
        Ok(Tensor { extent, entries: entries.collect::<Result<_, _>>()? })
    }

    /// The sum of some derivatives of a value, each of an entry along an axis, and added or else subtracted.
    fn sum_of_derivatives(
        &mut self,
        value: &Tensor,
        terms: impl IntoIterator<Item = (usize, usize, bool)>,
    ) -> Result<Entry, String> {
        terms.into_iter().try_fold(Entry::Plain(ZERO), |sum, (index, axis, is_added)| {
            let term = self.derivative(value, index, axis)?;
            self.accumulate(&sum, &term, is_added)
        })
    }

    fn divergence(&mut self, value: &Tensor) -> Result<Tensor, String> {
        let length = self.vector_length();
        let extent = match value.extent {
            Extent::Vector(own) if own == length => Extent::Scalar,
            Extent::Matrix(rows, own) if own == length => Extent::Vector(rows),
            other => {
                return Err(format!(
                    "`div` takes a vector of {length}, or a matrix with such rows, not {other}"
                ));
            }
        };
        let rows = (0..value.entries.len())
            .step_by(length)
            .map(|first| self.sum_of_derivatives(value, (0..length).map(|axis| (first + axis, axis, true))));
        Ok(Tensor { extent, entries: rows.collect::<Result<_, _>>()? })
    }

    fn curl(&mut self, value: &Tensor) -> Result<Tensor, String> {
        let length = self.vector_length();
        let mut turn = |i: usize, j: usize| self.sum_of_derivatives(value, [(j, i, true), (i, j, false)]);
        match (value.extent, length) {
            (Extent::Vector(2), 2) => turn(0, 1).map(Tensor::scalar),
            (Extent::Vector(3), 3) => {
                Ok(Tensor { extent: Extent::Vector(3), entries: vec![turn(1, 2)?, turn(2, 0)?, turn(0, 1)?] })
            }
            (Extent::Scalar, 2) => {
                let entries =
                    vec![self.derivative(value, 0, 1)?, self.sum_of_derivatives(value, [(0, 0, false)])?];
                Ok(Tensor { extent: Extent::Vector(2), entries })
            }
            (other, _) => Err(format!("there is no `curl` of {other} in {length}D")),
        }
    }
}
