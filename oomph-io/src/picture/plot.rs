//! Curves on a pair of axes.

use std::path::Path;

use super::svg::{Page, range, ticks};
use crate::error::IoError;
use crate::file::replace;

const COLOURS: [&str; 5] = ["#1f5fa8", "#d1603d", "#2a9d6f", "#8a5bb5", "#b58a1b"];
const SIZE: [f64; 2] = [760.0, 500.0];

/// An SVG plot of curves, such as an error against the number of unknowns.
#[derive(Clone, Debug)]
pub struct Plot {
    title: String,
    labels: [String; 2],
    curves: Vec<(String, Vec<[f64; 2]>)>,
    logarithmic: bool,
    to_scale: bool,
}

impl Plot {
    /// An empty plot, with labels for its two axes.
    pub fn new(x: &str, y: &str) -> Self {
        Plot {
            title: String::new(),
            labels: [x.into(), y.into()],
            curves: Vec::new(),
            logarithmic: false,
            to_scale: false,
        }
    }

    /// Sets the title.
    pub fn with_title(self, title: &str) -> Self {
        Plot { title: title.into(), ..self }
    }

    /// Adds a curve. It breaks at points that cannot be drawn, such as NaN.
    pub fn with_curve(mut self, name: &str, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        self.curves.push((name.into(), points.into_iter().collect()));
        self
    }

    /// Makes both axes logarithmic.
    pub fn with_logarithmic_axes(self) -> Self {
        Plot { logarithmic: true, ..self }
    }

    /// Gives both axes the same scale, for a shape.
    pub fn with_equal_scales(self) -> Self {
        Plot { to_scale: true, ..self }
    }

    fn ticks(&self, span: [f64; 2]) -> Vec<(f64, String)> {
        if !self.logarithmic {
            return ticks(span);
        }
        let digits: &[u8] = if span[1] - span[0] < 2.0 { &[1, 2, 5] } else { &[1] };
        let powers =
            (span[0].floor() as i32..=span[1].ceil() as i32).step_by(1 + (span[1] - span[0]) as usize / 10);
        let all = powers.flat_map(|power| {
            digits
                .iter()
                .map(move |&digit| (f64::from(power) + f64::from(digit).log10(), format!("{digit}e{power}")))
        });
        all.filter(|tick| (span[0]..=span[1]).contains(&tick.0)).collect()
    }

    /// Writes the file, or fails and leaves any earlier one as it was.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), IoError> {
        replace(path.as_ref(), self.svg().as_bytes())
    }

    pub(super) fn svg(&self) -> String {
        let scaled = |point: &[f64; 2]| point.map(|x| if self.logarithmic { x.log10() } else { x });
        let drawn = |point: &[f64; 2]| scaled(point).iter().all(|x| x.is_finite());
        let (start, length) = ([90.0, SIZE[1] - 60.0], [SIZE[0] - 120.0, 110.0 - SIZE[1]]);
        let spans = [0, 1].map(|axis| {
            range(
                self.curves
                    .iter()
                    .flat_map(|curve| &curve.1)
                    .filter(|point| drawn(point))
                    .map(|point| scaled(point)[axis]),
            )
        });
        let densities = [0, 1].map(|axis| (spans[axis][1] - spans[axis][0]) / length[axis].abs());
        let spans = [0, 1].map(|axis| {
            let half = 0.53
                * length[axis].abs()
                * if self.to_scale { densities[0].max(densities[1]) } else { densities[axis] };
            [-half, half].map(|half| 0.5 * (spans[axis][0] + spans[axis][1]) + half)
        });
        let along = |axis: usize, x: f64| {
            start[axis] + length[axis] * (x - spans[axis][0]) / (spans[axis][1] - spans[axis][0])
        };

        let (mut page, [left, bottom], [right, top]) =
            (Page::new(SIZE, &self.title), start, [start[0] + length[0], start[1] + length[1]]);
        for (x, label) in self.ticks(spans[0]) {
            page.line([[along(0, x), bottom], [along(0, x), top]], "#e3e3e3", 1.0);
            page.text([along(0, x), bottom + 15.0], "middle", &label);
        }
        for (y, label) in self.ticks(spans[1]) {
            page.line([[left, along(1, y)], [right, along(1, y)]], "#e3e3e3", 1.0);
            page.text([left - 8.0, along(1, y)], "end", &label);
        }
        page.line([[left, top], [left, bottom], [right, bottom]], "#444", 1.0);
        page.text([0.5 * (left + right), bottom + 40.0], "middle", &self.labels[0]);
        page.text([left, top - 14.0], "middle", &self.labels[1]);
        for (index, (name, points)) in self.curves.iter().enumerate() {
            let (colour, place) = (COLOURS[index % COLOURS.len()], |point: &[f64; 2]| {
                [0, 1].map(|axis| along(axis, scaled(point)[axis]))
            });
            points
                .split(|point| !drawn(point))
                .for_each(|piece| page.line(piece.iter().map(place), colour, 2.0));
            points
                .iter()
                .filter(|point| points.len() <= 30 && drawn(point))
                .for_each(|point| page.line([place(point); 2], colour, 7.0));
            if self.curves.len() > 1 {
                let y = top + 14.0 + 20.0 * index as f64;
                page.line([[right - 36.0, y], [right - 10.0, y]], colour, 2.0);
                page.text([right - 44.0, y], "end", name);
            }
        }
        page.svg()
    }
}
