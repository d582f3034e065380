//! The tables `[[picture]]` and `[[plot]]`, and what is drawn without them.

use crate::text::item::all;
use oomph_form::unstable::{Extent, suggest};
use oomph_io::{Colours, Picture};
use oomph_mesh::{Derived, MeshView};

use super::quantities::Quantities;
use crate::setup::fields::{AXES, Kind};
use crate::setup::model::Model;
use crate::setup::parameters::Numbers;
use crate::text::item::{Item, Table};

/// A picture of the last state.
#[derive(Default)]
pub(crate) struct Figure {
    pub name: String,
    show: String,
    title: Option<String>,
    range: Option<[f64; 2]>,
    colours: Option<Colours>,
    streamlines: Option<String>,
    arrows: Option<String>,
    deform: Option<String>,
    magnify: Option<f64>,
    has_no_edges: bool,
    is_cut: bool,
}

/// A plot of some results against another.
pub(crate) struct Graph {
    pub x: String,
    pub ys: Vec<String>,
}

/// What can be drawn, each with its shape.
fn drawable(model: &Model, quantities: &Quantities) -> Vec<(String, Extent)> {
    let fields = model.fields.iter().filter(|field| field.kind != Kind::Number);
    let fields = fields.map(|field| {
        (
            field.name().to_owned(),
            if field.kind == Kind::Vector { Extent::Vector(field.components.len()) } else { Extent::Scalar },
        )
    });
    let outputs = quantities.outputs.iter().filter(|output| !quantities.needs_mode(output));
    fields.chain(outputs.map(|output| (output.name.clone(), output.extent))).collect()
}

/// One of some names.
fn choose(item: Item, known: &[String], what: &str) -> Option<String> {
    let name = item.text()?;
    if known.iter().any(|own| own == name) {
        Some(name.to_owned())
    } else {
        item.fail(format!("there is no {what} `{name}`; {}", suggest(name, known.iter().map(String::as_str))))
    }
}

fn read_figure(item: Item, shown: &[String], vectors: &[String]) -> Option<Figure> {
    let table = item.table(&[
        "show",
        "name",
        "title",
        "range",
        "colours",
        "colors",
        "streamlines",
        "arrows",
        "deform",
        "magnify",
        "edges",
        "cut",
    ])?;
    let text = |key: &str| table.get(key)?.text().map(str::to_owned);
    let vector = |key: &str| choose(table.get(key)?, vectors, "vector field or output");
    let range = |item: Item| match Numbers::constants().reals(item)?[..] {
        [low, high] if low < high && (high - low).is_finite() => Some([low, high]),
        _ => item.fail("a range is a lower and a higher number, as in `[0, 1]`"),
    };
    if let Some(magnify) = table.get("magnify").filter(|_| table.get("deform").is_none()) {
        magnify.reject("`magnify` needs `deform`, the name of a displacement");
    }
    if let Some(arrows) = table.get("arrows").filter(|_| table.get("streamlines").is_some()) {
        arrows.reject("a picture has `streamlines` or `arrows`, not both");
    }
    let scales = [("sequential", Colours::Sequential), ("diverging", Colours::Diverging)];
    let figure = Figure {
        title: text("title"),
        range: table.get("range").and_then(range),
        colours: table.get("colours").or(table.get("colors")).and_then(|item| item.choice(&scales)),
        streamlines: vector("streamlines"),
        arrows: vector("arrows"),
        deform: vector("deform"),
        magnify: table.get("magnify").and_then(|item| Numbers::constants().positive(item)),
        has_no_edges: table.get("edges").and_then(|item| item.switch()) == Some(false),
        is_cut: table.get("cut").and_then(|item| item.switch()) == Some(true),
        ..Figure::default()
    };
    let show = choose(table.need("show")?, shown, "field or output")?;
    Some(Figure { name: text("name").unwrap_or(show.clone()), show, ..figure })
}

/// The file's pictures, or else one of each field and output.
pub(crate) fn read_figures(file: &Table, model: &Model, quantities: &Quantities) -> Vec<Figure> {
    let all = drawable(model, quantities);
    let dimension = model.view().mesh().dimension();
    let is_vector =
        |extent: Extent| matches!(extent, Extent::Vector(length) if (dimension..=3).contains(&length));
    if file.get("picture").is_none() {
        let plain = |(name, extent): (String, Extent)| Figure {
            arrows: (is_vector(extent) && dimension == 2).then(|| name.clone()),
            show: name.clone(),
            name,
            ..Figure::default()
        };
        return all.into_iter().map(plain).collect();
    }
    let vectors: Vec<_> = all.iter().filter(|own| is_vector(own.1)).map(|own| own.0.clone()).collect();
    let is_of_mode =
        |name: &str| quantities.outputs.iter().any(|own| own.name == name && quantities.needs_mode(own));
    let mut shown: Vec<_> = file.entries_of("output").iter().map(|item| item.key.to_owned()).collect();
    shown.retain(|name| !is_of_mode(name));
    for (name, extent) in all {
        let length = if let Extent::Vector(length @ ..=3) = extent { length } else { 0 };
        shown.extend(AXES[..length].iter().map(|axis| format!("{name}.{axis}")));
        shown.push(name);
    }
    file.list_of("picture").into_iter().filter_map(|item| read_figure(item, &shown, &vectors)).collect()
}

/// The file's plots of these columns, if it has any.
pub(crate) fn read_graphs(file: &Table, columns: &[String]) -> Option<Vec<Graph>> {
    let read = |item: Item| {
        let table = item.table(&["x", "y"])?;
        let x = table.need("x").and_then(|x| choose(x, columns, "result"));
        Some(Graph {
            ys: all(table.need("y")?.list().into_iter().map(|y| choose(y, columns, "result")))?,
            x: x?,
        })
    };
    Some(file.get("plot")?.list().into_iter().filter_map(read).collect())
}

impl Figure {
    pub fn picture<'a>(&'a self, view: MeshView<'a>, outputs: &[Derived<'a>], title: &'a str) -> Picture<'a> {
        let names = [&self.streamlines, &self.arrows, &self.deform].into_iter().flatten().chain([&self.show]);
        let needed =
            outputs.iter().filter(|output| names.clone().any(|name| name.starts_with(output.name())));
        let mut picture = needed
            .cloned()
            .fold(Picture::new(view), Picture::with_derived)
            .with_field(&self.show)
            .with_title(self.title.as_deref().unwrap_or(title))
            .with_colours(self.colours.unwrap_or(Colours::BySign));
        if let Some([low, high]) = self.range {
            picture = picture.with_range(low, high);
        }
        if let Some(field) = &self.streamlines {
            picture = picture.with_streamlines(field);
        }
        if let Some(field) = &self.arrows {
            picture = picture.with_arrows(field);
        }
        if let Some(field) = &self.deform {
            picture = picture.with_deformation(field, self.magnify);
        }
        if self.has_no_edges {
            picture = picture.without_edges();
        }
        if self.is_cut { picture.cut_open() } else { picture }
    }
}
