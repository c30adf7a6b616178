//! A framebuffer's mode, as the kernel's structure has it.

use bytemuck::{Pod, Zeroable};
use paneld_core::picture::{Channel, Format, Layout, Size};

/// `struct fb_bitfield`
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
struct Colour {
    offset: u32,
    length: u32,
    is_reversed: u32,
}

/// `struct fb_var_screeninfo`, which is the same on every machine.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct Mode {
    pub width: u32,
    pub height: u32,
    pub virtual_width: u32,
    pub virtual_height: u32,
    pub pan_x: u32,
    pub pan_y: u32,
    pub depth: u32,
    grayscale: u32,
    colours: [Colour; 3],
    alpha: Colour,
    non_standard: u32,
    pub activate: u32,
    /// The size in millimetres and the timing, which are kept as they are set.
    others: [u32; 18],
}

impl Mode {
    pub fn new(width: u32, height: u32, depth: u32) -> Self {
        Self { width, height, depth, ..Self::default() }
    }

    /// Rounds it to one that there is, and gives the layout of the rows that it shows. `None` if
    /// it does not fit in so many `bytes`.
    pub fn settle(&mut self, bytes: u32) -> Option<Layout> {
        let (depth, colours) = match self.depth {
            ..=16 => (16, [(11, 5), (5, 6), (0, 5)]),
            17..=24 => (24, [(16, 8), (8, 8), (0, 8)]),
            _ => (32, [(16, 8), (8, 8), (0, 8)]),
        };
        (self.depth, self.grayscale, self.alpha, self.non_standard) =
            (depth, 0, Colour::default(), 0);
        self.colours = colours.map(|(offset, length)| Colour { offset, length, is_reversed: 0 });
        self.virtual_width = self.virtual_width.max(self.width);
        self.virtual_height = self.virtual_height.max(self.height);
        let stride = self.virtual_width.checked_mul(depth / 8)?;
        if stride.checked_mul(self.virtual_height)? > bytes
            || self.pan_y > self.virtual_height - self.height
        {
            return None;
        }
        let format =
            Format::packed(depth, false, colours.map(|(at, bits)| Channel::new(at, bits))).ok()?;
        let size = Size::new(self.width as usize, self.height as usize);
        Layout::new(size, format, 0, stride as usize)
            .ok()?
            .panned(self.pan_x as usize, 0, size.height)
            .ok()
    }
}
