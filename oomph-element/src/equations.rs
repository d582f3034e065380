//! The pointwise interface: what a weak form reads at a point, and what it adds there.

use crate::coefficient::{Coefficient, Sampling};
use crate::field::Field;
use crate::history::{EARLIER_STEPS, History};
use crate::inputs::{AllPoints, Inputs, Notes};
use crate::scalar::Scalar;
use crate::tensor::{Matrix, Vector};

/// A weak form in `D` space dimensions, written at one point.
///
/// The residual for a test function v of component c is ∫ (a v + **b** · ∇v), where
/// [`integrand`](Self::integrand) supplies a and **b**. On a boundary the integral is over its
/// faces, and the point has the full gradient of the element behind the face.
///
/// Mark `integrand` and the functions it calls `#[inline(always)]`: that compiles them for the
/// widest vector instructions of the machine that runs them.
pub trait Equations<const D: usize>: Send + Sync + 'static {
    /// The unknown functions; by default one scalar called `u`.
    ///
    /// Equations that are added to an existing mesh see that mesh's components, followed by only
    /// the [shared](Field::shared) fields of this list.
    fn fields(&self) -> Vec<Field> {
        vec![Field::scalar("u")]
    }

    /// Adds the terms of the weak form at one point.
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>);

    /// Adds the quantities whose roughness measures the error; by default every gradient.
    #[inline(always)]
    fn flux<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        for component in 0..at.components() {
            out.add_gradient(component, at.gradient(component));
        }
    }

    /// Does the work of the integrand or the flux at all points of a batch, if it can, and says whether it did.
    #[doc(hidden)]
    #[inline(always)]
    fn at_all_points<S: Scalar>(&self, _points: &mut AllPoints<S>) -> bool {
        false
    }

    /// If it can, sets the derivative by every sample of the integrand's outputs times `weights`, in one pass.
    #[doc(hidden)]
    fn sample_derivatives(&self, _inputs: &[f64], _weights: &[f64], _derivatives: &mut [f64]) -> bool {
        false
    }
}

/// Equations that are written for every dimension. Nothing need implement this.
pub trait AnyDimension: Equations<1> + Equations<2> + Equations<3> {}

impl<E: Equations<1> + Equations<2> + Equations<3>> AnyDimension for E {}

/// Everything known at an integration point.
#[derive(Clone, Copy)]
pub struct Point<'a, S, const D: usize> {
    inputs: &'a [S],
    notes: &'a Notes,
    first: usize,
    end: usize,
    /// The number of components, those that are skipped included.
    all: usize,
}

impl<'a, S: Scalar, const D: usize> Point<'a, S, D> {
    const AT: Inputs = Inputs(D);

    #[inline(always)]
    pub(crate) fn new(inputs: &'a [S], components: usize, notes: &'a Notes) -> Self {
        Point { inputs, notes, first: 0, end: components, all: components }
    }

    #[inline(always)]
    fn input(&self, index: usize) -> S {
        if (S::TRACING || S::IS_PLAIN) && index >= Self::AT.value(self.all) {
            self.notes.out_of_range.set(true);
            return S::from(0.0);
        }
        self.inputs[index]
    }

    #[inline(always)]
    fn inputs(&self, first: usize) -> Vector<S, D> {
        Vector::from_fn(
            #[inline(always)]
            |axis| self.input(first + axis),
        )
    }

    /// The number of components.
    #[inline(always)]
    pub fn components(&self) -> usize {
        self.end.saturating_sub(self.first)
    }

    /// The same point without its first `count` components, to pass to another set of equations.
    #[inline(always)]
    pub fn skip(&self, count: usize) -> Self {
        Point { first: self.first + count, ..*self }
    }

    /// The same point with only its first `count` components.
    #[inline(always)]
    pub fn take(&self, count: usize) -> Self {
        Point { end: self.end.min(self.first + count), ..*self }
    }

    /// A component's value.
    #[inline(always)]
    pub fn value(&self, component: usize) -> S {
        self.input(Self::AT.value(self.first + component))
    }

    /// A component's gradient. On an element of lower dimension than space, it lies in the element.
    #[inline(always)]
    pub fn gradient(&self, component: usize) -> Vector<S, D> {
        self.inputs(Self::AT.value(self.first + component) + 1)
    }

