//! The lid of a driven cavity, on a mesh of any shape.

use oomph_mesh::{Boundary, Face};
use oomph_problem::{MeshId, Problem};

use crate::Outcome;

/// The direction in which a lid slides at each of its nodes. It has none if that is along x everywhere.
#[derive(Clone, Debug)]
pub struct Lid(Vec<([f64; 3], [f64; 3])>);

/// The position and outer normal at each node of a face.
fn normals(face: Face) -> impl Iterator<Item = ([f64; 3], [f64; 3])> {
    let (element, shape) = (face.element(), face.element().shape());
    shape.face_nodes(face.number()).map(move |node| {
        let mapping = element.mapping(shape.node_local(node));
        (mapping.position(), mapping.normal(shape.face_normal(face.number())))
    })
}

impl Lid {
    /// The boundary `top`. If the mesh has none, that name is given to the faces that look most nearly up.
    pub fn of(problem: &mut Problem, mesh: MeshId) -> Outcome<Self> {
        if problem.view(mesh).faces("top").is_err() {
            let faces = problem.view(mesh).faces(Boundary::All)?;
            let upwards = |face: Face| normals(face).map(|(_, normal)| normal[1]).fold(f64::MIN, f64::max);
            let most = faces.iter().map(|&face| upwards(face)).fold(f64::MIN, f64::max);
            // Boundaries are made of whole faces of the first elements.
            let root = |face: &Face| (face.element().id().root(), face.number());
            let chosen: Vec<_> = faces.iter().filter(|&&face| upwards(face) > 0.9 * most).map(root).collect();
            let on_lid =
                faces.iter().filter(|face| chosen.contains(&root(face))).flat_map(|face| face.nodes());
            let store = problem.store().clone();
            let places: Vec<_> =
                on_lid.map(|node| store.node(node).map(|node| node.position())).collect::<Result<_, _>>()?;
            problem
                .mesh_mut(mesh)
                .name_boundary(&store, "top", |x| places.iter().any(|place| place.starts_with(x)))?;
            log::warn!("the mesh has no boundary `top`, so the lid is the part that faces up");
        }
        let nodes: Vec<_> = problem.view(mesh).faces("top")?.into_iter().flat_map(normals).collect();
        if nodes.iter().all(|(_, normal)| normal[0].abs() < 1e-9) {
            return Ok(Lid(Vec::new()));
        }
        let slide = |(x, normal): ([f64; 3], [f64; 3])| {
            let along = [0, 1, 2].map(|axis| f64::from(axis == 0) - normal[0] * normal[axis]);
            let length = along.iter().map(|x| x * x).sum::<f64>().sqrt();
            (x, along.map(|x| x / length.max(1e-3)))
        };
        Ok(Lid(nodes.into_iter().map(slide).collect()))
    }

    /// The unit vector in the lid that is nearest to the x axis, so that no fluid crosses it.
    pub fn direction(&self, x: &[f64]) -> [f64; 3] {
        let square = |node: &[f64; 3]| x.iter().zip(node).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
        let nearest = self.0.iter().min_by(|a, b| square(&a.0).total_cmp(&square(&b.0)));
        nearest.map_or([1.0, 0.0, 0.0], |node| node.1)
    }
}
