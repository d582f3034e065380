//! The benchmark problems of `docs/performance.md`.

use oomph_element::{Equations, Field, Integrand, Interpolation, Point, QElement, Scalar};
use oomph_form::{Form, Scope};
use oomph_geom::{Circle, Cylinder, FishDomain, PipeDomain};
use oomph_mesh::{Boundary, CoarseMesh, Mesh};
use oomph_navier_stokes::NavierStokes;
use oomph_poisson::Poisson;
use oomph_problem::{Constraint, MeshId, Problem, ProblemError};
use oomph_refine::{Refineable, Z2};

/// The refinements that give the fish 1,046,529 unknowns.
pub const FISH: usize = 8;
/// The refinements that give the pipe 250,047 unknowns.
pub const PIPE: usize = 4;

/// ∇·((1 + u²)∇u) = -1, as a user would write it.
pub struct NonlinearDiffusion;

impl<const D: usize> Equations<D> for NonlinearDiffusion {
    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, D>, out: &mut Integrand<S, D>) {
        let u = at.value(0);
        out.add_gradient(0, at.gradient(0) * (u * u + 1.0));
        out.add_value(0, S::from(-1.0));
    }
}

fn refined(mut problem: Problem, mesh: Mesh, refinements: usize) -> Result<(Problem, MeshId), ProblemError> {
    let id = problem.add_mesh(Refineable::new(mesh, Z2::default()));
    problem.refine_uniformly(refinements)?;
    problem.dirichlet(id, Boundary::All, |_, _| 0.0)?;
    Ok((problem, id))
}

/// Quadratic elements on the fish, with the first component zero on its boundary.
pub fn fish(refinements: usize, equations: impl Equations<2>) -> Result<(Problem, MeshId), ProblemError> {
    let mut problem = Problem::new();
    let domain = FishDomain::new(Circle::new(problem.store_mut(), [0.5, 0.0], 1.0));
    let mesh = Mesh::from_domain(problem.store_mut(), domain, QElement::<2, 3>, equations)?;
    refined(problem, mesh, refinements)
}

/// The same on the pipe.
pub fn pipe(refinements: usize, equations: impl Equations<3>) -> Result<(Problem, MeshId), ProblemError> {
    let mut problem = Problem::new();
    let [inner, outer] = [1.0, 2.0].map(|radius| Cylinder::new(problem.store_mut(), radius));
    let mesh =
        Mesh::from_domain(problem.store_mut(), PipeDomain::new(inner, outer), QElement::<3, 3>, equations)?;
    refined(problem, mesh, refinements)
}

/// The driven cavity at Re = 100 on 130 × 130 Taylor-Hood elements, with 151,322 unknowns.
pub fn cavity() -> Result<(Problem, MeshId), ProblemError> {
    let (mut problem, grid) = (Problem::new(), CoarseMesh::grid([130; 2], [1.0; 2])?);
    let mesh = Mesh::new(
        problem.store_mut(),
        &grid,
        QElement::<2, 3>,
        NavierStokes::taylor_hood().with_density(100.0),
    )?;
    let id = problem.add_mesh(mesh);
    problem.dirichlet_vector(id, Boundary::All, 0, |x, _| {
        [f64::from(x[1] == 1.0 && x[0] > 0.0 && x[0] < 1.0), 0.0]
    })?;
    problem.fix_level(id, 2, 0.0)?;
    Ok((problem, id))
}

/// The unit cube in 12 × 12 × 12 quadratic bricks, with nothing held.
pub fn cube(equations: impl Equations<3>) -> Result<(Problem, MeshId), ProblemError> {
    let mut problem = Problem::new();
    let mesh =
        Mesh::new(problem.store_mut(), &CoarseMesh::grid([12; 3], [1.0; 3])?, QElement::<3, 3>, equations)?;
    let id = problem.add_mesh(mesh);
    Ok((problem, id))
}

/// ∇²u = -1 on 512 × 512 quadratic elements, held at the bottom, and perhaps periodic from left to right.
pub fn strip(is_periodic: bool) -> Result<(Problem, MeshId), ProblemError> {
    let mut problem = Problem::new();
    let mesh = Mesh::new(
        problem.store_mut(),
        &CoarseMesh::grid([512; 2], [1.0; 2])?,
        QElement::<2, 3>,
        Poisson::new(-1.0),
    )?;
    let id = problem.add_mesh(mesh);
    problem.dirichlet(id, "bottom", |_, _| 0.0)?;
    if is_periodic {
        problem.constrain(id, Constraint::periodic("left", "right"))?;
    }
    Ok((problem, id))
}

/// The flow in the [`cube`], periodic in all three directions.
pub fn periodic_flow() -> Result<(Problem, MeshId), ProblemError> {
    let (mut problem, id) = cube(NavierStokes::taylor_hood().with_density(100.0))?;
    for [first, second] in [["left", "right"], ["bottom", "top"], ["back", "front"]] {
        problem.constrain(id, Constraint::periodic(first, second))?;
    }
    Ok((problem, id))
}

/// A weak form as text, with its fields and definitions.
fn text<const D: usize>(
    fields: &[Field],
    definitions: &[(&str, &str)],
    weak: &str,
) -> Result<Form<D>, ProblemError> {
    let compile = || {
        let mut scope = Scope::new(D);
        fields.iter().try_for_each(|field| scope.add_field(field.clone()))?;
        definitions.iter().try_for_each(|&(name, formula)| scope.define(name, formula))?;
        scope.weak_form(weak)
    };
    compile().map_err(|error| ProblemError::Invalid(error.to_string()))
}

/// ∇²u = -1, from text.
pub fn text_poisson<const D: usize>() -> Result<Form<D>, ProblemError> {
    text(&[Field::scalar("u")], &[], "dot(grad(u), grad(test(u))) - test(u)")
}

/// The Navier-Stokes equations at Re = 100, from text.
pub fn text_flow() -> Result<Form<3>, ProblemError> {
    let fields = [Field::vector("u", 3), Field::scalar("p").with_interpolation(Interpolation::Corners)];
    text(
        &fields,
        &[("stress", "2*sym(grad(u)) - p*I")],
        "100*dot(dt(u) + grad(u)*u, test(u)) + dot(stress, grad(test(u))) - div(u)*test(p)",
    )
}

/// A neo-Hookean solid with μ = 1 and ν = 0.4, from text.
pub fn text_rubber() -> Result<Form<3>, ProblemError> {
    let definitions = [("F", "I + grad(u)"), ("G", "transpose(inv(F))")];
    text(&[Field::vector("u", 3)], &definitions, "dot(F - G + 4*log(det(F))*G, grad(test(u)))")
}

/// Does `work` on a pool of its own.
///
/// # Panics
/// If the threads cannot be started.
pub fn on_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("the threads start").install(work)
}
