//! Triangles to pixels, and pixels to PNG.
//!
//! Each pixel keeps the nearest triangle's value and face. The mesh is then wherever the face
//! changes, which draws curved and hidden edges correctly with no further work.

use super::colours::{BANDS, Scale};
use crate::error::IoError;

/// x and y in pixels, a nearness, a value, and the x and y of a vector.
pub(super) type Corner = [f64; 6];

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
    /// The vector at each pixel, if any is wanted.
    flows: Vec<[f64; 2]>,
}

impl Raster {
    pub fn new(size: [usize; 2], has_flow: bool) -> Self {
        let empty =
            Pixel { depth: f32::MIN, value: f64::NAN, light: 1.0, surface: Surface { number: 0, edge: 0.0 } };
        Raster {
            size,
            pixels: vec![empty; size[0] * size[1]],
            flows: vec![[f64::NAN; 2]; usize::from(has_flow) * size[0] * size[1]],
        }
    }

    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    /// The vector at a place, between the four pixels around it. There is none off the mesh.
    pub fn flow(&self, place: [f64; 2]) -> Option<[f64; 2]> {
        let [x, y] = place.map(|own| own - 0.5);
        if !(x >= 0.0 && y >= 0.0 && x < (self.size[0] - 1) as f64 && y < (self.size[1] - 1) as f64) {
            return None;
        }
        let first = y as usize * self.size[0] + x as usize;
        let flow = [0, 1].map(|k| {
            let along = |first: usize| {
                self.flows[first][k] * (1.0 - x.fract()) + self.flows[first + 1][k] * x.fract()
            };
            along(first) * (1.0 - y.fract()) + along(first + self.size[0]) * y.fract()
        });
        flow.iter().all(|own| own.is_finite()).then_some(flow)
    }

    /// Draws a triangle.
    pub fn triangle(&mut self, [a, b, c]: [Corner; 3], light: f32, surface: Surface) {
        let cross = |p: Corner, q: Corner, x: f64, y: f64| (p[0] - x) * (q[1] - y) - (p[1] - y) * (q[0] - x);
        let area = cross(a, b, c[0], c[1]);
        let span = |k: usize| {
            (a[k].min(b[k]).min(c[k]) - 0.5).ceil() as usize
                ..((a[k].max(b[k]).max(c[k]) + 0.5) as usize).min(self.size[k])
        };
        let (columns, inverse) = (span(0), area.recip());
        let slopes = [(b, c), (c, a), (a, b)].map(|(p, q)| (p[1] - q[1]) * inverse);
        for row in span(1) {
            let starts = [(b, c), (c, a), (a, b)]
                .map(|(p, q)| cross(p, q, columns.start as f64 + 0.5, row as f64 + 0.5) * inverse);
            for (step, index) in columns.clone().map(|column| row * self.size[0] + column).enumerate() {
                let share = |k: usize| starts[k] + step as f64 * slopes[k];
                let mix = |k: usize| share(0) * a[k] + share(1) * b[k] + share(2) * c[k];
                if share(0) >= -1e-9
                    && share(1) >= -1e-9
                    && share(2) >= -1e-9
                    && mix(2) as f32 >= self.pixels[index].depth
                {
                    self.pixels[index] = Pixel { depth: mix(2) as f32, value: mix(3), light, surface };
                    if let Some(flow) = self.flows.get_mut(index) {
                        *flow = [mix(4), mix(5)];
                    }
                }
            }
        }
    }

    #[inline]
    fn shade(&self, index: usize, scale: &Scale, bands: &[[u8; 3]]) -> [u8; 3] {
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
            _ => bands[scale.band_of(own.value)],
        };
        if dark == 0.0 && own.light == 1.0 {
            return base;
        }
        // On the dark end of the scale, an edge shows better if it is lighter.
        let ink = if base[1] < 75 && dark < 0.8 { 190.0 } else { 0.0 };
        base.map(|level| (f32::from(level) * own.light * (1.0 - dark) + ink * dark) as u8)
    }

    pub fn png(&self, scale: &Scale) -> Result<Vec<u8>, IoError> {
        let bands: Vec<_> = (0..BANDS).map(|band| scale.band(band)).collect();
        let colours: Vec<_> = (0..self.pixels.len()).map(|index| self.shade(index, scale, &bands)).collect();
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, self.size[0] as u32, self.size[1] as u32);
        encoder.set_color(png::ColorType::Rgb);
        // Bands of one colour compress best as they are.
        encoder.set_deflate_compression(png::DeflateCompression::Level(2));
        encoder.set_filter(png::Filter::NoFilter);
        let written = encoder.write_header().and_then(|mut writer| {
            writer.write_image_data(colours.as_flattened()).and_then(|()| writer.finish())
        });
        written.map_err(|cause| IoError::Format(format!("the picture cannot be encoded: {cause}")))?;
        Ok(file)
    }
}
