//! The table `[mesh]`.

use oomph_data::Store;
use oomph_element::{Element, Shape, Swirl};
use oomph_form::unstable::{Compiler, Extent, Purpose, Weak};
use oomph_geom::{Circle, Cylinder, Domain, FishDomain, Parametric, PipeDomain, SectorDomain};
use oomph_io::read_mesh;
use oomph_mesh::{CoarseMesh, ElementView, Mesh};
use oomph_problem::Constraint;

use super::groups::{boundary, read_names};
use super::model::Model;
use super::parameters::Numbers;
use crate::text::item::{Item, Table, all};
use oomph_console::Outcome;

/// Where a mesh's first elements are.
pub(crate) enum Geometry {
    Cells(CoarseMesh),
    Domain(Domain),
}

#[derive(Clone, Copy)]
enum Stock {
    Fish,
    Sector,
    Pipe,
}

pub(crate) fn mesh_table<'a>(file: &Table<'a>) -> Option<Table<'a>> {
    file.need("mesh")?.table(&[
        "file",
        "shape",
        "box",
        "cells",
        "order",
        "refine",
        "refine_where",
        "periodic",
        "axisymmetric",
        "swirl",
        "regions",
        "boundaries",
    ])
}

fn read_box(table: &Table, item: Item, numbers: &mut Numbers) -> Option<CoarseMesh> {
    let mut sides = all(item.list().into_iter().map(|side| numbers.reals(side)))?;
    if sides.len() == 2 && sides.iter().all(|side| side.len() == 1) {
        sides = vec![sides.concat()];
    }
    if !(1..=3).contains(&sides.len()) || sides.iter().any(|side| side.len() != 2 || side[0] >= side[1]) {
        return item.fail(
            "a box has a lower and a higher end along each of up to three axes, as in `[[0, 2], [0, 1]]`",
        );
    }
    let counts = table.need("cells")?;
    let cells = all(counts.list().into_iter().map(|count| numbers.count(count, 1)))?;
    if cells.len() != 1 && cells.len() != sides.len() {
        return counts.fail(format!(
            "the box has {} axes, but there are {} counts",
            sides.len(),
            cells.len()
        ));
    }
    let count = |axis: usize| cells[axis % cells.len()];
    let size = |axis: usize| sides[axis][1] - sides[axis][0];
    let mut grid = counts.accept(match sides.len() {
        1 => CoarseMesh::grid([0].map(count), [0].map(size)),
        2 => CoarseMesh::grid([0, 1].map(count), [0, 1].map(size)),
        _ => CoarseMesh::grid([0, 1, 2].map(count), [0, 1, 2].map(size)),
    })?;
    item.accept(grid.translate(&sides.iter().map(|side| side[0]).collect::<Vec<_>>()))?;
    Some(grid)
}

impl Geometry {
    pub fn read(table: &Table, numbers: &mut Numbers, store: &mut Store) -> Option<Self> {
        let item = table.one_of(&["file", "shape", "box"])?;
        if let Some(cells) = table.get("cells").filter(|_| item.key != "box") {
            cells.reject("`cells` goes with `box`; to split the elements of another mesh, use `refine`");
        }
        Some(match item.key {
            "file" => {
                let mut cells = item.accept(read_mesh(item.source.input(item.text()?)))?;
                cells.sort_cells();
                Geometry::Cells(cells)
            }
            "box" => Geometry::Cells(read_box(table, item, numbers)?),
            _ => Geometry::Domain(
                match item.choice(&[
                    ("fish", Stock::Fish),
                    ("sector", Stock::Sector),
                    ("pipe", Stock::Pipe),
                ])? {
                    Stock::Fish => FishDomain::new(Circle::new(store, [0.5, 0.0], 1.0)).into(),
                    Stock::Sector => {
                        SectorDomain::new(Parametric::curve(|_, angle| [angle.cos(), angle.sin()])).into()
                    }
                    Stock::Pipe => {
                        PipeDomain::new(Cylinder::new(store, 1.0), Cylinder::new(store, 2.0)).into()
                    }
                },
            ),
        })
    }

    /// The dimension of space.
    pub fn dimension(&self) -> usize {
        match self {
            Geometry::Cells(cells) => cells.dimension(),
            Geometry::Domain(domain) => domain.dimension(),
        }
    }

    /// Where it lies along the axes that it does not have.
    pub fn offset(&self) -> [f64; 3] {
        match self {
            Geometry::Cells(cells) => cells.offset(),
            Geometry::Domain(_) => [0.0; 3],
        }
    }

    /// About how long it is.
    pub fn size(&self) -> f64 {
        match self {
            Geometry::Cells(cells) => cells.extent(),
            Geometry::Domain(_) => 1.0,
        }
    }

    /// A mesh of a degree that has the compiler's fields, and as yet no terms.
    pub fn mesh(self, store: &mut Store, degree: usize, compiler: &mut Compiler) -> Outcome<Mesh> {
        match self.dimension() {
            1 => self.mesh_in::<1>(store, degree, compiler),
            2 => self.mesh_in::<2>(store, degree, compiler),
            _ => self.mesh_in::<3>(store, degree, compiler),
        }
    }

