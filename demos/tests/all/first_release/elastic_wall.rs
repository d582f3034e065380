//! A fluid at rest under a beam, whose pressure P bends the beam by P L⁴ / 384 EI.

use oomph_element::{HermiteElement, QElement};
use oomph_fsi::Interface;
use oomph_geom::Line;
use oomph_mesh::{Boundary, CoarseMesh, Mesh};
use oomph_navier_stokes::{NavierStokes, Traction};
use oomph_problem::Problem;
use oomph_solid::{Beam, PseudoSolid};

pub fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut problem = Problem::new();
    let store = problem.store_mut();
    let top = Line::new(store, [0.0, 1.0], [1.0, 1.0]);
    let beam = Mesh::on_curve(store, top, [0.0, 1.0], 6, HermiteElement::IN_PLANE, Beam::new(100.0, 1.0))?;
    let fluid = PseudoSolid::new(NavierStokes::taylor_hood());
    let mut tank = Mesh::new(store, &CoarseMesh::grid([8, 2], [1.0, 1.0])?, QElement::<2, 3>, fluid)?;
    Interface::new(beam.view(store).as_object()?).attach(&mut tank, "top")?;
    tank.add_face_mesh("bottom", Traction::<2>::pressure(0.384))?;

    let (beam, tank) = (problem.add_mesh(beam), problem.add_mesh(tank));
    problem.clamp(beam, Boundary::All)?;
    problem.clamp(tank, Boundary::All.except("top"))?;
    problem.dirichlet_vector(tank, ["left", "right"], 0, |_x, _t| [0.0, 0.0])?;
    problem.solve()?;
    assert!((problem.view(beam).probe(&[0.5, 1.0])?.value(1) - 1.001).abs() < 1e-6);
    Ok(())
}
