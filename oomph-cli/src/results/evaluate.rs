//! Reports and outputs, at one state.

use std::cell::OnceCell;

use oomph_data::{Store, ValueId};
use oomph_element::{Field, Interpolation};
use oomph_form::FormError;
use oomph_form::unstable::{Extent, Leaf, Program};
use oomph_mesh::unstable::{Domain, Reading};
use oomph_mesh::{Derived, MeshError, MeshView, Sample};
use oomph_problem::unstable::ProblemParts;
use oomph_problem::{MeshId, Problem, ProblemError};

use super::quantities::{Call, Method, Quantities, Quantity, Stop, components_read};
use crate::setup::groups::Group;

/// A condition on the position is judged this share of the way from a point to its element's centre.
const INWARDS: f64 = 1e-4;

/// An element's index, and local coordinates in it.
pub(super) type Spot = (usize, [f64; 3]);

/// The state that formulas read.
pub(crate) struct State<'a> {
    pub(super) quantities: &'a Quantities,
    pub(super) view: MeshView<'a>,
    /// The fields of the row's mode.
    pub(super) mode: Option<MeshView<'a>>,
    /// The value of each component that is one number.
    pub(super) numbers: Vec<Option<ValueId>>,
    /// The results of the calls; none until something needs them.
    reduced: Vec<Option<f64>>,
    /// Their changes along the mode.
    changes: Vec<Option<f64>>,
}

/// Carries out the calls that formulas need.
pub(crate) struct Evaluator<'a> {
    pub(super) problem: &'a Problem,
    pub(super) mesh: MeshId,
    pub(super) state: State<'a>,
}

impl State<'_> {
    /// A leaf that is the same everywhere.
    pub(super) fn uniform(&self, leaf: Leaf) -> f64 {
        let store = self.view.store();
        match leaf {
            Leaf::Time => Some(store.clock().time()),
            Leaf::Parameter(id) => store.value(id).ok(),
            Leaf::Number(component) => self.numbers[component].and_then(|id| store.value(id).ok()),
            Leaf::ModeOfNumber(component) => {
                self.numbers[component].and_then(|id| self.mode?.store().value(id).ok())
            }
            Leaf::Reduced(number) => self.reduced[number],
            Leaf::ModeOfReduced(number) => self.changes[number],
            _ => None,
        }
        .unwrap_or(f64::NAN)
    }

    /// What each leaf is at a sample.
    pub(super) fn reader<'b>(&'b self, at: &'b Sample) -> impl Fn(Leaf) -> f64 + 'b {
        let (centre, in_mode) = (OnceCell::new(), OnceCell::new());
        let element = || self.view.get(at.element());
        move |leaf| match leaf {
            Leaf::Position(axis) => at.position()[axis],
            Leaf::Inside(axis) => {
                let centre = centre.get_or_init(|| element().map_or([f64::NAN; 3], |own| own.centre()));
                at.position()[axis] + INWARDS * (centre[axis] - at.position()[axis])
            }
            Leaf::Normal(axis) => at.normal()[axis],
            Leaf::Size => at.element_size(),
            Leaf::Value(component) => at.value(component),
            Leaf::Gradient(component, axis) => at.gradient(component)[axis],
            Leaf::Rate(component, 1) => at.nodal_rate(component),
            Leaf::Rate(component, _) => at.acceleration(component),
            Leaf::History(history) => at.history(history),
            Leaf::Mode(component, axis) => {
                let probe =
                    in_mode.get_or_init(|| Some(self.mode?.get(at.element())?.probe(at.local()))).as_ref();
                probe.map_or(f64::NAN, |own| {
                    axis.map_or(own.value(component), |axis| own.gradient(component)[axis])
                })
            }
            Leaf::Region(region) => {
                element().is_some_and(|own| self.quantities.materials.is_in(own, region)).into()
            }
            other => self.uniform(other),
        }
    }

    pub(super) fn entry(&self, program: &Program, at: &Sample, index: usize) -> f64 {
        if program.results() > 9 {
            let mut many = vec![0.0; program.results()];
            program.evaluate(self.reader(at), &mut many);
            return many[index];
        }
        let mut few = [0.0; 9];
        program.evaluate(self.reader(at), &mut few);
        few[index]
    }

    fn numbers_of(&self, program: &Program) -> Vec<f64> {
        let mut results = vec![0.0; program.results()];
        program.evaluate(|leaf| self.uniform(leaf), &mut results);
        results
    }

    /// The element and node where a formula times a `sign` is greatest; none if it is NaN anywhere.
    fn extreme(
        &self,
        operand: &Program,
        group: Option<&Group>,
        sign: f64,
    ) -> Result<Option<Spot>, MeshError> {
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
            let elements: Vec<_> = run.iter().map(|piece| piece.0.index()).collect();
            self.view.sample(&elements, &points, |_, point, at| {
                let value = sign * self.entry(operand, at, 0);
                has_nan |= value.is_nan();
                if best.is_none_or(|(most, _)| value > most) {
                    best = Some((value, (at.element(), points[point])));
                }
            })?;
        }
        Ok(best.filter(|_| !has_nan).map(|best| best.1))
    }

    /// Where a call reads its operand, if that is at one point.
    pub(super) fn spot(&self, call: &Call) -> Result<Option<Spot>, ProblemError> {
        match &call.method {
            Method::Extreme(sign) => Ok(self.extreme(&call.operand, call.group.as_ref(), *sign)?),
            Method::At(point) => {
                let read = components_read(&call.operand);
                // A file's mesh does not move.
                let found = self.view.probe_for(&self.numbers_of(point), &read)?;
                let element = self.view.element(found.element())?;
                if !read.into_iter().all(|own| element.has(own)) {
                    let message = "this point is outside the region of a field that is read there";
                    return Err(ProblemError::Invalid(message.into()));
                }
                Ok(Some((element.index(), found.local())))
            }
            _ => Ok(None),
        }
    }

    /// An output, as a derived field of the state, or else of the mode.
    fn derived<'b>(&'b self, output: &'b Quantity, is_on_mode: bool) -> Derived<'b> {
        let function = move |at: &Sample, results: &mut [f64]| {
            if !is_on_mode {
                return output.program.evaluate(self.reader(at), results);
            }
            results.fill(f64::NAN);
            _ = self.view.sample(&[at.element()], &[at.local()], |_, _, at| {
                output.program.evaluate(self.reader(at), results)
            });
        };
        match output.extent {
            Extent::Matrix(rows, columns) if rows == columns => Derived::tensor(&output.name, rows, function),
            _ => Derived::vector(&output.name, output.program.results(), function),
        }
    }
}

