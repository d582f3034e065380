//! Chains of constraints.

use oomph_assembly::AssemblyError;
use oomph_data::Moment;
use oomph_fixtures::*;
use oomph_mesh::Algebraic;
use oomph_problem::{Problem, ProblemError};

#[test]
fn a_lone_mesh_may_follow_one_of_its_own_values() -> Outcome {
    // With u' = 1/2 at the end and u = 0 at the start, the length L = 1 + u(L) is 2.
    let (mut problem, mesh) = unit_box::<1>(3, 1, oomph_poisson::Poisson::default())?;
    let end = problem.store().node(problem.mesh(mesh).boundary_nodes("right")?[0])?.value_id(0)?;
    let update =
        Algebraic::new(problem.mesh(mesh), problem.store(), move |at, [x]| [x * (1.0 + at.value(end))])?;
    problem.mesh_mut(mesh).set_node_update(update);
    problem.dirichlet(mesh, "left", |_, _| 0.0)?;
    problem.add_face_mesh::<1>(mesh, "right", oomph_poisson::Flux::new(0.5))?;
    problem.solve()?;
    assert_near(problem.view(mesh).extent(), 2.0, 1e-9);
    Ok(())
}

#[test]
fn a_node_that_follows_its_own_position_is_a_cycle() -> Outcome {
    let (mut problem, mesh) = unit_box::<1>(2, 1, oomph_poisson::Poisson::default())?;
    let node = problem.store().node(problem.mesh(mesh).boundary_nodes("right")?[0])?;
    let (end, value) = (node.coordinate_id(0, 0)?, node.value_id(0)?);
    let rule = move |at: Moment, [x]: [f64; 1]| [x * (0.5 + 0.5 * at.value(end) + at.value(value))];
    let update = Algebraic::new(problem.mesh(mesh), problem.store(), rule)?;
    problem.mesh_mut(mesh).set_node_update(update);
    problem.store_mut().unpin(end)?;
    let result = problem.residuals().map(drop);
    assert!(matches!(result, Err(ProblemError::Assembly(AssemblyError::Cycle { .. }))), "{result:?}");
    assert_says(result, "the position of the node at (1.0)");
    Ok(())
}

#[test]
fn a_chain_of_constraints_that_doubles_at_each_link_has_the_product_of_its_weights() -> Outcome {
    let mut problem = Problem::new();
    let free = problem.store_mut().add_value(3.0);
    let mut pair = [free; 2];
    for _ in 0..10 {
        let next = [0.0; 2].map(|value| problem.store_mut().add_value(value));
        for id in next {
            problem.store_mut().hang(id, &[(pair[0], 1.5), (pair[1], 0.5)])?;
        }
        pair = next;
    }
    problem.add_element(oomph_fixtures::Algebraic([pair[0]], |[x]| [x]));
    let (residuals, jacobian) = problem.assemble()?;
    assert_eq!(residuals, [3.0 * 1024.0 * 1024.0]);
    assert_near(jacobian.data()[0] / (1024.0 * 1024.0), 1.0, 1e-9);
    Ok(())
}
