//! Gmsh's mesh format, versions 2.2 and 4.1, as text or binary.
//!
//! `sections` reads the file as it stands, and `convert` makes a coarse mesh of that.

mod convert;
mod cursor;
mod kind;
mod sections;
mod tags;

use std::path::Path;

use oomph_mesh::CoarseMesh;

use crate::error::IoError;

/// Reads a mesh of first or second order: of lines, of triangles and quadrilaterals in a plane, of
/// tetrahedra, or of hexahedra.
///
/// The elements of highest dimension become cells, turned the right way if need be. Physical
/// groups of those become regions, groups of one dimension fewer boundaries, and the rest groups of edges or points. Each answers to its
/// name and its number. An error gives the file, the line or byte, and the cause.
pub fn read_gmsh(path: impl AsRef<Path>) -> Result<CoarseMesh, IoError> {
    let path = path.as_ref();
    let content = std::fs::read(path).map_err(|cause| IoError::File {
        action: "read",
        path: path.to_owned(),
        cause,
    })?;
    parse_gmsh(&content).map_err(|error| IoError::Format(format!("{}: {error}", path.display())))
}

/// As [`read_gmsh`], from a file's content.
pub fn parse_gmsh(content: &[u8]) -> Result<CoarseMesh, IoError> {
    // Redirecting output in Windows PowerShell writes UTF-16.
    if let [0xff, 0xfe, rest @ ..] = content {
        let units: Vec<_> = rest.as_chunks().0.iter().map(|&unit| u16::from_le_bytes(unit)).collect();
        return parse_gmsh(String::from_utf16_lossy(&units).as_bytes());
    }
    let mut cursor = cursor::Cursor::new(content);
    convert::coarse_mesh(sections::read(&mut cursor).map_err(IoError::Format)?, &cursor)
}
