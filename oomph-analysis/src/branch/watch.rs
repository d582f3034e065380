//! The modes that are watched along a branch.
//!
//! They are those nearest to a value; as many more as it takes for the furthest not to grow; and any others that grew at
//! the last point. At the first point, growing ones are also looked for far along the real axis.

use oomph_linalg::{Complex, SolveError};
use oomph_problem::{Problem, ProblemError};

use crate::modes::{Matrices, Mode, Modes};

/// No more are added to the nearest than make this many.
const MOST: usize = 100;
/// Rounding splits a repeated real value into a pair, whose frequency is below this share of the watched radius.
const SPLIT: f64 = 1e-5;

#[derive(Default)]
pub(super) struct Watch {
    pub modes: Option<Modes>,
    /// The λ of each mode that grew when they were last found; none before the first time.
    pub growing: Option<Vec<Complex>>,
}

/// The modes at one point.
#[derive(Clone, Default)]
pub(super) struct Spectrum {
    pub modes: Vec<Mode>,
    /// The distance within which it has every mode.
    pub radius: f64,
}

impl Mode {
    /// A number that passes through zero as the mode starts to grow. That is smooth, but where two undamped modes meet.
    pub(super) fn growth(&self) -> f64 {
        match self.value {
            Complex { re, im } if self.is_undamped && (re == 0.0 || im == 0.0) => re * re.abs() - im * im,
            value if self.is_undamped => value.re * value.norm(),
            value => value.re - 1e-9 * self.frequency(),
        }
    }

    /// The two real modes that it stands for, if its frequency is at most some `noise`; otherwise itself.
    fn unpaired(self, noise: f64) -> Vec<Mode> {
        if self.is_undamped || self.frequency() == 0.0 || self.frequency() > noise {
            return vec![self];
        }
        let part = |turn: Complex| {
            let parts = self.amplitudes().iter().map(|own| (own * turn).re);
            let peak = parts.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(1.0);
            let real =
                |vector: &Vec<Complex>| vector.iter().map(|own| ((own * turn).re / peak).into()).collect();
            Mode {
                value: self.value.re.into(),
                vector: real(&self.vector),
                shifted: self.shifted.as_ref().map(real),
                is_undamped: false,
            }
        };
        vec![part(Complex::ONE), part(Complex::I)]
    }

    /// Whether it oscillates as it starts to grow.
    pub(super) fn oscillates(&self) -> bool {
        self.frequency() > 0.0 && (!self.is_undamped || self.value.re != 0.0)
    }
}

impl Spectrum {
    /// How many modes grow without oscillating, and how many with.
    pub fn counts(&self) -> [usize; 2] {
        [false, true].map(|oscillates| {
            self.modes.iter().filter(|mode| mode.grows() && mode.oscillates() == oscillates).count()
        })
    }

    /// The number of growing eigenvalues, conjugates included. It changes only where one crosses.
    pub fn total(&self) -> usize {
        self.counts()[0] + 2 * self.counts()[1]
    }

    /// The mode of the eigenvalue that has so many others above it in growth.
    pub fn ranked(&self, rank: usize) -> Option<&Mode> {
        let mut all: Vec<_> = self
            .modes
            .iter()
            .flat_map(|mode| std::iter::repeat_n(mode, 1 + usize::from(mode.oscillates())))
            .collect();
        all.sort_by(|a, b| b.growth().total_cmp(&a.growth()));
        all.get(rank).copied()
    }
}

/// Some modes, or all if the problem has fewer.
fn at_most(modes: Modes, problem: &mut Problem, matrices: &Matrices) -> Result<Vec<Mode>, ProblemError> {
    match modes.find_in(problem, matrices) {
        Err(ProblemError::Solver(SolveError::Unsuitable(_))) if modes.count() > 1 => {
            at_most(modes.with_count(modes.count() - 1), problem, matrices)
        }
        result => result,
    }
}

impl Watch {
    /// Those at the problem's present state.
    pub fn find(&self, problem: &mut Problem) -> Result<Spectrum, ProblemError> {
        let Some(watched) = self.modes else { return Ok(Spectrum::default()) };
        let (matrices, mut count) = (Matrices::of(problem)?, watched.count());
        let mut all = at_most(watched, problem, &matrices)?;
        while all.len() == count && count < MOST && all[count * 2 / 3..].iter().any(Mode::grows) {
            count = MOST.min(2 * count + 1);
            all = at_most(watched.with_count(count), problem, &matrices)?;
        }
        let radius = (1.0 + 1e-6) * all.last().map_or(0.0, |last| watched.distance(last));
        let is_beyond = |mode: &Mode| mode.grows() && watched.distance(mode) > radius;
        match &self.growing {
            Some(growing) if all.iter().filter(|mode| mode.grows()).count() >= growing.len() => {}
            Some(growing) => {
                let fastest =
                    growing.iter().max_by(|a, b| a.re.total_cmp(&b.re)).copied().unwrap_or_default();
                let others =
                    at_most(Modes::new(growing.len()).near(fastest.re, fastest.im), problem, &matrices)?;
                all.extend(others.into_iter().filter(is_beyond));
            }
            None => {
                for value in matrices.with_pencil(problem, |pencil| pencil.growing_beyond(radius))? {
                    let polished = Modes::new(1)
                        .near(value.re, value.im)
                        .find_in(problem, &matrices)
                        .unwrap_or_default();
                    all.extend(polished.into_iter().filter(is_beyond));
                }
            }
        }
        Ok(Spectrum {
            modes: all.into_iter().flat_map(|mode| mode.unpaired(SPLIT * radius)).collect(),
            radius,
        })
    }

    /// Notes which modes grow at a point that has been reached.
    pub fn note(&mut self, spectrum: &Spectrum) {
        if !spectrum.modes.is_empty() {
            self.growing =
                Some(spectrum.modes.iter().filter(|mode| mode.grows()).map(|mode| mode.value).collect());
        }
    }
}
