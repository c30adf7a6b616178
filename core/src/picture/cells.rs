//! Finds the grid of a picture that is made of equal square cells, as a QR code or pixel art is.

use super::{BLACK, Picture, Size, WHITE};

/// Under this pitch, edges that are a pixel off would fit any grid.
const MIN_INEXACT_PITCH: f64 = 3.0;

/// Where shades change along one axis.
struct Edges {
    at: Vec<usize>,
    /// The shortest run between two changes of one row or column.
    shortest: usize,
}

impl Edges {
    /// `None` as soon as there are more than `most`.
    fn find(
        along: usize,
        across: usize,
        most: usize,
        shade: impl Fn(usize, usize) -> u8,
    ) -> Option<Self> {
        let (mut at, mut shortest, mut last) = (Vec::new(), usize::MAX, vec![None; across]);
        for here in 1..along {
            let mut is_edge = false;
            for (line, last) in last.iter_mut().enumerate() {
                if shade(here, line) != shade(here - 1, line) {
                    shortest =
                        shortest.min(last.replace(here).map_or(usize::MAX, |last| here - last));
                    is_edge = true;
                }
            }
            at.extend(is_edge.then_some(here));
            if at.len() > most {
                return None;
            }
        }
        Some(Self { at, shortest })
    }

    fn first(&self) -> usize {
        self.at.first().copied().unwrap_or(0)
    }

    fn length(&self) -> usize {
        self.at.last().map_or(0, |last| last - self.first())
    }

    fn lie_on_grid(&self, pitch: f64) -> bool {
        let slack = if pitch < MIN_INEXACT_PITCH { 1e-6 } else { 1.0 };
        self.at
            .iter()
            .map(|at| (at - self.first()) as f64 / pitch)
            .all(|cells| (cells - cells.round()).abs() * pitch < slack)
    }
}

pub struct Grid<'a> {
    picture: &'a Picture,
    /// Pixels a cell.
    pub pitch: f64,
    /// Across and down: where the first edge lies, and the cells from there to the last.
    pub first: [usize; 2],
    pub core: [usize; 2],
    /// Most lines of the grid are edges, so it is no accident.
    pub is_dense: bool,
    /// If it has only two shades, the darkest that counts as the lighter.
    cut: Option<u8>,
}

impl<'a> Grid<'a> {
    /// One of no more cells than `room` has dots, apart from its margins.
    pub fn find(picture: &'a Picture, room: Size) -> Option<Self> {
        let mut counts = [0usize; 256];
        picture.pixels().iter().for_each(|shade| counts[usize::from(*shade)] += 1);
        let (low, high) =
            (counts.iter().position(|n| *n > 0)?, counts.iter().rposition(|n| *n > 0)?);
        let cut = Some((low + high).div_ceil(2) as u8);
        if counts[low] + counts[high] == picture.pixels().len() {
            return Self::fit(picture, room, cut, 1.0);
        }
        // Two shades that a JPEG or a browser's scaling has blurred.
        let quarter = (high - low) / 4;
        let between: usize = counts[low + quarter..=high - quarter].iter().sum();
        let is_blurred = high - low > 128 && 4 * between < picture.pixels().len();
        Self::fit(picture, room, None, 2.0).or_else(|| {
            is_blurred
                .then(|| Self::fit(picture, room, cut, MIN_INEXACT_PITCH))?
                .filter(|grid| grid.is_dense)
        })
    }

    fn fit(picture: &'a Picture, room: Size, cut: Option<u8>, min_pitch: f64) -> Option<Self> {
        let (Size { width, height }, pixels) = (picture.size(), picture.pixels());
        let shade = |x: usize, y: usize| {
            cut.map_or(pixels[y * width + x], |cut| (pixels[y * width + x] >= cut).into())
        };
        // A blurred edge can wander between two pixels.
        let most = 2 * room.width.max(room.height) + 2;
        let axes = [
            Edges::find(width, height, most, shade)?,
            Edges::find(height, width, most, |y, x| shade(x, y))?,
        ];
        let longest = axes.iter().map(Edges::length).max().filter(|length| *length > 0)?;
        let shortest = axes.iter().map(|edges| edges.shortest).min()?;
        let pitches = (1..=most / 2).map(|cells| longest as f64 / cells as f64);
        let pitch = pitches
            .filter(|pitch| *pitch >= min_pitch && *pitch < shortest.saturating_add(2) as f64)
            .find(|pitch| axes.iter().all(|edges| edges.lie_on_grid(*pitch)))?;
        let core = axes.each_ref().map(|edges| (edges.length() as f64 / pitch).round() as usize);
        let is_dense = axes.iter().zip(core).all(|(edges, cells)| 2 * edges.at.len() >= cells)
            && core[0].max(core[1]) >= 6;
        Some(Self { picture, pitch, first: axes.each_ref().map(Edges::first), core, is_dense, cut })
    }

    /// The shade of a cell, counted from the first edges. Margins go on for ever.
    pub fn shade(&self, cell: [isize; 2]) -> u8 {
        let Size { width, height } = self.picture.size();
        let middle = |axis: usize, side: usize| {
            ((self.first[axis] as f64 + (cell[axis] as f64 + 0.5) * self.pitch) as usize)
                .min(side - 1)
        };
        self.picture.row(middle(1, height))[middle(0, width)]
    }

    /// Likewise, but black or white if it has only two shades.
    pub fn binary_shade(&self, cell: [isize; 2]) -> u8 {
        let shade = self.shade(cell);
        self.cut.map_or(shade, |cut| if shade >= cut { WHITE } else { BLACK })
    }

    /// Whether its margins are all of one shade, so that they can be narrowed.
    pub fn has_uniform_border(&self) -> bool {
        let [across, down] = self.core.map(|cells| cells as isize);
        let rows = (-1..=across).flat_map(|x| [[x, -1], [x, down]]);
        let columns = (-1..=down).flat_map(|y| [[-1, y], [across, y]]);
        rows.chain(columns).all(|cell| self.binary_shade(cell) == self.binary_shade([-1, -1]))
    }
}
