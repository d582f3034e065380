//! The one evaluator, and objects that follow a mesh's topology.

use oomph_data::Store;
use oomph_element::{FreeNodes, QElement};
use oomph_fixtures::*;
use oomph_geom::GeomObject;
use oomph_io::read_mesh;
use oomph_mesh::Mesh;
use oomph_poisson::Poisson;
use oomph_problem::Problem;
use oomph_solid::{Elasticity, StVenantKirchhoff};

#[test]
fn samples_probes_and_a_polynomial_agree_on_every_block() -> Outcome {
    let mut store = Store::new();
    let mesh = Mesh::new(
        &mut store,
        &read_mesh(mesh_file("plate-mixed.msh"))?,
        QElement::<2, 4>,
        Poisson::default(),
    )?;
    let exact = |x: &[f64]| 1.0 + 2.0 * x[0] - 3.0 * x[1];
    mesh.interpolate(&mut store, 0, exact)?;
    let view = mesh.view(&store);
    // There are more points than are evaluated at a time, and the blocks come in turns.
    let points: Vec<_> = (0..700).map(|k| [0.5 * f64::from(k) / 700.0, 0.3, 0.0]).collect();
    let elements = [0, mesh.element_count() - 1, 1, 2, mesh.element_count() - 2];
    assert!(
        view.elements()
            .map(|element| element.shape().cell())
            .eq(view.elements().map(|element| element.id().cell()))
    );
    assert_ne!(view.get(elements[0]).map(|own| own.shape()), view.get(elements[1]).map(|own| own.shape()));
    let mut visits = vec![0; elements.len() * points.len()];
    view.sample(&elements, &points, |element, point, at| {
        visits[element * points.len() + point] += 1;
        let own = view.get(elements[element]).map(|own| own.position(points[point])).unwrap_or_default();
        assert_near(at.value(0), exact(&own), 1e-12);
        assert_near(at.gradient(0)[1], -3.0, 1e-11);
        assert_eq!((at.deformed_position(), at.displacement()), (at.position(), [0.0; 3]));
    })?;
    assert!(visits.iter().all(|&count| count == 1));
    assert_says(view.sample(&[mesh.element_count()], &points, |_, _, _| {}), "there is no element");
    Ok(())
}

#[test]
fn a_sample_has_the_displacement_in_either_frame() -> Outcome {
    let solid = unit_box(1, 2, Elasticity::<_, 2>::new(StVenantKirchhoff::new(moduli()?)))?;
    let free = unit_box::<2>(1, 2, FreeNodes::new(Poisson::default()))?;
    for ((mut problem, mesh), first) in [(solid, 0), (free, 1)] {
        problem.interpolate(mesh, first, |x| x[0] + 0.2 * x[1] * x[1])?;
        let mut found = [0.0; 2];
        problem.view(mesh).sample(&[0], &[[0.0, 0.5, 0.0]], |_, _, at| {
            found = [at.deformed_position()[0], at.displacement()[0]]
        })?;
        assert_near(found[0], 0.6125, 1e-15);
        assert_near(found[1], 0.1125, 1e-15);
    }
    Ok(())
}

#[test]
fn an_object_has_the_elements_of_the_store_that_it_is_read_in() -> Outcome {
    let (mut problem, mesh) = unit_box(1, 1, Elasticity::<_, 2>::new(StVenantKirchhoff::new(moduli()?)))?;
    let top = problem.view(mesh).boundary_object("top")?;
    let height = |store: &Store| top.position(store.now(), [0.5, 0.0])[1];
    let earlier = problem.store().clone();
    let bend = |problem: &mut Problem| {
        problem.refine_uniformly(1)?;
        problem.interpolate(mesh, 1, |x| x[1] * (1.0 + x[0] * (1.0 - x[0])))
    };
    let undone = problem.transaction(|problem| bend(problem).and_then(|()| problem.refine_uniformly(99)));
    assert!(undone.is_err() && height(problem.store()) == 1.0);
    bend(&mut problem)?;
    assert_eq!([height(problem.store()), height(&earlier)], [1.25, 1.0]);
    assert!(height(&Store::new()).is_nan());
    Ok(())
}
