//! Reads the text around the cursor of a Linux virtual console. The kernel keeps that text whether
//! or not a screen is attached.

use std::fs::File;
use std::io::{self, Read, Seek};

use avt::Color;
use paneld_core::picture::{Rect, Size};
use paneld_core::text::{self, TerminalChar};
use paneld_render::terminal::colours::{CellBackground, choose_backgrounds, rgb};
use rustix::event::{PollFd, PollFlags, poll};

use crate::shared::failure::{Outcome, failed};

/// The attribute byte of a character cell with the console's default colours, light grey on black.
const DEFAULT_ATTRIBUTE: u8 = 7;

/// A viewport onto a Linux virtual console, which follows the cursor.
pub struct Console {
    /// The device `/dev/vcsaN`. It holds four header bytes (rows, columns, cursor column and cursor
    /// row), and then a glyph byte and a colour attribute byte for each cell.
    cells: File,
    /// The device `/dev/vcsuN`, which holds a 32-bit Unicode code point for each cell.
    characters: File,
    /// The rectangle of the console that is shown on the panel, in columns and rows of characters.
    viewport: Rect,
}

impl Console {
    /// Opens the virtual console `number`, where 0 means the active one. `grid_size` is the number
    /// of columns and rows that the panel can show.
    pub fn open(number: u8, grid_size: Size) -> Outcome<Self> {
        let suffix = if number == 0 { String::new() } else { number.to_string() };
        let open = |device| {
            let path = format!("/dev/{device}{suffix}");
            File::open(&path).map_err(|error| match error.kind() {
                io::ErrorKind::PermissionDenied => {
                    failed(path, "permission denied; use sudo, or join the group tty")
                }
                io::ErrorKind::NotFound => {
                    failed(path, "there is no such console; `ls /dev/vcsa*` lists those in use")
                }
                _ => failed(path, error),
            })
        };
        let viewport = Rect { x: 0, y: 0, size: grid_size };
        Ok(Self { cells: open("vcsa")?, characters: open("vcsu")?, viewport })
    }

    /// Blocks until the console has changed since it was last read.
    pub fn wait_for_change(&self) {
        let _ = poll(&mut [PollFd::new(&self.cells, PollFlags::PRI)], None);
    }

    /// Reads the console, scrolls the viewport so that it contains the cursor, and returns the rows
    /// of characters in the viewport. The character at the cursor is underlined.
    pub fn read_rows(&mut self) -> io::Result<Vec<Vec<TerminalChar>>> {
        let cells = read_from_start(&self.cells)?;
        let characters = read_from_start(&self.characters)?;
        let Some((&[row_count, _, cursor_x, cursor_y], cells)) = cells.split_first_chunk() else {
            return Ok(Vec::new());
        };
        let cursor_x = usize::from(cursor_x);
        let cursor_y = usize::from(cursor_y);
        let (cells, _) = cells.as_chunks::<2>();
        let (characters, _) = characters.as_chunks::<4>();
        // The header's column count stops at 255, so the count is calculated instead.
        let columns = cells.len() / usize::from(row_count).max(1);

        let Size { width, height } = self.viewport.size;
        let left = scroll_to_cursor(self.viewport.x, width, cursor_x);
        let top = scroll_to_cursor(self.viewport.y, height, cursor_y);
        self.viewport.x = left;
        self.viewport.y = top;

        let colours_at = |(x, y): (usize, usize)| {
            let cell = cells.get(y * columns + x);
            decode_attribute(cell.map_or(DEFAULT_ATTRIBUTE, |[_, attribute]| *attribute))
        };
        let cell_colours: Vec<_> = self.viewport.dots().map(colours_at).collect();
        let backgrounds = choose_backgrounds(&cell_colours, width);
        let letter_at = |x: usize, y: usize| {
            let c = char::from_u32(u32::from_ne_bytes(*characters.get(y * columns + x)?))?;
            let c = if c.is_control() || c == '\u{200b}' { ' ' } else { c };
            let background = backgrounds[(y - top) * width + x - left];
            let is_underlined = x == cursor_x && y == cursor_y;
            Some(TerminalChar {
                c,
                is_double_width: text::is_double_width(c),
                background,
                is_underlined,
            })
        };
        let mut rows = Vec::new();
        for y in top..top + height {
            let mut row = Vec::new();
            // A wide character also covers the next cell, which is skipped.
            let mut follows_wide = false;
            for letter in (left..columns.min(left + width)).filter_map(|x| letter_at(x, y)) {
                let is_covered = follows_wide;
                follows_wide = letter.is_double_width;
                if !is_covered {
                    row.push(letter);
                }
            }
            rows.push(row);
        }
        Ok(rows)
    }
}

/// Rewinds `file` and reads all of it.
fn read_from_start(mut file: &File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Returns the new first column (or row) of a viewport that starts at `start` and spans `length`
/// cells, so that it contains `cursor`. The viewport moves as little as possible, but returns to 0
/// as soon as the cursor is visible from there.
fn scroll_to_cursor(start: usize, length: usize, cursor: usize) -> usize {
    if cursor < length { 0 } else { start.clamp(cursor + 1 - length, cursor) }
}

/// Returns the background of a console character, given its attribute byte, which has the
/// foreground in bits 0 to 3 and the background in bits 4 to 6.
fn decode_attribute(attribute: u8) -> CellBackground {
    // The console has blue in bit 0 and red in bit 2. A terminal's palette has them swapped.
    let colour = |index: u8| {
        let swapped = (index & 0b1010) | ((index & 1) << 2) | ((index >> 2) & 1);
        rgb(Color::Indexed(swapped))
    };
    CellBackground::new(colour(attribute & 0b1111), colour((attribute >> 4) & 0b111), false)
}
