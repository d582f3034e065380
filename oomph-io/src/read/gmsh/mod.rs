//! Gmsh's mesh format, versions 1, 2 and 4, as text or binary.

mod entities;
mod kinds;
mod sections;

use self::entities::Entities;
use super::contents::Contents;
use super::cursor::{Cursor, Encoding, Parsed};
use super::tags::Tags;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Version {
    #[default]
    One,
    Two,
    FourZero,
    FourOne,
}

#[derive(Default)]
struct Reader {
    contents: Contents,
    version: Version,
    tags: Tags,
    entities: Entities,
}

pub(super) fn read(content: &[u8]) -> Parsed<Contents> {
    let (cursor, mut reader) = (&mut Cursor::new(content), Reader::default());
    if cursor.skip_to(b"$MeshFormat").is_none() && !cursor.clone().word().eq_ignore_ascii_case(b"$NOD") {
        return Err(not_gmsh(content));
    }
    while cursor.skip_to(b"$").is_some() {
        cursor.section = String::from_utf8_lossy(cursor.line()).into_owned();
        let (name, end) = (cursor.section[1..].to_lowercase(), format!("$End{}", &cursor.section[1..]));
        match (name.as_str(), reader.version >= Version::FourZero) {
            ("meshformat", _) => reader.version = format(cursor)?,
            ("physicalnames", _) => reader.read_names(cursor)?,
            ("entities", true) => reader.entities.read(cursor, reader.version, false)?,
            ("partitionedentities", true) => reader.entities.read(cursor, reader.version, true)?,
            ("nodes", true) => reader.read_nodes(cursor)?,
            ("nodes" | "nod", false) => reader.read_old_nodes(cursor, false)?,
            ("parametricnodes", false) => reader.read_old_nodes(cursor, true)?,
            ("elements", true) => reader.read_elements(cursor)?,
            ("elements" | "elm", false) => reader.read_old_elements(cursor)?,
            _ => {
                // A problem need not be periodic, so a section that cannot be read does no harm until it is used.
                if name == "periodic" {
                    reader.contents.links = reader.read_links(&mut cursor.clone()).unwrap_or_default();
                }
                cursor.skip_to(end.as_bytes()).ok_or_else(|| cursor.unexpected(&end, &[]))?;
            }
        }
        let word = cursor.word();
        if !word.eq_ignore_ascii_case(end.as_bytes()) {
            return Err(cursor.unexpected(&end, word));
        }
    }
    let Reader { mut contents, entities, version, .. } = reader;
    entities.give_groups(&mut contents);
    let has_groups = contents.blocks.iter().any(|block| !block.groups.is_empty());
    contents.may_lack_body = has_groups && version < Version::FourZero;
    if !has_groups && !contents.names.is_empty() {
        let warning = "its physical groups have names but no elements, as when format 2 is saved with `Mesh.SaveAll`; \
                       turn that off, or save in format 4.1";
        contents.warnings.push(warning.into());
    }
    Ok(contents)
}

fn not_gmsh(content: &[u8]) -> String {
    if matches!(content.trim_ascii_start(), [b'(', b'0'..=b'9', ..]) {
        return "this is an ANSYS Fluent mesh, not a Gmsh one, though both end in .msh; with meshio, write it with \
                `file_format=\"gmsh22\"`"
            .into();
    }
    "this is not a Gmsh mesh, since it has no $MeshFormat; save one in format 4.1 or 2.2, or as VTU, VTK or Abaqus".into()
}

/// Sets the encoding, and returns the version.
fn format(cursor: &mut Cursor) -> Parsed<Version> {
    cursor.encoding = Encoding::Text;
    let given: String = cursor.text("a version")?;
    let (binary, size_bytes): (u8, usize) =
        (cursor.text("0 for text or 1 for binary")?, cursor.text("a data size")?);
    let version = match given.parse::<f64>() {
        Ok(2.0..=2.2) => Version::Two,
        Ok(4.0) => Version::FourZero,
        Ok(4.1) => Version::FourOne,
        _ => {
            return Err(
                cursor.error(format!("version {given} is not supported; save the mesh in format 4.1 or 2.2"))
            );
        }
    };
    if binary != 0 {
        cursor.line();
        cursor.encoding = Encoding::Binary { big_endian: false, size_bytes: 4 };
        let one = cursor.int()?;
        if !matches!((one, size_bytes), (1 | 0x0100_0000, 4 | 8)) {
            return Err(cursor.error("the binary header is damaged"));
        }
        let size_bytes = if version == Version::Two { 4 } else { size_bytes };
        cursor.encoding = Encoding::Binary { big_endian: one != 1, size_bytes };
    }
    Ok(version)
}
