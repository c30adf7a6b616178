//! The framebuffer that the program is given: its memory, its mode and its picture.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileExt, MetadataExt};

use paneld_core::picture::{BLACK, Channel, Conversion, Converter, Format, Layout, Picture, Size};
use paneld_linux::watch::has_writers;
use rustix::fs::{MemfdFlags, SealFlags};

use crate::linux::intercept::Abi;

/// There is room for so many pictures at 32 bits, for page flips and larger modes.
const SCREENS: u32 = 4;
const PAGE: u32 = 4096;
const TRUE_COLOUR: u32 = 2;

/// The fields of `struct fb_var_screeninfo`, which is 40 words on every machine.
pub type Var = [u32; 40];
const WIDTH: usize = 0;
const HEIGHT: usize = 1;
const VIRTUAL_WIDTH: usize = 2;
const VIRTUAL_HEIGHT: usize = 3;
const PAN_X: usize = 4;
const PAN_Y: usize = 5;
const DEPTH: usize = 6;
const GRAYSCALE: usize = 7;
/// Red, green, blue and alpha: each an offset, a length and a flag.
const COLOURS: usize = 8;
const ACTIVATE: usize = 21;
const ONLY_TEST: u32 = 2;

pub struct Framebuffer {
    memory: File,
    length: u32,
    /// Its device and inode.
    identity: (u64, u64),
    var: Var,
    layout: Layout,
    pub is_blanked: bool,
    /// Nothing is read until the program has opened it, or shown until it has touched it.
    pub is_open: bool,
    is_touched: bool,
    page: Vec<u8>,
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
        let memory = File::from(rustix::fs::memfd_create(
            "fb0",
            MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING,
        )?);
        let length = (SCREENS * 4 * width * height).next_multiple_of(PAGE);
        memory.set_len(length.into())?;
        // Like a device, it has an end that `cat` runs into.
        rustix::fs::fcntl_add_seals(&memory, SealFlags::GROW | SealFlags::SHRINK)?;
        // Only for reading, so that any writer is the program.
        let memory = File::open(format!("/proc/self/fd/{}", memory.as_raw_fd()))?;
        let mut var = [0; 40];
        (var[WIDTH], var[HEIGHT], var[DEPTH]) = (width, height, depth);
        let layout = settle(&mut var, length).ok_or(io::ErrorKind::InvalidInput)?;
        let found = memory.metadata()?;
        Ok(Self {
            memory,
            length,
            identity: (found.dev(), found.ino()),
            var,
            layout,
            is_blanked: false,
            is_open: false,
            is_touched: false,
            page: Vec::new(),
            converter: Converter::new(how, panel),
            shown: None,
        })
    }

    /// With a position of its own, as each open of a device has.
    pub fn open(&mut self, read: bool, write: bool) -> io::Result<File> {
        self.is_open = true;
        File::options()
            .read(read)
            .write(write)
            .open(format!("/proc/self/fd/{}", self.memory.as_raw_fd()))
    }

    /// Whether anything has it open or mapped for drawing.
    pub fn is_in_use(&self) -> bool {
        has_writers(&self.memory) == Some(true)
    }

    /// Whether a process's descriptor is this framebuffer.
    pub fn is(&self, pid: u32, descriptor: i32) -> bool {
        let found = self.is_open.then(|| std::fs::metadata(format!("/proc/{pid}/fd/{descriptor}")));
        matches!(found, Some(Ok(found)) if (found.dev(), found.ino()) == self.identity)
    }

    pub fn var(&self) -> Var {
        self.var
    }

    /// `struct fb_fix_screeninfo`, in which two fields are as long as a pointer.
    pub fn fix(&self, abi: Abi) -> Vec<u8> {
        let pointer = if matches!(abi, Abi::X86_64 | Abi::Arm64) { 8 } else { 4 };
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
                "bits_per_pixel" => self.var[DEPTH].to_string(),
                "stride" => self.layout.stride().to_string(),
                "virtual_size" => {
                    format!("{},{}", self.var[VIRTUAL_WIDTH], self.var[VIRTUAL_HEIGHT])
                }
                "modes" => format!("U:{}x{}p-0", self.var[WIDTH], self.var[HEIGHT]),
                _ => return None,
            } + "\n",
        )
    }

    /// Gives the nearest mode that there is, as a driver does, or `None` if it does not fit.
    pub fn set_mode(&mut self, mut var: Var) -> Option<Var> {
        let layout = settle(&mut var, self.length)?;
        if std::mem::take(&mut var[ACTIVATE]) & 0xf != ONLY_TEST {
            (self.var, self.layout) = (var, layout);
        }
        Some(var)
    }

    pub fn pan(&mut self, wanted: Var) -> Option<Var> {
        let mut var = self.var;
        (var[PAN_X], var[PAN_Y]) = (wanted[PAN_X], wanted[PAN_Y]);
        self.set_mode(var)
    }

    /// The picture, if it is a new one.
    pub fn look(&mut self) -> Option<Picture> {
        self.is_touched =
            self.is_touched || self.is_open && self.memory.metadata().ok()?.blocks() > 0;
        if !self.is_touched {
            return None;
        }
        self.page.resize(self.layout.extent(), 0);
        let top = u64::from(self.var[PAN_Y]) * self.layout.stride() as u64;
        self.memory.read_exact_at(&mut self.page, top).ok()?;
        self.converter.update(&self.layout, &mut &self.page[..]).ok()?;
        let dots = self.converter.dots();
        let dots = if self.is_blanked { &Picture::filled(dots.size(), BLACK) } else { dots };
        (self.shown.as_ref() != Some(dots)).then(|| self.shown.insert(dots.clone()).clone())
    }
}

/// Rounds a mode to one that there is, and gives the layout of the rows that it shows.
fn settle(var: &mut Var, length: u32) -> Option<Layout> {
    let (depth, colours) = match var[DEPTH] {
        ..=16 => (16, [(11, 5), (5, 6), (0, 5)]),
        17..=24 => (24, [(16, 8), (8, 8), (0, 8)]),
        _ => (32, [(16, 8), (8, 8), (0, 8)]),
    };
    (var[DEPTH], var[GRAYSCALE]) = (depth, 0);
    var[COLOURS..ACTIVATE].fill(0);
    for (field, (offset, bits)) in var[COLOURS..].chunks_mut(3).zip(colours) {
        field[..2].copy_from_slice(&[offset, bits]);
    }
    var[VIRTUAL_WIDTH] = var[VIRTUAL_WIDTH].max(var[WIDTH]);
    var[VIRTUAL_HEIGHT] = var[VIRTUAL_HEIGHT].max(var[HEIGHT]);
    let stride = var[VIRTUAL_WIDTH].checked_mul(depth / 8)?;
    if stride.checked_mul(var[VIRTUAL_HEIGHT])? > length
        || var[PAN_Y] > var[VIRTUAL_HEIGHT] - var[HEIGHT]
    {
        return None;
    }
    let format =
        Format::packed(depth, false, colours.map(|(at, bits)| Channel::new(at, bits))).ok()?;
    let size = Size::new(var[WIDTH] as usize, var[HEIGHT] as usize);
    Layout::new(size, format, 0, stride as usize)
        .ok()?
        .panned(var[PAN_X] as usize, 0, size.height)
        .ok()
}
