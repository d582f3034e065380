//! Walls that a vector slides along.
//!
//! A node's normal is ∫ φ **n** over the wall, for its basis function φ, so no mass passes whatever the shape.
//! Where faces meet at a corner, the node has one such normal for each side. The integral of φ vanishes at the
//! corners of a quadratic triangle, and on the axis of a revolved mesh. Such a node takes the faces' own
//! normal, and its neighbours make up for the little that then passes it.

use oomph_data::unstable::Slot;
use oomph_element::{Cell, Coefficient, ElementError, Place, Vector};
use oomph_kernel::Storage;
use oomph_mesh::unstable::MeshParts;
use oomph_mesh::{Boundary, Face, MeshError, MeshView};
use rustc_hash::{FxHashMap, FxHashSet};

use super::eliminate::{Elimination, Relation};
use crate::error::{AssemblyError, require};

type Direction = Vector<f64, 3>;

/// Faces that meet at more than this angle, in radians, always make a corner.
const SHARP: f64 = 0.7;
/// Those of different boundaries do so at this much more than twice the kinks within either.
const SLIGHT: f64 = 0.02;

/// A boundary on which a vector has a given normal component.
pub(super) struct Wall<'a> {
    pub boundary: &'a Boundary,
    pub value: &'a Coefficient,
    pub order: usize,
}

/// What one face, or one smooth side of faces, gives to a node.
#[derive(Clone)]
struct Share {
    /// The node's first component.
    first: Slot,
    /// The normal at the node, times the faces' `area`.
    normal: Direction,
    area: f64,
    /// The normal component that is asked for, likewise.
    value: f64,
    integral: Direction,
    is_weightless: bool,
    boundary: Option<usize>,
    faces: Vec<usize>,
    /// The place of the latest of its walls among the conditions.
    order: usize,
}

fn length(vector: Direction) -> f64 {
    vector.dot(vector).sqrt()
}

fn angle(a: Direction, b: Direction) -> f64 {
    (a.dot(b) / (length(a) * length(b))).clamp(-1.0, 1.0).acos()
}

/// The shares of one face, for the vector that starts at a component.
fn shares_of(
    view: MeshView,
    face: Face,
    number: usize,
    wall: &Wall,
    component: usize,
) -> Result<Vec<Share>, AssemblyError> {
    let (mesh, store, element) = (view.mesh(), view.store(), face.element());
    let (shape, layout) =
        (element.shape(), &mesh.discrete().layouts()[mesh.topology().block_of(element.index())]);
    let (space, cell) = (layout.space_of(component)?, shape.cell().face(face.number()));
    let Storage::Nodal { offset, nodes } = &space.storage else {
        return Err(MeshError::NotNodal(space.field.name().into()).into());
    };
    let (mut integrals, mut area) = (vec![Vector([0.0; 3]); nodes.len()], 0.0);
    for (s, weight) in shape.rule_on(cell, 0)?.iter() {
        let mapping = element.mapping(face.to_element(s));
        let ring = if layout.is_revolved() { mapping.position()[0].max(0.0) } else { 1.0 };
        let normal =
            Vector(mapping.gradient(shape.face_normal(face.number()))) * (weight * mapping.determinant());
        area += length(normal);
        let functions = space.basis.functions(face.to_element(s));
        integrals
            .iter_mut()
            .zip(functions.values())
            .for_each(|(sum, function)| *sum = *sum + normal * (function * ring));
    }
    let positions: Vec<_> = element.node_positions().collect();
    let mut all = Vec::new();
    for (&node, integral) in
        nodes.iter().zip(integrals).filter(|own| shape.face_nodes(face.number()).any(|node| node == *own.0))
    {
        let (first, x) = (store.first_slot(element.nodes()[node]), &positions[node][..mesh.dimension()]);
        let normal = Vector(element.mapping(shape.node_local(node)).normal(shape.face_normal(face.number())));
        let is_corner = nodes.len() > shape.corners().len()
            && shape.degree() == 2
            && shape.corners().any(|corner| corner == node);
        all.push(Share {
            first: first.offset(*offset),
            normal: normal * area,
            area,
            value: area * normal_value(view, wall, component, x)?,
            integral,
            is_weightless: is_corner && cell == Cell::Triangle || layout.is_revolved() && x[0] <= 1e-6 * area,
            boundary: mesh.discrete().boundary_number(element.id(), face.number()),
            faces: vec![number],
            order: wall.order,
        });
        check_still(view, first, normal, x)?;
    }
    Ok(all)
}

