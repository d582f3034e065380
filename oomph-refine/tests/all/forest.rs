//! Random splits and merges on roots that meet in every orientation.

use std::f64::consts::TAU;
use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering};

use fastrand::Rng;
use oomph_data::{Status, Store, Weights};
use oomph_element::{Cell, Element, Equations, Field, Integrand, Interpolation, Point, Scalar, Shape};
use oomph_fixtures::*;
use oomph_mesh::unstable::MeshParts;
use oomph_mesh::{Boundary, CoarseMesh, Mark, Mesh, MeshError, MeshView};
use oomph_poisson::Poisson;
use oomph_refine::{Member, Refineable, Transfer, Z2};

/// Components 0 and 2 hold polynomials, 1 and 3 noise, and 4 is internal.
struct Fields;

impl<const D: usize> Equations<D> for Fields {
    fn fields(&self) -> Vec<Field> {
        let corners = Field::vector("corners", 2).with_interpolation(Interpolation::Corners);
        vec![
            Field::vector("nodes", 2),
            corners,
            Field::scalar("internal").with_interpolation(Interpolation::Internal(1)),
        ]
    }

    fn integrand<S: Scalar>(&self, _: &Point<S, D>, _: &mut Integrand<S, D>) {}
}

/// Each way to number a cell's corners that keeps it the right way out: 1, 4 or 24.
fn rotations(dimension: usize) -> Vec<Vec<usize>> {
    let orders =
        [([0, 1, 2], 0), ([1, 0, 2], 1), ([1, 2, 0], 0), ([2, 0, 1], 0), ([0, 2, 1], 1), ([2, 1, 0], 1)];
    let orders = orders.into_iter().filter(|(axes, _)| (dimension..3).all(|axis| axes[axis] == axis));
    let all = orders.flat_map(|(axes, odd)| {
        (0..1usize << dimension)
            .filter(move |flips| flips.count_ones() % 2 == odd)
            .map(move |flips| (axes, flips))
    });
    all.map(|(axes, flips)| {
        (0..1 << dimension)
            .map(|k: usize| (0..3).map(|a| (k >> a & 1) << axes[a]).sum::<usize>() ^ flips)
            .collect()
    })
    .collect()
}

/// Parallelograms around a vertex, or two layers of them around an edge, with points shuffled.
fn star(
    dimension: usize,
    valence: usize,
    turns: &mut impl Iterator<Item = Vec<usize>>,
    random: &mut Rng,
) -> Outcome<CoarseMesh> {
    let ray = |k: usize| [f64::cos, f64::sin].map(|part| part(TAU * k as f64 / valence as f64));
    let tips = (0..valence).flat_map(|k| [ray(k), [0, 1].map(|axis| ray(k)[axis] + ray(k + 1)[axis])]);
    let (plane, layers): (Vec<_>, _) = (tips.chain([[0.0; 2]]).collect(), 2 * dimension - 3);
    let mut numbers: Vec<_> = (0..plane.len() * layers).collect();
    random.shuffle(&mut numbers);
    let mut coordinates = vec![0.0; numbers.len() * dimension];
    for (index, &number) in numbers.iter().enumerate() {
        let ([x, y], z) = (plane[index % plane.len()], (index / plane.len()) as f64);
        coordinates[number * dimension..][..dimension].copy_from_slice(&[x + 0.2 * z, y, z][..dimension]);
    }
    let mut cells = Vec::new();
    for (cell, turn) in (0..valence * (dimension - 1)).zip(turns) {
        let (k, layer) = (cell % valence, cell / valence);
        let corners = [2 * valence, 2 * k, (2 * k + 2) % (2 * valence), 2 * k + 1];
        cells.extend(
            turn.iter().map(|&corner| numbers[corners[corner % 4] + plane.len() * (layer + corner / 4)]),
        );
    }
    Ok(CoarseMesh::curved(Shape::cube(dimension, 1)?, dimension, &coordinates, &cells)?)
}

