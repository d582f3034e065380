//! The modes of a problem, linearised about its present state.

use oomph_data::Store;
use oomph_linalg::{Complex, Pencil, System};
use oomph_mesh::unstable::MeshParts;
use oomph_problem::unstable::ProblemParts;
use oomph_problem::{Problem, ProblemError, Weighting};

/// A mode that moves a mesh is shown with this share of the mesh's extent as its largest displacement.
const SHOWN: f64 = 0.1;

/// Which modes to find. A mode is a small disturbance that goes as e^(λt).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Modes {
    count: usize,
    near: Complex,
}

/// One mode. It holds for as long as the problem has the same unknowns.
#[derive(Clone, Debug)]
pub struct Mode {
    pub(crate) value: Complex,
    pub(crate) vector: Vec<Complex>,
    /// Whether the equations have an acceleration but no rate, so that λ² is what varies smoothly.
    pub(crate) is_undamped: bool,
}

impl Modes {
    /// So many, whose λ is nearest to zero.
    pub fn new(count: usize) -> Self {
        Modes { count, near: Complex::ZERO }
    }

    /// Those nearest to this growth rate and angular frequency instead.
    pub fn near(self, growth_rate: f64, frequency: f64) -> Self {
        Modes { near: Complex::new(growth_rate, frequency), ..self }
    }

    pub(crate) fn distance(&self, mode: &Mode) -> f64 {
        (mode.value - Complex::new(self.near.re, self.near.im.abs())).norm()
    }

    /// Finds them, the nearest first. A conjugate pair counts once, and a repeated value as often as it occurs.
    ///
    /// The conditions are applied first, and nothing else changes. Fails if the equations read no time derivative, there
    /// are fewer modes, or any does not converge.
    pub fn find(&self, problem: &mut Problem) -> Result<Vec<Mode>, ProblemError> {
        let order = problem.time_order()?;
        if order == 0 {
            return Err(ProblemError::Invalid(
                "the equations read no time derivative, so they have no modes".into(),
            ));
        }
        problem.update_nodes()?;
        let weightings = [Weighting::STIFFNESS, Weighting::DAMPING, Weighting::MASS];
        let all =
            weightings[..=order].iter().map(|&own| problem.linearise(own)).collect::<Result<Vec<_>, _>>()?;
        let is_undamped = all[1].1.data().iter().all(|&entry| entry == 0.0);
        let pairs = problem.with_origin(|origin| {
            let system =
                |k: usize| System::new(&all[k].1).map(|own| own.with_symmetry(all[k].2).with_origin(origin));
            let pencil = Pencil::new(system(0)?).with_damping(system(1)?);
            if order == 2 { pencil.with_mass(system(2)?) } else { pencil }.nearest(self.count, self.near)
        })??;
        Ok(pairs
            .into_iter()
            .map(|pair| Mode { value: pair.value, vector: pair.vector, is_undamped })
            .collect())
    }
}

impl Mode {
    /// The real part of λ. The mode is unstable if this is above zero.
    pub fn growth_rate(&self) -> f64 {
        self.value.re
    }

    /// Whether that is above zero by more than rounding.
    pub(crate) fn grows(&self) -> bool {
        self.growth_rate() > 1e-9 * self.frequency()
    }

    /// The size of its imaginary part, in radians for each unit of time.
    pub fn frequency(&self) -> f64 {
        self.value.im.abs()
    }

    /// Its amplitude in each of [`Problem::unknowns`]. The largest that has a time derivative is 1.
    pub fn amplitudes(&self) -> &[Complex] {
        &self.vector
    }

    /// A copy of the problem's store whose fields are the mode at a `phase` in radians, for `Mesh::view`.
    ///
    /// If the mode moves a mesh, it is scaled to move that by a tenth of its extent. The problem does not change.
    /// Fails if that has another number of unknowns by now.
    pub fn fields(&self, problem: &mut Problem, phase: f64) -> Result<Store, ProblemError> {
        let places = problem.places()?;
        if places.len() != self.vector.len() {
            return Err(ProblemError::Invalid("the mode is of a problem with other unknowns".into()));
        }
        let amplitudes: Vec<_> = self.vector.iter().map(|own| (own * Complex::cis(phase)).re).collect();
        // A small step along it also moves what follows the unknowns.
        let peak = self.vector.iter().position(|own| (own - 1.0).norm() < 1e-9).unwrap_or(0);
        let fields = problem.with_origin(|origin| origin.fields())?.unwrap_or_default();
        let alike = places.iter().zip(&fields).filter(|own| *own.1 == fields[peak]);
        let size = alike.map(|own| problem.state()[*own.0].abs()).fold(0.0, f64::max);
        let step = 1e-5 * if size > 0.0 { size } else { 1.0 };
        let [before, after] = [-step, step].map(|step| {
            problem.only_trying(|problem| {
                places
                    .iter()
                    .zip(&amplitudes)
                    .for_each(|(&place, own)| problem.state_mut()[place] += step * own);
                problem.settle().map(|()| problem.store().slots().present_values())
            })
        });
        let change: Vec<_> =
            after?.iter().zip(before?).map(|(after, before)| (after - before) / (2.0 * step)).collect();
        Ok(show(problem, &change))
    }
}

/// A store whose fields are a `change` of every value, and whose nodes have moved by it.
fn show(problem: &Problem, change: &[f64]) -> Store {
    let (mut store, now) = (problem.store().clone(), problem.store().slots().present_values());
    let (mut is_coordinate, mut scale) = (vec![false; now.len()], f64::INFINITY);
    for mesh in problem.mesh_ids().map(|id| problem.mesh(id)) {
        let mut furthest = 0.0;
        for first in mesh.nodes().iter().map(|&node| store.first_slot(node).index()) {
            is_coordinate[first..][..mesh.layout().node().coordinates()].fill(true);
            furthest = change[first..][..mesh.dimension()]
                .iter()
                .fold(furthest, |most: f64, own| most.max(own.abs()));
        }
        let extent = mesh.view(&store).extent();
        // Rounding moves a node by about this much.
        scale = if furthest > 1e-9 * extent { scale.min(SHOWN * extent / furthest) } else { scale };
    }
    let scale = if scale.is_finite() { scale } else { 1.0 };
    store.slots_mut().untie_all();
    let slots: Vec<_> =
        problem.mesh_ids().flat_map(|id| problem.mesh(id).discrete().slots(problem.store())).collect();
    for index in slots.into_iter().map(|slot| slot.index()) {
        store.slots_mut().level_mut(0)[index] =
            scale * change[index] + if is_coordinate[index] { now[index] } else { 0.0 };
    }
    store
}
