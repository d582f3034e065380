//! Choosing components by number or by name.

use std::ops::Range;

use oomph_kernel::{Layout, Space};

use crate::error::MeshError;

/// A component of a mesh's fields, by its number or its name.
///
/// A name is a field's, as in `"pressure"`, or one of its components', as in `"velocity.y"` or `"velocity[1]"`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Component {
    /// Counted from 0 through all fields.
    Number(usize),
    /// By name.
    Named(String),
}

impl From<usize> for Component {
    fn from(number: usize) -> Self {
        Component::Number(number)
    }
}

impl From<&str> for Component {
    fn from(name: &str) -> Self {
        Component::Named(name.to_owned())
    }
}

/// A field's name, and the index that follows it.
pub fn split_index(name: &str) -> Option<(&str, usize)> {
    if let Some((field, index)) = name.strip_suffix(']').and_then(|rest| rest.rsplit_once('[')) {
        return Some((field, index.parse().ok()?));
    }
    let (field, axis) = name.rsplit_once('.')?;
    Some((field, ["x", "y", "z"].iter().position(|&own| own == axis)?))
}

impl Component {
    /// The numbers that it stands for: one, or all of a field's.
    pub(crate) fn numbers(&self, layout: &Layout) -> Result<Range<usize>, MeshError> {
        let name = match self {
            &Component::Number(number) => return Ok(layout.space_of(number).map(|_| number..number + 1)?),
            Component::Named(name) => name,
        };
        let find = |name: &str| {
            layout.spaces().iter().find(|space| space.field.name() == name).map(Space::components)
        };
        let part = || {
            let (field, index) = split_index(name)?;
            find(field)?.nth(index).map(|number| number..number + 1)
        };
        find(name).or_else(part).ok_or_else(|| MeshError::UnknownField {
            name: name.clone(),
            known: layout.spaces().iter().map(|space| space.field.name().to_owned()).collect(),
        })
    }
}
