//! Streamlines and arrows, from the vectors that a raster keeps. Lengths are in its pixels.

use rustc_hash::FxHashMap;

use super::raster::Raster;

type Place = [f64; 2];

/// A streamline starts at least this far from the others, and ends at half of it.
const GAP: f64 = 36.0;
const STEP: f64 = 2.0;
const MAX_STEPS: usize = 5000;
/// The distance between arrows, and the length of the longest.
const GRID: f64 = 44.0;

/// The head of an arrow that ends at `tip`, along a unit `direction`.
fn head(tip: Place, [x, y]: Place, length: f64) -> Vec<Place> {
    let barb = |side: f64| [tip[0] - length * (x + side * y), tip[1] - length * (y - side * x)];
    vec![barb(0.45), tip, barb(-0.45)]
}

fn distance(a: Place, b: Place) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// The places of a grid on a raster that have a vector, with that.
fn on_grid(raster: &Raster, gap: f64) -> Vec<(Place, Place)> {
    let counts = raster.size().map(|pixels| (pixels as f64 / gap) as usize + 1);
    let places = (0..counts[0] * counts[1])
        .map(|k| [k % counts[0], k / counts[0]].map(|step| (step as f64 + 0.8) * gap));
    places.filter_map(|place| Some((place, raster.flow(place)?))).collect()
}

fn fastest(found: &[(Place, Place)]) -> f64 {
    found.iter().map(|own| distance(own.1, [0.0; 2])).fold(0.0, f64::max)
}

/// The strokes of arrows on a grid, each as long as its vector.
pub(super) fn arrows(raster: &Raster) -> Vec<Vec<Place>> {
    let found = on_grid(raster, GRID);
    let most = fastest(&found);
    let mut strokes = Vec::new();
    for (place, flow) in found {
        let speed = distance(flow, [0.0; 2]);
        let length = 0.9 * GRID * speed / most;
        if length > 2.0 {
            let direction = flow.map(|own| own / speed);
            let ends = [-0.5, 0.5].map(|share| [0, 1].map(|k| place[k] + share * length * direction[k]));
            strokes.extend([ends.to_vec(), head(ends[1], direction, (0.4 * length).min(9.0))]);
        }
    }
    strokes
}

/// Follows the vectors, and keeps each line away from the earlier ones.
struct Tracer<'a> {
    raster: &'a Raster,
    /// Below this speed, a direction is rounding error.
    least: f64,
    /// The points of those lines, in squares whose side is `GAP`.
    squares: FxHashMap<[i32; 2], Vec<Place>>,
}

impl Tracer<'_> {
    fn direction(&self, place: Place) -> Option<Place> {
        let flow = self.raster.flow(place)?;
        let speed = distance(flow, [0.0; 2]);
        (speed > self.least).then(|| flow.map(|own| own / speed))
    }

    fn is_clear(&self, place: Place, gap: f64) -> bool {
        let [x, y] = place.map(|own| (own / GAP) as i32);
        let around = (0..9).filter_map(|k| self.squares.get(&[x + k % 3 - 1, y + k / 3 - 1]));
        around.flatten().all(|&other| distance(place, other) > gap)
    }

    /// The line from a seed by the midpoint rule, and whether it has come round to that again.
    fn follow(&self, seed: Place, step: f64) -> (Vec<Place>, bool) {
        let mut line = vec![seed];
        let advance = |from: Place| {
            let moved = |by: Place, share: f64| [0, 1].map(|k| from[k] + share * step * by[k]);
            let first = self.direction(from)?;
            let second = self.direction(moved(first, 0.5))?;
            // At a sink the direction turns round.
            (distance(first, second) < 1.0)
                .then(|| moved(second, 1.0))
                .filter(|&next| self.is_clear(next, 0.4 * GAP))
        };
        while let Some(next) = advance(line[line.len() - 1]).filter(|_| line.len() < MAX_STEPS) {
            line.push(next);
            if line.len() > 12 && distance(next, seed) < 2.0 * STEP {
                line.push(seed);
                return (line, true);
            }
        }
        (line, false)
    }
}

/// The strokes of evenly spaced streamlines, each with a head at its middle.
pub(super) fn streamlines(raster: &Raster) -> Vec<Vec<Place>> {
    let mut seeds = on_grid(raster, GAP / 3.0);
    // The fastest go first, so the main flow has the unbroken lines.
    seeds.sort_by(|a, b| distance(b.1, [0.0; 2]).total_cmp(&distance(a.1, [0.0; 2])));
    let mut tracer = Tracer { raster, least: 1e-7 * fastest(&seeds), squares: FxHashMap::default() };
    let mut strokes = Vec::new();
    for (seed, _) in seeds {
        if !tracer.is_clear(seed, GAP) {
            continue;
        }
        let (mut line, is_closed) = tracer.follow(seed, STEP);
        if !is_closed {
            line.splice(..1, tracer.follow(seed, -STEP).0.into_iter().rev());
        }
        if line.len() < 25 {
            continue;
        }
        for &place in line.iter().step_by(2) {
            tracer.squares.entry(place.map(|own| (own / GAP) as i32)).or_default().push(place);
        }
        let middle = line[line.len() / 2];
        strokes.extend(tracer.direction(middle).map(|direction| head(middle, direction, 9.0)));
        strokes.push(line.iter().step_by(3).chain(line.last()).copied().collect());
    }
    strokes
}
