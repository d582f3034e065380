//! Warnings for the parts of a model that a mesh cannot hold, and that change its answer.

use std::collections::{BTreeMap, BTreeSet};

use super::Element;
use super::cards::Card;
use super::kinds::Family;

/// The keywords that join or constrain nodes.
const JOINTS: [&str; 13] = [
    "TIE",
    "EQUATION",
    "MPC",
    "COUPLING",
    "KINEMATIC COUPLING",
    "DISTRIBUTING COUPLING",
    "SHELL TO SOLID COUPLING",
    "RIGID BODY",
    "CONTACT",
    "CONTACT PAIR",
    "EMBEDDED ELEMENT",
    "FASTENER",
    "CYCLIC SYMMETRY MODEL",
];

pub(super) fn joints(cards: &[Card]) -> Option<String> {
    let keywords: BTreeSet<_> = cards.iter().map(|card| card.keyword.as_str()).collect();
    let found: Vec<_> =
        JOINTS.into_iter().filter(|own| keywords.contains(own.replace(' ', "").as_str())).collect();
    (!found.is_empty())
        .then(|| format!("*{} is left out: cells are joined only where they share nodes", found.join(", *")))
}

/// Elements of fewer dimensions than the body only mark its boundary, which is all that a mesher means by them.
pub(super) fn elements(all: &[Element], types: &[String], points: usize) -> Option<String> {
    let dimension = |element: &Element| element.kind.map_or(0, |kind| kind.cell.dimension());
    let (highest, mut is_in_body) = (all.iter().map(dimension).max()?, vec![false; points]);
    for &node in all.iter().filter(|own| dimension(own) == highest).flat_map(|own| &own.nodes) {
        is_in_body[node as usize] = true;
    }
    let mut counts = BTreeMap::<&str, usize>::new();
    for element in all.iter().filter(|own| dimension(own) < highest) {
        let is_mark = matches!(element.family, Family::Plane | Family::Link)
            && element.nodes.iter().all(|&node| is_in_body[node as usize]);
        if !is_mark {
            *counts.entry(&types[element.type_index]).or_default() += 1;
        }
    }
    let found: Vec<_> = counts.iter().map(|(name, count)| format!("{count} of the type {name}")).collect();
    (!found.is_empty()).then(|| {
        format!(
            "the body is the elements of {highest} dimensions, so others are left out of it: {}",
            found.join(", ")
        )
    })
}
