//! `oomph info`.

use oomph_element::{Matrix, Vector};
use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use oomph_data::Store;
use oomph_element::Field;
use oomph_form::unstable::Compiler;
use oomph_io::read_mesh;
use oomph_mesh::{ElementView, MeshView};
use rustc_hash::FxHashSet;

use crate::setup::mesh::Geometry;
use oomph_console::Outcome;

#[derive(serde::Serialize)]
struct GroupInfo {
    name: String,
    dimension: usize,
    nodes: usize,
    measure: f64,
}

#[derive(serde::Serialize)]
struct Info {
    dimension: usize,
    order: usize,
    nodes: usize,
    cells: BTreeMap<String, usize>,
    bounds: [Vec<f64>; 2],
    measure: f64,
    /// The least and the median.
    quality: [f64; 2],
    worst_cell: Vec<f64>,
    groups: Vec<GroupInfo>,
}

/// The mean ratio of an element's map, at the worst of its nodes. It is 1 for a regular cell, whose
/// edges are all alike, and falls to 0 as the element is stretched, sheared or folded.
fn quality(element: ElementView) -> f64 {
    let (shape, dimension) = (element.shape(), element.shape().dimension());
    // The products of the reference cell's axes, if its edges were all of unit length.
    let own = shape.cell().metric();
    let metric =
        Matrix::<f64, 3>::from_fn(|a, b| if a.max(b) < dimension { own[a][b] } else { f64::from(a == b) });
    let (inverse, volume) = (metric.inverse(), metric.determinant().sqrt());
    let at_node = |node: usize| {
        let mapping = element.mapping(shape.node_local(node));
        let tangents = mapping.tangents().map(Vector);
        let norm: f64 = (0..9).map(|k| inverse.0[k / 3][k % 3] * tangents[k / 3].dot(tangents[k % 3])).sum();
        dimension as f64 * (mapping.determinant().max(0.0) / volume).powf(2.0 / dimension as f64) / norm
    };
    (0..shape.node_count()).map(at_node).fold(1.0, f64::min)
}

fn describe(view: MeshView) -> Outcome<Info> {
    let (mesh, dimension) = (view.mesh(), view.mesh().shape().dimension());
    let mut cells = BTreeMap::new();
    for element in view.elements() {
        *cells.entry(format!("{:?}", element.shape().cell()).to_lowercase()).or_default() += 1;
    }
    let mut qualities: Vec<_> = view.elements().map(|element| (quality(element), element.centre())).collect();
    qualities.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut groups = Vec::new();
    for name in mesh.region_names() {
        groups.push(GroupInfo {
            name: name.into(),
            dimension,
            nodes: mesh
                .region_elements(name)?
                .into_iter()
                .filter_map(|own| view.get(own))
                .flat_map(|own| own.nodes())
                .collect::<FxHashSet<_>>()
                .len(),
            measure: view.integrate_in(name, |_| 1.0)?,
        });
    }
    for name in mesh.boundary_names() {
        groups.push(GroupInfo {
            name: name.into(),
            dimension: dimension - 1,
            nodes: mesh.boundary_nodes(name)?.len(),
            measure: view.integrate_over(name, |_| 1.0)?,
        });
    }
    for (name, dimension) in mesh.group_names() {
        // A group that is not on the cells has no nodes.
        let (nodes, measure) = (
            mesh.boundary_nodes(name).map_or(0, |nodes| nodes.len()),
            view.integrate_over(name, |_| 1.0).unwrap_or(0.0),
        );
        groups.push(GroupInfo { name: name.into(), dimension, nodes, measure });
    }
    Ok(Info {
        dimension: mesh.dimension(),
        order: mesh.shape().degree(),
        nodes: mesh.nodes().len(),
        cells,
        bounds: view.bounds().map(|corner| corner[..mesh.dimension()].to_vec()),
        measure: view.integrate(|_| 1.0)?,
        quality: [qualities[0].0, qualities[qualities.len() / 2].0],
        worst_cell: qualities[0].1[..mesh.dimension()].to_vec(),
        groups,
    })
}

/// A number to six digits.
fn short(x: f64) -> String {
    format!("{:?}", format!("{x:.5e}").parse().unwrap_or(x))
}

impl std::fmt::Display for Info {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let point =
            |x: &[f64]| format!("({})", x.iter().map(|&own| short(own)).collect::<Vec<_>>().join(", "));
        let cells: Vec<_> = self.cells.iter().map(|(kind, count)| format!("{count} × {kind}")).collect();
        writeln!(f, "cells    {}, of order {}, in {}D", cells.join(", "), self.order, self.dimension)?;
        writeln!(f, "nodes    {}", self.nodes)?;
        writeln!(f, "bounds   {} to {}", point(&self.bounds[0]), point(&self.bounds[1]))?;
        writeln!(f, "measure  {}", short(self.measure))?;
        writeln!(
            f,
            "quality  median {:.3}, least {:.3} at {}; 1 is regular and 0 is flat",
            self.quality[1],
            self.quality[0],
            point(&self.worst_cell)
        )?;
        if self.groups.is_empty() {
            return write!(f, "\nIt has no groups. Its whole boundary is `all`.");
        }
        let width = self.groups.iter().map(|group| group.name.chars().count()).fold(5, usize::max);
        write!(f, "\n{:<width$}  dimension     nodes  measure", "group")?;
        self.groups.iter().try_for_each(|group| {
            let name = group.name.replace(char::is_control, " ");
            write!(
                f,
                "\n{name:<width$}  {:>9}  {:>8}  {}",
                group.dimension,
                group.nodes,
                short(group.measure)
            )
        })
    }
}

pub(super) fn info(path: &Path, json: bool) -> Outcome {
    let coarse = read_mesh(path)?;
    let (mut store, mut compiler) = (Store::new(), Compiler::new(coarse.dimension()));
    compiler.add_field(Field::scalar("u"), false)?;
    let degree = coarse.shape().degree();
    let info = describe(Geometry::Cells(coarse).mesh(&mut store, degree, &mut compiler)?.view(&store))?;
    Ok(writeln!(
        std::io::stdout(),
        "{}",
        if json { serde_json::to_string(&info)? } else { info.to_string() }
    )?)
}
