//! Operators, conditions and the functions of numbers.

use super::{Compiler, Purpose, explain};
use crate::error::{FormError, Span};
use crate::graph::functions::pair_function;
use crate::graph::{Graph, Id, Leaf, ONE, Operation, ZERO};
use crate::syntax::{Formula, Operator};
use crate::tensor::{Entry, Extent, Misfit, Tensor};

impl Compiler {
    pub(super) fn chain(
        &mut self,
        first: &Formula,
        rest: &[(Operator, Formula)],
        purpose: Purpose,
    ) -> Result<Tensor, FormError> {
        match rest[0].0 {
            Operator::Add | Operator::Subtract | Operator::Multiply | Operator::Divide => {}
            Operator::And | Operator::Or => return self.logic(first, rest, purpose),
            _ => return self.comparisons(first, rest, purpose),
        }
        let mut value = self.lower(first, purpose)?;
        let mut so_far = first.span.clone();
        for (operator, operand) in rest {
            let other = self.lower(operand, purpose)?;
            let whole = so_far.to(&operand.span);
            let result =
                self.arithmetic(*operator, &value, &other).map_err(|message| whole.error(message))?;
            value = result.map_err(|misfit| explain(misfit, [&so_far, &operand.span], &whole))?;
            so_far = whole;
        }
        Ok(value)
    }

    /// Fails if the shapes do not fit, and otherwise says whether the test functions do.
    fn arithmetic(
        &mut self,
        operator: Operator,
        a: &Tensor,
        b: &Tensor,
    ) -> Result<Result<Tensor, Misfit>, String> {
        let (graph, extents) = (&mut self.graph, (a.extent.numeric(), b.extent.numeric()));
        let (left, right) = extents;
        let scale = |graph: &mut Graph, tensor: &Tensor, factor: &Entry| {
            let entries = tensor.entries.iter().map(|entry| entry.times(factor, graph));
            Ok(Tensor { extent: tensor.extent.numeric(), entries: entries.collect::<Result<_, _>>()? })
        };
        Ok(match (operator, extents) {
            (Operator::Add, _) if left == right => a.join(b, graph, Graph::add),
            (Operator::Subtract, _) if left == right => a.join(b, graph, Graph::subtract),
            (Operator::Multiply, (Extent::Scalar, _)) => scale(graph, b, &a.entries[0]),
            (Operator::Multiply, (_, Extent::Scalar)) => scale(graph, a, &b.entries[0]),
            (Operator::Multiply, (Extent::Matrix(rows, inner), Extent::Vector(length)))
                if inner == length =>
            {
                matrix_product(graph, a, &b.entries, inner, Extent::Vector(rows))
            }
            (Operator::Multiply, (Extent::Matrix(rows, inner), Extent::Matrix(length, columns)))
                if inner == length =>
            {
                matrix_product(
                    graph,
                    a,
                    &b.transpose().map(|own| own.entries).unwrap_or_default(),
                    inner,
                    Extent::Matrix(rows, columns),
                )
            }
            (Operator::Divide, (_, Extent::Scalar)) => {
                b.entries[0].plain().map(|divisor| a.map(graph, |graph, id| graph.divide(id, divisor)))
            }
            (Operator::Multiply, (Extent::Vector(_), Extent::Vector(_))) => {
                return Err("`*` does not multiply two vectors; use `dot`, `outer` or `cross`".into());
            }
            (Operator::Multiply, (Extent::Vector(_), _)) => {
                return Err(
                    "`*` takes the matrix first; write `transpose(A)*u`, or for advection `grad(u)*u`".into(),
                );
            }
            (Operator::Multiply, _) => return Err(format!("{left} cannot multiply {right}")),
            (Operator::Divide, _) => return Err(format!("nothing can be divided by {right}")),
            (_, (Extent::Matrix(..), Extent::Scalar) | (Extent::Scalar, Extent::Matrix(..))) => {
                return Err(format!("{left} and {right} cannot be added; multiply the scalar by `I`"));
            }
            _ => return Err(format!("{left} and {right} cannot be added")),
        })
    }

    pub(super) fn power(
        &mut self,
        [base, exponent]: &[Formula; 2],
        span: &Span,
        purpose: Purpose,
    ) -> Result<Tensor, FormError> {
        let (base, exponent) = (self.number(base, span, purpose)?, self.number(exponent, span, purpose)?);
        Ok(Tensor::of(Extent::Scalar, [self.graph.power(base, exponent)]))
    }

    fn condition(&mut self, formula: &Formula, purpose: Purpose) -> Result<Id, FormError> {
        match self.lower(formula, purpose)? {
            value if value.extent == Extent::Condition => Ok(value.ids()[0]),
            value => Err(formula.span.error(format!(
                "this is {}, but a condition is needed here, such as `x < 0.5`",
                value.extent
            ))),
        }
    }

    pub(super) fn not(&mut self, operand: &Formula, purpose: Purpose) -> Result<Tensor, FormError> {
        let holds = self.condition(operand, purpose)?;
        Ok(Tensor::of(Extent::Condition, [self.graph.choose(holds, ZERO, ONE)]))
    }

