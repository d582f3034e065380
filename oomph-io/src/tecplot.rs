//! Tecplot's text format, laid out as oomph-lib writes it.

use std::fmt::Write;
use std::path::Path;

use oomph_element::Cell;
use oomph_mesh::{Derived, MeshView};

use crate::error::IoError;
use crate::file::replace;
use crate::lattice::{locals, simplices};
use crate::results::Results;

/// Writes a zone for each element, with this many `points` along each side.
///
/// A `VARIABLES` line names the columns. A mesh with an [offset](oomph_mesh::Mesh::offset) has all three coordinates.
/// Each later line has a point's coordinates, and then every component of the fields; for a solid, of the
/// displacement. A line, quadrilateral or brick is an ordered zone, as in `ZONE I=5, J=5`. Any
/// other cell is an `FEPOINT` zone. Fails, leaving any earlier file as it was, unless
/// there are from 2 to 100 points and the file can be written.
pub fn write_tecplot(path: impl AsRef<Path>, view: MeshView, points: usize) -> Result<(), IoError> {
    Tecplot::new(view, points).write(path)
}

/// A Tecplot file with more than the defaults of [`write_tecplot`].
#[derive(Clone, Debug)]
pub struct Tecplot<'a> {
    view: MeshView<'a>,
    points: usize,
    derived: Vec<Derived<'a>>,
}

impl<'a> Tecplot<'a> {
    /// The file for a mesh, with this many `points` along each side of an element.
    pub fn new(view: MeshView<'a>, points: usize) -> Self {
        Tecplot { view, points, derived: Vec::new() }
    }

    /// Adds the components of a derived field at the end of each line.
    pub fn with_derived(mut self, derived: Derived<'a>) -> Self {
        self.derived.push(derived);
        self
    }

    /// Writes the file, or fails as [`write_tecplot`] does.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), IoError> {
        replace(path.as_ref(), self.text()?.as_bytes())
    }

    fn text(&self) -> Result<String, IoError> {
        let Tecplot { view, points, .. } = *self;
        if !(2..=100).contains(&points) {
            return Err(IoError::Format(format!(
                "a Tecplot zone has from 2 to 100 points a side, not {points}"
            )));
        }
        let results = Results::new(view, &self.derived)?;
        let offset = view.mesh().offset();
        let axes = if offset != [0.0; 3] { 3 } else { view.mesh().dimension() };
        let mut text = variables(&results, axes);
        for (shape, elements) in results.blocks() {
            let (head, foot) = frame(shape.cell(), points);
            results.for_each(&elements, &locals(shape.cell(), points - 1), |_, rows| {
                text += &head;
                for row in rows.chunks(results.width) {
                    let position =
                        (0..axes).map(|axis| if offset[axis] == 0.0 { row[axis] } else { offset[axis] });
                    for number in position.chain(row[3..].iter().copied()) {
                        _ = write!(text, "{number:?} ");
                    }
                    text.pop();
                    text.push('\n');
                }
                text += &foot;
            })?;
        }
        Ok(text)
    }
}

/// The line that names so many coordinates, and then each component.
fn variables(results: &Results, axes: usize) -> String {
    let mut names: Vec<_> = ["x", "y", "z"][..axes].iter().map(|&axis| axis.to_owned()).collect();
    for output in &results.outputs {
        let name = output.name.replace(|c: char| c == '"' || c.is_control(), " ");
        let count = output.columns.len();
        names.extend((0..count).map(|k| if count == 1 { name.clone() } else { format!("{name}_{k}") }));
    }
    format!("VARIABLES = \"{}\"\n", names.join("\", \""))
}

/// What comes before and after the rows of a zone.
fn frame(cell: Cell, points: usize) -> (String, String) {
    if cell.is_box() {
        let sizes = ["I", "J", "K"].map(|axis| format!("{axis}={points}"));
        return (format!("ZONE {}\n", sizes[..cell.dimension()].join(", ")), String::new());
    }
    let pieces = simplices(cell, points - 1);
    let kind = if cell == Cell::Triangle { "TRIANGLE" } else { "TETRAHEDRON" };
    let line = |piece: &Vec<usize>| {
        piece.iter().map(|point| (point + 1).to_string()).collect::<Vec<_>>().join(" ") + "\n"
    };
    let head =
        format!("ZONE N={}, E={}, F=FEPOINT, ET={kind}\n", cell.lattice(points - 1).count(), pieces.len());
    (head, pieces.iter().map(line).collect())
}
