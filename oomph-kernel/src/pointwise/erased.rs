//! Equations behind a pointer, so that meshes and problems need no type parameter for them.

use std::any::Any;
use std::fmt;

use oomph_element::unstable::{AllPoints, Dispatch, Inputs, Notes};
use oomph_element::{Coefficient, Element, ElementError, Equations, Field, InstructionSet, Scalar, Vector};

use super::dual::Dual;
use super::revolved::{Revolution, Revolved};
use super::structure::Structure;
use super::trace::Trace;
use crate::elements::layout::Layout;
use crate::error::require;

/// Which of the equations' pointwise functions to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    Integrand,
    Flux,
    /// On a face, the integrand's factor of ∇v along the normal, as a factor of v.
    NormalFlux,
}

/// The inputs of all points of a batch, and room for their outputs.
pub(crate) struct Points<'a> {
    pub inputs: &'a [Dual],
    pub inputs_each: usize,
    pub outputs: &'a mut [Dual],
    pub components: usize,
}

pub(crate) trait Pointwise: Send + Sync {
    fn fields(&self) -> Vec<Field>;
    fn skip(&mut self, components: usize);
    fn trace(&self, function: Function, inputs: &[Trace], outputs: &mut [Trace], notes: &Notes);
    fn evaluate(&self, function: Function, isa: InstructionSet, points: Points);
    fn sample_derivatives(&self, _inputs: &[f64], _weights: &[f64], _derivatives: &mut [f64]) -> bool {
        false
    }
    fn as_any(&self) -> &dyn Any;
    fn as_any_mut(&mut self) -> &mut dyn Any;
}

/// Equations, and the number of a mesh's components that they skip.
struct InDimension<E, const D: usize>(E, usize);

impl<E: Equations<D>, const D: usize> InDimension<E, D> {
    #[inline(always)]
    fn call<S: Scalar>(
        &self,
        function: Function,
        inputs: &[S],
        outputs: &mut [S],
        components: usize,
        notes: &Notes,
    ) {
        let at = notes.point(inputs, components).skip(self.1);
        let mut all = notes.integrand(outputs);
        let mut out = all.skip(self.1);
        match function {
            Function::Integrand | Function::NormalFlux => self.0.integrand(&at, &mut out),
            Function::Flux => self.0.flux(&at, &mut out),
        }
        if function == Function::NormalFlux {
            for outputs in outputs.chunks_exact_mut(D + 1) {
                let flux = Vector::from_fn(|axis| outputs[1 + axis]).dot(at.normal());
                outputs.fill(S::from(0.0));
                outputs[0] = flux;
            }
        }
    }
}

impl<E: Equations<D>, const D: usize> Pointwise for InDimension<E, D> {
    fn fields(&self) -> Vec<Field> {
        self.0.fields()
    }

    fn skip(&mut self, components: usize) {
        self.1 = components;
    }

    fn trace(&self, function: Function, inputs: &[Trace], outputs: &mut [Trace], notes: &Notes) {
        self.call(function, inputs, outputs, outputs.len() / (D + 1), notes);
    }

    fn evaluate(&self, function: Function, isa: InstructionSet, points: Points) {
        let Points { inputs, inputs_each, outputs, components } = points;
        isa.run(
            #[inline(always)]
            || {
                let mut all = AllPoints {
                    is_flux: function == Function::Flux,
                    components,
                    inputs: inputs.chunks_exact(inputs_each),
                    outputs: outputs.chunks_exact_mut(components * (D + 1)),
                };
                if self.1 == 0 && function != Function::NormalFlux && self.0.at_all_points(&mut all) {
                    return;
                }
                let notes = Notes::default();
                for (inputs, outputs) in all.inputs.zip(all.outputs) {
                    notes.samples_read.set(0);
                    outputs.fill(Dual::default());
                    self.call(function, inputs, outputs, components, &notes);
                }
            },
        );
    }

    fn sample_derivatives(&self, inputs: &[f64], weights: &[f64], derivatives: &mut [f64]) -> bool {
        self.1 == 0 && self.0.sample_derivatives(inputs, weights, derivatives)
    }

    fn as_any(&self) -> &dyn Any {
        &self.0
    }

    fn as_any_mut(&mut self) -> &mut dyn Any {
        &mut self.0
    }
}

/// Any [`Equations`], with their type and dimension known only at run time.
pub struct AnyEquations {
    pub(crate) pointwise: Box<dyn Pointwise>,
    dimension: usize,
    /// The names that fields have been given, by their place in the list.
    names: Vec<(usize, String)>,
    /// The regions that they have been confined to.
    regions: Vec<(usize, String)>,
    pub(super) revolution: Option<Revolution>,
}

