//! Gmsh's mesh format, versions 2.2 and 4.1, as text or binary.
//!
//! `sections` reads the file as it stands, and `convert` makes a coarse mesh of that.

mod convert;
mod cursor;
mod kind;
mod sections;

use std::path::Path;

use oomph_mesh::CoarseMesh;

use crate::IoError;

/// Reads a mesh of lines, quadrilaterals or hexahedra, of first or second order.
///
/// The elements of highest dimension become cells, turned the right way if need be. Physical
/// groups of one dimension fewer become boundaries, which answer to their name and their number.
pub fn read_gmsh(path: impl AsRef<Path>) -> Result<CoarseMesh, IoError> {
    let path = path.as_ref();
    let content = std::fs::read(path).map_err(|cause| IoError::File {
        action: "read",
        path: path.to_owned(),
        cause,
    })?;
    parse_gmsh(&content).map_err(|error| match error {
        IoError::Format(message) => IoError::Format(format!("{}: {message}", path.display())),
        error => error,
    })
}

/// As [`read_gmsh`], from a file's content.
pub fn parse_gmsh(content: &[u8]) -> Result<CoarseMesh, IoError> {
    convert::coarse_mesh(&sections::read(content).map_err(IoError::Format)?)
}
