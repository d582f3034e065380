//! The modes of a problem, linearised about a solution.

mod accuracy;

use oomph_data::Store;
use oomph_linalg::{Complex, Pencil, SolveError, System};
use oomph_mesh::unstable::MeshParts;
use oomph_problem::unstable::{Linearised, ProblemParts};
use oomph_problem::{Problem, ProblemError, Weighting};

/// A mode that moves a mesh is shown with this share of the mesh's extent as its largest displacement.
const SHOWN: f64 = 0.1;

/// Which modes to find. A mode is a small disturbance that goes as e^(λt).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Modes {
    count: usize,
    near: Complex,
    solves: bool,
}

/// One mode. It holds for as long as the problem has the same unknowns.
#[derive(Clone, Debug)]
pub struct Mode {
    pub(crate) value: Complex,
    /// The change of the unknowns, before fixed means shift it.
    pub(crate) vector: Vec<Complex>,
    /// That after, if it differs.
    pub(crate) shifted: Option<Vec<Complex>>,
    /// Whether the equations have an acceleration but no rate, so that λ² is what varies smoothly.
    pub(crate) is_undamped: bool,
}

impl Modes {
    /// So many, whose λ is nearest to zero.
    pub fn new(count: usize) -> Self {
        Modes { count, near: Complex::ZERO, solves: true }
    }

    /// Those nearest to this growth rate and angular frequency instead.
    pub fn near(self, growth_rate: f64, frequency: f64) -> Self {
        Modes { near: Complex::new(growth_rate, frequency), ..self }
    }

    /// Those of the problem's values as they are, even if they solve nothing.
    pub fn about_present_state(self) -> Self {
        Modes { solves: false, ..self }
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    pub(crate) fn with_count(self, count: usize) -> Self {
        Modes { count, ..self }
    }

    pub(crate) fn distance(&self, mode: &Mode) -> f64 {
        (mode.value - Complex::new(self.near.re, self.near.im.abs())).norm()
    }

    /// Finds them, the nearest first. A conjugate pair counts once, and a repeated value as often as it occurs.
    ///
    /// They are those of the steady solution that Newton's method finds from the problem's values; or during a run in time,
    /// of its present state. The conditions are applied, and nothing else changes.
    ///
    /// Fails if the equations read no time derivative, there is no such solution, there are fewer modes, or any does not
    /// converge or is too sensitive to rounding.
    pub fn find(&self, problem: &mut Problem) -> Result<Vec<Mode>, ProblemError> {
        let matrices = Matrices::of(problem)?;
        if !self.solves || problem.is_running() || matrices.0[0].is_linear {
            return self.find_checked(problem, &matrices);
        }
        problem.only_trying(|problem| {
            // A row's own terms may all vanish, so those of its whole field give the size.
            let (terms, fields) = (problem.terms()?, problem.with_origin(|origin| origin.fields())?);
            let fields = fields.unwrap_or_else(|| (0..terms.len()).collect());
            let mut sizes = vec![0.0f64; fields.iter().max().map_or(0, |last| last + 1)];
            fields.iter().zip(&terms).for_each(|(&field, &own)| sizes[field] = sizes[field].max(own));
            let holds = |(row, residual): (usize, &f64)| {
                residual.abs() <= 1e-8 * terms[row] + 1e-13 * sizes[fields[row]]
            };
            match problem.solve() {
                Ok(solve) if solve.iterations() > 0 => {
                    let matrices = Matrices::of(problem)?;
                    self.find_checked(problem, &matrices)
                }
                // Newton's method has no step at a fold, or for a body that is free.
                Err(error) if !matrices.0[0].residuals.iter().enumerate().all(holds) => Err(error),
                _ => self.find_checked(problem, &matrices),
            }
        })
    }

    fn find_checked(&self, problem: &mut Problem, matrices: &Matrices) -> Result<Vec<Mode>, ProblemError> {
        let modes = self.find_in(problem, matrices)?;
        accuracy::check_against_transpose(self, problem, matrices, &modes).map(|()| modes)
    }

    /// Those of some matrices, with no check of their sensitivity.
    pub(crate) fn find_in(
        &self,
        problem: &mut Problem,
        matrices: &Matrices,
    ) -> Result<Vec<Mode>, ProblemError> {
        let is_undamped = matrices.0[1].matrix.data().iter().all(|&entry| entry == 0.0);
        let (pairs, rounding) = matrices
            .with_pencil(problem, |pencil| Ok((pencil.nearest(self.count, self.near)?, pencil.rounding())))?;
        let mut modes = pairs
            .into_iter()
            .map(|pair| Mode::new(problem, pair.value, pair.vector, is_undamped))
            .collect::<Result<Vec<_>, _>>()?;
        accuracy::refine_values(problem, matrices, rounding, &mut modes)?;
        modes.sort_by(|a, b| self.distance(a).total_cmp(&self.distance(b)));
        Ok(modes)
    }
}

/// K and C, and M if the equations are of second order.
pub(crate) struct Matrices(Vec<Linearised>);

impl Matrices {
    /// Those at a problem's present values, once its conditions are applied.
    pub fn of(problem: &mut Problem) -> Result<Self, ProblemError> {
        let order = problem.time_order()?;
        if order == 0 {
            return Err(ProblemError::Invalid(
                "the equations read no time derivative, so they have no modes".into(),
            ));
        }
        problem.update_nodes()?;
        let weightings = [Weighting::STIFFNESS, Weighting::DAMPING, Weighting::MASS];
        // The stiffness comes last, and so is the matrix that the problem is left with.
        let mut all = weightings[..=order]
            .iter()
            .rev()
            .map(|&own| problem.linearise(own))
            .collect::<Result<Vec<_>, _>>()?;
        all.reverse();
        Ok(Matrices(all))
    }

