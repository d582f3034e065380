//! The adaptive fish. oomph-lib gives ∫u = 0.3158 with 961 unknowns, and finer meshes a little more.

use oomph_element::QElement;
use oomph_geom::{Circle, FishDomain};
use oomph_mesh::{Boundary, Mesh};
use oomph_poisson::Poisson;
use oomph_problem::Problem;
use oomph_refine::{Refineable, Z2};

pub fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut problem = Problem::new();
    let back = Circle::new(problem.store_mut(), [0.5, 0.0], 1.0);
    let mesh =
        Mesh::from_domain(problem.store_mut(), FishDomain::new(back), QElement::<2, 3>, Poisson::new(-1.0))?;
    let fish = problem.add_mesh(Refineable::new(mesh, Z2::default()));
    problem.dirichlet(fish, Boundary::All, |_x, _t| 0.0)?;
    problem.solve_adaptively(4)?;
    assert!((0.3158..0.319).contains(&problem.view(fish).integrate(|at| at.value(0))?));
    Ok(())
}
