//! VTK's unstructured grids, as XML or in the legacy format.

mod legacy;
mod numbers;
mod xml;

use oomph_element::Cell;

use super::contents::{Contents, finite};
use super::cursor::Parsed;
use super::kind::{Kind, Order};

/// The arrays that programs keep their groups in, in lower case. The first that a file has is taken.
const GROUP_ARRAYS: [&str; 9] = [
    "gmsh:physical",
    "region",
    "cellentityids",
    "materialids",
    "materialid",
    "material",
    "medit:ref",
    "name_to_read",
    "tetgen:ref",
];

const NOT_UNSTRUCTURED: &str =
    "only an unstructured grid can be read; in ParaView, apply `Append Datasets` and save that as VTU";

/// One piece of a grid. Whole numbers are kept in floating point too, which holds all that could be meant.
#[derive(Default)]
struct Grid {
    coordinates: Vec<f64>,
    connectivity: Vec<f64>,
    /// Where the points of each cell end.
    ends: Vec<f64>,
    types: Vec<f64>,
    /// The arrays that have one whole number for each cell.
    labels: Vec<(String, Vec<f64>)>,
}

/// Each array on the points by its name: its number of components, and its values.
pub(super) type PointData = std::collections::BTreeMap<String, (usize, Vec<f64>)>;

/// Reads a VTU file with the arrays on its points.
pub(super) fn read_with_values(content: &[u8]) -> Parsed<(Contents, PointData)> {
    let (mut contents, mut values) = (Contents::default(), PointData::new());
    xml::read(content, &mut contents, Some(&mut values))?;
    Ok((contents, values))
}

pub(super) fn read(content: &[u8]) -> Parsed<Contents> {
    let mut contents = Contents { may_repeat: true, ..Contents::default() };
    if content.trim_ascii_start().starts_with(b"<") {
        xml::read(content, &mut contents, None)
    } else {
        legacy::read(content, &mut contents)
    }?;
    Ok(contents)
}

/// The kind of a cell of one of VTK's types, with so many points.
fn kind_of(number: f64, points: usize, is_old: bool) -> Option<Kind> {
    let cell = match (number as i64, points) {
        (1 | 2, 1) => Cell::Point,
        (3 | 4, 2) | (21, 3) | (35 | 68, _) => Cell::Line,
        (5 | 7, 3) | (22, 6) | (69, 3 | 6 | 10) => Cell::Triangle,
        (7..=9, 4) | (23, 8) | (28, 9) | (70, 4 | 9 | 16) => Cell::Quadrilateral,
        (10, 4) | (24, 10) | (71, 4 | 10 | 20) => Cell::Tetrahedron,
        (11 | 12, 8) | (25, 20) | (29, 27) | (72, 8 | 27 | 64) => Cell::Brick,
        (13, 6) | (26, 15) | (32, 18) | (73, 6 | 18 | 40) => Cell::Prism,
        (14, 5) | (27, 13) => Cell::Pyramid,
        // Gmsh writes a curved pyramid as a linear one with more points, in its own order.
        (14, _) => return Kind::new(Cell::Pyramid, points, Order::Gmsh),
        _ => return None,
    };
    Kind::new(cell, points, if is_old && number == 72.0 { Order::OldVtk } else { Order::Vtk })
}

impl Grid {
    /// The array that its groups are in: one of the usual names, or else the only one.
    fn groups(&self, contents: &mut Contents) -> Option<&[f64]> {
        let labels: Vec<_> = self.labels.iter().filter(|own| own.1.len() == self.types.len()).collect();
        let named =
            GROUP_ARRAYS.iter().find_map(|name| labels.iter().find(|own| own.0.eq_ignore_ascii_case(name)));
        let is_other = |own: &&&(String, Vec<f64>)| {
            !own.0.starts_with("vtk") && !["level", "gmsh:geometrical"].contains(&&own.0[..])
        };
        let others: Vec<_> = labels.iter().filter(is_other).collect();
        if named.is_none() && others.len() > 1 {
            let names: Vec<_> = others.iter().map(|own| own.0.as_str()).collect();
            let warning = format!(
                "any of the arrays {} could hold its groups; call the one that does `region`",
                names.join(", ")
            );
            contents.warnings.push(warning);
        }
        named.or(others.first().copied().filter(|_| others.len() == 1)).map(|own| &own.1[..])
    }

    fn add_to(&self, contents: &mut Contents, is_old: bool) -> Result<(), String> {
        let (first, (points, _)) = (contents.points.len(), self.coordinates.as_chunks::<3>());
        for &point in points {
            contents.points.push(finite(point)?);
        }
        if self.ends.len() != self.types.len() {
            return Err(format!(
                "there are {} cells, but {} types of cell",
                self.ends.len(),
                self.types.len()
            ));
        }
        let ghosts = self.labels.iter().find(|own| own.0 == "vtkGhostType").map_or(&[][..], |own| &own.1);
        let (groups, mut start, mut nodes) = (self.groups(contents), 0, Vec::new());
        for (cell, (&end, &number)) in self.ends.iter().zip(&self.types).enumerate() {
            let given = self.connectivity.get(std::mem::replace(&mut start, end as usize)..end as usize);
            let given = given.ok_or_else(|| format!("the points of cell {cell} are not all in the file"))?;
            let kind = kind_of(number, given.len(), is_old).ok_or_else(|| {
                format!(
                    "cell {cell} is of type {number} with {} points, which is not supported; save cells of up to third \
                     order, and no polygons or polyhedra",
                    given.len()
                )
            })?;
            nodes.clear();
            for &point in given {
                if !(0.0..points.len() as f64).contains(&point) {
                    return Err(format!("cell {cell} uses point {point}, but there are {}", points.len()));
                }
                nodes.push((first + point as usize) as u32);
            }
            // A pixel or voxel does not list its corners in rings.
            if number == 8.0 || number == 11.0 {
                nodes.chunks_exact_mut(4).for_each(|ring| ring.swap(2, 3));
            }
            if ghosts.get(cell).is_none_or(|&ghost| ghost as u8 & 1 == 0) {
                let group = groups.map(|all| all[cell] as i64).filter(|&group| group >= 0);
                contents.push_reduced(kind, group.as_slice(), &nodes);
            }
        }
        Ok(())
    }
}
