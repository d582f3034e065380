//! VTK's XML format: arrays as text or base 64, inline or appended, compressed or not.

use base64::prelude::{BASE64_STANDARD, Engine};
use roxmltree::{Document, Node};

use super::numbers::Number;
use super::{Grid, NOT_UNSTRUCTURED, PointData};
use crate::read::contents::Contents;
use crate::read::cursor::Parsed;
use crate::text::text_of;

const CUT_SHORT: &str = "the array ends before its data do; is the file cut short?";

/// Unpacks one block of at most so many bytes.
type Unpack = fn(&[u8], usize) -> Option<Vec<u8>>;

/// The way to unpack what a compressor has packed, if there is one.
fn unpack_for(compressor: &str) -> Result<Option<Unpack>, String> {
    Ok(Some(match compressor {
        "" => return Ok(None),
        "vtkZLibDataCompressor" => {
            |block, size| miniz_oxide::inflate::decompress_to_vec_zlib_with_limit(block, size).ok()
        }
        // It cannot shrink data more than 255 times, so a false size takes no memory.
        "vtkLZ4DataCompressor" => |block, size| lz4_flex::decompress(block, size.min(256 * block.len())).ok(),
        "vtkLZMADataCompressor" => |mut block, size| {
            let mut bytes = Vec::new();
            lzma_rs::xz_decompress(&mut block, &mut bytes)
                .ok()
                .filter(|()| bytes.len() <= size)
                .map(|()| bytes)
        },
        _ => {
            return Err(format!(
                "`{compressor}` is not supported; save the file with zlib, LZ4, LZMA or no compression"
            ));
        }
    }))
}

/// How a file's binary arrays are laid out.
struct Arrays<'a> {
    is_big_endian: bool,
    header: Number,
    unpack: Option<Unpack>,
    /// What follows the XML, and whether that is in base 64.
    appended: (&'a [u8], bool),
}

/// The bytes of one array, from its start.
struct Stream<'a> {
    rest: &'a [u8],
    /// If they are in base 64, those that have been decoded and not yet taken.
    decoded: Option<Vec<u8>>,
}

impl Stream<'_> {
    /// A header and its data may be encoded together or apart, so padding may come anywhere.
    fn take(&mut self, length: usize) -> Result<Vec<u8>, &'static str> {
        let Some(decoded) = &mut self.decoded else {
            return Ok(self.rest.split_off(..length).ok_or(CUT_SHORT)?.to_vec());
        };
        while decoded.len() < length {
            let most = (length - decoded.len()).div_ceil(3).saturating_mul(4).min(self.rest.len() / 4 * 4);
            let end =
                self.rest[..most].iter().position(|&byte| byte == b'=').map_or(most, |at| at / 4 * 4 + 4);
            let part = self.rest.split_off(..end).filter(|part| !part.is_empty()).ok_or(CUT_SHORT)?;
            BASE64_STANDARD.decode_vec(part, decoded).map_err(|_| "the array is not in base 64")?;
        }
        let later = decoded.split_off(length);
        Ok(std::mem::replace(decoded, later))
    }
}

fn fail(node: Node, message: impl std::fmt::Display) -> String {
    format!("line {}: {message}", node.document().text_pos_at(node.range().start).row)
}

fn children<'a>(node: Node<'a, 'a>, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(move |child| child.tag_name().name().eq_ignore_ascii_case(name))
}

