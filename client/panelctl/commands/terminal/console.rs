//! The text around the cursor of a Linux console, which the kernel keeps with or without a screen.

use std::fs::File;
use std::io::{self, Read, Seek};

use avt::Color;
use paneld_core::picture::{Rect, Size};
use paneld_core::text::{self, Letter};
use paneld_render::terminal::colours::{Paper, grounds, rgb};
use rustix::event::{PollFd, PollFlags, poll};

use crate::shared::failure::{Outcome, failed};

pub struct Console {
    /// The size and the cursor, and then a glyph and its colours for each cell.
    cells: File,
    /// A character for each cell.
    characters: File,
    room: Size,
    /// The first column and row that are shown.
    corner: [usize; 2],
}

impl Console {
    pub fn open(number: u8, room: Size) -> Outcome<Self> {
        let open = |kind| {
            let path = format!(
                "/dev/vcs{kind}{}",
                if number == 0 { String::new() } else { number.to_string() }
            );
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
        Ok(Self { cells: open('a')?, characters: open('u')?, room, corner: [0; 2] })
    }

    pub fn wait_for_change(&self) {
        let _ = poll(&mut [PollFd::new(&self.cells, PollFlags::PRI)], None);
    }

    pub fn rows(&mut self) -> io::Result<Vec<Vec<Letter>>> {
        let [cells, characters] = [&self.cells, &self.characters].map(|mut file| {
            let mut bytes = Vec::new();
            file.rewind().and_then(|()| file.read_to_end(&mut bytes)).map(|_| bytes)
        });
        let (cells, characters) = (cells?, characters?);
        let Some(([rows, _, x, y], cells)) = cells.split_first_chunk() else {
            return Ok(Vec::new());
        };
        let (cells, characters) = (cells.as_chunks::<2>().0, characters.as_chunks::<4>().0);
        // The header's count of columns stops at 255.
        let (columns, cursor) =
            (cells.len() / usize::from(*rows).max(1), [*x, *y].map(usize::from));

        // It moves no more than the cursor makes it, but back to the edge as soon as it can.
        for ((first, at), side) in
            self.corner.iter_mut().zip(cursor).zip([self.room.width, self.room.height])
        {
            *first = if at < side { 0 } else { (*first).clamp(at + 1 - side, at) };
        }
        let [left, top] = self.corner;
        let paper = |(x, y): (usize, usize)| {
            let colours = cells.get(y * columns + x).map_or(7, |cell| cell[1]);
            // The console has blue where a terminal has red.
            let colour = |n: u8| rgb(Color::Indexed(n & 0b1010 | (n & 1) << 2 | (n >> 2) & 1));
            Paper::new(colour(colours & 15), colour(colours >> 4 & 7), false)
        };
        let papers: Vec<_> = Rect { x: left, y: top, size: self.room }.dots().map(paper).collect();
        let grounds = grounds(&papers, self.room.width);
        let letter = |x: usize, y: usize| {
            let c = char::from_u32(u32::from_ne_bytes(*characters.get(y * columns + x)?))?;
            let c = if c.is_control() || c == '\u{200b}' { ' ' } else { c };
            let ground = grounds[(y - top) * self.room.width + x - left];
            Some(Letter { c, is_wide: text::is_wide(c), ground, is_underlined: [x, y] == cursor })
        };
        let row = |y: usize| {
            let letters = (left..columns.min(left + self.room.width)).filter_map(|x| letter(x, y));
            let mut is_covered = false;
            letters.filter(|letter| !std::mem::replace(&mut is_covered, letter.is_wide)).collect()
        };
        Ok((top..top + self.room.height).map(row).collect())
    }
}
