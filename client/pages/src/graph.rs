//! Scales, labels and draws the graph of a value's history.

use std::fmt;

use paneld_core::chart;
use paneld_core::picture::{Picture, Rect, Size};
use paneld_core::text::{self, Align, Font, Overflow, Style};

use crate::file::Scale;
use crate::value::{PLACEHOLDER, Unit};

/// The history of one value, and the settings needed to plot it.
#[derive(Clone, Debug, PartialEq)]
pub struct Graph {
    /// The value's past numbers, newest first. `None` is a gap, where it had no number.
    pub points: Vec<Option<f64>>,
    pub scale: Scale,
    pub unit: Unit,
}

/// The range of a graph's vertical axis.
struct Axis {
    /// The number at the bottom of the graph.
    low: f64,
    /// The number at the top of the graph.
    high: f64,
    /// The labels for `low` and `high`, or `None` if the axis has no labels.
    labels: Option<[String; 2]>,
}

impl Axis {
    /// Returns the position of `point` on the axis, from 0 at the bottom to 1 at the top, or `None`
    /// for a gap.
    fn fraction(&self, point: Option<f64>) -> Option<f64> {
        Some((point? - self.low) / (self.high - self.low))
    }
}

impl Graph {
    /// Returns the axis range and labels that suit the newest `count` points.
    fn axis(&self, count: usize) -> Axis {
        let points = || self.points.iter().take(count).flatten().copied();
        let lowest = points().reduce(f64::min);
        let highest = points().reduce(f64::max);
        let (min, max) = match self.scale {
            Scale::Fixed { min, max } => return Axis { low: min, high: max, labels: None },
            Scale::Doubling { min } => {
                let height = highest.map(|highest| highest - min).filter(|height| *height > 0.0);
                let high = min + height.map_or(1.0, |height| height.log2().ceil().exp2());
                return Axis { low: min, high, labels: None };
            }
            Scale::Following { min, max } => (min, max),
        };
        let Some((lowest, highest)) = lowest.zip(highest) else {
            return Axis { low: 0.0, high: 1.0, labels: None };
        };
        // With only a positive `max` given, the axis starts at 0 unless a point is negative.
        let low =
            min.unwrap_or(if max.is_some_and(|max| max > 0.0) { lowest.min(0.0) } else { lowest });
        let high = max.unwrap_or(highest);

        // Round the ends outwards to the precision of their labels.
        let sizes = Unit::SIZES.into_iter().map(|(size, _)| size);
        let size =
            sizes.filter(|size| self.unit != Unit::None && *size <= high).fold(1.0, f64::max);
        let is_whole =
            [low, high].into_iter().chain(points()).all(|point| (point / size).fract() == 0.0);
        let decimals = match (high - low) / size {
            span if is_whole || span >= 5.0 => 0,
            span if span >= 0.1 || (span <= 0.0 && high.abs() >= size) => 1,
            span => (-(if span > 0.0 { span } else { high.abs() }).log10().floor()).clamp(2.0, 6.0)
                as usize,
        };
        let step = size / 10_f64.powi(decimals as i32);
        // The 1e-6 absorbs floating-point error: 21.4 / 0.1 is not exactly 214.
        let mut low = min.unwrap_or((low / step + 1e-6).floor() * step);
        let mut high = max.unwrap_or((high / step - 1e-6).ceil() * step);
        if high <= low {
            // Widen an empty range by one step. Each new end is computed from the other's old
            // value.
            (low, high) = (min.unwrap_or(high - step), max.unwrap_or(low + step));
        }
        Axis {
            low,
            high,
            labels: Some([low, high].map(|end| self.unit.write(end, Some(decimals)))),
        }
    }

