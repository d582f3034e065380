//! The first step of a multistep scheme that has no history, and the warning for one that starts from rest.
//!
//! One step of backward Euler has an error of second order. Extending it backwards as a straight line
//! gives a history that is as good, and that suffices for BDF2. For a higher order this step is made so
//! small that its error does not matter, and steps that grow as fast as is stable fill the rest.

use oomph_data::{Clock, Slot, Status, StepperId, Weights};
use oomph_element::kernel::GeneralisedBlock;

use crate::newton::largest;
use crate::{Problem, ProblemError, Solve};

impl Problem {
    /// Whether the history of a scheme is just earlier values.
    pub(super) fn is_multistep(&self, index: usize) -> bool {
        let earlier = self.store.slots().weights(StepperId::from_index(index as u8)).earlier_values();
        earlier > 0 && earlier + 1 == self.stepping.steppers[index].levels()
    }

    pub(super) fn reads_accelerations(&self) -> Result<bool, ProblemError> {
        for mesh in &self.meshes {
            if mesh.time_orders()?.contains(&2) {
                return Ok(true);
            }
        }
        Ok(GeneralisedBlock::new(&self.store, &self.elements)?.reads_accelerations())
    }

    /// The order of a scheme, and how fast its steps may grow.
    fn order_and_growth(&self, index: usize) -> (usize, f64) {
        let stepper = &self.stepping.steppers[index];
        let estimate = stepper.error_estimate(self.store.clock());
        estimate.map_or((stepper.levels() - 1, 1.2), |estimate| (estimate.order(), estimate.max_growth()))
    }

    /// The steps that fill a first one of this size.
    fn starting_steps(&self, schemes: &[usize], size: f64) -> Result<Vec<f64>, ProblemError> {
        let each = || schemes.iter().map(|&index| self.order_and_growth(index));
        let order = each().map(|own| own.0).max().unwrap_or(0);
        // In an equation of second order, Euler's step leaves an error of first order in the velocity, and
        // steps must grow more slowly.
        let is_second_order = self.reads_accelerations()?;
        let growth =
            each().map(|own| own.1).fold(if is_second_order { 1.15 } else { 2.0 }, f64::min).max(1.1);
        let digits = match (order, is_second_order) {
            (2.., true) => 5,
            (3.., false) => order.min(6) as i32,
            _ => return Ok(vec![size]),
        };
        let count = (1.0 + (growth - 1.0) * 10f64.powi(digits)).log(growth).ceil() as i32;
        let first = size * (growth - 1.0) / (growth.powi(count) - 1.0);
        Ok((0..count).map(|k| first * growth.powi(k)).collect())
    }

    /// Gives slots the history of a straight line through their present value, each with its slope.
    fn extend_backwards(&mut self, lines: &[(Slot, f64)]) {
        let clock = self.store.clock().clone();
        let slots = self.store.slots_mut();
        for &(slot, slope) in lines {
            let (present, mut ago) = (slots.read(0, slot), 0.0);
            for (level, step) in (1..=slots.weights_of(slot).earlier_values()).zip(clock.steps()) {
                ago += step;
                slots.write(level, slot, present - slope * ago);
            }
        }
    }

    /// Takes the first step of a run, and needs no more of the history than its rates.
    pub(super) fn start_by_itself(&mut self, size: f64, time: f64) -> Result<Solve, ProblemError> {
        let schemes: Vec<_> =
            (1..self.stepping.steppers.len()).filter(|&index| self.is_multistep(index)).collect();
        let lines = |problem: &Problem| -> Vec<_> {
            let slots = problem.store.slots();
            let own = slots.iter().filter(|&slot| schemes.contains(&slots.stepper(slot).index()));
            own.filter(|&slot| slots.status(slot) != Status::Hanging)
                .map(|slot| (slot, slots.time_derivative(1, slot)))
                .collect()
        };
        let (steps, rates) = (self.starting_steps(&schemes, size)?, lines(self));
        let (first, remembered) = (steps[0], self.store.clock().steps().len());
        self.set_clock(Clock::new(self.time(), vec![first; remembered]))?;
        self.extend_backwards(&rates);

        let mut solve = Solve::default();
        for (k, &step) in steps.iter().enumerate() {
            self.shift(step, if k + 1 == steps.len() { time } else { self.time() + step }, 1)?;
            for &index in schemes.iter().filter(|_| k == 0) {
                let earlier = self.stepping.steppers[index].levels() - 1;
                let second = if earlier > 1 {
                    [1.0, -2.0, 1.0].map(|w| w / (first * first)).to_vec()
                } else {
                    Vec::new()
                };
                let euler = Weights::new(earlier, vec![1.0 / first, -1.0 / first], second);
                self.store.slots_mut().set_weights(StepperId::from_index(index as u8), euler);
            }
            self.move_nodes()?;
            solve = self.newton_solve()?;
            if k == 0 {
                self.extend_backwards(&lines(self));
                self.set_clock(self.store.clock().clone())?;
            }
        }
        Ok(solve)
    }

    /// The evolving fields that start from rest in a scheme of more than first order, with their free values.
    fn resting_fields(&self) -> Result<Vec<(String, Vec<Slot>)>, ProblemError> {
        let table = self.store.slots();
        let needs_history: Vec<_> = (0..self.stepping.steppers.len())
            .map(|index| self.is_multistep(index) && self.order_and_growth(index).0 > 1)
            .collect();
        let rests = |&slot: &Slot| {
            needs_history[table.stepper(slot).index()] && table.read(1, slot) == table.read(0, slot)
        };
        let mut all: Vec<_> =
            self.error_groups()?.into_iter().map(|group| (group.name, group.slots)).collect();
        all.retain(|(_, slots)| slots.iter().all(rests));
        Ok(all)
    }

    /// Before the first step: what starts from rest, and how far the equations are from holding.
    pub(super) fn look_at_start(&mut self) -> Result<Option<Rest>, ProblemError> {
        let fields = self.resting_fields()?;
        if fields.is_empty() {
            return Ok(None);
        }
        // A coefficient need not be defined at the very start.
        let residual =
            self.trial(|problem| problem.apply_conditions().and_then(|()| problem.residuals().map(largest)));
        Ok(residual.ok().map(|residual| Rest { fields, residual }))
    }

    /// After it: warns if the equations did not hold at rest, and one of those fields has moved.
    pub(super) fn warn_unless_at_rest(&self, rest: Rest, solve: &Solve) {
        let table = self.store.slots();
        let has_moved = |&slot: &Slot| {
            let change = (table.read(0, slot) - table.read(1, slot)).abs();
            change > self.noise_of(slot) && change > 1e-8 * table.read(0, slot).abs()
        };
        let moved = rest.fields.iter().find(|(_, slots)| slots.iter().any(has_moved));
        if let Some((name, _)) = moved.filter(|_| rest.residual > 0.1 * solve.residuals[0]) {
            self.warnings.once("start from rest", || {
                format!(
                    "{name} starts from rest, but is not at rest, so the run has an error of first order in the \
                     step; give it its history, take adaptive steps, or let the scheme start itself (`Start::SelfStarting`; in a demo, `--start self`)"
                )
            });
        }
    }
}

/// The fields that start from rest, and the largest residual with them so.
pub(super) struct Rest {
    fields: Vec<(String, Vec<Slot>)>,
    residual: f64,
}
