//! The text of VTK's XML files: a grid's compressed arrays, and the index of several pieces.

use base64::prelude::{BASE64_STANDARD, Engine};
use oomph_machine::threads;

use crate::file::escape;

pub(crate) struct Array {
    /// Its type, name and width.
    attributes: String,
    content: String,
}

impl Array {
    pub fn new<T: bytemuck::Pod>(kind: &str, name: &str, components: usize, values: &[T]) -> Self {
        Self::of_bytes(kind, name, components, bytemuck::cast_slice(values))
    }

    fn of_bytes(kind: &str, name: &str, components: usize, bytes: &[u8]) -> Self {
        const BLOCK: usize = 1 << 20;
        let blocks =
            threads::map(bytes.chunks(BLOCK), |block| miniz_oxide::deflate::compress_to_vec_zlib(block, 1));
        let last = bytes.chunks(BLOCK).last().map_or(0, <[u8]>::len);
        let sizes = [blocks.len(), BLOCK, last].into_iter().chain(blocks.iter().map(Vec::len));
        let header: Vec<_> = sizes.map(|size| size as u64).collect();
        let width =
            if components > 1 { format!(" NumberOfComponents=\"{components}\"") } else { String::new() };
        Array {
            attributes: format!("type=\"{kind}\" Name=\"{}\"{width}", escape(name)),
            content: BASE64_STANDARD.encode(bytemuck::cast_slice(&header))
                + &BASE64_STANDARD.encode(blocks.concat()),
        }
    }
}

/// All that a grid has.
pub(crate) struct Arrays {
    /// Its field data, as text.
    pub key: String,
    /// The numbers of points and of cells.
    pub counts: [usize; 2],
    pub positions: Array,
    pub cells: [Array; 3],
    pub point_data: Vec<Array>,
    pub cell_data: Vec<Array>,
}

fn head(kind: &str) -> String {
    format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"{}\" \
         header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n<{kind}>\n",
        if cfg!(target_endian = "big") { "BigEndian" } else { "LittleEndian" },
    )
}

impl Arrays {
    fn sections(&self) -> [(&str, &[Array]); 4] {
        let positions = std::slice::from_ref(&self.positions);
        [
            ("Points", positions),
            ("Cells", &self.cells),
            ("PointData", &self.point_data),
            ("CellData", &self.cell_data),
        ]
    }

    /// Its `.vtu` file.
    pub fn file(&self) -> String {
        let [points, cells] = self.counts;
        let mut xml = head("UnstructuredGrid") + &self.key;
        xml += &format!("<Piece NumberOfPoints=\"{points}\" NumberOfCells=\"{cells}\">\n");
        for (name, arrays) in self.sections() {
            xml += &format!("<{name}>\n");
            for Array { attributes, content } in arrays {
                xml += &format!("<DataArray {attributes} format=\"binary\">\n{content}\n</DataArray>\n");
            }
            xml += &format!("</{name}>\n");
        }
        xml + "</Piece>\n</UnstructuredGrid>\n</VTKFile>\n"
    }

    /// The `.pvtu` file for these `pieces`, which all have arrays like its own.
    pub fn index(&self, pieces: impl Iterator<Item = String>) -> String {
        let mut xml = head("PUnstructuredGrid");
        for (name, arrays) in self.sections().into_iter().filter(|section| section.0 != "Cells") {
            let declared: String =
                arrays.iter().map(|array| format!("<PDataArray {}/>\n", array.attributes)).collect();
            xml += &format!("<P{name}>\n{declared}</P{name}>\n");
        }
        xml.extend(pieces.map(|piece| format!("<Piece Source=\"{}\"/>\n", escape(&piece))));
        xml + "</PUnstructuredGrid>\n</VTKFile>\n"
    }
}
