//! Boundaries and regions, by the names that a file gives.

use oomph_form::unstable::suggest;
use oomph_mesh::{Boundary, ElementView, MeshError, MeshView};
use rustc_hash::FxHashMap;

use crate::text::item::{Item, all};

/// What a name stands for.
#[derive(Clone)]
pub(crate) enum Group {
    Region(String),
    Faces(Boundary),
}

fn is_region(view: MeshView, name: &str) -> bool {
    view.mesh().region_elements(name).is_ok()
}

fn is_boundary(view: MeshView, name: &str) -> bool {
    view.faces(name).is_ok()
}

fn boundary_names(view: MeshView<'_>) -> impl Iterator<Item = &str> {
    view.mesh().boundary_names().chain(view.mesh().group_names().map(|group| group.0)).chain(["all"])
}

pub(crate) fn check_region(view: MeshView, name: &str) -> Result<(), String> {
    if is_region(view, name) {
        Ok(())
    } else if is_boundary(view, name) {
        Err(format!("`{name}` is a boundary, not a region"))
    } else {
        Err(format!("the mesh has no region `{name}`; {}", suggest(name, view.mesh().region_names())))
    }
}

pub(crate) fn boundary(view: MeshView, name: &str) -> Result<Boundary, String> {
    match view.mesh().boundary_nodes(name) {
        Ok(nodes) if nodes.is_empty() => Err(format!("the boundary `{name}` is empty")),
        Ok(_) => Ok(name.into()),
        Err(_) if is_region(view, name) => {
            Err(format!("`{name}` is a region, not a boundary; name it as `region`"))
        }
        Err(MeshError::UnknownBoundary { .. }) => {
            Err(format!("the mesh has no boundary `{name}`; {}", suggest(name, boundary_names(view))))
        }
        Err(other) => Err(other.to_string()),
    }
}

pub(crate) fn group(view: MeshView, name: &str) -> Result<Group, String> {
    // A name counts for more than a number that another group also answers to.
    let as_region = (view.mesh().region_names().any(|own| own == name), is_region(view, name));
    let as_boundary = (boundary_names(view).any(|own| own == name), is_boundary(view, name));
    match as_region.cmp(&as_boundary) {
        std::cmp::Ordering::Greater => Ok(Group::Region(name.to_owned())),
        std::cmp::Ordering::Less => boundary(view, name).map(Group::Faces),
        _ if as_region.1 => {
            Err(format!("`{name}` is both a region and a boundary; give them different names in the mesh"))
        }
        _ => Err(format!(
            "the mesh has no group `{name}`; {}",
            suggest(name, view.mesh().region_names().chain(boundary_names(view)))
        )),
    }
}

/// The names in a list, or one name, each checked.
pub(crate) fn read_names<T>(item: Item, find: impl Fn(&str) -> Result<T, String>) -> Option<Vec<T>> {
    if item.list().is_empty() {
        return item.fail("this list is empty");
    }
    all(item.list().iter().map(|entry| entry.accept(find(&entry.name()?))))
}

/// Whether a boundary is only edges or points.
pub(crate) fn is_faceless(view: MeshView, boundary: &Boundary) -> bool {
    view.faces(boundary.clone()).is_ok_and(|faces| faces.is_empty())
}

/// Whether some of a boundary has elements on both sides.
pub(crate) fn is_interior(view: MeshView, boundary: &Boundary) -> bool {
    view.faces(boundary.clone().except(Boundary::Surface)).is_ok_and(|faces| !faces.is_empty())
}

impl Group {
    /// Its elements, each with its face if it is a boundary.
    pub fn pieces<'a>(&self, view: MeshView<'a>) -> Result<Vec<(ElementView<'a>, Option<usize>)>, MeshError> {
        Ok(match self {
            Group::Region(name) => view
                .mesh()
                .region_elements(name)?
                .into_iter()
                .filter_map(|index| Some((view.get(index)?, None)))
                .collect(),
            Group::Faces(boundary) => view
                .faces(boundary.clone())?
                .iter()
                .map(|face| (face.element(), Some(face.number())))
                .collect(),
        })
    }

    /// The first elements that it lies in.
    pub fn roots(&self, view: MeshView) -> Result<Vec<usize>, MeshError> {
        Ok(self.pieces(view)?.iter().map(|piece| piece.0.id().root()).collect())
    }
}

/// Sorts the first elements by which of some regions they are in.
pub(crate) struct Materials {
    of_root: Vec<usize>,
    /// For each material: whether it is in each region, and an element that had it when they were sorted.
    all: Vec<(Vec<bool>, usize)>,
}

impl Materials {
    pub fn new(view: MeshView, regions: &[String]) -> Self {
        let mut lists =
            vec![Vec::new(); view.elements().map(|element| element.id().root() + 1).max().unwrap_or(0)];
        for (number, name) in regions.iter().enumerate() {
            let mut roots = Group::Region(name.clone()).roots(view).unwrap_or_default();
            roots.dedup();
            roots.into_iter().for_each(|root| lists[root].push(number));
        }
        let mut materials = Materials { of_root: vec![0; lists.len()], all: Vec::new() };
        let mut known = FxHashMap::default();
        for element in view.elements() {
            let list = &lists[element.id().root()];
            materials.of_root[element.id().root()] = *known.entry(list).or_insert_with(|| {
                materials.all.push((
                    (0..regions.len()).map(|number| list.contains(&number)).collect(),
                    element.index(),
                ));
                materials.all.len() - 1
            });
        }
        materials
    }

    pub fn is_in(&self, element: ElementView, region: usize) -> bool {
        self.all[self.of_root[element.id().root()]].0[region]
    }

    /// Those that some first elements have, or that any has.
    pub fn among(&self, roots: Option<&[usize]>) -> impl Iterator<Item = (&[bool], usize)> {
        let mut is_found = vec![roots.is_none(); self.all.len()];
        roots.into_iter().flatten().for_each(|&root| is_found[self.of_root[root]] = true);
        self.all.iter().zip(is_found).filter(|own| own.1).map(|((is_in, element), _)| (&is_in[..], *element))
    }
}
