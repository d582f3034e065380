//! Making vectors and matrices, taking them apart, and their functions.

use super::{Compiler, MAX_SIDE, Purpose, explain};
use crate::error::{FormError, Span};
use crate::graph::{Graph, ONE, ZERO};
use crate::syntax::Formula;
use crate::tensor::{Entry, Extent, Misfit, Tensor};

/// Each function's name and number of arguments.
pub(super) const ALGEBRA: [(&str, usize); 12] = [
    ("dot", 2),
    ("norm", 1),
    ("outer", 2),
    ("cross", 2),
    ("sym", 1),
    ("tr", 1),
    ("det", 1),
    ("inv", 1),
    ("transpose", 1),
    ("ddot", 2),
    ("inner", 2),
    ("trace", 1),
];

impl Compiler {
    pub(super) fn list(
        &mut self,
        entries: &[Formula],
        span: &Span,
        purpose: Purpose,
    ) -> Result<Tensor, FormError> {
        if !(1..=MAX_SIDE).contains(&entries.len()) {
            return Err(span.error(format!("a list has from 1 to {MAX_SIDE} entries, not {}", entries.len())));
        }
        let values = entries.iter().map(|entry| self.lower(entry, purpose)).collect::<Result<Vec<_>, _>>()?;
        let first = values[0].extent.numeric();
        if let Some(other) = values.iter().position(|value| value.extent.numeric() != first) {
            return Err(entries[other]
                .span
                .error(format!("this is {}, but the first entry is {first}", values[other].extent)));
        }
        let extent = match first {
            Extent::Scalar => Extent::Vector(values.len()),
            Extent::Vector(columns) => Extent::Matrix(values.len(), columns),
            _ => return Err(span.error("a list of matrices has three indices, and a value has at most two")),
        };
        Ok(Tensor { extent, entries: values.into_iter().flat_map(|value| value.entries).collect() })
    }

    pub(super) fn axes(
        &mut self,
        operand: &Formula,
        axes: &str,
        span: &Span,
        purpose: Purpose,
    ) -> Result<Tensor, FormError> {
        let indices: Option<Vec<_>> = axes.chars().map(|axis| "xyz".find(axis)).collect();
        let hint = if axes == "T" { "; write `transpose(A)`" } else { "" };
        let indices = indices
            .ok_or_else(|| span.error(format!("a component is `.x`, `.y` or `.z`, not `.{axes}`{hint}")))?;
        indices.into_iter().try_fold(self.lower(operand, purpose)?, |value, index| part(value, index, span))
    }

    pub(super) fn indices(
        &mut self,
        operand: &Formula,
        indices: &[Formula],
        span: &Span,
        purpose: Purpose,
    ) -> Result<Tensor, FormError> {
        let mut value = self.lower(operand, purpose)?;
        for index in indices {
            let id = self.number(index, span, purpose)?;
            let number = self.graph.value(id).filter(|number| number.fract() == 0.0 && *number >= 0.0);
            let number =
                number.ok_or_else(|| index.span.error("an index is a constant whole number, from 0"))?;
            value = part(value, number as usize, span)?;
        }
        Ok(value)
    }

    pub(super) fn algebra(
        &mut self,
        name: &str,
        arguments: &[Formula],
        span: &Span,
        purpose: Purpose,
    ) -> Result<Tensor, FormError> {
        let values =
            arguments.iter().map(|argument| self.lower(argument, purpose)).collect::<Result<Vec<_>, _>>()?;
        let (a, b) = (&values[0], &values[values.len() - 1]);
        let graph = &mut self.graph;
        let result = match (name, a.extent.numeric(), b.extent.numeric()) {
            ("dot" | "ddot" | "inner", left, right) if left == right => {
                Entry::dot(graph, a.entries.iter().zip(&b.entries)).map(Tensor::scalar)
            }
            ("norm", ..) => norm(graph, a),
            ("outer", Extent::Vector(rows), Extent::Vector(columns)) => {
                let entries =
                    (0..rows * columns).map(|k| a.entries[k / columns].times(&b.entries[k % columns], graph));
                entries
                    .collect::<Result<_, _>>()
                    .map(|entries| Tensor { extent: Extent::Matrix(rows, columns), entries })
            }
            ("cross", Extent::Vector(length @ (2 | 3)), right) if right == a.extent => {
                cross(graph, &a.entries, &b.entries, length)
            }
            ("transpose", Extent::Matrix(..), _) => a.transpose().ok_or(Misfit::Nonlinear),
            (_, Extent::Matrix(side, columns), _) if side == columns && arguments.len() == 1 => {
                if side > 3 && matches!(name, "det" | "inv") {
                    return Err(span.error(format!("`{name}` takes a matrix of at most 3 × 3")));
                }
                of_square(graph, name, a, side)
            }
            _ => return Err(span.error(misuse(name, a.extent, b.extent))),
        };
        result.map_err(|misfit| explain(misfit, [span; 2], span))
    }
}