impl Arrays<'_> {
    fn sizes(&self, stream: &mut Stream, count: usize) -> Result<Vec<usize>, &'static str> {
        let bytes = stream.take(count.saturating_mul(self.header.bytes))?;
        Ok(self.header.decode(&bytes, self.is_big_endian).into_iter().map(|size| size as usize).collect())
    }

    fn bytes(&self, mut stream: Stream) -> Result<Vec<u8>, &'static str> {
        let first = self.sizes(&mut stream, 1)?[0];
        let Some(unpack) = self.unpack else { return stream.take(first) };
        let (size, mut all) = (self.sizes(&mut stream, 2)?[0], Vec::new());
        for length in self.sizes(&mut stream, first)? {
            all.extend(unpack(&stream.take(length)?, size).ok_or("the array's compressed data are damaged")?);
        }
        Ok(all)
    }

    fn read(&self, array: Node) -> Parsed<Vec<f64>> {
        let number = Number::named(array.attribute("type").unwrap_or_default())
            .map_err(|message| fail(array, message))?;
        let text: String = array.children().filter(Node::is_text).filter_map(|own| own.text()).collect();
        let bytes = match array.attribute("format").unwrap_or("ascii").to_lowercase().as_str() {
            "binary" => {
                let joined: String = text.split_ascii_whitespace().collect();
                self.bytes(Stream { rest: joined.as_bytes(), decoded: Some(Vec::new()) })
            }
            "appended" => {
                let offset = array.attribute("offset").and_then(|offset| offset.trim().parse().ok());
                let rest = offset.and_then(|offset: usize| self.appended.0.get(offset..)).unwrap_or_default();
                self.bytes(Stream { rest, decoded: self.appended.1.then(Vec::new) })
            }
            _ => {
                let parse = |word: &str| {
                    word.parse().map_err(|_| fail(array, format!("expected a number, but found {word:.30}")))
                };
                return text.split_ascii_whitespace().map(parse).collect();
            }
        };
        Ok(number.decode(&bytes.map_err(|message| fail(array, message))?, self.is_big_endian))
    }

    /// The arrays in one section of a node that have a whole number for each item, with their names.
    fn labels(&self, node: Node, section: &str) -> Parsed<Vec<(String, Vec<f64>)>> {
        let is_label = |array: &Node| {
            Number::named(array.attribute("type").unwrap_or_default()).is_ok_and(|number| number.is_whole)
                && array.attribute("NumberOfComponents").is_none_or(|count| count == "1")
        };
        let arrays = children(node, section).flat_map(|own| children(own, "DataArray")).filter(is_label);
        arrays
            .map(|array| Ok((array.attribute("Name").unwrap_or_default().to_owned(), self.read(array)?)))
            .collect()
    }

    /// Adds the arrays of numbers on the points of a piece.
    fn add_point_data(&self, piece: Node, all: &mut PointData) -> Parsed<()> {
        let arrays = children(piece, "PointData").flat_map(|own| children(own, "DataArray"));
        for array in arrays.filter(|own| Number::named(own.attribute("type").unwrap_or_default()).is_ok()) {
            let width =
                array.attribute("NumberOfComponents").and_then(|count| count.parse().ok()).unwrap_or(1);
            let name = array.attribute("Name").unwrap_or_default().to_owned();
            all.entry(name).or_insert((width, Vec::new())).1.extend(self.read(array)?);
        }
        Ok(())
    }

    fn grid(&self, piece: Node) -> Parsed<Grid> {
        let read = |section: &str, name: &str| {
            let mut arrays = children(piece, section).flat_map(|own| children(own, "DataArray"));
            let is_it = |own: &Node| {
                section == "Points" || own.attribute("Name").is_some_and(|own| own.eq_ignore_ascii_case(name))
            };
            self.read(arrays.find(is_it).ok_or_else(|| fail(piece, format!("the piece has no {name}")))?)
        };
        let grid = Grid {
            coordinates: read("Points", "points")?,
            connectivity: read("Cells", "connectivity")?,
            ends: read("Cells", "offsets")?,
            types: read("Cells", "types")?,
            labels: self.labels(piece, "CellData")?,
        };
        for (name, each, found) in
            [("NumberOfPoints", 3, grid.coordinates.len()), ("NumberOfCells", 1, grid.types.len())]
        {
            let count = piece.attribute(name).and_then(|count| count.trim().parse::<usize>().ok());
            if count.and_then(|count| count.checked_mul(each)) != Some(found) {
                return Err(fail(piece, format!("the piece's {name} is not that of its arrays")));
            }
        }
        Ok(grid)
    }
}

pub(super) fn read(
    content: &[u8],
    contents: &mut Contents,
    mut values: Option<&mut PointData>,
) -> Parsed<()> {
    // Appended bytes are no XML, so the document is closed before them.
    let start = content.windows(13).position(|own| own.eq_ignore_ascii_case(b"<AppendedData"));
    let (head, tail) = content.split_at(start.unwrap_or(content.len()));
    let (tag, appended) =
        tail.split_at(tail.iter().position(|&byte| byte == b'_').map_or(tail.len(), |at| at + 1));
    let text = text_of(head.trim_ascii_start()) + if start.is_some() { "</VTKFile>" } else { "" };
    let document = Document::parse(&text).map_err(|error| format!("line {}: {error}", error.pos().row))?;
    let root = document.root_element();
    let Some(grid) = children(root, "UnstructuredGrid").next() else {
        return Err(fail(root, NOT_UNSTRUCTURED));
    };
    let arrays = Arrays {
        is_big_endian: root
            .attribute("byte_order")
            .is_some_and(|order| order.eq_ignore_ascii_case("BigEndian")),
        header: Number::named(root.attribute("header_type").unwrap_or("UInt32"))
            .map_err(|message| fail(root, message))?,
        unpack: unpack_for(root.attribute("compressor").unwrap_or_default())
            .map_err(|message| fail(root, message))?,
        appended: (appended, text_of(tag).contains("base64")),
    };
    for (name, values) in arrays.labels(grid, "FieldData")? {
        if let Some((name, &number)) = name.strip_prefix("region ").zip(values.first()) {
            contents.names.insert((number as i64, None), vec![name.to_owned()]);
        }
    }
    let is_old =
        root.attribute("version").and_then(|own| own.parse().ok()).is_none_or(|version: f64| version < 2.05);
    for piece in children(grid, "Piece") {
        arrays.grid(piece)?.add_to(contents, is_old).map_err(|message| fail(piece, message))?;
        values.iter_mut().try_for_each(|all| arrays.add_point_data(piece, all))?;
    }
    Ok(())
}
