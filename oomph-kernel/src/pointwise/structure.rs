//! What tracing shows about a set of equations.

use std::ops::Range;

use oomph_element::unstable::{Inputs, Notes, Sampling};
use oomph_element::{Coefficient, ElementError};

use super::erased::{AnyEquations, Function};
use super::trace::Trace;
use crate::elements::layout::Layout;
use crate::error::require;

/// The parts (see `Table`) that are needed, as the shortest run of value, gradient or both.
pub(crate) fn parts(dimension: usize, needed: impl Fn(usize) -> bool) -> Range<usize> {
    usize::from(!needed(0))..if (1..=dimension).any(needed) { dimension + 1 } else { 1 }
}

/// Which outputs depend on which inputs.
pub(crate) struct Structure {
    at: Inputs,
    components: usize,
    pub function: Function,
    pub coefficients: Vec<Coefficient>,
    /// For each output, whether anything is added to it.
    pub written: Vec<bool>,
    /// For each input, the outputs that vary with it.
    depends: Vec<Vec<bool>>,
    pub linear: bool,
}

impl Structure {
    pub fn new(equations: &AnyEquations, function: Function, layout: &Layout) -> Result<Self, ElementError> {
        let (at, components) = (Inputs(layout.dimension()), layout.components());
        require(equations.dimension() == at.0, || {
            format!("the equations are in {} dimensions, but the mesh is in {}", equations.dimension(), at.0)
        })?;
        require(components > 0, || "the equations declare no fields".into())?;
        let count = at.count(components);
        let run = |varying: Range<usize>| {
            let input = |k| if varying.contains(&k) { Trace::Affine } else { Trace::Constant };
            let inputs: Vec<_> = (0..count).map(input).collect();
            let (mut outputs, notes) = (vec![Trace::Unset; components * (at.0 + 1)], Notes::default());
            equations.pointwise.trace(function, &inputs, &mut outputs, &notes);
            (outputs, notes)
        };
        let (outputs, notes) = run(at.value(0)..at.metric(components));
        if notes.out_of_range.get() {
            return Err(ElementError::Component(components));
        }
        let mut coefficients = notes.coefficients.into_inner();
        for coefficient in &mut coefficients {
            let Some(mut history) = coefficient.history() else { continue };
            if let Some(revolution) = &equations.revolution {
                require(history.axis().is_none(), || {
                    "around an axis, equations in three dimensions cannot read the gradient of a rate".into()
                })?;
                let homes = revolution.homes(components);
                history = history
                    .renumbered(|component| homes.get(component).copied().flatten().unwrap_or(components));
            }
            if history.component().is_some_and(|component| component >= components) {
                return Err(ElementError::Component(components));
            }
            *coefficient = Coefficient::of_history(history);
        }
        Ok(Structure {
            at,
            components,
            function,
            coefficients,
            written: outputs.iter().map(|&output| output != Trace::Unset).collect(),
            depends: (0..count).map(|k| run(k..k + 1).0.into_iter().map(Trace::varies).collect()).collect(),
            linear: outputs.iter().all(|&output| output != Trace::Nonlinear),
        })
    }

    /// For each input, whether any output varies with it.
    pub fn inputs_read(&self) -> Vec<bool> {
        self.depends.iter().map(|outputs| outputs.contains(&true)).collect()
    }

    /// Whether a part of the `row` component's integrand varies with a part of the `column` one.
    /// The value of a component also moves its time derivatives, and its Laplacian goes with its gradient.
    pub fn couples(&self, (row, row_part): (usize, usize), (column, part): (usize, usize)) -> bool {
        let varies = |input: usize| self.depends[input][row * (self.at.0 + 1) + row_part];
        varies(self.at.value(column) + part)
            || part == 0 && (1..=2).any(|order| varies(self.at.time_derivative(column, order)))
            || part > 0 && varies(self.at.laplacians(self.components) + column)
    }

    /// The parts of a row and of a column that are coupled. Both are empty if their block of the Jacobian is zero.
    pub fn parts_of(&self, row: usize, column: usize) -> [Range<usize>; 2] {
        let all = || 0..=self.at.0;
        [
            parts(self.at.0, |a| all().any(|b| self.couples((row, a), (column, b)))),
            parts(self.at.0, |b| all().any(|a| self.couples((row, a), (column, b)))),
        ]
    }

    /// Whether the `row` component's integrand varies with the Laplacian of any of the `columns`.
    pub fn reads_laplacian(&self, row: usize, mut columns: Range<usize>) -> bool {
        let outputs = row * (self.at.0 + 1)..(row + 1) * (self.at.0 + 1);
        columns.any(|column| {
            self.depends[self.at.laplacians(self.components) + column][outputs.clone()].contains(&true)
        })
    }

    /// The coefficients that are not constant and are in a factor of ∇v. Where they jump, so do gradients.
    pub fn materials(&self, equations: &AnyEquations) -> Vec<Coefficient> {
        let mut inputs = vec![Trace::Constant; self.at.count(self.components)];
        inputs.push(Trace::Affine);
        let is_material = |&sample: &usize| {
            let notes = Notes { marked_sample: Some(sample), ..Notes::default() };
            let mut outputs = vec![Trace::Unset; self.written.len()];
            equations.pointwise.trace(self.function, &inputs, &mut outputs, &notes);
            outputs.chunks(self.at.0 + 1).any(|parts| parts[1..].iter().any(|output| output.varies()))
        };
        let varies = |own: &Coefficient| {
            (!own.is_flat() || !own.regions().is_empty()) && own.derivative_axis().is_none()
        };
        (0..self.coefficients.len())
            .filter(is_material)
            .map(|sample| self.coefficients[sample].clone())
            .filter(varies)
            .collect()
    }
}
