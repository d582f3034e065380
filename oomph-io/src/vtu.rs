//! VTK's XML format for unstructured grids, with curved cells and compressed binary arrays.

use std::path::Path;

use oomph_element::Shape;
use oomph_mesh::unstable::{MeshParts, partition};
use oomph_mesh::{Derived, ElementView, Mesh, MeshError, MeshView, Recovered};

use crate::error::IoError;
use crate::file::{escape, replace};
use crate::lattice::node_locals;
use crate::results::{Output, Results};
use crate::vtk_arrays::{Array, Arrays};
use crate::vtk_cells::cell;

/// Writes a mesh with all its fields, and each element's refinement level and any region.
pub fn write_vtu(path: impl AsRef<Path>, view: MeshView) -> Result<(), IoError> {
    Vtu::new(view).write(path)
}

/// A VTU file with more than the defaults of [`write_vtu`].
///
/// A field that jumps between elements is averaged at the nodes. One with as many components as
/// space has dimensions is padded to a vector of three, and a plane [tensor](Derived::tensor) to nine components.
/// A solid is written deformed, with its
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
        replace(path.as_ref(), self.arrays(&|_| true)?.file().as_bytes())
    }

    /// Writes the elements of one `rank` out of `count`, as each process of an MPI run does with its own.
    ///
    /// `path` is that of the index, `NAME.pvtu`, which the first rank writes. Each piece is `NAME_rank_N.vtu` beside it.
    pub fn write_piece(&self, path: impl AsRef<Path>, rank: usize, count: usize) -> Result<(), IoError> {
        if rank >= count {
            return Err(IoError::Format(format!("there is no rank {rank} among {count}")));
        }
        let (path, ranks) = (path.as_ref(), partition(self.view.mesh(), count));
        let name =
            |rank| format!("{}_rank_{rank}.vtu", path.file_stem().unwrap_or_default().to_string_lossy());
        let arrays = self.arrays(&|element| ranks[element] as usize == rank)?;
        replace(&path.with_file_name(name(rank)), arrays.file().as_bytes())?;
        if rank == 0 { replace(path, arrays.index((0..count).map(name)).as_bytes()) } else { Ok(()) }
    }

    /// Those of the elements whose indices are `chosen`.
    fn arrays(&self, chosen: &dyn Fn(usize) -> bool) -> Result<Arrays, IoError> {
        let (mesh, results) = (self.view.mesh(), Results::new(self.view, &self.derived)?);
        let (width, mut blocks) = (results.width, results.blocks());
        blocks.iter_mut().for_each(|block| block.1.retain(|&element| chosen(element)));
        let elements = || blocks.iter().flat_map(|block| &block.1).filter_map(|&index| self.view.get(index));
        let points = Points::new(mesh, results.recovered(), elements());
        let rows = self.at_points(&results, &blocks, &points)?;
        // A place beyond the columns stands for zero.
        let columns = |own: std::ops::Range<usize>, places: &[usize]| -> Vec<f64> {
            let rows = rows.chunks(width).map(|row| &row[own.clone()]);
            rows.flat_map(|row| places.iter().map(|&k| row.get(k).copied().unwrap_or(0.0))).collect()
        };
        let (mut corners, mut offsets, mut types) = (Vec::new(), Vec::new(), Vec::new());
        for (shape, elements) in &blocks {
            let (kind, order) = cell(*shape);
            for element in elements.iter().filter_map(|&index| self.view.get(index)) {
                corners.extend(order.iter().map(|&k| points.number(element, k) as i32));
                offsets.push(corners.len() as i64);
                types.push(kind);
            }
        }
        let positions: Vec<_> = columns(0..3, &[0, 1, 2])
            .into_iter()
            .zip(mesh.offset().into_iter().cycle())
            .map(|(x, by)| x + by)
            .collect();
        let of_output = |output: &Output| {
            let own = output.columns.len();
            let places: Vec<_> = match (own, mesh.dimension()) {
                (2, 2) => vec![0, 1, own],
                (4, _) if self.derived.iter().any(|own| own.is_tensor() && own.name() == output.name) => {
                    vec![0, 1, own, 2, 3, own, own, own, own]
                }
                _ => (0..own).collect(),
            };
            Array::new("Float64", &output.name, places.len(), &columns(output.columns.clone(), &places))
        };
        Ok(Arrays {
            key: region_key(mesh),
            counts: [points.count, types.len()],
            positions: Array::new("Float64", "position", 3, &positions),
            cells: [
                Array::new("Int32", "connectivity", 1, &corners),
                Array::new("Int64", "offsets", 1, &offsets),
                Array::new("UInt8", "types", 1, &types),
            ],
            point_data: results.outputs.iter().map(of_output).collect(),
            cell_data: self.cell_arrays(&elements().map(|element| element.index()).collect::<Vec<_>>())?,
        })
    }

    fn cell_arrays(&self, elements: &[usize]) -> Result<Vec<Array>, IoError> {
        let mesh = self.view.mesh();
        let levels: Vec<_> = elements.iter().map(|&own| mesh.topology().ids()[own].level() as u8).collect();
        let mut all = vec![Array::new("UInt8", "level", 1, &levels)];
        if mesh.region_names().next().is_some() && self.cell_data.iter().all(|own| own.0 != "region") {
            let regions = mesh.region_numbers();
            let numbers: Vec<_> =
                elements.iter().map(|&own| regions[own].map_or(-1, |own| own as i32)).collect();
            all.push(Array::new("Int32", "region", 1, &numbers));
        }
        for &(name, values) in &self.cell_data {
            if values.len() != mesh.element_count() {
                let (given, cells) = (values.len(), mesh.element_count());
                return Err(IoError::Format(format!("`{name}` has {given} values for {cells} elements")));
            }
            all.push(Array::new(
                "Float64",
                name,
                1,
                &elements.iter().map(|&own| values[own]).collect::<Vec<_>>(),
            ));
        }
        Ok(all)
    }

    /// The mean of the elements' rows at each point.
    fn at_points(
        &self,
        results: &Results,
        blocks: &[(Shape, Vec<usize>)],
        points: &Points,
    ) -> Result<Vec<f64>, MeshError> {
        let (width, count) = (results.width, points.count);
        let mut means = vec![0.0; count * width];
        let mut counts = vec![0.0; count];
        for (shape, elements) in blocks {
            results.for_each(elements, &node_locals(*shape), |k, rows| {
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

/// The points of a file: the nodes of its elements, or the sites of derived fields.
struct Points<'a> {
    count: usize,
    /// By each node's or site's index.
    numbers: Vec<u32>,
    sites: Option<&'a Recovered>,
}

impl<'a> Points<'a> {
    fn new<'b>(
        mesh: &Mesh,
        sites: Option<&'a Recovered>,
        elements: impl Iterator<Item = ElementView<'b>>,
    ) -> Self {
        let (mut points, mut is_used) = (Points { count: 0, numbers: Vec::new(), sites }, Vec::new());
        for element in elements {
            for index in (0..element.nodes().len()).map(|node| points.index(element, node)) {
                is_used.resize(is_used.len().max(index + 1), false);
                is_used[index] = true;
            }
        }
        points.numbers = vec![0; is_used.len()];
        let order: Vec<_> = match sites {
            Some(_) => (0..is_used.len()).collect(),
            None => mesh.nodes().iter().map(|node| node.index()).collect(),
        };
        for index in order.into_iter().filter(|&index| is_used.get(index) == Some(&true)) {
            points.numbers[index] = points.count as u32;
            points.count += 1;
        }
        points
    }

    fn index(&self, element: ElementView, node: usize) -> usize {
        match self.sites {
            Some(sites) => sites.sites(element.index())[node] as usize,
            None => element.nodes()[node].index(),
        }
    }

    fn number(&self, element: ElementView, node: usize) -> usize {
        self.numbers[self.index(element, node)] as usize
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
