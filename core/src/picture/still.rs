//! Converts a picture that is sent whole, for which there is time to look at all of it.

use super::cells::Grid;
use super::dither::{Ditherer, Shrinking};
use super::placement::Placement;
use super::{BLACK, Conversion, Converter, Dither, Levels, Picture, RawFormat, Scale, Size, WHITE};

/// A drawing that only happens to lie on a grid may lose no more than this of its size to it.
const MIN_SIZE_RATIO: f64 = 0.9;

/// `diffuse` spreads each dot's error to its neighbours, in place of `how.dither`. It is truer to a
/// photograph, but one changed pixel changes dots all over the glass.
pub fn convert(
    gray: &Picture,
    how: Conversion,
    diffuse: bool,
    room: Size,
) -> Result<Picture, String> {
    let placement = Placement::new(gray.size(), None, how.scale, room).unwrap_or_default();
    let is_resized = placement.from.size != placement.to.size;
    let grid = is_resized.then(|| Grid::find(gray, room)).flatten();
    match grid.and_then(|grid| Some((dots_per_cell(&grid, gray.size(), how.scale, room)?, grid))) {
        Some((scale, grid)) => convert_cells(&grid, scale, gray.size(), how, diffuse, room),
        None => scale(gray, how, diffuse, room),
    }
}

/// For a picture that has its size already.
pub fn dither(mut gray: Picture, levels: Levels) -> Picture {
    if gray.pixels().iter().fold(false, |any, shade| any | !matches!(*shade, BLACK | WHITE)) {
        let how = Conversion { levels, ..Conversion::default() };
        Ditherer::new(how, Shrinking::None, false).dither_all(&mut gray);
    }
    gray
}

fn scale(gray: &Picture, how: Conversion, diffuse: bool, room: Size) -> Result<Picture, String> {
    let mut converter = Converter::new(how, room);
    converter.update(&RawFormat::Gray8.layout(gray.size())?, &mut gray.pixels())?;
    if diffuse {
        converter.diffuse();
    }
    Ok(converter.into_dots())
}

fn dots_per_cell(grid: &Grid<'_>, source: Size, scale: Scale, room: Size) -> Option<usize> {
    let sides = [(room.width, source.width), (room.height, source.height)];
    let [across, down] = sides.map(|(dots, pixels)| dots as f64 / pixels as f64 * grid.pitch);
    let (exact, mut whole) = match scale {
        Scale::Fill => (across.max(down), (across.max(down) - 1e-6).ceil() as usize),
        _ => (across.min(down), (across.min(down) + 1e-6) as usize),
    };
    if scale == Scale::Fit && whole < 2 && grid.is_dense && grid.has_uniform_border() {
        // A scanner needs dots more than it needs a wide border.
        let fits = |dots: usize, border: usize| {
            dots * (grid.core[0] + border) <= room.width
                && dots * (grid.core[1] + border) <= room.height
        };
        whole = if fits(2, 2) { 2 } else { whole.max(fits(1, 0).into()) };
    }
    let is_close = (MIN_SIZE_RATIO..=1.0 / MIN_SIZE_RATIO).contains(&(whole as f64 / exact));
    // A cell that is larger than the panel needs no keeping whole, and would take its square in memory.
    ((1..=room.width.max(room.height)).contains(&whole) && (grid.is_dense || is_close))
        .then_some(whole)
}

fn convert_cells(
    grid: &Grid<'_>,
    dots: usize,
    source: Size,
    how: Conversion,
    diffuse: bool,
    room: Size,
) -> Result<Picture, String> {
    // For each axis: the dots that the picture covers, and the dot at which its first edge lies.
    let axis = |axis: usize, pixels: usize, side: usize| {
        let scaled = |pixels: usize| (pixels as f64 / grid.pitch * dots as f64).round() as isize;
        let start = (side as isize - scaled(pixels)).div_euclid(2);
        let (core, spare) =
            ((grid.core[axis] * dots) as isize, side as isize - (grid.core[axis] * dots) as isize);
        let edge = start + scaled(grid.first[axis]);
        let edge = if spare >= 0 && core > 0 && how.scale == Scale::Fit {
            edge.clamp(0, spare)
        } else {
            edge
        };
        (start.max(0)..(start + scaled(pixels)).min(side as isize), edge)
    };
    let ((columns, left), (rows, top)) =
        (axis(0, source.width, room.width), axis(1, source.height, room.height));
    let cell = |dot: isize, edge: isize| (dot - edge).div_euclid(dots as isize);
    let first = [cell(columns.start, left), cell(rows.start, top)];
    let count = Size::new(
        (cell(columns.end - 1, left) - first[0] + 1) as usize,
        (cell(rows.end - 1, top) - first[1] + 1) as usize,
    );
    let is_stark = how.dither == Dither::Auto && how.levels == Levels::Two && grid.is_dense;
    let cells = Picture::from_fn(count, |x, y| {
        let at = [first[0] + x as isize, first[1] + y as isize];
        if is_stark { grid.binary_shade(at) } else { grid.shade(at) }
    });
    let enlarged = scale(
        &cells,
        how,
        diffuse,
        Size::new(cells.size().width * dots, cells.size().height * dots),
    )?;
    let bars = if how.invert { !how.background } else { how.background };
    Ok(Picture::from_fn(room, |x, y| match (x as isize, y as isize) {
        (x, y) if columns.contains(&x) && rows.contains(&y) => {
            let within = |dot: isize, edge: isize, first: isize| {
                (dot - edge - first * dots as isize) as usize
            };
            enlarged.row(within(y, top, first[1]))[within(x, left, first[0])]
        }
        _ => bars,
    }))
}