fn misuse(name: &str, a: Extent, b: Extent) -> String {
    match name {
        "dot" | "ddot" | "inner" => {
            let hint =
                if matches!(a, Extent::Matrix(..)) { "; a matrix times a vector is `A*u`" } else { "" };
            format!("`{name}` takes two values of one shape, not {a} and {b}{hint}")
        }
        "outer" => format!("`outer` takes two vectors, not {a} and {b}"),
        "cross" => format!("`cross` takes two vectors of 2 or of 3, not {a} and {b}"),
        "transpose" => format!("`transpose` takes a matrix, not {a}"),
        _ => format!("`{name}` takes a square matrix, not {a}"),
    }
}

/// An entry of a vector, or a row of a matrix.
fn part(value: Tensor, index: usize, span: &Span) -> Result<Tensor, FormError> {
    let (extent, count, length) = match value.extent {
        Extent::Vector(count) => (Extent::Scalar, count, 1),
        Extent::Matrix(rows, columns) => (Extent::Vector(columns), rows, columns),
        _ => return Err(span.error("a scalar has no components")),
    };
    if index >= count {
        return Err(
            span.error(format!("{} has no such component; they count from 0, which is x", value.extent))
        );
    }
    Ok(Tensor { extent, entries: value.entries[index * length..][..length].to_vec() })
}

fn norm(graph: &mut Graph, a: &Tensor) -> Result<Tensor, Misfit> {
    let square = Entry::dot(graph, a.entries.iter().zip(&a.entries))?.plain()?;
    Ok(Tensor::of(Extent::Scalar, [graph.call("sqrt", square)]))
}

fn cross(graph: &mut Graph, a: &[Entry], b: &[Entry], length: usize) -> Result<Tensor, Misfit> {
    let mut entry = |i: usize, j: usize| Entry::cross(graph, [&a[i], &b[j], &a[j], &b[i]]);
    if length == 2 {
        return entry(0, 1).map(Tensor::scalar);
    }
    Ok(Tensor { extent: Extent::Vector(3), entries: vec![entry(1, 2)?, entry(2, 0)?, entry(0, 1)?] })
}

/// `sym`, `tr`, `det` or `inv`.
fn of_square(graph: &mut Graph, name: &str, a: &Tensor, side: usize) -> Result<Tensor, Misfit> {
    let at = |i: usize, j: usize| &a.entries[i % side * side + j % side];
    let mut entries = Vec::new();
    if name == "sym" {
        let half = graph.constant(0.5);
        for (i, j) in (0..side * side).map(|k| (k / side, k % side)) {
            let mean = at(i, j).join(at(j, i), graph, |graph, a, b| {
                let sum = graph.add(a, b);
                if a == b { a } else { graph.multiply(sum, half) }
            });
            entries.push(mean?);
        }
        return Ok(Tensor { extent: a.extent, entries });
    }
    if !matches!(name, "det" | "inv") {
        return Entry::dot(graph, (0..side).map(|i| (at(i, i), &Entry::Plain(ONE)))).map(Tensor::scalar);
    }
    // The transposed cofactors.
    for (j, i) in (0..side * side).map(|k| (k / side, k % side)) {
        entries.push(match side {
            1 => Entry::Plain(ONE),
            2 if i == j => at(i + 1, j + 1).clone(),
            2 => at(i + 1, j + 1).map(graph, |graph, id| graph.subtract(ZERO, id)),
            _ => {
                Entry::cross(graph, [at(i + 1, j + 1), at(i + 2, j + 2), at(i + 1, j + 2), at(i + 2, j + 1)])?
            }
        });
    }
    let determinant = Entry::dot(graph, a.entries.iter().zip(entries.iter().step_by(side)))?;
    if name == "det" {
        return Ok(Tensor::scalar(determinant));
    }
    let factor = graph.divide(ONE, determinant.plain()?);
    Ok(Tensor { extent: a.extent, entries }.map(graph, |graph, id| graph.multiply(id, factor)))
}