/// The normal component that a wall has at a point.
fn normal_value(view: MeshView, wall: &Wall, component: usize, x: &[f64]) -> Result<f64, AssemblyError> {
    let (store, clock) = (view.store(), view.store().clock());
    let value = wall.value.read(x, clock.time(), store);
    if !value.is_finite() {
        return Err(ElementError::Coefficient {
            name: "normal component".into(),
            value,
            place: Place::new(x),
        }
        .into());
    }
    // The constant of a tie has no rate.
    let changes = clock.steps().first().is_some_and(|step| {
        clock.step_count() > 0 && wall.value.read(x, clock.time() - step, store) != value
    });
    require(!changes || view.mesh().discrete().time_orders()?[component] == 0, || {
        "the normal component of a field that has a time derivative cannot change with time; prescribe the whole vector".into()
    })?;
    Ok(value)
}

/// Fails if a node of a wall moves across it.
fn check_still(view: MeshView, first: Slot, normal: Direction, x: &[f64]) -> Result<(), AssemblyError> {
    let (slots, Some(step)) = (view.store().slots(), view.store().clock().steps().first()) else {
        return Ok(());
    };
    let place = first.offset(view.mesh().layout().geometry_offset());
    let velocity = Vector(
        [0, 1, 2].map(|axis| if axis < x.len() { slots.time_derivative(1, place.offset(axis)) } else { 0.0 }),
    );
    let rounding = 1e-9 * x.iter().map(|own| own.abs()).sum::<f64>() / step;
    require(velocity.dot(normal).abs() <= 1e-3 * length(velocity) + rounding, || {
        format!("the wall moves at {}, and slip needs one that stays where it is", Place::new(x))
    })
}

/// Moves shares to the nodes that their own follow, by hanging or periodicity. Returns those that now have
/// one node, and those that were spread over several.
fn to_masters(shares: Vec<Share>, dimension: usize, known: &Elimination) -> (Vec<Share>, Vec<Share>) {
    let homes: FxHashMap<_, _> = shares
        .iter()
        .flat_map(|share| (0..dimension).map(|axis| (share.first.offset(axis), (share.first, axis))))
        .collect();
    let (mut whole, mut spread) = (Vec::new(), Vec::new());
    for share in shares {
        let mut parts: Vec<Share> = Vec::new();
        let mut is_on_wall = true;
        for axis in 0..dimension {
            for (master, weight) in known.reduce(&[(share.first.offset(axis), 1.0)], 0.0).terms {
                let Some(&(first, along)) = homes.get(&master) else {
                    is_on_wall = false;
                    continue;
                };
                let place = parts.iter().position(|part| part.first == first).unwrap_or(parts.len());
                parts.extend((place == parts.len()).then(|| Share {
                    first,
                    normal: Vector([0.0; 3]),
                    integral: Vector([0.0; 3]),
                    ..share.clone()
                }));
                parts[place].normal.0[along] += weight * share.normal[axis];
                parts[place].integral.0[along] += weight * share.integral[axis];
            }
        }
        match parts.len() {
            _ if !is_on_wall => whole.push(share),
            1 if length(parts[0].normal) > 0.5 * share.area => whole.append(&mut parts),
            _ => spread.append(&mut parts),
        }
    }
    (whole, spread)
}

