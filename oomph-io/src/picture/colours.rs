//! From values to colours.

/// The scale of a picture's colours.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Colours {
    /// From dark blue to yellow.
    #[default]
    Sequential,
    /// From blue through white to red. Unless a range is given, white is zero.
    Diverging,
    /// Diverging if the field reaches, on both sides of zero, a tenth of its size; otherwise sequential.
    BySign,
}

/// Colours of the viridis scale, evenly spaced.
const SEQUENTIAL: [[u8; 3]; 9] = [
    [68, 1, 84],
    [71, 45, 123],
    [59, 82, 139],
    [44, 114, 142],
    [33, 145, 140],
    [40, 174, 128],
    [94, 201, 98],
    [173, 220, 48],
    [253, 231, 37],
];
const DIVERGING: [[u8; 3]; 9] = [
    [22, 66, 128],
    [48, 116, 178],
    [114, 172, 210],
    [194, 220, 236],
    [247, 246, 244],
    [250, 208, 184],
    [234, 142, 112],
    [196, 68, 62],
    [128, 16, 38],
];

/// The number of colours shown. Their borders are contours.
pub(super) const BANDS: usize = 32;

/// Colours, and the values at their two ends.
pub(super) struct Scale {
    stops: &'static [[u8; 3]; 9],
    pub span: [f64; 2],
}

impl Scale {
    /// For values that span `found`, unless a range is `given`.
    pub fn new(colours: Colours, found: [f64; 2], given: Option<[f64; 2]>) -> Self {
        let [low, high] = given.unwrap_or(found);
        let size = low.abs().max(high.abs());
        let is_signed = (-low).min(high) >= 0.1 * size && (given.is_none() || low == -high);
        if colours == Colours::Diverging || colours == Colours::BySign && is_signed {
            Scale { stops: &DIVERGING, span: given.unwrap_or([-size, size]) }
        } else {
            Scale { stops: &SEQUENTIAL, span: [low, high] }
        }
    }

    /// A colour for lines that shows on all of these.
    pub fn ink(&self) -> &'static str {
        if self.stops == &DIVERGING { "#333" } else { "#fff" }
    }

    pub fn band(&self, band: usize) -> [u8; 3] {
        let along = (band as f64 + 0.5) / BANDS as f64 * (self.stops.len() - 1) as f64;
        let [first, second] = [0, 1].map(|step| self.stops[along as usize + step].map(f64::from));
        [0, 1, 2].map(|k| (first[k] * (1.0 - along.fract()) + second[k] * along.fract()) as u8)
    }

    /// The band of a value. One beyond the span has that of its end.
    pub fn band_of(&self, value: f64) -> usize {
        (((value - self.span[0]) / (self.span[1] - self.span[0]) * BANDS as f64) as usize).min(BANDS - 1)
    }
}
