//! Following a branch of steady solutions, and its critical points.

mod arc;
mod bookmark;
mod critical;
mod switch;
mod track;

use oomph_linalg::Complex;
use oomph_problem::unstable::ProblemParts;
use oomph_problem::{Problem, ProblemError};

use self::arc::{Arc, Station};
pub use self::bookmark::Bookmark;
pub use self::critical::Critical;
use self::critical::{Sample, locate};
use crate::modes::{Mode, Modes};
use crate::parameter::Parameter;

/// The first, the longest and the shortest step. The parameter's whole way has length 1.
const FIRST: f64 = 0.05;
const LONGEST: f64 = 0.15;
const SHORTEST: f64 = 1e-7;
/// The least cosine between the tangents at the ends of a step.
const STRAIGHT: f64 = 0.95;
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
    /// How many of the modes that are watched grow, if any are.
    pub unstable_modes: Option<usize>,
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
    last: Option<(Station, Vec<Mode>)>,
    /// What that point is, if it is critical.
    critical: Option<(Critical, Option<Mode>)>,
    /// Whether the next step leaves for the branch that crosses.
    is_switching: bool,
    watched: Option<Modes>,
    /// The λ of each mode that grew when they were last found.
    growing: Vec<Complex>,
    adaptations: usize,
    /// The value that the parameter is going to, and the length of the next step.
    to: f64,
    length: f64,
}

/// What a step has come to.
struct Arrival {
    station: Station,
    modes: Vec<Mode>,
    critical: Option<(Critical, Option<Mode>)>,
}

fn invalid(message: impl Into<String>) -> ProblemError {
    ProblemError::Invalid(message.into())
}

impl Branch {
    /// One in a parameter, from the solution that Newton's method finds from the problem's values.
    pub fn new(parameter: Parameter) -> Self {
        let (last, critical, watched) = (None, None, None);
        Branch {
            arc: Arc::new(parameter),
            last,
            critical,
            is_switching: false,
            watched,
            growing: Vec::new(),
            adaptations: 0,
            to: f64::NAN,
            length: FIRST,
        }
    }

