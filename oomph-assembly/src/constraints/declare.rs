//! Rules as users state them.

use oomph_element::Coefficient;
use oomph_mesh::unstable::NodalValue;
use oomph_mesh::{Boundary, Component, MeshView};

use super::rules::{Hold, Site};
use crate::error::{AssemblyError, require};

/// A rule that holds some of a mesh's values. It follows adaptation, motion and time.
///
/// A field is chosen by its number or [name](Component). A value may be a number, a parameter of the store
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
    Elsewhere(Boundary, Component),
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

    /// The same at the node that is nearest to a point when the constraint is added.
    pub fn at_point(point: &[f64], field: impl Into<Component>, value: impl Into<Coefficient>) -> Self {
        Constraint(Rule::Values(Site::Nearest(point.to_vec()), field.into(), vec![value.into()]))
    }

    /// Holds one value of a component whose level is open: that at the mesh's first node, or for an
    /// internal field at the centre of the first element. The others are shifted along with it.
    pub fn level(field: impl Into<Component>, value: f64) -> Self {
        Constraint(Rule::Level(field.into(), value))
    }

    /// Fixes an open level by the component's mean over the mesh.
    ///
    /// One value is held, as by [`level`](Self::level), and the field is shifted after each step. So the
    /// matrix stays sparse, which it would not with a multiplier.
    pub fn mean(field: impl Into<Component>, mean: impl Into<Coefficient>) -> Self {
        Constraint(Rule::Mean(field.into(), mean.into()))
    }

    /// Keeps a boundary of a solid where it was undeformed, and a beam's slope too.
    pub fn clamp(boundary: impl Into<Boundary>) -> Self {
        Constraint(Rule::InPlace(boundary.into(), None))
    }

    /// The same for one coordinate: of `kind` 0 for a roller, or 1 for a beam's slope.
    pub fn clamp_coordinate(boundary: impl Into<Boundary>, kind: usize, axis: usize) -> Self {
        Constraint(Rule::InPlace(boundary.into(), Some((kind, axis))))
    }

    /// Holds a component at zero except on a boundary, which makes it a field on that boundary alone.
    pub fn confine(boundary: impl Into<Boundary>, field: impl Into<Component>) -> Self {
        Constraint(Rule::Elsewhere(boundary.into(), field.into()))
    }

    /// What it holds of each component of a mesh.
    pub(crate) fn holds(self, view: MeshView) -> Result<Vec<Hold>, AssemblyError> {
        let mesh = view.mesh();
        Ok(match self.0 {
            Rule::Values(site, field, values) => {
                let components = mesh.components(field)?;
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
                        *point =
                            node.map_or(Vec::new(), |own| own.place(view.store()).coordinates().to_vec());
                    }
                    all.push(Hold::Values(site, component, value.named("boundary value")));
                }
                all
            }
            Rule::Level(field, value) => mesh.components(field)?.map(|own| Hold::Level(own, value)).collect(),
            Rule::Mean(field, mean) => {
                mesh.components(field)?.map(|own| Hold::Mean(own, mean.clone())).collect()
            }
            Rule::InPlace(boundary, coordinate) => vec![Hold::InPlace(boundary, coordinate)],
            Rule::Elsewhere(boundary, field) => {
                mesh.components(field)?.map(|own| Hold::Elsewhere(boundary.clone(), own)).collect()
            }
        })
    }
}
