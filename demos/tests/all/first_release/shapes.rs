//! Shape functions and quadrature alone: the area under a parabola, and a mass matrix's entry.

use oomph_element::{Mapping, QElement, Quadrature, TElement};

pub fn main() -> Result<(), Box<dyn std::error::Error>> {
    let shape = QElement::<2, 3>.shape();
    let nodes = (0..shape.node_count())
        .map(|node| shape.node_fraction(node))
        .map(|[x, y, _]| [x, y * (1.0 + x * x), 0.0]);
    let area: f64 = Quadrature::gauss(2, 3)?
        .iter()
        .map(|(s, weight)| weight * Mapping::new(shape, 2, &shape.functions(s), nodes.clone()).determinant())
        .sum();
    assert!((area - 4.0 / 3.0).abs() < 1e-14);

    let triangle = TElement::<2, 2>.shape();
    let mass: f64 =
        triangle.rule(0)?.iter().map(|(s, weight)| weight * triangle.functions(s).values()[0].powi(2)).sum();
    assert!((mass - 1.0 / 12.0).abs() < 1e-15);
    Ok(())
}
