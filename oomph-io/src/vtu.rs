//! VTK's XML format for unstructured grids, with curved cells and compressed binary arrays.

use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use oomph_element::Shape;
use oomph_element::kernel::Space;
use oomph_mesh::{MeshError, MeshView};
use rayon::prelude::*;

use crate::IoError;
use crate::file::{escape, replace};

/// Writes a mesh with all its fields and each element's refinement level.
pub fn write_vtu(path: impl AsRef<Path>, view: MeshView) -> Result<(), IoError> {
    Vtu::new(view).write(path)
}

/// A VTU file with more than the defaults of [`write_vtu`].
///
/// A field that jumps between elements is averaged at the nodes. One with as many components as
/// space has dimensions is padded to a vector of three.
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
        let (mesh, store) = (self.view.mesh(), self.view.store());
        mesh.cells(store).check_handles().map_err(MeshError::from)?;
        let (shape, all, cells) = (mesh.shape(), mesh.connectivity(), mesh.element_count());
        let (mut numbers, mut points) = (vec![0i32; store.node_bound()], Vec::new());
        for (&node, number) in mesh.nodes().iter().zip(0..) {
            numbers[node.index()] = number;
            points.extend(store.node(node).map_err(MeshError::from)?.position());
        }
        let (kind, order) = cell(if shape.kinds() > 1 { shape.linear() } else { shape });
        let corners =
            all.nodes.chunks(order.len()).flat_map(|nodes| order.iter().map(|&k| numbers[nodes[k].index()]));
        let offsets: Vec<_> = (1..=cells).map(|cell| (cell * order.len()) as i64).collect();
        let levels: Vec<_> = all.ids.iter().map(|id| id.level() as u8).collect();

        let mut xml = format!(
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"{}\" \
             header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n<UnstructuredGrid>\n\
             <Piece NumberOfPoints=\"{}\" NumberOfCells=\"{cells}\">\n<Points>\n",
            if cfg!(target_endian = "big") { "BigEndian" } else { "LittleEndian" },
            mesh.nodes().len(),
        );
        xml += &(array("Float64", "position", 3, &points) + "</Points>\n<Cells>\n");
        xml += &array("Int32", "connectivity", 1, &corners.collect::<Vec<_>>());
        xml += &array("Int64", "offsets", 1, &offsets);
        xml += &(array("UInt8", "types", 1, &vec![kind; cells]) + "</Cells>\n<PointData>\n");
        for space in mesh.layout().spaces().iter().filter(|space| space.is_primary()) {
            let (width, values) = self.at_nodes(space, &numbers);
            xml += &array("Float64", space.field.name(), width, &values);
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

    /// A field's number of components in the file, and its values at each node.
    fn at_nodes(&self, space: &Space, numbers: &[i32]) -> (usize, Vec<f64>) {
        let (mesh, store) = (self.view.mesh(), self.view.store());
        let (shape, own) = (mesh.shape(), space.field.components());
        let width = if own == 2 && mesh.dimension() == 2 { 3 } else { own };
        let terms = |node| {
            space
                .basis
                .functions(shape.node_local(node))
                .values()
                .iter()
                .copied()
                .enumerate()
                .filter(|term| term.1.abs() > 1e-14)
                .collect()
        };
        let table: Vec<Vec<_>> = (0..shape.node_count()).map(terms).collect();
        let (mut means, mut counts, mut local) =
            (vec![0.0; mesh.nodes().len() * width], vec![0.0; mesh.nodes().len()], Vec::new());
        for element in self.view.elements() {
            local.clear();
            mesh.cells(store)
                .for_each_slot(element.index(), space, |slot| local.push(store.slots().read(0, slot)));
            for (node, terms) in element.nodes().iter().zip(&table) {
                let number = numbers[node.index()] as usize;
                counts[number] += 1.0;
                for (k, mean) in means[number * width..][..own].iter_mut().enumerate() {
                    let value: f64 =
                        terms.iter().map(|&(function, weight)| weight * local[function * own + k]).sum();
                    *mean += (value - *mean) / counts[number];
                }
            }
        }
        (width, means)
    }
}

/// VTK's number for a shape, and the node at each of its points: corners, edges, faces, inside.
fn cell(shape: Shape) -> (u8, Vec<usize>) {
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
