//! Named sets of elements, in which coefficients can differ.

use std::sync::OnceLock;

use oomph_element::ElementError;
use rustc_hash::{FxHashMap, FxHashSet};

use super::names::best_match;
use crate::error::{MeshError, require};
use crate::topology::roots::Roots;

/// A set of roots, with its name and then any aliases.
#[derive(Clone, Debug)]
pub(crate) struct Region {
    names: Vec<String>,
    roots: Vec<u32>,
    /// The faces of other roots that it touches, once a mesh has asked.
    touched: OnceLock<FxHashSet<(usize, usize)>>,
}

impl Region {
    pub fn new(
        names: &[&str],
        roots: impl IntoIterator<Item = usize>,
        count: usize,
    ) -> Result<Self, MeshError> {
        let mut roots: Vec<_> = roots.into_iter().collect();
        roots.sort_unstable();
        roots.dedup();
        require(roots.last().is_none_or(|&last| last < count), || {
            format!("region {names:?} lists a cell beyond the {count} that there are")
        })?;
        Ok(Region {
            names: names.iter().map(|name| name.to_string()).collect(),
            roots: roots.into_iter().map(|root| root as u32).collect(),
            touched: OnceLock::new(),
        })
    }

    /// The same in a mesh of only some roots, unless it has none of them.
    pub fn among(&self, kept: &[usize]) -> Option<Region> {
        let roots: Vec<_> = (0..).zip(kept).filter(|own| self.contains(*own.1)).map(|own| own.0).collect();
        (!roots.is_empty()).then(|| Region { names: self.names.clone(), roots, touched: OnceLock::new() })
    }

    pub fn name(&self) -> Option<&str> {
        self.names.first().map(String::as_str)
    }

    pub fn contains(&self, root: usize) -> bool {
        self.roots.binary_search(&(root as u32)).is_ok()
    }

    /// Whether it is on the other side of a face of a root that it does not have.
    pub fn touches(&self, roots: &Roots, face: (usize, usize)) -> bool {
        let find = || {
            let keys: FxHashSet<_> =
                roots.faces().filter(|face| self.contains(face.0)).map(|face| roots.face_key(face)).collect();
            roots
                .faces()
                .filter(|&face| !self.contains(face.0) && keys.contains(&roots.face_key(face)))
                .collect()
        };
        self.touched.get_or_init(find).contains(&face)
    }

    /// For each of so many roots, a number that it shares with those that are in the same regions.
    pub fn classes(all: &[Region], roots: usize) -> Vec<u32> {
        let mut classes = vec![0; roots];
        let mut count = 0;
        for region in all {
            let mut split = FxHashMap::default();
            for &root in &region.roots {
                let class = &mut classes[root as usize];
                *class = *split.entry(*class).or_insert_with(|| {
                    count += 1;
                    count
                });
            }
        }
        classes
    }

    /// For each of so many roots, the number of the first region that has it.
    pub fn firsts(all: &[Region], roots: usize) -> Vec<Option<usize>> {
        let mut firsts = vec![None; roots];
        for (number, region) in all.iter().enumerate().rev() {
            region.roots.iter().for_each(|&root| firsts[root as usize] = Some(number));
        }
        firsts
    }

    /// The number of the region with this name.
    pub fn find(all: &[Region], name: &str) -> Result<usize, ElementError> {
        best_match(all.iter().map(|region| &region.names[..]), name)
            .map_err(|known| ElementError::UnknownRegion { name: name.to_owned(), known })
    }
}
