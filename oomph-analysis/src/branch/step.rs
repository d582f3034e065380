//! From one point of a branch to the next.
//!
//! A step is as long as the branch's own shape allows. It is too long if the tangent turns by much, or if the chord is not
//! midway between the two tangents, as after a leap across two folds. It is also kept short of where a mode is about
//! to cross.

use oomph_element::ElementError;
use oomph_problem::unstable::ProblemParts;
use oomph_problem::{Problem, ProblemError};

use super::arc::{Direction, Station, failure};
use super::critical::{Critical, Sample};
use super::search::{End, search};
use super::start::{first_change, set_scales};
use super::watch::Spectrum;
use super::{Arrival, Branch, BranchState, FIRST, SHORTEST, invalid, switch};
use crate::modes::{Mode, Modes};

const LONGEST: f64 = 0.3;
/// The angle in radians that a step should turn by, and the most that it may.
const BEND: f64 = 0.15;
const SHARPEST: f64 = 0.32;
/// The angle by which its chord may miss the mean of its tangents.
const ASIDE: f64 = 0.03;
/// What still bends sharply in so short a step is a kink, and is passed.
const KINK: f64 = 1e-5;
/// The approach of a mode to zero shortens a step to no less than this.
const WARY: f64 = 0.04;

/// Whether the equations have no finite value or derivative, as beyond the end of a parameter's range.
fn is_undefined(error: &ProblemError) -> bool {
    matches!(error, ProblemError::Element(ElementError::NotFinite { .. } | ElementError::Coefficient { .. }))
}

