//! Detects the grid of a picture that is made of equal square cells, such as a QR code or pixel
//! art, so that `still` can scale every cell to the same whole number of dots.

use super::{BLACK, Picture, Size, WHITE};

/// The smallest side of a cell (a square of a QR code or of pixel art), in pixels, for which a
/// change of shade may be up to a pixel off its grid line. With smaller cells, such inexact edges
/// would fit any grid.
const MIN_INEXACT_PITCH: f64 = 3.0;
/// The fewest cells (squares of a QR code or of pixel art) that a detected grid needs on at least
/// one axis to count as dense, which means that it cannot be an accident.
const MIN_DENSE_CELLS: usize = 6;

/// The positions along one axis of a picture at which the shade changes in any row or column.
struct Edges {
    /// The coordinate of the first pixel after each edge, in ascending order.
    positions: Vec<usize>,
    /// The shortest distance in pixels between two changes of shade within one row or column, or
    /// `usize::MAX` if none changes twice.
    shortest_run: usize,
}

impl Edges {
    /// Finds the edges along one axis, in `line_count` rows or columns of `length` pixels each.
    /// `shade(position, line)` gives a pixel. Returns `None` as soon as there are more than
    /// `max_edges`.
    fn find(
        length: usize,
        line_count: usize,
        max_edges: usize,
        shade: impl Fn(usize, usize) -> u8,
    ) -> Option<Self> {
        let mut positions = Vec::new();
        let mut shortest_run = usize::MAX;
        let mut last_changes = vec![None; line_count];
        for position in 1..length {
            let mut is_edge = false;
            for (line, last_change) in last_changes.iter_mut().enumerate() {
                if shade(position, line) != shade(position - 1, line) {
                    if let Some(previous) = *last_change {
                        shortest_run = shortest_run.min(position - previous);
                    }
                    *last_change = Some(position);
                    is_edge = true;
                }
            }
            if is_edge {
                positions.push(position);
            }
            if positions.len() > max_edges {
                return None;
            }
        }
        Some(Self { positions, shortest_run })
    }

    /// Returns the position of the first edge, or 0 if there are no edges.
    fn first(&self) -> usize {
        self.positions.first().copied().unwrap_or(0)
    }

    /// Returns the distance in pixels from the first edge to the last, or 0 if there are no edges.
    fn length(&self) -> usize {
        self.positions.last().map_or(0, |last| last - self.first())
    }

    /// Returns true if every edge is a multiple of `pitch` pixels away from the first edge. If
    /// `pitch` is at least `MIN_INEXACT_PITCH`, an error of less than one pixel is allowed.
    fn lie_on_grid(&self, pitch: f64) -> bool {
        let tolerance = if pitch < MIN_INEXACT_PITCH { 1e-6 } else { 1.0 };
        self.positions
            .iter()
            .map(|position| (position - self.first()) as f64 / pitch)
            .all(|cells| (cells - cells.round()).abs() * pitch < tolerance)
    }
}

/// A grid of equal square cells, as in a QR code or pixel art, that was detected in a picture.
///
/// The grid's core reaches from the first change of shade to the last on each axis. Whatever lies
/// outside the core is the margin.
pub struct Grid<'a> {
    picture: &'a Picture,
    /// The side of a cell in pixels, which need not be a whole number.
    pub pitch: f64,
    /// The pixel coordinates `[x, y]` of the first changes of shade, which is where the grid's
    /// margin ends.
    pub origin: [usize; 2],
    /// The number of cells, as `[columns, rows]`, between the first and the last change of shade.
    /// This part of the grid is its core, and the rest is margin.
    pub core_cells: [usize; 2],
    /// True if the grid has at least `MIN_DENSE_CELLS` cells on one axis, and the shade changes at
    /// half or more of its lines, so that the picture cannot be fitting it by accident.
    pub is_dense: bool,
    /// The darkest shade that counts as light, if the picture is treated as having only two shades.
    /// It is `None` if every change of shade counts.
    threshold: Option<u8>,
}

