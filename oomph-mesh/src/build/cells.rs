//! Making a mesh from a coarse mesh.

use super::misfits::warn_of_misfits;
use std::sync::Arc;

use oomph_data::Store;
use oomph_element::{Cell, Place, Shape};
use oomph_kernel::AnyEquations;
use rustc_hash::FxHashMap;

use super::nodes::{NewNodes, Site, beside, check_plan};
use crate::coarse::{CoarseBlock, CoarseBoundary, CoarseMesh};
use crate::error::{MeshError, require};
use crate::groups::boundary::{NamedBoundary, RootFace};
use crate::groups::strands::{Strand, StrandGroup};
use crate::mesh::Mesh;
use crate::topology::roots::{FaceKey, Owners, Roots, face_key};

impl Mesh {
    pub(super) fn on_cells(
        store: &mut Store,
        coarse: &CoarseMesh,
        shape: Shape,
        equations: AnyEquations,
    ) -> Result<Mesh, MeshError> {
        let own = (shape.dimension(), equations.dimension());
        let given = (coarse.shape().dimension(), coarse.dimension);
        require(own == given, || {
            format!(
                "{}D elements in {}D space do not fit {}D cells in {}D space",
                own.0, own.1, given.0, given.1
            )
        })?;
        let shapes = coarse.blocks.iter().map(|block| shape_on(shape, block.shape.cell()));
        let shapes = shapes.collect::<Result<Vec<_>, _>>()?;
        check_plan(shapes[0], &equations, coarse.cell_count())?;
        let (roots, owners) = Roots::new(shapes.iter().copied().zip(coarse.blocks.iter().map(vertices)))?;
        let (mut boundaries, mut stray) = (Vec::new(), Vec::new());
        for boundary in &coarse.boundaries {
            match on_roots(boundary, coarse, &roots, &owners) {
                Err(error) if coarse.source.is_some() => stray.push((boundary.names.clone(), error)),
                found => boundaries.push(found?),
            }
        }
        drop(owners);
        let firsts: Vec<_> = roots.blocks().map(|(_, roots)| roots.start).collect();
        let lower = on_edges(coarse, &roots);
        let mut mesh = Mesh::empty(roots, equations)?;
        let own = Arc::make_mut(&mut mesh.discrete.boundaries);
        own.add(boundaries);
        own.lower = lower;
        own.stray = stray;
        mesh.offset = coarse.offset;
        own.offered.clone_from(&coarse.offered);
        mesh.discrete.regions = Arc::new(coarse.regions.clone());

        let at_own_nodes = |(block, shape): (&CoarseBlock, &Shape)| {
            (0..shape.node_count()).map(|node| block.shape.functions(shape.node_local(node))).collect()
        };
        let tables: Vec<Vec<_>> = coarse.blocks.iter().zip(&shapes).map(at_own_nodes).collect();
        let nodes = NewNodes::new(&mesh.discrete, &|Site { block, root, node, offset }| {
            let cells = &coarse.blocks[block];
            let moved =
                (offset != [0.0; 3]).then(|| cells.shape.functions(beside(shapes[block], node, offset)));
            let weights = moved.as_ref().unwrap_or(&tables[block][node]).values();
            let points = &cells.points[(root - firsts[block]) * weights.len()..];
            weights.iter().zip(points).fold([0.0; 3], |x, (weight, &point)| {
                [0, 1, 2].map(|k| x[k] + weight * coarse.points[point as usize][k])
            })
        })?;
        let mesh = mesh.add_nodes(store, nodes)?;
        if !coarse.is_sound {
            warn_of_misfits(coarse, mesh.discrete.topology().roots());
        }
        Ok(mesh)
    }
}

/// The shape that an element takes on a cell. A Lagrange box stands for its degree on any.
fn shape_on(element: Shape, cell: Cell) -> Result<Shape, MeshError> {
    if element.cell() == cell {
        return Ok(element);
    }
    require(element.cell().is_box() && element.kinds() == 1, || {
        "the element does not fit the shape of the cells".into()
    })?;
    Ok(element.on_cell(cell)?)
}

