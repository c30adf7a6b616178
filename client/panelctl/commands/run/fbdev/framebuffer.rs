//! The framebuffer that the program is given: its memory, its mode and its picture.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileExt, MetadataExt};

use paneld_core::picture::{BLACK, Conversion, Converter, Layout, Picture, Size};
use paneld_linux::watch::has_writers;
use rustix::fs::OFlags;

use super::mode::Mode;
use crate::commands::run::{kept, paths};
use crate::linux::filter::Abi;
use crate::linux::intercept::Call;
use crate::linux::memory;

/// There is room for so many pictures at 32 bits, for page flips and larger modes.
const SCREENS: u32 = 4;
/// A multiple of every page size.
const PAGE: u32 = 64 << 10;
const TRUE_COLOUR: u32 = 2;

const ONLY_TEST: u32 = 2;

pub struct Framebuffer {
    memory: File,
    length: u32,
    /// Its device and inode.
    identity: (u64, u64),
    pub mode: Mode,
    layout: Layout,
    pub is_blanked: bool,
    /// Nothing is read until the program has opened it, or shown until it has touched it.
    pub is_open: bool,
    is_touched: bool,
    page: Vec<u8>,
    how: Conversion,
    converter: Converter,
    shown: Option<Picture>,
}

impl Framebuffer {
    pub fn new(
        width: u32,
        height: u32,
        depth: u32,
        how: Conversion,
        panel: Size,
    ) -> io::Result<Self> {
        let length = (SCREENS * 4 * width * height).next_multiple_of(PAGE);
        // Only for reading, so that any writer is the program.
        let memory = memory::fixed(length.into())?;
        let mut mode = Mode::new(width, height, depth);
        let layout = mode.settle(length).ok_or(io::ErrorKind::InvalidInput)?;
        let found = memory.metadata()?;
        Ok(Self {
            memory,
            length,
            identity: (found.dev(), found.ino()),
            mode,
            layout,
            is_blanked: false,
            is_open: false,
            is_touched: false,
            page: Vec::new(),
            how,
            converter: Converter::new(how, panel),
            shown: None,
        })
    }

    /// Fills it with what an earlier program has left on the panel.
    pub fn start_from(&self, kept: &Picture) -> io::Result<()> {
        let size = Size::new(self.mode.width as usize, self.mode.height as usize);
        let picture = kept::reverse_conversion(kept, size, self.how, None);
        let rows = (0..size.height).map(|y| self.layout.encode_row(picture.row(y)));
        let bytes: Vec<u8> = rows.flatten().collect();
        self.open_memory(OFlags::WRONLY)?.write_all_at(&bytes, 0)
    }

    /// With a position of its own, as each open of a device has.
    pub fn open(&mut self, access: OFlags) -> io::Result<File> {
        self.is_open = true;
        self.open_memory(access)
    }

    fn open_memory(&self, access: OFlags) -> io::Result<File> {
        let path = format!("/proc/self/fd/{}", self.memory.as_raw_fd());
        Ok(rustix::fs::open(path, access | OFlags::CLOEXEC, rustix::fs::Mode::empty())?.into())
    }

    /// Whether anything has it open or mapped for drawing.
    pub fn is_in_use(&self) -> bool {
        has_writers(&self.memory) == Some(true)
    }

    /// Whether a process's descriptor is this framebuffer.
    pub fn is(&self, call: &Call, descriptor: i32) -> bool {
        self.is_open
            && paths::fd_metadata(call, descriptor)
                .is_some_and(|found| (found.dev(), found.ino()) == self.identity)
    }

    /// `struct fb_fix_screeninfo`, in which two fields are as long as a pointer.
    pub fn fixed_info(&self, abi: Abi) -> Vec<u8> {
        let pointer = abi.pointer_bytes();
        let mut fix = vec![0; 56 + 3 * pointer];
        fix[..6].copy_from_slice(b"paneld");
        // The memory's length, type, subtype and visual; both steps of panning; and a row's length.
        let words = [self.length, 0, 0, TRUE_COLOUR, 0x0001_0001, 0, self.layout.stride() as u32];
        for (field, word) in fix[16 + pointer..].as_chunks_mut().0.iter_mut().zip(words) {
            *field = word.to_ne_bytes();
        }
        fix
    }

    /// What a file of `/sys/class/graphics/fb0` holds.
    pub fn attribute(&self, name: &str) -> Option<String> {
        Some(
            match name {
                "name" => "paneld".into(),
                "bits_per_pixel" => self.mode.depth.to_string(),
                "stride" => self.layout.stride().to_string(),
                "virtual_size" => {
                    format!("{},{}", self.mode.virtual_width, self.mode.virtual_height)
                }
                "modes" => format!("U:{}x{}p-0", self.mode.width, self.mode.height),
                _ => return None,
            } + "\n",
        )
    }

    /// Gives the nearest mode that there is, as a driver does, or `None` if it does not fit.
    pub fn set_mode(&mut self, mut mode: Mode) -> Option<Mode> {
        let layout = mode.settle(self.length)?;
        if std::mem::take(&mut mode.activate) & 0xf != ONLY_TEST {
            (self.mode, self.layout) = (mode, layout);
        }
        Some(mode)
    }

    pub fn pan(&mut self, wanted: Mode) -> Option<Mode> {
        let mut mode = self.mode;
        (mode.pan_x, mode.pan_y) = (wanted.pan_x, wanted.pan_y);
        self.set_mode(mode)
    }

    /// The picture, if it is a new one.
    pub fn poll_picture(&mut self) -> Option<Picture> {
        self.is_touched =
            self.is_touched || self.is_open && self.memory.metadata().ok()?.blocks() > 0;
        if !self.is_touched {
            return None;
        }
        self.page.resize(self.layout.extent(), 0);
        let top = u64::from(self.mode.pan_y) * self.layout.stride() as u64;
        self.memory.read_exact_at(&mut self.page, top).ok()?;
        self.converter.update(&self.layout, &mut &self.page[..]).ok()?;
        let dots = self.converter.dots();
        let dots = if self.is_blanked { &Picture::filled(dots.size(), BLACK) } else { dots };
        (self.shown.as_ref() != Some(dots)).then(|| self.shown.insert(dots.clone()).clone())
    }
}