    /// A component's Laplacian within the element, for the strong residual of a stabilised method.
    ///
    /// It leaves out the kinks between elements, so it cannot take the place of integration by parts.
    #[inline(always)]
    pub fn laplacian(&self, component: usize) -> S {
        if (S::TRACING || S::IS_PLAIN) && self.first + component >= self.all {
            return self.value(component);
        }
        self.inputs[Self::AT.laplacians(self.all) + self.first + component]
    }

    /// A component's time derivative at a fixed point in space, even if the mesh moves.
    #[inline(always)]
    pub fn rate(&self, component: usize) -> S {
        self.nodal_rate(component) - self.mesh_velocity().dot(self.gradient(component))
    }

    /// A component's time derivative following the mesh.
    #[inline(always)]
    pub fn nodal_rate(&self, component: usize) -> S {
        self.input(Self::AT.time_derivative(self.first + component, 1))
    }

    /// A component's second time derivative following the mesh.
    #[inline(always)]
    pub fn acceleration(&self, component: usize) -> S {
        self.input(Self::AT.time_derivative(self.first + component, 2))
    }

    /// The gradient of a component's time derivative following the mesh, as a viscous solid's stress has.
    #[inline(always)]
    pub fn rate_gradient(&self, component: usize) -> Vector<S, D> {
        Vector::from_fn(
            #[inline(always)]
            |axis| self.history(History::RateGradient { component, axis, order: 1 }),
        )
    }

    /// The time derivative of what is `stored` at each value of a component, such as the enthalpy at a temperature.
    ///
    /// BDF differences the function itself, so what it stores is conserved even if a step passes a melting point.
    /// Modes and other schemes use the chain rule, with the `capacity`: the function's derivative at the present value.
    #[inline(always)]
    pub fn rate_of(&self, component: usize, stored: impl Fn(S) -> S, capacity: S) -> S {
        let value = self.value(component);
        let present = stored(value);
        let mut rate = capacity * self.rate(component);
        for level in 1..=EARLIER_STEPS {
            let earlier = self.history(History::Earlier { component, axis: None, level });
            rate += self.history(History::Weight(level))
                * (stored(earlier) - present - capacity * (earlier - value));
        }
        rate
    }

    #[inline(always)]
    fn history(&self, history: History) -> S {
        if S::TRACING || S::IS_PLAIN {
            return self.sample(&Coefficient::of_history(history));
        }
        let index = self.notes.samples_read.replace(self.notes.samples_read.get() + 1);
        self.inputs[Self::AT.count(self.all) + index]
    }

    /// A coefficient as a kernel must sample it, which counts components from the mesh's first.
    fn for_kernel(&self, coefficient: &Coefficient) -> Coefficient {
        match coefficient.history() {
            Some(history) => Coefficient::of_history(history.renumbered(|component| self.first + component)),
            None => coefficient.clone(),
        }
    }

    /// The values of the `D` components from `first` on.
    #[inline(always)]
    pub fn vector(&self, first: usize) -> Vector<S, D> {
        Vector::from_fn(
            #[inline(always)]
            |i| self.value(first + i),
        )
    }

    /// The gradients of the `D` components from `first` on, one in each row.
    #[inline(always)]
    pub fn vector_gradient(&self, first: usize) -> Matrix<S, D> {
        Matrix::from_fn(
            #[inline(always)]
            |i, j| self.input(Self::AT.value(self.first + first + i) + 1 + j),
        )
    }

    /// The point's coordinates.
    #[inline(always)]
    pub fn position(&self) -> Vector<S, D> {
        self.inputs(Inputs::POSITION)
    }

    /// The velocity of the mesh.
    #[inline(always)]
    pub fn mesh_velocity(&self) -> Vector<S, D> {
        self.inputs(Self::AT.mesh_velocity())
    }

    /// The outer unit normal on a face, and zero inside an element.
    #[inline(always)]
    pub fn normal(&self) -> Vector<S, D> {
        self.inputs(Self::AT.normal())
    }

    /// The time.
    #[inline(always)]
    pub fn time(&self) -> S {
        self.input(Inputs::TIME)
    }

    /// The side of a cube, or right simplex, with the volume that the element has around this point.
    #[inline(always)]
    pub fn element_size(&self) -> S {
        self.input(Inputs::SIZE)
    }

