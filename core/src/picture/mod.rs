//! Pictures, and the way from any framebuffer to a panel's dots. Nothing here does I/O.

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

pub const BLACK: u8 = 0;
pub const WHITE: u8 = 255;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Size {
    pub width: usize,
    pub height: usize,
}

impl Size {
    pub const fn new(width: usize, height: usize) -> Self {
        Self { width, height }
    }

    pub fn turned(self, rotation: Rotation) -> Self {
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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rect {
    pub x: usize,
    pub y: usize,
    pub size: Size,
}

impl Rect {
    /// All of something of this size.
    pub const fn of(size: Size) -> Self {
        Self { x: 0, y: 0, size }
    }

    pub fn contains(self, x: usize, y: usize) -> bool {
        x.wrapping_sub(self.x) < self.size.width && y.wrapping_sub(self.y) < self.size.height
    }

    pub fn covers(self, other: Self) -> bool {
        let last = |start: usize, side: usize| (start + side).saturating_sub(1);
        self.contains(other.x, other.y)
            && self.contains(last(other.x, other.size.width), last(other.y, other.size.height))
    }

    /// Each of its dots, row by row.
    pub fn dots(self) -> impl Iterator<Item = (usize, usize)> {
        let row = move |y| (self.x..self.x + self.size.width).map(move |x| (x, y));
        (self.y..self.y + self.size.height).flat_map(row)
    }
}

/// Quarter turns; `Right` is clockwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rotation {
    None,
    Right,
    Half,
    Left,
}

impl Rotation {
    pub fn of_degrees(degrees: u16) -> Option<Self> {
        match degrees {
            0 => Some(Self::None),
            90 => Some(Self::Right),
            180 => Some(Self::Half),
            270 => Some(Self::Left),
            _ => None,
        }
    }

    pub fn reversed(self) -> Self {
        match self {
            Self::Right => Self::Left,
            Self::Left => Self::Right,
            same => same,
        }
    }
}

/// One byte a pixel, row by row. It is never empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Picture {
    size: Size,
    pixels: Vec<u8>,
}

impl Picture {
    pub fn filled(size: Size, shade: u8) -> Self {
        Self::from_fn(size, |_, _| shade)
    }

    pub fn from_fn(size: Size, mut shade: impl FnMut(usize, usize) -> u8) -> Self {
        let size = Size::new(size.width.max(1), size.height.max(1));
        let mut pixels = Vec::with_capacity(size.width * size.height);
        for y in 0..size.height {
            pixels.extend((0..size.width).map(|x| shade(x, y)));
        }
        Self { size, pixels }
    }

    /// `None` unless there is one for each dot.
    pub fn from_pixels(size: Size, pixels: Vec<u8>) -> Option<Self> {
        (!pixels.is_empty() && pixels.len() == size.width * size.height)
            .then_some(Self { size, pixels })
    }

    pub fn size(&self) -> Size {
        self.size
    }

    pub fn pixels(&self) -> &[u8] {
        &self.pixels
    }

    pub fn pixels_mut(&mut self) -> &mut [u8] {
        &mut self.pixels
    }

    pub fn row(&self, y: usize) -> &[u8] {
        &self.pixels[y * self.size.width..][..self.size.width]
    }

    pub fn row_mut(&mut self, y: usize) -> &mut [u8] {
        &mut self.pixels[y * self.size.width..][..self.size.width]
    }

    pub fn invert(&mut self) {
        self.pixels.iter_mut().for_each(|pixel| *pixel = !*pixel);
    }

    /// Draws `other` with its corner at (`x`, `y`), as far as it fits.
    pub fn blit(&mut self, other: &Picture, x: usize, y: usize) {
        let x = x.min(self.size.width);
        let width = other.size.width.min(self.size.width - x);
        for (from, to) in (0..other.size.height).zip(y..self.size.height) {
            self.row_mut(to)[x..][..width].copy_from_slice(&other.row(from)[..width]);
        }
    }

    pub fn turned(self, rotation: Rotation) -> Self {
        if rotation == Rotation::None {
            return self;
        }
        let mut turned = Self::filled(self.size.turned(rotation), BLACK);
        self.turn_into(rotation, &mut turned);
        turned
    }

    /// Fills `turned`, which must have the turned size, with this picture turned.
    pub fn turn_into(&self, rotation: Rotation, turned: &mut Picture) {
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

/// `BinaryColor::On` is black, like ink.
impl DrawTarget for Picture {
    type Color = BinaryColor;
    type Error = Infallible;

    fn draw_iter<I>(&mut self, pixels: I) -> Result<(), Infallible>
    where
        I: IntoIterator<Item = Pixel<BinaryColor>>,
    {
        for Pixel(at, color) in pixels {
            if let (Ok(x), Ok(y)) = (usize::try_from(at.x), usize::try_from(at.y))
                && x < self.size.width
                && y < self.size.height
            {
                self.row_mut(y)[x] = if color.is_on() { BLACK } else { WHITE };
            }
        }
        Ok(())
    }
}
