//! Reading meshes. Each format's reader gives the [`Contents`](contents::Contents) of a file as they stand, and `convert`
//! makes a coarse mesh of those.

mod abaqus;
mod complete;
mod contents;
mod convert;
mod cursor;
mod gmsh;
mod groups;
mod kind;
mod tags;
mod triangle;
mod vtk;

use std::borrow::Cow;
use std::path::Path;

use oomph_mesh::CoarseMesh;

use self::contents::Contents;
use self::cursor::Parsed;
use crate::error::IoError;

/// Reads a mesh in any of these formats, which it tells apart by their content.
///
/// | Format | Its groups |
/// | --- | --- |
/// | Gmsh, as for [`read_gmsh`] | Physical groups |
/// | VTU, and legacy VTK | The values of one array of whole numbers on the cells |
/// | Abaqus `.inp` | Sets of elements and of nodes, and surfaces |
/// | Triangle and TetGen, given any of the `.node`, `.ele`, `.poly`, `.edge` and `.face` files | Markers, and the last attribute |
///
/// An error gives the file, the line or byte, and the cause. Likely mistakes in making the file are warnings.
pub fn read_mesh(path: impl AsRef<Path>) -> Result<CoarseMesh, IoError> {
    let path = path.as_ref();
    let content = load(path)?;
    let content = decode(&content);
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
    convert_file(path, contents)
}

/// Reads a Gmsh file of version 1, 2 or 4, with any cells of up to third order.
///
/// The elements of highest dimension become cells, turned the right way if need be. Physical
/// groups of those become regions, groups of one dimension fewer boundaries, and the rest groups of edges or points.
/// Each answers to its name and its number. An error gives the file, the line or byte, and the cause.
pub fn read_gmsh(path: impl AsRef<Path>) -> Result<CoarseMesh, IoError> {
    convert_file(path.as_ref(), gmsh::read(&decode(&load(path.as_ref())?)))
}

/// As [`read_gmsh`], from a file's content.
pub fn parse_gmsh(content: &[u8]) -> Result<CoarseMesh, IoError> {
    convert::coarse_mesh(gmsh::read(&decode(content)).map_err(IoError::Format)?, "the mesh file")
}

fn convert_file(path: &Path, contents: Parsed<Contents>) -> Result<CoarseMesh, IoError> {
    let name = path.display().to_string();
    let mesh = contents.map_err(IoError::Format).and_then(|contents| convert::coarse_mesh(contents, &name));
    mesh.map_err(|error| IoError::Format(format!("{name}: {error}")))
}

fn load(path: &Path) -> Result<Vec<u8>, IoError> {
    std::fs::read(path).map_err(|cause| IoError::File { action: "read", path: path.to_owned(), cause })
}

/// A file's bytes without any byte-order mark. Redirecting output in Windows PowerShell writes UTF-16.
fn decode(content: &[u8]) -> Cow<'_, [u8]> {
    let from_units = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<_> = rest.as_chunks().0.iter().map(|&bytes| unit(bytes)).collect();
        Cow::Owned(String::from_utf16_lossy(&units).into_bytes())
    };
    match content {
        [0xff, 0xfe, rest @ ..] => from_units(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => from_units(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] => Cow::Borrowed(rest),
        _ => Cow::Borrowed(content),
    }
}

/// Bytes as text. Those that are not UTF-8 come from systems that write Latin-1.
fn text_of(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(|&byte| char::from(byte)).collect(), Cow::Borrowed)
}
