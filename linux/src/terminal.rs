//! Draws pictures in a terminal.

use std::io::{self, Write};

use paneld_core::picture::{
    BLACK, Conversion, Dither, Levels, Picture, Placement, Scale, Size, WHITE, still,
};

/// The terminal's columns and rows.
pub fn size() -> Size {
    match rustix::termios::tcgetwinsize(io::stdout()) {
        Ok(size) if size.ws_col > 0 => Size::new(size.ws_col.into(), size.ws_row.into()),
        _ => Size::new(80, 24),
    }
}

/// Dark dots as ink and no colours, for output that is not a terminal. Greys are hatched.
pub fn plain(picture: &Picture) -> Vec<String> {
    lines(picture, &HALF_BLOCKS, |dots, line| {
        line.push(if dots.iter().any(|(shade, _)| is_grey(*shade)) {
            ['▓', '▒', '░'][usize::from(mean_shade(dots.iter()).unwrap_or(BLACK) / 86)]
        } else {
            (HALF_BLOCKS.character)(bits(dots, |shade| shade == BLACK))
        });
    })
}

/// In its true colours: in half blocks if there is `room`, else in the smaller braille, or shrunk.
pub fn coloured(picture: &Picture, room: Size) -> Vec<String> {
    let size = picture.size();
    let needed = Size::new(size.width.div_ceil(2), size.height.div_ceil(4));
    let lacking =
        [needed.width.saturating_sub(room.width), needed.height.saturating_sub(room.height)];
    if lacking == [0; 2] || room.height < 2 {
        return render_coloured(picture, room);
    }
    let dots = Size::new(size.width.min(2 * room.width), size.height.min(4 * (room.height - 1)));
    let fitted = Placement::new(size, None, Scale::Fit, dots).unwrap_or_default().to.size;
    let conversion =
        Conversion { levels: Levels::Sixteen, dither: Dither::Threshold, ..Conversion::default() };
    let shrunk = still::convert(picture, conversion, false, fitted);
    let mut lines = render_coloured(shrunk.as_ref().unwrap_or(picture), Size::default());
    let more = lacking.iter().zip(["columns", "rows"]).filter(|(count, _)| **count > 0);
    let more: Vec<_> = more.map(|(count, what)| format!("{count} more {what}")).collect();
    lines.push(format!("To see every dot, give the terminal {}.", more.join(" and ")));
    lines
}

fn render_coloured(picture: &Picture, room: Size) -> Vec<String> {
    let size = picture.size();
    let has_room = size.width <= room.width && size.height.div_ceil(2) <= room.height;
    let cell = if has_room { &HALF_BLOCKS } else { &BRAILLE };
    // Braille's dots do not fill their cell, so the commoner shade has to be the background.
    let dark = picture.pixels().iter().filter(|shade| **shade < 128).count();
    let ink_is_dark = 2 * dark <= picture.pixels().len();
    let ink = if ink_is_dark { BLACK } else { WHITE };
    let mut current_colours = [0; 2];
    let lines = lines(picture, cell, |dots, line| {
        let shades = || dots.iter().map(|(shade, _)| u16::from(*shade));
        let extremes = (shades().min(), shades().max());
        let is_ink = |shade: u8| match extremes {
            (Some(low), Some(high)) if low < high => {
                (2 * u16::from(shade) < low + high) == ink_is_dark
            }
            _ => shade == ink,
        };
        let colour = |wanted: bool, otherwise: u8| {
            palette_grey(
                mean_shade(dots.iter().filter(|dot| is_ink(dot.0) == wanted)).unwrap_or(otherwise),
            )
        };
        let colours = [colour(true, ink), colour(false, !ink)];
        if std::mem::replace(&mut current_colours, colours) != colours || line.is_empty() {
            *line += &format!("\x1b[38;5;{};48;5;{}m", colours[0], colours[1]);
        }
        line.push((cell.character)(bits(dots, is_ink)));
    });
    lines.into_iter().map(|line| line + "\x1b[0m").collect()
}

/// The dots that one character stands for.
struct Cell {
    /// Of each dot, row by row.
    bits: &'static [&'static [u32]],
    /// From the bits of those that are ink.
    character: fn(u32) -> char,
}

const HALF_BLOCKS: Cell =
    Cell { bits: &[&[1], &[2]], character: |bits| [' ', '▀', '▄', '█'][bits as usize] };
