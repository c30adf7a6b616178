//! Converts a still picture to a panel's dots.
//!
//! A still picture arrives whole, so there is time to analyse all of it. If it is made of square
//! cells, such as a QR code or pixel art, every cell is scaled to the same whole number of dots.

use std::ops::Range;

use super::cells::Grid;
use super::dither::{Ditherer, Shrinking};
use super::placement::Placement;
use super::{BLACK, Conversion, Converter, Dither, Levels, Picture, RawFormat, Scale, Size, WHITE};

/// The smallest fraction of its normally scaled size to which a drawing may be reduced so that each
/// square of its pixel grid gets a whole number of dots. The reciprocal limits enlargement. Beyond
/// these limits it is scaled as usual, unless the grid is unmistakable, like a QR code's.
const MIN_SIZE_RATIO: f64 = 0.9;
/// The tolerance for floating-point error when the side of a cell (a square of a QR code or of
/// pixel art) is rounded up or down to whole dots.
const EPSILON: f64 = 1e-6;

/// Whether [`convert`] dithers by error diffusion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Diffusion {
    /// The picture is dithered as `Conversion::dither` specifies.
    Off,
    /// Error diffusion replaces `Conversion::dither`.
    On,
}

/// Scales and dithers the greyscale picture `gray` to a picture of `room` dots. The squares of a QR
/// code or of pixel art all get the same whole number of dots where possible.
///
/// With `Diffusion::On`, error diffusion replaces `conversion.dither`. Diffusion is truer to a
/// photograph, but one changed pixel changes dots all over the glass.
///
/// Returns an error message if `gray` is too large, or if `conversion.crop` lies outside it.
pub fn convert(
    gray: &Picture,
    conversion: Conversion,
    diffusion: Diffusion,
    room: Size,
) -> Result<Picture, String> {
    let placement = Placement::new(gray.size(), None, conversion.scale, room).unwrap_or_default();
    let is_resized = placement.from.size != placement.to.size;
    if is_resized
        && let Some(grid) = Grid::find(gray, room)
        && let Some(cell_dots) = dots_per_cell(&grid, gray.size(), conversion.scale, room)
    {
        convert_cells(&grid, cell_dots, gray.size(), conversion, diffusion, room)
    } else {
        convert_pixels(gray, conversion, diffusion, room)
    }
}

/// Dithers `gray` to `levels` without scaling it. A picture that is all black and white is returned
/// unchanged.
pub fn dither(mut gray: Picture, levels: Levels) -> Picture {
    // Unlike `any`, this fold has no early exit, so the compiler can vectorise it.
    let has_greys =
        gray.pixels().iter().fold(false, |found, shade| found | !matches!(*shade, BLACK | WHITE));
    if has_greys {
        let conversion = Conversion { levels, ..Conversion::default() };
        Ditherer::new(conversion, Shrinking::None, false).dither_all(&mut gray);
    }
    gray
}

/// Scales and dithers `gray` to `room` dots with a `Converter`, without looking for the grid of a
/// QR code or of pixel art. If `diffusion` is on, it dithers by error diffusion. Returns an error
/// message if `gray` is too large or the crop lies outside it.
fn convert_pixels(
    gray: &Picture,
    conversion: Conversion,
    diffusion: Diffusion,
    room: Size,
) -> Result<Picture, String> {
    let mut converter = Converter::new(conversion, room);
    let layout = RawFormat::Gray8.layout(gray.size())?;
    converter.update(&layout, &mut gray.pixels())?;
    if diffusion == Diffusion::On {
        converter.diffuse();
    }
    Ok(converter.into_dots())
}

/// Chooses the side of a cell (a square of a QR code or of pixel art), in whole dots, for showing a
/// picture of `source` pixels in `room` dots. Returns `None` if no whole number suits, and the
/// picture should be scaled as usual.
fn dots_per_cell(grid: &Grid<'_>, source: Size, scale: Scale, room: Size) -> Option<usize> {
    let across = room.width as f64 / source.width as f64 * grid.pitch;
    let down = room.height as f64 / source.height as f64 * grid.pitch;
    let (exact, mut whole) = match scale {
        Scale::Fill => (across.max(down), (across.max(down) - EPSILON).ceil() as usize),
        Scale::Fit | Scale::None => (across.min(down), (across.min(down) + EPSILON) as usize),
    };
    if scale == Scale::Fit && whole < 2 && grid.is_dense && grid.has_uniform_border() {
        // A QR scanner needs large cells more than it needs a wide border, so crop the border.
        let fits = |cell_dots: usize, border_cells: usize| {
            cell_dots * (grid.core_cells[0] + border_cells) <= room.width
                && cell_dots * (grid.core_cells[1] + border_cells) <= room.height
        };
        if fits(2, 2) {
            whole = 2;
        } else if fits(1, 0) {
            whole = 1;
        }
    }
    let is_close = (MIN_SIZE_RATIO..=1.0 / MIN_SIZE_RATIO).contains(&(whole as f64 / exact));
    // A cell that is larger than the panel need not be kept whole, and the memory for enlarging it
    // would grow with the square of its side.
    let is_in_range = (1..=room.width.max(room.height)).contains(&whole);
    (is_in_range && (grid.is_dense || is_close)).then_some(whole)
}

