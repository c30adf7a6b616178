//! Takes the terminal out of text: its codes are dropped, and a carriage return or a backspace
//! overwrites as it would there.

use anstyle_parse::{DefaultCharAccumulator, Params, Parser, Perform};

#[derive(Default)]
struct LineEmulator {
    done: String,
    line: Vec<char>,
    column: usize,
    /// The line is known to be blank before this column. That keeps erasing it again cheap.
    blank: usize,
}

impl LineEmulator {
    fn erase_before_cursor(&mut self) {
        self.line[self.blank.min(self.column)..self.column].fill(' ');
        self.blank = self.blank.max(self.column);
    }
}

impl Perform for LineEmulator {
    fn print(&mut self, c: char) {
        match (c, self.line.get_mut(self.column)) {
            ('\u{2028}' | '\u{2029}' | '\u{85}', _) => return self.execute(b'\n'),
            (c, _) if c.is_control() && c != '\t' => return,
            (c, Some(old)) => *old = c,
            (c, None) => self.line.push(c),
        }
        self.blank = self.blank.min(self.column);
        self.column += 1;
    }

    fn execute(&mut self, byte: u8) {
        match byte {
            b'\n' | 0x0b | 0x0c => {
                self.done.extend(self.line.drain(..).chain(['\n']));
                self.column = 0;
            }
            b'\r' => self.column = 0,
            0x08 => self.column = self.column.saturating_sub(1),
            b'\t' => self.print('\t'),
            _ => {}
        }
    }

    /// Progress bars erase what they overwrite, and go back by a code.
    fn csi_dispatch(&mut self, params: &Params, _: &[u8], _: bool, action: u8) {
        match (action, params.iter().flatten().next().copied().unwrap_or(0)) {
            (b'K', 0) => self.line.truncate(self.column),
            (b'K', 1) => self.erase_before_cursor(),
            (b'K', _) => {
                self.line.truncate(self.column);
                self.erase_before_cursor();
            }
            (b'G', 0 | 1) => self.column = 0,
            _ => {}
        }
    }
}

pub fn without_codes(text: &str) -> String {
    let (mut parser, mut emulator) =
        (Parser::<DefaultCharAccumulator>::new(), LineEmulator::default());
    // The one-character forms of the codes are spelled with an escape, which the parser knows.
    for c in text.chars() {
        let mut bytes = [0; 4];
        let bytes = match c {
            '\u{90}' | '\u{9b}'..='\u{9f}' => &[0x1b, c as u8 - 0x40][..],
            _ => c.encode_utf8(&mut bytes).as_bytes(),
        };
        bytes.iter().for_each(|byte| parser.advance(&mut emulator, *byte));
    }
    emulator.done.extend(emulator.line);
    emulator.done
}
