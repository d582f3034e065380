//! Describing a domain by its corners, curves, macro elements and named boundaries.

use std::sync::Arc;

use oomph_data::Store;

use crate::conformity::{self, distance};
use crate::error::{GeomError, require};
use crate::macro_element::Bend;
use crate::object::padded;
use crate::{GeomObject, MacroElement, Parametric};

/// A corner of a [`Domain`]. Macro elements are neighbours where they share corners.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Corner(usize);

/// An edge or face that follows an object.
#[derive(Clone)]
pub(crate) struct Curved {
    /// Each corner's number, with the object's coordinates there, in order around the part.
    pub corners: Vec<(usize, [f64; 2])>,
    pub object: Arc<dyn GeomObject>,
}

impl Curved {
    /// The object's coordinates at these corners, if the part has exactly them.
    pub fn xi_at(&self, corners: &[usize]) -> Option<Vec<[f64; 2]>> {
        let find =
            |number: &usize| self.corners.iter().find(|corner| corner.0 == *number).map(|corner| corner.1);
        corners.iter().map(find).collect::<Option<_>>().filter(|_| corners.len() == self.corners.len())
    }
}

/// One face of a macro element on a named boundary.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BoundaryFace {
    /// The macro element's index.
    pub element: usize,
    /// The face: twice its axis, plus one for the upper side.
    pub face: usize,
    /// The boundary coordinates at the face's corners, if the boundary has any.
    pub coordinates: Option<Vec<[f64; 2]>>,
}

/// A named part of a domain's boundary.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DomainBoundary {
    /// Its name.
    pub name: String,
    /// Its faces.
    pub faces: Vec<BoundaryFace>,
}

/// A region covered by macro elements, whose edges are straight unless told to follow a curve.
///
/// Mistakes in the description are reported when it is used.
#[derive(Clone)]
pub struct Domain {
    dimension: usize,
    corners: Vec<(Arc<dyn GeomObject>, [f64; 2])>,
    curved: Vec<Curved>,
    elements: Vec<Vec<usize>>,
    boundaries: Vec<(String, Vec<usize>)>,
}

impl Domain {
    /// An empty domain in 2 or 3 dimensions.
    pub fn new(dimension: usize) -> Self {
        Domain {
            dimension,
            corners: Vec::new(),
            curved: Vec::new(),
            elements: Vec::new(),
            boundaries: Vec::new(),
        }
    }

    /// The dimension of space.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// Adds a corner that never moves.
    pub fn corner<const D: usize>(&mut self, position: [f64; D]) -> Corner {
        self.corner_on(Parametric::curve(move |_, _| position), [0.0; 2])
    }

    /// Adds a corner at the point `xi` of an object.
    pub fn corner_on(&mut self, object: impl GeomObject, xi: [f64; 2]) -> Corner {
        self.corners.push((Arc::new(object), xi));
        Corner(self.corners.len() - 1)
    }

    /// Adds a corner that moves with others, at `rule` of their positions.
    pub fn corner_from<const N: usize, const D: usize>(
        &mut self,
        others: [Corner; N],
        rule: impl Fn([[f64; 3]; N]) -> [f64; D] + Send + Sync + 'static,
    ) -> Corner {
        let others = others.map(|corner| self.corners.get(corner.0).cloned());
        let point = Parametric::surface(move |at, _| {
            let position = |other: &Option<(Arc<dyn GeomObject>, _)>| {
                other.as_ref().map_or([f64::NAN; 3], |(object, xi)| object.position(at, *xi))
            };
            padded(&rule(others.each_ref().map(position)))
        });
        self.corner_on(point, [0.0; 2])
    }

    /// Adds a corner at each `xi` of a curve. The edge from each to the next follows the curve.
    pub fn curve<const N: usize>(&mut self, curve: impl GeomObject + Clone, xi: [f64; N]) -> [Corner; N] {
        let corners = xi.map(|xi| self.corner_on(curve.clone(), [xi, 0.0]));
        for k in 1..N {
            self.bend_edge(curve.clone(), [(corners[k - 1], xi[k - 1]), (corners[k], xi[k])]);
        }
        corners
    }

    /// Makes the edge between two corners follow a curve, which passes them at the given ξ.
    pub fn bend_edge(&mut self, curve: impl GeomObject, ends: [(Corner, f64); 2]) -> &mut Self {
        let corners = ends.iter().map(|&(corner, xi)| (corner.0, [xi, 0.0])).collect();
        self.curved.push(Curved { corners, object: Arc::new(curve) });
        self
    }

    /// Makes a face and its edges follow a surface. List its corners around it, each with its ξ.
    pub fn bend_face(&mut self, surface: impl GeomObject, corners: [(Corner, [f64; 2]); 4]) -> &mut Self {
        let (corners, object) = (corners.map(|(corner, xi)| (corner.0, xi)), Arc::new(surface));
        self.curved.push(Curved { corners: corners.to_vec(), object: object.clone() });
        for k in 0..4 {
            self.curved
                .push(Curved { corners: vec![corners[k], corners[(k + 1) % 4]], object: object.clone() });
        }
        self
    }

