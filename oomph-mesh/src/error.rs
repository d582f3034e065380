//! What can go wrong with a mesh.

use oomph_data::DataError;
use oomph_element::unstable::list;
use oomph_element::{ElementError, Place};
use oomph_geom::GeomError;

/// A mesh that cannot be built, read or changed as asked.
#[derive(Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum MeshError {
    /// No boundary has the name.
    #[error("there is no boundary `{name}`; the mesh has: {}", list(known))]
    UnknownBoundary {
        /// The name asked for.
        name: String,
        /// The names that there are.
        known: Vec<String>,
    },
    /// The mesh would not fit in memory.
    #[error("a mesh of {elements:.3e} elements is too large: {reason}; ask for fewer cells or refinements")]
    TooLarge {
        /// How many elements it would have.
        elements: f64,
        /// The limit that it would pass.
        reason: String,
    },
    /// A point is in no element.
    #[error("the point {0} is outside the mesh")]
    Outside(Place),
    /// Two nodes are in one place.
    #[error("two different nodes are at {0}; elements that meet there must share one node")]
    DuplicateNode(Place),
    /// A node that should be on a wall is not.
    #[error(
        "the node at {place} is {gap:.1e} from the wall; the two must meet, and the mesh must be a pseudo-solid or have a node update that follows the wall"
    )]
    Detached {
        /// Where the node is.
        place: Place,
        /// How far the nearest point of the wall is.
        gap: f64,
    },
    /// The mesh was asked to adapt, but cannot.
    #[error("the mesh is not refineable; wrap it in `Refineable` from oomph-refine")]
    NotRefineable,
    /// Local refinement was asked of cells that have none.
    #[error(
        "a mesh with pyramids can only be refined uniformly; for local refinement make one without, as by extruding \
         a boundary layer from triangles only, or in Gmsh by setting `Mesh.SubdivisionAlgorithm` to 2"
    )]
    UniformOnly,
    /// An element that was to be split or merged touches another mesh.
    #[error(
        "an element that shares nodes with another mesh cannot be split or merged, unless both are in one problem, \
         have the same fields and meet in whole faces of their first elements; use one mesh for both parts"
    )]
    SharedNodes,
    /// No field has the name.
    #[error("there is no field `{name}`; the mesh has: {}", list(known))]
    UnknownField {
        /// The name asked for.
        name: String,
        /// The names that there are.
        known: Vec<String>,
    },
    /// A field that was to be set or held at nodes has no values there.
    #[error("field `{0}` has no values at nodes")]
    NotNodal(String),
    /// An argument is not usable.
    #[error("{0}")]
    Invalid(String),
    /// An element cannot be built or evaluated.
    #[error(transparent)]
    Element(#[from] ElementError),
    /// The domain is not usable.
    #[error(transparent)]
    Geom(#[from] GeomError),
    /// A handle is stale.
    #[error(transparent)]
    Data(#[from] DataError),
}

/// The message, since this is what `?` in `main` and `unwrap` print.
impl std::fmt::Debug for MeshError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<(), MeshError> {
    if holds { Ok(()) } else { Err(MeshError::Invalid(message())) }
}
