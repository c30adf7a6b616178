//! Draws pictures in a terminal.

use std::io::{self, Write};

use paneld_core::picture::{Picture, Size};

const DARK_ON_LIGHT: &str = "\x1b[38;5;16;48;5;231m";
const LIGHT_ON_DARK: &str = "\x1b[38;5;231;48;5;16m";

/// The terminal's columns and rows.
pub fn size() -> Size {
    match rustix::termios::tcgetwinsize(io::stdout()) {
        Ok(size) if size.ws_col > 0 => Size::new(size.ws_col.into(), size.ws_row.into()),
        _ => Size::new(80, 24),
    }
}

/// Dark dots as ink and no colours, for output that is not a terminal.
pub fn plain(picture: &Picture) -> Vec<String> {
    half_blocks(picture, true)
}

/// In its true colours: in half blocks if there is `room`, else in the smaller braille.
pub fn coloured(picture: &Picture, room: Size) -> Vec<String> {
    // Braille's dots do not fill their cell, so the commoner shade has to be the background.
    let dark = picture.pixels().iter().filter(|shade| **shade < 128).count();
    let ink_is_dark = 2 * dark <= picture.pixels().len();
    let size = picture.size();
    let lines = match size.width <= room.width && size.height.div_ceil(2) <= room.height {
        true => half_blocks(picture, ink_is_dark),
        false => braille(picture, ink_is_dark),
    };
    let colours = if ink_is_dark { DARK_ON_LIGHT } else { LIGHT_ON_DARK };
    lines.into_iter().map(|line| format!("{colours}{line}\x1b[0m")).collect()
}

fn half_blocks(picture: &Picture, ink_is_dark: bool) -> Vec<String> {
    cells(picture, ink_is_dark, &[[1], [2]], |bits| [' ', '▀', '▄', '█'][bits as usize])
}

fn braille(picture: &Picture, ink_is_dark: bool) -> Vec<String> {
    let bits = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];
    cells(picture, ink_is_dark, &bits, |bits| char::from_u32(0x2800 + bits).unwrap_or(' '))
}

/// One character for each cell of dots, chosen by the sum of the `bits` of those that are ink.
fn cells<const W: usize>(
    picture: &Picture,
    ink_is_dark: bool,
    bits: &[[u32; W]],
    character: impl Fn(u32) -> char,
) -> Vec<String> {
    let Size { width, height } = picture.size();
    let cell = |left: usize, top: usize| {
        let dots =
            (top..height).zip(bits).flat_map(|(y, bits)| picture.row(y)[left..].iter().zip(bits));
        character(
            dots.filter(|(shade, _)| (**shade < 128) == ink_is_dark).map(|(_, bit)| bit).sum(),
        )
    };
    let line = |top| (0..width).step_by(W).map(|left| cell(left, top)).collect();
    (0..height).step_by(bits.len()).map(line).collect()
}

/// The whole terminal, which is given back as it was when this is dropped.
pub struct FullScreen {
    shown: Vec<String>,
    size: Size,
}

impl FullScreen {
    pub fn enter() -> io::Result<Self> {
        // The alternate screen, no cursor, no wrapping.
        write("\x1b[?1049h\x1b[?25l\x1b[?7l")?;
        Ok(Self { shown: Vec::new(), size: Size::default() })
    }

    /// Sends only the lines that changed, which matters over SSH.
    pub fn show(&mut self, mut lines: Vec<String>) -> io::Result<()> {
        let mut out = String::new();
        if std::mem::replace(&mut self.size, size()) != self.size || lines.len() < self.shown.len()
        {
            self.shown.clear();
            out += "\x1b[2J";
        }
        lines.truncate(self.size.height);
        for (row, line) in lines.iter().enumerate() {
            if self.shown.get(row) != Some(line) {
                out += &format!("\x1b[{};1H\x1b[2K{line}", row + 1);
            }
        }
        self.shown = lines;
        write(&out)
    }
}

impl Drop for FullScreen {
    fn drop(&mut self) {
        let _ = write("\x1b[?7h\x1b[?25h\x1b[?1049l");
    }
}

fn write(text: &str) -> io::Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(text.as_bytes())?;
    out.flush()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_dot_has_its_place_also_in_an_odd_last_row() {
        let diagonal = Picture::from_fn(Size::new(3, 3), |x, y| if x == y { 0 } else { 255 });
        assert_eq!(plain(&diagonal), ["▀▄ ", "  ▀"]);
        assert_eq!(braille(&diagonal, true), ["⠑⠄"]);
    }
}