fn linear(x: &[f64]) -> f64 {
    0.3 + x.iter().zip([0.5, -0.4, 0.2]).map(|(x, slope)| x * slope).sum::<f64>()
}

fn assert_exact_and_continuous(view: MeshView, random: &mut Rng) -> Outcome {
    view.self_test()?;
    let locator = view.locator();
    for element in view.elements() {
        // Clamping puts about half of the points on edges.
        let (shape, face) = (element.shape(), random.usize(..element.shape().face_count()));
        let cell = shape.cell().face(face);
        let s = shape.face_to_local(face, cell.clamp(cell.local([(); 3].map(|()| 1.4 * random.f64() - 0.2))));
        let own = element.probe(s);
        let (other, exact) = (locator.probe(&own.position())?, linear(&own.position()));
        assert_near(own.value(0), exact.powi(shape.degree() as i32), 1e-12);
        [2, 4].into_iter().for_each(|component| assert_near(own.value(component), exact, 1e-12));
        [1, 3]
            .into_iter()
            .for_each(|component| assert_near(own.value(component), other.value(component), 1e-8));
    }
    Ok(())
}

/// A mesh of straight cells, with its polynomials.
fn with_polynomials<const D: usize>(coarse: &CoarseMesh, degree: usize) -> Outcome<(Store, Mesh)> {
    let mut store = Store::new();
    let mesh = Mesh::new(&mut store, coarse, Element::<D>::of_degree(degree)?, Fields)?;
    let mesh = Mesh::from(Refineable::new(mesh, Z2::default()));
    mesh.interpolate(&mut store, 0, |x| linear(x).powi(degree as i32))?;
    mesh.interpolate(&mut store, 2, linear)?;
    for element in mesh.view(&store.clone()).elements() {
        let (centre, tangents) = (element.position([0.0; 3]), element.mapping([0.0; 3]).tangents());
        let coefficients =
            [linear(&centre)].into_iter().chain(tangents.map(|tangent| linear(&tangent) - linear(&[])));
        element
            .values(4)?
            .into_iter()
            .zip(coefficients)
            .try_for_each(|(id, value)| store.set_value(id, value))?;
    }
    Ok((store, mesh))
}

fn add_noise(mesh: &Mesh, store: &mut Store, random: &mut Rng) -> Outcome {
    let salt = 1e4 * random.f64();
    Ok([1, 3]
        .into_iter()
        .try_for_each(|component| mesh.interpolate(store, component, |x| (salt * linear(x)).sin()))?)
}

fn adapt_at_random<const D: usize>(coarse: &CoarseMesh, degree: usize, random: &mut Rng) -> Outcome {
    let (mut store, mut mesh) = with_polynomials::<D>(coarse, degree)?;
    let (first, nodes) = (mesh.topology().clone(), store.node_count());
    for _ in 0..6 {
        let (split, merge) = (5.0 / mesh.element_count() as f64, random.f64().powf(0.1));
        let mark = |roll: f64| {
            if roll < split.min(0.4) {
                Mark::Split
            } else if roll < merge {
                Mark::Merge
            } else {
                Mark::Keep
            }
        };
        let marks: Vec<_> = (0..mesh.element_count()).map(|_| mark(random.f64())).collect();
        mesh.adapt(&mut store, &marks)?;
        add_noise(&mesh, &mut store, random)?;
        assert_exact_and_continuous(mesh.view(&store), random)?;
    }
    while !mesh.adapt(&mut store, &vec![Mark::Merge; mesh.element_count()])?.is_none() {}
    assert_eq!(mesh.topology().ids(), first.ids());
    assert!(
        mesh.topology().blocks().iter().zip(first.blocks()).all(|(own, first)| own.nodes() == first.nodes())
    );
    assert!(store.node_count() == nodes && !store.slots().has_hanging());
    assert_exact_and_continuous(mesh.view(&store), random)
}

