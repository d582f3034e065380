//! Tecplot's text format, laid out as oomph-lib writes it.

use std::fmt::Write;
use std::path::Path;

use oomph_mesh::{MeshError, MeshView};

use crate::IoError;
use crate::file::replace;
use crate::lattice::{Lattice, by_shape, locals, simplices};

/// Writes a zone for each element, with this many `points` along each side.
///
/// Each line has a point's coordinates, and then every component of the fields; for a solid, of the
/// displacement. A line, quadrilateral or brick is an ordered zone, as in `ZONE I=5, J=5`. A
/// triangle or tetrahedron is an `FEPOINT` zone. Fails, leaving any earlier file as it was, unless
/// there are from 2 to 100 points and the file can be written.
pub fn write_tecplot(path: impl AsRef<Path>, view: MeshView, points: usize) -> Result<(), IoError> {
    if !(2..=100).contains(&points) {
        return Err(IoError::Format(format!("a Tecplot zone has from 2 to 100 points a side, not {points}")));
    }
    view.mesh().cells(view.store()).check_handles().map_err(MeshError::from)?;
    let zones = by_shape(view.mesh(), |layout| {
        let (dimension, simplex) = (layout.shape().dimension(), layout.shape().is_simplex());
        let lattice = Lattice::new(layout, &locals(dimension, simplex, points - 1));
        if !simplex {
            return (
                format!(
                    "ZONE {}\n",
                    ["I", "J", "K"].map(|axis| format!("{axis}={points}"))[..dimension].join(", ")
                ),
                lattice,
                String::new(),
            );
        }
        let (cells, kind) =
            (simplices(dimension, true, points - 1), ["TRIANGLE", "TETRAHEDRON"][dimension - 2]);
        let line = |cell: &Vec<usize>| {
            cell.iter().map(|point| (point + 1).to_string()).collect::<Vec<_>>().join(" ") + "\n"
        };
        (
            format!("ZONE N={}, E={}, F=FEPOINT, ET={kind}\n", lattice.points, cells.len()),
            lattice,
            cells.iter().map(line).collect(),
        )
    });
    let (mut text, mut rows) = (String::new(), Vec::new());
    for element in view.elements() {
        let (head, lattice, foot) = &zones[usize::from(element.id().is_simplex())];
        lattice.evaluate(element, view.store(), &mut rows);
        text += head;
        for row in rows.chunks(lattice.width) {
            row[..view.mesh().dimension()]
                .iter()
                .chain(&row[3..])
                .for_each(|number| _ = write!(text, "{number:?} "));
            text.pop();
            text.push('\n');
        }
        text += foot;
    }
    replace(path.as_ref(), text.as_bytes())
}
