//! Reads frames from the screen file of `Xvfb -fbdir`, which holds an XWD (X Window Dump) header, a
//! colour map and the live pixels.

use std::path::{Path, PathBuf};

use paneld_core::picture::{Channel, Converter, Format, Layout, Memory, Size, luma};
use rustix::fs::OFlags;

use super::file::{NamedFile, ReadBuffer};
use crate::describe_open_error;

/// The size of the fixed part of an XWD header, which is followed by the window's name.
const HEADER_BYTES: usize = 100;
/// The size of one entry of an XWD colour map.
const COLOUR_BYTES: usize = 12;
/// The version of the XWD format that Xvfb writes.
const VERSION: u32 = 7;
/// The X11 pixmap format `ZPixmap`, in which each pixel's bits are stored together.
const Z_PIXMAP: u32 = 2;
/// The X11 visual class `TrueColor`. In the classes with lower numbers, a pixel is an index into
/// the colour map.
const TRUE_COLOUR: u32 = 4;

/// A source that mirrors the screen file of an Xvfb server.
pub struct Xvfb {
    /// The path of the screen file, which each poll checks to detect that it was deleted or
    /// replaced.
    path: PathBuf,
    /// The open screen file.
    file: NamedFile,
    /// The buffer that is reused for reading the file.
    buffer: ReadBuffer,
}

impl Xvfb {
    /// Opens the Xvfb screen file at `path`, without checking its contents. The error is a message
    /// for the user.
    pub fn open(path: &Path) -> Result<Self, String> {
        let file = NamedFile::open(path, OFlags::empty())
            .map_err(|error| describe_open_error(path, &error, "start Xvfb with -fbdir"))?;
        Ok(Self { path: path.into(), file, buffer: ReadBuffer::default() })
    }

    /// Reads the current frame into `converter`, and returns true if it differs from the previous
    /// one. Fails if the file was deleted or replaced, or is not a usable XWD file.
    pub fn poll(&mut self, converter: &mut Converter) -> Result<bool, String> {
        let path = self.path.display();
        let length = self.file.length_at(&self.path);
        let length = length.ok_or_else(|| format!("{path} has gone; start Xvfb again"))?;
        let mut memory = self.buffer.file_reader(&self.file.file, length);
        let layout = xwd_layout(&mut memory).map_err(|why| format!("{path}: {why}"))?;
        converter.update(&layout, &mut memory)
    }
}

/// Parses the XWD header and colour map at the start of `memory`, and returns the layout of the
/// pixels that follow. The error explains why the file cannot be used.
pub fn xwd_layout(memory: &mut dyn Memory) -> Result<Layout, String> {
    const NOT_XWD: &str = "it is neither a framebuffer device nor a screen file of Xvfb; to show \
                           raw pixels, leave `source` out and write the built-in framebuffer";
    let header = memory.read(0..HEADER_BYTES).ok_or(NOT_XWD)?.as_chunks::<4>().0;
    let fields: [u32; 20] = std::array::from_fn(|i| u32::from_be_bytes(header[i]));
    #[rustfmt::skip]
    let [
        header_size, version, pixmap_format, _depth, width, height, _x_offset, byte_order, _unit,
        bit_order, _pad, bits, stride, class, red, green, blue, _rgb_bits, _entries, colours,
    ] = fields;
    let header_size = header_size as usize;
    let colours = colours as usize;
    if version != VERSION
        || pixmap_format != Z_PIXMAP
        || !(HEADER_BYTES..=4096).contains(&header_size)
        || colours > (1 << 16)
    {
        return Err(NOT_XWD.into());
    }

    let format = if class < TRUE_COLOUR && matches!(bits, 1 | 8) {
        let map = memory.read(header_size..header_size + COLOUR_BYTES * colours.min(256));
        let mut shades = [0; 256];
        for (shade, colour) in shades.iter_mut().zip(map.ok_or(NOT_XWD)?.chunks(COLOUR_BYTES)) {
            // An entry is a 32-bit pixel value, then big-endian 16-bit red, green and blue. These
            // are their high bytes.
            *shade = luma([colour[4], colour[6], colour[8]]);
        }
        match bits {
            1 => Format::Mono { msb_first: bit_order != 0, shades: [shades[0], shades[1]] },
            _ => Format::Palette(shades),
        }
    } else {
        Format::packed(bits, byte_order != 0, [red, green, blue].map(Channel::from_mask))?
    };
    let size = Size::new(width as usize, height as usize);
    Layout::new(size, format, header_size + COLOUR_BYTES * colours, stride as usize)
}
