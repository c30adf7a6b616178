//! A terminal's screen, fed with bytes.

pub mod colours;

use anstyle_parse::{Params, Parser, Perform};
use colours::{Paper, DEFAULT_INK, DEFAULT_PAPER, grounds, rgb};
use paneld_core::picture::Size;
use paneld_core::text::{self, Letter};
use paneld_core::words;

pub struct Emulator {
    terminal: avt::Terminal,
    /// It is fed from a pipe, where a line feed also returns, and nobody needs a cursor.
    is_log: bool,
    /// The beginning of a character; in a log also the last line feed, which would waste a row.
    pending: Vec<u8>,
    /// Finds the questions, which avt passes over.
    parser: Parser,
    /// The program has asked for the other form of the arrow keys, as curses does.
    has_application_keys: bool,
}

/// The last code, if it may be a question or a mode: its prefix, first number and letter.
#[derive(Default)]
struct Question(Option<(Option<u8>, u16, u8)>);

impl Perform for Question {
    fn csi_dispatch(&mut self, params: &Params, prefix: &[u8], _: bool, letter: u8) {
        let number = params.iter().flatten().next().copied().unwrap_or(0);
        self.0 = b"ncthl".contains(&letter).then_some((prefix.first().copied(), number, letter));
    }
}

impl Emulator {
    pub fn new(room: Size, is_log: bool) -> Result<Self, avt::InvalidSize> {
        let terminal = avt::Terminal::new(room.width, room.height)?;
        Ok(Self {
            terminal,
            is_log,
            pending: Vec::new(),
            parser: Parser::default(),
            has_application_keys: false,
        })
    }

    /// Returns what a terminal would answer.
    pub fn feed(&mut self, bytes: &[u8]) -> String {
        self.pending.extend(bytes);
        let ready = words::whole_characters(&self.pending)
            - usize::from(self.is_log && self.pending.ends_with(b"\n"));
        let text = text::for_cells(&String::from_utf8_lossy(&self.pending[..ready]));
        self.pending.drain(..ready);
        if self.is_log {
            self.terminal.feed(text.replace('\n', "\r\n"));
            return String::new();
        }
        let (mut answers, mut fed) = (String::new(), 0);
        for (at, byte) in text.bytes().enumerate() {
            let mut question = Question::default();
            self.parser.advance(&mut question, byte);
            if let Some(question) = question.0 {
                self.terminal.feed(&text[fed..=at]);
                answers += &self.answer(question);
                if let (Some(b'?'), 1, letter @ (b'h' | b'l')) = question {
                    self.has_application_keys = letter == b'h';
                }
                fed = at + 1;
            }
        }
        self.terminal.feed(&text[fed..]);
        answers
    }

    /// What an arrow key types: `A` is up, then down, right and left.
    pub fn arrow(&self, letter: char) -> String {
        format!("\x1b{}{letter}", if self.has_application_keys { 'O' } else { '[' })
    }

    fn answer(&self, question: (Option<u8>, u16, u8)) -> String {
        let ((columns, rows), cursor) = (self.terminal.size(), self.terminal.cursor_position());
        let (row, column) = (cursor.row + 1, columns.min(cursor.col + 1));
        match question {
            (None, 5, b'n') => "\x1b[0n".into(),
            (None, 6, b'n') => format!("\x1b[{row};{column}R"),
            (Some(b'?'), 6, b'n') => format!("\x1b[?{row};{column}R"),
            // A VT100 with advanced video.
            (None, 0, b'c') => "\x1b[?1;2c".into(),
            (Some(b'>'), 0, b'c') => "\x1b[>0;0;0c".into(),
            (None, 18, b't') => format!("\x1b[8;{rows};{columns}t"),
            _ => String::new(),
        }
    }

    pub fn rows(&self) -> Vec<Vec<Letter>> {
        let cursor = self.terminal.cursor().position().filter(|_| !self.is_log);
        let (screen, columns) = (self.terminal.screen(), self.terminal.size().0);
        let cells: Vec<&avt::Cell> = screen.visible_rows().flat_map(avt::Row::cells).collect();
        let paper = |cell: &&avt::Cell| {
            let pen = cell.pen();
            let (ink, paper) = (
                pen.foreground().map_or(DEFAULT_INK, rgb),
                pen.background().map_or(DEFAULT_PAPER, rgb),
            );
            Paper::new(ink, paper, pen.is_inverse())
        };
        let grounds = grounds(&cells.iter().map(paper).collect::<Vec<_>>(), columns);
        let letter = |at: usize| Letter {
            c: cells[at].char(),
            is_wide: cells[at].width() == 2,
            ground: grounds[at],
            is_underlined: cells[at].pen().is_underline()
                || cursor == Some((at % columns, at / columns)),
        };
        let row = |start: usize| {
            (start..start + columns).filter(|at| cells[*at].width() > 0).map(letter).collect()
        };
        (0..cells.len()).step_by(columns).map(row).collect()
    }

    /// The screen as text, with the lines that it has wrapped joined again.
    pub fn text(&self) -> String {
        let line = |row: &avt::Row| {
            if row.wraps_to_next() { row.text() } else { format!("{}\n", row.text().trim_end()) }
        };
        self.terminal.screen().visible_rows().map(line).collect::<String>().trim().into()
    }
}