#[test]
fn random_adaptation_keeps_fields_exact_and_continuous_and_can_be_undone() -> Outcome {
    assert_eq!([1, 2, 3].map(|dimension| rotations(dimension).len()), [1, 4, 24]);
    let mut turns = [2, 3].map(|dimension| rotations(dimension).into_iter().cycle());
    for seed in 0..18 {
        let (mut random, degree, valence) = (Rng::with_seed(seed as u64), 1 + seed % 3, 3 + seed / 3 % 3);
        adapt_at_random::<1>(&CoarseMesh::grid([valence], [1.0])?, degree, &mut random)?;
        adapt_at_random::<2>(&star(2, valence, &mut turns[0], &mut random)?, degree, &mut random)?;
        adapt_at_random::<3>(&star(3, valence, &mut turns[1], &mut random)?, degree, &mut random)?;
    }
    Ok(())
}

fn assert_patch_test_at_depth<const D: usize>(degree: usize, depth: usize) -> Outcome {
    let (mut problem, mesh) = unit_box::<D>(2, degree, Poisson::default())?;
    for _ in 0..depth {
        let chosen = problem.view(mesh).probe(&[0.5 - 1e-9, 0.3141592653, 0.2718281828][..D])?.element();
        problem.refine_where(mesh, |element| element.id() == chosen)?;
    }
    let levels = problem.view(mesh).elements().map(|element| element.id().level());
    assert_eq!((levels.clone().min(), levels.max()), (Some(0), Some(depth)));
    problem.dirichlet(mesh, Boundary::All, |x, _| linear(x))?;
    problem.solve()?;
    problem.self_test()?;
    for &id in problem.mesh(mesh).nodes() {
        let node = problem.store().node(id)?;
        assert_near(node.value(0)?, linear(&node.position()), 1e-11);
    }
    Ok(())
}

#[test]
fn the_patch_test_holds_across_twenty_four_levels() -> Outcome {
    (1..=3).try_for_each(|degree| assert_patch_test_at_depth::<2>(degree, 24))?;
    (1..=2).try_for_each(|degree| assert_patch_test_at_depth::<3>(degree, 24))
}

#[test]
fn new_nodes_inherit_pins_history_and_boundary_coordinates_on_the_exact_boundary() -> Outcome {
    for degree in 1..=3 {
        let (mut problem, mesh, _) = fish(degree, Poisson::default())?;
        let stepper =
            problem.store_mut().slots_mut().add_stepper(Weights::new(1, vec![1.0, -1.0], vec![]))?;
        let outer = problem.mesh(mesh).boundary_nodes(Boundary::All)?;
        for id in problem.mesh(mesh).nodes().to_vec() {
            let (value, store) = (problem.store().node(id)?.value_id(0)?, problem.store_mut());
            let slot = store.slots().slot(value)?;
            store.slots_mut().set_stepper(slot, stepper);
            store.set_history(value, 1, -2.0)?;
            store.slots_mut().set_pinned(slot, outer.contains(&id));
        }
        problem.refine_uniformly(2)?;
        let (view, outer) = (problem.view(mesh), problem.mesh(mesh).boundary_nodes(Boundary::All)?);
        for &id in view.mesh().nodes() {
            let value = view.store().node(id)?.value_id(0)?;
            assert_eq!(view.store().status(value)? == Status::Pinned, outer.contains(&id));
            assert_near(view.store().time_derivative(value, 1)?, 2.0, 1e-13);
        }
        let back = view.boundary_coordinates("back")?;
        assert_eq!(back.len(), 4 * degree + 1);
        for (id, [xi, _]) in back {
            let [x, y, _] = view.store().node(id)?.position();
            assert_near((x - 0.5 - xi.cos()).hypot(y - xi.sin()), 0.0, 1e-14);
            assert!(view.boundaries_of(id).contains(&"back"));
        }
    }
    Ok(())
}

/// Counts the elements, and refuses to go below level 2.
struct Census(Arc<AtomicIsize>);

