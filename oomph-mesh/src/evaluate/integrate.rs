//! Integrals over a mesh or a boundary, and error norms.
//!
//! Sums are taken over fixed runs of elements and then in order, so any number of threads gives
//! the same bits.

use oomph_element::Quadrature;
use oomph_element::{ElementError, Mapping, Place};
use oomph_kernel::{Cells, Regions, Sampler};

use super::sample::Sample;
use crate::discrete::{Rules, Selection, for_each_run};
use crate::error::{MeshError, require};
use crate::groups::boundary::Boundary;
use crate::mesh::parts::MeshParts;
use crate::mesh::view::MeshView;

/// How far a field is from a known function.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ErrorNorms {
    /// The L2 norm of the difference.
    pub l2: f64,
    /// The L2 norm of its gradient.
    pub h1_seminorm: f64,
    /// The root of the sum of the squares of the other two.
    pub h1: f64,
}

/// What is integrated over.
#[derive(Clone, Debug)]
pub enum Domain<'a> {
    /// Every element.
    Mesh,
    /// Those of the region with this name.
    Region(&'a str),
    /// Faces, edges or points.
    Boundary(Boundary),
    /// Any of those, by a rule of higher degree than the elements' own.
    Finely(Box<Domain<'a>>),
}

fn add<const K: usize>(a: [f64; K], b: [f64; K]) -> [f64; K] {
    std::array::from_fn(|k| a[k] + b[k])
}

/// Several integrals over the elements whose indices pass a test.
pub fn integrate_where<const K: usize>(
    view: MeshView,
    test: impl Fn(usize) -> bool,
    integrand: impl Fn(&Sample) -> [f64; K] + Sync,
) -> Result<[f64; K], MeshError> {
    view.mesh.discrete.all_cells(view.store).try_fold([0.0; K], |total, (cells, rule)| {
        Ok(add(total, view.sum(cells.select(&cells.elements_where(&test), None), rule, &integrand)?))
    })
}

/// Integrals fail if an element is inverted.
impl<'a> MeshView<'a> {
    /// The integral of a function over the mesh, by the mesh's rule.
    pub fn integrate(self, integrand: impl Fn(&Sample) -> f64 + Sync) -> Result<f64, MeshError> {
        Ok(self.integrate_many(|at| [integrand(at)])?[0])
    }

    /// The same by a finer rule. An error's square needs that, since it may vanish at the points of the mesh's own.
    pub fn integrate_finely(self, integrand: impl Fn(&Sample) -> f64 + Sync) -> Result<f64, MeshError> {
        Ok(self.sum_over(&Domain::Finely(Box::new(Domain::Mesh)), &|at| [integrand(at)])?[0])
    }

    /// Several integrals in one pass.
    pub fn integrate_many<const K: usize>(
        self,
        integrand: impl Fn(&Sample) -> [f64; K] + Sync,
    ) -> Result<[f64; K], MeshError> {
        self.sum_over(&Domain::Mesh, &integrand)
    }

    /// The integral of a function over a named region. Fails if there is none such.
    pub fn integrate_in(
        self,
        region: &str,
        integrand: impl Fn(&Sample) -> f64 + Sync,
    ) -> Result<f64, MeshError> {
        Ok(self.sum_over(&Domain::Region(region), &|at| [integrand(at)])?[0])
    }

    /// The integral of a function over a boundary. Over a group of points, it is the sum of its values.
    pub fn integrate_over(
        self,
        boundary: impl Into<Boundary>,
        integrand: impl Fn(&Sample) -> f64 + Sync,
    ) -> Result<f64, MeshError> {
        Ok(self.sum_over(&Domain::Boundary(boundary.into()), &|at| [integrand(at)])?[0])
    }

    /// Compares a component with `exact`, which gives the value and gradient at a position.
    ///
    /// The rule has two more points an axis than the default, whose points flatter the solution.
    pub fn error_norms(
        self,
        component: usize,
        exact: impl Fn(&[f64]) -> (f64, [f64; 3]) + Sync,
    ) -> Result<ErrorNorms, MeshError> {
        self.mesh.layout().space_of(component)?;
        let dimension = self.mesh.dimension();
        let squares = |at: &Sample| {
            let ((value, gradient), own) = (exact(&at.position()[..dimension]), at.gradient(component));
            [
                (at.value(component) - value).powi(2),
                (0..dimension).map(|k| (own[k] - gradient[k]).powi(2)).sum(),
            ]
        };
        let mut total = [0.0; 2];
        for (cells, _) in self.mesh.discrete.all_cells(self.store) {
            total = add(total, self.sum(cells, &cells.layout().shape().rule(2)?, &squares)?);
        }
        let [values, gradients] = total;
        require((values + gradients).is_finite(), || {
            "the exact solution or its gradient is not finite somewhere in the mesh".into()
        })?;
        Ok(ErrorNorms { l2: values.sqrt(), h1_seminorm: gradients.sqrt(), h1: (values + gradients).sqrt() })
    }

    /// Fails if an element is inverted at an integration point; for a solid, before or after deforming.
    pub fn check_orientation(self) -> Result<(), MeshError> {
        self.mesh.discrete.check_orientation(self.store)
    }

    /// Fails if the motion of free nodes has folded a corner of an element that has face equations.
    ///
    /// The integration points do not show that, but a surface there no longer has its true tangent.
    #[doc(hidden)]
    pub fn check_folds(self) -> Result<(), MeshError> {
        let layout = self.mesh.layout();
        let additions = self.mesh.discrete.additions.iter().filter(|_| layout.moving_position().is_some());
        let on_faces = additions.flat_map(|own| &own.selections).filter(|own| own.face.is_some());
        for element in on_faces.flat_map(|own| &own.elements).map(|&index| self.element_at(index as usize)) {
            let (shape, middle) = (element.shape(), element.mapping(element.shape().centre()).determinant());
            for functions in shape.corners().map(|corner| shape.functions(shape.node_local(corner))) {
                let at_rest = || {
                    Mapping::new(
                        shape,
                        layout.dimension(),
                        &functions,
                        element.coordinates(layout.reference_offset()),
                    )
                };
                let now = element.mapping_with(&functions);
                if now.determinant() < -1e-6 * middle && at_rest().determinant() > 0.0 {
                    let place = Place::new(&now.position()[..layout.dimension()]);
                    return Err(ElementError::Inverted { element: element.index(), place }.into());
                }
            }
        }
        Ok(())
    }

    /// Visits the parts of a domain that have one kind of cell and one rule each.
    pub(super) fn for_each_piece(
        self,
        domain: &Domain,
        visit: &mut dyn FnMut(Cells, &Quadrature) -> Result<(), MeshError>,
    ) -> Result<(), MeshError> {
        self.for_each_piece_by(domain, &self.mesh.discrete.rules, visit)
    }

    fn for_each_piece_by(
        self,
        domain: &Domain,
        rules: &[Rules],
        visit: &mut dyn FnMut(Cells, &Quadrature) -> Result<(), MeshError>,
    ) -> Result<(), MeshError> {
        let discrete = &self.mesh.discrete;
        let mut blocks = discrete.all_cells(self.store).map(|(cells, _)| cells).zip(rules);
        match domain {
            Domain::Mesh => blocks.try_for_each(|(cells, rules)| visit(cells, &rules.inside)),
            Domain::Region(name) => {
                let region = discrete.find(name)?;
                blocks.try_for_each(|(cells, rules)| {
                    let inside = cells.elements_where(|element| discrete.contains(region, element));
                    visit(cells.select(&inside, None), &rules.inside)
                })
            }
            Domain::Boundary(boundary) => {
                for own in Selection::of_strands(&discrete.boundaries.strands(boundary)?, discrete.topology())
                {
                    let cells =
                        discrete.cells(self.store, own.block).select(&own.elements, None).along(own.line);
                    visit(cells, &rules[own.block].inside)?;
                }
                discrete.face_groups(boundary)?.iter().try_for_each(|group| {
                    visit(discrete.face_cells(self.store, group).0, &rules[group.block].faces[group.face])
                })
            }
            Domain::Finely(domain) => {
                // The error of elements of degree p is mostly of degree p + 1.
                let shapes = discrete.layouts().iter().map(|layout| layout.shape());
                let finer = shapes.map(|shape| Rules::of_degree(shape, 2 * shape.degree() + 2));
                self.for_each_piece_by(domain, &finer.collect::<Result<Vec<_>, _>>()?, visit)
            }
        }
    }

    pub(super) fn sum_over<const K: usize>(
        self,
        domain: &Domain,
        integrand: &(impl Fn(&Sample) -> [f64; K] + Sync),
    ) -> Result<[f64; K], MeshError> {
        let mut total = [0.0; K];
        self.for_each_piece(domain, &mut |cells, rule| {
            self.sum(cells, rule, integrand).map(|sum| total = add(total, sum))
        })?;
        Ok(total)
    }

    fn sum<const K: usize>(
        self,
        cells: Cells,
        rule: &Quadrature,
        integrand: &(impl Fn(&Sample) -> [f64; K] + Sync),
    ) -> Result<[f64; K], MeshError> {
        let sums = for_each_run(
            &Sampler::new(cells, rule, self.mesh.discrete.isa)?.with_rates(),
            |sampler, lanes, total: &mut Option<[f64; K]>| {
                let first = Sample::first(sampler);
                let mut sum = [0.0; K];
                for (point, weights) in sampler.weights().iter().enumerate() {
                    for lane in 0..lanes {
                        let values = integrand(&first.at(point, lane));
                        sum = add(sum, values.map(|value| value * weights[lane]));
                    }
                }
                *total = Some(total.map_or(sum, |total| add(total, sum)));
                Ok(())
            },
        )?;
        Ok(sums.into_iter().flatten().fold([0.0; K], add))
    }
}