    /// Finds these modes at every point, for its stability. By default, a search for a bifurcation or Hopf point watches
    /// the six nearest to zero.
    pub fn watch(&mut self, modes: Modes) -> &mut Self {
        self.watched = Some(modes);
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
            self.watched.get_or_insert(Modes::new(6));
        }
        // What was followed without its modes has none to compare the next with.
        if self.critical.is_none() && self.last.as_ref().is_some_and(|last| last.1.is_empty()) {
            let modes = self.modes(problem)?;
            self.last = self.last.take().map(|last| (last.0, modes));
        }
        let point = self.run(problem, to, Some(kind), visit)?;
        let advice = if kind == Critical::Fold { "" } else { ", or watch more modes or others" };
        point.critical.map(|_| point).ok_or_else(|| {
            invalid(format!("the branch has no {kind} before the parameter reaches {to}; go further{advice}"))
        })
    }

    /// The modes that are watched. Those that grew are not let go as they move further away.
    fn modes(&self, problem: &mut Problem) -> Result<Vec<Mode>, ProblemError> {
        let Some(watched) = self.watched else { return Ok(Vec::new()) };
        let mut all = watched.find(problem)?;
        let fastest = self.growing.iter().max_by(|a, b| a.re.total_cmp(&b.re));
        if let Some(value) =
            fastest.filter(|_| all.iter().filter(|own| own.grows()).count() < self.growing.len())
        {
            let reach = (1.0 + 1e-6) * all.last().map_or(0.0, |last| watched.distance(last));
            let others = Modes::new(self.growing.len()).near(value.re, value.im).find(problem)?;
            all.extend(others.into_iter().filter(|own| own.grows() && watched.distance(own) > reach));
        }
        Ok(all)
    }

    /// Solves at a fixed parameter, with any adaptation. The tangent has the sign of `sense` in the parameter.
    fn settle(&mut self, problem: &mut Problem, parameter: f64, sense: f64) -> Result<Arrival, ProblemError> {
        self.arc.parameter.set(problem, parameter)?;
        problem.solve_adaptively(self.adaptations)?;
        self.arc.number(problem)?;
        let (_, slope, jacobian) = self.arc.linearise(problem, parameter)?;
        let values = self.arc.places.iter().map(|&place| problem.state()[place]);
        let mut sizes: Vec<_> = values.map(f64::abs).collect();
        if self.last.is_none() {
            sizes
                .iter_mut()
                .zip(&slope.unknowns)
                .for_each(|(size, slope)| *size = size.max(slope.abs() * self.arc.way));
        }
        self.arc.widen(sizes.into_iter(), &jacobian);
        let station = Station {
            state: problem.state().to_vec(),
            parameter,
            tangent: self.arc.unit(&slope).times(sense.signum()),
        };
        Ok(Arrival { station, modes: self.modes(problem)?, critical: None })
    }

    /// Takes an arrival as the last point.
    fn arrive(&mut self, Arrival { station, modes, critical }: Arrival) -> BranchState {
        if !modes.is_empty() {
            self.growing = modes.iter().filter(|own| own.grows()).map(|own| own.value).collect();
        }
        let point = BranchState {
            parameter: station.parameter,
            critical: critical.as_ref().map(|own| own.0),
            mode: critical.as_ref().and_then(|own| own.1.clone()),
            unstable_modes: (!modes.is_empty()).then_some(self.growing.len()),
            bookmark: self.bookmark(&station, critical.as_ref()),
        };
        (self.last, self.critical) = (Some((station, modes)), critical);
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
            self.arc.way = (to - start).abs();
            self.length = FIRST;
        }
        if self.last.is_none() {
            problem.set_time(problem.time())?;
            let first = problem.transaction(|problem| self.settle(problem, start, to - start))?;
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

    /// Goes to the next point, in as short a step as that needs.
    fn advance(
        &mut self,
        problem: &mut Problem,
        to: f64,
        kind: Option<Critical>,
    ) -> Result<BranchState, ProblemError> {
        let (mut from, modes) =
            self.last.clone().ok_or_else(|| invalid("the branch has not been started"))?;
        if let Some((_, Some(mode))) = self.critical.as_ref().filter(|_| self.is_switching) {
            from = problem.only_trying(|problem| switch::turn(&mut self.arc, problem, &from, mode))?;
            let first = problem.only_trying(|problem| self.arc.reach(problem, &from, FIRST));
            // The two halves of a branch that is not symmetric lead different ways.
            if first.is_ok_and(|(first, _)| (first.parameter - from.parameter) * (to - from.parameter) < 0.0)
            {
                from.tangent = from.tangent.times(-1.0);
            }
        }
        loop {
            from.tangent = self.arc.unit(&from.tangent);
            let error = match problem.transaction(|problem| self.step(problem, (&from, &modes), to, kind)) {
                Ok(arrival) => {
                    self.is_switching = false;
                    return Ok(self.arrive(arrival));
                }
                Err(error) => error,
            };
            self.arc.parameter.set(problem, from.parameter)?;
            self.arc.number(problem)?;
            log::info!("a step of {} from {} has failed: {error}", self.length, from.parameter);
            self.length *= 0.4;
            match error {
                error if Problem::may_be_overreach(&error) && self.length >= SHORTEST => {}
                ProblemError::NotConverged { .. } if self.is_switching => {
                    return Err(invalid(format!(
                        "no branch could be followed from the bifurcation at {}. On a periodic or round domain a pattern \
                         slides freely, so hold its phase with one more unknown and an equation such as ∫ u sin x = 0",
                        from.parameter
                    )));
                }
                ProblemError::NotConverged { reason, residuals } => {
                    let reason = format!("{reason} beyond the parameter's value {}", from.parameter);
                    return Err(ProblemError::NotConverged { reason, residuals });
                }
                error => return Err(error),
            }
        }
    }

    /// One step of the present length. It ends sooner at a critical point of the `kind`, or at `to`.
    fn step(
        &mut self,
        problem: &mut Problem,
        (from, before): (&Station, &[Mode]),
        to: f64,
        kind: Option<Critical>,
    ) -> Result<Arrival, ProblemError> {
        let too_long =
            |reason: &str| ProblemError::NotConverged { reason: reason.into(), residuals: Vec::new() };
        let (next, corrections) = self.arc.reach(problem, from, self.length)?;
        if self.arc.dot(&from.tangent, &next.tangent) < STRAIGHT && !self.is_switching {
            return Err(too_long("met a sharp bend"));
        }
        let has_turned = from.tangent.parameter * next.tangent.parameter <= 0.0;
        let is_beyond = |parameter: f64| (parameter - to) * (from.parameter - to) <= 0.0;
        let modes = self.modes(problem)?;
        let crossing = match kind.filter(|_| self.critical.is_none()) {
            Some(Critical::Fold) => (has_turned && from.tangent.parameter != 0.0).then_some([None, None]),
            Some(kind) => {
                first_crossing(kind, [before, &modes], has_turned, self.length).map_err(too_long)?
            }
            None => None,
        };
        let is_fold_near =
            has_turned && (to - from.parameter).abs() < self.length * from.tangent.parameter.abs();
        if let Some([old, new]) = crossing {
            let ends = [
                (0.0, Sample { station: from.clone(), mode: old }),
                (self.length, Sample { station: next.clone(), mode: new }),
            ];
            let Sample { station, mode } = locate(&mut self.arc, problem, from, ends)?;
            if !is_beyond(station.parameter) {
                return Ok(Arrival { station, modes: Vec::new(), critical: kind.map(|kind| (kind, mode)) });
            }
        }
        // The end may lie just before a fold, and so between two points that are both short of it.
        if is_fold_near && self.critical.is_none() && self.length > 1e3 * SHORTEST {
            return Err(too_long("came near a fold"));
        }
        if is_beyond(next.parameter) {
            self.arc.go(
                problem,
                &from.towards(&next, (to - from.parameter) / (next.parameter - from.parameter)),
                None,
            )?;
            return self.settle(problem, to, next.parameter - from.parameter);
        }
        self.length = LONGEST.min(self.length * if corrections <= 4 { 1.6 } else { 1.0 });
        // Near a fold, another mesh may have no solution at this value of the parameter.
        if self.adaptations > 0
            && next.tangent.parameter.abs() > 0.3 * self.arc.way
            && !problem.adapt()?.is_none()
        {
            return self.settle(problem, next.parameter, next.tangent.parameter);
        }
        let values: Vec<_> = self.arc.places.iter().map(|&place| next.state[place]).collect();
        self.arc.widen(values.into_iter(), problem.assemble()?.1);
        Ok(Arrival { station: next, modes, critical: None })
    }
}

