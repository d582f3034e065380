//! What the other crates need of a mesh.

use std::sync::Arc;

use oomph_data::Store;
use oomph_kernel::Layout;

use rustc_hash::FxHashSet;

use super::Mesh;
use super::adapt::Refiner;
use super::movement::Tie;
use crate::discrete::Discretisation;
use crate::error::MeshError;
use crate::groups::rigid::Periodicity;
use crate::motion::links::Links;
use crate::motion::update::Placed;
use crate::topology::element_id::ElementId;
use crate::topology::leaves::Topology;
use crate::topology::transfer::{Change, Mark};

/// The parts behind a [`Mesh`], and the steps that refinement, assembly and ties take on it.
pub trait MeshParts {
    /// Its elements with their fields and equations.
    fn discrete(&self) -> &Discretisation;

    /// Its elements and their nodes.
    fn topology(&self) -> &Topology;

    /// Its fields, and where their values are in its first block.
    fn layout(&self) -> &Layout;

    /// A weighted mean of where its nodes were when it was built, which tells geometries apart.
    fn signature(&self) -> [f64; 3];

    /// Where the middle of each root was when it was built.
    fn first_centres(&self) -> &[[f64; 3]];

    /// Lays the fields out again, if replaced equations read other shared values.
    ///
    /// Fails if they differ in any other field, for which the nodes have no values.
    fn follow_equations(&mut self) -> Result<(), MeshError>;

    /// Makes it axisymmetric, for equations in the plane that have the terms of the turning directions themselves.
    fn revolve(&mut self, store: &Store) -> Result<(), MeshError>;

    /// Notes that another mesh shares these faces of its roots.
    fn join_faces(&mut self, faces: impl IntoIterator<Item = (usize, usize)>);

    /// Notes that two of its sides are one.
    fn add_periodicity(&mut self, periodicity: Periodicity);

    /// Keeps error-driven adaptation from merging the sons of these elements, unless its limits give a least level.
    fn keep_split(&mut self, fathers: impl IntoIterator<Item = ElementId>);

    /// The elements that are kept split.
    fn kept_split(&self) -> &FxHashSet<ElementId>;

    /// Makes it refineable.
    fn set_refiner(&mut self, refiner: impl Refiner);

    /// As [`Mesh::adapt`], for a caller that checks orientation and restores on failure.
    fn apply_marks(&mut self, store: &mut Store, marks: &[Mark]) -> Result<Change, MeshError>;

    /// Whether anything places its nodes.
    fn has_node_update(&self) -> bool;

    /// As [`Mesh::update_nodes`], for a caller that checks orientation and restores on failure.
    fn place_nodes(&self, store: &mut Store) -> Result<Placed, MeshError>;

    /// Adds a tie. It sees the values that earlier ones have set.
    fn add_tie(&mut self, tie: impl Tie);

    /// Whether anything in it could follow its own values.
    fn may_follow_itself(&self) -> bool;

    /// Brings its nodes and tied values up to date with the unknowns, and adds their links.
    ///
    /// Says whether the coordinates that its equations are written in depend on unknowns.
    fn follow(&self, store: &mut Store, links: &mut Links) -> Result<bool, MeshError>;
}

impl MeshParts for Mesh {
    #[inline]
    fn discrete(&self) -> &Discretisation {
        &self.discrete
    }

    #[inline]
    fn topology(&self) -> &Topology {
        self.discrete.topology()
    }

    #[inline]
    fn layout(&self) -> &Layout {
        self.discrete.layout()
    }

    fn signature(&self) -> [f64; 3] {
        self.signature
    }

    fn first_centres(&self) -> &[[f64; 3]] {
        &self.first_centres
    }

    fn follow_equations(&mut self) -> Result<(), MeshError> {
        self.discrete.follow_equations()
    }

    fn revolve(&mut self, store: &Store) -> Result<(), MeshError> {
        self.discrete.revolve()?;
        self.discrete.find_axis(store)
    }

    fn join_faces(&mut self, faces: impl IntoIterator<Item = (usize, usize)>) {
        Arc::make_mut(&mut self.discrete.boundaries).joined.extend(faces);
    }

    fn add_periodicity(&mut self, periodicity: Periodicity) {
        Arc::make_mut(&mut self.discrete.boundaries).periodic.push(periodicity);
    }

    fn keep_split(&mut self, fathers: impl IntoIterator<Item = ElementId>) {
        Arc::make_mut(&mut self.kept_split).extend(fathers);
    }

    fn kept_split(&self) -> &FxHashSet<ElementId> {
        &self.kept_split
    }

    fn set_refiner(&mut self, refiner: impl Refiner) {
        self.refiner = Some(Arc::new(refiner));
    }

    fn apply_marks(&mut self, store: &mut Store, marks: &[Mark]) -> Result<Change, MeshError> {
        self.take_marks(store, marks)
    }

    fn has_node_update(&self) -> bool {
        self.motion.update.is_some()
    }

    fn place_nodes(&self, store: &mut Store) -> Result<Placed, MeshError> {
        self.motion.place_nodes(&self.discrete, store)
    }

    fn add_tie(&mut self, tie: impl Tie) {
        self.ties.push(Arc::new(tie));
        self.discrete.revision += 1;
    }

    fn may_follow_itself(&self) -> bool {
        !self.ties.is_empty() || self.motion.is_later
    }

    fn follow(&self, store: &mut Store, links: &mut Links) -> Result<bool, MeshError> {
        self.update_links(store, links)
    }
}