    fn logic(
        &mut self,
        first: &Formula,
        rest: &[(Operator, Formula)],
        purpose: Purpose,
    ) -> Result<Tensor, FormError> {
        let mut all = self.condition(first, purpose)?;
        for (operator, operand) in rest {
            let other = self.condition(operand, purpose)?;
            all = if *operator == Operator::And {
                self.graph.choose(all, other, ZERO)
            } else {
                self.graph.choose(all, ONE, other)
            };
        }
        Ok(Tensor::of(Extent::Condition, [all]))
    }

    /// As in mathematics, `a < b < c` says that both hold.
    fn comparisons(
        &mut self,
        first: &Formula,
        rest: &[(Operator, Formula)],
        purpose: Purpose,
    ) -> Result<Tensor, FormError> {
        let mut left = self.number(first, &first.span, purpose)?;
        let mut all = ONE;
        for (operator, operand) in rest {
            let right = self.number(operand, &operand.span, purpose)?;
            let graph = &mut self.graph;
            let (rise, fall) = (graph.subtract(right, left), graph.subtract(left, right));
            let gap = graph.call("abs", rise);
            let holds = match operator {
                Operator::Less => graph.choose(rise, ONE, ZERO),
                Operator::Greater => graph.choose(fall, ONE, ZERO),
                Operator::AtMost => graph.choose(fall, ZERO, ONE),
                Operator::AtLeast => graph.choose(rise, ZERO, ONE),
                Operator::Equal => graph.choose(gap, ZERO, ONE),
                _ => graph.choose(gap, ONE, ZERO),
            };
            all = graph.choose(all, holds, ZERO);
            left = right;
        }
        Ok(Tensor::of(Extent::Condition, [all]))
    }

    /// One of two values of the same shape. Either may be a plain 0, which stands for any shape.
    fn choose(
        &mut self,
        test: Id,
        mut values: [Tensor; 2],
        places: [&Span; 2],
        whole: &Span,
    ) -> Result<Tensor, FormError> {
        for side in 0..2 {
            if values[side].extent == Extent::Scalar && values[side].entries == [Entry::Plain(ZERO)] {
                let other = &values[1 - side];
                values[side] = Tensor::of(other.extent, vec![ZERO; other.entries.len()]);
            }
        }
        let [then, otherwise] = values;
        if then.extent.numeric() != otherwise.extent.numeric() {
            return Err(
                whole.error(format!("one choice is {}, and another {}", then.extent, otherwise.extent))
            );
        }
        let chosen = then.join(&otherwise, &mut self.graph, |graph, a, b| graph.choose(test, a, b));
        let chosen = chosen.map_err(|misfit| explain(misfit, places, whole))?;
        Ok(if then.extent == otherwise.extent { Tensor { extent: then.extent, ..chosen } } else { chosen })
    }

    pub(super) fn by_region(
        &mut self,
        rows: &[(String, Formula)],
        span: &Span,
        purpose: Purpose,
    ) -> Result<Tensor, FormError> {
        let values = rows.iter().map(|row| self.lower(&row.1, purpose)).collect::<Result<Vec<_>, _>>()?;
        let Some(model) = values.iter().max_by_key(|value| (value.is_tested(), value.entries.len())) else {
            return Err(span.error("a table needs a value for at least one region"));
        };
        self.tables.push(span.clone());
        let missing = self.graph.leaf(Leaf::Missing(self.tables.len() - 1));
        let lack = |entry: &Entry| match entry {
            Entry::Plain(_) => Entry::Plain(missing),
            Entry::Tested(terms) => Entry::Tested(vec![(terms[0].0, missing)]),
        };
        let mut all = Tensor { extent: model.extent, entries: model.entries.iter().map(lack).collect() };
        for ((region, formula), value) in rows.iter().zip(values) {
            let inside = self.region(region);
            all = self.choose(inside, [value, all], [&formula.span, span], &formula.span)?;
        }
        Ok(all)
    }

    /// `if`, or a function of numbers.
    pub(super) fn function(
        &mut self,
        name: &str,
        arguments: &[Formula],
        span: &Span,
        purpose: Purpose,
    ) -> Result<Tensor, FormError> {
        if let ("if", [test, then, otherwise]) = (name, arguments) {
            let test = self.condition(test, purpose)?;
            let values = [self.lower(then, purpose)?, self.lower(otherwise, purpose)?];
            return self.choose(test, values, [&then.span, &otherwise.span], span);
        }
        let mut result = self.number(&arguments[0], span, purpose)?;
        if let Some(index) = pair_function(name) {
            for argument in &arguments[1..] {
                let other = self.number(argument, span, purpose)?;
                result = self.graph.binary(Operation::Pair(index), result, other);
            }
        } else {
            result = self.graph.call(name, result);
        }
        Ok(Tensor::of(Extent::Scalar, [result]))
    }
}

/// Each row of a matrix times each of some `columns`, all of length `inner`.
fn matrix_product(
    graph: &mut Graph,
    matrix: &Tensor,
    columns: &[Entry],
    inner: usize,
    extent: Extent,
) -> Result<Tensor, Misfit> {
    let mut entries = Vec::new();
    for row in matrix.entries.chunks(inner) {
        for column in columns.chunks(inner) {
            entries.push(Entry::dot(graph, row.iter().zip(column))?);
        }
    }
    Ok(Tensor { extent, entries })
}
