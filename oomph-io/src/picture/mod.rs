//! Pictures, as SVG. A field is an embedded image, so the file's size does not grow with the mesh.

mod colours;
mod flow;
mod pieces;
mod plot;
mod raster;
mod scene;
mod svg;

use std::ops::Range;
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use oomph_element::Cell;
use oomph_mesh::{Derived, MeshError, MeshView};

pub use self::colours::Colours;
use self::colours::{BANDS, Scale};
pub use self::plot::Plot;
use self::raster::Raster;
use self::scene::{Deformation, PIXELS, Scene};
use self::svg::{Page, ticks};
use crate::error::IoError;
use crate::file::replace;
use crate::lattice::locals;
use crate::results::Results;

/// An SVG picture of a field, or of its magnitude if it has several components.
///
/// In two dimensions it has colours, a colour bar and the mesh. In three it shows the surface, cut
/// open if the field is the same all over that. A field in one dimension is plotted, and so is the
/// shape of a curve.
#[derive(Clone, Debug)]
pub struct Picture<'a> {
    view: MeshView<'a>,
    field: Option<&'a str>,
    title: &'a str,
    others: Vec<MeshView<'a>>,
    derived: Vec<Derived<'a>>,
    colours: Colours,
    range: Option<[f64; 2]>,
    /// A vector field, and whether it is shown by streamlines or by arrows.
    flow: Option<(&'a str, bool)>,
    displacement: Option<(&'a str, Option<f64>)>,
    has_edges: bool,
    is_cut: bool,
}

impl<'a> Picture<'a> {
    /// The picture of a mesh's first field.
    pub fn new(view: MeshView<'a>) -> Self {
        Picture {
            view,
            field: None,
            title: "",
            others: Vec::new(),
            derived: Vec::new(),
            colours: Colours::default(),
            range: None,
            flow: None,
            displacement: None,
            has_edges: true,
            is_cut: false,
        }
    }

    /// Shows the field with this name, or one component, as in `velocity.x`.
    pub fn with_field(self, name: &'a str) -> Self {
        Picture { field: Some(name), ..self }
    }

    /// Sets the title.
    pub fn with_title(self, title: &'a str) -> Self {
        Picture { title, ..self }
    }

    /// Also draws another mesh of surfaces or volumes, in grey.
    pub fn with_mesh(mut self, other: MeshView<'a>) -> Self {
        self.others.push(other);
        self
    }

    /// Adds a derived field, and shows it unless another has been chosen.
    pub fn with_derived(mut self, derived: Derived<'a>) -> Self {
        self.derived.push(derived);
        self
    }

    /// Chooses the scale of colours.
    pub fn with_colours(self, colours: Colours) -> Self {
        Picture { colours, ..self }
    }

    /// Gives the values at the ends of the scale, in place of the least and greatest.
    pub fn with_range(self, low: f64, high: f64) -> Self {
        Picture { range: Some([low, high]), ..self }
    }

    /// Draws the streamlines of a vector field; in three dimensions, its arrows.
    pub fn with_streamlines(self, field: &'a str) -> Self {
        Picture { flow: Some((field, true)), ..self }
    }

    /// Draws a vector field as arrows.
    pub fn with_arrows(self, field: &'a str) -> Self {
        Picture { flow: Some((field, false)), ..self }
    }

    /// Moves each point by a vector field times a `factor`, which the picture states. A solid's is `displacement`.
    ///
    /// With none, a small deformation is magnified by a round number, to about a tenth of the mesh's size.
    pub fn with_deformation(self, field: &'a str, factor: Option<f64>) -> Self {
        Picture { displacement: Some((field, factor)), ..self }
    }

    /// Leaves out the edges between elements.
    pub fn without_edges(self) -> Self {
        Picture { has_edges: false, ..self }
    }

    /// In three dimensions, cuts away the half with the larger z.
    pub fn cut_open(self) -> Self {
        Picture { is_cut: true, ..self }
    }

    /// Writes the file. Fails, leaving any earlier one as it was, if there is no such field, the range is empty,
    /// or it cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), IoError> {
        replace(path.as_ref(), self.svg()?.as_bytes())
    }

    fn svg(&self) -> Result<String, IoError> {
        let others: Vec<_> =
            self.others.iter().copied().filter(|view| view.mesh().shape().dimension() > 1).collect();
        for view in others.iter().chain([&self.view]) {
            view.store().node(view.mesh().nodes()[0]).map_err(MeshError::from)?;
        }
        if let Some([low, high]) = self.range.filter(|[low, high]| !(low < high && (high - low).is_finite()))
        {
            return Err(IoError::Format(format!("a range of colours cannot go from {low} to {high}")));
        }
        let mut results = Results::new(self.view, &self.derived)?;
        results.blank = f64::NAN;
        let first = results.outputs.first().map_or("", |output| &output.name);
        let name = self.field.or(self.derived.first().map(Derived::name)).unwrap_or(first);
        let columns = results.find(name)?.1;
        let label = if columns.len() == 1 { name.to_owned() } else { format!("|{name}|") };
        let value = |row: &[f64]| match &row[columns.clone()] {
            [one] => *one,
            many => many.iter().fold(0.0, |size: f64, &x| size.hypot(x)),
        };
        if self.view.mesh().shape().dimension() == 1 {
            return Ok(self.plot(&results, &label, value)?.svg());
        }
        let deformation = self
            .displacement
            .map(|(field, factor)| {
                Deformation::new(self.view, &results, self.vector(&results, field)?, field, factor)
            })
            .transpose()?;
        let factor = deformation.as_ref().map(|own| own.factor);
        let scene = Scene {
            view: self.view,
            results: &results,
            others,
            value: &value,
            flow: self.flow.map(|(field, _)| self.vector(&results, field)).transpose()?,
            deformation,
            has_edges: self.has_edges,
            is_cut: self.is_cut,
        };
        let (raster, found) = scene.draw()?;
        Ok(self.page(&raster, &Scale::new(self.colours, found, self.range), &label, factor)?.svg())
    }

    /// The columns of a field that has a component along each axis.
    fn vector(&self, results: &Results, field: &str) -> Result<Range<usize>, IoError> {
        let (columns, dimension) = (results.find(field)?.1, self.view.mesh().dimension());
        if !(dimension..=3).contains(&columns.len()) {
            return Err(IoError::Format(format!(
                "`{field}` is not a vector of {dimension}, so it has no direction to draw"
            )));
        }
        Ok(columns.start..columns.start + dimension)
    }

    fn page(
        &self,
        raster: &Raster,
        scale: &Scale,
        label: &str,
        factor: Option<f64>,
    ) -> Result<Page, IoError> {
        let ([width, height], span) = (raster.size().map(|pixels| pixels as f64 / PIXELS), scale.span);
        let (room, bar) = (height.max(200.0), width.max(300.0) + 35.0);
        let mut page = Page::new([bar + 125.0, room + 60.0], self.title);
        let [left, top] = [0.5 * (bar - 15.0 - width), 45.0 + 0.5 * (room - height)];
        page.body += &format!(
            "<image x=\"{left}\" y=\"{top}\" width=\"{width}\" height=\"{height}\" xlink:href=\"data:image/png;base64,{}\"/>\n",
            BASE64_STANDARD.encode(raster.png(scale)?)
        );
        let strokes = match self.flow {
            Some((_, true)) if self.view.mesh().dimension() == 2 => flow::streamlines(raster),
            Some(_) => flow::arrows(raster),
            None => Vec::new(),
        };
        for stroke in strokes {
            page.line(stroke.iter().map(|[x, y]| [left + x / PIXELS, top + y / PIXELS]), scale.ink(), 0.8);
        }
        if let Some(factor) = factor.filter(|&factor| factor != 1.0) {
            let factor =
                if (1e-3..1e6).contains(&factor) { factor.to_string() } else { format!("{factor:e}") };
            page.text([left + 0.5 * width, room + 49.0], "middle", &format!("deformation × {factor}"));
        }
        let along = |share: f64| 35.0 + room - share * (room - 45.0);
        for band in 0..BANDS {
            let ([red, green, blue], top) = (scale.band(band), along((band + 1) as f64 / BANDS as f64));
            page.body += &format!(
                "<rect x=\"{bar}\" y=\"{top:.2}\" width=\"18\" height=\"{:.2}\" fill=\"rgb({red},{green},{blue})\" shape-rendering=\"crispEdges\"/>\n",
                along(band as f64 / BANDS as f64) - top + 0.5
            );
        }
        for (value, text) in ticks(span) {
            let y = along((value - span[0]) / (span[1] - span[0]));
            page.line([[bar + 18.0, y], [bar + 23.0, y]], "#444", 1.0);
            page.text([bar + 27.0, y], "start", &text);
        }
        page.text([bar, along(1.0) - 18.0], "start", label);
        Ok(page)
    }

    fn plot(&self, results: &Results, label: &str, value: impl Fn(&[f64]) -> f64) -> Result<Plot, IoError> {
        let mesh = self.view.mesh();
        let elements: Vec<_> = (0..mesh.element_count()).collect();
        let mut points = Vec::<[f64; 2]>::new();
        results.for_each(
            &elements,
            &locals(Cell::Line, (1000 / elements.len()).clamp(1, 64)),
            |_, rows| {
                let point = |row: &[f64]| [row[0], if mesh.dimension() == 1 { value(row) } else { row[1] }];
                if points.last().is_some_and(|&last| last != point(rows)) {
                    points.push([f64::NAN; 2]);
                }
                points.extend(rows.chunks(results.width).map(point));
            },
        )?;
        let plot = if mesh.dimension() == 1 {
            Plot::new("x", label)
        } else {
            Plot::new("x", "y").with_equal_scales()
        };
        Ok(plot.with_title(self.title).with_curve(label, points))
    }
}