/// The position of a picture's cells (the squares of a QR code or of pixel art) on the panel, along
/// one axis. Cell 0 starts at the first change of shade, so the cells of the margin before it have
/// negative indices.
struct CellAxis {
    /// The dots that the picture covers.
    covered: Range<isize>,
    /// The dot at which cell 0 starts, which may lie outside the panel.
    origin: isize,
    /// The side of a cell, in dots.
    cell_dots: isize,
    /// The index of the first cell that is at least partly visible.
    first_cell: isize,
}

impl CellAxis {
    /// Centres a picture that is `pixels` long on a side of the panel that is `side` dots long.
    /// `axis` is 0 for x and 1 for y.
    fn new(
        grid: &Grid<'_>,
        axis: usize,
        pixels: usize,
        side: usize,
        cell_dots: usize,
        scale: Scale,
    ) -> Self {
        let side = side as isize;
        let to_dots =
            |pixels: usize| (pixels as f64 / grid.pitch * cell_dots as f64).round() as isize;
        let length = to_dots(pixels);
        let start = (side - length).div_euclid(2);
        let core_dots = (grid.core_cells[axis] * cell_dots) as isize;
        let spare_dots = side - core_dots;
        let mut origin = start + to_dots(grid.origin[axis]);
        if spare_dots >= 0 && core_dots > 0 && scale == Scale::Fit {
            // Keep the whole core on the panel, even if the margins are unequal.
            origin = origin.clamp(0, spare_dots);
        }
        let covered = start.max(0)..(start + length).min(side);
        let cell_dots = cell_dots as isize;
        let first_cell = (covered.start - origin).div_euclid(cell_dots);
        Self { covered, origin, cell_dots, first_cell }
    }

    /// Returns the number of cells that are at least partly visible.
    fn visible_cells(&self) -> usize {
        let last_cell = (self.covered.end - 1 - self.origin).div_euclid(self.cell_dots);
        (last_cell - self.first_cell + 1) as usize
    }

    /// Returns the distance in dots from the start of the first visible cell to the panel's `dot`,
    /// which must be one that the picture covers.
    fn offset(&self, dot: isize) -> usize {
        (dot - self.origin - self.first_cell * self.cell_dots) as usize
    }
}

/// Converts the picture of `grid`, whose size in pixels is `source`, to `room` dots, so that every
/// cell (a square of a QR code or of pixel art) becomes a square with sides of `cell_dots` dots.
fn convert_cells(
    grid: &Grid<'_>,
    cell_dots: usize,
    source: Size,
    conversion: Conversion,
    diffusion: Diffusion,
    room: Size,
) -> Result<Picture, String> {
    let columns = CellAxis::new(grid, 0, source.width, room.width, cell_dots, conversion.scale);
    let rows = CellAxis::new(grid, 1, source.height, room.height, cell_dots, conversion.scale);

    // Sample one pixel for each visible cell, and enlarge that picture by a whole factor.
    let is_binary =
        conversion.dither == Dither::Auto && conversion.levels == Levels::Two && grid.is_dense;
    let cell_count = Size::new(columns.visible_cells(), rows.visible_cells());
    let cells = Picture::from_fn(cell_count, |x, y| {
        let cell = [columns.first_cell + x as isize, rows.first_cell + y as isize];
        if is_binary { grid.binary_shade(cell) } else { grid.shade(cell) }
    });
    let enlarged_size = Size::new(cells.size().width * cell_dots, cells.size().height * cell_dots);
    let enlarged = convert_pixels(&cells, conversion, diffusion, enlarged_size)?;

    let bar_shade = if conversion.invert { !conversion.background } else { conversion.background };
    Ok(Picture::from_fn(room, |x, y| {
        let (x, y) = (x as isize, y as isize);
        if columns.covered.contains(&x) && rows.covered.contains(&y) {
            enlarged.row(rows.offset(y))[columns.offset(x)]
        } else {
            bar_shade
        }
    }))
}
