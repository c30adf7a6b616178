//! Greyscale pictures, their geometry, and the conversion of any framebuffer to a panel's dots.
//! Nothing in this module does I/O.
//!
//! A shade is a byte from 0 (black) to 255 (white). Coordinates start at the top left corner.

mod average_rows;
mod cells;
mod columns;
mod convert;
mod dither;
mod greys;
mod layout;
mod levels;
mod placement;
pub mod still;
mod thin_lines;

use std::convert::Infallible;

pub use convert::{Conversion, Converter, Memory};
pub use dither::Dither;
use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::{DrawTarget, OriginDimensions, Pixel};
pub use layout::{Channel, Format, Layout, MAX_SIDE, RawFormat, luma};
pub use levels::Levels;
pub use placement::{Filter, Placement, Scale, spans};

/// The darkest shade.
pub const BLACK: u8 = 0;
/// The lightest shade.
pub const WHITE: u8 = 255;

/// A width and a height, usually in pixels or dots. It is displayed as `128x64`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Size {
    pub width: usize,
    pub height: usize,
}

impl Size {
    pub const fn new(width: usize, height: usize) -> Self {
        Self { width, height }
    }

    /// Returns the size after `rotation`: a quarter turn swaps the width and the height.
    pub fn rotated(self, rotation: Rotation) -> Self {
        match rotation {
            Rotation::None | Rotation::Half => self,
            Rotation::Right | Rotation::Left => Self::new(self.height, self.width),
        }
    }
}

impl std::fmt::Display for Size {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}

/// A rectangle whose top left corner is at (`x`, `y`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rect {
    pub x: usize,
    pub y: usize,
    pub size: Size,
}

impl Rect {
    /// Returns the rectangle of `size` whose top left corner is at (0, 0).
    pub const fn from_size(size: Size) -> Self {
        Self { x: 0, y: 0, size }
    }

    /// Returns true if the point (`x`, `y`) lies inside this rectangle.
    pub fn contains(self, x: usize, y: usize) -> bool {
        // A coordinate before the start wraps round to a huge number, and so fails the comparison.
        x.wrapping_sub(self.x) < self.size.width && y.wrapping_sub(self.y) < self.size.height
    }

    /// Returns true if `other` lies entirely inside this rectangle.
    pub fn covers(self, other: Self) -> bool {
        let last = |start: usize, side: usize| (start + side).saturating_sub(1);
        self.contains(other.x, other.y)
            && self.contains(last(other.x, other.size.width), last(other.y, other.size.height))
    }

    /// Returns the coordinates `(x, y)` of every dot in this rectangle, row by row.
    pub fn dots(self) -> impl Iterator<Item = (usize, usize)> {
        let row = move |y| (self.x..self.x + self.size.width).map(move |x| (x, y));
        (self.y..self.y + self.size.height).flat_map(row)
    }
}

/// A rotation by a multiple of 90 degrees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rotation {
    /// No rotation.
    None,
    /// A rotation by 90 degrees clockwise.
    Right,
    /// A rotation by 180 degrees.
    Half,
    /// A rotation by 90 degrees anticlockwise.
    Left,
}

impl Rotation {
    /// Returns the clockwise rotation by `degrees`, or `None` unless that is 0, 90, 180 or 270.
    pub fn from_degrees(degrees: u16) -> Option<Self> {
        match degrees {
            0 => Some(Self::None),
            90 => Some(Self::Right),
            180 => Some(Self::Half),
            270 => Some(Self::Left),
            _ => None,
        }
    }

    /// Returns the rotation that undoes this one.
    pub fn inverse(self) -> Self {
        match self {
            Self::Right => Self::Left,
            Self::Left => Self::Right,
            same => same,
        }
    }
}

/// A greyscale picture with one byte per pixel, from 0 (black) to 255 (white). It always has at
/// least one pixel.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Picture {
    size: Size,
    /// The shades, row by row from the top left, with no padding between rows.
    pixels: Vec<u8>,
}

impl Picture {
    /// Creates a picture in which every pixel has `shade`. A width or height of 0 is raised to 1.
    pub fn filled(size: Size, shade: u8) -> Self {
        Self::from_fn(size, |_, _| shade)
    }