impl Transfer for Census {
    fn split(&self, _: &mut Store, father: Member, sons: &[Member]) -> Result<(), MeshError> {
        self.0.fetch_add(sons.len() as isize - 1, Ordering::Relaxed);
        if father.id.level() < 2 { Ok(()) } else { Err(MeshError::Invalid("deep enough".into())) }
    }

    fn merge(&self, _: &mut Store, sons: &[Member], _: Member) -> Result<(), MeshError> {
        self.0.fetch_sub(sons.len() as isize - 1, Ordering::Relaxed);
        Ok(())
    }
}

#[test]
fn a_users_estimator_and_transfer_steps_drive_adaptation() -> Outcome {
    let (mut problem, count) = (oomph_problem::Problem::new(), Arc::new(AtomicIsize::new(1)));
    let grid = CoarseMesh::grid([1, 1], [1.0, 1.0])?;
    let mesh = Mesh::new(problem.store_mut(), &grid, Element::<2>::of_degree(2)?, Poisson::default())?;
    let limits = oomph_mesh::Limits::default().with_levels(1, 2)?;
    let no_error = |view: MeshView| Ok(vec![0.0; view.mesh().element_count()]);
    let mesh = problem
        .add_mesh(Refineable::new(mesh, no_error).with_limits(limits).with_transfer(Census(count.clone())));
    problem.refine_uniformly(2)?;
    let corner = problem.view(mesh).probe(&[0.1, 0.1])?.element();
    let (kept, merged_away) = (problem.mesh(mesh).nodes()[0], problem.mesh(mesh).nodes()[1]);
    assert_eq!([problem.adapt()?.merged, problem.adapt()?.merged], [4, 0]);
    assert_eq!((problem.mesh(mesh).element_count(), count.load(Ordering::Relaxed)), (4, 4));
    assert_says(problem.view(mesh).element(corner), "stale element");
    let before = state(&problem);
    assert_says(problem.refine_uniformly(2), "deep enough");
    assert_eq!((problem.mesh(mesh).element_count(), state(&problem)), (4, before));
    problem.refine_uniformly(1)?;
    assert_says(problem.store().node(merged_away), "stale node");
    assert_eq!(problem.store().node(kept)?.position(), [0.0; 3]);
    Ok(())
}

#[test]
fn so_does_that_of_triangles_tetrahedra_and_prisms_mixed_with_boxes() -> Outcome {
    let mut random = Rng::with_seed(18);
    for degree in [1, 2, 3].repeat(4) {
        adapt_at_random::<2>(
            &mixed_cells(&[Cell::Quadrilateral, Cell::Triangle], &mut random)?,
            degree,
            &mut random,
        )?;
        for cells in
            [&[Cell::Tetrahedron][..], &[Cell::Brick, Cell::Prism], &[Cell::Prism, Cell::Tetrahedron]]
        {
            adapt_at_random::<3>(&mixed_cells(cells, &mut random)?, degree, &mut random)?;
        }
    }
    Ok(())
}

#[test]
fn pyramids_refine_uniformly_into_pyramids_and_tetrahedra_and_say_that_they_do_no_more() -> Outcome {
    let mut random = Rng::with_seed(6);
    for degree in 1..=3 {
        let (mut store, mut mesh) =
            with_polynomials::<3>(&mixed_cells(&[Cell::Brick, Cell::Pyramid], &mut random)?, degree)?;
        for count in [8 + 3 * 10, 64 + 3 * (6 * 10 + 4 * 8)] {
            mesh.adapt(&mut store, &vec![Mark::Split; mesh.element_count()])?;
            assert_eq!(mesh.element_count(), count);
            add_noise(&mesh, &mut store, &mut random)?;
            assert_exact_and_continuous(mesh.view(&store), &mut random)?;
        }
        assert_eq!(
            mesh.adapt(&mut store, &vec![Mark::Merge; mesh.element_count()]),
            Err(MeshError::UniformOnly)
        );
    }
    Ok(())
}
