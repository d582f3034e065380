//! Earlier values at the points, and the gradients of rates.

use oomph_data::StepperId;
use oomph_data::unstable::Slot;
use oomph_element::unstable::{EARLIER_STEPS, History};

use super::sampler::Sampler;
use crate::simd::lanes::{LANES, Lanes};

impl Sampler<'_> {
    /// The field that has a component, and the component's place in it.
    fn field_of(&self, component: usize) -> (usize, usize) {
        let spaces = self.cells.layout.spaces();
        let field = spaces.partition_point(|space| space.first_component <= component) - 1;
        (field, component - spaces[field].first_component)
    }

    /// What `read` gives for each basis function of a component, in each lane.
    pub(crate) fn gather_component(&self, component: usize, read: impl Fn(usize, Slot) -> f64) -> Vec<Lanes> {
        let (field, place) = self.field_of(component);
        let space = &self.cells.layout.spaces()[field];
        let mut values = vec![Lanes::ZERO; space.local_count()];
        for lane in 0..LANES {
            let mut local = 0;
            self.cells.for_each_slot(self.index_in_lane(lane), space, |slot| {
                values[local][lane] = read(lane, slot);
                local += 1;
            });
        }
        self.mask_values(field, &mut values);
        values.into_iter().skip(place).step_by(space.field.components()).collect()
    }

    /// The function with such `values` at a point, or its derivative along an axis.
    pub(crate) fn interpolate_component(
        &self,
        component: usize,
        values: &[Lanes],
        point: usize,
        axis: Option<usize>,
    ) -> Lanes {
        let table = &self.tables.fields[self.field_of(component).0];
        let part = |part: usize| {
            let functions = &table.by_row[(part * table.points + point) * table.functions..];
            values.iter().zip(functions).fold(Lanes::ZERO, |sum, (&value, &function)| sum + value * function)
        };
        let Some(axis) = axis else { return part(0) };
        let dimension = self.at.0;
        (0..dimension).fold(Lanes::ZERO, |sum, a| {
            sum + part(1 + a) * self.inverse[(point * dimension + a) * dimension + axis]
        })
    }

    /// A component's scheme in a lane, if its rate is a sum over a few earlier values.
    fn multistep_scheme(&self, lane: usize, component: usize) -> Option<StepperId> {
        let (field, place) = self.field_of(component);
        let first = self.cells.first_slot(self.index_in_lane(lane), &self.cells.layout.spaces()[field]);
        let slots = self.cells.store.slots();
        let scheme = slots.deciding_stepper(first.offset(place));
        let weights = slots.weights(scheme);
        let last = weights.derivative(1).iter().rposition(|&weight| weight != 0.0)?;
        (last <= weights.earlier_values().min(EARLIER_STEPS)).then_some(scheme)
    }

    /// For each lane, the scheme that functions are differenced by: the first such among the components.
    fn differencing_schemes(&self) -> [Option<StepperId>; LANES] {
        let components = 0..self.cells.layout.components();
        std::array::from_fn(|lane| {
            components.clone().find_map(|component| self.multistep_scheme(lane, component))
        })
    }

    /// A quantity from the history at some points of the batch.
    fn history_at(&self, history: History, points: std::ops::Range<usize>) -> Vec<Lanes> {
        let (slots, clock) = (self.cells.store.slots(), self.cells.store.clock());
        let schemes = self.differencing_schemes();
        let weight = |lane: usize, level: usize| {
            schemes[lane]
                .and_then(|scheme| slots.weights(scheme).derivative(1).get(level).copied())
                .unwrap_or(0.0)
        };
        let (component, values) = match history {
            History::Weight(level) => return vec![Lanes::from_fn(|lane| weight(lane, level)); points.len()],
            History::Time(level) => {
                let time =
                    |lane| if weight(lane, level) == 0.0 { clock.time() } else { clock.time_at(level) };
                return vec![Lanes::from_fn(time); points.len()];
            }
            History::RateGradient { component, order, .. } => {
                (component, self.gather_component(component, |_, slot| slots.time_derivative(order, slot)))
            }
            History::Earlier { component, level, .. } => {
                let differenced: [_; LANES] = std::array::from_fn(|lane| {
                    self.multistep_scheme(lane, component)
                        .filter(|&scheme| schemes[lane] == Some(scheme) && weight(lane, level) != 0.0)
                });
                let read = |lane: usize, slot| match differenced[lane] {
                    Some(scheme) => slots.read_as(scheme, level, slot),
                    None => slots.read(0, slot),
                };
                (component, self.gather_component(component, read))
            }
        };
        points.map(|point| self.interpolate_component(component, &values, point, history.axis())).collect()
    }

    /// A quantity from the history at one point of one element; NaN if there is no such component.
    pub fn history(&self, history: History, point: usize, lane: usize) -> f64 {
        if history.component().is_some_and(|component| component >= self.cells.layout.components()) {
            return f64::NAN;
        }
        self.history_at(history, point..point + 1)[0][lane]
    }

    /// Fills in those that the equations read.
    pub(super) fn sample_histories(&mut self) {
        for index in 0..self.histories.len() {
            let (input, history) = self.histories[index];
            let values = self.history_at(history, 0..self.weights.len());
            for (input, value) in self.inputs[input..].iter_mut().step_by(self.inputs_each).zip(values) {
                input.value = value;
            }
        }
    }
}
