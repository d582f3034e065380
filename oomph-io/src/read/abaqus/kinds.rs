//! Abaqus's element types, and their faces.

use oomph_element::Cell;

use crate::read::kind::{Kind, Order};

/// What a type's name says.
pub(super) enum Type {
    /// A mass, spring or the like, which is no part of the mesh.
    Discrete,
    /// A beam or truss. Writers differ in how many nodes they give one name.
    Line,
    Cell(Kind),
}

pub(super) fn type_named(name: &str) -> Option<Type> {
    let name = name.to_uppercase();
    let starts = |all: &str| all.split(' ').any(|start| name.starts_with(start));
    if starts("MASS ROTARYI SPRING DASHPOT CONN DCOUP GAP HEATCAP") {
        return Some(Type::Discrete);
    }
    if starts("B PIPE FRAME T2D T3D R2D RB RAX DC1D SAX MAX") {
        return Some(Type::Line);
    }
    let last =
        name.rsplit("2D").next()?.rsplit("3D").next()?.trim_start_matches(|c: char| !c.is_ascii_digit());
    let digits: String = last.chars().take_while(char::is_ascii_digit).collect();
    let nodes = if name == "STRI65" { 6 } else { digits.parse().ok()? };
    let cell = match (name.contains("C3D") || starts("COH3D SC"), nodes) {
        (true, 4 | 10) => Cell::Tetrahedron,
        (true, 8 | 20 | 27) => Cell::Brick,
        (true, 6 | 15 | 18) => Cell::Prism,
        (true, 5 | 13 | 14) => Cell::Pyramid,
        (false, 3 | 6) => Cell::Triangle,
        (false, 4 | 8 | 9) => Cell::Quadrilateral,
        _ => return None,
    };
    Kind::new(cell, nodes, Order::Vtk).map(Type::Cell)
}

/// Puts an element's nodes in VTK's order, which differs only for the middles of a brick and of a line.
pub(super) fn reorder(kind: Kind, nodes: &mut [u32], points: &[[f64; 3]]) {
    if nodes.len() == 27 {
        let middles = [26, 24, 23, 25, 21, 22, 20].map(|k| nodes[k]);
        nodes[20..].copy_from_slice(&middles);
    }
    if kind.cell == Cell::Line && nodes.len() == 3 {
        // Abaqus has the middle second, and meshio last. The ends are the two that are further apart.
        let length = |k: usize| {
            (0..3)
                .map(|axis| (points[nodes[k] as usize][axis] - points[nodes[0] as usize][axis]).powi(2))
                .sum::<f64>()
        };
        if length(2) > length(1) {
            nodes.swap(1, 2);
        }
    }
}

/// The kind of the face with a name such as `S2`, and its corners among an element's nodes.
pub(super) fn face_named(cell: Cell, name: &str) -> Option<(Kind, &'static [usize])> {
    let faces: &[&[usize]] = match cell {
        Cell::Triangle => &[&[0, 1], &[1, 2], &[2, 0]],
        Cell::Quadrilateral => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
        Cell::Tetrahedron => &[&[0, 1, 2], &[0, 3, 1], &[1, 3, 2], &[2, 3, 0]],
        Cell::Prism => &[&[0, 1, 2], &[3, 5, 4], &[0, 3, 4, 1], &[1, 4, 5, 2], &[2, 5, 3, 0]],
        Cell::Pyramid => &[&[0, 1, 2, 3], &[0, 4, 1], &[1, 4, 2], &[2, 4, 3], &[3, 4, 0]],
        Cell::Brick => {
            &[&[0, 1, 2, 3], &[4, 7, 6, 5], &[0, 4, 5, 1], &[1, 5, 6, 2], &[2, 6, 7, 3], &[3, 7, 4, 0]]
        }
        _ => &[],
    };
    let corners =
        *faces.get(name.strip_prefix(['S', 's', 'E', 'e'])?.parse::<usize>().ok()?.checked_sub(1)?)?;
    let cell = [Cell::Line, Cell::Triangle, Cell::Quadrilateral][corners.len() - 2];
    Some((Kind::new(cell, corners.len(), Order::Vtk)?, corners))
}
