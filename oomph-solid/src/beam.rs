//! A thin beam in a plane.

use oomph_element::{Coefficient, Equations, Field, Integrand, Point, Scalar, Vector};

use crate::load::Load;

/// The derivatives along the element of the position, and of the undeformed position.
const TANGENT: usize = 2;
const UNDEFORMED: usize = 4;

/// A geometrically nonlinear Kirchhoff-Love beam, for `HermiteElement::IN_PLANE`.
///
/// Its energy for each unit of undeformed length is T γ + EA γ²/2 + EI κ²/2. Here γ is Green's
/// strain of the centre line, and κ the change in the rate at which it turns, so the undeformed
/// beam may be curved.
#[derive(Clone, Debug)]
pub struct Beam {
    stretching: Coefficient,
    bending: Coefficient,
    tension: Coefficient,
    mass: Coefficient,
    pressure: Load,
}

impl Beam {
    /// A beam with the stiffnesses EA and EI, and no load, mass or initial tension.
    pub fn new(stretching: f64, bending: f64) -> Self {
        Self::from_stiffnesses(stretching, bending)
    }

    /// The same with EA and EI from parameters of the store, or any coefficients.
    pub fn from_stiffnesses(stretching: impl Into<Coefficient>, bending: impl Into<Coefficient>) -> Self {
        Beam {
            stretching: stretching.into().named("stiffness EA"),
            bending: bending.into().named("stiffness EI"),
            tension: 0.0.into(),
            mass: 0.0.into(),
            pressure: 0.0.into(),
        }
    }

    /// Sets the tension T of the undeformed beam.
    pub fn with_tension(self, tension: f64) -> Self {
        self.with_tension_from(tension)
    }

    /// Takes it from a parameter of the store, or any coefficient.
    pub fn with_tension_from(self, tension: impl Into<Coefficient>) -> Self {
        Beam { tension: tension.into().named("tension"), ..self }
    }

    /// Sets the mass of each unit of undeformed length.
    pub fn with_mass(self, mass: f64) -> Self {
        self.with_mass_from(mass)
    }

    /// Takes it from a parameter of the store, or any coefficient.
    pub fn with_mass_from(self, mass: impl Into<Coefficient>) -> Self {
        Beam { mass: mass.into().named("mass"), ..self }
    }

    /// Sets a pressure that follows the beam. It acts on the right side, looking along the beam, which
    /// is the outside of a ring that runs anticlockwise.
    pub fn with_pressure(self, pressure: impl Into<Load>) -> Self {
        Beam { pressure: pressure.into(), ..self }
    }
}

/// A vector turned a right angle anticlockwise.
#[inline(always)]
fn left<S: Scalar>(vector: Vector<S, 2>) -> Vector<S, 2> {
    Vector([-vector[1], vector[0]])
}

impl Equations<2> for Beam {
    fn fields(&self) -> Vec<Field> {
        let own = [
            Field::position("position", 2),
            Field::local_derivative("tangent", 2, Some(0), 0),
            Field::local_derivative("undeformed tangent", 2, None, 0),
        ];
        own.into_iter().chain(self.pressure.field()).collect()
    }

    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, 2>, out: &mut Integrand<S, 2>) {
        let (tangent, undeformed) = (at.vector(TANGENT), at.vector(UNDEFORMED));
        let (square, undeformed_square) = (tangent.dot(tangent), undeformed.dot(undeformed));
        let (per_square, per_length) = (S::from(1.0) / square, S::from(1.0) / undeformed_square.sqrt());
        // Gradients lie along the undeformed beam, so `along` turns them into derivatives in its length.
        let along = undeformed * per_length;
        let bend = at.vector_gradient(TANGENT).dot(along);
        let turning = left(tangent).dot(bend) * per_square;
        let undeformed_turning =
            left(undeformed).dot(at.vector_gradient(UNDEFORMED).dot(along)) / undeformed_square;

        let force =
            (square / undeformed_square - 1.0) * at.sample(&self.stretching) * 0.5 + at.sample(&self.tension);
        let moment = (turning - undeformed_turning) * at.sample(&self.bending);
        out.add_vector(
            TANGENT,
            tangent * (force / undeformed_square)
                - (left(bend) + tangent * (turning * 2.0)) * (moment * per_square),
        );
        out.add_vector_gradient(TANGENT, (left(tangent) * (moment * per_square)).outer(along));
        out.add_vector(0, left(tangent) * (-self.pressure.at(at) * per_length));
        if self.mass.constant() != Some(0.0) {
            out.add_vector(0, Vector([at.acceleration(0), at.acceleration(1)]) * at.sample(&self.mass));
        }
    }

    /// γ and κ, each weighted as in the energy.
    fn flux<S: Scalar>(&self, at: &Point<S, 2>, out: &mut Integrand<S, 2>) {
        let along = at.vector(UNDEFORMED) * at.vector(UNDEFORMED).norm().recip();
        let [square, undeformed_square] =
            [TANGENT, UNDEFORMED].map(|first| at.vector(first).dot(at.vector(first)));
        let [turning, undeformed_turning] = [TANGENT, UNDEFORMED]
            .map(|first| left(at.vector(first)).dot(at.vector_gradient(first).dot(along)));
        out.add_value(0, (square / undeformed_square - 1.0) * at.sample(&self.stretching).powf(0.5) * 0.5);
        let bending = turning / square - undeformed_turning / undeformed_square;
        out.add_value(1, bending * at.sample(&self.bending).powf(0.5));
    }
}
