//! Reading meshes. Each format's reader gives the [`Contents`](contents::Contents) of a file as they stand, and `convert`
//! makes a coarse mesh of those.

mod abaqus;
mod collapsed;
mod complete;
mod contents;
mod convert;
mod cursor;
mod gmsh;
mod groups;
mod kind;
mod stored;
mod tags;
mod triangle;
mod vtk;

use std::path::Path;

use oomph_mesh::CoarseMesh;

pub use self::stored::ResultFile;
use crate::error::IoError;
use crate::text::unmarked;

/// Reads a mesh in any of these formats, which it tells apart by their content.
///
/// | Format | Its groups |
/// | --- | --- |
/// | Gmsh, of version 1, 2 or 4 | Physical groups, each by its name and its number |
/// | VTU, and legacy VTK | The values of one array of whole numbers on the cells |
/// | Abaqus `.inp` | Sets of elements and of nodes, and surfaces |
/// | Triangle and TetGen, given any of the `.node`, `.ele`, `.poly`, `.edge` and `.face` files | Markers, and the last attribute |
///
/// The elements of highest dimension, of up to third order, become cells. Groups of those become regions, groups of one
/// dimension fewer boundaries, and the rest groups of edges or points.
///
/// An error gives the file, the line or byte, and the cause. Likely mistakes in making the file are warnings.
pub fn read_mesh(path: impl AsRef<Path>) -> Result<CoarseMesh, IoError> {
    let path = path.as_ref();
    let content = load(path)?;

    let start = content.trim_ascii_start();
    let starts_with =
        |word: &str| start.get(..word.len()).is_some_and(|own| own.eq_ignore_ascii_case(word.as_bytes()));
    let extension = path.extension().map(|own| own.to_string_lossy().to_lowercase()).unwrap_or_default();
    let contents = if triangle::EXTENSIONS.contains(&extension.as_str()) {
        triangle::read(path)
    } else if starts_with("<") || starts_with("# vtk") || ["vtk", "vtu"].contains(&extension.as_str()) {
        vtk::read(&content)
    } else if starts_with("*") || extension == "inp" {
        abaqus::read(path, &content)
    } else {
        gmsh::read(&content)
    };

    let name = path.display().to_string();
    let mesh = contents.map_err(IoError::Format).and_then(|contents| convert::coarse_mesh(contents, &name));
    mesh.map_err(|error| IoError::Format(format!("{name}: {error}")))
}

/// Reads a mesh from the content of a Gmsh file, as [`read_mesh`] does.
pub fn parse_gmsh(content: &[u8]) -> Result<CoarseMesh, IoError> {
    convert::coarse_mesh(gmsh::read(&unmarked(content.to_vec())).map_err(IoError::Format)?, "the mesh file")
}

fn load(path: &Path) -> Result<Vec<u8>, IoError> {
    std::fs::read(path).map(unmarked).map_err(|cause| IoError::File {
        action: "read",
        path: path.to_owned(),
        cause,
    })
}
