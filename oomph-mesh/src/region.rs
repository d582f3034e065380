//! Named sets of elements, in which coefficients can differ.

use std::sync::Arc;

use oomph_element::ElementError;
use oomph_element::kernel::Regions;

use crate::error::require;
use crate::{Mesh, MeshError};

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
}

impl Regions for Mesh {
    fn find(&self, name: &str) -> Result<usize, ElementError> {
        crate::boundary::best_match(self.regions.iter().map(|region| &region.names[..]), name).map_err(
            |known| {
                ElementError::Invalid(format!(
                    "there is no region `{name}`; the mesh has: {}",
                    if known.is_empty() { "none".into() } else { crate::error::list(&known) }
                ))
            },
        )
    }

    fn contains(&self, region: usize, element: usize) -> bool {
        self.regions[region].roots.binary_search(&(self.connectivity.ids[element].root() as u32)).is_ok()
    }
}

impl Mesh {
    /// The name of each region.
    pub fn region_names(&self) -> impl Iterator<Item = &str> {
        self.regions.iter().filter_map(|region| region.names.first()).map(String::as_str)
    }

    /// Names the first elements whose parts all have centres that pass `test`; fails if none do.
    pub fn name_region(
        &mut self,
        store: &oomph_data::Store,
        name: &str,
        test: impl Fn(&[f64]) -> bool,
    ) -> Result<(), MeshError> {
        let mut chosen = vec![true; self.roots.len()];
        self.view(store)
            .elements()
            .for_each(|element| chosen[element.id().root()] &= test(&element.centre()[..self.dimension()]));
        require(chosen.contains(&true), || format!("no element passes the test for region `{name}`"))?;
        Arc::make_mut(&mut self.regions)
            .insert(0, Region::new(&[name], (0..chosen.len()).filter(|&root| chosen[root]), chosen.len())?);
        Ok(())
    }
}
