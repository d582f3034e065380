//! The first critical point of a kind within one step of a branch.
//!
//! What changes between the step's ends is counted: the modes that grow, and the sense of the parameter. A step in which
//! things of two kinds change is too long. Otherwise one number passes through zero first: the parameter's slope, or the
//! growth of the eigenvalue that is next in rank. That zero stays bracketed until its ends are close, and the point
//! is interpolated between them, since the Jacobian may be singular there.

use oomph_linalg::Complex;
use oomph_problem::{Problem, ProblemError};

use super::arc::{Arc, Station, failure};
use super::critical::{Critical, Sample};
use super::watch::{Spectrum, Watch};
use crate::modes::Mode;

/// The length that is left to interpolate over. The error is about its square.
const CLOSE: f64 = 2e-5;
/// The same where two undamped modes meet, and their growth is not smooth.
const CLOSER: f64 = 1e-9;
/// The same where the branch itself cannot be followed any closer.
const IMPERFECT: f64 = 0.02;
const MOST_TRIES: usize = 80;
/// A step below this length is not cut to tell two things apart.
const SHORT: f64 = 1e-4;

/// A point of a step, at some length along it.
#[derive(Clone)]
pub(super) struct End {
    pub length: f64,
    pub station: Station,
    pub spectrum: Spectrum,
}

/// The number whose zero is wanted.
#[derive(Clone, Copy)]
enum Test {
    Slope,
    /// The growth of the eigenvalue of this rank.
    Growth(usize),
}

impl Test {
    fn of(self, end: &End) -> f64 {
        match self {
            Test::Slope => end.station.tangent.parameter,
            Test::Growth(rank) => end.spectrum.ranked(rank).map_or(-1.0, Mode::growth),
        }
    }
}

/// Whether one mode has started to grow and another has stopped, which their count does not show.
fn have_swapped([before, after]: [&Spectrum; 2]) -> bool {
    let changes = |grows: bool| {
        after.modes.iter().any(|new| {
            new.grows() == grows && new.among(&before.modes).is_some_and(|old| old.grows() != grows)
        })
    };
    changes(true) && changes(false)
}

/// What to look for between two ends, if anything. Fails if they are too far apart to tell.
fn choose(kind: Critical, [from, to]: &[End; 2]) -> Result<Option<Test>, ProblemError> {
    let has_turned = from.station.tangent.parameter * to.station.tangent.parameter < 0.0;
    if kind == Critical::Fold {
        return Ok(has_turned.then_some(Test::Slope));
    }
    let (before, after, is_short) = (&from.spectrum, &to.spectrum, to.length < SHORT);
    let [real, oscillating] = [0, 1].map(|k| before.counts()[k].abs_diff(after.counts()[k]));
    let is_plain = (real == 0 || oscillating == 0)
        && (!has_turned || real <= 1 && oscillating == 0 || kind == Critical::Hopf && oscillating == 0);
    let has_moved_far = before.radius > 3.0 * after.radius || after.radius > 3.0 * before.radius;
    if !is_short
        && (!is_plain
            || has_moved_far && before.modes.len() == after.modes.len().max(3)
            || have_swapped([before, after]))
    {
        return Err(failure("met several changes of stability at once"));
    }
    let crossing = (before.total() != after.total())
        .then(|| Test::Growth(before.total() - usize::from(after.total() < before.total())));
    Ok(match kind {
        Critical::Hopf => crossing.filter(|_| oscillating > 0),
        // At a fold one mode crosses. A turn where none does is a pitchfork, reached along its side branch.
        _ if has_turned && real == 0 => Some(Test::Slope),
        _ => crossing.filter(|_| real > usize::from(has_turned)),
    })
}

/// The solution at a `length` from a station, which must be near the chord between two ends.
fn sample(
    arc: &mut Arc,
    problem: &mut Problem,
    from: &Station,
    ends: &[End; 2],
    length: f64,
) -> Result<Station, ProblemError> {
    let (station, width) = (arc.reach(problem, from, length)?.0, ends[1].length - ends[0].length);
    let on_chord = ends[0].station.towards(&ends[1].station, (length - ends[0].length) / width);
    let gap = arc.length(&arc.chord(problem, &on_chord, &station)?);
    if gap > (0.1 * width).max(0.1 * CLOSE) { Err(failure("left the branch")) } else { Ok(station) }
}

