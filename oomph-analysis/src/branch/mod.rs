//! Following a branch of steady solutions, and its critical points.

mod arc;
mod bookmark;
mod critical;
mod search;
mod start;
mod step;
mod switch;
mod track;
mod watch;
use oomph_problem::unstable::ProblemParts;
use oomph_problem::{Problem, ProblemError};

use self::arc::{Arc, Station};
pub use self::bookmark::Bookmark;
pub use self::critical::Critical;
use self::watch::{Spectrum, Watch};
use crate::modes::{Mode, Modes};
use crate::parameter::Parameter;

/// The first and the shortest step, in the lengths of the arc.
const FIRST: f64 = 0.2;
const SHORTEST: f64 = 1e-8;
/// A branch that is only followed, as for a plot, has at least so many steps.
const FEWEST_STEPS: f64 = 8.0;
const MOST_POINTS: usize = 2000;

/// One point of a branch. The problem holds its solution while it is visited.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BranchState {
    /// The parameter's value.
    pub parameter: f64,
    /// What kind of critical point it is, if it is one that was looked for.
    pub critical: Option<Critical>,
    /// The critical mode of a bifurcation or Hopf point.
    pub mode: Option<Mode>,
    /// How many of the modes that are watched grow, if any are. Zero does not show that the solution is stable.
    pub unstable_modes: Option<usize>,
    /// How many are watched, and the distance from the value that they are near within which none is left out.
    pub watched: Option<(usize, f64)>,
    /// What a restart from here needs.
    pub bookmark: Bookmark,
}

/// A curve of steady solutions, followed by arc length, so that it goes round folds.
///
/// If a call fails, the problem holds the last point that was visited. Between calls the problem must not change; make a
/// new branch if it does.
pub struct Branch {
    arc: Arc,
    /// The last point, with the modes that are watched there.
    last: Option<(Station, Spectrum)>,
    /// What that point is, if it is critical.
    critical: Option<(Critical, Option<Mode>)>,
    /// Whether the next step leaves for the branch that crosses.
    is_switching: bool,
    /// Where the next point is, if the first is at the edge of the parameter's range.
    inside_edge: Option<f64>,
    watch: Watch,
    adaptations: usize,
    /// The value that the parameter is going to, and the length of the next step.
    to: f64,
    length: f64,
    /// The greatest change of the parameter in one step.
    longest: f64,
}

/// What a step has come to.
struct Arrival {
    station: Station,
    spectrum: Spectrum,
    critical: Option<(Critical, Option<Mode>)>,
}

fn invalid(message: impl Into<String>) -> ProblemError {
    ProblemError::Invalid(message.into())
}

impl Branch {
    /// One in a parameter, from the solution that Newton's method finds from the problem's values.
    pub fn new(parameter: Parameter) -> Self {
        let (last, critical) = (None, None);
        Branch {
            arc: Arc::new(parameter),
            last,
            critical,
            is_switching: false,
            inside_edge: None,
            watch: Watch::default(),
            longest: f64::INFINITY,
            adaptations: 0,
            to: f64::NAN,
            length: FIRST,
        }
    }

    /// Finds these modes at every point, for its stability. By default, a search for a bifurcation or Hopf point watches
    /// the six nearest to zero. More are added while the furthest grow.
    pub fn watch(&mut self, modes: Modes) -> &mut Self {
        self.watch.modes = Some(modes);
        self
    }

    /// Adapts the meshes up to so many times at each point that is not critical, as their limits say.
    pub fn adapt(&mut self, adaptations: usize) -> &mut Self {
        self.adaptations = adaptations;
        self
    }

    /// Makes the next call take the branch that crosses. Fails unless the last one ended at a bifurcation.
    pub fn switch(&mut self) -> Result<&mut Self, ProblemError> {
        self.is_switching = matches!(self.critical, Some((Critical::Bifurcation, _)));
        if self.is_switching {
            Ok(self)
        } else {
            Err(invalid("a branch can be switched only at a bifurcation"))
        }
    }

