//! [`Mesh`], the front for a discretisation, what moves it and what refines it; and the views that read it.

pub(crate) mod adapt;
pub(crate) mod face;
pub(crate) mod limits;
pub(crate) mod movement;
mod naming;
pub(crate) mod partition;
pub(crate) mod parts;
pub(crate) mod undo;
pub(crate) mod view;

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use oomph_data::{NodeId, Store};
use oomph_element::{Equations, Field, InstructionSet, Quadrature, Shape};
use oomph_kernel::AnyEquations;

use self::adapt::Refiner;
use self::limits::Limits;
use self::movement::Tie;
use self::parts::MeshParts;
use self::view::MeshView;
use crate::discrete::Discretisation;
use crate::discrete::component::Component;
use crate::discrete::terms::Terms;
use crate::error::{MeshError, require};
use crate::groups::boundary::Boundary;
use crate::motion::update::Motion;
use crate::topology::roots::Roots;
use crate::topology::sheet::Sheet;

/// Elements of one degree, with equations on them and on their boundaries.
///
/// Its nodes and values are in a [`Store`], which must be the one that it was built in.
pub struct Mesh {
    pub(crate) discrete: Discretisation,
    pub(crate) motion: Motion,
    ties: Vec<Arc<dyn Tie>>,
    refiner: Option<Arc<dyn Refiner>>,
    limits: Limits,
    /// The elements that the user has split.
    kept_split: Arc<rustc_hash::FxHashSet<crate::topology::element_id::ElementId>>,
    /// A weighted mean of where its nodes were when it was built.
    pub(crate) signature: [f64; 3],
    /// Where the middle of each root was then.
    pub(crate) first_centres: Vec<[f64; 3]>,
    /// For a mesh on a curve or surface, where the roots are in its coordinates.
    pub(crate) sheet: Option<Sheet>,
    pub(crate) offset: [f64; 3],
}

impl std::fmt::Debug for Mesh {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Mesh");
        fields.field("shape", &self.shape()).field("elements", &self.element_count()).finish_non_exhaustive()
    }
}

impl Mesh {
    /// A mesh on these roots that has no elements yet.
    pub(crate) fn empty(roots: Roots, equations: AnyEquations) -> Result<Self, MeshError> {
        Ok(Mesh {
            discrete: Discretisation::new(roots, equations)?,
            motion: Motion::default(),
            ties: Vec::new(),
            refiner: None,
            limits: Limits::default(),
            kept_split: Arc::default(),
            signature: [0.0; 3],
            first_centres: Vec::new(),
            sheet: None,
            offset: [0.0; 3],
        })
    }

    /// The mesh together with its values, for reading.
    pub fn view<'a>(&'a self, store: &'a Store) -> MeshView<'a> {
        MeshView { mesh: self, store }
    }

    /// The dimension of space.
    pub fn dimension(&self) -> usize {
        self.layout().dimension()
    }

    /// The shape of its elements; where they are mixed, of the quadrilaterals.
    #[inline]
    pub fn shape(&self) -> Shape {
        self.layout().shape()
    }

    /// The fields of its equations.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = &Field> {
        self.discrete.fields()
    }

    /// The number of the first component of the field with this name, or of a [component](Component) such as
    /// `"velocity.y"`. Fails if there is none.
    pub fn component(&self, field: &str) -> Result<usize, MeshError> {
        Ok(self.components_of(field)?.start)
    }

    /// The numbers of all components of a field, or of one. Fails if there is none such.
    pub fn components_of(&self, which: impl Into<Component>) -> Result<Range<usize>, MeshError> {
        which.into().numbers(self.layout())
    }

    /// Gives a field another name, for conditions, reads and files. Fails if there is no such field, or
    /// another has that name.
    pub fn rename_field(&mut self, field: &str, name: &str) -> Result<(), MeshError> {
        self.discrete.rename_field(field, name)
    }

    /// Makes a field exist only [in a region](Field::in_region). Do so before adding conditions or further equations.
    ///
    /// Fails if there is no such field or region, or the field is a position or shared.
    pub fn confine_field(&mut self, field: &str, region: &str) -> Result<(), MeshError> {
        self.discrete.confine_field(field, region)
    }

    /// Whether its elements are [axisymmetric](oomph_element::Element::axisymmetric).
    pub fn is_axisymmetric(&self) -> bool {
        self.layout().is_revolved()
    }

    /// The number of elements.
    pub fn element_count(&self) -> usize {
        self.topology().ids().len()
    }

    /// Every node once, in the order that the elements first reach them.
    pub fn nodes(&self) -> &[NodeId] {
        self.topology().nodes()
    }

    /// Where it lies along the axes that it does not have; see [`CoarseMesh::set_offset`](crate::CoarseMesh::set_offset).
    pub fn offset(&self) -> [f64; 3] {
        self.offset
    }

    /// The integration rule; by default its [shape's](Shape::rule).
    pub fn rule(&self) -> &Quadrature {
        &self.discrete.rules[0].inside
    }

    /// Replaces the rule for elements of its [`shape`](Self::shape), or for faces if it has one dimension fewer.
    pub fn set_rule(&mut self, rule: Quadrature) -> Result<(), MeshError> {
        let (given, own) = (rule.dimension(), self.shape().dimension());
        require(given == own || given + 1 == own, || {
            format!("a {given}D rule does not fit {own}D elements")
        })?;
        let cell = if given == own { self.shape().cell() } else { self.shape().cell().face(0) };
        let cells: Vec<_> = self.discrete.layouts().iter().map(|layout| layout.shape().cell()).collect();
        for (rules, own) in Arc::make_mut(&mut self.discrete.rules).iter_mut().zip(cells) {
            if own == cell {
                rules.inside = rule.clone();
            }
            for face in (0..own.face_count()).filter(|&face| own.face(face) == cell) {
                rules.faces[face] = rule.clone();
            }
        }
        Ok(())
    }

    /// The vector instructions that its kernels use.
    pub fn instruction_set(&self) -> InstructionSet {
        self.discrete.isa
    }

    /// Chooses other vector instructions than the widest.
    pub fn set_instruction_set(&mut self, isa: InstructionSet) {
        self.discrete.isa = isa;
    }

    /// Puts face elements with these equations on a boundary. They follow it through adaptation.
    pub fn add_face_mesh<const D: usize>(
        &mut self,
        boundary: impl Into<Boundary>,
        equations: impl Equations<D>,
    ) -> Result<(), MeshError> {
        self.add_terms(Terms::new(equations).on_boundary(boundary))
    }

    /// Adds further equations on a boundary or in a region. They follow it through adaptation.
    ///
    /// Fails if a name is unknown, or the equations do not fit the mesh.
    pub fn add_terms(&mut self, terms: Terms) -> Result<(), MeshError> {
        self.discrete.add_terms(terms)
    }

    /// The first equations of type `E` on its elements or boundaries, for changing a parameter.
    ///
    /// They may come to read other [shared](oomph_element::Field::shared) values, but any other change
    /// of their fields is an error at the next assembly.
    pub fn equations_mut<E: Any>(&mut self) -> Result<&mut E, MeshError> {
        let on_faces = self.discrete.additions.iter_mut().map(|addition| &mut addition.equations);
        let found = std::iter::once(&mut self.discrete.equations)
            .chain(on_faces)
            .find_map(AnyEquations::downcast_mut);
        found.ok_or_else(|| {
            MeshError::Invalid(format!("the mesh has no equations of type {}", std::any::type_name::<E>()))
        })
    }
}
