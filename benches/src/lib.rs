//! The benchmark problems of `docs/reference/performance.md`.

use std::path::{Path, PathBuf};
use std::process::Command;

use oomph_element::{
    Coefficient, Equations, Field, Integrand, Interpolation, Point, QElement, Scalar, Vector,
};
use oomph_form::{Scope, WeakForm};
use oomph_geom::{Circle, Cylinder, FishDomain, PipeDomain};
use oomph_io::read_mesh;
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
) -> Result<WeakForm<D>, ProblemError> {
    let compile = || {
        let mut scope = Scope::new(D);
        fields.iter().try_for_each(|field| scope.add_field(field.clone()))?;
        definitions.iter().try_for_each(|&(name, formula)| scope.define(name, formula))?;
        scope.weak_form(weak)
    };
    compile().map_err(|error| ProblemError::Invalid(error.to_string()))
}

/// ∇²u = -1, from text.
pub fn text_poisson<const D: usize>() -> Result<WeakForm<D>, ProblemError> {
    text(&[Field::scalar("u")], &[], "dot(grad(u), grad(test(u))) - test(u)")
}

/// The Navier-Stokes equations at Re = 100, from text.
pub fn text_flow() -> Result<WeakForm<3>, ProblemError> {
    let fields = [Field::vector("u", 3), Field::scalar("p").with_interpolation(Interpolation::Corners)];
    text(
        &fields,
        &[("stress", "2*sym(grad(u)) - p*I")],
        "100*dot(dt(u) + grad(u)*u, test(u)) + dot(stress, grad(test(u))) - div(u)*test(p)",
    )
}

/// A neo-Hookean solid with μ = 1 and ν = 0.4, from text.
pub fn text_rubber() -> Result<WeakForm<3>, ProblemError> {
    let definitions = [("F", "I + grad(u)"), ("G", "transpose(inv(F))")];
    text(&[Field::vector("u", 3)], &definitions, "dot(F - G + 4*log(det(F))*G, grad(test(u)))")
}

/// Copies the problem files of `benches/jobs` to a folder beside the program, and unpacks their meshes with `xz`.
pub fn job_folder() -> std::io::Result<PathBuf> {
    let folder = std::env::current_exe()?.with_file_name("jobs");
    std::fs::create_dir_all(&folder)?;
    for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("jobs").read_dir()? {
        let entry = entry?;
        let copy = folder.join(entry.file_name());
        std::fs::copy(entry.path(), &copy)?;
        if copy.extension().is_some_and(|own| own == "xz")
            && !Command::new("xz").arg("-df").arg(&copy).status()?.success()
        {
            return Err(std::io::Error::other(format!("{} cannot be unpacked", copy.display())));
        }
    }
    Ok(folder)
}

/// Linear elasticity in the two materials of `benches/jobs/bracket.toml`, with 235,509 unknowns.
pub fn bracket() -> Result<(Problem, MeshId), ProblemError> {
    let read = || -> Result<_, Box<dyn std::error::Error>> {
        Ok(read_mesh(job_folder()?.join("bracket-fine.msh"))?)
    };
    let mut coarse = read().map_err(|error| ProblemError::Invalid(error.to_string()))?;
    coarse.sort_cells();
    let by_region = |plate: f64, arm: f64| Coefficient::from(plate).with_region("arm", arm);
    let elasticity =
        LinearElasticity { shear: by_region(80.8e9, 26.3e9), lambda: by_region(121.2e9, 51.1e9) };
    let mut problem = Problem::new();
    let mesh = Mesh::new(problem.store_mut(), &coarse, QElement::<3, 3>, elasticity)?;
    let id = problem.add_mesh(mesh);
    problem.dirichlet_vector(id, "top", 0, |_, _| [0.0; 3])?;
    Ok((problem, id))
}

/// ∇·(μ (∇u + ∇uᵀ) + λ (∇·u) I) = 0, as a user would write it.
struct LinearElasticity {
    shear: Coefficient,
    lambda: Coefficient,
}

impl Equations<3> for LinearElasticity {
    fn fields(&self) -> Vec<Field> {
        vec![Field::vector("u", 3)]
    }

    #[inline(always)]
    fn integrand<S: Scalar>(&self, at: &Point<S, 3>, out: &mut Integrand<S, 3>) {
        let (shear, rows) = (at.sample(&self.shear), [at.gradient(0), at.gradient(1), at.gradient(2)]);
        let pressure = at.sample(&self.lambda) * (rows[0][0] + rows[1][1] + rows[2][2]);
        for i in 0..3 {
            let mut stress = Vector::from_fn(|j| shear * (rows[i][j] + rows[j][i]));
            stress[i] += pressure;
            out.add_gradient(i, stress);
        }
    }
}

/// The driven cavity at Re = 100 on 16³ Taylor-Hood bricks, with 94,285 unknowns.
pub fn cavity_in_space() -> Result<(Problem, MeshId), ProblemError> {
    let (mut problem, grid) = (Problem::new(), CoarseMesh::grid([16; 3], [1.0; 3])?);
    let mesh = Mesh::new(
        problem.store_mut(),
        &grid,
        QElement::<3, 3>,
        NavierStokes::taylor_hood().with_density(100.0),
    )?;
    let id = problem.add_mesh(mesh);
    problem.dirichlet_vector(id, Boundary::All, 0, |x, _| [x[1].floor(), 0.0, 0.0])?;
    problem.fix_level(id, 3, 0.0)?;
    Ok((problem, id))
}

/// Does `work` on a pool of its own.
///
/// # Panics
/// If the threads cannot be started.
pub fn on_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("the threads start").install(work)
}
