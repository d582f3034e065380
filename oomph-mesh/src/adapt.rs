//! The interface through which a mesh is refined and merged, and the rules for doing so.

use std::sync::Arc;

use oomph_data::Store;

use crate::error::require;
use crate::{MAX_LEVEL, Mesh, MeshError, MeshView, capacity};

/// What to do with an element.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mark {
    /// Leave it.
    #[default]
    Keep,
    /// Replace it by its sons.
    Split,
    /// Replace it and its siblings by their father, if they all have this mark.
    Merge,
}

/// What an adaptation did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The number of elements that were split.
    pub split: usize,
    /// The number of families that were merged.
    pub merged: usize,
}

impl Change {
    /// Whether the mesh is as it was.
    pub fn is_none(self) -> bool {
        self == Change::default()
    }
}

impl std::ops::AddAssign for Change {
    fn add_assign(&mut self, other: Change) {
        self.split += other.split;
        self.merged += other.merged;
    }
}

/// Estimates errors and rebuilds a mesh. `oomph-refine` provides one.
#[doc(hidden)]
pub trait Refiner: Send + Sync + 'static {
    /// The error of each element.
    fn estimate(&self, view: MeshView) -> Result<Vec<f64>, MeshError>;

    /// Carries out one mark for each element. The caller restores mesh and store on failure.
    fn apply(&self, mesh: &mut Mesh, store: &mut Store, marks: &[Mark]) -> Result<Change, MeshError>;
}

/// When error-driven adaptation splits and merges. Uniform and selected refinement ignore these.
///
/// By default errors are kept between 1e-5 and 1e-3, and levels between 0 and 5.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    errors: (f64, f64),
    levels: (usize, usize),
}

impl Default for Limits {
    fn default() -> Self {
        Limits { errors: (1e-5, 1e-3), levels: (0, 5) }
    }
}

impl Limits {
    /// Merges siblings whose errors are all below `min`, and splits elements above `max`.
    pub fn with_errors(self, min: f64, max: f64) -> Result<Self, MeshError> {
        require(min >= 0.0 && max >= 0.0, || {
            format!("the error limits must not be negative or NaN, but are {min} and {max}")
        })?;
        require(min <= max, || format!("the minimum error {min:e} is above the maximum error {max:e}"))?;
        Ok(Limits { errors: (min, max), ..self })
    }

    /// Never merges to a level below `min`, or splits to one above `max`.
    pub fn with_levels(self, min: usize, max: usize) -> Result<Self, MeshError> {
        require(min <= max, || format!("the minimum level {min} is above the maximum level {max}"))?;
        Ok(Limits { levels: (min, max.min(MAX_LEVEL)), ..self })
    }

    /// What to do with an element of this level and error.
    pub fn mark(&self, level: usize, error: f64) -> Mark {
        match () {
            () if error > self.errors.1 && level < self.levels.1 => Mark::Split,
            () if error < self.errors.0 && level > self.levels.0 => Mark::Merge,
            () => Mark::Keep,
        }
    }
}

impl Mesh {
    /// Makes the mesh refineable.
    #[doc(hidden)]
    pub fn set_refiner(&mut self, refiner: impl Refiner) {
        self.refiner = Some(Arc::new(refiner));
    }

    /// Whether it can be refined.
    pub fn is_refineable(&self) -> bool {
        self.refiner.is_some()
    }

    /// The limits of error-driven adaptation.
    pub fn limits(&self) -> Limits {
        self.limits
    }

    /// Replaces the limits of error-driven adaptation.
    pub fn set_limits(&mut self, limits: Limits) {
        self.limits = limits;
    }

    /// Fails if the mesh could not be held after `times` uniform refinements.
    pub fn check_room(&self, times: usize) -> Result<(), MeshError> {
        let growth = (times as f64 * self.shape().dimension() as f64).exp2();
        capacity::check_elements(self.element_count() as f64 * growth, &self.layout)
    }

    /// Fails if the mesh can only be refined uniformly, because it has triangles or tetrahedra.
    pub fn check_local_refinement(&self) -> Result<(), MeshError> {
        require(!self.roots.has_simplices(), || {
            "triangles and tetrahedra can only be refined uniformly; for local refinement make \
             quadrilaterals or hexahedra, in Gmsh by setting `Mesh.SubdivisionAlgorithm` to 1 or 2, \
             or with `Recombine Surface`"
                .into()
        })
    }

    /// Carries out one mark for each element. On failure, mesh and store are as they were.
    ///
    /// Fails if the result would be too large or too deep, or would have an inverted element.
    pub fn adapt(&mut self, store: &mut Store, marks: &[Mark]) -> Result<Change, MeshError> {
        let (values, state) = (store.clone(), self.state());
        crate::undoing(
            &mut (self, store),
            |(mesh, store)| {
                let change = mesh.apply_marks(store, marks)?;
                mesh.view(store).check_orientation().map(|()| change)
            },
            |(mesh, store)| {
                store.roll_back(values);
                mesh.roll_back(state);
            },
        )
    }

    /// As [`adapt`](Self::adapt), for a caller that checks orientation and restores on failure.
    #[doc(hidden)]
    pub fn apply_marks(&mut self, store: &mut Store, marks: &[Mark]) -> Result<Change, MeshError> {
        let (refiner, count) = (self.refiner.clone().ok_or(MeshError::NotRefineable)?, self.element_count());
        require(marks.len() == count, || format!("there are {} marks for {count} elements", marks.len()))?;
        require(self.shape().kinds() == 1, || {
            "Hermite elements cannot be refined; build the mesh with more of them".into()
        })?;
        self.follow_equations()?;
        self.cells(store).check_handles()?;
        let splits = marks.iter().filter(|&&mark| mark == Mark::Split).count();
        if splits < count && marks.iter().any(|&mark| mark != Mark::Keep) {
            self.check_local_refinement()?;
        }
        capacity::check_elements(
            (count - splits + (splits << self.shape().dimension())) as f64,
            &self.layout,
        )?;
        refiner.apply(self, store, marks)
    }
}

impl MeshView<'_> {
    /// The estimated error of each element. Fails if the mesh is not refineable.
    pub fn estimate_errors(self) -> Result<Vec<f64>, MeshError> {
        if self.mesh.triangles.is_some() {
            self.mesh.check_local_refinement()?;
        }
        self.mesh.check_fields()?;
        let errors = self.mesh.refiner.as_ref().ok_or(MeshError::NotRefineable)?.estimate(self)?;
        let count = self.mesh.element_count();
        require(errors.len() == count && errors.iter().all(|&error| error >= 0.0), || {
            format!("the error estimator must give {count} errors, none negative or NaN")
        })?;
        Ok(errors)
    }

    /// The marks that the mesh's [`Limits`] give to elements with these errors.
    pub fn marks(self, errors: &[f64]) -> Vec<Mark> {
        let ids = &self.mesh.connectivity.ids;
        ids.iter().zip(errors).map(|(id, &error)| self.mesh.limits.mark(id.level(), error)).collect()
    }
}
