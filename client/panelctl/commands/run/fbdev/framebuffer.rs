//! Holds the memory and video mode of the emulated framebuffer, and converts its contents to a
//! picture for the panel.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileExt, MetadataExt};

use paneld_core::picture::{BLACK, Conversion, Converter, Layout, Picture, Size};
use paneld_linux::file_watch::{Writers, check_writers};
use rustix::fs::OFlags;

use super::mode::Mode;
use crate::commands::run::{kept, paths};
use crate::linux::filter::Abi;
use crate::linux::intercept::Call;
use crate::linux::memory;

/// The number of screens of the initial size, at 32 bits per pixel, that fit in the framebuffer's
/// memory. The spare room allows page flipping and larger modes.
const SCREENS_IN_MEMORY: u32 = 4;
/// The number of bytes to which the size of the framebuffer's memory is rounded up. It is a
/// multiple of every page size.
const MEMORY_ALIGNMENT: u32 = 64 << 10;
/// The value of `fb_fix_screeninfo.visual` for pixels that hold colours, not palette indices.
const FB_VISUAL_TRUECOLOR: u32 = 2;
/// The bits of `fb_var_screeninfo.activate` that select when a mode is applied.
const FB_ACTIVATE_MASK: u32 = 0xf;
/// The value of `fb_var_screeninfo.activate` that tests a mode without applying it.
const FB_ACTIVATE_TEST: u32 = 2;

/// An emulated framebuffer: shared memory that the program can map or write, and the video mode
/// that describes the pixels in it.
pub struct Framebuffer {
    /// The file that holds the pixels. panelctl opens it read-only, so any writer is the program.
    memory: File,
    /// The size of `memory` in bytes.
    memory_bytes: u32,
    /// The device and inode numbers of `memory`, by which its file descriptors are recognised.
    file_id: (u64, u64),
    /// The current video mode, as `FBIOGET_VSCREENINFO` reports it.
    pub mode: Mode,
    /// The pixel layout of the visible rows, counted from the first of them. It follows `mode`.
    layout: Layout,
    /// True if the program has blanked the screen with `FBIOBLANK`, which makes the picture black.
    pub is_blanked: bool,
    /// True once the program has opened the framebuffer. Its memory is not read until then.
    pub was_opened: bool,
    /// True once any page of the memory has been allocated by an access. Nothing is shown until
    /// then.
    was_touched: bool,
    /// The buffer into which the visible rows are copied for each capture.
    visible_bytes: Vec<u8>,
    /// The settings, such as scaling and dithering, with which pixels are converted to dots.
    conversion: Conversion,
    /// The converter that applies `conversion`, and holds the resulting dots.
    converter: Converter,
    /// The picture that `capture_if_changed` last returned, if any.
    last_picture: Option<Picture>,
}

impl Framebuffer {
    /// Creates a black framebuffer of `width` by `height` pixels with `depth` bits per pixel. Its
    /// contents will be converted with `conversion` for a panel of `panel_size` dots.
    pub fn new(
        width: u32,
        height: u32,
        depth: u32,
        conversion: Conversion,
        panel_size: Size,
    ) -> io::Result<Self> {
        let memory_bytes =
            (SCREENS_IN_MEMORY * 4 * width * height).next_multiple_of(MEMORY_ALIGNMENT);
        let memory = memory::create_fixed_size(memory_bytes.into())?;
        let mut mode = Mode::new(width, height, depth);
        let layout = mode.normalise(memory_bytes).ok_or(io::ErrorKind::InvalidInput)?;
        let metadata = memory.metadata()?;
        Ok(Self {
            memory,
            memory_bytes,
            file_id: (metadata.dev(), metadata.ino()),
            mode,
            layout,
            is_blanked: false,
            was_opened: false,
            was_touched: false,
            visible_bytes: Vec::new(),
            conversion,
            converter: Converter::new(conversion, panel_size),
            last_picture: None,
        })
    }

    /// Fills the first screen of the memory from `kept`, the picture that an earlier program left
    /// on the panel.
    pub fn start_from(&self, kept: &Picture) -> io::Result<()> {
        let size = Size::new(self.mode.width as usize, self.mode.height as usize);
        let picture = kept::reverse_conversion(kept, size, self.conversion, None);
        let rows = (0..size.height).map(|y| self.layout.encode_row(picture.row(y)));
        let bytes: Vec<u8> = rows.flatten().collect();
        self.reopen_memory(OFlags::WRONLY)?.write_all_at(&bytes, 0)
    }

    /// Opens the framebuffer for the program with the access mode `access`, and sets `was_opened`.
    /// As on a real device, each open has an independent file position.
    pub fn open(&mut self, access: OFlags) -> io::Result<File> {
        self.was_opened = true;
        self.reopen_memory(access)
    }

