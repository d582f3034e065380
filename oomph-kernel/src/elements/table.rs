//! Basis functions tabulated at the integration points.

use std::ops::Range;

use oomph_element::unstable::Basis;
use oomph_element::{ElementError, Quadrature};

use super::cells::Cells;
use super::layout::Layout;
use crate::error::require;
use crate::simd::line::Line;

/// A basis at the points of a rule.
///
/// A *part* is the value (0) or a local derivative (1 to the dimension of space). Row
/// `part * points + point` holds every function, so any run of parts is a run of rows.
pub(crate) struct Table {
    pub points: usize,
    pub functions: usize,
    pub rows: usize,
    pub by_row: Vec<f64>,
    pub by_function: Vec<f64>,
    /// Its factor along each axis, if it is a product.
    pub line: Option<Line>,
}

impl Table {
    fn new(basis: Basis, points: &[[f64; 3]], dimension: usize, rule: Option<&Quadrature>) -> Self {
        let at: Vec<_> = points.iter().map(|&s| basis.functions(s)).collect();
        let (functions, rows) = (at[0].values().len(), (dimension + 1) * points.len());
        let entry = |row: usize, function: usize| match (&at[row % points.len()], row / points.len()) {
            (at, 0) => at.values()[function],
            (at, part) => at.derivatives()[function][part - 1],
        };
        Table {
            points: points.len(),
            functions,
            rows,
            by_row: (0..rows * functions).map(|k| entry(k / functions, k % functions)).collect(),
            by_function: (0..rows * functions).map(|k| entry(k % rows, k / rows)).collect(),
            line: rule.and_then(|rule| Line::new(basis, rule, dimension)),
        }
    }

    pub fn rows_of(&self, parts: &Range<usize>) -> Range<usize> {
        parts.start * self.points..parts.end * self.points
    }
}

/// The tables of a selection of elements.
pub(crate) struct Tables {
    pub weights: Vec<f64>,
    /// The points, in the element's coordinates.
    pub points: Vec<[f64; 3]>,
    pub geometry: Table,
    pub fields: Vec<Table>,
}

impl Tables {
    /// The table of a field, or past the last, of the geometry.
    pub fn of(&self, field: usize) -> &Table {
        self.fields.get(field).unwrap_or(&self.geometry)
    }

    /// `rule` is on the face if the selection is of faces.
    pub fn new(cells: &Cells, rule: &Quadrature) -> Result<Self, ElementError> {
        let (layout, shape) = (cells.layout, cells.layout.shape());
        if let Some(ends) = cells.line {
            return Self::along(layout, ends);
        }
        let needed = shape.dimension() - usize::from(cells.face.is_some());
        require(rule.dimension() == needed, || {
            format!("the integration rule has {} dimensions, but needs {needed}", rule.dimension())
        })?;
        let local = |(s, _)| cells.face.map_or(s, |face| shape.face_to_local(face, s));
        Ok(Self::at(layout, rule.iter().map(local).collect(), Some(rule)))
    }

    /// Those on a line, whose own coordinate runs from 0 to 1, or at a point.
    fn along(layout: &Layout, [from, to]: [[f64; 3]; 2]) -> Result<Self, ElementError> {
        let rule = Quadrature::gauss(1, if from == to { 1 } else { layout.shape().degree() + 1 })?;
        let points =
            rule.iter().map(|(s, _)| [0, 1, 2].map(|k| from[k] + 0.5 * (s[0] + 1.0) * (to[k] - from[k])));
        Ok(Tables {
            weights: rule.iter().map(|(_, weight)| 0.5 * weight).collect(),
            ..Self::at(layout, points.collect(), None)
        })
    }

    /// The tables at any points. Those of a `rule` have its weights, and others 1.
    pub fn at(layout: &Layout, points: Vec<[f64; 3]>, rule: Option<&Quadrature>) -> Self {
        let table = |basis| Table::new(basis, &points, layout.dimension(), rule);
        Tables {
            weights: match rule {
                Some(rule) => rule.iter().map(|(_, weight)| weight).collect(),
                None => vec![1.0; points.len()],
            },
            geometry: table(layout.geometry().basis),
            fields: layout.spaces().iter().map(|space| table(space.basis)).collect(),
            points,
        }
    }
}
