//! Emulates a terminal, so that a program's output can be shown on a panel.

pub mod colours;

use anstyle_parse::{Params, Parser, Perform};
use colours::{CellBackground, DEFAULT_BACKGROUND, DEFAULT_FOREGROUND, choose_backgrounds, rgb};
use paneld_core::picture::Size;
use paneld_core::text::{self, TerminalChar};
use paneld_core::user_text;

/// A terminal emulator, which turns a program's output into a screen of characters and replies to
/// the program's queries.
pub struct Emulator {
    /// The screen's contents and cursor, which the `avt` crate updates from the output.
    terminal: avt::Terminal,
    /// True if the output comes from a pipe rather than a pseudo-terminal. A line feed then implies
    /// a carriage return, the cursor is hidden, and queries get no reply.
    is_log: bool,
    /// The bytes that have not been passed to `terminal` yet: an incomplete UTF-8 character, or, in
    /// output from a pipe, a final line feed, which would leave the last row empty.
    pending: Vec<u8>,
    /// A second parser of the output, which finds the queries that `avt` ignores.
    parser: Parser,
    /// True if the program has switched the arrow keys to application mode (DECCKM), as curses
    /// does.
    has_application_keys: bool,
}

/// The parts of a control sequence (`ESC [ ...`) that identify a query or a change of mode.
#[derive(Clone, Copy)]
struct ControlSequence {
    /// The first private marker or intermediate byte, such as `?` or `>`, if there is one.
    prefix: Option<u8>,
    /// The first numeric parameter, or 0 if there is none.
    parameter: u16,
    /// The letter that ends the sequence and selects its function.
    final_byte: u8,
}

/// A parser callback that records a control sequence if it may be a query (ending in `n`, `c` or
/// `t`) or a change of mode (ending in `h` or `l`).
#[derive(Default)]
struct SequenceRecorder(Option<ControlSequence>);

impl Perform for SequenceRecorder {
    fn csi_dispatch(&mut self, params: &Params, intermediates: &[u8], _: bool, final_byte: u8) {
        if b"ncthl".contains(&final_byte) {
            let prefix = intermediates.first().copied();
            let parameter = params.iter().flatten().next().copied().unwrap_or(0);
            self.0 = Some(ControlSequence { prefix, parameter, final_byte });
        }
    }
}

impl Emulator {
    /// Creates a blank terminal of `size.width` columns and `size.height` rows. `is_log` is true
    /// for output from a pipe, which needs carriage returns added and no cursor.
    pub fn new(size: Size, is_log: bool) -> Result<Self, avt::InvalidSize> {
        let terminal = avt::Terminal::new(size.width, size.height)?;
        Ok(Self {
            terminal,
            is_log,
            pending: Vec::new(),
            parser: Parser::default(),
            has_application_keys: false,
        })
    }

    /// Updates the screen with more of the program's output, which may end in mid-character.
    /// Returns the replies to any queries in it, which the caller should write to the program's
    /// input. For output from a pipe (`is_log`), the result is always empty.
    pub fn feed(&mut self, bytes: &[u8]) -> String {
        self.pending.extend(bytes);
        let mut ready = user_text::complete_utf8_len(&self.pending);
        if self.is_log && self.pending.ends_with(b"\n") {
            ready -= 1;
        }
        let text = text::normalize_for_terminal(&String::from_utf8_lossy(&self.pending[..ready]));
        self.pending.drain(..ready);
        if self.is_log {
            self.terminal.feed(text.replace('\n', "\r\n"));
            return String::new();
        }

        let mut replies = String::new();
        let mut fed = 0;
        for (index, byte) in text.bytes().enumerate() {
            let mut recorder = SequenceRecorder::default();
            self.parser.advance(&mut recorder, byte);
            let Some(sequence) = recorder.0 else { continue };
            // Bring the screen up to date first, because a reply can depend on the cursor.
            self.terminal.feed(&text[fed..=index]);
            fed = index + 1;
            replies += &self.reply_to(sequence);
            match (sequence.prefix, sequence.parameter, sequence.final_byte) {
                (Some(b'?'), 1, b'h') => self.has_application_keys = true,
                (Some(b'?'), 1, b'l') => self.has_application_keys = false,
                _ => {}
            }
        }
        self.terminal.feed(&text[fed..]);
        replies
    }

    /// Returns the escape sequence that an arrow key sends in the terminal's current mode. `letter`
    /// is `A` for up, `B` for down, `C` for right or `D` for left.
    pub fn arrow_key_sequence(&self, letter: char) -> String {
        format!("\x1b{}{letter}", if self.has_application_keys { 'O' } else { '[' })
    }

    /// Returns the reply to `sequence`, or an empty string if it is not a supported query.
    fn reply_to(&self, sequence: ControlSequence) -> String {
        let (columns, rows) = self.terminal.size();
        let cursor = self.terminal.cursor_position();
        let row = cursor.row + 1;
        let column = columns.min(cursor.col + 1);
        match (sequence.prefix, sequence.parameter, sequence.final_byte) {
            // The device status is "OK".
            (None, 5, b'n') => "\x1b[0n".into(),
            // The cursor's position has a standard form and a DEC form.
            (None, 6, b'n') => format!("\x1b[{row};{column}R"),
            (Some(b'?'), 6, b'n') => format!("\x1b[?{row};{column}R"),
            // The primary and secondary device attributes are those of a VT100 with advanced video.
            (None, 0, b'c') => "\x1b[?1;2c".into(),
            (Some(b'>'), 0, b'c') => "\x1b[>0;0;0c".into(),
            // The size of the text area is given in characters.
            (None, 18, b't') => format!("\x1b[8;{rows};{columns}t"),
            _ => String::new(),
        }
    }

    /// Returns the screen's characters row by row, with their colours reduced to black and white.
    /// A wide character appears once, and a visible cursor is shown as an underline.
    pub fn rows(&self) -> Vec<Vec<TerminalChar>> {
        let cursor = if self.is_log { None } else { self.terminal.cursor().position() };
        let screen = self.terminal.screen();
        let (columns, _) = self.terminal.size();
        let cells: Vec<&avt::Cell> = screen.visible_rows().flat_map(avt::Row::cells).collect();
        let background_of = |cell: &&avt::Cell| {
            let pen = cell.pen();
            let foreground = pen.foreground().map_or(DEFAULT_FOREGROUND, rgb);
            let background = pen.background().map_or(DEFAULT_BACKGROUND, rgb);
            CellBackground::new(foreground, background, pen.is_inverse())
        };
        let backgrounds =
            choose_backgrounds(&cells.iter().map(background_of).collect::<Vec<_>>(), columns);
        let char_at = |index: usize| TerminalChar {
            c: cells[index].char(),
            is_double_width: cells[index].width() == 2,
            background: backgrounds[index],
            is_underlined: cells[index].pen().is_underline()
                || cursor == Some((index % columns, index / columns)),
        };
        let row = |start: usize| {
            (start..start + columns)
                .filter(|index| cells[*index].width() > 0)
                .map(char_at)
                .collect()
        };
        (0..cells.len()).step_by(columns).map(row).collect()
    }

    /// Returns the screen as plain text, with wrapped lines joined again and outer whitespace
    /// trimmed.
    pub fn text(&self) -> String {
        let line = |row: &avt::Row| {
            if row.wraps_to_next() { row.text() } else { format!("{}\n", row.text().trim_end()) }
        };
        self.terminal.screen().visible_rows().map(line).collect::<String>().trim().into()
    }
}
