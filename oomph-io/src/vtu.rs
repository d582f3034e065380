//! VTK's XML format for unstructured grids, with curved cells and compressed binary arrays.

use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use oomph_element::unstable::NodeGrid;
use oomph_element::{Cell, Shape};
use oomph_mesh::{MeshError, MeshView};
use rayon::prelude::*;

use crate::error::IoError;
use crate::file::{escape, replace};
use crate::lattice::node_locals;
use crate::results::Results;

/// Writes a mesh with all its fields and each element's refinement level.
pub fn write_vtu(path: impl AsRef<Path>, view: MeshView) -> Result<(), IoError> {
    Vtu::new(view).write(path)
}

/// A VTU file with more than the defaults of [`write_vtu`].
///
/// A field that jumps between elements is averaged at the nodes. One with as many components as
/// space has dimensions is padded to a vector of three. A solid is written deformed, with its
/// `displacement`. Hermite elements are written as linear cells.
#[derive(Clone, Debug)]
pub struct Vtu<'a> {
    view: MeshView<'a>,
    cell_data: Vec<(&'a str, &'a [f64])>,
}

impl<'a> Vtu<'a> {
    /// The file for a mesh.
    pub fn new(view: MeshView<'a>) -> Self {
        Vtu { view, cell_data: Vec::new() }
    }

    /// Adds one number for each element, such as its estimated error.
    pub fn with_cell_data(mut self, name: &'a str, values: &'a [f64]) -> Self {
        self.cell_data.push((name, values));
        self
    }

    /// Writes the file, or leaves any earlier one as it was.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), IoError> {
        let (mesh, results) = (self.view.mesh(), Results::new(self.view));
        let (cells, width, blocks) = (mesh.element_count(), results.width, results.blocks());
        let mut numbers = vec![0i32; mesh.nodes().iter().map(|node| node.index() + 1).max().unwrap_or(0)];
        mesh.nodes().iter().zip(0..).for_each(|(node, number)| numbers[node.index()] = number);
        let rows = self.at_nodes(&results, &numbers)?;
        let columns = |first: usize, own: usize, padded: usize| -> Vec<f64> {
            rows.chunks(width)
                .flat_map(|row| (0..padded).map(move |k| if k < own { row[first + k] } else { 0.0 }))
                .collect()
        };
        let (mut corners, mut offsets, mut types) = (Vec::new(), Vec::new(), Vec::new());
        for (shape, elements) in blocks {
            let (kind, order) = cell(shape);
            for element in elements.into_iter().filter_map(|index| self.view.get(index)) {
                corners.extend(order.iter().map(|&k| numbers[element.nodes()[k].index()]));
                offsets.push(corners.len() as i64);
                types.push(kind);
            }
        }
        let levels: Vec<_> = self.view.elements().map(|element| element.id().level() as u8).collect();
        let mut xml = format!(
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"{}\" \
             header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n<UnstructuredGrid>\n\
             <Piece NumberOfPoints=\"{}\" NumberOfCells=\"{cells}\">\n<Points>\n",
            if cfg!(target_endian = "big") { "BigEndian" } else { "LittleEndian" },
            mesh.nodes().len(),
        );
        xml += &(array("Float64", "position", 3, &columns(0, 3, 3)) + "</Points>\n<Cells>\n");
        xml += &array("Int32", "connectivity", 1, &corners);
        xml += &array("Int64", "offsets", 1, &offsets);
        xml += &(array("UInt8", "types", 1, &types) + "</Cells>\n<PointData>\n");
        let mut first = 3;
        for output in &results.outputs {
            let padded = if output.components == 2 && mesh.dimension() == 2 { 3 } else { output.components };
            xml += &array("Float64", &output.name, padded, &columns(first, output.components, padded));
            first += output.components;
        }
        xml += &("</PointData>\n<CellData>\n".to_owned() + &array("UInt8", "level", 1, &levels));
        for &(name, values) in &self.cell_data {
            if values.len() != cells {
                return Err(IoError::Format(format!(
                    "`{name}` has {} values for {cells} elements",
                    values.len()
                )));
            }
            xml += &array("Float64", name, 1, values);
        }
        replace(path.as_ref(), (xml + "</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n").as_bytes())
    }

    /// The mean of the elements' rows at each node.
    fn at_nodes(&self, results: &Results, numbers: &[i32]) -> Result<Vec<f64>, MeshError> {
        let (width, count) = (results.width, self.view.mesh().nodes().len());
        let mut means = vec![0.0; count * width];
        let mut counts = vec![0.0; count];
        for (shape, elements) in results.blocks() {
            results.for_each(&elements, &node_locals(shape), |k, rows| {
                let nodes = self.view.get(elements[k]).map_or(&[][..], |element| element.nodes());
                for (node, row) in nodes.iter().zip(rows.chunks(width)) {
                    let number = numbers[node.index()] as usize;
                    counts[number] += 1.0;
                    for (mean, value) in means[number * width..].iter_mut().zip(row) {
                        *mean += (value - *mean) / counts[number];
                    }
                }
            })?;
        }
        Ok(means)
    }
}