/// Narrows two ends until the zero of a test between them is close to both.
fn narrow(
    arc: &mut Arc,
    watch: &Watch,
    problem: &mut Problem,
    test: Test,
    mut ends: [End; 2],
) -> Result<[End; 2], ProblemError> {
    let (from, first_side) = (ends[0].station.clone(), test.of(&ends[0]) > 0.0);
    // The last two samples, for the secant method, and the bracket's width before each.
    let mut last = ends.each_ref().map(|end| [end.length, test.of(end)]);
    let mut widths = [f64::INFINITY; 3];
    for _ in 0..MOST_TRIES {
        let [low, high] = ends.each_ref().map(|end| end.length);
        let is_kinked = |end: &End| matches!(test, Test::Growth(rank) if end.spectrum.ranked(rank).is_some_and(|mode| mode.is_undamped && mode.oscillates()));
        // Lightly damped modes that meet turn as sharply, which shows in how far the frequency moves.
        let frequency = |end: &End| match test {
            Test::Growth(rank) => end.spectrum.ranked(rank).map_or(0.0, Mode::frequency),
            Test::Slope => 0.0,
        };
        let [first, second] = ends.each_ref().map(frequency);
        let is_sharp =
            high - low <= CLOSE && first.min(second) > 0.0 && (first - second).abs() > 1e-4 * first;
        let close = if is_sharp || ends.iter().any(is_kinked) { CLOSER } else { CLOSE };
        if high - low <= close {
            return Ok(ends);
        }
        let estimate = last[1][0] - last[1][1] * (last[1][0] - last[0][0]) / (last[1][1] - last[0][1]);
        let is_useful = (low..=high).contains(&estimate)
            && (high - low < 0.5 * widths[0] || (estimate - last[1][0]).abs() < close);
        // The estimate may be exact, so the sample goes a little beside it, on the side of the further end.
        let beside = if estimate - low > high - estimate { -0.25 * close } else { 0.25 * close };
        let mut length = if is_useful { estimate + beside } else { low + 0.499 * (high - low) };
        let mut found = sample(arc, problem, &from, &ends, length);
        if found.is_err() {
            // Close to the zero, any imperfection leads off the branch. Samples further from it still narrow the ends.
            let [before, after] = ends.each_ref().map(|end| test.of(end));
            let share = before / (before - after);
            length = low + (high - low) * if share > 0.5 { share - 0.25 } else { share + 0.25 };
            found = sample(arc, problem, &from, &ends, length);
        }
        let station = match found {
            Err(_) if high - low <= IMPERFECT => return Ok(ends),
            found => found?,
        };
        let spectrum =
            if matches!(test, Test::Growth(_)) { watch.find(problem)? } else { Spectrum::default() };
        let end = End { length, station, spectrum };
        (last, widths) = ([last[1], [length, test.of(&end)]], [widths[1], widths[2], high - low]);
        let side = usize::from((test.of(&end) > 0.0) != first_side);
        ends[side] = end;
    }
    Err(failure("did not close in on the critical point"))
}

/// The first critical point of a kind between two ends, if there is one. The problem is then left there.
pub(super) fn search(
    arc: &mut Arc,
    watch: &Watch,
    problem: &mut Problem,
    kind: Critical,
    ends: [End; 2],
) -> Result<Option<Sample>, ProblemError> {
    let Some(test) = choose(kind, &ends)? else { return Ok(None) };
    let ends = narrow(arc, watch, problem, test, ends)?;
    let [before, after] = ends.each_ref().map(|end| test.of(end));
    let share = before / (before - after);
    let station = ends[0].station.towards(&ends[1].station, share);
    let mode = match (test, kind) {
        (Test::Slope, Critical::Fold) => None,
        (Test::Slope, _) => {
            arc.go(problem, &ends[0].station, None)?;
            let modes = watch.find(problem)?.modes.into_iter();
            modes
                .min_by(|a, b| a.value.norm().total_cmp(&b.value.norm()))
                .map(|mode| Mode { value: Complex::ZERO, ..mode })
        }
        (Test::Growth(rank), _) => {
            let [growing, other] = if after > 0.0 { [&ends[1], &ends[0]] } else { [&ends[0], &ends[1]] };
            let Some(mode) = growing.spectrum.ranked(rank) else { return Ok(None) };
            // One that already grew as it came into view has crossed somewhere else.
            let gap = |old: &&Mode| (old.value - mode.value).norm();
            let old = other
                .spectrum
                .modes
                .iter()
                .filter(|old| !old.grows())
                .min_by(|a, b| gap(a).total_cmp(&gap(b)));
            let Some(old) = old.filter(|old| gap(old) < 0.05 * other.spectrum.radius.max(mode.value.norm()))
            else {
                if after > 0.0 && kind == Critical::Hopf {
                    return Err(ProblemError::Invalid(format!(
                        "a mode of frequency {:.4e} already grows as it comes into view at {}, so the first Hopf point is earlier; \
                         watch more modes, or those near that frequency",
                        mode.frequency(),
                        station.parameter
                    )));
                }
                return Ok(None);
            };
            if mode.oscillates() != (kind == Critical::Hopf) {
                return Ok(None);
            }
            let share = if mode.is_undamped { 0.0 } else { mode.growth() / (mode.growth() - old.growth()) };
            let frequency = if mode.oscillates() {
                mode.frequency() + share * (old.frequency() - mode.frequency())
            } else {
                0.0
            };
            Some(Mode { value: Complex::new(0.0, frequency), ..mode.clone() })
        }
    };
    arc.go(problem, &station, None)?;
    Ok(Some(Sample { station, mode }))
}
