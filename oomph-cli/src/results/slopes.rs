//! The exact derivatives of a report by the values and the parameters, in one pass backwards through its calls.

use oomph_form::unstable::{Leaf, Program};
use oomph_mesh::Sample;
use oomph_mesh::unstable::{Input, Reading, Slopes, gradient_at};
use oomph_problem::ProblemError;

use super::evaluate::{Evaluator, domain_of};
use super::quantities::{Call, Method, Quantity};

/// The derivatives so far.
struct Sums<'a> {
    slopes: &'a mut Slopes,
    /// By each result of a call.
    of_results: Vec<f64>,
}

impl Evaluator<'_> {
    /// Adds the slopes of one entry of a report.
    pub fn add_slopes(
        &mut self,
        report: &Quantity,
        index: usize,
        slopes: &mut Slopes,
    ) -> Result<(), ProblemError> {
        self.prepare(&report.program).map_err(|error| ProblemError::Invalid(error.message().into()))?;
        let weights: Vec<_> = (0..report.program.results()).map(|own| f64::from(own == index)).collect();
        let mut sums = self.empty_sums(slopes);
        self.add_uniform(&report.program, &weights, &mut sums)?;
        self.add_calls(&mut sums)
    }

    /// The change of a call's result along the mode.
    pub(super) fn change_along_mode(&self, number: usize) -> Result<f64, ProblemError> {
        let Some(mode) = self.state.mode else { return Ok(f64::NAN) };
        let amplitudes = mode.store().slots().present_values();
        let mut slopes = Slopes::new(amplitudes.len());
        let mut sums = self.empty_sums(&mut slopes);
        sums.of_results[number] = 1.0;
        self.add_calls(&mut sums)?;
        Ok(slopes.of_values.iter().zip(amplitudes).map(|(slope, amplitude)| slope * amplitude).sum())
    }

    fn empty_sums<'b>(&self, slopes: &'b mut Slopes) -> Sums<'b> {
        let count = self.state.quantities.calls.last().map_or(0, |call| call.reduction.results.end);
        Sums { slopes, of_results: vec![0.0; count] }
    }

    /// Adds the derivatives by leaves that are the same everywhere.
    fn add_leaves(
        &self,
        leaves: &[Leaf],
        derivatives: Vec<f64>,
        sums: &mut Sums,
    ) -> Result<(), ProblemError> {
        for (&leaf, derivative) in leaves.iter().zip(derivatives) {
            match leaf {
                Leaf::Parameter(id) => *sums.slopes.of_parameters.entry(id).or_default() += derivative,
                Leaf::Reduced(number) => sums.of_results[number] += derivative,
                Leaf::Number(component) => {
                    if let Some(id) = self.state.numbers[component] {
                        sums.slopes.of_values[self.problem.store().slots().slot(id)?.index()] += derivative;
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Adds those of the weighted results of a program that reads no field.
    fn add_uniform(&self, program: &Program, weights: &[f64], sums: &mut Sums) -> Result<(), ProblemError> {
        self.add_leaves(program.leaves(), program.derivatives(|leaf| self.state.uniform(leaf), weights), sums)
    }

    /// Passes those by the results of the calls on to what they read, from the last to the first.
    fn add_calls(&self, sums: &mut Sums) -> Result<(), ProblemError> {
        for call in self.state.quantities.calls.iter().rev() {
            let weights = sums.of_results[call.reduction.results.clone()].to_vec();
            if weights.iter().any(|&weight| weight != 0.0) {
                self.add_call(call, &weights, sums)?;
            }
        }
        Ok(())
    }

    fn add_call(&self, call: &Call, weights: &[f64], sums: &mut Sums) -> Result<(), ProblemError> {
        let (state, operand) = (&self.state, &call.operand);
        if call.has_moving_jump {
            let message = "an integral has a jump that the solution moves, so it has no derivative; smooth the switch, as with tanh";
            return Err(ProblemError::Invalid(message.into()));
        }
        let weighted = |at: &Sample| {
            weights.iter().enumerate().map(|(k, weight)| weight * state.entry(operand, at, k)).sum()
        };
        let reading = match (&call.method, state.spot(call)?) {
            (Method::Reaction(components), _) => {
                for (component, &weight) in components.iter().zip(weights).filter(|own| *own.1 != 0.0) {
                    if let Some(component) = *component {
                        self.support_force(call, component)?.add_slopes(
                            state.view,
                            false,
                            weight,
                            sums.slopes,
                        )?;
                    }
                }
                return Ok(());
            }
            (Method::Integral { is_fine }, _) => Reading::Integral(domain_of(call, *is_fine), &weighted),
            (method, Some((element, s))) => {
                if let Method::At(point) = method
                    && !point.leaves().is_empty()
                {
                    self.add_uniform(point, &gradient_at(state.view, element, s, &weighted)?, sums)?;
                }
                Reading::InElement(element, s, &weighted)
            }
            (_, None) => return Ok(()),
        };
        let partials = |at: &Sample, give: &mut dyn FnMut(Input, f64)| {
            let derivatives = operand.derivatives(state.reader(at), weights);
            for (place, (leaf, derivative)) in operand.leaves().iter().zip(derivatives).enumerate() {
                match *leaf {
                    Leaf::Value(component) => give(Input::Field(component, None), derivative),
                    Leaf::Gradient(component, axis) => give(Input::Field(component, Some(axis)), derivative),
                    _ => give(Input::Other(place), derivative),
                }
            }
        };
        let others = reading.add_exact_slopes(state.view, &partials, sums.slopes)?;
        self.add_leaves(operand.leaves(), others, sums)
    }
}