/// The corner points of one cell after another.
fn vertices(block: &CoarseBlock) -> Vec<u32> {
    let corners: Vec<_> = block.shape.corners().collect();
    block.cells().flat_map(|cell| corners.iter().map(|&corner| cell[corner])).collect()
}

/// Says that a member of a group is not among those `parts` of the cells.
fn off_the_cells(coarse: &CoarseMesh, group: &CoarseBoundary, member: &FaceKey, parts: &str) -> String {
    let point = coarse.points.get(member[0] as usize);
    format!(
        "{}the group `{}` is not on the cells' {parts} at {}; in Gmsh, embed it in the surface or volume, and give \
         every body that it bounds a physical group",
        coarse.source.as_ref().map_or(String::new(), |source| format!("{source}: ")),
        group.names.first().map_or("", String::as_str),
        point.map_or("an unknown point".into(), |x| Place::new(&x[..coarse.dimension]).to_string()),
    )
}

/// Finds the root and the number of each face of a boundary.
fn on_roots(
    boundary: &CoarseBoundary,
    coarse: &CoarseMesh,
    roots: &Roots,
    owners: &Owners,
) -> Result<NamedBoundary, MeshError> {
    let mut faces = Vec::new();
    for key in &boundary.faces {
        let &(root, face) = owners.get(key).ok_or_else(|| {
            let points: Vec<_> = key.iter().filter(|&&point| point != u32::MAX).collect();
            MeshError::Invalid(match &coarse.source {
                Some(_) => off_the_cells(coarse, boundary, key, "faces"),
                None => format!(
                    "boundary {:?} lists points {points:?}, which are no face of a cell",
                    boundary.names
                ),
            })
        })?;
        let (root, face) = (root as usize, usize::from(face));
        let coordinates = boundary.axes.as_ref().map(|axes| {
            let along = |corner: usize| {
                let point = coarse.points[roots.vertices(root)[corner] as usize];
                [0, 1].map(|k| axes.get(k).map_or(0.0, |&axis| point[axis]))
            };
            roots.shape_of(root).linear().face_nodes(face).map(along).collect()
        });
        faces.push(RootFace { root, face, coordinates });
    }
    Ok(NamedBoundary::new(boundary.names.clone(), faces))
}

/// Finds a root for each member of the groups of edges and points.
fn on_edges(coarse: &CoarseMesh, roots: &Roots) -> Vec<StrandGroup> {
    let mut found: FxHashMap<_, Option<Strand>> =
        coarse.lower.iter().flat_map(|group| &group.faces).map(|&key| (key, None)).collect();
    for root in (0..roots.len()).filter(|_| !coarse.lower.is_empty()) {
        let (shape, vertices) = (roots.shape_of(root).linear(), roots.vertices(root));
        for [a, b] in
            (0..vertices.len()).map(|corner| [corner; 2]).chain(shape.cell().edges().iter().copied())
        {
            let key = face_key([vertices[a], vertices[b]].into_iter().take(if a == b { 1 } else { 2 }));
            if let Some(entry) = found.get_mut(&key) {
                entry.get_or_insert(Strand { root, ends: [a, b].map(|corner| shape.node_local(corner)) });
            }
        }
    }
    let group = |own: &CoarseBoundary| {
        let strand = |key: &FaceKey| {
            found[key].ok_or_else(|| MeshError::Invalid(off_the_cells(coarse, own, key, "corners and edges")))
        };
        StrandGroup {
            names: own.names.clone(),
            dimension: usize::from(own.faces.iter().any(|key| key[1] != u32::MAX)),
            strands: own.faces.iter().map(strand).collect(),
        }
    };
    coarse.lower.iter().map(group).collect()
}
