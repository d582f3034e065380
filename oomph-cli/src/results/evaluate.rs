//! Reports and outputs, at one state.

use std::collections::BTreeSet;

use oomph_analysis::Gauge;
use oomph_element::{Field, Interpolation};
use oomph_form::FormError;
use oomph_form::unstable::{Leaf, Program};
use oomph_mesh::{Derived, MeshError, MeshView, Sample};
use oomph_problem::{MeshId, ProblemError};

use super::quantities::{Call, Method, Quantities, Quantity};
use crate::setup::groups::Group;

pub(crate) struct Evaluator<'a> {
    quantities: &'a Quantities,
    mesh: MeshId,
    view: MeshView<'a>,
    /// The value of each component that is one number.
    numbers: Vec<f64>,
    /// The results of the calls; none until something needs them.
    reduced: Vec<Option<f64>>,
}

impl<'a> Evaluator<'a> {
    /// Every call must get the same gauge.
    pub fn new<'g: 'a>(quantities: &'a Quantities, gauge: &Gauge<'g>, mesh: MeshId) -> Self {
        let view = gauge.problem().view(mesh);
        let value = |field: &Field| match field.interpolation() {
            Interpolation::Shared(id) => vec![gauge.value(id).unwrap_or(f64::NAN)],
            _ => vec![f64::NAN; field.components()],
        };
        let count = quantities.calls.last().map_or(0, |call| call.reduction.results.end);
        Evaluator {
            quantities,
            mesh,
            view,
            numbers: view.mesh().fields().flat_map(value).collect(),
            reduced: vec![None; count],
        }
    }

    /// A leaf that is the same everywhere.
    fn uniform(&self, leaf: Leaf) -> f64 {
        match leaf {
            Leaf::Time => self.view.store().clock().time(),
            Leaf::Parameter(id) => self.view.store().value(id).unwrap_or(f64::NAN),
            Leaf::Number(component) => self.numbers[component],
            Leaf::Reduced(number) => self.reduced[number].unwrap_or(f64::NAN),
            _ => f64::NAN,
        }
    }

    fn at_sample(&self, program: &Program, at: &Sample, results: &mut [f64]) {
        let read = |leaf| match leaf {
            Leaf::Position(axis) => at.position()[axis],
            Leaf::Normal(axis) => at.normal()[axis],
            Leaf::Size => at.element_size(),
            Leaf::Value(component) => at.value(component),
            Leaf::Gradient(component, axis) => at.gradient(component)[axis],
            Leaf::Rate(component, 1) => at.nodal_rate(component),
            Leaf::Rate(component, _) => at.acceleration(component),
            Leaf::Region(region) => self
                .view
                .get(at.element())
                .is_some_and(|element| self.quantities.materials.is_in(element, region))
                .into(),
            other => self.uniform(other),
        };
        program.evaluate(read, results);
    }

    fn entry(&self, program: &Program, at: &Sample, index: usize) -> f64 {
        if program.results() > 9 {
            let mut many = vec![0.0; program.results()];
            self.at_sample(program, at, &mut many);
            return many[index];
        }
        let mut few = [0.0; 9];
        self.at_sample(program, at, &mut few);
        few[index]
    }

    /// Carries out the calls that a program needs. Each reads only earlier ones.
    fn prepare(&mut self, gauge: &Gauge, program: &Program) -> Result<(), FormError> {
        let calls = &self.quantities.calls;
        let mut wanted = BTreeSet::new();
        let mut waiting = vec![program];
        while let Some(program) = waiting.pop() {
            for leaf in program.leaves() {
                let Leaf::Reduced(number) = *leaf else { continue };
                let index = calls.partition_point(|call| call.reduction.results.end <= number);
                if self.reduced[number].is_none() && wanted.insert(index) {
                    waiting.push(&calls[index].operand);
                    if let Method::At(point) = &calls[index].method {
                        waiting.push(point);
                    }
                }
            }
        }
        for call in wanted.into_iter().map(|index| &calls[index]) {
            let results = self.call(gauge, call).map_err(|error| call.reduction.error(error.to_string()))?;
            call.reduction
                .results
                .clone()
                .zip(results)
                .for_each(|(number, result)| self.reduced[number] = Some(result));
        }
        Ok(())
    }

