//! A thin shell.
//!
//! With the tangents aₐ = ∂**x**/∂sₐ and the normal n along a₀ × a₁, the metric is aₐ · a_b and the curvature
//! n · ∂aₐ/∂s_b. Half the change of the first is the strain γ, and the change of the second is the bending κ.

use oomph_element::{Coefficient, ElementError, Equations, Field, Integrand, Matrix, Point, Scalar, Vector};

use crate::isotropic::Isotropic;
use crate::load::Load;

/// The first components of the two tangents, and of the undeformed ones.
const TANGENTS: [usize; 2] = [3, 6];
const UNDEFORMED: [usize; 2] = [9, 12];

/// Σ factorₐ vectorₐ.
#[inline(always)]
fn sum<S: Scalar>(factors: Vector<S, 2>, vectors: [Vector<S, 3>; 2]) -> Vector<S, 3> {
    vectors[0] * factors[0] + vectors[1] * factors[1]
}

/// The geometry of the middle surface at a point.
struct Surface<S> {
    tangents: [Vector<S, 3>; 2],
    metric: Matrix<S, 2>,
    normal: Vector<S, 3>,
    /// The length of a₀ × a₁.
    area: S,
}

impl<S: Scalar> Surface<S> {
    #[inline(always)]
    fn new(at: &Point<S, 3>, first: [usize; 2]) -> Self {
        let tangents = [at.vector(first[0]), at.vector(first[1])];
        let metric = Matrix::from_fn(
            #[inline(always)]
            |a, b| tangents[a].dot(tangents[b]),
        );
        let across = tangents[0].cross(tangents[1]);
        let area = across.norm();
        Surface { tangents, metric, normal: across * area.recip(), area }
    }

    /// The factors of the tangents in the part of a vector that lies in the surface.
    #[inline(always)]
    fn components(&self, vector: Vector<S, 3>) -> Vector<S, 2> {
        self.metric.inverse().dot(Vector([self.tangents[0].dot(vector), self.tangents[1].dot(vector)]))
    }
}

/// Both surfaces at a point, and what Hooke's law for plane stress makes of γ and of κ.
struct Strained<S> {
    now: Surface<S>,
    before: Surface<S>,
    stretching: Matrix<S, 2>,
    bending: Matrix<S, 2>,
}

/// A geometrically nonlinear Kirchhoff-Love shell, for `HermiteElement::IN_SPACE`.
///
/// Its energy for each unit of undeformed area is Koiter's, h γ : C : γ / 2 + h³ κ : C : κ / 24, with the thickness h
/// and the stiffness C of plane stress. An edge is free unless it is clamped, hinged or a line of symmetry. A
/// [`DeadLoad`](crate::DeadLoad) may act on its area, on an edge or at a point.
#[derive(Clone, Debug)]
pub struct Shell {
    moduli: Isotropic,
    thickness: Coefficient,
    density: Option<Coefficient>,
    pressure: Load,
}

impl Shell {
    /// A shell with no load or mass. Fails if Young's modulus, Poisson's ratio or the thickness is an impossible constant.
    pub fn new(
        young: impl Into<Coefficient>,
        poisson: impl Into<Coefficient>,
        thickness: impl Into<Coefficient>,
    ) -> Result<Self, ElementError> {
        let thickness = thickness.into().named("thickness").not_negative();
        if let Some(thickness) = thickness.constant().filter(|&own| !(own > 0.0 && own.is_finite())) {
            return Err(ElementError::Invalid(format!("a thickness must be positive, not {thickness}")));
        }
        Ok(Shell {
            moduli: Isotropic::new(young.into(), poisson.into())?,
            thickness,
            density: None,
            pressure: 0.0.into(),
        })
    }

    /// Sets the mass of each unit of undeformed volume.
    pub fn with_density(self, density: impl Into<Coefficient>) -> Self {
        Shell { density: Some(density.into().named("density").not_negative()), ..self }
    }

    /// Sets a pressure that follows the shell, and pushes along its normal. On a `Cylinder`, that is inwards.
    pub fn with_pressure(self, pressure: impl Into<Load>) -> Self {
        Shell { pressure: pressure.into(), ..self }
    }

