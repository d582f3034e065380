//! Named sets of elements, in which coefficients can differ.

use oomph_element::ElementError;

use super::names::best_match;
use crate::error::{MeshError, require};

/// A set of roots, with its name and then any aliases.
#[derive(Clone, Debug)]
pub(crate) struct Region {
    names: Vec<String>,
    roots: Vec<u32>,
}

impl Region {
    pub fn new(
        names: &[&str],
        roots: impl IntoIterator<Item = usize>,
        count: usize,
    ) -> Result<Self, MeshError> {
        let mut roots: Vec<_> = roots.into_iter().collect();
        roots.sort_unstable();
        require(roots.last().is_none_or(|&last| last < count), || {
            format!("region {names:?} lists a cell beyond the {count} that there are")
        })?;
        Ok(Region {
            names: names.iter().map(|name| name.to_string()).collect(),
            roots: roots.into_iter().map(|root| root as u32).collect(),
        })
    }

    pub fn name(&self) -> Option<&str> {
        self.names.first().map(String::as_str)
    }

    pub fn contains(&self, root: usize) -> bool {
        self.roots.binary_search(&(root as u32)).is_ok()
    }

    /// The number of the region with this name.
    pub fn find(all: &[Region], name: &str) -> Result<usize, ElementError> {
        best_match(all.iter().map(|region| &region.names[..]), name)
            .map_err(|known| ElementError::UnknownRegion { name: name.to_owned(), known })
    }
}