impl AnyEquations {
    /// Wraps equations.
    pub fn new<const D: usize>(equations: impl Equations<D>) -> Self {
        AnyEquations {
            pointwise: Box::new(InDimension::<_, D>(equations, 0)),
            dimension: D,
            names: Vec::new(),
            regions: Vec::new(),
            revolution: None,
        }
    }

    /// Wraps equations for a mesh of these elements, which may be axisymmetric.
    pub fn on<const D: usize>(element: Element<D>, equations: impl Equations<D>) -> Self {
        let own = Self::new(equations);
        match element.swirl() {
            Some(swirl) => {
                let revolution = Revolution::new(&own.fields(), swirl);
                own.revolve(revolution)
            }
            None => own,
        }
    }

    fn revolve(self, revolution: Revolution) -> Self {
        let pointwise = Box::new(Revolved { inner: self.pointwise, revolution: revolution.clone() });
        AnyEquations { pointwise, dimension: 2, revolution: Some(revolution), ..self }
    }

    /// Whether they are written in space, for an axisymmetric mesh.
    pub fn is_revolved(&self) -> bool {
        self.revolution.is_some()
    }

    /// The same for a mesh whose `own` equations may be revolved. Fails if those are, and these are not in space.
    pub fn beside(self, own: &AnyEquations) -> Result<Self, ElementError> {
        let Some(revolution) = &own.revolution else { return Ok(self) };
        require(self.dimension == 3, || "an axisymmetric mesh takes equations in three dimensions".into())?;
        Ok(self.revolve(revolution.clone()))
    }

    /// The dimension of space.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The fields that they declare.
    pub fn fields(&self) -> Vec<Field> {
        let mut all = self.pointwise.fields();
        for (index, name) in &self.names {
            if let Some(field) = all.get_mut(*index) {
                *field = field.clone().with_name(name);
            }
        }
        for (index, region) in &self.regions {
            if let Some(field) = all.get_mut(*index) {
                *field = field.clone().in_region(region);
            }
        }
        all
    }

    /// Confines the field at this place in the list to a region.
    pub fn confine(&mut self, field: usize, region: &str) {
        self.regions.push((field, region.to_owned()));
    }

    /// Gives the field at this place in the list another name.
    pub fn rename(&mut self, field: usize, name: &str) {
        self.names.push((field, name.to_owned()));
    }

    /// Makes their component 0 this one of the mesh.
    pub fn start_at(&mut self, component: usize) {
        self.pointwise.skip(component);
    }

    /// Fails if the equations do not fit a layout's dimension and components.
    pub fn check(&self, layout: &Layout) -> Result<(), ElementError> {
        Structure::new(self, Function::Integrand, layout).map(drop)
    }

    /// For each component of a layout, the highest time derivative of it that they read.
    pub fn time_orders(&self, layout: &Layout) -> Result<Vec<usize>, ElementError> {
        let (read, at) =
            (Structure::new(self, Function::Integrand, layout)?.inputs_read(), Inputs(layout.dimension()));
        let velocity = |c| {
            layout.moving_position().is_some_and(|space| space.components().contains(&c))
                && read[at.mesh_velocity()]
        };
        let order = |c| (1..=2).rfind(|&order| read[at.time_derivative(c, order)]);
        Ok((0..layout.components()).map(|c| order(c).unwrap_or(usize::from(velocity(c)))).collect())
    }

    /// Every coefficient that they sample.
    pub fn coefficients(&self, layout: &Layout) -> Result<Vec<Coefficient>, ElementError> {
        Ok(Structure::new(self, Function::Integrand, layout)?.coefficients)
    }

    /// Their coefficients that describe a material: those in a factor of ∇v that are not constant.
    pub fn materials(&self, layout: &Layout) -> Result<Vec<Coefficient>, ElementError> {
        let mut all = Structure::new(self, Function::Integrand, layout)?.materials(self);
        if all.is_empty() {
            // Their terms may have been added separately, each with its own rule.
            all = Structure::new(self, Function::Flux, layout)?.materials(self);
        }
        Ok(all)
    }

    /// The equations, if they are an `E`.
    pub fn downcast_ref<E: Any>(&self) -> Option<&E> {
        self.pointwise.as_any().downcast_ref()
    }

    /// The equations for changing, if they are an `E`.
    pub fn downcast_mut<E: Any>(&mut self) -> Option<&mut E> {
        self.pointwise.as_any_mut().downcast_mut()
    }
}

impl fmt::Debug for AnyEquations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AnyEquations").field("fields", &self.fields()).finish_non_exhaustive()
    }
}