    fn call(&self, gauge: &Gauge, call: &Call) -> Result<Vec<f64>, ProblemError> {
        let (mesh, operand) = (self.mesh, &call.operand);
        let entry = |index: usize| move |at: &Sample| self.entry(operand, at, index);
        let indices = 0..operand.results();
        match (&call.method, &call.group) {
            (Method::Integral, None) => indices.map(|index| gauge.integrate(mesh, entry(index))).collect(),
            (Method::Integral, Some(Group::Region(name))) => {
                indices.map(|index| gauge.integrate_in(mesh, name, entry(index))).collect()
            }
            (Method::Integral, Some(Group::Faces(faces))) => {
                indices.map(|index| gauge.integrate_over(mesh, faces.clone(), entry(index))).collect()
            }
            (Method::Extreme(sign), group) => Ok(vec![match self.extreme(operand, group.as_ref(), *sign)? {
                Some((element, s)) => gauge.in_element(mesh, element, s, entry(0))?,
                None => f64::NAN,
            }]),
            (Method::At(point), _) => {
                // A file's mesh does not move.
                let found = self.view.probe(&self.numbers_of(point))?;
                let element = self.view.element(found.element())?;
                if !operand.leaves().iter().filter_map(|leaf| leaf.component()).all(|own| element.has(own)) {
                    return Err(ProblemError::Invalid(
                        "this point is outside the region of a field that is read there".into(),
                    ));
                }
                indices
                    .map(|index| gauge.in_element(mesh, element.index(), found.local(), entry(index)))
                    .collect()
            }
            (Method::Reaction(components), Some(Group::Faces(faces))) => components
                .iter()
                .map(|component| {
                    component.map_or(Ok(0.0), |own| gauge.held_residual(mesh, faces.clone(), own))
                })
                .collect(),
            (Method::Reaction(_), _) => Ok(vec![f64::NAN; indices.len()]),
        }
    }

    /// The element and node where a formula times a `sign` is greatest; none if it is NaN anywhere.
    fn extreme(
        &self,
        operand: &Program,
        group: Option<&Group>,
        sign: f64,
    ) -> Result<Option<(usize, [f64; 3])>, MeshError> {
        let mut pieces = match group {
            Some(group) => group.pieces(self.view)?,
            None => self.view.elements().map(|element| (element, None)).collect(),
        };
        pieces.sort_by_key(|piece| piece.1);
        let (mut best, mut has_nan) = (None, false);
        for run in pieces.chunk_by(|a, b| (a.0.shape(), a.1) == (b.0.shape(), b.1)) {
            let shape = run[0].0.shape();
            let nodes: Vec<_> =
                run[0].1.map_or((0..shape.node_count()).collect(), |face| shape.face_nodes(face).collect());
            let points: Vec<_> = nodes.into_iter().map(|node| shape.node_local(node)).collect();
            self.view.sample(
                &run.iter().map(|piece| piece.0.index()).collect::<Vec<_>>(),
                &points,
                |_, point, at| {
                    let value = sign * self.entry(operand, at, 0);
                    has_nan |= value.is_nan();
                    if best.is_none_or(|(most, _)| value > most) {
                        best = Some((value, (at.element(), points[point])));
                    }
                },
            )?;
        }
        Ok(best.filter(|_| !has_nan).map(|best| best.1))
    }

    fn numbers_of(&self, program: &Program) -> Vec<f64> {
        let mut results = vec![0.0; program.results()];
        program.evaluate(|leaf| self.uniform(leaf), &mut results);
        results
    }

    /// The entries of a report.
    pub fn report(&mut self, gauge: &Gauge, report: &Quantity) -> Result<Vec<f64>, FormError> {
        self.prepare(gauge, &report.program)?;
        Ok(self.numbers_of(&report.program))
    }

    /// The outputs, as derived fields.
    pub fn outputs(&mut self, gauge: &Gauge) -> Result<Vec<Derived<'_>>, FormError> {
        let outputs = &self.quantities.outputs;
        outputs.iter().try_for_each(|output| self.prepare(gauge, &output.program))?;
        let own = &*self;
        Ok(outputs
            .iter()
            .map(|output| {
                Derived::vector(&output.name, output.program.results(), move |at, results| {
                    own.at_sample(&output.program, at, results)
                })
            })
            .collect())
    }
}