    /// Draws the graph and its labels in black over the whole of `ink`, which must be white.
    pub(crate) fn draw(&self, ink: &mut Picture) {
        let size = ink.size();
        // The labels leave room for fewer points, and those points may need a different range.
        let mut axis = self.axis(size.width);
        let layout = axis.labels.as_ref().and_then(|labels| GraphLayout::find(labels, size));
        let area = layout.as_ref().map_or(Rect::from_size(size), |layout| layout.line);
        if let Some(layout) = layout {
            let fewer = self.axis(area.size.width);
            if fewer.labels.as_ref().is_some_and(|labels| label_width(labels) <= layout.cells) {
                axis = fewer;
            }
            if let Some(labels) = &axis.labels {
                layout.write(labels, ink);
            }
        }
        let point = |age: usize| axis.fraction(self.points.get(age).copied().flatten());
        chart::graph(ink, area, (0..area.size.width).rev().map(point));
    }
}

/// Returns the width of the longer label, in characters.
fn label_width(labels: &[String; 2]) -> usize {
    labels.iter().map(|label| text::width_in_cells(label)).max().unwrap_or(0)
}

/// The positions of a graph's plot and axis labels.
struct GraphLayout {
    /// The area in which the points are plotted.
    line: Rect,
    /// The font of the labels.
    font: Font,
    /// The width of each label, in characters.
    cells: usize,
    /// True if the graph is too short to stack its labels, so they share a line as `low..high`.
    is_one_line: bool,
}

impl GraphLayout {
    /// Lays out a graph of the given size in dots. Places the labels to the left of the plot or, on
    /// a narrow panel, above and below it. Returns `None` if they fit nowhere.
    fn find(labels: &[String; 2], Size { width, height }: Size) -> Option<Self> {
        let cells = label_width(labels);
        let beside = |font: Font, is_one_line: bool, max_width: usize| {
            let (columns, lines) = if is_one_line { (2 * cells + 2, 1) } else { (cells, 2) };
            let x = columns * font.cell_size().width + 2;
            (x <= max_width && lines * font.cell_size().height <= height + 1).then(|| {
                let line = Rect { x, y: 0, size: Size::new(width - x, height) };
                Self { line, font, cells, is_one_line }
            })
        };
        let around = |font: Font| {
            let y = font.cell_size().height;
            (height >= 4 * y && cells * font.cell_size().width <= width).then(|| {
                let line = Rect { x: 0, y, size: Size::new(width, height - 2 * y - 1) };
                Self { line, font, cells, is_one_line: false }
            })
        };
        let fonts = [Font::F5X8, Font::F4X6];
        (fonts.into_iter().find_map(|font| beside(font, false, width / 3)))
            .or_else(|| fonts.into_iter().find_map(around))
            .or_else(|| beside(Font::F4X6, false, width * 3 / 5))
            .or_else(|| beside(Font::F4X6, true, width * 3 / 5))
    }

    /// Draws the labels of the axis's bottom and top into `ink`.
    fn write(&self, [low, high]: &[String; 2], ink: &mut Picture) {
        let cell = self.font.cell_size();
        // The bottom row of a cell is for descenders, which digits do not have.
        let bottom = (ink.size().height + 1).saturating_sub(cell.height);
        let lines = if self.is_one_line {
            vec![(format!("{low}..{high}"), 2 * self.cells + 2, bottom / 2)]
        } else {
            vec![(high.clone(), self.cells, 0), (low.clone(), self.cells, bottom)]
        };
        for (label, cells, y) in lines {
            let style = Style {
                font: Some(self.font),
                align: Some(Align::Right),
                overflow: Overflow::Cut,
                ..Style::default()
            };
            let typeset = text::typeset(&label, style, Size::new(cells * cell.width, cell.height));
            ink.blit(&typeset.picture, 0, y);
        }
    }
}

/// Formats a fraction as a percentage from 0 to 100 for `panelctl pages --print`. `None` gives
/// `--`.
pub fn percent(fraction: Option<f64>) -> String {
    fraction
        .map_or(PLACEHOLDER.into(), |fraction| format!("{:.0} %", 100.0 * fraction.clamp(0.0, 1.0)))
}

/// Formats the axis range if the graph has labels, or else the height of its newest point in
/// percent.
impl fmt::Display for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let axis = self.axis(usize::MAX);
        match &axis.labels {
            Some([low, high]) => write!(f, "{low} to {high}"),
            None => f.write_str(&percent(axis.fraction(self.points.first().copied().flatten()))),
        }
    }
}
