//! A terminal's screen, fed with bytes.

pub mod colours;

use colours::{USUAL_INK, USUAL_PAPER, lightness, stands_out};
use paneld_core::picture::Size;
use paneld_core::text::{self, Letter};
use paneld_core::words;

pub struct Emulator {
    terminal: avt::Terminal,
    /// It is fed from a pipe, where a line feed also returns, and nobody needs a cursor.
    is_a_log: bool,
    /// The beginning of a character; in a log also the last line feed, which would waste a row.
    held: Vec<u8>,
}

impl Emulator {
    pub fn new(room: Size, is_a_log: bool) -> Result<Self, avt::InvalidSize> {
        Ok(Self {
            terminal: avt::Terminal::new(room.width, room.height)?,
            is_a_log,
            held: Vec::new(),
        })
    }

    pub fn feed(&mut self, bytes: &[u8]) {
        self.held.extend(bytes);
        let ready = words::whole_characters(&self.held)
            - usize::from(self.is_a_log && self.held.ends_with(b"\n"));
        let text = text::for_cells(&String::from_utf8_lossy(&self.held[..ready]));
        self.terminal.feed(if self.is_a_log { text.replace('\n', "\r\n") } else { text });
        self.held.drain(..ready);
    }

    pub fn rows(&self) -> Vec<Vec<Letter>> {
        let cursor = self.terminal.cursor().position().filter(|_| !self.is_a_log);
        let letter = |at, cell: &avt::Cell| {
            let pen = cell.pen();
            let ink = pen.foreground().map_or(USUAL_INK, lightness);
            let paper = pen.background().map_or(USUAL_PAPER, lightness);
            Letter {
                c: cell.char(),
                is_wide: cell.width() == 2,
                is_reversed: stands_out(ink, paper) != pen.is_inverse(),
                is_underlined: pen.is_underline() || cursor == Some(at),
            }
        };
        let rows = self.terminal.screen().visible_rows().enumerate().map(|(y, row)| {
            let cells = row.cells().iter().enumerate().filter(|(_, cell)| cell.width() > 0);
            cells.map(|(x, cell)| letter((x, y), cell)).collect()
        });
        rows.collect()
    }
}