const BRAILLE: Cell = Cell {
    bits: &[&[0x01, 0x08], &[0x02, 0x10], &[0x04, 0x20], &[0x40, 0x80]],
    character: |bits| char::from_u32(0x2800 + bits).unwrap_or(' '),
};

/// A shade, and its bit in its cell.
type Dot = (u8, u32);

/// Has `draw` add each cell's dots to its line.
fn lines(picture: &Picture, cell: &Cell, mut draw: impl FnMut(&[Dot], &mut String)) -> Vec<String> {
    let (Size { width, height }, mut dots) = (picture.size(), Vec::new());
    let line = |top| {
        let mut line = String::new();
        for left in (0..width).step_by(cell.bits[0].len()) {
            dots.clear();
            for (y, bits) in (top..height).zip(cell.bits) {
                dots.extend(picture.row(y)[left..].iter().copied().zip(bits.iter().copied()));
            }
            draw(&dots, &mut line);
        }
        line
    };
    (0..height).step_by(cell.bits.len()).map(line).collect()
}

fn is_grey(shade: u8) -> bool {
    !matches!(shade, BLACK | WHITE)
}

fn bits(dots: &[Dot], is_ink: impl Fn(u8) -> bool) -> u32 {
    dots.iter().filter(|(shade, _)| is_ink(*shade)).map(|(_, bit)| bit).sum()
}

fn mean_shade<'a>(dots: impl Iterator<Item = &'a Dot>) -> Option<u8> {
    let (sum, count) =
        dots.fold((0u16, 0), |(sum, count), dot| (sum + u16::from(dot.0), count + 1));
    sum.checked_div(count).map(|mean_shade| mean_shade as u8)
}

/// The nearest of a terminal's 256 colours. Those from 232 on are the greys 8, 18, 28 and so on.
fn palette_grey(shade: u8) -> u8 {
    match shade {
        ..4 => 16,
        247.. => 231,
        _ => 232 + ((shade - 3) / 10).min(23),
    }
}

/// The whole terminal, which is given back as it was when this is dropped.
pub struct FullScreen {
    shown: Vec<String>,
    size: Size,
}

impl FullScreen {
    pub fn enter() -> io::Result<Self> {
        // The alternate screen, no cursor, no wrapping.
        write_stdout("\x1b[?1049h\x1b[?25l\x1b[?7l")?;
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
        write_stdout(&out)
    }
}

impl Drop for FullScreen {
    fn drop(&mut self) {
        let _ = write_stdout("\x1b[?7h\x1b[?25h\x1b[?1049l");
    }
}

fn write_stdout(text: &str) -> io::Result<()> {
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
        assert_eq!(coloured(&diagonal, Size::new(2, 1)), ["\x1b[38;5;16;48;5;231m⠑⠄\x1b[0m"]);
    }

    #[test]
    fn a_picture_that_is_too_large_is_shrunk_and_not_cut() {
        let lines = coloured(&Picture::filled(Size::new(256, 64), BLACK), Size::new(80, 20));
        let cells = |line: &String| line.chars().filter(|c| ('⠀'..='⣿').contains(c)).count();
        assert_eq!(lines.iter().map(cells).collect::<Vec<_>>(), [&[80; 10][..], &[0]].concat());
        assert!(lines[10].contains("give the terminal 48 more columns."));
    }

    #[test]
    fn each_of_sixteen_greys_has_a_colour_of_its_own() {
        let ramp = Picture::from_fn(Size::new(32, 4), |x, _| x as u8 / 2 * 17);
        for room in [Size::new(32, 2), Size::new(16, 1)] {
            let line = &coloured(&ramp, room)[0];
            let colours: std::collections::HashSet<_> =
                line.split(['[', ';', 'm']).filter_map(|word| word.parse::<u8>().ok()).collect();
            let expected =
                [16, 233, 235, 236, 238, 240, 241, 243, 245, 247, 248, 250, 252, 253, 255, 231];
            assert!(expected.iter().all(|colour| colours.contains(colour)), "{line:?}");
        }
        assert_eq!(plain(&ramp)[0], "██▓▓▓▓▓▓▓▓▓▓▒▒▒▒▒▒▒▒▒▒░░░░░░░░  ");
    }
}
