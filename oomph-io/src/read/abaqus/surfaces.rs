//! Surfaces, as sets of the faces of elements.

use oomph_element::Cell;
use rustc_hash::FxHashMap;

use super::cards::Card;
use super::kinds::{Family, face_named};
use super::{ELEMENTS, Element, FACES, NODES, Reader, Scope};
use crate::read::collapsed::distinct;
use crate::read::cursor::Parsed;
use crate::read::kind::{Kind, Order};

/// A face is numbered as this many times its element, plus its own index.
const SIDES: u32 = 8;
/// The index that stands for a shell or beam as a whole.
const WHOLE: u32 = SIDES - 1;

/// How many of the first so many elements have each face, by its sorted corners.
#[derive(Default)]
pub(super) struct FaceCounts {
    elements: usize,
    counts: FxHashMap<Vec<u32>, u32>,
}

impl Element {
    /// The kind and nodes of a face, unless that has collapsed.
    fn face(&self, side: u32) -> Option<(Kind, Vec<u32>)> {
        let kind = self.kind?;
        if side == WHOLE {
            return Some((kind, self.nodes.clone()));
        }
        let corners = distinct(kind.faces().get(side as usize)?.iter().map(|&k| self.nodes[k]));
        let cell = [Cell::Point, Cell::Line, Cell::Triangle, Cell::Quadrilateral][corners.len() - 1];
        let face = Kind::new(cell, corners.len(), Order::Vtk)
            .filter(|_| cell.dimension() + 1 == kind.cell.dimension());
        Some((face?, corners))
    }

    /// Its faces, each with its corners in order.
    fn sorted_faces(&self) -> impl Iterator<Item = (u32, Vec<u32>)> {
        (0..WHOLE).filter_map(|side| {
            let mut corners = self.face(side)?.1;
            corners.sort();
            Some((side, corners))
        })
    }

    fn is_continuum(&self) -> bool {
        matches!(self.family, Family::Solid | Family::Plane)
    }
}

impl Reader {
    /// The kind and nodes of the face with a number.
    pub(super) fn face(&self, number: u32) -> Option<(Kind, Vec<u32>)> {
        self.elements[(number / SIDES) as usize].face(number % SIDES)
    }

    pub(super) fn read_surface(&mut self, card: &Card, scope: &mut Scope) -> Parsed<()> {
        let (name, kind) = (card.need("NAME")?, card.get("TYPE").unwrap_or("ELEMENT").to_uppercase());
        if let Some(operation) = card.get("COMBINE") {
            return self.combine_surfaces(card, scope, &operation.to_uppercase());
        }
        let Some(which) = ["NODE", "ELEMENT"].iter().position(|own| *own == kind) else {
            self.contents
                .warnings
                .push(format!("the surface {name} is left out, since it is of the type {kind}"));
            return Ok(());
        };
        let mut found = Vec::new();
        for line in &card.lines {
            let mut words = line.entries();
            let members = self.members((card, line), words.next().unwrap_or_default(), scope, which)?;
            match words.next() {
                _ if which == NODES => found.extend(members),
                None => found.extend(self.free_faces(&members)),
                Some(side) => {
                    for element in members {
                        let missing =
                            || card.error(Some(line), format!("the element has no face {side:.30}"));
                        found.push(SIDES * element + self.side_named(element, side).ok_or_else(missing)?);
                    }
                }
            }
        }
        scope.sets[if which == ELEMENTS { FACES } else { NODES }].add(name, found);
        Ok(())
    }

    fn side_named(&self, element: u32, name: &str) -> Option<u32> {
        let element = &self.elements[element as usize];
        match face_named(name) {
            Some(side) => (side < element.kind?.faces().len()).then_some(side as u32),
            None => (!element.is_continuum()).then_some(WHOLE),
        }
    }

    /// Those faces of some elements that no other element has. A shell is its own.
    fn free_faces(&mut self, elements: &[u32]) -> Vec<u32> {
        let FaceCounts { elements: counted, counts } = &mut self.face_counts;
        for element in self.elements[*counted..].iter().filter(|own| own.is_continuum()) {
            element.sorted_faces().for_each(|(_, corners)| *counts.entry(corners).or_default() += 1);
        }
        *counted = self.elements.len();
        let mut free = Vec::new();
        for &index in elements {
            let element = &self.elements[index as usize];
            if element.is_continuum() {
                free.extend(
                    element
                        .sorted_faces()
                        .filter(|face| counts[&face.1] == 1)
                        .map(|face| SIDES * index + face.0),
                );
            } else {
                free.push(SIDES * index + WHOLE);
            }
        }
        free
    }

    fn combine_surfaces(&self, card: &Card, scope: &mut Scope, operation: &str) -> Parsed<()> {
        let names = || card.lines.iter().flat_map(|line| line.entries().map(move |name| (line, name)));
        let has_faces = names().any(|own| scope.sets[FACES].get(own.1).is_some());
        let which = if has_faces { FACES } else { NODES };
        let mut combined: Option<Vec<u32>> = None;
        for (line, name) in names() {
            let missing = || card.error(Some(line), format!("there is no surface {name:.30}"));
            let mut next = scope.sets[which].get(name).ok_or_else(missing)?.to_vec();
            next.sort();
            match (&mut combined, operation) {
                (None, _) => combined = Some(next),
                (Some(all), "UNION") => all.extend(next),
                (Some(all), "INTERSECTION") => all.retain(|own| next.binary_search(own).is_ok()),
                (Some(all), "DIFFERENCE") => all.retain(|own| next.binary_search(own).is_err()),
                _ => return Err(card.error(None, "COMBINE is UNION, INTERSECTION or DIFFERENCE")),
            }
        }
        scope.sets[which].add(card.need("NAME")?, combined.unwrap_or_default());
        Ok(())
    }
}
