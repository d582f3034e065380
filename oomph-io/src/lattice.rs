//! Evenly spaced points in an element, and the results there.

use oomph_element::kernel::{Layout, Space, Storage};
use oomph_element::{Interpolation, Shape};
use oomph_mesh::ElementView;

/// A field as files show it.
pub(crate) struct Output {
    pub name: String,
    pub components: usize,
}

/// The fields that are results. A position is shown as the displacement.
pub(crate) fn outputs(layout: &Layout) -> impl Iterator<Item = (&Space, Output)> {
    layout
        .spaces()
        .iter()
        .filter(|space| space.is_primary() && !matches!(space.storage, Storage::Shared(_)))
        .map(|space| {
            let moves = space.field.interpolation() == Interpolation::Position;
            (
                space,
                Output {
                    name: if moves { "displacement" } else { space.field.name() }.to_owned(),
                    components: space.field.components(),
                },
            )
        })
}

/// The steps of the points of a lattice with `gaps` along each edge, the first axis running fastest.
pub(crate) fn steps(dimension: usize, simplex: bool, gaps: usize) -> Vec<[usize; 3]> {
    let side = gaps + 1;
    let all = (0..side.pow(dimension as u32))
        .map(|index| [index % side, index / side % side, index / (side * side)]);
    all.filter(|steps| !simplex || steps.iter().sum::<usize>() <= gaps).collect()
}

/// The local coordinates of such points.
pub(crate) fn locals(dimension: usize, simplex: bool, gaps: usize) -> Vec<[f64; 3]> {
    let local =
        |step: usize| if simplex { step as f64 / gaps as f64 } else { 2.0 * step as f64 / gaps as f64 - 1.0 };
    steps(dimension, simplex, gaps)
        .into_iter()
        .map(|steps| [0, 1, 2].map(|axis| if axis < dimension { local(steps[axis]) } else { 0.0 }))
        .collect()
}

/// Cuts a lattice of two or three dimensions into simplices, as lists of its points.
///
/// Each small cube is cut along its rising paths. A simplex's lattice is sheared to fit those cuts.
pub(crate) fn simplices(dimension: usize, simplex: bool, gaps: usize) -> Vec<Vec<usize>> {
    let index: rustc_hash::FxHashMap<_, _> = steps(dimension, simplex, gaps).into_iter().zip(0..).collect();
    let point = |[a, b, c]: [usize; 3]| {
        index.get(&if simplex { [a.checked_sub(b)?, b.checked_sub(c)?, c] } else { [a, b, c] }).copied()
    };
    let orders = [[0, 1, 2], [1, 0, 2], [1, 2, 0], [0, 2, 1], [2, 0, 1], [2, 1, 0]];
    let path = |mut at: [usize; 3], turn: usize| {
        let mut corners = vec![point(at)?];
        for &axis in &orders[turn][..dimension] {
            at[axis] += 1;
            corners.push(point(at)?);
        }
        // Every other order of the axes runs the wrong way round.
        corners.swap(0, turn % 2);
        Some(corners)
    };
    steps(dimension, false, gaps - 1)
        .into_iter()
        .flat_map(|at| (0..if dimension == 2 { 2 } else { 6 }).filter_map(move |turn| path(at, turn)))
        .collect()
}

/// The functions that are not zero at a point, with their values.
type Felt = Vec<(usize, f64)>;

/// Evaluates elements of one layout at fixed local coordinates.
pub(crate) struct Lattice {
    /// The position and then each output, with the functions that are felt at each point.
    tables: Vec<(Space, Vec<Felt>)>,
    /// The numbers for each point: three coordinates, and then every component of the outputs.
    pub width: usize,
    pub points: usize,
}

impl Lattice {
    pub fn new(layout: &Layout, locals: &[[f64; 3]]) -> Self {
        let table = |space: &Space| {
            let felt = |&s| {
                space
                    .basis
                    .functions(s)
                    .values()
                    .iter()
                    .copied()
                    .enumerate()
                    .filter(|term| term.1.abs() > 1e-14)
                    .collect()
            };
            (space.clone(), locals.iter().map(felt).collect())
        };
        let tables = [table(layout.deformed().geometry())]
            .into_iter()
            .chain(outputs(layout).map(|(space, _)| table(space)));
        Lattice {
            tables: tables.collect(),
            width: 3 + outputs(layout).map(|(_, output)| output.components).sum::<usize>(),
            points: locals.len(),
        }
    }

    /// The lattice of a shape's own nodes.
    pub fn at_nodes(layout: &Layout) -> Self {
        let shape: Shape = layout.shape();
        Self::new(layout, &(0..shape.node_count()).map(|node| shape.node_local(node)).collect::<Vec<_>>())
    }

    /// Overwrites `rows` with the numbers of one point after another.
    pub fn evaluate(&self, element: ElementView, store: &oomph_data::Store, rows: &mut Vec<f64>) {
        rows.clear();
        rows.resize(self.points * self.width, 0.0);
        let (slots, mut local, mut first) = (store.slots(), Vec::new(), 0);
        for (space, table) in &self.tables {
            let (components, reference) = (space.field.components(), element.layout().reference_offset());
            let moves = space.field.interpolation() == Interpolation::Position;
            local.clear();
            element.for_each_slot(space, |slot| {
                local.push(
                    slots.read(0, slot) - if moves { slots.read(0, slot.offset(reference)) } else { 0.0 },
                )
            });
            for (row, terms) in rows.chunks_mut(self.width).zip(table) {
                (0..components).for_each(|k| {
                    row[first + k] = terms
                        .iter()
                        .map(|&(function, weight)| weight * local[function * components + k])
                        .sum()
                });
            }
            first = if first == 0 { 3 } else { first + components };
        }
    }
}

/// One thing for each shape of a mesh, by whether an element is a simplex.
pub(crate) fn by_shape<T>(mesh: &oomph_mesh::Mesh, make: impl Fn(&Layout) -> T) -> [T; 2] {
    let ids = &mesh.connectivity().ids;
    [ids[0], ids[ids.len() - 1]].map(|id| make(mesh.layout_of(id)))
}