impl<'a> Grid<'a> {
    /// Detects a grid in `picture`, for showing it in `room` dots. Returns `None` if there is no
    /// grid, or if, without its margin, it has more cells along an axis than the longer side of
    /// `room` has dots, plus one.
    pub fn find(picture: &'a Picture, room: Size) -> Option<Self> {
        let mut histogram = [0usize; 256];
        for shade in picture.pixels() {
            histogram[usize::from(*shade)] += 1;
        }
        let darkest = histogram.iter().position(|count| *count > 0)?;
        let lightest = histogram.iter().rposition(|count| *count > 0)?;
        let threshold = Some((darkest + lightest).div_ceil(2) as u8);
        let has_two_shades = histogram[darkest] + histogram[lightest] == picture.pixels().len();
        if has_two_shades {
            return Self::fit(picture, room, threshold, 1.0);
        }
        if let Some(grid) = Self::fit(picture, room, None, 2.0) {
            return Some(grid);
        }

        // The picture may have had two shades before JPEG or a browser's scaling blurred it.
        let contrast = lightest - darkest;
        let quarter = contrast / 4;
        let midtones: usize = histogram[darkest + quarter..=lightest - quarter].iter().sum();
        let is_blurred = contrast > 128 && 4 * midtones < picture.pixels().len();
        if !is_blurred {
            return None;
        }
        Self::fit(picture, room, threshold, MIN_INEXACT_PITCH).filter(|grid| grid.is_dense)
    }

    /// Returns the coarsest grid, of at least `min_pitch` pixels per cell, that all the picture's
    /// edges lie on. With a `threshold`, only changes between dark and light count as edges.
    /// Returns `None` if no grid fits, or if there is too much detail for `room` dots.
    fn fit(
        picture: &'a Picture,
        room: Size,
        threshold: Option<u8>,
        min_pitch: f64,
    ) -> Option<Self> {
        let Size { width, height } = picture.size();
        let pixels = picture.pixels();
        let shade = |x: usize, y: usize| {
            let pixel = pixels[y * width + x];
            threshold.map_or(pixel, |threshold| u8::from(pixel >= threshold))
        };
        let max_cells = room.width.max(room.height) + 1;
        // A blurred edge can wander between two pixels, and is then found twice.
        let max_edges = 2 * max_cells;
        let axes = [
            Edges::find(width, height, max_edges, shade)?,
            Edges::find(height, width, max_edges, |y, x| shade(x, y))?,
        ];
        let longest = axes.iter().map(Edges::length).max().filter(|length| *length > 0)?;
        let shortest_run = axes.iter().map(|edges| edges.shortest_run).min()?;
        let pitch_range = min_pitch..shortest_run.saturating_add(2) as f64;
        let pitch = (1..=max_cells)
            .map(|cells| longest as f64 / cells as f64)
            .filter(|pitch| pitch_range.contains(pitch))
            .find(|pitch| axes.iter().all(|edges| edges.lie_on_grid(*pitch)))?;

        let origin = axes.each_ref().map(Edges::first);
        let core_cells =
            axes.each_ref().map(|edges| (edges.length() as f64 / pitch).round() as usize);
        let most_lines_are_edges =
            axes.iter().zip(core_cells).all(|(edges, cells)| 2 * edges.positions.len() >= cells);
        let is_dense = most_lines_are_edges && core_cells[0].max(core_cells[1]) >= MIN_DENSE_CELLS;
        Some(Self { picture, pitch, origin, core_cells, is_dense, threshold })
    }

    /// Returns the shade at the centre of the cell `[column, row]`, where `[0, 0]` is the top left
    /// cell inside the grid's margin. A cell outside the picture gets the shade of the nearest
    /// pixel.
    pub fn shade(&self, cell: [isize; 2]) -> u8 {
        let Size { width, height } = self.picture.size();
        let centre = |axis: usize, side: usize| {
            let position = self.origin[axis] as f64 + (cell[axis] as f64 + 0.5) * self.pitch;
            (position as usize).min(side - 1)
        };
        self.picture.row(centre(1, height))[centre(0, width)]
    }

    /// Returns the shade of the cell `[column, row]` as pure black or white if the picture has only
    /// two shades, and otherwise unchanged.
    pub fn binary_shade(&self, cell: [isize; 2]) -> u8 {
        let shade = self.shade(cell);
        match self.threshold {
            Some(threshold) if shade >= threshold => WHITE,
            Some(_) => BLACK,
            None => shade,
        }
    }

    /// Returns true if the innermost cells of the grid's margin all have the same shade, so that
    /// the margin can be narrowed.
    pub fn has_uniform_border(&self) -> bool {
        let [columns, rows] = self.core_cells.map(|cells| cells as isize);
        let top_and_bottom = (-1..=columns).flat_map(|x| [[x, -1], [x, rows]]);
        let sides = (-1..=rows).flat_map(|y| [[-1, y], [columns, y]]);
        let corner_shade = self.binary_shade([-1, -1]);
        top_and_bottom.chain(sides).all(|cell| self.binary_shade(cell) == corner_shade)
    }
}