impl Branch {
    /// The station at the problem's solution, whose tangent is the slope in the parameter; none if that is infinite.
    fn station(&mut self, problem: &mut Problem, parameter: f64) -> Result<Option<Station>, ProblemError> {
        self.arc.number(problem)?;
        match self.arc.linearise(problem, parameter) {
            Ok((_, tangent, _)) => Ok(Some(Station { state: problem.state().to_vec(), parameter, tangent })),
            Err(error) if is_undefined(&error) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Solves at the first point, and finds the scales of the branch.
    pub(super) fn begin(
        &mut self,
        problem: &mut Problem,
        parameter: f64,
        to: f64,
    ) -> Result<Arrival, ProblemError> {
        self.arc.parameter.set(problem, parameter)?;
        self.arc.span = (to - parameter).abs();
        problem.solve_adaptively(self.adaptations)?;
        let spectrum = self.watch.find(problem)?;
        let (mut station, change) = match self.station(problem, parameter)? {
            Some(station) => {
                let slowest = spectrum
                    .modes
                    .iter()
                    .map(Mode::frequency)
                    .filter(|&own| own > 0.0)
                    .fold(f64::INFINITY, f64::min);
                let change = first_change(
                    &mut self.arc,
                    problem,
                    &station,
                    to - parameter,
                    [slowest, spectrum.radius],
                )?;
                (station, change)
            }
            // At the edge of the parameter's range, as for √k at zero, there is no tangent. The branch starts just inside.
            None => {
                let change = 1e-6 * (to - parameter);
                let tangent = Direction { unknowns: vec![0.0; problem.unknown_count()?], parameter: 1.0 };
                self.inside_edge = Some(parameter + change);
                (Station { state: problem.state().to_vec(), parameter, tangent }, change.abs())
            }
        };
        let span = (change / FIRST).min(change.max((to - parameter).abs() / FIRST));
        set_scales(&mut self.arc, &station, span, &problem.linearise(oomph_problem::Weighting::STIFFNESS)?);
        station.tangent = self.arc.unit(&station.tangent).times((to - parameter).signum());
        self.length = FIRST;
        Ok(Arrival { station, spectrum, critical: None })
    }

    /// Goes to the next point, in as short a step as that needs.
    pub(super) fn advance(
        &mut self,
        problem: &mut Problem,
        to: f64,
        kind: Option<Critical>,
    ) -> Result<BranchState, ProblemError> {
        if let Some(inside) = self.inside_edge.take() {
            let arrival = problem.transaction(|problem| self.begin(problem, inside, to))?;
            if self.inside_edge.take().is_some() {
                return Err(invalid(format!(
                    "the equations have no finite derivative by the parameter at {inside}"
                )));
            }
            return Ok(self.arrive(arrival));
        }
        let (mut from, spectrum) =
            self.last.clone().ok_or_else(|| invalid("the branch has not been started"))?;
        if let Some((_, Some(mode))) = self.critical.as_ref().filter(|_| self.is_switching) {
            from = problem.only_trying(|problem| switch::turn(&mut self.arc, problem, &from, mode))?;
            let first = problem.only_trying(|problem| self.arc.reach(problem, &from, 0.25 * FIRST));
            // The two halves of a branch that is not symmetric lead different ways.
            if first.is_ok_and(|(first, _)| (first.parameter - from.parameter) * (to - from.parameter) < 0.0)
            {
                from.tangent = from.tangent.times(-1.0);
            }
        }
        loop {
            from.tangent = self.arc.unit(&from.tangent);
            self.length = self.length.min(self.longest / from.tangent.parameter.abs());
            let start = End { length: 0.0, station: from.clone(), spectrum: spectrum.clone() };
            let error = match problem.transaction(|problem| self.step(problem, start, to, kind)) {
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
                error
                    if (Problem::may_be_overreach(&error) || is_undefined(&error))
                        && self.length >= SHORTEST => {}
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

    /// The solution at which the parameter is `to`, from a guess along a `change`. Nothing beyond that is evaluated.
    fn land(
        &mut self,
        problem: &mut Problem,
        from: &Station,
        change: &Direction,
        to: f64,
    ) -> Result<Station, ProblemError> {
        let guess = change.times((to - from.parameter) / change.parameter);
        self.arc.go(
            problem,
            &Station { parameter: to, ..from.clone() },
            Some(&Direction { parameter: 0.0, ..guess }),
        )?;
        problem.solve()?;
        let found = self.station(problem, to)?;
        let mut station = Station { state: problem.state().to_vec(), parameter: to, tangent: change.clone() };
        let tangent =
            found.map_or_else(|| self.arc.chord(problem, from, &station), |found| Ok(found.tangent))?;
        station.tangent = self.arc.unit(&tangent).times(self.arc.dot(&tangent, &from.tangent).signum());
        Ok(station)
    }

    /// One step of the present length. It ends sooner at a critical point of the `kind`, or at `to`.
    fn step(
        &mut self,
        problem: &mut Problem,
        start: End,
        to: f64,
        kind: Option<Critical>,
    ) -> Result<Arrival, ProblemError> {
        let from = &start.station;
        let is_beyond = |parameter: f64| (parameter - to) * (from.parameter - to) <= 0.0;
        let (mut next, corrections) =
            if is_beyond(from.parameter + 1.01 * self.length * from.tangent.parameter) {
                self.length = (to - from.parameter) / from.tangent.parameter;
                (self.land(problem, from, &from.tangent, to)?, 0)
            } else {
                self.arc.reach(problem, from, self.length)?
            };
        if next.parameter != to && is_beyond(next.parameter) {
            next = self.land(problem, from, &self.arc.chord(problem, from, &next)?, to)?;
        }
        let chord = self.arc.chord(problem, from, &next)?;
        let angle = |a: &Direction, b: &Direction| {
            self.arc.length(&self.arc.unit(a).plus(&self.arc.unit(b).times(-1.0)))
        };
        let (bend, aside) =
            (angle(&from.tangent, &next.tangent), angle(&chord, &from.tangent.plus(&next.tangent)));
        let is_smooth = bend <= SHARPEST && aside <= ASIDE;
        let is_kink = self.length < KINK && self.arc.length(&chord) < 100.0 * KINK;
        if !(is_smooth || is_kink || self.is_switching) {
            return Err(failure("met a sharp bend"));
        }
        let spectrum = self.watch.find(problem)?;
        let end = End { length: self.arc.dot(&from.tangent, &chord), station: next, spectrum };
        if let Some(kind) = kind.filter(|_| self.critical.is_none()) {
            if let Some(Sample { station, mode }) =
                search(&mut self.arc, &self.watch, problem, kind, [start.clone(), end.clone()])?
            {
                self.verify(problem, &station, mode.as_ref())?;
                return Ok(Arrival { station, spectrum: Spectrum::default(), critical: Some((kind, mode)) });
            }
            self.arc.go(problem, &end.station, None)?;
        }
        let growth = if corrections <= 4 { 1.6 } else { 1.0 };
        let factor =
            if is_smooth { (BEND / bend).min(0.5 * ASIDE / aside).clamp(0.7, growth) } else { growth };
        let wary = kind
            .filter(|&kind| kind != Critical::Fold)
            .map_or(LONGEST, |_| room_before_crossing(&start, &end));
        self.length = (factor * self.length).min(LONGEST).min(wary);
        self.arc.span += chord.parameter.abs();
        self.arc.widen(&chord.unknowns, &end.station.state, problem.assemble()?.1);
        self.adapt_at(problem, end, to)
    }

    /// Fails if the mode of a Hopf point is only an effect of rounding.
    fn verify(&self, problem: &mut Problem, at: &Station, mode: Option<&Mode>) -> Result<(), ProblemError> {
        let Some(mode) = mode.filter(|mode| mode.frequency() > 0.0 && !mode.is_undamped) else {
            return Ok(());
        };
        let found = Modes::new(1).near(0.0, mode.frequency()).about_present_state().find(problem)?;
        if (found[0].value - mode.value).norm() > 1e-3 * mode.frequency() {
            return Err(invalid(format!(
                "the Hopf point at {} does not stand up to a check: the nearest mode there is at {:.4e}",
                at.parameter, found[0].value
            )));
        }
        Ok(())
    }

    /// Adapts the meshes at the end of a step, and solves again.
    fn adapt_at(
        &mut self,
        problem: &mut Problem,
        End { station, spectrum, .. }: End,
        to: f64,
    ) -> Result<Arrival, ProblemError> {
        // Near a fold, another mesh may have no solution at this value of the parameter.
        let may_adapt =
            station.parameter == to || self.arc.unit(&station.tangent).parameter.abs() > 0.3 * self.arc.span;
        if self.adaptations == 0 || !may_adapt || problem.adapt()?.is_none() {
            return Ok(Arrival { station, spectrum, critical: None });
        }
        problem.solve_adaptively(self.adaptations - 1)?;
        let mut adapted = self
            .station(problem, station.parameter)?
            .ok_or_else(|| failure("found no tangent after adapting"))?;
        self.arc.widen(&[], &adapted.state, problem.assemble()?.1);
        adapted.tangent = self.arc.unit(&adapted.tangent).times(station.tangent.parameter.signum());
        let after = self.watch.find(problem)?;
        // A mode that the new mesh has carried across would cross unseen, so the step is taken shorter.
        if after.total() != spectrum.total() && station.parameter != to && self.length > 1e3 * KINK {
            return Err(failure("changed its stability by adapting"));
        }
        Ok(Arrival { station: adapted, spectrum: after, critical: None })
    }
}

/// A step that goes a little beyond where the next mode would cross, if it kept the pace that it had between two ends.
fn room_before_crossing(start: &End, end: &End) -> f64 {
    let total = end.spectrum.total();
    let room = |rank: usize| {
        let [before, after] =
            [start.spectrum.ranked(rank)?, end.spectrum.ranked(rank)?].map(|mode| mode.growth());
        Some(1.3 * end.length * after / (before - after)).filter(|&room| room > 0.0)
    };
    [total.checked_sub(1), Some(total)]
        .into_iter()
        .flatten()
        .filter_map(room)
        .fold(LONGEST, f64::min)
        .max(WARY)
}
