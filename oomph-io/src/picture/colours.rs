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

/// The number of colours shown. Their borders are contours.
pub(super) const BANDS: usize = 32;

/// Colours, and the values at their two ends.
pub(super) struct Scale {
    is_diverging: bool,
    pub span: [f64; 2],
}

impl Scale {
    /// For values that span `found`, unless a range is `given`.
    pub fn new(colours: Colours, found: [f64; 2], given: Option<[f64; 2]>) -> Self {
        let [low, high] = given.unwrap_or(found);
        let size = low.abs().max(high.abs());
        let is_signed = (-low).min(high) >= 0.1 * size && (given.is_none() || low == -high);
        if colours == Colours::Diverging || colours == Colours::BySign && is_signed {
            Scale { is_diverging: true, span: given.unwrap_or([-size, size]) }
        } else {
            Scale { is_diverging: false, span: [low, high] }
        }
    }

    /// A colour for lines that shows on all of these.
    pub fn ink(&self) -> &'static str {
        if self.is_diverging { "#333" } else { "#fff" }
    }

    pub fn band(&self, band: usize) -> [u8; 3] {
        let along = (band as f64 + 0.5) / BANDS as f64;
        let (gradient, along) =
            if self.is_diverging { (colorous::RED_BLUE, 1.0 - along) } else { (colorous::VIRIDIS, along) };
        gradient.eval_continuous(along).as_array()
    }

    /// The band of a value. One beyond the span has that of its end.
    pub fn band_of(&self, value: f64) -> usize {
        (((value - self.span[0]) / (self.span[1] - self.span[0]) * BANDS as f64) as usize).min(BANDS - 1)
    }
}
