//! Triangles to pixels, and pixels to PNG.
//!
//! Each pixel keeps the nearest triangle's value and face. The mesh is then wherever the face
//! changes, which draws curved and hidden edges correctly with no further work.

use crate::error::IoError;

/// Colours of the viridis scale, evenly spaced.
const SCALE: [[u8; 3]; 9] = [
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
/// The number of colours shown. Their borders are contours.
pub(super) const BANDS: usize = 32;

pub(super) fn colour(band: usize) -> [u8; 3] {
    let along = (band as f64 + 0.5) / BANDS as f64 * (SCALE.len() - 1) as f64;
    [0, 1, 2].map(|k| {
        (f64::from(SCALE[along as usize][k]) * (1.0 - along.fract())
            + f64::from(SCALE[along as usize + 1][k]) * along.fract()) as u8
    })
}

/// What is the same all over one element or face.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Surface {
    /// From 1; 0 is the background.
    pub number: u32,
    /// How much its edge darkens, from 0 to 1.
    pub edge: f32,
}

#[derive(Clone, Copy)]
struct Pixel {
    depth: f32,
    value: f64,
    light: f32,
    surface: Surface,
}

pub(super) struct Raster {
    size: [usize; 2],
    pixels: Vec<Pixel>,
}

impl Raster {
    pub fn new(size: [usize; 2]) -> Self {
        let empty =
            Pixel { depth: f32::MIN, value: f64::NAN, light: 1.0, surface: Surface { number: 0, edge: 0.0 } };
        Raster { size, pixels: vec![empty; size[0] * size[1]] }
    }

    /// Draws a triangle whose corners have x and y in pixels, a nearness and a value.
    pub fn triangle(&mut self, [a, b, c]: [[f64; 4]; 3], light: f32, surface: Surface) {
        let cross =
            |p: [f64; 4], q: [f64; 4], x: f64, y: f64| (p[0] - x) * (q[1] - y) - (p[1] - y) * (q[0] - x);
        let area = cross(a, b, c[0], c[1]);
        let span = |k: usize| {
            (a[k].min(b[k]).min(c[k]) - 0.5).ceil() as usize
                ..((a[k].max(b[k]).max(c[k]) + 0.5) as usize).min(self.size[k])
        };
        for (row, column) in span(1).flat_map(|row| span(0).map(move |column| (row, column))) {
            let shares = [(b, c), (c, a), (a, b)]
                .map(|(p, q)| cross(p, q, column as f64 + 0.5, row as f64 + 0.5) / area);
            let (mix, pixel) = (
                |k: usize| shares[0] * a[k] + shares[1] * b[k] + shares[2] * c[k],
                &mut self.pixels[row * self.size[0] + column],
            );
            if shares.iter().all(|&share| share >= -1e-9) && mix(2) as f32 >= pixel.depth {
                *pixel = Pixel { depth: mix(2) as f32, value: mix(3), light, surface };
            }
        }
    }

    fn shade(&self, index: usize, [low, high]: [f64; 2]) -> [u8; 3] {
        let own = self.pixels[index];
        let others = [1, self.size[0]]
            .into_iter()
            .filter_map(|step| self.pixels.get(index + step))
            .map(|pixel| pixel.surface);
        let edge = |other: Surface| {
            if own.surface.number.min(other.number) == 0 { 0.8 } else { own.surface.edge.max(other.edge) }
        };
        let dark = others.filter(|other| other.number != own.surface.number).map(edge).fold(0.0, f32::max);
        let base = match own.surface.number {
            0 => [255; 3],
            _ if own.value.is_nan() => [205; 3],
            _ => colour((((own.value - low) / (high - low) * BANDS as f64) as usize).min(BANDS - 1)),
        };
        // On the dark end of the scale, an edge shows better if it is lighter.
        let ink = if base[1] < 75 && dark < 0.8 { 190.0 } else { 0.0 };
        base.map(|level| (f32::from(level) * own.light * (1.0 - dark) + ink * dark) as u8)
    }

    pub fn png(&self, range: [f64; 2]) -> Result<Vec<u8>, IoError> {
        let colours: Vec<_> = (0..self.pixels.len()).flat_map(|index| self.shade(index, range)).collect();
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, self.size[0] as u32, self.size[1] as u32);
        encoder.set_color(png::ColorType::Rgb);
        // Bands of one colour compress best as they are.
        encoder.set_filter(png::Filter::NoFilter);
        let written = encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(&colours).and_then(|()| writer.finish()));
        written.map_err(|cause| IoError::Format(format!("the picture cannot be encoded: {cause}")))?;
        Ok(file)
    }
}
