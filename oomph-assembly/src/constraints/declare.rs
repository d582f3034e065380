//! Rules as users state them.

use std::sync::Arc;

use oomph_data::unstable::Slot;
use oomph_element::Coefficient;
use oomph_mesh::unstable::{MeshParts, NodalValue, Seam};
use oomph_mesh::{Boundary, Component, MeshError, MeshView};
use rustc_hash::FxHashSet;

use super::edges::{keep_normal, keep_symmetry};
use super::relations::{LinearRule, Relations};
use super::rules::{Hold, Site};
use crate::error::{AssemblyError, require};

/// A rule that holds some of a mesh's values. It follows adaptation, motion and time.
///
/// A field is chosen by its [name](Component), or one component by its name or number.
/// A value may be a number, a parameter of the store
/// or any [`Coefficient`]; for a solid, that is a function of the Lagrangian coordinates.
#[derive(Clone, Debug)]
pub struct Constraint(Rule);

#[derive(Clone, Debug)]
enum Rule {
    /// One value for all the components, or one for each.
    Values(Site, Component, Vec<Coefficient>),
    Level(Component, f64),
    Mean(Component, Coefficient),
    InPlace(Boundary, Option<(usize, usize)>),
    /// Along every axis, or one.
    Hinge(Boundary, Option<usize>),
    Symmetry(Boundary),
    Elsewhere(Boundary, Component),
    /// Without sides, those that the mesh came with.
    Periodic(Option<[Boundary; 2]>, Option<Map>),
    Slip(Boundary, String, Coefficient),
    Linear(LinearRule),
}

type MapFunction = dyn Fn(&[f64]) -> Vec<f64> + Send + Sync;

#[derive(Clone)]
struct Map(Arc<MapFunction>);

impl std::fmt::Debug for Map {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Map")
    }
}

impl Constraint {
    /// Holds a component, or all of a field's, at the nodes of a boundary.
    pub fn dirichlet(
        boundary: impl Into<Boundary>,
        field: impl Into<Component>,
        value: impl Into<Coefficient>,
    ) -> Self {
        Constraint(Rule::Values(Site::Boundary(boundary.into()), field.into(), vec![value.into()]))
    }

    /// The same with a value for each component of a field.
    pub fn dirichlet_vector<const N: usize>(
        boundary: impl Into<Boundary>,
        field: &str,
        values: [impl Into<Coefficient>; N],
    ) -> Self {
        Constraint(Rule::Values(
            Site::Boundary(boundary.into()),
            field.into(),
            values.map(Into::into).to_vec(),
        ))
    }

    /// Holds a component, or all of a field's, at the nodes of a region's elements.
    pub fn in_region(region: &str, field: impl Into<Component>, value: impl Into<Coefficient>) -> Self {
        Constraint(Rule::Values(Site::Region(region.to_owned()), field.into(), vec![value.into()]))
    }

    /// The same at the node that is nearest to a point when the constraint is added. The point must be in the mesh.
    pub fn at_point(point: &[f64], field: impl Into<Component>, value: impl Into<Coefficient>) -> Self {
        Constraint(Rule::Values(Site::Nearest(point.to_vec()), field.into(), vec![value.into()]))
    }

    /// Holds one value of a component whose level is open: that at the mesh's first node, or for an
    /// internal field at the centre of the first element. The others are shifted along with it.
    pub fn level(field: impl Into<Component>, value: f64) -> Self {
        Constraint(Rule::Level(field.into(), value))
    }

    /// Fixes the component's mean over the mesh, as an equation whose multiplier is a uniform source.
    ///
    /// One value is held, so that the matrix stays sparse, and a problem solves for the rest as a border of that. An
    /// [`Assembler`](crate::Assembler) gives the sparse part alone, which is all there is if the equations leave the
    /// level open and the data balance.
    pub fn mean(field: impl Into<Component>, mean: impl Into<Coefficient>) -> Self {
        Constraint(Rule::Mean(field.into(), mean.into()))
    }

    /// Keeps a boundary of a solid where it was undeformed, and a beam's slope or a shell's normal too.
    pub fn clamp(boundary: impl Into<Boundary>) -> Self {
        Constraint(Rule::InPlace(boundary.into(), None))
    }

    /// The same for one coordinate: of `kind` 0 for a roller, or 1 for a beam's slope.
    pub fn clamp_coordinate(boundary: impl Into<Boundary>, kind: usize, axis: usize) -> Self {
        Constraint(Rule::InPlace(boundary.into(), Some((kind, axis))))
    }