    fn mesh_in<const D: usize>(
        self,
        store: &mut Store,
        degree: usize,
        compiler: &mut Compiler,
    ) -> Outcome<Mesh> {
        let form = compiler.form::<D>(&Weak::default(), true)?;
        Ok(match self {
            Geometry::Cells(cells) => Mesh::new(
                store,
                &cells,
                Element::<D>::embedding(Shape::cube(cells.shape().dimension(), degree)?)?,
                form,
            )?,
            Geometry::Domain(domain) => {
                Mesh::from_domain(store, domain, Element::<D>::of_degree(degree)?, form)?
            }
        })
    }
}

/// Whether the mesh is axisymmetric, and then whether it has swirl.
pub(crate) fn read_swirl(table: &Table, geometry: &Geometry) -> Option<Swirl> {
    let is_on = |key: &str| table.get(key).filter(|item| item.switch() == Some(true));
    match (is_on("axisymmetric"), is_on("swirl")) {
        (None, None) => None,
        (None, Some(swirl)) => swirl.fail("`swirl` needs `axisymmetric = true`"),
        (Some(item), _) if geometry.dimension() != 2 => {
            item.fail("an axisymmetric mesh is in the plane, with x as the radius and y as the axis")
        }
        (_, swirl) => Some(if swirl.is_some() { Swirl::With } else { Swirl::Without }),
    }
}

/// Carries out `periodic`: pairs of boundaries, or `true` for all that the mesh's file has.
pub(crate) fn make_periodic(table: &Table, model: &mut Model) {
    let Some(item) = table.get("periodic") else { return };
    if let Some(is_on) = item.as_switch() {
        if is_on {
            item.accept(model.problem.constrain(model.mesh, Constraint::periodic_as_meshed()));
        }
        return;
    }
    let is_one_pair = item.list().iter().any(|entry| entry.as_text().is_some());
    for pair in if is_one_pair { vec![item] } else { item.list() } {
        match read_names(pair, |name| boundary(model.view(), name)).as_deref() {
            Some([first, second]) => pair.accept(
                model.problem.constrain(model.mesh, Constraint::periodic(first.clone(), second.clone())),
            ),
            Some(_) => pair.fail("a periodicity is a pair of boundaries, as in `[\"left\", \"right\"]`"),
            None => None,
        };
    }
}

pub(crate) fn read_order(table: &Table, numbers: &mut Numbers) -> Option<usize> {
    let item = table.get("order")?;
    let order = numbers.count(item, 1)?;
    if order <= 3 { Some(order) } else { item.fail("the order is 1, 2 or 3") }
}

/// Carries out `regions` and `boundaries`.
pub(crate) fn name_groups(
    table: &Table,
    numbers: &mut Numbers,
    mesh: &mut Mesh,
    store: &Store,
) -> Option<()> {
    // A region that is named later comes first, so they go in from the last.
    let regions = table.entries_of("regions").into_iter().rev().map(|item| (item, true));
    let boundaries = table.entries_of("boundaries").into_iter().map(|item| (item, false));
    let named = regions.chain(boundaries).map(|(item, is_region)| {
        if mesh.region_elements(item.key).is_ok() || mesh.view(store).faces(item.key).is_ok() {
            item.reject(format!("the mesh already has a group `{}`; choose another name", item.key));
            return None;
        }
        let (test, offset) = (numbers.condition(item)?, mesh.offset());
        let test = |x: &[f64]| test(&[0, 1, 2].map(|axis| x.get(axis).copied().unwrap_or(offset[axis])));
        item.accept(if is_region {
            mesh.name_region(store, item.key, test)
        } else {
            mesh.name_boundary_by_centres(store, item.key, test)
        })
    });
    all(named).map(drop)
}

/// Carries out `refine` and `refine_where`.
pub(crate) fn refine(table: &Table, model: &mut Model) {
    if let Some(item) = table.get("refine")
        && let Some(times) = model.sizes.count(item, 0)
    {
        item.accept(model.problem.refine_uniformly(times));
    }
    for item in table.list_of("refine_where") {
        refine_where(item, model);
    }
}

fn refine_where(item: Item, model: &mut Model) -> Option<()> {
    let table = item.table(&["where", "times"])?;
    let times = table.get("times").map_or(Some(1), |times| model.sizes.count(times, 0));
    let condition = table.need("where")?;
    let test = model.lower(condition, Purpose::Prescribed)?;
    if test.extent() != Extent::Condition {
        return condition
            .fail(format!("this is {}, but a condition is needed, such as `x < 1`", test.extent()));
    }
    let test = model.compiler.program(&test).with_parameters(model.problem.store());
    for round in 0..times? {
        let is_chosen = |element: ElementView| test.first_at(&element.centre(), 0.0, None) > 0.0;
        if item.accept(model.problem.refine_where(model.mesh, is_chosen))?.is_none() {
            if round == 0 {
                log::warn!("{}", item.source.show(condition.place, "this holds at no element's centre"));
            }
            break;
        }
    }
    Some(())
}
