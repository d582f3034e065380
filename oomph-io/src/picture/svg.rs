//! The parts that pictures and plots share: the page, text and ticks.

use crate::file::escape;

pub(super) struct Page {
    size: [f64; 2],
    pub body: String,
}

impl Page {
    pub fn new(size: [f64; 2], title: &str) -> Self {
        let mut page = Page { size, body: String::new() };
        page.body += &format!(
            "<text x=\"{}\" y=\"28\" text-anchor=\"middle\" font-size=\"18\">{}</text>\n",
            size[0] / 2.0,
            escape(title)
        );
        page
    }

    /// Adds text whose `anchor` (`start`, `middle` or `end`) is at a point.
    pub fn text(&mut self, [x, y]: [f64; 2], anchor: &str, text: &str) {
        self.body += &format!(
            "<text x=\"{x:.1}\" y=\"{:.1}\" text-anchor=\"{anchor}\">{}</text>\n",
            y + 5.0,
            escape(text)
        );
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = [f64; 2]>, colour: &str, width: f64) {
        let points: Vec<_> = points.into_iter().map(|[x, y]| format!("{x:.2},{y:.2}")).collect();
        self.body += &format!(
            "<polyline points=\"{}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\" stroke-linecap=\"round\" stroke-linejoin=\"round\"/>\n",
            points.join(" ")
        );
    }

    pub fn svg(&self) -> String {
        let [width, height] = self.size.map(f64::ceil);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             font-family=\"sans-serif\" font-size=\"14\" fill=\"#222\">\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n{}</svg>\n",
            self.body
        )
    }
}

/// The least and greatest finite value, moved apart if they are equal to rounding.
pub(super) fn range(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let [low, high] = values
        .into_iter()
        .filter(|x| x.is_finite())
        .fold([f64::MAX, f64::MIN], |[low, high], x| [low.min(x), high.max(x)]);
    match low.abs().max(high.abs()) {
        size if low > high || size < 1e-290 => [0.0, 1.0],
        size if high - low <= 1e-11 * size => [low - 0.1 * size, high + 0.1 * size],
        _ => [low, high],
    }
}

/// About six round numbers in a range, each with its label.
pub(super) fn ticks([low, high]: [f64; 2]) -> Vec<(f64, String)> {
    let power = ((high - low) / 4.0).log10().floor();
    let step = [5.0, 2.0, 1.0]
        .map(|digit| digit * 10f64.powf(power))
        .into_iter()
        .find(|&step| step <= (high - low) / 4.0)
        .unwrap_or(high - low);
    let size = low.abs().max(high.abs());
    let label = |x: f64| match size {
        _ if x == 0.0 => "0".to_owned(),
        1e-3..1e5 => format!("{x:.*}", (-power).clamp(0.0, 16.0) as usize),
        _ => format!("{x:.*e}", (size.log10().floor() - power).clamp(0.0, 16.0) as usize),
    };
    let all = (0..12)
        .map(|k| ((low / step - 1e-9).ceil() + f64::from(k)) * step)
        .take_while(|&x| x <= high + 1e-9 * step);
    all.map(|x| (x, label(x))).collect()
}