/// VTK's number for a shape, and the node at each of its points: corners, edges, faces, inside.
fn cell(shape: Shape) -> (u8, Vec<usize>) {
    match shape.cell() {
        Cell::Triangle | Cell::Tetrahedron => simplex_cell(shape),
        _ if shape.kinds() > 1 => cube_cell(shape.linear()),
        _ => cube_cell(shape),
    }
}

fn simplex_cell(shape: Shape) -> (u8, Vec<usize>) {
    // Each part lists its corners. An edge's nodes run from the first to the second.
    let parts = if shape.dimension() == 2 {
        "0 1 2 01 12 20 012"
    } else {
        "0 1 2 3 01 12 20 03 13 23 013 123 023 012"
    };
    let nodes_of = |part: &str| {
        let shares = |node: usize| {
            let [i, j, k] = shape.node_steps(node);
            part.bytes()
                .map(|corner| [shape.degree() - i - j - k, i, j, k][usize::from(corner - b'0')])
                .collect::<Vec<_>>()
        };
        let mut nodes: Vec<_> = (0..shape.node_count())
            .filter(|&node| {
                !shares(node).contains(&0) && shares(node).iter().sum::<usize>() == shape.degree()
            })
            .collect();
        nodes.sort_by_key(|&node| shares(node).pop());
        nodes
    };
    (
        [[5, 22, 69], [10, 24, 71]][shape.dimension() - 2][shape.degree() - 1],
        parts.split(' ').flat_map(nodes_of).collect(),
    )
}

fn cube_cell(shape: Shape) -> (u8, Vec<usize>) {
    // Each part says, for each axis, whether it is at the low end, the high end or between.
    let parts = match (shape.dimension(), shape.degree()) {
        (1, _) => "000 100 *00",
        (2, _) => "000 100 110 010 *00 1*0 *10 0*0 **0",
        // Files of version 1.0 have the last two edges of a Lagrange brick the other way round.
        (_, 3) => {
            "000 100 110 010 001 101 111 011 *00 1*0 *10 0*0 *01 1*1 *11 0*1 00* 10* 01* 11* 0** 1** *0* *1* **0 **1 ***"
        }
        _ => {
            "000 100 110 010 001 101 111 011 *00 1*0 *10 0*0 *01 1*1 *11 0*1 00* 10* 11* 01* 0** 1** *0* *1* **0 **1 ***"
        }
    };
    let symbol = |step: usize| {
        if step == 0 {
            b'0'
        } else if step == shape.degree() {
            b'1'
        } else {
            b'*'
        }
    };
    let nodes_of = |part: &'static str| {
        (0..shape.node_count()).filter(move |&node| shape.node_steps(node).map(symbol) == part.as_bytes())
    };
    let kind = [[3, 21, 68], [9, 28, 70], [12, 29, 72]][shape.dimension() - 1][shape.degree() - 1];
    (kind, parts.split(' ').flat_map(nodes_of).collect())
}

fn array<T: bytemuck::Pod>(kind: &str, name: &str, components: usize, values: &[T]) -> String {
    const BLOCK: usize = 1 << 20;
    let bytes: &[u8] = bytemuck::cast_slice(values);
    let blocks: Vec<_> =
        bytes.par_chunks(BLOCK).map(|block| miniz_oxide::deflate::compress_to_vec_zlib(block, 1)).collect();
    let last = bytes.chunks(BLOCK).last().map_or(0, <[u8]>::len);
    let header: Vec<_> = [blocks.len(), BLOCK, last]
        .into_iter()
        .chain(blocks.iter().map(Vec::len))
        .map(|n| n as u64)
        .collect();
    format!(
        "<DataArray type=\"{kind}\" Name=\"{}\"{} format=\"binary\">\n{}{}\n</DataArray>\n",
        escape(name),
        if components > 1 { format!(" NumberOfComponents=\"{components}\"") } else { String::new() },
        BASE64_STANDARD.encode(bytemuck::cast_slice(&header)),
        BASE64_STANDARD.encode(blocks.concat()),
    )
}