    /// Creates a picture by calling `shade(x, y)` for each pixel, row by row. A width or height of
    /// 0 is raised to 1.
    pub fn from_fn(size: Size, mut shade: impl FnMut(usize, usize) -> u8) -> Self {
        let size = Size::new(size.width.max(1), size.height.max(1));
        let mut pixels = Vec::with_capacity(size.width * size.height);
        for y in 0..size.height {
            pixels.extend((0..size.width).map(|x| shade(x, y)));
        }
        Self { size, pixels }
    }

    /// Creates a picture from its shades, row by row. Returns `None` if `pixels` is empty or its
    /// length is not `size.width * size.height`.
    pub fn from_pixels(size: Size, pixels: Vec<u8>) -> Option<Self> {
        if pixels.is_empty() || pixels.len() != size.width * size.height {
            return None;
        }
        Some(Self { size, pixels })
    }

    pub fn size(&self) -> Size {
        self.size
    }

    /// Returns all the shades, row by row from the top left.
    pub fn pixels(&self) -> &[u8] {
        &self.pixels
    }

    /// Returns all the shades for writing, row by row from the top left.
    pub fn pixels_mut(&mut self) -> &mut [u8] {
        &mut self.pixels
    }

    /// Returns the shades of row `y`. Panics if there is no such row.
    pub fn row(&self, y: usize) -> &[u8] {
        &self.pixels[y * self.size.width..][..self.size.width]
    }

    /// Returns the shades of row `y` for writing. Panics if there is no such row.
    pub fn row_mut(&mut self, y: usize) -> &mut [u8] {
        &mut self.pixels[y * self.size.width..][..self.size.width]
    }

    /// Replaces every shade with its opposite, so that black becomes white.
    pub fn invert(&mut self) {
        for pixel in &mut self.pixels {
            *pixel = !*pixel;
        }
    }

    /// Copies `other` onto this picture with its top left corner at (`x`, `y`). Whatever does not
    /// fit is clipped.
    pub fn blit(&mut self, other: &Picture, x: usize, y: usize) {
        let x = x.min(self.size.width);
        let width = other.size.width.min(self.size.width - x);
        for (from, to) in (0..other.size.height).zip(y..self.size.height) {
            self.row_mut(to)[x..][..width].copy_from_slice(&other.row(from)[..width]);
        }
    }

    /// Returns this picture rotated by `rotation`.
    pub fn rotated(self, rotation: Rotation) -> Self {
        if rotation == Rotation::None {
            return self;
        }
        let mut turned = Self::filled(self.size.rotated(rotation), BLACK);
        self.rotate_into(rotation, &mut turned);
        turned
    }

    /// Writes this picture, rotated by `rotation`, to `turned` without allocating. `turned` must
    /// already have the rotated size.
    pub fn rotate_into(&self, rotation: Rotation, turned: &mut Picture) {
        let Size { width, height } = self.size;
        for y in 0..turned.size.height {
            let row = turned.row_mut(y).iter_mut();
            let column = |x: usize| self.pixels[x..].iter().step_by(width);
            let copy = |(to, from): (&mut u8, &u8)| *to = *from;
            match rotation {
                Rotation::None => row.zip(self.row(y)).for_each(copy),
                Rotation::Half => row.rev().zip(self.row(height - 1 - y)).for_each(copy),
                Rotation::Right => row.rev().zip(column(y)).for_each(copy),
                Rotation::Left => row.zip(column(width - 1 - y)).for_each(copy),
            }
        }
    }
}

impl OriginDimensions for Picture {
    fn size(&self) -> embedded_graphics::geometry::Size {
        embedded_graphics::geometry::Size::new(self.size.width as u32, self.size.height as u32)
    }
}

/// Lets `embedded_graphics` draw on a picture. `BinaryColor::On` is black, like ink, and pixels
/// outside the picture are ignored.
impl DrawTarget for Picture {
    type Color = BinaryColor;
    type Error = Infallible;

    fn draw_iter<I>(&mut self, pixels: I) -> Result<(), Infallible>
    where
        I: IntoIterator<Item = Pixel<BinaryColor>>,
    {
        for Pixel(point, color) in pixels {
            if let (Ok(x), Ok(y)) = (usize::try_from(point.x), usize::try_from(point.y))
                && x < self.size.width
                && y < self.size.height
            {
                self.row_mut(y)[x] = if color.is_on() { BLACK } else { WHITE };
            }
        }
        Ok(())
    }
}