    /// Adds a macro element: four corners anticlockwise, and in 3D then the four above them.
    pub fn element(&mut self, corners: impl IntoIterator<Item = Corner>) -> &mut Self {
        let mut numbers: Vec<_> = corners.into_iter().map(|corner| corner.0).collect();
        numbers.chunks_exact_mut(4).for_each(|ring| ring.swap(2, 3));
        self.elements.push(numbers);
        self
    }

    /// Names the outer faces whose corners are all among `corners`. A name may be given again.
    ///
    /// If they are all curved, their boundary coordinate is the objects' ξ. Otherwise, in 2D, it
    /// is the length of the polygon through `corners` as far as each point.
    pub fn boundary(&mut self, name: &str, corners: impl IntoIterator<Item = Corner>) -> &mut Self {
        self.boundaries.push((name.to_owned(), corners.into_iter().map(|corner| corner.0).collect()));
        self
    }

    /// The present position of each corner.
    pub fn corner_positions(&self, store: &Store) -> Vec<[f64; 3]> {
        self.corners.iter().map(|(object, xi)| object.position(store.now(), *xi)).collect()
    }

    /// The macro elements, after checking that they are well described and that neighbours meet.
    pub fn macro_elements(&self, store: &Store) -> Result<Vec<MacroElement>, GeomError> {
        let dimension = self.dimension;
        require(matches!(dimension, 2 | 3), || format!("it has {dimension} dimensions, not 2 or 3"))?;
        require(!self.elements.is_empty(), || "it has no macro elements".into())?;
        let curved = self.curved.iter().flat_map(|part| part.corners.iter().map(|corner| &corner.0));
        let named = self.boundaries.iter().flat_map(|(_, corners)| corners);
        let known =
            self.elements.iter().flatten().chain(curved).chain(named).all(|&k| k < self.corners.len());
        require(known, || "it uses a corner of another domain".into())?;
        let elements =
            (0..self.elements.len()).map(|k| self.macro_element(k)).collect::<Result<Vec<_>, _>>()?;
        conformity::check(store, &self.corner_positions(store), &self.curved, &elements)?;
        Ok(elements)
    }

    fn macro_element(&self, index: usize) -> Result<MacroElement, GeomError> {
        let (numbers, needed) = (self.elements[index].clone(), 1 << self.dimension);
        let distinct = (0..numbers.len()).all(|k| !numbers[..k].contains(&numbers[k]));
        require(distinct && numbers.len() == needed, || {
            format!("macro element {index} needs {needed} different corners")
        })?;
        let corners = numbers.iter().map(|&number| self.corners[number].clone()).collect();
        let mut element = MacroElement { numbers, corners, bends: Vec::new() };
        for code in 0..3usize.pow(self.dimension as u32) {
            let sides =
                [code % 3, code / 3 % 3, code / 9].map(|digit| [Some(false), Some(true), None][digit]);
            let corners = element.part_corners(sides);
            let bend =
                |part: &Curved| Some(Bend { sides, xi: part.xi_at(&corners)?, object: part.object.clone() });
            element.bends.extend(self.curved.iter().find_map(bend));
        }
        Ok(element)
    }

    /// The named boundaries. Fails as [`macro_elements`](Self::macro_elements) does, or if one is empty.
    #[doc(hidden)]
    pub fn boundaries(&self, store: &Store) -> Result<Vec<DomainBoundary>, GeomError> {
        let (elements, positions) = (self.macro_elements(store)?, self.corner_positions(store));
        let outer = conformity::outer_faces(&elements);
        let boundary = |(name, listed): &(String, Vec<usize>)| {
            let own: Vec<_> = outer.iter().filter(|face| face.2.iter().all(|k| listed.contains(k))).collect();
            require(!own.is_empty(), || format!("the corners of boundary `{name}` span no outer face"))?;
            let xi = |corners: &[usize]| self.curved.iter().find_map(|part| part.xi_at(corners));
            let all_curved = own.iter().all(|face| xi(&face.2).is_some());
            let length_to = |corner: &usize| {
                let legs = listed.windows(2).take_while(|leg| leg[0] != *corner);
                [legs.map(|leg| distance(positions[leg[0]], positions[leg[1]])).sum(), 0.0]
            };
            let faces = own.iter().map(|&&(element, face, ref corners)| {
                let lengths = || (self.dimension == 2).then(|| corners.iter().map(length_to).collect());
                BoundaryFace { element, face, coordinates: if all_curved { xi(corners) } else { lengths() } }
            });
            Ok(DomainBoundary { name: name.clone(), faces: faces.collect() })
        };
        self.boundaries.iter().map(boundary).collect()
    }
}