    /// Goes on until the parameter equals `to`, and visits each point. Returns the last.
    ///
    /// The first call sets out towards `to`. A later one keeps its direction along the branch.
    pub fn follow(
        &mut self,
        problem: &mut Problem,
        to: f64,
        visit: impl FnMut(&mut Problem, &BranchState) -> Result<(), ProblemError>,
    ) -> Result<BranchState, ProblemError> {
        self.run(problem, to, None, visit)
    }

    /// The same, but ends exactly on the first critical point of a kind. Fails if the parameter reaches `to` first.
    pub fn find(
        &mut self,
        problem: &mut Problem,
        kind: Critical,
        to: f64,
        visit: impl FnMut(&mut Problem, &BranchState) -> Result<(), ProblemError>,
    ) -> Result<BranchState, ProblemError> {
        if kind != Critical::Fold {
            self.watch.modes.get_or_insert(Modes::new(6));
        }
        // What was followed without its modes has none to compare the next with.
        if self.critical.is_none() && self.last.as_ref().is_some_and(|last| last.1.modes.is_empty()) {
            let modes = self.watch.find(problem)?;
            self.last = self.last.take().map(|last| (last.0, modes));
        }
        let point = self.run(problem, to, Some(kind), visit)?;
        let advice = if kind == Critical::Fold { "" } else { ", or watch more modes or others" };
        point.critical.map(|_| point).ok_or_else(|| {
            invalid(format!("the branch has no {kind} before the parameter reaches {to}; go further{advice}"))
        })
    }

    /// Takes an arrival as the last point.
    fn arrive(&mut self, Arrival { station, spectrum, critical }: Arrival) -> BranchState {
        self.watch.note(&spectrum);
        let is_watched = !spectrum.modes.is_empty();
        let point = BranchState {
            parameter: station.parameter,
            critical: critical.as_ref().map(|own| own.0),
            mode: critical.as_ref().and_then(|own| own.1.clone()),
            unstable_modes: is_watched.then(|| spectrum.counts().iter().sum()),
            watched: is_watched.then_some((spectrum.modes.len(), spectrum.radius)),
            bookmark: self.bookmark(&station, critical.as_ref()),
        };
        (self.last, self.critical) = (Some((station, spectrum)), critical);
        point
    }

    fn run(
        &mut self,
        problem: &mut Problem,
        to: f64,
        kind: Option<Critical>,
        mut visit: impl FnMut(&mut Problem, &BranchState) -> Result<(), ProblemError>,
    ) -> Result<BranchState, ProblemError> {
        let start = self
            .last
            .as_ref()
            .map_or_else(|| self.arc.parameter.value(problem), |last| Ok(last.0.parameter))?;
        if !(to - start).is_normal() {
            return Err(invalid(format!("a branch cannot go from {start} to {to}")));
        }
        if self.last.as_ref().is_some_and(|last| last.0.state.len() != problem.state().len()) {
            return Err(invalid("the problem has changed since the branch was last followed"));
        }
        // A way that was broken off goes on at its pace.
        if to != self.to || self.critical.is_some() || self.length < SHORTEST {
            self.to = to;
            self.longest = if kind.is_none() { (to - start).abs() / FEWEST_STEPS } else { f64::INFINITY };
            self.length = 0.5 * FIRST;
        }
        if self.last.is_none() {
            problem.set_time(problem.time())?;
            let first = problem.transaction(|problem| self.begin(problem, start, to))?;
            visit(problem, &self.arrive(first))?;
        }
        for _ in 0..MOST_POINTS {
            let point = self.advance(problem, to, kind)?;
            visit(problem, &point)?;
            if point.critical.is_some() || point.parameter == to {
                return Ok(point);
            }
        }
        Err(invalid(format!(
            "the parameter has not reached {to} in {MOST_POINTS} points; the branch may be closed, or lead away"
        )))
    }
}
