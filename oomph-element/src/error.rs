//! What can go wrong in setting up or evaluating an element.

use std::fmt;

use oomph_data::DataError;

/// A position in space, for messages.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    position: [f64; 3],
    dimension: usize,
}

impl Place {
    /// The place with these coordinates; any after the third are dropped.
    pub fn new(coordinates: &[f64]) -> Self {
        Place { position: crate::tensor::padded(coordinates), dimension: coordinates.len().min(3) }
    }

    /// Its coordinates.
    pub fn coordinates(&self) -> &[f64] {
        &self.position[..self.dimension]
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Single precision prints the seven digits that help someone find the spot.
        let parts: Vec<_> = self.coordinates().iter().map(|&x| format!("{:?}", x as f32)).collect();
        write!(f, "({})", parts.join(", "))
    }
}

/// An element that cannot be built or evaluated.
#[derive(Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ElementError {
    /// The map from local coordinates folds over or collapses.
    #[error(
        "element {element} is inverted or flat near {place}; \
         check the order of its nodes, and that the geometry does not fold it"
    )]
    Inverted {
        /// The element's index in its mesh.
        element: usize,
        /// An integration point where the determinant is not positive.
        place: Place,
    },
    /// A coefficient is NaN or infinite.
    #[error("the {name} is {value} at {place}; it must be finite")]
    Coefficient {
        /// The coefficient's name.
        name: String,
        /// Its value.
        value: f64,
        /// Where it was evaluated.
        place: Place,
    },
    /// An element's residual or Jacobian is NaN or infinite.
    #[error(
        "the residual or Jacobian of element {element} is not finite; \
         check the equations' parameters and the starting values"
    )]
    NotFinite {
        /// The element's index in its mesh, or among the generalised elements.
        element: usize,
    },
    /// The equations read or test a component that the fields do not have.
    #[error("the equations use a component beyond the {0} that the fields declare")]
    Component(usize),
    /// No region has the name.
    #[error("there is no region `{name}`; the mesh has: {}", if known.is_empty() { "none".into() } else { list(known) })]
    UnknownRegion {
        /// The name asked for.
        name: String,
        /// The names that there are.
        known: Vec<String>,
    },
    /// An argument is outside what the library supports.
    #[error("{0}")]
    Invalid(String),
    /// A handle is stale.
    #[error(transparent)]
    Data(#[from] DataError),
}

/// The message, since this is what `?` in `main` and `unwrap` print.
impl std::fmt::Debug for ElementError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<(), ElementError> {
    if holds { Ok(()) } else { Err(ElementError::Invalid(message())) }
}

/// Names for a message: the first few, and always the last.
pub fn list(names: &[String]) -> String {
    const SHOWN: usize = 20;
    match names {
        [first @ .., last] if first.len() > SHOWN => {
            format!("{}, {} more, and {last}", first[..SHOWN].join(", "), first.len() - SHOWN)
        }
        _ => names.join(", "),
    }
}
