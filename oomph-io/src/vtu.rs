//! VTK's XML format for unstructured grids, with curved cells and compressed binary arrays.

use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use oomph_mesh::{Derived, ElementView, Mesh, MeshError, MeshView, Recovered};
use rayon::prelude::*;

use crate::error::IoError;
use crate::file::{escape, replace};
use crate::lattice::node_locals;
use crate::results::Results;
use crate::vtk_cells::cell;

/// Writes a mesh with all its fields, and each element's refinement level and any region.
pub fn write_vtu(path: impl AsRef<Path>, view: MeshView) -> Result<(), IoError> {
    Vtu::new(view).write(path)
}

/// A VTU file with more than the defaults of [`write_vtu`].
///
/// A field that jumps between elements is averaged at the nodes. One with as many components as
/// space has dimensions is padded to a vector of three. A solid is written deformed, with its
/// `displacement`. Hermite elements and cubic pyramids are written as linear cells.
#[derive(Clone, Debug)]
pub struct Vtu<'a> {
    view: MeshView<'a>,
    cell_data: Vec<(&'a str, &'a [f64])>,
    derived: Vec<Derived<'a>>,
}

impl<'a> Vtu<'a> {
    /// The file for a mesh.
    pub fn new(view: MeshView<'a>) -> Self {
        Vtu { view, cell_data: Vec::new(), derived: Vec::new() }
    }

    /// Adds a derived field. So that it can jump, a node is then written once for each region that meets it.
    pub fn with_derived(mut self, derived: Derived<'a>) -> Self {
        self.derived.push(derived);
        self
    }

    /// Adds one number for each element, such as its estimated error.
    pub fn with_cell_data(mut self, name: &'a str, values: &'a [f64]) -> Self {
        self.cell_data.push((name, values));
        self
    }

    /// Writes the file, or leaves any earlier one as it was.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), IoError> {
        let (mesh, results) = (self.view.mesh(), Results::new(self.view, &self.derived)?);
        let (cells, width, blocks) = (mesh.element_count(), results.width, results.blocks());
        let points = Points::new(mesh, results.recovered());
        let rows = self.at_points(&results, &points)?;
        let columns = |first: usize, own: usize, padded: usize| -> Vec<f64> {
            rows.chunks(width)
                .flat_map(|row| (0..padded).map(move |k| if k < own { row[first + k] } else { 0.0 }))
                .collect()
        };
        let (mut corners, mut offsets, mut types) = (Vec::new(), Vec::new(), Vec::new());
        for (shape, elements) in blocks {
            let (kind, order) = cell(shape);
            for element in elements.into_iter().filter_map(|index| self.view.get(index)) {
                corners.extend(order.iter().map(|&k| points.number(element, k) as i32));
                offsets.push(corners.len() as i64);
                types.push(kind);
            }
        }
        let levels: Vec<_> = self.view.elements().map(|element| element.id().level() as u8).collect();
        let mut xml = format!(
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"{}\" \
             header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n<UnstructuredGrid>\n{}\
             <Piece NumberOfPoints=\"{}\" NumberOfCells=\"{cells}\">\n<Points>\n",
            if cfg!(target_endian = "big") { "BigEndian" } else { "LittleEndian" },
            region_key(mesh),
            points.count,
        );
        let positions: Vec<_> = columns(0, 3, 3)
            .into_iter()
            .zip(mesh.offset().into_iter().cycle())
            .map(|(x, by)| x + by)
            .collect();
        xml += &(array("Float64", "position", 3, &positions) + "</Points>\n<Cells>\n");
        xml += &array("Int32", "connectivity", 1, &corners);
        xml += &array("Int64", "offsets", 1, &offsets);
        xml += &(array("UInt8", "types", 1, &types) + "</Cells>\n<PointData>\n");
        for output in &results.outputs {
            let own = output.columns.len();
            let padded = if own == 2 && mesh.dimension() == 2 { 3 } else { own };
            xml += &array("Float64", &output.name, padded, &columns(output.columns.start, own, padded));
        }
        xml += &("</PointData>\n<CellData>\n".to_owned() + &array("UInt8", "level", 1, &levels));
        if mesh.region_names().next().is_some() && self.cell_data.iter().all(|own| own.0 != "region") {
            let numbers: Vec<_> =
                mesh.region_numbers().into_iter().map(|own| own.map_or(-1, |own| own as i32)).collect();
            xml += &array("Int32", "region", 1, &numbers);
        }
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

    /// The mean of the elements' rows at each point.
    fn at_points(&self, results: &Results, points: &Points) -> Result<Vec<f64>, MeshError> {
        let (width, count) = (results.width, points.count);
        let mut means = vec![0.0; count * width];
        let mut counts = vec![0.0; count];
        for (shape, elements) in results.blocks() {
            results.for_each(&elements, &node_locals(shape), |k, rows| {
                let Some(element) = self.view.get(elements[k]) else { return };
                for (node, row) in rows.chunks(width).enumerate() {
                    let number = points.number(element, node);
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

/// The points of a file: the nodes, or the sites of derived fields.
struct Points<'a> {
    count: usize,
    /// By each node's index.
    numbers: Vec<u32>,
    sites: Option<&'a Recovered>,
}

impl<'a> Points<'a> {
    fn new(mesh: &Mesh, sites: Option<&'a Recovered>) -> Self {
        let mut numbers = vec![0; mesh.nodes().iter().map(|node| node.index() + 1).max().unwrap_or(0)];
        mesh.nodes().iter().zip(0..).for_each(|(node, number)| numbers[node.index()] = number);
        let last =
            sites.and_then(|sites| (0..mesh.element_count()).flat_map(|element| sites.sites(element)).max());
        Points { count: last.map_or(mesh.nodes().len(), |&last| last as usize + 1), numbers, sites }
    }

    fn number(&self, element: ElementView, node: usize) -> usize {
        match self.sites {
            Some(sites) => sites.sites(element.index())[node] as usize,
            None => self.numbers[element.nodes()[node].index()] as usize,
        }
    }
}

/// The number that each region has in the cell data, under its name.
fn region_key(mesh: &Mesh) -> String {
    let entry = |(number, name): (usize, &str)| {
        format!(
            "<DataArray type=\"Int32\" Name=\"region {}\" NumberOfTuples=\"1\" format=\"ascii\">{number}</DataArray>\n",
            escape(name)
        )
    };
    let entries: String = mesh.region_names().enumerate().map(entry).collect();
    if entries.is_empty() { entries } else { format!("<FieldData>\n{entries}</FieldData>\n") }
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
