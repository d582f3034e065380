//! Abaqus's element types, and their faces.

use oomph_element::Cell;

use crate::read::kind::{Kind, Order};

/// What an element stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Family {
    Solid,
    /// A plane or axisymmetric solid. Meshers also write the faces of a solid as such.
    Plane,
    /// A shell or membrane.
    Shell,
    Beam,
    /// A truss or conductor. Meshers also write edges as such.
    Link,
    /// A mass, spring or the like, which is no part of the mesh.
    Discrete,
}

/// The families whose names go on with the number of nodes.
const COUNTED: [(Family, &str); 4] = [
    (Family::Solid, "C3D DC3D DCC3D AC3D EMC3D EC3D FC3D Q3D COH3D SC CSS"),
    (Family::Plane, "CPS CPE CPEG CAX CGAX DC2D DCC2D DCAX DCCAX AC2D ACAX EMC2D COH2D COHAX WARP2D"),
    (Family::Shell, "S DS M3D R3D SFM3D"),
    (Family::Link, "T2D T3D DC1D DCC1D AC1D R2D RB2D RB3D RAX"),
];

/// The other types, with their numbers of nodes.
const NAMED: [(Family, usize, &str); 8] = [
    // `F3D4` is a quadrilateral in Abaqus and a tetrahedron in CalculiX, so it is left out.
    (Family::Solid, 8, "F3D8"),
    (Family::Solid, 6, "F3D6"),
    (Family::Shell, 3, "STRI3"),
    (Family::Shell, 6, "STRI65"),
    (Family::Beam, 2, "B21 B23 B31 B33 PIPE21 PIPE31 FRAME2D FRAME3D SAX1 DSAX1 MAX1"),
    (Family::Beam, 3, "B22 B32 PIPE22 PIPE32 SAX2 DSAX2 MAX2"),
    (Family::Discrete, 0, "MASS ROTARYI HEATCAP SPRINGA SPRING1 SPRING2 DASHPOTA DASHPOT1 DASHPOT2"),
    (Family::Discrete, 0, "CONN2D2 CONN3D2 DCOUP2D DCOUP3D GAPUNI GAPUNIT GAPCYL GAPSPHER DGAP JOINTC"),
];

/// The family and kind of a type such as `C3D20RH`. The letters at its end choose a formulation, and not the nodes.
pub(super) fn type_named(name: &str) -> Option<(Family, Option<Kind>)> {
    let name = name.to_uppercase();
    let is_option = |letter: char| "RHIMTPESVLWDO".contains(letter);
    let is_options = |rest: &str| rest == "R5" || rest.chars().all(is_option);
    let rests = |starts: &'static str| starts.split(' ').filter_map(|start| name.strip_prefix(start));
    let count = |rest: &str| {
        let (digits, options) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len()));
        digits.parse().ok().filter(|_| is_options(options))
    };
    let named = NAMED.iter().find(|own| rests(own.2).any(is_options)).map(|own| (own.0, own.1));
    let (family, nodes) =
        named.or_else(|| COUNTED.iter().find_map(|own| Some((own.0, rests(own.1).find_map(count)?))))?;
    let cell = match (family, nodes) {
        (Family::Discrete, _) => return Some((family, None)),
        (Family::Solid, 4 | 10) => Cell::Tetrahedron,
        (Family::Solid, 8 | 20 | 27) => Cell::Brick,
        (Family::Solid, 6 | 15 | 18) => Cell::Prism,
        (Family::Solid, 5 | 13 | 14) => Cell::Pyramid,
        (Family::Plane | Family::Shell, 3 | 6) => Cell::Triangle,
        (Family::Plane | Family::Shell, 4 | 8 | 9) => Cell::Quadrilateral,
        (Family::Beam | Family::Link, 2 | 3) => Cell::Line,
        _ => return None,
    };
    Some((family, Some(Kind::new(cell, nodes, Order::Vtk)?)))
}

/// Whether the third node of a line is its middle, as meshio writes it for `B33H`, and not a beam's orientation.
pub(super) fn is_middle([first, second, third]: [[f64; 3]; 3]) -> bool {
    let squares = |along: &dyn Fn(usize) -> f64| (0..3).map(|axis| along(axis).powi(2)).sum::<f64>();
    16.0 * squares(&|k| third[k] - 0.5 * (first[k] + second[k])) < squares(&|k| second[k] - first[k])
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

/// The index of the face with a name such as `S2`.
pub(super) fn face_named(name: &str) -> Option<usize> {
    name.strip_prefix(['S', 's', 'E', 'e'])?.parse::<usize>().ok()?.checked_sub(1)
}
