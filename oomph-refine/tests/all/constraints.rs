//! A user's constraints through adaptation.

use oomph_data::{Status, ValueId};
use oomph_fixtures::*;
use oomph_mesh::Mark;
use oomph_poisson::Poisson;
use oomph_problem::{MeshId, Problem};

fn value_near(problem: &Problem, mesh: MeshId, [x, y]: [f64; 2]) -> Outcome<ValueId> {
    let mut nodes = problem.mesh(mesh).nodes().iter().filter_map(|&id| problem.store().node(id).ok());
    Ok(nodes.find(|node| node.position() == [x, y, 0.0]).ok_or("no node there")?.value_id(0)?)
}

#[test]
fn a_user_s_constraint_outlasts_random_refining_and_merging() -> Outcome {
    let (mut problem, mesh) = unit_box::<2>(2, 2, Poisson::with_source(|x| x[0] - 2.0))?;
    problem.dirichlet(mesh, "top", |_, _| 0.0)?;
    problem.refine_uniformly(1)?;
    let [master, follower] = [[0.0, 0.125], [1.0, 0.375]].map(|place| value_near(&problem, mesh, place));
    let (master, follower, mut random) = (master?, follower?, fastrand::Rng::with_seed(3));
    problem.store_mut().hang(follower, &[(master, 2.0)])?;
    warnings();
    for round in 0..12 {
        let mark = |_| {
            if round % 4 > 0 {
                Mark::Merge
            } else if random.bool() {
                Mark::Split
            } else {
                Mark::Keep
            }
        };
        let marks: Vec<_> = (0..problem.mesh(mesh).element_count()).map(mark).collect();
        problem.adapt_marked(mesh, &marks)?;
        problem.solve()?;
        assert_eq!(problem.store().status(follower)?, Status::Hanging);
        assert_near(
            value_at(&problem, mesh, &[1.0, 0.375])?,
            2.0 * value_at(&problem, mesh, &[0.0, 0.125])?,
            1e-13,
        );
    }
    assert_warned("the new nodes have none");
    assert_eq!(problem.mesh(mesh).element_count(), 10);

    let data = problem.store_mut().add_data(&[1.0]);
    problem.store_mut().hang(follower, &[(data.value(0)?, 1.0)])?;
    assert_says(problem.store_mut().remove_data(data), "while another hangs on it");
    problem.store_mut().unhang(follower)?;
    Ok(problem.store_mut().remove_data(data)?)
}