/// The mode whose growth changes sign first between two points, at each of them. Fails if the step is too long to tell.
fn first_crossing(
    kind: Critical,
    [before, after]: [&[Mode]; 2],
    has_turned: bool,
    length: f64,
) -> Result<Option<[Option<Mode>; 2]>, &'static str> {
    let growing = |all: &[Mode]| all.iter().filter(|own| own.growth() > 0.0).count();
    let pairs = after.iter().filter_map(|new| Some([new.among(before)?, new]));
    let mut crossings: Vec<_> =
        pairs.filter(|[old, new]| (old.growth() > 0.0) != (new.growth() > 0.0)).collect();
    let is_short = length < 1e-3;
    if crossings.is_empty() && growing(before) != growing(after) && !before.is_empty() && !is_short {
        return Err("lost track of a mode");
    }
    let oscillates = |own: &Mode| own.frequency() > 0.0 && !own.is_undamped;
    if crossings.iter().any(|[old, new]| oscillates(old) != oscillates(new)) && !is_short {
        return Err("met a mode that starts to oscillate");
    }
    crossings.retain(|[_, new]| oscillates(new) == (kind == Critical::Hopf));
    // At a fold, one mode that does not oscillate crosses too.
    if has_turned && kind == Critical::Bifurcation && !crossings.is_empty() {
        return if crossings.len() > 1 && !is_short {
            Err("met a fold and a bifurcation at once")
        } else {
            Ok(None)
        };
    }
    let share = |[old, new]: &[&Mode; 2]| old.growth() / (old.growth() - new.growth());
    let first = crossings.into_iter().min_by(|a, b| share(a).total_cmp(&share(b)));
    Ok(first.map(|pair| pair.map(|own| Some(own.clone()))))
}
