//! Converts terminal output into plain text. Escape sequences are dropped, and a carriage return or
//! a backspace overwrites earlier text as it would in a terminal.

use anstyle_parse::{DefaultCharAccumulator, Params, Parser, Perform};

const BACKSPACE: u8 = 0x08;
const VERTICAL_TAB: u8 = 0x0b;
const FORM_FEED: u8 = 0x0c;
const ESCAPE: u8 = 0x1b;
/// The difference between a C1 control character and the byte that follows `ESC` in its equivalent
/// two-byte form. For example, U+009B is equivalent to `ESC [`.
const C1_OFFSET: u8 = 0x40;
/// The final byte of the control sequence that erases all or part of the current line.
const ERASE_IN_LINE: u8 = b'K';
/// The final byte of the control sequence that moves the cursor to a given column.
const CURSOR_TO_COLUMN: u8 = b'G';

/// A minimal terminal emulator whose cursor can only move within the current line.
#[derive(Default)]
struct LineEmulator {
    /// The completed lines, each with its newline.
    output: String,
    /// The line that the cursor is on.
    line: Vec<char>,
    /// The cursor's position, as an index into `line`. It is at most `line.len()`.
    column: usize,
    /// The number of characters at the start of `line` that are known to be spaces. Skipping them
    /// keeps repeated erasing cheap.
    blank_prefix_len: usize,
}

impl LineEmulator {
    /// Replaces the characters to the left of the cursor with spaces.
    fn erase_before_cursor(&mut self) {
        let start = self.blank_prefix_len.min(self.column);
        self.line[start..self.column].fill(' ');
        self.blank_prefix_len = self.blank_prefix_len.max(self.column);
    }

    /// Moves the current line to the output and starts an empty one.
    fn finish_line(&mut self) {
        self.output.extend(self.line.drain(..).chain(['\n']));
        self.column = 0;
    }
}

impl Perform for LineEmulator {
    /// Writes `c` at the cursor and advances the cursor. Unicode line separators end the line
    /// instead, and other control characters except tab are dropped.
    fn print(&mut self, c: char) {
        if matches!(c, '\u{2028}' | '\u{2029}' | '\u{85}') {
            self.finish_line();
            return;
        }
        if c.is_control() && c != '\t' {
            return;
        }
        match self.line.get_mut(self.column) {
            Some(old) => *old = c,
            None => self.line.push(c),
        }
        self.blank_prefix_len = self.blank_prefix_len.min(self.column);
        self.column += 1;
    }

    /// Handles a control character. All but line ends, carriage return, backspace and tab are
    /// ignored.
    fn execute(&mut self, byte: u8) {
        match byte {
            b'\n' | VERTICAL_TAB | FORM_FEED => self.finish_line(),
            b'\r' => self.column = 0,
            BACKSPACE => self.column = self.column.saturating_sub(1),
            b'\t' => self.print('\t'),
            _ => {}
        }
    }

    /// Handles the control sequences with which progress bars redraw themselves: erasing in the
    /// line, and moving the cursor to the first column. All other sequences are ignored.
    fn csi_dispatch(&mut self, params: &Params, _: &[u8], _: bool, action: u8) {
        let first_param = params.iter().flatten().next().copied().unwrap_or(0);
        match (action, first_param) {
            (ERASE_IN_LINE, 0) => self.line.truncate(self.column),
            (ERASE_IN_LINE, 1) => self.erase_before_cursor(),
            (ERASE_IN_LINE, _) => {
                self.line.truncate(self.column);
                self.erase_before_cursor();
            }
            (CURSOR_TO_COLUMN, 0 | 1) => self.column = 0,
            _ => {}
        }
    }
}

/// Returns `text` without terminal escape sequences, and without control characters other than
/// newline and tab. Carriage returns, backspaces and line erasures are applied as in a terminal.
pub fn strip_escape_codes(text: &str) -> String {
    let mut parser = Parser::<DefaultCharAccumulator>::new();
    let mut emulator = LineEmulator::default();
    for c in text.chars() {
        let mut buffer = [0; 4];
        let bytes = match c {
            // These C1 control characters start or end an escape sequence. Convert them to their
            // two-byte forms, which the parser recognises.
            '\u{90}' | '\u{9b}'..='\u{9f}' => &[ESCAPE, c as u8 - C1_OFFSET][..],
            _ => c.encode_utf8(&mut buffer).as_bytes(),
        };
        for byte in bytes {
            parser.advance(&mut emulator, *byte);
        }
    }
    emulator.output.extend(emulator.line);
    emulator.output
}