    /// Opens the memory file again through `/proc`, with the access mode `access`.
    fn reopen_memory(&self, access: OFlags) -> io::Result<File> {
        let path = format!("/proc/self/fd/{}", self.memory.as_raw_fd());
        Ok(rustix::fs::open(path, access | OFlags::CLOEXEC, rustix::fs::Mode::empty())?.into())
    }

    /// Returns true if any process is known to have the framebuffer open or mapped for writing.
    pub fn is_in_use(&self) -> bool {
        check_writers(&self.memory) == Writers::Present
    }

    /// Returns true if the file descriptor `fd` of the process that made `call` refers to this
    /// framebuffer.
    pub fn is_open_as(&self, call: &Call, fd: i32) -> bool {
        self.was_opened
            && paths::fd_metadata(call, fd)
                .is_some_and(|metadata| (metadata.dev(), metadata.ino()) == self.file_id)
    }

    /// Returns the bytes of the `struct fb_fix_screeninfo` that `FBIOGET_FSCREENINFO` reports. The
    /// layout depends on `abi`, because two of its fields are as wide as a pointer.
    pub fn fixed_info(&self, abi: Abi) -> Vec<u8> {
        let pointer_bytes = abi.pointer_bytes();
        let mut info = vec![0; 56 + 3 * pointer_bytes];
        info[..6].copy_from_slice(b"paneld");
        // These 32-bit words follow `id`, which has 16 bytes, and `smem_start`.
        let words = [
            self.memory_bytes,           // smem_len
            0,                           // type
            0,                           // type_aux
            FB_VISUAL_TRUECOLOR,         // visual
            0x0001_0001,                 // xpanstep and ypanstep
            0,                           // ywrapstep and padding
            self.layout.stride() as u32, // line_length
        ];
        let (fields, _) = info[16 + pointer_bytes..].as_chunks_mut();
        for (field, word) in fields.iter_mut().zip(words) {
            *field = word.to_ne_bytes();
        }
        info
    }

    /// Returns the contents of the file `name` in `/sys/class/graphics/fb0`, with a final newline.
    /// Returns `None` if no such file is emulated.
    pub fn sysfs_attribute(&self, name: &str) -> Option<String> {
        let value = match name {
            "name" => "paneld".into(),
            "bits_per_pixel" => self.mode.depth.to_string(),
            "stride" => self.layout.stride().to_string(),
            "virtual_size" => format!("{},{}", self.mode.virtual_width, self.mode.virtual_height),
            "modes" => format!("U:{}x{}p-0", self.mode.width, self.mode.height),
            _ => return None,
        };
        Some(value + "\n")
    }

    /// Rounds `mode` to a supported one (RGB with 16, 24 or 32 bits per pixel), as a driver does,
    /// and returns that. The mode is also applied, unless it has `FB_ACTIVATE_TEST`. Returns
    /// `None`, and changes nothing, if the mode is invalid or does not fit in the memory.
    pub fn set_mode(&mut self, mut mode: Mode) -> Option<Mode> {
        let layout = mode.normalise(self.memory_bytes)?;
        let is_test = (mode.activate & FB_ACTIVATE_MASK) == FB_ACTIVATE_TEST;
        mode.activate = 0;
        if !is_test {
            self.mode = mode;
            self.layout = layout;
        }
        Some(mode)
    }

    /// Moves the visible area to the pan offsets of `requested`, whose other fields are ignored.
    /// Returns the new mode, or `None` if the offsets are out of range.
    pub fn pan(&mut self, requested: Mode) -> Option<Mode> {
        let mut mode = self.mode;
        mode.pan_x = requested.pan_x;
        mode.pan_y = requested.pan_y;
        self.set_mode(mode)
    }

    /// Reads the visible part of the memory, and returns it converted for the panel, or all black
    /// while the screen is blanked. Returns `None` if the picture is the same as last time, the
    /// memory has never been accessed, or reading fails.
    pub fn capture_if_changed(&mut self) -> Option<Picture> {
        if !self.was_touched && self.was_opened {
            // The file is sparse, so it has no blocks until its memory is accessed.
            self.was_touched = self.memory.metadata().ok()?.blocks() > 0;
        }
        if !self.was_touched {
            return None;
        }
        self.visible_bytes.resize(self.layout.byte_len(), 0);
        let offset = u64::from(self.mode.pan_y) * self.layout.stride() as u64;
        self.memory.read_exact_at(&mut self.visible_bytes, offset).ok()?;
        self.converter.update(&self.layout, &mut &self.visible_bytes[..]).ok()?;
        let dots = self.converter.dots();
        let dots = if self.is_blanked { &Picture::filled(dots.size(), BLACK) } else { dots };
        if self.last_picture.as_ref() == Some(dots) {
            return None;
        }
        self.last_picture = Some(dots.clone());
        Some(dots.clone())
    }
}
