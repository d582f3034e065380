//! The fields as files show them, and their values at points of elements.

use oomph_element::{Interpolation, Shape};
use oomph_mesh::{MeshError, MeshView, Sample};

/// About the most points whose results are held at a time.
const POINTS: usize = 1 << 15;

/// A field as files show it.
pub(crate) struct Output {
    pub name: String,
    pub components: usize,
    /// Its first component in the mesh, or none for a solid's displacement.
    first: Option<usize>,
}

/// The results of a mesh. At each point they are a *row*: three coordinates, and then every component.
pub(crate) struct Results<'a> {
    view: MeshView<'a>,
    pub outputs: Vec<Output>,
    /// The length of a row.
    pub width: usize,
}

impl<'a> Results<'a> {
    pub fn new(view: MeshView<'a>) -> Self {
        let mut outputs = Vec::new();
        let mut first = 0;
        for field in view.mesh().fields() {
            let components = field.components();
            match field.interpolation() {
                Interpolation::Lagrangian
                | Interpolation::LocalDerivative { .. }
                | Interpolation::Shared(_) => {}
                Interpolation::Position => {
                    outputs.push(Output { name: "displacement".into(), components, first: None })
                }
                _ => outputs.push(Output { name: field.name().into(), components, first: Some(first) }),
            }
            first += components;
        }
        Results { view, width: 3 + outputs.iter().map(|output| output.components).sum::<usize>(), outputs }
    }

    /// Visits each of these elements, by its place in the list, with its rows at the same local coordinates.
    pub fn for_each(
        &self,
        elements: &[usize],
        points: &[[f64; 3]],
        mut visit: impl FnMut(usize, &[f64]),
    ) -> Result<(), MeshError> {
        let each = points.len() * self.width;
        let count = (POINTS / points.len()).max(1);
        let mut rows = vec![0.0; count.min(elements.len()) * each];
        for (part, elements) in elements.chunks(count).enumerate() {
            self.view.sample(elements, points, |element, point, at| {
                self.fill(at, &mut rows[element * each + point * self.width..][..self.width])
            })?;
            for (element, rows) in rows.chunks(each).take(elements.len()).enumerate() {
                visit(part * count + element, rows);
            }
        }
        Ok(())
    }

    fn fill(&self, at: &Sample, row: &mut [f64]) {
        row[..3].copy_from_slice(&at.deformed_position());
        let mut start = 3;
        for &Output { components, first, .. } in &self.outputs {
            for k in 0..components {
                row[start + k] = first.map_or_else(|| at.displacement()[k], |first| at.value(first + k));
            }
            start += components;
        }
    }

    /// The indices of the mesh's elements, in runs of one shape.
    pub fn blocks(&self) -> Vec<(Shape, Vec<usize>)> {
        let mut all: Vec<(Shape, Vec<usize>)> = Vec::new();
        for element in self.view.elements() {
            match all.last_mut().filter(|last| last.0 == element.shape()) {
                Some(last) => last.1.push(element.index()),
                None => all.push((element.shape(), vec![element.index()])),
            }
        }
        all
    }
}