    /// Keeps an edge of a beam or shell where it was undeformed, and lets it turn.
    pub fn hinge(boundary: impl Into<Boundary>) -> Self {
        Constraint(Rule::Hinge(boundary.into(), None))
    }

    /// The same along one axis only. Two of these make a diaphragm.
    pub fn hinge_along(boundary: impl Into<Boundary>, axis: usize) -> Self {
        Constraint(Rule::Hinge(boundary.into(), Some(axis)))
    }

    /// Makes the plane through an edge of a beam or shell one of symmetry. The mesh must cross that at a right angle.
    pub fn symmetry(boundary: impl Into<Boundary>) -> Self {
        Constraint(Rule::Symmetry(boundary.into()))
    }

    /// Holds a component at zero except on a boundary, which makes it a field on that boundary alone.
    pub fn confine(boundary: impl Into<Boundary>, field: impl Into<Component>) -> Self {
        Constraint(Rule::Elsewhere(boundary.into(), field.into()))
    }

    /// Makes every field at nodes the same on two boundaries, whose first faces must match.
    ///
    /// The map between them is one that the mesh came with, from Gmsh's `$Periodic`, or else a translation. A
    /// field with a component for each axis turns with a rotation, and a position is periodic in its
    /// displacement. The two sides may be refined differently. They are then no part of [`Boundary::All`],
    /// so add this before any equations on that.
    pub fn periodic(first: impl Into<Boundary>, second: impl Into<Boundary>) -> Self {
        Constraint(Rule::Periodic(Some([first.into(), second.into()]), None))
    }

    /// The same by a translation or rotation that takes the first boundary to the second.
    pub fn periodic_by<const D: usize>(
        first: impl Into<Boundary>,
        second: impl Into<Boundary>,
        map: impl Fn([f64; D]) -> [f64; D] + Send + Sync + 'static,
    ) -> Self {
        let map =
            move |x: &[f64]| map(std::array::from_fn(|axis| x.get(axis).copied().unwrap_or(0.0))).to_vec();
        Constraint(Rule::Periodic(Some([first.into(), second.into()]), Some(Map(Arc::new(map)))))
    }

    /// The same for every periodicity that the mesh came with.
    pub fn periodic_as_meshed() -> Self {
        Constraint(Rule::Periodic(None, None))
    }

    /// Lets a vector field slide along a wall of any shape, which nothing crosses. For a solid these are rollers.
    ///
    /// Where two walls meet at a corner, both hold. The wall must not move.
    pub fn slip(boundary: impl Into<Boundary>, field: &str) -> Self {
        Self::normal_component(boundary, field, 0.0)
    }

    /// The same with a given component along the outer normal. If the field has a time derivative, that must not
    /// change with time.
    pub fn normal_component(
        boundary: impl Into<Boundary>,
        field: &str,
        value: impl Into<Coefficient>,
    ) -> Self {
        Constraint(Rule::Slip(boundary.into(), field.to_owned(), value.into()))
    }

    /// Any linear relations between values, which `rule` states anew for each mesh and time.
    ///
    /// Each makes one value follow the others, whose equations take its residual, so a problem stays linear
    /// and symmetric. Relations may overlap or repeat; it is an error if they conflict. Their sums have no rates.
    pub fn linear(
        rule: impl Fn(MeshView, &mut Relations) -> Result<(), MeshError> + Send + Sync + 'static,
    ) -> Self {
        Constraint(Rule::Linear(LinearRule(Arc::new(rule))))
    }

    /// Gives a component one unknown value all over a boundary, as a rigid plate or a floating electrode does.
    pub fn uniform(boundary: impl Into<Boundary>, field: impl Into<Component>) -> Self {
        let (boundary, field) = (boundary.into(), field.into());
        Self::linear(move |view, relations| {
            let (slots, layout) = (view.store().slots(), view.mesh().layout());
            for component in view.mesh().components_of(field.clone())? {
                let is_position =
                    layout.position().is_some_and(|space| space.components().contains(&component));
                let undeformed = |slot: Slot| {
                    if is_position { slots.read(0, slot.offset(layout.reference_offset())) } else { 0.0 }
                };
                let values: Vec<_> = NodalValue::on_boundary(view, &boundary, component)?
                    .iter()
                    .map(NodalValue::slot)
                    .collect();
                for &slot in values.iter().skip(1) {
                    relations.add(
                        [(slots.id(slot), 1.0), (slots.id(values[0]), -1.0)],
                        undeformed(slot) - undeformed(values[0]),
                    );
                }
            }
            Ok(())
        })
    }