    /// The element's length along a direction: along an edge of a box, that edge's. It is the
    /// [size](Self::element_size) for a direction of zero.
    #[inline(always)]
    pub fn element_length(&self, direction: Vector<S, D>) -> S {
        let metric = Matrix::<S, D>::from_fn(
            #[inline(always)]
            |i, j| self.inputs[Self::AT.metric(self.all) + i * D + j],
        );
        let square = direction.dot(metric.dot(direction));
        square.if_positive((direction.dot(direction) / square).sqrt(), self.element_size())
    }

    /// A coefficient's value here.
    #[inline(always)]
    pub fn sample(&self, coefficient: &Coefficient) -> S {
        // Equations cannot branch on a scalar, so they sample in the same order at every point.
        if S::TRACING {
            let mut coefficients = self.notes.coefficients.borrow_mut();
            let is_marked = self.notes.marked_sample == Some(coefficients.len());
            coefficients.push(self.for_kernel(coefficient));
            if let Some(History::RateGradient { component, axis, order }) = coefficient.history() {
                // It varies with the unknowns as a gradient does, and with the weight of a rate.
                return self.gradient(component)[axis]
                    + self.input(Self::AT.time_derivative(self.first + component, order));
            }
            return if is_marked { self.inputs[Self::AT.count(self.all)] } else { S::from(0.0) };
        }
        let index = self.notes.samples_read.replace(self.notes.samples_read.get() + 1);
        if S::IS_PLAIN && Self::AT.count(self.all) + index >= self.inputs.len() {
            self.notes.coefficients.borrow_mut().push(self.for_kernel(coefficient));
            return S::from(f64::NAN);
        }
        self.inputs[Self::AT.count(self.all) + index]
    }

    /// A coefficient's gradient here, by differences.
    #[inline(always)]
    pub fn sample_gradient(&self, coefficient: &Coefficient) -> Vector<S, D> {
        Vector::from_fn(
            #[inline(always)]
            |axis| {
                if S::TRACING || S::IS_PLAIN {
                    self.sample(&coefficient.along(axis))
                } else {
                    self.sample(coefficient)
                }
            },
        )
    }

    /// The values here of a vector's components.
    #[inline(always)]
    pub fn sample_vector(&self, components: &[Coefficient; D]) -> Vector<S, D> {
        Vector::from_fn(
            #[inline(always)]
            |axis| self.sample(&components[axis]),
        )
    }
}

/// Collects the factors of the test functions and their gradients at one point.
pub struct Integrand<'a, S, const D: usize> {
    /// For each component, the factor of v and then those of ∇v.
    outputs: &'a mut [S],
    notes: &'a Notes,
}

impl<'a, S: Scalar, const D: usize> Integrand<'a, S, D> {
    #[inline(always)]
    pub(crate) fn new(outputs: &'a mut [S], notes: &'a Notes) -> Self {
        Integrand { outputs, notes }
    }

    #[inline(always)]
    fn add(&mut self, index: usize, term: S) {
        match self.outputs.get_mut(index) {
            Some(output) => *output += term,
            None => self.notes.out_of_range.set(true),
        }
    }

    /// The same integrand without its first `count` components; see [`Point::skip`].
    #[inline(always)]
    pub fn skip(&mut self, count: usize) -> Integrand<'_, S, D> {
        let start = (count * (D + 1)).min(self.outputs.len());
        Integrand { outputs: &mut self.outputs[start..], notes: self.notes }
    }

    /// Adds `factor` v for the test functions v of a component.
    #[inline(always)]
    pub fn add_value(&mut self, component: usize, factor: S) {
        self.add(component * (D + 1), factor);
    }

    /// Adds `factor` · ∇v for the test functions v of a component.
    #[inline(always)]
    pub fn add_gradient(&mut self, component: usize, factor: Vector<S, D>) {
        for axis in 0..D {
            self.add(component * (D + 1) + 1 + axis, factor[axis]);
        }
    }

    /// Adds `factor` · **v** for the test functions of the `D` components from `first` on.
    #[inline(always)]
    pub fn add_vector(&mut self, first: usize, factor: Vector<S, D>) {
        for i in 0..D {
            self.add_value(first + i, factor[i]);
        }
    }

    /// Adds `factor` : ∇**v** for the test functions of the `D` components from `first` on.
    #[inline(always)]
    pub fn add_vector_gradient(&mut self, first: usize, factor: Matrix<S, D>) {
        for i in 0..D {
            self.add_gradient(first + i, factor[i]);
        }
    }
}