/// What a call integrates over.
pub(super) fn domain_of(call: &Call, is_fine: bool) -> Domain<'_> {
    let domain = match &call.group {
        None => Domain::Mesh,
        Some(Group::Region(name)) => Domain::Region(name),
        Some(Group::Faces(faces)) => Domain::Boundary(faces.clone()),
    };
    if is_fine { Domain::Finely(Box::new(domain)) } else { domain }
}

impl<'a> Evaluator<'a> {
    /// For a problem's present state, and the fields of the row's `mode` if it has one.
    pub fn new(
        quantities: &'a Quantities,
        problem: &'a Problem,
        mesh: MeshId,
        mode: Option<&'a Store>,
    ) -> Self {
        let view = problem.view(mesh);
        let value = |field: &Field| match field.interpolation() {
            Interpolation::Shared(id) => vec![Some(id)],
            _ => vec![None; field.components()],
        };
        let count = quantities.calls.last().map_or(0, |call| call.reduction.results.end);
        let state = State {
            quantities,
            view,
            mode: mode.map(|store| view.mesh().view(store)),
            numbers: view.mesh().fields().flat_map(value).collect(),
            reduced: vec![None; count],
            changes: vec![None; count],
        };
        Evaluator { problem, mesh, state }
    }

    /// Carries out the calls that a program needs.
    pub(super) fn prepare(&mut self, program: &Program) -> Result<(), FormError> {
        let quantities = self.state.quantities;
        let changed = |leaf| if let Leaf::ModeOfReduced(number) = leaf { Some(number) } else { None };
        let changed: Vec<_> = quantities.leaves_of(program).filter_map(changed).collect();
        for call in quantities.calls_of(program).into_iter().map(|index| &quantities.calls[index]) {
            let (numbers, blame) =
                (&call.reduction.results, |error: ProblemError| call.reduction.error(error.to_string()));
            if numbers.clone().any(|number| self.state.reduced[number].is_none()) {
                let results = self.call(call).map_err(blame)?;
                numbers
                    .clone()
                    .zip(results)
                    .for_each(|(number, result)| self.state.reduced[number] = Some(result));
            }
            for number in numbers.clone().filter(|number| changed.contains(number)) {
                self.state.changes[number] = Some(self.change_along_mode(number).map_err(blame)?);
            }
        }
        Ok(())
    }

    /// The force with which the group of a call holds a component.
    pub(super) fn support_force(
        &self,
        call: &Call,
        component: usize,
    ) -> Result<Reading<'static>, ProblemError> {
        let Some(Group::Faces(faces)) = &call.group else {
            return Err(ProblemError::Invalid("a reaction needs a boundary".into()));
        };
        Ok(Reading::SupportForce(faces.clone(), component, self.problem.supports(self.mesh, component)?))
    }

    fn call(&self, call: &Call) -> Result<Vec<f64>, ProblemError> {
        let (state, spot) = (&self.state, self.state.spot(call)?);
        let result = |index: usize| {
            let entry = |at: &Sample| state.entry(&call.operand, at, index);
            let reading = match (&call.method, spot) {
                (Method::Integral { is_fine }, _) => Reading::Integral(domain_of(call, *is_fine), &entry),
                (Method::Reaction(components), _) => match components[index] {
                    Some(component) => self.support_force(call, component)?,
                    None => return Ok(0.0),
                },
                (_, Some((element, s))) => Reading::InElement(element, s, &entry),
                (_, None) => return Ok(f64::NAN),
            };
            Ok(reading.value(state.view)?)
        };
        (0..call.operand.results()).map(result).collect()
    }

    /// The entries of a report.
    pub fn report(&mut self, report: &Quantity) -> Result<Vec<f64>, FormError> {
        self.prepare(&report.program)?;
        Ok(self.state.numbers_of(&report.program))
    }

    /// A number that is above zero where a condition holds, and passes through zero as it comes to.
    pub fn margin(&mut self, stop: &Stop) -> Result<f64, FormError> {
        let holds = self.report(&stop.condition)?[0] > 0.0;
        let nearest =
            self.state.numbers_of(&stop.margins).into_iter().map(f64::abs).reduce(f64::min).unwrap_or(1.0);
        Ok(if holds { nearest.max(f64::MIN_POSITIVE) } else { -nearest })
    }

    /// The outputs, as derived fields. With a mode they are those that read it, for the view of its fields.
    pub fn outputs(&mut self) -> Result<Vec<Derived<'_>>, FormError> {
        let (quantities, has_mode) = (self.state.quantities, self.state.mode.is_some());
        let outputs: Vec<_> =
            quantities.outputs.iter().filter(|own| quantities.needs_mode(own) == has_mode).collect();
        outputs.iter().try_for_each(|output| self.prepare(&output.program))?;
        Ok(outputs.into_iter().map(|output| self.state.derived(output, has_mode)).collect())
    }
}
