//! The interface of curves and surfaces.

use std::sync::Arc;

use oomph_data::unstable::Watching;
use oomph_data::{Moment, Store};

pub(crate) fn padded(coordinates: &[f64]) -> [f64; 3] {
    std::array::from_fn(|axis| coordinates.get(axis).copied().unwrap_or(0.0))
}

/// A curve or surface: a position for each coordinate ξ, at the present or an earlier time.
///
/// Coordinates and positions are padded with zeros. Only [`position`](Self::position) is needed;
/// the derivatives default to differences, which suit coordinates of order one.
pub trait GeomObject: Send + Sync + 'static {
    /// The position at `xi`. Read the time, and all that can change, through `at`: that is how meshes
    /// know when to move and which unknowns they follow.
    fn position(&self, at: Moment, xi: [f64; 2]) -> [f64; 3];

    /// The derivatives of the position along each coordinate.
    fn tangents(&self, at: Moment, xi: [f64; 2]) -> [[f64; 3]; 2] {
        [0, 1].map(|axis| difference(xi, axis, |xi| self.position(at, xi)))
    }

    /// The derivative of tangent `a` along coordinate `b`, as entry `[a][b]`.
    fn second_derivatives(&self, at: Moment, xi: [f64; 2]) -> [[[f64; 3]; 2]; 2] {
        [0, 1].map(|a| [0, 1].map(|b| difference(xi, b, |xi| self.tangents(at, xi)[a])))
    }

    /// The velocity of the point `xi`; by default that of the parabola through its last three positions.
    ///
    /// It is zero before a run starts, and of first order if the parameters keep only one earlier value.
    fn velocity(&self, store: &Store, xi: [f64; 2]) -> [f64; 3] {
        time_derivatives(self, store, xi)[0]
    }

    /// The acceleration of the point `xi`, by default from the same parabola, or else zero.
    fn acceleration(&self, store: &Store, xi: [f64; 2]) -> [f64; 3] {
        time_derivatives(self, store, xi)[1]
    }
}

fn time_derivatives(object: &(impl GeomObject + ?Sized), store: &Store, xi: [f64; 2]) -> [[f64; 3]; 2] {
    let (steps, [now, before, earlier]) =
        (store.clock().steps(), [0, 1, 2].map(|level| object.position(store.moment(level), xi)));
    let Some(&step) = steps.first() else { return [[0.0; 3]; 2] };
    let reads = store.now().watch(|at| object.position(at, xi)).1.slots;
    let older = steps
        .get(1)
        .filter(|_| reads.iter().all(|&slot| store.slots().weights_of(slot).earlier_values() != 1));
    let slope = [0, 1, 2].map(|k| (now[k] - before[k]) / step);
    let bend = [0, 1, 2]
        .map(|k| older.map_or(0.0, |older| (slope[k] - (before[k] - earlier[k]) / older) / (step + older)));
    [[0, 1, 2].map(|k| slope[k] + bend[k] * step), bend.map(|bend| 2.0 * bend)]
}

/// The fourth-order central difference along one coordinate.
fn difference(xi: [f64; 2], axis: usize, function: impl Fn([f64; 2]) -> [f64; 3]) -> [f64; 3] {
    const STEP: f64 = 1e-3;
    let [a, b, c, d] = [-2.0, -1.0, 1.0, 2.0].map(|steps| {
        let mut moved = xi;
        moved[axis] += steps * STEP;
        function(moved)
    });
    [0, 1, 2].map(|k| (a[k] - d[k] + 8.0 * (c[k] - b[k])) / (12.0 * STEP))
}

type Formula = dyn Fn(Moment, [f64; 2]) -> [f64; 3] + Send + Sync;

/// A curve or surface given by a formula.
#[derive(Clone)]
pub struct Parametric {
    formula: Arc<Formula>,
}

impl Parametric {
    /// The curve with position `formula(at, ξ)`; `at.time()` is the time.
    pub fn curve<const D: usize>(formula: impl Fn(Moment, f64) -> [f64; D] + Send + Sync + 'static) -> Self {
        Self::surface(move |at, xi| padded(&formula(at, xi[0])))
    }

    /// The surface with position `formula(at, ξ)`.
    pub fn surface(formula: impl Fn(Moment, [f64; 2]) -> [f64; 3] + Send + Sync + 'static) -> Self {
        Parametric { formula: Arc::new(formula) }
    }
}

impl GeomObject for Parametric {
    fn position(&self, at: Moment, xi: [f64; 2]) -> [f64; 3] {
        (self.formula)(at, xi)
    }
}