    /// What it holds of each component of the mesh with this index.
    pub(crate) fn holds(self, view: MeshView, index: usize) -> Result<Vec<Hold>, AssemblyError> {
        let mesh = view.mesh();
        let is_thin = mesh.shape().kinds() > 1
            && mesh.shape().dimension() + 1 == mesh.dimension()
            && mesh.layout().is_undeformed();
        let on_edge =
            |boundary: Boundary, rule: fn(MeshView, &Boundary, &mut Relations) -> Result<(), MeshError>| {
                Hold::Linear(LinearRule(Arc::new(move |view, relations| rule(view, &boundary, relations))))
            };
        Ok(match self.0 {
            Rule::Values(site, field, values) => {
                let components = mesh.components_of(field)?;
                require(values.len() == 1 || values.len() == components.len(), || {
                    format!(
                        "there are {} values for a field of {} components",
                        values.len(),
                        components.len()
                    )
                })?;
                let mut all = Vec::new();
                for (component, value) in components.zip(values.into_iter().cycle()) {
                    let mut site = site.clone();
                    if let Site::Nearest(point) = &mut site {
                        // Refinement may make nearer nodes, but the choice stays.
                        let node = NodalValue::nearest(view, point, component)?;
                        require(view.is_near(point)?, || {
                            format!("the point {} is outside the mesh", oomph_element::Place::new(point))
                        })?;
                        *point =
                            node.map_or(Vec::new(), |own| own.place(view.store()).coordinates().to_vec());
                    }
                    check_reach(view, &site, component)?;
                    all.push(Hold::Values(site, component, value.named("boundary value")));
                }
                all
            }
            Rule::Level(field, value) => {
                mesh.components_of(field)?.map(|own| Hold::Level(own, value)).collect()
            }
            Rule::Mean(field, mean) => {
                mesh.components_of(field)?.map(|own| Hold::Mean(own, mean.clone())).collect()
            }
            Rule::Periodic(sides, map) => {
                let seams = match sides {
                    Some(sides) => vec![Seam::between(view, &sides, map.as_ref().map(|map| &*map.0 as _))?],
                    None => Seam::offered(view)?,
                };
                seams.into_iter().map(|seam| Hold::Seam(index, Arc::new(seam))).collect()
            }
            Rule::Slip(boundary, field, value) => {
                let components = mesh.components_of(field.as_str())?;
                let width = if mesh.is_axisymmetric() { components.len().min(2) } else { components.len() };
                require(width == mesh.dimension() && mesh.shape().kinds() == 1, || {
                    format!("`{field}` is no vector on Lagrange elements, and has no normal component")
                })?;
                require(
                    view.faces(boundary.clone())?.iter().any(|face| face.element().has(components.start)),
                    || format!("{} has no faces on which `{field}` could slip", boundary.describe()),
                )?;
                vec![Hold::Slip(boundary, components.start, value)]
            }
            Rule::Linear(rule) => vec![Hold::Linear(rule)],
            Rule::InPlace(boundary, None) if is_thin && mesh.dimension() == 3 => {
                vec![Hold::Hinge(boundary.clone(), None), on_edge(boundary, keep_normal)]
            }
            Rule::Hinge(boundary, axis) => vec![Hold::Hinge(boundary, axis)],
            Rule::Symmetry(boundary) => {
                require(is_thin, || "only a beam or shell takes `symmetry`; for a solid, use `slip`".into())?;
                vec![on_edge(boundary, keep_symmetry)]
            }
            Rule::InPlace(boundary, coordinate) => vec![Hold::InPlace(boundary, coordinate)],
            Rule::Elsewhere(boundary, field) => {
                mesh.components_of(field)?.map(|own| Hold::Elsewhere(boundary.clone(), own)).collect()
            }
        })
    }
}

/// Fails if a field is confined to a region that has none of a site's nodes.
fn check_reach(view: MeshView, site: &Site, component: usize) -> Result<(), AssemblyError> {
    let field = &view.mesh().layout().space_of(component)?.field;
    let Some(region) = field.region() else { return Ok(()) };
    let own: FxHashSet<Slot> = view.values(component)?.into_iter().map(Slot::from).collect();
    require(site.values(view, component)?.iter().any(|value| own.contains(&value.slot())), || {
        format!("`{}` exists only in `{region}`, which has none of these nodes", field.name())
    })
}
