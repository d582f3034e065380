//! The fields as files show them, and their values at points of elements.

use std::ops::Range;

use oomph_element::{Interpolation, Shape};
use oomph_mesh::unstable::split_index;
use oomph_mesh::{Derived, MeshError, MeshView, Recovered, Sample};

use crate::error::IoError;

/// About the most points whose results are held at a time.
const POINTS: usize = 1 << 15;

/// Where a field's values come from.
enum Origin {
    /// The mesh's components from this one on.
    Components(usize),
    /// How far a solid has moved.
    Displacement,
    Derived(Recovered),
}

/// A field as files show it.
pub(crate) struct Output {
    pub name: String,
    /// Its places in a row.
    pub columns: Range<usize>,
    origin: Origin,
}

impl Output {
    /// Whether the points of the rows have already moved by it.
    pub fn is_in_position(&self) -> bool {
        matches!(self.origin, Origin::Displacement)
    }
}

/// The results of a mesh. At each point they are a *row*: three coordinates, and then every component.
pub(crate) struct Results<'a> {
    view: MeshView<'a>,
    pub outputs: Vec<Output>,
    /// The length of a row.
    pub width: usize,
    /// What stands for a field outside its region.
    pub blank: f64,
    /// If fields end at the edges of regions, anything that has a site on each side of those.
    sides: Option<Recovered>,
}

impl<'a> Results<'a> {
    pub fn new(view: MeshView<'a>, derived: &[Derived]) -> Result<Self, IoError> {
        let needs_sides = derived.is_empty() && view.mesh().fields().any(|field| field.region().is_some());
        let sides = needs_sides.then(|| Derived::scalar("", |_| 0.0).recover(view)).transpose()?;
        let mut results = Results { view, outputs: Vec::new(), width: 3, blank: 0.0, sides };
        let mut first = 0;
        for field in view.mesh().fields() {
            match field.interpolation() {
                Interpolation::Lagrangian
                | Interpolation::LocalDerivative { .. }
                | Interpolation::Shared(_) => {}
                Interpolation::Position => {
                    results.add("displacement", field.components(), Origin::Displacement)
                }
                _ => results.add(field.name(), field.components(), Origin::Components(first)),
            }
            first += field.components();
        }
        for own in derived {
            if results.outputs.iter().any(|output| output.name == own.name()) {
                return Err(IoError::Format(format!(
                    "two fields are called `{}`; give the derived one another name",
                    own.name()
                )));
            }
            results.add(own.name(), own.components(), Origin::Derived(own.recover(view)?));
        }
        Ok(results)
    }

    fn add(&mut self, name: &str, components: usize, origin: Origin) {
        self.outputs.push(Output { name: name.into(), columns: self.width..self.width + components, origin });
        self.width += components;
    }

    /// The field with this name, and the columns of it all or of a component such as `u.x`.
    pub fn find(&self, name: &str) -> Result<(&Output, Range<usize>), IoError> {
        let whole = |name: &str| self.outputs.iter().find(|output| output.name == name);
        let part = || {
            let (field, index) = split_index(name)?;
            let column = whole(field)?.columns.clone().nth(index)?;
            Some((whole(field)?, column..column + 1))
        };
        whole(name).map(|output| (output, output.columns.clone())).or_else(part).ok_or_else(|| {
            let known: Vec<_> = self.outputs.iter().map(|output| output.name.as_str()).collect();
            IoError::Format(format!("there is no field `{name}` to draw; the mesh has: {}", known.join(", ")))
        })
    }

    /// Any of the derived fields. They all share their sites.
    pub fn recovered(&self) -> Option<&Recovered> {
        self.derived().next().map(|found| found.1).or(self.sides.as_ref())
    }

    fn derived(&self) -> impl Iterator<Item = (&Range<usize>, &Recovered)> {
        self.outputs.iter().filter_map(|output| match &output.origin {
            Origin::Derived(recovered) => Some((&output.columns, recovered)),
            _ => None,
        })
    }

    /// Visits each of these elements of one shape, by its place in the list, with its rows at the same local
    /// coordinates.
    pub fn for_each(
        &self,
        elements: &[usize],
        points: &[[f64; 3]],
        mut visit: impl FnMut(usize, &[f64]),
    ) -> Result<(), MeshError> {
        let each = points.len() * self.width;
        let count = (POINTS / points.len()).max(1);
        let mut rows = vec![0.0; count.min(elements.len()) * each];
        let first = elements
            .first()
            .and_then(|&element| self.view.get(element))
            .filter(|_| self.recovered().is_some());
        let weights = first.map_or(Vec::new(), |element| nodal_weights(element.shape(), points));
        for (part, elements) in elements.chunks(count).enumerate() {
            self.view.sample(elements, points, |element, point, at| {
                self.fill(at, &mut rows[element * each + point * self.width..][..self.width])
            })?;
            for (k, (rows, &element)) in rows.chunks_mut(each).zip(elements).enumerate() {
                self.fill_derived(element, &weights, rows);
                visit(part * count + k, rows);
            }
        }
        Ok(())
    }

    fn fill(&self, at: &Sample, row: &mut [f64]) {
        row[..3].copy_from_slice(&at.deformed_position());
        for Output { columns, origin, .. } in &self.outputs {
            for (k, value) in row[columns.clone()].iter_mut().enumerate() {
                *value = match origin {
                    Origin::Components(first) if at.has(*first) => at.value(first + k),
                    Origin::Components(_) => self.blank,
                    Origin::Displacement => at.displacement()[k],
                    Origin::Derived(_) => 0.0,
                };
            }
        }
    }

    fn fill_derived(&self, element: usize, weights: &[Vec<f64>], rows: &mut [f64]) {
        for (columns, recovered) in self.derived() {
            for (row, weights) in rows.chunks_mut(self.width).zip(weights) {
                // A node without a value spoils only the points that it counts for.
                for (values, weight) in
                    recovered.at_nodes(element).zip(weights).filter(|own| own.1.abs() > 1e-13)
                {
                    row[columns.clone()]
                        .iter_mut()
                        .zip(values)
                        .for_each(|(sum, value)| *sum += weight * value);
                }
            }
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

/// For each point, the weight of each node. Between Hermite nodes, values alone give a straight line.
fn nodal_weights(shape: Shape, points: &[[f64; 3]]) -> Vec<Vec<f64>> {
    let shape = if shape.kinds() > 1 { shape.linear() } else { shape };
    points.iter().map(|&s| shape.functions(s).values().to_vec()).collect()
}