    #[inline(always)]
    fn strained<S: Scalar>(&self, at: &Point<S, 3>) -> Strained<S> {
        let (now, before) = (Surface::new(at, TANGENTS), Surface::new(at, UNDEFORMED));
        // Gradients lie in the undeformed surface, whose tangents turn them into local derivatives.
        let bend = Matrix::from_fn(
            #[inline(always)]
            |a, b| {
                now.normal.dot(at.vector_gradient(TANGENTS[a]).dot(before.tangents[b]))
                    - before.normal.dot(at.vector_gradient(UNDEFORMED[a]).dot(before.tangents[b]))
            },
        );
        let (moduli, inverse) = (self.moduli.at(at), before.metric.inverse());
        let stretching = hooke((now.metric - before.metric) * 0.5, inverse, moduli);
        Strained { bending: hooke(bend.sym(), inverse, moduli), stretching, now, before }
    }

    /// The stress at a `height` along the normal, from -1 on one face to 1 on the other, for small strains.
    #[inline(always)]
    pub fn stress<S: Scalar>(&self, at: &Point<S, 3>, height: f64) -> Matrix<S, 3> {
        let Strained { now: Surface { tangents, .. }, stretching, bending, .. } = self.strained(at);
        let stress = stretching - bending * (at.sample(&self.thickness) * (0.5 * height));
        tangents[0].outer(sum(stress[0], tangents)) + tangents[1].outer(sum(stress[1], tangents))
    }
}

/// The stress with upper indices, for a strain with lower ones and the `inverse` metric.
#[inline(always)]
fn hooke<S: Scalar>(
    strain: Matrix<S, 2>,
    inverse: Matrix<S, 2>,
    [stiffness, poisson]: [S; 2],
) -> Matrix<S, 2> {
    let mixed = inverse.times(strain);
    mixed.add_diagonal(mixed.trace() * (poisson / poisson.subtracted_from(1.0))).times(inverse) * stiffness
}

impl Equations<3> for Shell {
    fn fields(&self) -> Vec<Field> {
        let own = [
            Field::position("position", 3),
            Field::local_derivative("first tangent", 3, Some(0), 0),
            Field::local_derivative("second tangent", 3, Some(0), 1),
            Field::local_derivative("first undeformed tangent", 3, None, 0),
            Field::local_derivative("second undeformed tangent", 3, None, 1),
        ];
        own.into_iter().chain(self.pressure.field()).collect()
    }

    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, 3>, out: &mut Integrand<S, 3>) {
        let (Strained { now, before, stretching, bending }, thickness) =
            (self.strained(at), at.sample(&self.thickness));
        let (forces, moments) =
            (stretching * thickness, bending * (thickness * thickness * thickness / 12.0));
        let arms = [sum(moments[0], before.tangents), sum(moments[1], before.tangents)];
        // The curvature also changes as the normal turns.
        let turning = now.components(
            at.vector_gradient(TANGENTS[0]).dot(arms[0]) + at.vector_gradient(TANGENTS[1]).dot(arms[1]),
        );
        for a in 0..2 {
            out.add_vector(TANGENTS[a], sum(forces[a], now.tangents) - now.normal * turning[a]);
            out.add_vector_gradient(TANGENTS[a], now.normal.outer(arms[a]));
        }
        out.add_vector(0, now.normal * (-self.pressure.at(at) * now.area / before.area));
        if let Some(density) = &self.density {
            let acceleration = Vector([at.acceleration(0), at.acceleration(1), at.acceleration(2)]);
            out.add_vector(0, acceleration * (at.sample(density) * thickness));
        }
    }

    /// The stress on both faces.
    fn flux<S: Scalar>(&self, at: &Point<S, 3>, out: &mut Integrand<S, 3>) {
        for (first, height) in TANGENTS.into_iter().zip([-1.0, 1.0]) {
            out.add_vector_gradient(first, self.stress(at, height));
        }
    }
}

/// A moment about an edge of a [`Shell`], for each unit of undeformed length, for a face mesh. It follows the edge.
#[derive(Clone, Debug)]
pub struct EdgeMoment(Load);

impl EdgeMoment {
    /// One that curls the edge towards the normal if it is positive.
    pub fn new(moment: impl Into<Load>) -> Self {
        EdgeMoment(moment.into())
    }
}

impl Equations<3> for EdgeMoment {
    fn fields(&self) -> Vec<Field> {
        self.0.field().into_iter().collect()
    }

    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, 3>, out: &mut Integrand<S, 3>) {
        let (now, before) = (Surface::new(at, TANGENTS), Surface::new(at, UNDEFORMED));
        let edge = sum(before.components(before.normal.cross(at.normal())), now.tangents);
        let outwards = now.components(edge.cross(now.normal)) * (-self.0.at(at) / edge.norm());
        for a in 0..2 {
            out.add_vector(TANGENTS[a], now.normal * outwards[a]);
        }
    }
}