/// Sums the shares of each smooth side of each node. Also returns the places of each node's sums.
fn into_sides(shares: Vec<Share>) -> (Vec<Share>, FxHashMap<Slot, Vec<usize>>) {
    let mut kinks = FxHashMap::<Option<usize>, f64>::default();
    let mut at_nodes = FxHashMap::<Slot, Vec<&Share>>::default();
    for share in &shares {
        let others = at_nodes.entry(share.first).or_default();
        let angles = others
            .iter()
            .filter(|other| other.boundary == share.boundary)
            .map(|other| angle(other.normal, share.normal));
        let kink = kinks.entry(share.boundary).or_default();
        *kink = angles.filter(|&angle| angle < SHARP).fold(*kink, f64::max);
        others.push(share);
    }
    let mut sides: Vec<Share> = Vec::new();
    let mut places = FxHashMap::<Slot, Vec<usize>>::default();
    for share in shares {
        let is_smooth = |side: &Share| {
            let slight = SLIGHT + 2.0 * kinks[&side.boundary].max(kinks[&share.boundary]);
            angle(side.normal, share.normal)
                < if side.boundary == share.boundary { SHARP } else { slight.min(SHARP) }
        };
        let own = places.entry(share.first).or_default();
        let Some(&place) = own.iter().find(|&&place| is_smooth(&sides[place])) else {
            own.push(sides.len());
            sides.push(share);
            continue;
        };
        let side = &mut sides[place];
        (side.normal, side.integral) = (side.normal + share.normal, side.integral + share.integral);
        (side.area, side.value) = (side.area + share.area, side.value + share.value);
        side.is_weightless &= share.is_weightless;
        side.order = side.order.max(share.order);
        side.faces.extend(share.faces);
    }
    (sides, places)
}

/// The relations of all walls of the vector that starts at a component, each with its wall's order.
pub(super) fn slip_relations(
    view: MeshView,
    walls: &[Wall],
    component: usize,
    known: &Elimination,
) -> Result<Vec<(Relation, usize)>, AssemblyError> {
    let (layout, mut seen, mut shares) = (view.mesh().layout(), FxHashSet::default(), Vec::new());
    for wall in walls.iter().rev() {
        for face in
            view.faces(wall.boundary.clone())?.into_iter().filter(|face| face.element().has(component))
        {
            if seen.insert((face.element().index(), face.number())) {
                shares.extend(shares_of(view, face, seen.len(), wall, component)?);
            }
        }
    }
    let (whole, spread) = to_masters(shares, layout.dimension(), known);
    let (mut sides, places) = into_sides(whole);
    for share in spread {
        // A weight may be negative, which turns the normal round.
        let nearness =
            |&place: &usize| sides[place].normal.dot(share.normal).abs() / length(sides[place].normal);
        if let Some(&place) =
            places.get(&share.first).into_iter().flatten().max_by(|a, b| nearness(a).total_cmp(&nearness(b)))
        {
            sides[place].integral = sides[place].integral + share.integral;
        }
    }
    // A position is measured from where it was undeformed.
    let reference = layout
        .position()
        .filter(|space| space.first_component == component)
        .map(|_| layout.reference_offset());
    let add = |relation: &mut Relation, side: &Share, direction: Direction| {
        let terms = (0..layout.dimension()).map(|axis| (side.first.offset(axis), direction[axis]));
        relation.sum += direction.dot(side.normal) / length(side.normal) * side.value / side.area;
        relation.sum += reference.map_or(0.0, |by| {
            terms.clone().map(|(slot, factor)| factor * view.store().slots().read(0, slot.offset(by))).sum()
        });
        relation.terms.extend(terms);
    };
    let mut relations = vec![Relation::default(); sides.len()];
    let mut weighty = FxHashMap::<usize, Vec<usize>>::default();
    for (place, side) in sides.iter().enumerate() {
        add(&mut relations[place], side, if side.is_weightless { side.normal } else { side.integral });
        side.faces
            .iter()
            .filter(|_| !side.is_weightless)
            .for_each(|&face| weighty.entry(face).or_default().push(place));
    }
    for side in sides.iter().filter(|side| side.is_weightless) {
        let neighbours: Vec<_> = side.faces.iter().filter_map(|face| weighty.get(face)).flatten().collect();
        neighbours.iter().for_each(|&&place| {
            add(&mut relations[place], side, side.integral * (1.0 / neighbours.len() as f64))
        });
    }
    let mut all: Vec<_> = relations.into_iter().zip(&sides).collect();
    all.sort_by_key(|own| !own.1.is_weightless);
    Ok(all.into_iter().map(|(relation, side)| (relation, side.order)).collect())
}