    pub fn with_pencil<R>(
        &self,
        problem: &Problem,
        work: impl FnOnce(Pencil) -> Result<R, SolveError>,
    ) -> Result<R, ProblemError> {
        Ok(problem.with_origin(|origin| {
            let system = |k: usize| {
                System::new(&self.0[k].matrix)
                    .map(|own| own.with_symmetry(self.0[k].is_symmetric).with_origin(origin))
            };
            let pencil = Pencil::new(system(0)?).with_damping(system(1)?);
            let pencil = if self.0.len() == 3 { pencil.with_mass(system(2)?) } else { pencil };
            work(pencil.with_borders(self.0.iter().map(|own| &own.border)))
        })??)
    }
}

impl Mode {
    pub(crate) fn new(
        problem: &Problem,
        value: Complex,
        mut vector: Vec<Complex>,
        is_undamped: bool,
    ) -> Result<Self, ProblemError> {
        let (mut real, mut imaginary): (Vec<_>, Vec<_>) =
            vector.iter().map(|entry| (entry.re, entry.im)).unzip();
        problem.keep_means(&mut real)?;
        problem.keep_means(&mut imaginary)?;
        let mut shifted: Vec<_> =
            real.into_iter().zip(imaginary).map(|(re, im)| Complex::new(re, im)).collect();
        // The field that has the largest amplitude may be one that has been shifted.
        if let Some(peak) = vector
            .iter()
            .position(|entry| (entry - 1.0).norm() < 1e-12)
            .filter(|&peak| shifted[peak] != vector[peak])
        {
            let fields = problem.with_origin(|origin| origin.fields())?.unwrap_or_default();
            let alike =
                shifted.iter().zip(&fields).filter(|entry| *entry.1 == fields[peak]).map(|entry| *entry.0);
            let largest = alike.max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or(Complex::ONE);
            vector.iter_mut().chain(&mut shifted).for_each(|entry| *entry /= largest);
        }
        Ok(Mode { value, shifted: (shifted != vector).then_some(shifted), vector, is_undamped })
    }

    /// Adds its real part to the problem's values, with its largest amplitude of this `size`.
    ///
    /// Fails if the problem has another number of unknowns by now.
    pub fn disturb(&self, problem: &mut Problem, size: f64) -> Result<(), ProblemError> {
        let places = self.places(problem)?;
        problem.transaction(|problem| {
            places
                .iter()
                .zip(&self.vector)
                .for_each(|(&place, amplitude)| problem.state_mut()[place] += size * amplitude.re);
            problem.settle()
        })
    }

    fn places(&self, problem: &mut Problem) -> Result<Vec<usize>, ProblemError> {
        let places = Some(problem.places()?).filter(|places| places.len() == self.vector.len());
        places.ok_or_else(|| ProblemError::Invalid("the mode is of a problem with other unknowns".into()))
    }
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
        self.shifted.as_ref().unwrap_or(&self.vector)
    }

    /// A copy of the problem's store whose fields are the mode at a `phase` in radians, for `Mesh::view`.
    ///
    /// If the mode moves a mesh, it is scaled to move that by a tenth of its extent. The problem does not change.
    /// Fails if that has another number of unknowns by now.
    pub fn fields(&self, problem: &mut Problem, phase: f64) -> Result<Store, ProblemError> {
        let places = self.places(problem)?;
        let amplitudes: Vec<_> = self.vector.iter().map(|own| (own * Complex::cis(phase)).re).collect();
        // A small step along it also moves what follows the unknowns.
        let peak = self.amplitudes().iter().position(|own| (own - 1.0).norm() < 1e-9).unwrap_or(0);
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
